"""The sweep through a large diagram, compiled."""

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled

_LANES = 32
"""Sets swept side by side, which lets the inner loop use vector instructions."""


def sweep(risks: Floats, starts: NDArray[np.int64], children: NDArray[np.int32]) -> Floats:
    levels, count = risks.shape
    blocks = np.pad(risks, ((0, 0), (0, -count % _LANES))).reshape(levels, -1, _LANES)
    values, spare = np.empty((2, np.diff(starts).max(), _LANES))
    chances = np.empty(blocks.shape[1:])
    for index in range(len(chances)):
        values[0], values[1] = 0, 1
        chances[index] = _sweep(blocks[:, index].copy(), starts, children, values, spare)[2]
    return chances.ravel()[:count]


@compiled
def _sweep(
    risks: Floats,
    starts: NDArray[np.int64],
    children: NDArray[np.int32],
    values: Floats,
    spare: Floats,
) -> Floats:
    for level in range(len(risks) - 1, -1, -1):
        for state in range(starts[level + 1] - starts[level]):
            absent, present = children[starts[level] + state, 0], children[starts[level] + state, 1]
            for lane in range(risks.shape[1]):
                risk = risks[level, lane]
                spare[state, lane] = (
                    values[absent, lane] * (1 - risk) + values[present, lane] * risk
                )
        values, spare = spare, values
    return values
