"""Reads a column of dates as days, in the one order of day, month and year that fits it all."""

import datetime
import re
from contextlib import suppress

import numpy as np

from ramsopt import Floats, InputError, Table
from ramsopt_problems.records.inputs.columns import Fault

_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_DATE = re.compile(
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?P<mark>[-/., ]+)(?P<second>\d{1,2}|[a-z]{3,9})[-/., ]+"
    r"(?P<third>\d{1,4})"
    r"(?:[ t]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))? ?"
    r"(?P<half>[ap]m)?(?:z|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d))?)?",
    re.ASCII,
)
_BLANKS = ("", "-", "–", "—")
_FIRST_SHORT_YEAR = 1969
"""A year of two digits lies within the century from here, as in POSIX."""
_YEARS = range(1800, 2200)
"""A year outside these is a slip, or a stand-in such as 9999."""
_NOT_A_DATE = "is not a date. Write it as 2024-03-31, or format the cell as a date"


def read_dates(table: Table, column: str, order: str | None) -> tuple[Floats, list[Fault]]:
    """Each row's date in days, or NaN where it has none; and the faulty cells."""
    if column not in table:
        return np.full(len(table), np.nan), []
    cells = table[column].tolist()
    readings = {cell: _readings(cell) for cell in dict.fromkeys(cells) if cell not in _BLANKS}
    orders = [order] if order else _likeliest_orders(list(readings.values()))
    for cell, days_by_order in readings.items():
        if len({days_by_order.get(order) for order in orders}) > 1:
            return np.full(len(table), np.nan), [(cells.index(cell), column, _why_unclear(orders))]
    days = {cell: days_by_order.get(orders[0], np.nan) for cell, days_by_order in readings.items()}
    values = np.array([days.get(cell, np.nan) for cell in cells])
    faults = []
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if readings.get(cells[row]):
            faults.append((row, column, f"is not a date in this column's order, {orders[0]}"))
        elif cells[row] in readings:
            faults.append((row, column, _NOT_A_DATE))
    return values, faults


def parse_date(text: str, order: str | None, key: str) -> float:
    """The date under a key, in days."""
    readings = _readings(text)
    days = {readings[name] for name in readings if order in (None, name)}
    if len(days) != 1:
        raise InputError(f"{key}: {text!r} is not a clear date. Write it as 2024-03-31.")
    return days.pop()


def _likeliest_orders(readings: list[dict[str, float]]) -> list[str]:
    """The orders that fit the most cells."""
    fitting = {order: sum(order in reading for reading in readings) for order in _ORDERS}
    return [order for order in _ORDERS if fitting[order] == max(fitting.values())]


def _why_unclear(orders: list[str]) -> str:
    swapped = "year and day" if "ymd" in orders else "day and month"
    others = " or ".join(f'"{order}"' for order in orders[1:])
    return (
        f"could have its {swapped} swapped, and no date in its column shows the order. Write "
        f'dates as 2024-03-31, or say: {{ path = "...", date_order = "{orders[0]}" }}, or {others}'
    )


def _readings(text: str) -> dict[str, float]:
    """The date in days, under each order in which it is one."""
    match = _DATE.fullmatch(" ".join(text.casefold().split()))
    if match is None:
        return {}
    parts = [match["first"], match["second"], match["third"]]
    names_month = not all(part.isdigit() for part in parts)
    starts_with_year = parts[0].isdigit() and len(parts[0]) == 4
    readings = {}
    for order in _ORDERS:
        # A short year stands first only in the form 24-03-31.
        if order == "ymd" and not starts_with_year and (names_month or match["mark"] != "-"):
            continue
        with suppress(ValueError):
            day = _day_number(dict(zip(order, parts, strict=True)))
            readings[order] = day + _time_of_day(match)
    if len(readings) == 1 and (names_month or starts_with_year):
        # Such a date is clear by itself, whatever the order of the others.
        return dict.fromkeys(_ORDERS, *readings.values())
    return readings


def _day_number(parts: dict[str, str]) -> int:
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    if year not in _YEARS:
        raise ValueError(year)
    month = parts["m"]
    numbers = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    return datetime.date(year, numbers[0] if numbers else int(month), int(parts["d"])).toordinal()


def _time_of_day(match: re.Match[str]) -> float:
    """As a share of the day, in UTC where a zone is given."""
    if match["hour"] is None:
        return 0
    clock = datetime.time(int(match["hour"]), int(match["minute"]))
    hours: float = clock.hour
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] == "pm" else 0)
    if match["zone"]:
        sign = -1 if match["zone"].startswith("-") else 1
        hours -= int(match["zone"]) + sign * int(match["zone_minute"]) / 60
    return (hours + clock.minute / 60 + float(match["seconds"] or 0) / 3600) / 24
