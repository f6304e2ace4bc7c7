"""The best `Least` under the limits: the design whose worst part is best.

With u[k] the scores of the parts on one scale, this is the least level t with u[k] <= t for all k.
Prices for those limits and for the study's own give a bound on t, as in `lagrangian`. For a design,
`best_design` minimizes the dearest of the study's limits at a fixed level. The price of that limit
then says how far the level must move to meet it, as in Newton's method.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.best_design import Best, best_design
from ramsopt_plugins.modules.capability import Least, Product, Sum
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.kettelle import Merger
from ramsopt_plugins.modules.lagrangian import SECONDS_PER_TERM, cutting_planes
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tables import Menu

_TOLERANCE = 1e-4
_MOST_LEVELS = 8
_GROWTH = 1.5
"""Each step that still misses the limit is lengthened by this factor."""


class Level(NamedTuple):
    """A bound on the level, and the prices of the criteria that give it."""

    bound: float
    prices: Floats


def shifts_of(criteria: Criteria) -> Floats | None:
    """What puts each part's score on the one scale. None where this method does not apply."""
    objective, *others = criteria.objectives
    form = objective.form
    if others or not isinstance(form, Least) or objective.sign > 0 or criteria.long_curves:
        return None
    if len(set(objective.criteria)) < len(form.parts):
        return None
    constants = [part.constant for part in form.parts if isinstance(part, Sum)]
    if len(constants) == len(form.parts):
        return -np.array(constants)
    kinds = {
        (part.complement, sum(part.weights)) if isinstance(part, Product) else None
        for part in form.parts
    }
    return np.zeros(len(form.parts)) if len(kinds) == 1 else None


def losses_at(criteria: Criteria, shifts: Floats, level: float) -> Floats:
    """The objective's loss at a level, of shape (1, 1)."""
    scores = np.zeros((1, len(criteria)))
    scores[0, criteria.objectives[0].criteria] = level - shifts
    return criteria.losses(scores)


def price_level(
    criteria: Criteria, shifts: Floats, cheapest: Callable[[Floats], Floats], effort: Effort
) -> Level:
    """`cheapest` gives the scores of the design that is cheapest at some prices."""
    parts = criteria.objectives[0].criteria
    limits = np.setdiff1d(np.flatnonzero(criteria.caps < np.inf), parts)
    answers = []

    def remembered(prices: Floats) -> Floats:
        answers.append(cheapest(prices))
        return answers[-1]

    # The worst part is no better than their mean, and no worse than in the best mix for the mean.
    weights = criteria.is_objective / len(parts)
    prices, low, mixture = cutting_planes(
        remembered, weights, limits, criteria.caps, effort.share(0.2), _TOLERANCE
    )
    low += shifts.mean()
    mixed = mixture @ np.array(answers[: len(mixture)])
    high = (mixed[parts] + shifts).max()
    if high <= low:
        return Level(low, weights + prices)

    # The level is one more criterion, after the others. At any prices, one of its ends is cheapest.
    def with_level(prices: Floats) -> Floats:
        level = low if prices[-1] >= prices[parts].sum() else high
        # With no price on the parts, every design is cheapest, so take one that is good for them.
        scores = cheapest(prices[:-1]) if prices[:-1].any() else mixed
        totals = np.append(scores, level)
        totals[parts] += shifts - level
        return totals

    room = np.append(criteria.caps, np.inf)
    room[parts] = 0
    only_level = np.eye(len(room))[-1]
    level_prices, bound, _ = cutting_planes(
        with_level, only_level, np.union1d(limits, parts), room, effort, _TOLERANCE
    )
    if bound <= low or not level_prices[parts].any():
        return Level(low, weights + prices)
    return Level(min(bound, high), level_prices[:-1] / level_prices[parts].sum())


def best_least(criteria: Criteria, shifts: Floats, menu: Menu, effort: Effort) -> Best:
    """Its `score` and `bound` are levels."""
    parts = criteria.objectives[0].criteria

    def cheapest(prices: Floats) -> Floats:
        effort.spend(menu.values.size * SECONDS_PER_TERM)
        scores: Floats = menu.values[menu.cheapest(menu.values @ prices)].sum(axis=0)
        return scores

    level, prices = price_level(criteria, shifts, cheapest, effort.share(0.3))
    best = Best(menu.cheapest(menu.values @ prices), bound=level)

    def offer(picks: Indices) -> Floats:
        scores: Floats = menu.values[picks].sum(axis=0)
        worst = float((scores[parts] + shifts).max())
        if (scores <= criteria.caps).all() and worst < best.score:
            best.picks = picks
            best.score = worst
        return scores

    offer(best.picks)
    stakes = np.where(criteria.is_objective, 0, prices * np.ptp(menu.values, axis=0))
    if not stakes.any():
        return best
    target = int(stakes.argmax())
    at_level = copy.copy(criteria)
    at_level.is_objective = np.arange(len(criteria)) == target
    growth = 1.0
    for number in range(_MOST_LEVELS):
        at_level.caps = np.where(at_level.is_objective, np.inf, criteria.caps)
        at_level.caps[parts] = np.minimum(criteria.caps[parts], level - shifts)
        dominance = Merger(at_level).dominance(criteria.root)
        share = effort.share(1 / (_MOST_LEVELS - number))
        scores = offer(best_design(at_level, dominance, menu, target, share).picks)
        excess = scores[target] - criteria.caps[target]
        growth = growth * _GROWTH if excess > 0 and best.score == np.inf else 1
        step = growth * prices[target] * excess
        level = level + step if excess > 0 else best.score + step
        if not best.bound < level < best.score:
            level = (best.bound + best.score) / 2
        if level == np.inf or best.is_proved:
            break
    return best
