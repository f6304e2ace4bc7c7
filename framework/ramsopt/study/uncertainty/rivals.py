"""Picks the few candidates that could be the choice at other inputs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.task import Task
from ramsopt.decision.front import is_nondominated
from ramsopt.spaces import Floats

_FEWEST_COMPARED = 8
_MOST_COMPARED = 12
_FEWEST_NEIGHBOURS = 4
_MOST_FROM_SHORTLIST = 6


def rivals_of(
    task: Task, winner: int, shortlist: Sequence[int], front: NDArray[np.intp]
) -> list[int]:
    """All of these are positions in the history. The winner is not among its rivals."""
    history = task.history
    # The ends of the front set the scale of each objective.
    front_losses = task.goal.losses(history.values[front])
    ends = front[[*front_losses.argmin(axis=0), *front_losses.argmax(axis=0)]].tolist()

    succeeded = np.flatnonzero(~np.isnan(history.values[:, 0]))
    losses = _deciding_losses(task, history.values[succeeded])
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in losses.T])
    distances = np.linalg.norm(ranks - ranks[np.searchsorted(succeeded, winner)], axis=1)
    nearest_first = np.argsort(distances, kind="stable")
    leading = dict.fromkeys([winner, *shortlist[:_MOST_FROM_SHORTLIST], *ends])
    count = min(max(len(leading) + _FEWEST_NEIGHBOURS, _FEWEST_COMPARED), _MOST_COMPARED)
    # A candidate that is dearer but safer, or cheaper but less safe, takes over when a limit bites.
    trade_offs = nearest_first[is_nondominated(losses)[nearest_first]][: count * 3 // 4]
    neighbours = succeeded[[*trade_offs, *nearest_first[:count]]].tolist()
    return list(dict.fromkeys([*leading, *neighbours]))[1:count]


def _deciding_losses(task: Task, values: Floats) -> Floats:
    """A column for each objective and each limit, in which smaller is better."""
    goal = task.goal.at_stated_inputs()
    signs = {gauge.name: gauge.sign for gauge in goal.objective_gauges}
    columns = [*signs.items()]
    columns += [(limit.metric, 1 if limit.side == "max" else -1) for limit in goal.limits]
    return np.column_stack(
        [sign * values[:, goal.names.index(name)] for name, sign in dict.fromkeys(columns)]
    )
