"""Adds the logistician's tables, charts and sentences to a design's explanation."""

from collections.abc import Sequence

from ramsopt import Explanation, InputError, Task
from ramsopt_plugins.ctbn import CtbnEvaluator, Model
from ramsopt_problems.system_design.logistics import plan, waits
from ramsopt_problems.system_design.logistics.figure_set import Measures, solve_tables
from ramsopt_problems.system_design.logistics.methods import explain_methods
from ramsopt_problems.system_design.logistics.timeline import explain_timeline
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.system import Design


def with_logistics(
    explanation: Explanation,
    network: SystemNetwork,
    model: Model,
    design: Design,
    evaluator: CtbnEvaluator,
    task: Task,
) -> Explanation:
    """A part that is too large for the evaluator is left out, with a note."""
    parts = [plan.explain_plan(network, design)]
    try:
        parts += _measured_parts(network, model, design, evaluator, task)
    except InputError as error:
        parts.append(Explanation("", notes=[f"The causes of downtime are left out. {error}"]))
    try:
        parts.append(explain_timeline(network.system, model, evaluator, task))
    except InputError as error:
        parts.append(Explanation("", notes=[f"Availability through time is left out. {error}"]))
    return merged(explanation.summary, [*parts, explanation])


def _measured_parts(
    network: SystemNetwork, model: Model, design: Design, evaluator: CtbnEvaluator, task: Task
) -> list[Explanation]:
    tables: Measures = {
        "costs": plan.cost_measures(network, design),
        "downtime": waits.downtime_measures(network),
        "spares": waits.shelf_measures(network, design),
        "crews": waits.crew_measures(network, design),
        "metrics": {name: {"value": model.measures[name]} for name in task.request.metrics},
    }
    solved = solve_tables(tables, model, evaluator, task.request)
    return [
        plan.explain_costs(network, solved["costs"]),
        waits.explain_downtime(network, solved["downtime"]),
        waits.explain_shelves(network, design, solved["spares"]),
        waits.explain_crews(network, design, solved["crews"]),
        explain_methods(model, solved["metrics"]),
    ]


def merged(summary: str, parts: Sequence[Explanation]) -> Explanation:
    return Explanation(
        summary,
        tables={name: rows for part in parts for name, rows in part.tables.items()},
        notes=[note for part in parts for note in part.notes],
        charts=[chart for part in parts for chart in part.charts],
        data={key: value for part in parts for key, value in part.data.items()},
        details=" ".join(part.details for part in parts if part.details),
        units={name: units for part in parts for name, units in part.units.items()},
    )
