"""Reads the tables of components and of alternatives."""

import math
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ramsopt import Column, InputError, Problem, Table, TableSource, same_name, suggest
from ramsopt_problems.system_design.system import Alternative, Alternatives

_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)


class Listed(NamedTuple):
    """A row of the components table. None stands for a column that it does not have."""

    name: str
    failure_rate: float | None
    repair_rate: float | None
    production_cost: float | None
    repair_cost: float | None


def read_components(problem: Problem, source: TableSource) -> list[Listed]:
    rates = ("failure_rate", "repair_rate")
    costs = ("production_cost", "repair_cost")
    table = _read(
        problem,
        source,
        [
            Column("component", "text", unique=True),
            *(Column(name, required=False, minimum=0, empty=math.nan) for name in rates),
            *(
                Column(name, required=False, minimum=0, empty=math.nan, words=_NEVER)
                for name in ("mtbf", "mttr")
            ),
            *(Column(name, required=False, minimum=0) for name in costs),
        ],
    )
    if "failure_rate" not in table and "mtbf" not in table:
        raise InputError(
            f"{table.name} needs a column failure_rate or mtbf. To use your own header: "
            '{ path = "...", columns = { failure_rate = "your header" } }.'
        )
    failure, failure_faults = _rates(table, "failure_rate", "mtbf")
    repair, repair_faults = _rates(table, "repair_rate", "mttr")
    table.refuse(failure_faults + repair_faults)
    prices = [table[name].tolist() if name in table else [None] * len(table) for name in costs]
    return [Listed(*row) for row in zip(table["component"], failure, repair, *prices, strict=True)]


def _rates(
    table: Table, rate: str, mean: str
) -> tuple[Sequence[float | None], list[tuple[int, str, str]]]:
    """The rate in each row, from either of two columns; and the faults."""
    if rate not in table and mean not in table:
        return [None] * len(table), []
    rates, means = (table[n] if n in table else np.full(len(table), np.nan) for n in (rate, mean))
    with np.errstate(divide="ignore", over="ignore"):
        implied = 1 / means
    found = np.where(np.isnan(rates), implied, rates)
    never = "0" if rate in table else "never"
    checks = [
        (np.isnan(found), rate if rate in table else mean, f"is empty. For never, write {never}"),
        (np.isinf(implied), mean, "must be above 0. For what does not happen, write never"),
        (abs(rates - implied) > 0.01 * rates, mean, f"is not 1 / {rate}. Keep one of the two"),
    ]
    faults = [(int(row), name, why) for bad, name, why in checks for row in np.flatnonzero(bad)]
    return found.tolist(), faults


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
    for pair in (("failure_rate", "mtbf"), ("repair_rate", "mttr")):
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
            f"{table.name} has no column {' or '.join(absent)}. "
            f"Columns not used: {', '.join(table.other_columns)}."
        )
    return table
