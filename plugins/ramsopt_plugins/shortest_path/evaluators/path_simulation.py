"""The evaluator `path-simulation`, which also cross-checks the two bounds."""

from functools import lru_cache
from typing import TYPE_CHECKING

from pydantic import Field

import ramsopt
from ramsopt import Basis, InputError, Problem, Request
from ramsopt_plugins.shortest_path.arrivals import require_sampler
from ramsopt_plugins.shortest_path.capability import (
    MEAN,
    MEAN_UPPER,
    QUANTILE,
    baseline_graph,
    risk_of,
)
from ramsopt_plugins.shortest_path.evaluators.base import Figures, SamplingEvaluator, seed_of
from ramsopt_plugins.shortest_path.evaluators.explanation import describe_metric
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.simulation import Rule, Simulation, check_rule, simulate
from ramsopt_plugins.shortest_path.trees import MOST_SAMPLES, seconds_to_sample

_PREFERENCE = 40
"""This is below the preference of `distribution-bound`, unless its grid is too coarse."""
_LEAST_SIMULATED_TAIL = 5
"""A sample is refused if fewer times than this are expected beyond the quantile."""
_HEAVY_TAIL_SHAPE = 0.3
_MOST_CROSS_CHECK_SECONDS = 1
"""A cross-check that would take longer than this for each candidate is left out."""

# A study with one candidate explains what it has just evaluated, and need not work twice.
_cached_simulate = lru_cache(maxsize=1)(simulate)


class PathSimulation(SamplingEvaluator):
    """Estimates of the time to failure with standard errors, on any directed graph.

    Notes
    -----
    The figures come from `simulate`, with common random numbers for all candidates. This is the
    default evaluator where neither `distribution-bound` nor `sample-bound` is.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt import Request
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, PathSimulation
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> request = Request(metrics=("mean_time",), seed=1)
    >>> mean = PathSimulation(samples=200_000).measure(graph, 0.05, request)["mean_time"]
    >>> round(mean.value), round(mean.stderr, 1)
    (48, 0.1)
    """

    name = "path-simulation"
    usual_samples = 100_000

    class Options(ramsopt.Options):
        samples: int | None = Field(
            None, ge=2, le=MOST_SAMPLES, description="By default 100,000, or 100 / risk if more."
        )
        rule: Rule = Field(
            "shortest-path",
            description="shortest-path: damage spreads along all transitions at once. "
            "quickest-next: the system is in one state, and takes the quickest way out of it.",
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, samples: int | None = ..., rule: Rule = ...) -> None: ...

    @classmethod
    def preference(cls, problem: Problem) -> float:
        return _PREFERENCE

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        check_rule(graph, self.options.rule)
        if graph.history:
            require_sampler(graph)
        notes = self.coarseness(graph, risk, _LEAST_SIMULATED_TAIL)
        least_shape = graph.shape.min()
        if least_shape < _HEAVY_TAIL_SHAPE:
            notes.append(
                f"With a shape of {least_shape:g}, rare long times can dominate the mean. The "
                "sample may be too coarse to show them, so mean_time and its standard error may "
                "be too low."
            )
        samples = self.samples(graph, risk)
        if self.options.rule == "quickest-next":
            overhead_seconds = 1e-3
            sampling_seconds = 2e-8 * samples * len(graph.edges)
        else:
            overhead_seconds = 3e-4
            sampling_seconds = seconds_to_sample(graph, samples)
        return overhead_seconds + sampling_seconds, notes

    def simulation(self, graph: DegradationGraph, risk: float, request: Request) -> Simulation:
        """Return the sample behind this evaluator's figures for a graph.

        Parameters
        ----------
        graph : DegradationGraph
        risk : float
            The accepted chance of failure, which sets the default size of the sample.
        request : Request
            Gives the seed.

        Returns
        -------
        Simulation

        Raises
        ------
        InputError
            If the rule is "quickest-next", and the system may never fail or circles too long.
        """
        samples = self.samples(graph, risk)
        return _cached_simulate(graph, samples, seed_of(request), self.options.rule)

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        sample = self.simulation(graph, risk, request)
        return {QUANTILE: sample.quantile(risk), MEAN: sample.mean()}

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            samples = self.samples(baseline_graph(problem), risk_of(problem))
            return Basis("estimate", f"{describe_metric(problem, metric)} in {samples:,} samples")
        if metric == MEAN_UPPER and self.options.rule == "quickest-next":
            return Basis("approximation", "the shortest path of mean times: no bound on this rule")
        return super().basis(problem, metric)


def affordable_simulation(problem: Problem) -> PathSimulation | None:
    """Make a simulation that can check a bound, or return None if it is too slow or too coarse."""
    simulation = PathSimulation()
    try:
        seconds, warnings = simulation.size_up(baseline_graph(problem), risk_of(problem))
    except InputError:
        return None
    if warnings or seconds > _MOST_CROSS_CHECK_SECONDS:
        return None
    simulation.adapt(problem)
    return simulation
