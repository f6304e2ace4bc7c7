"""The exact distribution of each base's pipeline: the parts that it has ordered and not received.

The depot's pipeline N is Poisson. With d spares there, max(N - d, 0) orders wait, and each is a
given base's with the probability p, its share of the depot's demand. The base's pipeline X is
its waiting orders, plus a Poisson number L in local repair or on the way. As generating functions,

    X[d] = W[d] + P(N <= d) L,    W[d - 1] = (1 - p + p z) (W[d] + P(N = d) L),

where W[d] covers the cases in which N > d. So one sweep downwards gives every d, and it adds only
positive terms. With s spares at the base,

    backorders = E[max(X - s, 0)],    fill rate = P(X < s).

A single shelf is a base that repairs everything itself. A *split* is one part's stock, of the shape
(1 + bases,), with the depot first. A *table* has the shape (depot stocks, bases, base stocks).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_problems.spares.network import Counts, Network

ALL_PARTS = slice(None)
_CELLS_PER_BLOCK = 1_000_000


class Tables(NamedTuple):
    """A part's figures at each base, for some falling depot stocks and every base stock."""

    depot_stocks: Counts
    backorders: Floats
    fill_rates: Floats


def tables_of(network: Network, part: int) -> Iterator[Tables]:
    """A part's tables. Large ones come in several blocks of depot stocks."""
    from ramsopt_problems.spares import kernel

    most = network.most[part]
    sweep = kernel.start_sweep(network.depot_means[part], network.local_means[part], most)
    block_size = max(_CELLS_PER_BLOCK // sweep.local.size, 1)
    for highest in range(most[0], -1, -block_size):
        depot_stocks = np.arange(highest, max(highest - block_size, -1), -1)
        shape = (len(depot_stocks), len(network.bases), most[1:].max() + 1)
        tables = Tables(depot_stocks, np.empty(shape), np.empty(shape))
        kernel.fill_tables(sweep, *tables)
        yield tables


def measure(network: Network, stocks: Counts, parts: slice = ALL_PARTS) -> tuple[Floats, Floats]:
    """Backorders and fill rates (candidates, parts, bases), for stocks with the depot too."""
    from ramsopt_problems.spares import kernel

    most = network.most[parts]
    if (stocks < 0).any():
        raise ValueError("A stock is negative.")
    # Spares beyond the end of a range make no difference that matters.
    stocks = np.ascontiguousarray(np.minimum(stocks, most), np.int32)
    order = np.ascontiguousarray(np.argsort(-stocks[:, :, 0], axis=0))
    means = (network.depot_means[parts], network.local_means[parts])
    backorders, fill_rates = kernel.measure(*means, most, stocks, order)
    return backorders, fill_rates
