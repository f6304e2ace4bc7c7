"""What a descent or a relaxation minimizes, and the study's own score in that form."""

import math
from dataclasses import dataclass, field

import numpy as np

from ramsopt import Floats, Task
from ramsopt_plugins.swap_search.rates import SIGNS, PeriodRates


@dataclass(frozen=True)
class Aim:
    """The cost `weights @ losses - logs @ log(ceilings - losses)`, for losses within limits."""

    weights: Floats
    floors: Floats
    ceilings: Floats
    logs: Floats = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def of(task: Task, rates: PeriodRates) -> "Aim":
        """The study's constraints, with no weights yet."""
        floors, ceilings = np.full(3, -np.inf), np.full(3, np.inf)
        for limit in task.goal.limits:
            index = rates.names.index(limit.metric)
            ends = ceilings if (limit.side == "max") == (SIGNS[index] > 0) else floors
            ends[index] = SIGNS[index] * limit.loosest
        return Aim(np.zeros(3), floors, ceilings)

    def excess(self, losses: Floats) -> Floats:
        """How far each loss is outside its limits, up to a cap that keeps sums finite."""
        return np.maximum(self.floors - losses, losses - self.ceilings).clip(0, 1e3)

    def cost(self, losses: Floats) -> Floats:
        room = np.where(self.logs > 0, self.ceilings - losses, 1)
        with np.errstate(divide="ignore"):
            return np.asarray(losses @ self.weights - np.log(room.clip(0)) @ self.logs)


class Desirability:
    """The study's score on a front of losses. It falls as the cost of `aim` rises."""

    def __init__(self, task: Task, rates: PeriodRates, front: Floats) -> None:
        columns = [rates.names.index(name) for name in task.goal.objectives]
        scaling = task.goal.scale(front[:, columns])
        self.weights, worst, spans = np.zeros((3, len(rates.names)))
        self.weights[columns] = scaling.weights
        worst[columns] = scaling.worst
        spans[columns] = scaling.worst - scaling.best
        self.tie = scaling.tie
        """Scores this close are equal, to the evaluator's accuracy."""
        limits = Aim.of(task, rates)
        # An objective that is constant on the front counts as 1.
        counted = (spans > 0) & (self.weights > 0)
        self.has_scale = bool(counted.any())
        self._multiplicative = task.goal.combine == "multiplicative"
        weights, spans = self.weights * counted, np.where(counted, spans, 1)
        if self._multiplicative:
            ceilings = np.where(counted, worst, limits.ceilings)
            self.aim = Aim(np.zeros(3), limits.floors, ceilings, weights)
            self._level = -weights @ np.log(spans)
        else:
            self.aim = Aim(weights / spans, limits.floors, limits.ceilings)
            self._level = self.aim.weights @ worst + self.weights @ ~counted

    def score(self, cost: float) -> float:
        return math.exp(self._level - cost) if self._multiplicative else float(self._level - cost)
