"""The chance that the remaining faults' hazards stay within a limit, by a decision diagram.

Concerns are decided one at a time, and all ways to use up the limit that leave the same choices
open share a state. Equal rates so give the Poisson-binomial recursion, and n rates of any kind
need about 2^(n/2) states at most.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats

Whole: TypeAlias = NDArray[np.int64]
Rounding: TypeAlias = Literal["down", "near", "up"]
_FINEST = 2**48
_WORTH_COMPILING = 2000
"""Below this, loading Numba would often take longer than it saves."""
_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Diagram:
    """A level per concern. In each, state 0 has missed the target and state 1 has met it."""

    concerns: NDArray[np.intp]
    starts: Whole
    """Where each level begins in `children`."""
    children: NDArray[np.int32]
    """Each state's successors in the next level: without the fault, and with it."""

    @property
    def _is_large(self) -> bool:
        return len(self.children) + 40 * len(self.concerns) > _WORTH_COMPILING

    @property
    def seconds(self) -> float:
        """Roughly, for one set of tasks."""
        return len(self.children) * (6e-10 if self._is_large else 4e-9)

    def chance(self, unfound: Floats) -> Floats:
        """For each row of the concerns' chances of being an unfound fault."""
        if not len(self.concerns):
            return np.ones(len(unfound))
        risks = np.ascontiguousarray(unfound.T[self.concerns])
        if self._is_large:
            from ramsopt_problems.growth.kernel import sweep

            return sweep(risks, self.starts, self.children).clip(max=1)
        step = _CELLS_AT_ONCE // int(np.diff(self.starts).max())
        parts = [self._sweep(risks[:, i : i + step]) for i in range(0, len(unfound), step)]
        return np.concatenate(parts).clip(max=1)

    def _sweep(self, risks: Floats) -> Floats:
        values = np.tile([[0.0], [1.0]], risks.shape[1])
        for level in reversed(range(len(risks))):
            absent, present = self.children[self.starts[level] : self.starts[level + 1]].T
            values = values[absent] * (1 - risks[level]) + values[present] * risks[level]
        return np.asarray(values[-1])


def exact_diagram(rates: Floats, limit: float, most_states: int) -> Diagram | None:
    """For the sum of the rates to be at most `limit`; None if that takes too many states."""
    # As written in decimals, so that 0.01 + 0.02 shares a state with 0.03.
    written = [Fraction(f"{rate:.15g}") for rate in rates]
    fitting = [rate for rate in written if 0 < rate <= limit] or [Fraction(limit) or Fraction(1)]
    common = math.gcd(*(r.numerator for r in fitting)), math.lcm(*(r.denominator for r in fitting))
    unit = max(Fraction(*common), Fraction(limit) / _FINEST)
    room = math.floor(Fraction(limit) / unit)
    weights = [round(rate / unit) if rate <= limit else room + 1 for rate in written]
    return _build(np.array(weights), room, most_states)


def grid_diagram(rates: Floats, limit: float, states: int, rounding: Rounding) -> Diagram:
    """Rounding the rates down can only raise the chance, and rounding up can only lower it."""
    room = states // int(np.count_nonzero(rates))
    cells = np.minimum(rates, 2 * limit) / limit * (room + 0.5)
    if rounding == "near":
        # Each rounding error is carried to the next rate, so that many small rates still count.
        order = np.argsort(cells, kind="stable")
        cells[order] = np.diff(cells[order].cumsum().round(), prepend=0)
    weights = np.ceil(cells) if rounding == "up" else np.floor(cells)
    diagram = _build(weights.astype(np.int64), room, math.inf)
    assert diagram
    return diagram


def _build(weights: Whole, room: int, most_states: float) -> Diagram | None:
    concerns = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    weights = weights[concerns]
    later = weights.sum() - weights.cumsum()
    tails = _tail_sums(weights, room, most_states) if most_states < math.inf else {}
    rooms, levels, count = np.array([room]), [np.empty((0, 2), np.int32)], 0
    for level, weight in enumerate(weights):
        after = np.column_stack([rooms, rooms - weight])
        undecided = (after >= 0) & (after < later[level])
        left = after[undecided]
        kinds = np.searchsorted(tails[level], left, "right") if level in tails else left
        _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
        children = (after >= 0).astype(np.int32)
        children[undecided] = kind + 2
        levels.append(np.concatenate([np.array([[0, 0], [1, 1]], np.int32), children]))
        rooms, count = left[first], count + len(children)
        if count > most_states:
            return None
    return Diagram(concerns, np.cumsum([len(level) for level in levels]), np.concatenate(levels))


def _tail_sums(weights: Whole, room: int, most: float) -> dict[int, Whole]:
    """For the last levels, every total within `room` that the later weights can make."""
    sums, tails = np.zeros(1, np.int64), {}
    for level in reversed(range(len(weights))):
        tails[level] = sums
        if (most := most - len(sums)) < 0:
            break
        sums = np.union1d(sums, sums[sums <= room - weights[level]] + weights[level])
    return tails
