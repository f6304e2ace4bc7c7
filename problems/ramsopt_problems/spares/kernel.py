"""The compiled loops behind `pipelines` and `splits`, whose docstrings have the equations."""

from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled
from ramsopt_problems.spares.network import Counts

_TINY = 1e-280
"""Smaller probabilities become 0, as arithmetic on the very smallest floats is slow."""
_TIE = 1e-12
"""Losses that differ by a smaller share are equal but for rounding."""


class Sweep(NamedTuple):
    """A part's distributions, on the way down through the depot's stocks."""

    depot: Floats
    """P(N = n), of the shape (depot counts,), as is the next."""
    covered: Floats
    """P(N <= n)."""
    shares: Floats
    local: Floats
    """P(L = k), of the shape (bases, base counts), as is the next."""
    waiting: Floats
    """W[d]."""
    depot_stock: Counts
    """d, in an array so that it can change."""


@compiled
def _poisson(mean: float, most: int) -> Floats:
    """P(X = k), so far beyond the stock `most` that even its backorders keep their digits."""
    pmf = np.zeros(int(most + 12 + 4 * most**0.5))
    # Going outwards from the mode avoids exp(-mean), which underflows.
    mode = int(mean)
    pmf[mode] = 1
    for count in range(mode + 1, len(pmf)):
        pmf[count] = pmf[count - 1] * mean / count
    for count in range(mode, 0, -1):
        pmf[count - 1] = pmf[count] * count / mean
    return np.asarray(pmf / pmf.sum())


@compiled
def start_sweep(depot_means: Floats, local_means: Floats, most: Counts) -> Sweep:
    depot = _poisson(depot_means.sum(), most[0])
    shares = depot_means / max(depot_means.sum(), _TINY)
    base_most = most[1:].max()
    local = np.zeros((len(shares), len(_poisson(0.0, base_most))))
    for base, mean in enumerate(local_means):
        for count, chance in enumerate(_poisson(mean, base_most)):
            local[base, count] = chance
    top = np.array([len(depot) - 1])
    return Sweep(depot, np.cumsum(depot), shares, local, np.zeros_like(local), top)


@compiled
def sweep_to(sweep: Sweep, depot_stock: int, backorders: Floats, fill_rates: Floats) -> None:
    """Go down to a depot stock, and fill in its two arrays of the shape (bases, base stocks)."""
    local = sweep.local
    waiting = sweep.waiting
    for base, share in enumerate(sweep.shares):
        for stock in range(sweep.depot_stock[0], depot_stock, -1):
            one_fewer = 0.0
            for count in range(local.shape[1]):
                chance = waiting[base, count] + sweep.depot[stock] * local[base, count]
                if chance < _TINY:
                    chance = 0.0
                waiting[base, count] = (1 - share) * chance + share * one_fewer
                one_fewer = chance

        # Each sum runs from its small end, so that tiny values keep their digits.
        covered = sweep.covered[depot_stock]
        above = 0.0
        excess = 0.0
        for count in range(local.shape[1] - 1, 0, -1):
            above += waiting[base, count] + covered * local[base, count]
            excess += above
            if count <= backorders.shape[1]:
                backorders[base, count - 1] = excess
        below = 0.0
        for count in range(fill_rates.shape[1]):
            fill_rates[base, count] = min(below, 1.0)
            below += waiting[base, count] + covered * local[base, count]
    sweep.depot_stock[0] = depot_stock


@compiled
def fill_tables(sweep: Sweep, depot_stocks: Counts, backorders: Floats, fill_rates: Floats) -> None:
    for level, depot_stock in enumerate(depot_stocks):
        sweep_to(sweep, depot_stock, backorders[level], fill_rates[level])


@compiled
def measure(
    depot_means: Floats, local_means: Floats, most: Counts, stocks: Counts, order: Counts
) -> Floats:
    """`order`, of the shape (candidates, parts), sorts the candidates by falling depot stock."""
    candidates, parts, sites = stocks.shape
    figures = np.empty((2, candidates, parts, sites - 1))
    for part in range(parts):
        sweep = start_sweep(depot_means[part], local_means[part], most[part])
        tables = np.empty((2, sites - 1, most[part, 1:].max() + 1))
        for candidate in order[:, part]:
            split = stocks[candidate, part]
            if split[0] < sweep.depot_stock[0]:
                sweep_to(sweep, int(split[0]), tables[0], tables[1])
            for base, stock in enumerate(split[1:]):
                figures[0, candidate, part, base] = tables[0, base, stock]
                figures[1, candidate, part, base] = tables[1, base, stock]
    return figures


@compiled
def split_greedily(
    losses: Floats,
    depot_stocks: Counts,
    most: Counts,
    least_losses: Floats,
    splits: Counts,
) -> None:
    """Improve `least_losses` and `splits`, giving each spare to the base that gains most."""
    for level, depot_stock in enumerate(depot_stocks):
        stocks = np.zeros(len(most), np.int32)
        for total in range(depot_stock, depot_stock + most.sum() + 1):
            loss = 0.0
            neediest = 0
            largest_gain = -np.inf
            for base, stock in enumerate(stocks):
                loss += losses[level, base, stock]
                if stock < most[base]:
                    gain = losses[level, base, stock] - losses[level, base, stock + 1]
                    if gain > largest_gain:
                        largest_gain = gain
                        neediest = base
            # Depot stocks come in falling order, so a tie goes to the bases, which fill at once.
            if loss - _TIE * abs(loss) <= least_losses[total]:
                least_losses[total] = min(loss, least_losses[total])
                splits[total, 0] = depot_stock
                splits[total, 1:] = stocks
            stocks[neediest] += 1


@compiled
def split_exactly(
    losses: Floats,
    depot_stocks: Counts,
    most: Counts,
    least_losses: Floats,
    splits: Counts,
) -> None:
    """Improve `least_losses` and `splits`, by dynamic programming over the bases."""
    # The stock of a base in the best split of a total among it and the bases before it.
    choices = np.zeros((len(most), most.sum() + 1), np.int32)
    for level, depot_stock in enumerate(depot_stocks):
        least = np.zeros(1)
        for base in range(len(most)):
            with_base = np.full(len(least) + most[base], np.inf)
            for stock in range(most[base] + 1):
                for others in range(len(least)):
                    loss = least[others] + losses[level, base, stock]
                    if loss < with_base[others + stock]:
                        with_base[others + stock] = loss
                        choices[base, others + stock] = stock
            least = with_base
        for at_bases, loss in enumerate(least):
            total = depot_stock + at_bases
            if loss < least_losses[total]:
                least_losses[total] = loss
                splits[total, 0] = depot_stock
                left = at_bases
                for base in range(len(most) - 1, -1, -1):
                    splits[total, base + 1] = choices[base, left]
                    left -= choices[base, left]


@compiled
def split_at_price(losses: Floats, depot_stocks: Counts, most: Counts, price: float) -> Counts:
    """The split with the least sum of its loss and a `price` for each spare."""
    best = np.zeros(1 + len(most), np.intp)
    split = best.copy()
    least_total = np.inf
    for level, depot_stock in enumerate(depot_stocks):
        split[0] = depot_stock
        total = price * depot_stock
        for base in range(len(most)):
            least = np.inf
            for stock in range(most[base] + 1):
                loss = losses[level, base, stock] + price * stock
                if loss < least:
                    least = loss
                    split[base + 1] = stock
            total += least
        if total <= least_total:
            least_total = total
            best[:] = split
    return best
