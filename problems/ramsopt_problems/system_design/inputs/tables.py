"""Reads a table of components or of alternatives, and gives its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource
from ramsopt_problems.system_design.inputs import columns
from ramsopt_problems.system_design.inputs.headers import refuse_near_misses
from ramsopt_problems.system_design.inputs.unmodelled import REFUSED

Fault = tuple[int, str, str]
"""A row's index, a column, and what is wrong there."""

MOST_FAULTS = 50
ROUNDING = 0.01
"""Two columns that give the same figure may differ by this share."""
_SUPPORT_NAMES = {column.name for column in columns.support_columns({})}
_NEVER_MISSED = ("required", "voting", "life_distribution", "repair_distribution")
"""The columns that no unread header is taken for."""
_CONVERTED_DIMENSIONS = ("time", "rate", "money")
_SAME_FIGURE = (("failure_rate", "mtbf", "scale"), ("repair_rate", "mttr", "repair_log_mean"))


class Refusal(Exception):
    """A fault in the row that is being read."""

    def __init__(self, column: str, why: str) -> None:
        self.column = column
        self.why = why


class Place(NamedTuple):
    """Where a component or an alternative is listed, for the checks that follow the reading."""

    table: Table
    row: int


class Context(NamedTuple):
    """What the rest of the study means for a table."""

    totals: Mapping[str, str]
    """The unit of each of the study's `totals`, or an empty text while it has none."""
    has_support: bool
    """Whether the study has a support figure, a crew or a choice outside this table."""
    has_records: bool = False
    """Whether a life that the table leaves out may come from field records."""


def read_table(
    problem: Problem,
    source: TableSource,
    wanted: Sequence[Column],
    support: Sequence[Column],
    context: Context,
    original_names: Sequence[str],
) -> Table:
    """Read the columns, and refuse any other column that would change the answer.

    `original_names` are the columns that the first release read, or that change no value. A run
    store from that release stays valid for a table that has only those.

    For the same reason, the `support` columns stay unread if none of their cells changes anything.
    """
    names = [*original_names, "component", "description", "required"]

    def read(expected: Sequence[Column], refused: Sequence[Column]) -> Table:
        all_columns = [*expected, columns.DESCRIPTION, *refused, *REFUSED]
        return problem.read_table(source, all_columns, original_names=names)

    table = None
    if not context.has_support:
        try:
            table = read(wanted, [replace(column, refused="It is in use") for column in support])
        except InputError:
            # Either a support column is in use, or the second reading will name the fault again.
            table = None
    if table is None:
        wanted = [*wanted, *support]
        table = read(wanted, ())
    takes_factors = any(column.name.endswith("_factor") for column in wanted)
    refuse_near_misses(table, _absent_columns(table, wanted), takes_factors)
    return table


def has_support_columns(table: Table) -> bool:
    return not _SUPPORT_NAMES.isdisjoint(table.columns)


def _absent_columns(table: Table, wanted: Sequence[Column]) -> list[str]:
    """The figures that the table does not give. A rate and its mean time count as one figure."""
    absent = [
        column.name for column in wanted if column.name not in (*table.columns, *_NEVER_MISSED)
    ]
    for names in _SAME_FIGURE:
        if any(name in table for name in names):
            absent = [name for name in absent if name not in names]
    return absent


def numbers_in(table: Table, name: str) -> Floats:
    return np.asarray(table[name]) if name in table else np.full(len(table), np.nan)


def texts_in(table: Table, name: str) -> list[str]:
    return list(table[name]) if name in table else [""] * len(table)


def reading_of(table: Table, name: str) -> dict[str, str]:
    """The `header` of a column that was read, and the `unit` that the table gives for it."""
    return next(dict(column) for column in table.account["columns"] if column["read_as"] == name)


def converted_unit(problem: Problem, column: Column, accounts: Sequence[Mapping[str, Any]]) -> str:
    """The unit in which one of these tables gives a column, if that is not the study's."""
    if column.dimension not in _CONVERTED_DIMENSIONS:
        return ""
    for earlier in (each for account in accounts for each in account["columns"]):
        # Where the cells have several units, the account lists them all.
        unit: str = earlier["unit"].partition(", ")[0]
        is_this_column = earlier["read_as"] == column.name and unit
        if is_this_column and problem.study_units.convert(1, column.dimension, unit) != 1:
            return unit
    return ""


def written_cells(table: Table, name: str) -> list[str]:
    """The cells of a column that was read, as the user wrote them."""
    return table.other_cells(reading_of(table, name)["header"])


def column_of(table: Table, figure: str) -> str | None:
    """The column that gives a figure, which for a rate may be its mean time or its law."""
    names = next((names for names in _SAME_FIGURE if names[0] == figure), (figure,))
    return next((name for name in names if name in table), None)
