"""Runs an evaluator, so that one candidate's failure costs only that candidate."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt.errors import EvaluationError, describe_exception, listing
from ramsopt.history import Scores
from ramsopt.interfaces.evaluator import Evaluator, Measurements, Request
from ramsopt.interfaces.problem import Problem
from ramsopt.spaces import Batch

_PACE = 0.1
"""Seconds between reports of progress, and the longest call aimed for under a deadline."""


def score(problem: Problem, evaluator: Evaluator, batch: Batch, request: Request) -> Scores:
    """Evaluate a batch, turning exceptions and NaN into failed rows."""
    try:
        # A copy, as an evaluator may write to its argument.
        measured = evaluator.evaluate(problem, batch.copy(), request)
        return tabulate(measured, request.metrics, len(batch))
    except (Exception, SystemExit) as error:
        if len(batch) > 1:
            return Scores.join([score(problem, evaluator, row[None], request) for row in batch])
        return failure(describe_exception(error), request.metrics)


def failure(message: str, metrics: Sequence[str]) -> Scores:
    blank = np.full((1, len(metrics)), np.nan)
    return Scores(blank, blank, {0: message})


def tabulate(measured: Measurements, metrics: Sequence[str], count: int) -> Scores:
    """Check measurements, and arrange them with a column per metric."""
    if not isinstance(measured, Measurements) or not isinstance(measured.values, Mapping):
        got = type(getattr(measured, "values", measured)).__name__
        raise EvaluationError(f"Expected Measurements with a dict of metrics, got {got}.")
    if missing := [name for name in metrics if name not in measured.values]:
        given = listing(map(repr, measured.values)) or "nothing"
        raise EvaluationError(
            f"No value came back for the metric {missing[0]!r}, only for {given}."
        )
    values = np.array([_numbers(measured.values[name], name, count) for name in metrics], float).T
    stderr = values * np.nan
    for name, spread in measured.stderr.items():
        if name in metrics:
            stderr[:, metrics.index(name)] = _numbers(spread, name, count)
    errors = {int(row): message for row, message in measured.errors.items()}
    if np.count_nonzero(np.isnan(values)):
        for row, column in np.argwhere(np.isnan(values)).tolist():
            errors.setdefault(row, f"The metric {metrics[column]!r} is NaN.")
    if errors:
        values[list(errors)] = stderr[list(errors)] = np.nan
    return Scores(values, stderr, errors)


def _numbers(given: Any, name: str, count: int) -> Any:
    if count == 1 and type(given) is list and len(given) == 1 and isinstance(given[0], float):
        return given  # The usual return of a user's function, spared NumPy's overhead.
    array = np.asarray(given)
    if array.dtype.kind == "O" and all(hasattr(x, "__float__") for x in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf" or array.shape != (count,):
        shown = repr(given[0] if isinstance(given, list) and len(given) == 1 else given)[:80]
        raise EvaluationError(f"The metric {name!r} needs one number per candidate, got {shown}.")
    return array


class Runner:
    """Evaluates batches piece by piece, watching the clock between pieces."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        request: Request,
        record: Callable[[Batch, Scores], None],
    ) -> None:
        self._problem, self._evaluator, self._request = problem, evaluator, request
        self._record = record
        self._quick_size = 1
        self._any_success = False

    def run(self, batch: Batch, deadline: float) -> None:
        """Record the scores of `batch`, or of as much of it as starts before `deadline`."""
        parts: list[Scores] = []
        recorded = done = 0

        def flush() -> None:
            nonlocal parts, recorded
            ready, parts = parts, []
            if ready:
                scores = Scores.join(ready)
                start, recorded = recorded, recorded + len(scores.values)
                self._record(batch[start:recorded], scores)

        now = reported = time.monotonic()
        try:
            while done < len(batch) and (now < deadline or not done):
                # Without a deadline the pieces never depend on timing, as rounding in a
                # vectorized formula can depend on them.
                size = self._evaluator.batch_size if deadline == math.inf else self._quick_size
                piece = batch[done : done + size]
                parts.append(score(self._problem, self._evaluator, piece, self._request))
                done += len(piece)
                began, now = now, time.monotonic()
                if deadline < math.inf:
                    self._adapt(len(piece), now - began)
                self._any_success |= len(parts[-1].errors) < len(piece)
                if now - reported > _PACE or not self._any_success:
                    flush()
                    reported = now
        finally:
            flush()

    def _adapt(self, count: int, seconds: float) -> None:
        affordable = int(count * _PACE / max(seconds, 1e-9))
        self._quick_size = max(1, min(affordable, 2 * self._quick_size, self._evaluator.batch_size))
