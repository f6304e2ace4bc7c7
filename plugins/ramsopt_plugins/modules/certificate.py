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
    import moocore

    found = found[nondominated(found)]
    best = found.min(axis=0)
    least = np.minimum(np.max([bound.min(axis=0) for bound in bounds], axis=0), best)
    gauges = goal.objective_gauges
    errors = accuracy * np.array(
        [g.sizes(g.sign * found[:, k]).max() for k, g in enumerate(gauges)]
    )
    least -= accuracy * np.array([g.sizes(g.sign * least[[k]])[0] for k, g in enumerate(gauges)])
    sizes = np.maximum(np.where(best != 0, abs(best), abs(least)), np.finfo(float).tiny)
    shortfalls = (best - least) / sizes
    ends = {
        gauge.name: {"best": gauge.sign * value, "bound": gauge.sign * bound, "gap": shortfall}
        for gauge, value, bound, shortfall in zip(
            gauges, best.tolist(), least.tolist(), shortfalls.tolist(), strict=True
        )
    }
    subject = "design within the limits" if goal.limits else "design"
    # A single point bounds each objective alone, and says little about the trade-off.
    if len(gauges) == 1 or all(len(bound) == 1 < len(found) for bound in bounds):
        sentences = [
            f"No {subject} has {_beyond(goal, column, least[column], shortfalls[column])}."
            for column in range(len(gauges))
        ]
        gap = float(shortfalls[0]) if len(gauges) == 1 else None
        certificate = {"gap": gap, "objectives": ends}
        return Explanation("", guarantee=" ".join(sentences), data={"certificate": certificate})

    units = _units(found)
    gaps = [
        moocore.epsilon_additive(found / units, ref=np.maximum(bound, least) / units)
        for bound in bounds
    ]
    gap = max(float(min(gaps)), 0) + float((errors / units).max())
    for name, allowance in zip(ends, (gap * units).tolist(), strict=True):
        ends[name]["allowance"] = allowance
    allowances = [f"{_rounded_up(ends[name]['allowance'], 2)} in {name}" for name in ends]
    sentence = (
        f"For any {subject}, one on this front is worse by at most {', '.join(allowances[:-1])} "
        f"and {allowances[-1]}, which is {_rounded_up(100 * gap, 2)}% of the front's range."
    )
    for column, gauge in enumerate(gauges):
        # An end at which a limit on another metric stops the front answers a question of its own.
        if any(limit.metric != gauge.name for limit in goal.limits):
            sentence += f" None has {_beyond(goal, column, least[column], shortfalls[column])}."
    return Explanation(
        "", guarantee=sentence, data={"certificate": {"gap": gap, "objectives": ends}}
    )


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
    gap = _rounded_up(100 * shortfall, 2)
    return f"{gauge.name} {side} {bound:,.9g}, so the best found is within {gap}% of the best"


def _ceiling(value: float, digits: int) -> float:
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(str(value)))


def _rounded_up(value: float, digits: int) -> str:
    return f"{_ceiling(value, digits):,.12g}"
