"""Finds the rows of a parts list that only the study's gates show to be no components."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ramsopt import Floats, same_name
from ramsopt_problems.system_design.columns import Fault
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.system import few

_COST_ROUNDING = 1e-3
_RATE_ROUNDING = 1e-2


class Logic(NamedTuple):
    """What the study says of its components, with names as it spells them."""

    gates: Mapping[str, Sequence[str]]
    """The names among each gate's inputs."""
    named: Collection[str]
    """Every name that a gate, a stress, a function or `top` refers to."""


class _Match(NamedTuple):
    """Which of a row's figures are those of some other rows together."""

    cost: bool
    failure_rate: bool
    repair_time: bool


class _Doubt(Exception):
    """A row has two readings."""


def find_assemblies(
    names: Sequence[str], figures: Sequence[Figures], logic: Logic, by_neighbours: bool
) -> tuple[set[int], list[Fault]]:
    """The rows that are certainly no components, and a fault for each that may not be one.

    Only a row that nothing refers to can be either. With `by_neighbours`, it is enough that such
    a row sums up the rows next to it.
    """
    parts = _PartsList(names, figures, logic)
    assemblies = set()
    faults = []
    for row in parts.unnamed:
        gate = same_name(names[row], logic.gates)
        try:
            if gate in logic.gates:
                parts.check_sum_of_gate(row, gate)
                assemblies.add(row)
            elif not _has_figures(figures[row]) or (
                by_neighbours and parts.sums_up_neighbours(row)
            ):
                assemblies.add(row)
        except _Doubt as doubt:
            faults.append((row, "component", str(doubt)))
    for row in sorted(assemblies):
        if figures[row].copies != 1:
            why = "may or may not multiply the quantities of this assembly's parts. "
            faults.append((row, "quantity", why + "Give each part's total, and delete this row"))
    return assemblies, faults


class _PartsList:
    def __init__(self, names: Sequence[str], figures: Sequence[Figures], logic: Logic) -> None:
        self._names = names
        self._figures = figures
        self._gates = logic.gates
        self._known = dict.fromkeys([*names, *logic.gates])
        named = {self._spelt(name) for name in logic.named}.difference(logic.gates)
        is_named = np.array([name in named for name in names])
        self._named = np.flatnonzero(is_named)
        self.unnamed: list[int] = np.flatnonzero(~is_named).tolist()
        self._sums = np.array([_summands(one) for one in figures])

    def _spelt(self, name: str) -> str:
        return name if name in self._known else str(same_name(name, self._known))

    def check_sum_of_gate(self, row: int, gate: str) -> None:
        """A row that is named like a gate must add nothing to the components under that."""
        own = self._figures[row]
        members = self._rows_under(gate)
        match = self._match(row, self._sums[members].sum(axis=0))
        is_sum = match.cost if own.production_cost else match.failure_rate
        if _has_figures(own) and not is_sum:
            raise _Doubt(
                f"is also a gate, but its figures are not the sums over {self._listing(members)}. "
                "If they are totals, delete the row. If they are its own, give it another name"
            )

    def _rows_under(self, gate: str) -> list[int]:
        reached = {gate}
        waiting = [gate]
        while waiting:
            fresh = set(map(self._spelt, self._gates.get(waiting.pop(), ()))) - reached
            reached |= fresh
            waiting += fresh
        return [row for row in self._named.tolist() if self._names[row] in reached]

    def sums_up_neighbours(self, row: int) -> bool:
        own = self._figures[row]
        if own.failure_rate == 0:
            # It is listed for its cost alone, as a body or a frame is.
            return False
        by_cost_alone = None
        for run, match in self._matching_runs(row):
            if match.failure_rate and (match.cost if own.production_cost else match.repair_time):
                return True
            if match.cost:
                by_cost_alone = run
        if by_cost_alone is not None:
            raise _Doubt(
                f"costs as much as {self._listing(by_cost_alone)} together, and no gate names it. "
                "If it is their assembly, delete the row. If it is a component, name it in a gate"
            )
        return False

    def _matching_runs(self, row: int) -> Iterator[tuple[list[int], _Match]]:
        """Runs of two or more named rows next to `row` that share a sum with it."""
        own = np.array(_summands(self._figures[row]._replace(quantity=1)))
        below = self._named[self._named > row]
        above = self._named[self._named < row][::-1]
        for side in (below, above):
            totals = self._sums[side].cumsum(axis=0)
            is_near = (own > 0) & np.isclose(totals, own, rtol=2 * _RATE_ROUNDING, atol=0)
            for last in np.flatnonzero(is_near.any(axis=1)).tolist():
                if last:
                    yield sorted(side[: last + 1].tolist()), self._match(row, totals[last])

    def _match(self, row: int, totals: Floats) -> _Match:
        cost, failure_rate, downtime = _summands(self._figures[row]._replace(quantity=1))
        return _Match(
            _agree(cost, totals[0], _COST_ROUNDING),
            _agree(failure_rate, totals[1], _RATE_ROUNDING),
            _agree(downtime, totals[2], 2 * _RATE_ROUNDING),
        )

    def _listing(self, rows: Sequence[int]) -> str:
        return few([self._names[row] for row in rows], 4) or "its inputs"


def _has_figures(figures: Figures) -> bool:
    return bool(figures.given().keys() - {"quantity", "duty", "required"})


def _summands(figures: Figures) -> tuple[float, float, float]:
    """What adds up over an assembly in series: cost, failure rate, and repair time per time."""
    failure_rate = figures.copies * figures.ageing
    downtime = failure_rate / figures.repair_rate if figures.repair_rate else 0.0
    return figures.copies * (figures.production_cost or 0.0), failure_rate, downtime


def _agree(own: float, total: float, rounding: float) -> bool:
    return own > 0 and math.isclose(own, total, rel_tol=rounding)
