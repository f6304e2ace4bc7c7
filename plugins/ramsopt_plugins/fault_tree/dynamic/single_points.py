"""The basic events of a dynamic tree that take its top down while no other event has failed.

The whole tree is one `Machine`, which takes one step from its start, with a column for each event.
"""

import itertools
from collections.abc import Collection

import numpy as np

from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.dynamic.limits import ModuleTooLarge
from ramsopt_plugins.fault_tree.dynamic.machine import Machine
from ramsopt_plugins.fault_tree.tree import FaultTree

_MOST_FLAGS = 2**27
_MOST_DRAWS = 8
"""Each outcome of the draws of the `pdep` gates is tried."""


def single_points(tree: FaultTree, top: str, absent: Collection[str] = ()) -> list[str] | None:
    """Find the basic events of a dynamic tree that can take the top down alone.

    Parameters
    ----------
    tree : FaultTree
        It must have no negations or house events. No Galileo file has them.
    top : str
        A gate or an event.
    absent : collection of str, optional
        Basic events that are down from the start.

    Returns
    -------
    list of str or None
        None if the tree is too large to tell.

    Examples
    --------
    >>> from ramsopt_plugins.fault_tree import Event, FaultTree, single_points
    >>> single_points(FaultTree("by hand", {"pump": Event(failure_rate=1)}, {}, ["pump"]), "pump")
    ['pump']
    """
    circuit = Circuit(tree)
    machine = Machine(circuit, circuit.with_all_influences([top]))
    wires = {name: wire for name, wire in circuit.own_failure.items() if wire in machine.slot}
    own_failures = set(wires.values())
    draws = [wire for wire in machine.events if wire not in own_failures]
    draws = [wire for wire in draws if circuit.events[wire].probability]
    if len(draws) > _MOST_DRAWS or len(wires) * len(machine.names) > _MOST_FLAGS:
        return None
    always_down = [wire for name, wire in wires.items() if name in absent]
    found: set[str] = set()
    try:
        for outcome in itertools.product([False, True], repeat=len(draws)):
            down_at_start = [*always_down, *itertools.compress(draws, outcome)]
            found.update(_fatal_wires(machine, top, down_at_start, list(wires.values())))
    except ModuleTooLarge:
        return None
    return [name for name, wire in wires.items() if wire in found and name not in absent]


def _fatal_wires(
    machine: Machine, top: str, down_at_start: list[str], wires: list[str]
) -> list[str]:
    """Those of the `wires` that can be the first to fail, and then take the top down."""
    circuit = machine.circuit
    start = np.zeros((len(machine.slot), 1), np.uint16)
    for wire in down_at_start:
        start[machine.slot[wire]] = circuit.events[wire].phases
    down = machine.settle(start, np.zeros((len(machine.names), 1), bool))

    def is_cold(wire: str) -> bool:
        activation = circuit.activation.get(wire)
        is_waiting = activation is not None and not down[machine.row[activation], 0]
        return is_waiting and not circuit.events[wire].dormancy

    wires = [wire for wire in wires if not is_cold(wire)]
    states = np.repeat(start, len(wires), axis=1)
    for column, wire in enumerate(wires):
        states[machine.slot[wire], column] = circuit.events[wire].phases
    was_down = np.repeat(down, len(wires), axis=1)
    is_allowed = machine.is_allowed(states, was_down)
    is_fatal = machine.settle(states, was_down)[machine.row[top]]
    return list(itertools.compress(wires, is_allowed & is_fatal))
