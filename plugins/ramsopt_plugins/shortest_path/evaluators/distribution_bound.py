"""The evaluator `distribution-bound`."""

from functools import lru_cache
from typing import TYPE_CHECKING

from pydantic import Field

import ramsopt
from ramsopt import Basis, Evaluator, Explanation, Problem, Request, Row, Task
from ramsopt_plugins.shortest_path.capability import MEAN, QUANTILE, baseline_graph
from ramsopt_plugins.shortest_path.evaluators.base import Figures, GraphEvaluator
from ramsopt_plugins.shortest_path.evaluators.explanation import (
    describe_metric,
    explain_distribution_bound,
)
from ramsopt_plugins.shortest_path.evaluators.path_simulation import affordable_simulation
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.reduction import Recipe, lower_bound_recipe
from ramsopt_plugins.shortest_path.survival_bounds import LowerBound, lower_bound_mismatch
from ramsopt_plugins.shortest_path.time_grid import grid_points

# The default evaluator is the one with the highest preference. That of `path-simulation` lies
# between these two.
_PREFERENCE = 80
_PREFERENCE_IF_COARSE = 20

_NOTABLE_GRID_LOSS = 0.02
_LEAST_RISK_PER_EDGE = 1e-9

# A study with one candidate explains what it has just evaluated, and need not work twice.
_cached_lower_bound = lru_cache(maxsize=1)(LowerBound)


class DistributionBound(GraphEvaluator):
    """Certain lower bounds on the time to failure, for any shapes, with no sampling.

    Notes
    -----
    The figures are those of `LowerBound`. This is the default evaluator on an acyclic graph,
    unless the graph is too deep for the grid.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt import Request
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, DistributionBound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> request = Request(metrics=("mean_time",), seed=1)
    >>> DistributionBound(points=4096).measure(graph, 0.05, request)
    {'mean_time': (47.9..., None)}
    """

    name = "distribution-bound"
    fits = GraphEvaluator.fits + ", if the graph has no cycle and no history"

    class Options(ramsopt.Options):
        points: int | None = Field(
            None, description="Grid points, raised to a power of 2. By default 2,048 to 32,768."
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, points: int | None = ...) -> None: ...

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        return lower_bound_mismatch(graph)

    @classmethod
    def preference(cls, problem: Problem) -> float:
        recipe = lower_bound_recipe(baseline_graph(problem))
        if _worst_grid_loss(recipe, grid_points(recipe, None)) >= 1:
            # Rounding on so deep a graph could take the bound to 0, and take minutes over it.
            return _PREFERENCE_IF_COARSE
        return _PREFERENCE

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        recipe = lower_bound_recipe(graph)
        points = grid_points(recipe, self.options.points)
        notes = []
        loss = _worst_grid_loss(recipe, points)
        if loss > _NOTABLE_GRID_LOSS:
            notes.append(
                f"The grid is coarse: on paths of {recipe.depth:,} transitions, its {points:,} "
                f"points can take up to {min(loss, 1):.0%} off the inspection time. The bounds "
                "still hold. Raise the points of 'distribution-bound', or use 'path-simulation'."
            )
        if risk < _LEAST_RISK_PER_EDGE * recipe.edges:
            notes.append(
                f"The grid may be too coarse for a risk of {risk:g}, which is near its allowance "
                "for rounding errors. The bounds still hold, but may be loose."
            )
        overhead_seconds = 3e-4
        seconds_per_step = 5e-5 + 5e-8 * points
        return overhead_seconds + len(recipe.steps) * seconds_per_step, notes

    def lower_bound(self, graph: DegradationGraph) -> LowerBound:
        """Return the survival curve behind this evaluator's figures for a graph.

        Parameters
        ----------
        graph : DegradationGraph

        Returns
        -------
        LowerBound

        Raises
        ------
        InputError
            If the graph has a cycle, or the option `points` is out of range for it.
        """
        return _cached_lower_bound(graph, self.options.points)

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        bound = self.lower_bound(graph)
        figures = {}
        if QUANTILE in request.metrics:
            figures[QUANTILE] = (bound.quantile(risk), None)
        if MEAN in request.metrics:
            figures[MEAN] = (bound.mean(), None)
        return figures

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            meaning = f"a certain lower bound on {describe_metric(problem, metric)}"
            return Basis("bound", meaning, "lower")
        return super().basis(problem, metric)

    def cross_checker(self, problem: Problem) -> Evaluator | None:
        return affordable_simulation(problem)

    def explain(self, row: Row, task: Task) -> Explanation:
        return explain_distribution_bound(row, task)


def _worst_grid_loss(recipe: Recipe, points: int) -> float:
    """Bound the share of a quantile that is lost by rounding down.

    Each transition on a path loses up to one step, and a quantile lies in its grid's upper half.
    """
    return 2 * recipe.depth / points
