"""The capability that `swap-search` and its certificate need of a problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ramsopt import Assignment, Batch, Floats, Row, Task
from ramsopt_plugins.direct import Direct

SIGNS = np.array([-1.0, 1.0, 1.0])
"""These turn the three metrics into losses, where smaller is better."""


@dataclass(frozen=True)
class PeriodRates:
    """An assignment in which each period's rate is the mean of its units' uncertain values."""

    space: Assignment
    values: Floats
    """By period and unit: the value's mean, and then its loadings, the largest first.

    The covariance of two values is the dot product of their loadings.
    """
    order: NDArray[np.intp]
    """The units, with similar ones side by side."""
    names: tuple[str, str, str]
    """The metrics: the mean value of all units used (max), the sample standard deviation of the
    periods' mean rates (min), and the sum of the rates' standard deviations (min)."""

    @cached_property
    def quotas(self) -> Floats:
        return np.array(self.space.quotas, float)

    def moments(self, batch: Batch) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each period's rate, for each row."""
        sums = [(batch == period) @ part for period, part in enumerate(self.values, start=1)]
        rates = np.stack(sums, axis=1) / self.quotas[:, None]
        return rates[..., 0], np.sqrt((rates[..., 1:] ** 2).sum(axis=2))

    def metrics(self, batch: Batch) -> Floats:
        """A column for each of `names`."""
        mean, deviation = self.moments(batch)
        overall = (mean * self.quotas).sum(axis=1) / self.quotas.sum()
        spread = mean.std(axis=1, ddof=min(len(self.quotas) - 1, 1))
        return np.column_stack([overall, spread, deviation.sum(axis=1)])

    def losses(self, plans: Batch | Row) -> Floats:
        """The metrics of one plan or several, turned so that smaller is better."""
        return np.reshape(self.metrics(np.atleast_2d(plans)) * SIGNS, (*plans.shape[:-1], 3))

    def lay_out(self, shares: Floats) -> Row:
        """The plan that spreads the periods along `order` as `Assignment.apportion` does."""
        row = self.space.baseline()
        row[self.order] = self.space.apportion(shares)
        return row

    @cached_property
    def spans(self) -> Floats:
        """Roughly how much each metric varies among plans. Never 0."""
        plans = np.tile(self.lay_out(np.ones((len(self.quotas) + 1, 1))), (3, 1))
        plans[0, self.order] = plans[1, self.order[::-1]] = self.space.baseline()
        metrics = self.metrics(plans)
        return np.asarray(np.maximum(np.ptp(metrics, axis=0), 1e-7 * metrics.max() + 1e-30))


@runtime_checkable
class HasPeriodRates(Protocol):
    def period_rates(self) -> PeriodRates | None:
        """The rates from which `compute` gets its figures, or None if it does not."""


def unfit(task: Task) -> str | None:
    """Why the problem's period rates do not speak for this study, or None when they do."""
    rates = task.problem.period_rates() if isinstance(task.problem, HasPeriodRates) else None
    if rates is None:
        return "it offers no `period_rates`"
    if type(task.evaluator) is not Direct:
        return "it works from the problem's own formula, so it needs the evaluator 'direct'"
    for name in (*task.goal.objectives, *(limit.metric for limit in task.goal.limits)):
        if name not in rates.names:
            return f"the metric {name!r} does not follow from its `period_rates`"
    return None
