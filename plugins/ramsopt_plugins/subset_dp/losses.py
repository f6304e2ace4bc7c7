"""A study's goal in terms of steps, with every quantity turned into a loss to minimize.

The total of an order that passes the sets S0, S1, ... by adding the items j0, j1, ... is

    gain(S0, j0) + carry(S0) * (gain(S1, j1) + carry(S1) * (...)).

A loss is that total plus a constant. Totals have shape (orders, losses), or (losses,) for one.
"""

import math
from functools import cached_property
from typing import cast

import numpy as np

from ramsopt import Floats, Permutation, Task
from ramsopt_plugins.subset_dp.capability import Decomposition
from ramsopt_plugins.subset_dp.lattice import Indices, Lattice, Sets

_SECONDS_PER_GAIN = 4e-8


class Losses:
    """The objectives, and then each other limited side of a metric.

    Attributes
    ----------
    space : Permutation
    item_count, objective_count : int
    count : int
        The number of losses.
    names : list of str
        Each loss's metric. A metric that is pushed both ways occurs twice.
    signs, constants, ceilings : ndarray of shape (count,)
        A loss is its sign times its metric. Its ceiling is infinite if it has no limit.
    seconds_per_set : float
        Roughly what a search spends on one set.
    accuracy : float
        The evaluator's relative accuracy.
    items_by_name : ndarray of shape (item_count,)
        The items in alphabetical order. Ties go by this, and not by the order of a table's rows.
    """

    def __init__(self, task: Task, decomposition: Decomposition) -> None:
        goal = task.goal
        self.decomposition = decomposition
        self.space = cast(Permutation, task.space)
        self.item_count = task.space.width
        # By metric and sign. A limit that pushes an objective its own way adds no second loss.
        ceilings: dict[tuple[str, float], float] = {}
        for name in goal.objectives:
            sign = float(goal.gauges[name].sign)
            ceilings[name, sign] = np.inf
        for limit in goal.limits:
            sign = 1.0 if limit.side == "max" else -1.0
            ceilings[limit.metric, sign] = sign * limit.loosest
        self.objective_count = len(goal.objectives)
        self.count = len(ceilings)
        self.names = [name for name, _ in ceilings]
        self.signs = np.array([sign for _, sign in ceilings])
        self.constants = self.signs * [decomposition.constants[name] for name in self.names]
        self.ceilings = np.array(list(ceilings.values()))
        search_seconds = _SECONDS_PER_GAIN * self.item_count * self.count
        self.seconds_per_set = decomposition.seconds + search_seconds
        self.accuracy = goal.accuracy
        item_names = [str(item) for item in self.space.items]
        by_name = sorted(range(self.item_count), key=lambda item: item_names[item])
        self.items_by_name = np.array(by_name)
        # As numbers, for a fast matrix product.
        precedes = self.space.precedes
        self._precedes = precedes.astype(np.float32) if precedes.any() else None

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.space.precedes)

    def is_waiting(self, sets: Sets) -> Sets:
        """For each set and item, whether the set lacks a predecessor of the item."""
        if self._precedes is None:
            return np.zeros_like(sets)
        return np.asarray(~sets @ self._precedes > 0)

    def steps(self, sets: Sets) -> tuple[Floats, Floats]:
        """The gains, of shape (losses, sets, items) and 0 for placed items, and the carries."""
        gains, carries = self.decomposition.steps(sets, self.names)
        signed_gains = np.where(sets, 0, gains * self.signs[:, None, None])
        return signed_gains, np.broadcast_to(carries, len(sets))

    def weighted_steps(self, sets: Sets, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted gains, infinite where an item cannot come next, and the carries."""
        used = np.flatnonzero(weights)
        gains, carries = self.decomposition.steps(sets, [self.names[loss] for loss in used])
        factors = (weights * self.signs)[used]
        weighted = sum(gain * factor for gain, factor in zip(gains, factors, strict=True))
        is_barred = sets | self.is_waiting(sets)
        return np.where(is_barred, np.inf, weighted), np.broadcast_to(carries, len(sets))

    def totals_of(self, order: Indices) -> Floats:
        stages = np.arange(self.item_count)
        prefixes = np.argsort(order) < stages[:, None]
        gains, carries = self.steps(prefixes)
        discounts = np.append(1, carries[:-1].cumprod())
        return np.asarray((gains[:, stages, order] * discounts).sum(axis=1))

    def rounded(self, totals: Floats) -> Floats:
        """Totals without the last digits, so that rounding errors cannot tell equal paths apart.

        Each stage of an order may use its share of the evaluator's accuracy.
        """
        bits = math.ceil(math.log2(self.item_count / max(self.accuracy, 1e-16)))
        mantissas, exponents = np.frexp(totals)
        return np.asarray(np.ldexp(np.rint(mantissas * 2.0**bits), exponents - bits))

    def violation(self, totals: Floats) -> Floats:
        """How far each order is from meeting the limits, beyond what rounding could explain."""
        is_limited = np.isfinite(self.ceilings)
        ceilings = self.ceilings[is_limited]
        losses = (totals + self.constants)[:, is_limited]
        tolerance = self.accuracy * (abs(ceilings) + abs(self.constants[is_limited]))
        excess = np.maximum(losses - ceilings - tolerance, 0)
        scales = np.where(ceilings != 0, abs(ceilings), 1)
        return np.asarray((excess / scales).sum(axis=1))
