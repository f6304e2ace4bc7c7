"""Benter's (1994) distribution over orders: scores, samples and the most likely orders."""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Batch, Floats, InputError

MOST_FREE_ITEMS = 16
"""Up to here, the best orders can be found for any alpha. Beyond, alpha must never rise."""


class BenterModel:
    """At stage j, a remaining item is drawn in proportion to `theta ** alpha[j]`.

    The last stage has no choice, so its alpha is 0 whether or not it is given.
    """

    def __init__(self, theta: ArrayLike, alpha: ArrayLike) -> None:
        self.theta, given = np.array(theta, float), np.array(alpha, float)
        self.size = len(self.theta)
        self.alpha = np.append(given[: self.size - 1], 0)
        finite = np.isfinite(self.theta).all() and np.isfinite(given).all()
        if len(given) not in (self.size - 1, self.size) or not finite:
            raise InputError("Give a finite theta for each item, and an alpha for each stage.")
        if (self.theta <= 0).any() or (given < 0).any():
            raise InputError("Each theta must be above 0, and each alpha at least 0.")
        self._logits = np.outer(self.alpha, np.log(self.theta))

    def score(self, orders: Batch) -> Floats:
        """The log probability of each order: the paper's f."""
        total = np.zeros(len(orders))
        for stage, logits in enumerate(self._logits[:-1]):
            left = logits[orders[:, stage:]]
            left -= left.max(axis=1, keepdims=True)
            total += left[:, 0] - np.log(np.exp(left).sum(axis=1))
        return total

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        orders = np.empty((count, self.size), np.intp)
        taken = np.zeros(orders.shape)
        for stage, logits in enumerate(self._logits):
            orders[:, stage] = (logits + taken + rng.gumbel(size=taken.shape)).argmax(axis=1)
            taken[np.arange(count), orders[:, stage]] = -np.inf
        return orders

    def top(self, count: int) -> Batch:
        """Exactly the `count` orders with the highest scores, best first."""
        if (np.diff(self.alpha) <= 0).all():
            orders = self._by_swaps()
        elif self.size <= MOST_FREE_ITEMS:
            orders = self._by_subsets()
        else:
            raise InputError(f"With over {MOST_FREE_ITEMS} items, alpha must never rise.")
        return np.array(list(itertools.islice(orders, count)), np.intp).reshape(-1, self.size)

    def _by_swaps(self) -> Iterator[Sequence[int]]:
        """While alpha never rises, moving a higher theta behind its neighbour never gains."""
        ranking = np.argsort(-self.theta, kind="stable")
        logits, stages = self._logits[:, ranking], np.arange(self.size)
        later = stages > stages[:, None]
        heap = [(0.0, tuple(range(self.size)))]
        seen = {heap[0][1]}
        while heap:
            loss, order = heapq.heappop(heap)
            yield ranking[list(order)].tolist()
            placed = logits[:, order]
            tails = np.logaddexp.reduce(np.where(later, placed, -np.inf), axis=1)
            for j in np.flatnonzero(np.diff(order) > 0).tolist():
                swap = (*order[:j], order[j + 1], order[j], *order[j + 2 :])
                if swap not in seen:
                    seen.add(swap)
                    (first, second), (moved, stayed) = placed[j : j + 2, j : j + 2]
                    before = first + stayed - np.logaddexp(stayed, tails[j + 1])
                    after = second + moved - np.logaddexp(moved, tails[j + 1])
                    heapq.heappush(heap, (loss + float(before - after), swap))

    def _by_subsets(self) -> Iterator[Sequence[int]]:
        """Best-first search, guided by the best completion of every set of remaining items.

        Falling theta is no such completion: a stage with a low alpha can be spent on whichever
        item would blur the later choices.
        """
        bits = 1 << np.arange(self.size)
        left = np.arange(1 << self.size)[:, None] & bits > 0
        sizes, best, regret = left.sum(axis=1), np.zeros(len(left)), np.empty(left.shape)
        for size in range(1, self.size + 1):
            sets = np.flatnonzero(sizes == size)
            logits = np.where(left[sets], self._logits[self.size - size], -np.inf)
            logits -= logits.max(axis=1, keepdims=True)
            scores = logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))
            scores += best[sets[:, None] ^ bits]
            best[sets] = scores.max(axis=1)
            regret[sets] = best[sets, None] - scores
        # Among ties the longest prefix goes first, or equal thetas would open every prefix.
        heap: list[tuple[float, int, int, tuple[int, ...]]] = [(0.0, 0, len(left) - 1, ())]
        while heap:
            loss, depth, remaining, prefix = heapq.heappop(heap)
            if not remaining:
                yield prefix
            for item, more in enumerate(regret[remaining].tolist()):
                if remaining >> item & 1:
                    entry = (loss + more, depth - 1, remaining ^ 1 << item, (*prefix, item))
                    heapq.heappush(heap, entry)
