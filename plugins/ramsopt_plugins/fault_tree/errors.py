"""Gathers the errors in a tree's file, so that the user sees them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from ramsopt import InputError

MOST_NAMES_SHOWN = 8
"""A message cuts a longer list of events or gates short."""
_MOST_ERRORS = 20


class Line(int):
    """A line's number in another file than the model's first. A plain `int` is in the first."""

    source: str


def place_of(line: int, first_source: str) -> str:
    return f"{getattr(line, 'source', first_source)}, line {line}"


class LineError(Exception):
    """Something is wrong on a line of the file."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(text.strip())
        self.line = line


class FileErrors:
    """The errors of one model. It raises `InputError` by itself once it has too many."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._messages: list[str] = []

    def add(self, line: int, text: str) -> None:
        self._record(LineError(line, text))

    def name_line(self, line: int, seen_from: int) -> str:
        """Such as "line 3", with its file if that is not the one of the line `seen_from`."""
        source, other = (getattr(each, "source", self._source) for each in (line, seen_from))
        return f"line {line}" if source == other else f"line {line} of {source}"

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record a `LineError` that the block raises, and go on after the block."""
        try:
            yield
        except LineError as error:
            self._record(error)

    def _record(self, error: LineError) -> None:
        message = f"{place_of(error.line, self._source)}: {error}"
        if message not in self._messages:
            self._messages.append(message)
        if len(self._messages) == _MOST_ERRORS:
            self._messages.append("There may be more.")
            self.raise_if_any()

    def raise_if_any(self) -> None:
        if self._messages:
            raise InputError("\n".join(self._messages)) from None
