"""NSGA-II as an optimizer: one or several populations that share a budget."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ramsopt import Batch, Explanation, Feedback, InputError, Optimizer, Task
from ramsopt_plugins.losses import clip_losses
from ramsopt_plugins.nsga2.options import Adaptive, NSGA2Options

_FEWEST_LEVELS = 3
"""An objective that rounding leaves with fewer distinct values earns a warning."""


class NSGA2(Optimizer):
    """pymoo's NSGA-II, with the space's own crossover and mutation applied to whole batches.

    Notes
    -----
    The problem's baselines and the candidates in `starts` join the first population. No candidate
    is proposed twice, and a run with a larger budget continues a shorter one.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.nsga2 import NSGA2
    >>> problem = {"name": "pymoo", "problem": "bnh"}
    >>> result = Study(problem, optimizer=NSGA2(population=20), budget={"evaluations": 200}).run()
    >>> len(result.front) > 20
    True
    """

    name = "nsga2"
    fits = "any problem, with one objective or several"
    Options: TypeAlias = NSGA2Options
    options: NSGA2Options

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            population: int | None = ...,
            offspring: int | None = ...,
            adaptive: bool | Mapping[str, float] | Adaptive | None = ...,
            selection: Literal["tournament", "rank"] = ...,
            breeding: Literal["rates", "halves"] = ...,
            crossover_rate: float = ...,
            mutation_rate: float = ...,
            decimals: int | None = ...,
            starts: Sequence[Any] = ...,
            runs: int = ...,
            generations: int | None = ...,
            crowding: Literal["distance", "shifted"] = ...,
        ) -> None: ...

    @classmethod
    def preference(cls, task: Task) -> float:
        return 10

    def resolve(self, task: Task) -> Optimizer:
        self._encode_starts(task)  # A faulty start is refused before any work.
        return self

    def _encode_starts(self, task: Task) -> Batch:
        rows = np.empty((len(self.options.starts), task.space.width), task.space.dtype)
        for index, candidate in enumerate(self.options.starts):
            try:
                rows[index] = task.space.encode(candidate)
            except InputError as error:
                raise InputError(f"optimizer.starts (item {index + 1}): {error}") from None
        return rows

    def default_budget(self, task: Task) -> int:
        if self.options.generations is None:
            return task.allowance
        evaluations = self.options.most_evaluations(self.options.generations)
        return evaluations + len(task.problem.baselines())

    def start(self) -> None:
        # pymoo takes most of a second to import.
        from ramsopt_plugins.nsga2.engine import Engine

        task = self.task
        new_starts = task.history.unseen(self._encode_starts(task))
        shared_members = np.concatenate([task.history.candidates, new_starts])
        random_count = max(self.options.size(task) - len(shared_members), 1)
        self._engines: list[Engine] = []
        for _ in range(self.options.runs):
            first_population = np.concatenate([shared_members, task.sample_unseen(random_count)])
            self._engines.append(Engine(task, first_population, self.options))
        # The first population is generation 0.
        self._last_generation = -1

    def ask(self) -> Batch:
        if self._last_generation == self.options.generations:
            return self.task.history.candidates[:0]
        # The runs advance side by side, so that a budget cuts them all short alike.
        batches = [engine.ask() for engine in self._engines]
        self._batch_sizes = [len(batch) for batch in batches]
        return np.concatenate(batches)

    def tell(self, feedback: Feedback) -> None:
        self._last_generation += 1
        start = 0
        for engine, size in zip(self._engines, self._batch_sizes, strict=True):
            rows = slice(start, start + size)
            engine.tell(feedback.losses[rows], feedback.violation[rows])
            start += size

    def explain(self) -> Explanation | None:
        decimals = self.options.decimals
        if decimals is None:
            return None
        goal = self.task.goal
        losses = clip_losses(goal.losses(self.task.history.values))
        tied_objectives = [
            name
            for name, loss in zip(goal.objectives, losses.T, strict=True)
            if len(np.unique(loss.round(decimals))) < _FEWEST_LEVELS < len(np.unique(loss))
        ]
        if not tied_objectives:
            return None
        warning = (
            f"Rounded to {decimals} decimals, nearly all candidates tie on "
            f"{', '.join(tied_objectives)}, so the search could not rank them by it. "
            "Raise the option decimals."
        )
        return Explanation("", notes=[warning])
