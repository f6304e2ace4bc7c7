"""A front of two objectives that is too large to merge, from its convex hull.

Each weighting w of the two scores gives a design, and a *cut* w . scores >= bound that holds for
all designs within the limits. The next weighting is normal to the widest gap between the designs so
far (Aneja and Nair, 1979). Together the cuts bound the whole front, also off the hull.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.lagrangian import best_prices
from ramsopt_plugins.modules.linear_bounds import linear_bounds, tangents
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.repair import repaired
from ramsopt_plugins.modules.tables import Menu

_STEPS_BETWEEN_DESIGNS = 16
_SECONDS_PER_WEIGHTING = 5e-4
_SECONDS_PER_VALUE = 2.5e-8
_MOST_PICKS = 10_000_000


def weighted_best(
    criteria: Criteria, menu: Menu, weights: Floats, reference: Indices, effort: Effort
) -> tuple[Indices, float]:
    """A good design at these weights, and a bound. Limits on the objectives are left out."""
    limits = np.flatnonzero(np.isfinite(criteria.caps) & ~criteria.is_objective)
    dual = best_prices(menu, tangents(criteria, menu, reference), weights, limits, effort)
    picks = dual.picks
    if len(limits):
        picks = repaired(criteria, menu, picks, weights, dual.prices, effort)
    effort.spend(_SECONDS_PER_WEIGHTING + menu.values.size * _SECONDS_PER_VALUE)
    if not criteria.long_curves:
        return picks, dual.bound
    linear = linear_bounds(criteria, menu, picks)
    least = menu.least(linear.terms @ (weights + dual.prices)).sum()
    return picks, weights @ linear.offsets + least - dual.prices[limits] @ linear.room[limits]


def trace_hull(
    criteria: Criteria, menu: Menu, ends: Sequence[Indices], count: int, effort: Effort
) -> tuple[Indices, Floats]:
    """Up to `count` designs between two ends, and cuts of shape (cuts, 3): weights and bound."""
    pair = [objective.criteria[0] for objective in criteria.objectives]
    designs = list(ends)
    scores = list(criteria.scores(menu.designs(np.array(ends)).values))
    ranges = np.ptp(criteria.losses(np.array(scores)), axis=0)
    gaps: list[tuple[float, int, int]] = []
    cuts = []

    def add_gap(first: int, second: int) -> None:
        before = scores[first][pair]
        after = scores[second][pair]
        if before[0] < after[0] and before[1] > after[1] and ranges.all():
            losses = criteria.losses(np.array([scores[first], scores[second]]))
            area = np.prod(np.ptp(losses, axis=0) / ranges + 1e-9)
            heapq.heappush(gaps, (-area, first, second))

    add_gap(0, 1)
    count = min(count, _MOST_PICKS // len(ends[0]))
    while gaps and len(designs) < count and effort.left:
        _, first, second = heapq.heappop(gaps)
        weights = np.zeros(len(criteria))
        weights[pair] = 1 / abs(scores[second] - scores[first])[pair]
        # A design that is always down would be a poor reference for the bounds on a product.
        reference = second if pair[1] in criteria.curves else first
        picks, bound = weighted_best(criteria, menu, weights, designs[reference], effort)
        cuts.append([*weights[pair], bound])
        score = criteria.scores(menu.values[picks].sum(axis=0)[None])[0]
        if not scores[first][pair[0]] < score[pair[0]] < scores[second][pair[0]]:
            # The two are neighbours on the hull, and a mix of them lies near it.
            differing = np.flatnonzero(designs[first] != designs[second])
            if len(differing) < 2:
                continue
            picks = designs[first].copy()
            picks[differing[::2]] = designs[second][differing[::2]]
            score = criteria.scores(menu.values[picks].sum(axis=0)[None])[0]
            if not scores[first][pair[0]] < score[pair[0]] < scores[second][pair[0]]:
                continue
        designs.append(picks)
        scores.append(score)
        add_gap(first, len(designs) - 1)
        add_gap(len(designs) - 1, second)
    return np.array(designs), np.reshape(cuts, (-1, 3))


def staircase(criteria: Criteria, cuts: Floats, scores: Floats, least: Floats) -> Floats:
    """Losses, one of which matches any design within the cuts and above the `least` two scores.

    The steps are finest between the designs that have these `scores`.
    """
    pair = [objective.criteria[0] for objective in criteria.objectives]
    # Steps that are even in a product's logarithm would be uneven in the product.
    across = int(pair[0] in criteria.curves)
    down = 1 - across
    knots = np.unique(np.append(scores[:, pair[across]], least[across]).clip(min=least[across]))
    places = np.arange((len(knots) - 1) * _STEPS_BETWEEN_DESIGNS + 1) / _STEPS_BETWEEN_DESIGNS
    edges = np.interp(places, np.arange(len(knots)), knots)
    lowest = np.full(len(edges), least[down])
    for cut in cuts:
        lowest[:-1] = np.maximum(lowest[:-1], (cut[2] - cut[across] * edges[1:]) / cut[down])
    corners = np.zeros((len(edges), len(criteria)))
    corners[:, pair[across]] = edges
    corners[:, pair[down]] = lowest
    return criteria.losses(corners[(corners[:, pair] <= criteria.caps[pair]).all(axis=1)])
