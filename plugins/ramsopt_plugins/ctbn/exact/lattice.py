"""Convolutions of distributions on a lattice of equal cells, by a damped Fourier transform.

A series has the number of events in each cell, and these are taken to be spread evenly in it. A
*kernel* turns one series into another, by convolution. Times are in cells, and every array has the
shape (cells,). No kernel needs its law to be slow beside a cell.
"""

import math

import numpy as np
from scipy import fft

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.laws import AnalyticLaw

_PADDING = 3
_ALIASING = 1e-12
"""The damping over the whole transform. It leaves this share of what wraps around its end."""


class Delay:
    """A random time with the mean 1 / `rate`. Its probability beyond `end` is left out."""

    def __init__(self, law: AnalyticLaw, rate: float, cells: int, end: float = math.inf) -> None:
        self._law = law
        self._rate = rate
        self._cells = cells
        reached_cells = int(min(cells, law._reach / rate + 2, end + 2))
        self._lefts = np.arange(reached_cells)
        self._edges = rate * np.minimum(np.arange(reached_cells + 1), end)
        # With x for how far into its cell the time ends: each cell's E[1] and E[x].
        self._in_cell = np.diff(law._cdf(self._edges))
        depth = self._moments(1) - self._lefts * self._in_cell
        self._depth = np.clip(depth, 0, self._in_cell)

    def ends(self) -> Floats:
        """The kernel from the starts of such times to their ends."""
        return self._shared(self._in_cell, self._depth)

    def running(self) -> Floats:
        """The kernel from their starts to the mean number that are going on."""
        beyond = self._law._survival(self._edges[1:])
        squared_depth = self._moments(2) - self._lefts * (
            2 * self._depth + self._lefts * self._in_cell
        )
        squared_depth = np.clip(squared_depth, 0, self._depth)
        # The integrals over each cell of the survival function, and of x times it.
        return self._shared(beyond + self._depth, (beyond + squared_depth) / 2)

    def _moments(self, order: int) -> Floats:
        by_edge = self._law._partial_moment(self._edges, order)
        return np.asarray(np.diff(by_edge) / self._rate**order)

    def _shared(self, amounts: Floats, at_right_edge: Floats) -> Floats:
        """Share each cell's amount between its two edges, which keeps the mean."""
        kernel = np.zeros(self._cells + 1)
        kernel[: len(amounts)] = amounts - at_right_edge
        kernel[1 : len(amounts) + 1] += at_right_edge
        return kernel[:-1]


class DampedTransform:
    """The Fourier transform of a series whose terms are damped, so that its tail cannot wrap."""

    def __init__(self, cells: int) -> None:
        self._length = fft.next_fast_len(_PADDING * cells, real=True)
        self._damping = np.exp(np.arange(cells) * (math.log(_ALIASING) / self._length))

    def forward(self, series: Floats) -> Floats:
        return np.asarray(fft.rfft(series * self._damping, self._length))

    def inverse(self, spectrum: Floats) -> Floats:
        return np.asarray(fft.irfft(spectrum, self._length)[: len(self._damping)] / self._damping)


def interpolate(rows: Floats, positions: Floats) -> Floats:
    """Read cell means, of shape (rows, cells), at `positions`. The result is (rows, positions).

    A mean is the value at its cell's middle. The first half cell is level, which keeps the
    integral, and the last one continues the slope.
    """
    from_middle = np.maximum(positions - 0.5, 0)
    left = np.minimum(from_middle.astype(np.intp), rows.shape[1] - 2)
    share = from_middle - left
    return np.asarray(np.maximum(rows[:, left] * (1 - share) + rows[:, left + 1] * share, 0))


def total_until(series: Floats, positions: Floats) -> Floats:
    """Add up a series from 0 to each of the `positions`, with a part of the cell that it is in."""
    cells = np.minimum(positions.astype(np.intp), len(series) - 1)
    beyond = cells + 1 - positions
    (middle_of_rest,) = interpolate(series[None], positions + beyond / 2)
    rest = np.where(beyond < 1, beyond * middle_of_rest, series[cells])
    return np.asarray(series.cumsum()[cells] - rest)
