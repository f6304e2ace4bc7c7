"""A bound from cuts alone, where a criterion is a mean of products over several points.

Such a mean is sum(weights * exp(-x)), where x is a design's values at the points. It is convex in
x, so no prices alone can bound its maximum. But exp(-x) lies below its secants, so a small mixed
integer program over the values, which obey all of the oracle's cuts, does bound it. Each point has
a share for each of its segments, and a binary variable that makes the segments fill in order.
"""

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.criteria import Criteria

_RELATIVE_KNOTS = np.array([0, 0.4, 0.75, 1, 1.3, 2, 4])
_KNOTS = np.array([0.3, 0.7, 1.5, 3, 8])
_MOST_NODES = 3000
_SOLVER_ERROR = 1e-6


def secant_bound(
    criteria: Criteria, target: int, prices: Floats, floors: Floats, near: Floats, least: Floats
) -> tuple[float, Floats] | None:
    """A bound on the target's score within the limits, and the values at which it is reached.

    The cuts have the shapes (cuts, columns) and (cuts,). The secants are shortest around the values
    `near`, and no design's values are below `least`.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    # A value so high that it alone satisfies every cut in which it counts.
    excess = np.maximum(floors - prices @ least, 0)[:, None]
    ample = np.divide(excess, prices, out=np.zeros_like(prices), where=prices > 0).max(axis=0)
    units = np.where(near > least, near - least, 1)

    # Each variable adds its length to one column of the values, and its drop to one mean.
    columns: list[int] = []
    lengths: list[float] = []
    drops: list[float] = []
    highest: list[float] = []
    successors: list[int] = []
    for position, span in enumerate(criteria.spans):
        if position not in criteria.long_curves:
            columns.append(span.start)
            lengths.append(units[span.start])
            drops.append(0)
            highest.append((criteria.caps[position] - least[span.start]) / units[span.start])
            continue
        weights = np.exp(criteria.curves[position].log_weights)
        for column, weight in enumerate(weights, span.start):
            knots = _knots(units[column], ample[column])
            successors += range(len(columns) + 1, len(columns) + len(knots) - 1)
            columns += [column] * (len(knots) - 1)
            lengths += np.diff(knots).tolist()
            drops += (weight * np.exp(-least[column]) * np.diff(-np.expm1(-knots))).tolist()
            highest += [1] * (len(knots) - 1)

    count = len(columns)
    size = count + len(successors)
    to_values = np.zeros((criteria.width, size))
    to_values[columns, np.arange(count)] = lengths
    binaries = count + np.arange(len(successors))
    variables = np.eye(size)
    later = np.array(successors, np.intp)
    cut_units = prices @ units
    cuts = prices @ to_values / cut_units[:, None]
    constraints = [
        LinearConstraint(cuts, lb=(floors - prices @ least) / cut_units),
        LinearConstraint(variables[later - 1] - variables[binaries], lb=0),
        LinearConstraint(variables[binaries] - variables[later], lb=0),
    ]

    # The objective, and each limit on a mean, in terms of how far the mean falls short of 1.
    objective = to_values[criteria.spans[target].start]
    offset = least[criteria.spans[target].start]
    unit = units[criteria.spans[target].start]
    for position, curve in criteria.long_curves.items():
        span = criteria.spans[position]
        weights = np.exp(curve.log_weights)
        shortfall = np.zeros(size)
        shortfall[:count] = np.where(np.isin(columns, range(span.start, span.stop)), drops, 0)
        least_shortfall = -np.expm1(-least[span]) @ weights
        own_unit = -np.expm1(-units[span]) @ weights
        most = -np.expm1(-criteria.caps[position]) - least_shortfall
        constraints.append(LinearConstraint(shortfall / own_unit, ub=most / own_unit))
        if position == target:
            objective = shortfall
            offset = least_shortfall
            unit = own_unit

    solution = milp(
        objective / unit,
        constraints=constraints,
        integrality=np.arange(size) >= count,
        bounds=Bounds(0, np.append(highest, np.ones(len(successors)))),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 1e-4},
    )
    if solution.x is None or solution.mip_dual_bound is None:
        return None
    bound = offset + unit * max(solution.mip_dual_bound - _SOLVER_ERROR, 0)
    if target in criteria.long_curves:
        bound = -np.log1p(-min(bound, 1 - 1e-16))
    return float(bound), least + to_values @ solution.x


def _knots(typical: float, ample: float) -> Floats:
    """From 0 to `ample`, beyond which a value gains nothing."""
    knots = np.append(typical * _RELATIVE_KNOTS, _KNOTS[typical * _RELATIVE_KNOTS[-1] < _KNOTS])
    last = max(ample, 1.5 * typical)
    return np.append(knots[knots < last], last)
