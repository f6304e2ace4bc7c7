"""The maximum of the likelihood, and likelihood-ratio intervals around it.

The profile of a figure is the greatest log-likelihood among the laws that have that figure. Its
95% interval holds the values whose profile is within chi-squared(1; 0.95) / 2 of the maximum: see
Meeker and Escobar (1998), "Statistical Methods for Reliability Data", chapter 8.

Each figure here fixes either the slope of the line z = level + slope x, or one point (x, z) on it.
So each profile is a maximum over one variable, and its derivative is the partial derivative of
the log-likelihood there. Newton's method finds both the maximum and the interval's ends.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ramsopt import InputError
from ramsopt_problems.records.estimation.likelihood import Expansion, Likelihood
from ramsopt_problems.records.estimation.newton import find_zero

Interval = tuple[float, float]
_Profile = Callable[[float], tuple[float, float]]
"""The profile at a value of a figure, and its derivative there."""

_NORMAL_POINT = 1.959963984540054
"""The 97.5% point of the normal law. Its square is chi-squared(1; 0.95)."""
_DROP = _NORMAL_POINT**2 / 2
_ONE_SIDED_RISK = 0.05

# An interval that reaches the end of one of these ranges is open on that side.
LOG_SLOPE_RANGE = (math.log(1e-3), math.log(1e6))
_LOG_AGE_RANGE = (-690.0, 690.0)
_SCORE_RANGE = (-40.0, 40.0)
_LEVEL_RANGE = (-1e9, 1e9)

_WIDE_SLOPE_RATIO = 4
_RIVAL_SLOPES = 25
_OVERFLOWING_SCORE = 100
_LEAST_CURVATURE = 1e-5
"""By the log slope. Below this, the likelihood is flat to within rounding."""


class NoMaximum(InputError):
    """The likelihood has no single maximum. The message says why, and the caller what to do."""


class NoFailure(NoMaximum):
    """The records set no upper limit to the life."""


class OpenShape(NoMaximum):
    """The records would settle the scale if the shape were known."""


class Maximum:
    """The law of greatest likelihood, with the slope `known_slope` if that is given.

    Attributes
    ----------
    level, slope, log_scale : float
        The law's line, as in `likelihood`.
    loglik : float
    """

    def __init__(self, likelihood: Likelihood, known_slope: float | None = None) -> None:
        self.likelihood = likelihood
        self.is_slope_known = known_slope is not None
        refuse_open_scale(likelihood)
        ridge = Ridge(likelihood)
        self.slope = known_slope or _best_slope(ridge)
        self._peak = ridge.climb(self.slope)
        self.level = ridge.level
        self.loglik = self._peak.value
        self.log_scale = likelihood.log_scale(self.level, self.slope)
        low, high = _LOG_AGE_RANGE
        if not (self._peak.is_finite and low < self.log_scale < high):
            error = NoMaximum if self.is_slope_known else OpenShape
            raise error("The likelihood is greatest at a scale beyond all reason.")

    def log_age(self, score: float) -> float:
        """The log age at which the law reaches a score."""
        return self.log_scale + score / self.slope

    def slope_interval(self) -> Interval:
        if self.is_slope_known:
            return self.slope, self.slope

        def new_profile() -> _Profile:
            ridge = Ridge(self.likelihood, self.level, self.slope)

            def profile(log_slope: float) -> tuple[float, float]:
                point = ridge.climb(math.exp(log_slope))
                return _height(point), ridge.slope * _ridge_gradient(point)

            return profile

        error = 1 / (self.slope * math.sqrt(-_ridge_curvature(self._peak)))
        low, high = self._interval(new_profile, math.log(self.slope), error, LOG_SLOPE_RANGE)
        return math.exp(low), math.exp(high)

    def age_interval(self, score: float) -> Interval:
        """For the age at which the law reaches a score. That of the score 0 is the scale."""
        centre = self.likelihood.centre

        def new_profile() -> _Profile:
            pivot = _Pivot(self)

            def profile(log_age: float) -> tuple[float, float]:
                point = pivot.climb(log_age - centre, score)
                return _height(point), -pivot.slope * point.by_level

            return profile

        estimate = self.log_age(score)
        error = self._score_error(estimate - centre) / self.slope
        low, high = self._interval(new_profile, estimate, error, _LOG_AGE_RANGE)
        return math.exp(low), math.exp(high)

    def score_interval(self, age: float) -> Interval:
        """For the score at an age, and so for the share that has failed by then."""
        x = math.log(age) - self.likelihood.centre

        def new_profile() -> _Profile:
            pivot = _Pivot(self)

            def profile(score: float) -> tuple[float, float]:
                point = pivot.climb(x, score)
                return _height(point), point.by_level

            return profile

        estimate = self.level + self.slope * x
        return self._interval(new_profile, estimate, self._score_error(x), _SCORE_RANGE)

    @cached_property
    def rival_slopes(self) -> list[float]:
        """Further starts for a climb. Few truncated records can give a profile several peaks."""
        if not self.likelihood.lifetimes.entry.any():
            return []
        least, most = np.clip(self.slope_interval(), *np.exp(LOG_SLOPE_RANGE))
        if most < _WIDE_SLOPE_RATIO * least:
            return []
        return [float(slope) for slope in np.geomspace(least, most, _RIVAL_SLOPES)]

    def _score_error(self, x: float) -> float:
        """Wald's standard error of the score at x, which only starts a search."""
        peak = self._peak
        variance = -1 / peak.by_level_level
        if not self.is_slope_known:
            lever = x - peak.by_level_slope / peak.by_level_level
            variance -= lever**2 / _ridge_curvature(peak)
        return math.sqrt(abs(variance))

    def _interval(
        self, new_profile: Callable[[], _Profile], estimate: float, error: float, limits: Interval
    ) -> Interval:
        # A profile starts each climb where its last one ended, so each side has its own.
        low = self._interval_end(new_profile(), estimate, -error, min(limits[0], estimate))
        high = self._interval_end(new_profile(), estimate, error, max(limits[1], estimate))
        return low, high

    def _interval_end(
        self, profile: _Profile, estimate: float, signed_error: float, limit: float
    ) -> float:
        side = math.copysign(1, signed_error)

        def excess(distance: float) -> tuple[float, float]:
            value, derivative = profile(estimate + side * distance)
            return value - (self.loglik - _DROP), side * derivative

        farthest = abs(limit - estimate)
        distance = find_zero(excess, min(_NORMAL_POINT * abs(signed_error), 1), 0, farthest)
        return estimate + side * distance if distance < farthest else side * math.inf


