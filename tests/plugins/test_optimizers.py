import math

import moocore
import numpy as np
import pytest

from ramsopt import Assignment, Choices, Permutation, Real, Study, Variables

SEARCHES = ["auto", "random", "nsga2"]


@pytest.fixture
def wavy(formula):
    def wavy(space, objectives=2):
        slopes = np.random.default_rng(0).normal(size=(objectives, space.width))
        waves = {f"m{k}": lambda x, s=s: np.sin(x * s).sum(axis=1) for k, s in enumerate(slopes)}
        return formula(space, **waves)

    return wavy


@pytest.mark.parametrize("optimizer", SEARCHES)
@pytest.mark.parametrize("objectives", [1, 3])
@pytest.mark.parametrize("budget", [1, 2, 17, 250])
def test_the_budget_holds_and_nothing_is_evaluated_twice(
    wavy, space, optimizer, objectives, budget
):
    problem = wavy(space, objectives)
    result = Study(problem, optimizer=optimizer, budget={"evaluations": budget}).run()
    assert len(problem.seen) == len(set(problem.seen)) == min(budget, space.size)
    assert result.evaluations == len(problem.seen)
    assert result.status == ("optimal" if space.size <= budget else "finished")
    if result.status == "optimal":
        assert result.front == Study(problem, optimizer="exhaustive").run().front


@pytest.mark.parametrize("optimizer", ["exhaustive", "random", "nsga2"])
def test_the_seed_fixes_the_path_and_a_longer_run_extends_it(wavy, optimizer):
    def path(seed, evaluations):
        problem = wavy(Permutation(range(7)))
        Study(problem, optimizer=optimizer, seed=seed, budget={"evaluations": evaluations}).run()
        return problem.seen

    assert path(1, 333) == path(1, 600)[:333] != path(2, 333)


@pytest.mark.parametrize(
    ("size", "budget", "chosen"),
    [
        (50, {"evaluations": 50}, "exhaustive"),
        (50, {"evaluations": 49}, "nsga2"),
        (50, {"seconds": 9}, "exhaustive"),
        (5000, {"seconds": 9}, "nsga2"),
        (60_000, {}, "exhaustive"),
    ],
)
def test_auto(wavy, size, budget, chosen):
    study = Study(wavy(Choices({"n": range(size)})), optimizer="auto", budget=budget)
    assert study.optimizer.name == chosen
    assert chosen == "nsga2" or study.task.remaining == size


def nsga2(problem, evaluations, **settings):
    return Study(problem, optimizer="nsga2", budget={"evaluations": evaluations}, **settings).run()


def test_nsga2_reaches_the_known_front_of_a_shifted_zdt1(formula):
    def second(x):
        g = 1 + 9 * abs(x[:, 1:] - 0.35).mean(axis=1)
        return g * (1 - np.sqrt(x[:, 0] / g))

    space = Variables({f"x{i}": Real(0, 1) for i in range(8)})
    result = nsga2(formula(space, a=lambda x: x[:, 0], b=second), 8000)
    points = [list(one.metrics.values()) for one in result.front]
    assert 0.97 * 2 / 3 < moocore.hypervolume(points, ref=[1, 1]) <= 2 / 3


def test_nsga2_finds_a_small_feasible_region_among_failures(formula):
    space = Variables({name: Real(-5, 5) for name in "xyz"})
    problem = formula(
        space,
        total=lambda x: np.where(np.sin(40 * x[:, 0]) > 0.8, math.nan, x.sum(axis=1)),
        radius=lambda x: np.linalg.norm(x - 2, axis=1),
    )
    result = nsga2(problem, 3000, objectives=["total"], constraints={"radius": {"max": 0.2}})
    assert result.failed > 0
    assert result.best.metrics["total"] == pytest.approx(6 - 0.2 * math.sqrt(3), abs=0.03)


@pytest.mark.parametrize(
    "space",
    [
        Permutation(range(12)),
        Assignment(range(30), [8, 5, 10]),
        Choices({f"c{i}": range(4) for i in range(15)}),
    ],
)
def test_nsga2_finds_a_hidden_target_among_a_billion_or_so(formula, space):
    target = space.sample(1, np.random.default_rng(5))
    result = nsga2(formula(space, distance=lambda x: abs(x - target).sum(axis=1)), 4000)
    assert result.best.metrics == {"distance": 0}
