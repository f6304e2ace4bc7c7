"""For modules whose options are too many to list: finds good options, and bounds, by pricing.

The prices of the limits are found as in `lagrangian`, with the problem's `cheapest` in place of a
list. Its last answers hold the options that matter, and the listed search then combines them.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.capability import Cheapest, Decomposition
from ramsopt_plugins.modules.convex_hull import staircase
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.lagrangian import cutting_planes
from ramsopt_plugins.modules.linear_bounds import log_gradients
from ramsopt_plugins.modules.oracle import Oracle
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.secants import secant_bound

_RECENT_ANSWERS = 30
_TANGENT_ROUNDS = 3
_TOLERANCE = 2e-5
_PRICE_FACTORS = (0, 0.6, 1.6, 0.25, 4)
_SECANT_ROUNDS = 8
_SECONDS_PER_SECANT_ROUND = 0.6
_CLOSE_ENOUGH = 2e-3
_MOST_WEIGHTINGS = 60


@dataclass(frozen=True)
class _Priced:
    """The best prices of the columns, the values of the mix of designs there, and a bound."""

    prices: Floats
    values: Floats
    bound: float
    answers: list[Cheapest]


def generate_options(
    decomposition: Decomposition, criteria: Criteria, effort: Effort
) -> tuple[Decomposition, list[Floats]]:
    """A decomposition that lists good options, and bounds as in `search.Outcome`."""
    oracle = Oracle(decomposition, criteria)
    alone = np.eye(len(criteria))
    targets = np.flatnonzero(criteria.is_objective)
    ends = []
    least = np.zeros(len(criteria))
    for number, target in enumerate(targets):
        own_effort = effort.share(1 / (len(targets) - number + (len(targets) == 2) / 2))
        ends.append(_best_prices(oracle, alone[target], own_effort.share(0.8)))
        least[target] = ends[-1].bound
        if _is_curved(criteria, ends[-1].prices):
            least[target] = _curved_bound(oracle, target, ends[-1], own_effort)
    answers = [answer for end in ends for answer in end.answers]
    bounds = [criteria.losses(least[None])] if np.isfinite(least).all() else []
    if len(targets) == 1:
        return oracle.widened(answers, ends[0].prices), bounds
    if len(targets) == len(criteria.objectives) == 2:
        between, scores, cuts = _between(oracle, ends, effort)
        answers += between
        if bounds and len(cuts):
            bounds.append(staircase(criteria, cuts, scores, least[targets]))
    return oracle.widened(answers, None), bounds


def _is_curved(criteria: Criteria, prices: Floats) -> bool:
    """Whether a mean of products has a price. The linear bound is then no bound."""
    return any(prices[criteria.spans[position]].any() for position in criteria.long_curves)


def _best_prices(
    oracle: Oracle,
    weights: Floats,
    effort: Effort,
    reference: Floats | None = None,
    skipped: Floats | None = None,
) -> _Priced:
    criteria = oracle.criteria
    has_limit = criteria.caps < np.inf
    limits = np.flatnonzero(has_limit if skipped is None else has_limit & (skipped == 0))
    # Without a reference, the tangents start at the ideal and move toward the answer.
    rounds = _TANGENT_ROUNDS if reference is None and criteria.long_curves else 1
    values = np.zeros(criteria.width) if reference is None else reference
    for number in range(rounds):
        priced = _at_tangent(oracle, weights, limits, values, effort.share(1 / (rounds - number)))
        values = priced.values
        if not _is_curved(criteria, priced.prices):
            break
    return priced


def _at_tangent(
    oracle: Oracle, weights: Floats, limits: Indices, reference: Floats, effort: Effort
) -> _Priced:
    criteria = oracle.criteria
    slopes = np.eye(criteria.width)[criteria.first_columns]
    for position, log_gradient in log_gradients(criteria, reference).items():
        slopes[position, criteria.spans[position]] = np.exp(log_gradient)
    offsets = criteria.scores(reference[None])[0] - slopes @ reference
    totals = []
    recent: deque[Cheapest] = deque(maxlen=_RECENT_ANSWERS)

    def cheapest(prices: Floats) -> Floats:
        values, answer = oracle.ask(prices @ slopes, effort)
        totals.append(values)
        recent.append(answer)
        return slopes @ values

    room = criteria.caps - offsets
    prices, bound, mixture = cutting_planes(cheapest, weights, limits, room, effort, _TOLERANCE)
    mixed = mixture @ np.array(totals[: len(mixture)])
    return _Priced((weights + prices) @ slopes, mixed, bound + weights @ offsets, list(recent))


def _curved_bound(oracle: Oracle, target: int, priced: _Priced, effort: Effort) -> float:
    """Add cuts around the best prices, until their secant bound is close to the mix's score."""
    criteria = oracle.criteria
    is_point = np.zeros(criteria.width, bool)
    for position in criteria.long_curves:
        is_point[criteria.spans[position]] = True
    least = np.zeros(criteria.width)
    for position in set(range(len(criteria))) - set(criteria.curves):
        alone = np.eye(criteria.width)[criteria.spans[position].start]
        least += alone * oracle.ask(alone, effort)[0]
    for factor in _PRICE_FACTORS:
        for column in np.flatnonzero(is_point & (priced.prices > 0)):
            prices = priced.prices.copy()
            prices[column] *= factor
            # Without the cuts that leave out one point each, there is hardly a bound.
            if effort.left or not factor:
                oracle.ask(prices, effort)

    score = criteria.scores(priced.values[None])[0, target]
    best = -np.inf
    for _ in range(_SECANT_ROUNDS):
        cut_prices = np.array(oracle.cut_prices)
        is_cut = cut_prices.any(axis=1)
        floors = np.array(oracle.cut_floors)[is_cut]
        solution = secant_bound(criteria, target, cut_prices[is_cut], floors, priced.values, least)
        effort.spend(_SECONDS_PER_SECANT_ROUND)
        if solution is None:
            break
        bound, values = solution
        best = max(best, bound)
        tolerance = _CLOSE_ENOUGH if target in criteria.long_curves else _CLOSE_ENOUGH / 5
        if score - best <= tolerance * abs(score) or not effort.left:
            break
        # A point's value falls about in proportion to its price, so these prices aim at `values`.
        factors = (priced.values + 1e-300) / np.maximum(values, priced.values / 20 + 1e-300)
        factors = np.where(is_point, factors * (factors > 0.1), 1)
        for power in (1, 0.5):
            oracle.ask(priced.prices * factors**power, effort)
    return best


