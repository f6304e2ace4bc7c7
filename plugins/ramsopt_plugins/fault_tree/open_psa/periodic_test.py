"""The probability that a part with hidden failures and periodic tests is down.

The first test is at the time theta, and the others follow every tau. The part is in one of three
states: up, failed unseen, or under repair. With the matrix T(x) for the first x of a test, and B(x)
for a time x between tests, its distribution at the start of the test number n is

    start * B(theta) * (T(pi) * B(tau - pi))^n,      where pi is the length of a test.

Each matrix has the shape (times, 3, 3), with a row for each state before.
"""

from dataclasses import dataclass

import numpy as np

from ramsopt import Floats

_UP = 0
_FAILED = 1
_REPAIR = 2
_ROUNDING = 1e-11
"""A time this close to a test, as a share of the interval, is that of the test."""


@dataclass(frozen=True)
class PeriodicTest:
    """The fields are the arguments of the standard's longest form, in its order."""

    rate: float
    rate_in_test: float
    repair_rate: float
    interval: float
    first_test: float
    failure_at_test: float = 0.0
    duration: float = 0.0
    is_available_in_test: float = 1.0
    detection: float = 1.0
    bad_restart: float = 0.0

    def with_instant_repair(self, times: Floats) -> Floats:
        """Each test makes the part new. At the instant of a test, it has not yet done so."""
        since_first = times - self.first_test
        cycles = np.ceil(since_first / self.interval - _ROUNDING) - 1
        age = np.where(cycles < 0, times, since_first - cycles * self.interval)
        return -np.expm1(-self.rate * age)

    def with_repair_time(self, times: Floats) -> Floats:
        since_first = np.maximum(np.ravel(times) - self.first_test, 0)
        cycles = np.floor(since_first / self.interval + _ROUNDING)
        phase = np.maximum(since_first - cycles * self.interval, 0)
        at_test = self._at_tests(cycles)
        in_test = np.minimum(phase, self.duration)
        test = self._test(in_test)
        now = (at_test[:, None] @ test @ self._between(phase - in_test))[:, 0]
        down = now[:, _FAILED] + now[:, _REPAIR]
        if not self.is_available_in_test:
            down += (phase <= self.duration) * at_test[:, _UP] * test[:, _UP, _UP]
        untested = -np.expm1(-self.rate * times)
        return np.where(times <= self.first_test, untested, down.clip(0, 1).reshape(times.shape))

    def _at_tests(self, cycles: Floats) -> Floats:
        """The distribution after each number of whole cycles, by repeated squaring."""
        first, rest = self._between(np.array([self.first_test, self.interval - self.duration]))
        power = self._test(np.array([self.duration]))[0] @ rest
        distributions = np.tile(first[_UP], (len(cycles), 1))
        while (cycles >= 1).any():
            cycles, is_odd = np.divmod(cycles, 2)
            distributions = np.where(is_odd[:, None], distributions @ power, distributions)
            power = power @ power
        return distributions

    def _between(self, times: Floats) -> Floats:
        from scipy.special import exprel

        matrix = np.zeros((len(times), 3, 3))
        matrix[:, _UP, _UP] = np.exp(-self.rate * times)
        matrix[:, _UP, _FAILED] = -np.expm1(-self.rate * times)
        matrix[:, _FAILED, _FAILED] = 1
        # The repair has ended, and no new failure has followed.
        slower, faster = sorted([self.rate, self.repair_rate])
        overlap = times * np.exp(-slower * times) * exprel((slower - faster) * times)
        restored = (1 - self.bad_restart) * self.repair_rate * overlap
        matrix[:, _REPAIR, _UP] = restored
        matrix[:, _REPAIR, _FAILED] = -np.expm1(-self.repair_rate * times) - restored
        matrix[:, _REPAIR, _REPAIR] = np.exp(-self.repair_rate * times)
        return matrix

    def _test(self, times: Floats) -> Floats:
        """A part under repair is not tested. Any other goes to repair if it is found down."""
        matrix = self._between(times)
        starts = 1 - self.failure_at_test
        failed = self.failure_at_test - starts * np.expm1(-self.rate_in_test * times)
        outcomes = [1 - self.detection, self.detection]
        matrix[:, _UP, _UP] = starts * np.exp(-self.rate_in_test * times)
        matrix[:, _UP, _FAILED:] = np.outer(failed, outcomes)
        matrix[:, _FAILED, _FAILED:] = outcomes
        return matrix
