"""What a design costs over the horizon, for the whole fleet.

    cost = fleet * (fixed cost + production + repairs + planned replacements)
           + spares * spare cost + crew size * cost of a member

Repairs and replacements are paid when they are completed. The shelves and the crews serve the whole
fleet, so they are paid once.
"""

import math
from typing import NamedTuple

from ramsopt_plugins.ctbn import Activity, Measure, Total
from ramsopt_problems.system_design.network import NetworkComponent, SystemNetwork
from ramsopt_problems.system_design.system import Design


class ComponentCosts(NamedTuple):
    """One component's terms of the cost. Their sum is its cost."""

    production_cost: float
    repair_cost: Measure
    preventive_cost: Measure
    spare_cost: float


def component_costs(component: NetworkComponent, design: Design, fleet: int) -> ComponentCosts:
    """`design` needs only the component's own keys."""
    figures = component.figures(design)
    production = fleet * figures.copies * (figures.production_cost or 0.0)
    repairs: Measure = 0.0
    replacements: Measure = 0.0
    if component.counter:
        repairs = component.counter.per_repair(fleet * (figures.repair_cost or 0.0))
    if component.counter and figures.preventive_cost and component.is_copies:
        price = fleet * figures.preventive_cost
        replacements = Activity(component.counter.node, "replacements", price)
    stock = (figures.spares or 0) * (figures.spare_cost or 0.0)
    return ComponentCosts(production, repairs, replacements, stock)


def parts_of_cost(network: SystemNetwork, design: Design) -> dict[str, Measure]:
    """The terms of the cost, under the names that a formula has for them."""
    system = network.system
    fleet = system.options.fleet
    costs = [component_costs(component, design, fleet) for component in network.components]
    return {
        "fixed_cost": fleet * (system.options.fixed_cost or 0.0),
        "production_cost": math.fsum(each.production_cost for each in costs),
        "repair_cost": Total([each.repair_cost for each in costs]),
        "preventive_cost": Total([each.preventive_cost for each in costs if each.preventive_cost]),
        "spare_cost": math.fsum(each.spare_cost for each in costs),
        "crew_cost": math.fsum(crew.cost(design) for crew in system.crews),
    }


def has_prices(network: SystemNetwork) -> bool:
    system = network.system
    prices = [system.options.fixed_cost, *(crew.member_cost for crew in system.crews)]
    for component in network.components:
        for figures in component.variants.values():
            prices += [figures.production_cost, figures.repair_cost]
            prices += [figures.preventive_cost, figures.spare_cost]
    return any(price is not None for price in prices)
