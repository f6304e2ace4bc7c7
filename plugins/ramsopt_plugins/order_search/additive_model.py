"""Predicts the loss of an order as a sum of costs, one for each of its features.

    loss(order) = constant + sum(costs[features(order)]).

A family of features is the adjacent pairs, the place of each item, or which item of each pair comes
first. Each is fitted to the changes that moves have made, by damped least squares. The family in
use is the one that best predicted the latest changes before it had seen them.

Orders have shape (count, width). Features have a row for each order, and index a family's costs.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

from ramsopt import Batch, Floats

_DAMPING = 0.05
_ITERATIONS = 60
_SETTLED = 0.95
_WIDEST_WITH_PRECEDENCES = 40


def _adjacencies(orders: Batch, is_loop: bool, is_directed: bool) -> NDArray[np.intp]:
    width = orders.shape[1]
    items = orders.astype(np.intp)
    if not is_loop:
        # A path is a loop through one more item, which gives its ends their own costs.
        items = np.column_stack([items, np.full(len(items), width)])
    successors = np.roll(items, -1, axis=1)
    if is_directed:
        return np.asarray(items * (width + 1) + successors)
    return np.asarray(np.minimum(items, successors) * (width + 1) + np.maximum(items, successors))


def _places(orders: Batch) -> NDArray[np.intp]:
    width = orders.shape[1]
    return np.asarray(orders.astype(np.intp) * (width + 1) + np.arange(width))


def _precedences(orders: Batch) -> NDArray[np.intp]:
    width = orders.shape[1]
    earlier, later = np.triu_indices(width, 1)
    items = orders.astype(np.intp)
    return np.asarray(items[:, earlier] * (width + 1) + items[:, later])


_FAMILIES: list[Callable[[Batch], NDArray[np.intp]]] = [
    _places,
    *(
        partial(_adjacencies, is_loop=is_loop, is_directed=is_directed)
        for is_loop in (True, False)
        for is_directed in (True, False)
    ),
]


class AdditiveModel:
    """`trust` is the share of the latest changes' variance that the model predicted, or 0."""

    def __init__(self, width: int) -> None:
        self.trust = 0.0
        self._families = list(_FAMILIES)
        if width <= _WIDEST_WITH_PRECEDENCES:
            self._families.append(_precedences)
        self._costs = np.zeros((len(self._families), (width + 1) ** 2))
        self._family = 0

    def predict(self, orders: Batch) -> Floats:
        features = self._families[self._family](orders)
        return np.asarray(self._costs[self._family][features].sum(axis=1))

    def fit(self, before: Batch, after: Batch, changes: Floats, new_count: int) -> None:
        """Learn from moves, of which the last `new_count` are new to the model."""
        errors = {}
        # Once one family explains nearly everything, the others are not worth their time.
        indices = [self._family] if self.trust > _SETTLED else range(len(self._families))
        for index in indices:
            family = self._families[index]
            design = self._indicators(family(after)) - self._indicators(family(before))
            residuals = changes - design @ self._costs[index]
            errors[index] = residuals[-new_count:].var()
            self._costs[index] += lsqr(design, residuals, damp=_DAMPING, iter_lim=_ITERATIONS)[0]
        self._family = min(errors, key=errors.__getitem__)
        error = errors[self._family]
        variance = changes[-new_count:].var()
        self.trust = 1 - error / variance if error < variance else 0.0

    def _indicators(self, features: NDArray[np.intp]) -> csr_array:
        starts = np.arange(len(features) + 1) * features.shape[1]
        shape = (len(features), self._costs.shape[1])
        return csr_array((np.ones(features.size), features.ravel(), starts), shape)
