"""Iterated local search for orders whose subsets are too many for an exact method.

A beam gives a first order for each loss. A step of local search then takes the sets that are near
an order's path, and finds the best path through them by dynamic programming. Such a path can make
many moves at once (a very large neighbourhood). With several losses, a step may instead find the
whole front through those sets (Pareto local search).

The archive's orders have shape (orders, items), and their totals have shape (orders, losses).
"""

import math
from collections.abc import Iterator

import numpy as np

from ramsopt import Floats, Task
from ramsopt_plugins.subset_dp.beam import beam_layers
from ramsopt_plugins.subset_dp.best_path import best_within
from ramsopt_plugins.subset_dp.front import front_within, nondominated, thinned
from ramsopt_plugins.subset_dp.lattice import Indices, Sets
from ramsopt_plugins.subset_dp.losses import Losses

# The shares of the effort that all the beams may take, and that one neighbourhood may take.
_BEAM_SHARE = 0.2
_NEIGHBOURHOOD_SHARE = 1 / 20

_WIDEST_BEAM = 50
_LONGEST_LOOKAHEAD = 12
_WIDEST_SWAP = 8
_PATHS_PER_SET = 40
_ARCHIVE_SIZE = 1000
_PATIENCE = 12
"""How many restarts in a row may find nothing better."""

# Estimates of the work besides the steps themselves.
_SECONDS_PER_LAYER = 2e-4
_FRONT_SECONDS_PER_SET = 4e-5


