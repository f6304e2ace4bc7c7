"""The charts of an order of tasks."""

import math

import numpy as np

from ramsopt import Chart, Floats, Layer
from ramsopt_problems.growth.programme import Programme
from ramsopt_problems.growth.timeline import Bookings

_MOST_LABELS = 15
_MOST_GANTT_LABELS = 25
_MOST_RIG_COLOURS = 6


def growth_chart(
    resource: str,
    unit: str,
    running_totals: Floats,
    target_chances: Floats,
    task_names: list[str],
    baseline_names: list[str],
) -> Chart:
    """Plot the chance of meeting the target against a `resource`, "cost" or "duration".

    Both arrays have the shape (orders, tasks). The recommended order comes first, and then the
    baselines. `task_names` follows the recommended order, as its tasks end.
    """
    labels = ["recommended", *baseline_names]
    layers = [
        Layer("steps", totals, chances, label)
        for totals, chances, label in zip(running_totals, target_chances, labels, strict=True)
    ]
    text = task_names if len(task_names) <= _MOST_LABELS else []
    layers.append(Layer("points", running_totals[0], target_chances[0], "recommended", text=text))
    x_label = f"running {resource}"
    if unit:
        x_label += f" ({unit})"
    return Chart(
        f"growth-by-{resource}",
        f"The chance of meeting the target, against {resource}",
        layers,
        x_label=x_label,
        y_label="target probability",
        caption="Each step is the end of a task. All orders end at the same chance, and one that "
        "climbs earlier lets work stop sooner.",
    )


def gantt_chart(programme: Programme, task_names: list[str], bookings: Bookings) -> Chart:
    """Draw a bar for each task of one order, with the first at the top."""
    heights = -np.arange(len(task_names))
    starts = programme.spent["duration"] + bookings.starts
    ends = programme.spent["duration"] + bookings.ends
    layers = [Layer("spans", starts, heights, x2=ends)]
    if bookings.rigs.max() < _MOST_RIG_COLOURS:
        layers = []
        for rig in np.unique(bookings.rigs):
            on_rig = bookings.rigs == rig
            layers.append(
                Layer("spans", starts[on_rig], heights[on_rig], f"rig {rig + 1}", x2=ends[on_rig])
            )
    every = math.ceil(len(task_names) / _MOST_GANTT_LABELS)
    layers.append(Layer("yticks", y=heights[::every], text=task_names[::every]))
    unit = programme.units["duration"]
    return Chart(
        "gantt",
        "When each task runs, and on which rig",
        layers,
        x_label=f"time ({unit})" if unit else "time",
        caption="This is the whole plan. The target is checked whenever a task ends. If it is met, "
        "work stops, and the tasks that are under way are paid for in full.",
    )


def risk_chart(programme: Programme, residual_risks: Floats) -> Chart:
    """Compare the concerns' risks before and after all tasks. The array's shape is (concerns,)."""
    inputs = programme.inputs
    worst = np.argsort(-residual_risks, kind="stable")[:_MOST_LABELS]
    names = [inputs.concerns[concern] for concern in worst]
    initial_risks = inputs.probability * programme.failing
    before = "now" if any(programme.spent.values()) else "before any task"
    return Chart(
        "concerns",
        "The concerns with the most risk left",
        [
            Layer("bars", names, initial_risks[worst], before, muted=True),
            Layer("bars", names, residual_risks[worst], "after all tasks"),
        ],
        x_label="concern",
        y_label="chance of failing the mission",
        caption="No order changes these. Where much is left, a new task would help most.",
    )
