"""Parts a figure such as `2 yr` or `$1.2k` into its number and its unit."""

import re

from ramsopt.units.parsing import parse_unit

_LONGEST_FIGURE = 100
_FIGURE = re.compile(
    r"(?P<sign>[+\-−–]?)\s*(?P<before>[^\d.,+\-−–]*?)\s*"
    r"(?P<number>[+\-−–]?[.,]?\d(?:[\d.,]|[\s'’](?=\d{3}(?!\d)))*(?:[eE][+-]?\d+)?)"
    r"\s*(?P<after>.*)",
    re.DOTALL,
)
_POWER_OF_TEN = re.compile(r"\s*[x×*·]\s*10(?:\^([+\-−]?\d{1,3})|([⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3}))")
_PLAIN_POWER = str.maketrans("⁺⁻−⁰¹²³⁴⁵⁶⁷⁸⁹", "+--0123456789")
_STUDY_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?", re.ASCII)


def number_and_unit(text: str) -> tuple[str, str] | None:
    """The number, still as text, and what stands around it. None if there is no such number."""
    if len(text) > _LONGEST_FIGURE:
        return None
    parts = _FIGURE.fullmatch(_POWER_OF_TEN.sub(_as_exponent, text.strip(), count=1))
    if parts is None:
        return None
    before = parts["before"]
    # Only a currency or a "times" sign stands before a number: not "<", "about" or "Rev".
    if before and before not in "xX×" and parse_unit(before).kind != "money":
        return None
    gap = " " if before[-1:].isalpha() or len(parts["after"]) > 1 else ""
    return parts["sign"] + parts["number"], f"{before}{gap}{parts['after']}".strip()


def _as_exponent(power: re.Match[str]) -> str:
    return "e" + (power[1] or power[2]).translate(_PLAIN_POWER)


def split_figure(text: str) -> tuple[float, str]:
    """The value and the unit of a figure in a study file, where the decimal mark is a point."""
    parts = number_and_unit(text)
    if parts is None:
        raise ValueError('is not a number, or a number and a unit such as "10 years"')
    number, unit = parts
    number = re.sub(r"[\s'’]", "", number).replace("−", "-")
    is_certain = number.count(",") > 1 or "." in number or parse_unit(text[:1]).kind == "money"
    if _GROUPED.fullmatch(number) and is_certain:
        number = number.replace(",", "")
    if not _STUDY_NUMBER.fullmatch(number):
        raise ValueError("must be written with a decimal point and no thousands separator")
    return float(number), unit
