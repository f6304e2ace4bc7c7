"""An order is a path from the empty set to the full one. These find the best paths."""

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.subset_dp.capability import Losses, Sets

Indices: TypeAlias = NDArray[np.intp]
_SETS_AT_ONCE = 2048
_PATHS_AT_ONCE = 2**21
_PATHS_PER_LAYER = 12_000_000


class OutOfTime(Exception):
    """The study's deadline has passed."""


class Front(NamedTuple):
    orders: Indices
    totals: Floats
    whole: bool
    """False if any path was dropped that no other beat."""


def check_time(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise OutOfTime


def _members(masks: Indices, items: int) -> Sets:
    raw = masks.astype("<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(raw, axis=1, count=items, bitorder="little").view(bool)


def _sizes(items: int) -> NDArray[np.uint8]:
    return np.bitwise_count(np.arange(1 << items, dtype=np.uint32))


def every_set(items: int) -> list[Sets]:
    """The sets of each size, from 0 to `items`."""
    sizes = _sizes(items)
    return [_members(np.flatnonzero(sizes == size), items) for size in range(items + 1)]


def best_of_all(losses: Losses, weights: Floats, deadline: float) -> Indices:
    """The best order, in 10 bytes for each subset."""
    sizes, bits = _sizes(losses.items), 1 << np.arange(losses.items)
    rest, choice = np.zeros(len(sizes)), np.empty(len(sizes), np.int8)
    for size in reversed(range(losses.items)):
        layer = np.flatnonzero(sizes == size)
        for start in range(0, len(layer), _SETS_AT_ONCE):
            check_time(deadline)
            masks = layer[start : start + _SETS_AT_ONCE]
            totals, carry = losses.blend(_members(masks, losses.items), weights)
            totals += carry[:, None] * rest[masks[:, None] | bits]
            rest[masks] = lowest = totals.min(axis=1)
            allowed = lowest + losses.accuracy / losses.items * np.abs(lowest)
            is_tied = totals <= allowed[:, None]
            choice[masks] = losses.by_name[is_tied[:, losses.by_name].argmax(axis=1)]
    order: list[int] = []
    for _ in bits:
        order.append(int(choice[bits[order].sum()]))
    return np.array(order)


def item_keys(items: int) -> NDArray[np.uint64]:
    """A set's key is the sum of its items' keys: unique up to 64 items, and then a hash."""
    keys = np.random.default_rng(0).integers(2**64, size=items, dtype=np.uint64)
    return keys if items > 64 else np.uint64(1) << np.arange(items, dtype=np.uint64)


def _links(layers: Sequence[Sets], by_name: Indices) -> list[tuple[Indices, Indices, Indices]]:
    """For each layer, its edges by set and item name: the set, the item, and the set reached."""
    keys, links = item_keys(layers[0].shape[1]), []
    for done, larger in itertools.pairwise(layers):
        ranking = np.argsort(known := larger @ keys)
        known = known[ranking]
        rows, ranks = np.nonzero((~done & larger.any(axis=0))[:, by_name])
        items = by_name[ranks]
        wanted = (done @ keys)[rows] + keys[items]
        places = np.searchsorted(known, wanted) % len(known)
        hit = known[places] == wanted
        links.append((rows[hit], items[hit], ranking[places[hit]]))
    return links


def best_within(
    losses: Losses, weights: Floats, layers: Sequence[Sets], deadline: float
) -> Indices:
    """The best order that passes only through the given sets of each size."""
    links, rest, choices = _links(layers, losses.by_name), np.zeros(1), []
    for done, (rows, items, reached) in zip(layers[-2::-1], links[::-1], strict=True):
        check_time(deadline)
        gains, carry = losses.blend(done, weights)
        totals, child = np.full(done.shape, np.inf), np.zeros(done.shape, np.intp)
        # A beam leaves dead ends, whose infinite totals a carry of 0 must not hide.
        onward = np.isfinite(rest[reached])
        rows, items, reached = rows[onward], items[onward], reached[onward]
        totals[rows, items] = gains[rows, items] + carry[rows] * rest[reached]
        child[rows, items] = reached
        best, rest = totals.argmin(axis=1), totals.min(axis=1)
        choices.append((best, child[np.arange(len(done)), best]))
    order, place = [], 0
    for best, child in reversed(choices):
        order.append(best[place])
        place = child[place]
    return np.array(order)


def front_within(losses: Losses, layers: Sequence[Sets], most: int, deadline: float) -> Front:
    """The non-dominated orders through the given sets, with at most `most` kept at a set."""
    links = _links(layers, losses.by_name)
    rest, counts = np.zeros((1, losses.count)), np.ones(1, np.intp)
    trail, whole = [], True
    for size, (rows, items, reached) in reversed(list(enumerate(links))):
        done, firsts, parts = layers[size], counts.cumsum() - counts, []
        room = _PATHS_PER_LAYER
        step = min(_PATHS_AT_ONCE // (losses.items * int(counts.max())) + 1, _SETS_AT_ONCE)
        for start in range(0, len(done), step):
            check_time(deadline)
            # Fronts differ in size, so a set may take several times its share of the memory.
            limit = min(most, max(8 * room // (len(done) - start), 2)) if size else _PATHS_PER_LAYER
            gains, carry = losses.steps(done[start : start + step])
            edges = np.arange(*np.searchsorted(rows, [start, start + step]))
            fan = counts[reached[edges]]
            paths = np.repeat(firsts[reached[edges]] - fan.cumsum() + fan, fan) + np.arange(
                fan.sum()
            )
            row, item = np.repeat(rows[edges] - start, fan), np.repeat(items[edges], fan)
            totals = gains[:, row, item].T + carry[row, None] * rest[paths]
            ends, kept = np.searchsorted(row, np.arange(len(carry) + 1)).tolist(), []
            compared = losses.rounded(totals)
            for low, high in itertools.pairwise(ends):
                best = nondominated(compared[low:high])
                whole &= len(best) <= limit
                kept.append(low + best[thinned(totals[low:high][best], limit)])
            keep = np.concatenate(kept)
            room -= len(keep)
            parts.append((totals[keep], item[keep], paths[keep], list(map(len, kept))))
        rest, item, paths, counts = map(np.concatenate, zip(*parts, strict=True))
        trail.append((item.astype(np.int16), paths.astype(np.int32)))
    place, columns = np.arange(len(rest)), []
    for placed, onward in reversed(trail):
        columns.append(placed[place])
        place = onward[place].astype(np.intp)
    return Front(np.column_stack(columns).astype(np.intp), rest, whole)


def nondominated(totals: Floats) -> Indices:
    """The rows that no other beats, and of equal rows only the first."""
    if len(totals) < 2 or totals.shape[1] == 1:
        return np.argsort(totals[:, 0], kind="stable")[:1]
    if totals.shape[1] == 2:
        ranking = np.lexsort(totals.T[::-1])
        lowest = np.minimum.accumulate(totals[ranking, 1])
        return np.asarray(ranking[np.concatenate([[True], lowest[1:] < lowest[:-1]])])
    import moocore

    return np.flatnonzero(moocore.is_nondominated(totals))


def thinned(totals: Floats, most: int) -> Indices | slice:
    """About `most` rows, spread along the first column, with each column's best."""
    if len(totals) <= most:
        return slice(None)
    spread = np.argsort(totals[:, 0])[np.linspace(0, len(totals) - 1, most).astype(int)]
    return np.union1d(spread, totals.argmin(axis=0))
