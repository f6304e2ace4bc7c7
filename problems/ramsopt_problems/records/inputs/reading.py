"""Turns a table of records into lifetimes, and says whose each record is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError, Table, Units, list_names
from ramsopt_problems.records.estimation.lifetimes import Lifetimes
from ramsopt_problems.records.inputs.ages import (
    Ages,
    RowFaults,
    ages_from_dates,
    ages_from_times,
    numbers_in,
)
from ramsopt_problems.records.inputs.events import read_events
from ramsopt_problems.records.inputs.unread_columns import check_unread_counts, refuse_unread_events
from ramsopt_problems.records.options import RecordSource
from ramsopt_problems.table_settings import mapping_setting

_AGE_COLUMNS = "time lower upper removed installed"
_DATE_COLUMNS = ("installed", "removed", "as_of")


@dataclass(frozen=True)
class Records:
    """A table's records. Each array has shape (rows,), and means what it does in `Lifetimes`."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    is_calendar_time: bool
    """Whether the ages come from dates, and so include the time in which a unit was idle."""
    notes: list[str]

    def lifetimes(self, rows: Sequence[int] | NDArray[np.intp], factor: float = 1) -> Lifetimes:
        """These rows, without any that count no unit. `factor` multiplies their ages."""
        counted = np.asarray(rows, np.intp)[self.count[rows] > 0]
        lower, upper, entry = (
            factor * ages[counted] for ages in (self.lower, self.upper, self.entry)
        )
        return Lifetimes(lower, upper, entry, self.count[counted])


def read_records(table: Table, source: RecordSource, units: Units) -> Records:
    """`table` has the `columns.COLUMNS`. Ages from dates are converted by `units`."""
    has_times = _has_times(table)
    events, unknown_codes = read_events(table, source.events)
    table.refuse(unknown_codes)
    notes = _notes_on_assumptions(table, source, has_times)
    faults = RowFaults(table)
    if has_times:
        ages = ages_from_times(table, events, faults)
    else:
        days = ages_from_dates(table, events, source, faults)
        day = units.convert(1, "time", unit="days", where=f"the dates of {table.name}")
        ages = Ages(days.lower * day, days.upper * day)
    entry = numbers_in(table, "entry", 0)
    _check_ages(ages, entry, faults)
    faults.raise_any()
    lower = np.maximum(ages.lower, entry)
    return Records(lower, ages.upper, entry, numbers_in(table, "count", 1), not has_times, notes)


def rows_by_owner(table: Table, columns: Sequence[str]) -> dict[tuple[str, ...], list[int]]:
    """The indexes of the rows that have each combination of names in `columns`."""
    rows = defaultdict(list)
    for row, owner in enumerate(zip(*(table[name].tolist() for name in columns), strict=True)):
        rows[owner].append(row)
    return dict(rows)


def _has_times(table: Table) -> bool:
    """Whether the ages are given as times. Otherwise they are given by dates."""
    for name, partner in (("lower", "upper"), ("upper", "lower")):
        if name in table and partner not in table:
            raise InputError(
                f"{table.name} has the column {name!r}, but not {partner!r}. "
                f"Name yours: {mapping_setting(partner, 'your header')}."
            )
    has_times = "time" in table or "lower" in table
    if not has_times and not ("installed" in table and "removed" in table):
        others = f" It also has: {list_names(table.other_columns)}." if table.other_columns else ""
        raise InputError(
            f"{table.name} needs the column 'time', or 'lower' and 'upper', or the dates "
            f"'installed' and 'removed'.{others} Name yours: "
            f"{mapping_setting('time', 'your header')}."
        )
    return has_times


def _notes_on_assumptions(table: Table, source: RecordSource, has_times: bool) -> list[str]:
    notes = [] if "count" in table else check_unread_counts(table)
    if "event" not in table and ("time" in table or not has_times):
        refuse_unread_events(table)
        ended = "time" if has_times else "removal"
        notes.append(f"{table.name} has no column 'event', so each {ended} counts as a failure.")
    has_dates = source.as_of is not None or any(name in table for name in _DATE_COLUMNS)
    if has_times and has_dates:
        notes.append(f"{table.name} gives the units' ages, so dates are not used.")
    return notes


def _check_ages(ages: Ages, entry: Floats, faults: RowFaults) -> None:
    faults.add(
        ages.upper == 0,
        _AGE_COLUMNS,
        "is a failure at the age 0, which none of these laws allows. If the unit failed before "
        "some age, give that age with the event Left. If it was dead on arrival, leave the row "
        "out with skip_rows",
    )
    is_working = np.isinf(ages.upper)
    is_late = np.where(is_working, entry > ages.lower, entry >= ages.upper)
    faults.add(is_late & (entry > 0), "entry", "must be below the age at which the record ends")
    is_inside = (ages.lower > 0) & (entry > ages.lower)
    faults.add(is_inside, "entry", "is above the row's lower age, when the unit was already seen")
