"""What the model compares between two candidates, and which weights it expects to be alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Batch, Integer, Permutation, Real, Space, Variables
from ramsopt_plugins.gaussian_process.distances import ABSOLUTE, DIFFERENT, SQUARED, Values

_MOST_PAIRED_ITEMS = 120

# Prior standard deviations of the effects that add up to the logarithm of a weight.
_KERNEL_SPREAD = 2.0
_ITEM_SPREAD = 0.8
_PAIR_SPREAD = 0.8
_PLACE_SPREAD = 0.3
_VARIABLE_SPREAD = 1.5


@dataclass(frozen=True)
class Block:
    """Features of one kind, which make one kernel of the blend."""

    name: str
    measure: int
    count: int
    typical_gap: float
    """Between two random candidates."""
    own_spread: float
    items: Sequence[NDArray[np.intp]] = ()
    """For each feature, the items that it is about."""


class Features:
    """`encode` gives rows of features. Their log weights are `base + effects @ parameters`."""

    def __init__(self, space: Space, batch: Batch) -> None:
        self.space = space
        self.encode: Callable[[Batch], Values]
        if isinstance(space, Permutation):
            blocks, self.encode = _order_blocks(space.width), _encode_orders
        else:
            blocks, self.encode = _column_features(space, batch)
        self.blocks = blocks = [block for block in blocks if block.count]
        counts = [block.count for block in blocks]
        self.block_of = np.repeat(np.arange(len(blocks)), counts)
        self.measures = np.repeat([block.measure for block in blocks], counts).astype(np.int8)
        self.typical_gaps = np.repeat([block.typical_gap for block in blocks], counts)
        self.shares = 1 / np.repeat(counts, counts) / len(blocks)
        self.base = np.log(self.shares / self.typical_gaps)
        by_item = [
            sum((_members(items, space.width) for items in block.items), start=nothing)
            for block in blocks
            for nothing in [sparse.csr_array((block.count, space.width))]
        ]
        self.effects = sparse.hstack(
            [
                _KERNEL_SPREAD * _members(self.block_of, len(blocks)),
                _ITEM_SPREAD * sparse.vstack(by_item),
                sparse.diags_array(np.repeat([block.own_spread for block in blocks], counts)),
            ],
            format="csr",
        )


def _members(groups: NDArray[np.intp], count: int) -> sparse.csr_array:
    rows = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(rows)), (rows, groups)), shape=(len(rows), count))


def _pair_count(width: int) -> int:
    return width * (width - 1) // 2 if width <= _MOST_PAIRED_ITEMS else 0


def _order_blocks(width: int) -> list[Block]:
    each = [np.arange(width)]
    steps, first = np.divmod(np.arange(_pair_count(width)), width)
    pairs = first, (first + steps + 1) % width
    return [
        Block("position", DIFFERENT, width, 1, _PLACE_SPREAD, each),
        Block("position", ABSOLUTE, width, width / 3, _PLACE_SPREAD, each),
        Block("position", SQUARED, width, width**2 / 6, _PLACE_SPREAD, each),
        Block("adjacency", DIFFERENT, width, 1, _PLACE_SPREAD, each),
        Block("precedence", SQUARED, len(pairs[0]), 1 / 2, _PAIR_SPREAD, pairs),
        Block("adjacency", SQUARED, len(pairs[0]), 4 / width, _PLACE_SPREAD, pairs),
    ]


def _encode_orders(batch: Batch) -> Values:
    """Each item's place (three times), successors, precedence and contact."""
    width = batch.shape[1]
    orders = batch.astype(np.int16)
    places, successors = np.empty_like(orders), np.empty_like(orders)
    rows = np.arange(len(batch))[:, None]
    places[rows, orders] = np.arange(width)
    successors[rows, orders] = np.roll(orders, -1, axis=1)
    parts: list[Batch] = [places, places, places, successors]
    if pairs := _pair_count(width):
        # Each item against the one listed 1, 2, ... further on, cyclically, gives every pair once.
        further = sliding_window_view(np.tile(places, 2), width, axis=1)[:, 1 : width // 2 + 1]
        apart = (places[:, None] - further).reshape(len(batch), -1)[:, :pairs]
        # The two ends touch, as in a round trip.
        size = abs(apart)
        parts += [apart < 0, (size == 1) | (size == width - 1)]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def _column_features(space: Space, batch: Batch) -> tuple[list[Block], Callable[[Batch], Values]]:
    if isinstance(space, Variables):
        numeric = np.array([isinstance(v, Real | Integer) for v in space.variables.values()])
        low, high = space.low, space.high
    else:
        numeric = np.full(space.width, space.dtype.kind == "f")
        low, high = batch.min(axis=0).astype(float), batch.max(axis=0).astype(float)
    span = np.where(numeric & (high > low), high - low, 1)
    blocks = [
        Block("numbers", SQUARED, int(numeric.sum()), 1 / 6, _VARIABLE_SPREAD),
        Block("choices", DIFFERENT, int((~numeric).sum()), 2 / 3, _VARIABLE_SPREAD),
    ]
    return blocks, partial(_encode_columns, low, span, np.argsort(~numeric, kind="stable"))


def _encode_columns(low: Batch, span: Batch, order: NDArray[np.intp], batch: Batch) -> Values:
    return np.ascontiguousarray(((batch - low) / span)[:, order], np.float32)