def _between(
    oracle: Oracle, ends: list[_Priced], effort: Effort
) -> tuple[list[Cheapest], Floats, Floats]:
    """Answers along the hull of two objectives, their scores, and the cuts that are true."""
    criteria = oracle.criteria
    pair = np.flatnonzero(criteria.is_objective)
    points = [end.values for end in ends]
    is_open = [True]
    answers = []
    cuts = []
    for _ in range(_MOST_WEIGHTINGS):
        scores = criteria.scores(np.array(points))
        steps = abs(np.diff(scores[:, pair], axis=0))
        areas = np.prod(abs(np.diff(criteria.losses(scores), axis=0)), axis=1) * is_open
        if not areas.any() or not effort.left:
            break
        gap = int(areas.argmax())
        weights = np.zeros(len(criteria))
        weights[pair] = 1 / steps[gap]
        reference = points[gap + (pair[1] in criteria.curves)]
        priced = _best_prices(oracle, weights, effort, reference, skipped=weights)
        answers += priced.answers[-3:]
        if not _is_curved(criteria, priced.prices):
            cuts.append([*weights[pair], priced.bound])
        first = criteria.scores(priced.values[None])[0, pair[0]]
        if scores[gap, pair[0]] < first < scores[gap + 1, pair[0]]:
            points.insert(gap + 1, priced.values)
            is_open.insert(gap, True)
        else:
            is_open[gap] = False
    return answers, criteria.scores(np.array(points)), np.reshape(cuts, (-1, 3))
