"""How much better than a given plan any other can be."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context

import numpy as np

from ramsopt import Explanation, Row, Task
from ramsopt_plugins.swap_search.aim import Aim, Desirability
from ramsopt_plugins.swap_search.rates import SIGNS, PeriodRates, unfit
from ramsopt_plugins.swap_search.relaxation import MOST_PERIODS, Relaxation

_TOLERANCE = 1e-6
_GROUPED_CELLS = 30_000
"""Groups of units, times periods."""


def certify(rates: PeriodRates, row: Row, task: Task) -> Explanation:
    """A `guarantee` for `row`, with its numbers in `data`; or neither, where none can be proved."""
    import moocore

    history, goal = task.history, task.goal
    feasible = np.flatnonzero(goal.violation(history.values) == 0)
    if unfit(task) or not len(feasible):
        return Explanation("")
    best = feasible[moocore.is_nondominated(goal.losses(history.values[feasible]))]
    front = rates.losses(history.candidates[best])
    columns = [rates.names.index(name) for name in goal.objectives]
    # Values that another machine stored differ in the last digits of the rates behind them.
    if not np.allclose(front[:, columns], goal.losses(history.values[best]), 1e-12, 1e-13):
        return Explanation("")  # The user told the study figures of their own.
    complete = len(history) == task.space.size and not history.errors
    if not complete and len(rates.quotas) > MOST_PERIODS:
        return Explanation("", notes=[f"There is no certificate above {MOST_PERIODS} periods."])
    own, desirability = rates.losses(row), Desirability(task, rates, front)

    def least(aim: Aim) -> float:
        if complete:
            return float(aim.cost(front).min())
        return Relaxation(rates, _GROUPED_CELLS // len(rates.quotas)).solve(aim, _TOLERANCE).bound

    data: dict[str, object]
    if desirability.has_scale:
        score = desirability.score(float(desirability.aim.cost(own)))
        bound = max(desirability.score(least(desirability.aim)), score)
        data, gap = {"desirability": score, "bound": bound, "gap": bound - score}, bound - score
        claim = f"scores more than {_rounded_up(gap)} higher at these weights"
        claim += f", on a scale where this one has a desirability of {score:.4f}"
        is_best = gap <= desirability.tie
    else:
        # The front gives no scale, so each objective is bounded in its own unit.
        gaps = {}
        for index in np.flatnonzero(desirability.weights):
            aim = replace(Aim.of(task, rates), weights=np.eye(3)[index] / rates.spans)
            lowest = max(least(aim) * rates.spans[index], 0 if index else -np.inf)
            gaps[rates.names[index]] = float(max(own[index] - lowest, 0))
        data = {"gaps": gaps}
        values = dict(zip(rates.names, SIGNS * own, strict=True))
        is_best = all(gap <= goal.gauges[name].margins(values[name]) for name, gap in gaps.items())
        amounts = (f"{_rounded_up(amount)} in {name}" for name, amount in gaps.items())
        claim = f"is better by more than {', or '.join(amounts)}"
    if complete and is_best:
        claim = "scores higher at these weights, as all were evaluated"
    subject = "No plan within the limits" if goal.limits else "No plan"
    return Explanation("", guarantee=f"{subject} {claim}.", data={"certificate": data})


def _rounded_up(gap: float) -> str:
    return f"{float(Context(2, ROUND_CEILING).create_decimal(gap)):.2g}"
