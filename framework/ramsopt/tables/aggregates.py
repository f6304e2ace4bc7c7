"""The arithmetic that tells whether a row sums up other rows."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ramsopt.tables import numbers
from ramsopt.tables.body import Body
from ramsopt.tables.column import Column
from ramsopt.tables.figures import Figures

Floats = NDArray[np.float64]

_ROUNDING = 0.005
"""How far a total that was saved with three digits can be from the true one."""


def rough_figures(body: Body) -> Floats:
    """The numbers as written, with shape (rows, number columns), and NaN where there is none."""
    columns = [rough_column(body, one, body.places[one.name]) for one in body.number_columns]
    return np.array(columns).T


def rough_column(body: Body, column: Column, place: int) -> Floats:
    """The same, of the cells at one place."""
    readings = Figures(column, list(body.cells(place))).readings
    mark = body.source.decimal or numbers.decimal_mark(readings, set(), body.grid.delimiter)
    mark = mark or ("," if body.grid.delimiter == ";" else ".")
    figures = np.array([cell.get(mark, np.nan) for cell in readings], float)
    return np.where(np.abs(figures) < 1e150, figures, np.nan)


def series_life(lives: Floats) -> float:
    """The mean life of parts in series, whose rates add up."""
    return float(1 / np.sum(1 / lives)) if (lives > 1e-150).all() else np.nan


def sample_deviation(values: Floats) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else np.nan


def agreeing_columns(
    row: Floats,
    others: Floats,
    statistics: Sequence[Callable[[Floats], float]],
    tolerance: float = _ROUNDING,
    *,
    may_be_rounded: bool = False,
) -> list[bool]:
    """For each figure of `row`, whether it is one of the statistics of its column in `others`."""
    agreements = []
    for value, column in zip(row, others.T, strict=True):
        known = column[~np.isnan(column)]
        if np.isnan(value) or not known.any():
            continue
        results = [statistic(known) for statistic in statistics]
        slack = _half_last_digit(value) if may_be_rounded else 0
        agreements.append(
            any(abs(value - one) <= max(tolerance * abs(one), slack) for one in results)
        )
    return agreements


def _half_last_digit(value: float) -> float:
    """How far rounding can have moved a figure that is written with at least two digits."""
    _, digits, exponent = Decimal(repr(float(value))).normalize().as_tuple()
    return 0.5 * 10.0 ** min(int(exponent), 0) if len(digits) > 1 else 0


def is_total(body: Body, row: Floats, others: Floats) -> bool:
    """Whether any figure of `row` totals `others`, with or without their quantities."""
    blocks = [others]
    for place, column in enumerate(body.number_columns):
        if column.dimension == "count":
            quantity = np.nan_to_num(others[:, [place]], nan=1).clip(1e-9, 1e9)
            blocks += [others * quantity, others / quantity]
    return any(any(agreeing_columns(row, block, [np.sum, series_life])) for block in blocks)
