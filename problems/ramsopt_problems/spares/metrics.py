"""The metrics, each built from terms that add up over the parts.

With b backorders of a part that each of a base's N systems has q copies of, the part's *outage* is

    -q log(1 - b / (N q)),    and infinite from b = N q on.

A base's availability is exp(-sum of its outages). Its fill rate is the mean of its parts' fill
rates, weighted by their demand.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ramsopt import Floats, Metric
from ramsopt_problems.spares.network import Counts, Network
from ramsopt_problems.spares.pipelines import measure

_PARTS_PER_BLOCK = 200


class Terms(NamedTuple):
    """What each of some splits adds to the totals. All but the first two have an axis of bases."""

    cost: Floats
    purchase: Floats
    backorders: Floats
    met_rates: Floats
    """The demands in a unit of time that are met from the shelf."""
    outages: Floats


def list_metrics(network: Network, currency: str) -> Iterator[Metric]:
    yield Metric("cost", "min", currency)
    if network.on_hand is not None:
        yield Metric("purchase", "min", currency)
    yield Metric("backorders", "min", probability=False)
    shares = ["fill_rate"] if network.systems is None else ["availability", "fill_rate"]
    for share in shares:
        yield Metric(share, "max", probability=True)
    if network.has_depot:
        for share in shares:
            for name in [f"worst_{share}", *(f"{share}@{base}" for base in network.bases)]:
                yield Metric(name, "max", on_request=True, probability=True)


def outages_of(network: Network, part: int | slice, backorders: Floats) -> Floats:
    """The outages for `backorders`, whose last axis is the bases. They are 0 with no `systems`."""
    if network.systems is None:
        return np.zeros_like(backorders)
    quantities = network.quantities[part]
    missing_share = np.minimum(backorders / (network.systems * quantities), 1)
    with np.errstate(divide="ignore"):
        return np.asarray(-quantities * np.log1p(-missing_share))


def terms_of(
    network: Network, part: int | slice, splits: Counts, backorders: Floats, fill_rates: Floats
) -> Terms:
    """The terms of `splits`, which are (splits, sites) of one part, or (..., parts, sites)."""
    totals = splits.sum(axis=-1)
    held = 0 if network.on_hand is None else network.on_hand[part].sum(axis=-1)
    return Terms(
        cost=network.prices[part] * totals,
        purchase=network.prices[part] * np.maximum(totals - held, 0),
        backorders=backorders,
        met_rates=network.demand_rates[part] * fill_rates,
        outages=outages_of(network, part, backorders),
    )


def compute_metrics(network: Network, stocks: Counts) -> dict[str, Floats]:
    """Every metric, for `stocks` of the shape (candidates, parts, sites)."""
    blocks = []
    # A block of parts at a time, to bound the memory.
    for first in range(0, len(network.parts), _PARTS_PER_BLOCK):
        parts = slice(first, first + _PARTS_PER_BLOCK)
        splits = stocks[:, parts]
        terms = terms_of(network, parts, splits, *measure(network, splits, parts))
        blocks.append([term.sum(axis=1) for term in terms])
    totals = Terms(*(reduce(np.add, sums) for sums in zip(*blocks, strict=True)))

    demands = network.base_demands
    values = {
        "cost": totals.cost,
        "purchase": totals.purchase,
        "backorders": totals.backorders.sum(axis=1),
        "fill_rate": np.minimum(totals.met_rates.sum(axis=1) / demands.sum(), 1),
    }
    fill_rates = np.ones_like(totals.met_rates)
    np.divide(totals.met_rates, demands, out=fill_rates, where=demands > 0)
    by_base = {"fill_rate": np.minimum(fill_rates, 1)}
    if network.systems is not None:
        by_base["availability"] = np.exp(-totals.outages)
        systems_up = (by_base["availability"] * network.systems).sum(axis=1)
        values["availability"] = systems_up / network.systems.sum()
    for share, shares in by_base.items():
        values[f"worst_{share}"] = shares.min(axis=1)
        values |= {f"{share}@{base}": shares[:, at] for at, base in enumerate(network.bases)}
    return values
