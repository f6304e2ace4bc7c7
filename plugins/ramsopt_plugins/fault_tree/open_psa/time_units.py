"""Open-PSA's `unit` attributes: which unit an expression is in, and its rate in the study's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ramsopt import Units
from ramsopt_plugins.fault_tree.errors import LineError, place_of
from ramsopt_plugins.fault_tree.open_psa.markup import Element

_TIME_BASE_OF_UNIT = {
    "hours": "hours",
    "hours-1": "hours",
    "years": "years",
    "years-1": "years",
    "fit": "fit",
}
_UNITS = ("bool", "int", "float", "demands", *_TIME_BASE_OF_UNIT)
_RATE_UNIT = {"hours": "per hour", "years": "per year", "fit": "FIT"}
_CONVERSION_FACTORS = [factor**power for factor in (8760, 365, 1e9) for power in (1, -1)]
"""A number such as these in a formula is most likely a change of unit by hand."""
_FIT_PER_HOUR = 1e-9


class StatedUnit(NamedTuple):
    """What the file says of an expression's unit."""

    time_base: str = ""
    """It is "hours", "years" or "fit", for times and rates alike. It is empty if not stated."""
    has_conversion_factor: bool = False
    """Whether the expression holds a number that looks like the factor between two units."""


def unit_of_number(value: float) -> StatedUnit:
    is_factor = any(math.isclose(value, factor, rel_tol=1e-3) for factor in _CONVERSION_FACTORS)
    return StatedUnit(has_conversion_factor=is_factor)


def unit_of_parameter(element: Element, unit_of_value: StatedUnit) -> StatedUnit:
    """The unit that the element states, or else that of the value that it stands for."""
    time_base = _TIME_BASE_OF_UNIT.get(element.choice("unit", _UNITS))
    if time_base is None:
        return unit_of_value
    differs = unit_of_value.time_base not in ("", time_base)
    if differs and not unit_of_value.has_conversion_factor:
        raise LineError(
            element.line,
            f"the unit is in {time_base}, but its value is in {unit_of_value.time_base}.",
        )
    return StatedUnit(time_base)


def unit_of_formula(element: Element, arguments: Sequence[StatedUnit]) -> StatedUnit:
    time_bases = sorted({argument.time_base for argument in arguments} - {""})
    if len(time_bases) > 1:
        raise LineError(
            element.line, f"<{element.tag}> mixes {' and '.join(time_bases)}. Give it one unit."
        )
    time_base = time_bases[0] if time_bases else ""
    return StatedUnit(time_base, any(argument.has_conversion_factor for argument in arguments))


def rate_factor(rate_unit: StatedUnit, time_unit: StatedUnit) -> float:
    """What turns a rate into one per `time_unit`. A rate with no unit is taken to be that."""
    if not rate_unit.time_base:
        return 1.0
    # FIT counts in hours.
    target = "years" if time_unit.time_base == "years" else "hours"
    return Units(target).convert(1, "rate", _RATE_UNIT[rate_unit.time_base])


class RateConverter:
    """Converts a file's rates to the study's unit of time."""

    def __init__(self, units: Units, source: str) -> None:
        self._units = units
        self._source = source
        self._factors: dict[str, float] = {}
        """What the rates in each time base have been multiplied by."""
        self._first_line_with_no_unit: int | None = None

    @property
    def has_converted(self) -> bool:
        return any(factor != 1 for factor in self._factors.values())

    def convert(self, rate: float, unit: StatedUnit, mission_unit: StatedUnit, line: int) -> float:
        """A rate with no unit is per unit of the mission time, if that states one."""
        if not rate:
            return rate
        time_base = unit.time_base or mission_unit.time_base
        if not time_base:
            self._first_line_with_no_unit = self._first_line_with_no_unit or line
            return rate
        place = place_of(line, self._source)
        converted = self._units.convert(rate, "rate", _RATE_UNIT[time_base], place)
        if converted != rate and unit.time_base and unit.has_conversion_factor:
            raise LineError(
                line,
                f"this rate is in {time_base}, but its formula seems to change that unit. "
                "Make the formula a parameter with a unit of its own.",
            )
        self._factors[time_base] = converted / rate
        return converted

    def check_unconverted(self, element: Element, unit: StatedUnit) -> None:
        """Arithmetic on the mission time has no rate of its own that could be converted."""
        if self.convert(1.0, unit, StatedUnit(), element.line) != 1:
            raise LineError(
                element.line,
                f"<{element.tag}> works on the mission time in {unit.time_base}, which cannot be "
                f"converted to the time_unit, {self._units.time_unit}. Give both one unit.",
            )

    def check_rates_with_no_unit(self) -> None:
        """If no other rate is in the study's unit, one with no unit could be in theirs or in it."""
        if not self._first_line_with_no_unit or not self._factors:
            return
        for time_base, factor in self._factors.items():
            # A rate in FIT counts as being in the unit of a study in hours.
            factor_in_study_unit = _FIT_PER_HOUR if time_base == "fit" else 1
            if math.isclose(factor, factor_in_study_unit):
                return
        raise LineError(
            self._first_line_with_no_unit,
            f"this rate has no unit, while others are in {' and '.join(self._factors)} and the "
            f"time_unit is {self._units.time_unit}. Make it a parameter with a unit, or write "
            '<system-mission-time unit="hours"/> if it is per hour.',
        )
