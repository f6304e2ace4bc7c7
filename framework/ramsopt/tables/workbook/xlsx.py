"""Finds what calamine does not show of an xlsx or xlsm workbook.

Parsing a sheet's XML in Python would take longer than all the rest of reading a table. So the few
elements that matter are found by patterns, in XML that has the spelling that Excel gives it.
"""

import html
import posixpath
import re
from collections.abc import Iterator, Mapping
from xml.parsers import expat

from ramsopt.tables.grid import letters_of
from ramsopt.tables.workbook.archive import Archive, local_name
from ramsopt.tables.workbook.number_formats import NumberFormat, formats_by_style
from ramsopt.tables.workbook.sheet import (
    Book,
    Sheet,
    error_cell,
    place_of,
    uncalculated_cell,
)

_TRUE = ("1", "true")
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_HAS_CONTENT = rb"[^>]*+(?<!/)>"
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]+)' + _HAS_CONTENT)
_FILLED_ROW = re.compile(rb'<c r="[A-Z]+(\d+)' + _HAS_CONTENT)
_ERROR = re.compile(_CELL + rb'[^>]*? t="e"[^>]*>(?:(?!</c>).)*?<v\b[^>]*>([^<]+)', re.DOTALL)
_FORMULA = re.compile(
    _CELL + rb"(?P<cell>[^>]*+)(?<!/)>\s*"
    rb"<f\b(?P<attributes>[^>]*?)(?:/>|>(?P<formula>[^<]*)</f>)\s*"
    rb"(?P<holder><v\b[^>]*>|<is\b)?(?P<value>[^<]*)"
)
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)")
_OTHER_SPELLINGS = [
    re.compile(rb'<(?:c(?! r="[A-Z])[\s/>]|row(?! r=")[\s/>]|!)'),
    re.compile(rb"='[^'<>]*'[\s/>]"),
    re.compile(rb'\n[ \t]*\w+="'),
]


def survey(archive: Archive, book: Book) -> None:
    workbook_part = archive.workbook_part()
    workbook = archive.tree(workbook_part)
    parts = archive.relations(workbook_part)
    formats = _formats(archive, posixpath.join(posixpath.dirname(workbook_part), "styles.xml"))
    # A program that does not calculate asks the spreadsheet to do so when it opens the file.
    asks_to_calculate = any(
        settings.get("fullCalcOnLoad") in _TRUE for settings in workbook.iterfind("{*}calcPr")
    )
    for entry in workbook.iterfind("{*}sheets/{*}sheet"):
        attributes = {local_name(key): value for key, value in entry.items()}
        sheet = book.add_sheet(attributes["name"], attributes.get("state", "visible") != "visible")
        if not sheet.chosen:
            continue
        part = parts.get(attributes.get("id", ""), "")
        if part not in archive:
            continue  # calamine says so, if this sheet is ever needed.
        xml = _in_usual_spelling(archive.read(part))
        _measure(xml, sheet)
        _find_layout(xml, sheet)
        _find_formats(xml, sheet, formats)
        _find_formulas(xml, sheet, asks_to_calculate)
        _find_errors(xml, sheet)


