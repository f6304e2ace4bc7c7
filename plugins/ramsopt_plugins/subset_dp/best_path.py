"""The best order for one weighted loss, by dynamic programming over subsets (Held and Karp).

    cost_to_go(S) = min over the items j not in S of gain(S, j) + carry(S) * cost_to_go(S + j),

and the full set's cost to go is 0. Under precedence, S must hold the predecessors of j. The layers
are solved from the last to the first, and the best choices are then followed from the empty set. A
layer's totals have shape (sets, items).
"""

from collections.abc import Sequence

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.subset_dp.deadline import check_deadline
from ramsopt_plugins.subset_dp.lattice import SETS_AT_ONCE, Indices, Sets, edges_between
from ramsopt_plugins.subset_dp.losses import Losses


def best_of_all(losses: Losses, weights: Floats, deadline: float) -> Indices:
    """The best of all valid orders. It takes 11 bytes for each set, or 20 under precedence."""
    item_count = losses.item_count
    by_name = losses.items_by_name
    lattice = losses.lattice
    cost_to_go = np.zeros(int(lattice.count))
    best_item = np.empty(len(cost_to_go), np.int16)
    for size in reversed(range(item_count)):
        layer = lattice.masks(size)
        for start in range(0, len(layer), SETS_AT_ONCE):
            check_deadline(deadline)
            masks = layer[start : start + SETS_AT_ONCE]
            totals, carries = losses.weighted_steps(lattice.sets(masks), weights)
            totals += (
                carries[:, None] * cost_to_go[lattice.positions(masks[:, None] | lattice.bits)]
            )
            lowest = totals.min(axis=1)
            positions = lattice.positions(masks)
            cost_to_go[positions] = lowest
            # Of the items that tie within this stage's share of the accuracy, the first name wins.
            highest_tie = lowest + losses.accuracy / item_count * np.abs(lowest)
            is_tied = totals <= highest_tie[:, None]
            best_item[positions] = by_name[is_tied[:, by_name].argmax(axis=1)]

    order = []
    mask = lattice.masks(0)
    for _ in range(item_count):
        item = int(best_item[lattice.positions(mask)[0]])
        order.append(item)
        mask |= lattice.bits[item]
    return np.array(order)


def best_within(
    losses: Losses, weights: Floats, layers: Sequence[Sets], deadline: float
) -> Indices:
    """The best order that passes only through the sets of these layers."""
    all_edges = edges_between(layers, losses.items_by_name)
    cost_to_go = np.zeros(1)
    choices = []
    for size in reversed(range(len(all_edges))):
        check_deadline(deadline)
        layer = layers[size]
        edges = all_edges[size]
        gains, carries = losses.weighted_steps(layer, weights)
        # A beam leaves dead ends, whose infinite cost a carry of 0 must not hide.
        leads_on = np.isfinite(cost_to_go[edges.targets])
        sources = edges.sources[leads_on]
        items = edges.items[leads_on]
        targets = edges.targets[leads_on]
        totals = np.full(layer.shape, np.inf)
        totals[sources, items] = gains[sources, items] + carries[sources] * cost_to_go[targets]
        next_sets = np.zeros(layer.shape, np.intp)
        next_sets[sources, items] = targets
        best_items = totals.argmin(axis=1)
        choices.append((best_items, next_sets[np.arange(len(layer)), best_items]))
        cost_to_go = totals.min(axis=1)

    order = []
    current_set = 0
    for best_items, best_next_sets in reversed(choices):
        order.append(best_items[current_set])
        current_set = best_next_sets[current_set]
    return np.array(order)
