"""One population of NSGA-II, the non-dominated sorting genetic algorithm, run by pymoo.

In each generation, parents and children compete for the places in the population. They are ordered
by constraint violation, then by non-dominated front, then by crowding distance. pymoo does that
sorting. Mating, the budget, repeats and failures are handled here.

Rows of candidates have shape (count, space.width), losses have shape (count, objectives), and
violations have shape (count,).
"""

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
from ramsopt_plugins.losses import clip_losses
from ramsopt_plugins.nsga2.options import NSGA2Options
from ramsopt_plugins.nsga2.shifted_crowding import ShiftedCrowding

_MATING_ROUNDS = 4
_OVERSAMPLING = 1.05
"""A few extra children are bred, so that a repeat or two does not cost another round."""


class _NSGA2(NSGA2):
    def _set_optimum(self) -> None:
        """The study finds the front of all evaluations, so pymoo need not track its own."""


class _Member(Individual):
    """An individual with plain attributes, as pymoo's properties cost more than its sorting does.

    The names are pymoo's: `X` is the row, `F` the losses, `CV` the constraint violation in a
    sequence of one, and `FEAS` whether that violation is 0.
    """

    X: Any = None
    F: Any = None
    CV: Any = None
    FEAS: Any = None
    unrounded_losses: Any = None
    rank = 0
    crowding = 0
    # pymoo calls these for every member and attribute, so they are C functions and not methods.
    get = object.__getattribute__
    set = object.__setattr__

    def __init__(self, row: Row) -> None:
        self.X = row
        self.evaluated = ()


class Engine:
    """Drives pymoo's NSGA-II through ask and tell."""

    def __init__(self, task: Task, first_population: Batch, options: NSGA2Options) -> None:
        self._task = task
        self._options = options
        self._front_size = 0
        Config.warnings["not_compiled"] = False
        crowding: Any = ShiftedCrowding() if options.crowding == "shifted" else "cd"
        self._algorithm = _NSGA2(
            sampling=_as_population(first_population),
            mating=BatchMating(task, options),
            survival=RankAndCrowding(crowding_func=crowding),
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
        self._children = self._algorithm.ask()
        space = self._task.space
        rows = [child.X for child in self._children]
        return np.array(rows, space.dtype).reshape(-1, space.width)

    def tell(self, unrounded_losses: Floats, violations: Floats) -> None:
        """Select the survivors. The budget may have left the last children unevaluated."""
        options = self._options
        algorithm = self._algorithm
        children = self._children[: len(unrounded_losses)]
        # Infinite losses would make pymoo's crowding distances NaN.
        losses = clip_losses(unrounded_losses)
        if options.decimals is not None:
            losses = losses.round(options.decimals)
        for child, loss, violation in zip(children, losses, violations.tolist(), strict=True):
            child.F = loss
            child.CV = (violation,)
            child.FEAS = not violation
        if options.adaptive or options.decimals is not None:
            children = self._merge_ties(children, unrounded_losses)
        if not len(children):
            return
        if violations.any():
            algorithm.survival.filter_infeasible = True
        algorithm.pop_size = options.survivors(self._task, self._front_size)
        algorithm.tell(infills=children)

    def _merge_ties(self, children: Population, unrounded_losses: Floats) -> Population:
        """Return the children that tie with no member, and count the first front.

        A child that ties with a member takes that member's place if it is no worse before
        rounding. Ties would otherwise crowd out the rest, or swell a first front that is never cut.
        """
        population = self._algorithm.pop if self._algorithm.is_initialized else ()
        # A key holds the rounded losses, and then the violation.
        members = {(*member.F.tolist(), *member.CV): member for member in population}
        is_new = np.zeros(len(children), bool)
        pairs = zip(children, unrounded_losses.tolist(), strict=True)
        for index, (child, losses) in enumerate(pairs):
            child.unrounded_losses = losses
            member = members.setdefault((*child.F.tolist(), *child.CV), child)
            is_new[index] = member is child
            is_no_worse = all(map(operator.le, losses, member.unrounded_losses))
            if is_no_worse:
                member.X = child.X
                member.unrounded_losses = losses
        feasible_losses = np.array([key[:-1] for key in members if key[-1] == 0])
        self._front_size = 0
        if len(feasible_losses):
            self._front_size = int(moocore.is_nondominated(feasible_losses).sum())
        return children[is_new]


class BatchMating(InfillCriterion):
    """Replaces pymoo's mating and duplicate elimination, which work one individual at a time."""

    def __init__(self, task: Task, options: NSGA2Options) -> None:
        super().__init__()
        self._task = task
        self._options = options

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        """Breed `n_offsprings` distinct children that have not been evaluated."""
        task = self._task
        parents = np.array([member.X for member in _best_first(pop)])
        children = parents[:0]
        for attempt in range(_MATING_ROUNDS):
            missing = n_offsprings - len(children)
            if missing <= 0:
                break
            # A further round means that repeats are common, so it breeds twice as many.
            brood = self._breed(parents, math.ceil(missing * _OVERSAMPLING * 2**attempt))
            children = task.history.unseen(np.concatenate([children, brood]))
        missing = n_offsprings - len(children)
        if missing > 0:
            # All that is near the population has been tried.
            children = task.history.unseen(np.concatenate([children, task.sample_unseen(missing)]))
        return _as_population(children[:n_offsprings])

    def _select(self, population_size: int, count: int) -> Batch:
        """The places of `count` pairs of parents, of shape (2, count). Place 0 is the best."""
        rng = self._task.rng
        if self._options.selection == "rank":
            odds = 1 / np.arange(1, population_size + 1)
            return rng.choice(population_size, (2, count), p=odds / odds.sum())
        # A binary tournament among sorted parents is the smaller of two random places.
        return np.asarray(rng.integers(population_size, size=(2, 2, count)).min(axis=0))

    def _breed(self, parents: Batch, count: int) -> Batch:
        """Children of `parents`, which are sorted from the best."""
        space = self._task.space
        rng = self._task.rng
        options = self._options
        mother_places, father_places = self._select(len(parents), count)
        mothers = parents[mother_places]
        if options.breeding == "halves":
            # Every second child stays a copy here, and so is mutated below.
            children = mothers.copy()
            children[::2] = space.crossover(mothers[::2], parents[father_places[::2]], rng)
            mutates = np.zeros(count, bool)
        else:
            # A parent crossed with itself is copied.
            crosses = rng.random(count) < options.crossover_rate
            fathers = parents[np.where(crosses, father_places, mother_places)]
            children = space.crossover(mothers, fathers, rng)
            mutates = rng.random(count) < options.mutation_rate
        mutates |= (children == mothers).all(axis=1)
        children[mutates] = space.mutate(children[mutates], rng)
        return np.asarray(children)


def _best_first(population: Population) -> list[_Member]:
    """Deb's order: by violation, then by front, then the least crowded."""
    return sorted(population, key=lambda member: (member.CV[0], member.rank, -member.crowding))


def _as_population(batch: Batch) -> Population:
    # `Population.new` would make pymoo's own, slower individuals.
    return np.fromiter(map(_Member, batch), object, len(batch)).view(Population)
