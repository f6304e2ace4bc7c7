"""The numbers of a space as a continuous method sees them."""

import numpy as np
from numpy.typing import NDArray

from ramsopt.spaces.base import Batch, Floats, Space
from ramsopt.spaces.mixed import Mixed
from ramsopt.spaces.region import Region
from ramsopt.spaces.variables import Variables


class UnitCube:
    """A map between the rows of a space and points whose coordinates run from 0 to 1.

    Each number that is free to vary has a coordinate, on its own scale. Each linear equality takes
    one away. Choices and orders have none, and nor has a space other than `Variables` or `Mixed`.

    Parameters
    ----------
    space : Space

    Attributes
    ----------
    dimension : int
    columns : ndarray of shape (dimension,)
        The column of a row that each coordinate stands for.
    steps : ndarray of shape (dimension,)
        The mean distance between two values of an integer or stepped number, and 0 for a real one.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Mixed, Number, UnitCube
    >>> variables = {"rate": Number(1e-6, 1e-2, log=True), "a": Number(0, 1), "b": Number(0, 1)}
    >>> space = Mixed(variables, rules=["a + b = 1"])
    >>> rows = UnitCube(space).rows(np.array([[0.5, 0.25]]))
    >>> space.describe(rows[0])
    'rate = 0.0001, a = 0.75, b = 0.25'
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        if isinstance(space, Mixed):
            region = space._region
        else:
            # A single choice stands in for a space that has no numbers.
            region = Region(space.variables if isinstance(space, Variables) else {"": [0]}, {}, ())
        self._region = region
        self._width = len(region.numbers)
        is_free = region.is_number & (region.scales.low < region.scales.high)
        self.columns = np.flatnonzero(is_free & ~region.equalities.is_dependent)
        self.dimension = len(self.columns)
        self.steps = 1 / np.array(region.scales.counts, float)[self.columns]

    def points(self, batch: Batch) -> Floats:
        """Place rows in the cube.

        Parameters
        ----------
        batch : ndarray of shape (count, width)

        Returns
        -------
        ndarray of shape (count, dimension)
            The coordinate of an absent variable is 0.5.
        """
        places = self._region.scales.places(batch[:, : self._width])
        return np.where(self.is_present(batch), places[:, self.columns], 0.5)

    def rows(self, points: Floats, like: Batch | None = None) -> Batch:
        """Make rows of points, by clipping and rounding them and meeting the linear equalities.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
        like : ndarray of shape (width,) or (count, width), optional
            Valid rows that supply the choices and the order. By default, the baseline.

        Returns
        -------
        ndarray of shape (count, width)
            A row is in the space only if its `violation` is 0.
        """
        region = self._region
        like = self._space.baseline() if like is None else like
        batch = np.broadcast_to(like, (len(points), self._space.width)).copy()
        if self.dimension:
            values = batch[:, : self._width]
            places = region.scales.places(values)
            places[:, self.columns] = points
            values = region.scales.moved(values, places)
            batch[:, : self._width] = region.settled(values, region.equalities.is_dependent)
        return batch

    def is_present(self, batch: Batch) -> NDArray[np.bool_]:
        """Tell which coordinates matter to each row.

        Parameters
        ----------
        batch : ndarray of shape (count, width)

        Returns
        -------
        ndarray of bool, of shape (count, dimension)
            False where a variable's condition does not hold.
        """
        return self._region.is_present(batch[:, : self._width])[:, self.columns]

    def violation(self, batch: Batch) -> Floats:
        """Measure how far rows are from meeting the rules. This evaluates no model.

        Parameters
        ----------
        batch : ndarray of shape (count, width)

        Returns
        -------
        ndarray of shape (count,)
            0 where all rules hold. A random row that breaks one rule has about 1.
        """
        return self._region.violation(batch[:, : self._width])
