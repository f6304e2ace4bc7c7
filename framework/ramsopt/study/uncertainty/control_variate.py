"""A closer estimate of the chance of meeting limits, from the same draws.

A polynomial is fitted to each limit's excess: a cubic in each input, and the products of two
variables that matter most. Its own chance of meeting the limits costs next to nothing, on many
further points. The draws then need only tell how often it is wrong:

    P(met) = P(predicted met) + mean over the draws of (met - predicted met).

Each quarter of the draws is predicted by a fit to the other three, so that a poor or an overfitted
polynomial makes the estimate less precise, but does not bias it.

`excesses` and predictions have the shape (draws, limits), where 0 or less meets the limit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.uncertainty import Input
from ramsopt.spaces import Floats
from ramsopt.study.uncertainty.estimates import Estimate, mean_of, probability
from ramsopt.study.uncertainty.polynomials import affordable_degree, terms_of, variables_of

FURTHER_POINTS = 2**16
_FOLDS = 4
_DEGREE = 3
_DRAWS_PER_PRODUCT = 24
_FEWEST_DRAWS = 256
_FEWEST_DIMENSIONS = 3
"""With fewer, the draws themselves lie so evenly that there is nothing to gain."""
_MOST_DIMENSIONS = 100


class _Design(NamedTuple):
    """Some points, as the fit sees them."""

    variables: Floats
    terms: Floats
    """A constant, and each input's own terms."""

    def rows(self, rows: NDArray[np.intp]) -> "_Design":
        return _Design(self.variables[rows], self.terms[rows])

    def with_products(self, first: NDArray[np.intp], second: NDArray[np.intp]) -> Floats:
        return np.hstack([self.terms, self.variables[:, first] * self.variables[:, second]])


def can_predict(inputs: Sequence[Input], excesses: Floats) -> bool:
    count = len(excesses)
    has_dimensions = _FEWEST_DIMENSIONS <= inputs[-1].coordinates.stop <= _MOST_DIMENSIONS
    has_draws = count >= _FEWEST_DRAWS and _degree(inputs, count) > 0
    return has_dimensions and has_draws and bool(excesses.size and np.isfinite(excesses).all())


class Predictions:
    """Whether the polynomials meet each limit, at the draws and at the further points."""

    def __init__(
        self, inputs: Sequence[Input], points: Floats, excesses: Floats, further_points: Floats
    ) -> None:
        self._is_met = excesses <= 0
        degree = _degree(inputs, len(points))
        drawn = _design(inputs, points, degree)
        every_draw = np.arange(len(points))
        at_draws = []
        further = []
        for held_out, share_of_points in zip(
            np.array_split(every_draw, _FOLDS), np.split(further_points, _FOLDS), strict=True
        ):
            others = np.setdiff1d(every_draw, held_out)
            targets = [drawn.rows(held_out), _design(inputs, share_of_points, degree)]
            by_limit = [
                _predict(drawn.rows(others), column[others], targets) for column in excesses.T
            ]
            at_draws.append(np.column_stack([first for first, _ in by_limit]))
            further.append(np.column_stack([second for _, second in by_limit]))
        self._at_draws = np.concatenate(at_draws) <= 0
        self._further = np.concatenate(further) <= 0

    def probability(self, limits: list[int]) -> Estimate:
        """Of meeting all of these limits. It is the plain share, where that is more precise."""
        is_met = self._is_met[:, limits].all(axis=1)
        plain = probability(is_met)
        is_predicted = self._at_draws[:, limits].all(axis=1)
        correction = mean_of(is_met.astype(float) - is_predicted)
        predicted = probability(self._further[:, limits].all(axis=1))
        value = predicted.value + correction.value
        error = math.hypot(predicted.stderr, correction.stderr)
        return Estimate(value, error) if error < plain.stderr and 0 < value < 1 else plain


def _degree(inputs: Sequence[Input], count: int) -> int:
    return affordable_degree(inputs, count - count // _FOLDS, _DEGREE)


def _design(inputs: Sequence[Input], points: Floats, degree: int) -> _Design:
    variables = [variables_of(one, points[:, one.coordinates]) for one in inputs]
    terms = [terms_of(block, degree) for block in variables]
    return _Design(np.hstack(variables), np.hstack([np.ones((len(points), 1)), *terms]))


def _predict(known: _Design, excess: Floats, targets: Sequence[_Design]) -> list[Floats]:
    residual = excess - known.terms @ np.linalg.lstsq(known.terms, excess, rcond=None)[0]
    # The products that go most with what the inputs' own terms leave unexplained.
    covariances = abs(known.variables.T @ (known.variables * residual[:, None]))
    first, second = np.triu_indices(len(covariances), 1)
    strongest = np.argsort(-covariances[first, second])[: len(excess) // _DRAWS_PER_PRODUCT]
    pairs = (first[strongest], second[strongest])
    weights = np.linalg.lstsq(known.with_products(*pairs), excess, rcond=None)[0]
    return [target.with_products(*pairs) @ weights for target in targets]
