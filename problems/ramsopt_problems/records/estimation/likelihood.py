"""The log-likelihood of censored, truncated and grouped records, with its derivatives.

A law is a line on the probability plot. Its score at an age t is

    z(t) = level + slope x,    x = log t - centre,

where the centre is a typical log age of failure. With H and h as in `laws`, each record adds its
count times these terms:

    for its survival under observation      H(z(entry)) - H(z(lower))
    if it failed at a known age t           log h(z(t)) + log slope - log t
    if it failed within an interval         log(1 - exp(-D)),  D = H(z(upper)) - H(z(lower))

Without truncation the sum is concave in (level, slope): see Burridge (1981), "A note on maximum
likelihood estimation for regression models using grouped data", JRSS B 43. The arrays have one
entry for each record, or for each distinct interval.
"""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from ramsopt import Floats
from ramsopt_problems.records.estimation.laws import Derivatives, Law
from ramsopt_problems.records.estimation.lifetimes import Lifetimes

_SURE_FAILURE = 300.0
"""A score at which every unit has failed, while the square of its hazard is still finite."""
_NO_FAILURE = -1000.0
"""A score at which the hazard is 0. It stands for the age 0."""
_POWERS_OF_X = [0, 0, 1, 0, 1, 2]
"""In each field of `Expansion`, for a function of the score."""
_MOST_CELLS = 1_000_000
"""The largest array of scores that is made at once."""


class Expansion(NamedTuple):
    """The log-likelihood at one line, with its first and second derivatives."""

    value: float
    by_level: float
    by_slope: float
    by_level_level: float
    by_level_slope: float
    by_slope_slope: float

    @property
    def is_finite(self) -> bool:
        return math.isfinite(sum(self))


class _Ages:
    """Ages as x, each with a weight, over which functions of the score are summed."""

    def __init__(self, x: Floats, weights: Floats) -> None:
        self.x = x
        self.weights = weights
        self.oldest_x = float(x.max(initial=-math.inf))
        self._moments = np.empty((3, len(x)))
        self._moments[0] = weights
        np.multiply(weights, x, out=self._moments[1])
        np.multiply(self._moments[1], x, out=self._moments[2])
        self.weight_sum = float(weights.sum())
        self.x_sum = float(self._moments[1].sum())
        self._last_sums = (math.nan, np.zeros(3))

    def expand(self, derivatives: Derivatives) -> Floats:
        """The fields of `Expansion` for the weighted sum of a function of the score."""
        value, first, second = derivatives
        moments = self._moments
        return np.concatenate([moments[:1] @ value, moments[:2] @ first, moments @ second])

    def exponential_sums(self, level: float | Floats, slope: float) -> Floats:
        """The weighted sums of exp(z) times 1, x and x^2, along the last axis.

        The level factors out, so one pass over the ages serves all levels at a slope.
        """
        last_slope, sums = self._last_sums
        if slope != last_slope:
            terms = self.x - self.oldest_x
            terms *= slope
            sums = self._moments @ np.exp(terms, out=terms)
            self._last_sums = (slope, sums)
        return np.asarray(np.exp(level + slope * self.oldest_x) * sums)


class _Intervals:
    """Distinct intervals within which units failed."""

    def __init__(self, lifetimes: Lifetimes, centre: float) -> None:
        # A complex number is a pair that NumPy sorts quickly.
        pairs, places = np.unique(lifetimes.lower + 1j * lifetimes.upper, return_inverse=True)
        self.weights = np.bincount(places, lifetimes.count, len(pairs))
        self._starts_new = pairs.real == 0
        self._lower_x = np.log(np.where(self._starts_new, 1, pairs.real)) - centre
        self._upper_x = np.log(pairs.imag) - centre

    def hazards(
        self, law: Law, level: float | Floats, slope: float
    ) -> tuple[Derivatives, Derivatives]:
        """The cumulative hazard and its derivatives, at the lower and at the upper ends."""
        lower_score = np.where(self._starts_new, _NO_FAILURE, level + slope * self._lower_x)
        upper_score = level + slope * self._upper_x
        if law.has_proportional_hazards:
            upper_score = np.minimum(upper_score, _SURE_FAILURE)
        return law.cumulative_hazard(lower_score), law.cumulative_hazard(upper_score)

    def expand(self, law: Law, level: float, slope: float) -> Floats:
        """The fields of `Expansion` for the sum of log(1 - exp(-D)), by the chain rule."""
        at_lower, at_upper = self.hazards(law, level, slope)

        def difference(order: int, power: int) -> Floats:
            """A derivative of D: `order` times in all, of which `power` times by the slope."""
            upper_part = at_upper[order] * self._upper_x**power
            return np.asarray(upper_part - at_lower[order] * self._lower_x**power)

        gap = difference(0, 0)
        odds = 1 / np.expm1(gap)
        by_level = difference(1, 0)
        by_slope = difference(1, 1)
        terms = [
            np.log(-np.expm1(-gap)),
            odds * by_level,
            odds * by_slope,
            odds * difference(2, 0) - (odds * by_level) * ((1 + odds) * by_level),
            odds * difference(2, 1) - (odds * by_level) * ((1 + odds) * by_slope),
            odds * difference(2, 2) - (odds * by_slope) * ((1 + odds) * by_slope),
        ]
        return np.asarray(np.stack(terms) @ self.weights)


