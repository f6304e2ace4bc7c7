"""The optimizer `two-phase`, after Chapman, Lu and Anderson-Cook (2018)."""

import copy
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Feedback, InputError, Optimizer, Problem, Task

__all__ = ["HasMiniature", "Miniature", "TwoPhase"]

_PUBLISHED = {
    "name": "nsga2",
    "population": 200,
    "adaptive": True,
    "selection": "rank",
    "breeding": "halves",
    "decimals": 4,
    "runs": 5,
    "generations": 200,
}
_MOST_PROJECTED = 1000
_PROJECTED_CELLS = 2_000_000


@dataclass(frozen=True)
class Miniature:
    """A smaller problem with the same metrics, and the way back from its rows to full ones."""

    problem: Problem
    project: Callable[[Batch], Batch]


@runtime_checkable
class HasMiniature(Protocol):
    def miniature(self, factor: float, rng: np.random.Generator) -> Miniature:
        """A version that is about `factor` times smaller."""


class TwoPhase(Optimizer):
    """Searches a smaller version of the problem, projects its front, and searches on from there.

    With no options it is the published method: in each phase, five runs of NSGA-II with adaptive
    sizes, for 200 generations. Evaluations of both phases count against the budget.
    """

    name = "two-phase"
    fits = "any problem with a method `miniature(factor, rng)`, such as stockpile"

    class Options(ramsopt.Options):
        factor: float = Field(5, ge=1, description="How many times smaller the first phase is.")
        inner: Any = Field(
            {},
            description='The optimizer of both phases: a name, or { name = "...", ... }. Without a '
            "name, these are changes to the published settings of nsga2.",
        )
        second_phase: bool = Field(True, description="With false, stop after the projection.")

    options: Options

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if not isinstance(task.problem, HasMiniature):
            return "it has no `miniature` method"
        return None if task.evaluator else "the smaller problem needs an evaluator"

    def _inner(self, task: Task) -> Optimizer:
        spec = self.options.inner
        if isinstance(spec, Mapping) and "name" not in spec:
            spec = _PUBLISHED | dict(spec)
        try:
            inner: Optimizer = copy.copy(task.registry.create("optimizer", spec))
        except InputError as error:
            raise InputError(f"optimizer.inner: {error}") from None
        return inner

    def resolve(self, task: Task) -> Optimizer:
        self._second = self._inner(task)
        vars(self)["uses_surrogate"] = self._second.uses_surrogate
        if self.options.second_phase:
            if reason := self._second.mismatch(task):
                raise InputError(f"optimizer.inner: {self._second.name!r} does not fit: {reason}.")
            self._second = self._second.resolve(task)
        return self

    def default_budget(self, task: Task) -> int:
        opening = _MOST_PROJECTED + len(task.problem.baselines())
        return opening + (self._second.default_budget(task) if self.options.second_phase else 0)

    def start(self) -> None:
        self._counts = {"first_phase_evaluations": 0, "first_phase_front": 0, "projected": 0}
        self._projected = self._continuing = self._cut_short = False

    def ask(self) -> Batch:
        if not self._projected:
            rows = self._first_phase()
            self._projected = True
            if len(rows):
                return rows
        task, second = self.task, self._second
        if not self.options.second_phase or self._remaining() <= 0:
            return task.history.candidates[:0]
        if not self._continuing:
            # The projected candidates are in the history by now, where any optimizer finds them.
            second.task = replace(task, allowance=len(task.history) + self._remaining())
            second.proved = False
            second.start()
            self._continuing = True
        rows = np.asarray(second.ask())
        self.proved = second.proved
        if len(rows) > self._remaining():
            new = task.history.unseen(rows)
            self._cut_short = len(new) > self._remaining()
            return new[: self._remaining()] if self._cut_short else rows
        return rows

    def tell(self, feedback: Feedback) -> None:
        if self._continuing and not self._cut_short:
            self._second.tell(feedback)
        self.proved = self._continuing and not self._cut_short and self._second.proved

    def _remaining(self) -> int:
        """What is left of the budget, once the first phase has had its share."""
        task, spent = self.task, self._counts["first_phase_evaluations"]
        if task.budget.evaluations is None:
            return task.remaining
        return min(task.remaining, task.allowance - len(task.history) - spent)

    def _first_phase(self) -> Batch:
        task, second_phase = self.task, self.options.second_phase
        most = min(_MOST_PROJECTED, max(_PROJECTED_CELLS // task.space.width, 10))
        budget: dict[str, float] = {}
        if task.budget.evaluations:
            left = task.allowance - len(task.history)
            share = left // 2 if second_phase else left - min(most, math.ceil(left / 10))
            if not share:
                return task.sample_unseen(1)
            budget["evaluations"] = share
        if task.deadline < math.inf:
            seconds = (task.deadline - time.monotonic()) * (0.5 if second_phase else 0.8)
            budget["seconds"] = max(seconds, 1e-3)
        small = cast(HasMiniature, task.problem).miniature(self.options.factor, task.rng)
        evaluated = self._search(small.problem, budget)
        best = _best(evaluated)
        self._counts["first_phase_evaluations"] = len(evaluated.candidates)
        self._counts["first_phase_front"] = len(best)
        count = min(len(best), most, math.ceil(self._remaining() / (1 + second_phase)))
        chosen = best[np.linspace(0, len(best) - 1, count).round().astype(int)]
        self._counts["projected"] = count
        return small.project(chosen) if count else task.history.candidates[:0]

    def _search(self, problem: Problem, budget: dict[str, float]) -> Feedback:
        task = self.task
        constraints: dict[str, dict[str, float]] = {}
        for limit in task.goal.limits:
            constraints.setdefault(limit.metric, {})[limit.side] = limit.limit
        try:
            study = ramsopt.Study(
                problem,
                evaluator=copy.copy(task.evaluator),
                optimizer=self._inner(task),
                surrogate=task.surrogate,
                objectives=task.goal.objectives,
                constraints=constraints,
                weights=task.goal.weights,
                budget=budget,
                seed=int(task.rng.integers(2**31)),
                registry=task.registry.unobserved(),
            )
            study.run()
        except ramsopt.RamsoptError as error:
            raise type(error)(f"In the first phase, on the smaller problem: {error}") from None
        return study.task.feedback()

    def explain(self) -> Explanation:
        spent, front, projected = self._counts.values()
        counted = "count against the budget, but " if self.task.budget.evaluations else ""
        summary = (
            f"The first phase made {spent:,} evaluations of a smaller problem, which {counted}are "
            f"not in evaluations.csv. Of the {front:,} candidates on its front, {projected:,} were "
            "projected to full size."
        )
        second = self._second.explain() if self._continuing else None
        return Explanation(summary, notes=second.notes if second else (), data=dict(self._counts))


def _best(evaluated: Feedback) -> Batch:
    """The front, in order of the first objective; or else what comes nearest to the limits."""
    import moocore

    nearest = np.flatnonzero(evaluated.violation == evaluated.violation.min())
    losses = np.clip(evaluated.losses[nearest], -1e300, 1e300)
    front = moocore.is_nondominated(losses)
    order = np.argsort(losses[front, 0], kind="stable")
    return np.asarray(evaluated.candidates[nearest[front][order]])
