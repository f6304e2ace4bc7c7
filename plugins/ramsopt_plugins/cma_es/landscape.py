"""A task's numbers as points of the unit cube, with a loss and the excess over each limit."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from ramsopt import Batch, Floats, Mixed, Row, Space, Task, UnitCube


@dataclass(frozen=True)
class Sample:
    """Evaluated points. One that failed, or gave an infinite value, has an infinite loss."""

    points: Floats
    """(count, dimension). Each is as near to the wanted point as the space allows."""
    losses: Floats
    """(count,)"""
    excess: Floats
    """(count, limits). It is positive where a limit is missed."""


class Landscape:
    """The numbers around the row `anchor`, which supplies any choices and order.

    `score` turns losses of shape (count, objectives) into one loss. By default it is the first.
    """

    def __init__(
        self, task: Task, anchor: Row, score: Callable[[Floats], Floats] | None = None
    ) -> None:
        self.task = task
        self.cube = UnitCube(task.space)
        self.anchor = anchor.copy()
        self.start = self.cube.points(anchor[None])[0]
        self._score = score

    def evaluate(self, points: Floats) -> Generator[Batch, None, Sample]:
        task = self.task
        rows = self.cube.rows(points, like=self.anchor)
        if isinstance(task.space, Mixed):
            rows = task.space.repair(rows, np.tile(self.anchor, (len(rows), 1)))
        yield rows
        values = task.history.values[task.history.find(rows)]
        losses = task.goal.losses(values)
        loss = self._score(losses) if self._score else losses[:, 0]
        excess = np.empty((len(rows), len(task.goal.limits)))
        for column, limit in enumerate(task.goal.limits):
            beyond = values[:, task.goal.names.index(limit.metric)] - limit.loosest
            excess[:, column] = beyond if limit.side == "max" else -beyond
        is_finite = np.isfinite(loss) & np.isfinite(excess).all(axis=1)
        reached = np.where(self.cube.is_present(rows), self.cube.points(rows), points.clip(0, 1))
        return Sample(reached, np.where(is_finite, loss, np.inf), excess)


def free_steps(space: Space) -> Floats:
    """`UnitCube.steps`, without the cost of a cube for a long list of options."""
    return UnitCube(space).steps if space.dtype.kind == "f" else np.empty(0)


def is_noisy(task: Task) -> bool:
    return task.evaluator is not None and not task.evaluator.noise_free
