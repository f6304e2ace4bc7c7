"""Orders of labelled items."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Labels, Row, Space, index_dtype, swapped


class Permutation(Space):
    """A row holds the items' indices in order; a candidate is the list of their labels."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._labels = Labels(items, "item")
        self.items = self._labels.values
        self.columns = tuple(f"position {k + 1}" for k in range(len(self.items)))
        self.dtype = index_dtype(self.width)

    @cached_property
    def size(self) -> int:
        return math.factorial(self.width)

    def baseline(self) -> Row:
        return np.arange(self.width, dtype=self.dtype)

    def encode(self, candidate: Any) -> Row:
        if not isinstance(candidate, list | tuple | np.ndarray):
            raise InputError(f"A candidate is a list of the items, got {repr(candidate)[:80]}.")
        order = [self._labels.position(label) for label in candidate]
        Labels([self.items[item] for item in order], "item")
        self._labels.require_all(order)
        return np.array(order, self.dtype)

    def decode(self, row: Row) -> list[Any]:
        return [self.items[item] for item in row.tolist()]

    def describe(self, row: Row) -> str:
        return ", ".join(map(str, self.decode(row)))

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        return np.asarray((np.sort(batch, axis=1) == self.baseline()).all(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        return rng.permuted(np.tile(self.baseline(), (count, 1)), axis=1)

    def enumerate(self) -> Iterator[Sequence[float]]:
        return itertools.permutations(range(self.width))

    def neighbours(self, row: Row) -> Batch:
        """Every swap of two items, and every move of one item to another place."""
        places = np.arange(self.width)
        # A move to the next place is a swap already.
        source, target = np.nonzero(abs(places[:, None] - places) > 1)
        moves = row[self._moved(source[:, None], target[:, None])]
        return np.concatenate([swapped(row, *np.triu_indices(self.width, 1)), moves])

    def mutate(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """A move, a swap or a reversed stretch: order, position or adjacency may be what counts."""
        if self.width == 1:
            return batch.copy()
        shape = (len(batch), 1)
        places = np.arange(self.width)
        one = rng.integers(self.width, size=shape)
        other = (one + rng.integers(1, self.width, size=shape)) % self.width
        mirrored = one + other - places
        swap = np.where((places == one) | (places == other), mirrored, places)
        reverse = np.where((places - one) * (places - other) <= 0, mirrored, places)
        origin = np.choose(rng.integers(3, size=shape), [self._moved(one, other), swap, reverse])
        return np.take_along_axis(batch, origin, axis=1)

    def _moved(self, source: NDArray[np.int64], target: NDArray[np.int64]) -> NDArray[np.int64]:
        """Where each place's item comes from, once the item at `source` is put at `target`."""
        places = np.arange(self.width)
        between = (places - source) * (places - target) <= 0
        return np.where(places == target, source, places + between * np.sign(target - source))

    def crossover(self, first: Batch, second: Batch, rng: np.random.Generator) -> Batch:
        """Keep a stretch of the first parent, and fill the rest in the second parent's order."""
        cuts = np.sort(rng.integers(self.width + 1, size=(len(first), 2)), axis=1)
        places = np.arange(self.width)
        keep = (first == second) | ((cuts[:, :1] <= places) & (places < cuts[:, 1:]))
        item_kept = np.empty_like(keep)
        np.put_along_axis(item_kept, first, keep, axis=1)
        child = first.copy()
        child[~keep] = second[~np.take_along_axis(item_kept, second, axis=1)]
        return child