def _formats(archive: Archive, part: str) -> dict[int, NumberFormat]:
    if part not in archive:
        return {}
    styles = archive.tree(part)
    codes = {
        int(entry.get("numFmtId", 0)): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    format_ids = [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return formats_by_style(format_ids, codes)


def _measure(xml: bytes, sheet: Sheet) -> None:
    columns = set(_FILLED_COLUMN.findall(xml))
    if columns:
        height = max(map(int, _FILLED_ROW.findall(xml)))
        sheet.extend_to(height, max(map(place_of, columns)) + 1)


def _find_layout(xml: bytes, sheet: Sheet) -> None:
    for row in _HIDDEN_ROW.findall(xml):
        sheet.hide_row(int(row))
    for column in _elements(xml, b"col"):
        if column.get("hidden") in _TRUE or float(column.get("width", 1)) == 0:
            sheet.hide_columns(int(column["min"]) - 1, int(column["max"]) - 1)
    for merged in _elements(xml, b"mergeCell"):
        corners = _corners(merged.get("ref", ""))
        if corners:
            sheet.merged.append(corners)


def _find_formats(xml: bytes, sheet: Sheet, formats: Mapping[int, NumberFormat]) -> None:
    if not formats:
        return
    styles = b"|".join(b"%d" % style for style in formats)
    style_attribute = rb'[^>]*? s="(' + styles + rb')"'
    if 0 in formats:
        style_attribute = rb'(?:%b|(?![^>]* s="))' % style_attribute
    for cell in re.finditer(_CELL + style_attribute + _HAS_CONTENT, xml):
        letters, row, style = cell.groups(b"0")
        sheet.formatted[place_of(letters), formats[int(style)]].append(int(row))


def _find_errors(xml: bytes, sheet: Sheet) -> None:
    if b' t="e"' in xml:
        for letters, row, text in _ERROR.findall(xml):
            sheet.unreadable[int(row), place_of(letters)] = error_cell(text.decode())


def _find_formulas(xml: bytes, sheet: Sheet, asks_to_calculate: bool) -> None:
    if not re.search(rb"<f\b", xml):
        return
    for cell in _FORMULA.finditer(xml):
        value = cell["value"].strip()
        # The empty text is a value, but only in a cell that is marked as holding text.
        is_text = b' t="str"' in cell["cell"] or cell["holder"] == b"<is"
        is_saved = cell["holder"] and (value or is_text)
        if is_saved and not (asks_to_calculate and value == b"0"):
            if not value.startswith(b"#"):
                sheet.calculated_columns.add(place_of(cell[1]))
            continue
        formula = html.unescape((cell["formula"] or b"").decode(errors="replace"))
        for position in _cells_of_formula(cell, sheet):
            if is_saved:
                sheet.placeholders[position] = formula
            else:
                sheet.unreadable[position] = uncalculated_cell(formula)


def _cells_of_formula(cell: re.Match[bytes], sheet: Sheet) -> list[tuple[int, int]]:
    """An array formula stands in one cell, and gives the values of a whole range."""
    attributes = _attributes(cell["attributes"])
    corners = _corners(attributes.get("ref", ""))
    if attributes.get("t") != "array" or corners is None:
        return [(int(cell[2]), place_of(cell[1]))]
    first_row, last_row, first_place, last_place = corners
    sheet.extend_to(last_row, last_place + 1)
    places = range(first_place, last_place + 1)
    return [(row, place) for row in range(first_row, last_row + 1) for place in places]


def _corners(reference: str) -> tuple[int, int, int, int] | None:
    match = _RANGE.fullmatch(reference)
    if match is None:
        return None
    return int(match[2]), int(match[4]), place_of(match[1].encode()), place_of(match[3].encode())


def _elements(xml: bytes, tag: bytes) -> Iterator[dict[str, str]]:
    return map(_attributes, re.findall(b"<" + tag + b"( [^>]*)>", xml))


def _attributes(text: bytes) -> dict[str, str]:
    return dict(re.findall(r'(\w+)="([^"]*)"', text.decode(errors="replace")))


def _in_usual_spelling(xml: bytes) -> bytes:
    """With no prefixes, one space and double quotes for each attribute, and addresses first."""
    start = re.search(rb"<(cols|sheetData)\b", xml)
    if start and not any(spelling.search(xml, start.start()) for spelling in _OTHER_SPELLINGS):
        return xml
    return _Respeller().respell(xml)


class _Respeller:
    def __init__(self) -> None:
        self._written = bytearray()
        self._row = 0
        self._place = -1
        self._is_tag_open = False

    def respell(self, xml: bytes) -> bytes:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(xml.lstrip(), True)
        return bytes(self._written)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = local_name(name)
        # A row or a cell with no address follows the one before it.
        if tag == "row":
            self._row = int(attributes.pop("r", self._row + 1))
            self._place = -1
            attributes = {"r": str(self._row), **attributes}
        elif tag == "c":
            following = f"{letters_of(self._place + 1)}{self._row}"
            address = attributes.pop("r", following).upper()
            self._place = place_of(address.rstrip("0123456789").encode())
            attributes = {"r": address, **attributes}
        listed = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
        self._write(f"<{tag}{listed}")
        self._is_tag_open = True

    def _end(self, name: str) -> None:
        if self._is_tag_open:
            self._is_tag_open = False
            self._write("/>")
        else:
            self._write(f"</{local_name(name)}>")

    def _text(self, text: str) -> None:
        self._write(html.escape(text))

    def _write(self, text: str) -> None:
        if self._is_tag_open:
            self._written += b">"
            self._is_tag_open = False
        self._written += text.encode()
