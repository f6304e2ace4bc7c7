"""For modules whose options are too many to list: finds good options, and bounds, by pricing.

The prices of the limits are found as in `lagrangian`, with the problem's `cheapest` in place of a
list. Its last answers hold the options that matter, and the listed search then combines them.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.best_least import losses_at, price_level, shifts_of
from ramsopt_plugins.modules.boxes import Boxes
from ramsopt_plugins.modules.capability import Cheapest, Decomposition
from ramsopt_plugins.modules.convex_hull import staircase
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.lagrangian import cutting_planes
from ramsopt_plugins.modules.linear_bounds import log_gradients
from ramsopt_plugins.modules.oracle import Oracle
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.secants import least_shortfall

_RECENT_ANSWERS = 30
_TANGENT_ROUNDS = 3
_TOLERANCE = 2e-5
_PRICE_FACTORS = (0, 1.5, 0.6, 3, 0.3, 1.15, 0.85, 2, 0.45, 6, 0.12)
_SMALLEST_SHARE = 1e-30
_BISECTIONS = 24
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
    shifts = shifts_of(criteria)
    if shifts is not None:
        return _options_for_least(oracle, shifts, effort)
    alone = np.eye(len(criteria))
    targets = np.flatnonzero(criteria.is_objective)
    ends = []
    least = np.zeros(len(criteria))
    for number, target in enumerate(targets):
        own_effort = effort.share(1 / (len(targets) - number + (len(targets) == 2) / 2))
        ends.append(
            _best_prices(
                oracle, alone[target], own_effort.share(0.5 if criteria.long_curves else 1)
            )
        )
        least[target] = ends[-1].bound
        if curves := _priced_curves(criteria, ends[-1].prices):
            least[target] = _curved_bound(oracle, int(target), ends[-1], own_effort)
            if len(targets) == 1 and (target in curves or target not in criteria.long_curves):
                position = int(target) if target in curves else curves[0]
                boxes = Boxes(oracle, int(target), position, ends[-1].values)
                least[target] = boxes.raised(least[target], own_effort)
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


def _options_for_least(
    oracle: Oracle, shifts: Floats, effort: Effort
) -> tuple[Decomposition, list[Floats]]:
    recent: deque[Cheapest] = deque(maxlen=_RECENT_ANSWERS)

    def cheapest(prices: Floats) -> Floats:
        values, answer = oracle.ask(prices, effort)
        recent.append(answer)
        return values

    bound, prices = price_level(oracle.criteria, shifts, cheapest, effort)
    return oracle.widened(list(recent), prices), [losses_at(oracle.criteria, shifts, bound)]


def _priced_curves(criteria: Criteria, prices: Floats) -> list[int]:
    """The means of products that have a price. With any, the linear bound is no bound."""
    return [position for position in criteria.long_curves if prices[criteria.spans[position]].any()]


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
        if not _priced_curves(criteria, priced.prices):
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
        return np.asarray(slopes @ values)

    room = criteria.caps - offsets
    prices, bound, mixture = cutting_planes(cheapest, weights, limits, room, effort, _TOLERANCE)
    mixed = mixture @ np.array(totals[: len(mixture)])
    return _Priced((weights + prices) @ slopes, mixed, bound + weights @ offsets, list(recent))


def _curved_bound(oracle: Oracle, target: int, priced: _Priced, effort: Effort) -> float:
    """A bound on the target's score where one mean of products has a price. See `secants`."""
    criteria = oracle.criteria
    position, *others = _priced_curves(criteria, priced.prices)
    span = criteria.spans[position]
    rewards = priced.prices[span]
    if others or rewards.min() < _SMALLEST_SHARE * rewards.max():
        return -np.inf

    def floor_at(prices: Floats) -> float:
        return float(prices @ oracle.ask(prices, effort)[0])

    floor = floor_at(priced.prices)
    floors = []
    for factor in _PRICE_FACTORS:
        scaled = np.tile(priced.prices, (len(rewards), 1))
        scaled[:, span] *= np.where(np.eye(len(rewards)), factor, 1)
        floors.append([floor_at(prices) for prices in scaled])
        if not effort.left:
            break
    factors = np.array(_PRICE_FACTORS[: len(floors)])
    weights = np.exp(criteria.curves[position].log_weights)

    # The other criteria can take up at most their caps, and the target at most a trial level.
    prices = priced.prices[criteria.first_columns]
    is_capped = (prices > 0) & ~np.isin(np.arange(len(criteria)), [position, target])
    taken = prices[is_capped] @ criteria.caps[is_capped]

    def least_score(also_taken: float) -> float:
        rest = taken + also_taken
        shortfall = least_shortfall(
            weights, rewards, floor - rest, factors, np.array(floors) - rest
        )
        return float(-np.log1p(-shortfall))

    if position == target:
        return least_score(0)
    # The highest level that is shown to leave too little for the limit on the product.
    low = floor_at(np.eye(criteria.width)[criteria.spans[target].start])
    high = (floor - taken) / prices[target]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if least_score(prices[target] * middle) > criteria.caps[position]:
            low = middle
        else:
            high = middle
    return low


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
        if not _priced_curves(criteria, priced.prices):
            cuts.append([*weights[pair], priced.bound])
        first = criteria.scores(priced.values[None])[0, pair[0]]
        if scores[gap, pair[0]] < first < scores[gap + 1, pair[0]]:
            points.insert(gap + 1, priced.values)
            is_open.insert(gap, True)
        else:
            is_open[gap] = False
    return answers, criteria.scores(np.array(points)), np.reshape(cuts, (-1, 3))
