"""The capability of having a degradation graph, and what its evaluators share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Protocol, cast, runtime_checkable

from ramsopt import Basis, Batch, Evaluator, Measurements, Problem, Request, Row
from ramsopt_plugins.shortest_path.graph import DegradationGraph, check_risk
from ramsopt_plugins.shortest_path.trees import mean_upper_bound

QUANTILE, MEAN, UPPER = TIMES = ("inspection_time", "mean_time", "mean_time_upper")
_SEARCH_SECONDS = 15
"""What a search should take when the study sets no budget. Enumeration may take twice that."""
_BUDGETS = (20, 10_000)


@runtime_checkable
class HasDegradationGraph(Protocol):
    """Gets the metrics `inspection_time`, `mean_time` and `mean_time_upper`.

    A problem with further metrics returns them from a method `other_metrics(batch)`.
    """

    @property
    def risk(self) -> float:
        """The accepted chance of failure before the inspection."""

    def degradation_graph(self, row: Row) -> DegradationGraph:
        """The candidate's graph."""


def baseline_graph(problem: Problem) -> DegradationGraph:
    return cast(HasDegradationGraph, problem).degradation_graph(problem.space.baseline())


def risk_of(problem: Problem) -> float:
    return cast(HasDegradationGraph, problem).risk


def seed_of(request: Request) -> int:
    return int(request.rng().integers(2**63))


class GraphEvaluator(Evaluator):
    """Measures each candidate's graph, and sizes the search by what that costs."""

    fits = "any problem with a `degradation_graph(row)` and a `risk`"

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        """Why the method does not apply to `graph`, or None when it does."""
        return None

    @abstractmethod
    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        """Roughly the seconds per candidate, and warnings. Raises if the options cannot work."""

    @abstractmethod
    def measure(
        self, graph: DegradationGraph, risk: float, request: Request
    ) -> Mapping[str, tuple[float, float | None]]:
        """The quantile and the mean where requested, each with its standard error if it has one."""

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        if not isinstance(problem, HasDegradationGraph):
            return "it has no degradation graph"
        return cls.unfit(baseline_graph(problem))

    @classmethod
    def lacks(cls, problem: Problem) -> Mapping[str, str]:
        others = () if hasattr(problem, "other_metrics") else problem.metrics
        reason = "it is not a time to failure, and the problem has no `other_metrics`"
        return {metric.name: reason for metric in others if metric.name not in TIMES}

    def adapt(self, problem: Problem) -> None:
        check_risk(risk_of(problem))
        seconds, self.notes[:] = self.size_up(baseline_graph(problem), risk_of(problem))
        self.default_budget = min(max(int(_SEARCH_SECONDS / seconds), _BUDGETS[0]), _BUDGETS[1])
        self.enumerable = 2 * self.default_budget
        self.batch_size = max(1, int(0.2 / seconds))

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric == UPPER:
            return Basis("bound", "a certain upper bound on the mean time to failure")
        return None if metric in TIMES else Basis("exact")

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        source = cast(HasDegradationGraph, problem)
        values: dict[str, list[float]] = {name: [] for name in TIMES}
        stderr: dict[str, list[float]] = {}
        for row in batch:
            graph = source.degradation_graph(row)
            if UPPER in request.metrics:
                values[UPPER].append(mean_upper_bound(graph))
            if QUANTILE in request.metrics or MEAN in request.metrics:
                for name, (value, error) in self.measure(graph, source.risk, request).items():
                    values[name].append(value)
                    if error is not None:
                        stderr.setdefault(name, []).append(error)
        others = problem.other_metrics(batch) if hasattr(problem, "other_metrics") else {}
        return Measurements({**others, **values}, stderr)
