"""Reads a column of numbers, each with whatever unit it carries."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ramsopt._base.formatting import TRUSTED_DIGITS
from ramsopt.tables.column import Column, check_number, check_readable, check_text, empty_value
from ramsopt.tables.grid import FormattedNumber
from ramsopt.tables.number_parsing import Readings, choose_reading, number_readings, unit_sign_in
from ramsopt.tables.values.scaling import Scaling
from ramsopt.units import vocabulary
from ramsopt.units.conversion import apply_factor
from ramsopt.units.figures import split_figure
from ramsopt.units.parsing import UnitError, common_currency, parse_unit

_MORE_THAN_DIGITS = re.compile(r"[^0-9.,eE+\- \n]|^-$", re.MULTILINE)
"""Finds what a bare number does not have. It also searches many cells at once, one on each line."""
_DASH = re.compile(r"([$€£¥₹]?)\s*[-–—−]{1,2}\s*([$€£¥₹]?)")
_ACCOUNTING_NEGATIVE = re.compile(r"([$€£¥₹]?)\s*\(([^()+\-]+)\)")
_SIGNS = ("+", "-", "−", "–")


class NumberCells:
    """The cells of a number column, each split into the readings of its number and its unit.

    Attributes
    ----------
    cells : list
        The cells. This object may change the list, so give it a copy.
    readings : list of Readings
        For each cell, its value under each decimal mark. A percentage is a fraction already.
    cell_units : dict of int to str
        The unit of each cell that has one, by row index.
    zero_dashes : list of int
        The indexes of the dashes that are read as 0.
    is_rewritten : bool
        Whether a cell needs more than digits, a percent sign and a currency sign to be read.
    """

    def __init__(self, column: Column, cells: list[Any]) -> None:
        self.column = column
        self.cells = cells
        self.is_rewritten = False
        self.zero_dashes: list[int] = []
        self.cell_units: dict[int, str] = {}
        self.readings = [
            number_readings(cell.value if isinstance(cell, FormattedNumber) else cell)
            for cell in cells
        ]
        if _may_have_units(cells):
            for index, cell in enumerate(cells):
                self._split_off_unit(index, cell)

    def add_units(self, units: dict[int, str]) -> dict[int, str]:
        """Take the units from a column of units. Both they and the returned faults are by index."""
        faults = {}
        for index, text in units.items():
            text_in_cell = self.cell_units.get(index)
            if not self.readings[index] or text_in_cell == text:
                continue
            if text_in_cell is None:
                # Not "%", which in a cell says that the number is a fraction already.
                self.cell_units[index] = "percent" if text == "%" else text
                continue
            unit = parse_unit(text)
            unit_in_cell = parse_unit(text_in_cell)
            if unit_in_cell.kind == unit.kind == "money" and unit_in_cell.scale == 1:
                # A bare "$" leaves it to the column to say "USD" or "$k".
                self.cell_units[index] = text
                units_agree = common_currency({unit_in_cell.base, unit.base}) is not None
            else:
                units_agree = (unit_in_cell.base, unit_in_cell.scale) == (unit.base, unit.scale)
            if not units_agree:
                faults[index] = f"is not in {text!r}, as the column of units says"
        return faults

    def has_bare_numbers(self) -> bool:
        """Whether a number other than 0 has no unit of its own."""
        return any(
            any(readings.values()) and index not in self.cell_units
            for index, readings in enumerate(self.readings)
        )

    def convert(self, mark: str | None, scaling: Scaling) -> tuple[list[Any], dict[int, str]]:
        """Each cell's value in the study's units, and what is wrong with the cells by index."""
        column = self.column
        values: list[Any] = []
        faults = {}
        has_units = scaling.has_units
        for index, (cell, readings) in enumerate(zip(self.cells, self.readings, strict=True)):
            try:
                if readings:
                    value = choose_reading(readings, mark)
                    if has_units:
                        value = self._scale(index, value, scaling)
                    value = check_number(value, column)
                elif cell is None:
                    value = empty_value(column)
                elif column.words:
                    value = check_text(cell, column)
                else:
                    # One of these raises the error that fits the cell.
                    check_readable(cell)
                    _refuse_open_ended(cell)
                    value = choose_reading(readings, mark)
            except ValueError as error:
                faults[index] = str(error)
                value = None
            values.append(value)
        if "%" in self.cell_units.values():
            faults |= self._check_percentages(values, mark, scaling)
        return values, faults

    def _split_off_unit(self, index: int, cell: Any) -> None:
        if isinstance(cell, FormattedNumber):
            if cell.unit:
                self.cell_units[index] = cell.unit
            self.is_rewritten |= cell.is_rescaled
        elif isinstance(cell, str) and _MORE_THAN_DIGITS.search(cell):
            if self.readings[index]:
                unit = unit_sign_in(cell)
            else:
                self.readings[index], unit = self._parse_figure(index, cell)
                self.is_rewritten |= bool(self.readings[index])
            if unit:
                self.cell_units[index] = unit

    def _parse_figure(self, index: int, text: str) -> tuple[Readings, str]:
        """The readings and the unit of a text such as "2 yr", "(1,200)" or a dash."""
        dimension = self.column.dimension
        if self.column.words and text.casefold() in map(str.casefold, self.column.words):
            return {}, ""
        dash = _DASH.fullmatch(text)
        if dash and self._dash_is_zero(has_currency=any(dash.groups())):
            self.zero_dashes.append(index)
            return number_readings(0), ""
        if dash and _is_nan(self.column.empty):
            # The column allows for figures that are not given, and a dash says just that.
            self.cells[index] = None
            self.is_rewritten = True
            return {}, ""
        negative = _ACCOUNTING_NEGATIVE.fullmatch(text)
        if negative and (dimension == "money" or unit_sign_in(text) not in ("", "%")):
            currency, amount = negative.groups()
            text = f"-{currency}{amount}"
        figure = split_figure(text)
        if figure is None:
            return {}, ""
        number, unit = figure
        # A column with no dimension takes no unit but a currency sign or a percent sign.
        if dimension is None and unit and not number_readings(number + unit):
            return {}, ""
        if unit == "%":
            return number_readings(number + unit), unit
        if parse_unit(unit).kind in ("plain", "count"):
            # "5 pcs" and "2x" are numbers. "3-1" and "5 -" are not, nor is "2x" as a time.
            word = unit.replace("×", "x").casefold()
            is_misplaced_factor = word == "x" and dimension in ("time", "rate", "money", "share")
            if word.isalpha() and not is_misplaced_factor:
                return number_readings(number), ""
        elif _may_be_unit(unit):
            return number_readings(number), unit
        return {}, ""

    def _dash_is_zero(self, has_currency: bool) -> bool:
        column = self.column
        if has_currency or column.dimension in ("money", "count") or column.empty == 0:
            return True
        return column.kind == "whole" and column.dimension != "any"

    def _scale(self, index: int, value: float, scaling: Scaling) -> float:
        cell = self.cells[index]
        # A bare 0 is the same in every unit, and so needs none.
        if value == 0 and index not in self.cell_units:
            return value
        value = apply_factor(value, scaling.factor(index, isinstance(cell, FormattedNumber)))
        if not math.isfinite(value):
            raise UnitError("is too large")
        if self.column.dimension == "factor" and self._is_signed_change(index):
            self.is_rewritten = True
            return round(1 + value, TRUSTED_DIGITS)
        return value

    def _is_signed_change(self, index: int) -> bool:
        """Whether a cell is like +20%, which as a factor is 1.2."""
        cell = self.cells[index]
        return self.cell_units.get(index) == "%" and str(cell).startswith(_SIGNS)

    def _check_percentages(
        self, values: list[Any], mark: str | None, scaling: Scaling
    ) -> dict[int, str]:
        """The faults of cells that may or may not be meant like the percentages beside them."""
        percent_indexes = [
            index
            for index, unit in self.cell_units.items()
            if unit == "%" and values[index] is not None
        ]
        if self.column.dimension == "factor" and any(map(self._is_signed_change, percent_indexes)):
            return self._check_unsigned_changes(values, percent_indexes)
        sizes = [abs(values[index]) for index in percent_indexes if values[index]]
        if not sizes or self.column.dimension is None or scaling.header_unit:
            return {}
        return self._find_missing_percent_signs(min(sizes), max(sizes), mark)

    def _check_unsigned_changes(
        self, values: list[Any], percent_indexes: list[int]
    ) -> dict[int, str]:
        """Beside +20%, 0% is no change, and its value becomes 1. But 50% could be 0.5 or 1.5."""
        faults = {}
        for index in percent_indexes:
            if self._is_signed_change(index):
                continue
            if values[index] != 0:
                faults[index] = (
                    "has no sign, beside changes such as +20%. Write factors, such as 1.2"
                )
            values[index] = 1.0
        return faults

    def _find_missing_percent_signs(
        self, smallest: float, largest: float, mark: str | None
    ) -> dict[int, str]:
        """The faults of bare numbers such as 92 beside 97%. The percentages are as fractions."""
        faults = {}
        for index, readings in enumerate(self.readings):
            if not readings or index in self.cell_units:
                continue
            size = abs(readings.get(mark or ".", 0))
            # It is far above the others as it stands, and not far below them as a percentage.
            fits_as_percent = size > 10 * largest and size / 100 >= smallest / 3
            is_too_large_for_share = size > 2 * max(largest, 1)
            if fits_as_percent or (is_too_large_for_share and self.column.dimension != "factor"):
                faults[index] = (
                    "has no % sign, but other cells of its column have. "
                    "Write all of them as percentages, or all as fractions"
                )
        return faults


def _may_have_units(cells: Sequence[Any]) -> bool:
    """Usually no cell has a unit. One search of the whole column shows that quickly."""
    if FormattedNumber in set(map(type, cells)):
        return True
    all_text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    return _MORE_THAN_DIGITS.search(all_text) is not None


def _may_be_unit(text: str) -> bool:
    """Whether the text after a number is not the rest of a date or a range, nor a comment."""
    is_known = not text or parse_unit(text).kind != "other"
    if is_known or text.casefold() in vocabulary.PHYSICAL:
        return not text[:1].isdigit()
    return text[0].isalpha() or text[0] in "/%$€£¥₹°"


def _is_nan(value: Any) -> bool:
    """Unlike `math.isnan`, this takes a value of any type."""
    return bool(value != value)


def _refuse_open_ended(cell: object) -> None:
    """The usual advice, to write digits only, would change the meaning of "3400+"."""
    text = str(cell).strip()
    if text.endswith("+") and text[0].isdigit():
        raise ValueError(
            "means at least that much, and is not a number. If it is the age of a unit that still "
            "works, say so in a column of events"
        )
