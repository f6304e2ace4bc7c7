"""Builds a reduced ordered binary decision diagram (BDD) with the library OxiDD.

A node asks about one variable x, and stands for the Shannon expansion

    f = (x and f_high) or (not x and f_low).

A gate "at least k of the inputs x_1 ... x_n" is built from its last input back, by

    A(i, k) = if x_i then A(i + 1, k - 1) else A(i + 1, k).

Unless the diagram is small, it is built with one variable for each module. Several orders of the
variables are tried under a rising limit, starting with the one that got furthest under the last.
Each node of a module is then replaced by that module's own diagram. The result is returned as
arrays, so that nothing else depends on the library.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ramsopt_plugins.ctbn.exact.limits import MOST_DIAGRAM_NODES, TooLarge
from ramsopt_plugins.ctbn.exact.logic import Gate, Gates, Wire, split_modules, wires_below
from ramsopt_plugins.ctbn.exact.managers import (
    TRUE_NODE,
    Manager,
    Nodes,
    as_arrays,
    with_enough_stack,
)
from ramsopt_plugins.ctbn.exact.variable_order import candidate_orders
from ramsopt_plugins.ctbn.model.signals import Signal

_SMALL = 2**12
"""A diagram that needs no more nodes than this is built just as its gates are given."""
_ROUNDS = ((2**14, 4), (2**19, 4), (2**21, 4), (MOST_DIAGRAM_NODES, 2))
"""The limit on nodes in each round, and how many of the orders are tried."""


def build_bdd(
    root: Signal, gates: Gates, homes: Mapping[Signal, Hashable]
) -> tuple[list[Signal], Nodes]:
    """Return the variables in the order in which the diagram asks about them, and the diagram.

    `homes` has all the variables, in a first order. Those with one home stay next to each other.
    """

    def build() -> tuple[list[Signal], Nodes]:
        order = _by_home(list(homes), homes)
        if len(order) < _SMALL:
            with suppress(MemoryError):
                manager = _manager(order, min(_SMALL, MOST_DIAGRAM_NODES))
                return order, _export(manager, _Builder(gates, order).run(manager)[root])
        try:
            return _by_modules(root, gates, homes)
        except MemoryError:
            raise TooLarge.diagram() from None

    return with_enough_stack(build, len(homes))


def _by_modules(
    root: Signal, gates: Gates, homes: Mapping[Signal, Hashable]
) -> tuple[list[Signal], Nodes]:
    sizes = Counter(homes.values())
    outside, inside = split_modules(
        root, gates, (each for each in homes if sizes[homes[each]] == 1)
    )
    orders = [_by_home(order, homes) for order in candidate_orders(root, outside)]
    order, outer = _in_best_order(root, outside, orders)

    variables = [wire for each in order for wire in wires_below(each, inside) if wire not in inside]
    manager = _manager(variables, min(_SMALL + len(variables) ** 2, MOST_DIAGRAM_NODES))
    functions = _Builder(inside, variables).run(manager)
    return variables, _expand(outer, [_export(manager, functions[wire]) for wire in order])


def _by_home(order: Sequence[Wire], homes: Mapping[Signal, Hashable]) -> list[Wire]:
    by_home: dict[Hashable, list[Wire]] = {}
    for wire in order:
        by_home.setdefault(homes.get(wire, wire), []).append(wire)
    return [wire for wires in by_home.values() for wire in wires]


def _in_best_order(
    root: Signal, gates: Gates, orders: Sequence[list[Wire]]
) -> tuple[list[Wire], Nodes]:
    builders = [_Builder(gates, order) for order in orders]
    for limit, count in _ROUNDS:
        for builder in builders[:count]:
            with suppress(MemoryError):
                manager = _manager(builder.order, min(limit, MOST_DIAGRAM_NODES))
                return builder.order, _export(manager, builder.run(manager)[root])
        builders.sort(key=lambda builder: -builder.steps)
    raise MemoryError


def _manager(variables: Sequence[Wire], node_limit: int) -> Manager:
    from oxidd.bdd import BDDManager

    return Manager(BDDManager, len(variables), node_limit)


def _export(manager: Manager, function: Any) -> Nodes:
    return as_arrays(function, manager.library.false(), manager.library.true())


class _Builder:
    """Builds gates under one order. `steps` says how far it got, if its manager became full."""

    def __init__(self, gates: Gates, order: list[Wire]) -> None:
        self._gates = gates
        self.order = order
        self.steps = 0

    def run(self, manager: Manager) -> dict[Wire, Any]:
        """Return the library's function for each wire."""
        self.steps = 0
        functions = {wire: manager.library.var(number) for number, wire in enumerate(self.order)}
        for wire, gate in self._gates.items():
            functions[wire] = self._gate(manager, gate, [functions[each] for each in gate.inputs])
        return functions

    def _gate(self, manager: Manager, gate: Gate, inputs: list[Any]) -> Any:
        if gate.kind == "not":
            return ~inputs[0]
        # From the last variable back, so that each step adds to the top of the diagram.
        inputs.sort(key=lambda function: -(function.node_level() or 0))
        needed = len(inputs) if gate.kind == "and" else gate.least
        at_least = [manager.library.true()] + [manager.library.false()] * needed
        for seen, function in enumerate(inputs, start=1):
            if gate.kind == "odd":
                at_least[needed] ^= function
            else:
                # A lower count could not reach `needed`, even if all of the other inputs held.
                lowest = max(1, needed - (len(inputs) - seen))
                for count in range(min(seen, needed), lowest - 1, -1):
                    at_least[count] = function.ite(at_least[count - 1], at_least[count])
            manager.check_size()
            self.steps += 1
        return at_least[needed]


def _expand(outer: Nodes, modules: Sequence[Nodes]) -> Nodes:
    """Put a copy of its module's diagram, whose root comes first, in the place of each node."""
    first_inner = TRUE_NODE + 1
    module_sizes = np.array([len(module.variables) - first_inner for module in modules], np.intp)
    sizes = module_sizes[outer.variables[first_inner:]]
    if sizes.sum() > MOST_DIAGRAM_NODES:
        raise MemoryError
    if not sizes.size:
        return outer
    new_numbers = np.concatenate([np.arange(first_inner), first_inner + sizes.cumsum() - sizes])
    # For each new node: the outer node that it stands for, and its row among the modules' nodes.
    owners = np.repeat(np.arange(first_inner, len(new_numbers)), sizes)
    places = np.arange(first_inner, first_inner + len(owners)) - new_numbers[owners]
    rows = (module_sizes.cumsum() - module_sizes)[outer.variables[owners]] + places
    variables = np.concatenate([module.variables[first_inner:] for module in modules])[rows]
    children = np.concatenate([module.children[first_inner:] for module in modules])[rows]
    # Where a module turns out false or true, the outer node goes on to its low or high child.
    onward = new_numbers[outer.children[owners[:, None], np.minimum(children, TRUE_NODE)]]
    within = new_numbers[owners, None] + children - first_inner
    children = np.where(children < first_inner, onward, within)
    return Nodes(
        int(new_numbers[outer.root]),
        np.concatenate([outer.variables[:first_inner], variables]),
        np.concatenate([outer.children[:first_inner], children]),
    )
