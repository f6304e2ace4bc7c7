"""Where the descents on real numbers start, and what they minimize. SciPy is imported on use."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, Task, UnitCube
from ramsopt_plugins.cma_es.landscape import Landscape
from ramsopt_plugins.hybrid.coordinates import is_additive, search_coordinates
from ramsopt_plugins.scripted import Script
from ramsopt_plugins.standing import best_position

_SHORTEST = 5
_SHORT = 10
_LONG = 30
_MORE_PER_NUMBER = 15
"""These four count iterations."""
_SHARPNESS = 30
"""Of the smooth maximum that stands in for Chebyshev's."""


def descent(
    task: Task,
    position: int,
    iterations: int | None = None,
    score: Callable[[Floats], Floats] | None = None,
) -> Script:
    """From this position of the history."""
    from ramsopt_plugins.hybrid.sqp import SQP

    landscape = Landscape(task, task.history.candidates[position], score)
    iterations = iterations or _LONG + _MORE_PER_NUMBER * landscape.cube.dimension
    yield from SQP(landscape).descend(iterations)


def random_descents(task: Task) -> Script:
    while True:
        yield task.sample_unseen(1)
        yield from descent(task, len(task.history) - 1, _SHORT)


def descents_from_neighbours(task: Task) -> Script:
    """Another option misses a narrow band, until the numbers have been set to suit it."""
    space = task.space
    is_real = np.zeros(space.width, bool)
    cube = UnitCube(space)
    is_real[cube.columns[cube.steps == 0]] = True
    while True:
        best = task.history.candidates[[best_position(task)]]
        neighbours = space.neighbours(best[0])
        neighbours = task.history.unseen(neighbours[(neighbours != best)[:, ~is_real].any(axis=1)])
        if not len(neighbours):
            return
        chosen = task.rng.choice(neighbours, 1)
        yield chosen
        yield from descent(task, task.history.find(chosen)[0], _SHORTEST)


def coordinate_search(task: Task) -> Script:
    landscape = Landscape(task, task.history.candidates[best_position(task)])
    if (yield from is_additive(landscape)):
        yield from search_coordinates(landscape)


def weighted_descents(task: Task) -> Script:
    """To each end of the front, and then to random places between the ends."""
    objectives = len(task.goal.objectives)
    for column in range(objectives):
        yield from _descent_from_front(task, partial(np.take, indices=column, axis=1), _LONG)
    evaluated = 0
    while evaluated < len(task.history) and len(front := _front(task)):
        evaluated = len(task.history)
        losses = task.feedback(front).losses
        spans = np.ptp(losses, axis=0)
        aim = losses.min(axis=0) + spans * task.rng.dirichlet(np.ones(objectives))
        score = partial(_lag, aim=aim, spans=np.where(spans > 0, spans, 1))
        yield from _descent_from_front(task, score, _SHORT)


def _descent_from_front(task: Task, score: Callable[[Floats], Floats], iterations: int) -> Script:
    front = _front(task)
    if len(front):
        start = front[score(task.feedback(front).losses).argmin()]
        yield from descent(task, start, iterations, score)


def _front(task: Task) -> NDArray[np.intp]:
    """The positions of the least infeasible candidates that no other of them dominates."""
    import moocore

    feedback = task.feedback()
    is_nearest = feedback.violation == feedback.violation.min()
    nearest = np.flatnonzero(is_nearest & np.isfinite(feedback.losses).all(axis=1))
    if len(nearest) < 2:
        return nearest
    return np.asarray(nearest[moocore.is_nondominated(feedback.losses[nearest])])


def _lag(losses: Floats, aim: Floats, spans: Floats) -> Floats:
    """How far each row is behind the aim, in its worst objective."""
    return np.asarray(np.logaddexp.reduce(_SHARPNESS * (losses - aim) / spans, axis=1))
