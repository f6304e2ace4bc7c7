"""Reads the tasks and the efficacy matrix, and checks one against the other."""

import json
import re
from dataclasses import dataclass

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, Units, suggest
from ramsopt_problems.growth.mission import Mission
from ramsopt_problems.growth.options import GrowthOptions

MOST_TASKS = 500
MOST_CONCERNS = 5000
_LARGEST = 1e100
_CHANCE = re.compile(r"0|1([.,]0*)?|0?[.,]\d+|[\d.,]+(\s*%|[eE]-\d+)")
_MULTIPLIER = re.compile(r"(?i)qty|quantity|duty|shape|beta")
_CHANCE_HINT = "Write a probability as 0.25 or 25%"
_TASK_COLUMNS = (
    Column(
        "task",
        "text",
        unique=True,
        aliases=("task name", "task id", "test", "test name", "activity", "name"),
    ),
    Column(
        "cost",
        aliases=("costs", "task cost", "test cost", "price"),
        dimension="money",
        minimum=0,
        maximum=_LARGEST,
    ),
    Column(
        "duration",
        aliases=("time", "task duration", "test duration", "test time", "length"),
        dimension="time",
        minimum=0,
        maximum=_LARGEST,
    ),
    Column("predecessor", refused="The search takes every order of the tasks to be allowed"),
    Column(
        "progress",
        aliases=("% complete", "percent complete", "complete", "completed", "done", "% done"),
        refused="Every task is scheduled in full. Leave out those that are done, with skip_rows",
        harmless=(0, "no", "n", "false"),
    ),
    Column(
        "quantity",
        aliases=("repeats", "repetitions", "runs"),
        refused="Each task runs once. Give the cost, duration and chances of all its repeats",
        harmless=(1,),
    ),
)
_OWN_COLUMNS = (
    Column(
        "concern",
        "text",
        unique=True,
        aliases=("concern name", "concern id", "failure mode", "issue", "name"),
    ),
    Column(
        "probability",
        aliases=("prob", "p", "likelihood", "fault probability", "probability of fault"),
        dimension="share",
        minimum=0,
        maximum=1,
        hint=_CHANCE_HINT,
    ),
    Column(
        "failure_rate",
        aliases=("rate", "lambda", "λ", "hazard rate", "fail rate", "FIT", "FIT rate", "FPMH"),
        dimension="rate",
        minimum=0,
        maximum=_LARGEST,
    ),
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
    mission_time: float
    """In the unit of time of `failure_rate`."""
    currency: str
    time_unit: str
    """Of `duration`."""


def read_inputs(problem: Problem, options: GrowthOptions) -> Inputs:
    has_currency = bool(problem.study_units.currency)
    tasks = problem.read_table(
        options.tasks, _TASK_COLUMNS, original_names=[column.name for column in _TASK_COLUMNS]
    )
    _check_size(tasks, MOST_TASKS, "tasks")
    names = tasks["task"].tolist()
    tasks.refuse(
        (row, "task", "is also a column that every concern has. Rename the task in both tables")
        for row, name in enumerate(names)
        if name in [column.name for column in _OWN_COLUMNS]
    )
    mission = Mission(options.mission_time, options.time_unit)
    columns = [*_OWN_COLUMNS, *map(_efficacy_column, names)]
    concerns = problem.read_table(
        options.concerns,
        columns,
        units=mission.units,
        original_names=[column.name for column in columns],
    )
    _check_size(concerns, MOST_CONCERNS, "concerns")
    _check_task_columns(tasks, concerns)
    if idle := [name for name in names if not concerns[name].any()]:
        problem.notes.append(f"{concerns.name}: these tasks find nothing: {', '.join(idle)}.")
    rate_unit = _unit_written(concerns, "failure_rate")
    mission_time = mission.time(rate_unit)
    if rate_unit and not isinstance(options.mission_time, str) and not options.time_unit:
        problem.notes.append(
            f"mission_time has no unit, and is read in {mission.units.time_unit}, as the failure "
            "rates are."
        )
    cost = tasks["cost"]
    currency = problem.study_units.currency
    written = _unit_written(tasks, "cost")
    if not has_currency and written and ", " not in written:
        # The costs stay in the table's "$k", which a bare max_cost or limit is surely in too.
        multiple = Units().convert(1, "money", written)
        if multiple != 1:
            cost = cost / multiple
            currency = written
    return Inputs(
        names,
        cost,
        tasks["duration"],
        concerns["concern"].tolist(),
        concerns["probability"],
        concerns["failure_rate"],
        np.array([concerns[name] for name in names]),
        mission_time,
        currency,
        problem.study_units.time_unit,
    )


def _unit_written(table: Table, name: str) -> str:
    return next(str(one["unit"]) for one in table.account["columns"] if one["read_as"] == name)


def _check_task_columns(tasks: Table, concerns: Table) -> None:
    spare = concerns.other_columns
    for title in tasks.other_columns:
        if set(tasks.other_cells(title)) <= set(spare):
            mapping = f"columns = {{ task = {json.dumps(title, ensure_ascii=False)} }}"
            raise InputError(
                f"{concerns.name} names the tasks as the column {title!r} of {tasks.name} does. "
                f'Name them by it: tasks = {{ path = "...", {mapping} }}.'
            )
    faults = [
        f"{concerns.name} has no column for the task {name!r} of {tasks.name}. "
        + (f"{suggest(name, spare)} " if spare else "")
        + "Add one, empty if the task finds nothing, or delete the task."
        for name in tasks["task"]
        if name not in concerns
    ] or [
        f"{concerns.name} has probabilities in the column {title!r}, but {tasks.name} has no such "
        "task. Add the task with its cost and duration, or delete the column. If it is no task, "
        f"add ignore = [{json.dumps(title, ensure_ascii=False)}]."
        for title in spare
        if _holds_probabilities(concerns, title)
    ]
    if faults:
        raise InputError("\n".join(faults))


def _efficacy_column(name: str) -> Column:
    return Column(
        name, required=False, empty=0.0, dimension="share", minimum=0, maximum=1, hint=_CHANCE_HINT
    )


def _check_size(table: Table, most: int, what: str) -> None:
    if len(table) > most:
        raise InputError(
            f"{table.name} has {len(table):,} {what}, and the limit is {most:,}. Group some."
        )


def _holds_probabilities(concerns: Table, title: str) -> bool:
    """Whether a spare column looks like a forgotten task, rather than like remarks."""
    cells = [cell for cell in concerns.other_cells(title) if cell]
    is_neutral = set(cells) <= {"1", "100%"} and _MULTIPLIER.match(title)
    return not is_neutral and 2 * sum(bool(_CHANCE.fullmatch(cell)) for cell in cells) > len(cells)
