"""Shortest-path trees from the start, for given or sampled transition times.

The distance to a state v obeys Bellman's equation, d(v) = min of d(u) + time(u, v) over the edges
into v. The time to failure z is the distance to the failed states. A minimum of sums is concave in
the times, so E[z] is at most ζ, the distance when every transition takes its mean time.

A Weibull time is its scale times E^(1 / shape), where E is standard exponential. The draws are
these powers, in the shape (edges, samples). Graphs that differ only in their scales share the
draws, and so are compared on common random numbers. After an inspection, the draws are what is
left of each transition, and the distances count from then.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.arrivals import require_sampler, sample_arrivals
from ramsopt_plugins.shortest_path.graph import FAILURE, START, DegradationGraph
from ramsopt_plugins.shortest_path.history import Past, longest_means

MOST_SAMPLES = 20_000_000
_MOST_CACHED_DRAWS = 2**23
_DRAWS_PER_CHUNK = 2**15
_LEAST_SAMPLES_PER_CHUNK = 64

# Bounds on the relative rounding errors in a path's mean time.
_GAMMA_ERROR = 1e-14
_ADDITION_ERROR = 2.3e-16

# Rough times. A search is sized by these, and not by a clock, so that it can be repeated.
_SECONDS_PER_RELAXATION = 1.5e-9
_SECONDS_PER_DRAW = 8e-9
_SECONDS_PER_SAMPLE = 6e-8
_SECONDS_PER_RUNNING_EDGE = 5e-8
_SWEEPS_WITH_CYCLES = 5


class Trees(NamedTuple):
    """One tree for each sample. Both arrays have the shape (states + 1, samples), failure last."""

    distance: Floats
    via: NDArray[np.int64]
    """The edge by which the state is first reached. The start's row has no meaning."""


class Route(NamedTuple):
    """A shortest path to failure. Edges are given as positions in `DegradationGraph.edges`.

    Attributes
    ----------
    time : float
        The length of the path.
    path : list of int
        Its edges, from the start to failure.
    basis : list of int
        The edges of the shortest-path tree, sorted. With the column of ones, they are an optimal
        basis of the linear program.
    """

    time: float
    path: list[int]
    basis: list[int]


def shortest_route(graph: DegradationGraph, times: ArrayLike | None = None) -> Route:
    """Find the shortest path to failure when the transitions take fixed times.

    Parameters
    ----------
    graph : DegradationGraph
    times : array_like of shape (edges,), optional
        Each transition's time. By default, its mean.

    Returns
    -------
    Route
        The path's `time`, its edges as `path`, and the shortest-path tree as `basis`. Edges are
        positions in ``graph.edges``.

    Raises
    ------
    InputError
        If `times` is not one finite time of 0 or more for each edge.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, shortest_route
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> route = shortest_route(graph)
    >>> route.time, [graph.edges[edge] for edge in route.path]
    (70.0, [('new', 'worn'), ('worn', 'failed')])
    """
    edge_times = checked_times(graph, times)
    trees = _grow_trees(graph, edge_times, np.ones((len(edge_times), 1)))
    via = trees.via[:, 0].tolist()
    path = []
    state = len(graph.states)
    while state != START:
        edge = via[state]
        path.append(edge)
        state = graph.tails[edge]
    path.reverse()
    return Route(float(trees.distance[FAILURE, 0]), path, sorted(via[START + 1 :]))


def mean_upper_bound(graph: DegradationGraph) -> float:
    """Compute the Dyer-Frieze-McDiarmid bound ζ on the mean time to failure.

    Parameters
    ----------
    graph : DegradationGraph
        It may have any shapes, and cycles. After an inspection, each running transition counts
        with the longest mean time that can be left of it.

    Returns
    -------
    float
        The shortest path under mean times, which is never below the mean time to failure.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, mean_upper_bound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> round(mean_upper_bound(graph), 6)
    70.0
    """
    route = shortest_route(graph, longest_means(graph) if graph.history else None)
    # Rounding must not take the bound below the mean of a graph that has only one path.
    return route.time * (1 + _GAMMA_ERROR + _ADDITION_ERROR * len(route.path))


