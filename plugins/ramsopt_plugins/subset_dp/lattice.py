"""The lattice of subsets, in which an order is a path from the empty set to the full one.

Layer k holds sets of k items, as a Boolean array of shape (sets, items). An edge adds one item to a
set, and so leads to the next layer. A search may use all sets, or only some of each layer.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.intp]
Masks: TypeAlias = NDArray[Any]
Sets: TypeAlias = NDArray[np.bool_]
"""A row for each set, and a column for each item."""

SETS_AT_ONCE = 2048
"""The most sets in one call for their steps, where a layer can be huge."""
_KEY_BITS = 64
_MOST_CLOSED_SETS = {25: 2**25, _KEY_BITS - 1: 2**23, math.inf: 2**17}
"""By the most items. A refusal must be quick, and Python's integers are slow."""


class Edges(NamedTuple):
    """The edges from one layer to the next. Each array has shape (edges,)."""

    sources: Indices
    """The row of the set in its layer. These never decrease."""
    items: Indices
    targets: Indices
    """The row of the larger set in the next layer."""


class Lattice:
    """Every set that a valid order can pass. A set's mask has a bit for each of its items.

    Under precedence these are the closed sets, which hold the predecessors of all their items.

    Attributes
    ----------
    bits : ndarray of shape (items,)
        Each item's bit. From 64 items up, they are Python's integers.
    count : int or float
        The number of sets. It is infinite if the closed sets are too many to list.
    """

    def __init__(self, precedes: Sets) -> None:
        item_count = len(precedes)
        mask_type = np.int64 if item_count < _KEY_BITS else object
        self.bits = np.array([1 << item for item in range(item_count)], mask_type)
        self.count: float = 1 << item_count
        self._closed: Masks | None = None
        if precedes.any():
            self._closed = self._closed_masks(precedes)
            self.count = math.inf if self._closed is None else len(self._closed)

    def _closed_masks(self, precedes: Sets) -> Masks | None:
        most = max(sets for items, sets in _MOST_CLOSED_SETS.items() if len(precedes) <= items)
        masks = np.zeros(1, self.bits.dtype)
        # An item has more predecessors than any of those has, so it comes after them here.
        for item in np.argsort(precedes.sum(axis=0), kind="stable"):
            needed = self.bits[precedes[:, item]].sum()
            extended = masks[masks & needed == needed] | self.bits[item]
            if len(masks) + len(extended) > most:
                return None
            masks = np.concatenate([masks, extended])
        masks.sort()
        return masks

    @cached_property
    def _sizes(self) -> NDArray[np.integer]:
        if self._closed is None:
            return np.bitwise_count(np.arange(self.count, dtype=np.uint32))
        return np.asarray(np.bitwise_count(self._closed), np.int16)

    def masks(self, size: int) -> Masks:
        """The sets of this size."""
        positions = np.flatnonzero(self._sizes == size)
        return positions if self._closed is None else self._closed[positions]

    def positions(self, masks: Masks) -> Indices:
        """Each set's number, from 0 to below `count`. One that is not closed gets any number."""
        return masks if self._closed is None else np.searchsorted(self._closed, masks)

    def sets(self, masks: Masks) -> Sets:
        if masks.dtype == object:
            return np.asarray(masks[:, None] & self.bits != 0)
        mask_bytes = masks.astype("<u8").view(np.uint8).reshape(-1, 8)
        return np.unpackbits(mask_bytes, axis=1, count=len(self.bits), bitorder="little").view(bool)

    def layers(self) -> list[Sets]:
        """All sets of each size, from the empty set to the full one."""
        return [self.sets(self.masks(size)) for size in range(len(self.bits) + 1)]


def item_keys(items: int) -> NDArray[np.uint64]:
    """A key for each item. A set's key is their sum: unique up to 64 items, and then a hash."""
    if items <= _KEY_BITS:
        return np.uint64(1) << np.arange(items, dtype=np.uint64)
    return np.random.default_rng(0).integers(2**_KEY_BITS, size=items, dtype=np.uint64)


def edges_between(layers: Sequence[Sets], items_by_name: Indices) -> list[Edges]:
    """The edges that leave each layer but the last, sorted by set and then by the item's name."""
    keys = item_keys(layers[0].shape[1])
    all_edges = []
    for layer, next_layer in itertools.pairwise(layers):
        next_keys = next_layer @ keys
        key_order = np.argsort(next_keys)
        sorted_keys = next_keys[key_order]
        can_be_added = ~layer & next_layer.any(axis=0)
        sources, name_ranks = np.nonzero(can_be_added[:, items_by_name])
        items = items_by_name[name_ranks]
        target_keys = (layer @ keys)[sources] + keys[items]
        # A key beyond the last one wraps round to the first, which it then fails to match.
        positions = np.searchsorted(sorted_keys, target_keys) % len(sorted_keys)
        exists = sorted_keys[positions] == target_keys
        all_edges.append(Edges(sources[exists], items[exists], key_order[positions[exists]]))
    return all_edges
