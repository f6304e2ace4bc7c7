"""The laws of a time that is not exponential.

Each law has the mean 1, so it says only how the time is spread. A rate r turns a draw X into the
time X / r. While a factor multiplies the rate, the clock runs that many times as fast (the
accelerated failure time model).

The methods take and return arrays of one shape. Only the solvers call them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np

from ramsopt import Floats, InputError

_SHAPES = (0.05, 1000)
_LARGEST_SIGMA = 10
_NEGLIGIBLE_EXPONENT = 45
"""A probability of exp(-45) is lost in rounding."""


@dataclass(frozen=True)
class Weibull:
    """The Weibull law. A shape above 1 is wear-out, and 1 is the exponential law.

    Attributes
    ----------
    shape : float
        From 0.05 to 1,000.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Weibull
    >>> round(Weibull(2).scale, 4)
    1.1284
    """

    shape: float

    def __post_init__(self) -> None:
        lowest, highest = _SHAPES
        if not isinstance(self.shape, Real) or not lowest <= float(self.shape) <= highest:
            raise InputError(
                f"A Weibull shape must be from {lowest:g} to {highest:,}, not {self.shape!r}."
            )

    @property
    def scale(self) -> float:
        """The characteristic life, as a multiple of the mean."""
        return 1 / math.gamma(1 + 1 / self.shape)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray((times / self.scale) ** self.shape)

    def _cdf(self, times: Floats) -> Floats:
        return -np.expm1(-self._cumulative_hazard(times))

    def _survival(self, times: Floats) -> Floats:
        return np.exp(-self._cumulative_hazard(times))

    def _density(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            hazard = self.shape * self._cumulative_hazard(times) / times
            return np.nan_to_num(hazard * self._survival(times))

    def _partial_moment(self, times: Floats, order: int) -> Floats:
        """E[X^order; X <= time]."""
        from scipy.special import gammainc

        exponent = 1 + order / self.shape
        moment = self.scale**order * math.gamma(exponent)
        return np.asarray(moment * gammainc(exponent, self._cumulative_hazard(times)))

    @property
    def _reach(self) -> float:
        """A time beyond which neither probability nor mean is left."""
        return float(self.scale * (_NEGLIGIBLE_EXPONENT + 3 / self.shape) ** (1 / self.shape))


@dataclass(frozen=True)
class Lognormal:
    """The lognormal law, which is usual for the time of a repair.

    Attributes
    ----------
    sigma : float
        The standard deviation of the time's logarithm. It is above 0, and at most 10.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Copies, Lognormal
    >>> pump = Copies("pump", failure_rate=1 / 2000, repair_rate=1 / 40, repair=Lognormal(0.8))
    """

    sigma: float

    def __post_init__(self) -> None:
        if not isinstance(self.sigma, Real) or not 0 < float(self.sigma) <= _LARGEST_SIGMA:
            raise InputError(
                f"A lognormal sigma must be above 0 and at most {_LARGEST_SIGMA}, "
                f"not {self.sigma!r}."
            )

    def _score(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(times) / self.sigma + self.sigma / 2)

    def _cdf(self, times: Floats) -> Floats:
        return _normal_cdf(self._score(times))

    def _survival(self, times: Floats) -> Floats:
        return _normal_cdf(-self._score(times))

    def _density(self, times: Floats) -> Floats:
        bell = np.exp(-(self._score(times) ** 2) / 2)
        with np.errstate(all="ignore"):
            return np.nan_to_num(bell / (times * self.sigma * math.sqrt(2 * math.pi)))

    def _partial_moment(self, times: Floats, order: int) -> Floats:
        moment = math.exp(order * (order - 1) * self.sigma**2 / 2)
        return moment * _normal_cdf(self._score(times) - order * self.sigma)

    @property
    def _reach(self) -> float:
        return math.exp(self.sigma * (math.sqrt(2 * _NEGLIGIBLE_EXPONENT) + self.sigma / 2))


@dataclass(frozen=True)
class Fixed:
    """A time that is always its mean.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Fixed, Transition
    >>> overhaul = Transition("in works", "up", 1 / 48, law=Fixed())
    """

    def _cdf(self, times: Floats) -> Floats:
        return (times >= 1).astype(float)

    def _survival(self, times: Floats) -> Floats:
        return (times < 1).astype(float)

    def _partial_moment(self, times: Floats, order: int) -> Floats:
        return self._cdf(times)

    @property
    def _reach(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Quantiles:
    """Any law, from its quantiles at equal steps of probability. It is uniform between them.

    A model with this law is always simulated.

    Attributes
    ----------
    values : sequence of float
        Two or more times that do not fall, from the shortest possible to the longest. Only their
        ratios matter, because the rate sets the mean.

    Examples
    --------
    Half of these repairs take 1 to 2 hours, and half 2 to 9.

    >>> from ramsopt_plugins.ctbn import Quantiles, Transition
    >>> law = Quantiles([1, 2, 9])
    >>> repair = Transition("down", "up", 1 / law.mean, law=law)
    >>> law.mean
    3.5
    """

    values: Sequence[float]

    def __post_init__(self) -> None:
        try:
            values = np.array(self.values, float)
        except (TypeError, ValueError):
            values = np.empty(0)  # The check below refuses it.
        is_list = values.ndim == 1 and len(values) >= 2 and np.isfinite(values).all()
        if not (is_list and values[0] >= 0 and values[-1] > 0 and (np.diff(values) >= 0).all()):
            raise InputError(
                "Quantiles must be two or more finite times from 0 up, in rising order, "
                "and not all 0."
            )
        object.__setattr__(self, "values", tuple(values.tolist()))

    @property
    def mean(self) -> float:
        """The mean time, in the unit of `values`."""
        return float(np.trapezoid(self.values)) / (len(self.values) - 1)


Law: TypeAlias = Weibull | Lognormal | Fixed | Quantiles
"""How a time is spread. None, where a law may be given, stands for the exponential law."""

AnalyticLaw: TypeAlias = Weibull | Lognormal | Fixed
"""The laws that the exact solver takes."""

EXPONENTIAL = Weibull(1)


def checked_law(law: object, where: str) -> Law | None:
    """Return the law, or None if it is exponential. An error starts with `where`."""
    if law is None or law == EXPONENTIAL:
        return None
    if not isinstance(law, Law):
        raise InputError(f"{where} must be Weibull, Lognormal, Fixed or Quantiles, not {law!r}.")
    return law


def _normal_cdf(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(scores))
