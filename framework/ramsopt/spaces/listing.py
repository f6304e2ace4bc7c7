"""Counts and lists the valid values of a region.

The *linked* variables are those that a rule names, or that another variable depends on. Their valid
combinations are listed one variable at a time, and a beginning that no ending can save is dropped.
Each combination then stands for all values of the other variables that are present in it.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ramsopt.spaces.base import Floats
from ramsopt.spaces.region import Region

_MOST_CELLS = 30_000_000
"""The work after which counting is given up."""
_CELLS_PER_CHUNK = 2**18


class Listing:
    """The valid combinations of a region's linked variables.

    Attributes
    ----------
    is_linked : ndarray of bool, of shape (variables,)
    table : ndarray of shape (combinations, variables), or None
        The other variables are at their lowest. None if there are too many combinations.
    size : int or float
        The number of valid rows. Without a `table`, it is an upper bound.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self._cells_tried = 0
        linked = {column for comparison in region.comparisons for column in comparison.columns}
        linked.update(*region.conditions.values())
        # A variable must be set after those that it depends on.
        self._linked = sorted(linked - region.conditions.keys())
        self._linked += [column for column in region.conditions if column in linked]
        self.is_linked = np.isin(np.arange(len(region.numbers)), self._linked)
        self.table = self._list_within_limit()
        counts = region.scales.counts
        if self.table is None:
            self.size = _product(counts)
            return
        is_free = region.is_present(self.table) & ~self.is_linked
        self.size = 0
        for pattern, repeats in Counter(map(bytes, is_free)).items():
            self.size += repeats * _product(list(itertools.compress(counts, pattern)))

    def rows(self) -> Iterator[tuple[float, ...]]:
        """Every valid row of a finite region."""
        grids: dict[int, list[float]] = {}
        for chunk, is_complete in self._walk(self._region.scales.low[None], 0):
            if not is_complete:
                continue
            for row, is_free in zip(
                chunk.tolist(), self._region.is_present(chunk) & ~self.is_linked, strict=True
            ):
                axes = [[value] for value in row]
                for column in np.flatnonzero(is_free).tolist():
                    if column not in grids:
                        grids[column] = self._grid(column)
                    axes[column] = grids[column]
                yield from itertools.product(*axes)

    def _grid(self, column: int) -> list[float]:
        scales = self._region.scales
        indices = np.arange(scales.counts[column])[:, None]
        return list(scales.nearest(scales.low + indices * scales.step)[:, column].tolist())

    def _list_within_limit(self) -> Floats | None:
        scales = self._region.scales
        if not scales.is_grid[self._linked].all():
            return None
        chunks = [np.empty((0, len(scales.low)))]
        for chunk, is_complete in self._walk(scales.low[None], 0):
            if self._cells_tried > _MOST_CELLS:
                return None
            if is_complete:
                chunks.append(chunk)
        return np.concatenate(chunks)

    def _walk(self, rows: Floats, depth: int) -> Iterator[tuple[Floats, bool]]:
        """Chunks of rows that begin like `rows`, each with whether all linked variables are set."""
        yield rows, depth == len(self._linked)
        if depth == len(self._linked):
            return
        scales = self._region.scales
        column = self._linked[depth]
        count = int(scales.counts[column])
        chunk_size = _CELLS_PER_CHUNK // rows.shape[1] + 1
        for start in range(0, len(rows) * count, chunk_size):
            stop = min(start + chunk_size, len(rows) * count)
            parents, indices = np.divmod(np.arange(start, stop), count)
            children = rows[parents]
            children[:, column] += indices * scales.step[column]
            children = scales.nearest(children)
            self._cells_tried += children.size
            is_distinct = self._region.is_present(children)[:, column] | (indices == 0)
            is_kept = is_distinct & self._may_be_valid(children, self._linked[depth + 1 :])
            yield from self._walk(children[is_kept], depth + 1)

    def _may_be_valid(self, rows: Floats, unset: list[int]) -> np.ndarray:
        region = self._region
        is_broken = region.gaps(rows)[1]
        low = region.figures(rows)
        high = low.copy()
        high[:, unset] = region.scales.high[unset]
        may_be_valid = np.ones(len(rows), bool)
        for index, comparison in enumerate(region.comparisons):
            waiting = set(comparison.columns).intersection(unset)
            is_conditional = not region.conditions.keys().isdisjoint(comparison.columns)
            if not waiting:
                may_be_valid &= ~is_broken[:, index]
            elif not is_conditional and waiting.isdisjoint(region.options):
                may_be_valid &= comparison.may_hold(low, high)
        return may_be_valid


def _product(counts: list[int | float]) -> int | float:
    # A huge integer times infinity would overflow.
    return math.inf if math.inf in counts else math.prod(counts)
