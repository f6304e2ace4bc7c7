"""Each input's share of a metric's variance: its first-order Sobol index.

The draws are fitted by least squares with a sum of polynomials, one for each input,

    y = mean + f_1(x_1) + ... + f_m(x_m) + rest,        share_i = Var f_i / Var y,

which is a polynomial chaos expansion without interactions. What inputs do only
together is in `rest`, so the shares sum to less than 1. Where the draws are too few for one fit,
each input gets a straight line by itself.

`points` has the shape (draws, dimensions), and `values` has the shape (draws,).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ramsopt.core.uncertainty import Input
from ramsopt.spaces import Floats
from ramsopt.study.uncertainty.polynomials import affordable_degree, terms_of, variables_of

_HIGHEST_DEGREE = 4
_TAILS = (0.05, 0.95)


class Driver(NamedTuple):
    """`low` and `high` are the metric's means with the input at its 5% and its 95% point.

    An input of several figures has no such points. They are then the 5% and 95% points of its f.
    """

    input: Input
    share: float
    low: float
    high: float


def has_heavy_tail(values: Floats) -> bool:
    """Whether one draw in a hundred makes most of the variance."""
    squares = np.sort((values - values.mean()) ** 2)
    return bool(squares[-max(len(values) // 100, 1) :].sum() > squares.sum() / 2)


def drivers_of(inputs: Sequence[Input], points: Floats, values: Floats) -> list[Driver]:
    """The largest share first. The values must be finite, and must vary."""
    degree = affordable_degree(inputs, len(values), _HIGHEST_DEGREE)

    def terms_at(one: Input, coordinates: Floats) -> Floats:
        return terms_of(variables_of(one, coordinates), max(degree, 1))

    terms = [terms_at(one, points[:, one.coordinates]) for one in inputs]
    centred = [block - block.mean(axis=0) for block in terms]
    mean = float(values.mean())
    deviations = values - mean
    if degree:
        fitted = np.linalg.lstsq(np.hstack(centred), deviations, rcond=None)[0]
        weights = np.split(fitted, np.cumsum([block.shape[1] for block in terms])[:-1])
    else:
        weights = [np.linalg.lstsq(block, deviations, rcond=None)[0] for block in centred]

    effects = [block @ weight for block, weight in zip(centred, weights, strict=True)]
    shares = np.array([effect.var() for effect in effects]) / values.var()
    if not degree:
        # By chance alone, each term of a fit by itself explains one draw's part of the variance.
        by_chance = np.array([block.shape[1] for block in terms]) / len(values)
        shares = np.maximum(shares - by_chance, 0)
    shares /= max(shares.sum(), 1)
    is_heavy = has_heavy_tail(values)
    drivers = []
    for place, one in enumerate(inputs):
        if len(one.coordinates) > 1:
            ends = np.quantile(effects[place], _TAILS)
        elif is_heavy:
            # A polynomial through a few extreme draws can give impossible values.
            by_input = deviations[np.argsort(points[:, one.coordinates[0]])]
            tenth = max(len(values) // 10, 1)
            ends = np.array([by_input[:tenth].mean(), by_input[-tenth:].mean()])
        else:
            at_tails = terms_at(one, np.array(_TAILS)[:, None])
            ends = (at_tails - terms[place].mean(axis=0)) @ weights[place]
        low, high = np.clip(mean + ends, values.min(), values.max()).tolist()
        drivers.append(Driver(one, float(shares[place]), low, high))
    return sorted(drivers, key=lambda driver: -driver.share)
