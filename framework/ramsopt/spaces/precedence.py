"""The orders in which some items must come after others: the linear extensions of a partial order.

A set of items is *closed* if it holds the predecessors of all its members. An item is *ready* if a
set lacks it, but holds its predecessors. The ways to complete an order from a closed set S are

    ways(S) = the sum of ways(S + j) over the ready items j,  and ways(all items) = 1.

Choosing each next item in proportion to ways(S + j) draws an order uniformly. Groups of items that
no precedence links are counted and drawn apart, and then interleaved. A set is an integer's bits.
"""

import graphlib
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Floats
from ramsopt.spaces.labels import Labels

_MOST_CLOSED_SETS = 30_000
"""A group with more has far more orders than a study could evaluate, so an estimate will do."""
_DRAWS_FOR_ESTIMATE = 1000


class Precedence:
    """`precedes[i, j]` tells whether item i must come before item j, directly or through others."""

    def __init__(self, labels: Labels, after: Mapping[Any, Any]) -> None:
        predecessors: dict[int, list[int]] = {}
        for label, earlier in after.items():
            names = [earlier] if isinstance(earlier, str) else earlier
            predecessors.setdefault(labels.position(label), []).extend(map(labels.position, names))
        try:
            earliest_first = list(graphlib.TopologicalSorter(predecessors).static_order())
        except graphlib.CycleError as error:
            cycle = " after ".join(str(labels.values[item]) for item in reversed(error.args[1]))
            raise InputError(f"The predecessors form a cycle: {cycle}. Remove one link.") from None
        self._links = [
            (item, predecessors[item]) for item in earliest_first if item in predecessors
        ]
        self.precedes = np.zeros((len(labels.values),) * 2, bool)
        for item, direct in self._links:
            self.precedes[:, item] = self.precedes[:, direct].any(axis=1)
            self.precedes[direct, item] = True
        self.precedes.flags.writeable = False

    def repair(self, orders: Batch) -> Batch:
        """Put each item that comes too early right behind the last of its predecessors."""
        places = np.argsort(orders, axis=1)
        delayed = places.copy()
        for item, direct in self._links:
            delayed[:, item] = delayed[:, [item, *direct]].max(axis=1)
        # An item has more predecessors than any of those has, so it sorts behind them.
        depths = np.broadcast_to(self.precedes.sum(axis=0), orders.shape)
        return np.lexsort([places, depths, delayed]).astype(orders.dtype)

    def enumerate(self) -> Iterator[Sequence[int]]:
        needs = _as_sets(self.precedes.T)
        stack: list[tuple[tuple[int, ...], int]] = [((), 0)]
        while stack:
            prefix, placed = stack.pop()
            if len(prefix) == len(needs):
                yield prefix
            for item in reversed(_ready_items(needs, placed)):
                stack.append(((*prefix, item), placed | 1 << item))

    def count(self) -> int:
        total = math.factorial(len(self.precedes))
        for group in self._groups:
            total = total // math.factorial(len(group.items)) * group.count()
        return total

    def arrange(self, orders: Batch, rng: np.random.Generator) -> Batch:
        """Draw a valid order for each group, in the places that the group has in `orders`."""
        arranged = orders.copy()
        for group in self._groups:
            arranged[np.isin(orders, group.items)] = group.sample(len(orders), rng).ravel()
        return arranged

    @cached_property
    def _groups(self) -> list["_Group"]:
        from scipy.sparse.csgraph import connected_components

        count, group_of_item = connected_components(self.precedes, directed=False)
        members = [np.flatnonzero(group_of_item == group) for group in range(count)]
        return [_Group(items, self.precedes) for items in members if len(items) > 1]


class _Group:
    """Items that are linked by precedence. Inside, each goes by its position in `items`."""

    def __init__(self, items: NDArray[np.intp], precedes: NDArray[np.bool_]) -> None:
        self.items = items
        self._precedes = precedes[np.ix_(items, items)]
        self._ready: dict[int, list[int]] = {}
        self._ways: dict[int, int] = {}
        """By closed set. It stays empty if those are too many."""
        needs = _as_sets(self._precedes.T)
        layer = {0}
        while layer:
            if len(self._ready) + len(layer) > _MOST_CLOSED_SETS:
                return
            self._ready.update({placed: _ready_items(needs, placed) for placed in layer})
            layer = {placed | 1 << item for placed in layer for item in self._ready[placed]}
        for placed, ready in reversed(self._ready.items()):
            self._ways[placed] = sum(self._ways[placed | 1 << item] for item in ready) or 1

    def count(self) -> int:
        if self._ways:
            return self._ways[0]
        # Knuth's estimate: the mean of 1 / the chance of a drawn order.
        _, surprises = self._draw_by_successors(_DRAWS_FOR_ESTIMATE, np.random.default_rng(0))
        exponent = int(surprises.max())
        mean = float(np.exp2(surprises - exponent).mean())
        return (int(mean * 2**52) << exponent) >> 52

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        if not self._ways:
            return self.items[self._draw_by_successors(count, rng)[0]]
        order = []
        for draws in rng.random((count, len(self.items))).tolist():
            placed = 0
            for draw in draws:
                for item in self._ready[placed]:
                    draw -= self._ways[placed | 1 << item] / self._ways[placed]
                    if draw < 0:
                        break
                order.append(item)
                placed |= 1 << item
        return self.items[order].reshape(count, len(self.items))

    def _draw_by_successors(self, count: int, rng: np.random.Generator) -> tuple[Batch, Floats]:
        """Orders, and -log2 of their chances. A ready item's weight is 1 + its successors.

        That is uniform where no item has two direct predecessors, and otherwise only roughly so.
        """
        weights = 1 + self._precedes.sum(axis=1)
        awaited = np.tile(self._precedes.sum(axis=0), (count, 1))
        orders = np.empty(awaited.shape, np.intp)
        surprises = np.zeros(count)
        for place in range(len(self.items)):
            cumulative = np.where(awaited == 0, weights, 0).cumsum(axis=1)
            totals = cumulative[:, -1]
            items = (cumulative > rng.integers(totals)[:, None]).argmax(axis=1)
            orders[:, place] = items
            surprises += np.log2(totals / weights[items])
            awaited -= self._precedes[items]
            awaited[np.arange(count), items] = -1
        return orders, surprises


def _as_sets(rows: NDArray[np.bool_]) -> list[int]:
    return [sum(1 << item for item in np.flatnonzero(row).tolist()) for row in rows]


def _ready_items(needs: Sequence[int], placed: int) -> list[int]:
    unplaced = ~placed
    return [item for item, need in enumerate(needs) if unplaced >> item & 1 and not need & unplaced]
