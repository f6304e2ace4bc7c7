"""A search under way, whoever evaluates its candidates."""

import math
import time

from ramsopt.core.history import Scores
from ramsopt.core.optimizer import Optimizer
from ramsopt.core.task import Task
from ramsopt.execution.failures import require_a_success
from ramsopt.spaces import Batch
from ramsopt.study.loop import Loop
from ramsopt.study.observers import Observers

FIRST_FAILURES = 20
"""A run ends when this many candidates have failed and none has succeeded."""


class Search:
    """Adds the clock, the observers and the watch on failures to the optimizer's `Loop`.

    `Run` and `AskAndTell` drive it in the same way: take `next_batch`, evaluate it, and `record`.
    """

    def __init__(self, task: Task, optimizer: Optimizer, observers: Observers) -> None:
        self.task = task
        self.observers = observers
        self._has_begun = False
        self.use(optimizer)

    def use(self, optimizer: Optimizer) -> None:
        """Call this only before the search has started."""
        self.optimizer = optimizer
        self.loop = Loop(self.task, optimizer)

    def start_clock(self) -> None:
        self.task.deadline = time.monotonic() + (self.task.budget.seconds or math.inf)

    def next_batch(self) -> Batch:
        """The candidates to evaluate next. Empty once the search is over."""
        history = self.task.history
        if not self._has_begun:
            self._has_begun = True
            self.observers.announce_start()
            self.start_clock()
        # However short the time, one evaluation is made, so that there is a result.
        is_out_of_time = len(history) > 0 and time.monotonic() >= self.task.deadline
        batch = history.candidates[:0] if is_out_of_time else self.loop.waiting()
        if not len(batch):
            self.observers.await_result()
        return batch

    def record(self, batch: Batch, scores: Scores) -> None:
        self.task.history.add(batch, scores)
        self.observers.announce_batch(self.task, len(batch))
        if len(self.task.history) >= FIRST_FAILURES:
            require_a_success(self.task)
