"""The search over modules as an optimizer: what to evaluate, and what the evaluations prove."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Feedback, Floats, Limit, Optimizer, Task
from ramsopt_plugins.direct import Direct
from ramsopt_plugins.modules.capability import Decomposition, HasModules
from ramsopt_plugins.modules.certificate import certify, spread
from ramsopt_plugins.modules.checks import check_decomposition
from ramsopt_plugins.modules.column_generation import generate_options
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.figures import Figures
from ramsopt_plugins.modules.logarithms import NEGLIGIBLE
from ramsopt_plugins.modules.oracle import can_price
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.search import Outcome, front_of, nearest_misses, search
from ramsopt_plugins.modules.tables import Table
from ramsopt_plugins.modules.tree import as_branch, modules_of

_USUAL_EFFORT = 20
_EFFORT_PER_MODULE = 0.015
_SHARE_FOR_PRICING = 0.75
_SHORT_LIST = 10_000
_DEFAULT_BUDGET = 50_000
_SHARE_OF_TIME = 0.5
_MOST_ATTEMPTS = 4
_LENIENCE = 10
"""The two sets of figures may differ by this many times their stated accuracy."""

# How much of a front is evaluated when the study sets no budget. Cells are designs times columns.
_SECONDS_FOR_A_PROOF = 30
_SECONDS_FOR_A_THINNED_FRONT = 15
_MOST_CELLS = 1_000_000
_FEWEST_DESIGNS = 8
_USUAL_DESIGNS = 2000
_MOST_THINNED_DESIGNS = 10_000
_SPREAD_FIRST = 200


def _goal_metrics(task: Task) -> list[str]:
    limited = [limit.metric for limit in task.goal.limits]
    return list(dict.fromkeys([*task.goal.objectives, *limited]))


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
    ...         up, down = {"line": 1 - 0.1**units}, {"line": 0.1**units}
    ...         stages = [
    ...             Module([column], units, {"cost": price * units[:, 0]}, up, down)
    ...             for column, price in enumerate(prices)
    ...         ]
    ...         forms = {"cost": Sum("cost"), "reliability": Product("line")}
    ...         return Decomposition(Series(stages), forms)
    >>> limits = {"reliability": {"min": 0.95}}
    >>> result = Study(Line(), optimizer=Modules(), objectives=["cost"], constraints=limits).run()
    >>> result.status, result.best.metrics["cost"]
    ('optimal', 548.0)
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
        metrics = _goal_metrics(task)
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
        return 110 if is_long_list else 80

    def default_budget(self, task: Task) -> int:
        return _DEFAULT_BUDGET

    def start(self) -> None:
        self._proposals = self._propose()
        self._decomposition: Decomposition | None = None
        self._bounds: list[Floats] = []
        self._summary = ""

    def ask(self) -> Batch:
        history = self.task.history
        try:
            rows = next(self._proposals, None)
        except KeyboardInterrupt:
            # An exception ends a generator, and the user may run the study on.
            self._proposals = self._propose()
            raise
        if rows is not None:
            return rows
        return history.candidates[:0] if len(history) else self.task.space.baseline()[None]

    def tell(self, feedback: Feedback) -> None:
        decomposition = self._decomposition
        assert decomposition, "`ask` comes first"
        if self._disagreement(decomposition):
            return
        is_all_evaluated = len(feedback.candidates) == self._proof_size
        if is_all_evaluated and bool(feedback.violation.any()) != self._expects_feasible:
            self.proved = True

    def explain(self) -> Explanation | None:
        decomposition = self._decomposition
        if decomposition is None:
            return None
        if not self.proved and (name := self._disagreement(decomposition)):
            note = (
                f"The evaluated {name} differs from what the problem's modules give, so nothing "
                "is proved or bounded. Try the optimizer nsga2."
            )
            return Explanation("", notes=[note])
        feedback = self.task.feedback()
        found = feedback.losses[feedback.violation == 0]
        if self.proved or not self._bounds or not len(found):
            return Explanation(self._summary)
        accuracy = decomposition.accuracy + self.task.goal.accuracy
        certificate = certify(self.task.goal, found, self._bounds, accuracy)
        summary = self._summary
        if certificate.data["certificate"]["gap"] is None:
            summary += " The gap between the ends of the front has no bound."
        return replace(certificate, summary=summary)

    def _propose(self) -> Iterator[Batch]:
        """The whole method. Each batch has been evaluated by the time that it resumes."""
        task = self.task
        metrics = _goal_metrics(task)
        decomposition = cast(HasModules, task.problem).modules(metrics)
        check_decomposition(decomposition, metrics, task.problem.name)
        edges = {limit: self._edge(limit, decomposition.accuracy) for limit in task.goal.limits}
        effort = self._effort(decomposition)
        follows_directions = self._follows_directions()
        is_listed = decomposition.listing == "all"
        is_listed |= decomposition.listing == "efficient" and follows_directions
        priced_bounds: list[Floats] = []
        criteria = Criteria(decomposition, task.goal, edges)
        if not is_listed and follows_directions and can_price(decomposition, criteria):
            pricing_effort = effort.share(_SHARE_FOR_PRICING)
            decomposition, priced_bounds = generate_options(decomposition, criteria, pricing_effort)
        self._decomposition = decomposition
        for _ in range(_MOST_ATTEMPTS):
            criteria = Criteria(decomposition, task.goal, edges)
            wanted = self._thinned_size(decomposition)
            outcome = search(criteria, wanted, effort.share(1 if is_listed else 0.5), is_listed)
            if not is_listed:
                outcome = Outcome(outcome.designs, bounds=priced_bounds)
            rows = self._rows_to_evaluate(decomposition, criteria, outcome)
            if not is_listed:
                self._summary = "The modules have too many options to list, so there is no proof."
                self._summary += "" if priced_bounds else " Nor is there a bound on the gap."
            yield rows
            if not self._expects_feasible or self._disagreement(decomposition):
                return
            # A design right at a limit can round to its wrong side. Then the next best are due.
            tighter = self._edges_without(decomposition, rows)
            if not tighter:
                return
            edges |= tighter

    def _effort(self, decomposition: Decomposition) -> Effort:
        count = len(modules_of(as_branch(decomposition.root)))
        effort = self.options.effort or max(_USUAL_EFFORT, _EFFORT_PER_MODULE * count)
        seconds = self.task.budget.seconds or np.inf
        now = time.monotonic()
        # The clock is only a safeguard, which leaves some time for the evaluations.
        deadline = now + 0.75 * (self.task.deadline - now)
        return Effort(min(effort, _SHARE_OF_TIME * seconds), deadline)

    def _edge(self, limit: Limit, accuracy: float) -> float:
        """The farthest figure of the modules at which the evaluator may find the limit met."""
        size = self.task.goal.gauges[limit.metric].fine_sizes(limit.limit)
        error = float(accuracy * size) + NEGLIGIBLE
        return limit.loosest + (error if limit.side == "max" else -error)

    def _follows_directions(self) -> bool:
        goal = self.task.goal
        # A minimum on a cost, for example, may call for an option that is not efficient.
        return all(
            goal.known[limit.metric].direction not in (None, limit.side) for limit in goal.limits
        )

    def _affordable(self, decomposition: Decomposition, seconds: float) -> int:
        task = self.task
        if task.budget.evaluations and not task.budget.seconds:
            return task.remaining
        seconds = _SHARE_OF_TIME * task.budget.seconds if task.budget.seconds else seconds
        count = min(seconds / max(decomposition.seconds, 1e-9), _MOST_CELLS / task.space.width)
        return min(max(int(count), _FEWEST_DESIGNS), task.remaining)

    def _thinned_size(self, decomposition: Decomposition) -> int:
        most = _MOST_THINNED_DESIGNS if self.task.budget.evaluations else _USUAL_DESIGNS
        return min(self._affordable(decomposition, _SECONDS_FOR_A_THINNED_FRONT), most)

    def _rows_to_evaluate(
        self, decomposition: Decomposition, criteria: Criteria, outcome: Outcome
    ) -> Batch:
        front, losses = front_of(criteria, outcome.designs)
        self._expects_feasible = len(front) > 0
        self._bounds = [losses] if outcome.is_complete and len(front) else outcome.bounds
        self._proof_size = -1
        if not len(front):
            misses = nearest_misses(criteria, outcome.designs)
            rows = self._rows(misses, np.arange(min(len(misses), self.task.remaining)))
            self._proof_size = len(rows) if outcome.is_complete else -1
            return rows
        # Those that were evaluated before, as baselines, cost nothing.
        most = self._affordable(decomposition, _SECONDS_FOR_A_PROOF) + len(self.task.history)
        if outcome.is_complete and len(front) <= most:
            self._proof_size = len(front)
            # Should the run be cut short, the first designs already span the front.
            first = spread(losses, _SPREAD_FIRST)
            return self._rows(front, np.append(first, np.delete(np.arange(len(front)), first)))
        chosen = spread(losses, self._thinned_size(decomposition))
        if outcome.is_complete:
            self._summary = (
                f"The whole front has {len(front):,} designs, of which {len(chosen):,} were put "
                f"forward. To prove it, set budget.evaluations to {len(front) + 10:,}."
            )
        else:
            self._summary = (
                "A proof was out of reach. A larger optimizer.effort may narrow the gap."
            )
        return self._rows(front, chosen)

    def _rows(self, designs: Table, chosen: Indices) -> Batch:
        rows = np.tile(self.task.space.baseline(), (len(chosen), 1))
        designs.write(rows, chosen)
        return rows

    def _disagreement(self, decomposition: Decomposition) -> str | None:
        """A metric in which some evaluated design differs from the modules' figures."""
        goal = self.task.goal
        history = self.task.history
        figures = Figures(decomposition, history.candidates)
        accuracy = _LENIENCE * (decomposition.accuracy + goal.accuracy)
        for name in _goal_metrics(self.task):
            expected, rounding = figures.metric(name)
            differences = abs(history.values[:, goal.names.index(name)] - expected)
            tolerances = accuracy * goal.gauges[name].sizes(expected) + rounding
            if (figures.is_listed & (differences > tolerances)).any():
                return name
        return None

    def _edges_without(self, decomposition: Decomposition, rows: Batch) -> dict[Limit, float]:
        """Edges that just shut out the rows that the evaluator has found beyond a limit."""
        goal = self.task.goal
        history = self.task.history
        positions = history.find(rows)
        positions = positions[positions >= 0]
        edges = {}
        for limit in goal.limits:
            values = history.values[positions, goal.names.index(limit.metric)]
            missing = positions[limit.excess(values) > 0]
            if len(missing):
                expected, _ = Figures(decomposition, history.candidates[missing]).metric(
                    limit.metric
                )
                sign = 1 if limit.side == "max" else -1
                nearest = float((sign * expected).min())
                edges[limit] = sign * (nearest - 16 * np.spacing(abs(nearest)))
        return edges
