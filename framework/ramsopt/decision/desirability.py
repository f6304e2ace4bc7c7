"""Additive desirability, after Chapman, Lu and Anderson-Cook (2018)."""

import itertools
import math

import numpy as np

from ramsopt.spaces import Floats

_FINEST_STEPS = 200
_MOST_WEIGHTINGS = 20_301
"""The size of the finest grid for three objectives. More objectives get a coarser step."""
_CELLS_AT_ONCE = 2**20
TIE = 1e-12


def desirabilities(losses: Floats) -> Floats:
    """Scale each objective over the front: worst 0, best 1, and 1 where it is constant."""
    scaled = np.ones_like(losses)
    for column, loss in enumerate(losses.T):
        finite = np.isfinite(loss)
        if np.isneginf(loss).any():
            # Beside an infinitely good value, all others are equally poor.
            scaled[:, column] = np.isneginf(loss)
        elif finite.any():
            best, worst = loss[finite].min() / 2, loss[finite].max() / 2
            spread = (worst - loss[finite] / 2) / (worst - best) if best < worst else 1
            scaled[:, column] = 0
            scaled[finite, column] = spread
    return scaled


def weight_grid(objectives: int) -> Floats:
    """Evenly spaced weightings that each sum to 1."""
    steps = _FINEST_STEPS
    while steps > 1 and math.comb(steps + objectives - 1, steps) > _MOST_WEIGHTINGS:
        steps -= 1
    slots = steps + objectives - 1
    dividers = np.array(list(itertools.combinations(range(slots), objectives - 1)), float)
    return np.asarray((np.diff(dividers, axis=1, prepend=-1, append=slots) - 1) / steps)


def weight_shares(scaled: Floats) -> Floats:
    """The share of the weight grid on which each candidate is best. Ties split a weighting."""
    grid = weight_grid(scaled.shape[1])
    wins = np.zeros(len(scaled))
    step = max(1, _CELLS_AT_ONCE // len(scaled))
    for start in range(0, len(grid), step):
        scores = grid[start : start + step] @ scaled.T
        weighting, winner = np.nonzero(scores >= scores.max(axis=1, keepdims=True) - TIE)
        wins += np.bincount(winner, 1 / np.bincount(weighting)[weighting], len(scaled))
    return wins / len(grid)
