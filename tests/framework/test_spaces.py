import json
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from ramsopt import Assignment, Choices, InputError, Integer, Permutation, Real, Variables


def rows(batch):
    return [tuple(row) for row in np.asarray(batch).tolist()]


def test_every_operator_stays_in_the_space_and_leaves_its_arguments_alone(space):
    rng = np.random.default_rng(0)
    first, second = space.sample(300, rng), space.sample(300, rng)
    before = first.copy(), second.copy()
    made = [space.mutate(first, rng), space.crossover(first, second, rng)]
    made += [first, space.baseline()[None], space.neighbours(first[0])]
    made += [space.mutate(first[:0], rng), space.crossover(first[:0], second[:0], rng)]
    for batch in made:
        assert batch.dtype == space.dtype
        assert space.contains(batch).all()
    assert np.array_equal(before, (first, second))


def test_candidates_survive_json(space):
    for row in space.sample(30, np.random.default_rng(0)):
        assert (space.encode(json.loads(json.dumps(space.decode(row)))) == row).all()


def test_mutation_always_changes_and_equal_parents_breed_true(space):
    rng = np.random.default_rng(0)
    batch = space.sample(500, rng)
    assert (space.mutate(batch, rng) != batch).any(axis=1).all() == (space.size > 1)
    assert (space.crossover(batch, batch, rng) == batch).all()


def test_crossover_keeps_what_parents_share(space):
    rng = np.random.default_rng(0)
    first, second = space.sample(500, rng), space.sample(500, rng)
    child = space.crossover(first, second, rng)
    assert (child == first)[first == second].all()


def test_enumeration_size_neighbours_and_sampling_agree(space):
    if space.size == math.inf:
        with pytest.raises(InputError, match="cannot be enumerated"):
            space.enumerate()
        return
    everything = rows(list(space.enumerate()))
    assert len(everything) == len(set(everything)) == space.size
    reached, frontier = set(), {tuple(space.baseline().tolist())}
    while frontier:
        reached.add(row := frontier.pop())
        near = rows(space.neighbours(np.array(row, space.dtype)))
        assert row not in near
        assert len(near) == len(set(near))
        frontier |= set(near) - reached
    assert reached == set(everything)
    counts = Counter(rows(space.sample(60 * space.size, np.random.default_rng(0))))
    assert set(counts) == reached
    assert space.size == 1 or stats.chisquare(list(counts.values())).pvalue > 1e-4


def test_permutation_neighbours_are_the_swaps_and_the_moves():
    order = [3, 0, 4, 1, 2]
    expected = set()
    for i in range(5):
        for j in set(range(5)) - {i}:
            swapped, moved = order.copy(), order.copy()
            swapped[i], swapped[j] = order[j], order[i]
            moved.insert(j, moved.pop(i))
            expected |= {tuple(swapped), tuple(moved)}
    assert set(rows(Permutation(range(5)).neighbours(np.array(order)))) == expected


@pytest.mark.parametrize("count", [127, 128, 129, 300])
def test_indices_do_not_overflow(count):
    rng = np.random.default_rng(0)
    for space in (Permutation(range(count)), Assignment(range(count + 5), [1] * count)):
        first, second = space.sample(20, rng), space.sample(20, rng)
        assert space.contains(space.mutate(space.crossover(first, second, rng), rng)).all()


def test_baselines():
    assert Assignment(list("abcd"), [1, 2]).baseline().tolist() == [1, 2, 2, 0]
    mixed = Variables({"p": ["x", "y"], "n": Integer(2, 5), "d": Real(0.5, 1)})
    assert json.dumps(mixed.decode(mixed.baseline())) == '{"p": "x", "n": 2, "d": 0.5}'


@pytest.mark.parametrize(
    ("space", "candidate", "message"),
    [
        (Permutation(["alpha", "b"]), ["alpa", "b"], "Did you mean 'alpha'"),
        (Permutation(["a", "b"]), ["a", "a"], "Repeated: a"),
        (Permutation(["a", "b"]), ["a"], "Missing: b"),
        (Permutation(["a", "b"]), "ab", "list of the items"),
        (Choices({"on": [False, True]}), {"on": 1}, "Unknown 'on' option 1"),
        (Choices({"p": ["007"]}), {"p": 7}, "Unknown 'p' option 7"),
        (Choices({"p": ["x"]}), ["x"], "maps each variable"),
        (Variables({"n": Integer(0, 3)}), {"n": 1.5}, "whole number from 0 to 3"),
        (Variables({"x": Real(0, 1)}), {"x": math.nan}, "number from 0 to 1"),
        (Variables({"x": Real(0, 1)}), {"x": True}, "number from 0 to 1"),
        (Assignment(["a", "b"], [1, 1]), {"a": 1, "b": 1}, "puts 2, 0 units.*quotas are 1, 1"),
        (Assignment(["a", "b"], [1, 1]), {"a": 1, "b": 3}, "period from 1 to 2"),
    ],
)
def test_bad_candidates(space, candidate, message):
    with pytest.raises(InputError, match=message):
        space.encode(candidate)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Permutation([]), "At least one item"),
        (lambda: Permutation("abc"), "must be a list"),
        (lambda: Choices({"p": ["x", "x"]}), "Repeated: x"),
        (lambda: Choices({"p": Real(0, 1)}), "Use Variables"),
        (lambda: Real(1, 1), "must be below"),
        (lambda: Integer(0, 1.5), "whole numbers"),
        (lambda: Assignment(["a"], [1, 1]), "add up to 2, but there are only 1"),
    ],
)
def test_bad_spaces(make, message):
    with pytest.raises(InputError, match=message):
        make()
