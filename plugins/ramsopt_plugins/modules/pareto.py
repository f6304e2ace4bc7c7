"""Plain Pareto dominance among the rows of `keys`, of shape (rows, criteria). Smaller is better."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats

Indices: TypeAlias = NDArray[np.intp]

_BLOCK = 1024
_ROWS_AT_ONCE = 2**15
_DROPPED_BITS = 8


def rounded(keys: Floats) -> Floats:
    """Round off the last bits, so that 0.1 + 0.2 ties with 0.3."""
    bits = np.ascontiguousarray(keys).view(np.int64) + (1 << (_DROPPED_BITS - 1))
    bits &= -(1 << _DROPPED_BITS)
    return bits.view(float) + 0.0


def nondominated(keys: Floats) -> Indices:
    """The rows that no other row dominates, with one of each set of equal rows."""
    if len(keys) < 2:
        return np.arange(len(keys))
    if keys.shape[1] == 1:
        return keys.argmin(axis=0)
    if keys.shape[1] == 2:
        order = np.argsort(keys[:, 0], kind="stable")
        second = keys[order, 1]
        records = order[np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])]
        # Of the records with the same first key, the last is best.
        first = keys[records, 0]
        return records[np.append(first[:-1] < first[1:], True)]
    import moocore

    return np.flatnonzero(moocore.is_nondominated(keys, keep_weakly=False))


def strongest_rivals(keys: Floats, front: Indices, column: int) -> Indices:
    """For each row, the row of `front` that is best in `column`, of those that dominate it."""
    front = front[np.argsort(keys[front, column], kind="stable")]
    others = np.delete(keys, column, axis=1)
    if others.shape[1] == 0:
        return np.full(len(keys), front[0])
    if others.shape[1] == 1:
        return front[np.searchsorted(-others[front, 0], -others[:, 0])]
    rivals = np.empty(len(keys), np.intp)
    waiting = np.arange(len(keys))
    for start in range(0, len(front), _BLOCK):
        block = front[start : start + _BLOCK]
        first = _first_covering(others[block], others[waiting])
        rivals[waiting[first >= 0]] = block[first[first >= 0]]
        waiting = waiting[first < 0]
    return rivals


def _first_covering(block: Floats, keys: Floats) -> Indices:
    """For each row of `keys`, the first row of `block` that is nowhere larger, or else -1."""
    # For each column and each count, a set of bits marks that many rows with the smallest keys.
    orders = np.argsort(block, axis=0).T
    bit_sets = np.zeros((len(orders), len(block) + 1, len(block) // 64 + 1), np.uint64)
    for bits, order in zip(bit_sets, orders, strict=True):
        bits[np.arange(1, len(block) + 1), order // 64] = np.uint64(1) << (order % 64).astype("u8")
    bit_sets = np.bitwise_or.accumulate(bit_sets, axis=1)
    sorted_columns = np.sort(block, axis=0).T

    first = np.empty(len(keys), np.intp)
    for start in range(0, len(keys), _ROWS_AT_ONCE):
        chunk = keys[start : start + _ROWS_AT_ONCE]
        covering = ~np.zeros((len(chunk), bit_sets.shape[2]), np.uint64)
        for bits, thresholds, column in zip(bit_sets, sorted_columns, chunk.T, strict=True):
            covering &= bits[np.searchsorted(thresholds, column, side="right")]
        word_numbers = (covering != 0).argmax(axis=1)
        words = covering[np.arange(len(chunk)), word_numbers]
        trailing_zeros = np.bitwise_count(~words & (words - np.uint64(1)))
        found = 64 * word_numbers + trailing_zeros
        first[start : start + len(chunk)] = np.where(words != 0, found, -1)
    return first
