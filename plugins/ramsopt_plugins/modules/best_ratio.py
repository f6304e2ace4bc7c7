"""The best ratio n / d under the limits, by Dinkelbach's method, where no design has d = 0.

A design beats the level r if sign * (n - r d) < 0. So `best_design` minimizes that sum, the level
moves to the ratio of its answer, and the two repeat until no design beats the level.

Dinkelbach (1967), On nonlinear fractional programming, Management Science 13(7).
"""

from dataclasses import replace

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.best_design import Best, best_design
from ramsopt_plugins.modules.criteria import Criteria, Objective
from ramsopt_plugins.modules.dominance import Dominance
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.tables import Menu

_MOST_LEVELS = 20
_TIE = 1e-13


def denominators(criteria: Criteria, objective: Objective, menu: Menu) -> Floats:
    low, high = objective.ratio_range
    at_low, at_high = menu.values[:, criteria.first_columns[objective.criteria]].T
    differences: Floats = objective.sign * (at_low - at_high)
    return differences / (high - low)


def best_ratio(
    criteria: Criteria, dominance: Dominance, menu: Menu, objective: Objective, effort: Effort
) -> Best:
    """Its `score` and `bound` are losses: the ratio, with the objective's sign."""
    low, high = objective.ratio_range
    columns = criteria.first_columns[objective.criteria]
    place = criteria.objectives.index(objective)
    least_denominator = menu.least(denominators(criteria, objective, menu)).sum()
    level = (low + high) / 2
    best = Best(menu.starts)
    for _ in range(_MOST_LEVELS):
        share = (level - low) / (high - low)
        values = menu.values.copy()
        values[:, columns] = (values[:, columns] @ [1 - share, share])[:, None]
        at_level = replace(menu, values=values)
        step = best_design(criteria, dominance, at_level, objective.criteria[0], effort.share(0.4))
        if step.score == np.inf:
            if best.score == np.inf:
                # No design within the limits is known, and perhaps it is proved that there is none.
                return Best(step.picks, bound=np.inf if step.is_proved else -np.inf)
            break
        bound = objective.sign * level + min(step.bound, 0) / least_denominator
        best.bound = max(best.bound, bound)
        scores = criteria.scores(menu.designs(step.picks[None]).values)
        loss = float(criteria.losses(scores)[0, place])
        if loss >= best.score - _TIE * abs(loss):
            if step.is_proved:
                best.bound = best.score
            break
        best.picks = step.picks
        best.score = loss
        level = objective.sign * loss
    return best
