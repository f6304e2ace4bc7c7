"""Crowding by shift-based density estimation (SDE), for fronts of many objectives.

With many objectives nearly all candidates are non-dominated, and NSGA-II's crowding distance then
favours those that lie far behind the front. SDE counts only the objectives in which a candidate i
beats another, j:

    lead[i, j] = | max(losses[j] - losses[i], 0) |,

with each objective scaled to its range. So a candidate that is barely better in anything is
crowded, wherever it lies. Losses have shape (count, objectives).
"""

import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import (
    CrowdingDiversity,
    calc_crowding_distance,
)

from ramsopt import Floats

_LARGEST_FRONT = 2000
"""The leads of a larger one would take too much memory, so it gets the crowding distance."""


class ShiftedCrowding(CrowdingDiversity):
    def _do(self, losses: Floats, n_remove: int = 0) -> Floats:
        """Each candidate's least lead, and -1 for the `n_remove` that are dropped one by one."""
        count = len(losses)
        if count > _LARGEST_FRONT:
            return np.asarray(calc_crowding_distance(losses))
        spans = np.ptp(losses, axis=0)
        squared_leads = np.zeros((count, count))
        for loss in (losses / np.where(spans > 0, spans, 1)).T:
            squared_leads += np.maximum(loss - loss[:, None], 0) ** 2
        np.fill_diagonal(squared_leads, np.inf)
        least = squared_leads.min(axis=1)
        is_kept = np.ones(count, bool)
        for _ in range(min(n_remove, count - 1)):
            dropped = np.where(is_kept, least, np.inf).argmin()
            is_kept[dropped] = False
            gains_room = squared_leads[:, dropped] == least
            squared_leads[:, dropped] = np.inf
            least[gains_room] = squared_leads[gains_room].min(axis=1)
        return np.where(is_kept, np.sqrt(least), -1)
