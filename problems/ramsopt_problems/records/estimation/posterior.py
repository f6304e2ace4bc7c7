"""The joint posterior of a law's two parameters, by quadrature.

The variables are u = log slope, and v = log life, which is the scale or the mean as the prior has
it. A variable with no belief has a flat prior. The density factors as p(u) p(v | u):

1. For each node u, a grid in v is moved and shrunk until it just holds the conditional density.
   The trapezoidal rule gives its mass, which is p(u), and its quantiles at fixed normal scores.
2. The grid in u is fitted to p(u) in the same way.
3. Cubic splines carry log p(u) and the quantiles to the slopes between the nodes.

So the grid follows the curved ridge that heavily censored records give. The same tables map a
point of the unit square to a law, first u and then v given u (Rosenblatt's transformation).
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ramsopt import Floats
from ramsopt_problems.records.estimation.likelihood import Likelihood
from ramsopt_problems.records.estimation.maximum import (
    LOG_SLOPE_RANGE,
    Interval,
    Maximum,
    NoMaximum,
    OpenShape,
    Ridge,
    refuse_open_scale,
)
from ramsopt_problems.records.estimation.prior import Belief, Prior

LEAST_SLOPE = 0.05
"""The flat prior of the slope starts here. Truncated records would leave it no finite mass."""

_SCORES = np.linspace(-4.5, 4.5, 91)
_SLOPE_NODES = 49
_FINE_SLOPE_NODES = 1025
_LIFE_NODES = 1025
_FEWEST_LIFE_NODES = 49
_HAZARDS_PER_SLOPE = 300_000
"""Many records get fewer nodes. Their posterior is narrow, so its relative error stays small."""
_NEGLIGIBLE = 15
"""A log density that is so far below its peak is outside the grid."""
_MOST_REGRIDS = 60
_ERRORS_IN_BULK = 7
_MOST_DENSITY_AT_LIMIT = 0.5
"""As a share of the peak. With more, the limit of the flat prior would decide the answer."""


class Posterior:
    """Raises `NoMaximum` if the records and the prior together leave a parameter open."""

    def __init__(self, likelihood: Likelihood, prior: Prior) -> None:
        if prior.life is None:
            refuse_open_scale(likelihood)
        conditional = _Conditional(likelihood, prior)
        self._known_slope = prior.known_slope
        if prior.known_slope is not None:
            self._log_slopes = np.array([math.log(prior.known_slope)])
            self._density = np.ones(1)
            conditional.log_mass(self._log_slopes[0])
            self._known_log_scales = conditional.log_scales[self._log_slopes[0]]
            return
        nodes, log_density = _marginal_of_slope(conditional, likelihood, prior)
        self._log_slopes = np.linspace(nodes[0], nodes[-1], _FINE_SLOPE_NODES)
        self._density = np.exp(CubicSpline(nodes, log_density)(self._log_slopes))
        self._spline = CubicSpline(nodes, [conditional.log_scales[node] for node in nodes])

    @property
    def dimensions(self) -> int:
        return 2 if self._known_slope is None else 1

    def slope_at(self, probability: float) -> float:
        """A quantile of the slope."""
        if self._known_slope is not None:
            return self._known_slope
        mass = cumulative_trapezoid(self._density, initial=0)
        return math.exp(np.interp(probability * mass[-1], mass, self._log_slopes))

    def draw(self, point: Sequence[float]) -> tuple[float, float]:
        """The slope and the log scale at a point of the unit cube, which has `dimensions`."""
        slope = self.slope_at(point[-1])
        (log_scales,) = self._log_scales(np.array([math.log(slope)]))
        return slope, float(np.interp(special.ndtri(point[0]), _SCORES, log_scales))

    def log_life_at(self, probability: float, offset: Callable[[Floats], Floats]) -> float:
        """A quantile of log scale + offset(slope), such as the log of B10 or of the mean."""
        table = self._log_scales(self._log_slopes) + offset(np.exp(self._log_slopes))[:, None]
        return self._quantile(table, probability)

    def _quantile(self, table: Floats, probability: float) -> float:
        """Of a figure whose quantiles for each slope are the rows of `table`."""
        weights = self._density.copy()
        weights[[0, -1]] /= 2
        weights /= weights.sum()
        rows = np.arange(len(table))

        def excess(value: float) -> float:
            places = np.clip((table < value).sum(axis=1), 1, len(_SCORES) - 1)
            below = table[rows, places - 1]
            gaps = np.maximum(table[rows, places] - below, 1e-12)
            scores = _SCORES[places - 1] + (value - below) / gaps * (_SCORES[1] - _SCORES[0])
            return float(weights @ special.ndtr(scores)) - probability

        return float(brentq(excess, table.min(), table.max()))

    def score_quantiles(self, log_ages: Floats, probabilities: Sequence[float]) -> Floats:
        """Of the score at each age, with shape (probabilities, ages)."""
        log_scales = self._log_scales(self._log_slopes)
        slopes = np.exp(self._log_slopes)[:, None]
        # The score falls as the scale rises, and a table's rows must rise.
        tables = [slopes * (log_age - log_scales[:, ::-1]) for log_age in log_ages]
        return np.array([[self._quantile(table, p) for table in tables] for p in probabilities])

    def _log_scales(self, log_slopes: Floats) -> Floats:
        """The log scale's quantiles for each slope, with shape (slopes, scores)."""
        if self._known_slope is not None:
            return self._known_log_scales[None]
        return np.asarray(self._spline(log_slopes))


