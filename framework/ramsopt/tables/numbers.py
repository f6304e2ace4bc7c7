"""Reads numbers as people write them, and refuses those that could be read two ways."""

import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal

_SPACES = "[ \xa0\u202f\u2009'’]"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), re.escape(thousands)
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:{_SPACES}\d{{3}})+)"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # Indian grouping
    )
    return re.compile(
        rf"([+\-−–]?)(?={point}?\d)({whole})?(?:{point}(\d*))?(?:[eE]([+-]?\d{{1,4}}))?\s*(%?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# The usual case, taken quickly. Three digits after the point could be thousands.
_PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_CURRENCIES = "$€£¥₹"
_CURRENCY = re.compile(rf"^([+\-−–]?)[{_CURRENCIES}]\s*|\s*[{_CURRENCIES}]$")
_ENGLISH_AMOUNT = re.compile(
    r"[(+\-−–]?(?:[A-Z]{0,2}\$|[£¥€₹]|USD|GBP)\s*[(-]?[1-9]\d{0,2},\d{3}\)?"
)


def _read(text: str, mark: str) -> float | None:
    plain = re.sub(r"[\xa0\u202f]%", "%", _CURRENCY.sub(r"\1", text.translate(_FULL_WIDTH)))
    if not (match := _PATTERNS[mark].fullmatch(plain)):
        return None
    sign, whole, fraction, exponent, percent = match.groups("")
    digits = re.sub(r"\D", "", whole)
    # The percent goes in the exponent, so that 70.41% is the same float as 0.7041.
    power = int(exponent or 0) - 2 * len(percent)
    return float(f"{'' if sign in ('', '+') else '-'}{digits or 0}.{fraction}e{power}")


def readings(cell: object) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, str):
        if cell.isascii() and cell.isdigit():
            return dict.fromkeys(_PATTERNS, float(cell))
        if _PLAIN_DECIMAL.fullmatch(cell):
            return {".": float(cell)}
        return {mark: value for mark in _PATTERNS if (value := _read(cell, mark)) is not None}
    if type(cell) is float:
        # The usual cell of a workbook. The test for any kind of number is several times slower.
        return {".": cell, ",": cell}
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        try:
            return dict.fromkeys(_PATTERNS, float(cell))
        except (OverflowError, ValueError):
            return dict.fromkeys(_PATTERNS, math.inf)
    return {}


def sign_in(text: str) -> str:
    """The percent or currency sign in a number, or ""."""
    plain = text.translate(_FULL_WIDTH)
    return next((sign for sign in "%" + _CURRENCIES if sign in plain), "")


def proven_marks(cells: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    return {next(iter(cell)) for cell in cells if len(cell) == 1}


def decimal_mark(
    cells: list[dict[str, float]], table_marks: set[str], delimiter: str | None
) -> str | None:
    """The mark that the column proves, or else the table; None where it stays in doubt."""
    proofs = [next(iter(cell)) for cell in cells if len(cell) == 1]
    if proofs:
        return max(".,", key=proofs.count)
    if table_marks == {"."} or (table_marks == {","} and delimiter != ","):
        return next(iter(table_marks))
    # 1.234 is a plain decimal, except where semicolons hint at a decimal comma. 1,234 never is.
    doubtful = [cell for cell in cells if len(set(cell.values())) > 1]
    only_points = all(abs(cell["."]) < abs(cell[","]) for cell in doubtful)
    return "." if only_points and delimiter != ";" and "," not in table_marks else None


def has_english_amount(cells: Iterable[object]) -> bool:
    """Whether a cell is like $1,200. Where the comma is decimal, money is not written so."""
    return any(isinstance(cell, str) and _ENGLISH_AMOUNT.fullmatch(cell) for cell in cells)


def resolve(options: dict[str, float], mark: str | None) -> float:
    """Pick one of a cell's readings, or raise a `ValueError` that says what to do."""
    if not options:
        raise ValueError("is not a number. Write digits only, with no comment")
    if mark is None and len(set(options.values())) > 1:
        raise ValueError(
            f"could be {options['.']:.15g} or {options[',']:.15g}. Say which with "
            '{ path = "...", decimal = "." } or decimal = ",", or remove thousands separators'
        )
    if mark is not None and mark not in options:
        raise ValueError(f"does not use the column's decimal mark {mark!r}. Use one throughout")
    value = options[mark] if mark else next(iter(options.values()))
    if not math.isfinite(value):
        raise ValueError("is not a finite number")
    return value
