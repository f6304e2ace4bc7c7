"""Keeps each candidate's values at the draws, and gets those that are missing.

All candidates meet the same draws, in the same order, so each has the first n of them.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ramsopt._base.formatting import format_number
from ramsopt.core.history import Scores
from ramsopt.core.seeds import SeedBranch
from ramsopt.core.task import Task
from ramsopt.core.uncertainty import Uncertainty
from ramsopt.errors import InputError
from ramsopt.execution.draws import STATED, DrawEvaluator
from ramsopt.execution.job import Job
from ramsopt.execution.runner import Runner
from ramsopt.execution.settings import Execution
from ramsopt.execution.watch import Watch
from ramsopt.spaces import Batch, Floats, Row
from ramsopt.store.database import Store
from ramsopt.store.series import Series

_DEFAULT_COUNT = 768
"""It gives a chance a standard error of about 0.005 for 16 inputs, and less for fewer."""
_DEFAULT_COUNT_WITH_NOISE = 256
_FEWEST_BY_DEFAULT = 64
_MOST_BY_DEFAULT = 2**16
_MISSES_WANTED = 20
"""A confidence needs enough draws for about so many of them to lie beyond its quantile."""
_MOST_COORDINATES = 50_000_000
_EDGE = 2.0**-31
"""A coordinate of 0 would put a lognormal figure at 0."""
_POINTS_IN_LABEL = 16
_SAME_MODEL = 1e-6
"""The relative difference up to which a second setup counts as giving the same values."""


class Draws:
    """The values at the draws, as far as they have been evaluated.

    Attributes
    ----------
    count : int
        The most draws that a candidate gets.
    evaluations : int
        How many values at draws all candidates have together.
    progress : tuple of int
        How many evaluations of the latest request have ended, and how many it has.
    """

    def __init__(self, uncertainty: Uncertainty, task: Task) -> None:
        self.uncertainty = uncertainty
        self.count = _draw_count(task)
        if self.count * uncertainty.dimensions > _MOST_COORDINATES:
            most = _MOST_COORDINATES // uncertainty.dimensions
            raise InputError(f"budget.draws: with so many uncertain inputs, the limit is {most:,}.")
        self.evaluations = 0
        self.progress = (0, 0)
        self._task = task
        self._dtype = np.result_type(task.space.dtype, np.int32)
        self._scores: dict[bytes, Scores] = {}
        self._runner: Runner | None = None
        self._stored: Series | None = None
        self._arrived: list[tuple[Batch, Scores]] = []
        self._has_checked_setup = False
        self._stated_values: dict[bytes, Floats] = {}

    @cached_property
    def points(self) -> Floats:
        """In the open unit cube, with the shape (count, dimensions)."""
        return self._sobol_points(self.count, SeedBranch.DRAWS)

    def further_points(self, count: int) -> Floats:
        """Like `points`, and independent of them. Nothing is evaluated at these."""
        return self._sobol_points(count, SeedBranch.FURTHER_POINTS)

    def _sobol_points(self, count: int, branch: SeedBranch) -> Floats:
        from scipy.stats import qmc

        seeds = np.random.SeedSequence(self._task.request.seed, spawn_key=(int(branch),))
        sobol = qmc.Sobol(self.uncertainty.dimensions, seed=np.random.default_rng(seeds))
        return np.asarray(sobol.random(_power_of_two(count))[:count] + _EDGE)

    def of(self, row: Row) -> Scores:
        """A candidate's scores, with a row for each draw that it has."""
        (key,) = self._task.history.keys(row[None])
        no_values = np.empty((0, len(self._task.request.metrics)))
        return self._scores.get(key) or Scores(no_values, no_values, {})

    def failures(self) -> list[str]:
        """The message of each evaluation at a draw that failed, for any candidate."""
        return [message for scores in self._scores.values() for message in scores.errors.values()]

    @contextmanager
    def evaluating(
        self, execution: Execution, executor: Any, store: Store | None, watch: Watch
    ) -> Iterator[None]:
        """Within this block, `extend` evaluates. `watch` is that of the run's other evaluations."""
        task = self._task
        assert task.evaluator, "only a study with an evaluator runs"
        evaluator = DrawEvaluator(task.evaluator, self.uncertainty, self.points)
        series = self._load(store, execution.retry_failed) if store else None
        with execution.backend(Job(task.problem, evaluator, task.request), executor) as backend:
            backend.watch = watch
            self._runner = Runner(backend, task.request.metrics, series, self._receive)
            try:
                yield
            finally:
                self._runner = None

    def restore(self, store: Store) -> None:
        """Let `extend` take what this store has, even after it is closed."""
        self._stored = self._load(store, retry_failed=False)

    def extend(self, batch: Batch, counts: int | Sequence[int]) -> None:
        """Bring each of these distinct candidates up to its count of draws, if that can be done."""
        wanted = np.minimum(np.broadcast_to(counts, len(batch)), self.count)
        present = np.array([len(self.of(row).values) for row in batch], int)
        numbers = np.arange(wanted.max(initial=0))[:, None]
        # In the order of the draws, as one setup of the problem serves all candidates.
        draws, members = np.nonzero((present <= numbers) & (numbers < wanted))
        if not len(draws):
            return
        rows = np.column_stack([draws, batch[members]]).astype(self._dtype)
        self.progress = (0, len(rows))
        try:
            self._fetch(rows)
        finally:
            self._file_arrivals()

    def at_stated_inputs(self, batch: Batch) -> Floats:
        """The values of candidates that the search has not met. NaN where there are none."""
        history = self._task.history
        keys = history.keys(batch)
        missing = batch[[key not in self._stated_values for key in keys]]
        if len(missing):
            self.progress = (0, len(missing))
            self._fetch(np.insert(missing.astype(self._dtype), 0, STATED, axis=1))
            while self._arrived:
                rows, scores = self._arrived.pop()
                arrivals = zip(history.keys(rows[:, 1:]), scores.values, strict=True)
                self._stated_values.update(arrivals)
        no_values = np.full(len(self._task.request.metrics), np.nan)
        values = [self._stated_values.get(key, no_values) for key in keys]
        return np.reshape(values, (len(batch), len(no_values)))

    def _fetch(self, rows: Batch) -> None:
        self._arrived = []
        if self._runner:
            self._runner.run(rows, deadline=math.inf)
        elif self._stored:
            stored_rows, scores = self._stored.take(rows)
            self._receive(rows[stored_rows], scores)

    def check_setup(self, row: Row, values: Floats) -> None:
        """Refuse a problem that a second setup changes. `values` are the row's in the search."""
        task = self._task
        is_repeatable = task.evaluator is not None and task.evaluator.noise_free
        if self._has_checked_setup or not (self._runner and is_repeatable):
            return
        self._runner.run(np.array([[STATED, *row]], self._dtype), deadline=math.inf)
        _, scores = self._arrived.pop()
        for name, first, second in zip(
            task.request.metrics, values, scores.values[0], strict=False
        ):
            if not math.isclose(first, second, rel_tol=_SAME_MODEL, abs_tol=1e-12):
                outcome = scores.errors.get(0) or (
                    f"{name} is {format_number(float(second))} in place of "
                    f"{format_number(float(first))}."
                )
                raise InputError(
                    f"uncertain: each draw runs the setup of the problem {task.problem.name!r} "
                    f"again, but even at the stated inputs that gives another model: {outcome} "
                    "Let `setup` make all that the values depend on, from the options and tables."
                )
        self._has_checked_setup = True

    def _receive(self, rows: Batch, scores: Scores) -> None:
        self._arrived.append((rows, scores))
        done, total = self.progress
        self.progress = (done + len(rows), total)

    def _file_arrivals(self) -> None:
        """Append the new scores to each candidate's. Ctrl-C may leave a gap, which ends them."""
        arrived = self._arrived
        self._arrived = []
        if not arrived:
            return
        rows = np.concatenate([rows for rows, _ in arrived])
        scores = Scores.joined([scores for _, scores in arrived])
        places_by_key: dict[bytes, list[int]] = {}
        for place, key in enumerate(self._task.history.keys(rows[:, 1:])):
            places_by_key.setdefault(key, []).append(place)
        for key, places in places_by_key.items():
            earlier = self.of(rows[places[0], 1:])
            is_next = rows[places, 0] == len(earlier.values) + np.arange(len(places))
            self._scores[key] = Scores.joined([earlier, scores.at(np.array(places)[is_next])])
            self.evaluations += int(is_next.sum())

    def _load(self, store: Store, retry_failed: bool) -> Series:
        """The label covers the points themselves, which another version of SciPy may change."""
        laws = [
            (one.name, len(one.coordinates), one.figure and one.figure.law_in_words())
            for one in self.uncertainty.inputs
        ]
        first_points = self.points[:_POINTS_IN_LABEL].astype("<f8").tobytes()
        label = hashlib.sha256(repr(laws).encode() + first_points).hexdigest()
        return store.load_draws(self._task, label, self._dtype, retry_failed)


def _draw_count(task: Task) -> int:
    rarest = min(
        (min(one.confidence, 1 - one.confidence) for one in task.goal.confidence_limits), default=1
    )
    count = task.budget.draws
    if count is None:
        evaluator = task.evaluator
        count = _DEFAULT_COUNT if evaluator and evaluator.noise_free else _DEFAULT_COUNT_WITH_NOISE
        if evaluator:
            # An evaluator's default budget tells how slow it is.
            count = min(count, _power_of_two(max(evaluator.default_budget, _FEWEST_BY_DEFAULT)))
        count = max(count, min(_power_of_two(_MISSES_WANTED / rarest), _MOST_BY_DEFAULT))
    if count * rarest < 1:
        raise InputError(
            f"constraints: {count:,} draws are too few for so extreme a confidence. "
            f"Set budget.draws to {math.ceil(_MISSES_WANTED / rarest):,} or more."
        )
    return count


def _power_of_two(least: float) -> int:
    """So many points of a Sobol sequence lie most evenly."""
    return int(2 ** math.ceil(math.log2(least)))
