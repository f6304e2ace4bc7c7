"""Numbers on a logarithmic scale or on a grid, and their places between 0 and 1.

A value x has the place

    u = (T(x) - T(start)) / (T(end) - T(start)),

where T is the logarithm or the identity. For a real number, `start` and `end` are its bounds. For
one on a grid they lie half a step further out, so that the bounds get a whole cell each. A choice
is the grid of its options' indices. Arrays of values or places have the shape (count, variables).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ramsopt.errors import InputError
from ramsopt.spaces.base import Floats
from ramsopt.spaces.variables import Integer, Real

_MOST_DECIMALS = 22


@dataclass(frozen=True)
class Number:
    """A variable of `Mixed` that may have a logarithmic scale, or take only every so many values.

    Parameters
    ----------
    low, high : float
        The ends of the range.
    log : bool, default False
        Give each factor of ten the same share of the search.
    step : float, optional
        Take only `low`, `low + step`, and so on up to `high`.
    integer : bool, default False
        Give the values as whole numbers. The step is then 1 by default.

    Raises
    ------
    InputError
        If the range is empty, or does not suit the scale or the step.

    Examples
    --------
    >>> from ramsopt import Mixed, Number
    >>> Mixed({"wall": Number(2, 8, step=0.5)}).size
    13
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    integer: bool = False

    def __post_init__(self) -> None:
        # The plain variables check the ends.
        if self.integer:
            Integer(self.low, self.high)  # type: ignore[arg-type]
        else:
            Real(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f"a logarithmic scale needs low above 0, not {self.low:g}")
        if self.step is None:
            return
        if not 0 < self.step <= self.high - self.low + 1e-9 * self.step < math.inf:
            raise InputError(f"step ({self.step:g}) must be above 0, and at most high - low")
        if self.integer and self.step % 1:
            raise InputError(f"an integer variable needs a whole step, not {self.step:g}")
        if self.step < 1e-12 * max(abs(self.low), abs(self.high)):
            raise InputError(f"step ({self.step:g}) is too small for this range; leave it out")


class Scales:
    """The scales of some numbers, side by side.

    Attributes
    ----------
    low, high, step : ndarray of shape (variables,)
        The step of a real number is 0. The `high` of any other is the last point of its grid.
    counts : list of int or float
        How many values each takes.
    """

    def __init__(self, numbers: Sequence[Number]) -> None:
        self.low = np.array([number.low for number in numbers], float)
        self.high = np.array([number.high for number in numbers], float)
        self.step = np.array([number.step or number.integer for number in numbers], float)
        self.is_log = np.array([number.log for number in numbers], bool)
        self.is_grid = self.step > 0
        self._divisor = np.where(self.is_grid, self.step, 1)
        self._decimal_factor = np.array(list(map(_decimal_factor, self.low, self.step)))
        self._last_index = np.floor((self.high - self.low) / self._divisor + 1e-9)
        self.high = self.nearest(self.high)
        self.counts = [
            int(last) + 1 if is_grid else math.inf
            for last, is_grid in zip(self._last_index, self.is_grid, strict=True)
        ]
        start = self.low - self.step / 2
        self._start = self._transformed(np.where(self.is_log, np.fmax(start, self.low / 2), start))
        self._length = self._transformed(self.high + self.step / 2) - self._start

    def nearest(self, values: Floats) -> Floats:
        """Clip values to their ranges, and round them to their grids."""
        indices = np.clip(np.round((values - self.low) / self._divisor), 0, self._last_index)
        on_grid = self.low + indices * self.step
        # Three steps of 0.1 must give 0.3, and not 0.30000000000000004.
        rounded = np.round(on_grid * self._decimal_factor) / self._decimal_factor
        on_grid = np.where(np.isnan(rounded) | (indices == 0), on_grid, rounded)
        return np.where(self.is_grid, on_grid, np.clip(values, self.low, self.high))

    def places(self, values: Floats) -> Floats:
        return (self._transformed(values) - self._start) / self._length

    def values(self, places: Floats) -> Floats:
        """The valid values that are nearest to these places."""
        values = self._start + np.clip(places, 0, 1) * self._length
        np.exp(values, out=values, where=self.is_log)
        # Rounding errors must not keep a value off its bound.
        values = np.where(places <= 0, self.low, values)
        return self.nearest(np.where(places >= 1, self.high, values))

    def moved(self, values: Floats, places: Floats) -> Floats:
        """Like `values`, but a value whose place is unchanged keeps all of its digits."""
        return np.where(places == self.places(values), values, self.values(places))

    def _transformed(self, values: Floats) -> Floats:
        return np.asarray(np.log(values, out=np.array(values, float), where=self.is_log))


def _decimal_factor(low: float, step: float) -> float:
    """The power of ten that makes every point of a grid whole, or NaN if it is not exact."""
    exponents = [Decimal(str(value)).normalize().as_tuple().exponent for value in (low, step)]
    decimals = -min(0, *map(int, exponents))
    return 10.0**decimals if step and decimals <= _MOST_DECIMALS else math.nan
