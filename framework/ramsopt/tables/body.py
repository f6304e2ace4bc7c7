"""The rows under a header, and the record of those that are left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ramsopt.tables.column import Column, shown
from ramsopt.tables.faults import Faults
from ramsopt.tables.header import Header, Row
from ramsopt.tables.source import TableSource
from ramsopt.tables.titles import is_ignored


@dataclass(frozen=True)
class UnusedRow:
    row: int
    reason: str
    text: str


class Body:
    """The rows of a table that are still to be read. Each step of the reader works on it."""

    def __init__(self, header: Header, columns: Sequence[Column], source: TableSource) -> None:
        self.header = header
        self.grid = header.grid
        self.name = header.grid.name
        self.source = source
        self.rows: list[Row] = [*header.below, *header.rest]
        # Nothing that reads the file is kept, so that a table can be sent to a worker.
        header.rest = iter(())
        header.grid.rows = ()
        self.columns = [column for column in columns if column.name in header.matches]
        self.places = {name: found[0].place for name, found in header.matches.items()}
        self.label_columns = [
            column
            for column in self.columns
            if column.kind == "text" and column.required and not column.words
        ]
        self.number_columns = [column for column in self.columns if column.kind != "text"]
        self.unused: list[UnusedRow] = []
        self.notes: list[str] = []
        self.faults = Faults(self.name)
        has_plain_header = not header.is_transposed and header.upper is None
        self.differs_from_original = not (has_plain_header and header.has_original_names)
        """Whether the values differ from those of a plain reading: see `Table.account`."""
        self._cells: dict[int, list[Any]] = {}

    def cells(self, place: int) -> list[Any]:
        """The cell at this place in each row. The list is kept, and shared."""
        if place not in self._cells:
            self._cells[place] = [
                cells[place] if place < len(cells) else None for _, cells in self.rows
            ]
        return self._cells[place]

    def cell(self, index: int, place: int) -> Any:
        cells = self.rows[index][1]
        return cells[place] if place < len(cells) else None

    def spare_places(self) -> list[int]:
        """The places that have a title and are not read."""
        used = set(self.places.values())
        return [p for p, title in enumerate(self.header.titles) if title and p not in used]

    def open_places(self) -> list[int]:
        """The spare places that the key `ignore` does not name."""
        titles = self.header.titles
        return [p for p in self.spare_places() if not is_ignored(titles[p], self.source.ignore)]

    def label(self, index: int) -> str:
        """What names a row: its first label, or else its first cell."""
        places = [self.places[column.name] for column in self.label_columns]
        cells = [*(self.cell(index, place) for place in places), *self.rows[index][1]]
        return next((shown(cell) for cell in cells if cell is not None), "")

    def is_kept(self, index: int) -> bool:
        return self.rows[index][0] in self.source.keep_rows

    def leave_out(self, reasons: Mapping[int, str]) -> None:
        """Drop the rows at these indexes, each for a reason such as "a total"."""
        if not reasons:
            return
        for index, reason in reasons.items():
            self.unused.append(UnusedRow(self.rows[index][0], reason, row_text(self.rows[index])))
        self.drop(reasons)

    def drop(self, indexes: Iterable[int]) -> None:
        dropped = set(indexes)
        self.rows = [row for index, row in enumerate(self.rows) if index not in dropped]
        self._cells.clear()
        self.differs_from_original = True

    def where(self, row: int, place: int | None = None) -> str:
        line = f"{self.name}, {self.header.line(row)}" if row else self.name
        return line if place is None else f"{line}, {self.header.heading(place)}"

    def refuse_cell(self, index: int, place: int, message: str) -> None:
        cell = self.cell(index, place)
        value = "the cell" if cell is None else repr(shown(cell)[:60])
        row = self.rows[index][0]
        if row not in self.faults.refused_rows:
            self.faults.add(row, f"{self.where(row, place)}: {value} {message}")

    def refuse_row(self, index: int, message: str) -> None:
        row = self.rows[index][0]
        if row not in self.faults.refused_rows:
            self.faults.refused_rows.add(row)
            self.faults.add(row, f"{self.where(row)}: {message}")

    def refuse_column(self, place: int, message: str) -> None:
        self.faults.add(self.header.row, f"{self.name}, {self.header.heading(place)}: {message}")

    def skip_advice(self, index: int) -> str:
        return f'{{ path = "...", skip_rows = [{self.rows[index][0]}] }}'


def row_text(row: Row) -> str:
    """A row's cells in one line. A merged cell stands once."""
    texts = [shown(cell) for cell in row[1] if cell is not None]
    return ", ".join(texts[:1] if len(set(texts)) == 1 else texts)
