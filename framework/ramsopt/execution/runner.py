"""Gets a batch's values from the store or from a backend, and records them in order."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.history import Scores
from ramsopt.execution.measure import EvaluationChunk, assemble
from ramsopt.execution.stop import STOP
from ramsopt.execution.watch import FileUse, Watch
from ramsopt.spaces import Batch
from ramsopt.store.series import Series

RowNumbers: TypeAlias = NDArray[np.intp]
"""Which rows of a batch are meant."""
Deliver: TypeAlias = Callable[[RowNumbers, Sequence[EvaluationChunk], FileUse], None]
"""What a backend calls with each group of finished evaluations."""
Record: TypeAlias = Callable[[Batch, Scores], None]
"""Adds evaluations to the study's history."""


class Backend(Protocol):
    """A place where candidates are evaluated."""

    watch: Watch

    def evaluate(self, batch: Batch, rows: RowNumbers, deadline: float, deliver: Deliver) -> None:
        """Deliver these rows in any order, or those that start before `deadline`."""


class Runner:
    """Evaluates the batches of one run. The backend's `watch` must have begun."""

    def __init__(
        self, backend: Backend, metrics: Sequence[str], series: Series | None, record: Record
    ) -> None:
        self._backend = backend
        self._metrics = metrics
        self._series = series
        self._record = record
        self.replaying = series is not None
        """Whether every value so far has come from the store."""

    def run(self, batch: Batch, deadline: float) -> None:
        """Record the batch's values. However this ends, all that have arrived are recorded."""
        buffer = _ReorderBuffer(batch, len(self._metrics), self._record)

        def deliver(rows: RowNumbers, chunks: Sequence[EvaluationChunk], use: FileUse) -> None:
            scores = assemble(chunks, self._metrics)
            # Before the store, as a value that may come from a changed file must not be kept.
            self._backend.watch.check(use, any_success=len(scores.errors) < len(rows))
            if self._series:
                self._series.add(batch[rows], scores)
            buffer.put(rows, scores)
            buffer.record_in_order()
            STOP.check()

        try:
            if self._series:
                stored_rows, stored_scores = self._series.take(batch)
                buffer.put(stored_rows, stored_scores)
                buffer.record_in_order()
            missing_rows = np.flatnonzero(~buffer.has_arrived)
            if len(missing_rows):
                self.replaying = False
                self._backend.evaluate(batch, missing_rows, deadline, deliver)
        finally:
            buffer.record_the_rest()


class _ReorderBuffer:
    """Holds values that arrive early, so that the history does not depend on who is quickest."""

    def __init__(self, batch: Batch, metric_count: int, record: Record) -> None:
        self.has_arrived = np.zeros(len(batch), bool)
        self._batch = batch
        self._record = record
        shape = (len(batch), metric_count)
        self._scores = Scores(np.empty(shape), np.empty(shape), {})
        self._next_row = 0

    def put(self, rows: RowNumbers, scores: Scores) -> None:
        self._scores.values[rows] = scores.values
        self._scores.stderr[rows] = scores.stderr
        for index, message in scores.errors.items():
            self._scores.errors[int(rows[index])] = message
        for index, cause in scores.causes.items():
            self._scores.causes[int(rows[index])] = cause
        self.has_arrived[rows] = True

    def record_in_order(self) -> None:
        """Record the rows up to the first that has not arrived."""
        has_arrived = self.has_arrived[self._next_row :]
        count = len(has_arrived) if has_arrived.all() else int(has_arrived.argmin())
        self._record_rows(np.arange(self._next_row, self._next_row + count))

    def record_the_rest(self) -> None:
        """Record all rows that have arrived, and leave out the gaps between them."""
        self._record_rows(self._next_row + np.flatnonzero(self.has_arrived[self._next_row :]))

    def _record_rows(self, rows: RowNumbers) -> None:
        if len(rows):
            self._next_row = int(rows[-1]) + 1
            self._record(self._batch[rows], self._scores.at(rows))