class Ridge:
    """Finds the best level for each slope, starting from the last one that it found."""

    def __init__(self, likelihood: Likelihood, level: float = 0, slope: float = 1) -> None:
        self.likelihood = likelihood
        self.level = level
        self.slope = slope
        self._level_per_slope = 0.0

    def climb(self, slope: float) -> Expansion:
        likelihood = self.likelihood
        points = []

        def gradient(level: float) -> tuple[float, float]:
            point = likelihood.expand(level, slope)
            points.append(point)
            if point.is_finite:
                return point.by_level, point.by_level_level
            is_too_high = level + slope * likelihood.oldest_x > _OVERFLOWING_SCORE
            return (-math.inf if is_too_high else math.inf), 0

        start = self.level + self._level_per_slope * (slope - self.slope)
        self.level = find_zero(gradient, start, *_LEVEL_RANGE)
        self.slope = slope
        peak = points[-1]
        if peak.is_finite and peak.by_level_level < 0:
            self._level_per_slope = -peak.by_level_slope / peak.by_level_level
        return peak


class _Pivot:
    """Finds the best slope of a line through one point, starting from the last one it found."""

    def __init__(self, maximum: Maximum) -> None:
        self._maximum = maximum
        self.slope = maximum.slope

    def climb(self, x: float, score: float) -> Expansion:
        likelihood = self._maximum.likelihood
        if self._maximum.is_slope_known:
            return likelihood.expand(score - self.slope * x, self.slope)
        points = []

        def gradient(log_slope: float) -> tuple[float, float]:
            slope = math.exp(log_slope)
            point = likelihood.expand(score - slope * x, slope)
            points.append(point)
            if not point.is_finite:
                return -math.inf, 0
            curvature = point.by_slope_slope - 2 * x * point.by_level_slope
            curvature += x**2 * point.by_level_level
            return point.by_slope - x * point.by_level, slope * curvature

        def height(slope: float) -> float:
            return _height(likelihood.expand(score - slope * x, slope))

        if self._maximum.rival_slopes:
            self.slope = max([self.slope, *self._maximum.rival_slopes], key=height)
        self.slope = math.exp(find_zero(gradient, math.log(self.slope), *LOG_SLOPE_RANGE))
        return points[-1]


