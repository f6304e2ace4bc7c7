"""Paragraphs and tables in which all text is literal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ramsopt.cli.streams import printable
from ramsopt.wording import figure

_WIDEST = 100


class Terminal:
    def __init__(self) -> None:
        self._console = Console()
        if not self._console.is_terminal:
            self._console.width = _WIDEST

    def say(self, text: str = "", style: str = "") -> None:
        # The terminal wraps it, so that paths and commands can be copied whole.
        self._console.print(Text(printable(text), style), soft_wrap=True)

    def heading(self, text: str, style: str = "bold") -> None:
        self.say()
        self.say(text, style)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], numeric: int = 0) -> None:
        """Numbers align right, and so do the last `numeric` columns."""
        body = list(rows)
        table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(header))
        for place, title in enumerate(header):
            right = place >= len(header) - numeric or any(
                isinstance(row[place], int | float) for row in body
            )
            table.add_column(
                Text(printable(title)), justify="right" if right else "left", overflow="fold"
            )
        for row in body:
            table.add_row(*(Text(printable(figure(cell))) for cell in row))
        self._console.print(Padding(table, (0, 0, 0, 2), expand=False))

    def notes(self, notes: Sequence[str]) -> None:
        if notes:
            self.say()
        for note in notes:
            self.say(f"Note: {note}", "yellow")
