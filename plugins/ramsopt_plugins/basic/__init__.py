"""The optimizers `auto`, `exhaustive` and `random`."""

import itertools
import math

import numpy as np

from ramsopt import Batch, Evaluator, Optimizer, Task

__all__ = ["Auto", "Exhaustive", "Random"]

_LARGEST_SPACE = 5_000_000
_LARGEST_TIMED_SPACE = 1000
_CELLS_AT_ONCE = 2**16
_OPENING = 20
_RANDOM_BATCH = 256


class Auto(Optimizer):
    """An exact method where one fits the budget, and otherwise the best search.

    Each installed optimizer rates itself for the study, and the result names the one chosen.
    """

    name = "auto"
    fits = "any problem"

    def resolve(self, task: Task) -> Optimizer:
        chosen: Optimizer = task.registry.preferred("optimizer", task)
        return chosen.resolve(task)

    def ask(self) -> Batch:
        raise TypeError("auto only chooses: ask the optimizer that `resolve` returns.")


class Exhaustive(Optimizer):
    """Evaluates every candidate, which proves the front when the budget lets it finish."""

    name = "exhaustive"
    fits = f"finite spaces of up to {_LARGEST_SPACE:,} candidates"

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if task.space.size == math.inf:
            return "real variables cannot be enumerated"
        if task.space.size > _LARGEST_SPACE:
            return f"it has more candidates than the limit of {_LARGEST_SPACE:,}"
        return None

    @classmethod
    def preference(cls, task: Task) -> float | None:
        affordable = task.budget.evaluations or (task.evaluator or Evaluator).enumerable
        if task.budget.seconds:
            # Cut short by the clock, it would have seen one corner, where a search ranges widely.
            affordable = min(affordable, _LARGEST_TIMED_SPACE)
        return 100 if task.space.size <= affordable else None

    def default_budget(self, task: Task) -> int:
        return int(task.space.size)

    def start(self) -> None:
        self._rows = self.task.space.enumerate()
        self._opened = self.task.space.size <= _OPENING

    def ask(self) -> Batch:
        if not self._opened:
            # Spread out at first, so that one failing corner is not taken for a broken model.
            self._opened = True
            return self.task.sample_unseen(_OPENING)
        rows = itertools.islice(self._rows, _CELLS_AT_ONCE // self.task.space.width + 1)
        return np.array(list(rows), self.task.space.dtype)


class Random(Optimizer):
    """Uniformly random candidates without repeats: the yardstick for any other search."""

    name = "random"
    fits = "any problem"

    def ask(self) -> Batch:
        return self.task.sample_unseen(_RANDOM_BATCH)
