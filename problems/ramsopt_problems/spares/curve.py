"""The curve of cost against backorders by marginal analysis, for the picture.

Spares are bought in the order of the backorders that each removes for its price. Where a later
spare of a part removes more than an earlier one, they are bought together. This gives the convex
hull of the efficient stocks: every point on it is efficient, but it skips those in between.
"""

import numpy as np

from ramsopt_problems.spares.network import Counts, Network
from ramsopt_problems.spares.splits import Weights, best_splits

_POINTS = 41
_LAST_SHARE = 0.002
"""The curve goes on until this share of the backorders with no spares is left."""


def marginal_analysis(network: Network, least_reach: float) -> Counts:
    """Stocks along the curve, (points, parts, sites), up to a cost of `least_reach` or more."""
    from scipy.optimize import isotonic_regression

    splits = []
    yields = []
    for part, price in enumerate(network.prices):
        part_splits, backorders = best_splits(network, part, Weights(backorders=1))
        splits.append(part_splits)
        yields.append(isotonic_regression(-np.diff(backorders), increasing=False).x / price)

    # From here on, each array has an entry for every spare, in the order of buying.
    all_yields = np.concatenate(yields)
    order = np.argsort(-all_yields, kind="stable")
    prices = np.repeat(network.prices, [len(part_yields) for part_yields in yields])[order]
    spent = np.cumsum(prices)
    removed = np.cumsum(all_yields[order] * prices)
    reach = max(spent[np.argmax(removed >= (1 - _LAST_SHARE) * removed[-1])], least_reach)
    last_bought = np.searchsorted(spent, np.linspace(0, reach, _POINTS)[1:])
    least_yields = np.unique(all_yields[order[last_bought.clip(max=len(order) - 1)]])[::-1]

    stocks = np.zeros((1 + len(least_yields), *network.most.shape), np.int32)
    for part, part_yields in enumerate(yields):
        totals = np.searchsorted(-part_yields, -least_yields, side="right")
        stocks[1:, part] = splits[part][totals]
    return stocks
