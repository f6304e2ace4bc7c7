"""The regression that puts scores on the scale of the observations."""

import numpy as np
from numpy.polynomial import polynomial

from ramsopt import Floats


class Adjustment:
    """A least-squares cubic that never reverses the scores' ranking.

    Where the cubic would fall anywhere within the training range, or has too few points, its
    degree drops. Outside that range it goes on as a straight line.
    """

    def __init__(self, scores: Floats, merits: Floats) -> None:
        self._centre, self._reach = (scores.max() + scores.min()) / 2, np.ptp(scores) / 2 or 1.0
        distinct = len(np.unique(self._scaled(scores).round(9)))
        for degree in range(min(3, distinct - 1, max(len(scores) - 2, 1)), -1, -1):
            self.degree = degree
            inverse = np.linalg.pinv(design := self._design(scores))
            self._coefficients = inverse @ merits
            slope = polynomial.polyder(self._coefficients)
            turns = np.clip(polynomial.polyroots(polynomial.polyder(slope)), -1, 1)
            if (polynomial.polyval([-1, 1, *turns], slope) > 0).all():
                break
        self.freedom = len(scores) - self.degree - 1
        """The degrees of freedom of the residuals."""
        residuals = merits - design @ self._coefficients
        self._variance = residuals @ residuals / max(self.freedom, 1)
        self._covariance = inverse @ inverse.T

    def _scaled(self, scores: Floats) -> Floats:
        return np.asarray((scores - self._centre) / self._reach)

    def _design(self, scores: Floats) -> Floats:
        scaled, powers = self._scaled(scores)[:, None], np.arange(self.degree + 1)
        inside = np.clip(scaled, -1, 1)
        tangent = powers * inside ** np.maximum(powers - 1, 0) * (scaled - inside)
        return np.asarray(inside**powers + tangent)

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        """The fitted merit, and the standard error of a new observation."""
        design = self._design(scores)
        leverage = (design @ self._covariance * design).sum(axis=1)
        return (design * self._coefficients).sum(axis=1), np.sqrt(self._variance * (1 + leverage))
