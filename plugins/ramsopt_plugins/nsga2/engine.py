"""Drives pymoo's NSGA-II through ask and tell."""

import math
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from ramsopt import Batch, Feedback, Row, Task

_MATING_ROUNDS = 4
_SPARE = 1.05
"""A few extra children, so that a repeat or two does not cost another round."""
_HUGE = 1e150
"""Stands in for infinite losses, which would make pymoo's crowding distances NaN."""


class _NSGA2(NSGA2):
    def _set_optimum(self) -> None:
        """The study finds the front of all evaluations, so pymoo need not track its own."""


class _Member(Individual):
    """Plain attributes in place of pymoo's properties, which cost more than its sorting does."""

    X: Any = None
    F: Any = None
    CV: Any = None
    FEAS: Any = None
    rank = crowding = 0
    get = object.__getattribute__
    set = object.__setattr__

    def __init__(self, row: Row) -> None:
        self.X, self.evaluated = row, ()


class Engine:
    """pymoo ranks, crowds and selects survivors. Budgets, repeats and failures stay with us."""

    def __init__(self, task: Task, first: Batch, mating: InfillCriterion) -> None:
        Config.warnings["not_compiled"] = False
        self._algorithm = _NSGA2(
            sampling=_population(first),
            mating=mating,
            survival=RankAndCrowding(),
            eliminate_duplicates=False,
            seed=int(task.rng.integers(2**63)),
        )
        # Splitting by feasibility is slow, so it waits for the first infeasible candidate.
        self._algorithm.survival.filter_infeasible = False
        # Always one constraint: it also carries failures, whose NaN would corrupt the front.
        problem = Problem(n_var=task.space.width, n_obj=len(task.goal.objectives), n_ieq_constr=1)
        # NSGA2's constructor overwrites a termination given to it.
        self._algorithm.setup(problem, termination=NoTermination())

    def ask(self, count: int) -> Batch:
        """The first population, and from then on `count` children."""
        self._algorithm.n_offsprings = count
        self._asked = self._algorithm.ask()
        return np.array([one.X for one in self._asked])

    def tell(self, feedback: Feedback, survivors: int) -> None:
        told = self._asked[: len(feedback.candidates)]
        losses = np.clip(feedback.losses, -_HUGE, _HUGE)
        for one, loss, violation in zip(told, losses, feedback.violation.tolist(), strict=True):
            one.F, one.CV, one.FEAS = loss, (violation,), not violation
        self._algorithm.survival.filter_infeasible |= bool(feedback.violation.any())
        self._algorithm.pop_size = survivors
        self._algorithm.tell(infills=told)


class BatchMating(InfillCriterion):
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
            count = math.ceil(missing * _SPARE * 2**attempt)
            # A binary tournament among sorted parents is the smaller of two random places.
            first, second = rng.integers(len(parents), size=(2, 2, count)).min(axis=0)
            # A parent crossed with itself is copied.
            second = np.where(rng.random(count) < self._crossover_rate, second, first)
            mothers = parents[first]
            children = task.space.crossover(mothers, parents[second], rng)
            mutated = (rng.random(count) < self._mutation_rate) | (children == mothers).all(axis=1)
            children[mutated] = task.space.mutate(children[mutated], rng)
            found = task.history.unseen(np.concatenate([found, children]))
        if (missing := n_offsprings - len(found)) > 0:
            # All that is near the population has been tried.
            found = task.history.unseen(np.concatenate([found, task.sample_unseen(missing)]))
        return _population(found[:n_offsprings])


def _best_first(population: Population) -> list[_Member]:
    """Deb's order: by violation, then by front, then the least crowded."""
    return sorted(population, key=lambda one: (one.CV[0], one.rank, -one.crowding))


def _population(batch: Batch) -> Population:
    return np.fromiter(map(_Member, batch), object, len(batch)).view(Population)