class _Conditional:
    """Integrates over the life at one slope after another.

    Attributes
    ----------
    log_scales : dict of float to ndarray of shape (scores,)
        For each log slope that was integrated, the conditional quantiles of the log scale.
    """

    def __init__(self, likelihood: Likelihood, prior: Prior) -> None:
        self._likelihood = likelihood
        self._prior = prior
        self._belief = prior.life or Belief()
        self._ridge = Ridge(likelihood)
        affordable = _HAZARDS_PER_SLOPE // max(likelihood.cost_per_level, 1)
        self._node_count = min(max(affordable, _FEWEST_LIFE_NODES), _LIFE_NODES)
        lifetimes = likelihood.lifetimes
        self._has_ridge = bool(lifetimes.failures and lifetimes.exposure)
        self.log_scales: dict[float, Floats] = {}

    def log_mass(self, log_slope: float) -> float:
        likelihood = self._likelihood
        belief = self._belief
        slope = math.exp(log_slope)
        offset = likelihood.law.log_mean_over_scale(slope) if self._prior.is_life_the_mean else 0

        def log_density(log_lives: Floats) -> Floats:
            levels = slope * (likelihood.centre - (log_lives - offset))
            return np.asarray(likelihood.values(levels, slope) + belief.log_density(log_lives))

        start = self._first_range(slope, offset)
        limits = (belief.low, belief.high)
        nodes, values = _fitted_grid(log_density, start, limits, self._node_count)
        peak = float(values.max())
        if peak == -math.inf:
            if self._prior.known_slope is not None:
                raise NoMaximum("The records are impossible under the prior.")
            return peak
        mass = cumulative_trapezoid(np.exp(values - peak), nodes, initial=0)
        log_lives = np.interp(special.ndtr(_SCORES) * mass[-1], mass, nodes)
        self.log_scales[log_slope] = log_lives - offset
        return peak + math.log(mass[-1])

    def _first_range(self, slope: float, offset: float) -> Interval:
        """The bulk of the likelihood or of the belief, whichever is narrower."""
        low, high = self._belief.bulk
        if self._has_ridge:
            peak = self._ridge.climb(slope)
            if peak.is_finite and peak.by_level_level < 0:
                reach = _ERRORS_IN_BULK / (slope * math.sqrt(-peak.by_level_level))
                best = self._likelihood.log_scale(self._ridge.level, slope) + offset
                if 2 * reach < high - low:
                    return best - reach, best + reach
        if high - low < math.inf:
            return low, high
        return self._likelihood.centre - 1, self._likelihood.centre + 1


def _marginal_of_slope(
    conditional: _Conditional, likelihood: Likelihood, prior: Prior
) -> tuple[Floats, Floats]:
    """The nodes in log slope, and the log density at each, whose peak is 0."""
    belief = prior.slope or Belief(low=math.log(LEAST_SLOPE))
    limits = (max(belief.low, LOG_SLOPE_RANGE[0]), min(belief.high, LOG_SLOPE_RANGE[1]))
    low, high = belief.bulk if prior.slope else (-2.0, 2.0)
    with suppress(NoMaximum):
        least, most = Maximum(likelihood).slope_interval()
        if least > 0 and math.log(most / least) < (high - low) / 4:
            margin = 1.2 * math.log(most / least)
            low = math.log(least) - margin
            high = math.log(most) + margin

    def log_density(log_slopes: Floats) -> Floats:
        masses = [conditional.log_mass(log_slope) for log_slope in log_slopes]
        return np.asarray(masses + belief.log_density(log_slopes))

    nodes, values = _fitted_grid(log_density, (low, high), limits, _SLOPE_NODES)
    is_finite = np.isfinite(values)
    if is_finite.sum() < 2:
        raise NoMaximum("The records are impossible under the prior.")
    values = values[is_finite] - values.max()
    if prior.slope is None and max(values[0], values[-1]) > math.log(_MOST_DENSITY_AT_LIMIT):
        raise OpenShape("The records are too few to show how much lives vary.")
    # A cliff would make the spline swing.
    return nodes[is_finite], np.maximum(values, -3 * _NEGLIGIBLE)


def _fitted_grid(
    log_density: Callable[[Floats], Floats], start: Interval, limits: Interval, count: int
) -> tuple[Floats, Floats]:
    """Even nodes within `limits` that hold a density and little else, and its values there."""
    least, most = limits
    width = min(start[1] - start[0], most - least)
    low = min(max(start[0], least), most - width)
    high = min(low + width, most)
    for _ in range(_MOST_REGRIDS):
        nodes = np.linspace(low, high, count)
        values = log_density(nodes)
        inside = np.flatnonzero(values >= values.max() - _NEGLIGIBLE)
        first = max(inside[0] - 1, 0)
        last = min(inside[-1] + 1, count - 1)
        is_cut_below = inside[0] == 0 and low > least
        is_cut_above = inside[-1] == count - 1 and high < most
        if not (is_cut_below or is_cut_above) and last - first >= count // 2:
            break
        width = high - low
        low = max(low - width, least) if is_cut_below else nodes[first]
        high = min(high + width, most) if is_cut_above else nodes[last]
    return nodes[first : last + 1], values[first : last + 1]
