"""The linear program of Chrétien and Corset (2004), its bases, and the bounds that follow."""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import EvaluationError, InputError
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.simulation import Estimate, Sample, share_below
from ramsopt_plugins.shortest_path.trees import (
    Route,
    checked_times,
    sample_trees,
    shortest_route,
)

MOST_BASIS_CELLS = 2**25
_OPTIMUM = 1e4
"""HiGHS has absolute tolerances, so costs are put in units in which the optimum is about this."""


def incidence_matrix(graph: DegradationGraph) -> Any:
    """The sparse extended incidence matrix: a row per state, a column per edge, and one of ones."""
    from scipy.sparse import csc_array

    states, edges = np.arange(len(graph.states) + 1), np.arange(len(graph.edges))
    values = np.repeat([-1.0, 1.0, 1.0], [len(edges), len(edges), len(states)])
    rows = np.concatenate([graph.tails, graph.heads, states])
    columns = np.concatenate([edges, edges, np.full_like(states, len(edges))])
    return csc_array((values, (rows, columns)))


def solve_lp(graph: DegradationGraph, times: ArrayLike | None = None) -> Route:
    """Minimize c x with A x = (-1, 0, ..., 0, 1) and x >= 0. By default c holds the means."""
    from scipy.optimize import linprog

    costs = checked_times(graph, times)
    # The program is degenerate and SciPy hides its basis, so the tree supplies one.
    tree = shortest_route(graph, costs)
    unit = tree.time or 1.0
    flow = np.zeros(len(graph.states) + 1)
    flow[[0, -1]] = -1, 1
    scaled = np.append(np.minimum(costs, 2 * unit) / unit * _OPTIMUM, 0)
    solved = linprog(scaled, A_eq=incidence_matrix(graph), b_eq=flow, method="highs-ds")
    if not solved.success:
        raise EvaluationError(f"The linear program was not solved: {solved.message}")
    leaving = {graph.tails[edge]: int(edge) for edge in np.flatnonzero(solved.x[:-1] > 0.5)}
    path = [leaving[0]]
    while graph.heads[path[-1]] in leaving:
        path.append(leaving[graph.heads[path[-1]]])
    # Among tied paths HiGHS may take another than the tree did.
    into = {graph.heads[edge]: edge for edge in [*tree.basis, *path]}
    return Route(float(costs[path].sum()), path, sorted(into.values()))


def basis_frequencies(
    graph: DegradationGraph, samples: int = 1000, seed: int = 1
) -> dict[tuple[int, ...], float]:
    """The share of samples in which each basis is optimal, the most frequent first."""
    if samples * len(graph.states) > MOST_BASIS_CELLS:
        most = MOST_BASIS_CELLS // len(graph.states)
        raise InputError(f"The bases of this graph can be kept for up to {most:,} samples.")
    counts: Counter[tuple[int, ...]] = Counter()
    # One object per edge, which all bases share.
    edges = np.arange(len(graph.edges)).astype(object)
    for trees in sample_trees(graph, samples, seed):
        counts.update(map(tuple, edges[np.sort(trees.via[1:], axis=0)].T))
    return {basis: count / samples for basis, count in counts.most_common()}


@dataclass(frozen=True)
class LpBounds:
    """What samples say about the mean time to failure, by way of the program's optimal path."""

    route: Route
    """The program's solution with mean times. Its `time` is the upper bound ζ."""
    theorem: Estimate
    """The right side of the corrected theorem."""
    corollary: Estimate
    """ζ times the chance that the route is the shortest path."""
    mean_below: float
    """The better of the two less its margin: below the mean, at the confidence."""
    sample: Sample


def lp_bounds(
    graph: DegradationGraph, samples: int = 10_000, seed: int = 1, confidence: float = 0.95
) -> LpBounds:
    """Bound the mean time to failure from both sides. Every shape must be 1 or more."""
    if reason := falling_hazard(graph):
        raise InputError(f"The bounds of the linear program do not apply: {reason}.")
    if not 0.5 <= confidence < 1:
        raise InputError(f"The confidence must be from 0.5 to below 1, got {confidence!r}.")
    route = solve_lp(graph)
    path = np.array(route.path)
    tails, heads, means = graph.tails[path], graph.heads[path], graph.means[path, None]
    times, terms, hits = [], [], 0
    for distance, via in sample_trees(graph, samples, seed):
        in_tree = via[heads] == path[:, None]
        overtaken = np.maximum(distance[tails] - distance[heads], 0)
        terms.append((means * in_tree - overtaken).sum(axis=0))
        times.append(distance[-1].copy())
        hits += int(in_tree.all(axis=0).sum())
    sample, theorem = Sample(np.sort(np.concatenate(times))), Sample(np.concatenate(terms)).mean()
    share, each = hits / samples, (1 + confidence) / 2
    corollary = route.time * share, route.time * math.sqrt(share * (1 - share) / samples)
    # A normal margin holds only in the limit. The cap makes the confidence hold at any size.
    by_theorem = min(
        theorem.value - NormalDist().inv_cdf(each) * theorem.stderr, sample.mean_below(each)
    )
    by_corollary = route.time * float(share_below(hits, samples, each))
    return LpBounds(route, theorem, Estimate(*corollary), max(by_theorem, by_corollary), sample)


def falling_hazard(graph: DegradationGraph) -> str | None:
    """Why the theorem does not hold on `graph`, or None when it does."""
    if (least := graph.shape.min()) >= 1:
        return None
    tail, head, *_ = graph.edges[graph.shape.argmin()]
    other = "'path-simulation'" if graph.cycle else "'distribution-bound'"
    if graph.cycle:
        other += ", as 'distribution-bound' takes no cycles"
    return (
        f"every shape must be 1 or more, but the transition from {tail!r} to {head!r} has "
        f"{least:g}. Use {other}"
    )
