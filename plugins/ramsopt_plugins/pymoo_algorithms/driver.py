"""Runs any of pymoo's genetic algorithms on any space, through ask and tell."""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from ramsopt import Batch, Feedback, Task
from ramsopt_plugins.pymoo_algorithms.seeding import drawing_from

_CROSSOVER_RATE, _MUTATION_RATE = 0.9, 0.5
_HUGE = 1e100
"""Stands in for infinities, which pymoo would turn into NaN."""


class Driver:
    def __init__(self, task: Task, build: Callable[..., Any], population: int) -> None:
        Config.warnings["not_compiled"] = False
        known = task.history.candidates
        first = np.concatenate([known, task.sample_unseen(max(population - len(known), 1))])
        seed = int(task.rng.integers(2**63))
        self._fallback_rng = np.random.default_rng([seed, 1])
        with drawing_from(self._fallback_rng):
            self._algorithm = build(
                pop_size=population,
                sampling=Population.new(X=first),
                eliminate_duplicates=False,
                seed=seed,
            )
        survival = self._algorithm.survival
        if type(survival).__module__.startswith("pymoo."):
            # All runs share pymoo's default one, and SPEA2's remembers the values that it has seen.
            self._algorithm.survival = copy.deepcopy(survival)
        self._algorithm.mating = _Mating(task, self._algorithm.mating.selection)
        # Always one constraint: it also carries failures.
        problem = Problem(n_var=task.space.width, n_obj=len(task.goal.objectives), n_ieq_constr=1)
        with drawing_from(self._fallback_rng):
            self._algorithm.setup(problem, termination=NoTermination())

    def ask(self) -> Batch:
        with drawing_from(self._fallback_rng):
            self._asked = self._algorithm.ask()
        return np.asarray(self._asked.get("X"))

    def tell(self, feedback: Feedback) -> None:
        told = self._asked[: len(feedback.candidates)]
        violation = np.minimum(feedback.violation, _HUGE)[:, None]
        told.set(F=np.clip(feedback.losses, -_HUGE, _HUGE), G=violation, H=violation[:, :0])
        # pymoo divides by the objectives' ranges, and copes when one is zero. NSGA-III also
        # changes the warning filters for good.
        with np.errstate(all="ignore"), warnings.catch_warnings(), drawing_from(self._fallback_rng):
            self._algorithm.tell(infills=told)


class _Mating(InfillCriterion):
    """Children that have not been evaluated, even when all those near the parents have."""

    def __init__(self, task: Task, selection: Any) -> None:
        super().__init__()
        self._task, self._selection = task, selection

    def do(self, problem: Problem, pop: Population, count: int, **context: Any) -> Population:
        space, rng, unseen = self._task.space, self._task.rng, self._task.history.unseen
        pairs = self._selection.do(problem, pop, 2 * count, 2, to_pop=False, **context)
        mothers, fathers = pop.get("X")[pairs.T]
        crossed = rng.random((len(pairs), 1)) < _CROSSOVER_RATE
        children = np.where(crossed, space.crossover(mothers, fathers, rng), mothers)
        mutated = (rng.random(len(pairs)) < _MUTATION_RATE) | (children == mothers).all(axis=1)
        children[mutated] = space.mutate(children[mutated], rng)
        if len(children := unseen(children)) < count:
            children = unseen(np.concatenate([children, self._task.sample_unseen(count)]))
        return Population.new(X=children[:count])
