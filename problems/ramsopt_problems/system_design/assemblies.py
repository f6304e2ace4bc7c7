"""Finds the rows of a parts list that are headings, or that sum up other rows."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ramsopt import Floats, Table, same_name
from ramsopt_problems.system_design.columns import Fault, texts_in
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.system import few

Key = TypeVar("Key")

_COST_ROUNDING = 1e-3
_RATE_ROUNDING = 1e-2
_OUTLINE_NUMBER = re.compile(r"\d+([.-]\d+)*\.?")
_DEPTH = re.compile(r"(?:\.*|l|level ?)(\d+)", re.IGNORECASE)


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


def find_assemblies(
    table: Table, figures: Sequence[Figures], logic: Logic
) -> tuple[set[int], list[Fault]]:
    """The rows that are certainly no components, and a fault for each that may not be one."""
    parts = _PartsList(table, figures, logic)
    assemblies = set()
    faults = []
    for row in range(len(table)):
        try:
            if parts.is_assembly(row):
                assemblies.add(row)
        except _Doubt as doubt:
            faults.append((row, "component", str(doubt)))
    for row in sorted(assemblies):
        if figures[row].copies != 1 and parts.members(row):
            why = "may or may not multiply the quantities of this assembly's parts. "
            faults.append((row, "quantity", why + "Give each part's total, and delete this row"))
    return assemblies, faults


class _Doubt(Exception):
    """A row has two readings."""


class _PartsList:
    def __init__(self, table: Table, figures: Sequence[Figures], logic: Logic) -> None:
        self._names: list[str] = list(table["component"])
        self._figures = figures
        self._logic = logic
        self._rows = {name: row for row, name in enumerate(self._names)}
        self._known = dict.fromkeys([*self._names, *logic.gates])
        named = {self._spelt(name) for name in logic.named}.difference(logic.gates)
        self._is_named = np.array([name in named for name in self._names])
        self._children = _children(table, self._rows)
        self._sums = np.array([_summands(one) for one in figures])

    def _spelt(self, name: str) -> str:
        return name if name in self._known else str(same_name(name, self._known))

    def is_assembly(self, row: int) -> bool:
        members = self.members(row)
        if self._is_named[row]:
            self._check_named_row(row, members)
            return False
        if not self._figures[row]._replace(quantity=None, duty=None).given():
            return True
        if members:
            return self._sums_up_members(row, members)
        return self._sums_up_neighbours(row)

    def members(self, row: int) -> list[int]:
        """The parts under a row, by a gate of its name, or by the columns level or parent."""
        gate = self._gate_of(row)
        if gate is None:
            return _leaves(row, self._children)
        inputs = {name: list(map(self._spelt, own)) for name, own in self._logic.gates.items()}
        return [self._rows[name] for name in _leaves(gate, inputs) if name in self._rows]

    def _gate_of(self, row: int) -> str | None:
        if self._is_named[row]:
            return None
        name = same_name(self._names[row], self._logic.gates)
        return name if name in self._logic.gates else None

    def _check_named_row(self, row: int, members: Sequence[int]) -> None:
        match = self._match(row, self._sums[members].sum(axis=0))
        if len(members) > 1 and match.cost and match.failure_rate:
            raise _Doubt(
                f"is the sum of its parts {self._listing(members)}, so they would count twice. "
                "Delete either this row or theirs"
            )

    def _sums_up_members(self, row: int, members: Sequence[int]) -> bool:
        own = self._figures[row]
        match = self._match(row, self._sums[members].sum(axis=0))
        if match.cost or (match.failure_rate and not own.production_cost):
            return True
        if self._gate_of(row) is not None:
            raise _Doubt(
                f"is also a gate, but its figures are not the sums over {self._listing(members)}. "
                "If they are totals, delete the row. If they are its own, give it another name"
            )
        if own.failure_rate == 0:
            return False
        raise _Doubt(
            f"is an assembly of {self._listing(members)} and no gate names it, but its figures are "
            "not their sums. If they are totals, delete the row. If they are its own, name it in "
            "a gate"
        )

    def _sums_up_neighbours(self, row: int) -> bool:
        own = self._figures[row]
        if not own.failure_rate and own.failure_rate is not None:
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
        named = np.flatnonzero(self._is_named)
        for side in (named[named > row], named[named < row][::-1]):
            totals = self._sums[side].cumsum(axis=0)
            near = np.isclose(totals, self._sums[row], rtol=2 * _RATE_ROUNDING, atol=0)
            near &= self._sums[row] > 0
            for last in np.flatnonzero(near.any(axis=1)).tolist():
                if last:
                    yield sorted(side[: last + 1].tolist()), self._match(row, totals[last])

    def _match(self, row: int, totals: Floats) -> _Match:
        own = self._figures[row]
        cost, failure_rate, downtime = _summands(own._replace(quantity=1))
        return _Match(
            _agree(cost, totals[0], _COST_ROUNDING),
            _agree(failure_rate, totals[1], _RATE_ROUNDING),
            _agree(downtime, totals[2], 2 * _RATE_ROUNDING),
        )

    def _listing(self, rows: Iterable[int]) -> str:
        return few([self._names[row] for row in rows], 4)


def _summands(figures: Figures) -> tuple[float, float, float]:
    """What adds up over an assembly in series: cost, failure rate, and repair time per time."""
    failure_rate = figures.copies * figures.ageing
    downtime = failure_rate / figures.repair_rate if figures.repair_rate else 0.0
    return figures.copies * (figures.production_cost or 0.0), failure_rate, downtime


def _agree(own: float, total: float, rounding: float) -> bool:
    return own > 0 and math.isclose(own, total, rel_tol=rounding)


def _leaves(root: Key, children: Mapping[Key, Sequence[Key]]) -> list[Key]:
    """What lies under `root` and has nothing under itself."""
    found = [root]
    seen = {root}
    for key in found:
        fresh = [child for child in dict.fromkeys(children.get(key, ())) if child not in seen]
        found += fresh
        seen.update(fresh)
    return [key for key in found[1:] if not children.get(key)]


def _children(table: Table, rows: Mapping[str, int]) -> dict[int, list[int]]:
    """The rows directly under each row, as the columns parent or level give them."""
    children: dict[int, list[int]] = {}
    for row, parent in enumerate(texts_in(table, "parent")):
        if rows.get(parent, row) != row:
            children.setdefault(rows[parent], []).append(row)
    if children:
        return children
    depths = _depths(texts_in(table, "level"))
    above: list[int] = []
    for row, depth in enumerate(depths):
        while above and depths[above[-1]] >= depth:
            above.pop()
        if above:
            children.setdefault(above[-1], []).append(row)
        above.append(row)
    return children


def _depths(levels: Sequence[str]) -> list[int]:
    """From levels such as 2, ..2 and L2, or an outline such as 1.4. Other words give none."""
    numbered = [_DEPTH.fullmatch(level) for level in levels]
    if all(numbered):
        return [int(match[1][:9]) for match in numbered if match]
    if all(map(_OUTLINE_NUMBER.fullmatch, levels)):
        return [len(re.findall(r"\d+", level.removesuffix(".0"))) for level in levels]
    return []
