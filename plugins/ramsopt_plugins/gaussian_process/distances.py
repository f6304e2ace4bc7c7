"""Weighted distances between rows of features, and their gradient in the weights.

Successive candidates of a search differ in few features, so both loops work from one row's changes
to the next. `known` holds a column per training candidate.
"""

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled

Values = NDArray[np.float32]

# How two values of a feature are compared.
SQUARED, ABSOLUTE, DIFFERENT = range(3)


@compiled
def distances(
    rows: Values, known: Values, weights: Floats, measures: NDArray[np.int8], own: bool
) -> Floats:
    """The distance from each row to each known candidate.

    With `own`, the rows are the known candidates, and only the lower triangle is filled.
    """
    features = len(known)
    found, running = np.zeros((len(rows), known.shape[1])), np.zeros(known.shape[1])
    changed = np.empty(features, np.uint32)
    for a in range(len(rows)):
        count = a if own else len(running)
        changes, last = 0, max(a - 1, 0)
        for f in range(features):
            changed[changes] = f
            changes += (a == 0) | (rows[a, f] != rows[last, f])
        for f in changed[:changes]:
            new, old = np.float64(rows[a, f]), np.float64(rows[last, f])
            add, drop = weights[f], weights[f] * (a > 0)
            if measures[f] == SQUARED and a:
                shift, slope = add * (new * new - old * old), 2 * add * (old - new)
                for b in range(count):
                    running[b] += shift + slope * known[f, b]
            elif measures[f] == SQUARED:
                for b in range(count):
                    running[b] += add * (new - known[f, b]) ** 2
            elif measures[f] == ABSOLUTE:
                for b in range(count):
                    running[b] += add * abs(new - known[f, b]) - drop * abs(old - known[f, b])
            else:
                for b in range(count):
                    running[b] += add * (new != known[f, b]) - drop * (old != known[f, b])
        for b in range(count):
            found[a, b] = max(running[b], 0.0)
    return found


@compiled
def weight_gradient(slope: Floats, known: Values, measures: NDArray[np.int8]) -> Floats:
    """For each feature, the sum over the pairs b < a of `slope[a, b]` times their gap."""
    features, count = known.shape
    tails = np.zeros((count + 1, count))
    for a in range(count - 1, -1, -1):
        for b in range(a):
            tails[a, b] = tails[a + 1, b] + slope[a, b]
    gradient, terms = np.zeros(features), np.empty(count)
    for f in range(features):
        terms[:] = 0
        for a in range(1, count):
            new, old = np.float64(known[f, a]), np.float64(known[f, a - 1])
            if new == old:
                continue
            if measures[f] == SQUARED:
                for b in range(a):
                    terms[b] += tails[a, b] * (new - old) * (new + old - 2 * known[f, b])
            elif measures[f] == ABSOLUTE:
                for b in range(a):
                    terms[b] += tails[a, b] * (abs(new - known[f, b]) - abs(old - known[f, b]))
            else:
                for b in range(a):
                    terms[b] += tails[a, b] * (1.0 * (new != known[f, b]) - (old != known[f, b]))
        for b in range(count):
            gradient[f] += terms[b]
    return gradient
