"""A low-rank form of the posterior reliability curve, which makes a plan's metrics small sums."""

import numpy as np
from numpy.polynomial import chebyshev

from ramsopt import Floats
from ramsopt_problems.stockpile.posterior import Posterior

_DEGREES = (32, 64, 128, 256, 512)
_TOLERANCE = 1e-8
_SMALLEST_VARIANCE = 1e-14
"""Relative to the largest. Smaller components are lost in rounding."""
_AT_ONCE = 4096


def factor_curve(posterior: Posterior, ages: Floats) -> tuple[Floats, list[str]]:
    """For each age, the mean reliability and then its loadings, largest first; and any notes.

    The posterior covariance of the reliabilities at two ages is the dot product of their loadings.
    Both are interpolated from Chebyshev points, so that the cost barely grows with the stock.
    """
    middle, half = (ages.max() + ages.min()) / 2, (ages.max() - ages.min()) / 2
    notes = []
    for degree in _DEGREES:
        points = chebyshev.chebpts1(degree + 1)
        series = chebyshev.chebfit(points, _factor(posterior, middle + half * points), degree)
        if (error := np.linalg.norm(series[-4:], axis=1).sum()) < _TOLERANCE:
            break
    if error > 100 * _TOLERANCE:
        notes.append(f"The curve is so steep that its figures are good to only about {error:.0e}.")
    scaled = (ages.ravel() - middle) / (half or 1)
    # Each distinct age once, so that equal ages get equal rows.
    distinct, index = np.unique(scaled, return_inverse=True)
    parts = np.split(distinct, range(_AT_ONCE, len(distinct), _AT_ONCE))
    curve = np.concatenate([chebyshev.chebvander(part, degree) @ series for part in parts])
    curve[:, 0] = curve[:, 0].clip(0, 1)
    return curve[index].reshape(*ages.shape, -1), notes


def _factor(posterior: Posterior, ages: Floats) -> Floats:
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(posterior.nodes), _AT_ONCE)]
    mean = np.zeros(len(ages))
    for part in parts:
        mean += posterior.reliability(ages, part) @ posterior.weights[part]
    covariance = np.zeros((len(ages), len(ages)))
    for part in parts:
        centred = posterior.reliability(ages, part) - mean[:, None]
        covariance += (centred * posterior.weights[part]) @ centred.T
    variances, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > max(_SMALLEST_VARIANCE * variances.max(), 1e-30))[::-1]
    return np.column_stack([mean, vectors[:, kept] * np.sqrt(variances[kept])])
