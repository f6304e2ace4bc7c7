"""Means of the Weibull distribution, whose survival function is exp(-(t / scale) ** shape)."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError

_FAR = 200.0
"""The cumulative hazard from which exp(x) and Γ(a, x) are no longer computed apart."""
_TERMS = 40


def weibull_mean(scale: ArrayLike, shape: ArrayLike) -> Floats:
    """E[X]."""
    from scipy.special import gamma

    return np.asarray(np.multiply(scale, gamma(1 + 1 / np.asarray(shape, float))))


def mean_residual_time(age: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    """E[X - age | X >= age]: the time that is left. Add `age` for the paper's G(age)."""
    from scipy.special import gammaincc

    age, scale, shape = np.broadcast_arrays(*(np.asarray(x, float) for x in (age, scale, shape)))
    if not ((scale > 0) & (shape > 0)).all():
        raise InputError("A Weibull scale and shape must be above 0.")
    power, ratio = 1 / shape, np.maximum(age, 0) / scale
    with np.errstate(all="ignore"):
        hazard = ratio**shape
        near = weibull_mean(scale, shape) * np.exp(hazard) * gammaincc(power, hazard)
        # The asymptotic series of exp(x) Γ(a, x) / x^(a - 1).
        series = np.ones_like(hazard)
        for term in range(_TERMS, 0, -1):
            series = 1 + series * (power - term) / hazard
        far = scale * power * ratio ** (1 - shape) * series
    # Where the hazard underflows, as for a negative age, nothing has ended yet.
    left = np.where(hazard > 1e-300, near, weibull_mean(scale, shape) - age)
    return cast(Floats, np.where(hazard > _FAR + 2 * power, far, left)[()])
