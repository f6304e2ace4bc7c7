"""The shortest path as a linear program, and the bounds on the mean time to failure that follow.

With the transitions' times c, and the extended incidence matrix A of the shape
(states + 1, edges + 1), the time to failure is

    z = min c · x  subject to  A x = (-1, 0, ..., 0, 1) and x ≥ 0.

Let P be the optimal path when each edge e takes its mean time μ[e], and ζ its length. Let d be the
random distances from the start. If every Weibull shape is 1 or more, then

    E[z] ≥ Σ over e = (u, v) in P of μ[e] P(e is in the tree) - E[max(d[u] - d[v], 0)],
    E[z] ≥ ζ P(P is the shortest path).

The first is Theorem 2 of the paper, corrected: as printed, it lacks the last term and is false. The
second sharpens its Corollary 2. The right sides are estimated from sampled shortest-path trees,
which are optimal bases of the program.

Reference: Chrétien and Corset (2004), "A lower bound on inspection time for complex systems with
Weibull transitions", COMPSTAT.
"""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import EvaluationError, InputError
from ramsopt_plugins.shortest_path.graph import FAILURE, START, DegradationGraph, history_mismatch
from ramsopt_plugins.shortest_path.sample import (
    Estimate,
    Sample,
    clopper_pearson_lower,
    estimate_mean,
)
from ramsopt_plugins.shortest_path.trees import Route, checked_times, sample_trees, shortest_route

_MOST_BASIS_CELLS = 2**25
_SCALED_OPTIMUM = 1e4
"""HiGHS has absolute tolerances, so costs are put in units in which the optimum is about this."""


def incidence_matrix(graph: DegradationGraph) -> Any:
    """Build the extended incidence matrix of Chrétien and Corset (2004).

    Parameters
    ----------
    graph : DegradationGraph

    Returns
    -------
    scipy.sparse.csc_array of shape (states + 1, edges + 1)
        Each edge's column has -1 at its tail and 1 at its head. The failed states share the last
        row. The last column is all ones, which gives the matrix full row rank.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, incidence_matrix
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> incidence_matrix(graph).toarray()
    array([[-1., -1.,  0.,  1.],
           [ 1.,  0., -1.,  1.],
           [ 0.,  1.,  1.,  1.]])
    """
    from scipy.sparse import csc_array

    states = np.arange(len(graph.states) + 1)
    edges = np.arange(len(graph.edges))
    values = np.repeat([-1.0, 1.0, 1.0], [len(edges), len(edges), len(states)])
    rows = np.concatenate([graph.tails, graph.heads, states])
    columns = np.concatenate([edges, edges, np.full_like(states, len(edges))])
    return csc_array((values, (rows, columns)))


def solve_lp(graph: DegradationGraph, times: ArrayLike | None = None) -> Route:
    """Find the shortest path by linear programming, with the dual simplex method of HiGHS.

    Parameters
    ----------
    graph : DegradationGraph
    times : array_like of shape (edges,), optional
        Each transition's time. By default, its mean.

    Returns
    -------
    Route
        The optimum as `time`, the edges of the optimal `path`, and those of an optimal `basis`.
        Edges are positions in ``graph.edges``.

    Raises
    ------
    InputError
        If `times` is not one finite time of 0 or more for each edge.
    EvaluationError
        If the solver fails.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, solve_lp
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> solve_lp(graph)
    Route(time=70.0, path=[0, 2], basis=[0, 2])
    """
    from scipy.optimize import linprog

    costs = checked_times(graph, times)
    # The program is degenerate and SciPy hides its basis, so the tree supplies one.
    tree = shortest_route(graph, costs)
    optimum = tree.time or 1.0
    # An edge that costs more than the optimum is never used, so a cap changes no solution.
    scaled_costs = np.minimum(costs, 2 * optimum) / optimum * _SCALED_OPTIMUM
    net_inflow = np.zeros(len(graph.states) + 1)
    net_inflow[START] = -1
    net_inflow[FAILURE] = 1
    solution = linprog(
        np.append(scaled_costs, 0),  # The column of ones costs nothing.
        A_eq=incidence_matrix(graph),
        b_eq=net_inflow,
        method="highs-ds",
    )
    if not solution.success:
        raise EvaluationError(f"The linear program was not solved: {solution.message}")

    # At a vertex, each edge's flow is 0 or 1.
    used_edges = np.flatnonzero(solution.x[:-1] > 0.5).tolist()
    edge_out_of = {graph.tails[edge]: edge for edge in used_edges}
    path = []
    state = START
    while state in edge_out_of:
        edge = edge_out_of[state]
        path.append(edge)
        state = graph.heads[edge]
    # Among tied paths HiGHS may take another than the tree did. Its edges then replace the tree's.
    edge_into = {graph.heads[edge]: edge for edge in [*tree.basis, *path]}
    return Route(float(costs[path].sum()), path, sorted(edge_into.values()))


