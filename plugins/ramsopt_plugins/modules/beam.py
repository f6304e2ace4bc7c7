"""Merges the children that still have a choice, and drops parts by their bounds.

This is step 3 of `best_design`. A part's bound is the highest, over a fan of prices, of its own
priced terms and the least that the remaining children can add at the same prices.
"""

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.dominance import Dominance, Pairs
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.kettelle import MOST_CELLS, MOST_PAIRS, SECONDS_PER_STEP, sums_after
from ramsopt_plugins.modules.lagrangian import Dual
from ramsopt_plugins.modules.linear_bounds import LinearBounds
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tables import Menu

_FAN = (0, 0.5, 0.85, 0.97, 0.995, 0.9995, 1.0005, 1.005, 1.03, 1.15, 2, 8)
_SECONDS_PER_PAIR = 1.5e-7
_SECONDS_PER_PRICE = 4e-9
_CELLS_AT_ONCE = 2**20
_FEWEST_PARTS = 16


def fan_of_prices(dual: Dual, limits: Indices) -> Floats:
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


class Beam:
    """One pass over the children. `fan` has the shape (prices, criteria)."""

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
                most = max(
                    int(min(most, affordable, MOST_PAIRS / counts[order[step + 1]])), _FEWEST_PARTS
                )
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
