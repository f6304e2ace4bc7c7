"""How many of a surrogate's best candidates to evaluate: the paper's Propositions 1 and 2."""

import math

import numpy as np

from ramsopt import InputError

_LONGEST_SERIES = 5000
_LONGEST_SHORT_SERIES = 40_000
_MOST_CANDIDATES = 10**100


def chance_in_top(candidates: int, distance: int, top: int) -> float:
    """The chance that the true optimum is among a surrogate's `top` best of `candidates`.

    `distance` counts the pairs that the surrogate ranks the wrong way round, and all rankings at
    that distance count as equally likely. With Kendall's tau, it is (1 - tau) / 2 of all pairs.
    The chance is 1 once `top` exceeds `distance`.

    It is exact up to 400 candidates, or a distance of 5,000. Beyond, a saddle-point approximation
    takes over, which is within about 0.001 at the changeover, and closer from there on.
    """
    if not all(isinstance(x, int | np.integer) for x in (candidates, distance, top)):
        raise InputError("The candidates, the distance and the top must be whole numbers.")
    candidates, distance, top = int(candidates), int(distance), int(top)
    pairs = candidates * (candidates - 1) // 2
    if not 1 <= candidates <= _MOST_CANDIDATES or top < 0:
        raise InputError("The candidates must number from 1 to 1e100, and the top at least 0.")
    if not 0 <= distance <= pairs:
        raise InputError(f"The distance must be from 0 to {pairs:,}, not {distance:,}.")
    if top > distance or top >= candidates:
        return 1.0
    if 2 * distance > pairs:
        return 1 - chance_in_top(candidates, pairs - distance, candidates - top)
    if distance > (_LONGEST_SHORT_SERIES if candidates <= 400 else _LONGEST_SERIES):
        return _approximate(candidates, distance, top)
    # The others' rankings with at most d wrong pairs: the term of q^d in Π(1 - q^k) / (1 - q)^R.
    product = np.zeros(distance + 1, object)
    product[0] = 1
    for k in range(1, min(candidates, distance + 1)):
        product[k:] = product[k:] - product[:-k]

    def at_most(wrong: int) -> int:
        total, binomial = 0, 1
        for i in range(wrong + 1):
            total += product[wrong - i] * binomial
            binomial = binomial * (candidates + i) // (i + 1)
        return total

    every = at_most(distance)
    return (every - at_most(distance - top)) / (every - at_most(distance - candidates))


def _approximate(candidates: int, distance: int, top: int) -> float:
    """Given the total, the number ranked above the optimum is nearly a truncated geometric."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def surplus(log_rate: float) -> float:
        rate = math.exp(log_rate)
        ends = min(rate / 2, 50), min(rate * (candidates + 0.5), 50)
        cut = quad(lambda u: u / math.expm1(u), *ends)[0] / rate**2
        return float(candidates / math.expm1(rate) - cut - distance)

    if surplus(flat := math.log(1e-4 / candidates)) <= 0:
        return top / candidates
    rate = math.exp(brentq(surplus, flat, math.log(300)))
    return math.expm1(-rate * top) / math.expm1(-rate * candidates)
