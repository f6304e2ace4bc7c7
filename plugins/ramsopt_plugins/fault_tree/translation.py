"""Translates a fault tree into the nodes and gates of a continuous time Bayesian network.

A basic event becomes a node with two states, and a static gate becomes a gate. Each dynamic module
becomes one node, with a gate on that node's states for each wire that can be read from them.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from ramsopt import InputError, suggest
from ramsopt_plugins.ctbn import Copies, Gate, Node, Prescribed, Transition
from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.dynamic.partition import dynamic_modules
from ramsopt_plugins.fault_tree.errors import FileErrors
from ramsopt_plugins.fault_tree.graph import bottom_up
from ramsopt_plugins.fault_tree.initial_state import initial_keywords
from ramsopt_plugins.fault_tree.tree import KINDS_WITH_NO_OUTPUT, FaultTree

TreePart: TypeAlias = Node | Copies | Prescribed | Gate

_MOST_LINKS = 10_000_000
"""A link joins a gate to a basic event anywhere below it. The network keeps each one."""


@dataclass(frozen=True)
class Translation:
    """What `translate` makes of a fault tree.

    Parameters
    ----------
    parts : sequence of Node, Copies, Prescribed or Gate
        The parts of a `Network`. They have the names of the tree's gates and events.
    events : mapping of str to str or None
        The basic events that bear on what was wanted, each with the part that is its own failure.
        That is the event itself, unless a dependency can fail it too. It is None for an event of a
        module that is too large to keep its events apart.

    Examples
    --------
    >>> from ramsopt_plugins.fault_tree import Event, FaultTree, translate
    >>> events = {"pump": Event(failure_rate=0.5), "valve": Event(probability=0.01)}
    >>> translate(FaultTree("by hand", events, gates={}, tops=["pump"])).events
    {'pump': 'pump'}
    """

    parts: Sequence[TreePart]
    events: Mapping[str, str | None]


def translate(tree: FaultTree, wanted: Iterable[str] = ()) -> Translation:
    """Make the parts of a network that has some of a tree's gates and events.

    Parameters
    ----------
    tree : FaultTree
    wanted : iterable of str, optional
        The gates and events that must be parts. By default, the tree's tops. What does not bear on
        them is left out.

    Returns
    -------
    Translation

    Raises
    ------
    InputError
        If a wanted name is unknown or is a dependency, if a basic event has neither a probability
        nor a failure rate, if a dependency can fail its own trigger where there are repairs, or if
        the tree is too deep or has too large a dynamic module.

    Examples
    --------
    A pump with a cold spare lasts twice as long as one pump:

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from ramsopt_plugins.ctbn import Network
    >>> from ramsopt_plugins.fault_tree import read_fault_tree, translate
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "pumps.dft")
    ...     _ = path.write_text("toplevel pumps; pumps csp a b; a lambda=0.5; b lambda=0.5;")
    ...     tree = read_fault_tree(path)
    >>> network = Network(translate(tree).parts)
    >>> round(network.mean_first_passage("pumps"), 9)
    4.0
    """
    circuit = Circuit(tree)
    wanted = list(wanted) or list(tree.tops)
    _check_wanted(circuit, wanted)
    needed = dict.fromkeys(circuit.with_all_influences(wanted))
    own_failures = {name: wire for name, wire in circuit.own_failure.items() if wire in needed}
    _check_figures(tree, own_failures)
    _check_links(circuit, needed)

    # Repairs are counted and paid for, so an event with repairs must be a part too.
    repairable = [name for name in own_failures if tree.events[name].repair_rate]
    required = {*wanted, *repairable}
    required |= {own_failures[name] for name in required if name in own_failures}

    modules = dynamic_modules(circuit, needed, required)
    in_modules = {name for module in modules for name in module.wires}
    parts: list[TreePart] = [part for module in modules for part in module.parts]
    parts += [_plain_part(circuit, name) for name in needed if name not in in_modules]

    part_names = {part.name for part in parts}
    events = {
        name: own_failure if {name, own_failure} <= part_names else None
        for name, own_failure in own_failures.items()
    }
    return Translation(parts, events)


def _check_wanted(circuit: Circuit, wanted: Iterable[str]) -> None:
    tree = circuit.tree
    for name in wanted:
        if name not in tree.events and name not in tree.gates:
            hint = suggest(name, [*tree.gates, *tree.events])
            raise InputError(f"{tree.source} has no gate or event {name!r}. {hint}")
        if name in tree.gates and tree.gates[name].kind in KINDS_WITH_NO_OUTPUT:
            raise InputError(
                f"{name!r} in {tree.source} is a dependency or a restriction, which has no output."
            )


def _check_figures(tree: FaultTree, used_events: Collection[str]) -> None:
    errors = FileErrors(tree.source)
    for name in used_events:
        event = tree.events[name]
        if event.probability is not None or event.failure_rate is not None or event.curve:
            continue
        message = (
            f"the basic event {name!r} has no probability or failure rate. Give one in the file or "
            "in a components table."
        )
        # A misspelt reference makes a new event, and leaves the one that was meant unused.
        hint = suggest(name, [other for other in tree.events if other not in used_events])
        if hint.startswith("Did you mean"):
            message += f" {hint}"
        errors.add(event.line, message)
    errors.raise_if_any()


def _check_links(circuit: Circuit, names: Iterable[str]) -> None:
    # Each set of events is an integer, with one bit for each event.
    events_below = {name: 1 << position for position, name in enumerate(circuit.events)}
    link_count = 0
    for name in bottom_up(names, lambda name: circuit.wires[name].inputs):
        for input_name in circuit.wires[name].inputs:
            events_below[name] = events_below.get(name, 0) | events_below.get(input_name, 0)
        link_count += events_below[name].bit_count()
        if link_count > _MOST_LINKS:
            raise InputError(
                f"{circuit.tree.source} is nested too deeply: the events below each gate, summed "
                f"over the gates, exceed the limit of {_MOST_LINKS:,}. Merge chains of like gates."
            )


def _plain_part(circuit: Circuit, name: str) -> TreePart:
    """The part for a wire outside all dynamic modules."""
    wire = circuit.wires[name]
    if wire.kind == "event":
        return _event_node(circuit, name)
    # Where order does not matter, a trigger needs no delay.
    kind = "any" if wire.kind == "trigger" else wire.kind
    return Gate(name, cast(Any, kind), wire.inputs, wire.count)


def _event_node(circuit: Circuit, name: str) -> TreePart:
    event = circuit.events[name]
    if event.curve:
        return Prescribed(name, *event.curve)
    failure_factors = list(event.failure_factors)
    if name in circuit.activation:
        while_dormant = {circuit.activation[name]: "up"}
        failure_factors.append((while_dormant, event.dormancy or 0))
    if event.life:
        return Copies(
            name,
            event.failure_rate or 0,
            event.repair_rate or 0,
            life=event.life,
            factors=failure_factors,
            initially_down=event.probability or 0,
        )
    transitions = [
        Transition("up", "down", event.failure_rate or 0, factors=failure_factors),
        Transition("down", "up", event.repair_rate or 0, factors=event.repair_factors),
    ]
    states = ("up", "down")
    patterns = np.array([[False], [True]])
    return Node(name, states, transitions, **initial_keywords([event], patterns, states))
