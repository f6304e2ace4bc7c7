"""A networkx graph of Weibull transitions, checked and laid out as arrays."""

import copy
import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Floats, InputError, list_names, suggest
from ramsopt_plugins.shortest_path.weibull import weibull_mean

Edge: TypeAlias = tuple[Any, ...]
"""An edge as networkx names it: (from, to), and then the key in a multigraph."""

START = 0
"""The index of the start among a graph's states."""
FAILURE = -1
"""The position of the failed states in an array that has a row for each state."""

# Within these limits every time, and its square, is a finite double.
LEAST_SCALE = 1e-30
MOST_SCALE = 1e30
LEAST_SHAPE = 0.05

_LEAST_RISK = 1e-12


class Finding(NamedTuple):
    """What one inspection found."""

    at: float
    reached: frozenset[Hashable]
    """Every state that had been reached by then, with the start."""
    scale: tuple[float, ...]
    """The scales that held since the inspection before."""


class DegradationGraph:
    """The transitions that can lead from `start` to one of the `failed` states.

    Each transition takes an independent Weibull time. The time to failure is the length of the
    shortest path from the start to a failed state. Transitions on no such path are left out.

    Parameters
    ----------
    graph : networkx.DiGraph or networkx.MultiDiGraph
        Each edge has a Weibull ``scale`` and ``shape``, or ``eta`` and ``beta``.
    start : hashable
        The state that the system has just entered.
    failed : hashable, or iterable of hashable
        The failed state, or several of them.
    keep_dead_ends : bool, default False
        Also keep the states that lead to no failure, for `inspected`. They tell when the states
        before them were entered.

    Attributes
    ----------
    start : hashable
    failed : list of hashable
    states : list of hashable
        The states that are not failed, with `start` first. They are in topological order if there
        is no cycle. The next index, ``len(states)``, stands for all failed states together.
    edges : list of tuple
        The transitions as networkx names them, sorted by the index of the state that they leave.
        Every array in this package that has a value for each transition follows this order.
    tails, heads : ndarray of shape (edges,)
        The index of the state that each transition leaves, and of the state that it enters.
    scale, shape : ndarray of shape (edges,)
        The Weibull parameters.
    dead_ends : list of hashable
        The states that `start` leads to, but that lead to no failed state.
    cycle : list of hashable
        The states on one cycle. It is empty if there is no cycle.
    history : tuple
        For each call of `inspected`, its time `at` and the set of states `reached`.

    Raises
    ------
    InputError
        If a state is unknown, no path leads to failure, a scale is not from 1e-30 to 1e30, or a
        shape is below 0.05.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> graph.edges
    [('new', 'worn'), ('worn', 'failed')]
    >>> graph.slowed([2, 1]).means.tolist()
    [80.0, 30.0]
    """

    start: Hashable
    failed: list[Hashable]
    dead_ends: list[Hashable]
    cycle: list[Hashable]
    states: list[Hashable]
    edges: list[Edge]
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    scale: Floats
    shape: Floats
    history: tuple[Finding, ...] = ()

    def __init__(
        self,
        graph: Any,
        start: Hashable,
        failed: Hashable | Iterable[Hashable],
        keep_dead_ends: bool = False,
    ) -> None:
        import networkx as nx

        if not isinstance(graph, nx.DiGraph):
            raise InputError("A degradation graph must be a networkx DiGraph or MultiDiGraph.")
        self.start = start
        self.failed = _checked_failed_states(graph, start, failed)
        failed_states = set(self.failed)
        all_edges = list(graph.edges)
        scales = {}
        shapes = {}
        for edge in all_edges:
            scales[edge], shapes[edge] = _weibull_parameters(edge, graph.edges[edge])

        # Failure is absorbing, so the transitions out of a failed state do not count.
        links = nx.DiGraph()
        links.add_nodes_from(graph)
        links.add_edges_from(
            (tail, head) for tail, head, *_ in all_edges if tail not in failed_states
        )
        reachable = nx.single_source_shortest_path_length(links, start)
        if failed_states.isdisjoint(reachable):
            raise InputError(
                f"No transitions lead from {start!r} to {' or '.join(map(repr, self.failed))}. "
                "Check each transition's direction, and the spelling of its states."
            )
        layers_before_failure = nx.bfs_layers(links.reverse(), self.failed)
        can_fail = {state for layer in layers_before_failure for state in layer}
        self.dead_ends = [state for state in reachable if state not in can_fail]
        working = can_fail.intersection(reachable) - failed_states
        if keep_dead_ends:
            working.update(self.dead_ends)
        links.remove_nodes_from([state for state in graph if state not in working])

        if nx.is_directed_acyclic_graph(links):
            self.cycle = []
            self.states = list(nx.topological_sort(links))
        else:
            self.cycle = _nearest_cycle(links, reachable)
            self.states = [state for state in reachable if state in working]

        index = {state: position for position, state in enumerate(self.states)}
        index |= dict.fromkeys(failed_states, len(self.states))
        on_paths = [edge for edge in all_edges if edge[0] in working and edge[1] in index]
        self.edges = sorted(on_paths, key=lambda edge: index[edge[0]])
        self.tails = np.array([index[tail] for tail, *_ in self.edges], np.int64)
        self.heads = np.array([index[head] for _, head, *_ in self.edges], np.int64)
        self.scale = np.array([scales[edge] for edge in self.edges])
        self.shape = np.array([shapes[edge] for edge in self.edges])

    # Graphs are compared by value, because the evaluators use them as the keys of caches.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, DegradationGraph) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self.scale.tobytes())

    def _content(self) -> list[object]:
        arrays = (self.tails, self.heads, self.scale, self.shape)
        return [self.edges, self.dead_ends, self.history, *(array.tobytes() for array in arrays)]

    @property
    def means(self) -> Floats:
        """Each transition's mean time, in the shape (edges,)."""
        return weibull_mean(self.scale, self.shape)

    def slowed(self, factors: ArrayLike) -> Self:
        """Return a copy with each scale multiplied by a factor, which is quicker than a new graph.

        Parameters
        ----------
        factors : float, or array_like of shape (edges,)
            How many times as long each transition takes. After an inspection, that holds for what
            is left of it, and the past stays as it was.

        Returns
        -------
        DegradationGraph

        Raises
        ------
        InputError
            If a scale would not be from 1e-30 to 1e30.
        """
        scale = self.scale * np.asarray(factors, float)
        if not ((scale >= LEAST_SCALE) & (scale <= MOST_SCALE)).all():
            raise InputError(f"Each scale must stay from {LEAST_SCALE:g} to {MOST_SCALE:g}.")
        slowed = copy.copy(self)
        slowed.scale = scale
        return slowed

    def inspected(self, at: float, reached: Iterable[Hashable] = ()) -> Self:
        """Return a copy whose times count from a further inspection, given all that was seen.

        Parameters
        ----------
        at : float
            The time of the inspection, counted from entering the start.
        reached : iterable of hashable
            Every other state that had been reached by then. The rest had not.

        Returns
        -------
        DegradationGraph
            `simulate` and `mean_upper_bound` take its history into account. The bounds on a grid
            and the linear program refuse it.

        Raises
        ------
        InputError
            If the history cannot happen.
        """
        reached = list(reached)
        _check_finding(self, at, reached)
        finding = Finding(float(at), frozenset([self.start, *reached]), tuple(self.scale.tolist()))
        inspected = copy.copy(self)
        inspected.history = (*self.history, finding)
        return inspected


