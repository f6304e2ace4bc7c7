"""How much each component matters to the system's being down at the horizon.

Let Q be the probability that the top is down at the horizon. Let Q1 be that probability given that
the component is down then, and Q0 given that it is up. The importance measures are:

- Birnbaum importance = Q1 - Q0
- risk achievement worth (raw) = Q1 / Q
- risk reduction worth (rrw) = Q / Q0
- criticality importance = (Q - Q0) / Q, which is Birnbaum's times P(the component is down) / Q

Fussell-Vesely importance comes with the cut sets.
"""

from typing import Any

import numpy as np

from ramsopt_plugins.ctbn import CutSets, Model, Probability
from ramsopt_problems.system_design.network import SystemNetwork

_ROUNDING = 1e-12
"""A relative difference between Q1 and Q0 up to this is the solver's rounding."""


def importance_rows(
    network: SystemNetwork, model: Model, cut_sets: CutSets | None
) -> list[dict[str, Any]]:
    """A row for each component, by falling Birnbaum importance. None stands for undefined."""
    parts = {component.name: component.part for component in network.components if component.part}
    top = network.system.top
    conditionals = model.network.conditionals(top, list(parts.values()), model.horizon)
    down = {name: Probability(name) for name in [top, *parts.values()]}
    solution = model.network.solve(down, model.horizon)
    # With a NumPy number, a division by 0 gives infinity or NaN, and no error.
    overall = np.float64(solution[top])
    singles = set(cut_sets.single_points if cut_sets else ())
    rows = []
    for name, part in parts.items():
        if_down, if_up = conditionals[part]
        difference = if_down - if_up
        birnbaum = 0.0 if abs(difference) <= _ROUNDING * if_up else difference
        with np.errstate(all="ignore"):
            measures = {
                "birnbaum": birnbaum,
                "raw": if_down / overall,
                "rrw": overall / if_up,
                "criticality": birnbaum * solution[part] / overall,
            }
        if cut_sets and cut_sets.fussell_vesely:
            # An event that is in no set may still lie under a dynamic gate that is.
            default = 0.0 if birnbaum == 0 else np.nan
            measures["fussell_vesely"] = cut_sets.fussell_vesely.get(part, default)
        row: dict[str, Any] = {"component": name}
        for column, value in measures.items():
            row[column] = None if np.isnan(value) else float(value)
        if cut_sets and cut_sets.fussell_vesely and not cut_sets.is_importance_exact:
            row["fussell_vesely_is"] = "exact" if part in singles else "approximate"
        rows.append(row)
    return sorted(rows, key=_rounded_birnbaum, reverse=True)


def _rounded_birnbaum(row: dict[str, Any]) -> float:
    """To nine digits, so that equal components keep the order in which they are listed."""
    return float(f"{row['birnbaum'] or 0:.9g}")
