"""Figures of one design that are solved, or simulated, together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ramsopt import Request
from ramsopt_plugins.ctbn import CtbnEvaluator, Measure, Model

Measures = Mapping[str, Mapping[str, Mapping[str, Measure]]]
"""By table, then by row, and then by column."""


class Figure(NamedTuple):
    value: float
    stderr: float
    """It is 0 for a figure that was solved exactly."""


Solved = dict[str, dict[str, Figure]]
"""One table's figures, by row and then by column."""


def solve_tables(
    tables: Measures, model: Model, evaluator: CtbnEvaluator, request: Request
) -> dict[str, Solved]:
    cells = {
        f"{table}, {row!r}, {column}": (table, row, column, measure)
        for table, rows in tables.items()
        for row, columns in rows.items()
        for column, measure in columns.items()
    }
    measures = {key: measure for key, (*_, measure) in cells.items()}
    estimates = evaluator.measure(replace(model, measures=measures), request)
    solved: dict[str, Solved] = {table: {} for table in tables}
    for key, (table, row, column, _) in cells.items():
        figure = Figure(estimates.values[key], estimates.stderr.get(key, 0.0))
        solved[table].setdefault(row, {})[column] = figure
    return solved


def as_cells(solved: Solved) -> dict[str, dict[str, Any]]:
    """Each row's cells. A column that was simulated is followed by its standard errors."""
    simulated = {
        column for figures in solved.values() for column, each in figures.items() if each.stderr
    }
    rows: dict[str, dict[str, Any]] = {}
    for row, figures in solved.items():
        cells = rows[row] = {}
        for column, figure in figures.items():
            cells[column] = figure.value
            if column in simulated:
                cells[f"{column} stderr"] = figure.stderr
    return rows