def as_last_inspected(graph: DegradationGraph) -> DegradationGraph:
    """Undo any change to the scales since the last inspection."""
    restored = copy.copy(graph)
    restored.scale = np.array(graph.history[-1].scale)
    return restored


def history_mismatch(graph: DegradationGraph) -> str | None:
    """The reason why a method for new systems does not apply to `graph`, if there is one."""
    return "it cannot take a `history` into account" if graph.history else None


def _check_finding(graph: DegradationGraph, at: float, reached: list[Hashable]) -> None:
    import networkx as nx

    last = graph.history[-1] if graph.history else Finding(0, frozenset(), ())
    if not last.at < at <= MOST_SCALE:
        raise InputError(
            f"`at` must be above {last.at:g} and at most {MOST_SCALE:g}, got {at:g}. List the "
            f"inspections in order, and count each time from entering {graph.start!r}."
        )
    known = set(graph.states)
    for state in reached:
        if state in graph.failed:
            raise InputError(f"{state!r} is a failed state, so no time is left to plan.")
        if state in graph.dead_ends and state not in known:
            raise InputError(f"{state!r} leads to no failure, so it needs `keep_dead_ends`.")
        if state not in known:
            raise InputError(
                f"{graph.start!r} leads to no state {state!r}. {suggest(state, graph.states)}"
            )
    seen = {graph.start, *reached}
    for state in graph.states:
        if state in last.reached and state not in seen:
            raise InputError(
                f"{state!r} had been reached at {last.at:g}, but is missing at {at:g}. `reached` "
                "lists every state that had been reached by then, and not only the new ones."
            )
    links = nx.DiGraph([edge[:2] for edge in graph.edges])
    explained = {graph.start, *nx.descendants(links.subgraph(seen), graph.start)}
    for state in reached:
        if state not in explained:
            missing = [other for other in nx.ancestors(links, state) if other not in seen]
            raise InputError(
                f"{state!r} cannot have been reached by {at:g}: every way to it passes a state "
                f"that is not in `reached` ({list_names(sorted(map(repr, missing)), 5)})."
            )


