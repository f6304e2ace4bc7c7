"""Reads a candidate's metrics from what a program has printed."""

import json
import math
from contextlib import suppress
from typing import Any, NamedTuple

from ramsopt import EvaluationError, Problem, Request
from ramsopt_plugins.user_files.noise import is_estimate


class Output(NamedTuple):
    """The last part of each of a program's two streams."""

    stdout: str
    stderr: str

    def failure(self, reason: str) -> EvaluationError:
        if not self.stderr:
            return EvaluationError(reason)
        return EvaluationError(f"{reason} Its stderr ends with: {self.stderr}")


def read_metrics(output: Output, problem: Problem, request: Request) -> dict[str, Any]:
    """Raises `EvaluationError` unless the output has a number for each requested metric."""
    answer = _parse_json(output.stdout)
    is_bare_number = type(answer) in (int, float)  # `isinstance` would also accept true and false.
    is_bare_estimate = is_estimate(answer) and "value" not in request.metrics
    if (is_bare_number or is_bare_estimate) and len(problem.metrics) == 1:
        answer = {problem.metrics[0].name: answer}
    if not isinstance(answer, dict):
        printed = repr(output.stdout[-200:]) if output.stdout else "nothing"
        raise output.failure(
            f"The command must print a JSON object of {', '.join(request.metrics)}, "
            f"but printed {printed}."
        )
    metrics: dict[str, Any] = {}
    for name in request.metrics:
        given: Any = answer.get(name)
        value = given["value"] if is_estimate(given) else given
        if not _is_number(value):
            excerpt = json.dumps(answer)[:200]
            raise output.failure(f"The command gave no number for {name!r}, in {excerpt}.")
        metrics[name] = given | {"value": float(value)} if is_estimate(given) else float(value)
    return metrics


def _parse_json(stdout: str) -> Any:
    """The whole output, or else an object on its last line, after whatever the program logged."""
    with suppress(ValueError, RecursionError):
        return json.loads(stdout)
    with suppress(ValueError, RecursionError):
        last_line = json.loads(stdout.rpartition("\n")[2])
        if isinstance(last_line, dict):
            return last_line
    return None


def _is_number(value: object) -> bool:
    if isinstance(value, float):
        return not math.isnan(value)
    # Strict JSON has no infinity, so a program may write it as text.
    return isinstance(value, int) or value in ("inf", "-inf")
