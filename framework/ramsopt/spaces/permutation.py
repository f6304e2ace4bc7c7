"""The orders of a list of items.

A row holds the index of the item at each position, so [2, 0, 1] puts the third item first. The
operators work on whole batches of shape (count, width). They describe a change by its *origins*:
for each position of the new row, the position in the old row that its item comes from.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Row, Space
from ramsopt.spaces.labels import Labels, require_distinct
from ramsopt.spaces.precedence import Precedence
from ramsopt.spaces.rows import index_dtype, swapped


class Permutation(Space):
    """Every order of some items, or those in which each item follows its predecessors.

    A candidate is the list of the items in their order. Its row holds their indices in `items`.

    Parameters
    ----------
    items : iterable
        The labels of the items, usually strings or integers.
    after : mapping, optional
        For some items, a list of the items that must come earlier. Every method then keeps to the
        valid orders, and `size` counts only those.

    Attributes
    ----------
    items : tuple
        The labels in their listed order. That order, after `repair`, is the baseline.
    columns : tuple of str
        "position 1", "position 2", and so on.
    dtype : numpy.dtype
        A small signed integer type. Convert a batch before arithmetic that could overflow it.

    Raises
    ------
    InputError
        If there is no item, if two items have the same text, or if `items` is a string or a set.
        Also if `after` names an unknown item, or has a cycle.

    Notes
    -----
    Valid orders are counted through the sets of items with which an order can begin. If one group
    of linked items has over 30,000 such sets, its orders are far too many to evaluate. `size` is
    then an estimate, and `sample` is only roughly uniform.

    Examples
    --------
    >>> from ramsopt import Permutation
    >>> space = Permutation(["pump", "valve", "motor"])
    >>> space.size
    6
    >>> row = space.encode(["motor", "pump", "valve"])
    >>> row.tolist()
    [2, 0, 1]
    >>> space.decode(row)
    ['motor', 'pump', 'valve']
    >>> Permutation(["pump", "valve", "motor"], after={"pump": ["motor"]}).size
    3
    """

    # Stores hash an instance's attributes, so only an instance with precedence gets this one.
    _precedence: Precedence | None = None

    def __init__(self, items: Iterable[Any], after: Mapping[Any, Any] | None = None) -> None:
        self._labels = Labels(items, "item")
        self.items = self._labels.values
        self.columns = tuple(f"position {index + 1}" for index in range(len(self.items)))
        self.dtype = index_dtype(self.width)
        if after:
            precedence = Precedence(self._labels, after)
            if precedence.precedes.any():
                self._precedence = precedence

    @property
    def precedes(self) -> NDArray[np.bool_]:
        """At [i, j], whether item i must come before item j, directly or through other items."""
        if self._precedence:
            return self._precedence.precedes
        return np.zeros((self.width, self.width), bool)

    def repair(self, batch: Batch) -> Batch:
        """Make orders valid: an item that is too early goes right behind its last predecessor.

        Parameters
        ----------
        batch : ndarray of shape (count, width)
            Any orders of the items.

        Returns
        -------
        ndarray of shape (count, width)
            Valid orders stay as they are. Without precedence, this is `batch` itself.

        Examples
        --------
        >>> import numpy as np
        >>> from ramsopt import Permutation
        >>> Permutation(["a", "b", "c"], after={"a": ["b"]}).repair(np.array([[0, 1, 2]])).tolist()
        [[1, 0, 2]]
        """
        return self._precedence.repair(batch) if self._precedence else batch

    @cached_property
    def size(self) -> int:
        return self._precedence.count() if self._precedence else math.factorial(self.width)

    def baseline(self) -> Row:
        return np.asarray(self.repair(np.arange(self.width, dtype=self.dtype)[None])[0])

    def encode(self, candidate: Any) -> Row:
        if not isinstance(candidate, list | tuple | np.ndarray):
            raise InputError(f"A candidate is a list of the items, got {repr(candidate)[:80]}.")
        order = [self._labels.position(label) for label in candidate]
        require_distinct([self.items[item] for item in order], "item")
        self._labels.require_all(order)
        if self._precedence:
            is_too_early = np.triu(self.precedes[np.ix_(order, order)].T)
            if is_too_early.any():
                item, awaited = (self.items[order[place]] for place in np.argwhere(is_too_early)[0])
                raise InputError(f"{item!r} must come after {awaited!r}.")
        return np.array(order, self.dtype)

    def decode(self, row: Row) -> list[Any]:
        return [self.items[item] for item in row.tolist()]

    def describe(self, row: Row) -> str:
        return ", ".join(map(str, self.decode(row)))

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        is_order = np.sort(batch, axis=1) == np.arange(self.width)
        return np.asarray((is_order & (self.repair(batch) == batch)).all(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        orders = rng.permuted(np.tile(self.baseline(), (count, 1)), axis=1)
        return self._precedence.arrange(orders, rng) if self._precedence else orders

    def enumerate(self) -> Iterator[Sequence[float]]:
        if self._precedence:
            return self._precedence.enumerate()
        return itertools.permutations(range(self.width))

    def neighbours(self, row: Row) -> Batch:
        """List every swap of two items, and every move of one item to another position.

        Under precedence each is repaired, so an item that moves back takes its successors along.
        """
        positions = np.arange(self.width)
        # A move to the next position is already among the swaps.
        source, target = np.nonzero(abs(positions[:, None] - positions) > 1)
        insertions = row[self._insertion_origins(source[:, None], target[:, None])]
        first, second = np.triu_indices(self.width, 1)
        orders = np.concatenate([swapped(row, first, second), insertions])
        if not self._precedence:
            return orders
        orders = np.unique(self.repair(orders), axis=0)
        return np.asarray(orders[(orders != row).any(axis=1)])

    def mutate(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """Move one item, swap two items, or reverse a stretch, each with the same probability.

        These keep most of the relative order, of the absolute positions, and of the adjacent
        pairs, respectively. Any of the three may be what matters to a problem.
        """
        if self.width == 1:
            return batch.copy()
        one_per_row = (len(batch), 1)
        positions = np.arange(self.width)
        source = rng.integers(self.width, size=one_per_row)
        # An offset of at least 1 makes the target differ from the source.
        target = (source + rng.integers(1, self.width, size=one_per_row)) % self.width

        mirrored = source + target - positions
        is_end = (positions == source) | (positions == target)
        is_between = (positions - source) * (positions - target) <= 0
        insertion = self._insertion_origins(source, target)
        swap = np.where(is_end, mirrored, positions)
        inversion = np.where(is_between, mirrored, positions)

        mutations = [insertion, swap, inversion]
        origins = np.choose(rng.integers(len(mutations), size=one_per_row), mutations)
        mutants = self.repair(np.take_along_axis(batch, origins, axis=1))
        if self._precedence:
            is_undone = (mutants == batch).all(axis=1)
            mutants[is_undone] = self._swap_free_pair(batch[is_undone], rng)
        return mutants

    def _swap_free_pair(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """Swap two adjacent items that precedence leaves free. Only a sole valid order has none."""
        is_free = ~self.precedes[batch[:, :-1], batch[:, 1:]]
        left = (is_free + rng.random(is_free.shape)).argmax(axis=1, keepdims=True)
        origins = self._insertion_origins(left, left + 1)
        return self.repair(np.take_along_axis(batch, origins, axis=1))

    def _insertion_origins(
        self, source: NDArray[np.int64], target: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """The origins, of shape (count, width), when the item at `source` moves to `target`.

        Both arguments have the shape (count, 1).
        """
        positions = np.arange(self.width)
        # The items in between shift by one position, to close the gap at the source.
        is_between = (positions - source) * (positions - target) <= 0
        shift = np.where(is_between, np.sign(target - source), 0)
        return np.where(positions == target, source, positions + shift)

    def crossover(self, first: Batch, second: Batch, rng: np.random.Generator) -> Batch:
        """Apply order crossover.

        The child keeps a random stretch of the first parent, and every position on which the
        parents agree. The other items fill the gaps, in the order of the second parent.
        """
        cuts = np.sort(rng.integers(self.width + 1, size=(len(first), 2)), axis=1)
        start = cuts[:, :1]
        stop = cuts[:, 1:]
        positions = np.arange(self.width)
        keeps_position = (first == second) | ((start <= positions) & (positions < stop))

        keeps_item = np.empty_like(keeps_position)
        np.put_along_axis(keeps_item, first, keeps_position, axis=1)
        fills_gap = ~np.take_along_axis(keeps_item, second, axis=1)

        # Both masks select equally many cells of each row, so no item crosses to another row.
        child = first.copy()
        child[~keeps_position] = second[fills_gap]
        return self.repair(child)
