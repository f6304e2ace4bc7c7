"""Settles a tie by what the candidates are, and never by the order of rows or objectives."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.gauge import Gauge
from ramsopt.spaces import Floats

_SAME_LOSS = 1e-9


def break_tie(
    tied: NDArray[np.intp],
    losses: Floats,
    gauges: Sequence[Gauge],
    candidate_at: Callable[[int], Any],
) -> int:
    """The tied row whose largest relative loss is smallest, then the next largest, and so on.

    Where even those agree, the candidate that comes first in the alphabet wins.
    """
    if len(tied) == 1:
        return int(tied[0])
    largest_first = -np.sort(-relative_losses(losses[tied], gauges), axis=1)
    left = np.arange(len(tied))
    for column in largest_first.T:
        left = left[column[left] <= column[left].min() * (1 + _SAME_LOSS)]
    rows: list[int] = tied[left].tolist()
    return min(rows, key=lambda row: json.dumps(candidate_at(row), sort_keys=True, default=str))


def relative_losses(losses: Floats, gauges: Sequence[Gauge]) -> Floats:
    """How far each value falls short of its column's best, as a share of the larger of the two."""
    shares = np.zeros_like(losses)
    for column, gauge in enumerate(gauges):
        own = losses[:, column]
        sizes = gauge.sizes(gauge.sign * own)
        behind = own > own.min()
        larger = np.maximum(sizes[behind], sizes[own.argmin()])
        with np.errstate(all="ignore"):
            share = (own[behind] - own.min()) / larger
        shares[behind, column] = np.where(np.isnan(share), np.inf, share)
    return shares
