"""Finds the rows of a parts list that only the study's gates show to be no components.

A parts list often has a row for an assembly beside the rows of its parts. To read both would count
the same costs and failures twice. Over parts in series, three figures add up: the cost, the
failure rate, and the downtime per unit of time (failure rate / repair rate). A row is taken for an
assembly if the study never names it, and if its figures are these sums.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ramsopt import Floats, list_names, same_name
from ramsopt_problems.system_design.figures import USAGE_FIGURES, Figures
from ramsopt_problems.system_design.inputs.tables import Fault

_COST_ROUNDING = 1e-3
_RATE_ROUNDING = 1e-2
_DOWNTIME_ROUNDING = 2 * _RATE_ROUNDING
"""Downtime is the ratio of two rates, and each of them was rounded."""
_MOST_PARTS_NAMED = 4


class Structure(NamedTuple):
    """What the study says of its components, with names as it spells them."""

    gates: Mapping[str, Sequence[str]]
    """The names among each gate's inputs."""
    referenced: Collection[str]
    """Every name that a gate, a stress, a function or `top` refers to."""


class _Match(NamedTuple):
    """Which of a row's figures are those of some other rows together."""

    cost: bool
    failure_rate: bool
    downtime: bool


class _AmbiguousRow(Exception):
    """A row has two readings."""


def find_assemblies(
    names: Sequence[str], figures: Sequence[Figures], structure: Structure, by_neighbours: bool
) -> tuple[set[int], list[Fault]]:
    """The rows that are certainly no components, and a fault for each that may not be one.

    Only a row that nothing refers to can be either. With `by_neighbours`, it is enough that such
    a row sums up the rows next to it.
    """
    finder = _AssemblyFinder(names, figures, structure)
    assemblies = set()
    faults = []
    for row in finder.unreferenced_rows:
        try:
            if finder.is_assembly(row, by_neighbours):
                assemblies.add(row)
        except _AmbiguousRow as ambiguity:
            faults.append((row, "component", str(ambiguity)))
    for row in sorted(assemblies):
        if figures[row].copies != 1:
            why = "may or may not multiply the quantities of this assembly's parts. "
            faults.append((row, "quantity", why + "Give each part's total, and delete this row"))
    return assemblies, faults


class _AssemblyFinder:
    def __init__(
        self, names: Sequence[str], figures: Sequence[Figures], structure: Structure
    ) -> None:
        self._names = names
        self._figures = figures
        self._gates = structure.gates
        self._known = dict.fromkeys([*names, *structure.gates])
        referenced = {same_name(name, self._known) for name in structure.referenced}
        referenced.difference_update(structure.gates)
        is_referenced = np.array([name in referenced for name in names])
        self._referenced_rows = np.flatnonzero(is_referenced)
        self.unreferenced_rows: list[int] = np.flatnonzero(~is_referenced).tolist()
        self._summands = np.array([_summands(row_figures) for row_figures in figures])
        """Shape (n_rows, 3): cost, failure rate and downtime, of all of a row's copies."""

    def is_assembly(self, row: int, by_neighbours: bool) -> bool:
        """Raises `_AmbiguousRow` where the row could as well be a component."""
        gate = same_name(self._names[row], self._gates)
        if gate in self._gates:
            self._check_sum_of_gate(row, gate)
            return True
        is_heading = not _has_figures(self._figures[row])
        return is_heading or (by_neighbours and self._sums_up_neighbours(row))

    def _check_sum_of_gate(self, row: int, gate: str) -> None:
        """A row that is named like a gate must add nothing to the components under that."""
        figures = self._figures[row]
        members = self._rows_under(gate)
        match = self._match(row, self._summands[members].sum(axis=0))
        is_sum = match.cost if figures.production_cost else match.failure_rate
        if _has_figures(figures) and not is_sum:
            raise _AmbiguousRow(
                f"is also a gate, but its figures are not the sums over {self._listing(members)}. "
                "If they are totals, delete the row. If they are its own, give it another name"
            )

    def _rows_under(self, gate: str) -> list[int]:
        reached = {gate}
        waiting = [gate]
        while waiting:
            inputs = self._gates.get(waiting.pop(), ())
            new_names = {same_name(name, self._known) for name in inputs} - reached
            reached |= new_names
            waiting += new_names
        return [row for row in self._referenced_rows.tolist() if self._names[row] in reached]

    def _sums_up_neighbours(self, row: int) -> bool:
        figures = self._figures[row]
        if figures.failure_rate == 0:
            # It is listed for its cost alone, as a body or a frame is.
            return False
        by_cost_alone = None
        for run, match in self._matching_runs(row):
            # One sum can agree by chance, so a second one must confirm it.
            is_confirmed = match.cost if figures.production_cost else match.downtime
            if match.failure_rate and is_confirmed:
                return True
            if match.cost:
                by_cost_alone = run
        if by_cost_alone is not None:
            raise _AmbiguousRow(
                f"costs as much as {self._listing(by_cost_alone)} together, and no gate names it. "
                "If it is their assembly, delete the row. If it is a component, name it in a gate"
            )
        return False

    def _matching_runs(self, row: int) -> Iterator[tuple[list[int], _Match]]:
        """Runs of two or more referenced rows next to `row` that share a sum with it."""
        target = np.array(self._summands_of_one_copy(row))
        below = self._referenced_rows[self._referenced_rows > row]
        above = self._referenced_rows[self._referenced_rows < row][::-1]
        for side in (below, above):
            totals = self._summands[side].cumsum(axis=0)
            # A quick test with the widest tolerance. `_match` then applies each figure's own.
            is_near = (target > 0) & np.isclose(totals, target, rtol=_DOWNTIME_ROUNDING, atol=0)
            for last in np.flatnonzero(is_near.any(axis=1)).tolist():
                if last > 0:
                    run = sorted(side[: last + 1].tolist())
                    yield run, self._match(row, totals[last])

    def _match(self, row: int, totals: Floats) -> _Match:
        cost, failure_rate, downtime = self._summands_of_one_copy(row)
        total_cost, total_failure_rate, total_downtime = totals
        return _Match(
            _agree(cost, total_cost, _COST_ROUNDING),
            _agree(failure_rate, total_failure_rate, _RATE_ROUNDING),
            _agree(downtime, total_downtime, _DOWNTIME_ROUNDING),
        )

    def _summands_of_one_copy(self, row: int) -> tuple[float, float, float]:
        return _summands(self._figures[row]._replace(quantity=1))

    def _listing(self, rows: Sequence[int]) -> str:
        names = [self._names[row] for row in rows]
        return list_names(names, _MOST_PARTS_NAMED) or "its inputs"


def _has_figures(figures: Figures) -> bool:
    return any(name not in USAGE_FIGURES for name in figures.stated())


def _summands(figures: Figures) -> tuple[float, float, float]:
    """The cost, the failure rate and the downtime per unit of time, of all copies together."""
    cost = figures.copies * (figures.production_cost or 0.0)
    failure_rate = figures.copies * figures.calendar_failure_rate
    downtime = failure_rate / figures.repair_rate if figures.repair_rate else 0.0
    return cost, failure_rate, downtime


def _agree(value: float, total: float, rounding: float) -> bool:
    return value > 0 and math.isclose(value, total, rel_tol=rounding)
