"""Drives pymoo's NSGA-II through ask and tell."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from ramsopt import Batch, Feedback, Task

_MATING_ROUNDS = 4
_HUGE = 1e150
"""Stands in for infinite losses, which would make pymoo's crowding distances NaN."""


class Engine:
    """pymoo ranks, crowds and selects survivors. Budgets, repeats and failures stay with us."""

    def __init__(self, task: Task, crossover_rate: float, mutation_rate: float) -> None:
        Config.warnings["not_compiled"] = False
        self._algorithm = NSGA2(
            mating=_BatchMating(task, crossover_rate, mutation_rate),
            eliminate_duplicates=False,
            termination=NoTermination(),
            seed=int(task.rng.integers(2**63)),
        )
        # Always one constraint: it also carries failures, whose NaN would corrupt the front.
        objectives = len(task.goal.objectives)
        self._algorithm.setup(Problem(n_var=task.space.width, n_obj=objectives, n_ieq_constr=1))

    @property
    def has_population(self) -> bool:
        return bool(self._algorithm.is_initialized)

    def breed(self, count: int) -> Batch:
        self._algorithm.n_offsprings = count
        self._children = self._algorithm.ask()
        return np.array([child.X for child in self._children])

    def select(self, feedback: Feedback, survivors: int) -> None:
        count = len(feedback.candidates)
        told = self._children[:count] if self.has_population else _population(feedback.candidates)
        losses = np.clip(feedback.losses, -_HUGE, _HUGE)
        for one, loss, violation in zip(told, losses, feedback.violation[:, None], strict=True):
            one.F, one.G, one.CV = loss, violation, violation
        self._algorithm.pop_size = survivors
        self._algorithm.tell(infills=told)


class _BatchMating(InfillCriterion):
    """Replaces pymoo's mating and duplicate elimination, which work one individual at a time."""

    def __init__(self, task: Task, crossover_rate: float, mutation_rate: float) -> None:
        super().__init__()
        self._task, self._crossover_rate, self._mutation_rate = task, crossover_rate, mutation_rate

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        task, rng = self._task, self._task.rng
        parents = np.array([one.X for one in _best_first(pop)])
        found = parents[:0]
        for attempt in range(_MATING_ROUNDS):
            if (missing := n_offsprings - len(found)) <= 0:
                break
            # A binary tournament among sorted parents is the smaller of two random places.
            count = missing * 2**attempt
            first, second = parents[rng.integers(len(parents), size=(2, 2, count)).min(axis=0)]
            crossed = rng.random(count) < self._crossover_rate
            children = first.copy()
            children[crossed] = task.space.crossover(first[crossed], second[crossed], rng)
            mutated = (rng.random(count) < self._mutation_rate) | (task.history.find(children) >= 0)
            children[mutated] = task.space.mutate(children[mutated], rng)
            found = task.history.unseen(np.concatenate([found, children]))
        if (missing := n_offsprings - len(found)) > 0:
            # All that is near the population has been tried.
            found = task.history.unseen(np.concatenate([found, task.sample_unseen(missing)]))
        return _population(found[:n_offsprings])


def _best_first(population: Population) -> list[Individual]:
    """Deb's order: by violation, then by front, then the least crowded."""
    return sorted(
        population,
        key=lambda one: (one.CV[0], one.data.get("rank", 0), -one.data.get("crowding", 0)),
    )


def _population(batch: Batch) -> Population:
    individuals = np.empty(len(batch), object)
    for index, row in enumerate(batch):
        individuals[index] = one = Individual()
        one.X = row
    return individuals.view(Population)
