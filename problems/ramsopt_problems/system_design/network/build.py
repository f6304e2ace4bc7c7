"""Assembles a system's nodes, gates and controls into a network."""

from collections.abc import Sequence
from dataclasses import replace

from ramsopt import list_names
from ramsopt_plugins.ctbn import Condition, Control, Copies, Crew, Gate, Network, Node
from ramsopt_problems.system_design.network.fault_tree import translate_tree
from ramsopt_problems.system_design.network.nodes import (
    logic_gate,
    multi_state_node,
    two_state_node,
)
from ramsopt_problems.system_design.network.system_network import (
    CopiesCounter,
    MoveCounter,
    NetworkComponent,
    SystemNetwork,
    SystemPart,
)
from ramsopt_problems.system_design.system import MOST_NAMES, System, control_name, names_in


def build_network(system: System, notes: list[str]) -> SystemNetwork:
    """Build the network, and add to `notes` what the user should know about it."""
    options = system.options
    if system.fault_tree:
        parts, components = translate_tree(system, system.fault_tree, notes)
    else:
        parts, components = _two_state_parts(system, notes)
    for component in system.multi_state_components:
        node, repairs = multi_state_node(component, options.nodes[component.name], options.stress)
        parts.append(node)
        components.append(
            NetworkComponent.of(component, node.name, MoveCounter(node.name, repairs))
        )
    parts += [logic_gate(name, gate) for name, gate in options.gates.items()]
    if not system.fault_tree:
        _note_unused_nodes(system.top, parts, notes)
    final_parts, components = _with_copies(parts, components)
    controls = [
        Control(control_name(name), list(labels)) for name, labels in system.alternatives.items()
    ]
    baseline = system.baseline
    crews = [Crew(crew.name, crew.size(baseline)) for crew in system.crews]
    network = Network([*final_parts, *controls, *crews], fleet=options.fleet)
    return SystemNetwork(system, network, components)


def _two_state_parts(
    system: System, notes: list[str]
) -> tuple[list[SystemPart], list[NetworkComponent]]:
    """For each row of the table of components, the node of one copy, and the component."""
    listed = system.two_state_components
    repairable = [
        component.name
        for component in listed
        if any(figures.repair_rate is not None for figures in component.variants.values())
    ]
    if len(repairable) < len(listed):
        exceptions = f" but {list_names(repairable, MOST_NAMES)}" if repairable else ""
        notes.append(
            f"With no column repair_rate or mttr, nothing listed{exceptions} is ever repaired."
        )
    parts: list[SystemPart] = []
    components = []
    for component in listed:
        node = two_state_node(component, system.options.stress)
        parts.append(node)
        components.append(
            NetworkComponent.of(component, node.name, MoveCounter(node.name), bool(repairable))
        )
    return parts, components


def _with_copies(
    parts: Sequence[SystemPart], components: Sequence[NetworkComponent]
) -> tuple[list[SystemPart], list[NetworkComponent]]:
    """Put `Copies` in the place of each node that only stood in for them."""
    by_name = {component.name: component for component in components}
    by_part = {component.part: component for component in components if component.needs_copies}
    new_parts: list[SystemPart] = []
    for part in parts:
        if isinstance(part, Node) and part.name in by_part:
            # Beside the stresses, a fault tree may have added the dormancy of a spare.
            failure, _ = part.transitions
            component = replace(
                by_part[part.name],
                counter=CopiesCounter(part.name),
                ageing_factors=list(failure.factors),
            )
            by_name[component.name] = component
            new_parts.append(component.copies(component.baseline))
        else:
            new_parts.append(part)
    return new_parts, list(by_name.values())


def _note_unused_nodes(top: str, parts: Sequence[SystemPart], notes: list[str]) -> None:
    """A component that was left out of the gates by mistake would flatter the availability."""
    by_name = {part.name: part for part in parts}
    reached = {top}
    waiting = [top]
    while waiting:
        name = waiting.pop()
        if name in by_name:
            new_names = parents_of(by_name[name]) - reached
            reached |= new_names
            waiting += new_names
    unused = [part.name for part in parts if isinstance(part, Node) and part.name not in reached]
    if unused:
        notes.append(
            f"No gate or stress leads from {list_names(unused, MOST_NAMES)} to {top}, "
            "whose availability does not depend on them. Any costs of theirs still count."
        )


def parents_of(part: SystemPart | Control) -> set[str]:
    """The names whose states a part depends on directly."""
    conditions: list[Condition | None] = []
    if isinstance(part, Gate):
        conditions += part.inputs
    elif isinstance(part, Copies):
        conditions += [condition for condition, _ in part.factors]
    elif isinstance(part, Node):
        conditions += part.initial_given
        for transition in part.transitions:
            conditions.append(transition.when)
            conditions += [condition for condition, _ in transition.factors]
    return {name for condition in conditions for name in names_in(condition)}
