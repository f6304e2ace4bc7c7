"""What a caller expects of a column, and the conversion of its cells."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from ramsopt.errors import listing

_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)")


@dataclass(frozen=True)
class Column:
    """A column of text, numbers or whole numbers, and the rules for its cells."""

    name: str
    kind: Literal["text", "number", "whole"] = "number"
    _: KW_ONLY
    required: bool = True
    aliases: tuple[str, ...] = ()
    empty: Any = None
    """The value of an empty cell. With None, an empty cell is an error."""
    unique: bool = False
    minimum: float = -math.inf
    maximum: float = math.inf
    words: Mapping[str, Any] | None = None
    """The words allowed, in any letter case, and the value of each. Number columns take both."""
    hint: str = ""
    """Added to an error about one of its cells."""


def clean(cell: Any) -> Any:
    """The cell without padding, or None where it is empty."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.strip().strip(_INVISIBLE))
        return cell.strip() or None
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def as_text(cell: Any) -> str:
    """A cell's text: a workbook holds the label 7 as 7.0, and a date as midnight."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def fold(name: Any) -> str:
    """A name without its letter case, spacing or separators."""
    return re.sub(r"[\s_]|(?<=\w)[-.](?=[^\W\d])", "", as_text(name)).casefold()


def check_text(cell: Any, column: Column) -> Any:
    text = as_text(cell)
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet error. Repair its formula")
    if "\n" in text and column.unique:
        raise ValueError("runs over several lines. Remove the line break, or close its quote")
    if column.words is None:
        return text
    for word, value in column.words.items():
        if word.casefold() == text.casefold():
            return value
    nor = "not" if column.kind == "text" else "neither a number nor"
    raise ValueError(f"is {nor} one of: {listing(column.words)}")


def check_number(value: float, column: Column) -> float:
    if column.kind == "whole" and not (value.is_integer() and abs(value) <= 2**53):
        raise ValueError("is not a whole number within ±2^53")
    if value < column.minimum:
        raise ValueError(f"must be at least {column.minimum:g}")
    if value > column.maximum:
        raise ValueError(f"must be at most {column.maximum:g}")
    return value
