"""What every clock of the compiled simulation needs: random draws, and the order of the clocks.

Random numbers come from SplitMix64, whose whole state is a counter. So each node and each copy can
have a stream of its own.

The clocks form a tournament tree. Its leaves are the nodes, and every other place has the earlier
of the two places below it. The place p is above the places 2 p and 2 p + 1.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled_step, inlined_step

STREAM_STEP = np.uint64(0x9E3779B97F4A7C15)
"""What SplitMix64 adds to its counter for each draw."""
ROOT = 1

EXPONENTIAL = 0
WEIBULL = 1
LOGNORMAL = 2
FIXED = 3
QUANTILES = 4

LAW = np.dtype(
    [
        ("kind", np.int64),
        ("scale", float),  # It gives the law the mean 1.
        ("spread", float),  # One over Weibull's shape, or the lognormal sigma.
        ("first", np.int64),  # Where its quantiles start in the array of all quantiles.
        ("steps", np.int64),  # How many steps there are between them.
    ]
)


@inlined_step
def scrambled(counter: np.uint64) -> np.uint64:
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined_step
def uniform(counter: np.uint64) -> float:
    """Return a number strictly between 0 and 1."""
    top_52_bits = np.int64(scrambled(counter) >> np.uint64(12))
    return float((top_52_bits + 0.5) * 2.0**-52)


@inlined_step
def draw(law: Any, quantiles: Floats, counter: np.uint64) -> float:
    """Return a time with the mean 1. Each law takes one step of the stream."""
    if law.kind == FIXED:
        return 1.0
    share = uniform(counter)
    if law.kind == EXPONENTIAL:
        return -math.log(share)
    if law.kind == WEIBULL:
        return float(law.scale * math.exp(law.spread * math.log(-math.log(share))))
    if law.kind == LOGNORMAL:
        return float(law.scale * math.exp(law.spread * _normal(counter)))
    position = share * law.steps
    step = int(position)
    below = quantiles[law.first + step]
    above = quantiles[law.first + step + 1]
    return float(law.scale * (below + (position - step) * (above - below)))


@compiled_step
def _normal(counter: np.uint64) -> float:
    """A standard normal number by Kinderman and Monahan's ratio of uniforms.

    The tries come from a stream of their own, which `counter` seeds.
    """
    counter = scrambled(counter)
    while True:
        denominator = uniform(counter)
        counter += STREAM_STEP
        ratio = math.sqrt(8 / math.e) * (uniform(counter) - 0.5) / denominator
        counter += STREAM_STEP
        quarter_square = ratio * ratio / 4
        # The first test is a chord of the second, and mostly saves its logarithm.
        if quarter_square <= 1 - denominator or quarter_square <= -math.log(denominator):
            return ratio


@inlined_step
def set_due(
    due_times: Floats, due_nodes: NDArray[np.uint32], node: Any, time: float, can_tie: bool
) -> None:
    """Set a node's clock, and play the tournament again from its leaf up.

    Where times `can_tie`, the lower node wins. So jobs that fall due together queue in one order.
    """
    one = np.uint64(1)
    place = np.uint64(len(due_times) // 2 + node)
    due_times[place] = time
    while place > one:
        # Flipping the last bit gives the sibling, and the left one of the two is even.
        sibling_time = due_times[place ^ one]
        sibling_wins = sibling_time < time
        time_before = time
        time = sibling_time if sibling_wins else time
        if can_tie:
            sibling_wins |= (sibling_time == time_before) & ((place & one) == one)
        winner = due_nodes[place ^ np.uint64(sibling_wins)]
        place >>= one
        due_times[place] = time
        due_nodes[place] = winner
