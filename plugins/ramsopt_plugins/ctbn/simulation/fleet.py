"""Repeats one system's tables for each system of a fleet.

The systems share nothing here. Their shelves and crews are in `copies_layout`. Each copy of a
watch or a counter adds to the same row of the tallies, which so hold the fleet's sums.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt_plugins.ctbn.simulation import kernel
from ramsopt_plugins.ctbn.simulation.kernel import Tables


def repeat_tables(tables: Tables, nodes: int, systems: int) -> Tables:
    """Return the tables of `systems` systems, from those of one with so many `nodes`."""
    if systems == 1:
        return tables
    states = len(tables.states) - 1
    moves = len(tables.moves) - 1
    signals = len(tables.signals) - 1
    factors = len(tables.factor_signals)
    # A list ends where the next one starts. So each table's lists must stay end to end, with the
    # lists of one system after those of the system before.
    link_parts = [
        _repeat_lists(tables.states[:, kernel.STATE_SIGNALS :], [signals], tables, systems),
        _repeat_lists(tables.moves[:, kernel.MOVE_FLIPS :], [signals, 0], tables, systems),
        _repeat_lists(tables.signals, [0, signals, nodes, len(tables.watches)], tables, systems),
    ]
    starts = []
    links_before = 0
    for list_starts, links in link_parts:
        starts.append(list_starts + links_before)
        links_before += len(links)
    state_lists, move_lists, signal_lists = starts

    state_moves = _repeat_rows(tables.states[:, : kernel.STATE_SIGNALS], [moves], systems)
    move_heads = _repeat_rows(tables.moves[:, : kernel.MOVE_FLIPS], [states, factors], systems)
    watch_steps = np.zeros(kernel.WATCH_COLUMNS, np.uint32)
    watch_steps[[kernel.WATCH_SIGNAL, kernel.WATCH_TARGET]] = signals
    return Tables(
        states=np.hstack([state_moves, state_lists]).astype(np.uint32),
        moves=np.hstack([move_heads, move_lists]).astype(np.uint32),
        base_rates=np.tile(tables.base_rates, systems),
        factor_signals=repeat(tables.factor_signals, signals, systems),
        factor_values=np.tile(tables.factor_values, (systems, 1)),
        signals=signal_lists.astype(np.uint32),
        links=np.concatenate([links for _, links in link_parts]),
        watches=repeat(tables.watches, watch_steps, systems),
    )


def repeat(array: NDArray[Any], steps: Any, systems: int) -> NDArray[Any]:
    """Stack a copy of `array` for each system, each greater than the last by `steps`."""
    numbers = np.arange(systems).reshape(-1, *[1] * array.ndim)
    stacked = array + numbers * np.asarray(steps)
    return np.asarray(stacked.reshape(systems * len(array), *array.shape[1:]).astype(array.dtype))


def _repeat_rows(table: NDArray[Any], steps: Sequence[int], systems: int) -> NDArray[Any]:
    """Like `repeat`, for a table whose extra last row says where its lists end."""
    last_row = table[-1:] + (systems - 1) * np.array(steps)
    return np.vstack([repeat(table[:-1], steps, systems), last_row])


def _repeat_lists(
    starts: NDArray[Any], steps: Sequence[int], tables: Tables, systems: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the new starts, counted from 0, and the new links of one table's lists.

    `steps` says, for each column of `starts`, by how much its links grow with each system.
    """
    flat_starts = starts.ravel().astype(np.int64)
    first = flat_starts[0]
    links = tables.links[first : flat_starts[-1]]
    steps_of_lists = np.tile(steps, len(starts))[:-1]
    link_steps = np.repeat(steps_of_lists, np.diff(flat_starts))
    new_starts = _repeat_rows(starts - first, [len(links)] * len(steps), systems)
    return new_starts, repeat(links, link_steps, systems)
