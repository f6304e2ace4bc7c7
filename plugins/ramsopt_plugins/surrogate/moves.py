"""Random moves of every length, for a model to choose among.

A space's own mutation makes moves of one typical length. A model rates candidates cheaply, so it is
also offered very short and very long ones. Rows have shape (count, space.width).
"""

from types import UnionType

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Integer, Mixed, Permutation, Real, Row, Space, UnitCube, Variables

_MULTISCALE_SHARE = 0.8
"""The share of moves that may be made here. The space's mutation makes the rest."""
_NUDGE_SHARE = 0.6
"""Of those, the share that is made here for `Variables`, because a nudge changes no choice."""
_INSERTION_SHARE = 0.65
_WIDEST_LISTED = 25
_SAMPLED_NEIGHBOURS = 200


def neighbourhood(space: Space, rows: Batch, rng: np.random.Generator) -> Batch:
    """Every neighbour of the first row in a narrow space, and a sample around all rows."""
    sample = vary(space, rows, _SAMPLED_NEIGHBOURS, rng)
    if space.width <= _WIDEST_LISTED and space.size < np.inf:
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
    is_multiscale = rng.random(len(parents)) < _MULTISCALE_SHARE
    children = parents.copy()
    if isinstance(space, Permutation) and space.width > 1:
        children[is_multiscale] = space.repair(_reorder(parents[is_multiscale], rng))
    elif isinstance(space, Variables) and _is_of_kind(space, Real | Integer).any():
        is_multiscale &= rng.random(len(parents)) < _NUDGE_SHARE
        children[is_multiscale] = _nudge(space, parents[is_multiscale], rng)
    elif isinstance(space, Mixed):
        is_multiscale &= rng.random(len(parents)) < _NUDGE_SHARE
        children[is_multiscale] = _nudge_in_cube(space, parents[is_multiscale], rng)
        is_multiscale &= (children != parents).any(axis=1)
    else:
        is_multiscale[:] = False
    if not is_multiscale.all():
        children[~is_multiscale] = space.mutate(parents[~is_multiscale], rng)
    return children


def _reorder(orders: Batch, rng: np.random.Generator) -> Batch:
    """Move one item of each order, by insertion or by a swap. The distance is log-uniform."""
    count, width = orders.shape
    distance = (width ** rng.random((count, 1))).astype(int)
    left = rng.integers(width - distance)
    right = left + distance
    moves_right = rng.random((count, 1)) < 0.5
    source = np.where(moves_right, left, right)
    target = np.where(moves_right, right, left)
    # For each place of a new order, the old place that its item comes from.
    places = np.arange(width)
    is_between = (left <= places) & (places <= right)
    origins_if_inserted = np.where(is_between, places + np.sign(target - source), places)
    origins_if_swapped = np.where(places == source, target, places)
    inserts = rng.random((count, 1)) < _INSERTION_SHARE
    origins = np.where(inserts, origins_if_inserted, origins_if_swapped)
    origins = np.where(places == target, source, origins)
    return np.take_along_axis(orders, origins, axis=1)


def _is_of_kind(space: Variables, kind: type | UnionType) -> NDArray[np.bool_]:
    return np.array([isinstance(variable, kind) for variable in space.variables.values()])


def _nudge(space: Variables, rows: Batch, rng: np.random.Generator) -> Batch:
    spans = np.where(_is_of_kind(space, Real | Integer), space.high - space.low, 0)
    steps = _normal_steps(len(rows), spans, rng)
    # Rounding at random lets even a short step change an integer sometimes.
    whole_steps = np.floor(steps + rng.random(rows.shape))
    steps = np.where(_is_of_kind(space, Real), steps, whole_steps)
    return np.asarray(np.clip(rows + steps, space.low, space.high))


def _nudge_in_cube(space: Mixed, rows: Batch, rng: np.random.Generator) -> Batch:
    cube = UnitCube(space)
    points = cube.points(rows) + _normal_steps(len(rows), np.ones(cube.dimension), rng)
    return space.repair(cube.rows(points, rows), rows)


def _normal_steps(count: int, spans: Batch, rng: np.random.Generator) -> Batch:
    """Steps in some of the numbers, from a third of their span down to a 3,000th."""
    shape = (count, len(spans))
    scales = 10 ** rng.uniform(-3.5, -0.5, (count, 1)) * spans
    # Each row has its own chance that a variable moves. From 1 upwards, all of them do.
    moves = rng.random(shape) < rng.uniform(0.2, 1.5, (count, 1))
    return np.asarray(moves * scales * rng.normal(size=shape))
