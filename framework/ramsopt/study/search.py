"""A search under way, whoever evaluates its candidates."""

import math
import time
from collections.abc import Callable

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
    What they record before the first `next_batch` is free of the budget.
    """

    def __init__(
        self,
        task: Task,
        optimizer: Optimizer,
        observers: Observers,
        known: tuple[Batch, Scores] | None,
    ) -> None:
        self.task = task
        self.observers = observers
        self._known = known
        self._has_begun = False
        self._has_asked = False
        self.use(optimizer)

    def use(self, optimizer: Optimizer) -> None:
        """Call this only before the search has started."""
        self.optimizer = optimizer
        self.loop = Loop(self.task, optimizer)

    def begin(self, record: Callable[[Batch, Scores], None]) -> None:
        """Tell the observers, and pass the known results to `record`. Each is done only once."""
        if not self._has_begun:
            self._has_begun = True
            self.observers.announce_start()
        if self._known:
            batch, scores = self._known
            is_new = self.task.history.find(batch) < 0
            if is_new.any():
                record(batch[is_new], scores.at(is_new.nonzero()[0]))
            self._known = None

    def start_clock(self) -> None:
        self.task.deadline = time.monotonic() + (self.task.budget.seconds or math.inf)

    def next_batch(self) -> Batch:
        """The candidates to evaluate next. Empty once the search is over."""
        history = self.task.history
        self.begin(self.record)
        if not self._has_asked:
            self._has_asked = True
            self.start_clock()
        # However short the time, one evaluation is made, so that there is a result.
        is_out_of_time = len(history) > 0 and time.monotonic() >= self.task.deadline
        batch = history.candidates[:0] if is_out_of_time else self.loop.waiting()
        if not len(batch):
            self.observers.await_result()
        return batch

    def record(self, batch: Batch, scores: Scores) -> None:
        task = self.task
        task.history.add(batch, scores)
        if not self._has_asked:
            task.known += len(batch)
            task.allowance += len(batch)
        self.observers.announce_batch(task, len(batch))
        if len(task.history) - task.known >= FIRST_FAILURES:
            require_a_success(task, passed_over=task.known)
