"""Exact sampling of discrete variables from a product of tables, by bucket elimination.

The variables are numbered from 0. A table's *scope* lists its variables in rising order, one for
each axis. The last variable is summed out of the product of the tables that have it, which leaves a
table of earlier variables, and so on. The variables are then drawn from the first to the last. All
tables hold logarithms.

Reference: Dechter (1999), "Bucket elimination: a unifying framework for reasoning", Artificial
Intelligence 113.
"""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats

Scope: TypeAlias = tuple[int, ...]


def bucket_scopes(scopes: Iterable[Scope], variables: int) -> list[Scope]:
    """Find the scope of the product that each variable is summed out of."""
    buckets = [{variable} for variable in range(variables)]
    for scope in scopes:
        buckets[scope[-1]].update(scope)
    for variable in reversed(range(variables)):
        if earlier := buckets[variable] - {variable}:
            buckets[max(earlier)].update(earlier)
    return [tuple(sorted(bucket)) for bucket in buckets]


def affordable_sizes(buckets: Sequence[Scope], wanted: Sequence[int], entries: int) -> list[int]:
    """Halve the variables' numbers of values until all products together have at most `entries`."""
    sizes = list(wanted)
    while True:
        counts = [math.prod(sizes[variable] for variable in bucket) for bucket in buckets]
        if sum(counts) <= max(entries, len(buckets)):
            return sizes
        largest_bucket = buckets[counts.index(max(counts))]
        sizes[max(largest_bucket, key=lambda variable: sizes[variable])] //= 2


class TableProduct:
    """The distribution that is proportional to a product of tables.

    Each variable must be in a table, and `sizes` has their numbers of values, all powers of 2.

    Attributes
    ----------
    log_total : float
        The logarithm of the product's sum over all values of the variables.
    """

    def __init__(self, tables: Sequence[tuple[Scope, Floats]], sizes: Sequence[int]) -> None:
        self._sizes = sizes
        self._buckets = bucket_scopes((scope for scope, _ in tables), len(sizes))
        self._cumulative: dict[int, Floats] = {}
        pending = list(tables)
        for bucket in reversed(self._buckets):
            variable = bucket[-1]
            product = np.zeros([sizes[other] for other in bucket])
            for scope, table in pending:
                if variable in scope:
                    product += table.reshape([sizes[one] if one in scope else 1 for one in bucket])
            pending = [(scope, table) for scope, table in pending if variable not in scope]

            rows = product.reshape(-1, sizes[variable])
            peaks = rows.max(axis=1, keepdims=True)
            # A row of zeros is never drawn from, and its sum stays 0 through its peak.
            with np.errstate(invalid="ignore"):
                cumulative = np.exp(np.where(peaks > -np.inf, rows - peaks, 0)).cumsum(axis=1)
            totals = cumulative[:, -1:]
            pending.append((bucket[:-1], peaks + np.log(totals)))
            self._cumulative[variable] = (cumulative / totals).ravel()
        self.log_total = sum(float(table.item()) for _, table in pending)

    def draw(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        """Draw independent values, in the shape (variables, count)."""
        values = np.zeros((len(self._sizes), count), np.int64)
        for *earlier, variable in self._buckets:
            size = self._sizes[variable]
            row = np.zeros(count, np.int64)
            for other in earlier:
                row = row * self._sizes[other] + values[other]
            # Each draw makes a binary search in its own row.
            uniform = rng.random(count)
            place = row * size
            step = size // 2
            while step:
                place += step * (self._cumulative[variable][place + (step - 1)] <= uniform)
                step //= 2
            values[variable] = place - row * size
        return values
