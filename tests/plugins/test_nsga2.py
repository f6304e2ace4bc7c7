import numpy as np
import pytest

from ramsopt import Choices, InputError, Permutation, Real, Study, Variables
from ramsopt_plugins.nsga2 import NSGA2

PUBLISHED = {"adaptive": True, "selection": "rank", "breeding": "halves", "decimals": 4}
PLANE = Variables({"x": Real(0, 1), "y": Real(0, 1)})


def run(problem, evaluations=None, **options):
    budget = {"evaluations": evaluations}
    study = Study(problem, optimizer={"name": "nsga2", **options}, budget=budget)
    return study, study.run()


def batch_sizes(problem, rounds, **options):
    study, sizes = Study(problem, optimizer={"name": "nsga2", **options}), []
    study.tell(*told(problem, study.ask()))
    for _ in range(rounds):
        candidates = study.ask()
        study.tell(*told(problem, candidates))
        sizes.append(len(candidates))
    study.ask()  # The optimizer hears of a batch when it is asked for the next.
    return study, sizes


def told(problem, candidates):
    values = problem.compute(np.array([problem.space.encode(one) for one in candidates]))
    return candidates, [
        dict(zip(values, row, strict=True)) for row in np.array([*values.values()]).T
    ]


def members(study):
    return [engine._algorithm.pop for engine in study.optimizer._engines]


@pytest.mark.parametrize("budget", [1, 7, 130])
def test_the_published_options_keep_the_budget_on_every_space(formula, space, budget):
    problem = formula(space, a=lambda x: np.sin(x).sum(axis=1), b=lambda x: x[:, 0].round())
    _, result = run(problem, budget, runs=3, **PUBLISHED)
    assert len(set(problem.seen)) == len(problem.seen) == min(budget, space.size)
    assert result.status == ("optimal" if space.size <= budget else "finished")


def test_sizes_follow_equations_5_and_6_when_the_first_front_is_one_point(formula):
    problem = formula(PLANE, a=lambda x: (x - 0.5).prod(axis=1))
    study, sizes = batch_sizes(problem, 4, population=100, adaptive=True)
    assert sizes == [99, 22, 22, 22]
    assert len(members(study)[0]) == 21
    study, sizes = batch_sizes(
        problem, 2, population=100, adaptive={"a": 5, "b": 3, "c": 4, "d": 6}
    )
    assert (sizes[-1], len(members(study)[0])) == (10, 8)


def test_the_first_front_is_never_cut_but_children_are_capped(formula):
    problem = formula(PLANE, a=lambda x: x[:, 0], b=lambda x: -x[:, 0])
    study, sizes = batch_sizes(problem, 5, population=10, offspring=25, adaptive=True)
    assert sizes == [9, 25, 25, 25, 25]
    assert len(members(study)[0]) == len({x for x, _ in problem.seen}) > 50


def test_rounding_merges_members_but_leaves_results_exact(formula):
    problem = formula(PLANE, a=lambda x: x[:, 0], b=lambda x: -x[:, 0])
    study, result = run(problem, 600, population=30, adaptive=True, decimals=1)
    assert sorted(one.F[0] for one in members(study)[0]) == pytest.approx(np.arange(11) / 10)
    assert len(result.front) == 600
    assert not result.notes
    _, result = run(formula(PLANE, tiny=lambda x: x[:, 0] / 1e6), 50, decimals=4)
    assert "tie on tiny" in result.notes[0]


@pytest.mark.parametrize(("selection", "share"), [("rank", 1 / 2.0833), ("tournament", 7 / 16)])
def test_the_odds_of_the_best_of_four_parents(formula, selection, share):
    study, _ = run(formula(PLANE, a=lambda x: x[:, 0]), 9, selection=selection, crossover_rate=0)
    mating = study.optimizer._engines[0]._algorithm.mating
    mating._task.space = type(
        "Still", (), {"crossover": lambda a, b, r: a, "mutate": lambda a, r: a}
    )
    children = mating._breed(np.arange(4)[:, None], 20_000)
    assert (children == 0).mean() == pytest.approx(share, abs=0.012)


def test_runs_are_separate_and_generations_end_them(formula):
    problem = formula(PLANE, a=lambda x: x.sum(axis=1))
    study, result = run(problem, population=10, runs=3, generations=4)
    assert result.evaluations == 1 + 3 * (9 + 4 * 10)
    points = [{tuple(one.X) for one in population} for population in members(study)]
    assert set.intersection(*points) == {(0, 0)}


def test_starts_come_first_and_are_checked_before_the_run(formula):
    target = np.arange(30)[::-1]
    problem = formula(Permutation(range(30)), distance=lambda x: abs(x - target).sum(axis=1))
    _, result = run(problem, 2, starts=[target.tolist()] * 2)
    assert result.best.metrics == {"distance": 0}
    with pytest.raises(InputError, match=r"starts \(item 2\).*Missing"):
        Study(problem, optimizer={"name": "nsga2", "starts": [target.tolist(), [1, 2]]})


def test_adaptive_sizes_cope_with_failures_and_nothing_feasible_at_first(formula):
    problem = formula(
        Choices({name: range(10) for name in "abcd"}),
        total=lambda x: np.where(x[:, 0] == 3, np.nan, x.sum(axis=1)),
        off=lambda x: abs(x - 7).sum(axis=1),
    )
    settings = {"constraints": {"off": {"max": 1}}, "budget": {"evaluations": 900}}
    result = Study(problem, optimizer={"name": "nsga2", **PUBLISHED}, **settings).run()
    assert {one.metrics["total"] for one in result.front} == {27, 28}


def test_rates_that_would_go_unused_are_refused(formula):
    with pytest.raises(InputError, match="mutation_rate needs"):
        run(formula(PLANE, a=lambda x: x[:, 0]), 5, breeding="halves", mutation_rate=0.1)


def test_more_members_than_memory_holds_are_refused():
    with pytest.raises(InputError, match="at most 200,000"):
        NSGA2(population=1000, runs=201)
