"""Beam search over subsets, which keeps a few promising sets of each size.

A set is rated by the best path to it, completed in the order of a guide:

    rating(S) = cost_so_far(S) + discount(S) * the cost of the remaining items in the guide's order,

where the discount is the product of the carries on the path. An item may come only a limited number
of places earlier than in the guide. So every completion soon joins the guide's own path, and only
its first few steps have to be computed. A layer has shape (sets, items).
"""

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.subset_dp.deadline import check_deadline
from ramsopt_plugins.subset_dp.lattice import Indices, Sets, item_keys
from ramsopt_plugins.subset_dp.losses import Losses


def beam_layers(
    losses: Losses, weights: Floats, guide: Indices, width: int, lookahead: int, deadline: float
) -> list[Sets]:
    """The best `width` sets of each size. Items come at most `lookahead` places early."""
    item_count = losses.item_count
    keys = item_keys(item_count)
    layer = np.zeros((1, item_count), bool)
    layers = [layer]
    guide_cost_to_go = _costs_to_go(losses, weights, layer, guide[None], final_cost=0)[0]
    cost_so_far = np.zeros(1)
    discounts = np.ones(1)
    for size in range(1, item_count + 1):
        check_deadline(deadline)
        window = guide[: size + lookahead]
        # Extend each set by each item of the window that can come next.
        gains, carries = losses.weighted_steps(layer, weights)
        sources, window_places = np.nonzero(~(layer | losses.is_waiting(layer))[:, window])
        items = window[window_places]
        costs = cost_so_far[sources] + discounts[sources] * gains[sources, items]

        # Of the extensions that reach the same set, keep the cheapest.
        cheapest_first = np.argsort(costs, kind="stable")
        target_keys = (layer @ keys)[sources] + keys[items]
        _, first_occurrences = np.unique(target_keys[cheapest_first], return_index=True)
        best = cheapest_first[first_occurrences]
        layer = layer[sources[best]]
        layer[np.arange(len(best)), items[best]] = True
        cost_so_far = costs[best]
        discounts = (discounts * carries)[sources[best]]

        if len(layer) > width:
            # Once a set has gained the rest of the window, it is on the guide's path.
            _, missing_places = np.nonzero(~layer[:, window])
            missing = window[missing_places].reshape(len(layer), -1)
            final_cost = guide_cost_to_go[len(window)]
            cost_to_go = _costs_to_go(losses, weights, layer, missing, final_cost)[:, 0]
            kept = np.argsort(cost_so_far + discounts * cost_to_go, kind="stable")[:width]
            layer = layer[kept]
            cost_so_far = cost_so_far[kept]
            discounts = discounts[kept]
        layers.append(layer)
    return layers


def _costs_to_go(
    losses: Losses, weights: Floats, sets: Sets, sequences: Indices, final_cost: float
) -> Floats:
    """The cost to go along a path from each set, which adds that set's row of `sequences`.

    `sequences` has shape (sets, steps). The result has shape (sets, steps + 1): the cost to go
    before each step, and last the `final_cost`.
    """
    set_count, step_count = sequences.shape
    is_added = sequences[:, :, None] == np.arange(losses.item_count)
    was_added_before = np.logical_or.accumulate(is_added, axis=1) ^ is_added
    passed_sets = (was_added_before | sets[:, None]).reshape(sequences.size, -1)
    all_gains, carries = losses.weighted_steps(passed_sets, weights)
    gains = all_gains[np.arange(sequences.size), sequences.ravel()].reshape(sequences.shape)
    carries = carries.reshape(sequences.shape)
    costs = np.full((set_count, step_count + 1), float(final_cost))
    for step in reversed(range(step_count)):
        costs[:, step] = gains[:, step] + carries[:, step] * costs[:, step + 1]
    return costs