class Search:
    """Keeps an archive of the non-dominated orders found, in `orders` and `totals`.

    The `effort` is in estimated seconds. It is counted and not timed, so that runs repeat exactly.
    """

    def __init__(self, losses: Losses, task: Task, effort: float) -> None:
        self._losses = losses
        self._task = task
        self._effort = effort
        self._effort_left = effort
        self.orders = np.empty((0, losses.item_count), np.intp)
        self.totals = np.empty((0, losses.count))
        self._explored: set[bytes] = set()

    def best(self) -> Indices:
        """Where the feasible front is in the archive, or else the nearest miss."""
        violation = self._losses.violation(self.totals)
        least_violating = np.flatnonzero(violation == violation.min())
        objectives = self.totals[least_violating, : self._losses.objective_count]
        return least_violating[nondominated(objectives)]

    def run(self) -> Iterator[None]:
        """Search until the effort is spent. Pause after each step, when `best` may have changed."""
        task = self._task
        starts = [task.space.baseline(), *task.problem.baselines().values()]
        for row in [*starts, *task.history.candidates]:
            self._add(np.asarray(row, np.intp))
        yield from self._minimize_each_loss()
        yield from self._improve_front()

    def _minimize_each_loss(self) -> Iterator[None]:
        loss_count = self._losses.count
        for loss, weights in enumerate(np.eye(loss_count)):
            spent_share = (loss + 1) / loss_count
            if loss_count > 1:
                # Half of the effort is saved for the front between the losses' best orders.
                spent_share /= 2
            guide = self.orders[self.totals[:, loss].argmin()]
            order = self._beam(guide, weights)
            self._add(order)
            yield
            yield from self._descend(order, weights, reserve=self._effort * (1 - spent_share))

    def _improve_front(self) -> Iterator[None]:
        """Explore around each order of the front, and restart when all have been explored."""
        rng = self._task.rng
        loss_count = self._losses.count
        failures = 0
        while self._effort_left > 0 and failures < _PATIENCE:
            best = self.best()
            front = self.orders[best]
            before = self.totals[best]
            unexplored = [order for order in front if order.tobytes() not in self._explored]
            if unexplored and loss_count > 1:
                self._explore(unexplored[rng.integers(len(unexplored))])
                yield
                continue
            start = self._perturbed(front[rng.integers(len(front))])
            spans = np.ptp(self.totals, axis=0)
            weights = rng.dirichlet(np.ones(loss_count)) / np.where(spans > 0, spans, 1)
            yield from self._descend(start, weights, reserve=0)
            after = self.totals[self.best()]
            if after.shape == before.shape and np.allclose(after, before, rtol=1e-12, atol=0):
                failures += 1
            else:
                failures = 0

    def _perturbed(self, order: Indices) -> Indices:
        """The order with one stretch shuffled, and two items moved anywhere."""
        rng = self._task.rng
        places = np.arange(len(order), dtype=float)
        in_stretch = abs(places - rng.integers(len(order))) < _WIDEST_SWAP
        places[in_stretch] = rng.permutation(places[in_stretch])
        destinations = rng.uniform(0, len(order), 2)
        moved = rng.integers(len(order), size=2)
        places[moved] = destinations
        shuffled = order[np.argsort(places, kind="stable")]
        return np.asarray(self._losses.space.repair(shuffled[None])[0])

    def _add(self, order: Indices) -> Floats:
        """Offer one order to the archive, and return its totals."""
        totals = self._losses.totals_of(order)
        self._merge(order[None], totals[None])
        return totals

    def _merge(self, orders: Indices, totals: Floats) -> None:
        self.orders = np.concatenate([self.orders, orders])
        self.totals = np.concatenate([self.totals, totals])
        # The feasible front is thinned on its own, so that infeasible orders cannot crowd it out.
        overall_front = thinned(nondominated(self.totals), self.totals, _ARCHIVE_SIZE)
        feasible_front = thinned(self.best(), self.totals, _ARCHIVE_SIZE)
        kept = np.union1d(overall_front, feasible_front)
        self.orders = self.orders[kept]
        self.totals = self.totals[kept]

    def _spend(self, set_count: int, seconds_per_set: float) -> None:
        overhead = self._losses.item_count * _SECONDS_PER_LAYER
        self._effort_left -= set_count * seconds_per_set + overhead

    def _beam(self, guide: Indices, weights: Floats) -> Indices:
        """The best order through a beam that is as large as the effort allows."""
        losses = self._losses
        deadline = self._task.deadline
        seconds = _BEAM_SHARE * self._effort / losses.count
        sets_per_layer = seconds / losses.seconds_per_set / losses.item_count
        # A layer takes the steps of about width * lookahead ** 2 sets.
        lookahead = int(np.clip(sets_per_layer ** (1 / 3), 1, _LONGEST_LOOKAHEAD))
        width = int(np.clip(sets_per_layer / lookahead**2, 1, _WIDEST_BEAM))
        layers = beam_layers(losses, weights, guide, width, lookahead, deadline)
        self._spend(width * lookahead**2 * losses.item_count, losses.seconds_per_set)
        return best_within(losses, weights, layers, deadline)

    def _neighbourhood(self, order: Indices, seconds_per_set: float) -> list[Sets]:
        """The sets that `order` passes once one item is moved, or two close ones are swapped."""
        item_count = len(order)
        places = np.argsort(order)
        sets_per_layer = _NEIGHBOURHOOD_SHARE * self._effort / seconds_per_set / item_count
        longest_move = max(sets_per_layer / 2, 2)
        longest_swap = min(math.sqrt(sets_per_layer / 3), _WIDEST_SWAP)
        layers = []
        for size in range(item_count + 1):
            # Each set is the order's prefix, with one item exchanged. That item lies `behind` the
            # prefix's end by some places, and its replacement lies `ahead` of it.
            behind, ahead = np.ogrid[:size, : item_count - size]
            is_move = (behind * ahead == 0) & (behind + ahead < longest_move)
            is_swap = np.maximum(behind, ahead) < longest_swap
            behind, ahead = np.nonzero(is_move | is_swap)
            # Row 0 stays the prefix itself.
            layer = np.tile(places < size, (len(behind) + 1, 1))
            rows = np.arange(1, len(layer))
            layer[rows, order[size - 1 - behind]] = False
            layer[rows, order[size + ahead]] = True
            breaks_precedence = (layer & self._losses.is_waiting(layer)).any(axis=1)
            layers.append(layer[~breaks_precedence])
        self._spend(sum(map(len, layers)), seconds_per_set)
        return layers

    def _descend(self, order: Indices, weights: Floats, reserve: float) -> Iterator[None]:
        """Improve the weighted total until it stalls, or only `reserve` of the effort is left."""
        losses = self._losses
        cost = losses.totals_of(order) @ weights
        while self._effort_left > reserve:
            layers = self._neighbourhood(order, losses.seconds_per_set)
            order = best_within(losses, weights, layers, self._task.deadline)
            previous_cost = cost
            cost = self._add(order) @ weights
            yield
            if cost >= previous_cost - 1e-13 * abs(previous_cost):
                return

    def _explore(self, order: Indices) -> None:
        """Add the whole front of the order's neighbourhood to the archive."""
        losses = self._losses
        self._explored.add(order.tobytes())
        layers = self._neighbourhood(order, losses.seconds_per_set + _FRONT_SECONDS_PER_SET)
        front = front_within(losses, layers, _PATHS_PER_SET, self._task.deadline)
        self._merge(front.orders, front.totals)
