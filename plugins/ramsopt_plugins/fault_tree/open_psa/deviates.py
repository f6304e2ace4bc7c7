"""Open-PSA's random deviates. Each gives its mean, or its value at a quantile."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.markup import Element

DEVIATES = {
    "uniform-deviate": "a lower end, and an upper end that is not below it",
    "normal-deviate": "a mean, and a standard deviation of 0 or more",
    "lognormal-deviate": "a mean above 0, an error factor of 1 or more, and a level above 0.5 and "
    "below 1; or else mu, and a sigma of 0 or more",
    "gamma-deviate": "a shape and a scale above 0",
    "beta-deviate": "two shapes above 0",
    "histogram": "rising bounds, and weights of 0 or more that are not all 0",
}
"""What each needs."""

_standard_normal = NormalDist().inv_cdf


def deviate_value(deviate: Element, numbers: Sequence[float], quantile: float | None) -> float:
    """A histogram's `numbers` are its lowest bound, and then each bin's upper bound and weight."""
    try:
        with np.errstate(all="ignore"):
            value = _value(deviate.tag, numbers, quantile)
    except OverflowError:
        value = math.inf
    if value is None:
        raise LineError(deviate.line, f"<{deviate.tag}> needs {DEVIATES[deviate.tag]}.")
    if not math.isfinite(value):
        raise LineError(deviate.line, f"<{deviate.tag}> has no finite value.")
    return float(value)


def _value(tag: str, numbers: Sequence[float], quantile: float | None) -> float | None:
    """None if the numbers do not fit the law."""
    match tag, *numbers:
        case "uniform-deviate", float(low), float(high) if low <= high:
            return low + (high - low) * (quantile or 0.5)
        case "normal-deviate", float(mean), float(sigma) if sigma >= 0:
            return mean + sigma * _standard_normal(quantile or 0.5)
        case "lognormal-deviate", float(mu), float(sigma) if sigma >= 0:
            return _lognormal(math.exp(mu + sigma**2 / 2), sigma, quantile)
        case "lognormal-deviate", float(mean), float(factor), float(level) if (
            mean > 0 and factor >= 1 and 0.5 < level < 1
        ):
            # The error factor is the ratio of the quantile at that level to the median.
            return _lognormal(mean, math.log(factor) / _standard_normal(level), quantile)
        case "gamma-deviate", float(shape), float(scale) if min(numbers) > 0:
            from scipy.special import gammaincinv

            return scale * (float(gammaincinv(shape, quantile)) if quantile else shape)
        case "beta-deviate", float(alpha), float(beta) if min(numbers) > 0:
            from scipy.special import betaincinv

            return float(betaincinv(alpha, beta, quantile)) if quantile else alpha / (alpha + beta)
    return _histogram(numbers, quantile) if tag == "histogram" else None


def _lognormal(mean: float, sigma: float, quantile: float | None) -> float:
    if quantile is None:
        return mean
    return mean * math.exp(sigma * _standard_normal(quantile) - sigma**2 / 2)


def _histogram(numbers: Sequence[float], quantile: float | None) -> float | None:
    """A bin has its weight's share of the probability, and is uniform within."""
    bounds = np.array([numbers[0], *numbers[1::2]])
    weights = np.array(numbers[2::2])
    if (np.diff(bounds) <= 0).any() or (weights < 0).any() or not weights.any():
        return None
    shares = weights / weights.sum()
    if quantile is None:
        return float(shares @ (bounds[:-1] + bounds[1:]) / 2)
    return float(np.interp(quantile, np.append(0, shares.cumsum()), bounds))
