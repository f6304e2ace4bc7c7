"""The recommended design in words, a table and charts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt import Chart, Explanation, InputError, Layer, Row, Task
from ramsopt_plugins.ctbn import (
    CtbnEvaluator,
    CtbnExact,
    InState,
    Measure,
    Model,
    OnEntry,
    Total,
)
from ramsopt_problems.system_design.metrics import Measures
from ramsopt_problems.system_design.system import System

_MOST_BARS = 15
_MOST_NAMED = 12
_MOST_POINTS = 3000


def explain_design(
    system: System, measures: Measures, model: Model, row: Row, task: Task
) -> Explanation:
    design = task.space.decode(row) if system.alternatives else {}
    picks = [f"{label} for {name}" for name, label in design.items()]
    more = f" and {len(picks) - _MOST_NAMED:,} more" if len(picks) > _MOST_NAMED else ""
    summary = f"choose {', '.join(picks[:_MOST_NAMED])}{more}."
    if not picks:
        summary = "the system as listed, as it has no alternatives."
    charts = _trade_off(row, task)
    try:
        rows = _breakdown(system, measures, model, design, task)
    except InputError as error:
        note = f"The figures by component are left out. {error}"
        return Explanation(summary, notes=[note], charts=charts)
    shares = [key for key in ("downtime share", "cost share") if any(r.get(key) for r in rows)]
    for key in shares:
        worst = max(rows, key=lambda row: row[key])
        summary += (
            f" {worst['component']} has the largest share of the components' "
            f"{key.removesuffix(' share')}, {worst[key]:.0%}."
        )
    charts += _share_chart(rows, shares)
    if "downtime stderr" in rows[0]:  # Both would make the table too wide.
        rows = [{key: row[key] for key in row if not key.endswith(" share")} for row in rows]
    return Explanation(summary, {"breakdown": rows}, charts=charts)


def _breakdown(
    system: System, measures: Measures, model: Model, design: Mapping[str, str], task: Task
) -> list[dict[str, Any]]:
    wanted: dict[str, dict[str, Measure]] = {"failures": {}, "downtime": {}, "cost": {}}
    for component in system.components:
        wanted["failures"][component.name] = OnEntry(component.name)
        wanted["downtime"][component.name] = InState(component.name)
        wanted["cost"][component.name] = Total(measures.costs(design, component))
    if "cost" in measures.left_out:
        del wanted["cost"]
    flat = {f"{key} {name}": one for key, own in wanted.items() for name, one in own.items()}
    evaluator = task.evaluator if isinstance(task.evaluator, CtbnEvaluator) else CtbnExact()
    found = evaluator.measure(replace(model, measures=flat), task.request)
    rows: list[dict[str, Any]] = [{"component": name} for name in wanted["failures"]]
    for row in rows if design else ():
        row["alternative"] = design.get(row["component"], "")
    for key, own in wanted.items():
        total = sum(found.values[f"{key} {name}"] for name in own)
        for row, name in zip(rows, own, strict=True):
            row[key] = found.values[f"{key} {name}"]
            if found.stderr:
                row[f"{key} stderr"] = found.stderr[f"{key} {name}"]
            if key != "failures":
                row[f"{key} share"] = row[key] / total if total else 0.0
    return rows


def _share_chart(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> list[Chart]:
    if not keys:
        return []
    ranked = sorted(rows, key=lambda row: -max(row[key] for key in keys))
    shown, rest = ranked[:_MOST_BARS], ranked[_MOST_BARS:]
    names = [row["component"] for row in shown]
    layers = [
        Layer("bars", names, [100 * row[key] for row in shown], key.removesuffix(" share"))
        for key in keys
    ]
    caption = (
        "Downtime is each component's own time down, whether or not the system is down with it. "
        "Cost is production and repairs, without the fixed cost."
    )
    if rest:
        caption += f" The {len(rest):,} components with the smallest shares are not drawn."
    title = f"Each component's share of {' and '.join(layer.label for layer in layers)}"
    return [Chart("shares", title, layers, "component", "share of all components (%)", caption)]


def _trade_off(row: Row, task: Task) -> list[Chart]:
    axes, history = ("cost", "availability"), task.history
    if len(history) < 2 or not set(axes) <= set(task.goal.names):
        return []
    points = history.values[:, [task.goal.names.index(name) for name in axes]]
    violation = task.feedback().violation
    layers = []
    for label, chosen in (
        ("misses a limit", (violation > 0) & np.isfinite(violation)),
        ("meets every limit" if task.goal.limits else "evaluated", violation == 0),
    ):
        if count := int(chosen.sum()):
            x, y = points[chosen][:: -(-count // _MOST_POINTS)].T
            layers.append(Layer("points", x, y, label, muted=label == "misses a limit"))
    x, y = points[history.find(row[None])].T
    layers.append(Layer("points", x, y, "recommended", weight=[1]))
    for limit in task.goal.limits:
        if limit.metric == "cost":
            layers.append(Layer("vline", x=[limit.limit], label=str(limit)))
        elif limit.metric == "availability":
            layers.append(Layer("hline", y=[limit.limit], label=str(limit)))
    caption = "Each point is a design; up and to the left is better."
    if any(limit.metric not in axes for limit in task.goal.limits):
        caption += " A grey point within the lines misses a limit on another metric."
    if len(history) > _MOST_POINTS:
        caption += " An even sample of the designs is drawn."
    title = "Cost and availability of the evaluated designs"
    return [Chart("designs", title, layers, *axes, caption)]
