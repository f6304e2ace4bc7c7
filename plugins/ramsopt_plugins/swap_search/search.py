"""Chooses what each descent aims for, and keeps the plans that add to the front."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import moocore
import numpy as np

from ramsopt import Floats, Row, Task
from ramsopt_plugins.swap_search.aim import Aim, Desirability
from ramsopt_plugins.swap_search.descent import Descent
from ramsopt_plugins.swap_search.holes import find_holes
from ramsopt_plugins.swap_search.rates import PeriodRates
from ramsopt_plugins.swap_search.relaxation import MOST_PERIODS, Relaxation

_TIE_BREAK = 1e-4
"""The weight of an objective that is not aimed for, so that no plan is needlessly poor in it."""
_MOST_AIMED = 360
"""Further plans come from exploring, which costs less."""
_LAST_PLANS = 3
"""Kept back for the study's own weights."""
_RELAXED_WORK = 2e9
_HOLES_AT_ONCE = 25
_EXPLORING_ROUNDS, _EXPLORING_CELLS = 50, 100_000


class Search:
    """`plans` yields plans that no earlier one dominates, and aims to stop at `most`."""

    def __init__(self, rates: PeriodRates, task: Task, most: int) -> None:
        self._rates, self._task, self._left = rates, task, most
        self._objectives = np.array([name in task.goal.objectives for name in rates.names])
        self._limits = Aim.of(task, rates)
        self.descend, self.relaxations = Descent(rates, task), 0
        periods, units, _ = rates.values.shape
        groups = max(200, 10 * periods, min(units // 10, 500))
        self._relaxation = Relaxation(rates, groups) if periods <= MOST_PERIODS else None
        self._rows: list[Row] = []
        self._front, self._violation = np.empty((0, 3)), np.inf
        for row in task.history.candidates:
            self._admit(row)

    def plans(self) -> Iterator[Row]:
        corners = np.eye(3)[self._objectives]
        if self._task.deadline < np.inf:
            # Compiling the swaps, or making them, could take all of the time.
            for corner in corners:
                yield from self._offer(self._relaxed(self._weighted(corner), 1e-3))
            yield from self._offer(self._relaxed(self._own_aim(), 1e-3))
        ends = [self._solve(self._weighted(corner)) for corner in corners]
        ends = [row for row in ends if self._admit(row)]
        self._left -= len(ends)
        # The study's own weights go first, in case the budget is tiny.
        yield from self._offer(self._solve(self._own_aim()))
        yield from ends
        if len(corners) > 1:
            spare = max(self._left - _MOST_AIMED, 0) + _LAST_PLANS
            yield from self._until(spare, self._weigh(corners, (self._left - spare) * 3 // 4))
            yield from self._until(spare, self._fill(3 * (self._left - spare)))
            yield from self._until(_LAST_PLANS, self._explore())
            # The front has grown, and with it the scale of the study's weights.
            yield from self._offer(self._solve(self._own_aim()))
        yield from self._offer(self._polish(self._own_aim()))

    def _until(self, spare: int, rows: Iterator[Row]) -> Iterator[Row]:
        while self._left > spare and not self.descend.out_of_time:
            if (row := next(rows, None)) is None:
                return
            yield from self._offer(row)

    def _weigh(self, corners: Floats, count: int) -> Iterator[Row]:
        """A plan for each weighting: the first from the relaxation, the rest from the best yet."""
        relaxation, relaxed = self._relaxation, 0.0
        if relaxation:
            # The larger the stock, the more swaps it takes to get from one plan to the next.
            relaxed = min(_RELAXED_WORK / relaxation.work, max(12, self._task.space.width / 20))
        for index, weights in zip(range(count), _weightings(corners, self._task.rng), strict=False):
            aim = self._weighted(weights)
            start = self._relaxed(aim, 1e-3) if index < relaxed else self._best(aim)
            yield self.descend(start, aim)

    def _fill(self, count: int) -> Iterator[Row]:
        """Descend from the nearest plan towards a target just beyond each hole in the front."""
        used, tried = self._objectives, np.empty((0, 3))
        for _ in range(count // _HOLES_AT_ONCE + 1):
            best, spans, rows = self._front.min(axis=0), self._spans(), self._rows
            front, reached = (((each - best) / spans)[:, used] for each in (self._front, tried))
            aim = self._weighted(used / 30)
            for point, width in find_holes(front, reached, _HOLES_AT_ONCE, self._task.rng):
                hole = best.copy()
                hole[used] += point * spans[used]
                tried = np.vstack([tried, hole])
                start = rows[((front - point) ** 2).sum(axis=1).argmin()]
                yield self.descend(start, aim, hole - width / 2 * spans, 7 * used / spans)

    def _explore(self) -> Iterator[Row]:
        """Breed from the front, to find the dents that it has for a small stock."""
        space, rng = self._task.space, self._task.rng
        rows, losses = np.array(self._rows), self._front
        count = min(_EXPLORING_CELLS // space.width + 2, 10 * len(rows) + 100)
        for _ in range(0 if self._violation else _EXPLORING_ROUNDS):
            if self.descend.out_of_time:
                break
            children, half = rows[rng.integers(len(rows), size=count)], count // 2
            mates = rows[rng.integers(len(rows), size=half)]
            children[:half] = space.crossover(children[:half], mates, rng)
            children[half // 2 :] = space.mutate(children[half // 2 :], rng)
            rows = np.vstack([rows, children])
            losses = np.vstack([losses, self._rates.losses(children)])
            kept = np.flatnonzero(~self._limits.excess(losses).any(axis=1))
            kept = kept[moocore.is_nondominated(losses[kept][:, self._objectives])]
            rows, losses = rows[kept], losses[kept]
        yield from rng.permutation(rows)

    def _polish(self, aim: Aim) -> Row:
        """Shake the best plan and descend again, which matters most for a small stock."""

        def rank(row: Row) -> tuple[float, float]:
            losses = self._rates.losses(row)
            return self._excess(losses), float(aim.cost(losses))

        best = self._best(aim)
        for _ in range(min(60, 6000 // len(best))):
            row = best
            for _ in range(3):
                row = self._task.space.mutate(row[None], self._task.rng)[0]
            best = min(best, self.descend(row, aim), key=rank)
        return best

    def _solve(self, aim: Aim) -> Row:
        return self.descend(self._relaxed(aim, 1e-6), aim, gentle=True)

    def _relaxed(self, aim: Aim, tolerance: float) -> Row:
        if self._relaxation is None or self.descend.out_of_time:
            return self._best(aim)
        self.relaxations += 1
        return self._relaxation.solve(aim, tolerance).plan

    def _best(self, aim: Aim) -> Row:
        if not self._rows:
            return self._task.space.baseline()
        return self._rows[aim.cost(self._front).argmin()]

    def _spans(self) -> Floats:
        spans = np.ptp(self._front, axis=0) if self._rows else np.zeros(3)
        return np.where(spans > 1e-6 * self._rates.spans, spans, self._rates.spans)

    def _weighted(self, weights: Floats) -> Aim:
        slopes = np.maximum(weights, _TIE_BREAK * self._objectives) / self._spans()
        return replace(self._limits, weights=slopes)

    def _own_aim(self) -> Aim:
        desirability = Desirability(self._task, self._rates, self._front)
        if desirability.has_scale and not self._violation:
            return desirability.aim
        return self._weighted(desirability.weights)

    def _excess(self, losses: Floats) -> float:
        return float((self._limits.excess(losses) / self._rates.spans).sum())

    def _admit(self, row: Row) -> bool:
        """Add a plan to the front if it belongs. While none is feasible, the nearest do."""
        losses = self._rates.losses(row)
        violation = self._excess(losses)
        differences = (self._front - losses)[:, self._objectives]
        level = violation == self._violation
        if violation > self._violation or (level and (differences <= 0).all(axis=1).any()):
            return False
        kept = (differences < 0).any(axis=1) & level
        self._rows = [*itertools.compress(self._rows, kept.flat), row]
        self._front, self._violation = np.vstack([self._front[kept], losses]), violation
        return True

    def _offer(self, row: Row) -> Iterator[Row]:
        if self._admit(row):
            self._left -= 1
            yield row


def _weightings(corners: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Ever finer grids between the corners, each in random order and without the earlier points."""
    for level in itertools.count(1):
        steps = 2**level
        parts = np.indices([steps + 1] * (len(corners) - 1)).reshape(len(corners) - 1, -1).T
        parts = np.column_stack([parts, steps - parts.sum(axis=1)])
        new = (parts[:, -1] >= 0) & (parts % 2).any(axis=1)
        yield from rng.permutation(parts[new]) @ corners / steps
