"""Makes gates simpler, and finds their modules, before they become a decision diagram.

A module is a tree of gates whose variables appear nowhere else, so the other gates can treat it as
one variable. Variables that are inputs of just the same "or" gates, or "and" gates, form one too.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

from ramsopt_plugins.ctbn.model.signals import Signal, walk

Wire: TypeAlias = Any
"""A variable or a gate: a signal, or a bare object for a gate that is made here."""
_MOST_ROUNDS = 6


class Gate(NamedTuple):
    """Its `kind` is "and", "or", "at_least", "odd" or "not". Only "at_least" uses `least`."""

    kind: str
    inputs: Sequence[Wire]
    least: int = 1

    @classmethod
    def of(cls, signal: Signal, inputs: Sequence[Signal]) -> Self:
        """An "and" gate needs all of `inputs`, also where some of the signal's have been merged."""
        if signal.is_and_gate:
            return cls("and", inputs)
        return cls("or" if signal.is_or_gate else signal.kind, inputs, signal.least)


Gates: TypeAlias = Mapping[Wire, Gate]
"""Each gate follows its inputs."""


def wires_below(root: Wire, gates: Gates) -> list[Wire]:
    return walk([root], lambda wire: gates[wire].inputs if wire in gates else ())


def split_modules(root: Wire, gates: Gates, independent: Iterable[Wire]) -> tuple[Gates, Gates]:
    """Return the gates outside the modules, and those inside. Only `independent` may be inside."""
    inside: dict[Wire, Gate] = {}
    free = set(independent)
    for _ in range(_MOST_ROUNDS):
        size = len(gates), len(inside)
        users = _users(gates)
        outside: dict[Wire, Gate] = {}
        for wire, gate in gates.items():
            is_private = all(each in free and len(users[each]) == 1 for each in gate.inputs)
            if is_private and 1 <= gate.least <= len(gate.inputs):
                inside[wire] = gate
                free.add(wire)
            else:
                outside[wire] = _coalesced(gate, outside, users)
        outside = {wire: outside[wire] for wire in wires_below(root, outside) if wire in outside}
        _group_like_inputs(outside, inside, free)
        gates = outside
        if size == (len(gates), len(inside)):
            break
    return gates, inside


def _users(gates: Gates) -> dict[Wire, list[Wire]]:
    users = defaultdict(list)
    for wire, gate in gates.items():
        for each in gate.inputs:
            users[each].append(wire)
    return users


def _coalesced(gate: Gate, gates: Gates, users: Mapping[Wire, Sequence[Wire]]) -> Gate:
    """The gate takes over the inputs of a like gate that only it uses, or that has only one."""
    inputs: list[Wire] = []
    for wire in gate.inputs:
        below = gates.get(wire)
        if below is None or below.kind not in ("and", "or"):
            inputs.append(wire)
        elif len(below.inputs) == 1 or (below.kind == gate.kind and len(users[wire]) == 1):
            inputs += below.inputs
        else:
            inputs.append(wire)
    if gate.kind in ("and", "or"):
        inputs = list(dict.fromkeys(inputs))
    return gate._replace(inputs=inputs)


def _group_like_inputs(
    outside: dict[Wire, Gate], inside: dict[Wire, Gate], free: set[Wire]
) -> None:
    by_users: dict[tuple[Hashable, ...], list[Wire]] = defaultdict(list)
    for wire, users in _users(outside).items():
        if wire in free:
            by_users[tuple(users)].append(wire)
    module_of: dict[Wire, Wire] = {}
    for shared_users, wires in by_users.items():
        kinds = {outside[user].kind for user in shared_users}
        if len(wires) > 1 and kinds in ({"and"}, {"or"}):
            module = object()
            inside[module] = Gate(kinds.pop(), wires)
            free.add(module)
            module_of |= dict.fromkeys(wires, module)
    for wire, gate in outside.items():
        if not module_of.keys().isdisjoint(gate.inputs):
            inputs = dict.fromkeys(module_of.get(each, each) for each in gate.inputs)
            outside[wire] = gate._replace(inputs=list(inputs))
