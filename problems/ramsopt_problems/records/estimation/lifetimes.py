"""What is known of each unit's life, in one form for every kind of censoring."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import InputError


class Lifetimes:
    """Field records as arrays, which `fit` takes without the cost of reading a table.

    Each unit failed between the ages `lower` and `upper`. The two are equal for a failure at a
    known age. `upper` is infinite for a unit that was still working at `lower`, and `lower` is
    the entry for one that had failed by its first inspection.

    Parameters
    ----------
    lower, upper : array_like of shape (records,)
    entry : array_like of shape (records,), or float, default 0
        The age at which the unit came under observation.
    count : array_like of shape (records,), or float, default 1
        How many like units the record stands for.

    Raises
    ------
    InputError
        If the ages are not in the order 0 <= entry <= lower <= upper, if a failure is not after
        its entry, or if a count is not positive.

    Examples
    --------
    >>> from math import inf
    >>> from ramsopt_problems.records import Lifetimes
    >>> records = Lifetimes(lower=[410, 600, 1000], upper=[410, 700, inf], count=[1, 1, 6])
    >>> records.units, records.failures
    (8, 2)
    """

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1
    ) -> None:
        try:
            arrays = [np.array(values, float, ndmin=1) for values in (lower, upper, entry, count)]
            self.lower, self.upper, self.entry, self.count = np.broadcast_arrays(*arrays)
        except (TypeError, ValueError):
            raise InputError("Lifetimes takes arrays of numbers, of one length.") from None
        if self.lower.ndim > 1:
            raise InputError("Lifetimes takes arrays of one dimension.")
        self._refuse_disorder()

    @cached_property
    def has_failed(self) -> NDArray[np.bool_]:
        """For each record, whether it ends in a failure."""
        return np.asarray(np.isfinite(self.upper))

    @cached_property
    def units(self) -> int:
        """How many units there are."""
        return round(float(self.count.sum()))

    @cached_property
    def failures(self) -> int:
        """How many of the units failed."""
        return math.ceil(float(self.count @ self.has_failed))

    @cached_property
    def exposure(self) -> float:
        """The total time for which units are known to have worked under observation."""
        return float(self.count @ (self.lower - self.entry))

    @cached_property
    def oldest(self) -> float:
        """The greatest age at which any unit was seen."""
        return float(np.where(self.has_failed, self.upper, self.lower).max(initial=0))

    def select(self, rows: NDArray[Any]) -> Self:
        """Take some of the records.

        Parameters
        ----------
        rows : ndarray
            Their indexes, or a flag for each record.

        Returns
        -------
        Lifetimes
        """
        return type(self)(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows])

    def _refuse_disorder(self) -> None:
        # Each comparison is false for NaN.
        is_sound = (self.entry >= 0) & (self.entry <= self.lower) & (self.lower <= self.upper)
        is_sound &= (self.entry < self.upper) & (self.lower < math.inf)
        is_sound &= (self.count > 0) & (self.count < math.inf)
        if not is_sound.all():
            raise InputError(
                f"The record at index {is_sound.argmin()} must have 0 <= entry <= lower <= upper, "
                "a finite lower, an upper above its entry, and a positive count."
            )
