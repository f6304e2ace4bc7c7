"""An order of tasks in words and tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from ramsopt import Explanation, Floats, Row
from ramsopt_problems.growth.charts import gantt_chart, growth_chart, risk_chart
from ramsopt_problems.growth.programme import RELATIVE_SLACK, Programme
from ramsopt_problems.growth.stopping import Stopping
from ramsopt_problems.growth.timeline import Bookings, book_rigs, count_ended, timeline_of

_MOST_TASKS_NAMED = 15
_MOST_CONCERNS_NAMED = 3
_BOUND_DIGITS = 6
_CERTAIN = 1 - 1e-9
_MOST_RIG_COUNTS_TRIED = 10


@dataclass(frozen=True)
class _Schedule:
    """The recommended order, task by task as they start. Each array has the shape (tasks,)."""

    task_names: list[str]
    running_cost: Floats
    running_duration: Floats
    """The totals if work stops when the task ends."""
    run_chances: Floats
    """The chance that work has not stopped before the step."""
    target_chances: Floats
    """The chance that the target is met after the step."""


def explain_order(
    stopping: Stopping,
    row: Row,
    baselines: Mapping[str, Row],
    bounds: Mapping[str, tuple[float, float]],
) -> Explanation:
    """Explain the order `row`. `bounds` is empty unless the failure rates are rounded."""
    programme = stopping.programme
    # A baseline that is the recommended order would only hide its line.
    baselines = {name: order for name, order in baselines.items() if (order != row).any()}
    orders = np.array([row, *baselines.values()])
    timeline = timeline_of(programme, orders)
    target_chances = stopping.target_chances(timeline.tasks)
    running_totals = {
        "cost": programme.spent["cost"] + timeline.cost,
        "duration": programme.spent["duration"] + timeline.duration,
    }
    # For each task, how many have ended when it starts, and the last of those that end with it.
    ended_before = ending_step = np.arange(len(row))
    bookings = None
    if programme.rigs > 1:
        bookings = Bookings(*(values[0] for values in book_rigs(programme, row[None])))
        ending_step = count_ended(programme, timeline, bookings.ends) - 1
        ended_before = count_ended(programme, timeline, bookings.starts)
        # A task of no duration runs together with those that end as it starts.
        first_to_end_with = np.searchsorted(np.sort(ending_step), ending_step)
        ended_before = np.minimum(ended_before, first_to_end_with)
    still_running = np.append(1, 1 - stopping.stopped_chances(timeline, target_chances)[0])
    task_names = [programme.inputs.tasks[task] for task in row]
    schedule = _Schedule(
        task_names,
        running_cost=running_totals["cost"][0, ending_step],
        running_duration=running_totals["duration"][0, ending_step],
        run_chances=still_running[ended_before],
        target_chances=target_chances[0, ending_step],
    )
    finally_unfound = programme.unfound_chances(programme.log_missed.sum(axis=0))
    residual_risks = finally_unfound * programme.failing

    notes = [
        *_notes_on_target(stopping, schedule, residual_risks),
        *_notes_on_overruns(programme, running_totals, still_running),
    ]
    data = {}
    if bounds:
        ranges = "; ".join(f"{name} {_format_range(*ends)}" for name, ends in bounds.items())
        notes.append(f"Without the grid's rounding, this order's figures lie within: {ranges}.")
        data["bounds"] = {name: list(ends) for name, ends in bounds.items()}

    charts = []
    column_units = {}
    if bookings:
        charts.append(gantt_chart(programme, task_names, bookings))
        column_units = dict.fromkeys(("start", "end"), programme.units["duration"])
        notes.append(
            "Only list orders are compared: each task starts in its turn, as soon as it can. "
            "Leaving a rig idle to wait for a result might do better than the best list order."
        )
    ending_names = [programme.inputs.tasks[task] for task in timeline.tasks[0]]
    for resource, totals in running_totals.items():
        unit = programme.units[resource]
        column_units[f"running {resource}"] = unit
        charts.append(
            growth_chart(resource, unit, totals, target_chances, ending_names, [*baselines])
        )
    charts.append(risk_chart(programme, residual_risks))
    return Explanation(
        _summary(stopping, task_names) + _advice_on_rigs(stopping, row),
        tables={"sequence": _sequence_table(programme, schedule, bookings)},
        notes=notes,
        charts=charts,
        data=data,
        details=_details(stopping, row, schedule),
        units={"sequence": column_units},
    )


def _summary(stopping: Stopping, task_names: list[str]) -> str:
    programme = stopping.programme
    order = ", ".join(task_names[:_MOST_TASKS_NAMED])
    if len(task_names) > _MOST_TASKS_NAMED:
        order += " and on as sequence.csv lists"
    has_begun = any(programme.spent.values())
    tasks = "the remaining tasks" if has_begun else "the tasks"
    action = f"run {tasks}" if programme.rigs == 1 else f"start {tasks} on {programme.rigs} rigs"
    if has_begun and stopping.chance(programme.inputs.probability[None])[0] >= _CERTAIN:
        return f"stop, as the target is met. If work goes on all the same, take the order {order}."
    if has_begun and len(task_names) == 1:
        return f"run the last task, {order}."
    return f"{action} in the order {order}, and stop once the target is reached."


def _advice_on_rigs(stopping: Stopping, row: Row) -> str:
    """A list order fills every rig, which can pay for tasks that waiting would have saved."""
    programme = stopping.programme
    if programme.rigs == 1:
        return ""

    def utility_on(rigs: int) -> float:
        on_rigs = replace(stopping, programme=programme.on_rigs(rigs))
        return float(on_rigs.metrics(row[None])["utility"][0])

    present = utility_on(programme.rigs)
    fewer = max(range(1, min(programme.rigs, _MOST_RIG_COUNTS_TRIED)), key=utility_on)
    if utility_on(fewer) <= present * (1 + RELATIVE_SLACK):
        return ""
    return (
        f" But using fewer rigs is better: with rigs = {fewer}, the same order has a utility of "
        f"{utility_on(fewer):.4g} in place of {present:.4g}."
    )


def _details(stopping: Stopping, row: Row, schedule: _Schedule) -> str:
    programme = stopping.programme
    metrics = stopping.metrics(row[None])

    def in_words(cost: float, duration: float) -> str:
        cost_text = f"{cost:,.5g} {programme.units['cost']}".rstrip()
        duration_text = f"{duration:,.5g} {programme.units['duration']}".rstrip()
        return f"a cost of {cost_text} and a duration of {duration_text}"

    expected = in_words(metrics["expected_cost"][0], metrics["expected_duration"][0])
    if any(programme.spent.values()):
        expected += f". That includes {in_words(**programme.spent)} for the tasks that are done"
    return (
        f"Expect {schedule.run_chances.sum():.1f} of the {len(row)} tasks to run, at {expected}. "
        "With all of them, the chance of reaching the target is "
        f"{_format_chance(metrics['target_probability'][0])}."
    )


def _sequence_table(
    programme: Programme, schedule: _Schedule, bookings: Bookings | None
) -> list[dict[str, Any]]:
    # Twelve digits hide the last bits, which `Programme` has rounded.
    table = []
    for step, name in enumerate(schedule.task_names):
        line: dict[str, Any] = {"step": step + 1, "task": name}
        if bookings:
            line["rig"] = int(bookings.rigs[step]) + 1
            line["start"] = float(f"{programme.spent['duration'] + bookings.starts[step]:.12g}")
            line["end"] = float(f"{programme.spent['duration'] + bookings.ends[step]:.12g}")
        line["running cost"] = float(f"{schedule.running_cost[step]:.12g}")
        line["running duration"] = float(f"{schedule.running_duration[step]:.12g}")
        line["chance it is needed"] = float(schedule.run_chances[step])
        line["target probability"] = float(schedule.target_chances[step])
        table.append(line)
    return table


def _notes_on_target(
    stopping: Stopping, schedule: _Schedule, residual_risks: Floats
) -> Iterator[str]:
    """Say if the target is probably out of reach, or probably met before any task."""
    inputs = stopping.programme.inputs
    if schedule.target_chances.max() < 0.5:
        worst = np.argsort(-residual_risks, kind="stable")[:_MOST_CONCERNS_NAMED]
        names = [inputs.concerns[concern] for concern in worst if residual_risks[concern]]
        yield (
            "Even all the tasks will probably miss the target, and no order changes that. The "
            f"most risk is left in {', '.join(names)}: add tasks for these, or ease the target."
        )
    initial_chance = stopping.chance(inputs.probability[None])[0]
    if initial_chance >= 0.5:
        first = "further task" if any(stopping.programme.spent.values()) else "task"
        yield (
            f"Before any {first}, the chance that the target is met is already "
            f"{_format_chance(initial_chance)}. The figures assume that the first task runs all "
            "the same."
        )


def _notes_on_overruns(
    programme: Programme, running_totals: Mapping[str, Floats], still_running: Floats
) -> Iterator[str]:
    """Both arguments go by the tasks as they end. The recommended order is the totals' first."""
    for name, maximum in (("cost", programme.max_cost), ("duration", programme.max_duration)):
        overrunning_steps = np.flatnonzero(running_totals[name][0] > maximum * (1 + RELATIVE_SLACK))
        if len(overrunning_steps):
            chance = still_running[overrunning_steps[0]]
            yield f"The chance that this order runs past max_{name} is {_format_chance(chance)}."


def _format_chance(chance: float) -> str:
    """Write a percentage that never rounds an open outcome to 0.0% or to 100.0%."""
    if 0 < chance < 0.001:
        return "under 0.1%"
    if 0.999 < chance < 1:
        return "over 99.9%"
    return f"{chance:.1%}"


def _format_range(low: float, high: float) -> str:
    """Round both ends outwards, so that the shortened range still holds."""
    rounded_low = Context(_BOUND_DIGITS, ROUND_FLOOR).create_decimal(str(low))
    rounded_high = Context(_BOUND_DIGITS, ROUND_CEILING).create_decimal(str(high))
    return f"{float(rounded_low):,.12g} to {float(rounded_high):,.12g}"
