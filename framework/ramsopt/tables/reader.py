"""Reads the expected columns of a table, and reports all of its faults at once."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError, listing
from ramsopt.files import read_file
from ramsopt.tables import numbers
from ramsopt.tables.column import Column, as_text, check_number, check_text, fold
from ramsopt.tables.grid import Grid, python_grid, text_grids
from ramsopt.tables.header import Header, find_header
from ramsopt.tables.source import TableSource
from ramsopt.tables.workbook import is_workbook, sheet_grids

_MOST_FAULTS_SHOWN = 50
_SUMMARY_LABELS = {"total", "totals", "grandtotal", "subtotal", "sum", "average"}
_DTYPES = {"text": object, "number": float, "whole": np.int64}


class Table:
    """Checked columns by their expected names: `table["age"]` is an array."""

    def __init__(self, header: Header, columns: Sequence[Column], source: TableSource) -> None:
        self.name = header.grid.name
        self.path: Path | None = source.path
        self.notes = list(header.grid.notes)
        self._titles = header.titles
        self._places = {name: places[0] for name, places in header.places.items()}
        self.columns = tuple(self._places)
        """The expected columns that the table has."""
        self.other_columns = tuple(
            title
            for place, title in enumerate(header.titles)
            if title and place not in self._places.values()
        )
        """The titles of the columns that were not asked for."""
        self._rows = list(header.body)
        if not self._rows:
            raise InputError(f"{self.name} has a header, but no rows under it.")
        if header.skipped:
            self.notes.append(
                f"{self.name}: row {header.row} is the header; those above are not read."
            )
        self._faults: list[tuple[int, str]] = []
        self._arrays = self._convert(columns, header.grid.delimiter, source.decimal)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def refuse(self, faults: Iterable[tuple[int, str, str]]) -> None:
        """Raise one `InputError` for all `(row index, column, what is wrong)`, if there are any."""
        self._faults = []
        for index, column, message in faults:
            self._fault(index, column, message)
        self._raise_faults()

    def _cell(self, index: int, column: str) -> Any:
        cells, place = self._rows[index][1], self._places[column]
        return cells[place] if place < len(cells) else None

    def _fault(self, index: int, column: str, message: str) -> None:
        cell, row = self._cell(index, column), self._rows[index][0]
        value = "the cell" if cell is None else repr(as_text(cell)[:60])
        where = f"{self.name}, row {row}, column {self._titles[self._places[column]]!r}"
        ending = "" if message.endswith(("?", ".")) else "."
        self._faults.append((row, f"{where}: {value} {message}{ending}"))

    def _raise_faults(self) -> None:
        if self._faults:
            lines = [text for _, text in sorted(self._faults, key=lambda fault: fault[0])]
            hidden = len(lines) - _MOST_FAULTS_SHOWN
            more = [f"... and {hidden:,} more in {self.name}."] if hidden > 0 else []
            raise InputError("\n".join(lines[:_MOST_FAULTS_SHOWN] + more))

    def _convert(
        self, columns: Sequence[Column], delimiter: str | None, decimal: str | None
    ) -> dict[str, NDArray[Any]]:
        if delimiter:
            self._check_widths(delimiter)
        present = [column for column in columns if column.name in self]
        cells = {c.name: [self._cell(i, c.name) for i in range(len(self))] for c in present}
        readings = {
            c.name: list(map(numbers.readings, cells[c.name])) for c in present if c.kind != "text"
        }
        table_marks = numbers.proven_marks(cell for one in readings.values() for cell in one)
        converted = {}
        for column in present:
            own = readings.get(column.name, [])
            mark = decimal or _decimal_mark(own, table_marks, delimiter)
            converted[column.name] = self._convert_column(column, cells[column.name], own, mark)
        self._raise_faults()
        return {c.name: np.array(converted[c.name], _DTYPES[c.kind]) for c in present}

    def _check_widths(self, delimiter: str) -> None:
        """An unquoted delimiter inside a value moves the rest of its row into the wrong columns."""
        width = len(self._titles)
        # Some programs end every row, but not the header, with a delimiter.
        allowed = max(width, min(len(cells) for _, cells in self._rows))
        for row, cells in self._rows:
            if len(cells) > allowed or any(cell is not None for cell in cells[width:]):
                message = (
                    f"{self.name}, row {row}: it has {len(cells)} cells, but the header has "
                    f"{width}. Put quotes around any value that holds {delimiter!r}."
                )
                self._faults.append((row, message))
            # Two stray quotes make valid CSV, in which the rows between them are one cell.
            lines = [line for cell in cells if "\n" in str(cell) for line in cell.split("\n")[1:]]
            if any(line.count(delimiter) >= width - 1 for line in lines):
                self.notes.append(
                    f"{self.name}, row {row}: a quoted cell spans lines that look like rows. "
                    "If they are, remove the quotes around them."
                )

    def _convert_column(
        self, column: Column, cells: list[Any], readings: list[dict[str, float]], mark: str | None
    ) -> list[Any]:
        values = []
        first_seen: dict[Any, int] = {}
        if readings and len(symbols := numbers.currencies(cells)) > 1:
            self._fault(0, column.name, f"is in a column that mixes {listing(sorted(symbols))}")
        for index, cell in enumerate(cells):
            try:
                if cell is None:
                    if (value := column.empty) is None:
                        raise ValueError("is empty. Fill it in, or delete the row")
                elif column.kind == "text" or (column.words and not readings[index]):
                    value = check_text(cell, column)
                else:
                    value = check_number(numbers.resolve(readings[index], mark), column)
                if column.unique and (first := first_seen.setdefault(value, index)) != index:
                    raise ValueError(f"is also in row {self._rows[first][0]}. Each must be unique")
                if column.unique and index == len(cells) - 1 and fold(value) in _SUMMARY_LABELS:
                    raise ValueError("looks like a summary row. Delete the row, or rename it")
                values.append(value)
            except ValueError as error:
                self._fault(index, column.name, f"{error}. {column.hint}".strip())
        return values


def _decimal_mark(
    cells: list[dict[str, float]], table_marks: set[str], delimiter: str | None
) -> str | None:
    """The mark that the column proves, or else the table; None where it stays in doubt."""
    proofs = [next(iter(cell)) for cell in cells if len(cell) == 1]
    if proofs:
        return max(".,", key=proofs.count)
    if table_marks == {"."} or (table_marks == {","} and delimiter != ","):
        return next(iter(table_marks))
    # 1.234 is a plain decimal, except where semicolons hint at a decimal comma. 1,234 never is.
    doubtful = [cell for cell in cells if len(set(cell.values())) > 1]
    only_points = all(abs(cell["."]) < abs(cell[","]) for cell in doubtful)
    return "." if only_points and delimiter != ";" and "," not in table_marks else None


def read_table(source: Any, columns: Sequence[Column]) -> Table:
    """Read `columns` from a path, a `TableSource`, a DataFrame or rows."""
    if not isinstance(source, TableSource):
        source = TableSource.parse(source, "table")
    return Table(find_header(_grids(source), columns, source.columns), columns, source)


def _grids(source: TableSource) -> list[Grid]:
    if source.path is None:
        return [python_grid(source.data)]
    content, name = read_file(source.path), source.path.name
    if is_workbook(content):
        return sheet_grids(content, name, source.sheet)
    if source.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {source.sheet!r}.")
    return text_grids(content, name, source.encoding)
