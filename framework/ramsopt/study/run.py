"""A search whose candidates the study's evaluator evaluates."""

import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ramsopt.core.history import Scores
from ramsopt.execution.job import Job
from ramsopt.execution.runner import Backend, Runner
from ramsopt.execution.seeded import SeededEvaluator
from ramsopt.execution.settings import Execution
from ramsopt.spaces import Batch
from ramsopt.store import replica
from ramsopt.store.database import Store
from ramsopt.store.folder import open_store
from ramsopt.store.network_drive import network_drive_warning
from ramsopt.store.series import Series
from ramsopt.study.conclusion import baseline_positions
from ramsopt.study.progress import counting_bar, progress_bar
from ramsopt.study.replications.calls import Calls
from ramsopt.study.replications.ladder import ladder, rung_count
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

    def __init__(self, search: Search, draws: Draws | None, calls: Calls | None) -> None:
        self.is_interrupted = False
        self._search = search
        self._draws = draws
        self._calls = calls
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
        """With draws or calls, `after_the_search` is called while more of them can be evaluated."""
        search = self._search
        task = search.task
        draws = self._draws
        calls = self._calls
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
                load = store.load_calls if calls else store.load
                series = load(task, execution.retry_failed)
                stack.enter_context(replica.snapshot_inputs(store, task, origin, inputs))
            with ExitStack() as searching:
                if calls:
                    # Its workers are needed after the search too.
                    job = replace(job, evaluator=SeededEvaluator(job.evaluator))
                    backend = stack.enter_context(execution.backend(job, executor))
                    stack.enter_context(calls.evaluating(backend, series))
                else:
                    backend = searching.enter_context(execution.backend(job, executor))
                searching.enter_context(progress_bar(task, search.optimizer.name, progress))
                job.prepare()
                backend.watch.begin(store)
                if draws:
                    drawing = draws.evaluating(execution, executor, store, backend.watch)
                    stack.enter_context(drawing)
                self._search_to_the_end(backend, series)
            if draws:
                bar = counting_bar("uncertain inputs", lambda: draws.progress, progress)
                stack.enter_context(bar)
            elif calls:
                stack.enter_context(counting_bar("replications", calls.progress, progress))
            if self._race:
                self._race.settle(list(baseline_positions(task).values()))
            if draws or calls:
                after_the_search()
        self.is_interrupted = False

    def _search_to_the_end(self, backend: Backend, series: Series | None) -> None:
        search = self._search
        task = search.task
        race = self._race
        calls = self._calls
        arrived: list[tuple[Batch, Scores]] = []

        def hold_back(batch: Batch, scores: Scores) -> None:
            arrived.append((batch, scores))

        def record_known(batch: Batch, scores: Scores) -> None:
            # Their figures may be rounded, so they cannot show whether a second setup differs.
            search.record(batch, race.completed(batch, scores, False) if race else scores)

        record = hold_back if race else search.record
        runner = Runner(backend, task.request.metrics, series, record)

        def evaluate(batch: Batch, deadline: float) -> None:
            if calls:
                calls.search(batch, deadline, record)
            else:
                runner.run(batch, deadline)
            if race and arrived:
                batch = np.concatenate([rows for rows, _ in arrived])
                scores = Scores.joined([scores for _, scores in arrived])
                arrived.clear()
                search.record(batch, race.completed(batch, scores))

        search.begin(record_known)
        if series and len(series.carried):
            evaluate(task.history.unseen(calls.carried() if calls else series.carried), math.inf)
        rungs = rung_count(task) if calls and calls.plan.is_adaptive else 0
        task.allowance -= rungs
        try:
            self._ask_and_evaluate(evaluate, calls or runner)
        finally:
            task.allowance += rungs
        if rungs and len(batch := ladder(task, rungs)):
            evaluate(batch, task.deadline)

    def _ask_and_evaluate(
        self, evaluate: Callable[[Batch, float], None], source: Calls | Runner
    ) -> None:
        search = self._search
        task = search.task
        race = self._race
        while len(batch := search.next_batch()):
            if race and race.is_spent:
                search.loop.notes.append(_DRAWS_SPENT)
                return
            if race:
                # A few at first, so that a broken model is stopped early.
                batch = batch[: _CANDIDATES_IN_A_RACE if len(task.history) else FIRST_FAILURES]
            evaluate(batch, task.deadline)
            if source.replaying:
                # Stored values cost no time: the budget's seconds are for new ones.
                search.start_clock()
