"""Orders for the variables of a decision diagram, whose size can differ a millionfold with them.

No rule suits all fault trees. Three walk the gates depth first, and differ in the input that they
take next. The fourth is FORCE, which moves each wire to the mean of the centres of its gates.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ramsopt_plugins.ctbn.exact.logic import Gates, Wire, wires_below
from ramsopt_plugins.ctbn.model.signals import walk

_MOST_INPUTS_COMPARED = 50
"""Of a wider gate, only so many inputs are compared at each step."""
_FORCE_ROUNDS = 30


def candidate_orders(root: Wire, gates: Gates) -> list[list[Wire]]:
    """Each lists the wires under `root` that are not among the gates."""
    # Each set of variables is an integer, with one bit for each.
    below: dict[Wire, int] = {}
    for wire in wires_below(root, gates):
        variables = 0 if wire in gates else 1 << len(below)
        for each in gates[wire].inputs if wire in gates else ():
            variables |= below[each]
        below[wire] = variables
    most_shared = _depth_first(root, gates, below, lambda new, size: (new / (size or 1), size))
    fewest_new = _depth_first(root, gates, below, lambda new, size: new)
    largest = _depth_first(root, gates, below, lambda new, size: -size)
    return [most_shared, fewest_new, largest, _force(largest, gates)]


def _depth_first(
    root: Wire, gates: Gates, below: dict[Wire, int], rank: Callable[[int, int], Any]
) -> list[Wire]:
    """`rank` gets an input's number of variables that have no place yet, and of all of them."""
    unplaced = below[root]

    def rank_of(wire: Wire) -> Any:
        return rank((below[wire] & unplaced).bit_count(), below[wire].bit_count())

    def inputs(wire: Wire) -> Iterator[Wire]:
        nonlocal unplaced
        if wire not in gates:
            unplaced ^= below[wire]
            return
        waiting = sorted(gates[wire].inputs, key=rank_of)
        while waiting:
            best = min(waiting[:_MOST_INPUTS_COMPARED], key=rank_of)
            waiting.remove(best)
            yield best

    return [wire for wire in walk([root], inputs) if wire not in gates]


def _force(start: list[Wire], gates: Gates) -> list[Wire]:
    if not gates:
        return start
    number_of = {wire: number for number, wire in enumerate([*start, *gates])}
    places = np.arange(len(number_of), dtype=float)
    # A link ties a gate to one of its inputs, or to itself.
    links = []
    for number, (wire, gate) in enumerate(gates.items()):
        members = [number_of[each] for each in gate.inputs]
        places[number_of[wire]] = places[members].sum() / max(len(members), 1)
        links += [(number, member) for member in (number_of[wire], *members)]
    link_gates, link_wires = np.array(links).T
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(link_gates, places[link_wires]) / np.bincount(link_gates)
        targets = np.bincount(link_wires, centres[link_gates]) / np.bincount(link_wires)
        places[np.argsort(targets, kind="stable")] = np.arange(len(places))
    return [start[number] for number in np.argsort(places[: len(start)])]
