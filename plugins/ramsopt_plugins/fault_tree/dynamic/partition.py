"""Modularization: finds the parts of a circuit that need a Markov chain of their own.

A module is a wire with a memory, and all that bears on it. Modules that share a wire are joined. So
they are independent of each other, and each can become one node.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ramsopt import InputError, list_names
from ramsopt_plugins.ctbn import Gate, Node
from ramsopt_plugins.ctbn.model.graphs import connected_components
from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.dynamic.limits import (
    MOST_STATES,
    MOST_STATES_IN_FULL,
    MOST_TRANSITIONS,
    ModuleTooLarge,
)
from ramsopt_plugins.fault_tree.dynamic.lumping import LumpingMachine
from ramsopt_plugins.fault_tree.dynamic.machine import KINDS_WITH_MEMORY, Machine
from ramsopt_plugins.fault_tree.dynamic.state_space import StateSpace
from ramsopt_plugins.fault_tree.graph import bottom_up, unused_name, users_of
from ramsopt_plugins.fault_tree.tree import RESTRICTION_KINDS, SPARE_KINDS

_MOST_PLAIN_EVENTS = 16
"""Spare gates that tie more events together become a module, even if they need no memory."""
_MOST_SOLVABLE_EVENTS = 20
"""The exact solver can take about this many coupled events as plain nodes."""


class Module(NamedTuple):
    wires: list[str]
    parts: list[Node | Gate]
    """What stands for the wires in the network."""


def dynamic_modules(
    circuit: Circuit, needed: Collection[str], required: Collection[str]
) -> list[Module]:
    """The modules among the wires `needed`. Lumping hides none of the wires `required`."""
    with_memory = [name for name in needed if _needs_module(circuit, name)]
    with_memory += _looping_triggers(circuit, needed)
    builder = _ModuleBuilder(circuit, needed, required, set(with_memory))

    modules = []
    groups = _independent_groups(circuit, [*with_memory, *_large_spare_groups(circuit, needed)])
    while groups:
        group = groups.pop()
        try:
            modules.append(builder.build(group))
        except ModuleTooLarge:
            # Try again with only the wires that have to be in a module.
            essential = [name for name in group if name in builder.with_memory]
            smaller_groups = _independent_groups(circuit, essential)
            if smaller_groups and len(smaller_groups[0]) == len(group):
                raise _too_large_error(circuit, essential, group) from None
            groups += smaller_groups
    return modules


def _needs_module(circuit: Circuit, name: str) -> bool:
    kind = circuit.wires[name].kind
    if kind == "event":
        return circuit.events[name].phases > 1 or name in circuit.redrawn
    return kind in (*KINDS_WITH_MEMORY, *RESTRICTION_KINDS, "called")


class _ModuleBuilder:
    def __init__(
        self,
        circuit: Circuit,
        needed: Collection[str],
        required: Collection[str],
        with_memory: set[str],
    ) -> None:
        self.with_memory = with_memory
        self._circuit = circuit
        self._required = required
        self._users = users_of(needed, circuit.influences)

    def build(self, names: list[str]) -> Module:
        """In full if that is small enough, and else lumped. It may raise `ModuleTooLarge`."""
        circuit = self._circuit
        gates = [name for name in names if name in circuit.tree.gates]
        node_name = unused_name(f"{(gates or names)[-1]} (module)", circuit.wires)
        with suppress(ModuleTooLarge):
            state_space = StateSpace(Machine(circuit, names), names, MOST_STATES_IN_FULL)
            return Module(names, state_space.as_parts(node_name))
        return self._build_lumped(_with_gates_above(circuit, names, self._users), node_name)

    def _build_lumped(self, names: list[str], node_name: str) -> Module:
        circuit = self._circuit
        members = set(names)
        visible = [
            name
            for name in names
            if name in self._required or not members.issuperset(self._users[name])
        ]
        # If the solver can take the plain nodes, only a much smaller module is a gain.
        event_count = len(members & circuit.events.keys())
        is_optional = members.isdisjoint(self.with_memory) and event_count <= _MOST_SOLVABLE_EVENTS
        most_states = MOST_STATES_IN_FULL if is_optional else MOST_STATES
        machine = LumpingMachine(circuit, names, set(visible))
        return Module(names, StateSpace(machine, visible, most_states).as_parts(node_name))


def _with_gates_above(
    circuit: Circuit, names: Sequence[str], users: Mapping[str, Sequence[str]]
) -> list[str]:
    """Add the gates that depend on nothing else. Once those are down, more can be lumped."""
    extended = list(names)
    members = set(names)
    # The list grows during the loop, which so reaches the gates above the new ones too.
    for name in extended:
        for user in users[name]:
            is_new_gate = user not in members and circuit.wires[user].inputs
            if is_new_gate and members.issuperset(circuit.influences(user)):
                extended.append(user)
                members.add(user)
    return extended


def _independent_groups(circuit: Circuit, roots: Sequence[str]) -> list[list[str]]:
    """The roots and all that bears on them, in groups that share no wire."""
    names = circuit.with_all_influences(roots)
    return connected_components({name: circuit.influences(name) for name in names})


def _large_spare_groups(circuit: Circuit, needed: Collection[str]) -> Iterator[str]:
    """The wires of spare gates that may need no memory, but are large enough to gain by lumping."""
    gates = circuit.tree.gates
    spare_gates = [name for name in needed if name in gates and gates[name].kind in SPARE_KINDS]
    for group in _independent_groups(circuit, spare_gates):
        events = [circuit.events[name] for name in group if name in circuit.events]
        is_coupled = any(name in circuit.activation for name in group)
        has_repairs = any(event.repair_rate for event in events)
        if len(events) > _MOST_PLAIN_EVENTS and is_coupled and not has_repairs:
            yield from group


def _looping_triggers(circuit: Circuit, needed: Collection[str]) -> list[str]:
    """The dependencies that can fail their own trigger, which plain gates cannot express."""
    wires = circuit.wires
    if not any(wires[name].kind == "trigger" for name in needed):
        return []
    # Importing networkx would outlast the whole solution of a small tree.
    import networkx as nx

    graph = nx.DiGraph(
        (name, source) for name in needed for source in wires[name].inputs + wires[name].rivals
    )
    looping_triggers = []
    for component in nx.strongly_connected_components(graph):
        triggers = sorted(name for name in component if wires[name].kind == "trigger")
        if len(component) == 1 or not triggers:
            continue
        below = bottom_up(triggers, graph.successors)
        if any(circuit.events[name].repair_rate for name in below if name in circuit.events):
            raise InputError(
                f"{circuit.tree.source}, line {circuit.tree.gates[triggers[0]].line}: the "
                f"dependency {triggers[0]!r} can fail its own trigger. With repairs, that "
                "is not supported, as it would keep itself down for ever."
            )
        looping_triggers += triggers
    return looping_triggers


def _too_large_error(
    circuit: Circuit, with_memory: Sequence[str], group: Sequence[str]
) -> InputError:
    tree = circuit.tree
    events = [name for name in group if name in tree.events]
    # If no gate has a memory, the cause is an event with phases or a `pdep` with repairs.
    gate = [name for name in (*group, *with_memory) if name in tree.gates][-1]
    return InputError(
        f"{tree.source}, line {tree.gates[gate].line}: the dynamic gate {gate!r} ties "
        f"{len(events):,} events together ({list_names(events, 4)}), in more than the limit of "
        f"{MOST_STATES:,} states or {MOST_TRANSITIONS:,} moves. Replace a branch below "
        "it by one event, or use a model checker such as Storm."
    )
