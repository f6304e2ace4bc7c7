"""A bound on a mean of products over several points, from cuts alone.

The mean falls short of 1 by sum(w * (1 - exp(-x))), where x >= 0 is a design's values at the
points. That is concave in x, so no prices alone can bound its minimum. The cuts here are

    S >= floor    and    S + (f - 1) r[t] x[t] >= floors[f, t],    where S = r . x,

for some factors f, the first of which is 0. In a narrow range of S they hold each x[t] in an
interval. There the shortfall lies above its secants, whose least sum is a fractional knapsack.
"""

import numpy as np

from ramsopt import Floats

_FAR = 5.0
"""A point whose value is above this counts as a case of its own."""
_RANGES = 3000


def least_shortfall(
    weights: Floats, rewards: Floats, floor: float, factors: Floats, floors: Floats
) -> float:
    """`weights` and `rewards` are positive, of shape (points,). `floors` is (factors, points)."""
    highest = _FAR * rewards.sum()
    far = _with_one_far_point(weights, rewards, floors[0])
    floor = max(floor, 0)
    if floor >= highest:
        return far
    first_step = min(1e-7 * (floor or highest), (highest - floor) / 2)
    edges = floor + np.append(0, np.geomspace(first_step, highest - floor, _RANGES))

    low = np.zeros((_RANGES, len(weights)))
    high = np.full_like(low, _FAR)
    for factor, own_floors in zip(factors, floors, strict=True):
        limit = (own_floors - edges[1:, None]) / ((factor - 1) * rewards)
        if factor > 1:
            low = np.maximum(low, limit)
        else:
            high = np.minimum(high, limit)
    is_possible = (low <= high + 1e-9 * _FAR).all(axis=1)
    low = low[is_possible]
    widths = np.maximum(high[is_possible] - low, np.finfo(float).tiny ** 0.5)
    needs = edges[:-1][is_possible] - low @ rewards

    rises = weights * np.exp(-low) * -np.expm1(-widths)
    capacities = rewards * widths
    order = np.argsort(rises / capacities, axis=1)
    rises = np.take_along_axis(rises, order, axis=1)
    capacities = np.take_along_axis(capacities, order, axis=1)
    filled = (needs[:, None] - (np.cumsum(capacities, axis=1) - capacities)).clip(0, capacities)
    shortfalls = -np.expm1(-low) @ weights + (rises * filled / capacities).sum(axis=1)
    return float(shortfalls.min(initial=far))


def _with_one_far_point(weights: Floats, rewards: Floats, floors_without: Floats) -> float:
    """The others still have their floor, and the shortfall is least if one of them bears it all."""
    others = weights * -np.expm1(-np.maximum(floors_without, 0)[:, None] / rewards)
    np.fill_diagonal(others, np.inf)
    return float((weights * -np.expm1(-_FAR) + others.min(axis=1)).min())
