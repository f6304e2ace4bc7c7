"""Searches the models for the candidates that are most worth evaluating.

A small evolutionary search maximizes the merit of `merit.py`. It starts from the leaders, which are
the evaluated candidates that no other beats. A batch is then chosen greedily from what it has met.
After choosing a candidate c, the search lowers the predicted uncertainty of similar ones, by
conditioning the errors' correlation matrix R on it:

    R <- R - outer(R[c], R[c]) / R[c, c].

This spreads the batch. An optimism is the number of standard deviations by which a prediction is
improved before it is rated.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import moocore
import numpy as np
import scipy.linalg  # noqa: F401 (its BLAS has to be loaded before threads are limited)
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ramsopt import Batch, Feedback, Floats, Surrogate, Task
from ramsopt_plugins.surrogate.capability import HasCorrelation
from ramsopt_plugins.surrogate.merit import Merit
from ramsopt_plugins.surrogate.models import Forecast, Models
from ramsopt_plugins.surrogate.moves import move_lengths, neighbourhood, vary

_USUAL_TRAINING = 400
_MOST_TRAINING = 2000
_MOST_LEADERS = 50
_OPTIMISMS = (0.5, 2.0, 3.0, 5.0)
"""Successive candidates get these in turn."""
_CAUTIOUS_OPTIMISMS = (0.0, 0.0, 0.0, 0.5)
_OPTIMISMS_WITHOUT_CORRELATION = (0.0, 1.0)

# The sizes of the search on the models.
_CHILDREN_OF_LEADERS = 400
_RANDOM_CANDIDATES = 20
_PARENTS_PER_ROUND = 4
_CHILDREN_PER_ROUND = 200
_SEQUENTIAL_ROUNDS = 2
_ONE_SHOT_ROUNDS = 15
_MOST_CLIMBING_ROUNDS = 100
_CARRIED_OVER = 8
"""How many of the best, at each optimism, join the search for the next batch."""
_SHORTLIST = 40
_LEAST_VARIANCE = 1e-6
"""A candidate with less of its variance left tells nothing more about the others."""


class Selector:
    """Fits the models to the history, and picks candidates by them."""

    def __init__(
        self,
        task: Task,
        surrogate: Surrogate,
        training: int,
        canonical: Callable[[Batch], Batch] | None = None,
    ) -> None:
        self._task = task
        self._canonical = canonical
        self.models = Models(task, surrogate)
        self._capacity = int(np.clip(training, _USUAL_TRAINING, _MOST_TRAINING))
        self._carried_over = task.history.candidates[:0]
        self._threads = ThreadpoolController()
        self.chosen: list[tuple[Batch, Floats]] = []
        """Each batch, with the losses that were predicted for it."""

    @contextmanager
    def numerics(self) -> Iterator[None]:
        """Use one thread, or rounding would depend on the cores, and silence NumPy's warnings.

        The warnings are not needed, because `Models.forecast` deals with overflow and NaN.
        """
        with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            yield

    def fit(self) -> bool:
        """Learn a short history whole, and of a long one the latest and the best."""
        task = self._task
        best_first, leader_count = _rank(task.feedback())
        if leader_count > _MOST_LEADERS:
            best_first[:leader_count] = task.rng.permutation(best_first[:leader_count])
        self._leaders = task.history.candidates[best_first[: min(leader_count, _MOST_LEADERS)]]
        is_recent = best_first >= len(best_first) - self._capacity // 4
        by_priority = np.concatenate([best_first[is_recent], best_first[~is_recent]])
        return self.models.fit(np.sort(by_priority[: self._capacity]))

    def promising(self, count: int, is_cautious: bool = False) -> Batch:
        """A batch that ranges from likely small gains to unlikely large ones."""
        # Turns are counted over the whole run, so that even batches of one get every optimism.
        turns = len(self._task.history) + np.arange(count)
        merit = self._merit()
        levels: Sequence[float]
        if isinstance(self.models.surrogate, HasCorrelation):
            rows = self._leaders[:0]
            levels = _CAUTIOUS_OPTIMISMS if is_cautious else _OPTIMISMS
        else:
            # A rigid model can be wrong about the peak for good, so three turns in four stay close.
            shortest_count = int((turns % 4 == 1).sum())
            other_count = int((turns % 4 > 1).sum())
            rows = self._near_leaders(merit, shortest_count, other_count)
            levels = _OPTIMISMS_WITHOUT_CORRELATION
            turns = turns[len(rows) :] // 4
        optimisms = sorted(levels[turn % len(levels)] for turn in turns.tolist())
        if optimisms:
            proposed = self.models.proposals(_SHORTLIST + count)
            parent_counts = [_PARENTS_PER_ROUND] * _SEQUENTIAL_ROUNDS
            pool = self._search(merit, optimisms, proposed, parent_counts, excluded=rows)
            self._carried_over = _shortlist(pool, merit, optimisms, _CARRIED_OVER).rows
            rows = np.concatenate([rows, self._choose(pool, merit, optimisms)])
        self._record(rows)
        return rows

    def _near_leaders(self, merit: Merit, shortest_count: int, other_count: int) -> Batch:
        """The best-rated unseen neighbours of the leaders, some of them by the shortest moves."""
        task = self._task
        rows = self._leaders[:0]
        neighbours = task.history.unseen(neighbourhood(task.space, self._leaders, task.rng))
        if not len(neighbours):
            return rows
        if shortest_count:
            lengths = move_lengths(task.space, self._leaders[0], neighbours)
            nearest = self.models.forecast(neighbours[lengths == lengths.min()])
            rows = self._choose(nearest, merit, [0] * shortest_count)
            # `unseen` drops repeats, and so takes the chosen rows out of the neighbours.
            neighbours = task.history.unseen(np.concatenate([rows, neighbours]))[len(rows) :]
        if other_count and len(neighbours):
            others = self._choose(self.models.forecast(neighbours), merit, [0] * other_count)
            rows = np.concatenate([rows, others])
        return rows

    def best(self, count: int) -> Batch:
        """The unseen candidates with the best predictions, best first."""
        rows = self.models.proposals(count)
        # A model's own list is the answer only where no limit or other objective has a say.
        has_one_model = len(self._task.goal.objectives) == 1 and list(self.models.fitted) == [0]
        if not (has_one_model and len(rows)):
            merit = self._merit()
            # Climb to the model's peak from a few parents, and then spread around it from many.
            climbing_rounds = min(_ONE_SHOT_ROUNDS + self._task.space.width, _MOST_CLIMBING_ROUNDS)
            parent_counts = [_PARENTS_PER_ROUND] * climbing_rounds + [count] * _ONE_SHOT_ROUNDS
            no_optimism = [0] * count
            pool = self._search(merit, no_optimism, rows, parent_counts)
            rows = self._choose(pool, merit, no_optimism)
        self._record(rows)
        return rows

    def _merit(self) -> Merit:
        feedback = self._task.feedback()
        objectives = feedback.losses.shape[1]
        feasible_losses = feedback.losses[feedback.violation == 0]
        return Merit(feasible_losses / self.models.units[:objectives], self._task.rng)

    def _record(self, rows: Batch) -> None:
        objectives = len(self._task.goal.objectives)
        losses = (self.models.forecast(rows).mean * self.models.units)[:, :objectives]
        self.chosen.append((rows, losses))

    def _search(
        self,
        merit: Merit,
        optimisms: Sequence[float],
        proposed: Batch,
        parent_counts: Sequence[int],
        excluded: Batch | None = None,
    ) -> Forecast:
        """Unseen candidates, bred from the leaders and then, round by round, from the best."""
        task = self._task
        history = task.history
        visited = set() if excluded is None else set(history.keys(excluded))

        def forecast_new(rows: Batch) -> Forecast:
            rows = history.unseen(self._canonical(rows) if self._canonical else rows)
            keys = history.keys(rows)
            is_new = np.array([key not in visited for key in keys], bool)
            visited.update(keys)
            return self.models.forecast(rows[is_new])

        random_rows = task.sample_unseen(max(_RANDOM_CANDIDATES, len(optimisms)))
        children = vary(task.space, self._leaders, _CHILDREN_OF_LEADERS, task.rng)
        pool = forecast_new(np.concatenate([children, self._carried_over, proposed, random_rows]))
        if not len(pool.rows):
            # Any candidates that are left are the same as evaluated ones.
            return self.models.forecast(random_rows) if self._canonical else pool
        for parent_count in parent_counts:
            parents = _shortlist(pool, merit, optimisms, parent_count).rows
            children = vary(task.space, parents, _CHILDREN_PER_ROUND, task.rng)
            pool = pool.extended(forecast_new(children))
        return pool

    def _choose(self, pool: Forecast, merit: Merit, optimisms: Sequence[float]) -> Batch:
        """One candidate for each optimism, each rated as if the earlier ones were evaluated."""
        pool = _shortlist(pool, merit, optimisms, max(_SHORTLIST, len(optimisms)))
        correlations = self.models.correlations(pool.rows) if any(optimisms) else {}
        conditioned = Forecast(pool.rows, pool.mean, pool.stdev.copy())
        chosen: list[int] = []
        for optimism in optimisms[: len(pool.rows)]:
            merits = merit(conditioned, optimism)
            merits[chosen] = -np.inf
            best = int(merits.argmax())
            chosen.append(best)
            merit.assume_found(conditioned.take(np.array([best])), optimism)
            for column, residual in correlations.items():
                if residual[best, best] > _LEAST_VARIANCE:
                    residual -= np.outer(residual[best], residual[best] / residual[best, best])
                    share_left = np.sqrt(np.maximum(residual.diagonal(), 0))
                    conditioned.stdev[:, column] = pool.stdev[:, column] * share_left
        return pool.rows[chosen]


def _rank(feedback: Feedback) -> tuple[NDArray[np.intp], int]:
    """Positions from best to worst, the later of equals first, and how many share the lead."""
    violation = feedback.violation
    # Ranks sort as the losses do, and stay finite where a loss is infinite.
    ranks = np.column_stack([np.unique(loss, return_inverse=True)[1] for loss in feedback.losses.T])
    fronts = ranks[:, 0].copy()
    is_feasible = violation == 0
    if ranks.shape[1] > 1 and is_feasible.any():
        fronts[is_feasible] = moocore.pareto_rank(ranks[is_feasible].astype(float))
    best_first = np.lexsort([-np.arange(len(fronts)), fronts, violation])
    best = best_first[0]
    is_leader = (fronts == fronts[best]) & (violation == violation[best])
    return best_first, int(is_leader.sum())


def _shortlist(pool: Forecast, merit: Merit, optimisms: Sequence[float], count: int) -> Forecast:
    """The best `count` at each level of optimism."""
    best = [np.argsort(-merit(pool, level), kind="stable")[:count] for level in set(optimisms)]
    return pool.take(np.unique(np.concatenate(best)))
