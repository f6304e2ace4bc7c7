"""Asks the components for their explanations, and turns those into plain data."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt._base.json_values import jsonable
from ramsopt.core.chart import Chart, Layer
from ramsopt.core.problem import Explanation
from ramsopt.core.task import Task
from ramsopt.errors import PluginError, describe_exception
from ramsopt.results.file_names import table_file
from ramsopt.spaces import Row

_ARRAY_FIELDS = ("x", "y", "x2", "y2", "weight")


def explain_candidate(task: Task, row: Row) -> dict[str, Explanation]:
    """What the `problem` and the `evaluator` say about the recommended candidate."""
    has_confidence = bool(task.goal.confidence_limits)
    task = task.at_stated_inputs()
    explanations = ask("problem", lambda: task.problem.explain(row.copy(), task))
    by_problem = explanations.get("problem", Explanation(""))
    if not by_problem.summary:
        by_problem = replace(by_problem, summary=task.problem.describe_candidate(row))
    explanations["problem"] = by_problem
    evaluator = task.evaluator
    if evaluator:
        explanations |= ask("evaluator", lambda: evaluator.explain(row.copy(), task))
    return without_guarantees(explanations) if has_confidence else explanations


def without_guarantees(explanations: Mapping[str, Explanation]) -> dict[str, Explanation]:
    """A component knows only the stated inputs, so its proofs do not hold under a `confidence`."""
    return {
        kind: replace(explanation, guarantee="", data={}) if explanation.guarantee else explanation
        for kind, explanation in explanations.items()
    }


def ask(kind: str, explain: Callable[[], Explanation | None]) -> dict[str, Explanation]:
    """A component's explanation under the key `kind`, or an empty dict if it has none.

    A fault in `explain` becomes a note, because it must not cost the user a finished search.
    """
    try:
        explanation = explain()
        if explanation is None:
            return {}
        if not isinstance(explanation, Explanation):
            raise PluginError(f"it gave a {type(explanation).__name__}, not an Explanation")
        # This raises now whatever would otherwise be raised on saving.
        as_data(explanation)
    except Exception as error:
        note = f"The {kind} could not explain its result: {describe_exception(error)}"
        explanation = Explanation("", notes=[note])
    return {kind: explanation}


def as_data(explanation: Explanation) -> dict[str, Any]:
    """An explanation as `result.json` holds it."""
    for name in explanation.tables:
        table_file(name)  # This refuses a name that no file can have.
    return {
        "summary": str(explanation.summary),
        "details": str(explanation.details),
        "tables": {
            name: [jsonable(dict(row)) for row in rows] for name, rows in explanation.tables.items()
        },
        "units": jsonable(explanation.units),
        "guarantee": str(explanation.guarantee or ""),
        "notes": list(map(str, explanation.notes)),
        "data": jsonable(explanation.data),
        "charts": [_chart_data(chart) for chart in explanation.charts],
    }


def _chart_data(chart: Chart) -> Any:
    layers = [_layer_data(layer) for layer in chart.layers]
    return jsonable(vars(chart) | {"layers": layers})


def _layer_data(layer: Layer) -> dict[str, Any]:
    """The layer's fields, without its empty arrays."""
    data: dict[str, Any] = {"mark": layer.mark, "label": layer.label, "muted": layer.muted}
    for field in _ARRAY_FIELDS:
        array = np.atleast_1d(np.asarray(getattr(layer, field)))
        if array.dtype.kind == "f":
            # JSON would hold the text "inf", which would read back as the name of a bar.
            array = np.where(np.isinf(array), np.nan, array)
        if len(array):
            data[field] = array
    texts = [str(text) for text in layer.text]
    if texts:
        data["text"] = texts
    return data


def chart_from(data: Mapping[str, Any]) -> Chart:
    """A chart from its form in `result.json`."""
    layers = [Layer(**layer) for layer in data["layers"]]
    return Chart(**{**data, "layers": layers})
