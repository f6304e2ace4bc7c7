"""What to buy, stock and replace, and what the cost is made of."""

import math
from typing import Any

from ramsopt import Explanation
from ramsopt_plugins.ctbn import Measure
from ramsopt_problems.system_design.costs import has_prices, parts_of_cost
from ramsopt_problems.system_design.logistics.figure_set import Solved, as_cells
from ramsopt_problems.system_design.network import NetworkComponent, SystemNetwork
from ramsopt_problems.system_design.system import Design

_COST_NAMES = {
    "fixed_cost": "fixed",
    "production_cost": "installed copies",
    "repair_cost": "repairs",
    "preventive_cost": "planned replacements",
    "spare_cost": "stock of spares",
    "crew_cost": "crews",
}


def explain_plan(network: SystemNetwork, design: Design) -> Explanation:
    """The table `plan`, without the columns that have nothing to say."""
    options = network.system.options
    rows = [_plan_row(component, design, options.fleet) for component in network.components]
    columns = dict.fromkeys(column for row in rows for column in row)
    filled = [column for column in columns if any(row.get(column) is not None for row in rows)]
    plan = [{column: row.get(column) for column in filled} for row in rows]
    units = {"replace_at": options.time_unit} if "replace_at" in filled else {}
    return Explanation("", {"plan": plan}, units={"plan": units})


def _plan_row(component: NetworkComponent, design: Design, fleet: int) -> dict[str, Any]:
    figures = component.figures(design)
    age = figures.value("replace_at")
    spares = int(figures.value("spares"))
    row: dict[str, Any] = {
        "component": component.name,
        "alternative": design[component.name] if component.alternatives else None,
        "quantity": figures.copies,
        "required": figures.needed if figures.needed < figures.copies else None,
        "spares": spares if figures.lead_time else None,
        "to buy": fleet * figures.copies + spares,
        "replace_at": age if age < math.inf else None,
        "crew": figures.crew or None,
    }
    return row | {column: design[choice.key] for column, choice in component.choices.items()}


def cost_measures(network: SystemNetwork, design: Design) -> dict[str, dict[str, Measure]]:
    if not has_prices(network):
        return {}
    parts = parts_of_cost(network, design)
    return {_COST_NAMES[name]: {"cost": measure} for name, measure in parts.items()}


def explain_costs(network: SystemNetwork, solved: Solved) -> Explanation:
    paid = {part: figures for part, figures in solved.items() if figures["cost"].value}
    if not paid:
        return Explanation("")
    rows = [{"part": part} | cells for part, cells in as_cells(paid).items()]
    units = {"costs": {"cost": network.system.options.currency}}
    return Explanation("", {"costs": rows}, units=units)
