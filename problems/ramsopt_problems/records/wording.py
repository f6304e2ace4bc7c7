"""Fitted figures and what they show, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ramsopt_problems.records.estimation.laws import LAWS
from ramsopt_problems.records.estimation.lifetimes import Lifetimes

FEWEST_FAILURES = 5
"""With fewer, the records say little of a shape, and its interval is too narrow."""
_PLAIN = (1e-3, 1e9)
_CLEAR_AIC_GAP = 2
"""A law whose AIC is within this of the least has about as much support (Burnham and Anderson)."""


def number(value: float, digits: int = 4) -> str:
    """A figure with so many significant digits, and with all of its whole part."""
    if value == math.inf:
        return "infinity"
    least, most = _PLAIN
    if value and not least <= abs(value) < most:
        return f"{value:.{digits}g}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{float(f'{value:.{digits}g}'):,.{digits}g}"


def quantity(value: float, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


def span(ends: Sequence[float], digits: int = 4) -> str:
    return f"{number(ends[0], digits)} to {number(ends[-1], digits)}"


def evidence(lifetimes: Lifetimes) -> str:
    """Such as "6 failures among 1,703 units"."""
    failures = _counted(lifetimes.failures, "failure") if lifetimes.failures else "no failure"
    return f"{failures} among {_counted(lifetimes.units, 'unit')}"


def shows_wear_out(shape_interval: Sequence[float]) -> bool:
    return shape_interval[0] > 1


def shows_early_failures(shape_interval: Sequence[float]) -> bool:
    return shape_interval[1] < 1


def trend(shape_interval: Sequence[float] | None, failures: int) -> str:
    """What the 95% interval of the Weibull shape says about wear-out."""
    if shape_interval is None:
        return "The records cannot show whether there is wear-out: they give no Weibull shape."
    # An end close to 1 needs more digits, to show on which side it lies.
    is_close = any(abs(end - 1) < 0.005 for end in shape_interval)
    grounds = f"The 95% interval of the Weibull shape, {span(shape_interval, 5 if is_close else 3)}"
    is_one_sided = shows_wear_out(shape_interval) or shows_early_failures(shape_interval)
    if is_one_sided and failures < FEWEST_FAILURES:
        finding = "wear-out" if shows_wear_out(shape_interval) else "early failures"
        return (
            f"The records hint at {finding}, but have only {_counted(failures, 'failure')}. "
            f"{grounds}, leaves out 1, and is not reliable with so few."
        )
    if shows_wear_out(shape_interval):
        return f"The records show wear-out: the failure rate rises with age. {grounds}, is above 1."
    if shows_early_failures(shape_interval):
        return (
            "The records show early failures, and no wear-out: the failure rate falls with age. "
            f"{grounds}, is below 1."
        )
    return (
        "The records do not show whether there is wear-out. "
        f"{grounds}, includes 1, which is a constant failure rate."
    )


def comparison(laws: Sequence[Mapping[str, Any]], chosen: str) -> str:
    """Which law the records favour. `laws` is as in `Fit.laws`."""
    ranked = sorted((law for law in laws if law["aic"] is not None), key=lambda law: law["aic"])
    if len(ranked) < 2:
        return ""
    best = ranked[0]
    close = [law["law"] for law in ranked if law["aic"] - best["aic"] <= _CLEAR_AIC_GAP]
    titles = [LAWS[name].title for name in close]
    if len(close) == 1:
        sentence = f"The {titles[0]} law fits best, by AIC."
    else:
        names = f"{', '.join(titles[:-1])} and {titles[-1]}"
        sentence = (
            f"The {names} laws fit about equally well, by AIC. They can still differ widely "
            "beyond the ages in the records."
        )
    if chosen not in close:
        sentence += f" The {LAWS[chosen].title} law fits worse: consider --law {best['law']}."
    return sentence


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
