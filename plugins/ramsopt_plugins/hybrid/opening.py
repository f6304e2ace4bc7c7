"""How long the surrogate leads, before the quicker methods take over."""

import numpy as np

from ramsopt import Task, UnitCube
from ramsopt_plugins.hybrid.plans import choose_plan, reals, script_of
from ramsopt_plugins.scripted import Script
from ramsopt_plugins.surrogate.optimizer import (
    LARGEST_PREFERRED_BUDGET,
    SurrogateSearch,
    is_worthwhile,
)

_SHORTEST = 12
_FADING_BUDGETS = (4000, 8000)
"""Between these the opening shrinks to nothing, as the quicker methods catch up without it."""
_COSTLY_DEFAULT_BUDGET = 1000

# For one objective of real numbers.
_LEAST_PER_NUMBER = 6
_MOST_PER_NUMBER = 50
_LONGEST = 200
_LEVEL = 0.005


def opening_length(task: Task) -> int:
    """The evaluations that the surrogate leads at least. With 0, there is no opening."""
    default_budget = task.evaluator.default_budget if task.evaluator else np.inf
    budget = task.budget.evaluations or default_budget
    if choose_plan(task) is reals:
        count = max(_LEAST_PER_NUMBER * UnitCube(task.space).dimension, _SHORTEST)
    elif task.budget.evaluations or default_budget <= _COSTLY_DEFAULT_BUDGET:
        count = int(np.interp(budget, _FADING_BUDGETS, [LARGEST_PREFERRED_BUDGET, 0]))
    else:
        return 0
    count = min(count, LARGEST_PREFERRED_BUDGET)
    return count if budget >= _SHORTEST and is_worthwhile(task, count) else 0


def opening(task: Task) -> Script:
    # A study that names a surrogate gets an opening, even where it would not by default.
    shortest = longest = opening_length(task) or LARGEST_PREFERRED_BUDGET
    dimension = UnitCube(task.space).dimension
    if choose_plan(task) is reals and not task.goal.limits:
        longest = min(_MOST_PER_NUMBER * dimension, _LONGEST)
    script = script_of(SurrogateSearch(), task)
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
