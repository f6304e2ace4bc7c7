"""Reads the table of transitions into a graph."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ramsopt import Floats, InputError, Problem, Table, same_name
from ramsopt_plugins.shortest_path.graph import LEAST_SCALE, LEAST_SHAPE, DegradationGraph
from ramsopt_problems.inspection.inputs.columns import (
    EXPONENTIAL_NAMES,
    LAW_COLUMNS,
    ORIGINAL_NAMES,
    REFUSED_COLUMNS,
    STATE_COLUMNS,
)
from ramsopt_problems.inspection.inputs.state_names import misspelt_states, usual_spellings
from ramsopt_problems.inspection.options import InspectionOptions
from ramsopt_problems.inspection.plausibility import (
    notes_on_equal_rows,
    notes_on_graph,
    notes_on_spellings,
)
from ramsopt_problems.records.options import StudyRecordSource

if TYPE_CHECKING:
    from ramsopt_problems.records.study import StudyRecords

MOST_TRANSITIONS = 100_000
_TITLE_OF_A_LAW = re.compile(r"dist|law|model", re.IGNORECASE)


class _Transition(NamedTuple):
    """A row of the table. It leads from the state `tail` to the state `head`."""

    tail: str
    head: str
    scale: float
    shape: float


class _Fault(NamedTuple):
    """A faulty cell, as `Table.refuse` takes it."""

    row: int
    column: str
    message: str


def read_transitions(
    problem: Problem, options: InspectionOptions
) -> tuple[Any, DegradationGraph, "StudyRecords | None"]:
    """Read and check the table, and add the notes on it to those of `problem`.

    Returns
    -------
    table_graph : networkx.MultiDiGraph
        An edge for every row of the table.
    graph : DegradationGraph
        The transitions that lie on a way from the start to a failed state. With a history, also
        those into dead ends.
    records : StudyRecords or None
        The fits, if the study has records.
    """
    table = _read_table(problem, options)
    mentions = [*table["from"], *table["to"]]
    names = dict.fromkeys(mentions)
    start = same_name(options.start, names)
    failed = [same_name(state, names) for state in options.failed]

    spellings = usual_spellings(mentions, preferred=[start, *failed])
    start = spellings.get(start, start)
    failed = [spellings.get(state, state) for state in failed]
    transitions = _transitions(table, spellings)
    table_graph = _as_networkx(transitions)

    table.refuse(
        [
            *_too_small_parameters(table),
            *_exponentials_of_other_shapes(table),
            *_misspelt_cells(table, misspelt_states(table_graph, start, failed)),
        ]
    )
    records = None
    if options.records:
        records, transitions = _with_records(problem, options.records, table, transitions)
        table_graph = _as_networkx(transitions)
    try:
        graph = DegradationGraph(table_graph, start, failed, keep_dead_ends=bool(options.history))
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None

    problem.notes.extend(notes_on_spellings(table.name, spellings))
    problem.notes.extend(notes_on_graph(table_graph, graph))
    problem.notes.extend(notes_on_equal_rows(transitions))
    return table_graph, graph, records


def _read_table(problem: Problem, options: InspectionOptions) -> Table:
    laws = list(LAW_COLUMNS)
    if options.records:
        laws = [replace(column, required=False, empty=math.nan) for column in laws]
    columns = [*STATE_COLUMNS, *laws, *REFUSED_COLUMNS]
    table = problem.read_table(options.transitions, columns, original_names=ORIGINAL_NAMES)
    if len(table) > MOST_TRANSITIONS:
        raise InputError(
            f"{table.name} has {len(table):,} transitions, and the limit is {MOST_TRANSITIONS:,}. "
            "Merge states, or leave out the slowest transitions."
        )
    return table


def _transitions(table: Table, spellings: Mapping[str, str]) -> list[_Transition]:
    columns = [table[name].tolist() for name in ("from", "to")]
    columns += [_figures(table, name).tolist() for name in ("scale", "shape")]
    return [
        _Transition(spellings[tail], spellings[head], scale, shape)
        for tail, head, scale, shape in zip(*columns, strict=True)
    ]


def _figures(table: Table, name: str) -> Floats:
    """In a study with records, a cell may be empty or the column absent. That gives NaN."""
    return table[name] if name in table else np.full(len(table), np.nan)


def _with_records(
    problem: Problem, source: StudyRecordSource, table: Table, listed: list[_Transition]
) -> tuple["StudyRecords", list[_Transition]]:
    from ramsopt_problems.inspection.inputs.records import fit_transitions

    pairs = [(transition.tail, transition.head) for transition in listed]
    exponential_rows = {row for row, _, _ in _exponential_cells(table)}
    records, lives = fit_transitions(problem, source, table, pairs, exponential_rows)
    transitions = list(listed)
    for row, life in lives.items():
        transitions[row] = listed[row]._replace(scale=life.scale, shape=life.shape)
    table.refuse(
        _Fault(
            row, "to", f"ends a transition with no {name}, and no records in {records.file_name}"
        )
        for row, transition in enumerate(transitions)
        for name in ("scale", "shape")
        if math.isnan(getattr(transition, name))
    )
    return records, transitions


def _as_networkx(transitions: list[_Transition]) -> Any:
    import networkx as nx

    graph = nx.MultiDiGraph()
    for row, (tail, head, scale, shape) in enumerate(transitions):
        graph.add_edge(tail, head, key=row, scale=scale, shape=shape)
    return graph


def _too_small_parameters(table: Table) -> Iterator[_Fault]:
    for column, least in (("scale", LEAST_SCALE), ("shape", LEAST_SHAPE)):
        values = _figures(table, column)
        for row in np.flatnonzero(values < least).tolist():
            if values[row] > 0:
                yield _Fault(row, column, f"must be at least {least:g}")
            else:
                yield _Fault(row, column, "must be positive")


def _exponentials_of_other_shapes(table: Table) -> Iterator[_Fault]:
    """An exponential law is the Weibull law of shape 1, so any other shape contradicts it."""
    shapes = _figures(table, "shape")
    for row, title, law in _exponential_cells(table):
        if shapes[row] != 1 and not math.isnan(shapes[row]):
            yield _Fault(row, "shape", f"must be 1, since the column {title!r} says {law!r}")


def _exponential_cells(table: Table) -> Iterator[tuple[int, str, str]]:
    """The row, the title and the text of each cell that names the exponential law."""
    for title in filter(_TITLE_OF_A_LAW.search, table.other_columns):
        for row, law in enumerate(table.other_cells(title)):
            if law.casefold() in EXPONENTIAL_NAMES:
                yield row, title, law


def _misspelt_cells(table: Table, corrections: Mapping[str, str]) -> Iterator[_Fault]:
    for column in ("from", "to"):
        for row, state in enumerate(table[column]):
            if state in corrections:
                message = (
                    f"appears nowhere else. Did you mean {corrections[state]!r}? If it is a state "
                    "of its own, list it as failed, or delete the row, which lies on no way to "
                    "failure"
                )
                yield _Fault(row, column, message)
