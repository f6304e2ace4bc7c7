"""Reads the tasks and the efficacy matrix, and checks one against the other."""

import re
from dataclasses import dataclass

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource, read_table, suggest

MOST_TASKS = 500
MOST_CONCERNS = 5000
_LARGEST = 1e100
_CHANCE = re.compile(r"0|1([.,]0*)?|0?[.,]\d+|[\d.,]+(\s*%|[eE]-\d+)")
_CHANCE_HINT = "Write a probability as 0.25 or 25%"
_OWN_COLUMNS = (
    Column("concern", "text", unique=True),
    Column("probability", minimum=0, maximum=1, hint=_CHANCE_HINT),
    Column("failure_rate", minimum=0, maximum=_LARGEST),
)


@dataclass(frozen=True)
class Inputs:
    tasks: list[str]
    cost: Floats
    duration: Floats
    concerns: list[str]
    probability: Floats
    failure_rate: Floats
    efficacy: Floats
    """A row per task and a column per concern."""


def read_inputs(problem: Problem, task_source: TableSource, source: TableSource) -> Inputs:
    spending = [Column(name, minimum=0, maximum=_LARGEST) for name in ("cost", "duration")]
    tasks = problem.read_table(task_source, [Column("task", "text", unique=True), *spending])
    _check_size(tasks, MOST_TASKS, "tasks")
    names = tasks["task"].tolist()
    tasks.refuse(
        (row, "task", "is also a column that every concern has. Rename the task in both tables")
        for row, name in enumerate(names)
        if name in [column.name for column in _OWN_COLUMNS]
    )
    columns = [*_OWN_COLUMNS, *map(_efficacy_column, names)]
    concerns = problem.read_table(source, columns)
    _check_size(concerns, MOST_CONCERNS, "concerns")
    spare = concerns.other_columns
    faults = [
        f"{concerns.name} has no column for the task {name!r} of {tasks.name}. "
        + (f"{suggest(name, spare)} " if spare else "")
        + "Add one, empty if the task finds nothing, or delete the task."
        for name in names
        if name not in concerns
    ] or [
        f"{concerns.name} has probabilities in the column {title!r}, but {tasks.name} has no such "
        "task. Add the task with its cost and duration, or delete the column."
        for title in spare
        if _holds_probabilities(source, columns, title)
    ]
    if faults:
        raise InputError("\n".join(faults))
    if spare:
        problem.notes.append(
            f"{concerns.name}: these columns are not tasks, and are not read: {', '.join(spare)}."
        )
    if idle := [name for name in names if not concerns[name].any()]:
        problem.notes.append(f"{concerns.name}: these tasks find nothing: {', '.join(idle)}.")
    return Inputs(
        names,
        tasks["cost"],
        tasks["duration"],
        concerns["concern"].tolist(),
        concerns["probability"],
        concerns["failure_rate"],
        np.array([concerns[name] for name in names]),
    )


def _efficacy_column(name: str) -> Column:
    return Column(name, required=False, empty=0.0, minimum=0, maximum=1, hint=_CHANCE_HINT)


def _check_size(table: Table, most: int, what: str) -> None:
    if len(table) > most:
        raise InputError(
            f"{table.name} has {len(table):,} {what}, and the limit is {most:,}. Group some."
        )


def _holds_probabilities(source: TableSource, columns: list[Column], title: str) -> bool:
    """Whether a spare column looks like a forgotten task, rather than like remarks."""
    try:
        table = read_table(source, [*columns, Column(title, "text", empty="")])
    except InputError:
        return False
    cells = [cell for cell in table[title] if cell]
    return 2 * sum(bool(_CHANCE.fullmatch(cell)) for cell in cells) > len(cells)
