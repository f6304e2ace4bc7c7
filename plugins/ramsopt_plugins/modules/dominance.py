"""Which parts of designs can be dropped, because another is as good whatever the rest may be.

For a sum, that is a comparison of two numbers. A product's mean is convex in the logarithms, so the
part a is as good as b if g . (a - b) <= 0 for every gradient g that the rest can give. With g
between `low` and `high` (see `sensitivity`), the test is

    low . (a - b) + (high - low) . max(a - b, 0) <= 0.

Each part is tested only against its strongest rival, which is found by a typical gradient. So a few
dominated parts may stay, but no other is ever dropped.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.pareto import Indices, nondominated, rounded, strongest_rivals
from ramsopt_plugins.modules.sensitivity import Gradients

_CELLS_AT_ONCE = 2**15
_TIE = 1e-13
_TILT = 4
_MANY = 500
_WORTH_A_ROUND = 0.2
"""Another round follows if this share of the pairs has stayed though it is off the front."""
_WORTH_A_TILT = 0.02
_SECONDS_PER_CALL = 1.5e-4


@dataclass(frozen=True)
class Pairs:
    """Parts that each join a row of `left_values` to one of `right_values`, without their sums."""

    left_values: Floats
    right_values: Floats
    left: Indices
    right: Indices

    def __len__(self) -> int:
        return len(self.left)

    def take(self, rows: Indices | NDArray[np.bool_]) -> "Pairs":
        return Pairs(self.left_values, self.right_values, self.left[rows], self.right[rows])

    def values(self) -> Floats:
        values = self.left_values.take(self.left, axis=0)
        for rows in _chunks(len(values), values.shape[1]):
            values[rows] += self.right_values.take(self.right[rows], axis=0)
        return values


def unpaired(values: Floats) -> Pairs:
    nothing = np.zeros((1, values.shape[1]))
    return Pairs(values, nothing, np.arange(len(values)), np.zeros(len(values), np.intp))


class Dominance:
    """Dominance within one node, whose products with several points have these gradients."""

    def __init__(self, criteria: Criteria, gradients: Mapping[int, Gradients]) -> None:
        self._criteria = criteria
        self._gradients = gradients
        self._tilts: tuple[float, ...] = (0, -_TILT, _TILT)
        self.seconds_per_pair = self._seconds_in_round(_MANY)
        """What `survivors` has lately been counted to take."""

    def keys(self, values: Floats, tilt: float = 0) -> Floats:
        """One number for each criterion. A tilt shifts a product's weight to its later points."""
        keys = values[:, self._criteria.first_columns]
        for position, gradients in self._gradients.items():
            weights = gradients.typical
            if tilt:
                weights = weights * np.exp(tilt * np.cumsum(weights))
            keys[:, position] = values[:, self._criteria.spans[position]] @ weights
        return keys

    def survivors(self, pairs: Pairs, effort: Effort, good_enough: Floats | None = None) -> Pairs:
        """Drop dominated pairs. It is of no use to a criterion to be below `good_enough`."""
        count = len(pairs)
        seconds = 0.0
        for tilt in self._tilts:
            before = len(pairs)
            pairs, front_size = self._round(pairs, tilt, good_enough)
            seconds += before * self._seconds_in_round(front_size)
            if tilt and before > _MANY and len(pairs) > (1 - _WORTH_A_TILT) * before:
                self._tilts = tuple(other for other in self._tilts if other != tilt)
            if len(pairs) - front_size <= _WORTH_A_ROUND * len(pairs):
                break
        effort.spend(_SECONDS_PER_CALL + seconds)
        if count > _MANY:
            self.seconds_per_pair = seconds / count
        return pairs

    def _round(self, pairs: Pairs, tilt: float, good_enough: Floats | None) -> tuple[Pairs, int]:
        """The pairs that stay, and how many of them are on the front of the keys."""
        keys = self.keys(pairs.left_values, tilt).take(pairs.left, axis=0)
        keys += self.keys(pairs.right_values, tilt).take(pairs.right, axis=0)
        if good_enough is not None:
            np.maximum(keys, good_enough, out=keys)
        keys = rounded(keys)
        front = nondominated(keys)
        if not self._gradients or len(front) == len(pairs):
            return pairs.take(front), len(front)
        rivals = strongest_rivals(keys, front, next(iter(self._gradients)))
        tested = np.flatnonzero(rivals != np.arange(len(pairs)))
        is_beaten = self._is_as_good(pairs.take(rivals[tested]), pairs.take(tested))
        return pairs.take(np.concatenate([front, tested[~is_beaten]])), len(front)

    def _seconds_in_round(self, front_size: int) -> float:
        """Roughly what a round takes for one pair."""
        count = len(self._criteria)
        seconds = 1.2e-7 + 4e-9 * self._criteria.width
        if count > 2:
            seconds += 1.5e-7 * count
        if count > 3:
            seconds += 2e-9 * count * front_size**0.5
        if self._gradients:
            seconds += 1.5e-7 + (count > 2) * 1e-11 * count * front_size
        return seconds

    def _is_as_good(self, rivals: Pairs, pairs: Pairs) -> NDArray[np.bool_]:
        is_as_good = np.ones(len(pairs), bool)
        for position, gradients in self._gradients.items():
            span = self._criteria.spans[position]
            left = np.ascontiguousarray(pairs.left_values[:, span])
            right = np.ascontiguousarray(pairs.right_values[:, span])
            left_lows = left @ gradients.low
            right_lows = right @ gradients.low
            lows = left_lows[pairs.left] + right_lows[pairs.right]
            lead = lows - left_lows[rivals.left] - right_lows[rivals.right] + _TIE * abs(lows)
            spread = gradients.high - gradients.low
            for rows in _chunks(len(pairs), len(spread)):
                excess = left.take(rivals.left[rows], axis=0)
                excess -= left.take(pairs.left[rows], axis=0)
                excess += right.take(rivals.right[rows], axis=0)
                excess -= right.take(pairs.right[rows], axis=0)
                np.maximum(excess, 0, out=excess)
                is_as_good[rows] &= excess @ spread <= lead[rows]
        return is_as_good


def _chunks(count: int, width: int) -> Iterator[slice]:
    size = _CELLS_AT_ONCE // width + 1
    return (slice(start, start + size) for start in range(0, count, size))
