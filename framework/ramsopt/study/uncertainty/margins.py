"""Lets an optimizer that knows only the stated inputs search under limits with a `confidence`.

The method is that of safety margins, as in sequential optimization and reliability assessment
(SORA). The optimizer solves the study with each such limit as a plain one, tightened by a margin.
The draws show by how much its answer misses or exceeds the confidence, which gives the next margin.
Once one margin was too small and another large enough, the next lies between them.

This can overlook a candidate that is worse at the stated inputs but varies less. So it proves
nothing, and a general search goes on from its candidates if the study left the choice open.
"""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from ramsopt.core.history import History
from ramsopt.core.optimizer import Feedback, Optimizer
from ramsopt.core.problem import Explanation
from ramsopt.core.surrogate import Surrogate
from ramsopt.core.task import Task
from ramsopt.spaces import Batch
from ramsopt.study.confirmation.standing import Standing
from ramsopt.study.loop import Loop

_MOST_ROUNDS = 8


@dataclass
class _Margin:
    size: float = 0.0
    too_small: float = -math.inf
    large_enough: float = math.inf

    def update(self, stated_room: float, confident_room: float) -> None:
        """The rooms are those of the answer within the limit: as stated, and with confidence."""
        if confident_room < 0:
            self.too_small = max(self.size, stated_room)
        else:
            self.large_enough = self.size
        self._move_to(stated_room - confident_room)

    def back_off(self) -> None:
        """No candidate keeps this margin."""
        self.large_enough = self.size
        self._move_to(math.nan)

    def _move_to(self, guess: float) -> None:
        middle = (self.too_small + self.large_enough) / 2
        if self.too_small < guess < self.large_enough:
            self.size = guess
        elif self.too_small < middle < self.large_enough:
            self.size = middle


class SafetyMargins(Optimizer):
    """Runs `inner` under one margin after another, and then `finisher`, if there is one."""

    def __init__(self, inner: Optimizer, finisher: Optimizer | None) -> None:
        # The result names the optimizer that the user knows.
        vars(self)["name"] = inner.name
        vars(self)["uses_surrogate"] = any(one and one.uses_surrogate for one in (inner, finisher))
        self.options = inner.options
        self.notes = inner.notes
        self._inner = inner
        self._finisher = finisher

    def former_default(self, task: Task) -> Optimizer:
        if self._finisher:
            self._finisher = self._finisher.former_default(task)
        return self

    def default_surrogate(self, task: Task) -> Surrogate | None:
        if self._inner.uses_surrogate or self._finisher is None:
            return self._inner.default_surrogate(task.at_stated_inputs())
        return self._finisher.default_surrogate(task)

    def default_budget(self, task: Task) -> int:
        if self._finisher:
            return self._finisher.default_budget(task)
        return self._inner.default_budget(task.at_stated_inputs())

    def start(self) -> None:
        self._margins = [_Margin() for _ in self.task.goal.confidence_limits]
        self._rounds = 0
        self._is_finishing = False
        self._start_round()

    def ask(self) -> Batch:
        history = self.task.history
        while not self._is_finishing:
            self._round.deadline = self.task.deadline
            batch = self._loop.waiting()
            is_known = history.find(batch) >= 0
            if is_known.any():
                self._pass_on(batch[is_known])
            elif len(batch):
                return batch
            else:
                self._end_round()
        return self._finisher.ask() if self._finisher else history.candidates[:0]

    def tell(self, feedback: Feedback) -> None:
        # Until then, `ask` finds the outcomes in the history.
        if self._is_finishing and self._finisher:
            self._finisher.tell(feedback)

    def explain(self) -> Explanation:
        summary = (
            f"It knows only the stated inputs, so it searched {self._rounds} times, each with "
            "another safety margin on the limits that have a confidence."
        )
        if self._is_finishing and self._finisher:
            summary += f" Then {self._finisher.name} went on from its candidates."
        return Explanation(summary)

    def _start_round(self) -> None:
        task = self.task
        shares = _MOST_ROUNDS - self._rounds + (self._finisher is not None)
        self._round = replace(
            task,
            goal=task.goal.at_stated_inputs([margin.size for margin in self._margins]),
            history=History(task.space, len(task.request.metrics)),
            allowance=max(task.remaining // shares, 1) + len(task.problem.baselines()),
        )
        self._loop = Loop(self._round, copy.copy(self._inner))
        self._rounds += 1

    def _pass_on(self, batch: Batch) -> None:
        history = self.task.history
        scores = history.scores(history.find(batch).tolist())
        self._round.history.add(batch, scores.first_columns(len(self.task.request.metrics)))

    def _end_round(self) -> None:
        task = self.task
        goal = task.goal
        front = self._round.history.candidates[Standing.of(self._round).front]
        values = dict(zip(goal.names, task.history.values[task.history.find(front)].T, strict=True))
        sizes = [margin.size for margin in self._margins]
        for margin, limit in zip(self._margins, goal.confidence_limits, strict=True):
            if not len(front):
                margin.back_off()
                continue
            rooms = limit.room(values[limit.metric])
            nearest = int(np.argmin(rooms))
            margin.update(float(rooms[nearest]), -limit.limit.excess(values[limit.name][nearest]))
        has_moved = sizes != [margin.size for margin in self._margins]
        if has_moved and self._rounds < _MOST_ROUNDS:
            self._start_round()
            return
        if self._finisher:
            self._finisher.task = task
            self._finisher.start()
        self._is_finishing = True
