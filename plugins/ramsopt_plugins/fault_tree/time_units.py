"""Open-PSA's `unit` attributes: which unit an expression is in, and its rate in the study's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ramsopt import Units
from ramsopt_plugins.fault_tree.markup import Element
from ramsopt_plugins.fault_tree.tree import Fault

_CLOCK_OF = {
    "hours": "hours",
    "hours-1": "hours",
    "years": "years",
    "years-1": "years",
    "fit": "fit",
}
_TIMELESS = ("bool", "int", "float", "demands")
_RATE_UNIT = {"hours": "per hour", "years": "per year", "fit": "FIT"}
_CONVERSIONS = (8760, 365, 1e9)
"""A number such as these in a formula is most likely a change of unit by hand."""


class Stated(NamedTuple):
    """What the file says of an expression's unit."""

    clock: str = ""
    """Hours, years or fit; or empty, where it says nothing."""
    may_convert: bool = False
    """Whether its formula holds a number that looks like the factor between two units."""


def stated_by_number(value: float) -> Stated:
    factors = [factor**power for factor in _CONVERSIONS for power in (1, -1)]
    return Stated(may_convert=any(math.isclose(value, one, rel_tol=1e-3) for one in factors))


def stated_by_parameter(element: Element, inner: Stated) -> Stated:
    """The element's own unit, or else that of what it stands for."""
    clock = _CLOCK_OF.get(element.choice("unit", (*_TIMELESS, *_CLOCK_OF)))
    if clock is None:
        return inner
    if inner.clock not in ("", clock) and not inner.may_convert:
        raise Fault(element.line, f"the unit is in {clock}, but its value is in {inner.clock}.")
    return Stated(clock)


def stated_by_formula(element: Element, arguments: Sequence[Stated]) -> Stated:
    clocks = sorted({one.clock for one in arguments} - {""})
    if len(clocks) > 1:
        raise Fault(
            element.line, f"<{element.tag}> mixes {' and '.join(clocks)}. Give it one unit."
        )
    return Stated("".join(clocks), any(one.may_convert for one in arguments))


def per_unit_of(time: Stated, rate: Stated) -> float:
    """What turns a rate into one per unit of a fixed time. A rate with no unit already is."""
    if not rate.clock:
        return 1.0
    # FIT counts in hours.
    clock = "years" if time.clock == "years" else "hours"
    return Units(clock).convert(1, "rate", _RATE_UNIT[rate.clock])


class Rates:
    """Converts a file's rates to the study's unit of time."""

    def __init__(self, units: Units, source: str) -> None:
        self._units = units
        self._source = source
        self._scales: dict[str, float] = {}
        self._first_bare_line: int | None = None

    @property
    def are_converted(self) -> bool:
        return any(scale != 1 for scale in self._scales.values())

    def convert(self, rate: float, stated: Stated, mission: Stated, line: int) -> float:
        """A rate with no unit is per unit of the `mission` time, where that states one."""
        if not rate:
            return rate
        clock = stated.clock or mission.clock
        if not clock:
            self._first_bare_line = self._first_bare_line or line
            return rate
        where = f"{self._source}, line {line}"
        converted = self._units.convert(rate, "rate", _RATE_UNIT[clock], where)
        if converted != rate and stated.clock and stated.may_convert:
            raise Fault(
                line,
                f"this rate is in {clock}, but its formula seems to change that unit. "
                "Make the formula a parameter with a unit of its own.",
            )
        self._scales[clock] = converted / rate
        return converted

    def check_bare_rates(self) -> None:
        """Beside rates in another unit, one with none could be in that or in the study's."""
        per_hour = {"fit": 1e-9}
        is_foreign = [
            not math.isclose(scale, per_hour.get(clock, 1)) for clock, scale in self._scales.items()
        ]
        if self._first_bare_line and is_foreign and all(is_foreign):
            raise Fault(
                self._first_bare_line,
                f"this rate has no unit, while others are in {' and '.join(self._scales)} and the "
                f"time_unit is {self._units.time_unit}. Make it a parameter with a unit, or write "
                '<system-mission-time unit="hours"/> if it is per hour.',
            )
