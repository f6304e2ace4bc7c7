"""The base classes of the evaluators on a degradation graph."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import TypeAlias

from ramsopt import Basis, Batch, Evaluator, InputError, Measurements, Problem, Request
from ramsopt_plugins.shortest_path.arrivals import arrival_sampler
from ramsopt_plugins.shortest_path.capability import (
    MEAN,
    MEAN_UPPER,
    QUANTILE,
    TIME_METRICS,
    HasDegradationGraph,
    baseline_graph,
    graph_of,
    risk_of,
)
from ramsopt_plugins.shortest_path.graph import DegradationGraph, check_risk
from ramsopt_plugins.shortest_path.trees import MOST_SAMPLES, mean_upper_bound

Figures: TypeAlias = Mapping[str, tuple[float, float | None]]
"""For each metric, its value and its standard error, if it has one."""

_SEARCH_SECONDS = 15
"""What a search should take when the study sets no budget. Enumeration may take twice that."""
_BATCH_SECONDS = 0.2
_LEAST_BUDGET = 20
_MOST_BUDGET = 10_000

_WANTED_TAIL = 100
"""The samples wanted beyond the quantile, which then has a standard error of about 10% or less."""
_COARSE_TAIL = _WANTED_TAIL / 4
_MOST_DEFAULT_DRAWS = 10**9
_PATIENCE = 10
"""For a small risk, sampling a history may take this many times as long as usual."""


class GraphEvaluator(Evaluator):
    """Measures each candidate's graph, and sizes the search by what that costs."""

    fits = "any problem with a `degradation_graph(row)` and a `risk`"

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        """Say why the method does not apply to a graph.

        Parameters
        ----------
        graph : DegradationGraph

        Returns
        -------
        str or None
            The reason, or None if the method applies.
        """
        return None

    @abstractmethod
    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        """Check the options against a graph, and estimate the effort.

        Parameters
        ----------
        graph : DegradationGraph
        risk : float
            The accepted chance of failure before the inspection.

        Returns
        -------
        seconds : float
            Roughly what one candidate takes.
        notes : list of str
            Warnings about the accuracy.

        Raises
        ------
        InputError
            If the options cannot work for this graph and risk.
        """

    @abstractmethod
    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        """Compute ``inspection_time`` and ``mean_time`` for one graph.

        Parameters
        ----------
        graph : DegradationGraph
        risk : float
            The accepted chance of failure before the inspection.
        request : Request
            Gives the seed. A metric that it does not name may be left out.

        Returns
        -------
        mapping of str to (float, float or None)
            Each metric's value, and its standard error if it has one.
        """

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        if not isinstance(problem, HasDegradationGraph):
            return "it has no degradation graph"
        return cls.unfit(baseline_graph(problem))

    @classmethod
    def lacks(cls, problem: Problem) -> Mapping[str, str]:
        if hasattr(problem, "other_metrics"):
            return {}
        reason = "it is not a time to failure, and the problem has no `other_metrics`"
        return {
            metric.name: reason for metric in problem.metrics if metric.name not in TIME_METRICS
        }

    def adapt(self, problem: Problem) -> None:
        risk = risk_of(problem)
        check_risk(risk)
        seconds, notes = self.size_up(baseline_graph(problem), risk)
        self.notes[:] = notes  # Replaced, because one evaluator may serve several studies.
        affordable = int(_SEARCH_SECONDS / seconds)
        self.default_budget = min(max(affordable, _LEAST_BUDGET), _MOST_BUDGET)
        self.enumerable = 2 * self.default_budget
        self.batch_size = max(1, int(_BATCH_SECONDS / seconds))

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric == MEAN_UPPER:
            return Basis("bound", "a certain upper bound on the mean time to failure")
        if metric in TIME_METRICS:
            return None
        return Basis("exact")

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        values: dict[str, list[float]] = {metric: [] for metric in TIME_METRICS}
        stderr: dict[str, list[float]] = {}
        for row in batch:
            graph = graph_of(problem, row)
            if MEAN_UPPER in request.metrics:
                values[MEAN_UPPER].append(mean_upper_bound(graph))
            if QUANTILE in request.metrics or MEAN in request.metrics:
                figures = self.measure(graph, risk_of(problem), request)
                for metric, (value, error) in figures.items():
                    values[metric].append(value)
                    if error is not None:
                        stderr.setdefault(metric, []).append(error)
        other_values = problem.other_metrics(batch) if hasattr(problem, "other_metrics") else {}
        return Measurements({**other_values, **values}, stderr)


class SamplingEvaluator(GraphEvaluator):
    """An evaluator with the option `samples`, whose default follows the risk."""

    noise_free = False
    usual_samples: int
    """The default size of the sample, unless the risk needs more or the graph allows fewer."""

    def samples(self, graph: DegradationGraph, risk: float) -> int:
        """Choose the size of the sample.

        Parameters
        ----------
        graph : DegradationGraph
        risk : float
            The accepted chance of failure before the inspection.

        Returns
        -------
        int
            The option `samples`, or else enough for the quantile, as far as that is affordable.
        """
        usual = self.usual_samples
        affordable = min(_MOST_DEFAULT_DRAWS // len(graph.edges), MOST_SAMPLES // 2)
        if graph.history and (sampler := arrival_sampler(graph)):
            usual = min(usual, sampler.affordable)
            affordable = min(affordable, _PATIENCE * sampler.affordable, sampler.most_samples)
        wanted = max(usual, math.ceil(_WANTED_TAIL / min(risk, 1 - risk)))
        return self.options.samples or min(wanted, affordable)

    def coarseness(self, graph: DegradationGraph, risk: float, least_tail: float) -> list[str]:
        """Check that enough of the sample lies beyond the quantile.

        Parameters
        ----------
        graph : DegradationGraph
        risk : float
            The accepted chance of failure before the inspection.
        least_tail : float
            The least number of times that must be expected beyond the quantile.

        Returns
        -------
        list of str
            A warning if fewer than 25 times are expected there, and otherwise nothing.

        Raises
        ------
        InputError
            If fewer than `least_tail` times are expected there.
        """
        samples = self.samples(graph, risk)
        tail_chance = min(risk, 1 - risk)
        expected_tail = samples * tail_chance
        wanted = math.ceil(_WANTED_TAIL / tail_chance)
        fixes = []
        if wanted <= MOST_SAMPLES:
            fixes.append(f"set evaluator.samples to {wanted}")
        if not graph.cycle and not graph.history:
            fixes.append("use 'distribution-bound'")
        advice = ", or ".join(fixes) or "raise the risk"
        message = (
            f"too coarse for a risk of {risk:g}: about {expected_tail:.2g} of its {samples:,} "
            f"times lie beyond the quantile. To mend it, {advice}."
        )
        if expected_tail < least_tail:
            raise InputError(f"The sample of {self.name!r} is {message}")
        if expected_tail < _COARSE_TAIL:
            return [f"The sample is {message}"]
        return []


def least_tail_for_bound(risk: float, confidence: float) -> float:
    """With fewer times expected beyond it, not even the smallest is surely below the quantile."""
    fewest_samples = math.log1p(-confidence) / math.log1p(-risk)
    return fewest_samples * min(risk, 1 - risk)


def seed_of(request: Request) -> int:
    """Derive the seed that all candidates of a study share."""
    return int(request.rng().integers(2**63))
