"""Arithmetic on the logarithms of probabilities, which keeps the digits near both 0 and 1."""

import numpy as np

from ramsopt import Floats

SMALLEST = 1e-300
"""Takes the place of a probability of 0, so that every logarithm is finite."""
NEGLIGIBLE = 1e-280
"""A probability below this may have come from `SMALLEST`, and counts as 0."""
_LARGEST_EXPONENT = 30


def log_probability(probability: Floats, complement: Floats) -> Floats:
    near_one = np.log1p(-np.clip(complement, 0, 0.5))
    return np.where(complement < 0.5, near_one, np.log(np.maximum(probability, SMALLEST)))


def log_complement(logs: Floats) -> Floats:
    """log(1 - p), from log(p)."""
    return log_probability(-np.expm1(logs), np.exp(logs))


def log_mean_exp(exponents: Floats, log_weights: Floats) -> Floats:
    """log(sum(weights * exp(exponents))) for each row. The weights sum to 1."""
    growth = np.expm1(np.minimum(exponents, _LARGEST_EXPONENT)) @ np.exp(log_weights)
    result: Floats = np.log1p(np.maximum(growth, -0.5))
    is_far_from_one = (growth < -0.5) | (exponents.max(axis=1) > _LARGEST_EXPONENT)
    terms = exponents[is_far_from_one] + log_weights
    largest = terms.max(axis=1)
    result[is_far_from_one] = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
    return result
