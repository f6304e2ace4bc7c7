"""The columns that `components` and `alternatives` share, and the figures in them."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource
from ramsopt_problems.system_design.copies import MOST_COPIES
from ramsopt_problems.system_design.figures import Figures

Fault = tuple[int, str, str]
"""A row's index, a column, and what is wrong there."""

MEAN_OF = {"failure_rate": "mtbf", "repair_rate": "mttr"}
_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)
DESCRIPTION = Column("description", "text", required=False, empty="")


def figure_columns(with_probability: bool) -> list[Column]:
    """Each is optional, and an empty cell is NaN."""

    def optional(name: str, **keywords: Any) -> Column:
        return Column(name, required=False, minimum=0, empty=math.nan, **keywords)

    columns = [
        optional("failure_rate"),
        optional("repair_rate"),
        optional("mtbf", words=_NEVER),
        optional("mttr", words=_NEVER),
        optional("production_cost"),
        optional("repair_cost"),
        optional("quantity", maximum=MOST_COPIES, aliases=("qty",)),
        optional("duty", maximum=1),
    ]
    if with_probability:
        columns.append(optional("probability", maximum=1))
    return columns


def read_figures(table: Table) -> tuple[list[Figures], list[Fault]]:
    """Each row's figures, with mean times turned into rates; and the faults among them."""
    values = {name: numbers_in(table, name) for name in Figures._fields}
    checks = [(values["quantity"] % 1 > 0, "quantity", "is not a whole number")]
    for rate, mean in MEAN_OF.items():
        given = values[rate]
        with np.errstate(divide="ignore", over="ignore"):
            implied = 1 / numbers_in(table, mean)
        values[rate] = np.where(np.isnan(given), implied, given)
        is_zero = np.isinf(implied)
        checks.append((is_zero, mean, "must be above 0. For what does not happen, write never"))
        disagrees = ~is_zero & (abs(given - implied) > 0.01 * given)
        checks.append((disagrees, mean, f"is not 1 / {rate}. Keep one of the two"))
    faults = [(int(row), name, why) for bad, name, why in checks for row in np.flatnonzero(bad)]
    rows = np.array(list(values.values())).T.tolist()
    figures = [Figures(*(None if math.isnan(value) else value for value in row)) for row in rows]
    return figures, faults


def numbers_in(table: Table, name: str) -> Floats:
    return np.asarray(table[name]) if name in table else np.full(len(table), np.nan)


def texts_in(table: Table, name: str) -> list[str]:
    return list(table[name]) if name in table else [""] * len(table)


def column_of(table: Table, figure: str) -> str | None:
    """The column that gives a figure, which for a rate may be its mean time."""
    names = [figure, MEAN_OF.get(figure, figure)]
    return next((name for name in names if name in table), None)


def read(problem: Problem, source: TableSource, columns: Sequence[Column]) -> Table:
    """A misspelt optional column would change the answer in silence, so it is refused."""
    table = problem.read_table(source, columns)
    absent = [column.name for column in columns if column.name not in table]
    for pair in MEAN_OF.items():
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
