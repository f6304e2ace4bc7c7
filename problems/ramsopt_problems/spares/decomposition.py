"""The parts as modules in series, for the optimizer `modules`.

An option of a part is a split. A proof needs every split that could be best:

- For backorders alone, or for the overall fill rate alone, one split of each total stock is best.
- Otherwise splits trade one base or one metric against another, and all are listed if they are few.
- If they are many, the good ones are listed, and `Pricing` finds any other on request. From that
  the optimizer gets a bound.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules import Cheapest, Decomposition, Least, Module, Product, Series, Sum
from ramsopt_problems.spares.metrics import Terms, terms_of
from ramsopt_problems.spares.network import Counts, Network
from ramsopt_problems.spares.pipelines import ALL_PARTS, Tables, measure, tables_of
from ramsopt_problems.spares.splits import (
    Weights,
    all_splits,
    best_splits,
    loss_table,
    outage_table,
    split_each_total,
)

_MOST_LISTED = 200_000
_MOST_STEPS = 5e9
"""Of the dynamic programme for one part, which then takes some seconds."""
_MOST_CELLS = 4e7
"""Of all parts' tables, which `Pricing` keeps in memory."""
_SECONDS_PER_COLUMN = 1e-6

Figures = tuple[dict[str, Floats], dict[str, Floats], dict[str, Floats]]
"""The `sums`, `up` and `down` of some splits."""


def decompose(network: Network, metrics: Sequence[str]) -> Decomposition:
    forms = {name: _form_of(network, name) for name in metrics}
    service = set(metrics) - {"cost", "purchase"}
    # Spares on hand add nothing to a purchase, so many stocks tie on it.
    tie_breaks = {"purchase": "backorders"} if "purchase" in metrics else {}
    metrics = [*metrics, *tie_breaks.values()]
    sizes = network.most + 1.0
    has_few_splits = np.logaddexp.reduce(np.log(sizes).sum(axis=1)) <= np.log(_MOST_LISTED)
    cells = sizes[:, 0] * len(network.bases) * sizes[:, 1:].max(axis=1)
    can_split_exactly = (cells * sizes[:, 1:].sum(axis=1)).max() <= _MOST_STEPS

    listing: Literal["all", "efficient", "some"] = "some"
    best_for = [Weights(backorders=1)]
    for_fill_rate = Weights(met_rates=np.ones(len(network.bases)))
    if not network.has_depot:
        listing = "all"
    elif service <= {"backorders"}:
        listing = "efficient"
    elif service == {"fill_rate"} and can_split_exactly and not (tie_breaks and has_few_splits):
        listing = "efficient"
        best_for = [for_fill_rate, *best_for] if tie_breaks else [for_fill_rate]
    elif has_few_splits:
        listing = "all"
    else:
        if _asks_for("availability", metrics):
            best_for.append(Weights(outages=network.systems))
        if _asks_for("fill_rate", metrics) and can_split_exactly:
            best_for.append(for_fill_rate)

    modules = []
    for part, columns in enumerate(network.columns):
        if listing == "all":
            splits = all_splits(network.most[part])
        else:
            splits = _distinct([best_splits(network, part, weights)[0] for weights in best_for])
        backorders, fill_rates = measure(network, splits[:, None], slice(part, part + 1))
        terms = terms_of(network, part, splits, backorders[:, 0], fill_rates[:, 0])
        options = splits[:, network.is_stocked[part]]
        modules.append(Module(columns, options, *_figures(network, terms, metrics)))

    can_price = listing == "some" and can_split_exactly and cells.sum() <= _MOST_CELLS
    return Decomposition(
        Series(modules),
        forms,
        accuracy=1e-12,
        seconds=_SECONDS_PER_COLUMN * network.is_stocked.sum(),
        listing=listing,
        cheapest=Pricing(network, metrics) if can_price else None,
        tie_breaks=tie_breaks,
    )


def _asks_for(share: str, metrics: Sequence[str]) -> bool:
    """Whether a metric is this share: overall, at one base or at the worst."""
    return any(name.removeprefix("worst_").startswith(share) for name in metrics)


def _distinct(lists: list[Counts]) -> Counts:
    """The splits of several lists by total stock, less those that repeat the first list's."""
    first, *others = lists
    return np.concatenate([first, *(other[(other != first).any(axis=1)] for other in others)])