def basis_frequencies(
    graph: DegradationGraph, samples: int = 1000, seed: int = 1
) -> dict[tuple[int, ...], float]:
    """Estimate how often each basis of the linear program is optimal, under random times.

    Parameters
    ----------
    graph : DegradationGraph
    samples : int, default 1000
    seed : int, default 1

    Returns
    -------
    dict of tuple of int to float
        The share of the samples for each basis, the most frequent first. A basis is a
        shortest-path tree, given as sorted positions in ``graph.edges``.

    Raises
    ------
    InputError
        If `samples` is not from 2 to 20 million, or samples times states is above 2**25.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, basis_frequencies
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> {basis: round(share, 1) for basis, share in basis_frequencies(graph).items()}
    {(0, 2): 0.6, (0, 1): 0.4}
    """
    if samples * len(graph.states) > _MOST_BASIS_CELLS:
        most_samples = _MOST_BASIS_CELLS // len(graph.states)
        raise InputError(f"The bases of this graph can be kept for up to {most_samples:,} samples.")
    counts: Counter[tuple[int, ...]] = Counter()
    # All bases share one Python integer for each edge, which saves memory.
    edge_objects = np.arange(len(graph.edges)).astype(object)
    for trees in sample_trees(graph, samples, seed):
        tree_edges = np.sort(trees.via[START + 1 :], axis=0)
        counts.update(map(tuple, edge_objects[tree_edges].T))
    return {basis: count / samples for basis, count in counts.most_common()}


@dataclass(frozen=True)
class LpBounds:
    """What a sample says about the mean time to failure, by way of the program's optimal path.

    Attributes
    ----------
    route : Route
        The program's solution with mean times. Its `time` is the upper bound ζ.
    theorem : Estimate
        The right side of the corrected theorem.
    corollary : Estimate
        ζ times the chance that the route is the shortest path.
    mean_below : float
        The better of the two, less its margin. It is below the mean, at the confidence.
    sample : Sample
        The sampled times to failure.
    """

    route: Route
    theorem: Estimate
    corollary: Estimate
    mean_below: float
    sample: Sample


def lp_bounds(
    graph: DegradationGraph, samples: int = 10_000, seed: int = 1, confidence: float = 0.95
) -> LpBounds:
    """Bound the mean time to failure from both sides, after Chrétien and Corset (2004).

    Parameters
    ----------
    graph : DegradationGraph
        Every shape must be 1 or more.
    samples : int, default 10_000
        From 2 to 20 million.
    seed : int, default 1
    confidence : float, default 0.95
        The chance that the lower bound holds, from 0.5 to below 1.

    Returns
    -------
    LpBounds
        The lower bound is `mean_below`, and the certain upper bound is ``route.time``. The
        estimates `theorem` and `corollary`, and the `sample`, are what the lower bound rests on.

    Raises
    ------
    InputError
        If a shape is below 1, or `samples` or `confidence` is out of range.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, lp_bounds
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> bounds = lp_bounds(graph)
    >>> round(bounds.mean_below), bounds.route.time
    (46, 70.0)
    """
    if reason := lp_bound_mismatch(graph):
        raise InputError(f"The bounds of the linear program do not apply: {reason}.")
    if not 0.5 <= confidence < 1:
        raise InputError(f"The confidence must be from 0.5 to below 1, got {confidence!r}.")
    route = solve_lp(graph)
    path = np.array(route.path)
    tails = graph.tails[path]
    heads = graph.heads[path]
    means = graph.means[path, None]

    times = []
    theorem_terms = []
    shortest_count = 0
    for distance, via in sample_trees(graph, samples, seed):
        # These two have the shape (edges of the path, samples).
        is_in_tree = via[heads] == path[:, None]
        correction = np.maximum(distance[tails] - distance[heads], 0)
        theorem_terms.append((means * is_in_tree - correction).sum(axis=0))
        times.append(distance[FAILURE].copy())  # A view would keep all distances in memory.
        shortest_count += int(is_in_tree.all(axis=0).sum())
    sample = Sample(np.sort(np.concatenate(times)))
    theorem = estimate_mean(np.concatenate(theorem_terms))
    share = shortest_count / samples
    share_stderr = math.sqrt(share * (1 - share) / samples)
    corollary = Estimate(route.time * share, route.time * share_stderr)

    # The better of two bounds is taken, so each gets half of the chance to fail (Bonferroni).
    level = (1 + confidence) / 2
    by_theorem = theorem.value - NormalDist().inv_cdf(level) * theorem.stderr
    # A normal margin holds only in the limit. This cap makes the confidence hold at any size.
    by_theorem = min(by_theorem, sample.mean_below(level))
    by_corollary = route.time * float(clopper_pearson_lower(shortest_count, samples, level))
    return LpBounds(route, theorem, corollary, max(by_theorem, by_corollary), sample)


def lp_bound_mismatch(graph: DegradationGraph) -> str | None:
    """Say why the bounds do not hold on `graph`, or return None if they do."""
    if reason := history_mismatch(graph):
        return reason
    least_shape = graph.shape.min()
    if least_shape >= 1:
        return None
    tail, head, *_ = graph.edges[graph.shape.argmin()]
    if graph.cycle:
        alternative = "'path-simulation', as 'distribution-bound' takes no cycles"
    else:
        alternative = "'distribution-bound'"
    return (
        f"every shape must be 1 or more, but the transition from {tail!r} to {head!r} has "
        f"{least_shape:g}. Use {alternative}"
    )
