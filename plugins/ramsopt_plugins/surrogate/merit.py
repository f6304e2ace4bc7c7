"""How promising a forecast is, given what has been found."""

import moocore
import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from ramsopt import Feedback, Floats
from ramsopt_plugins.surrogate.models import Forecast

_DIRECTIONS = 256
_MARGIN = 0.2
_LEAST_CHANCE = 0.02
_DREAD_OF_FAILURE = 8
"""A failure teaches the other models nothing, so their hopes for its region never fade."""
_NO_GAIN = 1000.0
"""Beyond the logarithm of any gain."""


def standing(seen: Feedback) -> tuple[NDArray[np.intp], int]:
    """Positions from best to worst, the later of equals first, and how many share the lead."""
    ranks = np.column_stack([np.unique(loss, return_inverse=True)[1] for loss in seen.losses.T])
    layers = ranks[:, 0].copy()
    if ranks.shape[1] > 1 and (feasible := seen.violation == 0).any():
        layers[feasible] = moocore.pareto_rank(ranks[feasible].astype(float))
    order = np.lexsort([-np.arange(len(layers)), layers, seen.violation])
    leading = (layers == layers[order[0]]) & (seen.violation == seen.violation[order[0]])
    return order, int(leading.sum())


class Merit:
    """The log of the optimistic gain in hypervolume times the chance of meeting the limits.

    The hypervolume is averaged over random rays from a point behind the front, which costs the same
    for any number of objectives. With one objective, this is the lower confidence bound.
    """

    def __init__(self, losses: Floats, rng: np.random.Generator) -> None:
        """`losses` are those of the feasible candidates, in the units of the forecasts."""
        self._count = count = losses.shape[1]
        losses = losses[np.isfinite(losses).all(axis=1)]
        self._any_feasible = bool(len(losses))
        if not self._any_feasible:
            return
        front = losses[moocore.is_nondominated(losses)] if count > 1 else losses.min(keepdims=True)
        span = np.ptp(front, axis=0)
        span = np.where(span > 0, span, 1)
        # Well behind the front, so that the ends of the front count too.
        worst = np.minimum(losses.max(axis=0), front.max(axis=0) + 2 * span)
        self._behind = np.maximum(front.max(axis=0) + _MARGIN * span, worst)
        rays = abs(rng.normal(size=(_DIRECTIONS if count > 1 else 1, count))) + 1e-9
        self._rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        self._rays *= self._behind - front.min(axis=0)
        self._reached = self._reach(front).max(axis=0)

    def _reach(self, losses: Floats) -> Floats:
        """How far along each ray the region that each row dominates extends."""
        ahead = self._behind - losses
        reach: Floats = ahead[:, :1] / self._rays[:, 0]
        for column in range(1, self._count):
            np.minimum(reach, ahead[:, column, None] / self._rays[:, column], out=reach)
        return reach

    def _hoped(self, forecast: Forecast, optimism: float) -> Floats:
        return (forecast.mean - optimism * forecast.stdev)[:, : self._count]

    def __call__(self, forecast: Forecast, optimism: float) -> Floats:
        excess, doubt = forecast.mean[:, self._count :], forecast.stdev[:, self._count :]
        chances = log_ndtr(-np.clip(excess / np.maximum(doubt, 1e-9), -1e9, 1e9))
        allowed = chances[:, :-1].sum(axis=1)
        chance = allowed + _DREAD_OF_FAILURE * chances[:, -1]
        if not self._any_feasible:
            return np.asarray(chance)
        reach = self._reach(self._hoped(forecast, optimism))
        lead = (reach - self._reached).max(axis=1)
        # Those that promise nothing come after the rest, the nearest misses first.
        merit = -_NO_GAIN + np.minimum(lead, 1) + chance
        safe = excess[:, -1] + doubt[:, -1] / 2 < 0
        gaining = (lead > 0) & (allowed > np.log(_LEAST_CHANCE)) & safe
        volumes = np.clip(reach[gaining], self._reached, 1e3) ** self._count
        gain = (volumes - self._reached**self._count).mean(axis=1)
        merit[gaining] = np.log(np.maximum(gain, 1e-300)) + chance[gaining]
        return np.asarray(merit)

    def expect(self, forecast: Forecast, optimism: float) -> None:
        """Count a chosen candidate as found, so that the next one goes elsewhere on the front."""
        if self._any_feasible and self._count > 1:
            reach = self._reach(self._hoped(forecast, optimism))[0]
            self._reached = np.clip(reach, self._reached, 1e3)
