"""A difference between two candidates, in the user's units.

report/templates/gains.js mirrors this module.
"""

import re
from collections.abc import Mapping
from typing import Any

from ramsopt._base.formatting import format_number
from ramsopt.decision.gauge import Gauge

HOURS_A_YEAR = 8760
_DIGITS = 3
"""Amounts from 100 up are written whole."""
_PROBABILITY_DIGITS = 2
"""For percentage points, and for the time that something is down."""
_PLURAL = re.compile(r"[^isu]s$")
"""As "backorders" is, but not "mass", "surplus" or "hysteresis"."""


def amount(difference: float, unit: str = "", digits: int = _DIGITS) -> str:
    """The size of a difference, such as "61,314 USD"."""
    return f"{format_number(abs(float(difference)), digits)} {unit}".rstrip()


def price_in_words(gauge: Gauge, difference: float) -> str:
    """Such as "+61,314 USD", or "+61,314 in cost" where no unit says what it is."""
    sign = "+" if difference > 0 else "-"
    if gauge.is_money and gauge.unit:
        return sign + amount(difference, gauge.unit)
    return f"{sign}{amount(difference, gauge.unit)} in {gauge.name}"


def change_in_words(gauge: Gauge, metric: Mapping[str, Any], old: float, new: float) -> str:
    """Such as "0.3 fewer hours down a year" or "12 kg less weight".

    `metric` is the metric's entry in `result.json`.
    """
    difference = new - old
    # For a probability this is 1, or 100 if it is in percent. Otherwise it is None.
    certain = gauge.certainty_at([old, new])
    if certain and is_uptime(gauge, metric):
        return _downtime_in_words(metric, -difference / certain)
    more = "more" if difference > 0 else "less"
    if certain:
        points = amount(100 * difference / certain, digits=_PROBABILITY_DIGITS)
        return f"{points} percentage points {more} {gauge.name}"
    if difference <= 0 and not gauge.unit and _PLURAL.search(gauge.name):
        more = "fewer"
    return f"{amount(difference, gauge.unit)} {more} {gauge.name}"


def is_uptime(gauge: Gauge, metric: Mapping[str, Any]) -> bool:
    """Whether a probability is the share of the time that something is up."""
    if "uptime_over" in metric:
        return True
    name = gauge.name.casefold()
    is_availability = "availability" in name and "unavailability" not in name
    return (is_availability or "uptime" in name) and gauge.direction != "min"


def _downtime_in_words(metric: Mapping[str, Any], share: float) -> str:
    """`share` is the growth in the share of the time that something is down."""
    more = "more" if share > 0 else "fewer"
    yearly = amount(share * HOURS_A_YEAR, digits=_PROBABILITY_DIGITS)
    horizon, unit = metric.get("uptime_over", (HOURS_A_YEAR, ""))
    if horizon == HOURS_A_YEAR:
        return f"{yearly} {more} hours down a year"
    over_horizon = amount(share * horizon, digits=_PROBABILITY_DIGITS)
    if not unit:
        return f"{yearly} {more} hours down a year ({over_horizon} time units over the horizon)"
    return f"{over_horizon} {more} {unit} down over the horizon ({yearly} hours a year)"
