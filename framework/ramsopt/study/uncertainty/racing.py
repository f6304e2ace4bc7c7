"""Estimates the metrics of the limits with a `confidence`, with draws spent where they decide.

The method is racing. Each candidate gets a few draws. Their number is then
doubled for as long as the candidate is *open*, which it ceases to be when

- it fails, or misses a plain limit, at the stated inputs;
- a candidate that surely meets every limit dominates it;
- a binomial test shows that it misses a limit, or that it meets them all; or
- it has all of the draws.

So the front is the one that all draws for every candidate would give, but for a rare wrong test.
"""

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.goal import Goal
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.front import is_nondominated
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.execution.settings import Execution
from ramsopt.execution.watch import Watch
from ramsopt.spaces import Batch, Floats, Row
from ramsopt.study.confirmation.standing import Standing
from ramsopt.study.uncertainty.draws import Draws
from ramsopt.study.uncertainty.estimates import Estimate, added_metric

_FIRST_DRAWS = 4
_DRAWS_TO_BE_SHOWN = 256
_MISSES_SHOWN = 5
_WRONG_TEST = 1e-3
"""The chance of one test's being wrong, for a candidate that is exactly at its confidence."""
_LEADERS = 4
"""An open candidate waits while so many other open ones dominate it."""
_ROUNDS_PER_DOUBLING = 4
"""Where one leader after another misses, more are taken at once, as they share each setup."""
_FULL_CANDIDATES = 200
_DRAWS_PER_EVALUATION = 32
"""A search with no budget ends once it has used this many for each evaluation that it was allowed,
and as many as would give all draws to `_FULL_CANDIDATES`."""


