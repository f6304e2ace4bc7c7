"""The compiled loop that exchanges units."""

import math

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled

WEIGHT, FLOOR, CEILING, LOG, PENALTY, TARGET, PULL = range(7)
"""The rows of `aim`, which has a column per loss. The first four are an `Aim`. A loss also costs
`PENALTY` times its distance outside the limits, and the square of `PULL` times its excess over
`TARGET`."""


@compiled
def sweep(
    values: Floats,
    plan: NDArray[np.intp],
    rates: Floats,
    deviations: Floats,
    shares: Floats,
    strides: NDArray[np.intp],
    aim: Floats,
    blur: float,
) -> float:
    """Try each unit with those `strides` further on, keep each swap that helps, and give the gain.

    `values` is by unit and period, from 0, over the quota. `rates` sums it for each period of
    `plan`, `deviations` holds the norms of their loadings, and `shares` each quota's part of all.
    `blur` rounds off the corner that the spread has at 0.
    """
    units, kinds, width = values.shape
    periods = kinds - 1
    # Means are measured from one of them, so that a tiny spread survives the subtraction.
    origin = rates[1, 0]
    overall = total = squares = deviation = 0.0
    for period in range(1, kinds):
        overall += shares[period] * rates[period, 0]
        total += rates[period, 0] - origin
        squares += (rates[period, 0] - origin) * (rates[period, 0] - origin)
        deviation += deviations[period]
    gain, score = 0.0, math.inf
    for one in range(units):
        for index in range(len(strides)):
            # The first try swaps a unit with itself, and so scores the plan as it stands.
            other = one if score == math.inf else one + strides[index]
            other -= units * (other >= units)
            here, there = plan[one], plan[other]
            if here == there and score < math.inf:
                continue
            near = far = 0.0
            for k in range(1, width):
                loading = rates[here, k] + values[other, here, k] - values[one, here, k]
                near += loading * loading
                loading = rates[there, k] + values[one, there, k] - values[other, there, k]
                far += loading * loading
            near, far = math.sqrt(near), math.sqrt(far)
            up = values[other, here, 0] - values[one, here, 0]
            down = values[one, there, 0] - values[other, there, 0]
            new_overall = overall + shares[here] * up + shares[there] * down
            new_total = total + up + down
            new_squares = squares + up * (2 * (rates[here, 0] - origin) + up)
            new_squares += down * (2 * (rates[there, 0] - origin) + down)
            new_deviation = deviation + (near - deviations[here]) + (far - deviations[there])
            variance = (new_squares - new_total * new_total / periods) / max(periods - 1.0, 1.0)
            losses = (-new_overall, math.sqrt(max(variance, 0.0) + blur * blur), new_deviation)
            trial = 0.0
            for k in range(3):
                loss = losses[k]
                excess = aim[PULL, k] * max(loss - aim[TARGET, k], 0.0)
                outside = max(aim[FLOOR, k] - loss, 0.0) + max(loss - aim[CEILING, k], 0.0)
                trial += aim[WEIGHT, k] * loss + excess * excess + aim[PENALTY, k] * outside
                if aim[LOG, k] > 0:
                    trial -= aim[LOG, k] * math.log(max(aim[CEILING, k] - loss, 1e-300))
            if trial < score - 1e-11:
                gain += score - trial if score < math.inf else 0.0
                score, overall, total = trial, new_overall, new_total
                squares, deviation = new_squares, new_deviation
                for k in range(width):
                    rates[here, k] += values[other, here, k] - values[one, here, k]
                    rates[there, k] += values[one, there, k] - values[other, there, k]
                plan[one], plan[other] = there, here
                deviations[here], deviations[there] = near, far
    return gain
