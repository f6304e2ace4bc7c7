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
from ramsopt_problems.system_design.importance import (
    importance,
    importance_chart,
    importance_in_words,
)
from ramsopt_problems.system_design.metrics import Measures
from ramsopt_problems.system_design.system import System, few

_MOST_BARS = 15
_MOST_NAMED = 12
_MOST_POINTS = 3000


def explain_design(
    system: System, measures: Measures, model: Model, row: Row, task: Task
) -> Explanation:
    design = task.space.decode(row) if system.alternatives else {}
    picks = [f"{label} for {name}" for name, label in design.items()]
    summary = f"choose {few(picks, _MOST_NAMED)}."
    if not picks:
        summary = "the system as listed, as it has no alternatives."
    charts, tables, notes = _trade_off(row, task), {}, []
    try:
        rows = _breakdown(system, measures, model, design, task)
    except InputError as error:
        rows = []
        notes.append(f"The figures by component are left out. {error}")
    # Shares of downtime say nothing of constant probabilities, and mislead where some are missing.
    timed = any(r["failures"] for r in rows) and all(r["downtime"] is not None for r in rows)
    keys = ["downtime share"] * timed + ["cost share"]
    shares = [key for key in keys if any(r.get(key) for r in rows)]
    for key in shares:
        most = max(row[key] for row in rows)
        tied = [row["component"] for row in rows if row[key] >= most * (1 - 1e-9)]
        summary += (
            f" {few(tied, 4)} {'each have' if tied[1:] else 'has'} the largest share of the "
            f"components' {key.removesuffix(' share')}, {most:.{0 if most >= 0.1 else 1}%}."
        )
    charts += _share_chart(rows, shares)
    if rows:
        # Both shares and standard errors would make the table too wide.
        kept = () if "downtime stderr" in rows[0] else shares
        columns = [key for key in rows[0] if key in kept or not key.endswith(" share")]
        tables["breakdown"] = [{key: row[key] for key in columns} for row in rows]
    try:
        tables["importance"] = ranked = importance(system, model)
    except InputError as error:
        notes.append(f"Importance is left out, as it needs the exact solver. {error}")
    else:
        summary += importance_in_words(ranked)
        charts += importance_chart(ranked)
    return Explanation(summary, tables, notes, charts)


def _breakdown(
    system: System, measures: Measures, model: Model, design: Mapping[str, str], task: Task
) -> list[dict[str, Any]]:
    wanted: dict[str, dict[str, Measure]] = {"failures": {}, "downtime": {}, "cost": {}}
    for component in system.components:
        if component.part:
            wanted["failures"][component.name] = OnEntry(component.part)
            wanted["downtime"][component.name] = InState(component.part)
        wanted["cost"][component.name] = Total(measures.costs(design, component))
    if "cost" in measures.left_out:
        del wanted["cost"]
    flat = {f"{key} {name}": one for key, own in wanted.items() for name, one in own.items()}
    evaluator = task.evaluator if isinstance(task.evaluator, CtbnEvaluator) else CtbnExact()
    found = evaluator.measure(replace(model, measures=flat), task.request)
    rows: list[dict[str, Any]] = [{"component": component.name} for component in system.components]
    for row in rows if design else ():
        row["alternative"] = design.get(row["component"], "")
    for key, own in wanted.items():
        total = sum(found.values[f"{key} {name}"] for name in own)
        for row in rows:
            row[key] = found.values.get(name := f"{key} {row['component']}")
            if found.stderr:
                row[f"{key} stderr"] = found.stderr.get(name)
            if key != "failures":
                row[f"{key} share"] = (row[key] or 0) / total if total else 0.0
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
    unit = task.goal.known["cost"].unit
    cost = f"cost ({unit})" if unit else "cost"
    return [Chart("designs", title, layers, cost, "availability (share of the time)", caption)]
