"""The bar charts of a design: each component's shares, and its Birnbaum importance."""

from collections.abc import Mapping, Sequence
from typing import Any

from ramsopt import Chart, Layer

_MOST_BARS = 15


def share_charts(
    breakdown: Sequence[Mapping[str, Any]], columns: Sequence[str], has_support: bool
) -> list[Chart]:
    """One chart of the breakdown's `columns` of shares, or none if there is no such column."""
    if not columns:
        return []
    ranked = sorted(breakdown, key=lambda row: -max(row[column] for column in columns))
    shown = ranked[:_MOST_BARS]
    names = [row["component"] for row in shown]
    layers = []
    for column in columns:
        percentages = [100 * row[column] for row in shown]
        layers.append(Layer("bars", names, percentages, column.removesuffix(" share")))
    caption = (
        "Downtime is each component's own time down, whether or not the system is down with it. "
    )
    if has_support:
        caption += (
            "Cost is that of its copies, upkeep and spares, without crews and the fixed cost."
        )
    else:
        caption += "Cost is production and repairs, without the fixed cost."
    omitted = len(ranked) - len(shown)
    if omitted:
        caption += f" The {omitted:,} components with the smallest shares are not drawn."
    title = f"Each component's share of {' and '.join(layer.label for layer in layers)}"
    return [Chart("shares", title, layers, "component", "share of all components (%)", caption)]


def importance_charts(rows: Sequence[Mapping[str, Any]]) -> list[Chart]:
    """One chart of the ranked `rows`, or none if it would have fewer than two bars."""
    shown = [row for row in rows if row["birnbaum"]][:_MOST_BARS]
    if len(shown) < 2:
        return []
    bars = Layer("bars", [row["component"] for row in shown], [row["birnbaum"] for row in shown])
    caption = (
        "Birnbaum importance is the probability that the system is down at the horizon if the "
        "component is down then, less that if it is up. In the table, raw (risk achievement worth) "
        "is the factor by which that probability rises if the component is down, and rrw (risk "
        "reduction worth) the factor by which it falls if the component is up. "
        "Given that the system is down, criticality is the chance that repairing the component "
        "would restore it, and fussell_vesely the chance that a cut set with it has failed."
    )
    if "fussell_vesely_is" in rows[0]:
        caption += " The cut sets are so many that fussell_vesely is approximate where marked."
    caption += " Birnbaum importance ignores how likely the component is to be down."
    if len(rows) > len(shown):
        caption += f" The {len(rows) - len(shown):,} with the lowest are not drawn."
    title = "How much each component's state decides the system's"
    return [Chart("importance", title, [bars], "component", "Birnbaum importance", caption)]
