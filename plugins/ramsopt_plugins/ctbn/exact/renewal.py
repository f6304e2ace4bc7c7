"""One copy with any life, repair and age of replacement, by the renewal equation.

A cycle starts with a new copy. Either it fails before the age a, with the distribution F, and is
repaired, with the distribution G. Or it survives, with the probability s, and is replaced in the
time p. With D for a unit step, and products that are convolutions, the starts of cycles are

    M = 1 + F G M + s D(a + p) M.

M has atoms A = 1 / (1 - s D(a + p)), which are the cycles of a copy that has never failed. They
make the probability of planned work jump, and are added up in closed form. The rest, N = A F G M,
has a density. Then

    P(under repair) = F M (1 - G),      P(in planned work) = s (A + N) (D(a) - D(a + p)).

The distributions are put on a lattice with the step h, in a way that keeps their means. So a
repair may be much shorter than h, and the error is of the order h^2. The equation is solved by a
damped Fourier transform, and h is halved until the totals agree.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.limits import RENEWAL_TOLERANCE, TooLarge
from ramsopt_plugins.ctbn.model.laws import EXPONENTIAL, Fixed, Lognormal, Weibull
from ramsopt_plugins.ctbn.model.support import CopyFigures

# The columns of a copy's probabilities, and of its flows.
UP = 0
REPAIR = 1
PLANNED = 2
FAILING = 0
RETURNING = 1

_FEWEST_CELLS = 2**11
_MOST_CELLS = 2**21
_CELLS_PER_CYCLE = 8
_EXTRA_CELLS = 2
"""The lattice goes on beyond the horizon, so that values at the horizon can be interpolated."""
_PADDING = 3
_ALIASING = 1e-12
"""The damping over the whole transform. It leaves this share of what wraps around its end."""
_MOST_PLANNED_CYCLES = 50_000
_NEGLIGIBLE = 1e-14
_TIE = 1e-12
"""A planned event within this share of a time counts as having happened by then."""

Analytic = Weibull | Lognormal | Fixed


class Lattice(NamedTuple):
    """A solution with one step. Each array has an entry for each cell between lattice points.

    Attributes
    ----------
    repair, planned : ndarray
        The mean probability of each phase. `planned` leaves out the copy that has never failed.
    failures, repairs, replacements : ndarray
        The mean number so far. `replacements` leaves out that copy too.
    """

    step: float
    repair: Floats
    planned: Floats
    failures: Floats
    repairs: Floats
    replacements: Floats


class Renewal:
    """One copy, up to a finite horizon. `failure_rate` has its constant factors in it.

    Attributes
    ----------
    counts : dict of str to float
        The expected "failures", "repairs" and "replacements" within the horizon.
    rate : float
        The fastest rate at which the probabilities change, apart from their jumps.
    breaks : ndarray
        The times of the jumps.
    """

    is_rough = True

    def __init__(self, name: str, figures: CopyFigures, failure_rate: float, horizon: float):
        self._name = name
        self._figures = figures
        self._horizon = horizon
        self._life: Analytic = figures.life or EXPONENTIAL  # type: ignore[assignment]
        self._failure_rate = failure_rate
        self._cycle = figures.replace_at + figures.preventive_time
        self._survival = _survival_to_replacement(figures, failure_rate)
        cycles = self._planned_cycles()
        starts = self._cycle * np.arange(cycles) if cycles else np.zeros(0)
        self.breaks = np.append(starts + figures.replace_at, starts + self._cycle)
        chances = self._survival ** np.arange(1, cycles + 1)
        shares = (
            np.clip(horizon - starts - figures.replace_at, 0, figures.preventive_time) / horizon
        )
        # The shares of the horizon in planned work with no failure before, for one copy and two.
        self._planned_shares = np.array([chances @ shares, chances**2 @ shares])
        is_completed = starts + self._cycle <= horizon * (1 + _TIE)
        self._first_replacements = float(chances[is_completed].sum())

        lattice = self._refine()
        self.rate = 1 / lattice.step
        self.counts = self._counts(lattice)
        self._step = lattice.step
        self._phases = np.maximum([lattice.repair, lattice.planned], 0)
        self._flows = None
        if not figures.is_replaced:
            self._flows = np.maximum([_density(lattice.failures), _density(lattice.repairs)], 0)
            self._flows /= lattice.step

    @property
    def nbytes(self) -> int:
        return int(self._phases.nbytes) * (1 if self._flows is None else 2)

    def phases(self, times: Floats) -> Floats:
        """Return the shape (times, 3), with the columns `UP`, `REPAIR` and `PLANNED`."""
        # A cell's mean is the value at its middle. At time 0 itself, the copy is new.
        repair, planned = _interpolate(self._phases, times / self._step - 0.5) * (times > 0)
        planned = planned + self._planned_without_failure(times)
        up = np.maximum(1 - repair - planned, 0)
        return np.column_stack([up, repair, planned])

    def flows(self, times: Floats) -> Floats:
        """Return the shape (times, 2), with the columns `FAILING` and `RETURNING`."""
        assert self._flows is not None, "Planned work has no density."
        return _interpolate(self._flows, times / self._step).T

    def _planned_cycles(self) -> int:
        """How many cycles of the copy that never fails have planned work that matters."""
        if self._figures.replace_at > self._horizon * (1 + _TIE):
            return 0
        cycles = self._horizon / self._cycle + 1
        if self._survival < 1:
            lasting = math.log(_NEGLIGIBLE) / math.log(max(self._survival, _NEGLIGIBLE))
            cycles = min(cycles, lasting + 1)
        if cycles > _MOST_PLANNED_CYCLES:
            raise TooLarge.renewal(self._name)
        return int(cycles)

    def _planned_without_failure(self, times: Floats) -> Floats:
        if not self._figures.preventive_time:
            return np.zeros(len(times))
        earlier_cycles, age = np.divmod(times * (1 + _TIE), self._cycle)
        is_due = age >= self._figures.replace_at
        return np.asarray(is_due * self._survival ** (earlier_cycles + 1))

    def _refine(self) -> Lattice:
        cycles = self._horizon * max(self._failure_rate, 1 / self._cycle)
        cells = 2 ** math.ceil(math.log2(max(_FEWEST_CELLS, _CELLS_PER_CYCLE * cycles)))
        earlier_totals = None
        while cells <= _MOST_CELLS:
            lattice = self._solve(cells)
            totals = self._totals(lattice)
            if earlier_totals is not None:
                # An error of the order h^2 is a third of the change, and one of the order h all.
                change = abs(totals - earlier_totals) - _NEGLIGIBLE * totals.max()
                if (change <= RENEWAL_TOLERANCE / 2 * totals).all():
                    return lattice
            earlier_totals = totals
            cells *= 2
        raise TooLarge.renewal(self._name)

    def _totals(self, lattice: Lattice) -> Floats:
        """What must have settled: the counts, and the shares of time down for one copy and two."""
        down = (lattice.repair + lattice.planned)[:-_EXTRA_CELLS]
        shares_down = self._planned_shares + np.array([down.mean(), (down**2).mean()])
        return np.array([*self._counts(lattice).values(), *shares_down])

    def _counts(self, lattice: Lattice) -> dict[str, float]:
        def at_horizon(by_cell: Floats) -> float:
            beside_horizon = by_cell[-_EXTRA_CELLS - 1 : -_EXTRA_CELLS + 1]
            return max(float(beside_horizon.mean()), 0.0)

        return {
            "failures": at_horizon(lattice.failures),
            "repairs": at_horizon(lattice.repairs),
            "replacements": self._first_replacements + at_horizon(lattice.replacements),
        }

    def _solve(self, cells: int) -> Lattice:
        figures = self._figures
        step = self._horizon / cells
        size = cells + _EXTRA_CELLS
        transform = _DampedTransform(size)
        # An age that only the horizon reaches must not cut off the density there.
        is_replaced = figures.replace_at < self._horizon
        last_age = figures.replace_at if is_replaced else math.inf

        life, _ = _on_lattice(self._life, self._failure_rate * step, size, last_age / step)
        repair_law: Analytic = figures.repair or EXPONENTIAL  # type: ignore[assignment]
        repair, unrepaired = _on_lattice(repair_law, figures.repair_rate * step, size)
        fails = transform.forward(life)
        failed_cycle = fails * transform.forward(repair)
        planned_cycle: Floats | float = 0.0
        if is_replaced:
            ends, not_ended = _on_lattice(Fixed(), step / self._cycle, size)
            _, not_begun = _on_lattice(Fixed(), step / figures.replace_at, size)
            planned_cycle = self._survival * transform.forward(ends)

        starts = 1 / (1 - failed_cycle - planned_cycle)
        failures = fails * starts
        under_repair = transform.inverse(failures * transform.forward(unrepaired))
        repairs = transform.inverse(failed_cycle * starts).cumsum()
        planned = np.zeros(size)
        replacements = np.zeros(size)
        if is_replaced:
            after_failure = failed_cycle * starts / (1 - planned_cycle)
            in_work = self._survival * transform.forward(not_ended - not_begun)
            planned = transform.inverse(after_failure * in_work)
            replacements = transform.inverse(after_failure * planned_cycle).cumsum()
        return Lattice(step, under_repair, planned, repairs + under_repair, repairs, replacements)


def long_run_phases(figures: CopyFigures, failure_rate: float) -> Floats:
    """Return the limits of `Renewal.phases`, in the shape (3,): each phase's share of a cycle."""
    survival = _survival_to_replacement(figures, failure_rate)
    if not failure_rate and not figures.is_replaced:
        return np.array([1.0, 0, 0])
    if failure_rate and not figures.repair_rate:
        return np.array([0, 1.0, 0])
    durations = np.zeros(3)
    if figures.is_replaced:
        durations[UP] = survival * figures.replace_at
        durations[PLANNED] = survival * figures.preventive_time
    if failure_rate:
        life: Analytic = figures.life or EXPONENTIAL  # type: ignore[assignment]
        last_age = np.array(figures.replace_at * failure_rate)
        durations[UP] += life._partial_mean(last_age) / failure_rate
        durations[REPAIR] = life._cdf(last_age) / figures.repair_rate
    return np.asarray(durations / durations.sum())


