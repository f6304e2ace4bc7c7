"""Random moves of every length, for a model to choose among."""

import numpy as np

from ramsopt import Batch, Permutation, Real, Space, Variables

_OWN_SHARE = 0.8
_INSERTION_SHARE = 0.65
_WIDEST_WHOLE, _SAMPLED_NEIGHBOURS = 25, 200


def neighbourhood(space: Space, rows: Batch, rng: np.random.Generator) -> Batch:
    """Every neighbour of the first row in a narrow space, and a sample of those of all rows."""
    sample = vary(space, rows, _SAMPLED_NEIGHBOURS, rng)
    if space.width <= _WIDEST_WHOLE and space.size < np.inf:
        return np.concatenate([space.neighbours(rows[0]), sample])
    return sample


def vary(space: Space, rows: Batch, count: int, rng: np.random.Generator) -> Batch:
    """`count` changed copies of the rows. Some come from the space's own mutation."""
    # Siblings stay together, as a model may work from one row's changes to the next.
    parents = rows[np.arange(count) * len(rows) // count]
    own = rng.random(len(parents)) < _OWN_SHARE
    children = parents.copy()
    if isinstance(space, Permutation) and space.width > 1:
        children[own] = _reorder(parents[own], rng)
    elif isinstance(space, Variables) and space.size == np.inf:
        own &= rng.random(len(parents)) < 0.6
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


def _nudge(space: Variables, rows: Batch, rng: np.random.Generator) -> Batch:
    """Normal steps in some of the reals, from a third of their range down to a 3,000th."""
    reals = np.array([isinstance(variable, Real) for variable in space.variables.values()])
    scale = 10 ** rng.uniform(-3.5, -0.5, (len(rows), 1)) * (space.high - space.low) * reals
    moving = rng.random(rows.shape) < rng.uniform(0.2, 1.5, (len(rows), 1))
    return np.asarray(
        np.clip(rows + moving * scale * rng.normal(size=rows.shape), space.low, space.high)
    )
