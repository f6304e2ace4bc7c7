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
from ramsopt_plugins.modules.pareto import Indices, nondominated, rounded, strongest_rivals
from ramsopt_plugins.modules.sensitivity import Gradients

_CELLS_AT_ONCE = 2**15
_TIE = 1e-13
_TILT = 4
_SHARE_WORTH_A_ROUND = 0.2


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
        return self.left_values[self.left] + self.right_values[self.right]


def unpaired(values: Floats) -> Pairs:
    nothing = np.zeros((1, values.shape[1]))
    return Pairs(values, nothing, np.arange(len(values)), np.zeros(len(values), np.intp))


class Dominance:
    """Dominance within one node, whose products with several points have these gradients."""

    def __init__(self, criteria: Criteria, gradients: Mapping[int, Gradients]) -> None:
        self._criteria = criteria
        self._gradients = gradients

    @property
    def seconds_per_pair(self) -> float:
        count = len(self._criteria)
        sorting = 1e-7 if count < 3 else 5e-8 * count**2
        return sorting + 4e-9 * self._criteria.width

    def keys(self, values: Floats, tilt: float = 0) -> Floats:
        """One number for each criterion. A tilt shifts a product's weight to its later points."""
        keys = values[:, self._criteria.first_columns]
        for position, gradients in self._gradients.items():
            weights = gradients.typical
            if tilt:
                weights = weights * np.exp(tilt * np.cumsum(weights))
            keys[:, position] = values[:, self._criteria.spans[position]] @ weights
        return keys

    def survivors(self, pairs: Pairs, good_enough: Floats | None = None) -> Pairs:
        """Drop dominated pairs. It is of no use to a criterion to be below `good_enough`."""
        for tilt in (0, -_TILT, _TILT):
            keys = self.keys(pairs.left_values, tilt)[pairs.left]
            keys += self.keys(pairs.right_values, tilt)[pairs.right]
            if good_enough is not None:
                np.maximum(keys, good_enough, out=keys)
            keys = rounded(keys)
            front = nondominated(keys)
            if not self._gradients or len(front) == len(pairs):
                return pairs.take(front)
            rivals = strongest_rivals(keys, front, next(iter(self._gradients)))
            tested = np.flatnonzero(rivals != np.arange(len(pairs)))
            is_beaten = self._is_as_good(pairs.take(rivals[tested]), pairs.take(tested))
            pairs = pairs.take(np.concatenate([front, tested[~is_beaten]]))
            if len(pairs) - len(front) < _SHARE_WORTH_A_ROUND * len(pairs):
                break
        return pairs

    def _is_as_good(self, rivals: Pairs, pairs: Pairs) -> NDArray[np.bool_]:
        is_as_good = np.ones(len(pairs), bool)
        for position, gradients in self._gradients.items():
            span = self._criteria.spans[position]
            left = pairs.left_values[:, span]
            right = pairs.right_values[:, span]
            left_lows = left @ gradients.low
            right_lows = right @ gradients.low
            lows = left_lows[pairs.left] + right_lows[pairs.right]
            lead = lows - left_lows[rivals.left] - right_lows[rivals.right] + _TIE * abs(lows)
            spread = gradients.high - gradients.low
            for rows in _chunks(len(pairs), len(spread)):
                excess = left[rivals.left[rows]]
                excess -= left[pairs.left[rows]]
                excess += right[rivals.right[rows]]
                excess -= right[pairs.right[rows]]
                np.maximum(excess, 0, out=excess)
                is_as_good[rows] &= excess @ spread <= lead[rows]
        return is_as_good


def _chunks(count: int, width: int) -> Iterator[slice]:
    size = _CELLS_AT_ONCE // width + 1
    return (slice(start, start + size) for start in range(0, count, size))
