"""Two best-first searches that list the orders of Benter's model, from the most likely down.

Both keep a heap that is sorted by regret: how far a score lies below the highest score. No step
lowers the regret, so the orders leave the heap in the right sequence. The logits have shape
(stages, items), as in `model.py`.
"""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats

MOST_ITEMS_FOR_ANY_ALPHA = 16
"""`best_first_by_subsets` needs memory for every subset, so with more items alpha must not rise."""


def best_first_by_swaps(logits: Floats, theta: Floats) -> Iterator[Sequence[int]]:
    """List the orders by swapping neighbours. This needs an alpha that never rises.

    The best order is then by falling theta, and moving a higher theta behind its neighbour never
    raises the score.
    """
    size = len(theta)
    # Here an order holds ranks, where rank 0 is the item with the highest theta.
    item_of_rank = np.argsort(-theta, kind="stable")
    logits_by_rank = logits[:, item_of_rank]
    stages = np.arange(size)
    is_later_place = stages > stages[:, None]
    best_order = tuple(range(size))
    heap = [(0.0, best_order)]
    visited = {best_order}
    while heap:
        regret, order = heapq.heappop(heap)
        yield item_of_rank[list(order)].tolist()
        logits_by_place = logits_by_rank[:, order]
        # For each stage, the log of the summed weights of the items in later places.
        log_tails = np.logaddexp.reduce(np.where(is_later_place, logits_by_place, -np.inf), axis=1)
        for place in np.flatnonzero(np.diff(order) > 0).tolist():
            swapped = (*order[:place], order[place + 1], order[place], *order[place + 2 :])
            if swapped in visited:
                continue
            visited.add(swapped)
            # A swap changes two numerators, and only the denominator of the second stage.
            pair = slice(place, place + 2)
            left_first, right_first = logits_by_place[place, pair]
            left_second, right_second = logits_by_place[place + 1, pair]
            log_tail = log_tails[place + 1]
            before = left_first + right_second - np.logaddexp(right_second, log_tail)
            after = right_first + left_second - np.logaddexp(left_second, log_tail)
            heapq.heappush(heap, (regret + float(before - after), swapped))


def best_first_by_subsets(
    logits: Floats, precedes: NDArray[np.bool_] | None = None
) -> Iterator[Sequence[int]]:
    """List the valid orders by extending their prefixes (A* search), for any alpha."""
    regrets = _regrets_by_subset(logits, precedes)
    all_items = len(regrets) - 1
    # An entry is the regret, minus the prefix's length, the remaining items as bits, and the
    # prefix. Among ties the longest prefix goes first, or equal thetas would open every prefix.
    heap: list[tuple[float, int, int, tuple[int, ...]]] = [(0.0, 0, all_items, ())]
    while heap:
        regret, minus_length, remaining, prefix = heapq.heappop(heap)
        if not remaining:
            yield prefix
        for item, added_regret in enumerate(regrets[remaining].tolist()):
            bit = 1 << item
            if added_regret < np.inf:
                entry = (regret + added_regret, minus_length - 1, remaining ^ bit, (*prefix, item))
                heapq.heappush(heap, entry)


def _regrets_by_subset(logits: Floats, precedes: NDArray[np.bool_] | None) -> Floats:
    """For each set of remaining items, what choosing each item next costs at the least.

    The result has shape (2 ** items, items), and a set's bits are its row. Dynamic programming
    finds each set's best completion. That need not be by falling theta: a stage with a low alpha
    can be spent on whichever item would blur the later choices. The regret is infinite for an item
    that does not remain, or of which a predecessor does.
    """
    items = len(logits)
    bits = 1 << np.arange(items)
    is_remaining = (np.arange(1 << items)[:, None] & bits) > 0
    set_sizes = is_remaining.sum(axis=1)
    best_scores = np.zeros(len(is_remaining))
    regrets = np.full(is_remaining.shape, np.inf)
    for size in range(1, items + 1):
        sets = np.flatnonzero(set_sizes == size)
        choices = np.where(is_remaining[sets], logits[items - size], -np.inf)
        choices -= choices.max(axis=1, keepdims=True)
        log_chances = choices - np.log(np.exp(choices).sum(axis=1, keepdims=True))
        scores = log_chances + best_scores[sets[:, None] ^ bits]
        if precedes is not None:
            scores[is_remaining[sets] @ precedes] = -np.inf
        best_scores[sets] = scores.max(axis=1)
        regrets[sets] = best_scores[sets, None] - scores
    return regrets
