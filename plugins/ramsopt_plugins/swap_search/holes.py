"""Finds where a front is emptiest."""

import numpy as np

from ramsopt import Floats

_CHORDS = 500
_RIVALS = 12
_BEYOND = 1.1


def find_holes(
    front: Floats, tried: Floats, count: int, rng: np.random.Generator
) -> list[tuple[Floats, float]]:
    """Points between two plans that would dominate the most new volume, each with its width.

    Losses run from 0 to 1 on the front. They are convex, so a blend of two plans would reach any
    point between them. Points that were `tried` count as reached, whether or not they were.
    """
    ones = front[rng.integers(len(front), size=_CHORDS)]
    # The nearest of one to a dozen others, so that chords of all lengths occur.
    chords = front[rng.integers(len(front), size=(_CHORDS, _RIVALS))] - ones[:, None]
    lengths = (chords**2).sum(axis=2)
    lengths[np.arange(_RIVALS) > rng.integers(_RIVALS, size=(_CHORDS, 1))] = np.inf
    chords = chords[np.arange(_CHORDS), lengths.argmin(axis=1)]
    points = ones + rng.uniform(0.2, 0.8, (_CHORDS, 1)) * chords
    edges = np.minimum(_edges(points, np.vstack([front, tried])), _BEYOND - points)
    holes = []
    for _ in range(count):
        volumes = edges.clip(0).prod(axis=1)
        if not volumes[largest := volumes.argmax()]:
            break
        holes.append((points[largest], float(edges[largest].min())))
        edges = np.minimum(edges, _edges(points, points[largest, None]))
    return holes


def _edges(points: Floats, reached: Floats) -> Floats:
    """How much worse each point can get in each loss before one of `reached` dominates it."""
    gaps = reached.T[:, None].astype(np.float32) - points.T[..., None].astype(np.float32)
    worse = gaps > 0
    # Only a plan that is worse in no other loss can come to dominate.
    blocked = worse.sum(axis=0, dtype=np.int8) > worse
    return np.asarray((gaps + blocked * np.float32(1e6)).min(axis=2).T, float)
