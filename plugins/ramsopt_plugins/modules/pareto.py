"""Plain Pareto dominance among the rows of `keys`, of shape (rows, criteria). Smaller is better."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats

Indices: TypeAlias = NDArray[np.intp]

_BLOCK = 1024
_ROWS_AT_ONCE = 2**12
_DROPPED_BITS = 8


def rounded(keys: Floats) -> Floats:
    """Round off the last bits, so that 0.1 + 0.2 ties with 0.3."""
    bits = np.ascontiguousarray(keys).view(np.int64) + (1 << (_DROPPED_BITS - 1))
    bits &= -(1 << _DROPPED_BITS)
    return np.asarray(bits.view(float) + 0.0)


def nondominated(keys: Floats) -> Indices:
    """The rows that no other row dominates, with one of each set of equal rows."""
    if len(keys) < 2:
        return np.arange(len(keys))
    if keys.shape[1] == 1:
        return np.array([keys.argmin()])
    if keys.shape[1] == 2:
        order = np.argsort(keys[:, 0], kind="stable")
        second = keys[order, 1]
        records = order[np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])]
        # Of the records with the same first key, the last is best.
        first = keys[records, 0]
        return np.asarray(records[np.append(first[:-1] < first[1:], True)])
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

    # Ranks among the front's keys, with which each block needs only a look-up.
    rivals = np.arange(len(keys))
    waiting = np.delete(rivals, front)
    levels = np.sort(others[front], axis=0).T
    pairs = zip(levels, others.T, strict=True)
    ranks = np.array([np.searchsorted(level, key, side="right") for level, key in pairs])
    for start in range(0, len(front), _BLOCK):
        block = front[start : start + _BLOCK]
        first = _first_covering(ranks[:, block], ranks[:, waiting], len(front))
        rivals[waiting[first >= 0]] = block[first[first >= 0]]
        waiting = waiting[first < 0]
    return rivals


def _first_covering(block: Indices, ranks: Indices, highest: int) -> Indices:
    """For each column of `ranks`, the first column of `block` that is nowhere larger, or -1."""
    size = block.shape[1]
    # For each criterion and each count, a set of bits marks that many with the smallest ranks.
    bit_sets = np.zeros((len(block), size + 1, (size + 63) // 64), np.uint64)
    for bits, order in zip(bit_sets, np.argsort(block, axis=1), strict=True):
        bits[np.arange(1, size + 1), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
    bit_sets = np.bitwise_or.accumulate(bit_sets, axis=1)
    counts = [np.bincount(own, minlength=highest + 1).cumsum() for own in block]

    first = np.empty(ranks.shape[1], np.intp)
    for start in range(0, len(first), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        covering = bit_sets[0].take(counts[0][ranks[0, rows]], axis=0)
        for bits, count, rank in zip(bit_sets[1:], counts[1:], ranks[1:, rows], strict=True):
            covering &= bits.take(count[rank], axis=0)
        word_numbers = (covering != 0).argmax(axis=1)
        words = covering[np.arange(len(covering)), word_numbers]
        trailing_zeros = np.bitwise_count(~words & (words - np.uint64(1)))
        first[rows] = np.where(words != 0, 64 * word_numbers + trailing_zeros, -1)
    return first
