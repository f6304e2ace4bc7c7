"""How long the surrogate leads, before the quicker methods take over."""

import math

import numpy as np

from ramsopt import Evaluator, Task
from ramsopt_plugins.hybrid.plans import choose_plan, follows_a_band, is_exact, reals, script_of
from ramsopt_plugins.scripted import Script
from ramsopt_plugins.surrogate.optimizer import (
    LARGEST_PREFERRED_BUDGET,
    SurrogateSearch,
    is_worthwhile,
)

_SHORTEST = 12
_LENGTH_PER_COLUMN = 30
_COSTLY_DEFAULT_BUDGET = 1000
"""A model that is left to a larger default budget is too quick to wait for the surrogate."""
_WIDEST_WITH_MANY_OBJECTIVES = 8
"""With more real numbers and over two objectives, the model does worse than a genetic search."""

# For one objective of real numbers.
_LEAST_PER_NUMBER = 6
_MOST_PER_NUMBER = 50
_LONGEST = 200
_LEVEL = 0.005


def has_real_front(task: Task) -> bool:
    return len(task.goal.objectives) > 1 and task.space.size == math.inf


def opening_length(task: Task) -> int:
    """The evaluations that the surrogate leads at least. With 0, there is no opening."""
    width = task.space.width
    default_budget = (task.evaluator or Evaluator).default_budget
    budget = task.budget.evaluations or default_budget
    has_many_objectives = has_real_front(task) and len(task.goal.objectives) > 2
    if budget < _SHORTEST or (has_many_objectives and width > _WIDEST_WITH_MANY_OBJECTIVES):
        return 0
    if choose_plan(task) is reals or follows_a_band(task):
        count = max(_LEAST_PER_NUMBER * width, _SHORTEST)
    elif task.budget.evaluations or default_budget <= _COSTLY_DEFAULT_BUDGET:
        count = _LENGTH_PER_COLUMN * width if is_exact(task) else LARGEST_PREFERRED_BUDGET
    else:
        return 0
    count = min(count, LARGEST_PREFERRED_BUDGET)
    return count if is_worthwhile(task, min(count, budget)) else 0


def opening(task: Task, search: SurrogateSearch) -> Script:
    # A study that names a surrogate gets an opening, even where it would not by default.
    shortest = longest = opening_length(task) or LARGEST_PREFERRED_BUDGET
    dimension = task.space.width
    if choose_plan(task) is reals and not task.goal.limits:
        longest = min(_MOST_PER_NUMBER * dimension, _LONGEST)
    script = script_of(search, task)
    while (evaluated := len(task.history)) < max(shortest, longest):
        if evaluated >= shortest and _has_found_a_floor(task, dimension):
            return
        batch = next(script, None)
        if batch is None:
            return
        yield batch


def _has_found_a_floor(task: Task, dimension: int) -> bool:
    """Whether the best few losses are level, beside the drop from the first ones."""
    losses = task.feedback().losses[:, 0]
    losses = losses[np.isfinite(losses)]
    if len(losses) < _SHORTEST:
        return False
    best = np.sort(losses)[: dimension + 2]
    return bool(np.ptp(best) <= _LEVEL * (np.median(losses[:_SHORTEST]) - best[0]))
