"""Runs an evaluator, so that one candidate's failure costs only that candidate."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ramsopt.errors import EvaluationError, describe_exception, listing
from ramsopt.history import Scores
from ramsopt.interfaces.evaluator import Evaluator, Measurements, Request
from ramsopt.interfaces.problem import Problem
from ramsopt.spaces import Batch

_PACE = 0.1
"""Seconds between reports of progress, and the longest call aimed for under a deadline."""


class Piece(NamedTuple):
    """The checked outcome of one call. Arrays are made later, for many calls at once."""

    size: int
    columns: list[list[float]]
    stderr: dict[int, list[float]]
    errors: Mapping[int, str]

    @staticmethod
    def failed(error: BaseException, metrics: Sequence[str]) -> "Piece":
        return Piece(1, [[math.nan]] * len(metrics), {}, {0: describe_exception(error)})

    @staticmethod
    def checked(measured: Measurements, metrics: Sequence[str], size: int) -> "Piece":
        if not isinstance(measured, Measurements) or not hasattr(measured.values, "keys"):
            got = type(measured.values if isinstance(measured, Measurements) else measured)
            raise EvaluationError(f"Expected Measurements of a dict, got a {got.__name__}.")
        columns, stderr = [], {}
        for column, name in enumerate(metrics):
            if name not in measured.values:
                given = listing(map(repr, measured.values)) or "nothing"
                raise EvaluationError(f"No value came back for the metric {name!r}, only {given}.")
            columns.append(_numbers(measured.values[name], name, size))
            if name in measured.stderr:
                stderr[column] = _numbers(measured.stderr[name], name, size)
        if measured.errors and not all(row in range(size) for row in measured.errors):
            raise EvaluationError("Measurements has an error for a position outside the batch.")
        return Piece(size, columns, stderr, measured.errors)


def measure(problem: Problem, evaluator: Evaluator, batch: Batch, request: Request) -> list[Piece]:
    """Evaluate a batch. An exception fails only the candidates that raise it on their own."""
    try:
        # A copy, as an evaluator may write to its argument.
        measured = evaluator.evaluate(problem, batch.copy(), request)
        return [Piece.checked(measured, request.metrics, len(batch))]
    except (Exception, SystemExit) as error:
        if len(batch) == 1:
            return [Piece.failed(error, request.metrics)]
    return [piece for row in batch for piece in measure(problem, evaluator, row[None], request)]


def assemble(pieces: Sequence[Piece], metrics: Sequence[str]) -> Scores:
    """Join pieces into arrays, in which a NaN fails its whole row."""
    columns = zip(*(piece.columns for piece in pieces), strict=True)
    values = np.array([list(chain.from_iterable(parts)) for parts in columns], float).T
    stderr = np.full_like(values, np.nan)
    errors: dict[int, str] = {}
    start = 0
    for piece in pieces:
        for column, spread in piece.stderr.items():
            stderr[start : start + piece.size, column] = spread
        for row, message in piece.errors.items():
            errors[start + int(row)] = message
        start += piece.size
    for row, column in np.argwhere(np.isnan(values)).tolist():
        errors.setdefault(row, f"The metric {metrics[column]!r} is NaN.")
    values[list(errors)] = stderr[list(errors)] = np.nan
    return Scores(values, stderr, errors)


def _numbers(given: Any, name: str, count: int) -> list[float]:
    if count == 1 and type(given) is list and len(given) == 1 and isinstance(given[0], float):
        return given[:]  # The usual return of a user's function, spared NumPy's overhead.
    array = np.asarray(given)
    if array.dtype.kind == "O" and all(hasattr(x, "__float__") for x in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf" or array.shape != (count,):
        shown = repr(given[0] if isinstance(given, list) and len(given) == 1 else given)[:80]
        raise EvaluationError(f"The metric {name!r} needs one number per candidate, got {shown}.")
    return list(array.tolist())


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
        parts: list[Piece] = []
        recorded = done = 0

        def flush() -> None:
            nonlocal parts, recorded
            ready, parts = parts, []
            if ready:
                scores = assemble(ready, self._request.metrics)
                self._any_success |= len(scores.errors) < len(scores.values)
                start, recorded = recorded, recorded + len(scores.values)
                self._record(batch[start:recorded], scores)

        now = reported = time.monotonic()
        try:
            while done < len(batch) and (now < deadline or not done):
                # Without a deadline the pieces never depend on timing, as rounding in a
                # vectorized formula can depend on them.
                size = self._evaluator.batch_size if deadline == math.inf else self._quick_size
                piece = batch[done : done + size]
                parts += measure(self._problem, self._evaluator, piece, self._request)
                done += len(piece)
                began, now = now, time.monotonic()
                if deadline < math.inf:
                    self._adapt(len(piece), now - began)
                # Until one succeeds, report each at once, so that a broken model is stopped early.
                if now - reported > _PACE or not self._any_success:
                    flush()
                    reported = now
        finally:
            flush()

    def _adapt(self, count: int, seconds: float) -> None:
        affordable = int(count * _PACE / max(seconds, 1e-9))
        self._quick_size = max(1, min(affordable, 2 * self._quick_size, self._evaluator.batch_size))
