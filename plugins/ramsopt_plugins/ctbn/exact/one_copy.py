"""The state through time of one copy that nothing else influences.

Three cases have closed forms. `renewal` solves the others.
"""

import math
from typing import Protocol

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.support import CopyFigures


class OneCopy(Protocol):
    """A solution up to a horizon.

    Attributes
    ----------
    is_rough : bool
        Whether it is only as smooth and as accurate as the renewal equation's lattice.
    rate : float
        The fastest rate at which the probabilities change, apart from their jumps.
    breaks : ndarray
        The times of the jumps.
    counts : dict of str to float
        The expected "failures", "repairs" and "replacements", as far as they can happen.
    """

    is_rough: bool
    rate: float
    breaks: Floats
    counts: dict[str, float]

    nbytes: int

    def phases(self, times: Floats) -> Floats:
        """That it is up, has failed, and is in planned work, in the shape (times, 3)."""

    def flows(self, times: Floats) -> Floats:
        """How often it fails and is repaired, in the shape (times, 2). Not with planned work."""


def solve_one_copy(name: str, figures: CopyFigures, speed: float, horizon: float) -> OneCopy:
    """`speed` is the product of the constant factors on the copy's ageing."""
    failure_rate = figures.failure_rate * speed
    if figures.is_exponential:
        return _TwoState(figures, failure_rate, horizon)
    if figures.never_returns:
        return _Unrepaired(figures, failure_rate, horizon)
    if horizon in (0, math.inf):
        return _Ends(figures, failure_rate)
    from ramsopt_plugins.ctbn.exact.renewal import Renewal

    return Renewal(name, figures, failure_rate, horizon)


def scaled_times(rate: float, times: Floats) -> Floats:
    """Return `rate` * `times`, where a rate of 0 gives 0 even at an infinite time."""
    return rate * times if rate else np.zeros(np.shape(times))


class _ClosedForm:
    is_rough = False
    nbytes = 0
    breaks: Floats = np.zeros(0)

    @staticmethod
    def _columns(up: Floats, down: Floats) -> Floats:
        phases = np.zeros((len(up), 3))
        phases[:, 0] = up
        phases[:, 1] = down
        return phases


class _TwoState(_ClosedForm):
    """With the rates f and r, the start is forgotten at the rate f + r."""

    def __init__(self, figures: CopyFigures, failure_rate: float, horizon: float) -> None:
        self._rates = np.array([failure_rate, figures.repair_rate])
        self._down_at_start = figures.initially_down
        self.rate = failure_rate + figures.repair_rate
        self._steady_up = figures.repair_rate / (self.rate or 1)
        self._steady_down = failure_rate / (self.rate or 1)
        self.counts = {}
        if horizon < math.inf:
            time_remembered, time_forgotten = _decay_integrals(self.rate, horizon)
            time_up = (1 - self._down_at_start) * time_remembered + self._steady_up * time_forgotten
            time_down = self._down_at_start * time_remembered + self._steady_down * time_forgotten
            self.counts["failures"] = failure_rate * time_up
            self.counts["repairs"] = figures.repair_rate * time_down

    def phases(self, times: Floats) -> Floats:
        exponents = -scaled_times(self.rate, times)
        remembered = np.exp(exponents)
        forgotten = -np.expm1(exponents)
        up = (1 - self._down_at_start) * remembered + self._steady_up * forgotten
        down = self._down_at_start * remembered + self._steady_down * forgotten
        return self._columns(up, down)

    def flows(self, times: Floats) -> Floats:
        return np.asarray(self.phases(times)[:, :2] * self._rates)


def _decay_integrals(rate: float, end: float) -> tuple[float, float]:
    """The integrals of exp(-rate t) and of 1 - exp(-rate t), from 0 to `end`."""
    exponent = rate * end
    if exponent < 1e-3:  # The difference below would lose digits.
        series = 1 - exponent / 3 * (1 - exponent / 4 * (1 - exponent / 5))
        forgotten = end * exponent / 2 * series
        return end - forgotten, forgotten
    remembered = -math.expm1(-exponent) / rate
    return remembered, end - remembered


class _Unrepaired(_ClosedForm):
    """It is down once its life has ended."""

    def __init__(self, figures: CopyFigures, failure_rate: float, horizon: float) -> None:
        self._life = figures.smooth_life
        self._down_at_start = figures.initially_down
        self.rate = failure_rate
        self.counts = {"failures": float(self._failed(np.array(horizon)))}

    def _failed(self, times: Floats) -> Floats:
        return (1 - self._down_at_start) * self._life._cdf(scaled_times(self.rate, times))

    def phases(self, times: Floats) -> Floats:
        up = (1 - self._down_at_start) * self._life._survival(scaled_times(self.rate, times))
        return self._columns(up, self._down_at_start + self._failed(times))

    def flows(self, times: Floats) -> Floats:
        density = self.rate * self._life._density(scaled_times(self.rate, times))
        return np.column_stack([(1 - self._down_at_start) * density, np.zeros(len(times))])


class _Ends(_ClosedForm):
    """A renewal process of which only the start and the long run are asked."""

    rate = 1.0  # Any rate above 0 says that the probabilities change.

    def __init__(self, figures: CopyFigures, failure_rate: float) -> None:
        durations = _durations_in_a_cycle(figures, failure_rate)
        self._long_run = durations / durations.sum()
        self.counts = dict.fromkeys(["failures", "repairs", "replacements"], 0.0)

    def phases(self, times: Floats) -> Floats:
        return np.where(times[:, None] > 0, self._long_run, [1.0, 0, 0])

    def flows(self, times: Floats) -> Floats:
        return np.zeros((len(times), 2))


def _durations_in_a_cycle(figures: CopyFigures, failure_rate: float) -> Floats:
    """The mean time in each phase from one new copy to the next, or a multiple of these."""
    if not failure_rate:
        age = figures.replace_at if figures.is_replaced else 1.0
        return np.array([age, 0, figures.preventive_time])
    if not figures.repair_rate:
        return np.array([0, 1.0, 0])
    life = figures.smooth_life
    last_age = np.array(figures.replace_at * failure_rate)
    survival = life._survival(last_age)
    up = life._partial_moment(last_age, 1) / failure_rate
    if figures.is_replaced:
        up += survival * figures.replace_at
    repair = life._cdf(last_age) / figures.repair_rate
    return np.array([up, repair, survival * figures.preventive_time])
