"""Good orders where the subsets are too many: a beam, and then the best paths near an order."""

import math
from collections.abc import Iterator

import numpy as np

from ramsopt import Floats, Task
from ramsopt_plugins.subset_dp.capability import Losses, Sets
from ramsopt_plugins.subset_dp.paths import (
    Indices,
    best_within,
    check_time,
    front_within,
    item_keys,
    nondominated,
    thinned,
)

_WIDEST_BEAM, _LONGEST_LEAD = 50, 12
_BEAM_SHARE = 0.2
_NEIGHBOURHOOD_SHARE = 1 / 20
_WIDEST_SWAP = 8
_PATHS_PER_SET = 40
_MOST_KEPT = 1000
_PATIENCE = 12
"""Restarts in a row that may find nothing better."""
_LAYER_SECONDS, _FRONT_SECONDS = 2e-4, 4e-5


class Search:
    """Keeps the non-dominated orders found. Its effort is counted, so that runs repeat exactly."""

    def __init__(self, losses: Losses, task: Task, effort: float) -> None:
        self._losses, self._task = losses, task
        self._effort = self._left = effort
        self.orders = np.empty((0, losses.items), np.intp)
        self.totals = np.empty((0, losses.count))
        self._explored: set[bytes] = set()

    def best(self) -> Indices:
        """Where the feasible front is in `orders`, or else the nearest miss."""
        excess = self._losses.excess(self.totals)
        nearest = np.flatnonzero(excess == excess.min())
        return nearest[nondominated(self.totals[nearest, : self._losses.objectives])]

    def run(self) -> Iterator[None]:
        """Pauses after each step, when `best` may have changed."""
        losses, task, rng = self._losses, self._task, self._task.rng
        for row in [
            task.space.baseline(),
            *task.problem.baselines().values(),
            *task.history.candidates,
        ]:
            self._keep(np.asarray(row, np.intp))
        for index, weights in enumerate(np.eye(losses.count)):
            # With several losses, half of the effort is saved for the front between their ends.
            floor = self._effort * (1 - (index + 1) / losses.count / min(losses.count, 2))
            self._keep(beam := self._beam(self.orders[self.totals[:, index].argmin()], weights))
            yield
            yield from self._descend(beam, weights, floor)
        failures = 0
        while self._left > 0 and failures < _PATIENCE:
            before, best = self.totals[self.best()], self.orders[self.best()]
            fresh = [order for order in best if order.tobytes() not in self._explored]
            if fresh and losses.count > 1:
                self._explore(fresh[rng.integers(len(fresh))])
                yield
                continue
            start = self._kicked(best[rng.integers(len(best))])
            spans = np.ptp(self.totals, axis=0)
            weights = rng.dirichlet(np.ones(losses.count)) / np.where(spans > 0, spans, 1)
            yield from self._descend(start, weights, 0)
            after = self.totals[self.best()]
            same = after.shape == before.shape and np.allclose(after, before, 1e-12, 0)
            failures = failures + 1 if same else 0

    def _kicked(self, order: Indices) -> Indices:
        """With one stretch shuffled, and a few items moved anywhere."""
        rng, places = self._task.rng, np.arange(len(order), dtype=float)
        stretch = abs(places - rng.integers(len(order))) < _WIDEST_SWAP
        places[stretch] = rng.permutation(places[stretch])
        places[rng.integers(len(order), size=2)] = rng.uniform(0, len(order), 2)
        return order[np.argsort(places, kind="stable")]

    def _keep(self, order: Indices) -> Floats:
        self._merge(order[None], (totals := self._losses.follow(order))[None])
        return totals

    def _merge(self, orders: Indices, totals: Floats) -> None:
        self.orders = np.concatenate([self.orders, orders])
        self.totals = np.concatenate([self.totals, totals])
        kept, best = nondominated(self.totals), self.best()
        kept = np.union1d(
            kept[thinned(self.totals[kept], _MOST_KEPT)],
            best[thinned(self.totals[best], _MOST_KEPT)],
        )
        self.orders, self.totals = self.orders[kept], self.totals[kept]

    def _spend(self, sets: int, extra: float = 0) -> None:
        self._left -= sets * (self._losses.seconds + extra) + self._losses.items * _LAYER_SECONDS

    def _beam(self, guide: Indices, weights: Floats) -> Indices:
        """Keeps the sets of each size that do best when finished in the order of `guide`.

        Items may come only `lead` places earlier than there, so that every finish soon joins it.
        """
        losses, items = self._losses, self._losses.items
        allowed = _BEAM_SHARE * self._effort / losses.count / losses.seconds / items
        lead = int(np.clip(allowed ** (1 / 3), 1, _LONGEST_LEAD))
        width = int(np.clip(allowed / lead**2, 1, _WIDEST_BEAM))
        keys, layers = item_keys(items), [done := np.zeros((1, items), bool)]
        tails = self._finish(done, guide[None], weights, 0)[0]
        total, scale = np.zeros(1), np.ones(1)
        for size in range(1, items + 1):
            check_time(self._task.deadline)
            window = guide[: size + lead]
            gains, carry = losses.blend(done, weights)
            rows, places = np.nonzero(~done[:, window])
            added = window[places]
            total = total[rows] + scale[rows] * gains[rows, added]
            ranking = np.argsort(total, kind="stable")
            reached = ((done @ keys)[rows] + keys[added])[ranking]
            best = ranking[np.unique(reached, return_index=True)[1]]
            done, total, scale = done[rows[best]], total[best], (scale * carry)[rows[best]]
            done[np.arange(len(best)), added[best]] = True
            if len(best) > width:
                missing = window[np.nonzero(~done[:, window])[1]].reshape(len(best), -1)
                rest = self._finish(done, missing, weights, tails[len(window)])[:, 0]
                kept = np.argsort(total + scale * rest, kind="stable")[:width]
                done, total, scale = done[kept], total[kept], scale[kept]
            layers.append(done)
        self._spend(width * lead**2 * items)
        return best_within(losses, weights, layers, self._task.deadline)

    def _finish(self, done: Sets, then: Indices, weights: Floats, tail: float) -> Floats:
        """For each set, what is still to come before each item of `then`, and last the `tail`."""
        placed = then[:, :, None] == np.arange(done.shape[1])
        sets = (np.logical_or.accumulate(placed, axis=1) ^ placed) | done[:, None]
        gains, carry = self._losses.blend(sets.reshape(then.size, -1), weights)
        gains, carry = (
            gains[np.arange(then.size), then.ravel()].reshape(then.shape),
            carry.reshape(then.shape),
        )
        rest = np.full((len(then), then.shape[1] + 1), float(tail))
        for step in reversed(range(then.shape[1])):
            rest[:, step] = gains[:, step] + carry[:, step] * rest[:, step + 1]
        return rest

    def _near(self, order: Indices, extra: float = 0) -> list[Sets]:
        """The sets that `order` passes once one item is moved, or two close ones are swapped.

        A path through them can make many such moves at once.
        """
        items, places = len(order), np.argsort(order)
        allowed = _NEIGHBOURHOOD_SHARE * self._effort / (self._losses.seconds + extra) / items
        reach, window = max(allowed / 2, 2), min(math.sqrt(allowed / 3), _WIDEST_SWAP)
        layers = []
        for size in range(items + 1):
            back, ahead = np.ogrid[:size, : items - size]
            moved = (back * ahead == 0) & (back + ahead < reach)
            back, ahead = np.nonzero(moved | (np.maximum(back, ahead) < window))
            layer = np.tile(places < size, (len(back) + 1, 1))
            rows = np.arange(1, len(layer))
            layer[rows, order[size - 1 - back]], layer[rows, order[size + ahead]] = False, True
            layers.append(layer)
        self._spend(sum(map(len, layers)), extra)
        return layers

    def _descend(self, order: Indices, weights: Floats, floor: float) -> Iterator[None]:
        value = self._losses.follow(order) @ weights
        while self._left > floor:
            order = best_within(self._losses, weights, self._near(order), self._task.deadline)
            before, value = value, self._keep(order) @ weights
            yield
            if value >= before - 1e-13 * abs(before):
                return

    def _explore(self, order: Indices) -> None:
        self._explored.add(order.tobytes())
        layers = self._near(order, _FRONT_SECONDS)
        self._merge(*front_within(self._losses, layers, _PATHS_PER_SET, self._task.deadline)[:2])
