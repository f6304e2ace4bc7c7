"""Notes on transitions and upgrades that are allowed, but that may not be what the user meant."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from ramsopt import list_names
from ramsopt_plugins.shortest_path import DegradationGraph
from ramsopt_problems.inspection.options import Upgrade

_MOST_NAMED = 5


def notes_on_spellings(table_name: str, spellings: Mapping[str, str]) -> Iterator[str]:
    """Say which names of states were read as other names."""
    changes = {name: usual for name, usual in spellings.items() if name != usual}
    if changes:
        yield f"{table_name}: {_quoted(changes.keys())} is read as {_quoted(changes.values())}."


def notes_on_graph(table_graph: Any, graph: DegradationGraph) -> Iterator[str]:
    """Name the states of `table_graph` that have no effect, and warn of a start in mid-life."""
    import networkx as nx

    if graph.dead_ends:
        is_kept = graph.dead_ends[0] in graph.states
        effect = "only tell about the history" if is_kept else "are ignored"
        yield (
            f"No failed state can be reached from {_quoted(graph.dead_ends)}, so transitions into "
            f"there {effect}. If that is a failure too, add it to `failed`."
        )

    entered = {head for _, head, _ in graph.edges}
    unreachable_failures = [state for state in graph.failed if state not in entered]
    if unreachable_failures:
        yield (
            f"From {graph.start!r}, no way ends in the failed state "
            f"{_quoted(unreachable_failures)}."
        )

    if table_graph.in_degree(graph.start):
        yield (
            f"Times count from the moment of entering {graph.start!r}, with no other damage under "
            "way. That is unsafe for a state that an inspection found. To plan after an "
            "inspection, keep the first state as `start`, and give what was found as `history`."
        )

    # The states before the start need no note, because the system has already passed them.
    earlier = nx.ancestors(table_graph, graph.start)
    accounted_for = {*graph.states, *graph.dead_ends, *graph.failed, *earlier}
    unreachable = [state for state in table_graph if state not in accounted_for]
    if unreachable:
        yield (
            f"{graph.start!r} does not lead to {_quoted(unreachable)}, so ways from there are "
            "ignored."
        )


def notes_on_equal_rows(transitions: Iterable[tuple[str, str, float, float]]) -> Iterator[str]:
    """Warn of rows with the same states, scale and shape, which may be copies by mistake."""
    counts = Counter(transitions)
    repeated = [f"{tail} to {head}" for (tail, head, _, _), count in counts.items() if count > 1]
    if repeated:
        yield (
            f"Equal rows count as parallel transitions, which race each other: {_quoted(repeated)}."
        )


def notes_on_upgrades(upgrades: Mapping[str, Upgrade]) -> Iterator[str]:
    """Warn of upgrades that make their transitions quicker."""
    for name, upgrade in upgrades.items():
        if upgrade.scale_factor < 1:
            yield f"The upgrade {name!r} has a scale_factor below 1, so it hastens failure."


def _quoted(names: Iterable[Hashable]) -> str:
    return list_names(map(repr, names), _MOST_NAMED)