def check_risk(risk: float) -> None:
    if not _LEAST_RISK <= risk <= 1 - _LEAST_RISK:
        raise InputError(f"The risk must be from 1e-12 to 1 - 1e-12, got {risk!r}.")


def _checked_failed_states(graph: Any, start: Hashable, failed: Any) -> list[Hashable]:
    # A tuple can be the name of one state.
    is_one_state = not isinstance(failed, Iterable) or isinstance(failed, str) or failed in graph
    failed_states = [failed] if is_one_state else list(dict.fromkeys(failed))
    if not failed_states:
        raise InputError("failed: name at least one state.")
    for role, states in (("start", [start]), ("failed", failed_states)):
        for state in states:
            if state not in graph:
                raise InputError(f"{role}: there is no state {state!r}. {suggest(state, graph)}")
    if start in failed_states:
        raise InputError(f"start: {start!r} is a failed state, so no time is left to plan.")
    return failed_states


def _weibull_parameters(edge: Edge, attributes: Mapping[str, Any]) -> tuple[float, float]:
    scale = attributes.get("scale", attributes.get("eta"))
    shape = attributes.get("shape", attributes.get("beta"))
    return (
        _checked_parameter(edge, "scale", scale, LEAST_SCALE, MOST_SCALE),
        _checked_parameter(edge, "shape", shape, LEAST_SHAPE, math.inf),
    )


def _checked_parameter(edge: Edge, name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, Real) and least <= float(value) <= most and math.isfinite(value):
        return float(value)
    tail, head, *_ = edge
    upper_limit = f" to {most:g}" if most < math.inf else ""
    raise InputError(
        f"The transition from {tail!r} to {head!r} needs a positive {name}, "
        f"from {least:g}{upper_limit}, got {value!r}."
    )


def _nearest_cycle(links: Any, states_by_distance: Collection[Hashable]) -> list[Hashable]:
    """Find a cycle near the start, which a user recognizes most easily."""
    import networkx as nx

    on_cycles = set(nx.nodes_with_selfloops(links))
    for component in nx.strongly_connected_components(links):
        if len(component) > 1:
            on_cycles |= component
    nearest = next(state for state in states_by_distance if state in on_cycles)
    return [tail for tail, _ in nx.find_cycle(links, nearest)]
