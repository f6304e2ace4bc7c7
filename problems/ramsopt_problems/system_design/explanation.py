"""The recommended design in words, tables and charts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ramsopt import Chart, Explanation, InputError, Layer, Task
from ramsopt_plugins.ctbn import CtbnEvaluator, CtbnExact, InState, Measure, Model, Total
from ramsopt_problems.system_design.importance import (
    importance,
    importance_chart,
    importance_in_words,
)
from ramsopt_problems.system_design.metrics import Measures
from ramsopt_problems.system_design.system import System, few

_MOST_BARS = 15


def explain_design(
    advice: str,
    system: System,
    measures: Measures,
    model: Model,
    design: Mapping[str, str],
    task: Task,
) -> Explanation:
    tables = {}
    notes = []
    try:
        rows = _breakdown(system, measures, model, design, task)
    except InputError as error:
        rows = []
        notes.append(f"The figures by component are left out. {error}")
    # Shares of downtime say nothing of constant probabilities, and mislead where some are missing.
    timed = any(r["failures"] for r in rows) and all(r["downtime"] is not None for r in rows)
    keys = ["downtime share"] * timed + ["cost share"]
    shares = [key for key in keys if any(r.get(key) for r in rows)]
    # The share of the only component says nothing.
    telling = shares if len(rows) > 1 else []
    details = [_largest_share(rows, key, system) for key in telling]
    charts = _share_chart(rows, telling)
    if rows:
        # Both shares and standard errors would make the table too wide.
        has_errors = any(key.endswith(" stderr") for key in rows[0])
        kept = () if has_errors else shares
        columns = [key for key in rows[0] if key in kept or not key.endswith(" share")]
        tables["breakdown"] = [{key: row[key] for key in columns} for row in rows]
    try:
        tables["importance"] = ranked = importance(system, model)
    except InputError as error:
        notes.append(f"Importance is left out, as it needs the exact solver. {error}")
    else:
        details += importance_in_words(ranked, system)
        charts += importance_chart(ranked)
    units = {"breakdown": {"downtime": task.problem.study_units.time_unit}}
    return Explanation(advice, tables, notes, charts, details=" ".join(details), units=units)


def _largest_share(rows: Sequence[Mapping[str, Any]], key: str, system: System) -> str:
    most = max(row[key] for row in rows)
    tied = [system.spelt_out(row["component"]) for row in rows if row[key] >= most * (1 - 1e-9)]
    verb = "each have" if len(tied) > 1 else "has"
    decimals = 0 if most >= 0.1 else 1
    return (
        f"{few(tied, 4)} {verb} the largest share of the components' "
        f"{key.removesuffix(' share')}, {most:.{decimals}%}."
    )


def _breakdown(
    system: System, measures: Measures, model: Model, design: Mapping[str, str], task: Task
) -> list[dict[str, Any]]:
    wanted: dict[str, dict[str, Measure]] = {"failures": {}, "downtime": {}, "cost": {}}
    for component in system.components:
        if component.part and component.tally:
            wanted["failures"][component.name] = component.tally.per_failure()
            wanted["downtime"][component.name] = InState(component.part)
        wanted["cost"][component.name] = Total(measures.costs(design, component))
    if "cost" in measures.left_out:
        del wanted["cost"]
    flat = {f"{key} {name}": one for key, own in wanted.items() for name, one in own.items()}
    evaluator = task.evaluator if isinstance(task.evaluator, CtbnEvaluator) else CtbnExact()
    found = evaluator.measure(replace(model, measures=flat), task.request)
    rows = _labels(system, design)
    for key, own in wanted.items():
        total = sum(found.values[f"{key} {name}"] for name in own)
        is_estimated = any(f"{key} {name}" in found.stderr for name in own)
        for row in rows:
            name = f"{key} {row['component']}"
            row[key] = found.values.get(name)
            if is_estimated:
                row[f"{key} stderr"] = found.stderr.get(name)
            if key != "failures":
                row[f"{key} share"] = (row[key] or 0) / total if total else 0.0
    return rows


def _labels(system: System, design: Mapping[str, str]) -> list[dict[str, Any]]:
    """The columns that say what each row is. Those with nothing to say are left out."""
    has_copies = any(component.has_copies for component in system.components)
    rows: list[dict[str, Any]] = []
    for component in system.components:
        label = design.get(component.name, "")
        description = component.description
        if label:
            description = component.alternatives[label].description or description
        row: dict[str, Any] = {
            "component": component.name,
            "alternative": label,
            "description": description,
        }
        if has_copies:
            row["quantity"] = component.figures(design).copies
        rows.append(row)
    blank = [key for key in ("alternative", "description") if not any(row[key] for row in rows)]
    return [{key: row[key] for key in row if key not in blank} for row in rows]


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
