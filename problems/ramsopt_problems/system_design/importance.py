"""How much each component matters to the system's being down at the horizon."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt import Chart, Layer
from ramsopt_plugins.ctbn import Model, Probability
from ramsopt_problems.system_design.system import System, few

_MOST_BARS = 15
_ROUNDING = 1e-12


def importance(system: System, model: Model) -> list[dict[str, Any]]:
    """A row for each component, by falling Birnbaum importance. None stands for undefined."""
    parts = {c.name: c.part for c in system.components if c.part}
    network, top = model.network, system.top
    given = network.conditionals(top, [*parts.values()], model.horizon)
    overall = np.float64(network.solve({"top": Probability(top)}, model.horizon)["top"])
    rows = []
    for name, part in parts.items():
        down, up = given[part]
        with np.errstate(all="ignore"):
            figures = {
                "birnbaum": 0.0 if abs(down - up) <= _ROUNDING * up else down - up,
                "raw": down / overall,
                "rrw": overall / up,
            }
        defined = {key: None if np.isnan(own) else float(own) for key, own in figures.items()}
        rows.append({"component": name, **defined})
    return sorted(rows, key=lambda row: -float(f"{row['birnbaum'] or 0:.9g}"))


def importance_in_words(rows: Sequence[Mapping[str, Any]], system: System) -> list[str]:
    """A sentence on the most important component, where one stands out."""
    if len(rows) < 2 or not (first := rows[0]["birnbaum"] or 0) > 0:
        return []
    tied = [row["component"] for row in rows if (row["birnbaum"] or 0) >= first * (1 - 1e-9)]
    names = few([system.spelt_out(name) for name in tied], 4)
    return [f"The Birnbaum importance is highest, {first:.3g}, for {names}."]


def importance_chart(rows: Sequence[Mapping[str, Any]]) -> list[Chart]:
    shown = [row for row in rows if row["birnbaum"]][:_MOST_BARS]
    if len(shown) < 2:
        return []
    bars = Layer("bars", [row["component"] for row in shown], [row["birnbaum"] for row in shown])
    caption = (
        "Birnbaum importance is the probability that the system is down at the horizon if the "
        "component is down then, less that if it is up. In the table, raw (risk achievement worth) "
        "is the factor by which that probability rises if the component is down, and rrw (risk "
        "reduction worth) the factor by which it falls if the component is up."
    )
    if len(rows) > len(shown):
        caption += f" The {len(rows) - len(shown):,} least important are not drawn."
    title = "The components that matter most to the system"
    return [Chart("importance", title, [bars], "component", "Birnbaum importance", caption)]
