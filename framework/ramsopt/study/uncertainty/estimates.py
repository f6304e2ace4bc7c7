"""Probabilities and quantiles from the first n draws of a scrambled Sobol sequence.

Each run of 2^k draws is itself an even sample. So the spread between B such blocks gives

    stderr = stdev(block means) / sqrt(B),

which errs on the safe side, as the blocks also fill each other's gaps. With few draws, it is the
binomial sqrt(p (1 - p) / n). A quantile's error is half its distance from the quantile whose
probability is two standard errors away, on the side of the limit. The limit is then within two
standard errors of the quantile just where the chance of meeting it is that near to the confidence.

Every array has the shape (draws,).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ramsopt.core.confidence import ConfidenceLimit
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.spaces import Floats

_FEWEST_BLOCKS = 12
_FEWEST_FOR_BLOCKS = 256
_ROUNDING_SLACK = 1e-9


class Estimate(NamedTuple):
    value: float
    stderr: float


def probability(happens: ArrayLike) -> Estimate:
    return mean_of(np.asarray(happens, float))


def mean_of(counts: Floats) -> Estimate:
    """Of whole numbers, such as 0 and 1."""
    samples = counts
    if len(counts) >= _FEWEST_FOR_BLOCKS:
        size = 2 ** int(math.log2(len(counts) / _FEWEST_BLOCKS))
        samples = counts[: len(counts) // size * size].reshape(-1, size).mean(axis=1)
    error = float(samples.std(ddof=1)) / math.sqrt(len(samples))
    # What happened in every draw, or in none, is still no certainty.
    return Estimate(float(counts.mean()), max(error, 1 / len(counts)))


def added_metric(limit: ConfidenceLimit, values: Floats) -> Estimate:
    """From the values of the problem's own metric. A failed draw counts as the worst."""
    sign = 1 if limit.limit.side == "min" else -1
    figures = values if len(limit.ends) == 1 else limit.room(values)
    merits = np.where(np.isnan(figures), -np.inf, sign * figures)
    best_first = np.sort(merits)[::-1]
    count = len(merits)

    def reached_by(share: float) -> float:
        rank = math.ceil(share * count - _ROUNDING_SLACK)
        return float(best_first[max(rank, 1) - 1]) if rank <= count else -math.inf

    quantile = reached_by(limit.confidence)
    if math.isinf(quantile):
        return Estimate(sign * quantile, 0.0)
    error = math.sqrt(limit.confidence * (1 - limit.confidence) / count)
    if count >= _FEWEST_FOR_BLOCKS:
        error = probability(merits >= quantile).stderr
    direction = 1 if limit.limit.excess(sign * quantile) <= 0 else -1
    nearer_the_limit = reached_by(limit.confidence + direction * STANDARD_ERRORS * error)
    return Estimate(sign * quantile, abs(quantile - nearer_the_limit) / STANDARD_ERRORS)
