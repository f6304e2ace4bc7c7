"""A stock in words and tables, as a logistician needs it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ramsopt import Explanation, Floats, Task, list_names
from ramsopt_problems.spares.charts import bases_charts, curve_chart, parts_chart
from ramsopt_problems.spares.curve import marginal_analysis
from ramsopt_problems.spares.metrics import compute_metrics
from ramsopt_problems.spares.network import NEGLIGIBLE, Counts, Network
from ramsopt_problems.spares.on_hand import (
    Changes,
    backorders_after_moves,
    best_for_budget,
    plan_changes,
)
from ramsopt_problems.spares.pipelines import measure

Rows = list[dict[str, Any]]
Figures = Mapping[str, Mapping[str, float]]
"""The metrics of some stocks, by their labels."""

_MOST_NAMED = 6
"""A stock of more columns than this is described by its totals."""
_BEYOND_MARKS = 1.2
"""The curve reaches this multiple of the cost of the dearest stock that is marked on it."""
_SLIGHT = 1e-9
"""A gain below this share is put down to rounding."""
_RECOMMENDED = "recommended"
_ON_HAND = "stock on hand"
_SAME_COST = "best at the same cost"


def describe_stock(network: Network, stock: Counts) -> str:
    """Put a `stock`, of the shape (parts, sites), in a few words."""
    if not stock.any():
        return "no spares"
    counts = stock[network.is_stocked]
    if len(counts) <= _MOST_NAMED:
        cells = zip(network.column_names(), counts, strict=True)
        return ", ".join(f"{name} = {count}" for name, count in cells)
    stocked = stock.any(axis=1).sum()
    total = _spares(stock.sum())
    if stocked < len(stock):
        total += f" for {stocked:,} of the {len(stock):,} parts"
    return f"{total}, {stock[:, 0].sum():,} at the depot" if network.has_depot else total


def explain_stock(network: Network, stock: Counts, task: Task) -> Explanation:
    currency = task.goal.known["cost"].unit
    held = network.on_hand
    marked = {_RECOMMENDED: stock}
    is_proved = False
    if held is not None:
        rival = best_for_budget(task, float(network.prices @ held.sum(axis=1)))
        is_proved = rival.status == "optimal"
        marked[_ON_HAND] = held
        if rival.best is not None:
            marked[_SAME_COST] = network.stocks(task.space.encode(rival.best.candidate))

    marked_stocks = np.array(list(marked.values()))
    dearest = (marked_stocks.sum(axis=2) @ network.prices).max()
    curve_stocks = marginal_analysis(network, _BEYOND_MARKS * dearest)
    points = _rows(compute_metrics(network, np.concatenate([marked_stocks, curve_stocks])))
    figures = dict(zip(marked, points, strict=False))
    names = [name for name, metric in task.goal.known.items() if not metric.on_request]
    curve = [{name: point[name] for name in names} for point in points[len(marked) :]]

    (backorders,), (fill_rates,) = measure(network, stock[None])
    summary = f"hold {describe_stock(network, stock)}, as stock.csv sets out."
    details = ""
    changes = None
    moves: Rows = []
    if held is not None:
        changes, moves = plan_changes(network, held, stock)
        summary += f" {_describe_changes(network, changes, currency)}"
        swaps, _ = plan_changes(network, held, marked.get(_SAME_COST, held))
        summary += _compare(figures, backorders_after_moves(network, held), swaps, is_proved)
        details = _describe_on_hand(figures, currency)

    tables = {"stock": _stock_table(network, stock, backorders, fill_rates, changes)}
    charts = [curve_chart(curve, figures, currency), parts_chart(network, backorders)]
    if moves:
        tables["moves"] = moves
    if network.has_depot:
        tables["bases"] = _bases_table(network, stock, backorders, figures)
        charts += bases_charts(tables["bases"])
    tables["curve"] = curve
    money = dict.fromkeys(["price", "cost", "purchase"], currency)
    return Explanation(
        summary,
        details=details,
        tables=tables,
        units={name: money for name in ("stock", "bases", "curve") if name in tables},
        charts=charts,
        notes=list(_notes_on_ranges(network, stock)),
        data={label: {name: point[name] for name in names} for label, point in figures.items()},
    )


def _rows(columns: Mapping[str, Any]) -> Rows:
    cells = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _stock_table(
    network: Network, stock: Counts, backorders: Floats, fill_rates: Floats, changes: Changes | None
) -> Rows:
    parts, sites = np.nonzero(network.is_stocked)
    columns: dict[str, Any] = {"part": np.array(network.parts, object)[parts]}
    if network.has_depot:
        columns["site"] = np.array(network.sites, object)[sites]
    columns["stock"] = stock[parts, sites]
    if changes is not None and network.on_hand is not None:
        columns["on_hand"] = network.on_hand[parts, sites]
        for name, counts in changes._asdict().items():
            if network.has_depot or not name.startswith("move"):
                columns[name] = counts[parts, sites]
    columns["price"] = network.prices[parts]
    columns["cost"] = columns["price"] * columns["stock"]
    # No system waits at the depot, so its cells stay empty.
    for name, by_base in [("backorders", backorders), ("fill_rate", fill_rates)]:
        columns[name] = np.where(
            sites > 0, by_base[parts, sites - 1].astype(object), np.array(None)
        )
    return _rows(columns)


def _bases_table(network: Network, stock: Counts, backorders: Floats, figures: Figures) -> Rows:
    columns: dict[str, Any] = {"base": np.array(network.bases, object)}
    if network.systems is not None:
        columns["systems"] = network.systems.astype(int)
    columns["stock"] = stock[:, 1:].sum(axis=0)
    columns["cost"] = network.prices @ stock[:, 1:]
    columns["backorders"] = backorders.sum(axis=0)
    for label, suffix in [(_RECOMMENDED, ""), (_ON_HAND, " now")]:
        for share in ("availability", "fill_rate"):
            if share in figures.get(label, ()):
                shares = [figures[label][f"{share}@{base}"] for base in network.bases]
                columns[share + suffix] = shares
    return _rows(columns)


def _describe_changes(network: Network, changes: Changes, currency: str) -> str:
    steps = ["Buy nothing"]
    if changes.buy.any():
        purchase = _money(network.prices @ changes.buy.sum(axis=1), currency)
        steps = [f"Buy {_spares(changes.buy.sum())} for {purchase}"]
    if changes.move_in.any():
        steps.append(f"move {changes.move_in.sum():,} as moves.csv sets out")
    words = f"{', and '.join(steps)}."
    if changes.surplus.any():
        worth = _money(network.prices @ changes.surplus.sum(axis=1), currency)
        words += f" That leaves a surplus of {_spares(changes.surplus.sum())}, worth {worth}."
    return words


def _compare(figures: Figures, after_moves: float, swaps: Changes, is_proved: bool) -> str:
    """`swaps` lead from the stock on hand to the best of the same cost."""
    present = figures[_ON_HAND]["backorders"]
    rival = figures.get(_SAME_COST, figures[_ON_HAND])["backorders"]
    gains = ""
    if after_moves < present * (1 - _SLIGHT):
        gains += f" Moving its spares, with no purchase, could leave {_rounded(after_moves)}."
    if rival < after_moves * (1 - _SLIGHT):
        gains += (
            f" Another of the same cost has {_rounded(rival)}, but that means giving up "
            f"{_spares(swaps.surplus.sum())} on hand to buy {swaps.buy.sum():,} of other parts."
        )
    if gains:
        return f" Today's stock has {_rounded(present)} backorders.{gains}"
    if is_proved and figures[_ON_HAND]["cost"]:
        return " Today's stock has the fewest backorders for its cost."
    return ""


def _describe_on_hand(figures: Figures, currency: str) -> str:
    present = figures[_ON_HAND]
    worth = _money(present["cost"], currency)
    words = f"The stock on hand is worth {worth}, and has {_service(present)}."
    if _SAME_COST in figures:
        words += f" The best stock found for that money has {_service(figures[_SAME_COST])}."
    return words


def _service(point: Mapping[str, float]) -> str:
    backorders = f"{_rounded(point['backorders'])} backorders"
    fill_rate = f"a fill rate of {point['fill_rate']:.2%}"
    if "availability" not in point:
        return f"{backorders} and {fill_rate}"
    return f"{backorders}, an availability of {point['availability']:.2%} and {fill_rate}"


def _notes_on_ranges(network: Network, stock: Counts) -> Iterator[str]:
    is_full = ((stock >= network.most) & network.is_stocked).any(axis=1)
    if is_full.any():
        names = list_names(network.parts[part] for part in np.flatnonzero(is_full))
        yield (
            f"A stock is at the upper end of its range for: {names}. More is never offered, as "
            f"the chance of a backorder at that site is already below {NEGLIGIBLE:g}."
        )


def _spares(count: int) -> str:
    return "1 spare" if count == 1 else f"{count:,} spares"


def _money(amount: float, currency: str) -> str:
    return f"{amount:,.12g} {currency}".strip()


def _rounded(value: float) -> str:
    """Keep three digits, but write 12,300 rather than 1.23e+04."""
    return f"{float(f'{value:.3g}'):,.12g}"
