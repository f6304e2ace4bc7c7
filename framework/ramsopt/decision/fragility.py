"""What a choice hangs on: an end of the front that sets the scale, or the exact weights."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.choice import Contest

NUDGE = 0.1
"""A choice is fragile if one weight or price that is this much larger or smaller changes it."""
_WIDE_GAP = 0.25
"""Candidates beyond a gap of this share of an objective's range form an outlying group."""
_NEIGHBOURLY = 0.05
"""Candidates within this share of each objective's range are much the same choice."""


@dataclass(frozen=True)
class Hinge:
    """Rows that set the worst end of an objective's scale, and who would win without them."""

    objective: str
    rows: list[int]
    winner: int


@dataclass(frozen=True)
class Tipping:
    """Who would win if an objective counted a little more, or a little less."""

    objective: str
    counts_more: bool
    winner: int


def hinges(contest: Contest, recommended: int) -> list[Hinge]:
    """The ends of the front whose absence would change the choice.

    An end is the worst row on an objective, or else the whole group beyond the widest gap, since
    one absurd alternative puts many combinations on the front.
    """
    scaling, preferences = contest.scaling, contest.preferences
    found: dict[tuple[int, ...], Hinge] = {}
    for column, name in enumerate(preferences.objectives):
        is_fixed = preferences.prices or name in preferences.scale
        if is_fixed or scaling.best[column] == scaling.worst[column] or not scaling.weights[column]:
            continue
        for end in _ends(contest, column):
            if recommended in end or len(scaling.contenders) - len(end) < 2:
                continue
            winner = contest.winner_without(end)
            if _differ(contest, recommended, winner, np.setdiff1d(scaling.contenders, end)):
                found.setdefault(tuple(sorted(end)), Hinge(name, end.tolist(), winner))
                break
    return list(found.values())


def _ends(contest: Contest, column: int) -> list[NDArray[np.intp]]:
    """The rows with the worst value, and then those beyond each of the two widest gaps."""
    contenders = contest.scaling.contenders
    worst_first = contenders[np.argsort(contest.scaling.scaled[contenders, column], kind="stable")]
    gaps = np.diff(contest.scaling.scaled[worst_first, column])
    widest = np.argsort(-gaps, kind="stable")[:2]
    cuts = [*np.flatnonzero(gaps)[:1], *widest[gaps[widest] >= _WIDE_GAP]]
    return [worst_first[: cut + 1] for cut in sorted(set(cuts))]


def tipping(contest: Contest, recommended: int) -> Tipping | None:
    """A small change to one weight or price that would change the choice, if there is one."""
    scaling = contest.scaling
    for column, name in enumerate(contest.preferences.objectives):
        for factor in (1 + NUDGE, 1 - NUDGE):
            weights = scaling.weights.copy()
            weights[column] *= factor
            winner = contest.winner(weights / weights.sum())
            if _differ(contest, recommended, winner, scaling.contenders):
                return Tipping(name, factor > 1, winner)
    return None


def winner_without_tolerance(contest: Contest, recommended: int) -> int | None:
    """Who would win if every difference counted, where that is another candidate."""
    if not contest.preferences.tolerance:
        return None
    preferences = copy.copy(contest.preferences)
    preferences.tolerance = {}
    strict = replace(contest, preferences=preferences)
    winner = strict.winner()
    return winner if _differ(strict, recommended, winner, strict.scaling.contenders) else None


def _differ(contest: Contest, first: int, second: int, among: NDArray[np.intp]) -> bool:
    """Whether two rows are more than neighbours. On a short front, any two are."""
    if len(among) <= 1 / _NEIGHBOURLY:
        return first != second
    scaled = contest.scaling.scaled
    ranges = np.ptp(scaled[among], axis=0)
    return bool((np.abs(scaled[first] - scaled[second]) > _NEIGHBOURLY * ranges).any())
