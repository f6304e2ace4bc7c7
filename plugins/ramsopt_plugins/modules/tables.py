"""Lists of options with their values (see `criteria`), which remember the designs behind them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats
from ramsopt_plugins.modules.capability import Module
from ramsopt_plugins.modules.dominance import Pairs
from ramsopt_plugins.modules.pareto import Indices

Writer = Callable[[Batch, Indices], None]
"""Takes rows of the space and an option for each, and sets the columns that the option decides."""


@dataclass(frozen=True)
class Table:
    """The options of a module or of a node. `values` has the shape (options, columns)."""

    values: Floats
    write: Writer

    def __len__(self) -> int:
        return len(self.values)

    def take(self, kept: Indices) -> Table:
        write = self.write
        return Table(self.values[kept], lambda rows, picks: write(rows, kept[picks]))


def table_of(module: Module, values: Floats) -> Table:
    def write(rows: Batch, picks: Indices) -> None:
        rows[:, list(module.columns)] = np.asarray(module.options)[picks]

    return Table(values, write)


class Trail:
    """Remembers which pairs each step of a merge has kept, to trace designs back at the end."""

    def __init__(self) -> None:
        self._steps: list[tuple[Writer, NDArray[np.int32], NDArray[np.int32]]] = []

    def add(self, write: Writer, pairs: Pairs) -> None:
        self._steps.append((write, pairs.left.astype(np.int32), pairs.right.astype(np.int32)))

    def write(self, rows: Batch, picks: Indices) -> None:
        for write, left, right in reversed(self._steps):
            write(rows, right[picks].astype(np.intp))
            picks = left[picks].astype(np.intp)


@dataclass(frozen=True)
class Menu:
    """The options of all the root's children in one array, child after child.

    A design is given by its *picks*, of shape (children,), which are rows of `values`.

    Attributes
    ----------
    values : ndarray of shape (options, columns)
    owners : ndarray of shape (options,)
        The child of each option. Each child has at least one.
    numbers : ndarray of shape (options,)
        Each option's number in its child's table.
    writers : sequence of callable
        Of those tables.
    """

    values: Floats
    owners: Indices
    numbers: Indices
    writers: Sequence[Writer]

    @classmethod
    def of(cls, tables: Sequence[Table]) -> Menu:
        counts = [len(table) for table in tables]
        return cls(
            np.concatenate([table.values for table in tables]),
            np.repeat(np.arange(len(tables)), counts),
            np.concatenate([np.arange(count) for count in counts]),
            [table.write for table in tables],
        )

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.owners, np.arange(len(self.writers)))

    def take(self, kept: Indices) -> Menu:
        """Only these options, which are in rising order."""
        return Menu(self.values[kept], self.owners[kept], self.numbers[kept], self.writers)

    def least(self, figures: Floats) -> Floats:
        """For each child, the least of a figure, or of each of several, over its options."""
        return np.minimum.reduceat(figures, self.starts)

    def cheapest(self, prices: Floats) -> Indices:
        """The picks with the least `prices`, of shape (options,)."""
        cheapest = np.flatnonzero(prices == self.least(prices)[self.owners])
        return cheapest[np.searchsorted(cheapest, self.starts)]

    def designs(self, picks: Indices) -> Table:
        """The table of whole designs with these picks, of shape (designs, children)."""
        numbers = self.numbers[picks]
        writers = self.writers

        def write(rows: Batch, chosen: Indices) -> None:
            for write_child, options in zip(writers, numbers[chosen].T, strict=True):
                write_child(rows, options)

        totals = [self.values[design].sum(axis=0) for design in picks]
        return Table(np.reshape(totals, (len(picks), self.values.shape[1])), write)


def joined(tables: Sequence[Table]) -> Table:
    """One table with the options of several, which decide the same columns."""
    starts = np.cumsum([0, *map(len, tables)])
    writers = [table.write for table in tables]

    def write(rows: Batch, picks: Indices) -> None:
        owners = np.searchsorted(starts, picks, side="right") - 1
        for owner in np.unique(owners):
            part = rows[owners == owner]
            writers[owner](part, picks[owners == owner] - starts[owner])
            rows[owners == owner] = part

    return Table(np.concatenate([table.values for table in tables]), write)
