"""The evaluator `sample-bound`."""

from functools import lru_cache
from typing import TYPE_CHECKING

from pydantic import Field

import ramsopt
from ramsopt import Basis, Problem, Request
from ramsopt_plugins.shortest_path.arrivals import arrival_sampler
from ramsopt_plugins.shortest_path.capability import MEAN, QUANTILE, baseline_graph
from ramsopt_plugins.shortest_path.evaluators.base import (
    Figures,
    SamplingEvaluator,
    least_tail_for_bound,
    seed_of,
)
from ramsopt_plugins.shortest_path.evaluators.explanation import confidence_basis
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.simulation import Simulation, simulate_or_bound
from ramsopt_plugins.shortest_path.trees import MOST_SAMPLES, seconds_to_sample

_PREFERENCE_WITH_HISTORY = 80

# A study with one candidate explains what it has just evaluated, and need not work twice.
_cached_simulate = lru_cache(maxsize=1)(simulate_or_bound)


class SampleBound(SamplingEvaluator):
    """Lower bounds with a confidence, on any graph, and after any inspections.

    Notes
    -----
    The figures are `Simulation.quantile_below` and `Simulation.mean_below`. This is the default
    evaluator for a graph with a history. If that history cannot be sampled exactly, each running
    transition gets the worst age that the inspections allow, so the bounds still hold.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt import Request
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, SampleBound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=2)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed").inspected(26, ["worn"])
    >>> request = Request(metrics=("inspection_time", "mean_time"), seed=1)
    >>> SampleBound().measure(graph, 0.05, request)
    {'inspection_time': (1..., None), 'mean_time': (29..., None)}
    """

    name = "sample-bound"
    usual_samples = 200_000

    class Options(ramsopt.Options):
        samples: int | None = Field(
            None, ge=2, le=MOST_SAMPLES, description="By default 200,000, or 100 / risk if more."
        )
        confidence: float = Field(
            0.95, ge=0.5, lt=1, description="The chance that each lower bound holds."
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, samples: int | None = ..., confidence: float = ...) -> None: ...

    @classmethod
    def preference(cls, problem: Problem) -> float | None:
        return _PREFERENCE_WITH_HISTORY if baseline_graph(problem).history else None

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        notes = self.coarseness(graph, risk, least_tail_for_bound(risk, self.options.confidence))
        if graph.history and arrival_sampler(graph) is None:
            notes.append(
                "The history is too tangled or too extreme to be sampled exactly, so each running "
                "transition has the worst age that the inspections allow. The lower bounds hold, "
                "but they and the estimates may be far too short."
            )
        overhead_seconds = 3e-4
        return overhead_seconds + seconds_to_sample(graph, self.samples(graph, risk)), notes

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
        """
        return _cached_simulate(graph, self.samples(graph, risk), seed_of(request))

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        sample = self.simulation(graph, risk, request)
        return {
            QUANTILE: (sample.quantile_below(risk, self.options.confidence), None),
            MEAN: (sample.mean_below(self.options.confidence), None),
        }

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            return confidence_basis(problem, metric, self.options.confidence)
        return super().basis(problem, metric)
