"""Random moves of every length, for a model to choose among."""

from types import UnionType

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Integer, Permutation, Real, Row, Space, Variables

_OWN_SHARE = 0.8
_INSERTION_SHARE, _NUDGE_SHARE = 0.65, 0.6
_WIDEST_WHOLE, _SAMPLED_NEIGHBOURS = 25, 200


def neighbourhood(space: Space, rows: Batch, rng: np.random.Generator) -> Batch:
    """Every neighbour of the first row in a narrow space, and a sample around all rows."""
    sample = vary(space, rows, _SAMPLED_NEIGHBOURS, rng)
    if space.width <= _WIDEST_WHOLE and space.size < np.inf:
        return np.concatenate([space.neighbours(rows[0]), sample])
    return sample


def move_lengths(space: Space, row: Row, batch: Batch) -> NDArray[np.intp]:
    """How far the items of an order have moved in all, or else how many columns have changed."""
    if isinstance(space, Permutation):
        return np.asarray(abs(np.argsort(batch, axis=1) - np.argsort(row)).sum(axis=1))
    return np.asarray((batch != row).sum(axis=1))


def vary(space: Space, rows: Batch, count: int, rng: np.random.Generator) -> Batch:
    """`count` changed copies of the rows. Some come from the space's own mutation."""
    # Siblings stay together, as a model may work from one row's changes to the next.
    parents = rows[np.arange(count) * len(rows) // count]
    own = rng.random(len(parents)) < _OWN_SHARE
    children = parents.copy()
    if isinstance(space, Permutation) and space.width > 1:
        children[own] = _reorder(parents[own], rng)
    elif isinstance(space, Variables) and _kind(space, Real | Integer).any():
        own &= rng.random(len(parents)) < _NUDGE_SHARE
        children[own] = _nudge(space, parents[own], rng)
    else:
        own[:] = False
    if not own.all():
        children[~own] = space.mutate(parents[~own], rng)
    return children


def _reorder(orders: Batch, rng: np.random.Generator) -> Batch:
    """Insertions and swaps whose lengths are even on a log scale."""
    shape, width = (len(orders), 1), orders.shape[1]
    length = (width ** rng.random(shape)).astype(int)
    left = rng.integers(width - length)
    forwards = rng.random(shape) < 0.5
    source, target = left + length * ~forwards, left + length * forwards
    places = np.arange(width)
    between = (left <= places) & (places <= left + length)
    inserted = places + between * np.sign(target - source)
    swapped = np.where(places == source, target, places)
    origin = np.where(rng.random(shape) < _INSERTION_SHARE, inserted, swapped)
    return np.take_along_axis(orders, np.where(places == target, source, origin), axis=1)


def _kind(space: Variables, kind: type | UnionType) -> NDArray[np.bool_]:
    return np.array([isinstance(variable, kind) for variable in space.variables.values()])


def _nudge(space: Variables, rows: Batch, rng: np.random.Generator) -> Batch:
    """Normal steps in some of the numbers, from a third of their range down to a 3,000th."""
    spans = (space.high - space.low) * _kind(space, Real | Integer)
    scales = 10 ** rng.uniform(-3.5, -0.5, (len(rows), 1)) * spans
    moving = rng.random(rows.shape) < rng.uniform(0.2, 1.5, (len(rows), 1))
    steps = moving * scales * rng.normal(size=rows.shape)
    steps = np.where(_kind(space, Real), steps, np.floor(steps + rng.random(rows.shape)))
    return np.asarray(np.clip(rows + steps, space.low, space.high))
