"""Adds candidates at several distances from a noisy limit, for the halving to choose among.

A search closes in on the limit as its own few seeds show it. If further seeds move the limit, all
of its leaders miss together. The ladder runs from the leader to the best candidate that is surely
within the limits, with a few rungs on the leader's other side.
"""

import numpy as np

from ramsopt.core.task import Task
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.spaces import Batch, Mixed, UnitCube
from ramsopt.study.confirmation.standing import Standing

_RUNGS = (0.1, 0.25, 0.5, -0.08, 0.04, 0.16, 0.35, 0.7, -0.03, 0.07)
"""Shares of the way from the leader, the most useful first."""
_CANDIDATES_PER_RUNG = 4


def rung_count(task: Task) -> int:
    """How many of the search's candidates to keep for the ladder."""
    has_one_boundary = bool(task.goal.limits) and len(task.goal.objectives) == 1
    if not has_one_boundary or task.space.size <= task.allowance:
        return 0
    if not UnitCube(task.space).dimension:
        return 0
    return min(task.allowance // _CANDIDATES_PER_RUNG, len(_RUNGS), task.remaining)


def ladder(task: Task, count: int) -> Batch:
    """At most `count` new candidates."""
    history = task.history
    errors = np.nan_to_num(history.stderr, posinf=np.inf)
    is_unsure = np.zeros(len(history), bool)
    for limit in task.goal.limits:
        column = task.goal.names.index(limit.metric)
        margins = STANDARD_ERRORS * errors[:, column]
        is_unsure |= limit.excess(history.values[:, column]) + margins > 0
    leader = Standing.of(task).winner()
    safe = Standing.of(task, is_unsure).winner()
    if leader is None or safe is None:
        return history.candidates[:0]
    cube = UnitCube(task.space)
    start, end = cube.points(history.candidates[[leader, safe]])
    rows = cube.rows(start + np.outer(_RUNGS, end - start), like=history.candidates[leader])
    if isinstance(task.space, Mixed):
        rows = task.space.repair(rows, history.candidates[leader])
    return history.unseen(rows[task.space.contains(rows)])[:count]
