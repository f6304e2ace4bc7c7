"""The reliability growth model: what a set of tasks costs, and which faults it leaves.

Concern i is a fault with the prior probability λ[i], and task j finds that fault with the
probability p[j, i], its efficacy. So after the set of tasks S, the concern is an unfound fault
with the probability

    r[i] = λ[i] · Π over j in S of (1 - p[j, i]),

independently of the other concerns. A fault's hazard is its failure rate times the mission time.
The target is met when the hazards of the unfound faults sum to at most -log(target).

If work stops at the total cost c and the total duration d, the two-attribute utility is

    u = w_cost · u_c + w_duration · u_d + w_interaction · u_c · u_d,

where u_c = 1 - (min(c, max_cost) / max_cost)², and likewise u_d.

Nothing here depends on the order of the tasks. That comes in with `timeline` and `stopping`.

Reference: Wilson, Henderson and Quigley (2017).
"""

import copy
import math
from typing import Self

import numpy as np

from ramsopt import Floats, Permutation, Row
from ramsopt_problems.growth.inputs import Inputs
from ramsopt_problems.growth.options import GrowthOptions

_ALMOST_ZERO = 1e-30
"""Stands for 0 under a logarithm, and in a divisor."""
RELATIVE_SLACK = 1e-12
"""Lets a sum that equals its limit stay within the limit, however the sum is rounded."""
_TARGET_ROUNDING = 2e-16
"""How far rounding in a target near 1 can move its logarithm."""


class Programme:
    """The figures of a development programme that depend only on which tasks are done.

    Attributes
    ----------
    space : Permutation
        The valid orders of the tasks that are left.
    rigs : int
        How many tasks can run at once. It is at most the number of tasks.
    spent : dict of str to float
        The "cost" and the "duration" of the tasks that were done before.
    units : dict of str to str
        The units of "cost" and of "duration".
    cost, duration : ndarray of shape (tasks,)
    max_cost, max_duration : float
        The totals whose utility is 0.
    log_missed : ndarray of shape (tasks, concerns)
        The logarithm of the chance that the task misses the concern's fault.
    limit : float
        The largest sum of hazards that meets the target.
    rates : ndarray of shape (concerns,)
        The failure rates, with 0 for a concern that cannot be a fault.
    failing : ndarray of shape (concerns,)
        The chance that the concern ends the mission, if it is a fault.
    """

    def __init__(self, inputs: Inputs, options: GrowthOptions) -> None:
        self.inputs = inputs
        self.space = Permutation(inputs.tasks, inputs.after)
        self.rigs = min(options.rigs, len(inputs.tasks))
        self.weights = options.weights
        self.spent = {"cost": inputs.spent_cost, "duration": inputs.spent_duration}
        self.units = {"cost": inputs.currency, "duration": inputs.time_unit}
        self.cost = _round_for_exact_sums(inputs.cost)
        self.duration = _round_for_exact_sums(inputs.duration)
        total_cost = inputs.spent_cost + float(self.cost.sum())
        total_duration = inputs.spent_duration + float(self.duration.sum())
        # The maxima are divisors, so they must not be 0 even if every task is free.
        self.max_cost = options.max_cost or total_cost or 1.0
        self.max_duration = options.max_duration or total_duration or 1.0

        miss_chances = np.maximum(1 - inputs.efficacy, _ALMOST_ZERO)
        self.log_missed = _round_for_exact_sums(np.log(miss_chances))
        absolute_slack = _TARGET_ROUNDING if options.target < 1 else 0.0
        self.limit = -math.log(options.target) * (1 + RELATIVE_SLACK) + absolute_slack
        self.rates = np.where(inputs.probability > 0, inputs.failure_rate, 0.0)
        with np.errstate(over="ignore"):
            hazards = self.rates * inputs.mission_time
        self.failing = -np.expm1(-hazards)

    def on_rigs(self, rigs: int) -> Self:
        programme = copy.copy(self)
        programme.rigs = rigs
        return programme

    def has_no_utility_left(self) -> bool:
        """Whether the utility is 0 whichever task runs next."""
        return not self.outcome("utility", self.cost, self.duration).any()

    def unfound_chances(self, log_missed: Floats) -> Floats:
        """Compute r from sums of `log_missed` over sets of tasks, in the shape (..., concerns)."""
        return np.asarray(self.inputs.probability * np.exp(log_missed))

    def outcome(self, metric: str, cost: Floats, duration: Floats) -> Floats:
        """Return what `metric` is the expectation of, if work stops after spending so much more."""
        cost = cost + self.spent["cost"]
        duration = duration + self.spent["duration"]
        if metric == "expected_cost":
            return cost
        if metric == "expected_duration":
            return duration
        cost_utility = 1 - (np.minimum(cost, self.max_cost) / self.max_cost) ** 2
        duration_utility = 1 - (np.minimum(duration, self.max_duration) / self.max_duration) ** 2
        weights = self.weights
        return np.asarray(
            cost_utility * (weights.cost + weights.interaction * duration_utility)
            + weights.duration * duration_utility
        )

    def greedy_order(self) -> Row:
        """Always take next the task that removes the most expected risk for what it spends."""
        half_interaction = self.weights.interaction / 2
        cost_share = (self.weights.cost + half_interaction) * self.cost / self.max_cost
        duration_weight = self.weights.duration + half_interaction
        duration_share = duration_weight * self.duration / self.max_duration
        spending = np.maximum(cost_share + duration_share, _ALMOST_ZERO)

        efficacy = self.inputs.efficacy
        risks = self.inputs.probability * self.failing
        precedes = self.space.precedes
        awaited = precedes.sum(axis=0)
        order: list[int] = []
        for _ in range(len(spending)):
            benefit_ratios = efficacy @ risks / spending
            benefit_ratios[order] = -1  # No task is taken twice.
            benefit_ratios[awaited > 0] = -1
            best_task = int(benefit_ratios.argmax())
            order.append(best_task)
            awaited -= precedes[best_task]
            risks = risks * (1 - efficacy[best_task])
        return np.array(order, np.intp)

    def normal_chance(self, unfound: Floats) -> Floats:
        """Approximate the chance of meeting the target, for r in the shape (sets, concerns).

        With a = `failing`, minus the log reliability is taken as normal, with the mean Σ a r and
        the variance Σ a² r (1 - r). The result has the shape (sets,).
        """
        from scipy.special import ndtr

        if not self.limit:
            # At a target of 1, any trace of risk would halve the chance.
            unfound = np.where(unfound > 2 * _ALMOST_ZERO, unfound, 0)
        margin = self.limit - (unfound * self.failing).sum(axis=1)
        deviation = np.sqrt((unfound * (1 - unfound) * self.failing**2).sum(axis=1))
        is_random = deviation > 0
        chance: Floats = ndtr(margin / np.where(is_random, deviation, 1))
        return np.where(is_random, chance, margin >= 0)


def _round_for_exact_sums(values: Floats) -> Floats:
    """Round away the last bits, so that any sum down a column is exact in any order.

    A set's figures then depend neither on the order of its tasks nor on the batch.
    """
    largest_sums = abs(values).sum(axis=0)
    step = np.maximum(2 * np.spacing(largest_sums), np.finfo(float).tiny)
    return np.asarray(np.round(values / step) * step)
