"""The part of each component, and the gates that the study lists."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ramsopt_plugins.ctbn import Copies, Fixed, Gate, Lognormal, Node, Transition, Weibull
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.network.rates import Factors, rate_factors, two_state_rates
from ramsopt_problems.system_design.options import GateOptions, NodeOptions, Stress
from ramsopt_problems.system_design.system import Component

Moves = Sequence[tuple[Sequence[str], Sequence[str]]]
"""Each pair stands for every move from one of its source states to one of its target states."""


def two_state_node(component: Component, stresses: Sequence[Stress]) -> Node:
    """One copy of the component. Its first transition is the failure, and its second the repair."""
    failure, repair = two_state_rates(component, stresses)
    transitions = [
        Transition("up", "down", failure.base, factors=failure.factors),
        Transition("down", "up", repair.base, factors=repair.factors),
    ]
    return Node(component.name, ("up", "down"), transitions)


def copies_part(name: str, figures: Figures, ageing_factors: Factors) -> Copies:
    spread = figures.value("repair_spread")
    repair_law: Lognormal | Fixed | None = None
    if spread < math.inf:
        repair_law = Lognormal(spread) if spread else Fixed()
    return Copies(
        name,
        figures.calendar_failure_rate,
        figures.repair_rate or 0.0,
        quantity=figures.copies,
        required=figures.needed or None,
        dormancy=figures.value("dormancy"),
        common_cause=figures.value("common_cause"),
        life=life_law(figures),
        repair=repair_law,
        replace_at=math.inf if _replacement_is_idle(figures) else figures.value("replace_at"),
        preventive_time=figures.value("preventive_time"),
        spares=int(figures.value("spares")),
        lead_time=figures.value("lead_time"),
        crew=figures.crew or None,
        factors=ageing_factors,
        initially_down=figures.probability or 0.0,
    )


def life_law(figures: Figures) -> Weibull | Lognormal | None:
    if figures.life_spread:
        return Lognormal(figures.life_spread)
    shape = figures.value("shape")
    return None if shape == 1 else Weibull(shape)


def _replacement_is_idle(figures: Figures) -> bool:
    """Whether it changes nothing. It then ties with "never", to the last digit."""
    has_effect = figures.preventive_time or figures.preventive_cost or figures.crew
    return life_law(figures) is None and not has_effect


def multi_state_node(
    component: Component, options: NodeOptions, stresses: Sequence[Stress]
) -> tuple[Node, Moves]:
    """The node and its repairs. A move to a later state is a failure, and any other a repair."""
    name = component.name
    states = options.states
    transitions = [
        Transition(move.source, move.target, move.rate, when=move.when)
        for move in options.transitions
    ]
    if options.intensities is not None:
        transitions += Node.from_intensities(name, states, options.intensities).transitions
    default_down = "down" if "down" in states else states[-1]
    down = options.down or default_down
    # The node checks that each transition's states exist, before they are looked up below.
    node = Node(name, states, transitions, initial=options.initial, down=down)

    failure_factors, repair_factors = rate_factors(name, stresses, component.alternatives)
    rank = {state: place for place, state in enumerate(states)}
    scaled = []
    for transition in transitions:
        is_failure = rank[transition.target] > rank[transition.source]
        factors = failure_factors if is_failure else repair_factors
        scaled.append(replace(transition, factors=factors))
    repairs = [((state,), states[:place]) for state, place in rank.items() if place > 0]
    return replace(node, transitions=scaled), repairs


def logic_gate(name: str, options: GateOptions) -> Gate:
    if options.of is not None:
        return Gate(name, "at_least", options.of, options.at_least)
    if options.any:
        return Gate(name, "any", options.any)
    return Gate(name, "all", options.all or ())
