"""The nodes and gates of a fault tree, under the study's figures, stresses and alternatives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, list_names
from ramsopt_plugins.ctbn import Node
from ramsopt_plugins.fault_tree import Event, FaultTree, Translation, translate
from ramsopt_problems.system_design.choices import as_number
from ramsopt_problems.system_design.network.nodes import life_law
from ramsopt_problems.system_design.network.rates import two_state_rates
from ramsopt_problems.system_design.network.system_network import (
    MoveCounter,
    NetworkComponent,
    SystemPart,
)
from ramsopt_problems.system_design.options import Stress
from ramsopt_problems.system_design.system import (
    MOST_NAMES,
    Component,
    System,
    control_name,
    names_in_conditions,
)

_ANY_PROBABILITY = 0.5
"""Stands in for a chosen probability, until `Copies` replace the event's node."""


def translate_tree(
    system: System, tree: FaultTree, notes: list[str]
) -> tuple[list[SystemPart], list[NetworkComponent]]:
    """The tree's parts, and the components that bear on the top or on the cost."""
    events = {
        component.name: _basic_event(tree.events[component.name], component, system.options.stress)
        for component in system.two_state_components
    }
    wanted = _wanted_names(system, tree)
    translation = translate(replace(tree, events=events), wanted)
    ageing = _ageing_in_modules(system, tree, translation)
    if ageing:
        translation = translate(replace(tree, events=events | ageing), wanted)
    # The events that matter. One that a large module has merged with others has the part None.
    part_of = translation.events
    merged = [name for name, part in part_of.items() if part is None]
    repairable = {each.name for each in system.two_state_components if each.is_repairable}
    has_maintainability = not merged and not repairable.isdisjoint(part_of)

    components = []
    for component in system.two_state_components:
        name = component.name
        part = part_of.get(name)
        variants = component.variants.values()
        has_price = any(each.production_cost is not None or each.totals for each in variants)
        if part and events[name].curve:
            components.append(NetworkComponent.of(component, part))
        elif part:
            counter = MoveCounter(part)
            components.append(NetworkComponent.of(component, part, counter, has_maintainability))
        elif name in part_of or has_price:
            components.append(NetworkComponent.of(component))
    notes += _tree_notes(system.top, events, part_of, merged)
    return list(translation.parts), components


def _ageing_in_modules(
    system: System, tree: FaultTree, translation: Translation
) -> dict[str, Event]:
    """The events that `Copies` cannot stand for, as they lie in a dynamic module, with their lives.

    A module can keep the age of an event, but nothing else that `Copies` have.
    """
    nodes = {part.name for part in translation.parts if isinstance(part, Node)}
    events = {}
    for component in system.two_state_components:
        name = component.name
        is_in_module = name in translation.events and translation.events[name] not in nodes
        if not (component.needs_copies and is_in_module):
            continue
        in_file = tree.events[name]
        listed = component.listed._replace(shape=None, scale=None, life_spread=None)
        ageless = replace(component, listed=listed)
        lives = {life_law(figures) for figures in component.variants.values()}
        if ageless.needs_copies or len(lives) > 1 or not in_file.life:
            raise InputError(_refusal_under_dynamic_gate(component, tree))
        event = _basic_event(in_file, ageless, system.options.stress)
        events[name] = replace(event, life=lives.pop())
    return events


def _refusal_under_dynamic_gate(component: Component, tree: FaultTree) -> str:
    reason = f"in {tree.source} it lies under a dynamic gate, where the order of failures matters"
    if tree.events[component.name].phases > 1:
        reason = f"in {tree.source} it has phases"
    if component.has_copies:
        return (
            f"{component.name!r} cannot have a quantity other than 1: {reason}. Give each copy an "
            "event of its own."
        )
    return (
        f"{component.name!r} cannot have wear-out from a table, a repair law, planned replacement, "
        f"spares, a crew or a chosen figure: {reason}. Leave its cells empty. For a standby, use "
        "one event with a quantity, required and dormancy in place of a spare gate."
    )


def _wanted_names(system: System, tree: FaultTree) -> list[str]:
    """What must have a part of its own: the top, what the study tests, and what needs upkeep."""
    wanted = [system.top]
    for name in names_in_conditions(system.options):
        if name in tree.events or name in tree.gates:
            wanted.append(name)
    for component in system.two_state_components:
        variants = component.variants.values()
        pays_repairs = any(figures.repair_cost and figures.repair_rate for figures in variants)
        if pays_repairs or component.has_support or component.choices:
            wanted.append(component.name)
    return wanted


