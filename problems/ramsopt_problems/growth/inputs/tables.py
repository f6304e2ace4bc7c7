"""Reads the tasks and the efficacy matrix, and checks one against the other."""

import json
import re
from dataclasses import dataclass

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, Units, suggest
from ramsopt_problems.growth.inputs.mission_time import MissionTime
from ramsopt_problems.growth.inputs.predecessors import AFTER_COLUMN, read_predecessors
from ramsopt_problems.growth.options import GrowthOptions

MOST_TASKS = 500
MOST_CONCERNS = 5000
_LARGEST = 1e100
"""Sums and squares of figures up to this size stay finite."""
_PROBABILITY_CELL = re.compile(r"0|1([.,]0*)?|0?[.,]\d+|[\d.,]+(\s*%|[eE]-\d+)")
_MULTIPLIER_TITLE = re.compile(r"(?i)qty|quantity|duty|shape|beta")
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
    AFTER_COLUMN,
    Column("predecessor", refused="List all of each task's predecessors in one column, 'after'"),
    Column(
        "progress",
        aliases=(
            *("% complete", "percent complete", "complete", "completed", "done", "% done"),
            *("actual finish", "actual end", "date completed", "finished"),
        ),
        refused="Every task is scheduled in full. List those that are done under problem.done",
        harmless=(0, "no", "n", "false", "na"),
    ),
    Column(
        "quantity",
        aliases=("repeats", "repetitions", "runs"),
        refused="Each task runs once. Give the cost, duration and chances of all its repeats",
        harmless=(1,),
    ),
)
_CONCERN_COLUMNS = (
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
    """The two tables, checked and converted.

    Attributes
    ----------
    tasks, concerns : list of str
        The names, in the order of their tables.
    after : dict of str to list of str
        Each task's direct predecessors.
    cost, duration : ndarray of shape (tasks,)
    probability : ndarray of shape (concerns,)
        The probability that the concern is a fault, before any of `tasks`.
    failure_rate : ndarray of shape (concerns,)
        The concern's failure rate, if it is a fault.
    efficacy : ndarray of shape (tasks, concerns)
        The chance that the task finds the concern, if it is a fault.
    mission_time : float
        In the unit of time of `failure_rate`.
    currency, time_unit : str
        The units of `cost` and of `duration`.
    spent_cost, spent_duration : float
        The totals of the tasks that are done, which are not among `tasks`.
    """

    tasks: list[str]
    after: dict[str, list[str]]
    cost: Floats
    duration: Floats
    concerns: list[str]
    probability: Floats
    failure_rate: Floats
    efficacy: Floats
    mission_time: float
    currency: str
    time_unit: str
    spent_cost: float = 0.0
    spent_duration: float = 0.0


def read_inputs(problem: Problem, options: GrowthOptions) -> Inputs:
    """Read both tables, and add any notes on them to the problem's."""
    # Ask first, because a study with no currency adopts that of the table when it is read.
    study_names_currency = bool(problem.study_units.currency)
    tasks = _read_tasks(problem, options)
    task_names = tasks["task"].tolist()
    mission = MissionTime(options.mission_time, options.time_unit)
    concerns = _read_concerns(problem, options, tasks, mission.rate_units)

    rate_unit = _unit_as_written(concerns, "failure_rate")
    mission_time = mission.in_unit_of_rates(rate_unit)
    mission_has_unit = isinstance(options.mission_time, str)
    if rate_unit and not mission_has_unit and not options.time_unit:
        problem.notes.append(
            f"mission_time has no unit, and is read in {mission.rate_units.time_unit}, as the "
            "failure rates are."
        )

    cost = tasks["cost"]
    currency = problem.study_units.currency
    cost_unit = _unit_as_written(tasks, "cost")
    has_one_cost_unit = bool(cost_unit) and ", " not in cost_unit
    if has_one_cost_unit and not study_names_currency:
        # The costs stay in the table's "$k", which a bare max_cost or limit is surely in too.
        multiple = Units().convert(1, "money", cost_unit)
        if multiple != 1:
            cost = cost / multiple
            currency = cost_unit

    return Inputs(
        tasks=task_names,
        after=read_predecessors(tasks, problem.notes),
        cost=cost,
        duration=tasks["duration"],
        concerns=concerns["concern"].tolist(),
        probability=concerns["probability"],
        failure_rate=concerns["failure_rate"],
        efficacy=np.array([concerns[name] for name in task_names]),
        mission_time=mission_time,
        currency=currency,
        time_unit=problem.study_units.time_unit,
    )


def _read_tasks(problem: Problem, options: GrowthOptions) -> Table:
    # A column of predecessors was always refused unless it was empty, so it changes no stored run.
    original_names = [*(column.name for column in _TASK_COLUMNS), *AFTER_COLUMN.aliases]
    tasks = problem.read_table(options.tasks, _TASK_COLUMNS, original_names=original_names)
    _check_size(tasks, MOST_TASKS, "tasks")
    # Each task's name becomes a header in the table of concerns.
    reserved_names = [column.name for column in _CONCERN_COLUMNS]
    tasks.refuse(
        (row, "task", "is also a column that every concern has. Rename the task in both tables")
        for row, name in enumerate(tasks["task"].tolist())
        if name in reserved_names
    )
    return tasks


def _read_concerns(problem: Problem, options: GrowthOptions, tasks: Table, units: Units) -> Table:
    task_names = tasks["task"].tolist()
    columns = [*_CONCERN_COLUMNS, *(_efficacy_column(name) for name in task_names)]
    concerns = problem.read_table(
        options.concerns, columns, units=units, original_names=[column.name for column in columns]
    )
    _check_size(concerns, MOST_CONCERNS, "concerns")
    _check_tasks_named_alike(tasks, concerns)
    _check_one_column_per_task(tasks, concerns)
    idle_tasks = [name for name in task_names if not concerns[name].any()]
    if idle_tasks:
        problem.notes.append(f"{concerns.name}: these tasks find nothing: {', '.join(idle_tasks)}.")
    return concerns


def _efficacy_column(name: str) -> Column:
    return Column(
        name, required=False, empty=0.0, dimension="share", minimum=0, maximum=1, hint=_CHANCE_HINT
    )


def _unit_as_written(table: Table, name: str) -> str:
    """Return the unit that the table states for a column. Several are joined by commas."""
    columns = table.account["columns"]
    return next(str(column["unit"]) for column in columns if column["read_as"] == name)


def _check_size(table: Table, most_rows: int, plural_noun: str) -> None:
    if len(table) > most_rows:
        raise InputError(
            f"{table.name} has {len(table):,} {plural_noun}, and the limit is {most_rows:,}. "
            "Group some."
        )


def _check_tasks_named_alike(tasks: Table, concerns: Table) -> None:
    """Refuse concerns whose headers come from another column of the tasks, such as their codes."""
    unread_titles = set(concerns.other_columns)
    for title in tasks.other_columns:
        if set(tasks.other_cells(title)) <= unread_titles:
            mapping = f"columns = {{ task = {json.dumps(title, ensure_ascii=False)} }}"
            raise InputError(
                f"{concerns.name} names the tasks as the column {title!r} of {tasks.name} does. "
                f'Name them by it: tasks = {{ path = "...", {mapping} }}.'
            )


def _check_one_column_per_task(tasks: Table, concerns: Table) -> None:
    unread_titles = concerns.other_columns
    errors = []
    for name in tasks["task"]:
        if name not in concerns:
            suggestion = f"{suggest(name, unread_titles)} " if unread_titles else ""
            errors.append(
                f"{concerns.name} has no column for the task {name!r} of {tasks.name}. "
                f"{suggestion}Add one, empty if the task finds nothing, or delete the task."
            )
    # A misspelt header is both a missing column and a spare one. It is reported only as missing.
    if not errors:
        errors = [
            f"{concerns.name} has probabilities in the column {title!r}, but {tasks.name} has no "
            "such task. Add the task with its cost and duration, or delete the column. If it is "
            f"no task, add ignore = [{json.dumps(title, ensure_ascii=False)}]."
            for title in unread_titles
            if _holds_probabilities(concerns, title)
        ]
    if errors:
        raise InputError("\n".join(errors))


def _holds_probabilities(concerns: Table, title: str) -> bool:
    """Whether an unread column looks like a forgotten task, rather than like remarks."""
    cells = [cell for cell in concerns.other_cells(title) if cell]
    if _MULTIPLIER_TITLE.match(title) and set(cells) <= {"1", "100%"}:
        # A quantity or a duty of 1 changes nothing.
        return False
    probabilities = [cell for cell in cells if _PROBABILITY_CELL.fullmatch(cell)]
    return len(probabilities) > len(cells) / 2
