"""Turns each row of a table of components or of alternatives into `Figures`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import Table
from ramsopt_problems.system_design.figures import MEAN_OF, NUMBERS, Figures
from ramsopt_problems.system_design.inputs.columns import COUNTS, UNCHANGED
from ramsopt_problems.system_design.inputs.laws import with_life_law, with_repair_law
from ramsopt_problems.system_design.inputs.redundancy import (
    refuse_unread_redundancy,
    with_voting,
)
from ramsopt_problems.system_design.inputs.tables import (
    ROUNDING,
    Fault,
    Refusal,
    has_support_columns,
    numbers_in,
    texts_in,
    written_cells,
)

_NOT_GIVEN = ("", "n/a", "na", *UNCHANGED)
_OWN_CREW = ("none", "own")
_NOT_ZERO = "must be above 0. For what does not happen, write never"


def read_figures(
    table: Table, totals: Iterable[str], listed: Sequence[Figures] | None = None
) -> tuple[list[Figures], list[Fault]]:
    """Each row's figures, with mean times and laws turned into rates; and the faults among them.

    In a table of changes, `listed` has the figures that each row changes.
    """
    listed = listed or [Figures()] * len(table)
    figures, faults = _read_numbers(table)
    figures = _with_totals(table, figures, totals)
    if "required" in table:
        for row, cell in enumerate(written_cells(table, "required")):
            # Elsewhere, all copies are required anyway.
            if cell.casefold() in ("all", "yes", "y") and listed[row].required is not None:
                figures[row] = figures[row]._replace(required=math.inf)
    if has_support_columns(table) and not faults:
        figures, faults = _with_support(table, figures, listed)
    refuse_unread_redundancy(table, figures)
    return figures, faults


def _read_numbers(table: Table) -> tuple[list[Figures], list[Fault]]:
    values = {name: numbers_in(table, name) for name in NUMBERS}
    faults = []
    for name in COUNTS:
        faults += _faults_where(values[name] % 1 > 0, name, "is not a whole number")
    for name in ("scale", "replace_at"):
        faults += _faults_where(values[name] == 0, name, _NOT_ZERO)
    for rate, mean in MEAN_OF.items():
        stated = values[rate]
        with np.errstate(divide="ignore", over="ignore"):
            implied = 1 / numbers_in(table, mean)
        values[rate] = np.where(np.isnan(stated), implied, stated)
        is_zero = np.isinf(implied)
        faults += _faults_where(is_zero, mean, _NOT_ZERO)
        disagrees = ~is_zero & (abs(stated - implied) > ROUNDING * stated)
        faults += _faults_where(disagrees, mean, f"is not 1 / {rate}. Keep one of the two")
    figures = []
    for row in np.column_stack(list(values.values())).tolist():
        cells: list[Any] = [None if math.isnan(value) else value for value in row]
        figures.append(Figures(*cells))
    return figures, faults


def _faults_where(is_faulty: NDArray[np.bool_], column: str, why: str) -> list[Fault]:
    return [(int(row), column, why) for row in np.flatnonzero(is_faulty)]


def _with_totals(table: Table, figures: list[Figures], totals: Iterable[str]) -> list[Figures]:
    columns = {name: table[name].tolist() for name in totals if name in table}
    if not columns:
        return figures
    completed = []
    for row, row_figures in enumerate(figures):
        given = [
            (name, cells[row]) for name, cells in columns.items() if not math.isnan(cells[row])
        ]
        completed.append(row_figures._replace(totals=tuple(given)))
    return completed


def _with_support(
    table: Table, figures: Sequence[Figures], listed: Sequence[Figures]
) -> tuple[list[Figures], list[Fault]]:
    """Apply the columns that are no figures themselves: laws, votes and the names of crews."""
    life_laws = _words_in(table, "life_distribution")
    repair_laws = _words_in(table, "repair_distribution")
    log_means = numbers_in(table, "repair_log_mean").tolist()
    votes = _words_in(table, "voting")
    crews = _words_in(table, "crew")
    completed = []
    faults = []
    for row, given in enumerate(figures):
        try:
            given = with_life_law(given, life_laws[row], listed[row])
            given = with_repair_law(given, repair_laws[row], log_means[row], listed[row])
            given = with_voting(given, votes[row], listed[row])
        except Refusal as refusal:
            faults.append((row, refusal.column, refusal.why))
        if crews[row]:
            given = given._replace(crew="" if crews[row].casefold() in _OWN_CREW else crews[row])
        completed.append(given)
    return completed, faults


def _words_in(table: Table, name: str) -> list[str]:
    return ["" if cell.casefold() in _NOT_GIVEN else cell for cell in texts_in(table, name)]
