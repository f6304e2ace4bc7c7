"""The pictures of the curve, of the parts that cause most backorders, and of each base."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt import Chart, Floats, Layer
from ramsopt_problems.spares.network import Network

Figures = Mapping[str, Any]

_MOST_PARTS = 15
_MOST_COLOURS = 6


def curve_chart(curve: Sequence[Figures], marked: Mapping[str, Figures], currency: str) -> Chart:
    """Plot availability, or else the fill rate, against cost. `marked` are stocks by label."""
    share = "availability" if "availability" in curve[0] else "fill_rate"
    costs = [point["cost"] for point in curve]
    shares = [100 * point[share] for point in curve]
    layers = [Layer("line", costs, shares, "fewest backorders for the cost", muted=True)]
    for label, point in marked.items():
        layers.append(Layer("points", [point["cost"]], [100 * point[share]], label))
    words = share.replace("_", " ")
    return Chart(
        "curve",
        f"Cost against {words}",
        layers,
        f"Cost of all spares ({currency})" if currency else "Cost of all spares",
        f"{words.capitalize()} (%)",
        "The line joins efficient stocks from marginal analysis, whatever the study's limits.",
    )


def parts_chart(network: Network, backorders: Floats) -> Chart:
    """Plot the largest of the `backorders`, which have the shape (parts, bases)."""
    totals = backorders.sum(axis=1)
    worst = np.argsort(-totals, kind="stable")[:_MOST_PARTS]
    names = [network.parts[part] for part in worst]
    layers = [Layer("bars", names, totals[worst])]
    if 1 < len(network.bases) <= _MOST_COLOURS:
        bases = enumerate(network.bases)
        layers = [Layer("bars", names, backorders[worst, at], base) for at, base in bases]
    caption = "The mean number of demands that wait, with the recommended stock."
    if len(worst) < len(totals) and totals.any():
        share = totals[worst].sum() / totals.sum()
        caption += f" These {len(worst)} of the {len(totals):,} parts cause {share:.0%} of them."
    title = "The parts that cause most backorders"
    return Chart("parts", title, layers, "", "Backorders", caption, stacked=True)


def bases_charts(bases: Sequence[Figures]) -> list[Chart]:
    """Plot each base's shortfalls, which differ visibly where the shares themselves are near 1."""
    names = [base["base"] for base in bases]
    charts = []
    for share, title, y_label in [
        ("availability", "Systems waiting for a spare, by base", "100% - availability (%)"),
        ("fill_rate", "Demands that find an empty shelf, by base", "100% - fill rate (%)"),
    ]:
        layers = [
            Layer("bars", names, [100 * (1 - base[column]) for base in bases], label)
            for column, label in [(share, "recommended"), (f"{share} now", "stock on hand")]
            if column in bases[0]
        ]
        if layers:
            charts.append(Chart(f"bases_{share}", title, layers, "", y_label, "Lower is better."))
    return charts
