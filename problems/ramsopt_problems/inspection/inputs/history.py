"""Applies the inspections so far, and the upgrades that were bought at them, to the graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ramsopt import InputError, same_name, suggest
from ramsopt_plugins.shortest_path import DegradationGraph
from ramsopt_problems.inspection.options import InspectionOptions, PastInspection, Upgrade


def apply_history(
    table_graph: Any,
    graph: DegradationGraph,
    options: InspectionOptions,
    slowed: Mapping[str, list[int]],
) -> DegradationGraph:
    """Return the graph as it is after the last inspection.

    `slowed` has, for each upgrade, the positions of the edges that it slows.
    """
    bought: list[str] = []
    for number, entry in enumerate(options.history, start=1):
        try:
            # An entry at 0 is no inspection. It says what the system began with.
            if number > 1 or entry.at > 0:
                graph = graph.inspected(entry.at, _states(entry, table_graph))
            elif set(_states(entry, table_graph)) - {graph.start}:
                raise InputError(f"At 0, no state but {graph.start!r} can have been reached.")
            for given in entry.bought:
                name = same_name(given, slowed)
                if name not in slowed:
                    raise InputError(f"There is no upgrade {name!r}. {suggest(name, slowed)}")
                if name in bought:
                    raise InputError(f"{name!r} is bought twice. List it only where it was new.")
                bought.append(name)
                factors = np.ones(len(graph.edges))
                factors[slowed[name]] = options.upgrades[name].scale_factor
                graph = graph.slowed(factors)
        except InputError as error:
            raise InputError(f"problem.history, entry {number}: {error}") from None
    return graph


def open_upgrades(options: InspectionOptions) -> dict[str, Upgrade]:
    """The upgrades that have not been bought yet."""
    upgrades = options.upgrades
    bought = {same_name(name, upgrades) for entry in options.history for name in entry.bought}
    return {name: upgrade for name, upgrade in upgrades.items() if name not in bought}


def _states(entry: PastInspection, table_graph: Any) -> list[str]:
    return [same_name(state, table_graph.nodes) for state in entry.reached]
