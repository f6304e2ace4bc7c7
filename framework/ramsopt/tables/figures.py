"""Reads a column of numbers, each with whatever unit it carries."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ramsopt.tables import numbers
from ramsopt.tables.column import Column, check_number, check_readable, check_text
from ramsopt.tables.grid import FormattedNumber
from ramsopt.tables.scaling import Scaling
from ramsopt.units import vocabulary
from ramsopt.units.conversion import scaled
from ramsopt.units.figures import number_and_unit
from ramsopt.units.parsing import UnitError, one_currency, parse_unit

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\- \n]|^-$", re.MULTILINE)
_DASH = re.compile(r"([$€£¥₹]?)\s*[-–—−]{1,2}\s*([$€£¥₹]?)")
_IN_BRACKETS = re.compile(r"([$€£¥₹]?)\s*\(([^()+\-]+)\)")
_SIGNS = ("+", "-", "−", "–")


class Figures:
    """The cells of a number column, parted into the readings of each number and its unit."""

    def __init__(self, column: Column, cells: list[Any]) -> None:
        self.column = column
        self.cells = cells
        self.is_rewritten = False
        """Whether a cell needs more than digits, a percent sign and a currency sign to be read."""
        self.dashes: list[int] = []
        self.cell_units: dict[int, str] = {}
        """By row index. A number in percent is read as a fraction."""
        self.readings = [
            numbers.readings(cell.value if isinstance(cell, FormattedNumber) else cell)
            for cell in cells
        ]
        if not _is_plain(cells):
            for index, cell in enumerate(cells):
                self._part(index, cell)

    def _part(self, index: int, cell: Any) -> None:
        if isinstance(cell, FormattedNumber):
            if cell.unit:
                self.cell_units[index] = cell.unit
            self.is_rewritten |= cell.is_rescaled
        elif isinstance(cell, str) and _NOT_PLAIN.search(cell):
            if self.readings[index]:
                unit = numbers.sign_in(cell)
            else:
                self.readings[index], unit = self._reread(index, cell)
                self.is_rewritten |= bool(self.readings[index])
            if unit:
                self.cell_units[index] = unit

    def _reread(self, index: int, text: str) -> tuple[dict[str, float], str]:
        dimension = self.column.dimension
        if self.column.words and text.casefold() in map(str.casefold, self.column.words):
            return {}, ""
        dash = _DASH.fullmatch(text)
        if dash and self._dash_is_zero(has_currency=any(dash.groups())):
            self.dashes.append(index)
            return numbers.readings(0), ""
        if dash and self.column.empty != self.column.empty:
            # The column's own mark for a figure that is not given is NaN.
            self.cells[index] = None
            self.is_rewritten = True
            return {}, ""
        negative = _IN_BRACKETS.fullmatch(text)
        if negative and (dimension == "money" or numbers.sign_in(text) not in ("", "%")):
            text = f"-{negative[1]}{negative[2]}"
        parts = number_and_unit(text)
        if parts is None:
            return {}, ""
        number, unit = parts
        if dimension is None and unit and not numbers.readings(number + unit):
            return {}, ""
        if unit == "%":
            return numbers.readings(number + unit), unit
        if parse_unit(unit).kind in ("plain", "count"):
            # Not "3-1" or "5 -", and not "2x" where a figure cannot be a factor.
            word = unit.replace("×", "x").casefold()
            is_misplaced_factor = word == "x" and dimension in ("time", "rate", "money", "share")
            is_number = word.isalpha() and not is_misplaced_factor
            return (numbers.readings(number) if is_number else {}), ""
        return (numbers.readings(number), unit) if _may_be_unit(unit) else ({}, "")

    def _dash_is_zero(self, has_currency: bool) -> bool:
        column = self.column
        if has_currency or column.dimension in ("money", "count") or column.empty == 0:
            return True
        return column.kind == "whole" and column.dimension != "any"

    def add_units(self, units: dict[int, str]) -> dict[int, str]:
        """Take the units from a column of units. Returns the faults by row index."""
        faults = {}
        for index, text in units.items():
            own = self.cell_units.get(index)
            if not self.readings[index] or own == text:
                continue
            unit = parse_unit(text)
            if own is None:
                # A "%" in a cell says that the number is a fraction already.
                self.cell_units[index] = "percent" if text == "%" else text
            elif parse_unit(own).kind == unit.kind == "money" and parse_unit(own).scale == 1:
                self.cell_units[index] = text
                if one_currency({parse_unit(own).base, unit.base}) is None:
                    faults[index] = f"is not in {text!r}, as the column of units says"
            elif (parse_unit(own).base, parse_unit(own).scale) != (unit.base, unit.scale):
                faults[index] = f"is not in {text!r}, as the column of units says"
        return faults

    def has_bare_numbers(self) -> bool:
        """Whether a number other than 0 has no unit of its own."""
        cells = enumerate(self.readings)
        return any(any(own.values()) and index not in self.cell_units for index, own in cells)

    def values(self, mark: str | None, scaling: Scaling) -> tuple[list[Any], dict[int, str]]:
        """Each cell's value in the study's units, and what is wrong with the cells by index."""
        column = self.column
        values: list[Any] = []
        faults = {}
        is_scaled = scaling.applies
        for index, (cell, readings) in enumerate(zip(self.cells, self.readings, strict=True)):
            try:
                if readings:
                    value = numbers.resolve(readings, mark)
                    if is_scaled:
                        value = self._converted(index, value, scaling)
                    value = check_number(value, column)
                elif cell is None:
                    value = empty_value(column)
                elif column.words:
                    value = check_text(cell, column)
                else:
                    check_readable(cell)
                    value = numbers.resolve(readings, mark)
            except ValueError as error:
                faults[index] = str(error)
                value = None
            values.append(value)
        if "%" in self.cell_units.values():
            faults |= self._beside_percentages(values, mark, scaling)
        return values, faults

    def _converted(self, index: int, value: float, scaling: Scaling) -> float:
        cell = self.cells[index]
        if value == 0 and index not in self.cell_units:
            return value
        value = scaled(value, scaling.factor(index, isinstance(cell, FormattedNumber)))
        if not math.isfinite(value):
            raise UnitError("is too large")
        if self.column.dimension == "factor" and self._is_change(index):
            self.is_rewritten = True
            return round(1 + value, 15)
        return value

    def _is_change(self, index: int) -> bool:
        """Whether a cell is like +20%, which as a factor is 1.2."""
        cell = self.cells[index]
        return self.cell_units.get(index) == "%" and str(cell).startswith(_SIGNS)

    def _beside_percentages(
        self, values: list[Any], mark: str | None, scaling: Scaling
    ) -> dict[int, str]:
        """The faults of cells that may or may not be meant like the percentages beside them."""
        percent = [index for index, unit in self.cell_units.items() if unit == "%"]
        percent = [index for index in percent if values[index] is not None]
        if self.column.dimension == "factor" and any(map(self._is_change, percent)):
            advice = "has no sign, beside changes such as +20%. Write factors, such as 1.2"
            unsigned = [index for index in percent if not self._is_change(index)]
            faults = {index: advice for index in unsigned if values[index] != 0}
            for index in unsigned:
                values[index] = 1.0
            return faults
        sizes = [abs(values[index]) for index in percent if values[index]]
        if not sizes or self.column.dimension is None or scaling.header_unit:
            return {}
        smallest = min(sizes)
        largest = max(sizes)
        faults = {}
        for index, readings in enumerate(self.readings):
            if not readings or index in self.cell_units:
                continue
            size = abs(readings.get(mark or ".", 0))
            fits_as_percent = size > 10 * largest and size / 100 >= smallest / 3
            is_no_share = self.column.dimension != "factor" and size > 2 * max(largest, 1)
            if fits_as_percent or is_no_share:
                faults[index] = (
                    "has no % sign, but other cells of its column have. "
                    "Write all of them as percentages, or all as fractions"
                )
        return faults


def empty_value(column: Column) -> Any:
    if column.empty is None:
        raise ValueError("is empty. Fill it in, or delete the row")
    return column.empty


def _is_plain(cells: Sequence[Any]) -> bool:
    """Whether no cell can have a unit, which is the usual case and is seen quickly."""
    if FormattedNumber in set(map(type, cells)):
        return False
    return not _NOT_PLAIN.search("\n".join([cell for cell in cells if isinstance(cell, str)]))


def _may_be_unit(text: str) -> bool:
    """Not the rest of a date or a range, nor a comment in brackets."""
    if not text or parse_unit(text).kind != "other" or text.casefold() in vocabulary.PHYSICAL:
        return not text[:1].isdigit()
    return text[0].isalpha() or text[0] in "/%$€£¥₹°"