class Race:
    """Serves one search. It remembers the best candidates that surely meet every limit."""

    def __init__(self, task: Task, draws: Draws) -> None:
        self._task = task
        self._draws = draws
        self._goal = task.goal
        self._first_added = len(task.request.metrics)
        self._sure_losses: Floats = np.empty((0, len(task.goal.objectives)))

    @property
    def is_spent(self) -> bool:
        """Near a limit in a continuous space, ever more candidates would each need all draws."""
        task = self._task
        if task.budget.evaluations or task.budget.seconds or task.allowance >= task.space.size:
            return False
        affordable = max(
            _FULL_CANDIDATES * self._draws.count, _DRAWS_PER_EVALUATION * task.allowance
        )
        return self._draws.evaluations >= affordable

    def completed(self, batch: Batch, scores: Scores, checks_setup: bool = True) -> Scores:
        """The scores at the stated inputs, with a further column for each added metric."""
        goal = self._goal
        blanks = np.full((len(batch), len(goal.confidence_limits)), np.nan)
        values = np.hstack([scores.values, blanks])
        stderr = np.hstack([scores.stderr, blanks])
        drawn = np.flatnonzero(~np.isnan(scores.values[:, 0]))
        if len(drawn) and checks_setup:
            self._draws.check_setup(batch[drawn[0]], scores.values[drawn[0]])
        losses = goal.losses(values)
        is_open = goal.at_stated_inputs(()).violation(scores.values) == 0
        counts = [_FIRST_DRAWS] * len(drawn)
        rounds = 0
        while len(drawn):
            self._draws.extend(batch[drawn], counts)
            for row in drawn.tolist():
                self._estimate(batch[row], values[row], stderr[row])
                if is_open[row] and self._is_decided(batch[row]):
                    is_open[row] = False
                    self._keep_if_sure(values[row], stderr[row])
            is_open &= ~_dominates(self._sure_losses, losses).any(axis=0)
            contenders = np.flatnonzero(is_open)
            ahead = _dominates(losses[contenders], losses[contenders]).sum(axis=0)
            rounds += 1
            drawn = contenders[ahead < _LEADERS * 2 ** (rounds // _ROUNDS_PER_DOUBLING)]
            counts = [self._next_count(row) for row in batch[drawn]]
        return Scores(values, stderr, scores.errors, scores.causes)

    def settle(self, baselines: list[int]) -> None:
        """After the search, give all draws to the winner, and enough to whatever else is shown."""
        history = self._task.history
        self._revise(baselines, [_DRAWS_TO_BE_SHOWN] * len(baselines))
        while True:
            standing = Standing.of(self._task)
            winner = standing.winner()
            rows = history.candidates
            undecided = [one for one in standing.front.tolist() if not self._is_decided(rows[one])]
            if undecided:
                self._revise(undecided, [self._next_count(rows[one]) for one in undecided])
                continue
            shown = self._nearest_misses() if winner is None else [winner]
            count = self._draws.count
            if winner is None:
                count = min(count, _DRAWS_TO_BE_SHOWN)
            lacking = [one for one in shown if self._count(rows[one]) < count]
            if not lacking:
                return
            self._revise(lacking, [count] * len(lacking))

    def _nearest_misses(self) -> list[int]:
        violation = self._goal.violation(self._task.history.values)
        nearest = np.argsort(violation, kind="stable")[:_MISSES_SHOWN]
        return list(nearest[np.isfinite(violation[nearest])].tolist())

    def _estimate(self, row: Row, values: Floats, stderr: Floats) -> None:
        """Write a candidate's added metrics, by the draws that it has, into its row of scores."""
        estimates = _estimates(self._goal, self._draws.of(row).values)
        values[self._first_added :] = [estimate.value for estimate in estimates]
        stderr[self._first_added :] = [estimate.stderr for estimate in estimates]

    def _revise(self, positions: list[int], counts: list[int]) -> None:
        history = self._task.history
        self._draws.extend(history.candidates[positions], counts)
        for position in positions:
            row = history.candidates[position]
            self._estimate(row, history.values[position], history.stderr[position])

    def _count(self, row: Row) -> int:
        return len(self._draws.of(row).values)

    def _next_count(self, row: Row) -> int:
        # A reopened study has candidates whose draws are still in the store.
        return max(2 * self._count(row), _FIRST_DRAWS)

    def _is_decided(self, row: Row) -> bool:
        from scipy.special import bdtr, bdtrc

        drawn = self._draws.of(row).values
        count = len(drawn)
        meets_all = True
        for limit in self._goal.confidence_limits:
            hits = int((limit.room(drawn[:, self._goal.names.index(limit.metric)]) >= 0).sum())
            if bdtr(hits, count, limit.confidence) < _WRONG_TEST:
                return True
            meets_all &= bool(bdtrc(hits - 1, count, limit.confidence) < _WRONG_TEST)
        return meets_all or count >= self._draws.count

    def _keep_if_sure(self, values: Floats, stderr: Floats) -> None:
        """One that is too close to call shuts no other out, so that the result has a fallback."""
        goal = self._goal
        errors = np.nan_to_num(stderr, posinf=np.inf)
        for limit in goal.limits:
            column = goal.names.index(limit.metric)
            if limit.excess(values[column]) + STANDARD_ERRORS * errors[column] > 0:
                return
        losses = np.vstack([self._sure_losses, goal.losses(values[None])])
        self._sure_losses = losses[is_nondominated(losses)]


def added_metrics_of(task: Task, draws: Draws, execution: Execution, row: Row) -> Scores:
    """For one candidate apart from any run, from all draws."""
    assert task.evaluator, "only a study with an evaluator evaluates"
    watch = Watch(task.evaluator)
    watch.begin(store=None)
    with draws.evaluating(execution, executor=None, store=None, watch=watch):
        draws.extend(row[None], draws.count)
    estimates = np.array([_estimates(task.goal, draws.of(row).values)])
    return Scores(estimates[:, :, 0], estimates[:, :, 1], {})


def _estimates(goal: Goal, drawn: Floats) -> list[Estimate]:
    """Of each added metric. `drawn` has the shape (draws, the problem's metrics)."""
    return [
        added_metric(limit, drawn[:, goal.names.index(limit.metric)])
        for limit in goal.confidence_limits
    ]


def _dominates(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Whether each row of `first` dominates each row of `second`, in the shape (first, second)."""
    is_nowhere_worse = (first[:, None] <= second).all(axis=2)
    return np.asarray(is_nowhere_worse & (first[:, None] < second).any(axis=2))
