"""Spends calls on the candidates that may be the best, by successive halving.

Each round drops the worse half of the contenders, and shares an equal part of the calls among the
rest (Karnin, Koren and Somekh, 2013). Contenders always have the same seeds. They are ranked by the
*luck* that each would need, in standard errors, to meet its limits and to be beaten by no candidate
that surely meets them. With one objective and no limit, that is the order of their means.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt._base.formatting import counted
from ramsopt.core.task import Task
from ramsopt.decision.front import is_nondominated
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.spaces import Floats
from ramsopt.study.confirmation.samples import Purpose, call_seeds
from ramsopt.study.confirmation.standing import revised
from ramsopt.study.replications.calls import Calls

Positions = NDArray[np.intp]
_FEWEST_FINALISTS = 2


@dataclass(frozen=True)
class Finalists:
    task: Task
    """Its history has each candidate's mean over all of its calls."""
    barred: NDArray[np.bool_] | None
    """The candidates that were dropped. Their few calls may flatter them, so they cannot win."""
    spent: int
    notes: list[str]


def halve(task: Task, calls: Calls, budget: int) -> Finalists:
    """Spend at most `budget` further calls."""
    deadline = task.deadline + calls.plan.halving_seconds
    contenders = np.flatnonzero(~np.isnan(task.history.values[:, 0]))
    if len(contenders) < _FEWEST_FINALISTS:
        return Finalists(task, None, 0, [])
    count = calls.plan.per_candidate
    counts = np.where(np.arange(len(task.history)) < task.known, 0, count)
    spent = 0
    failures: list[str] = []
    for rounds_left in range(max(math.ceil(math.log2(len(contenders))) - 1, 1), 0, -1):
        contenders = _better_half(task, contenders)
        available = (budget - spent) // rounds_left + counts[contenders].sum()
        seeds = call_seeds(task, Purpose.SEARCH, available // len(contenders))
        if len(seeds) <= count:
            continue
        batch = task.history.candidates[contenders]
        now = time.monotonic()
        reached = calls.extend(batch, seeds, now + (deadline - now) / rounds_left)
        if reached <= count:
            continue
        count = reached
        spent += int((count - counts[contenders]).sum())
        counts[contenders] = count
        means = calls.means(batch, seeds[:count])
        failures += means.errors.values()
        succeeded = np.flatnonzero(~np.isnan(means.values[:, 0]))
        contenders = contenders[succeeded]
        task = revised(task, contenders, means.at(succeeded))
        if len(contenders) < _FEWEST_FINALISTS:
            break
    notes = []
    if spent:
        notes.append(
            f"The choice is among {counted(len(contenders), 'finalist')} with {count:,} calls "
            "each. The others were dropped after fewer calls, so their figures are rougher."
        )
    if failures:
        notes.append(f"{counted(len(failures), 'leader')} failed in a later call. {failures[0]}")
    return Finalists(task, ~np.isin(np.arange(len(task.history)), contenders), spent, notes)


def _better_half(task: Task, contenders: Positions) -> Positions:
    luck = _luck_needed(task, contenders)
    is_kept = np.isneginf(luck)
    if len(task.goal.objectives) > 1:
        # Much of a front may be worth keeping, so only the surely beaten go.
        is_kept |= luck < STANDARD_ERRORS
    half = max(math.ceil(len(contenders) / 2), _FEWEST_FINALISTS)
    is_kept[np.argsort(luck, kind="stable")[:half]] = True
    return contenders[is_kept]


def _luck_needed(task: Task, contenders: Positions) -> Floats:
    """It is minus infinity on the front, and on the front of those that surely meet the limits."""
    goal = task.goal
    values = task.history.values[contenders]
    # One candidate's few calls say little of its noise, so all share their mean standard error.
    errors = np.nan_to_num(task.history.stderr[contenders], posinf=0).mean(axis=0)
    errors = np.maximum(errors, np.finfo(float).tiny)
    losses = goal.losses(values)
    loss_errors = math.sqrt(2) * errors[[goal.names.index(name) for name in goal.objectives]]

    def front_of(is_member: NDArray[np.bool_]) -> Positions:
        members = np.flatnonzero(is_member)
        return members[is_nondominated(losses[members])] if len(members) else members

    luck = np.full(len(values), np.finfo(float).min)
    with np.errstate(all="ignore"):
        for limit in goal.limits:
            column = goal.names.index(limit.metric)
            luck = np.fmax(luck, limit.excess(values[:, column]) / errors[column])
        sure_front = front_of(luck < -STANDARD_ERRORS)
        for rival in losses[sure_front]:
            # Where two are equal, as in a price with no noise, the other objectives decide.
            gaps = np.where(losses == rival, np.inf, (losses - rival) / loss_errors)
            luck = np.fmax(luck, gaps.min(axis=1))
    luck[sure_front] = -np.inf
    luck[front_of(goal.violation(values) == 0)] = -np.inf
    return luck
