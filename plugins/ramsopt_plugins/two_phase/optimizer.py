"""The two-phase search of Chapman, Lu and Anderson-Cook (2018).

The first phase is a study of its own, on a smaller problem. Its front is projected to full size and
evaluated. The second phase is an ordinary search, which finds those candidates in the history.
"""

import copy
import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Feedback, InputError, Optimizer, Problem, Task
from ramsopt_plugins.nsga2 import NSGA2
from ramsopt_plugins.two_phase.capability import HasMiniature

PUBLISHED_SETTINGS: dict[str, Any] = {
    "population": 200,
    "adaptive": True,
    "selection": "rank",
    "breeding": "halves",
    "decimals": 4,
    "runs": 5,
    "generations": 200,
}
_FEWEST_PROJECTED = 10
_MOST_PROJECTED = 1000
_PROJECTED_CELLS = 2_000_000
"""Rows times columns. A wide problem projects fewer candidates, to save memory."""


@dataclass
class _Counts:
    """What the first phase did. The fields are keys of `result.json`."""

    first_phase_evaluations: int = 0
    first_phase_front: int = 0
    projected: int = 0


class TwoPhase(Optimizer):
    """Searches a smaller version of the problem, projects its front, and searches on from there.

    With no options it is the published method: in each phase, five runs of NSGA-II with adaptive
    sizes, for 200 generations. Evaluations of both phases count against the budget.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Choices, Metric, Problem, Study
    >>> from ramsopt_plugins.two_phase import Miniature, TwoPhase
    >>> class Staffing(Problem):
    ...     metrics = (Metric("mismatch", "min"),)
    ...     def __init__(self, demand):
    ...         self.demand = demand
    ...         self.space = Choices({f"slot {i}": range(3) for i in range(len(demand))})
    ...     def compute(self, batch):
    ...         return {"mismatch": abs(batch - self.demand).mean(axis=1)}
    ...     def miniature(self, factor, rng):
    ...         step = int(factor)
    ...         return Miniature(Staffing(self.demand[::step]), lambda rows: rows.repeat(step, 1))
    >>> problem = Staffing(np.repeat([0, 2, 1], 10))
    >>> optimizer = TwoPhase(factor=10, inner="nsga2")
    >>> Study(problem, optimizer=optimizer, budget={"evaluations": 100}).run().best.metrics
    {'mismatch': 0.0}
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

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            factor: float = ...,
            inner: str | Mapping[str, Any] | Optimizer = ...,
            second_phase: bool = ...,
        ) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if not isinstance(task.problem, HasMiniature):
            return "it has no `miniature` method"
        if not task.evaluator:
            return "the smaller problem needs an evaluator"
        if task.goal.confidence_limits:
            return "the smaller problem has only the stated inputs"
        return None

    def _new_inner(self, task: Task) -> Optimizer:
        spec = self.options.inner
        try:
            if isinstance(spec, Mapping) and "name" not in spec:
                # Not through the registry, where a plugin may have taken the name nsga2.
                return NSGA2(**(PUBLISHED_SETTINGS | dict(spec)))
            # The user may have given an instance, and each phase needs its own.
            inner: Optimizer = copy.copy(task.registry.create("optimizer", spec))
        except InputError as error:
            raise InputError(f"optimizer.inner: {error}") from None
        return inner

    def resolve(self, task: Task) -> Optimizer:
        self._second = self._new_inner(task)
        # The interface declares this for the class, but here it depends on an option.
        vars(self)["uses_surrogate"] = self._second.uses_surrogate
        if self.options.second_phase:
            if reason := self._second.mismatch(task):
                raise InputError(f"optimizer.inner: {self._second.name!r} does not fit: {reason}.")
            self._second = self._second.resolve(task)
        return self

    def default_budget(self, task: Task) -> int:
        evaluations = _MOST_PROJECTED + len(task.problem.baselines())
        if self.options.second_phase:
            evaluations += self._second.default_budget(task)
        return evaluations

    def start(self) -> None:
        self._counts = _Counts()
        self._first_phase_done = False
        self._second_started = False
        self._batch_was_cut = False

    def ask(self) -> Batch:
        if not self._first_phase_done:
            projected = self._first_phase()
            self._first_phase_done = True
            if len(projected):
                return projected
        task = self.task
        second = self._second
        remaining = self._remaining()
        if not self.options.second_phase or remaining <= 0:
            return task.history.candidates[:0]
        if not self._second_started:
            # The projected candidates are in the history by now, where any optimizer finds them.
            second.task = replace(task, allowance=len(task.history) + remaining)
            second.proved = False
            second.start()
            self._second_started = True
        rows = np.asarray(second.ask())
        self.proved = second.proved
        if len(rows) > remaining:
            # The study does not count the first phase, so the batch has to be cut here.
            new_rows = task.history.unseen(rows)
            self._batch_was_cut = len(new_rows) > remaining
            if self._batch_was_cut:
                return new_rows[:remaining]
        return rows

    def tell(self, feedback: Feedback) -> None:
        if self._second_started and not self._batch_was_cut:
            self._second.tell(feedback)
            self.proved = self._second.proved
        else:
            self.proved = False

    def _remaining(self) -> int:
        """What is left of the budget, once the first phase has had its share."""
        task = self.task
        if task.budget.evaluations is None:
            return task.remaining
        spent = len(task.history) + self._counts.first_phase_evaluations
        return min(task.remaining, task.allowance - spent)

    def _first_phase(self) -> Batch:
        """Search the smaller problem, and return candidates from its front at full size."""
        task = self.task
        fitting_memory = max(_PROJECTED_CELLS // task.space.width, _FEWEST_PROJECTED)
        most_projected = min(_MOST_PROJECTED, fitting_memory)
        budget = self._first_phase_budget(most_projected)
        if budget.get("evaluations") == 0:
            return task.sample_unseen(1)
        miniature = cast(HasMiniature, task.problem).miniature(self.options.factor, task.rng)
        evaluated = self._search(miniature.problem, budget)
        front = _sorted_front(evaluated)
        self._counts.first_phase_evaluations = len(evaluated.candidates)
        self._counts.first_phase_front = len(front)

        affordable = self._remaining()
        if self.options.second_phase:
            affordable = math.ceil(affordable / 2)
        count = min(len(front), most_projected, affordable)
        self._counts.projected = count
        if not count:
            return task.history.candidates[:0]
        evenly_spaced = np.linspace(0, len(front) - 1, count).round().astype(int)
        return miniature.project(front[evenly_spaced])

    def _first_phase_budget(self, most_projected: int) -> dict[str, float]:
        """Half of what is left, or with no second phase all that the projection does not need."""
        task = self.task
        left = task.allowance - len(task.history)
        if self.options.second_phase:
            evaluations = left // 2
            time_share = 0.5
        else:
            evaluations = left - min(most_projected, math.ceil(left / 10))
            time_share = 0.8
        budget: dict[str, float] = {}
        if task.budget.evaluations:
            budget["evaluations"] = evaluations
        if task.deadline < math.inf:
            seconds = (task.deadline - time.monotonic()) * time_share
            budget["seconds"] = max(seconds, 1e-3)  # A budget has to be positive.
        return budget

    def _search(self, problem: Problem, budget: dict[str, float]) -> Feedback:
        """Run a study of `problem` with this study's goal, and return all of its evaluations."""
        task = self.task
        constraints: dict[str, dict[str, float]] = {}
        for limit in task.goal.limits:
            constraints.setdefault(limit.metric, {})[limit.side] = limit.limit
        try:
            study = ramsopt.Study(
                problem,
                evaluator=copy.copy(task.evaluator),
                optimizer=self._new_inner(task),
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
            message = f"In the first phase, on the smaller problem: {error}"
            # The cause, if any, is the bug in the user's model.
            raise type(error)(message) from error.__cause__
        return study.task.feedback()

    def explain(self) -> Explanation:
        counts = self._counts
        counted = "count against the budget, but " if self.task.budget.evaluations else ""
        summary = (
            f"The first phase made {counts.first_phase_evaluations:,} evaluations of a smaller "
            f"problem, which {counted}are not in evaluations.csv. Of the "
            f"{counts.first_phase_front:,} candidates on its front, {counts.projected:,} were "
            "projected to full size."
        )
        second = self._second.explain() if self._second_started else None
        notes = second.notes if second else ()
        return Explanation(summary, notes=notes, data=asdict(counts))


def _sorted_front(evaluated: Feedback) -> Batch:
    """The non-dominated candidates among the least infeasible, in order of the first objective."""
    import moocore

    least_infeasible = np.flatnonzero(evaluated.violation == evaluated.violation.min())
    # A failure's losses are infinite, and moocore is given finite numbers only.
    losses = np.clip(evaluated.losses[least_infeasible], -1e300, 1e300)
    on_front = moocore.is_nondominated(losses)
    order = np.argsort(losses[on_front, 0], kind="stable")
    return np.asarray(evaluated.candidates[least_infeasible[on_front][order]])
