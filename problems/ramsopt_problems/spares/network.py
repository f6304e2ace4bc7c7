"""The parts, the bases and their pipelines, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats

Counts: TypeAlias = NDArray[np.integer[Any]]

DEPOT = "depot"
NEGLIGIBLE = 1e-12
"""A stock's range ends where the chance of a backorder at that site is below this."""
_SHORTEST_RANGE = 5


@dataclass(frozen=True)
class Network:
    """A depot and its bases. A single shelf is one base with no name, and nothing at the depot.

    The sites are the depot and then the bases. A base has no demand for a part that it lacks.
    """

    parts: list[str]
    bases: list[str]
    prices: Floats
    """Of the shape (parts,)."""
    systems: Floats | None
    """Of the shape (bases,)."""
    demand_rates: Floats
    """Of the shape (parts, bases), as are the next three."""
    quantities: Floats
    depot_means: Floats
    """The mean number of each base's parts in the depot's pipeline."""
    local_means: Floats
    """The mean number in repair at the base, or on the way to it."""
    is_stocked: NDArray[np.bool_]
    """Of the shape (parts, sites), as is the next. Each true cell is a column of a candidate."""
    on_hand: Counts | None

    @property
    def has_depot(self) -> bool:
        return self.bases != [""]

    @property
    def sites(self) -> list[str]:
        return [DEPOT, *self.bases]

    @cached_property
    def most(self) -> Counts:
        """The upper end of each stock's range, of the shape (parts, sites)."""
        from scipy.special import pdtrik

        # A base's pipeline is longest, and is Poisson, when the depot has no stock.
        longest = self.depot_means + self.local_means
        means = np.column_stack([self.depot_means.sum(axis=1), longest])
        enough = np.ceil(pdtrik(1 - NEGLIGIBLE, np.maximum(means, NEGLIGIBLE)))
        most = np.maximum(enough, _SHORTEST_RANGE)
        if self.on_hand is not None:
            most = np.maximum(most, self.on_hand)
        return np.where(self.is_stocked, most, 0).astype(np.intp)

    @cached_property
    def base_demands(self) -> Floats:
        return np.asarray(self.demand_rates.sum(axis=0))

    @cached_property
    def columns(self) -> list[range]:
        """The columns of a candidate that hold each part's stock."""
        ends = np.cumsum(self.is_stocked.sum(axis=1)).tolist()
        return [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def column_names(self) -> list[str]:
        if not self.has_depot:
            return self.parts
        sites = self.sites
        cells = np.argwhere(self.is_stocked).tolist()
        return [f"{self.parts[part]}@{sites[site]}" for part, site in cells]

    def stocks(self, batch: Batch) -> Counts:
        """Turn a row into the shape (parts, sites), or a batch into (candidates, parts, sites)."""
        stocks = np.zeros((*batch.shape[:-1], *self.is_stocked.shape), np.int32)
        stocks[..., self.is_stocked] = batch
        return stocks
