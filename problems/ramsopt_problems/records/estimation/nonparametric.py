"""The share that has failed by each age, estimated with no law.

At the j-th distinct age by which a failure was seen, d_j units fail of the n_j at risk, and

    survival_j = product over k <= j of (1 - d_k / (n_k + 1)).

This is the product-limit estimate with Herd and Johnson's positions. The 1 that is added keeps
the last failure on the plot, and for complete data gives the mean ranks i / (n + 1). A unit is at
risk from its entry. A failure within an interval is shared among the ages in it, in proportion to
the estimate, and the two steps repeat until they agree, as in Turnbull (1976).

The arrays have shape (ages,) or (records,).
"""

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_problems.records.estimation.lifetimes import Lifetimes

_Places = NDArray[np.intp]
_MOST_ROUNDS = 300
_TOLERANCE = 1e-5


def failed_shares(lifetimes: Lifetimes) -> tuple[Floats, Floats]:
    """The ages, and the share failed by each among the units that live to the earliest entry."""
    failed = lifetimes.select(lifetimes.has_failed)
    working = lifetimes.select(~lifetimes.has_failed)
    ages = np.unique(failed.upper)

    def running_total(places: _Places, weights: Floats) -> Floats:
        """At each age, the weights of the records whose place is there or earlier."""
        return np.cumsum(np.bincount(places, weights, len(ages) + 1), dtype=float)[:-1]

    def place_after(record_ages: Floats) -> _Places:
        return np.searchsorted(ages, record_ages, side="right")

    entered = running_total(place_after(lifetimes.entry), lifetimes.count)
    withdrawn = running_total(place_after(working.lower), working.count)
    # A record's failure lies at one of the ages from `first` up to, but not including, `end`.
    end = place_after(failed.upper)
    first = np.minimum(place_after(failed.lower), end - 1)
    is_placed = first == end - 1
    placed = np.bincount(first[is_placed], failed.count[is_placed], len(ages))
    first = first[~is_placed]
    end = end[~is_placed]

    survival = np.linspace(1, 0, len(ages) + 2)[:-1]
    for _ in range(_MOST_ROUNDS):
        chances = survival[first] - survival[end]
        weights = failed.count[~is_placed] / np.maximum(chances, 1e-12)
        coverage = running_total(first, weights) - running_total(end, weights)
        failures = placed - np.diff(survival) * np.maximum(coverage, 0)
        at_risk = entered - withdrawn - (np.cumsum(failures) - failures)
        hazards = failures / (np.maximum(at_risk, failures) + 1)
        earlier = survival
        survival = np.concatenate([[1], np.cumprod(1 - hazards)])
        if np.abs(survival - earlier).max() <= _TOLERANCE * (1 - survival[-1]):
            break
    return ages, 1 - survival[1:]
