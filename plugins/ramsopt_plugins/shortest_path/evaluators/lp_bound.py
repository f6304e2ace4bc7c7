"""The evaluator `lp-bound`."""

from functools import lru_cache
from typing import TYPE_CHECKING

from pydantic import Field

import ramsopt
from ramsopt import Basis, Evaluator, Explanation, Problem, Request, Row, Task
from ramsopt_plugins.shortest_path.capability import MEAN, QUANTILE, graph_of, risk_of
from ramsopt_plugins.shortest_path.evaluators.base import (
    Figures,
    GraphEvaluator,
    SamplingEvaluator,
    least_tail_for_bound,
    seed_of,
)
from ramsopt_plugins.shortest_path.evaluators.explanation import confidence_basis, explain_lp_bound
from ramsopt_plugins.shortest_path.evaluators.path_simulation import affordable_simulation
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.linear_program import LpBounds, lp_bound_mismatch, lp_bounds
from ramsopt_plugins.shortest_path.trees import MOST_SAMPLES, seconds_to_sample

# A study with one candidate explains what it has just evaluated, and need not work twice.
_cached_lp_bounds = lru_cache(maxsize=1)(lp_bounds)


class LpBound(SamplingEvaluator):
    """The linear program of Chrétien and Corset (2004), with its lower bound corrected.

    Notes
    -----
    ``mean_time`` is the lower bound of `lp_bounds`. ``inspection_time`` is an order statistic of
    the same sample. Each lies below the truth at the option `confidence`.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt import Request
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, LpBound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> request = Request(metrics=("inspection_time", "mean_time"), seed=1)
    >>> LpBound(confidence=0.99).measure(graph, 0.05, request)
    {'inspection_time': (4..., None), 'mean_time': (4..., None)}
    """

    name = "lp-bound"
    fits = GraphEvaluator.fits + ", if every shape is 1 or more and there is no history"
    usual_samples = 10_000

    class Options(ramsopt.Options):
        samples: int | None = Field(
            None, ge=2, le=MOST_SAMPLES, description="By default 10,000, or 100 / risk if more."
        )
        confidence: float = Field(
            0.95, ge=0.5, lt=1, description="The chance that each lower bound holds."
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, samples: int | None = ..., confidence: float = ...) -> None: ...

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        return lp_bound_mismatch(graph)

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        notes = self.coarseness(graph, risk, least_tail_for_bound(risk, self.options.confidence))
        solver_seconds = 2e-3 + 1e-5 * len(graph.edges)
        sampling_seconds = 2 * seconds_to_sample(graph, self.samples(graph, risk))
        return solver_seconds + sampling_seconds, notes

    def _bounds(self, graph: DegradationGraph, risk: float, request: Request) -> LpBounds:
        samples = self.samples(graph, risk)
        return _cached_lp_bounds(graph, samples, seed_of(request), self.options.confidence)

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        bounds = self._bounds(graph, risk, request)
        return {
            QUANTILE: (bounds.sample.quantile_below(risk, self.options.confidence), None),
            MEAN: (bounds.mean_below, None),
        }

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            return confidence_basis(problem, metric, self.options.confidence)
        return super().basis(problem, metric)

    def cross_checker(self, problem: Problem) -> Evaluator | None:
        return affordable_simulation(problem)

    def explain(self, row: Row, task: Task) -> Explanation:
        graph = graph_of(task.problem, row)
        bounds = self._bounds(graph, risk_of(task.problem), task.request)
        return explain_lp_bound(graph, row, task, bounds, seed_of(task.request))
