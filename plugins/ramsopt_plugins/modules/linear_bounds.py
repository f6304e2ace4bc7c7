"""Lower bounds on the scores that add up over modules, and are exact at one reference design.

Let V be a design's values for a product, with the score g(V) = s log sum(w exp(s V)). Let V0 be the
reference, q the gradient of g there, which sums to 1, and d_i the change in the child i. Then

    g(V) >= g(V0) + sum_i q . d_i                                  for s = 1, by Jensen,
    g(V) >= g(V0) - sum_i log(q . exp(-p_i d_i)) / p_i             for s = -1, by Hölder,

for any p with sum(1 / p_i) = 1. The second is tightest where 1 / p_i is in proportion to the spread
of d_i over the points.
"""

from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.logarithms import log_mean_exp
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tables import Menu

_ROUNDING = 1e-14
_SMALLEST_SHARE = 1e-6


@dataclass(frozen=True)
class LinearBounds:
    """Each design's scores are at least `offsets + terms[picks].sum(axis=0)`.

    Attributes
    ----------
    offsets : ndarray of shape (criteria,)
    terms : ndarray of shape (options, criteria)
    room : ndarray of shape (criteria,)
        The most that the terms can add up to within the limits.
    """

    offsets: Floats
    terms: Floats
    room: Floats


def log_gradients(criteria: Criteria, values: Floats) -> dict[int, Floats]:
    """The logarithm of q for each product with several points, at a design with these values."""
    logs = {}
    for position, curve in criteria.long_curves.items():
        sign = curve.sign(criteria.root.is_series)
        terms = curve.log_weights + sign * values[criteria.spans[position]]
        terms -= terms.max()
        logs[position] = terms - np.log(np.exp(terms).sum())
    return logs


def tangents(criteria: Criteria, menu: Menu, reference: Indices) -> LinearBounds:
    """The first-order change of each score. It is no bound for a product with s = -1."""
    chosen = menu.values[reference]
    total = chosen.sum(axis=0)
    terms = menu.values[:, criteria.first_columns]
    for position, log_gradient in log_gradients(criteria, total).items():
        terms[:, position] = menu.values[:, criteria.spans[position]] @ np.exp(log_gradient)
    at_reference = terms[reference]
    terms -= at_reference[menu.owners]
    offsets = criteria.scores(total[None])[0]
    rounding = _ROUNDING * abs(at_reference).sum(axis=0)
    return LinearBounds(offsets, terms, criteria.caps - offsets + rounding)


def linear_bounds(criteria: Criteria, menu: Menu, reference: Indices) -> LinearBounds:
    bounds = tangents(criteria, menu, reference)
    total = menu.values[reference].sum(axis=0)
    for position, log_gradient in log_gradients(criteria, total).items():
        if criteria.curves[position].sign(criteria.root.is_series) < 0:
            values = menu.values[:, criteria.spans[position]]
            bounds.terms[:, position] = _hoelder_terms(menu, values, reference, log_gradient)
    return bounds


def _hoelder_terms(menu: Menu, values: Floats, reference: Indices, log_gradient: Floats) -> Floats:
    gradient = np.exp(log_gradient)
    deviations = values - values[reference][menu.owners]
    means = deviations @ gradient
    deviations -= means[:, None]
    spreads = np.minimum(np.sqrt(deviations**2 @ gradient), 1)
    shares = np.maximum.reduceat(spreads, menu.starts)
    shares += _SMALLEST_SHARE * (shares.mean() or 1)
    powers = (shares.sum() / shares)[menu.owners]
    deviations *= -powers[:, None]
    terms: Floats = means - log_mean_exp(deviations, log_gradient) / powers
    return terms
