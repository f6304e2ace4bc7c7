"""The space of stocks."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Row, Variables

_LARGEST_STOCK = 1_000_000_000


class Stocks(Variables):
    """Whole numbers of spares. A search keeps to their ranges, but a larger stock is valid too.

    A user may ask about one. And the ranges follow the demand, so a stock that was chosen for one
    demand must stay valid where a study of uncertain inputs draws a lower one.
    """

    def _without_ends(self) -> Variables:
        space = copy.copy(self)
        space.high = np.full(self.width, _LARGEST_STOCK)
        return space

    def encode(self, candidate: Any) -> Row:
        return Variables.encode(self._without_ends(), candidate)

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        return Variables.contains(self._without_ends(), batch)
