"""A fitted law's figures under their names: estimates, intervals and posterior points."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ramsopt_problems.records.estimation.laws import Law
from ramsopt_problems.records.estimation.likelihood import Likelihood
from ramsopt_problems.records.estimation.maximum import Maximum, least_log_scale

if TYPE_CHECKING:
    from ramsopt_problems.records.estimation.posterior import Posterior

B10 = "b10"
POSTERIOR_POINTS = (0.05, 0.5, 0.95)
_B10_SHARE = 0.1


def to_age(log_age: float) -> float:
    """Unlike `math.exp`, this gives infinity where the age is too great for a float."""
    with np.errstate(over="ignore"):
        return float(np.exp(log_age))


def shape_of(law: Law, slope: float | None) -> dict[str, Any]:
    """The shape parameter by its name. It is None with no slope, and absent if the law has none."""
    if law.shape_name is None:
        return {}
    return {law.shape_name: slope and slope**law.shape_power}


def estimate(law: Law, maximum: Maximum | None, known_slope: float | None = None) -> dict[str, Any]:
    """One entry of `Fit.laws`."""
    if maximum is None:
        parameters = {**shape_of(law, known_slope), law.scale_name: None}
        missing = dict.fromkeys(["loglik", "aic", B10, "mean"])
        return {"law": law.name, "parameters": parameters, **missing}
    fitted_count = 1 if maximum.is_slope_known else 2
    return {
        "law": law.name,
        "parameters": {**shape_of(law, maximum.slope), law.scale_name: to_age(maximum.log_scale)},
        "loglik": maximum.loglik,
        "aic": 2 * fitted_count - 2 * maximum.loglik,
        B10: to_age(maximum.log_age(law.score(_B10_SHARE))),
        "mean": mean_life(law, maximum.slope, maximum.log_scale),
    }


def mean_life(law: Law, slope: float, log_scale: float) -> float:
    return to_age(log_scale + law.log_mean_over_scale(slope))


def intervals(maximum: Maximum) -> dict[str, list[float]]:
    law = maximum.likelihood.law
    ends = {}
    if law.shape_name is not None:
        with np.errstate(divide="ignore"):
            shapes = np.power(maximum.slope_interval(), float(law.shape_power))
        ends[law.shape_name] = sorted(shapes.tolist())
    ends[law.scale_name] = list(maximum.age_interval(0))
    ends[B10] = list(maximum.age_interval(float(law.score(_B10_SHARE))))
    return ends


def lower_limits(likelihood: Likelihood, slope: float) -> dict[str, list[float]]:
    """One-sided 95% intervals, for records with no failure."""
    law = likelihood.law
    log_scale = least_log_scale(likelihood, slope)
    return {
        **{name: [shape, shape] for name, shape in shape_of(law, slope).items()},
        law.scale_name: [to_age(log_scale), math.inf],
        B10: [to_age(log_scale + law.score(_B10_SHARE) / slope), math.inf],
    }


def posterior_points(law: Law, posterior: "Posterior") -> dict[str, list[float]]:
    points = {}
    if law.shape_name is not None:
        slopes = map(posterior.slope_at, POSTERIOR_POINTS)
        points[law.shape_name] = sorted(slope**law.shape_power for slope in slopes)
    offsets: dict[str, Any] = {
        law.scale_name: np.zeros_like,
        B10: lambda slopes: law.score(_B10_SHARE) / slopes,
    }
    for name, offset in offsets.items():
        points[name] = [to_age(posterior.log_life_at(point, offset)) for point in POSTERIOR_POINTS]
    return points
