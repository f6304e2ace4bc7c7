"""Makes a list of trade-offs shorter, by a grid over their `keys`, of shape (rows, criteria)."""

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.dominance import Pairs
from ramsopt_plugins.modules.pareto import Indices

_BISECTIONS = 7
_CELLS_AT_ONCE = 2**22


def representatives(keys: Floats, most: int) -> Indices:
    """About `most` rows that are spread over all, with the best for each criterion."""
    places = _places(keys)
    cells = _cells(places, most)
    by_merit = np.argsort(places.sum(axis=1), kind="stable")
    _, firsts = np.unique(cells[by_merit], return_index=True)
    return np.union1d(by_merit[firsts], keys.argmin(axis=0))


def ideals(keys: Floats, pairs: Pairs, most: int) -> Floats:
    """At most `most` rows of values, such that each pair is nowhere below one of them."""
    cells = _cells(_places(keys), most)
    order = np.argsort(cells, kind="stable")
    _, starts = np.unique(cells[order], return_index=True)
    pairs = pairs.take(order)
    least = np.empty((len(starts), pairs.left_values.shape[1]))
    # A few columns at a time, as all the pairs' values may not fit in memory.
    step = _CELLS_AT_ONCE // len(pairs) + 1
    for first in range(0, least.shape[1], step):
        span = slice(first, first + step)
        values = pairs.left_values[pairs.left, span] + pairs.right_values[pairs.right, span]
        least[:, span] = np.minimum.reduceat(values, starts)
    return least


def _places(keys: Floats) -> Floats:
    """From 0 to 1, half by value and half by rank, so that an outlier cannot take up the grid."""
    ranges = np.ptp(keys, axis=0)
    by_value = (keys - keys.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    ranks = [np.searchsorted(np.sort(column), column) for column in keys.T]
    places: Floats = (by_value + np.column_stack(ranks) / len(keys)) / 2
    return places


def _cells(places: Floats, most: int) -> Indices:
    """The cell of each row, in about the finest grid in which at most `most` cells are in use."""
    dimensions = places.shape[1]
    cells = np.zeros(len(places), np.intp)
    coarse = 1.0
    fine = min(float(most), 2 ** (60 / dimensions) - 1)
    for _ in range(_BISECTIONS):
        divisions = (coarse * fine) ** 0.5
        strides = (int(divisions) + 1) ** np.arange(dimensions)
        trial = (places * divisions).astype(np.intp) @ strides
        if np.count_nonzero(np.diff(np.sort(trial))) < most:
            cells = trial
            coarse = divisions
        else:
            fine = divisions
    return cells
