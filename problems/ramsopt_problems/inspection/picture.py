"""Lays out the degradation graph, cut down to its critical transitions where it is large."""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ramsopt import Chart, Floats, Layer
from ramsopt_plugins.shortest_path import DegradationGraph, Simulation

_MOST_STATES = 12
_MOST_ARROWS = 20
_MOST_PARALLEL = 3
_CRITICAL = 0.2
"""A transition is highlighted from this fraction of the largest share."""
_Places = dict[Hashable, tuple[float, float]]


def graph_chart(graph: DegradationGraph, sample: Simulation) -> Chart:
    shares, samples = sample.critical, len(sample.times)
    shown = _most_critical(graph, shares)
    links = list(shown.edges(data="share"))
    skips = _skips(graph, shares, shown)
    shown.add_edges_from(skips)
    places = _layout(graph, shown)
    main = [link for link in links if link[2] >= _CRITICAL * shares.max()]
    working = [state for state in places if state not in graph.failed]
    failed = [state for state in places if state in graph.failed]
    layers = [
        _arrows(places, main, "critical transitions", muted=False),
        _arrows(places, [link for link in links if link not in main], "", muted=True),
        _arrows(places, [(*skip, None) for skip in skips], "", muted=True),
        _nodes(places, working, "", muted=True),
        _nodes(places, failed, "failed", muted=False),
    ]
    caption = (
        f"Each arrow gives the share of {samples:,} sampled failures that came by that transition. "
        f"The standard error is at most {50 / samples**0.5:.2g} percentage points."
    )
    if len(links) < len(graph.edges):
        caption += f" Shown: the {len(links)} most critical of {len(graph.edges):,} transitions."
    if skips:
        caption += " Dots stand for ways that are left out."
    drawn = [layer for layer in layers if np.size(layer.x)]
    return Chart("transitions", "The ways to failure", drawn, caption=caption)


def _most_critical(graph: DegradationGraph, shares: Floats) -> Any:
    entering = np.flatnonzero(graph.heads == len(graph.states))
    shown = nx.MultiDiGraph()
    shown.add_nodes_from([graph.start, graph.edges[entering[shares[entering].argmax()]][1]])
    for edge in np.argsort(-shares, kind="stable")[: 5 * _MOST_ARROWS].tolist():
        tail, head, _ = graph.edges[edge]
        has_room = len({*shown, tail, head}) <= _MOST_STATES and shown.size() < _MOST_ARROWS
        if has_room and shown.number_of_edges(tail, head) < _MOST_PARALLEL:
            shown.add_edge(tail, head, share=float(shares[edge]))
    return shown


def _skips(graph: DegradationGraph, shares: Floats, shown: Any) -> list[tuple[Hashable, Hashable]]:
    """Links for hidden ways, so that no state that is shown hangs loose."""
    whole = nx.DiGraph()
    for edge in np.argsort(shares, kind="stable").tolist():
        whole.add_edge(*graph.edges[edge][:2], weight=1 / (shares[edge] + 1e-9))

    def nearest(links: Any, state: Hashable) -> Hashable:
        by_distance = nx.single_source_dijkstra_path_length(links, state)
        return next((other for other in by_distance if other != state and other in shown), state)

    skips = [
        (state, nearest(whole, state))
        for state in shown
        if state not in graph.failed and not shown.out_degree(state)
    ]
    entered = {graph.start, *(head for _, head in [*shown.edges(), *skips])}
    backwards = whole.reverse(copy=False)
    skips += [(nearest(backwards, state), state) for state in shown if state not in entered]
    return [(tail, head) for tail, head in skips if tail != head]


def _layout(graph: DegradationGraph, shown: Any) -> _Places:
    """Columns from start to failure. Links that run against the states' order do not count."""
    order = {state: i for i, state in enumerate([*graph.states, *graph.failed])}
    columns: dict[Hashable, int] = {}
    for state in sorted(shown, key=order.__getitem__):
        before = [columns[other] for other in shown.predecessors(state) if other in columns]
        columns[state] = max(before, default=0) + (state != graph.start)
    last = max(column for state, column in columns.items() if state not in graph.failed) + 1
    columns |= {state: last for state in columns if state in graph.failed}
    places: _Places = {}

    def height_before(state: Hashable) -> float:
        before = [places[other][1] for other in shown.predecessors(state) if other in places]
        return float(np.mean(before or 0))

    for column in range(last + 1):
        members = sorted((s for s in columns if columns[s] == column), key=height_before)
        heights = np.linspace(-1, 1, len(members)).tolist()
        if len(members) == 1:
            # A zigzag keeps arrows that skip a column clear of the state in it.
            heights = [0.0 if column in (0, last) else 0.6 if column % 2 else -0.6]
        places |= {state: (column, y) for state, y in zip(members, heights, strict=True)}
    return places


def _arrows(places: _Places, links: Sequence[tuple[Any, ...]], label: str, muted: bool) -> Layer:
    ends = np.array([[*places[tail], *places[head]] for tail, head, _ in links]).reshape(-1, 4)
    words = ["…" if share is None else _percent(share) for *_, share in links]
    weights = [share or 0 for *_, share in links]
    x, y, x2, y2 = ends.T
    return Layer("arrows", x, y, label, x2, y2, words, weights, muted)


def _nodes(places: _Places, states: list[Hashable], label: str, muted: bool) -> Layer:
    x, y = np.array([places[state] for state in states]).T
    return Layer("nodes", x, y, label, text=list(map(str, states)), muted=muted)


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
