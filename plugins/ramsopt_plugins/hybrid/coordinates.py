"""A global search along each number, for a loss that is a sum of one term for each.

Such a loss is known by a test: two points that trade half of their numbers keep the sum of their
losses. Along each number, the next trial is at the vertex of a parabola that promises a better
value. Failing that, it halves the interval that needs the least curvature to hide a better value,
as in the STEP method. `places` and `losses` have shape (dimension, trials).
"""

from collections.abc import Generator

import numpy as np

from ramsopt import Batch, Floats
from ramsopt_plugins.cma_es.landscape import Landscape
from ramsopt_plugins.scripted import Script

_TESTS = 2
_ADDITIVE = 1e-9
_ROUNDS = 100
_ROUNDS_PER_COMBINATION = 5
_LEAST_GAIN = 1e-12
"""As a share of the range of the losses along the number."""


def is_additive(landscape: Landscape) -> Generator[Batch, None, bool]:
    rng = landscape.task.rng
    dimension = landscape.cube.dimension
    for _ in range(_TESTS):
        pair = np.array([landscape.start, rng.random(dimension)])
        is_traded = rng.permutation(dimension) < dimension // 2
        points = np.concatenate([pair, np.where(is_traded, pair[::-1], pair)])
        losses = (yield from landscape.evaluate(points)).losses
        if not abs(losses @ [1, 1, -1, -1]) < _ADDITIVE * np.ptp(losses):
            return False
    return True


def search_coordinates(landscape: Landscape) -> Script:
    start = landscape.start
    dimension = len(start)
    places = start[:, None]
    losses = np.tile((yield from landscape.evaluate(start[None])).losses, (dimension, 1))
    for count in range(1, _ROUNDS + 1):
        if count <= 2:
            trials = np.full(dimension, count - 1.0)
        else:
            trials = np.array([*map(_next_place, places, losses)])
        sample = yield from landscape.evaluate(np.where(np.eye(dimension), trials, start))
        if not np.isfinite(sample.losses).all():
            return
        places = np.column_stack([places, trials])
        losses = np.column_stack([losses, sample.losses])
        if count % _ROUNDS_PER_COMBINATION == 0:
            yield from landscape.evaluate(places[np.arange(dimension), losses.argmin(axis=1)][None])


def _next_place(places: Floats, losses: Floats) -> float:
    places, firsts = np.unique(places, return_index=True)
    heights = losses[firsts] - losses.min() + _LEAST_GAIN * np.ptp(losses)
    widths = np.diff(places)
    slopes = np.diff(heights) / widths
    # The parabola through each place and its two neighbours.
    bends = np.diff(slopes) / (widths[:-1] + widths[1:])
    middle_slopes = slopes[:-1] + bends * widths[:-1]
    is_dip = (slopes[:-1] < 0) & (slopes[1:] > 0)
    lowest = np.where(is_dip, heights[1:-1] - middle_slopes**2 / (4 * bends), np.inf)
    # Every third trial explores, as a parabola can promise a little for ever.
    if len(places) % 3 and (lowest < 0).any():
        dip = lowest.argmin()
        return float(places[dip + 1] - middle_slopes[dip] / (2 * bends[dip]))
    easiest = ((np.sqrt(heights[:-1]) + np.sqrt(heights[1:])) / widths).argmin()
    return float(places[easiest] + widths[easiest] / 2)
