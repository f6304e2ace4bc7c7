"""Monte Carlo simulation of the time to failure, under either of two rules.

- "shortest-path": damage spreads along all transitions at once. Each transition's time is drawn
  once, and the system fails at the length of the shortest path.
- "quickest-next": the system is in one state at a time. At each visit to a state, the times of the
  transitions out of it are drawn afresh, and the quickest is taken. This is a semi-Markov process.

Both give times of the shape (samples,), and counts of the edges used, of the shape (edges,).
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.arrivals import arrival_sampler
from ramsopt_plugins.shortest_path.graph import FAILURE, DegradationGraph
from ramsopt_plugins.shortest_path.sample import Sample
from ramsopt_plugins.shortest_path.trees import check_samples, sample_trees

Rule: TypeAlias = Literal["shortest-path", "quickest-next"]
_WALKS_PER_CHUNK = 1024
_DRAWS_PER_WALK = 10_000
"""What a walk may use on average, besides one draw for each edge."""


@dataclass(frozen=True)
class Simulation(Sample):
    """The result of `simulate`, with methods for estimates and confidence bounds.

    Attributes
    ----------
    times : ndarray of shape (samples,)
        Independent times to failure, in rising order.
    critical : ndarray of shape (edges,)
        For each edge, the share of the samples whose way to failure takes it.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.shortest_path import Simulation
    >>> simulation = Simulation(times=np.arange(1.0, 100.0), critical=np.ones(1))
    >>> simulation.quantile(0.25).value
    25.0
    >>> simulation.quantile_below(0.25), simulation.quantile_above(0.25)
    (18.0, 33.0)
    """

    critical: Floats


class WorstAgeSimulation(Simulation):
    """Times that are stochastically too short, and so bound the true ones from below only."""

    def quantile_above(self, risk: float, confidence: float = 0.95) -> float:
        return math.inf

    def survival_above(self, times: ArrayLike, confidence: float = 0.95) -> Floats:
        return np.ones(np.shape(times))


def simulate(
    graph: DegradationGraph, samples: int = 100_000, seed: int = 1, rule: Rule = "shortest-path"
) -> Simulation:
    """Sample the time to failure.

    Parameters
    ----------
    graph : DegradationGraph
        It may have any shapes, and cycles. If it was `inspected`, the times count from then.
    samples : int, default 100_000
        From 2 to 20 million.
    seed : int, default 1
        With one seed, graphs that differ only in their scales get common random numbers.
    rule : {"shortest-path", "quickest-next"}, default "shortest-path"
        Under the first, damage spreads along all transitions at once. Under the second, the system
        is in one state at a time, and takes the quickest transition out of it.

    Returns
    -------
    Simulation

    Raises
    ------
    InputError
        If `samples` or `rule` is not allowed. Under "quickest-next", also if the graph has a dead
        end or a history, or if the system circles too long before it fails. Under the other rule,
        also if the history is too tangled to be sampled exactly.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, simulate
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> simulation = simulate(graph)
    >>> round(simulation.mean().value)
    48
    >>> simulation.critical.round(1).tolist()
    [0.6, 0.4, 0.6]
    """
    check_samples(samples)
    check_rule(graph, rule)
    if rule == "shortest-path":
        times, edge_counts = _sample_shortest_paths(graph, samples, seed)
    else:
        times, edge_counts = _sample_walks(graph, samples, seed)
    times.sort()
    return Simulation(times, edge_counts / samples)


def simulate_or_bound(graph: DegradationGraph, samples: int, seed: int) -> Simulation:
    """Like `simulate`, but with the worst ages for a history that cannot be sampled exactly."""
    if not graph.history or arrival_sampler(graph):
        return simulate(graph, samples, seed)
    times, edge_counts = _sample_shortest_paths(graph, samples, seed, worst_ages=True)
    return WorstAgeSimulation(np.sort(times), edge_counts / samples)


def check_rule(graph: DegradationGraph, rule: str) -> None:
    if rule not in ("shortest-path", "quickest-next"):
        raise InputError(f"The rule must be 'shortest-path' or 'quickest-next', got {rule!r}.")
    if rule == "quickest-next" and graph.history:
        raise InputError(
            "The rule 'quickest-next' cannot take a `history` into account. Use the rule "
            "'shortest-path'."
        )
    if rule == "quickest-next" and graph.dead_ends:
        raise InputError(
            f"Under the rule 'quickest-next' the system can end in {graph.dead_ends[0]!r} and "
            "never fail. Give that state a way to failure, or use the rule 'shortest-path'."
        )


def _sample_shortest_paths(
    graph: DegradationGraph, samples: int, seed: int, worst_ages: bool = False
) -> tuple[Floats, NDArray[np.int64]]:
    from ramsopt_plugins.shortest_path.kernel import count_path_edges

    times = np.zeros(samples)
    edge_counts = np.zeros(len(graph.edges), np.int64)
    done = 0
    for distance, via in sample_trees(graph, samples, seed, worst_ages):
        count_path_edges(graph.tails, via, edge_counts)
        chunk_size = via.shape[1]
        times[done : done + chunk_size] = distance[FAILURE]
        done += chunk_size
    return times, edge_counts


def _sample_walks(
    graph: DegradationGraph, samples: int, seed: int
) -> tuple[Floats, NDArray[np.int64]]:
    from ramsopt_plugins.shortest_path.kernel import walk_quickest_next

    rng = np.random.default_rng(seed)
    times = np.zeros(samples)
    edge_counts = np.zeros(len(graph.edges), np.int64)
    first_edge = np.searchsorted(graph.tails, np.arange(len(graph.states) + 1))
    inverse_shape = 1 / graph.shape
    most_draws = _WALKS_PER_CHUNK * (_DRAWS_PER_WALK + len(graph.edges))
    for done in range(0, samples, _WALKS_PER_CHUNK):
        chunk = times[done : done + _WALKS_PER_CHUNK]
        keys = rng.integers(2**64, size=len(chunk), dtype=np.uint64)
        all_failed = walk_quickest_next(
            first_edge,
            graph.heads,
            graph.scale,
            inverse_shape,
            keys,
            chunk,
            edge_counts,
            most_draws,
        )
        if not all_failed:
            raise InputError(
                "Under the rule 'quickest-next' the system circles too long to be sampled "
                f"(over {_DRAWS_PER_WALK:,} draws a failure). Merge the states of fast cycles, "
                "or use the rule 'shortest-path'."
            )
    return times, edge_counts
