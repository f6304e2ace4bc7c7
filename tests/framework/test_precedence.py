"""Orders under precedence, against the filtered list of all permutations."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from ramsopt import InputError, Permutation, Study
from ramsopt.spaces import precedence


def random_links(count, density, rng):
    """Predecessors by item. The listed order is seldom a valid one."""
    order = rng.permutation(count).tolist()
    return {
        item: [earlier for earlier in order[:place] if rng.random() < density]
        for place, item in enumerate(order)
    }


def is_valid(order, after):
    order = list(order)
    return all(order.index(a) < order.index(b) for b in after for a in after[b])


def rows(batch):
    return [tuple(row) for row in batch.tolist()]


@pytest.mark.parametrize("seed", range(20))
def test_the_space_is_exactly_the_valid_orders(seed):
    rng = np.random.default_rng(seed)
    after = random_links(6, [0.15, 0.3, 0.5, 1][seed % 4], rng)
    space = Permutation(range(6), after)
    everything = np.array(list(itertools.permutations(range(6))), space.dtype)
    valid = [order for order in rows(everything) if is_valid(order, after)]
    assert list(space.enumerate()) == valid
    assert space.size == len(valid)
    assert rows(everything[space.contains(everything)]) == valid
    assert set(rows(space.repair(everything))) == set(valid)

    first = space.sample(40 * len(valid), rng)
    counts = Counter(rows(first))
    assert set(counts) == set(valid)
    assert len(valid) == 1 or stats.chisquare(list(counts.values())).pvalue > 1e-4

    mutants = space.mutate(first, rng)
    assert (mutants != first).any(axis=1).all() == (len(valid) > 1)
    assert (space.crossover(first, first, rng) == first).all()
    neighbours = space.neighbours(first[0])
    assert len({*rows(neighbours), *rows(first[:1])}) == len(neighbours) + 1
    made = [mutants, neighbours, space.crossover(first, first[::-1], rng), space.baseline()[None]]
    for batch in [*made, space.sample(0, rng), space.mutate(first[:0], rng)]:
        assert batch.dtype == space.dtype
        assert set(rows(batch)) <= set(valid)


def test_large_counts():
    chains = Permutation(range(40), {item: [item - 1] for item in range(40) if item % 8})
    assert chains.size == math.factorial(40) // math.factorial(8) ** 5
    star = Permutation(range(300), {item: [0] for item in range(1, 300)})
    assert abs(star.size / math.factorial(299) - 1) < 1e-9


def test_a_group_that_is_too_wide_is_estimated_and_still_drawn_validly(monkeypatch):
    rng = np.random.default_rng(0)
    after = random_links(20, 0.2, rng)
    counted = Permutation(range(20), after).size
    monkeypatch.setattr(precedence, "_MOST_CLOSED_SETS", 5)
    space = Permutation(range(20), after)
    assert space.size == pytest.approx(counted, rel=0.2)
    assert all(is_valid(order, after) for order in rows(space.sample(200, rng)))


def test_errors_name_the_items():
    items = ["weld", "paint", "ship"]
    with pytest.raises(InputError, match="cycle: weld after ship after paint after weld"):
        Permutation(items, {"weld": ["ship"], "ship": ["paint"], "paint": ["weld"]})
    with pytest.raises(InputError, match="cycle: weld after weld"):
        Permutation(items, {"weld": ["weld"]})
    with pytest.raises(InputError, match="Did you mean 'weld'"):
        Permutation(items, {"paint": ["wled"]})
    with pytest.raises(InputError, match="'paint' must come after 'weld'"):
        Permutation(items, {"paint": "weld"}).encode(["paint", "ship", "weld"])


@pytest.mark.parametrize(
    ("optimizer", "surrogate"),
    [
        *(
            (name, None)
            for name in ["auto", "random", "local-search", "nsga2", "ga", "order-search"]
        ),
        *(("surrogate", name) for name in ["benter", "reverse-plackett-luce", "gaussian-process"]),
    ],
)
def test_optimizers_evaluate_only_valid_orders(optimizer, surrogate):
    after = {0: [5], 1: [0, 6], 3: [2]}

    def waiting(order):
        assert is_valid(order, after)
        return float(np.cumsum(order).sum())

    problem = {"name": "custom", "permutation": [*range(7)], "after": after, "minimize": ["wait"]}
    evaluator = {"name": "function", "function": waiting}
    methods = {"evaluator": evaluator, "optimizer": optimizer, "surrogate": surrogate}
    result = Study(problem, **methods, budget={"evaluations": 50}).run()
    assert result.evaluations == 50
    assert not result.task.history.errors
