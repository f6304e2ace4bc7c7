"""Prices for the limits, with which each child can be chosen alone.

For any prices p >= 0, no design within the limits has a smaller weighted score than

    weights . offsets + sum over children of min(terms @ (weights + p)) - p . room.

Kelley's cutting planes look for the p at which this bound is highest. The bound is true for any p,
so it does not rest on the accuracy of the linear programs.
"""

from dataclasses import dataclass

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.linear_bounds import LinearBounds
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tables import Menu

SECONDS_PER_TERM = 6e-9
_SECONDS_PER_PROGRAM = 2.5e-3
_HIGHEST_PRICE = 1e5
_LARGEST_COEFFICIENT = 1e7
_TOLERANCE = 1e-7
_ROUNDS_PER_LIMIT = 30
_GOLDEN_RATIO = 0.6180339887498949


@dataclass(frozen=True)
class Dual:
    """The best prices found, of shape (criteria,), their bound, and a design near the limits."""

    prices: Floats
    bound: float
    picks: Indices


def best_prices(
    menu: Menu, linear: LinearBounds, weights: Floats, limits: Indices, effort: Effort
) -> Dual:
    """Price the criteria `limits`, for the least score with these weights, of shape (criteria,)."""
    room = linear.room[limits]
    constant = float(weights @ linear.offsets)
    designs: list[Indices] = []
    totals: list[Floats] = []

    def add_cheapest(prices: Floats) -> Floats:
        effort.spend(linear.terms.size * SECONDS_PER_TERM)
        designs.append(menu.cheapest(linear.terms @ prices))
        totals.append(linear.terms[designs[-1]].sum(axis=0))
        return totals[-1]

    def dual_at(limit_prices: Floats) -> Dual:
        prices = np.zeros(len(weights))
        prices[limits] = limit_prices
        total = add_cheapest(weights + prices)
        bound = constant + weights @ total + limit_prices @ (total[limits] - room)
        return Dual(prices, float(bound), designs[-1])

    best = dual_at(np.zeros(len(limits)))
    if (totals[0][limits] <= room).all():
        return best
    ideal = weights @ totals[0]
    slack = room - [add_cheapest(np.eye(len(weights))[limit])[limit] for limit in limits]
    spans = np.ptp(totals, axis=0)[limits]
    limit_units = np.maximum(slack, 1e-6 * np.where(spans > 0, spans, 1))
    unit = float(np.ptp(np.array(totals) @ weights)) or 1.0

    mixture = np.ones(1)
    for _ in range(_ROUNDS_PER_LIMIT * len(limits)):
        table = np.array(totals)
        scores = (table @ weights - ideal) / unit
        solution = _master(scores, (table[:, limits] - room) / limit_units)
        effort.spend(_SECONDS_PER_PROGRAM)
        if solution is None:
            break
        scaled_prices, highest, mixture = solution
        target = scaled_prices * unit / limit_units
        # Half a step as well, as the full steps alone swing from side to side.
        for trial in (dual_at(target), dual_at((target + best.prices[limits]) / 2)):
            best = trial if trial.bound > best.bound else best
        is_well_scaled = highest > 1e-3
        reached = (best.bound - constant - ideal) / unit
        if (is_well_scaled and highest - reached <= _TOLERANCE * highest) or not effort.left:
            break
        if highest <= reached == 0 and unit < 1e-200:
            break
        # The scores can span many orders of magnitude, so their unit follows the answer down.
        unit *= min(max(highest, 1e-4), 1)
    return Dual(best.prices, best.bound, _rounded(designs, mixture))


def _master(scores: Floats, excesses: Floats) -> tuple[Floats, float, Floats] | None:
    """Maximize over p the least of `scores + excesses @ p`. Gives p, that, and the designs' mix."""
    from scipy.optimize import linprog

    count = excesses.shape[1]
    # Scaling a row changes no solution, and keeps the solver from refusing it.
    sizes = np.maximum(abs(excesses).max(axis=1), abs(scores)) / _LARGEST_COEFFICIENT
    sizes = np.maximum(sizes, 1)
    solution = linprog(
        np.append(np.zeros(count), -1),
        A_ub=np.column_stack([-excesses, np.ones(len(scores))]) / sizes[:, None],
        b_ub=scores / sizes,
        bounds=[(0, _HIGHEST_PRICE)] * count + [(None, None)],
        options={"presolve": False},
    )
    if not solution.success:
        return None
    mixture = np.maximum(-solution.ineqlin.marginals, 0) / sizes
    return np.maximum(solution.x[:count], 0), float(solution.x[-1]), mixture


def _rounded(designs: list[Indices], mixture: Floats) -> Indices:
    """A design that takes its children from the given ones, in the shares of the mixture."""
    children = len(designs[0])
    used = np.flatnonzero(mixture > 0)
    if not len(used):
        return designs[-1]
    shares = np.cumsum(mixture[used]) / mixture[used].sum()
    draws = (0.5 + _GOLDEN_RATIO * np.arange(children)) % 1
    sources = np.searchsorted(shares[:-1], draws)
    return np.array([designs[each] for each in used])[sources, np.arange(children)]
