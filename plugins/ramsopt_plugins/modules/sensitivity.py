"""How much each point of a product can matter to the root, whatever the other modules are.

The root's probability of being up at the point t is a(t) + b(t) exp(L(t)), where L is the sum of
the logarithms in one node, and b is, up to its sign, a product over the siblings of the node and of
its ancestors. The metric's gradient in L is weights * b * exp(L). Only its *shape* matters for
dominance: its ratio to its value at one reference point. Shapes are bounded from the leaves upward:

- the shape of a product is the product of the shapes;
- the shape of a sum lies within the shapes of its terms, and 1 - x1 x2 ... is the sum of the terms
  (1 - x1), x1 (1 - x2), and so on.

A *box* has the shape (2, points). It holds the least and the greatest logarithm of a shape.
"""

from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.capability import Module
from ramsopt_plugins.modules.criteria import Curve
from ramsopt_plugins.modules.tree import Branch, keys_of

_LARGEST_LOG = 600


@dataclass(frozen=True)
class Gradients:
    """Up to a positive factor, a product's gradient in one node lies between these, pointwise."""

    low: Floats
    high: Floats
    typical: Floats


def gradients_by_branch(root: Branch, curve: Curve) -> dict[Branch, Gradients]:
    weights = np.exp(curve.log_weights)
    reference = int(np.searchsorted(np.cumsum(weights), 0.5))
    own_boxes: dict[Branch, Floats] = {}
    boxes_in_parent: dict[Branch, Floats] = {}

    def boxes(node: Branch | Module, in_series: bool) -> tuple[Floats, Floats]:
        """The boxes of the probability that multiplies in the parent, and of its complement."""
        if isinstance(node, Module):
            count = len(node.options)
            factor = _box(curve.logs(node, count, in_series), reference)
            return factor, _box(curve.logs(node, count, not in_series), reference)
        product = np.zeros((2, len(weights)))
        terms = []
        for child in node.children:
            factor, complement = boxes(child, node.is_series)
            if curve.product.key in keys_of(child):
                terms.append(product + complement)
                product = product + factor
        own_boxes[node] = product
        boxes_in_parent[node] = _hull(np.vstack(terms)) if terms else product
        return boxes_in_parent[node], product

    gradients = {}

    def descend(branch: Branch, context: Floats) -> None:
        box = context + own_boxes[branch]
        low, high = weights * np.exp(np.minimum(box, _LARGEST_LOG))
        typical = weights * np.exp(box.mean(axis=0).clip(-10, 3))
        gradients[branch] = Gradients(low, high, typical / typical.sum())
        for child in branch.children:
            if isinstance(child, Branch):
                descend(child, box - boxes_in_parent[child])

    boxes(root, not root.is_series)
    descend(root, np.zeros((2, len(weights))))
    return gradients


def _box(logs: Floats, reference: int) -> Floats:
    return _hull(logs - logs[:, [reference]])


def _hull(rows: Floats) -> Floats:
    return np.array([rows.min(axis=0), rows.max(axis=0)])