def _survival_to_replacement(figures: CopyFigures, failure_rate: float) -> float:
    if not figures.is_replaced:
        return 0.0
    life: Analytic = figures.life or EXPONENTIAL  # type: ignore[assignment]
    return float(life._survival(np.array(figures.replace_at * failure_rate)))


def _on_lattice(
    law: Analytic, rate: float, size: int, end: float = math.inf
) -> tuple[Floats, Floats]:
    """Share each cell's probability between its two ends, so that the cell's mean is kept.

    `rate` and `end` are in steps, and times beyond `end` are left out. This returns the masses at
    the lattice points, and the mean of the survival function over each cell, of shape (size,).
    """
    masses = np.zeros(size + 1)
    if not rate:
        return masses[:size], np.ones(size)
    cells = int(min(size, law._reach / rate + 2, end + 2))
    edges = rate * np.minimum(np.arange(cells + 1), end)
    in_cell = np.diff(law._cdf(edges))
    at_right_end = np.diff(law._partial_mean(edges)) / rate - np.arange(cells) * in_cell
    at_right_end = np.clip(at_right_end, 0, in_cell)
    masses[:cells] = in_cell - at_right_end
    masses[1 : cells + 1] += at_right_end
    survival = np.zeros(size)
    survival[:cells] = law._survival(edges[1:]) + at_right_end
    return masses[:size], survival


class _DampedTransform:
    """The Fourier transform of a series whose terms are damped, so that its tail cannot wrap."""

    def __init__(self, size: int) -> None:
        self._length = fft.next_fast_len(_PADDING * size, real=True)
        self._damping = np.exp(np.arange(size) * (math.log(_ALIASING) / self._length))

    def forward(self, series: Floats) -> Floats:
        return np.asarray(fft.rfft(series * self._damping, self._length))

    def inverse(self, spectrum: Floats) -> Floats:
        return np.asarray(fft.irfft(spectrum, self._length)[: len(self._damping)] / self._damping)


def _density(counts: Floats) -> Floats:
    """The events per step at each lattice point. The first point has only half a cell."""
    density = np.diff(counts, prepend=0)
    density[0] *= 2
    return np.asarray(density)


def _interpolate(rows: Floats, positions: Floats) -> Floats:
    """Read `rows`, of shape (rows, size), at fractional `positions`: (rows, positions)."""
    positions = np.maximum(positions, 0)
    left = positions.astype(np.intp)
    share = positions - left
    return np.asarray(rows[:, left] * (1 - share) + rows[:, left + 1] * share)