class Likelihood:
    """The log-likelihood of one law on one set of records.

    Attributes
    ----------
    centre : float
        The log age at which a line's score is its level.
    oldest_x : float
        The greatest x that a unit is known to have survived, or minus infinity.
    """

    def __init__(self, law: Law, lifetimes: Lifetimes) -> None:
        self.law = law
        self.lifetimes = lifetimes
        lower = lifetimes.lower
        entry = lifetimes.entry
        count = lifetimes.count
        is_exact = lower == lifetimes.upper
        is_observed = lower > entry
        # Indexes pick from a long array several times as fast as flags do.
        exact = np.flatnonzero(is_exact)
        inspected = lifetimes.select(np.flatnonzero(lifetimes.has_failed & ~is_exact))
        observed = np.flatnonzero(is_observed)
        late = np.flatnonzero(is_observed & (entry > 0))

        log_failure_ages = np.log(lower[exact])
        log_ages = np.log(np.concatenate([lower[observed], entry[late]]))
        self.centre = _centre(log_failure_ages, np.log(inspected.upper), log_ages)
        self._failures = _Ages(log_failure_ages - self.centre, count[exact])
        self._intervals = _Intervals(inspected, self.centre)
        signed_counts = np.concatenate([-count[observed], count[late]])
        self._survivals = _Ages(log_ages - self.centre, signed_counts)
        self.oldest_x = self._survivals.oldest_x

    def under(self, law: Law) -> Self:
        """The likelihood of another law on the same records."""
        other = copy.copy(self)
        other.law = law
        return other

    @property
    def cost_per_level(self) -> int:
        """How many hazards `values` computes for each further level."""
        cost = 2 * len(self._intervals.weights)
        if not self.law.has_proportional_hazards:
            cost += len(self._survivals.x) + len(self._failures.x)
        return cost

    def log_scale(self, level: float, slope: float) -> float:
        """The log age at which a line's score is 0."""
        return self.centre - level / slope

    def expand(self, level: float, slope: float) -> Expansion:
        """Far from the data a hazard overflows or underflows, and the result is not finite."""
        law = self.law
        survivals = self._survivals
        failures = self._failures
        count = failures.weight_sum
        with np.errstate(all="ignore"):
            if law.has_proportional_hazards:
                total = survivals.exponential_sums(level, slope)[_POWERS_OF_X]
                total[:3] += (count * level + slope * failures.x_sum, count, failures.x_sum)
            else:
                total = survivals.expand(law.cumulative_hazard(level + slope * survivals.x))
                total += failures.expand(law.log_hazard(level + slope * failures.x))
            if len(self._intervals.weights):
                total += self._intervals.expand(law, level, slope)
            total += (self._log_jacobian(slope), 0, count / slope, 0, 0, -count / slope**2)
        return Expansion(*total.tolist())

    def values(self, levels: Floats, slope: float) -> Floats:
        """The log-likelihood at each of several levels. Both have shape (levels,)."""
        chunk_count = 1 + len(levels) * self.cost_per_level // _MOST_CELLS
        chunks = np.array_split(levels, min(chunk_count, len(levels)))
        with np.errstate(all="ignore"):
            values = np.concatenate([self._chunk_values(chunk, slope) for chunk in chunks])
        return np.where(np.isfinite(values), values, -np.inf) + self._log_jacobian(slope)

    def _chunk_values(self, levels: Floats, slope: float) -> Floats:
        law = self.law
        survivals = self._survivals
        failures = self._failures
        column = levels[:, None]
        if law.has_proportional_hazards:
            values = survivals.exponential_sums(column, slope)[:, 0]
            values += failures.weight_sum * levels + slope * failures.x_sum
        else:
            cumulative, _, _ = law.cumulative_hazard(column + slope * survivals.x)
            log_hazard, _, _ = law.log_hazard(column + slope * failures.x)
            values = cumulative @ survivals.weights + log_hazard @ failures.weights
        if len(self._intervals.weights):
            at_lower, at_upper = self._intervals.hazards(law, column, slope)
            values += np.log(-np.expm1(at_lower[0] - at_upper[0])) @ self._intervals.weights
        return np.asarray(values)

    def _log_jacobian(self, slope: float) -> float:
        """What turns the densities of the failures' scores into those of their ages."""
        failures = self._failures
        return failures.weight_sum * (math.log(slope) - self.centre) - failures.x_sum


def _centre(*choices: Floats) -> float:
    """The mean of the first of these arrays of log ages that is not empty."""
    return next((float(log_ages.mean()) for log_ages in choices if len(log_ages)), 0)
