"""Picks the few candidates that could be the choice at other inputs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.task import Task
from ramsopt.decision.front import is_nondominated
from ramsopt.spaces import Batch, Floats, Row
from ramsopt.study.uncertainty.draws import Draws

WIDEST_WITH_NEIGHBOURS = 200
"""A wider space has too many neighbours of one candidate to list."""
_FEWEST_COMPARED = 8
_MOST_COMPARED = 12
_FEWEST_NEAR_ONES = 4
_MOST_FROM_SHORTLIST = 6


def rivals_of(
    task: Task, draws: Draws, winner: int, shortlist: Sequence[int], front: NDArray[np.intp]
) -> Batch:
    """It takes positions in the history. The winner is not among its rivals."""
    history = task.history
    # The ends of the front set the scale of each objective.
    front_losses = task.goal.losses(history.values[front])
    ends = front[[*front_losses.argmin(axis=0), *front_losses.argmax(axis=0)]].tolist()

    # A search that proves its answer may have evaluated nothing else near it.
    neighbours = _unseen_neighbours(task, history.candidates[winner], most=draws.count // 2)
    own_values = history.values[:, : len(task.request.metrics)]
    values = np.vstack([own_values, draws.at_stated_inputs(neighbours)])
    succeeded = np.flatnonzero(~np.isnan(values[:, 0]))
    losses = _deciding_losses(task, values[succeeded])
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in losses.T])
    distances = np.linalg.norm(ranks - ranks[np.searchsorted(succeeded, winner)], axis=1)
    nearest_first = np.argsort(distances, kind="stable")

    leading = dict.fromkeys([winner, *shortlist[:_MOST_FROM_SHORTLIST], *ends])
    count = min(max(len(leading) + _FEWEST_NEAR_ONES, _FEWEST_COMPARED), _MOST_COMPARED)
    # A candidate that is dearer but safer, or cheaper but less safe, takes over when a limit bites.
    trade_offs = nearest_first[_is_trade_off(losses)[nearest_first]][: count * 3 // 4]
    near_ones = succeeded[[*trade_offs, *nearest_first[:count]]].tolist()
    places = list(dict.fromkeys([*leading, *near_ones]))[1:count]
    return np.concatenate([history.candidates, neighbours])[places]


def _unseen_neighbours(task: Task, row: Row, most: int) -> Batch:
    if task.space.width > WIDEST_WITH_NEIGHBOURS or len(task.history) == task.space.size:
        return task.history.candidates[:0]
    neighbours = np.unique(task.space.neighbours(row), axis=0)
    unseen = neighbours[task.history.find(neighbours) < 0]
    evenly_spread = np.linspace(0, len(unseen) - 1, min(most, len(unseen))).astype(int)
    return np.asarray(unseen[evenly_spread], task.space.dtype)


def _is_trade_off(losses: Floats) -> NDArray[np.bool_]:
    """Of candidates with the same figures, only the first is one."""
    is_first = np.zeros(len(losses), bool)
    is_first[np.unique(losses, axis=0, return_index=True)[1]] = True
    return is_first & is_nondominated(losses)


def _deciding_losses(task: Task, values: Floats) -> Floats:
    """A column for each objective and each limit, in which smaller is better."""
    goal = task.goal.at_stated_inputs()
    signs = {gauge.name: gauge.sign for gauge in goal.objective_gauges}
    columns = [*signs.items()]
    columns += [(limit.metric, 1 if limit.side == "max" else -1) for limit in goal.limits]
    return np.column_stack(
        [sign * values[:, goal.names.index(name)] for name, sign in dict.fromkeys(columns)]
    )
