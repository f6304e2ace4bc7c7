"""The law of one uncertain figure: lognormal or uniform.

With z the standard normal quantile, a figure with a median m and an error factor f has

    quantile(p) = m * f ** (z(p) / z(0.95)).
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ramsopt.errors import InputError
from ramsopt.spaces import Floats

Z_95 = 1.6448536269514722
"""The 95% point of the standard normal law."""


@dataclass(frozen=True, kw_only=True)
class Spread:
    """How uncertain a figure is. Give `median` and `factor`, or else `low` and `high`.

    Parameters
    ----------
    median : float
        Of a lognormal law. For a uniform law it is worked out.
    factor : float, optional
        The error factor of a lognormal law: its 95% point divided by its median.
    low, high : float, optional
        The ends of a uniform law.

    Raises
    ------
    InputError
        If the parameters give neither law.

    Examples
    --------
    >>> from ramsopt import Spread
    >>> Spread(median=2000, factor=3).quantile([0.05, 0.5, 0.95]).round()
    array([ 667., 2000., 6000.])
    >>> Spread(low=1, high=3).median
    2.0
    """

    median: float = math.nan
    factor: float | None = None
    low: float | None = None
    high: float | None = None
    _is_inverted: bool = field(default=False, repr=False)
    """Whether it is the inverse of the figure that is uniform, from 1 / high to 1 / low."""

    def __post_init__(self) -> None:
        if self.factor is None:
            if self.low is None or self.high is None or not self.low < self.high:
                raise InputError("Give a median and a factor, or else low and a larger high.")
            object.__setattr__(self, "median", float(self.quantile(0.5)))
        elif self.low is not None or self.high is not None:
            raise InputError("Give a median and a factor, or low and high, but not both.")
        elif not (self.factor > 1 and 0 < abs(self.median) < math.inf):
            raise InputError("A factor must be above 1, and needs a median other than 0.")

    def quantile(self, probability: ArrayLike) -> Floats:
        """Give the values that the figure stays below with these probabilities.

        Parameters
        ----------
        probability : array_like
            Each between 0 and 1.

        Returns
        -------
        ndarray
            Of the same shape.
        """
        from scipy.special import ndtri

        probability = np.asarray(probability, float)
        if self.factor is not None:
            exponent = math.copysign(1, self.median) * ndtri(probability) / Z_95
            return np.asarray(self.median * self.factor**exponent)
        low, high = self._ends
        if self._is_inverted:
            return np.asarray(1 / (1 / low + probability * (1 / high - 1 / low)))
        return np.asarray(low + probability * (high - low))

    def log_density(self, value: ArrayLike) -> Floats:
        """Give the logarithm of the probability density.

        Parameters
        ----------
        value : array_like
            Values of the figure.

        Returns
        -------
        ndarray
            Of the same shape. It is minus infinity where the figure cannot lie.
        """
        value = np.asarray(value, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.factor is not None:
                sigma = math.log(self.factor) / Z_95
                score = np.log(value / self.median) / sigma
                density = -(score**2) / 2 - np.log(abs(value) * sigma * math.sqrt(2 * math.pi))
                return np.where(value / self.median > 0, density, -np.inf)
            low, high = self._ends
            if self._is_inverted:
                density = -2 * np.log(value) - math.log(1 / low - 1 / high)
            else:
                density = -math.log(high - low)
            return np.where((low <= value) & (value <= high), density, -np.inf)

    @property
    def _ends(self) -> tuple[float, float]:
        assert self.low is not None
        assert self.high is not None
        return self.low, self.high


def inverse_of(spread: Spread) -> Spread:
    """The law of 1 / figure, such as that of a rate where `spread` is of its mean time."""
    if spread.factor is not None:
        return Spread(median=1 / spread.median, factor=spread.factor)
    low, high = spread._ends
    return Spread(low=1 / high, high=1 / low, _is_inverted=not spread._is_inverted)
