"""Finds the cells that a key of the form table.row.column names, and gives them drawn values."""

import copy
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ramsopt._base.formatting import format_number
from ramsopt._base.names import fold_name, suggest
from ramsopt.tables import Column, Table
from ramsopt.uncertain.entries import (
    WILDCARD,
    Entries,
    Entry,
    Figure,
    fault,
    matches,
    more_specific,
    section_of,
    uniform_spread,
)
from ramsopt.uncertain.spread import Spread
from ramsopt.units import Units
from ramsopt.units.limits import limit_in_unit

_ROW_NUMBER = re.compile(r"row[ _]?(\d+)", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(r"\s*[(\[,].*")


@dataclass(frozen=True)
class Cell:
    """An uncertain cell. Its `figure` is of `column`, even if the table has only the inverse."""

    index: int
    column: str
    figure: Figure


class NamedTable:
    """A table that a problem has read, under the name of the option that gave it."""

    def __init__(self, name: str, table: Table, columns: Sequence[Column], units: Units) -> None:
        self.name = name
        # A copy, as a problem may write to the arrays.
        self.table = _copy_of(table)
        self._units = units
        self._inverses = {column.name: column.inverse for column in columns if column.inverse}
        self._inverses |= {inverse: name for name, inverse in self._inverses.items()}
        self._columns = {
            column.name: column
            for column in columns
            if column.kind in ("number", "whole") and not column.refused
            if column.name in table or self._inverses.get(column.name, "") in table
        }

    def owns(self, key: str) -> bool:
        return fold_name(key).startswith(f"{fold_name(self.name)}.")

    def key_of(self, index: int, column: str) -> str:
        return f"{self.name}.{self._row_names[index]}.{column}"

    def example_keys(self) -> list[str]:
        return [f"{self.name}.{WILDCARD}.{column}" for column in self._columns]

    def identity(self, index: int, column: str) -> tuple[int, str]:
        """A rate and its mean time are one figure."""
        return index, min(column, self._inverses.get(column, column))

    def cells(self, entries: Entries) -> dict[tuple[int, str], Cell]:
        """The cells that the entries name, by their `identity`."""
        cells: dict[tuple[int, str], Cell] = {}
        for key, entry in entries.items():
            if not self.owns(key):
                continue
            for cell in self._cells_of(key, entry):
                identity = self.identity(cell.index, cell.column)
                rival = cells[identity].figure if identity in cells else None
                if more_specific(rival, cell.figure) is cell.figure:
                    cells[identity] = cell
        return cells

    def with_values(self, values: Iterable[tuple[Cell, float]]) -> Table:
        """A copy of the table in which these cells have other values."""
        table = _copy_of(self.table)
        for cell, value in values:
            inverse = self._inverses.get(cell.column, "")
            if self._is_filled(cell.index, cell.column):
                table[cell.column][cell.index] = value
            if self._is_filled(cell.index, inverse):
                table[inverse][cell.index] = _reciprocal(value)
        return table

    def _is_filled(self, index: int, column: str) -> bool:
        return column in self.table and not math.isnan(self.table[column][index])

    def _cells_of(self, key: str, entry: Entry) -> list[Cell]:
        rows, spelling, column = self._split(key)
        stated_values = {}
        for index in self._indexes(key, rows, spelling):
            stated = self._stated(index, column.name)
            if 0 < abs(stated) < math.inf or (stated == 0 and entry.factor is None):
                stated_values[index] = stated
        names = self._figure_names(stated_values)
        cells = []
        for index, stated in stated_values.items():
            figure = Figure(
                name=f"{self.name}.{names[index]}.{spelling}",
                key=key,
                stated=stated,
                spread=self._spread(key, entry, column, stated),
                is_whole=column.kind == "whole" or column.dimension == "count",
                minimum=column.minimum,
                maximum=column.maximum,
            )
            cells.append(Cell(index, column.name, figure))
        if not cells:
            raise fault(key, "the figure is empty, 0 or infinite, so it cannot vary by this entry.")
        return cells

    def _figure_names(self, stated_values: Mapping[int, float]) -> dict[int, str]:
        """Rows of one label that repeat a value, as a price at each site, are one figure."""
        values_by_label: dict[str, list[float]] = {}
        for index, stated in stated_values.items():
            values_by_label.setdefault(self._labels[index], []).append(stated)
        repeated = {
            label
            for label, values in values_by_label.items()
            if len(values) > 1 and len(set(values)) == 1
        }
        return {
            index: self._labels[index]
            if self._labels[index] in repeated
            else self._row_names[index]
            for index in stated_values
        }

    def _split(self, key: str) -> tuple[str, str, Column]:
        """The key's rows, its column as it is spelt there, and that column."""
        parts = key.split(".")[self.name.count(".") + 1 :]
        # A header, like the name of a row, may have dots of its own.
        for place in range(1, len(parts)):
            spelling = ".".join(parts[place:]).strip()
            column = self._column_by_spelling.get(fold_name(spelling, compact=True))
            if column:
                return ".".join(parts[:place]).strip(), spelling, column
        if len(parts) < 2:
            advice = suggest(key, self.example_keys())
            raise fault(key, f"name a row and a column, as table.row.column. {advice}")
        known = [*self._columns, *(title for title, _ in self._titles)]
        advice = suggest(parts[-1], dict.fromkeys(known))
        message = f"{self.table.name} has no column of numbers {parts[-1]!r} that is read."
        raise fault(key, f"{message} {advice}")

    @property
    def _titles(self) -> list[tuple[str, Column]]:
        body = self.table._body
        present = [column for column in self._columns.values() if column.name in self.table]
        return [(body.title(column), column) for column in present]

    @cached_property
    def _column_by_spelling(self) -> dict[str, Column]:
        columns = self._columns.values()
        # Where two spellings are the same, the later one wins.
        spellings = [
            *((alias, column) for column in columns for alias in column.aliases),
            *((_UNIT_IN_TITLE.sub("", title), column) for title, column in self._titles),
            *self._titles,
            *self._columns.items(),
        ]
        return {fold_name(spelling, compact=True): column for spelling, column in spellings}

    @cached_property
    def _labels(self) -> list[str]:
        """Each row's name, which is its unique label, or else all of its labels."""
        body = self.table._body
        columns = [column for column in body.label_columns if column.unique][:1]
        labels = [self.table[column.name] for column in columns or body.label_columns]
        if not labels:
            return [f"row {body.row_number(index)}" for index in range(len(self.table))]
        return [".".join(map(str, cells)) for cells in zip(*labels, strict=True)]

    @cached_property
    def _row_names(self) -> list[str]:
        """Like `_labels`, but distinct: by a further column of text, or else by number."""
        counts = Counter(self._labels)
        if len(counts) == len(self.table):
            return self._labels
        body = self.table._body
        for column in body.columns:
            if column.kind == "text" and column not in body.label_columns:
                pairs = zip(self._labels, self.table[column.name], strict=True)
                names = [f"{label}.{text}" for label, text in pairs]
                if len(set(names)) == len(names):
                    return names
        return [
            label if counts[label] == 1 else f"row {body.row_number(index)}"
            for index, label in enumerate(self._labels)
        ]

    def _indexes(self, key: str, rows: str, column: str) -> list[int]:
        indexes = matches(rows, self._labels) or matches(rows, self._row_names)
        # A table with one site needs no second name, but a key may allow for one.
        indexes = indexes or matches(rows.removesuffix(f".{WILDCARD}"), self._labels)
        number = _ROW_NUMBER.fullmatch(rows)
        if number and not indexes:
            row_numbers = map(self.table._body.row_number, range(len(self.table)))
            indexes = [index for index, row in enumerate(row_numbers) if row == int(number[1])]
        if not indexes:
            advice = suggest(rows, dict.fromkeys([*self._labels, *self._row_names]))
            if matches(f"{rows}.{WILDCARD}", self._labels):
                advice = f"Did you mean '{self.name}.{rows}.{WILDCARD}.{column}'?"
            raise fault(key, f"{self.table.name} has no row {rows!r}. {advice}")
        return indexes

    def _stated(self, index: int, column: str) -> float:
        if self._is_filled(index, column):
            return float(self.table[column][index])
        inverse = self._inverses.get(column, "")
        if self._is_filled(index, inverse):
            return _reciprocal(float(self.table[inverse][index]))
        return math.nan

    def _spread(self, key: str, entry: Entry, column: Column, stated: float) -> Spread:
        if entry.low is None or entry.high is None:
            return Spread(median=stated, factor=entry.factor)
        low = self._in_own_unit(key, entry.low, column)
        high = self._in_own_unit(key, entry.high, column)
        spread = uniform_spread(key, low, high)
        if low < column.minimum or (low <= 0 and column.name in self._inverses):
            raise fault(key, f"low ({low:g}) is too small for the column {column.name!r}.")
        if high > column.maximum:
            raise fault(key, f"high ({high:g}) must be at most {column.maximum:g}.")
        is_bare = not isinstance(entry.low, str) or not isinstance(entry.high, str)
        if is_bare and not low <= stated <= high and self._is_converted(column.name):
            unit = self.table.units[column.name] or "fractions"
            raise fault(
                key,
                f"the stated value, {format_number(stated)}, is outside this range. A bare number "
                f"is in {unit}, and not in the unit of the column. Write each end with its unit.",
            )
        return spread

    def _is_converted(self, name: str) -> bool:
        readings = self.table.account["columns"]
        return any(
            reading["read_as"] == name and reading["unit"] != reading["converted_to"]
            for reading in readings
        )

    def _in_own_unit(self, key: str, end: float | str, column: Column) -> float:
        if not isinstance(end, str):
            return end
        if column.dimension in (None, "any"):
            return limit_in_unit(end, self.table.units.get(column.name, ""), section_of(key))
        return self._units.convert(end, column.dimension, where=section_of(key))


def _copy_of(table: Table) -> Table:
    duplicate = copy.copy(table)
    duplicate._arrays = {name: array.copy() for name, array in table._arrays.items()}
    return duplicate


def _reciprocal(value: float) -> float:
    return 1 / value if value else math.inf
