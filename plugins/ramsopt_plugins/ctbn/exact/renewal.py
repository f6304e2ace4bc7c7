"""One copy with any life, repair and age of replacement, by the renewal equation.

A cycle starts with a new copy. Either it fails before the age a, with the distribution F, and is
repaired, with the distribution G. Or it survives, with the probability s, and is replaced in the
time p. Let products be convolutions, D(t) a delay by t, and P = s D(a + p) a planned cycle.

Until its first failure, the copy's cycles start at fixed times. That failure, E = F / (1 - P), and
the planned work before it have closed forms. So the jumps in the probability of planned work need
no lattice. The rest has densities:

    failures = E (1 - P) / (1 - P - F G),      later starts of cycles N = failures G / (1 - P),
    P(under repair) = failures (1 - G),        P(later planned work) = s N (D(a) - D(a + p)).

These are solved on a `lattice`, whose cells are halved until the totals agree.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.lattice import DampedTransform, Delay, interpolate, total_until
from ramsopt_plugins.ctbn.exact.limits import RENEWAL_TOLERANCE, TooLarge
from ramsopt_plugins.ctbn.model.laws import EXPONENTIAL, AnalyticLaw, Fixed
from ramsopt_plugins.ctbn.model.support import CopyFigures

_FEWEST_CELLS = 2**11
_MOST_CELLS = 2**21
_CELLS_PER_CYCLE = 8
_MOST_PLANNED_CYCLES = 50_000
_NEGLIGIBLE = 1e-14
_SMALLEST_TELLING_SHARE = 1e-4
"""A count is to be accurate to its own size, or to this share of the failures."""
_CHEAP_CELLS = 2**15
_MOST_ALIGNED_CELLS = 2**17
_TIE = 1e-12
"""A planned event within this share of a time counts as having happened by then."""


class _Solution(NamedTuple):
    """The arrays have the shape (cells,). Planned work before the first failure is left out.

    Attributes
    ----------
    step : float
        The length of a cell. The horizon lies within the last one.
    repair, planned : ndarray
        The mean probability of each phase.
    failures, repairs, replacements : ndarray
        The expected number in each cell.
    """

    step: float
    repair: Floats
    planned: Floats
    failures: Floats
    repairs: Floats
    replacements: Floats


class Renewal:
    """A `OneCopy` up to a finite horizon. `failure_rate` has its constant factors in it."""

    is_rough = True

    def __init__(
        self, name: str, figures: CopyFigures, failure_rate: float, horizon: float
    ) -> None:
        self._name = name
        self._figures = figures
        self._horizon = horizon
        self._failure_rate = failure_rate
        self._cycle = figures.replace_at + figures.preventive_time
        last_age = np.array(figures.replace_at * failure_rate if figures.is_replaced else math.inf)
        self._survival = float(figures.smooth_life._survival(last_age))
        self._failure_in_cycle = float(figures.smooth_life._cdf(last_age))
        self._add_up_first_cycles()

        solution = self._refine()
        self._step = solution.step
        self.rate = 1 / self._step
        self.counts = self._counts(solution)
        self._phases = np.array([solution.repair, solution.planned])
        self._flows = np.zeros((2, 0))
        if not figures.is_replaced:
            self._flows = np.array([solution.failures, solution.repairs]) / self._step
        self.nbytes = self._phases.nbytes + self._flows.nbytes

    def phases(self, times: Floats) -> Floats:
        repair, planned = interpolate(self._phases, times / self._step) * (times > 0)
        planned = planned + self._planned_before_failure(times)
        up = np.maximum(1 - repair - planned, 0)
        return np.column_stack([up, repair, planned])

    def flows(self, times: Floats) -> Floats:
        return interpolate(self._flows, times / self._step).T

    def _add_up_first_cycles(self) -> None:
        """Find the times and the totals of the planned work before the first failure."""
        figures = self._figures
        cycles = self._planned_cycles()
        starts = self._cycle * np.arange(cycles) if cycles else np.zeros(0)
        work_starts = starts + figures.replace_at
        work_ends = starts + self._cycle
        self.breaks = np.append(work_starts, work_ends)
        chances = self._survival ** np.arange(1, cycles + 1)
        is_completed = work_ends <= self._horizon * (1 + _TIE)
        self._first_replacements = float(chances[is_completed].sum())
        durations = np.clip(self._horizon - work_starts, 0, figures.preventive_time)
        self._first_work = (chances, work_starts, work_starts + durations)
        # The share of the horizon that it takes from one copy, and from two at once.
        self._planned_shares = np.array([chances, chances**2]) @ durations / self._horizon

    def _planned_cycles(self) -> int:
        if self._figures.replace_at > self._horizon * (1 + _TIE):
            return 0
        cycles = self._horizon / self._cycle + 1
        if self._survival < 1:
            lasting = math.log(_NEGLIGIBLE) / math.log(max(self._survival, _NEGLIGIBLE))
            cycles = min(cycles, lasting + 1)
        if cycles > _MOST_PLANNED_CYCLES:
            raise TooLarge.renewal(self._name)
        return int(cycles)

    def _planned_before_failure(self, times: Floats) -> Floats:
        if not self._figures.preventive_time:
            return np.zeros(len(times))
        earlier_cycles, age = np.divmod(times * (1 + _TIE), self._cycle)
        is_due = age >= self._figures.replace_at
        return np.asarray(is_due * self._survival ** (earlier_cycles + 1))

    def _first_failure(self, times: Floats) -> Floats:
        """Return the probability that the copy has failed at least once by each time."""
        earlier_cycles, ages = np.divmod(times, self._cycle)
        ages = np.minimum(ages, self._figures.replace_at)
        in_this_cycle = self._figures.smooth_life._cdf(ages * self._failure_rate)
        log_survival = earlier_cycles * math.log1p(-min(self._failure_in_cycle, 1 - 1e-16))
        return np.asarray(np.exp(log_survival) * in_this_cycle - np.expm1(log_survival))

    def _refine(self) -> _Solution:
        step = self._first_step()
        earlier_totals = None
        while self._horizon / step <= _MOST_CELLS:
            solution = self._solve(step)
            totals, allowed = self._totals(solution)
            if earlier_totals is not None and (abs(totals - earlier_totals) <= allowed).all():
                return solution
            earlier_totals = totals
            step /= 2
        raise TooLarge.renewal(self._name)

    def _first_step(self) -> float:
        """The cells' edges are to meet the jumps, which each planned cycle would smear further."""
        cycles = self._horizon * max(self._failure_rate, 1 / self._cycle)
        longest = self._horizon / max(_FEWEST_CELLS, _CELLS_PER_CYCLE * cycles)
        step = self._horizon
        if self._figures.replace_at < self._horizon:
            most_parts = max(int(_MOST_ALIGNED_CELLS * self._cycle / self._horizon), 1)
            work_share = Fraction(self._figures.preventive_time / self._cycle)
            simple_share = work_share.limit_denominator(most_parts)
            is_simple = math.isclose(simple_share, work_share)
            step = self._cycle / (simple_share.denominator if is_simple else 1)
        return float(step / 2 ** max(math.ceil(math.log2(step / longest)), 0))

    def _totals(self, solution: _Solution) -> tuple[Floats, Floats]:
        """Return what must have settled, and by how much each may still change.

        An error of the order h^2 is a third of the change, and one of the order h is all of it.
        """
        counts = self._counts(solution)
        count_values = np.array(list(counts.values()))
        count_sizes = np.maximum(count_values, _SMALLEST_TELLING_SHARE * counts["failures"])

        down = solution.repair + solution.planned
        end = np.array([self._horizon / solution.step])
        chances, work_starts, work_ends = self._first_work
        during_work = total_until(down, np.minimum(work_ends / solution.step, end))
        during_work -= total_until(down, np.minimum(work_starts / solution.step, end))
        overlap = total_until(down**2, end) + 2 * chances @ during_work
        one_down = self._planned_shares[0] + (total_until(down, end) / end)[0]
        both_down = self._planned_shares[1] + (overlap / end)[0]
        down_at_horizon = interpolate(down[None], end)[0, 0]

        # The last two can settle slowly, as they see every sharp bend. The dearer a finer lattice
        # would be, the more of the whole horizon they are measured by.
        floor = len(down) / _MOST_CELLS if len(down) >= _CHEAP_CELLS else 0
        sizes = [*count_sizes, one_down, max(both_down, floor), max(one_down, floor)]
        totals = np.array([*count_values, one_down, both_down, down_at_horizon])
        return totals, RENEWAL_TOLERANCE / 2 * np.abs(sizes)

    def _counts(self, solution: _Solution) -> dict[str, float]:
        end = np.array([self._horizon / solution.step])
        counts = {
            kind: max(float(total_until(getattr(solution, kind), end)[0]), 0.0)
            for kind in ("failures", "repairs", "replacements")
        }
        counts["replacements"] += self._first_replacements
        return counts

    def _solve(self, step: float) -> _Solution:
        figures = self._figures
        cells = math.ceil(self._horizon / step * (1 - _TIE))
        nothing = np.zeros(cells)
        if not self._failure_rate:
            return _Solution(step, nothing, nothing, nothing, nothing, nothing)
        first_failures = np.diff(self._first_failure(np.linspace(0, step * cells, cells + 1)))
        if not figures.repair_rate:
            failed = first_failures.cumsum() - first_failures / 2
            return _Solution(step, failed, nothing, first_failures, nothing, nothing)

        transform = DampedTransform(cells)
        life = Delay(
            figures.smooth_life, self._failure_rate * step, cells, figures.replace_at / step
        )
        repair_law = figures.repair or EXPONENTIAL
        assert isinstance(repair_law, AnalyticLaw)
        repair = Delay(repair_law, figures.repair_rate * step, cells)
        repair_ends = transform.forward(repair.ends())
        failed_cycle = transform.forward(life.ends()) * repair_ends
        is_replaced = figures.replace_at < self._horizon
        planned_cycle: Floats | float = 0.0
        if is_replaced:
            whole_cycle = Delay(Fixed(), step / self._cycle, cells)
            planned_cycle = self._survival * transform.forward(whole_cycle.ends())

        # This is "failures / (1 - P)", which the two later lines share.
        per_start = transform.forward(first_failures) / (1 - planned_cycle - failed_cycle)
        failures = per_start * (1 - planned_cycle)
        later_starts = per_start * repair_ends
        planned = nothing
        replacements = nothing
        if is_replaced:
            before_work = Delay(Fixed(), step / figures.replace_at, cells)
            in_work = transform.forward(whole_cycle.running() - before_work.running())
            planned = self._survival * transform.inverse(later_starts * in_work)
            replacements = transform.inverse(later_starts * planned_cycle)
        return _Solution(
            step=step,
            repair=transform.inverse(failures * transform.forward(repair.running())),
            planned=planned,
            failures=transform.inverse(failures),
            repairs=transform.inverse(failures * repair_ends),
            replacements=replacements,
        )
