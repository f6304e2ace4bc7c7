"""Desirability and the weight space, after Chapman, Lu and Anderson-Cook (2018)."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.spaces import Floats

Combine = Literal["additive", "multiplicative"]

_FINEST_STEPS = 200
_MOST_WEIGHTINGS = 20_301
"""The size of the finest grid for three objectives. More objectives get a coarser step."""
_CELLS_AT_ONCE = 2**17
_LOG_OF_ZERO = -1e300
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
    places = itertools.chain.from_iterable(itertools.combinations(range(slots), objectives - 1))
    dividers = np.fromiter(places, float).reshape(math.comb(slots, steps), -1)
    return np.asarray((np.diff(dividers, axis=1, prepend=-1, append=slots) - 1) / steps)


def scores(scaled: Floats, weightings: Floats, combine: Combine) -> Floats:
    """The overall desirability, with a row per weighting and a column per candidate."""
    return weightings @ scaled.T if combine == "additive" else np.exp(weightings @ _logs(scaled).T)


def _logs(scaled: Floats) -> Floats:
    # Finite, so that a weight of 0 leaves an objective out even where its desirability is 0.
    return np.log(scaled, out=np.full_like(scaled, _LOG_OF_ZERO), where=scaled > 0)


def _best(
    scaled: Floats, weightings: Floats, combine: Combine, tie: float = TIE
) -> Iterator[NDArray[np.bool_]]:
    """Which candidates are best, for a few weightings at a time."""
    terms = np.ascontiguousarray((scaled if combine == "additive" else _logs(scaled)).T)
    step = max(1, _CELLS_AT_ONCE // len(scaled))
    for start in range(0, len(weightings), step):
        some = weightings[start : start + step]
        merits = some @ terms
        top = merits.max(axis=1, keepdims=True)
        # Where every product is 0, it cannot choose, and the sum does.
        blind = top[:, 0] < -1e4
        if combine == "multiplicative" and blind.any():
            merits[blind] = some[blind] @ scaled.T
            top = merits.max(axis=1, keepdims=True)
        yield merits >= top - tie


def best_at(scaled: Floats, weights: Floats, combine: Combine, tie: float) -> NDArray[np.bool_]:
    """Which candidates are within `tie` of the highest score at one weighting."""
    return np.asarray(next(_best(scaled, weights[None], combine, tie))[0])


def winners(scaled: Floats, weightings: Floats, combine: Combine) -> NDArray[np.intp]:
    """The best candidate at each weighting. The first one wins a tie."""
    return np.concatenate([best.argmax(axis=1) for best in _best(scaled, weightings, combine)])


def weight_shares(
    scaled: Floats, weightings: Floats | None = None, combine: Combine = "additive"
) -> Floats:
    """The share of the weightings on which each candidate is best. Ties split a weighting."""
    grid = weight_grid(scaled.shape[1]) if weightings is None else weightings
    wins = np.zeros(len(scaled))
    for best in _best(scaled, grid, combine):
        weighting, winner = np.divmod(np.flatnonzero(best), len(scaled))
        wins += np.bincount(winner, 1 / np.bincount(weighting)[weighting], len(scaled))
    return wins / len(grid)


def efficiencies(scaled: Floats, weightings: Floats, best: Floats, combine: Combine) -> Floats:
    """Synthesized efficiency: scores over those of `best`, the winner's row at each weighting."""
    summed = (weightings * (best if combine == "additive" else _logs(best))).sum(axis=1)[:, None]
    top = summed if combine == "additive" else np.exp(summed)
    own = scores(scaled, weightings, combine)
    # A score can be 0 or less where the study's scale is narrower than the front.
    as_good = (own >= top - TIE).astype(float)
    return np.asarray(np.divide(own, top, out=as_good, where=top > 0).clip(0, 1))
