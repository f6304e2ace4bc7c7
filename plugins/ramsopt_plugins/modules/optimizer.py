"""The search over modules as an optimizer: what to evaluate, and what the evaluations prove."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Feedback, Floats, Optimizer, Task
from ramsopt_plugins.direct import Direct
from ramsopt_plugins.modules.agreement import (
    disagreement,
    edges_without,
    goal_metrics,
    widest_edges,
)
from ramsopt_plugins.modules.capability import Decomposition, HasModules
from ramsopt_plugins.modules.certificate import certify
from ramsopt_plugins.modules.checks import check_decomposition
from ramsopt_plugins.modules.column_generation import generate_options
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.oracle import can_price
from ramsopt_plugins.modules.proposal import Proposal, proposal_from, thinned_size
from ramsopt_plugins.modules.search import Outcome, search
from ramsopt_plugins.modules.side_searches import with_nearest_misses, with_tie_broken
from ramsopt_plugins.modules.tree import as_branch, modules_of

_USUAL_EFFORT = 20
_EFFORT_PER_MODULE = 0.015
_SHARE_FOR_PRICING = 0.75
_SHORT_LIST = 10_000
_DEFAULT_BUDGET = 50_000
_SHARE_WITHOUT_PROOF = 0.5
_SHARE_OF_TIME = 0.5
_MOST_ATTEMPTS = 4
_SHARE_FOR_SIDE_SEARCHES = 0.2
_NOT_LISTED = "The modules have too many options to list, so there is no proof."


class Modules(Optimizer):
    """The proven best design or front of a problem that splits into independent modules.

    Where a proof is out of reach, it bounds how much better any other design can be.

    Examples
    --------
    Twenty stages in series, each with one to four units in parallel:

    >>> import numpy as np
    >>> from ramsopt import Integer, Metric, Problem, Study, Variables
    >>> from ramsopt_plugins.modules import Decomposition, Module, Modules, Product, Series, Sum
    >>> prices = np.arange(1.0, 21)
    >>> class Line(Problem):
    ...     space = Variables({f"stage {number}": Integer(1, 4) for number in range(20)})
    ...     metrics = (Metric("cost", "min"), Metric("reliability", "max"))
    ...     def compute(self, batch):
    ...         return {"cost": batch @ prices, "reliability": (1 - 0.1**batch).prod(axis=1)}
    ...     def why_not_modular(self, metrics):
    ...         return None
    ...     def modules(self, metrics):
    ...         units = np.arange(1, 5)[:, None]
    ...         up = {"line": 1 - 0.1**units}
    ...         down = {"line": 0.1**units}
    ...         stages = [
    ...             Module([column], units, {"cost": price * units[:, 0]}, up, down)
    ...             for column, price in enumerate(prices)
    ...         ]
    ...         forms = {"cost": Sum("cost"), "reliability": Product("line")}
    ...         return Decomposition(Series(stages), forms)
    >>> limits = {"reliability": {"min": 0.95}}
    >>> result = Study(Line(), optimizer=Modules(), objectives=["cost"], constraints=limits).run()
    >>> result.status, result.best.metrics["cost"]
    ('optimal', 573.0)
    """

    name = "modules"
    fits = "designs that split into independent modules, under an exact evaluator"

    class Options(ramsopt.Options):
        effort: float | None = Field(
            None,
            gt=0,
            description="The most work to do beside the evaluations, in rough seconds. Counted, "
            "not timed. By default 20, or 15 for each 1,000 modules if that is more.",
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, effort: float | None = ...) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        problem = task.problem
        evaluator = task.evaluator
        if not isinstance(problem, HasModules):
            return "it does not split into modules"
        metrics = goal_metrics(task.goal)
        if evaluator is None or not evaluator.noise_free:
            return "it needs an evaluator whose values are not sampled"
        if derived := set(metrics) - {metric.name for metric in problem.metrics}:
            return f"{min(derived)!r} does not split into modules"
        if not isinstance(evaluator, Direct):
            # An evaluator that ignores the problem's model cannot say what its figures are.
            bases = [evaluator.basis(problem, name) for name in metrics]
            if not all(basis and basis.kind in ("exact", "approximation") for basis in bases):
                return f"the modules say nothing about the values from {evaluator.name!r}"
        return problem.why_not_modular(metrics)

    @classmethod
    def preference(cls, task: Task) -> float:
        # `exhaustive` offers 100, and under `direct` it would list up to a million designs.
        is_long_list = isinstance(task.evaluator, Direct) and task.space.size > _SHORT_LIST
        is_wanted = getattr(task.problem, "prefers_modules", False)
        return 110 if is_long_list or is_wanted else 80

    def default_budget(self, task: Task) -> int:
        return _DEFAULT_BUDGET

    def start(self) -> None:
        self._proposals = self._propose()
        self._decomposition: Decomposition | None = None
        self._proposal: Proposal | None = None
        self._differing: str | None = None
        self._checked_count = 0

    def ask(self) -> Batch:
        try:
            proposal = next(self._proposals, None)
        except KeyboardInterrupt:
            # An exception ends a generator, and the user may run the study on.
            self._proposals = self._propose()
            raise
        if proposal is None:
            return self.task.history.candidates[:0]
        self._proposal = proposal
        return proposal.rows

    def tell(self, feedback: Feedback) -> None:
        if self._proposal and self._agrees():
            self.proved = self._proposal.is_proved_by(feedback)

    def explain(self) -> Explanation | None:
        if not (self._proposal and self._decomposition):
            return None
        if not self._agrees():
            note = (
                f"The evaluated {self._differing} differs from what the problem's modules give, so "
                "nothing is proved or bounded. The optimizer exhaustive can prove a small space, "
                "and nsga2 can search a large one."
            )
            return Explanation("", notes=[note])
        summary = self._proposal.summary
        feedback = self.task.feedback()
        found = feedback.losses[feedback.violation == 0]
        if self.proved or not len(found):
            return Explanation(summary)
        if not self._proposal.are_feasible:
            # What was put forward as a near miss has met the limits after all.
            summary = ""
        if not self._proposal.bounds:
            return Explanation(f"{summary} The gap has no bound.".strip())
        accuracy = self._decomposition.accuracy + self.task.goal.accuracy
        certificate = certify(self.task.goal, found, self._proposal.bounds, accuracy)
        if certificate.data["certificate"]["gap"] is None:
            summary += " The gap between the ends of the front has no bound."
        return replace(certificate, summary=summary)

    def _propose(self) -> Iterator[Proposal]:
        """The whole method. Each proposal has been evaluated by the time that it resumes."""
        task = self.task
        metrics = goal_metrics(task.goal)
        decomposition = cast(HasModules, task.problem).modules(metrics)
        check_decomposition(decomposition, metrics, task.problem.name)
        edges = widest_edges(decomposition, task.goal)
        effort = self._effort(decomposition)
        # It comes on top, so that it takes nothing from a proof.
        side_effort = self._effort(decomposition).share(_SHARE_FOR_SIDE_SEARCHES)
        as_given = decomposition

        # A minimum on a cost, for example, may call for an option that is not efficient.
        follows_directions = all(
            task.goal.known[limit.metric].direction not in (None, limit.side) for limit in edges
        )
        is_listed = decomposition.listing == "all"
        is_listed |= decomposition.listing == "efficient" and follows_directions
        priced_bounds: list[Floats] = []
        if not is_listed and follows_directions:
            criteria = Criteria(decomposition, task.goal, edges)
            if can_price(decomposition, criteria):
                share = effort.share(_SHARE_FOR_PRICING)
                decomposition, priced_bounds = generate_options(decomposition, criteria, share)
        self._decomposition = decomposition

        for _ in range(_MOST_ATTEMPTS):
            criteria = Criteria(decomposition, task.goal, edges)
            wanted = thinned_size(decomposition, task)
            share = effort.share(1 if is_listed else _SHARE_WITHOUT_PROOF)
            outcome = search(criteria, wanted, share, wants_bounds=is_listed)
            if not is_listed:
                outcome = Outcome(outcome.designs, bounds=priced_bounds)
            proposal = proposal_from(outcome, criteria, decomposition, task)
            if proposal.are_feasible:
                proposal = with_tie_broken(proposal, decomposition, task, edges, side_effort)
            else:
                proposal = with_nearest_misses(proposal, as_given, task, edges, side_effort)
            yield proposal if is_listed else replace(proposal, summary=_NOT_LISTED)
            if not (proposal.are_feasible and self._agrees()):
                return
            # A design right at a limit can round to its wrong side. Then the next best are due.
            tighter = edges_without(decomposition, task, proposal.rows)
            if not tighter:
                return
            edges |= tighter

    def _effort(self, decomposition: Decomposition) -> Effort:
        count = len(modules_of(as_branch(decomposition.root)))
        effort = self.options.effort or max(_USUAL_EFFORT, _EFFORT_PER_MODULE * count)
        seconds = self.task.budget.seconds or math.inf
        now = time.monotonic()
        # The clock is only a safeguard, which leaves some time for the evaluations.
        deadline = now + _SHARE_OF_TIME * (self.task.deadline - now)
        return Effort(min(effort, _SHARE_OF_TIME * seconds), deadline)

    def _agrees(self) -> bool:
        """Whether all evaluations so far bear out the modules' figures."""
        count = len(self.task.history)
        if self._decomposition and count > self._checked_count:
            self._differing = disagreement(self._decomposition, self.task)
            self._checked_count = count
        return self._differing is None
