"""Drives pymoo's NSGA-II through ask and tell."""

import math
import operator
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from ramsopt import Batch, Floats, Row, Task
from ramsopt_plugins.nsga2.options import NSGA2Options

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
    exact: Any = None
    """The losses before rounding."""
    rank = crowding = 0
    get = object.__getattribute__
    set = object.__setattr__

    def __init__(self, row: Row) -> None:
        self.X, self.evaluated = row, ()


class Engine:
    """pymoo ranks, crowds and selects survivors. Budgets, repeats and failures stay with us."""

    def __init__(self, task: Task, first: Batch, options: NSGA2Options) -> None:
        self._task, self._options = task, options
        self._front_size = 0
        Config.warnings["not_compiled"] = False
        self._algorithm = _NSGA2(
            sampling=_population(first),
            mating=BatchMating(task, options),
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

    def ask(self) -> Batch:
        """The first population, and from then on a generation of children."""
        self._algorithm.n_offsprings = self._options.children(self._task, self._front_size)
        self._asked = self._algorithm.ask()
        space = self._task.space
        return np.array([one.X for one in self._asked], space.dtype).reshape(-1, space.width)

    def tell(self, exact: Floats, violations: Floats) -> None:
        options, algorithm = self._options, self._algorithm
        told = self._asked[: len(exact)]
        losses = np.clip(exact, -_HUGE, _HUGE)
        if options.decimals is not None:
            losses = losses.round(options.decimals)
        for one, loss, violation in zip(told, losses, violations.tolist(), strict=True):
            one.F, one.CV, one.FEAS = loss, (violation,), not violation
        if options.adaptive or options.decimals is not None:
            told = self._absorb_ties(told, exact)
        if not len(told):
            return
        algorithm.survival.filter_infeasible |= bool(violations.any())
        algorithm.pop_size = options.survivors(self._task, self._front_size)
        algorithm.tell(infills=told)

    def _absorb_ties(self, told: Population, exact: Floats) -> Population:
        """The children that tie with no member. One that ties, and is no worse, takes its place.

        Ties would otherwise crowd out the rest, or swell a first front that is never cut.
        """
        population = self._algorithm.pop if self._algorithm.is_initialized else ()
        members = {(*one.F.tolist(), *one.CV): one for one in population}
        new = np.zeros(len(told), bool)
        for index, (one, losses) in enumerate(zip(told, exact.tolist(), strict=True)):
            one.exact = losses
            twin = members.setdefault((*one.F.tolist(), *one.CV), one)
            new[index] = twin is one
            if all(map(operator.le, losses, twin.exact)):
                twin.X, twin.exact = one.X, losses
        feasible = np.array([key[:-1] for key in members if not key[-1]])
        self._front_size = int(moocore.is_nondominated(feasible).sum()) if len(feasible) else 0
        return told[new]


class BatchMating(InfillCriterion):
    """Replaces pymoo's mating and duplicate elimination, which work one individual at a time."""

    def __init__(self, task: Task, options: NSGA2Options) -> None:
        super().__init__()
        self._task, self._options = task, options

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        task = self._task
        parents = np.array([one.X for one in _best_first(pop)])
        found = parents[:0]
        for attempt in range(_MATING_ROUNDS):
            if (missing := n_offsprings - len(found)) <= 0:
                break
            children = self._breed(parents, math.ceil(missing * _SPARE * 2**attempt))
            found = task.history.unseen(np.concatenate([found, children]))
        if (missing := n_offsprings - len(found)) > 0:
            # All that is near the population has been tried.
            found = task.history.unseen(np.concatenate([found, task.sample_unseen(missing)]))
        return _population(found[:n_offsprings])

    def _breed(self, parents: Batch, count: int) -> Batch:
        """Children of `parents`, which are sorted from the best."""
        space, rng, options = self._task.space, self._task.rng, self._options
        if options.selection == "rank":
            odds = 1 / np.arange(1, len(parents) + 1)
            first, second = rng.choice(len(parents), (2, count), p=odds / odds.sum())
        else:
            # A binary tournament among sorted parents is the smaller of two random places.
            first, second = rng.integers(len(parents), size=(2, 2, count)).min(axis=0)
        mothers = parents[first]
        if options.breeding == "halves":
            children = mothers.copy()
            children[::2] = space.crossover(mothers[::2], parents[second[::2]], rng)
            mutated = np.zeros(count, bool)
        else:
            # A parent crossed with itself is copied.
            second = np.where(rng.random(count) < options.crossover_rate, second, first)
            children = space.crossover(mothers, parents[second], rng)
            mutated = rng.random(count) < options.mutation_rate
        mutated |= (children == mothers).all(axis=1)
        children[mutated] = space.mutate(children[mutated], rng)
        return np.asarray(children)


def _best_first(population: Population) -> list[_Member]:
    """Deb's order: by violation, then by front, then the least crowded."""
    return sorted(population, key=lambda one: (one.CV[0], one.rank, -one.crowding))


def _population(batch: Batch) -> Population:
    return np.fromiter(map(_Member, batch), object, len(batch)).view(Population)
