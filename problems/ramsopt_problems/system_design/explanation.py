"""The recommended design in words, tables and charts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ramsopt import Explanation, InputError, Task, list_names
from ramsopt_plugins.ctbn import CtbnEvaluator, CtbnExact, InState, Measure, Model, Total
from ramsopt_problems.system_design.charts import importance_charts, share_charts
from ramsopt_problems.system_design.costs import component_costs
from ramsopt_problems.system_design.cut_sets import explain_cut_sets, find_cut_sets
from ramsopt_problems.system_design.importance import importance_rows
from ramsopt_problems.system_design.logistics import merged, with_logistics
from ramsopt_problems.system_design.metrics import DesignMetrics
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.system import Design
from ramsopt_problems.system_design.top_event import explain_top_event

Rows = Sequence[Mapping[str, Any]]

_TIE_TOLERANCE = 1e-9
_MOST_TIED_NAMED = 4


def explain_design(
    advice: str,
    network: SystemNetwork,
    metrics: DesignMetrics,
    model: Model,
    design: Design,
    task: Task,
) -> Explanation:
    """Add to the `advice` a breakdown, importance, cut sets and the top event through time.

    A table that is too large for the solver is left out, with a note. A study with support figures
    also gets those of the package `logistics`.
    """
    evaluator = task.evaluator if isinstance(task.evaluator, CtbnEvaluator) else CtbnExact()
    tables = {}
    notes = []
    details = []
    charts = []
    try:
        breakdown = _breakdown(network, metrics, model, design, evaluator, task)
    except InputError as error:
        breakdown = []
        notes.append(f"The figures by component are left out. {error}")
    share_columns = _meaningful_shares(breakdown)
    if breakdown:
        tables["breakdown"] = _breakdown_table(breakdown, share_columns)
    # The share of the only component says nothing.
    if len(breakdown) > 1:
        details += [_largest_share(breakdown, column, network) for column in share_columns]
        charts += share_charts(breakdown, share_columns, network.system.has_support)
    further = []
    cut_sets = None
    try:
        failures = find_cut_sets(network, model, design)
    except InputError as error:
        notes.append(f"The cut sets are left out. {error}")
    else:
        cut_sets = failures.cut_sets
        further.append(explain_cut_sets(network, model, failures))
    try:
        importance = importance_rows(network, model, cut_sets)
    except InputError as error:
        if network.system.has_support:
            # Here simulation is usual, and the details already say why it is needed.
            details.append("Importance is left out, as it needs the exact solver.")
        else:
            notes.append(f"Importance is left out, as it needs the exact solver. {error}")
    else:
        tables["importance"] = importance
        details += _highest_importance(importance, network)
        charts += importance_charts(importance)
        try:
            further.append(explain_top_event(network.system, model))
        except InputError as error:
            notes.append(f"The top event through time is left out. {error}")
    units = {"breakdown": {"downtime": task.problem.study_units.time_unit}}
    explanation = Explanation(advice, tables, notes, charts, details=" ".join(details), units=units)
    summary = " ".join(part.summary for part in [explanation, *further] if part.summary)
    explanation = merged(summary, [explanation, *further])
    if not network.system.has_support:
        return explanation
    return with_logistics(explanation, network, model, design, evaluator, task)


def _meaningful_shares(breakdown: Rows) -> list[str]:
    # Shares of downtime say nothing of constant probabilities, and mislead where some are missing.
    has_failures = any(row["failures"] for row in breakdown)
    has_every_downtime = all(row["downtime"] is not None for row in breakdown)
    columns = ["cost share"]
    if has_failures and has_every_downtime:
        columns.insert(0, "downtime share")
    return [column for column in columns if any(row.get(column) for row in breakdown)]


def _breakdown_table(breakdown: Rows, share_columns: Sequence[str]) -> list[dict[str, Any]]:
    all_columns = list(breakdown[0])
    if any(column.endswith(" stderr") for column in all_columns):
        # Both shares and standard errors would make the table too wide.
        share_columns = ()
    columns = [
        column for column in all_columns if column in share_columns or not column.endswith(" share")
    ]
    # Events that are known only by a formula in time have no count of failures.
    if all(row["failures"] is None for row in breakdown):
        columns.remove("failures")
    return [{column: row[column] for column in columns} for row in breakdown]


def _largest_share(breakdown: Rows, column: str, network: SystemNetwork) -> str:
    largest = max(row[column] for row in breakdown)
    tied = _tied_components(breakdown, column, largest, network)
    verb = "each have" if len(tied) > 1 else "has"
    decimals = 0 if largest >= 0.1 else 1
    return (
        f"{list_names(tied, _MOST_TIED_NAMED)} {verb} the largest share of the components' "
        f"{column.removesuffix(' share')}, {largest:.{decimals}%}."
    )


def _highest_importance(importance: Rows, network: SystemNetwork) -> list[str]:
    """A sentence on the most important component, where there is something to compare."""
    if len(importance) < 2:
        return []
    highest = importance[0]["birnbaum"] or 0
    if highest <= 0:
        return []
    tied = _tied_components(importance, "birnbaum", highest, network)
    names = list_names(tied, _MOST_TIED_NAMED)
    return [f"The Birnbaum importance is highest, {highest:.3g}, for {names}."]


def _tied_components(rows: Rows, column: str, highest: float, network: SystemNetwork) -> list[str]:
    threshold = highest * (1 - _TIE_TOLERANCE)
    return [network.full_name(row["component"]) for row in rows if (row[column] or 0) >= threshold]


def _breakdown(
    network: SystemNetwork,
    metrics: DesignMetrics,
    model: Model,
    design: Design,
    evaluator: CtbnEvaluator,
    task: Task,
) -> list[dict[str, Any]]:
    """A row for each component, with its expected failures, downtime and cost, and its shares."""
    by_column = _breakdown_measures(network, metrics, design)
    measures = {
        f"{column} {name}": measure
        for column, by_component in by_column.items()
        for name, measure in by_component.items()
    }
    solution = evaluator.measure(replace(model, measures=measures), task.request)
    rows = _label_columns(network, design)
    for column, by_component in by_column.items():
        keys = [f"{column} {name}" for name in by_component]
        total = sum(solution.values[key] for key in keys)
        is_estimated = any(key in solution.stderr for key in keys)
        for row in rows:
            key = f"{column} {row['component']}"
            row[column] = solution.values.get(key)
            if is_estimated:
                row[f"{column} stderr"] = solution.stderr.get(key)
            if column != "failures":
                row[f"{column} share"] = (row[column] or 0) / total if total else 0.0
    return rows


def _breakdown_measures(
    network: SystemNetwork, metrics: DesignMetrics, design: Design
) -> dict[str, dict[str, Measure]]:
    """By column, and then by component."""
    measures: dict[str, dict[str, Measure]] = {"failures": {}, "downtime": {}, "cost": {}}
    fleet = network.system.options.fleet
    for component in network.components:
        if component.counter:
            measures["failures"][component.name] = component.counter.per_failure()
        if component.part:
            # What the design leaves out is down for the gates, but causes no downtime.
            is_left_out = "quantity" in component.choices and not component.figures(design).copies
            measures["downtime"][component.name] = 0.0 if is_left_out else InState(component.part)
        measures["cost"][component.name] = Total(component_costs(component, design, fleet))
    if "cost" in metrics.unavailable:
        del measures["cost"]
    return measures


def _label_columns(network: SystemNetwork, design: Design) -> list[dict[str, Any]]:
    """The columns that say what each row is. Those with nothing to say are left out."""
    has_copies = any(component.has_copies for component in network.components)
    rows: list[dict[str, Any]] = []
    for component in network.components:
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
