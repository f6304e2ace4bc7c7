"""Finds the best evaluation so far, for a search with one objective."""

import numpy as np

from ramsopt import Task


def best_position(task: Task) -> int:
    """The least violation, then the least loss, and then the latest."""
    values = task.history.values
    violation = task.goal.violation(values)
    contenders = np.flatnonzero(violation == violation.min())[::-1]
    return int(contenders[task.goal.losses(values[contenders])[:, 0].argmin()])
