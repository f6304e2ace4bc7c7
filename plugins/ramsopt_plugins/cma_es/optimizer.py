"""CMA-ES with restarts, each with twice the population of the last (IPOP)."""

import itertools
import math
from typing import TYPE_CHECKING

from pydantic import Field

import ramsopt
from ramsopt import Task
from ramsopt_plugins.cma_es.landscape import Landscape, free_steps, is_noisy
from ramsopt_plugins.scripted import Script, ScriptedOptimizer
from ramsopt_plugins.standing import best_position

_STEP = 0.2
"""The first standard deviation, as a share of each range."""
_MOST_DOUBLINGS = 8
_LARGER_UNDER_NOISE = 4


class CMAES(ScriptedOptimizer):
    """pycma's evolution strategy, which learns the scale of each number and how they interact.

    The first run starts from the best candidate so far. Later ones start at random, with larger
    populations. Limits are followed by an augmented Lagrangian.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.cma_es import CMAES
    >>> span = {"low": -5, "high": 5}
    >>> study = Study(
    ...     {"name": "custom", "variables": {"x": span, "y": span}, "minimize": ["misfit"]},
    ...     evaluator={"name": "function", "function": lambda p: abs(p["x"] - 2) + abs(p["y"])},
    ...     optimizer=CMAES(),
    ...     budget={"evaluations": 600},
    ... )
    >>> round(study.run().best.candidate["x"], 3)
    2.0
    """

    name = "cma-es"
    fits = "numbers, with one objective"

    class Options(ramsopt.Options):
        population: int | None = Field(
            None,
            ge=4,
            le=10_000,
            description="Of the first run; by default 4 + 3 ln(numbers), or four times that under "
            "noise. Raise it for workers.",
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, population: int | None = ...) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if len(task.goal.objectives) > 1:
            return "it needs a single objective"
        return None if has_only_numbers(task) else "it needs numbers, with no choice or order"

    def _script(self) -> Script:
        yield self.task.sample_unseen(self.options.population or usual_population(self.task))
        for count in itertools.count():
            yield from restart(self.task, count, self.options.population)


def has_only_numbers(task: Task) -> bool:
    """Whether there are free numbers, and nothing else to choose."""
    space = task.space
    if not len(free_steps(space)) or getattr(space, "order", None):
        return False
    variables = getattr(space, "variables", {}).values()
    return all(hasattr(variable, "low") or len(variable) == 1 for variable in variables)


def usual_population(task: Task) -> int:
    population = 4 + int(3 * math.log(max(len(free_steps(task.space)), 2)))
    return population * _LARGER_UNDER_NOISE if is_noisy(task) else population


def restart(task: Task, count: int, population: int | None = None) -> Script:
    """The run that follows `count` others."""
    # pycma takes long to import.
    from ramsopt_plugins.cma_es.evolution import evolve

    if count:
        yield task.sample_unseen(1)
    start = task.history.candidates[-1 if count else best_position(task)]
    population = (population or usual_population(task)) * 2 ** min(count, _MOST_DOUBLINGS)
    yield from evolve(Landscape(task, start), population, _STEP)
