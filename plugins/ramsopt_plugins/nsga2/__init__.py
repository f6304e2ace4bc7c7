"""The optimizer `nsga2`."""

import numpy as np

from ramsopt import Batch, Explanation, Feedback, InputError, Optimizer, Task
from ramsopt_plugins.nsga2.options import NSGA2Options

__all__ = ["NSGA2"]

_FEWEST_LEVELS = 3
"""An objective that rounding leaves with fewer distinct values earns a warning."""


class NSGA2(Optimizer):
    """pymoo's NSGA-II, with the space's own crossover and mutation applied to whole batches."""

    name = "nsga2"
    fits = "any problem, with one objective or several"
    Options = NSGA2Options
    options: NSGA2Options

    @classmethod
    def preference(cls, task: Task) -> float:
        return 10

    def resolve(self, task: Task) -> Optimizer:
        self._starts(task)  # A faulty one is refused before any work.
        return self

    def _starts(self, task: Task) -> Batch:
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
        most = self.options.most_evaluations(self.options.generations)
        return most + len(task.problem.baselines())

    def start(self) -> None:
        # pymoo takes most of a second to import.
        from ramsopt_plugins.nsga2.engine import Engine

        task, options = self.task, self.options
        known = np.concatenate([task.history.candidates, task.history.unseen(self._starts(task))])
        fresh = max(options.size(task) - len(known), 1)
        self._engines = [
            Engine(task, np.concatenate([known, task.sample_unseen(fresh)]), options)
            for _ in range(options.runs)
        ]
        self._generation = -1

    def ask(self) -> Batch:
        if self._generation == self.options.generations:
            return self.task.history.candidates[:0]
        # The runs advance side by side, so that a budget cuts them all short alike.
        asked = [engine.ask() for engine in self._engines]
        self._ends = np.cumsum([0, *map(len, asked)])
        return np.concatenate(asked)

    def tell(self, feedback: Feedback) -> None:
        self._generation += 1
        for engine, part in zip(self._engines, map(slice, self._ends, self._ends[1:]), strict=True):
            engine.tell(feedback.losses[part], feedback.violation[part])

    def explain(self) -> Explanation | None:
        decimals, task = self.options.decimals, self.task
        if decimals is None:
            return None
        losses = np.clip(task.goal.losses(task.history.values), -1e150, 1e150)
        blurred = [
            name
            for name, loss in zip(task.goal.objectives, losses.T, strict=True)
            if len(np.unique(loss.round(decimals))) < _FEWEST_LEVELS < len(np.unique(loss))
        ]
        if not blurred:
            return None
        warning = (
            f"Rounded to {decimals} decimals, nearly all candidates tie on {', '.join(blurred)}, "
            "so the search could not rank them by it. Raise the option decimals."
        )
        return Explanation("", notes=[warning])
