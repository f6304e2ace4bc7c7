"""Compiled loops. State 0 is the start, the last state is failure, and edges are sorted by tail."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled

Indices: TypeAlias = NDArray[np.int64]


@compiled
def grow_trees(
    tails: Indices, heads: Indices, scale: Floats, draws: Floats, distance: Floats, via: Indices
) -> None:
    """Bellman-Ford on a column per sample, in which edge e takes `scale[e] * draws[e]`.

    Lowers `distance`, and keeps in `via` the edge into each state. An edge is tried again only
    after its tail has moved, so an acyclic graph takes one sweep.
    """
    moved_in = np.zeros(len(distance), np.int64)
    sweep, again = 0, True
    while again:
        again = False
        for edge in range(len(tails)):
            tail, head, factor = tails[edge], heads[edge], scale[edge]
            if moved_in[tail] < sweep or tail == head:
                continue
            gains = np.int64(0)
            # With no branch, this compiles to vector instructions.
            for sample in range(draws.shape[1]):
                arrival = distance[tail, sample] + factor * draws[edge, sample]
                known = distance[head, sample]
                earlier = np.int64(arrival < known)
                distance[head, sample] = min(arrival, known)
                via[head, sample] += (edge - via[head, sample]) & -earlier
                gains += earlier
            if gains:
                moved_in[head] = max(moved_in[head], sweep + (head < tail))
                again |= head < tail
        sweep += 1


@compiled
def count_paths(tails: Indices, via: Indices, counts: Indices) -> None:
    """Add 1 to each edge of each sample's path to failure."""
    for sample in range(via.shape[1]):
        state = len(via) - 1
        while state:
            counts[via[state, sample]] += 1
            state = tails[via[state, sample]]


@compiled
def walk(
    first: Indices,
    heads: Indices,
    scale: Floats,
    power: Floats,
    keys: NDArray[np.uint64],
    times: Floats,
    counts: Indices,
    allowed: int,
) -> bool:
    """Take the quickest transition out of each state. False when `allowed` draws do not suffice.

    A draw is SplitMix64 of its sample's key, edge and visit, so that candidates share it.
    """
    visits = np.zeros(len(first) - 1, np.int64)
    last_user = np.full(len(heads), -1, np.int64)
    for sample in range(len(keys)):
        visits[:] = 0
        state = 0
        while state < len(visits):
            quickest, taken = np.inf, 0
            for edge in range(first[state], first[state + 1]):
                place = np.uint64(visits[state] * len(heads) + edge)
                bits = keys[sample] + place * np.uint64(0x9E3779B97F4A7C15)
                bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                uniform = (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52
                time = scale[edge] * (-np.log(uniform)) ** power[edge]
                if time < quickest:
                    quickest, taken = time, edge
            allowed -= first[state + 1] - first[state]
            if allowed < 0:
                return False
            times[sample] += quickest
            counts[taken] += last_user[taken] != sample
            last_user[taken] = sample
            visits[state] += 1
            state = heads[taken]
    return True
