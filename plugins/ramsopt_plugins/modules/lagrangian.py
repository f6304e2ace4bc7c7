"""Prices for the limits, with which each child can be chosen alone.

For any prices p >= 0, no design within the limits has a smaller weighted score than

    weights . offsets + sum over children of min(terms @ (weights + p)) - p . room.

Kelley's cutting planes look for the p at which this bound is highest. The bound is true for any p,
so it does not rest on the accuracy of the linear programs.
"""

from collections.abc import Callable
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
_ROUNDS_PER_LIMIT = 40
_FEWEST_ROUNDS = 20
_STEPS = (0.3, 1)
_CUTS_OFF = 1 - 1e-8
_SMALLEST_UNIT = 1e-60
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
    designs: list[Indices] = []

    def cheapest(prices: Floats) -> Floats:
        effort.spend(linear.terms.size * SECONDS_PER_TERM)
        designs.append(menu.cheapest(linear.terms @ prices))
        total: Floats = linear.terms[designs[-1]].sum(axis=0)
        return total

    prices, bound, mixture = cutting_planes(
        cheapest, weights, limits, linear.room, effort, _TOLERANCE
    )
    return Dual(prices, bound + float(weights @ linear.offsets), _rounded(designs, mixture))


def cutting_planes(
    cheapest: Callable[[Floats], Floats],
    weights: Floats,
    limits: Indices,
    room: Floats,
    effort: Effort,
    tolerance: float,
) -> tuple[Floats, float, Floats]:
    """The best prices, their bound, and the shares of the first calls in the best mix of designs.

    `cheapest` gives the totals of the design that is cheapest at some prices. Totals, prices,
    `weights` and `room` all have the shape (criteria,).
    """
    room = room[limits]
    totals = [cheapest(weights)]
    best_prices = np.zeros(len(weights))
    ideal = float(weights @ totals[0])
    best_bound = ideal
    mixture = np.ones(1)
    if (totals[0][limits] <= room).all():
        return best_prices, best_bound, mixture
    totals += [cheapest(alone) for alone in np.eye(len(weights))[limits]]
    slack = room - np.min(totals, axis=0)[limits]
    spans = np.ptp(totals, axis=0)[limits]
    limit_units = np.where(slack > 1e-9 * spans, slack, np.where(spans > 0, 1e-6 * spans, 1))
    unit = float(np.ptp(np.array(totals) @ weights)) or 1.0

    for number in range(_ROUNDS_PER_LIMIT * len(limits)):
        table = np.array(totals)
        scores = (table @ weights - ideal) / unit
        solution = _master(scores, (table[:, limits] - room) / limit_units)
        effort.spend(_SECONDS_PER_PROGRAM)
        if solution is None:
            break
        scaled_prices, highest, mixture = solution
        is_well_scaled = highest > 1e-3
        is_close = highest - (best_bound - ideal) / unit <= tolerance * highest
        if (is_well_scaled and is_close) or (number > _FEWEST_ROUNDS and not effort.left):
            break
        target = np.zeros(len(weights))
        target[limits] = scaled_prices * unit / limit_units
        # Part of the step only, as full steps swing from side to side.
        for step in _STEPS:
            prices = best_prices + step * (target - best_prices)
            totals.append(cheapest(weights + prices))
            excesses = totals[-1][limits] - room
            bound = float(weights @ totals[-1] + prices[limits] @ excesses)
            if bound > best_bound:
                best_prices = prices
                best_bound = bound
            if (
                weights @ totals[-1] + target[limits] @ excesses
                < ideal + highest * unit * _CUTS_OFF
            ):
                break
        # The scores can span many orders of magnitude, so their unit follows the answer down.
        unit *= min(max(highest, 1e-4), 1)
        if unit < _SMALLEST_UNIT:
            break
    return best_prices, best_bound, mixture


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
    return np.maximum(solution.x[:count], 0), float(solution.x[-1]), mixture / mixture.sum()


def _rounded(designs: list[Indices], mixture: Floats) -> Indices:
    """A design that takes its children from the given ones, in the shares of the mixture."""
    children = len(designs[0])
    used = np.flatnonzero(mixture > 0)
    shares = np.cumsum(mixture[used])
    draws = (0.5 + _GOLDEN_RATIO * np.arange(children)) % 1
    sources = np.searchsorted(shares[:-1], draws)
    return np.array([designs[each] for each in used])[sources, np.arange(children)]
