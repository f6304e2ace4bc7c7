"""What a problem must have to get the evaluators of this package."""

from typing import Protocol, cast, runtime_checkable

from ramsopt import Problem, Row
from ramsopt_plugins.shortest_path.graph import DegradationGraph

QUANTILE = "inspection_time"
MEAN = "mean_time"
MEAN_UPPER = "mean_time_upper"
TIME_METRICS = (QUANTILE, MEAN, MEAN_UPPER)


@runtime_checkable
class HasDegradationGraph(Protocol):
    """A problem in which each candidate has a graph of Weibull transitions.

    Such a problem gets the evaluators `distribution-bound`, `lp-bound`, `sample-bound` and
    `path-simulation`. It lists those of these metrics that it wants:

    - ``inspection_time``, by which the chance of failure is `risk`;
    - ``mean_time``, the mean time to failure;
    - ``mean_time_upper``, a certain upper bound on that mean.

    A problem with further metrics returns them from a method ``other_metrics(batch)``, as a
    mapping from each name to one value for each row.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt import Choices, Metric, Problem, Study
    >>> from ramsopt_plugins.shortest_path import DegradationGraph
    >>> class Seal(Problem):
    ...     space = Choices({"life": [100, 300]})
    ...     metrics = [Metric("inspection_time", "max")]
    ...     risk = 0.05
    ...
    ...     def degradation_graph(self, row):
    ...         links = nx.DiGraph()
    ...         links.add_edge("tight", "leaking", scale=self.space.decode(row)["life"], shape=2)
    ...         return DegradationGraph(links, "tight", "leaking")
    >>> best = Study(Seal()).run().best
    >>> best.candidate, round(best.metrics["inspection_time"])
    ({'life': 300}, 68)
    """

    @property
    def risk(self) -> float:
        """The accepted chance of failure before the inspection, from 1e-12 to 1 - 1e-12."""

    def degradation_graph(self, row: Row) -> DegradationGraph:
        """Return a candidate's graph.

        Parameters
        ----------
        row : ndarray of shape (width,)
            The candidate, as the problem's space encodes it.

        Returns
        -------
        DegradationGraph
        """


def graph_of(problem: Problem, row: Row) -> DegradationGraph:
    return cast(HasDegradationGraph, problem).degradation_graph(row)


def baseline_graph(problem: Problem) -> DegradationGraph:
    """Return the graph that stands for all candidates in checks and in estimates of effort."""
    return graph_of(problem, problem.space.baseline())


def risk_of(problem: Problem) -> float:
    return cast(HasDegradationGraph, problem).risk
