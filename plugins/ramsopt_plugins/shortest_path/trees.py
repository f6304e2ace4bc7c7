"""Shortest-path trees from the start, for given or sampled times."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.graph import DegradationGraph

MOST_SAMPLES = 20_000_000
_CELLS_KEPT = 2**23
_CELLS_AT_ONCE = 2**15
_LEAST_AT_ONCE = 64


class Trees(NamedTuple):
    """A row per state, failure last, and a column per sample."""

    distance: Floats
    via: NDArray[np.int64]
    """The edge by which the state is first reached."""


class Route(NamedTuple):
    """A shortest path. Edges are positions in `DegradationGraph.edges`."""

    time: float
    path: list[int]
    basis: list[int]
    """The shortest-path tree. With the column of ones, it is an optimal basis of the program."""


def shortest_route(graph: DegradationGraph, times: ArrayLike | None = None) -> Route:
    """The shortest path to failure when the transitions take `times`, by default their means."""
    costs = checked_times(graph, times)
    trees = _grow(graph, costs, np.ones((len(costs), 1)))
    via, path, state = trees.via[:, 0].tolist(), [], len(graph.states)
    while state:
        path.append(via[state])
        state = graph.tails[path[-1]]
    return Route(float(trees.distance[-1, 0]), path[::-1], sorted(via[1:]))


def mean_upper_bound(graph: DegradationGraph) -> float:
    """The Dyer-Frieze-McDiarmid bound ζ on the mean time to failure. It holds for any shape."""
    route = shortest_route(graph)
    # Rounding in the gamma function and the sum must not take it below a lone path's mean.
    return route.time * (1 + 1e-14 + 2.3e-16 * len(route.path))


def checked_times(graph: DegradationGraph, times: ArrayLike | None) -> Floats:
    costs = graph.means if times is None else np.array(times, float)
    if costs.shape != graph.scale.shape or not (np.isfinite(costs) & (costs >= 0)).all():
        raise InputError(f"Give {len(graph.edges)} finite times of 0 or more, one per edge.")
    return costs


def sample_trees(graph: DegradationGraph, samples: int, seed: int) -> Iterator[Trees]:
    """Trees for random times, a few at a time. Graphs that differ in scales share the draws."""
    check_samples(samples)
    source = _kept_draws if samples * len(graph.edges) <= _CELLS_KEPT else _draws
    for draws in source(graph.shape.tobytes(), samples, seed):
        yield _grow(graph, graph.scale, draws)


def seconds_to_sample(graph: DegradationGraph, samples: int) -> float:
    """Roughly what each of many candidates costs, for sizing a search without a clock."""
    cells = samples * len(graph.edges)
    per_cell = 1.5e-9 * (5 if graph.cycle else 1) + 8e-9 * (cells > _CELLS_KEPT)
    return per_cell * cells + 6e-8 * samples


def check_samples(samples: int) -> None:
    if not 2 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from 2 to {MOST_SAMPLES:,}, got {samples:,}.")


def _draws(shapes: bytes, samples: int, seed: int) -> Iterable[Floats]:
    rng, power = np.random.default_rng(seed), 1 / np.frombuffer(shapes)[:, None]
    width = max(_CELLS_AT_ONCE // len(power), _LEAST_AT_ONCE)
    for done in range(0, samples, width):
        draws = rng.standard_exponential((len(power), min(width, samples - done)))
        yield np.power(draws, power, out=draws)


@lru_cache(maxsize=1)
def _kept_draws(shapes: bytes, samples: int, seed: int) -> Iterable[Floats]:
    """Drawing takes most of the time, and a search needs the same draws for each candidate."""
    return list(_draws(shapes, samples, seed))


def _grow(graph: DegradationGraph, scale: Floats, draws: Floats) -> Trees:
    from ramsopt_plugins.shortest_path.kernels import grow_trees

    size = (len(graph.states) + 1, draws.shape[1])
    trees = Trees(np.full(size, np.inf), np.zeros(size, np.int64))
    trees.distance[0] = 0
    grow_trees(graph.tails, graph.heads, scale, draws, *trees)
    return trees
