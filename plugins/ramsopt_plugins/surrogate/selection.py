"""Searches the models for the candidates that are most worth evaluating."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import scipy.linalg  # noqa: F401 (its BLAS has to be loaded before threads are limited)
from threadpoolctl import ThreadpoolController

from ramsopt import Batch, Floats, Surrogate, Task
from ramsopt_plugins.surrogate.capabilities import HasCorrelation
from ramsopt_plugins.surrogate.merit import Merit, standing
from ramsopt_plugins.surrogate.models import Forecast, Models
from ramsopt_plugins.surrogate.moves import move_lengths, neighbourhood, vary

_USUAL_TRAINING, _MOST_TRAINING = 400, 2000
_OPTIMISMS = (0.5, 2.0, 3.0, 5.0)
"""Standard deviations of benefit of the doubt, which successive candidates get in turn."""
_PLAIN_OPTIMISMS = (0.0, 1.0)
"""For a surrogate that cannot say which doubts an evaluation would settle."""
_FIRST_CHILDREN, _CHILDREN, _STRANGERS = 400, 200, 20
_ROUNDS, _ROUNDS_TO_SETTLE, _MOST_ROUNDS = 2, 15, 100
_PARENTS, _CARRIED, _SHORTLIST = 4, 8, 40
_MOST_LEADERS = 50


class Selector:
    """Fits the models to the history, and picks candidates by them."""

    def __init__(self, task: Task, surrogate: Surrogate, training: int) -> None:
        self._task, self.models = task, Models(task, surrogate)
        self._capacity = int(np.clip(training, _USUAL_TRAINING, _MOST_TRAINING))
        self._carried = task.history.candidates[:0]
        self._threads = ThreadpoolController()
        self.chosen: list[tuple[Batch, Floats]] = []
        """Each batch, with the losses that were predicted for it."""

    @contextmanager
    def numerics(self) -> Iterator[None]:
        """One thread, or rounding would depend on the cores. Forecasts are checked for overflow."""
        with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            yield

    def fit(self) -> bool:
        """Learn a short history whole, and of a long one the latest and the best."""
        order, leading = standing(self._task.feedback())
        if leading > _MOST_LEADERS:
            order[:leading] = self._task.rng.permutation(order[:leading])
        self._leaders = self._task.history.candidates[order[: min(leading, _MOST_LEADERS)]]
        latest = order >= len(order) - self._capacity // 4
        kept = np.concatenate([order[latest], order[~latest]])[: self._capacity]
        return self.models.fit(np.sort(kept))

    def promising(self, count: int) -> Batch:
        """A batch that ranges from the likely gain to the long shot."""
        turns = len(self._task.history) + np.arange(count)
        merit, rows = self._merit(), self._leaders[:0]
        levels: Sequence[float] = _OPTIMISMS
        if not isinstance(self.models.surrogate, HasCorrelation):
            # A rigid model can be wrong about the peak for good, so three turns in four stay close.
            rows = self._nearby(merit, int((turns % 4 == 1).sum()), int((turns % 4 > 1).sum()))
            levels, turns = _PLAIN_OPTIMISMS, turns[len(rows) :] // 4
        if optimisms := sorted(levels[turn % len(levels)] for turn in turns.tolist()):
            proposed = self.models.proposals(_SHORTLIST + count)
            pool = self._search(merit, optimisms, proposed, [_PARENTS] * _ROUNDS, taken=rows)
            self._carried = _shortlist(pool, merit, optimisms, _CARRIED).rows
            rows = np.concatenate([rows, self._choose(pool, merit, optimisms)])
        return self._record(rows)

    def _nearby(self, merit: Merit, shortest: int, others: int) -> Batch:
        """The best-rated unseen neighbours of the leaders, the first among the shortest moves."""
        task, rows = self._task, self._leaders[:0]
        around = task.history.unseen(neighbourhood(task.space, self._leaders, task.rng))
        if not len(around):
            return rows
        if shortest:
            lengths = move_lengths(task.space, self._leaders[0], around)
            short = self.models.forecast(around[lengths == lengths.min()])
            rows = self._choose(short, merit, [0] * shortest)
            around = task.history.unseen(np.concatenate([rows, around]))[len(rows) :]
        if others and len(around):
            rows = np.concatenate(
                [rows, self._choose(self.models.forecast(around), merit, [0] * others)]
            )
        return rows

    def best(self, count: int) -> Batch:
        """The unseen candidates with the best predictions, best first."""
        rows = self.models.proposals(count)
        alone = len(self._task.goal.objectives) == 1 and list(self.models.fitted) == [0]
        if not (alone and len(rows)):
            merit = self._merit()
            # Climb to the model's peak, and then spread around it.
            climb = [_PARENTS] * min(_ROUNDS_TO_SETTLE + self._task.space.width, _MOST_ROUNDS)
            pool = self._search(merit, [0] * count, rows, climb + [count] * _ROUNDS_TO_SETTLE)
            rows = self._choose(pool, merit, [0] * count)
        return self._record(rows)

    def _merit(self) -> Merit:
        seen = self._task.feedback()
        losses = seen.losses[seen.violation == 0] / self.models.units[: seen.losses.shape[1]]
        return Merit(losses, self._task.rng)

    def _record(self, rows: Batch) -> Batch:
        count = len(self._task.goal.objectives)
        losses = (self.models.forecast(rows).mean * self.models.units)[:, :count]
        self.chosen.append((rows, losses))
        return rows

    def _search(
        self,
        merit: Merit,
        optimisms: Sequence[float],
        proposed: Batch,
        parents: Sequence[int],
        taken: Batch | None = None,
    ) -> Forecast:
        """Unseen candidates, bred from the leaders and then, round by round, from the best."""
        task, history = self._task, self._task.history
        met = set() if taken is None else set(history.keys(taken))

        def forecast(rows: Batch) -> Forecast:
            keys = history.keys(rows := history.unseen(rows))
            new = np.array([key not in met for key in keys], bool)
            met.update(keys)
            return self.models.forecast(rows[new])

        strangers = task.sample_unseen(max(_STRANGERS, len(optimisms)))
        first = vary(task.space, self._leaders, _FIRST_CHILDREN, task.rng)
        pool = forecast(np.concatenate([first, self._carried, proposed, strangers]))
        for count in parents if len(pool.rows) else ():
            best = _shortlist(pool, merit, optimisms, count).rows
            pool += forecast(vary(task.space, best, _CHILDREN, task.rng))
        return pool

    def _choose(self, pool: Forecast, merit: Merit, optimisms: Sequence[float]) -> Batch:
        """One candidate per level of optimism. Each takes away the doubt that it will settle."""
        pool = _shortlist(pool, merit, optimisms, max(_SHORTLIST, len(optimisms)))
        correlations = self.models.correlations(pool.rows) if any(optimisms) else {}
        now = Forecast(pool.rows, pool.mean, pool.stdev.copy())
        chosen: list[int] = []
        for optimism in optimisms[: len(pool.rows)]:
            merits = merit(now, optimism)
            merits[chosen] = -np.inf
            chosen.append(best := int(merits.argmax()))
            merit.expect(now[np.array([best])], optimism)
            for column, left in correlations.items():
                if left[best, best] > 1e-6:
                    left -= np.outer(left[best], left[best] / left[best, best])
                    share = np.sqrt(np.maximum(left.diagonal(), 0))
                    now.stdev[:, column] = pool.stdev[:, column] * share
        return pool.rows[chosen]


def _shortlist(pool: Forecast, merit: Merit, optimisms: Sequence[float], count: int) -> Forecast:
    """The best `count` at each level of optimism."""
    best = [np.argsort(-merit(pool, each), kind="stable")[:count] for each in set(optimisms)]
    return pool[np.unique(np.concatenate(best))]
