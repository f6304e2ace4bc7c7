"""Reads the sheets of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ramsopt.errors import InputError, suggest
from ramsopt.tables.grid import Grid, refuse_oversize

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGEST_UNPACKED = 256 * 2**20
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheet_grids(content: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every sheet."""
    from python_calamine import CalamineWorkbook

    def rows(title: str) -> Iterator[tuple[int, Sequence[Any]]]:
        with _damage_as_input_error(name):
            cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        yield from enumerate(cells, start=1)

    with _damage_as_input_error(name):
        if content.startswith(_ZIP):
            _refuse_oversize_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if not (titles := book.sheet_names):
        raise InputError(f"{name} has no sheets.")
    if sheet is not None:
        titles = [title for title in titles if title.strip().casefold() == sheet.strip().casefold()]
        if not titles:
            raise InputError(f"{name} has no sheet {sheet!r}. {suggest(sheet, book.sheet_names)}")
    return [Grid(f"{name}, sheet {title!r}", rows(title)) for title in titles]


@contextmanager
def _damage_as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    # Damage shows as almost any exception, and a panic in calamine is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). "
            "Save it again as xlsx or CSV, with no password."
        ) from None


def _refuse_oversize_archive(content: bytes, name: str) -> None:
    """calamine fills the whole rectangle in use, so one far-off cell could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
            raise InputError(
                f"{name} unpacks to more than the limit of {_LARGEST_UNPACKED // 2**20} MB. "
                "Save the sheet that is needed as CSV."
            )
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                height, last = 0, b""
                for cell in _FILLED_CELL.finditer(archive.read(member)):
                    height = max(height, int(cell[2]))
                    last = max(last, cell[1].rjust(3))
                letters = enumerate(reversed(last.strip()))
                width = sum((letter - ord("@")) * 26**place for place, letter in letters)
                refuse_oversize(name, height - 1, height * width)
