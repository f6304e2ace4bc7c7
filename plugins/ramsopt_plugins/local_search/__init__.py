"""The optimizer `local-search`."""

import math

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Feedback, Floats, Optimizer, Row, Task

__all__ = ["LocalSearch"]

_WIDEST_LISTED = 64
"""A wider row can have too many neighbours to list, so they are sampled."""
_MOST_SAMPLED = 20_000
_LARGEST_BATCH = 256
_OPENING = 10
_STRONGEST_KICK = 8
_EVALUATIONS_PER_COLUMN = 4
"""How long one weighting of several objectives lasts."""


def _finite(losses: Floats) -> Floats:
    """A failure's infinite losses, as numbers that can be scaled and added."""
    return np.clip(losses, -1e150, 1e150)


class LocalSearch(Optimizer):
    """Takes small moves while they help, and then restarts near the best candidate so far.

    Meeting the constraints comes first. Several objectives get a new random weighting at each
    restart, which begins from the front.
    """

    name = "local-search"
    fits = "any space without real variables"

    class Options(ramsopt.Options):
        batch: int = Field(
            2, ge=1, le=10_000, description="The fewest moves to try at once. Raise it for workers."
        )

    options: Options

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        return "it has real variables" if task.space.size == math.inf else None

    def start(self) -> None:
        self._several = len(self.task.goal.objectives) > 1
        self._front = np.empty(0, np.intp)
        self._exhausted: set[bytes] = set()
        self._began = self._failures = self._tried = 0
        self._stride = self.task.history.candidates[:0]
        self._weights, self._ideal = np.ones(1), np.zeros(1)
        self._row: Row | None = None
        self._listed: Batch | None = None
        self._rank = (math.inf, math.inf)

    def ask(self) -> Batch:
        history = self.task.history
        if not self._began and len(history) < min(_OPENING, self.task.space.size):
            return self.task.sample_unseen(_OPENING - len(history))
        if self._row is None:
            return self._restart()
        spent = len(history) - self._began
        if self._several and spent > _EVALUATIONS_PER_COLUMN * (self.task.space.width + _OPENING):
            return self._restart()
        # Batches grow while nothing helps, which wastes few evaluations and saves many rounds.
        count = max(self.options.batch, min(self._tried // 4, _LARGEST_BATCH))
        moves = self._next_moves(self._row, count)
        if not len(moves):
            self._exhausted.add(self._row.tobytes())
            return self._restart()
        self._tried += count
        moves, self._stride = np.concatenate([self._stride, moves]), self._stride[:0]
        return moves

    def tell(self, feedback: Feedback) -> None:
        if not self._began or not len(feedback.candidates):
            return
        scores = self._scores(feedback.losses)
        best = np.lexsort([scores, feedback.violation])[0]
        rank = (float(feedback.violation[best]), float(scores[best]))
        if self._row is None or rank < self._rank:
            self._move_to(feedback.candidates[best])
            self._rank = rank
        elif rank == self._rank and self._listed is None:
            self._row = feedback.candidates[best]

    def _move_to(self, row: Row) -> None:
        space, rng = self.task.space, self.task.rng
        # Repeating a move at twice the length crosses a long range of integers quickly.
        stride = (3.0 * row - 2.0 * (row if self._row is None else self._row))[None]
        self._stride = stride[space.contains(stride)].astype(space.dtype)
        self._row, self._tried, self._listed = row, 0, None
        if space.width <= _WIDEST_LISTED:
            near = space.neighbours(row)
            # Mutations add other kinds of move, such as reversals and long steps.
            others = space.mutate(np.tile(row, (min(len(near), 4 * space.width) + 1, 1)), rng)
            self._listed = rng.permutation(np.concatenate([near, others]))

    def _next_moves(self, row: Row, count: int) -> Batch:
        if self._listed is not None:
            return self._listed[self._tried : self._tried + count]
        space = self.task.space
        if self._tried > min(space.width**2, _MOST_SAMPLED):
            return row[None][:0]
        return space.mutate(np.tile(row, (count, 1)), self.task.rng)

    def _scores(self, losses: Floats) -> Floats:
        if not self._several:
            return losses[:, 0]
        # Chebyshev's weighting reaches the hollows of a front, which a weighted sum passes over.
        gaps = (_finite(losses) - self._ideal) * self._weights
        return np.asarray(gaps.max(axis=1) + 0.05 * gaps.sum(axis=1))

    def _restart(self) -> Batch:
        task, history = self.task, self.task.history
        idle, self._row = len(history) == self._began, None
        front = self._update_front()
        if self._several:
            losses = _finite(front.losses)
            spans, self._ideal = np.ptp(losses, axis=0), losses.min(axis=0)
            self._weights = task.rng.dirichlet(np.full(len(spans), 0.5)) / np.where(spans, spans, 1)
        ranked = front.candidates[np.argsort(self._scores(front.losses), kind="stable")]
        for row in ranked:
            if row.tobytes() not in self._exhausted:
                self._failures = 0
                return np.asarray(row[None])
        self._failures += 1
        strength = 1 + self._failures % _STRONGEST_KICK
        if idle or strength == 1:
            return task.sample_unseen(1)
        start = ranked[:1]
        for _ in range(strength):
            start = task.space.mutate(start, task.rng)
        return start

    def _update_front(self) -> Feedback:
        """The least infeasible candidates that no other beats; of equals, the newest."""
        task = self.task
        known = np.concatenate([np.arange(self._began, len(task.history))[::-1], self._front])
        self._began, seen = len(task.history), task.feedback(known)
        nearest = np.flatnonzero(seen.violation == seen.violation.min())
        losses = _finite(seen.losses[nearest])
        if self._several:
            import moocore

            self._front = known[nearest[moocore.is_nondominated(losses)]]
        else:
            self._front = known[nearest[[losses.argmin()]]]
        return task.feedback(self._front)
