"""Improves one plan by swaps."""

import time

import numpy as np

from ramsopt import Floats, Row, Task
from ramsopt_plugins.swap_search import kernel
from ramsopt_plugins.swap_search.aim import Aim
from ramsopt_plugins.swap_search.rates import PeriodRates

_PENALTIES = (1.5, 8, 1e3)
_BLURS = (3, 1, 0.3, 0)
_STRIDES = 48
_MOST_SWEEPS = 20
_SMALLEST_GAIN = 1e-5


class Descent:
    """Counts its calls in `count`, and returns early once the task's time is up."""

    def __init__(self, rates: PeriodRates, task: Task) -> None:
        self._rates, self._task = rates, task
        periods, units, width = rates.values.shape
        self._values = np.zeros((units, periods + 1, width))
        self._values[:, 1:] = rates.values.swapaxes(0, 1)[rates.order] / rates.quotas[:, None]
        self._shares = np.concatenate([[0], rates.quotas / rates.quotas.sum()])
        self.count = 0

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self._task.deadline

    def __call__(
        self,
        row: Row,
        aim: Aim,
        target: Floats | float = 0,
        pull: Floats | float = 0,
        gentle: bool = False,
    ) -> Row:
        """Swap units for as long as that lowers the cost of `aim`, plus the pull to `target`.

        Swaps stall at the cost's corners: at a limit, and where the spread is 0. So the penalty
        for breaking a limit rises in steps, and a `gentle` descent first blurs the spread.
        """
        rates = self._rates
        table = np.empty((7, 3))
        table[kernel.WEIGHT], table[kernel.LOG] = aim.weights, aim.logs
        # Just inside the limits, so that rounding cannot put a plan outside.
        table[kernel.FLOOR] = aim.floors.clip(max=1e3) + 1e-12
        table[kernel.CEILING] = aim.ceilings.clip(min=-1e3) - 1e-12
        table[kernel.TARGET], table[kernel.PULL] = target, pull
        steepness = (1 + aim.weights @ rates.spans) / rates.spans
        for penalty in _PENALTIES if self._task.goal.limits else _PENALTIES[-1:]:
            table[kernel.PENALTY] = penalty * steepness
            for blur in _BLURS if gentle else (0,):
                row = self._sweeps(row, table, blur * rates.spans[1] / len(row))
            if not self._task.goal.limits or not aim.excess(rates.losses(row)).any():
                break
        self.count += 1
        return row

    def _sweeps(self, start: Row, table: Floats, blur: float) -> Row:
        values, order = self._values, self._rates.order
        plan = start[order].astype(np.intp)
        sums = np.zeros(values.shape[1:])
        np.add.at(sums, plan, values[np.arange(len(plan)), plan])
        state = values, plan, sums, np.linalg.norm(sums[:, 1:], axis=1), self._shares
        for _ in range(_MOST_SWEEPS):
            if self.out_of_time:
                break
            if kernel.sweep(*state, self._strides(), table, float(blur)) < _SMALLEST_GAIN:
                break
        row = np.empty_like(start)
        row[order] = plan
        return row

    def _strides(self) -> Row:
        """Every pair of a small stock; otherwise a sample, with as many near as far."""
        half = len(self._values) // 2
        if half <= _STRIDES:
            return np.arange(half + 1, dtype=np.intp)
        drawn = half ** ((np.arange(_STRIDES) + self._task.rng.random(_STRIDES)) / _STRIDES)
        return np.unique(np.concatenate([[0], drawn]).astype(np.intp))
