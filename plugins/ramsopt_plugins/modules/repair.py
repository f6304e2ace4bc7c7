"""Greedy changes of one child at a time, which bring a design within the limits and improve it."""

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.lagrangian import SECONDS_PER_TERM
from ramsopt_plugins.modules.linear_bounds import tangents
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tables import Menu

_MOST_OPTIONS = 6000
_SMALLEST_UNIT = 1e-100
_MOST_MOVES = 400
_FEWEST_MOVES = 20
_SECONDS_PER_MOVE = 1.5e-4


def repaired(
    criteria: Criteria, menu: Menu, picks: Indices, weights: Floats, prices: Floats, effort: Effort
) -> Indices:
    """A design near `picks` with a low score at `weights`. It may still miss the limits.

    The `prices` of the limits tell which options are worth trying.
    """
    terms = tangents(criteria, menu, picks).terms
    costs = terms @ (weights + prices)
    costs -= menu.least(costs)[menu.owners]
    count = min(_MOST_OPTIONS + len(picks), len(menu))
    core = np.union1d(np.argsort(costs, kind="stable")[:count], picks)
    core_picks = np.searchsorted(core, picks)
    return core[_greedy(criteria, menu.take(core), core_picks, weights, prices, effort)]


def _greedy(
    criteria: Criteria, menu: Menu, picks: Indices, weights: Floats, prices: Floats, effort: Effort
) -> Indices:
    limits = np.flatnonzero(np.isfinite(criteria.caps))
    caps = criteria.caps[limits]
    linear = tangents(criteria, menu, picks)
    steps = abs(linear.terms[:, limits])
    units = np.array([np.median(step[step > 0]) if step.any() else 1 for step in steps.T])
    units = np.maximum(units, _SMALLEST_UNIT)

    def violation(scores: Floats) -> Floats:
        excess: Floats = np.maximum(scores[..., limits] - caps, 0) @ (1 / units)
        return excess

    is_open = np.ones(len(menu), bool)
    for move_number in range(_MOST_MOVES):
        effort.spend(_SECONDS_PER_MOVE + (menu.values.size + 4 * steps.size) * SECONDS_PER_TERM)
        if move_number > _FEWEST_MOVES and not effort.left:
            break
        now = violation(linear.offsets)
        after = violation(linear.offsets + linear.terms)
        changes = linear.terms @ weights
        if now > 0:
            relief = now - after
            is_useful = is_open & (relief > 1e-9 * now)
            # What is gained beyond the limits counts for half, as later moves may make use of it.
            costs = changes + linear.terms @ prices / 2
            merits = -costs / np.where(is_useful, relief, 1)
        else:
            is_useful = is_open & (after == 0) & (changes < 0)
            merits = -changes
        if not is_useful.any():
            break
        option = np.flatnonzero(is_useful)[merits[is_useful].argmax()]
        moved = picks.copy()
        moved[menu.owners[option]] = option
        trial = tangents(criteria, menu, moved)
        # The tangents only predict a product's score.
        standing = (now, weights @ linear.offsets)
        if (violation(trial.offsets), weights @ trial.offsets) < standing:
            picks = moved
            linear = trial
        else:
            is_open[option] = False
    return picks
