"""A networkx graph of Weibull transitions, checked and laid out as arrays."""

import copy
import math
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError, suggest
from ramsopt_plugins.shortest_path.weibull import weibull_mean

SCALES = (1e-30, 1e30)
LEAST_SHAPE = 0.05
"""Within these limits every time, and its square, is a finite double."""


class DegradationGraph:
    """The transitions that can lead from `start` to one of the `failed` states.

    `graph` is a `DiGraph` or `MultiDiGraph` whose edges have a Weibull `scale` and `shape`, or
    `eta` and `beta`. Every array of this package that has a value per transition follows `edges`.
    """

    edges: list[tuple[Any, ...]]
    """As networkx names them: (from, to), and the key in a multigraph."""
    states: list[Hashable]
    """Those that are not failed, `start` first. The next index stands for all failed states."""
    dead_ends: list[Hashable]
    """States that `start` leads to, but that lead to no failed state."""
    cycle: list[Hashable]
    """The states on one cycle, or none where there is no cycle."""

    def __init__(self, graph: Any, start: Hashable, failed: Hashable | Iterable[Hashable]) -> None:
        import networkx as nx

        if not isinstance(graph, nx.DiGraph):
            raise InputError("A degradation graph must be a networkx DiGraph or MultiDiGraph.")
        self.start, self.failed = start, _checked_ends(graph, start, failed)
        ends = set(self.failed)
        listed = list(graph.edges)
        weibulls = {edge: _weibull(edge, graph.edges[edge]) for edge in listed}
        links = nx.DiGraph()
        links.add_nodes_from(graph)
        links.add_edges_from(edge[:2] for edge in listed if edge[0] not in ends)
        reached = nx.single_source_shortest_path_length(links, start)
        if not ends & reached.keys():
            raise InputError(
                f"No transitions lead from {start!r} to {' or '.join(map(repr, self.failed))}. "
                "Check each transition's direction, and the spelling of its states."
            )
        failing = {state for layer in nx.bfs_layers(links.reverse(), list(ends)) for state in layer}
        self.dead_ends = [state for state in reached if state not in failing]
        links.remove_nodes_from(
            [s for s in graph if s in ends or not (s in reached and s in failing)]
        )
        if nx.is_directed_acyclic_graph(links):
            self.cycle, self.states = [], list(nx.topological_sort(links))
        else:
            tangled = (part for part in nx.strongly_connected_components(links) if len(part) > 1)
            inside = set().union(*tangled, nx.nodes_with_selfloops(links))
            first = next(state for state in reached if state in inside)
            self.cycle = [tail for tail, _ in nx.find_cycle(links, first)]
            self.states = [state for state in reached if state in links]
        index = {state: i for i, state in enumerate(self.states)}
        index |= dict.fromkeys(ends, len(self.states))
        kept = (edge for edge in listed if edge[0] in links and edge[1] in index)
        self.edges = sorted(kept, key=lambda edge: index[edge[0]])
        self.tails = np.array([index[edge[0]] for edge in self.edges], np.int64)
        self.heads = np.array([index[edge[1]] for edge in self.edges], np.int64)
        self.scale: Floats = np.array([weibulls[edge][0] for edge in self.edges])
        self.shape: Floats = np.array([weibulls[edge][1] for edge in self.edges])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DegradationGraph) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self.scale.tobytes())

    def _content(self) -> list[object]:
        arrays = (self.tails, self.heads, self.scale, self.shape)
        return [self.edges, self.dead_ends, *(array.tobytes() for array in arrays)]

    @property
    def means(self) -> Floats:
        """Each transition's mean time."""
        return weibull_mean(self.scale, self.shape)

    def slowed(self, factors: ArrayLike) -> Self:
        """The same graph with each scale multiplied by its factor. Quicker than building anew."""
        other = copy.copy(self)
        other.scale = self.scale * np.asarray(factors, float)
        if not ((SCALES[0] <= other.scale) & (other.scale <= SCALES[1])).all():
            raise InputError(f"Each scale must stay from {SCALES[0]:g} to {SCALES[1]:g}.")
        return other


def check_risk(risk: float) -> None:
    if not 1e-12 <= risk <= 1 - 1e-12:
        raise InputError(f"The risk must be from 1e-12 to 1 - 1e-12, got {risk!r}.")


def _checked_ends(graph: Any, start: Hashable, failed: Any) -> list[Hashable]:
    several = isinstance(failed, Iterable) and not isinstance(failed, str) and failed not in graph
    ends = list(dict.fromkeys(failed)) if several else [failed]
    if not ends:
        raise InputError("failed: name at least one state.")
    for role, state in [("start", start), *(("failed", end) for end in ends)]:
        if state not in graph:
            raise InputError(f"{role}: there is no state {state!r}. {suggest(state, graph)}")
    if start in ends:
        raise InputError(f"start: {start!r} is a failed state, so no time is left to plan.")
    return ends


def _weibull(edge: tuple[Any, ...], attributes: dict[str, Any]) -> tuple[float, float]:
    values = []
    for name, alias, low, high in (
        ("scale", "eta", *SCALES),
        ("shape", "beta", LEAST_SHAPE, math.inf),
    ):
        value = attributes.get(name, attributes.get(alias))
        if not (isinstance(value, Real) and low <= float(value) <= high and math.isfinite(value)):
            limit = f" to {high:g}" if high < math.inf else ""
            raise InputError(
                f"The transition from {edge[0]!r} to {edge[1]!r} needs a positive {name}, "
                f"from {low:g}{limit}, got {value!r}."
            )
        values.append(float(value))
    return values[0], values[1]