def checked_times(graph: DegradationGraph, times: ArrayLike | None) -> Floats:
    """Return `times` as an array of the shape (edges,), or else the mean times."""
    if times is None and graph.history:
        raise InputError("This method cannot take a history into account. Use `simulate`.")
    edge_times = graph.means if times is None else np.array(times, float)
    is_valid = np.isfinite(edge_times) & (edge_times >= 0)
    if edge_times.shape != graph.scale.shape or not is_valid.all():
        raise InputError(f"Give {len(graph.edges)} finite times of 0 or more, one per edge.")
    return edge_times


def sample_trees(
    graph: DegradationGraph, samples: int, seed: int, worst_ages: bool = False
) -> Iterator[Trees]:
    """Yield the trees for random times, one chunk of samples after another.

    With `worst_ages` the past is not sampled, and each distance is stochastically too short.
    """
    check_samples(samples)
    fits_in_cache = samples * len(graph.edges) <= _MOST_CACHED_DRAWS
    make_draws = _cached_draws if fits_in_cache else _draws
    chunks = make_draws(graph.shape.tobytes(), samples, seed)
    if worst_ages:
        past = Past(graph)
        ages, _ = past.extreme_ages()
        chunks = (past.remaining(draws, ages[:, None]) for draws in chunks)
    elif graph.history:
        chunks = _after_sampled_pasts(graph, chunks, samples, seed)
    for draws in chunks:
        yield _grow_trees(graph, graph.scale, draws)


def seconds_to_sample(graph: DegradationGraph, samples: int) -> float:
    """Estimate what `sample_trees` takes for each of many candidates."""
    draw_count = samples * len(graph.edges)
    sweeps = _SWEEPS_WITH_CYCLES if graph.cycle else 1
    seconds_per_edge = _SECONDS_PER_RELAXATION * sweeps
    if draw_count > _MOST_CACHED_DRAWS:
        seconds_per_edge += _SECONDS_PER_DRAW
    seconds_per_sample = _SECONDS_PER_SAMPLE
    if graph.history:
        seconds_per_sample += _SECONDS_PER_RUNNING_EDGE * len(Past(graph).running)
    return seconds_per_edge * draw_count + seconds_per_sample * samples


def check_samples(samples: int) -> None:
    if not 2 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from 2 to {MOST_SAMPLES:,}, got {samples:,}.")


def _draws(shape_bytes: bytes, samples: int, seed: int) -> Iterable[Floats]:
    """Yield chunks of Weibull times of scale 1. The shapes come as bytes, to be a cache's key."""
    rng = np.random.default_rng(seed)
    inverse_shapes = 1 / np.frombuffer(shape_bytes)[:, None]
    edge_count = len(inverse_shapes)
    chunk_size = max(_DRAWS_PER_CHUNK // edge_count, _LEAST_SAMPLES_PER_CHUNK)
    for done in range(0, samples, chunk_size):
        draws = rng.standard_exponential((edge_count, min(chunk_size, samples - done)))
        yield np.power(draws, inverse_shapes, out=draws)


@lru_cache(maxsize=1)
def _cached_draws(shape_bytes: bytes, samples: int, seed: int) -> Iterable[Floats]:
    """Drawing takes most of the time, and a search needs the same draws for each candidate."""
    return list(_draws(shape_bytes, samples, seed))


def _after_sampled_pasts(
    graph: DegradationGraph, chunks: Iterable[Floats], samples: int, seed: int
) -> Iterator[Floats]:
    layout = require_sampler(graph).layout
    past = layout.past
    arrivals = sample_arrivals(graph, samples, seed)
    tails = [layout.number[tail] for tail in graph.tails[past.running].tolist()]
    done = 0
    for draws in chunks:
        count = draws.shape[1]
        chunk = slice(done, done + count)
        ages = past.age(past.running[:, None], arrivals.time[tails, chunk], past.now)
        remaining = past.remaining(draws, ages)
        # Only the edge by which a state was entered stays, so that the trees show the true ways.
        remaining[past.finished] = np.inf
        remaining[arrivals.via[1:, chunk], np.arange(count)] = 0
        done += count
        yield remaining


def _grow_trees(graph: DegradationGraph, scale: Floats, draws: Floats) -> Trees:
    from ramsopt_plugins.shortest_path.kernel import bellman_ford

    size = (len(graph.states) + 1, draws.shape[1])
    distance = np.full(size, np.inf)
    distance[START] = 0
    via = np.zeros(size, np.int64)
    bellman_ford(graph.tails, graph.heads, scale, draws, distance, via)
    return Trees(distance, via)
