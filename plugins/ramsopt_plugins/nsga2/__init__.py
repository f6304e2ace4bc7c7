"""The optimizer `nsga2`."""

import math

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Feedback, Optimizer, Task

__all__ = ["NSGA2"]

_SMALLEST_POPULATION, _LARGEST_POPULATION = 16, 200


class NSGA2(Optimizer):
    """pymoo's NSGA-II, with the space's own crossover and mutation applied to whole batches."""

    name = "nsga2"
    fits = "any problem, with one objective or several"

    class Options(ramsopt.Options):
        population: int | None = Field(
            None,
            ge=2,
            le=100_000,
            description="Survivors, and children, per generation. By default it grows with the "
            f"evaluations made, from {_SMALLEST_POPULATION} to {_LARGEST_POPULATION}.",
        )
        crossover_rate: float = Field(
            0.9, ge=0, le=1, description="The share of children that have two parents."
        )
        mutation_rate: float = Field(
            0.5, ge=0, le=1, description="The share of children that mutate. Copies always do."
        )

    options: Options

    @classmethod
    def preference(cls, task: Task) -> float:
        return 10

    def start(self) -> None:
        # pymoo takes most of a second to import.
        from ramsopt_plugins.nsga2.engine import BatchMating, Engine

        task, known = self.task, self.task.history.candidates
        first = np.concatenate([known, task.sample_unseen(max(self._population() - len(known), 1))])
        mating = BatchMating(task, self.options.crossover_rate, self.options.mutation_rate)
        self._engine = Engine(task, first, mating)

    def _population(self) -> int:
        # Independent of the budget, so that a longer run continues a shorter one.
        grown = round(math.sqrt(len(self.task.history)) * min(len(self.task.goal.objectives), 2))
        return self.options.population or min(max(grown, _SMALLEST_POPULATION), _LARGEST_POPULATION)

    def ask(self) -> Batch:
        return self._engine.ask(self._population())

    def tell(self, feedback: Feedback) -> None:
        self._engine.tell(feedback, self._population())
