"""Keeps the outcome of each call of a noisy model, and makes those that are missing.

A *call row* is a seed, followed by a candidate's row. All candidates meet the same seeds in the
same order, so their differences are more precise than their values.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.errors import EvaluationError
from ramsopt.execution.runner import Backend, Record, Runner
from ramsopt.spaces import Batch, Floats
from ramsopt.store.series import Series
from ramsopt.study.confirmation.samples import Purpose, Sampler, call_seeds, with_own_metrics
from ramsopt.study.replications.plan import Plan

_RULE_OF_THREE = 3
"""After n calls with no event, its chance is below 3 / n, at 95% confidence."""


class _Outcome(NamedTuple):
    values: Floats
    stderr: Floats
    error: str | None
    cause: BaseException | None


class Calls:
    """Every call so far.

    Attributes
    ----------
    series : Series or None
        The store's calls. Without a backend, they are all that can be had.
    """

    def __init__(self, task: Task, plan: Plan) -> None:
        self.plan = plan
        self.series: Series | None = None
        self._task = task
        self._dtype = task.space.dtype
        self.search_seeds = call_seeds(task, Purpose.SEARCH, plan.per_candidate)
        self._outcomes: dict[bytes, dict[int, _Outcome]] = {}
        """By candidate, and then by seed."""
        self._runner: Runner | None = None
        self._on_arrival: Callable[[], None] | None = None
        self._count = 0

    def progress(self) -> tuple[int, int]:
        return self._count, self.plan.total

    @property
    def replaying(self) -> bool:
        return bool(self._runner and self._runner.replaying)

    @contextmanager
    def evaluating(self, backend: Backend, series: Series | None) -> Iterator[None]:
        """Within this block, missing calls are made. The backend takes call rows."""
        self.series = series
        self._runner = Runner(backend, self._task.request.metrics, series, self._receive)
        try:
            yield
        finally:
            self._runner = None

    def carried(self) -> Batch:
        """The candidates that have all calls of a search in the store, from earlier ranges."""
        assert self.series, "only a store carries values over"
        rows = np.unique(self.series.carried, axis=0)
        rows = rows[np.isin(rows[:, 0], self.search_seeds), 1:]
        candidates, counts = np.unique(rows, axis=0, return_counts=True)
        return np.asarray(candidates[counts == len(self.search_seeds)], self._dtype)

    def search(self, batch: Batch, deadline: float, record: Record) -> None:
        """Like `Runner.run`: record each candidate's means, as soon as it has all of its calls."""
        seeds = self.search_seeds
        recorded = 0

        def record_the_complete() -> None:
            nonlocal recorded
            first = recorded
            while recorded < len(batch) and self._has_all(batch[recorded], seeds):
                recorded += 1
            if recorded > first:
                record(batch[first:recorded], self.means(batch[first:recorded], seeds))

        self._on_arrival = record_the_complete
        try:
            self._fetch(self._missing(batch, seeds), deadline)
        finally:
            self._on_arrival = None
        record_the_complete()

    def extend(self, batch: Batch, seeds: Sequence[int], deadline: float = math.inf) -> int:
        """Call each candidate with these seeds, and count the first seeds that all of them have."""
        rows = self._missing(batch, seeds)
        # Seed by seed, so that the deadline leaves all candidates with about as many calls.
        turn_of = {seed: turn for turn, seed in enumerate(seeds)}
        turns = [turn_of[int(seed)] for seed in rows[:, 0]]
        self._fetch(rows[np.argsort(turns, kind="stable")], deadline)
        unmade = self._missing(batch, seeds)[:, 0]
        return min((turn_of[int(seed)] for seed in unmade), default=len(seeds))

    def means(self, batch: Batch, seeds: Sequence[int]) -> Scores:
        """Each candidate's mean over calls that it has. One failed call fails the candidate."""
        means = []
        for key in self._task.history.keys(batch):
            outcomes = [self._outcomes[key][seed] for seed in seeds]
            values, stderr, errors, causes = zip(*outcomes, strict=True)
            mean = Scores(np.array(values), np.array(stderr), {}).mean()
            self._allow_for_unseen_events(mean, np.array(values), np.array(stderr))
            for seed, error, cause in zip(seeds, errors, causes, strict=True):
                if error is not None:
                    mean.errors[0] = f"With the seed {seed}: {error}"
                    mean.causes.update({0: cause} if cause else {})
                    break
            means.append(mean)
        return Scores.joined(means)

    def _allow_for_unseen_events(self, mean: Scores, values: Floats, stderr: Floats) -> None:
        """If each call gives 0 or 1, a run of equal calls does not show that the mean is exact."""
        for limit in self._task.goal.at_stated_inputs().limits:
            column = self._task.request.metrics.index(limit.metric)
            is_yes_or_no = np.isin(values[:, column], (0, 1)).all()
            if is_yes_or_no and 0 < limit.limit < 1 and np.isnan(stderr[:, column]).all():
                least = _RULE_OF_THREE / STANDARD_ERRORS / len(values)
                mean.stderr[0, column] = np.fmax(mean.stderr[0, column], least)

    def has_no_scatter(self) -> bool:
        """Whether some candidates have several calls, and the calls of each are all equal."""
        repeated = [calls for calls in self._outcomes.values() if len(calls) > 1]
        distinct = ({one.values.tobytes() for one in calls.values()} for calls in repeated)
        return bool(repeated) and all(len(outcomes) == 1 for outcomes in distinct)

    def _has_all(self, row: Batch, seeds: Sequence[int]) -> bool:
        (key,) = self._task.history.keys(row[None])
        outcomes = self._outcomes.get(key, {})
        return all(seed in outcomes for seed in reversed(seeds))

    def _missing(self, batch: Batch, seeds: Sequence[int]) -> Batch:
        pairs = [
            (seed, member)
            for member, key in enumerate(self._task.history.keys(batch))
            for seed in seeds
            if seed not in self._outcomes.get(key, ())
        ]
        missing_seeds, members = np.array(pairs, np.int32).reshape(-1, 2).T
        return np.column_stack([missing_seeds, batch[members]])

    def _fetch(self, rows: Batch, deadline: float) -> None:
        if self._runner:
            self._runner.run(rows, deadline)
        elif self.series:
            stored_rows, scores = self.series.take(rows)
            self._receive(rows[stored_rows], scores)

    def _receive(self, rows: Batch, scores: Scores) -> None:
        for index, key in enumerate(self._task.history.keys(rows[:, 1:])):
            self._outcomes.setdefault(key, {})[int(rows[index, 0])] = _Outcome(
                scores.values[index],
                scores.stderr[index],
                scores.errors.get(index),
                scores.causes.get(index),
            )
        self._count += len(rows)
        if self._on_arrival:
            self._on_arrival()


class SamplesOfCalls(Sampler):
    """Confirms with samples of `size` calls each, of which the budget allows `left`."""

    def __init__(self, calls: Calls, size: int, left: int) -> None:
        self.left = left
        self.spent = 0
        self.size = size
        self._calls = calls

    def is_worth_sampling(self, task: Task) -> bool:
        return len(task.history) > 1

    def draw(
        self, task: Task, positions: Sequence[int], purpose: Purpose, repeats: int, attempt: int = 0
    ) -> Scores:
        batch = task.history.candidates[list(positions)]
        seeds = call_seeds(task, purpose, repeats * self.size, attempt)
        if self._calls.extend(batch, seeds) < len(seeds):
            raise EvaluationError("A run that goes to its end does that.")
        self.left -= len(batch) * repeats
        self.spent += len(batch) * len(seeds)
        means = self._calls.means(batch, seeds)
        if means.errors:
            raise EvaluationError(means.errors[min(means.errors)])
        return with_own_metrics(task, positions, means)