def _tree_notes(
    top: str, events: Mapping[str, Event], part_of: Mapping[str, str | None], merged: Sequence[str]
) -> list[str]:
    notes = []
    unused = [name for name in events if name not in part_of]
    if unused:
        notes.append(f"{top} does not depend on {list_names(unused, MOST_NAMES)}.")
    if merged:
        notes.append(
            f"A large dynamic module is solved without telling {list_names(merged, MOST_NAMES)} "
            "apart. That is exact, but gives them no importance, breakdown, diagnosis or "
            "maintainability."
        )
    if any(events[name].curve for name in part_of):
        return notes
    if not any(events[name].failure_rate or events[name].repair_rate for name in part_of):
        notes.append(
            "Every event has a constant probability, so that the horizon has no effect, and "
            "mttf is infinite unless the system is sure to be down."
        )
    return notes


def _basic_event(in_file: Event, component: Component, stresses: Sequence[Stress]) -> Event:
    """One copy of a basic event, under stress and alternatives."""
    name = component.name
    listed = component.listed
    variants = component.variants.values()
    if in_file.curve and listed.failure_rate is None and listed.probability is None:
        _check_curve_is_kept(component, stresses)
        return in_file
    has_rate = any(figures.failure_rate is not None for figures in variants)
    if not has_rate and any(name in stress.affects for stress in stresses):
        raise InputError(f"problem.stress: {name!r} has no failure rate that could be raised.")
    if not has_rate and any(figures.duty not in (None, 1) for figures in variants):
        raise InputError(f"{name!r} has a duty, but no failure rate that it could scale.")
    chosen_life = sorted({"failure_rate", "mtbf", "scale"} & set(component.choices))
    if chosen_life and listed.failure_rate is None and listed.probability:
        raise InputError(
            f"problem.choose: {name!r} has a constant probability, so its {chosen_life[0]} cannot "
            "be chosen. Give it a failure rate in components too."
        )
    if has_rate and listed.failure_rate is None and listed.probability:
        raise InputError(
            f"problem.alternatives: {name!r} has a constant probability, so its alternatives "
            "cannot give a failure rate. Give it a failure rate in components too."
        )
    failure, repair = two_state_rates(component, stresses)
    event = replace(
        in_file,
        probability=listed.probability,
        failure_rate=failure.base if has_rate else None,
        repair_rate=repair.base,
        failure_factors=tuple(failure.factors),
        repair_factors=tuple(repair.factors),
        curve=None,
        life=None,  # The component's figures have it, and `Copies` will replace the event's node.
    )
    alternatives = component.alternatives.values()
    is_replaced = any(alternative.outright.probability is not None for alternative in alternatives)
    if "probability" in component.choices:
        _check_chosen_probability(component)
        event = replace(event, probability=_ANY_PROBABILITY)
    elif alternatives and (listed.probability or is_replaced):
        by_alternative = (control_name(name), _initial_probabilities(component))
        event = replace(event, probability=listed.probability or 0, probability_by=by_alternative)
    return event


def _check_curve_is_kept(component: Component, stresses: Sequence[Stress]) -> None:
    stated = {name for figures in component.variants.values() for name in figures.stated()}
    is_scaled = any(
        each.failure_factor != 1 or each.repair_factor != 1
        for each in component.alternatives.values()
    )
    is_stressed = any(component.name in stress.affects for stress in stresses)
    if is_scaled or is_stressed or component.needs_copies or stated - {"production_cost"}:
        raise InputError(
            f"{component.name!r} has its probability at each time from a formula in the fault "
            "tree, so a table can add only a production_cost, and no stress or factor applies. To "
            "replace the formula, give it a failure rate or a probability in components."
        )


def _check_chosen_probability(component: Component) -> None:
    highest = max(map(as_number, component.choices["probability"].landmarks))
    factors = [alternative.failure_factor for alternative in component.alternatives.values()]
    if highest * max(factors, default=1) > 1:
        raise InputError(
            f"problem.alternatives: a failure_factor of {component.name!r} takes its chosen "
            f"probability of {highest:g} above 1."
        )


def _initial_probabilities(component: Component) -> dict[str, float]:
    """The probability of being down at the start, under each alternative."""
    listed = component.listed
    probabilities = {
        label: alternative.applied_to(listed).probability or 0
        for label, alternative in component.alternatives.items()
    }
    highest = max(probabilities.values())
    if highest > 1:
        raise InputError(
            f"problem.alternatives: a failure_factor of {component.name!r} takes its probability "
            f"from {listed.probability:g} to {highest:g}, which is above 1."
        )
    return probabilities
