"""The least score of one criterion under the limits, by dynamic programming with bounds.

1. Prices for the limits give a lower bound (`lagrangian`), and `repair` gives a design.
2. An option is dropped if, at those prices, it alone lifts the bound above that design's score.
3. The children that still have a choice are merged as in `kettelle`, the closest choices first. A
   part is dropped once its bound reaches the design's score, at any of a fan of prices.

Step 3 keeps only so many parts, those with the lowest bounds, and the lowest bound that it drops
bounds the answer. Steps 1 to 3 repeat with more parts, until none is dropped.

Pisinger (1995), A minimal algorithm for the multiple-choice knapsack problem, EJOR 83(2).
"""

from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.dominance import Dominance, Pairs
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.kettelle import MOST_CELLS, MOST_PAIRS, SECONDS_PER_STEP, sums_after
from ramsopt_plugins.modules.lagrangian import Dual, best_prices
from ramsopt_plugins.modules.linear_bounds import LinearBounds, linear_bounds, tangents
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.repair import repaired
from ramsopt_plugins.modules.tables import Menu

_WIDTHS = (256, 4096, 65_536, 1_000_000)
_TANGENT_ROUNDS = 2
_FAN = (0, 0.5, 0.85, 0.97, 0.995, 0.9995, 1.0005, 1.005, 1.03, 1.15, 2, 8)
_SECONDS_PER_PAIR = 1.5e-7
_SECONDS_PER_PRICE = 4e-9
_TIE = 1e-13
_CELLS_AT_ONCE = 2**20


@dataclass
class Best:
    """What a search has found. `score` is infinite while `picks` misses the limits."""

    picks: Indices
    score: float = np.inf
    bound: float = -np.inf

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.score


def best_design(
    criteria: Criteria, dominance: Dominance, menu: Menu, target: int, effort: Effort
) -> Best:
    weights = np.eye(len(criteria))[target]
    limits = np.flatnonzero(np.isfinite(criteria.caps))
    best = Best(menu.cheapest(dominance.keys(menu.values)[:, target]))
    if (criteria.caps == -np.inf).any():
        return Best(best.picks, bound=np.inf)
    highest = criteria.scores(-menu.least(-menu.values).sum(axis=0)[None])[0, target]
    above_all = highest + 1e-6 * (abs(highest) or 1)

    def offer(picks: Indices) -> None:
        scores = criteria.scores(menu.values[picks].sum(axis=0)[None])[0]
        if (scores <= criteria.caps).all() and scores[target] < best.score:
            best.picks = picks
            best.score = float(scores[target])
        elif best.score == np.inf:
            best.picks = picks

    def ceiling() -> float:
        """Only a score below this is of interest."""
        return above_all if best.score == np.inf else best.score - _TIE * abs(best.score)

    def raise_bound(bound: float) -> None:
        best.bound = best.score if bound >= ceiling() else max(best.bound, bound)

    offer(best.picks)
    # The bounds on products are tight only near their reference, which tangents find better.
    for _ in range(_TANGENT_ROUNDS if criteria.long_curves else 0):
        linear = tangents(criteria, menu, best.picks)
        dual = best_prices(menu, linear, weights, limits, effort.share(0.15))
        offer(repaired(criteria, menu, dual.picks, weights, dual.prices, effort.share(0.15)))

    alive = np.arange(len(menu))
    for width in _WIDTHS:
        alive = np.union1d(alive, best.picks)
        core = menu.take(alive)
        linear = linear_bounds(criteria, core, np.searchsorted(alive, best.picks))
        dual = best_prices(core, linear, weights, limits, effort.share(0.4))
        offer(alive[repaired(criteria, core, dual.picks, weights, dual.prices, effort.share(0.3))])
        raise_bound(dual.bound)
        if best.is_proved:
            break

        costs = linear.terms @ (weights + dual.prices)
        costs -= core.least(costs)[core.owners]
        kept = np.flatnonzero(dual.bound + costs < ceiling())
        alive = alive[kept]
        linear = LinearBounds(linear.offsets, linear.terms[kept], linear.room)
        beam = _Beam(criteria, dominance, core.take(kept), linear, _fan(dual, target, limits))
        found, lowest_dropped = beam.run(costs[kept], target, ceiling(), width, effort)
        if found is not None:
            offer(alive[found])
        raise_bound(lowest_dropped)
        if best.is_proved or not effort.left or beam.was_narrowed:
            break
    return best


def _fan(dual: Dual, target: int, limits: Indices) -> Floats:
    """Prices around the best ones, which come first, of shape (prices, criteria)."""
    fan = [dual.prices]
    priced = [limit for limit in limits if dual.prices[limit] > 0]
    for factor in _FAN:
        if len(priced) != 1:
            fan.append(factor * dual.prices)
        for limit in priced:
            fan.append(dual.prices.copy())
            fan[-1][limit] *= factor
    return np.array(fan)


