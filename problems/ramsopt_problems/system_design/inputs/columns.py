"""The columns that `components` and `alternatives` share, and the figures in them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ramsopt import Column, Floats, Problem, Table, TableSource
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.inputs.headers import ALIASES, refuse_near_misses
from ramsopt_problems.system_design.inputs.unmodelled import (
    REFUSED,
    REQUIRED,
    refuse_redundant_copies,
)

Fault = tuple[int, str, str]
"""A row's index, a column, and what is wrong there."""

MOST_FAULTS = 50
MOST_COPIES = 1_000_000
MEAN_OF = {"failure_rate": "mtbf", "repair_rate": "mttr"}
"""The mean time that may stand for each rate."""
ROUNDING = 0.01
"""Two columns that give the same figure may differ by this share."""
_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)
UNCHANGED = dict.fromkeys(["same", "unchanged", "-", "–", "—"], math.nan)
"""In a table of changes. There a dash under a cost does not make the part free."""
DESCRIPTION = Column(
    "description", "text", required=False, empty="", aliases=ALIASES["description"]
)


def name_column(unique: bool) -> Column:
    return Column("component", "text", unique=unique, aliases=ALIASES["component"])


def figure_columns(
    with_probability: bool, words: Mapping[str, float] | None = None
) -> list[Column]:
    """Each is optional, takes `words` beside numbers, and gives NaN for an empty cell."""
    share = Column("", dimension="share", maximum=1)
    columns = [
        Column("failure_rate", dimension="rate"),
        Column("repair_rate", dimension="rate"),
        Column("mtbf", dimension="time", words=_NEVER, inverse="failure_rate"),
        Column("mttr", dimension="time", words=_NEVER, inverse="repair_rate"),
        Column("production_cost", dimension="money"),
        Column("repair_cost", dimension="money"),
        Column("quantity", dimension="count", maximum=MOST_COPIES),
        replace(share, name="duty", hint="A duty is a share, such as 0.25 or 25%"),
    ]
    if with_probability:
        columns.append(replace(share, name="probability"))
    optional = []
    for column in columns:
        all_words = {**(column.words or {}), **(words or {})}
        optional.append(
            replace(
                column,
                required=False,
                minimum=0,
                empty=math.nan,
                aliases=ALIASES[column.name],
                words=all_words or None,
            )
        )
    return [*optional, REQUIRED]


def read_figures(table: Table) -> tuple[list[Figures], list[Fault]]:
    """Each row's figures, with mean times turned into rates; and the faults among them."""
    values = {name: numbers_in(table, name) for name in Figures._fields}
    faults = _faults_where(values["quantity"] % 1 > 0, "quantity", "is not a whole number")
    for rate, mean in MEAN_OF.items():
        stated = values[rate]
        with np.errstate(divide="ignore", over="ignore"):
            implied = 1 / numbers_in(table, mean)
        values[rate] = np.where(np.isnan(stated), implied, stated)
        is_zero = np.isinf(implied)
        why = "must be above 0. For what does not happen, write never"
        faults += _faults_where(is_zero, mean, why)
        disagrees = ~is_zero & (abs(stated - implied) > ROUNDING * stated)
        faults += _faults_where(disagrees, mean, f"is not 1 / {rate}. Keep one of the two")
    figures = []
    for row in np.column_stack(list(values.values())).tolist():
        cells = [None if math.isnan(value) else value for value in row]
        figures.append(Figures(*cells))
    return figures, faults


def _faults_where(is_faulty: NDArray[np.bool_], column: str, why: str) -> list[Fault]:
    return [(int(row), column, why) for row in np.flatnonzero(is_faulty)]


def numbers_in(table: Table, name: str) -> Floats:
    return np.asarray(table[name]) if name in table else np.full(len(table), np.nan)


def texts_in(table: Table, name: str) -> list[str]:
    return list(table[name]) if name in table else [""] * len(table)


def reading_of(table: Table, name: str) -> dict[str, str]:
    """The `header` of a column that was read, and the `unit` that the table gives for it."""
    return next(dict(column) for column in table.account["columns"] if column["read_as"] == name)


def column_of(table: Table, figure: str) -> str | None:
    """The column that gives a figure, which for a rate may be its mean time."""
    names = [figure, MEAN_OF.get(figure, figure)]
    return next((name for name in names if name in table), None)


def read_table(
    problem: Problem, source: TableSource, columns: Sequence[Column], original_names: Sequence[str]
) -> Table:
    """Read `columns` and a description, and refuse any other column that would change the answer.

    `original_names` are the columns that the first release read, or that change no value. A run
    store from that release stays valid for a table that has only those.
    """
    table = problem.read_table(
        source,
        [*columns, DESCRIPTION, *REFUSED],
        original_names=[*original_names, "component", "description", "required"],
    )
    takes_factors = any(column.dimension == "factor" for column in columns)
    refuse_near_misses(table, _absent_columns(table, columns), takes_factors)
    refuse_redundant_copies(table)
    return table


def _absent_columns(table: Table, columns: Sequence[Column]) -> list[str]:
    """The figures that the table does not give. A rate and its mean time count as one figure."""
    absent = [
        column.name for column in columns if column.name not in table and column is not REQUIRED
    ]
    for rate, mean in MEAN_OF.items():
        if rate in table or mean in table:
            absent = [name for name in absent if name not in (rate, mean)]
    return absent
