"""The laws of life. In each, the logarithm of the life has a location and a spread.

With a slope b and a scale s, the score of an age t is

    z = b (log t - log s),

and the chance of surviving to t is exp(-H(z)), where H is the cumulative hazard of the score:

    Weibull       H(z) = exp(z)            b is the shape, and s the scale
    exponential   H(z) = exp(z)            b is 1, and s the mean
    lognormal     H(z) = -log Phi(-z)      b is 1 / sigma, and s the median

On a probability plot, which has z against log t, each law is a straight line of slope b. The
methods take and return arrays of any one shape.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from ramsopt import Floats

Derivatives = tuple[Floats, Floats, Floats]
"""A function of the score, and its first and second derivatives."""

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Law(ABC):
    name: str
    title: str
    """The name as it is written in a sentence."""
    scale_name: str
    shape_name: str | None
    """None for a law whose slope is always 1."""
    shape_power: int = 1
    """The shape parameter is the slope to this power."""
    has_proportional_hazards = False
    """Whether H(z + c) = exp(c) H(z)."""

    @abstractmethod
    def cumulative_hazard(self, score: Floats) -> Derivatives:
        """H(z), the hazard h(z) = H'(z), and h'(z)."""

    @abstractmethod
    def log_hazard(self, score: Floats) -> Derivatives:
        """log h(z), and its two derivatives."""

    @abstractmethod
    def score(self, probability: Any) -> Any:
        """The score by which this share of the units has failed."""

    @abstractmethod
    def log_mean_over_scale(self, slope: Any) -> Any:
        """The logarithm of the mean life, at the scale 1."""


class Weibull(Law):
    name = "weibull"
    title = "Weibull"
    scale_name = "scale"
    shape_name: str | None = "shape"
    has_proportional_hazards = True

    def cumulative_hazard(self, score: Floats) -> Derivatives:
        hazard = np.exp(score)
        return hazard, hazard, hazard

    def log_hazard(self, score: Floats) -> Derivatives:
        return score, np.ones_like(score), np.zeros_like(score)

    def score(self, probability: Any) -> Any:
        return np.log(-np.log1p(-probability))

    def log_mean_over_scale(self, slope: Any) -> Any:
        return special.gammaln(1 + 1 / slope)


class Exponential(Weibull):
    name = "exponential"
    title = "exponential"
    scale_name = "mean"
    shape_name = None


class Lognormal(Law):
    name = "lognormal"
    title = "lognormal"
    scale_name = "median"
    shape_name = "sigma"
    shape_power = -1

    def cumulative_hazard(self, score: Floats) -> Derivatives:
        cumulative, log_hazard = self._hazards(score)
        hazard = np.exp(log_hazard)
        return cumulative, hazard, hazard * (hazard - score)

    def log_hazard(self, score: Floats) -> Derivatives:
        _, log_hazard = self._hazards(score)
        hazard = np.exp(log_hazard)
        excess = hazard - score
        return log_hazard, excess, hazard * excess - 1

    def score(self, probability: Any) -> Any:
        return special.ndtri(probability)

    def log_mean_over_scale(self, slope: Any) -> Any:
        return 0.5 / slope**2

    def _hazards(self, score: Floats) -> tuple[Floats, Floats]:
        """H(z) and log h(z). The hazard is the density over the chance of survival."""
        cumulative = -special.log_ndtr(-score)
        return cumulative, cumulative - 0.5 * score**2 - _LOG_ROOT_TWO_PI


WEIBULL = Weibull()
EXPONENTIAL = Exponential()
LAWS: dict[str, Law] = {law.name: law for law in (WEIBULL, Lognormal(), EXPONENTIAL)}
