"""Reads an "XML Spreadsheet 2003", which many programs export under the name .xls."""

import datetime
import io
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from ramsopt.tables.workbook.number_formats import NumberFormat, parse_format
from ramsopt.tables.workbook.sheet import EMPTY, Book, Sheet, error_cell, uncalculated_cell

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = "{" + _NAMESPACE + "}"
_NAMED_FORMATS = {"Percent": "0%", "Currency": "$0", "Euro Currency": "€0"}
_FIRST_DAY = datetime.datetime(1899, 12, 31)
_AFTER_FALSE_LEAP_DAY = datetime.datetime(1900, 3, 1)


def is_spreadsheet(content: bytes) -> bool:
    start = content[:4096].replace(b"\0", b"")
    return b"Workbook" in start and _NAMESPACE.encode() in start and b"<html" not in start.lower()


def read(content: bytes, book: Book) -> None:
    codes: dict[str | None, str] = {}
    reader = None
    for event, element in iterparse(io.BytesIO(content.lstrip()), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            if tag == "Worksheet":
                reader = _SheetReader(book.add_sheet(_get(element, "Name") or ""), codes)
        elif tag == "Style":
            own = element.find(_SS + "NumberFormat")
            inherited = codes.get(_get(element, "Parent"), "")
            codes[_get(element, "ID")] = inherited if own is None else _get(own, "Format") or ""
        elif reader and reader.sheet.chosen:
            if tag == "Column":
                reader.add_columns(element)
            elif tag == "Row":
                reader.add_row(element)
            elif tag == "Visible":
                reader.sheet.hidden = element.text != "SheetVisible"
        if event == "end" and tag == "Row":
            element.clear()


def _get(element: Element, name: str) -> str | None:
    return element.get(_SS + name, element.get(name))


def _whole(element: Element, name: str, default: int = 0) -> int:
    number = int(_get(element, name) or default)
    if number < min(default, 1):
        raise ValueError(f"{name} cannot be {number}")
    return number


class _SheetReader:
    def __init__(self, sheet: Sheet, codes: dict[str | None, str]) -> None:
        sheet.values = []
        self.sheet = sheet
        self._codes = codes
        self._last_row = 0
        self._last_column = 0
        self._column_styles: list[tuple[range, str]] = []

    def add_columns(self, columns: Element) -> None:
        first = _whole(columns, "Index", self._last_column + 1) - 1
        self._last_column = first + 1 + _whole(columns, "Span")
        if _get(columns, "Hidden") == "1" or float(_get(columns, "Width") or 1) == 0:
            self.sheet.hide_columns(first, self._last_column - 1)
        style = _get(columns, "StyleID")
        if style:
            self._column_styles.append((range(first, self._last_column), style))

    def add_row(self, element: Element) -> None:
        row = _whole(element, "Index", self._last_row + 1)
        self._last_row = row + _whole(element, "Span")
        if _get(element, "Hidden") == "1" or float(_get(element, "Height") or 1) == 0:
            self.sheet.hide_row(row, self._last_row - row + 1)
        end = 0
        for cell in element.iterfind(_SS + "Cell"):
            place = _whole(cell, "Index", end + 1) - 1
            end = place + 1 + _whole(cell, "MergeAcross")
            style = _get(cell, "StyleID") or _get(element, "StyleID")
            number_format = self._number_format(style, place)
            value = _value(cell, number_format)
            if value != EMPTY:
                self.sheet.put(row, place, value)
                self.sheet.merge(row, place, 1 + _whole(cell, "MergeDown"), end - place)
                if number_format:
                    self.sheet.formatted[place, number_format].append(row)

    def _number_format(self, style: str | None, place: int) -> NumberFormat | None:
        if style is None:
            of_columns = (name for places, name in self._column_styles if place in places)
            style = next(of_columns, "Default")
        code = self._codes.get(style, "")
        # The other named formats, such as "General Number", show no unit.
        is_name = code.replace(" ", "").isalpha()
        return parse_format(_NAMED_FORMATS.get(code, "") if is_name else code)


def _value(cell: Element, number_format: NumberFormat | None) -> Any:
    data = cell.find(_SS + "Data")
    kind = None if data is None else _get(data, "Type")
    text = "" if data is None else "".join(data.itertext())
    if not text:
        formula = _get(cell, "Formula")
        return uncalculated_cell(formula) if formula and kind != "String" else EMPTY
    if kind == "Error":
        return error_cell(text)
    if kind == "Boolean":
        return text.strip() == "1"
    try:
        if kind == "Number":
            return float(text)
        if kind == "DateTime":
            moment = datetime.datetime.fromisoformat(text)
            return _elapsed(moment) if number_format else moment
    except ValueError:
        pass  # The reader of the table names the cell.
    return text


def _elapsed(moment: datetime.datetime) -> datetime.timedelta:
    """A duration is written as a moment in a calendar that has 29 February 1900."""
    false_days = 1 if moment >= _AFTER_FALSE_LEAP_DAY else 0
    return moment - _FIRST_DAY + datetime.timedelta(days=false_days)
