"""A bound where a mean of products is far from 1, by branching on the range of each point.

The mean falls short of 1 by s(y) = sum(w * (1 - exp(-y))), where y >= x, and x is a design's values
at the points. For y in a box, prices p on the criteria and rewards r >= 0 on the points give

    least over designs of (p . totals + r . x)  +  least over the box of (p_s s(y) - r . y)

less the priced caps, as a bound on the target. The first term is the problem's `cheapest`. The
second is concave, so it is least at a corner. The prices are the duals of a linear program that
mixes the designs found so far, with the secants of s. The box with the lowest bound is priced
again, or else is cut in two where its secants are worst. Any prices give a true bound.

Falk and Soland (1969), An algorithm for separable nonconvex programming problems.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.oracle import Oracle

_TOLERANCE = 2e-3
_ROUNDING = 1e-10
_MOST_STEPS = 1500
_SECONDS_PER_PROGRAM = 4e-3
_MOST_MIXED = 200
_PENALTY = 1e3
_FIRST_WIDTH = 1.0
_LARGEST_VALUE = 30.0
"""Values are cut to this in the linear program, which only steers the prices."""


@dataclass(order=True)
class _Box:
    bound: float
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)
    mixed: list[Floats] = field(compare=False)
    """The values of the designs that its linear program may mix."""
    is_settled: bool = field(default=False, compare=False)
    """Whether neither prices nor cuts can raise its bound by much."""


class Boxes:
    """Bounds the `target` criterion. The mean of products at `position` is it, or has a limit.

    A design's *figures* are its totals and then its shortfall, each over a unit of its own.
    """

    def __init__(self, oracle: Oracle, target: int, position: int, reference: Floats) -> None:
        criteria = oracle.criteria
        self._oracle = oracle
        self._reference = reference
        self._is_target = target == position
        self._span = criteria.spans[position]
        self._weights = np.exp(criteria.curves[position].log_weights)
        totals = [
            each
            for each in range(len(criteria))
            if each not in criteria.long_curves and (each == target or criteria.caps[each] < np.inf)
        ]
        self._columns = criteria.first_columns[totals]
        sizes = abs(reference[self._columns])
        self._units = np.where(sizes > 0, sizes, 1)
        caps = np.append(criteria.caps[totals] / self._units, -np.expm1(-criteria.caps[position]))
        self._target = [*totals, position].index(target)
        self._limits = np.setdiff1d(np.flatnonzero(np.isfinite(caps)), [self._target])
        self._caps = caps[self._limits]

    def raised(self, known: float, effort: Effort) -> float:
        """A bound on the target's score that is at least the `known` one."""
        if self._is_target:
            bound = -np.expm1(-max(known, 0))
            reached = float(self._shortfalls(self._reference[self._span]).sum())
        else:
            bound = known / self._units[self._target]
            reached = self._reference[self._columns[self._target]] / self._units[self._target]
        # The reference stands for the best design. Nothing is gained by a bound near it.
        enough = reached - self._tolerance_at(reached)
        points = len(self._weights)
        boxes = [_Box(bound, np.zeros(points), np.full(points, np.inf), [self._reference])]
        for _ in range(_MOST_STEPS):
            if boxes[0].bound >= enough or boxes[0].is_settled or not effort.left:
                break
            for box in self._step(heapq.heappop(boxes), effort):
                heapq.heappush(boxes, box)
        bound = min(boxes[0].bound, enough) - _ROUNDING
        score = -np.log1p(-bound) if self._is_target else bound * self._units[self._target]
        return max(float(score), known)

    def _tolerance_at(self, figure: float) -> float:
        return _TOLERANCE * (1 - figure if self._is_target else 1)

    def _shortfalls(self, values: Floats) -> Floats:
        return np.asarray(self._weights * -np.expm1(-values))

    def _step(self, box: _Box, effort: Effort) -> list[_Box]:
        """Raise the box's bound, and cut it in two if better prices would add little."""
        effort.spend(_SECONDS_PER_PROGRAM)
        at_low = self._shortfalls(box.low)
        at_high = self._shortfalls(box.high)
        slopes = (at_high - at_low) / (box.high - box.low)
        solution = self._mix(box, slopes, float(at_low.sum() - slopes @ box.low))
        if solution is None:
            return [box]
        prices, rewards, highest, mixed = solution

        column_prices = np.zeros(len(self._reference))
        column_prices[self._columns] = prices[:-1] / self._units
        column_prices[self._span] = rewards
        values, _ = self._oracle.ask(column_prices, effort)
        corners = np.minimum(
            prices[-1] * at_low - rewards * box.low,
            prices[-1] * at_high - rewards * np.where(rewards > 0, box.high, 0),
        )
        bound = float(column_prices @ values + corners.sum() - prices[self._limits] @ self._caps)
        box = _Box(max(box.bound, bound), box.low, box.high, [*box.mixed, values][-_MOST_MIXED:])

        inside = mixed.clip(box.low, box.high)
        errors = self._shortfalls(inside) - at_low - slopes * (inside - box.low)
        left_to_prices = highest - box.bound
        left_to_cuts = max(prices[-1], 1) * errors.sum()
        box.is_settled = left_to_prices + left_to_cuts <= self._tolerance_at(box.bound)
        if box.is_settled or left_to_prices >= left_to_cuts / 2:
            return [box]
        point = int(errors.argmax())
        is_cut = np.arange(len(errors)) == point
        cut = min((box.low[point] + box.high[point]) / 2, box.low[point] + _FIRST_WIDTH)
        return [
            _Box(box.bound, box.low, np.where(is_cut, cut, box.high), box.mixed),
            _Box(box.bound, np.where(is_cut, cut, box.low), box.high, box.mixed),
        ]

    def _mix(
        self, box: _Box, slopes: Floats, offset: float
    ) -> tuple[Floats, Floats, float, Floats] | None:
        """The figures' prices, the rewards, the least target, and the best mix's x."""
        from scipy.optimize import linprog

        designs = np.array(box.mixed).T
        count = designs.shape[1]
        points = len(slopes)
        at_points = np.minimum(designs[self._span], _LARGEST_VALUE)
        # The unknowns are each design's share, then y, then the excess over each row's cap.
        figures = np.zeros((len(self._columns) + 1, count + points))
        figures[:-1, :count] = designs[self._columns] / self._units[:, None]
        figures[-1] = np.append(np.full(count, offset), slopes)
        rows = np.vstack([figures[self._limits], np.hstack([at_points, -np.eye(points)])])
        solution = linprog(
            np.append(figures[self._target], np.full(len(rows), _PENALTY)),
            A_ub=np.hstack([rows, -np.eye(len(rows))]),
            b_ub=np.append(self._caps, np.zeros(points)),
            A_eq=[np.arange(count + points + len(rows)) < count],
            b_eq=[1],
            bounds=np.column_stack(
                [
                    np.concatenate([np.zeros(count), box.low, np.zeros(len(rows))]),
                    np.concatenate([np.full(count, np.inf), box.high, np.full(len(rows), np.inf)]),
                ]
            ),
            options={"presolve": False},
        )
        if not solution.success:
            return None
        duals = np.maximum(-solution.ineqlin.marginals, 0)
        prices = np.eye(len(figures))[self._target]
        prices[self._limits] = duals[:-points]
        rewards = np.where(box.high < np.inf, duals[-points:], 0)
        return prices, rewards, float(solution.fun), at_points @ solution.x[:count]
