"""The factor between two units. Pint is imported only when their bases differ."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from ramsopt.units.parsing import Unit, UnitError, one_currency

# Pint's own year is 365.25 days, and reliability engineers count 8,760 hours.
_CLOCKS = """
hours = [time]
minutes = hours / 60
seconds = minutes / 60
milliseconds = seconds / 1000
days = 24 * hours
weeks = 7 * days
years = 8760 * hours
quarters = years / 4
months = years / 12
kilometres = [length]
miles = 1.609344 * kilometres
"""
# Pint evaluates what it is given, so it gets only names and small powers.
_PHYSICAL = re.compile(r"[^\W\d_]{1,20}(\^?[23²³])?([ /*·][^\W\d_]{1,20}(\^?[23²³])?){0,3}")


@cache
def _clock_registry() -> Any:
    """A few exact definitions, which load far sooner than Pint's thousand."""
    import pint

    return pint.UnitRegistry(_CLOCKS.splitlines(), non_int_type=Fraction)


@cache
def _physical_registry() -> Any:
    import pint

    return pint.UnitRegistry()


def factor_between(source: Unit, target: Unit) -> Fraction:
    """What a figure in `source` is multiplied by to be in `target`."""
    if source.text == target.text:
        return Fraction(1)
    if "other" in (source.kind, target.kind):
        return _physical_factor(source, target)
    kinds = {source.kind, target.kind}
    scale = source.scale / target.scale
    if kinds == {"money"}:
        if one_currency({source.base, target.base}) is None:
            raise UnitError(f"is not {target.text!r}, and currencies are never converted")
        return scale
    if kinds == {"time"}:
        return scale * _clock_factor(source.base, target.base)
    if kinds == {"rate"}:
        return scale / _clock_factor(source.base, target.base)
    if kinds <= {"share", "plain"} or kinds <= {"multiple", "plain", "count"}:
        return scale
    raise UnitError(f"cannot be converted to {target.text!r}")


@cache
def _clock_factor(source: str, target: str) -> Fraction:
    if source == target:
        return Fraction(1)
    import pint

    try:
        return Fraction(_clock_registry().convert(Fraction(1), source, target))
    except pint.PintError:
        raise UnitError(f"counts {source}, which cannot be converted to {target}") from None


def _physical_factor(source: Unit, target: Unit) -> Fraction:
    refusal = UnitError(f"cannot be converted to {target.text!r}")
    if not (_PHYSICAL.fullmatch(source.text) and _PHYSICAL.fullmatch(target.text)):
        raise refusal
    # Pint's year is not ours, and beside a time it would take "m" for metres.
    if {source.kind, target.kind} != {"other"} and not {source.base, target.base} & {
        "kilometres",
        "miles",
    }:
        raise refusal
    try:
        zero, one = (_physical_registry().convert(x, source.text, target.text) for x in (0.0, 1.0))
    # Pint's parser raises more than its own errors.
    except Exception:
        raise refusal from None
    if zero != 0 or not 0 < one < math.inf:
        raise refusal
    return Fraction(f"{one:.15g}")


def scaled(value: float, factor: Fraction) -> float:
    """The product in decimals, so that 1.1 thousand is 1100 and not 1100.0000000000002."""
    if factor == 1:
        return value
    return float(Decimal(repr(value)) * factor.numerator / factor.denominator)
