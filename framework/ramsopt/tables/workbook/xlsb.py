"""Finds what calamine does not show of an xlsb workbook. The records are those of [MS-XLSB]."""

import posixpath
import struct
from collections.abc import Iterator, Mapping

from ramsopt.tables.workbook.archive import Archive
from ramsopt.tables.workbook.number_formats import NumberFormat, formats_by_style
from ramsopt.tables.workbook.sheet import Book, Sheet, error_cell

_ROW = 0
_BLANK_CELL = 1
_FILLED_CELLS = range(2, 12)
# The kinds from 1 to 7 again, without the column, which is the next one.
_SHORT_CELLS = range(12, 19)
_ERROR_CELLS = (3, 11)
_TEXT_FORMULA = 8
_NUMBER_FORMULA = 9
_FORMAT = 44
_STYLE = 47
_COLUMNS = 60
_SHEET = 156
_CALCULATION = 157
_MERGED_RANGE = 176
_BEGIN_CELL_STYLES = 617


def survey(archive: Archive, book: Book) -> None:
    workbook_part = archive.workbook_part()
    parts = archive.relations(workbook_part)
    formats = _formats(archive, posixpath.join(posixpath.dirname(workbook_part), "styles.bin"))
    records = list(_records(archive.read(workbook_part)))
    asks_to_calculate = any(kind == _CALCULATION and data[24] & 1 for kind, data in records)
    for kind, data in records:
        if kind == _SHEET:
            relation, end = _text(data, 8)
            title, _ = _text(data, end)
            sheet = book.add_sheet(title, hidden=data[0] != 0)
            if sheet.chosen and relation in parts:
                _survey_sheet(archive.read(parts[relation]), sheet, formats, asks_to_calculate)


def _formats(archive: Archive, part: str) -> dict[int, NumberFormat]:
    if part not in archive:
        return {}
    codes = {}
    format_ids: list[int] = []
    for kind, data in _records(archive.read(part)):
        if kind == _FORMAT:
            codes[int.from_bytes(data[:2], "little")], _ = _text(data, 2)
        elif kind == _BEGIN_CELL_STYLES:
            format_ids.clear()  # Those before it are named styles, to which no cell refers.
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(data[2:4], "little"))
    return formats_by_style(format_ids, codes)


def _survey_sheet(
    content: bytes, sheet: Sheet, formats: Mapping[int, NumberFormat], asks_to_calculate: bool
) -> None:
    row = 0
    place = -1
    for kind, data in _records(content):
        if kind in _SHORT_CELLS:
            kind += _BLANK_CELL - _SHORT_CELLS.start
            data = struct.pack("<I", place + 1) + data
        if kind == _BLANK_CELL:
            place = int.from_bytes(data[:4], "little")
        elif kind in _FILLED_CELLS:
            place, style = struct.unpack_from("<IH", data)
            sheet.extend_to(row, place + 1)
            if kind in _ERROR_CELLS:
                sheet.unreadable[row, place] = error_cell(data[8])
            elif kind == _NUMBER_FORMULA and asks_to_calculate and not any(data[8:16]):
                sheet.placeholders[row, place] = ""
            elif kind in (_NUMBER_FORMULA, _TEXT_FORMULA):
                sheet.calculated_columns.add(place)
            if style in formats:
                sheet.formatted[place, formats[style]].append(row)
        elif kind == _ROW:
            index, height, flags = struct.unpack_from("<I4xHxB", data)
            row = index + 1
            place = -1
            is_hidden = flags & 0x10
            has_own_height = flags & 0x20
            if is_hidden or (has_own_height and height == 0):
                sheet.hide_row(row)
        elif kind == _COLUMNS:
            first, last, width, flags = struct.unpack_from("<III4xH", data)
            if flags & 1 or width == 0:
                sheet.hide_columns(first, last)
        elif kind == _MERGED_RANGE:
            first_row, last_row, first_place, last_place = struct.unpack_from("<4I", data)
            sheet.merged.append((first_row + 1, last_row + 1, first_place, last_place))


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and data."""
    position = 0
    while position + 1 < len(content):
        kind = content[position]
        size = content[position + 1]
        if kind < 0x80 and size < 0x80:
            position += 2
        else:
            kind, position = _varying_integer(content, position)
            size, position = _varying_integer(content, position)
        yield kind, content[position : position + size]
        position += size


def _varying_integer(content: bytes, position: int) -> tuple[int, int]:
    """The value, and the position after it. A byte gives seven bits, and says if more follow."""
    value = 0
    for shift in (0, 7, 14, 21):
        byte = content[position]
        position += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value, position


def _text(data: bytes, position: int) -> tuple[str, int]:
    """The text, and the position after it."""
    (length,) = struct.unpack_from("<i", data, position)
    start = position + 4
    end = start + 2 * max(length, 0)
    return data[start:end].decode("utf-16-le", errors="replace"), end
