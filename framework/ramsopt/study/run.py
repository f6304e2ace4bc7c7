"""A search whose candidates the study's evaluator evaluates."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ramsopt.core.history import Scores
from ramsopt.execution.job import Job
from ramsopt.execution.runner import Backend, Runner
from ramsopt.execution.settings import Execution
from ramsopt.spaces import Batch
from ramsopt.store import replica
from ramsopt.store.database import Store
from ramsopt.store.folder import open_store
from ramsopt.store.network_drive import network_drive_warning
from ramsopt.store.series import Series
from ramsopt.study.conclusion import baseline_positions
from ramsopt.study.progress import draws_bar, progress_bar
from ramsopt.study.search import FIRST_FAILURES, Search
from ramsopt.study.uncertainty.draws import Draws
from ramsopt.study.uncertainty.racing import Race

_CANDIDATES_IN_A_RACE = 256
_DRAWS_SPENT = (
    "The search stopped early, as many candidates were too near a limit with a confidence to be "
    "judged by few draws. To search longer, set budget.evaluations."
)


class Run:
    """Drives a search to its end, with the store, the workers and the progress bar around it."""

    def __init__(self, search: Search, draws: Draws | None) -> None:
        self.is_interrupted = False
        self._search = search
        self._draws = draws
        self._race = None
        if draws and search.task.goal.confidence_limits:
            self._race = Race(search.task, draws)

    def complete(
        self,
        job: Job,
        execution: Execution,
        *,
        executor: Any,
        store: str | Path | Store | None,
        origin: replica.Origin | None,
        inputs: dict[Path, str],
        progress: bool,
        use_former_default: Callable[[], None],
        after_the_search: Callable[[], None],
    ) -> None:
        """With draws, `after_the_search` is called while more of them can be evaluated."""
        search = self._search
        task = search.task
        draws = self._draws
        # Any exception, Ctrl-C included, leaves this set.
        self.is_interrupted = True
        search.observers.await_result()
        with ExitStack() as stack:
            if isinstance(store, str | Path):
                store = stack.enter_context(open_store(Path(store), task))
                if warning := network_drive_warning(store.path.parent):
                    warnings.warn(warning, stacklevel=1)
            series = None
            if store:
                if store.has_former_defaults():
                    use_former_default()
                series = store.load(task, execution.retry_failed)
                stack.enter_context(replica.snapshot_inputs(store, task, origin, inputs))
            with ExitStack() as searching:
                backend = searching.enter_context(execution.backend(job, executor))
                searching.enter_context(progress_bar(task, search.optimizer.name, progress))
                job.prepare()
                backend.watch.begin(store)
                if draws:
                    drawing = draws.evaluating(execution, executor, store, backend.watch)
                    stack.enter_context(drawing)
                self._search_to_the_end(backend, series)
            if draws:
                stack.enter_context(draws_bar(lambda: draws.progress, progress))
                if self._race:
                    self._race.settle(list(baseline_positions(task).values()))
                after_the_search()
        self.is_interrupted = False

    def _search_to_the_end(self, backend: Backend, series: Series | None) -> None:
        search = self._search
        task = search.task
        arrived: list[tuple[Batch, Scores]] = []

        def hold_back(batch: Batch, scores: Scores) -> None:
            arrived.append((batch, scores))

        record = hold_back if self._race else search.record
        runner = Runner(backend, task.request.metrics, series, record)
        while len(batch := search.next_batch()):
            if self._race and self._race.is_spent:
                search.loop.notes.append(_DRAWS_SPENT)
                return
            if self._race:
                # A few at first, so that a broken model is stopped early.
                batch = batch[: _CANDIDATES_IN_A_RACE if len(task.history) else FIRST_FAILURES]
            runner.run(batch, task.deadline)
            if self._race and arrived:
                batch = np.concatenate([rows for rows, _ in arrived])
                scores = Scores.joined([scores for _, scores in arrived])
                arrived.clear()
                search.record(batch, self._race.completed(batch, scores))
            if runner.replaying:
                # Stored values cost no time: the budget's seconds are for new ones.
                search.start_clock()