class _Beam:
    """One pass of step 3."""

    def __init__(
        self,
        criteria: Criteria,
        dominance: Dominance,
        menu: Menu,
        linear: LinearBounds,
        fan: Floats,
    ) -> None:
        self.was_narrowed = False
        """Whether effort or memory allowed fewer parts than were asked for, and needed."""
        self._criteria = criteria
        self._dominance = dominance
        self._menu = menu
        self._linear = linear
        self._fan = fan

    def run(
        self, costs: Floats, target: int, ceiling: float, width: int, effort: Effort
    ) -> tuple[Indices | None, float]:
        """The best picks found, if any, and the lowest bound of a part that had no room."""
        criteria = self._criteria
        menu = self._menu
        terms = self._linear.terms
        picks = menu.cheapest(costs)
        counts = np.diff(menu.starts, append=len(menu))
        runners_up = costs.copy()
        runners_up[picks] = np.inf
        order = np.argsort(menu.least(runners_up), kind="stable")[: np.count_nonzero(counts > 1)]
        settled = picks[counts == 1]

        room = self._linear.room
        prices = self._fan + np.eye(len(criteria))[target]
        constants = self._linear.offsets[target] - self._fan @ np.where(room < np.inf, room, 0)
        least_priced = np.column_stack([menu.least(terms @ each)[order] for each in prices])
        rest_bounds = constants + sums_after(least_priced)
        rest_room = room - sums_after(menu.least(terms)[order])
        rest_worst = sums_after(-menu.least(-menu.values)[order])[:, criteria.first_columns]
        adds_up = ~np.isin(np.arange(len(criteria)), [target, *criteria.long_curves])
        safe = np.where(adds_up & ~criteria.is_objective, criteria.caps.clip(max=1e300), -np.inf)

        values = menu.values[settled].sum(axis=0)[None]
        totals = terms[settled].sum(axis=0)[None]
        steps = []
        lowest_dropped = np.inf
        options_left = counts[order].sum()
        seconds_to_bound = _SECONDS_PER_PAIR + _SECONDS_PER_PRICE * len(prices)
        for step, child in enumerate(order):
            options = slice(menu.starts[child], menu.starts[child] + counts[child])
            options_left -= counts[child]
            # The best prices alone rule out most pairs, at little cost.
            first_bounds = np.add.outer(terms[options] @ prices[0], totals @ prices[0])
            right, left = np.nonzero(first_bounds < ceiling - rest_bounds[step, 0])
            effort.spend(SECONDS_PER_STEP + len(left) * seconds_to_bound)
            joined = totals[left] + terms[options][right]
            is_open = (joined <= rest_room[step]).all(axis=1)
            is_open &= _bounds(joined, prices, rest_bounds[step]) < ceiling
            pairs = Pairs(values, menu.values[options], left[is_open], right[is_open])
            pairs = self._dominance.survivors(pairs, effort, safe - rest_worst[step])
            totals = totals[pairs.left] + terms[options][pairs.right]

            most = MOST_CELLS // criteria.width
            if options_left:
                # The lists shrink toward the end, so a part of the remaining steps is reckoned.
                seconds_per_pair = seconds_to_bound + self._dominance.seconds_per_pair
                affordable = 2 * effort.left / seconds_per_pair / options_left
                most = max(int(min(most, affordable, MOST_PAIRS / counts[order[step + 1]])), 16)
            if len(pairs) > min(most, width if options_left else most):
                self.was_narrowed |= most < width
                bounds = _bounds(totals, prices, rest_bounds[step])
                ranked = np.argsort(bounds, kind="stable")
                count = min(most, width)
                lowest_dropped = min(lowest_dropped, bounds[ranked[count]])
                pairs = pairs.take(ranked[:count])
                totals = totals[ranked[:count]]
            if not len(pairs):
                return None, lowest_dropped
            values = pairs.values()
            steps.append((pairs.left.astype(np.int32), pairs.right.astype(np.int32)))

        scores = criteria.scores(values)
        feasible = np.flatnonzero((scores <= criteria.caps).all(axis=1))
        if not len(feasible):
            return None, lowest_dropped
        part = feasible[scores[feasible, target].argmin()]
        for child, (lefts, rights) in zip(order[::-1], steps[::-1], strict=True):
            picks[child] = menu.starts[child] + rights[part]
            part = lefts[part]
        return picks, lowest_dropped


def _bounds(totals: Floats, prices: Floats, constants: Floats) -> Floats:
    """The highest bound of each part, over the fan of prices."""
    bounds = np.empty(len(totals))
    size = _CELLS_AT_ONCE // len(prices)
    for start in range(0, len(totals), size):
        rows = slice(start, start + size)
        bounds[rows] = (prices @ totals[rows].T + constants[:, None]).max(axis=0)
    return bounds
