"""Turns each row's event, and its times or dates, into the ages between which the unit failed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, Table
from ramsopt_problems.records.inputs.columns import Fault
from ramsopt_problems.records.inputs.dates import parse_date, read_dates
from ramsopt_problems.records.inputs.event_words import FAILED, INTERVAL, LEFT, WORKING
from ramsopt_problems.records.inputs.events import NOT_GIVEN
from ramsopt_problems.records.options import RecordSource

_MOST_FAULTS = 50
_Flags = NDArray[np.bool_]


class Ages(NamedTuple):
    """`lower` and `upper` as `Lifetimes` has them, each with shape (rows,)."""

    lower: Floats
    upper: Floats


class RowFaults:
    """The first fault of each row."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._faults: list[Fault] = []
        self._is_faulty = np.zeros(len(table), bool)

    def add(self, is_faulty: _Flags, columns: str, why: str) -> None:
        """The message names the first of the space-separated `columns` that the table has."""
        rows = np.flatnonzero(is_faulty & ~self._is_faulty)
        if len(rows):
            column = next(name for name in columns.split() if name in self._table)
            self._faults += [(row, column, why) for row in rows[: _MOST_FAULTS + 1].tolist()]
            self._is_faulty[rows] = True

    def raise_any(self) -> None:
        self._table.refuse(sorted(self._faults))


def numbers_in(table: Table, name: str, default: float = np.nan) -> Floats:
    return np.asarray(table[name], float) if name in table else np.full(len(table), default)


def ages_from_times(table: Table, events: NDArray[Any], faults: RowFaults) -> Ages:
    """A row has `time`, or `lower` and `upper`. Those two need no event."""
    time = numbers_in(table, "time")
    lower = numbers_in(table, "lower")
    upper = numbers_in(table, "upper")
    has_time = ~np.isnan(time)
    repeats_time = (lower == time) | (upper == time)
    has_ends = ~(np.isnan(lower) & np.isnan(upper))
    faults.add(has_time & has_ends & ~repeats_time, "time", "stands beside other ages. Keep one")
    faults.add(~has_time & ~has_ends, "time lower upper", "is empty. Give the unit's age")
    faults.add(upper < lower, "upper", "is less than the row's lower age")
    is_timed = has_time & ~has_ends
    if "event" in table:
        why = "is empty. Say whether the unit failed or was still working"
        faults.add(is_timed & (events == NOT_GIVEN), "event", why)
    lower = np.where(is_timed, time, np.nan_to_num(lower, nan=0))
    upper = np.where(is_timed, time, np.where(np.isnan(upper), np.inf, upper))

    has_no_end = np.isinf(upper)
    has_two_ages = (lower > 0) & (lower < upper) & ~has_no_end
    is_sided = (events == LEFT) | (events == WORKING)
    faults.add(is_sided & has_two_ages, "event", "takes one age, but the row has two")
    lacks_end = has_no_end & ((events == FAILED) | (events == INTERVAL))
    faults.add(lacks_end, "event", "needs an upper age, by which the unit had failed")
    faults.add((events == INTERVAL) & (lower == upper), "event", "needs two ages that differ")
    only_age = np.where(has_no_end, lower, upper)
    return _apply_sides(events, Ages(lower, upper), only_age)


def ages_from_dates(
    table: Table, events: NDArray[Any], source: RecordSource, faults: RowFaults
) -> Ages:
    """The ages in days. A unit with no removal was still working on the date `as_of`."""
    installed, installed_faults = read_dates(table, "installed", source.date_order)
    removed, removed_faults = read_dates(table, "removed", source.date_order)
    as_of, as_of_faults = read_dates(table, "as_of", source.date_order)
    table.refuse([*installed_faults, *removed_faults, *as_of_faults])
    if source.as_of is not None:
        as_of[np.isnan(as_of)] = parse_date(source.as_of, source.date_order, "as_of")

    is_in_service = np.isnan(removed)
    faults.add(np.isnan(installed), "installed", "is empty. Give the date")
    faults.add(removed < installed, "removed", "is before the unit was installed")
    # A date with no time of day stands for the whole of that day.
    faults.add(removed >= np.floor(as_of) + 1, "removed", "is after the date as_of")
    has_failed = (events == FAILED) | (events == LEFT)
    faults.add(is_in_service & has_failed, "event", "needs a date under removed")
    faults.add(events == INTERVAL, "event", "needs the ages lower and upper, and not dates")
    if "event" in table:
        why = "is empty. Say whether the unit had failed or was still working when it was removed"
        faults.add(~is_in_service & (events == NOT_GIVEN), "event", why)
    faults.add(is_in_service & (as_of < installed), "installed", "is after the date as_of")
    undated = np.flatnonzero(is_in_service & np.isnan(as_of))
    faults.add(
        np.isin(np.arange(len(table)), undated[:1]),
        "installed",
        "has no removal, so the unit is still in service. Give the date of the records, as in "
        '{ path = "...", as_of = 2024-03-31 }',
    )

    age = np.where(is_in_service, as_of, removed) - installed
    # A failure on the day of installation came within one day.
    upper = np.where(age == 0, 1, age)
    events = np.where(is_in_service, WORKING, events)
    return _apply_sides(events, Ages(age, upper), np.where(events == LEFT, upper, age))


def _apply_sides(events: NDArray[Any], ages: Ages, only_age: Floats) -> Ages:
    """Left and Right put the failure before or after a row's one age."""
    is_left = events == LEFT
    is_working = events == WORKING
    lower = np.select([is_left, is_working], [0, only_age], ages.lower)
    upper = np.select([is_left, is_working], [only_age, np.inf], ages.upper)
    return Ages(lower, upper)
