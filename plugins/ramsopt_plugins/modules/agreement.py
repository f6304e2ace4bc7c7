"""Where the evaluator has the last word: on a design's figures, and whether it meets a limit."""

import numpy as np

from ramsopt import Batch, Goal, Limit, Task
from ramsopt_plugins.modules.capability import Decomposition
from ramsopt_plugins.modules.figures import Figures
from ramsopt_plugins.modules.logarithms import NEGLIGIBLE

_LENIENCE = 10
"""The two sets of figures may differ by this many times their stated accuracy."""
_ROWS_AT_ONCE = 2000


def goal_metrics(goal: Goal) -> list[str]:
    limited = [limit.metric for limit in goal.limits]
    return list(dict.fromkeys([*goal.objectives, *limited]))


def disagreement(decomposition: Decomposition, task: Task) -> str | None:
    """A metric in which some evaluated design differs from the modules' figures."""
    goal = task.goal
    history = task.history
    accuracy = _LENIENCE * (decomposition.accuracy + goal.accuracy)
    for start in range(0, len(history), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        figures = Figures(decomposition, history.candidates[rows])
        for name in goal_metrics(goal):
            expected, rounding = figures.metric(name)
            differences = abs(history.values[rows, goal.names.index(name)] - expected)
            tolerances = accuracy * goal.gauges[name].sizes(expected) + rounding
            if (figures.is_listed & (differences > tolerances)).any():
                return name
    return None


def widest_edges(decomposition: Decomposition, goal: Goal) -> dict[Limit, float]:
    """For each limit, the farthest figure of the modules at which the evaluator may find it met."""
    edges = {}
    for limit in goal.limits:
        size = goal.gauges[limit.metric].fine_sizes(limit.limit)
        error = float(decomposition.accuracy * size) + NEGLIGIBLE
        edges[limit] = limit.loosest + _sign(limit) * error
    return edges


def edges_without(decomposition: Decomposition, task: Task, rows: Batch) -> dict[Limit, float]:
    """Edges that just shut out those of the rows that the evaluator has found beyond a limit."""
    history = task.history
    positions = history.find(rows)
    positions = positions[positions >= 0]
    edges = {}
    for limit in task.goal.limits:
        values = history.values[positions, task.goal.names.index(limit.metric)]
        missing = history.candidates[positions[limit.excess(values) > 0]]
        if len(missing):
            expected, _ = Figures(decomposition, missing).metric(limit.metric)
            nearest = float((_sign(limit) * expected).min())
            edges[limit] = _sign(limit) * (nearest - 16 * float(np.spacing(abs(nearest))))
    return edges


def _sign(limit: Limit) -> int:
    return 1 if limit.side == "max" else -1
