import math

import numpy as np
import pytest

import ramsopt


def search(problem, evaluations, **settings):
    budget = {"evaluations": evaluations}
    return ramsopt.Study(problem, optimizer="local-search", budget=budget, **settings).run()


@pytest.mark.parametrize("several", [False, True])
def test_it_covers_any_small_discrete_space(space, formula, several):
    functions = {"a": lambda x: np.sin(x @ np.arange(1, space.width + 1))}
    problem = formula(space, **functions, **({"b": lambda x: x[:, 0]} if several else {}))
    if space.size == math.inf:
        with pytest.raises(ramsopt.InputError, match="real variables"):
            search(problem, 10)
    else:
        assert search(problem, 1000).status == "optimal"


def test_it_sorts_an_order(formula):
    goal = np.random.default_rng(0).permutation(15)
    problem = formula(ramsopt.Permutation(range(15)), a=lambda x: ((x - goal) ** 2).sum(axis=1))
    assert search(problem, 2000).best.candidate == goal.tolist()


def test_it_crosses_a_long_range_of_integers(formula):
    space = ramsopt.Variables({"n": ramsopt.Integer(0, 10**9), "m": ramsopt.Integer(-(10**6), 0)})
    problem = formula(space, a=lambda x: abs(x - [123_456_789, -4321]).sum(axis=1))
    assert search(problem, 3000).best.candidate == {"n": 123_456_789, "m": -4321}


def test_huge_neighbourhoods_are_sampled(formula, monkeypatch):
    space = ramsopt.Assignment(range(3000), [1500, 1500])
    monkeypatch.setattr(space, "neighbours", pytest.fail)
    result = search(formula(space, a=lambda x: x[:, ::2].sum(axis=1)), 600)
    assert result.best.metrics["a"] < result.task.history.values[:10].min() - 30


def test_limits_and_fronts_match_enumeration(formula):
    rng = np.random.default_rng(0)
    cost, gain = rng.uniform(1, 9, (2, 13))
    problem = formula(
        ramsopt.Choices({f"x{i}": [0, 1] for i in range(13)}),
        cost=lambda x: (x * cost).sum(axis=1),
        loss=lambda x: ((1 - x) * gain).sum(axis=1),
    )
    limited = {"objectives": ["loss"], "constraints": {"cost": {"max": 15}}}
    assert search(problem, 1500, **limited).best == ramsopt.Study(problem, **limited).run().best
    truth = {str(one.candidate) for one in ramsopt.Study(problem).run().front}
    found = {str(one.candidate) for one in search(problem, 1500).front}
    assert len(found & truth) >= 0.9 * len(truth)


@pytest.mark.parametrize("several", [False, True])
def test_failures_are_stepped_round_and_a_larger_budget_extends_the_search(formula, several):
    functions = {"a": lambda x: np.where(x[:, 0] < 4, np.nan, x @ np.arange(9))}
    functions |= {"b": lambda x: np.where(x[:, 1] == 2, np.inf, x[:, 2])} if several else {}
    short, long = (
        search(formula(ramsopt.Permutation(range(9)), **functions), n) for n in (90, 900)
    )
    assert (long.task.history.candidates[:90] == short.task.history.candidates).all()
    assert long.front[0].candidate == list(range(8, -1, -1))
