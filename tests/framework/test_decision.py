import math

import numpy as np
import pytest

from ramsopt import Choices, Study
from ramsopt.decision.desirability import desirabilities, weight_grid, weight_shares


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_front_is_the_feasible_non_dominated_set_with_its_ties(formula, objectives, seed):
    values = np.random.default_rng(seed).choice([0, 1, 2, 3, math.inf], (60, objectives + 1))
    columns = {
        f"m{k}": lambda x, k=k: values[x[:, 0].astype(int), k] for k in range(objectives + 1)
    }
    *names, limited = columns
    problem = formula(Choices({"n": range(60)}), **columns)
    result = Study(problem, objectives=names, constraints={limited: {"max": 2}}).run()
    feasible = {n: row[:-1] for n, row in enumerate(values) if row[-1] <= 2}
    expected = [
        n
        for n, row in feasible.items()
        if not any((other <= row).all() and (other < row).any() for other in feasible.values())
    ]
    assert sorted(one.candidate["n"] for one in result.front) == expected
    assert sum(one.weight_share for one in result.front) == pytest.approx(1)
    assert result.best.desirability == pytest.approx(max(one.desirability for one in result.front))


def test_scaling_with_constant_and_infinite_objectives():
    losses = np.array([[1, 5, math.inf, -math.inf], [3, 5, 2, 0], [2, 5, 4, 1]])
    assert desirabilities(losses).tolist() == [[1, 1, 0, 1], [0, 1, 1, 0], [0.5, 1, 0, 0]]


def test_the_grid_of_weights():
    assert weight_grid(3).shape == (20_301, 3)
    for objectives in (1, 2, 4, 12):
        grid = weight_grid(objectives)
        assert len(np.unique(grid, axis=0)) == len(grid) <= 20_301
        assert grid.sum(axis=1) == pytest.approx(1)


def test_shares_match_the_geometry():
    # The middle point wins where both weights are below 0.7.
    shares = weight_shares(np.array([[1, 0], [0.7, 0.7], [0, 1]]))
    assert shares == pytest.approx([0.3, 0.4, 0.3], abs=0.005)