def least_log_scale(likelihood: Likelihood, slope: float) -> float:
    """The 95% lower confidence limit where no unit failed: at this scale, that has a 5% chance."""

    def excess(level: float) -> tuple[float, float]:
        point = likelihood.expand(level, slope)
        return _height(point) - math.log(_ONE_SIDED_RISK), point.by_level

    return likelihood.log_scale(find_zero(excess, 0, *_LEVEL_RANGE), slope)


def refuse_open_scale(likelihood: Likelihood) -> None:
    """Raise `NoMaximum` if the likelihood keeps rising as the life gets longer, or shorter."""
    lifetimes = likelihood.lifetimes
    if not lifetimes.failures:
        raise NoFailure("No unit failed, so the likelihood has no maximum.")
    if not lifetimes.exposure:
        raise NoMaximum(
            "Every unit had failed when it was first inspected, so the records set no lower "
            "limit to the life, and the likelihood has no maximum."
        )


def _best_slope(ridge: Ridge) -> float:
    lifetimes = ridge.likelihood.lifetimes
    first_failure = float(lifetimes.upper.min())
    last_survival = float(np.max(lifetimes.lower * (lifetimes.lower > lifetimes.entry)))
    if last_survival <= first_failure:
        raise OpenShape(
            f"Every failure may have come at the same age, {first_failure:,.6g}, and no unit is "
            "known to have outlived it. So the records do not show how much lives vary, and the "
            "likelihood has no single maximum."
        )

    def gradient(log_slope: float) -> tuple[float, float]:
        point = ridge.climb(math.exp(log_slope))
        if not point.is_finite:
            return -math.inf, 0
        return _ridge_gradient(point), ridge.slope * _ridge_curvature(point)

    log_slope = find_zero(gradient, 0, *LOG_SLOPE_RANGE)
    slope = math.exp(log_slope)
    curvature = slope**2 * _ridge_curvature(ridge.climb(slope))
    if log_slope in LOG_SLOPE_RANGE or not curvature < -_LEAST_CURVATURE:
        raise OpenShape(
            "The likelihood is flat, or keeps rising towards an extreme shape, so it has no "
            "single maximum."
        )
    return slope


def _height(point: Expansion) -> float:
    return point.value if point.is_finite else -math.inf


def _ridge_gradient(point: Expansion) -> float:
    """The derivative by the slope, while the level follows its best value."""
    if not point.by_level_level < 0:
        return point.by_slope
    return point.by_slope - point.by_level * point.by_level_slope / point.by_level_level


def _ridge_curvature(point: Expansion) -> float:
    """The second derivative by the slope, while the level follows its best value."""
    if not point.by_level_level < 0:
        return 0
    return point.by_slope_slope - point.by_level_slope * point.by_level_slope / point.by_level_level
