"""Random moves on an order, drawn by how often their class has helped.

A move changes the stretch between two places. Its class is its kind, with the octave of the
stretch's length. A class with `size` moves, of which the share `rate` has lately helped, has the
odds

    size * rate ** greed.

Classes are numbered `kind * octaves + octave`. Orders have shape (count, width).
"""

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats, Row

_SWAP, _REVERSAL, _INSERTION, _BLOCK = range(4)
_VARIANTS = np.array([1, 1, 2, 8])
"""The moves of each kind on one stretch. A block has two or three items, and may turn round."""
_MEMORY = 2000
"""The number of tries after which an outcome has lost most of its weight."""


class Moves:
    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self._width = width
        self._rng = rng
        distances = np.arange(1, width)
        stretches = np.bincount(np.log2(distances).astype(int), width - distances)
        self._octaves = len(stretches)
        self._sizes = np.outer(_VARIANTS, stretches).ravel()
        self._tries = np.zeros(len(self._sizes))
        self._successes = np.zeros(len(self._sizes))

    def record(self, classes: NDArray[np.intp], has_helped: NDArray[np.bool_]) -> None:
        decay = 1 - len(classes) / _MEMORY
        self._tries = decay * self._tries + np.bincount(classes, minlength=len(self._sizes))
        self._successes *= decay
        self._successes += np.bincount(classes, has_helped, len(self._sizes))

    def odds(self, greed: float) -> Floats:
        """For each class, how many of its moves are worth a try. In the best class, all are."""
        # A class starts with one success, in as many tries as a success usually takes.
        usual_tries = (self._tries.sum() + 2) / (self._successes.sum() + 1)
        rates = (self._successes + 1) / (self._tries + usual_tries)
        return np.asarray(self._sizes * (rates / rates.max()) ** greed)

    def draw(self, order: Row, count: int, greed: float) -> tuple[Batch, NDArray[np.intp]]:
        """Changed copies of the order, and the class of each."""
        rng = self._rng
        odds = self.odds(greed)
        classes = rng.choice(len(odds), count, p=odds / odds.sum())
        kinds, octaves = np.divmod(classes[:, None], self._octaves)
        distance = rng.integers(2**octaves, np.minimum(2 ** (octaves + 1), self._width))
        left = rng.integers(self._width - distance)
        right = left + distance

        # For each place of a new order, the old place that its item comes from.
        places = np.arange(self._width)
        mirrored = left + right - places
        block = np.where(kinds == _BLOCK, rng.integers(2, 4, left.shape), 1).clip(max=distance)
        moves_right, turns = rng.random((2, count, 1)) < 0.5
        rotated = left + (places - left + np.where(moves_right, block, -block)) % (distance + 1)
        first = np.where(moves_right, left, right - block + 1)
        last = first + block - 1
        is_turned = turns & (first <= rotated) & (rotated <= last)
        rotated = np.where(is_turned, first + last - rotated, rotated)
        origins = np.where(kinds <= _REVERSAL, mirrored, rotated)
        is_end = (places == left) | (places == right)
        is_changed = is_end | ((left < places) & (places < right) & (kinds != _SWAP))
        return order[np.where(is_changed, origins, places)], classes
