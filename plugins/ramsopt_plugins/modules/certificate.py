"""How much better than the evaluated designs any other can be, and which designs to evaluate.

The *gap* of a front is its additive epsilon indicator, with each objective in units of its range:
any design is matched by one on the front, if that is allowed to be so much worse in each objective.
Arrays of losses have the shape (designs, objectives).
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from ramsopt import Explanation, Floats, Goal
from ramsopt_plugins.modules.pareto import Indices, nondominated

_SMALLEST_PERCENTAGE = 0.0001


def spread(losses: Floats, count: int) -> Indices:
    """Some rows of a front: its ends, and then always the row that the others match worst."""
    scaled = np.ascontiguousarray((losses / _units(losses)).T)
    chosen = list(dict.fromkeys(losses.argmin(axis=0).tolist()))
    gaps = np.full(len(losses), np.inf)
    for turn in range(min(count, len(losses))):
        if turn == len(chosen):
            chosen.append(int(gaps.argmax()))
        row = chosen[turn]
        np.minimum(gaps, (scaled[:, [row]] - scaled).max(axis=0), out=gaps)
        gaps[row] = -np.inf
    return np.array(chosen[:count], np.intp)


def certify(goal: Goal, found: Floats, bounds: Sequence[Floats], accuracy: float) -> Explanation:
    """The guarantee for designs within the limits that have the losses `found`."""
    found = found[nondominated(found)]
    best = found.min(axis=0)
    least = np.minimum(np.max([bound.min(axis=0) for bound in bounds], axis=0), best)
    least -= accuracy * _sizes(goal, least[None])
    sizes = np.maximum(np.where(best != 0, abs(best), abs(least)), np.finfo(float).tiny)
    shortfalls = (best - least) / sizes
    subject = "design within the limits" if goal.limits else "design"
    figures = {}
    sentences = []
    for column, gauge in enumerate(goal.objective_gauges):
        figures[gauge.name] = {
            "best": float(gauge.sign * best[column]),
            "bound": float(gauge.sign * least[column]),
            "gap": float(shortfalls[column]),
        }
        # Where a limit on another metric ends a front, that end answers a question of its own.
        if len(best) == 1 or any(limit.metric != gauge.name for limit in goal.limits):
            claim = _beyond(goal, column, least[column], shortfalls[column])
            sentences.append(f"No {subject} has {claim}.")

    gap = None
    if len(best) == 1:
        gap = float(shortfalls[0])
    elif len(found) == 1 or any(len(bound) > 1 for bound in bounds):
        # A single point bounds each objective alone, and says little about a trade-off.
        units = _units(found)
        gap = min(_epsilon(found / units, np.maximum(bound, least) / units) for bound in bounds)
        gap += float((accuracy * _sizes(goal, found) / units).max())
        allowances = []
        for name, allowance in zip(figures, (gap * units).tolist(), strict=True):
            figures[name]["allowance"] = allowance
            allowances.append(f"{_rounded_up(allowance)} in {name}")
        sentences.insert(
            0,
            f"For any {subject}, one on this front is worse by at most "
            f"{', '.join(allowances[:-1])} and {allowances[-1]}, which is {_percent(gap)} of the "
            "front's range.",
        )
    data = {"certificate": {"gap": gap, "objectives": figures}}
    return Explanation("", guarantee=" ".join(sentences), data=data)


def _epsilon(found: Floats, bound: Floats) -> float:
    import moocore

    return max(float(moocore.epsilon_additive(found, ref=bound)), 0)


def _sizes(goal: Goal, losses: Floats) -> Floats:
    """For each objective, the most that a relative error is measured against."""
    columns = zip(goal.objective_gauges, losses.T, strict=True)
    return np.array([gauge.sizes(gauge.sign * column).max() for gauge, column in columns])


def _units(losses: Floats) -> Floats:
    """The range of each objective, or its size where it has no range."""
    ranges = np.ptp(losses, axis=0)
    sizes = abs(losses).max(axis=0)
    return np.where(ranges > 0, ranges, np.where(sizes > 0, sizes, 1))


def _beyond(goal: Goal, column: int, least: float, shortfall: float) -> str:
    gauge = goal.objective_gauges[column]
    side = "below" if gauge.sign > 0 else "above"
    # The bound is rounded outwards, so that the printed figure is still true.
    bound = -gauge.sign * _ceiling(-least, 9) + 0.0
    gap = _percent(shortfall)
    return f"{gauge.name} {side} {bound:,.9g}, so the best found is within {gap} of the best"


def _ceiling(value: float, digits: int) -> float:
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(str(value)))


def _rounded_up(value: float) -> str:
    return f"{_ceiling(value, 2):,.12g}"


def _percent(share: float) -> str:
    return f"{_rounded_up(max(100 * share, _SMALLEST_PERCENTAGE))}%"
