"""Predicts the loss of an order as a sum of costs, one for each of its features.

    loss(order) = constant + sum(costs[features(order)]).

The features are adjacent pairs, or else the place of each item. Each family of features is fitted
to the changes that moves have made, by damped least squares. The family in use is the one that best
predicted the latest changes before it had seen them.

Orders have shape (count, width), features (count, about width), and costs ((width + 1) ** 2,).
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


def _adjacencies(orders: Batch, is_loop: bool, is_directed: bool) -> NDArray[np.intp]:
    width = orders.shape[1]
    items = orders.astype(np.intp)
    if not is_loop:
        # A path is a loop through one more item, which gives its ends their own costs.
        items = np.column_stack([items, np.full(len(items), width)])
    successors = np.roll(items, -1, axis=1)
    if is_directed:
        return items * (width + 1) + successors
    return np.asarray(np.minimum(items, successors) * (width + 1) + np.maximum(items, successors))


def _places(orders: Batch) -> NDArray[np.intp]:
    width = orders.shape[1]
    return orders.astype(np.intp) * (width + 1) + np.arange(width)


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
        self._costs = np.zeros((len(_FAMILIES), (width + 1) ** 2))
        self._family = 0

    def predict(self, orders: Batch) -> Floats:
        features = _FAMILIES[self._family](orders)
        return np.asarray(self._costs[self._family][features].sum(axis=1))

    def fit(self, before: Batch, after: Batch, changes: Floats, new_count: int) -> None:
        """Learn from moves, of which the last `new_count` are new to the model."""
        errors = []
        for costs, family in zip(self._costs, _FAMILIES, strict=True):
            design = self._indicators(family(after)) - self._indicators(family(before))
            residuals = changes - design @ costs
            errors.append(residuals[-new_count:].var())
            costs += lsqr(design, residuals, damp=_DAMPING, iter_lim=_ITERATIONS)[0]
        self._family = int(np.argmin(errors))
        variance = changes[-new_count:].var()
        self.trust = 1 - min(errors) / variance if min(errors) < variance else 0.0

    def _indicators(self, features: NDArray[np.intp]) -> csr_array:
        starts = np.arange(len(features) + 1) * features.shape[1]
        shape = (len(features), self._costs.shape[1])
        return csr_array((np.ones(features.size), features.ravel(), starts), shape)
