"""Benter's (1994) distribution over orders.

An order is drawn one item at a time. At stage j, each remaining item i has the chance

    theta[i] ** alpha[j] / (the sum of theta[k] ** alpha[j] over the remaining items k).

The logits, alpha[j] * log(theta[i]), have shape (stages, items), with as many stages as items.
Orders have shape (count, items), and hold the index of the item in each place.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Batch, Floats, InputError
from ramsopt_plugins.benter.top_orders import (
    MOST_ITEMS_FOR_ANY_ALPHA,
    best_first_by_subsets,
    best_first_by_swaps,
)


class BenterModel:
    """At stage j, a remaining item is drawn in proportion to `theta ** alpha[j]`.

    Parameters
    ----------
    theta : array_like of shape (items,)
        The worth of each item, above 0.
    alpha : array_like of shape (items,) or (items - 1,)
        The importance of each stage, at least 0. The last stage has no choice, so its alpha is 0
        whether or not it is given.

    Attributes
    ----------
    theta, alpha : ndarray of shape (items,)
    size : int
        The number of items.

    Raises
    ------
    InputError
        If a value is not finite or is out of range, or if `alpha` has the wrong length.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.benter import BenterModel
    >>> model = BenterModel(theta=[1, 6, 3], alpha=[1, 1])
    >>> best = model.top(2)
    >>> best.tolist()
    [[1, 2, 0], [2, 1, 0]]
    >>> np.exp(model.score(best)).round(3).tolist()
    [0.45, 0.257]
    """

    def __init__(self, theta: ArrayLike, alpha: ArrayLike) -> None:
        self.theta = np.array(theta, float)
        given_alpha = np.array(alpha, float)
        self.size = len(self.theta)
        self.alpha = np.append(given_alpha[: self.size - 1], 0)
        is_finite = np.isfinite(self.theta).all() and np.isfinite(given_alpha).all()
        if len(given_alpha) not in (self.size - 1, self.size) or not is_finite:
            raise InputError("Give a finite theta for each item, and an alpha for each stage.")
        if (self.theta <= 0).any() or (given_alpha < 0).any():
            raise InputError("Each theta must be above 0, and each alpha at least 0.")
        self._logits = np.outer(self.alpha, np.log(self.theta))

    def score(self, orders: Batch) -> Floats:
        """Give the log probability of each order. Wilson, Henderson and Quigley call it f.

        Parameters
        ----------
        orders : ndarray of int, of shape (count, size)

        Returns
        -------
        ndarray of shape (count,)
        """
        scores = np.zeros(len(orders))
        for stage, logits in enumerate(self._logits[:-1]):
            # The logits of the remaining items, with the chosen item first.
            remaining = logits[orders[:, stage:]]
            remaining -= remaining.max(axis=1, keepdims=True)
            scores += remaining[:, 0] - np.log(np.exp(remaining).sum(axis=1))
        return scores

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        """Draw independent orders.

        Parameters
        ----------
        count : int
        rng : numpy.random.Generator

        Returns
        -------
        ndarray of int, of shape (count, size)
        """
        orders = np.empty((count, self.size), np.intp)
        exclusions = np.zeros(orders.shape)
        for stage, logits in enumerate(self._logits):
            # With Gumbel noise added, each logit is the largest with exactly its item's chance.
            noisy_logits = logits + exclusions + rng.gumbel(size=orders.shape)
            orders[:, stage] = noisy_logits.argmax(axis=1)
            exclusions[np.arange(count), orders[:, stage]] = -np.inf
        return orders

    def top(self, count: int, precedes: NDArray[np.bool_] | None = None) -> Batch:
        """Find exactly the orders with the highest scores, without listing all orders.

        Parameters
        ----------
        count : int
        precedes : ndarray of bool, of shape (size, size), optional
            As `Permutation.precedes`, to list only the valid orders. For up to 16 items.

        Returns
        -------
        ndarray of int, of shape (count, size)
            The best order comes first. There are fewer rows if there are fewer orders.

        Raises
        ------
        InputError
            If there are over 16 items, and `precedes` is given or alpha rises at some stage.
        """
        if precedes is None and (np.diff(self.alpha) <= 0).all():
            orders = best_first_by_swaps(self._logits, self.theta)
        elif self.size <= MOST_ITEMS_FOR_ANY_ALPHA:
            orders = best_first_by_subsets(self._logits, precedes)
        elif precedes is not None:
            raise InputError(f"precedes is for up to {MOST_ITEMS_FOR_ANY_ALPHA} items.")
        else:
            raise InputError(f"With over {MOST_ITEMS_FOR_ANY_ALPHA} items, alpha must never rise.")
        best = list(itertools.islice(orders, count))
        return np.array(best, np.intp).reshape(-1, self.size)
