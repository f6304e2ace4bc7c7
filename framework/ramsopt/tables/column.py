"""What a caller expects of a column, and how single cells are cleaned, shown and checked."""

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from ramsopt._base.formatting import list_names
from ramsopt.tables.grid import FormattedNumber, UnreadableCell
from ramsopt.units import Dimension

_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0|SPILL|CALC)!)")
_INITIALS = {"y": "yes", "n": "no", "p": "pass", "f": "fail"}
_LARGEST_EXACT_WHOLE = 2**53
"""Above this, a float cannot hold every whole number."""


@dataclass(frozen=True)
class Column:
    """A column of text, numbers or whole numbers, and the rules for its cells.

    Each parameter is also a read-only attribute. All but the first two are keywords.

    Parameters
    ----------
    name : str
        Its header, in any letter case and spacing, and its key in the `Table`.
    kind : {"text", "number", "whole"}, default "number"
        What its cells hold.
    required : bool, default True
        Whether a table must have it.
    aliases : tuple of str, optional
        Its other usual headers. A column under the name itself is read in preference.
    empty : optional
        The value of an empty cell. By default, an empty cell is an error.
    unique : bool, default False
        Whether each cell must differ from all others.
    minimum, maximum : float, optional
        The range of its numbers after any conversion, with both ends included.
    words : mapping, optional
        The words allowed, in any letter case, and the value of each. A number column then takes
        both words and numbers.
    hint : str, optional
        A sentence that is added to any error about one of its cells.
    dimension : {"time", "rate", "money", "share", "factor", "count", "any"}, optional
        What its numbers measure, so that a unit in the table can be converted. Times, rates and
        money go to the study's units, and shares become fractions. Factors and counts are plain
        numbers. "any" accepts every unit. With no dimension, numbers are read as written, except
        that a "whole" column is a count.
    unit : str, optional
        For the dimension "any": the unit to convert to. By default the table's own is kept.
    refused : str, optional
        Makes it a column that the table must not have, and says why.
    harmless : tuple of str or float, optional
        The words and numbers that a refused column may hold, because they change nothing.
    inverse : str, optional
        The column that holds the reciprocal of this one, as a rate does of a mean time. An entry
        under ``[uncertain]`` may then name either, whichever the table has.

    Examples
    --------
    >>> from ramsopt import Column, read_table
    >>> columns = [
    ...     Column("mtbf", aliases=("MTTF",), dimension="time", minimum=0),
    ...     Column("spared", "whole", words={"yes": 1, "no": 0}, empty=0),
    ...     Column("shape", refused="Every life is exponential here", harmless=(1,)),
    ... ]
    >>> data = {"MTTF": [900, 400], "Spared": ["Yes", None], "Shape": [1, 1]}
    >>> table = read_table(data, columns)
    >>> table.columns
    ('mtbf', 'spared')
    >>> table["spared"]
    array([1, 0])
    """

    name: str
    kind: Literal["text", "number", "whole"] = "number"
    _: KW_ONLY
    required: bool = True
    aliases: tuple[str, ...] = ()
    empty: Any = None
    unique: bool = False
    minimum: float = -math.inf
    maximum: float = math.inf
    words: Mapping[str, Any] | None = None
    hint: str = ""
    dimension: Dimension | None = None
    unit: str = ""
    refused: str = ""
    harmless: tuple[str | float, ...] = ()
    inverse: str = ""


def clean_cell(cell: Any) -> Any:
    """The cell without padding, or None where it is empty."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.strip().strip(_INVISIBLE))
        return cell.strip() or None
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float):
        return None if math.isnan(cell) else cell
    if isinstance(cell, FormattedNumber):
        return cell
    # Later stages hash and compare cells. That fails on a list, an array or the NA of pandas.
    if not isinstance(cell, Hashable):
        return str(cell)
    return None if type(cell).__name__ == "NAType" else cell


def as_text(cell: Any) -> str:
    """A cell's text: a workbook holds the label 7 as 7.0, and a date as midnight."""
    if isinstance(cell, FormattedNumber):
        cell = cell.value
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def as_displayed(cell: Any) -> str:
    """A cell as its author sees it, with the unit of its format, for a message."""
    return str(cell) if isinstance(cell, FormattedNumber) else as_text(cell)


def uses_initials(cells: Iterable[Any], column: Column) -> bool:
    """Whether a cell is Y, N, P or F, and stands for one of the column's words."""
    if not column.words:
        return False
    texts = {cell.casefold() for cell in set(cells) if isinstance(cell, str)}
    words = {word.casefold() for word in column.words}
    return any(initial in texts and initial not in words for initial in _INITIALS)


# The functions below raise a ValueError whose message continues a sentence about the cell.


def empty_value(column: Column) -> Any:
    if column.empty is None:
        raise ValueError("is empty. Fill it in, or delete the row")
    return column.empty


def check_readable(cell: Any) -> None:
    if isinstance(cell, UnreadableCell):
        raise ValueError(cell.reason)
    if isinstance(cell, str) and cell.startswith("#") and _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError("is a spreadsheet error. Repair its formula")


def check_text(cell: Any, column: Column) -> Any:
    """The text of a filled cell, or the value of the column's word that it names."""
    text = cell if isinstance(cell, str) else as_text(cell)
    # An ordinary text cannot be an error, and skips this call for speed.
    if text is not cell or text[0] == "#":
        check_readable(cell)
    if "\n" in text and column.unique:
        raise ValueError("runs over several lines. Remove the line break, or close its quote")
    if column.words is None:
        return text
    for spelling in (text.casefold(), _INITIALS.get(text.casefold())):
        for word, value in column.words.items():
            if word.casefold() == spelling:
                return value
    negation = "not" if column.kind == "text" else "neither a number nor"
    raise ValueError(f"is {negation} one of: {list_names(column.words)}")


def check_number(value: float, column: Column) -> float:
    if column.kind == "whole" and not (value.is_integer() and abs(value) <= _LARGEST_EXACT_WHOLE):
        raise ValueError("is not a whole number within ±2^53")
    if value < column.minimum:
        raise ValueError(f"must be at least {column.minimum:g}")
    if value > column.maximum:
        raise ValueError(f"must be at most {column.maximum:g}")
    return value
