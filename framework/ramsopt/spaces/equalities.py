"""Moves numbers onto linear equalities A x + c = 0, within their ranges and on their grids.

A has the shape (equalities, variables), and a batch of x the shape (count, variables). With the
squared ranges of the variables that may move on the diagonal of W, the shortest move is

    x <- x - W A' pinv(A W A') (A x + c).

A variable that leaves its range is then held at its bound, and the move is repeated. After that,
the variables on grids are rounded and held one by one, while the others make up for each.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt.spaces.base import Floats
from ramsopt.spaces.rules import Comparison
from ramsopt.spaces.scales import Scales

Mask = NDArray[np.bool_]
_DECIMALS = 9
_NEGLIGIBLE = 1e-14
"""A residual of this share of its terms is a rounding error, and moves nothing."""


class Equalities:
    """The linear equalities of a space.

    Attributes
    ----------
    is_involved : ndarray of bool, of shape (variables,)
        The numbers that an equality names, and that can move.
    is_dependent : ndarray of bool, of shape (variables,)
        Those that the others determine: one for each independent equality.
    """

    def __init__(self, comparisons: Sequence[Comparison], scales: Scales, is_number: Mask) -> None:
        self._scales = scales
        self._spans = (scales.high - scales.low) * is_number
        matrix = np.array([comparison.coefficients for comparison in comparisons], float)
        matrix = matrix.reshape(len(comparisons), len(is_number))
        # Equal lengths keep an equality in small units from being lost beside one in large units.
        lengths = np.linalg.norm(matrix * self._spans, axis=1)
        lengths[lengths == 0] = 1
        self._matrix = matrix / lengths[:, None]
        self._constants = np.array([comparison.constant for comparison in comparisons]) / lengths
        effects = self._matrix * self._spans
        self.is_involved = effects.any(axis=0)
        self.is_dependent = np.zeros(len(is_number), bool)
        # The best to depend on the others are real, on a plain scale, and of great effect.
        for column in np.lexsort([-abs(effects).sum(axis=0), scales.is_log, scales.is_grid]):
            if self.is_involved[column]:
                self.is_dependent[column] = True
                rank = np.linalg.matrix_rank(effects[:, self.is_dependent])
                self.is_dependent[column] = rank == self.is_dependent.sum()

    def meet(self, figures: Floats, is_present: Mask, goes_first: Mask | None = None) -> Floats:
        """Move each row onto the equalities. With grids or several equalities, this can fail.

        The variables of `goes_first` move alone, as far as their ranges allow.
        """
        may_move = is_present & self.is_involved
        if goes_first is not None:
            figures = self._project(figures, may_move & goes_first)
        figures = self._project(figures, may_move)
        grids = np.flatnonzero(self.is_involved & self._scales.is_grid)
        # Coarse grids go first, so that finer ones can make up for their rounding.
        coarseness = abs(self._matrix[:, grids]).max(axis=0, initial=0) * self._scales.step[grids]
        for column in grids[np.argsort(-coarseness, kind="stable")]:
            figures[:, column] = self._scales.nearest(figures)[:, column]
            may_move[:, column] = False
            figures = self._project(figures, may_move)
        # Else a number that the others determine would come in many copies, such as 2.4999...
        rounded = np.round(figures, _DECIMALS)
        is_noise = abs(rounded - figures) <= _NEGLIGIBLE * self._spans
        return np.where(is_noise & may_move & ~self._scales.is_log, self._within(rounded), figures)

    def _within(self, figures: Floats) -> Floats:
        return np.clip(figures, self._scales.low, self._scales.high)

    def _project(self, figures: Floats, may_move: Mask) -> Floats:
        matrix = self._matrix
        may_move = may_move.copy()
        while True:
            residuals = figures @ matrix.T + self._constants
            residuals[abs(residuals) <= _NEGLIGIBLE * (abs(figures) @ abs(matrix.T))] = 0
            effects = matrix * (self._spans * may_move)[:, None, :]
            # An equality with nothing to move has a row of zeros, which the inverse passes over.
            moves = (np.linalg.pinv(effects, 1e-12) @ residuals[:, :, None])[:, :, 0]
            moved = figures - moves * self._spans * may_move
            figures = np.where(may_move, self._within(moved), moved)
            is_clipped = figures != moved
            if not is_clipped.any():
                return np.asarray(figures)
            may_move &= ~is_clipped
