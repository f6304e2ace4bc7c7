"""What the model compares between two candidates, and which weights it expects to be alike.

A candidate becomes a row of features, which fall into blocks of one kind each. Each feature has a
weight in the distance, with the hierarchical prior

    log(weight) = base + effects @ parameters,  where the parameters are standard normal.

`base` makes the expected distance between two random candidates about 1, shared equally among the
blocks. `effects` has shape (features, parameters). It adds up one effect for the feature's block,
one for each item that the feature is about, and one for the feature alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Batch, Integer, Mixed, Number, Permutation, Real, Space, UnitCube, Variables
from ramsopt_plugins.gaussian_process.kernel import ABSOLUTE, DIFFERENT, SQUARED, FeatureValues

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
    """The usual gap in one feature between two random candidates."""
    feature_spread: float
    """The prior standard deviation of each feature's effect of its own."""
    items: Sequence[NDArray[np.intp]] = ()
    """The items that the features are about: one array of shape (count,), or two for pairs."""


class Features:
    """The features of one space.

    Attributes
    ----------
    encode : callable
        Turns rows of shape (count, space.width) into features of shape (count, features).
    block_of, measures, typical_gaps : ndarray of shape (features,)
        Each feature's index in `blocks`, and that block's values.
    shares : ndarray of shape (features,)
        Each feature's share of the distance before anything is learnt.
    base, effects
        The prior of the weights.
    """

    def __init__(self, space: Space, batch: Batch) -> None:
        self.space = space
        self.encode: Callable[[Batch], FeatureValues]
        if isinstance(space, Permutation):
            blocks = _order_blocks(space.width)
            self.encode = _encode_orders
        elif isinstance(space, Mixed):
            blocks, self.encode = _mixed_features(space)
        else:
            blocks, self.encode = _column_features(space, batch)
        blocks = [block for block in blocks if block.count]
        self.blocks = blocks
        counts = [block.count for block in blocks]
        self.block_of = np.repeat(np.arange(len(blocks)), counts)
        self.measures = np.repeat([block.measure for block in blocks], counts).astype(np.int8)
        self.typical_gaps = np.repeat([block.typical_gap for block in blocks], counts)
        self.shares = 1 / np.repeat(counts, counts) / len(blocks)
        self.base = np.log(self.shares / self.typical_gaps)
        block_effects = _KERNEL_SPREAD * _indicators(self.block_of, len(blocks))
        items_by_block = [_item_indicators(block, space.width) for block in blocks]
        item_effects = _ITEM_SPREAD * sparse.vstack(items_by_block)
        feature_spreads = np.repeat([block.feature_spread for block in blocks], counts)
        feature_effects = sparse.diags_array(feature_spreads)
        self.effects = sparse.hstack([block_effects, item_effects, feature_effects], format="csr")


def _indicators(groups: NDArray[np.intp], group_count: int) -> sparse.csr_array:
    """A matrix of shape (len(groups), group_count), with a 1 in the column of each row's group."""
    rows = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(rows)), (rows, groups)), shape=(len(rows), group_count))


def _item_indicators(block: Block, width: int) -> sparse.csr_array:
    """A matrix of shape (block.count, width), with a 1 for each item that a feature is about."""
    matrix = sparse.csr_array((block.count, width))
    for items in block.items:
        matrix = matrix + _indicators(items, width)
    return matrix


def _pair_count(width: int) -> int:
    return width * (width - 1) // 2 if width <= _MOST_PAIRED_ITEMS else 0


def _order_blocks(width: int) -> list[Block]:
    """The blocks of an order, in the sequence in which `_encode_orders` gives their features."""
    singles = [np.arange(width)]
    pair_count = _pair_count(width)
    offsets, first_items = np.divmod(np.arange(pair_count), width)
    pairs = [first_items, (first_items + offsets + 1) % width]
    return [
        Block("position", DIFFERENT, width, 1, _PLACE_SPREAD, singles),
        Block("position", ABSOLUTE, width, width / 3, _PLACE_SPREAD, singles),
        Block("position", SQUARED, width, width**2 / 6, _PLACE_SPREAD, singles),
        Block("adjacency", DIFFERENT, width, 1, _PLACE_SPREAD, singles),
        Block("precedence", SQUARED, pair_count, 1 / 2, _PAIR_SPREAD, pairs),
        Block("adjacency", SQUARED, pair_count, 4 / width, _PLACE_SPREAD, pairs),
    ]


def _encode_orders(batch: Batch) -> FeatureValues:
    """Each item's place (three times) and successor, and each pair's precedence and contact."""
    width = batch.shape[1]
    orders = batch.astype(np.int16)
    places = np.empty_like(orders)
    successors = np.empty_like(orders)
    rows = np.arange(len(batch))[:, None]
    places[rows, orders] = np.arange(width)
    successors[rows, orders] = np.roll(orders, -1, axis=1)
    parts: list[Batch] = [places, places, places, successors]
    pair_count = _pair_count(width)
    if pair_count:
        # Each item against the one listed 1, 2, ... further on, cyclically, gives every pair once.
        further = sliding_window_view(np.tile(places, 2), width, axis=1)[:, 1 : width // 2 + 1]
        offsets = (places[:, None] - further).reshape(len(batch), -1)[:, :pair_count]
        # The two ends touch, as in a round trip.
        distance = abs(offsets)
        precedes = offsets < 0
        touches = (distance == 1) | (distance == width - 1)
        parts += [precedes, touches]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def _column_features(
    space: Space, batch: Batch
) -> tuple[list[Block], Callable[[Batch], FeatureValues]]:
    """The blocks and the encoder of any other space: one feature a column, the numbers first."""
    if isinstance(space, Variables):
        variables = space.variables.values()
        is_number = np.array([isinstance(variable, Real | Integer) for variable in variables])
        low = space.low
        high = space.high
    else:
        # Such a space gives no bounds, so the first training rows set the scale.
        is_number = np.full(space.width, space.dtype.kind == "f")
        low = batch.min(axis=0).astype(float)
        high = batch.max(axis=0).astype(float)
    span = np.where(is_number & (high > low), high - low, 1)
    blocks = [
        Block("numbers", SQUARED, int(is_number.sum()), 1 / 6, _VARIABLE_SPREAD),
        Block("choices", DIFFERENT, int((~is_number).sum()), 2 / 3, _VARIABLE_SPREAD),
    ]
    return blocks, partial(_encode_columns, low, span, np.argsort(~is_number, kind="stable"))


def _encode_columns(
    low: Batch, span: Batch, order: NDArray[np.intp], batch: Batch
) -> FeatureValues:
    return np.ascontiguousarray(((batch - low) / span)[:, order], np.float32)


def _mixed_features(space: Mixed) -> tuple[list[Block], Callable[[Batch], FeatureValues]]:
    """The blocks and the encoder of the free numbers, then the choices, and then any order."""
    cube = UnitCube(space)
    choices = np.flatnonzero([not isinstance(kind, Number) for kind in space.variables.values()])
    blocks = [
        Block("numbers", SQUARED, cube.dimension, 1 / 6, _VARIABLE_SPREAD),
        Block("choices", DIFFERENT, len(choices), 2 / 3, _VARIABLE_SPREAD),
    ]
    if space.order:
        blocks += _order_blocks(space.order.width)

    def encode(batch: Batch) -> FeatureValues:
        parts = [cube.points(batch), batch[:, choices]]
        if space.order:
            parts.append(_encode_orders(batch[:, -space.order.width :]))
        return np.ascontiguousarray(np.hstack(parts), np.float32)

    return blocks, encode
