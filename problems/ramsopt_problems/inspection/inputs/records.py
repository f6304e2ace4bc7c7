"""Fits the transitions that have field records."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ramsopt import Problem, Table, list_names, same_name, suggest
from ramsopt_plugins.shortest_path.graph import LEAST_SHAPE
from ramsopt_problems.inspection.inputs.columns import STATE_COLUMNS
from ramsopt_problems.records.options import StudyRecordSource
from ramsopt_problems.records.row_fit import Life, ShapeRule, Subject
from ramsopt_problems.records.study import StudyRecords, UnknownOwner

_SHAPE_RANGE = (LEAST_SHAPE, 1e6)
_Pair = tuple[str, str]


def fit_transitions(
    problem: Problem,
    source: StudyRecordSource,
    table: Table,
    pairs: Sequence[_Pair],
    exponential_rows: Collection[int],
) -> tuple[StudyRecords, dict[int, Life]]:
    """The fits, and the life of each row that has records. `pairs` has each row's states."""
    states = dict.fromkeys(state for pair in pairs for state in pair)
    rows_by_pair = defaultdict(list)
    for row, pair in enumerate(pairs):
        rows_by_pair[pair].append(row)

    def find(names: tuple[str, ...]) -> Subject:
        tail, head = (same_name(name, states) for name in names)
        for column, state in (("from", tail), ("to", head)):
            if state not in states:
                raise UnknownOwner(column, f"is no state of {table.name}. {suggest(state, states)}")
        if (tail, head) not in rows_by_pair:
            why = f"is not reached from {tail!r} by any row of {table.name}. Add that transition"
            raise UnknownOwner("to", why)
        row = _row_to_fit(table, rows_by_pair[tail, head])
        if row is None:
            raise UnknownOwner(
                "to",
                f"is reached from {tail!r} by several rows of {table.name}. Leave the scale empty "
                "in just the row that these records are of",
            )
        rule: ShapeRule = "constant rate" if row in exponential_rows else "fitted"
        return Subject(_name((tail, head)), table, row, rule, _SHAPE_RANGE)

    records = StudyRecords.read(problem, source, STATE_COLUMNS, find)
    lives = {fit.row: records.lives[fit.name] for fit in records.fits}
    complete = {fit.name for fit in records.fits if fit.have_all_failed}
    problem.notes.extend(
        _notes_on_races([pair for pair in rows_by_pair if _name(pair) in complete])
    )
    return records, lives


def _name(pair: _Pair) -> str:
    return " -> ".join(pair)


def _row_to_fit(table: Table, rows: list[int]) -> int | None:
    """Of parallel transitions, it is the one with no scale. None if that does not settle it."""
    if len(rows) > 1 and "scale" in table:
        rows = [row for row in rows if np.isnan(table["scale"][row])]
    return rows[0] if len(rows) == 1 else None


def _notes_on_races(uncensored: Sequence[_Pair]) -> Iterator[str]:
    """A log of first transitions alone makes each of a state's transitions look too quick."""
    exits = Counter(tail for tail, _ in uncensored)
    states = [repr(state) for state, count in exits.items() if count > 1]
    if states:
        yield (
            f"Several transitions from {list_names(states)} have records of failures only. If a "
            "unit was no longer watched after its first transition, add a record of it as still "
            "working for each of the others. Otherwise their times come out too short."
        )
