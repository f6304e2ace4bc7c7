"""The best way to split a part's stock between the depot and the bases.

A *loss* is a table, and a split's loss is the sum of its bases' cells. Backorders and outages are
convex in a base's stock, so for each depot stock it is best to give each spare to the base that
gains most. The fill rate is not concave, and needs dynamic programming over the bases.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_problems.spares.metrics import outages_of
from ramsopt_problems.spares.network import Counts, Network
from ramsopt_problems.spares.pipelines import Tables, tables_of

_GROUNDED = 1e100
"""Stands for an infinite outage. Times the backorders, it still falls with each spare."""


class Weights(NamedTuple):
    """What each term counts for in a loss. The last two have the shape (bases,), or are None."""

    backorders: float = 0.0
    met_rates: Floats | None = None
    outages: Floats | None = None


def outage_table(network: Network, part: int, tables: Tables) -> Floats:
    outages = outages_of(network, part, tables.backorders.swapaxes(1, 2)).swapaxes(1, 2)
    return np.where(np.isinf(outages), _GROUNDED * tables.backorders, outages)


def loss_table(
    network: Network, part: int, tables: Tables, weights: Weights, outages: Floats | None = None
) -> Floats:
    """The weighted sum of the tables. Give `outages` where they are known, to save time."""
    losses = weights.backorders * tables.backorders
    if weights.met_rates is not None:
        losses -= (weights.met_rates * network.demand_rates[part])[:, None] * tables.fill_rates
    if weights.outages is not None:
        if outages is None:
            outages = outage_table(network, part, tables)
        losses += weights.outages[:, None] * outages
    return losses


def best_splits(network: Network, part: int, weights: Weights) -> tuple[Counts, Floats]:
    """For each total stock from 0 up, the split with the least loss, and that loss."""
    blocks = (
        (tables.depot_stocks, loss_table(network, part, tables, weights))
        for tables in tables_of(network, part)
    )
    return split_each_total(blocks, network.most[part], is_convex=weights.met_rates is None)


def split_each_total(
    blocks: Iterable[tuple[Counts, Floats]], most: Counts, is_convex: bool
) -> tuple[Counts, Floats]:
    """As `best_splits`, from blocks of depot stocks and their losses."""
    from ramsopt_problems.spares import kernel

    split = kernel.split_greedily if is_convex else kernel.split_exactly
    least_losses = np.full(most.sum() + 1, np.inf)
    splits = np.zeros((len(least_losses), len(most)), np.int32)
    for depot_stocks, losses in blocks:
        split(np.ascontiguousarray(losses), depot_stocks, most[1:], least_losses, splits)
    return splits, least_losses


def all_splits(most: Counts) -> Counts:
    sizes = most + 1
    return np.column_stack(np.unravel_index(np.arange(sizes.prod()), sizes))
