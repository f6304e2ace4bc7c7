"""An order in words, tables and charts."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from ramsopt import Chart, Explanation, Floats, Layer, Row
from ramsopt_problems.growth.programme import Programme, Stopping

_MOST_NAMED = 15


def _percent(chance: float) -> str:
    if 0 < chance < 0.001 or 0.999 < chance < 1:
        return "under 0.1%" if chance < 0.5 else "over 99.9%"
    return f"{chance:.1%}"


def _outward(low: float, high: float) -> str:
    """A range that still holds after its ends are cut to a readable length."""
    ends = (low, ROUND_FLOOR), (high, ROUND_CEILING)
    return " to ".join(f"{float(Context(6, way).create_decimal(str(x))):,.12g}" for x, way in ends)


def warn_of_maxima(programme: Programme) -> list[str]:
    totals = [
        ("cost", programme.cost.sum(), programme.max_cost),
        ("duration", programme.duration.sum(), programme.max_duration),
    ]
    return [
        f"All tasks together have a {name} of {total:,.10g}, above max_{name} ({most:,.10g}). Work "
        f"does not stop there: any {name} from max_{name} up has a utility of 0."
        for name, total, most in totals
        if total > most * (1 + 1e-12)
    ]


def describe_order(
    stopping: Stopping,
    row: Row,
    baselines: Mapping[str, Row],
    bounds: Mapping[str, tuple[float, float]],
) -> Explanation:
    programme, inputs = stopping.programme, stopping.programme.inputs
    # A baseline that is the recommended order would only hide its line.
    baselines = {name: order for name, order in baselines.items() if (order != row).any()}
    orders = np.array([row, *baselines.values()])
    met = stopping.met(orders)
    runs = np.append(1, 1 - stopping.stopped(met)[0])
    cost, duration = (
        programme.cost[orders].cumsum(axis=1),
        programme.duration[orders].cumsum(axis=1),
    )
    names = [inputs.tasks[task] for task in row]
    sequence = [
        {
            "step": step + 1,
            "task": name,
            "running cost": float(f"{cost[0, step]:.12g}"),
            "running duration": float(f"{duration[0, step]:.12g}"),
            "chance it is needed": float(runs[step]),
            "target probability": float(met[0, step]),
        }
        for step, name in enumerate(names)
    ]
    order = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        order += " and on as sequence.csv lists"
    outlay = f"{runs @ programme.cost[row]:,.5g} {programme.units['cost']}".rstrip()
    time = f"{runs @ programme.duration[row]:,.5g} {programme.units['duration']}".rstrip()
    summary = f"run the tasks in the order {order}, and stop once the target is reached."
    details = (
        f"Expect {runs.sum():.1f} of the {len(names)} tasks to run, at a cost of {outlay} and a "
        f"duration of {time}. With all of them, the chance of reaching the target is "
        f"{_percent(met[0, -1])}."
    )
    risks = programme.unfound(programme.log_missed.sum(axis=0)) * programme.failing
    notes = []
    if met[0, -1] < 0.5:
        worst = [inputs.concerns[i] for i in np.argsort(-risks, kind="stable")[:3] if risks[i]]
        notes.append(
            "Even all the tasks will probably miss the target, and no order changes that. The "
            f"most risk is left in {', '.join(worst)}: add tasks for these, or ease the target."
        )
    if (already := stopping.chance(inputs.probability[None])[0]) >= 0.5:
        notes.append(
            f"Before any task, the chance that the target is met is already {_percent(already)}. "
            "The figures assume that the first task runs all the same."
        )
    for name, spent, most in (
        ("cost", cost[0], programme.max_cost),
        ("duration", duration[0], programme.max_duration),
    ):
        if len(over := runs[spent > most * (1 + 1e-12)]):
            notes.append(f"The chance that this order runs past max_{name} is {_percent(over[0])}.")
    if bounds:
        ranges = "; ".join(f"{name} {_outward(*ends)}" for name, ends in bounds.items())
        notes.append(f"Without the grid's rounding, this order's figures lie within: {ranges}.")
    charts = [
        _growth_chart(what, programme.units[what], spent, met, names, list(baselines))
        for what, spent in (("cost", cost), ("duration", duration))
    ]
    charts.append(_risk_chart(programme, risks))
    data = {"bounds": {name: list(ends) for name, ends in bounds.items()}} if bounds else {}
    units = {"sequence": {f"running {what}": unit for what, unit in programme.units.items()}}
    tables = {"sequence": sequence}
    return Explanation(summary, tables, notes, charts, data, details=details, units=units)


def _growth_chart(
    what: str, unit: str, spent: Floats, met: Floats, tasks: list[str], baselines: list[str]
) -> Chart:
    layers = [
        Layer("steps", x, y, label)
        for x, y, label in zip(spent, met, ["recommended", *baselines], strict=True)
    ]
    text = tasks if len(tasks) <= _MOST_NAMED else []
    layers.append(Layer("points", spent[0], met[0], "recommended", text=text))
    return Chart(
        f"growth-by-{what}",
        f"The chance of meeting the target, against {what}",
        layers,
        f"running {what}" + f" ({unit})" * bool(unit),
        "target probability",
        "Each step is the end of a task. All orders end at the same point, and one that climbs "
        "earlier lets work stop sooner.",
    )


def _risk_chart(programme: Programme, left: Floats) -> Chart:
    inputs, worst = programme.inputs, np.argsort(-left, kind="stable")[:_MOST_NAMED]
    names = [inputs.concerns[concern] for concern in worst]
    before = inputs.probability * programme.failing
    return Chart(
        "concerns",
        "The concerns with the most risk left",
        [
            Layer("bars", names, before[worst], "before any task", muted=True),
            Layer("bars", names, left[worst], "after all tasks"),
        ],
        "concern",
        "chance of failing the mission",
        "No order changes these. Where much is left, a new task would help most.",
    )
