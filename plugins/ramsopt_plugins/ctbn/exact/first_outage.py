"""The time at which the first of n new copies goes down. No queue can matter before that.

With S for the survival function of one life, the probability that all are still up is S(t)^n. If
they are replaced at the age a, that is an outage, unless it takes no time. In that case

    P(all up until k a + x) = (S(a)^k S(x))^n,      for 0 <= x < a.
"""

import math

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.one_copy import scaled_times
from ramsopt_plugins.ctbn.model.support import CopyFigures

_UNDERFLOW_EXPONENT = 50
_MOST_BREAKS = 10_000
"""With more cycles than this, the survival function hardly bends at the end of one."""


class FirstOutage:
    """`speed` is the product of the constant factors on the copies' ageing.

    Attributes
    ----------
    rate : float
        About the fastest rate at which the probabilities change.
    settling_time : float
        A time after which they no longer change.
    breaks : list of float
        The times at which they may jump or bend.
    """

    def __init__(self, figures: CopyFigures, speed: float) -> None:
        self._figures = figures
        self._life = figures.smooth_life
        self._failure_rate = figures.failure_rate * speed
        self.rate = self._failure_rate * figures.quantity
        self.breaks: list[float] = []
        self.settling_time = self._life._reach / self._failure_rate if self.rate else 0.0
        self._per_cycle = 0.0
        if figures.preventive_time:
            self.settling_time = figures.replace_at
            self.breaks = [figures.replace_at]
        elif figures.is_replaced and self.rate:
            self._per_cycle = float(self._log_survival(np.array(figures.replace_at)))
            cycles = _UNDERFLOW_EXPONENT / max(-self._per_cycle, 1e-300) + 1
            self.settling_time = cycles * figures.replace_at
            ends = np.arange(1, min(cycles, _MOST_BREAKS))
            self.breaks = (figures.replace_at * ends).tolist()

    def probabilities(self, times: Floats) -> Floats:
        """That no copy has been down by each time, and that one has: the shape (times, 2)."""
        figures = self._figures
        if figures.preventive_time:
            log_survival = np.where(times < figures.replace_at, self._log_survival(times), -np.inf)
        elif self._per_cycle:
            cycles, ages = np.divmod(np.minimum(times, self.settling_time), figures.replace_at)
            log_survival = cycles * self._per_cycle + self._log_survival(ages)
            log_survival[times == math.inf] = -np.inf
        else:
            log_survival = self._log_survival(np.fmod(np.minimum(times, 1e308), figures.replace_at))
        return np.column_stack([np.exp(log_survival), 0 - np.expm1(log_survival)])

    def _log_survival(self, ages: Floats) -> Floats:
        """Of all the copies. It is finite, so that no cycles times it are 0."""
        with np.errstate(divide="ignore", over="ignore"):
            scaled_ages = scaled_times(self._failure_rate, ages)
            failed = self._life._cdf(scaled_ages)
            of_one = np.where(
                failed < 0.5, np.log1p(-failed), np.log(self._life._survival(scaled_ages))
            )
        return np.asarray(self._figures.quantity * np.maximum(of_one, -1e100))
