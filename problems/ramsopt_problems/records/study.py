"""The records of a study, as the problems that take `records` use them.

A problem calls `StudyRecords.read` in its setup, and gives it a function that finds the row of its
own table that each name in the records stands for. The reading and the fits are done once, at the
stated inputs. Each draw of the uncertain inputs then takes a point of each posterior.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from ramsopt import Column, Explanation, InputError, Problem, Table, list_names
from ramsopt_problems.records import wording
from ramsopt_problems.records.inputs.columns import COLUMNS
from ramsopt_problems.records.inputs.reading import read_records, rows_by_owner
from ramsopt_problems.records.options import StudyRecordSource
from ramsopt_problems.records.row_fit import Life, RowFit, Subject, fit_row

FindSubject = Callable[[tuple[str, ...]], Subject]
"""From the names in a record. It raises `UnknownOwner`."""

_MOST_IN_NOTE = 6
_TABLE = "fitted_lives"


class UnknownOwner(Exception):
    """A record's names fit no row. `why` continues a sentence about its cell in `column`."""

    def __init__(self, column: str, why: str) -> None:
        self.column = column
        self.why = why


@dataclass(frozen=True)
class StudyRecords:
    """The fits of a study, and the life of each subject at the present inputs."""

    file_name: str
    fits: Sequence[RowFit]
    lives: dict[str, Life]
    """By the subject's name."""

    @classmethod
    def read(
        cls,
        problem: Problem,
        source: StudyRecordSource,
        owners: Sequence[Column],
        find: FindSubject,
    ) -> Self:
        """`owners` are the columns that say whose a record is."""
        inputs = problem.uncertain_inputs
        file_name, fits = inputs.once("records", lambda: _fit_all(problem, source, owners, find))
        lives = {}
        for fit in fits:
            point = None
            if fit.posterior is not None:
                point = inputs.point(f"records.{fit.name}", fit.posterior.dimensions)
            lives[fit.name] = fit.life if point is None else fit.life_at(point.tolist())
        return cls(file_name, fits, lives)

    def added_to(self, explanation: Explanation, noun: str, time_unit: str) -> Explanation:
        """The explanation, with a table of what was fitted. `noun` says what a subject is."""
        rows = [_table_row(fit, noun, self.file_name) for fit in self.fits]
        times = ("scale", "mean life", "mean life, 5% point", "mean life, 95% point")
        return replace(
            explanation,
            tables={**explanation.tables, _TABLE: rows},
            units={**explanation.units, _TABLE: dict.fromkeys(times, time_unit)},
        )


def _fit_all(
    problem: Problem, source: StudyRecordSource, owners: Sequence[Column], find: FindSubject
) -> tuple[str, list[RowFit]]:
    table = problem.read_table(source, [*owners, *COLUMNS])
    units = problem.study_units
    has_time_unit = bool(units.time_unit)
    records = read_records(table, source, units)
    if records.is_calendar_time and not has_time_unit:
        raise InputError(
            f"{table.name} gives dates, so the study must say what its other times are in, as in "
            'time_unit = "hours" under [problem].'
        )
    fits = []
    faults = []
    for subject, rows in _rows_by_subject(table, owners, find).items():
        lifetimes = records.lifetimes(rows, subject.duty if records.is_calendar_time else 1)
        try:
            fits.append(fit_row(problem, subject, lifetimes, source.law, table.name))
        except InputError as error:
            faults.append(str(error))
    if faults:
        # A mistyped key under [uncertain] gives the same fault for every row.
        raise InputError("\n".join(dict.fromkeys(faults)))
    problem.notes.extend(records.notes)
    problem.notes.extend(_notes(fits, table.name, units.time_unit))
    return table.name, fits


def _rows_by_subject(
    table: Table, owners: Sequence[Column], find: FindSubject
) -> dict[Subject, list[int]]:
    """Names that are spelt in several ways come together here."""
    rows_by_subject: dict[Subject, list[int]] = defaultdict(list)
    faults = []
    for names, rows in rows_by_owner(table, [column.name for column in owners]).items():
        try:
            rows_by_subject[find(names)] += rows
        except UnknownOwner as fault:
            faults.append((rows[0], fault.column, fault.why))
    table.refuse(faults)
    return dict(sorted(rows_by_subject.items(), key=lambda item: item[0].name))


def _notes(fits: Sequence[RowFit], file_name: str, time_unit: str) -> list[str]:
    descriptions = [_description(fit, time_unit) for fit in fits[:_MOST_IN_NOTE]]
    if len(fits) > _MOST_IN_NOTE:
        descriptions.append(f"The table {_TABLE} of a run has all {len(fits):,} fits.")
    names_by_warning = defaultdict(list)
    for fit in fits:
        for warning in fit.warnings:
            names_by_warning[warning].append(fit.name)
    warnings = [f"{list_names(names)}: {warning}" for warning, names in names_by_warning.items()]
    return [f"Fitted to {file_name}. {' '.join(descriptions)}", *warnings]


def _description(fit: RowFit, time_unit: str) -> str:
    life = fit.life
    law = f"a constant rate, with a mean life of {wording.quantity(life.mean, time_unit)}"
    if life.shape != 1:
        scale = wording.quantity(life.scale, time_unit)
        law = f"a Weibull life of shape {wording.number(life.shape, 3)} and scale {scale}"
    prior = f" and the table's {' and '.join(fit.priors)} as a prior" if fit.priors else ""
    return f"{fit.name}: {law}, from {fit.evidence}{prior}."


def _table_row(fit: RowFit, noun: str, file_name: str) -> dict[str, Any]:
    low, high = fit.mean_range
    return {
        noun: fit.name,
        "records": f"{fit.evidence}, in {file_name}",
        "prior": " and ".join(fit.priors) or "none",
        "shape is": fit.shape_basis,
        "shape": fit.life.shape,
        "scale": fit.life.scale,
        "mean life": fit.life.mean,
        "mean life, 5% point": low,
        "mean life, 95% point": high,
    }
