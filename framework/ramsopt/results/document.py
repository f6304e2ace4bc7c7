"""Builds the document: the content of `result.json`, as plain dicts and lists."""

from dataclasses import asdict
from typing import Any

from ramsopt._base.formatting import count_in_words, shorten
from ramsopt._base.json_values import jsonable
from ramsopt.core.task import Task
from ramsopt.results.advice import advice_on
from ramsopt.results.explanations import as_data
from ramsopt.results.file_names import FORMAT
from ramsopt.results.record import RunRecord
from ramsopt.results.search_summary import statuses_of, summarize_search
from ramsopt.results.solution import Solution
from ramsopt.spaces import Row

LONGEST_LABEL = 300


def document_of(result: RunRecord) -> dict[str, Any]:
    task = result.task
    goal = task.goal
    front_rows = task.history.candidates[result.front_positions]
    # The keys are in the order of the file. `advice_on` fills in those that are None here.
    document = {
        "format": FORMAT,
        "problem": result.problem,
        "evaluator": result.evaluator,
        "optimizer": result.optimizer,
        "seed": result.seed,
        "status": result.status,
        "evaluations": result.evaluations,
        "failed": result.failed,
        "complete": bool(result.complete),
        "certainty": None,
        "recommended": result.recommended,
        "priorities_stated": None,
        "fragile": None,
        "steps": None,
        "robustness": result.robustness,
        "shortlist": list(result.shortlist),
        "objectives": list(goal.objectives),
        "weights": dict(result.weights or goal.weights),
        "decision": jsonable(goal.preferences.given),
        "constraints": [limit.to_dict() for limit in goal.limits],
        "accuracy": goal.accuracy,
        "metrics": {name: _metric_data(result, name) for name in goal.names},
        "notes": [str(note) for note in result.notes],
        "undecided": jsonable(result.doubts.to_dict()) if result.doubts else {},
        "unknown_noise": list(result.unknown_noise),
        "cross_check": result.cross_check,
        "fallback": _entry(task, result.fallback) if result.fallback else None,
        "tables": jsonable(result.tables),
        "source": jsonable(result.source),
        "explanation": as_data(result.explanation) if result.explanation else None,
        "findings": {kind: as_data(finding) for kind, finding in result.findings.items()},
        "baselines": {
            str(name): _entry(task, baseline) for name, baseline in result.baselines.items()
        },
        "nearest_misses": [_entry(task, miss) for miss in result.nearest_misses],
        "failures": jsonable(result.failures),
        "search": _search_data(result),
        "columns": [str(column) for column in task.space.columns],
        "front": [
            _entry(task, solution, row)
            for solution, row in zip(result.front, front_rows, strict=True)
        ],
    }
    if result.calls is not None:
        document["calls"] = result.calls
    return document | advice_on(document)


def _entry(task: Task, solution: Solution, row: Row | None = None) -> dict[str, Any]:
    """A solution, with its label and its number in `evaluations.csv`."""
    if row is None:
        row = task.space.encode(solution.candidate)
    label = shorten(task.problem.describe_candidate(row), LONGEST_LABEL)
    position = int(task.history.find(row[None])[0])
    return solution.to_dict() | {"label": label, "evaluation": position + 1}


def _metric_data(result: RunRecord, name: str) -> dict[str, Any]:
    metric = result.task.goal.known[name]
    data: dict[str, Any] = {"direction": metric.direction, "unit": metric.unit}
    if metric.probability is not None:
        data["probability"] = metric.probability
    if metric.uptime_over:
        data["uptime_over"] = jsonable(metric.uptime_over)
    for limit in result.task.goal.confidence_limits:
        if limit.name == name:
            data |= {"quantile_of": limit.metric, "confidence": limit.confidence}
    if name in result.bases:
        data["basis"] = jsonable(asdict(result.bases[name]))
    return data


def _search_data(result: RunRecord) -> dict[str, Any]:
    task = result.task
    goal = task.goal
    values = task.history.values[: result.evaluations]
    metrics = dict(zip(goal.names, values.T, strict=True))
    signs = {gauge.name: gauge.sign for gauge in goal.objective_gauges}
    summary = summarize_search(metrics, statuses_of(result), signs)
    return {"candidates": count_in_words(task.space.size), **jsonable(summary)}
