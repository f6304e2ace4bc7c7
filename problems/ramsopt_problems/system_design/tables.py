"""Reads the tables of components and of alternatives."""

import math
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource, same_name, suggest
from ramsopt_problems.system_design.system import Alternative, Alternatives

_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)
_RATES, _MEANS = ("failure_rate", "repair_rate"), ("mtbf", "mttr")
_COSTS = ("production_cost", "repair_cost")


class Listed(NamedTuple):
    """A row of the components table. None stands for a figure that it does not give."""

    name: str
    failure_rate: float | None = None
    repair_rate: float | None = None
    production_cost: float | None = None
    repair_cost: float | None = None
    probability: float | None = None


def read_components(
    problem: Problem, source: TableSource, events: Collection[str] | None = None
) -> list[Listed]:
    """With a fault tree's `events`, the table only adds to those, and any figure may be empty."""
    is_whole = events is None
    columns = [
        Column("component", "text", unique=True),
        *(Column(name, required=False, minimum=0, empty=math.nan) for name in _RATES),
        *(Column(n, required=False, minimum=0, empty=math.nan, words=_NEVER) for n in _MEANS),
        *(
            Column(n, required=False, minimum=0, empty=None if is_whole else math.nan)
            for n in _COSTS
        ),
    ]
    if not is_whole:
        columns.append(Column("probability", required=False, minimum=0, maximum=1, empty=math.nan))
    table = _read(problem, source, columns)
    needed = ["failure_rate", "mtbf"] if is_whole else [column.name for column in columns[1:]]
    if not any(name in table for name in needed):
        raise InputError(
            f"{table.name} needs a column {' or '.join(needed)}. To use your own header: "
            '{ path = "...", columns = { failure_rate = "your header" } }.'
        )
    failure, faults = _rates(table, "failure_rate", "mtbf", is_whole)
    repair, repair_faults = _rates(table, "repair_rate", "mttr", is_whole)
    names = list(table["component"]) if events is None else _events(table, events, faults)
    table.refuse(faults + repair_faults)
    figures = np.array([failure, repair, *(_column(table, n) for n in Listed._fields[3:])])
    return [
        Listed(name, *(None if math.isnan(figure) else figure for figure in row))
        for name, row in zip(names, figures.T.tolist(), strict=True)
    ]


def _events(table: Table, events: Collection[str], faults: list[tuple[int, str, str]]) -> list[str]:
    """Each row's event, as the tree spells it."""
    names: dict[str, None] = {}
    for row, given in enumerate(table["component"]):
        name = given if given in events else same_name(given, events)
        if name in names:
            faults.append((row, "component", f"is a second row for {name!r}"))
        elif name not in events:
            hint = suggest(name, events)
            faults.append((row, "component", f"is not a basic event of the fault tree. {hint}"))
        names[name] = None
        if len(faults) > 50:
            break
    return list(names)


def _column(table: Table, name: str) -> Floats:
    return np.asarray(table[name]) if name in table else np.full(len(table), np.nan)


def _rates(
    table: Table, rate: str, mean: str, is_whole: bool
) -> tuple[Floats, list[tuple[int, str, str]]]:
    """The rate in each row, from either of two columns; and the faults."""
    rates = _column(table, rate)
    with np.errstate(divide="ignore", over="ignore"):
        implied = 1 / _column(table, mean)
    found = np.where(np.isnan(rates), implied, rates)
    empty = np.isnan(found) & (is_whole and (rate in table or mean in table))
    never = "0" if rate in table else "never"
    checks = [
        (empty, rate if rate in table else mean, f"is empty. For never, write {never}"),
        (np.isinf(implied), mean, "must be above 0. For what does not happen, write never"),
        (abs(rates - implied) > 0.01 * rates, mean, f"is not 1 / {rate}. Keep one of the two"),
    ]
    faults = [(int(row), name, why) for bad, name, why in checks for row in np.flatnonzero(bad)]
    return found, faults


def read_alternatives(
    problem: Problem, source: TableSource, components: Collection[str]
) -> Alternatives:
    factors = [Column(name, required=False, minimum=0) for name in Alternative._fields]
    labels = [Column("component", "text"), Column("alternative", "text")]
    table = _read(problem, source, labels + factors)
    if len(table.columns) == len(labels):
        raise InputError(f"{table.name} needs one or more of {', '.join(Alternative._fields)}.")
    found: dict[str, dict[str, Alternative]] = {}
    faults = []
    for row, label in enumerate(table["alternative"]):
        name = same_name(table["component"][row], components)
        if name not in components:
            faults.append((row, "component", f"is not a component. {suggest(name, components)}"))
        elif same_name(label, found.setdefault(name, {})) in found[name]:
            faults.append((row, "alternative", f"is listed twice for {name!r}"))
        else:
            given = {key: float(table[key][row]) for key in Alternative._fields if key in table}
            found[name][label] = Alternative(**given)
    table.refuse(faults)
    return found


def _read(problem: Problem, source: TableSource, columns: Sequence[Column]) -> Table:
    """A misspelt optional column would change the answer in silence, so it is refused."""
    table = problem.read_table(source, columns)
    absent = [column.name for column in columns if column.name not in table]
    for pair in zip(_RATES, _MEANS, strict=True):
        if any(name in table for name in pair):
            absent = [name for name in absent if name not in pair]
    for title in table.other_columns:
        plain = title.casefold().replace(" ", "_")
        near = [name for name in absent if plain.startswith(name)]
        for name in near or get_close_matches(plain, absent, n=1, cutoff=0.75):
            raise InputError(
                f"{table.name}: the column {title!r} is not one that is read. Did you mean "
                f'{name!r}? Rename it, or map it: {{ path = "...", columns = {{ {name} = '
                f'"{title}" }} }}. If it is something else, give it a less similar name.'
            )
    if table.other_columns and absent:
        problem.notes.append(
            f"{table.name} has no column {', '.join(absent)}. "
            f"Columns not used: {', '.join(table.other_columns)}."
        )
    return table