def _form_of(network: Network, name: str) -> Sum | Product | Least:
    share, _, base = name.partition("@")
    if share.startswith("worst_"):
        share = share.removeprefix("worst_")
        return Least([_form_at(network, share, base) for base in network.bases])
    if base:
        return _form_at(network, share, base)
    if network.systems is not None and name == "availability":
        return Product(name, network.systems / network.systems.sum())
    return Sum(name)


def _form_at(network: Network, share: str, base: str) -> Sum | Product:
    position = network.bases.index(base)
    if share == "availability":
        return Product(share, np.eye(1, len(network.bases), position)[0])
    return Sum(f"{share}@{base}", constant=float(network.base_demands[position] == 0))


def _figures(network: Network, terms: Terms, metrics: Sequence[str]) -> Figures:
    """Only those that the metrics need, to save memory."""
    overall = {
        "cost": terms.cost,
        "purchase": terms.purchase,
        "backorders": terms.backorders.sum(axis=1),
        "fill_rate": terms.met_rates.sum(axis=1) / network.base_demands.sum(),
    }
    sums = {name: values for name, values in overall.items() if name in metrics}
    for position, base in enumerate(network.bases):
        name = f"fill_rate@{base}"
        if name in metrics or "worst_fill_rate" in metrics:
            sums[name] = terms.met_rates[:, position] / (network.base_demands[position] or 1)
    if not _asks_for("availability", metrics):
        return sums, {}, {}
    up = np.exp(-terms.outages)
    down = -np.expm1(-terms.outages)
    return sums, {"availability": up}, {"availability": down}


class Pricing:
    """Finds the split of each part that is cheapest at the optimizer's prices."""

    def __init__(self, network: Network, metrics: Sequence[str]) -> None:
        self._network = network
        self._metrics = metrics
        self._tables = []
        self._outages: list[Floats | None] = []
        for part in range(len(network.parts)):
            blocks = zip(*tables_of(network, part), strict=True)
            tables = Tables(*map(np.concatenate, blocks))
            self._tables.append(tables)
            needs_outages = _asks_for("availability", metrics)
            self._outages.append(outage_table(network, part, tables) if needs_outages else None)

    def __call__(self, prices: Mapping[str, float], rewards: Mapping[str, Floats]) -> Cheapest:
        network = self._network
        demands = network.base_demands
        base_prices = np.array([prices.get(f"fill_rate@{base}", 0) for base in network.bases])
        met_prices = base_prices / np.where(demands > 0, demands, 1)
        met_prices += prices.get("fill_rate", 0) / demands.sum()
        weights = Weights(
            prices.get("backorders", 0),
            -met_prices if met_prices.any() else None,
            rewards.get("availability"),
        )

        stocks = np.empty(network.most.shape, np.intp)
        backorders, fill_rates = np.empty((2, *network.demand_rates.shape))
        bases = np.arange(len(network.bases))
        for part, tables in enumerate(self._tables):
            losses = loss_table(network, part, tables, weights, self._outages[part])
            stocks[part] = self._cheapest_split(part, losses, prices, weights)
            level = tables.depot_stocks[0] - stocks[part, 0]
            backorders[part] = tables.backorders[level, bases, stocks[part, 1:]]
            fill_rates[part] = tables.fill_rates[level, bases, stocks[part, 1:]]
        terms = terms_of(network, ALL_PARTS, stocks, backorders, fill_rates)
        return Cheapest(stocks[network.is_stocked], *_figures(network, terms, self._metrics))

    def _cheapest_split(
        self, part: int, losses: Floats, prices: Mapping[str, float], weights: Weights
    ) -> Counts:
        from ramsopt_problems.spares import kernel

        network = self._network
        most = network.most[part]
        depot_stocks = self._tables[part].depot_stocks
        per_spare = prices.get("cost", 0) * network.prices[part]
        per_purchase = prices.get("purchase", 0) * network.prices[part]
        if not per_purchase or network.on_hand is None:
            return kernel.split_at_price(losses, depot_stocks, most[1:], per_spare)
        # What must be bought depends on the total stock, so the sites cannot be priced apart.
        is_convex = weights.met_rates is None
        splits, least_losses = split_each_total([(depot_stocks, losses)], most, is_convex)
        totals = np.arange(len(splits))
        bought = np.maximum(totals - network.on_hand[part].sum(), 0)
        cheapest: Counts = splits[
            np.argmin(least_losses + per_spare * totals + per_purchase * bought)
        ]
        return cheapest
