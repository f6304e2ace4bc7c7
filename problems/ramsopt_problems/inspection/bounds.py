"""Bounds on both sides of the recommended candidate's time to failure, and an estimate between.

An evaluator gives one figure for each metric, but the result shows a range. The bounds are certain
where the grids of `LowerBound` and `UpperBound` apply and are affordable. Elsewhere they are the
confidence bounds of a sample.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ramsopt import Evaluator, Floats, Task
from ramsopt_plugins.shortest_path import (
    DegradationGraph,
    DistributionBound,
    PathSimulation,
    SampleBound,
    Simulation,
    UpperBound,
    mean_upper_bound,
)
from ramsopt_plugins.shortest_path.simulation import simulate_or_bound

_CERTAIN = "certain"
_CONFIDENCE = 0.95
_MOST_EDGES_ON_GRIDS = 1000
"""A larger graph gets certain bounds only if the study's evaluator already uses the grids."""

# The size of the sample, where the evaluator has none to offer.
_USUAL_SAMPLES = 200_000
_WANTED_TAIL = 100
"""The samples wanted below the quantile."""
_LEAST_SAMPLES = 1000
_MOST_SAMPLES = 2_000_000
_MOST_DRAWS = 5 * 10**7

_CURVE_POINTS = 101
_LONG_TAIL = 30
"""The curve gets a logarithmic axis if its end is more than this multiple of the median."""


@dataclass(frozen=True)
class Bound:
    """Figures that all lie on one side of the true ones."""

    quantile: float
    mean: float
    survival: Callable[[Floats], Floats]
    """Takes times, and gives the chance of no failure by each of them."""
    certainty: str
    """How sure the figures are, in words that follow "the bounds are"."""

    @property
    def is_certain(self) -> bool:
        return self.certainty == _CERTAIN


class SurvivalCurve(NamedTuple):
    """The chance of no failure by each of `times`. Each array has the shape (points,)."""

    times: Floats
    lower: Floats
    estimate: Floats
    stderr: Floats
    upper: Floats
    is_logarithmic: bool
    """Whether the times are evenly spaced on a logarithmic axis, and not on a linear one."""


def sample_failures(graph: DegradationGraph, risk: float, task: Task) -> Simulation:
    """Return the evaluator's own sample if it has one, so that the figures agree, or draw one."""
    if isinstance(task.evaluator, PathSimulation | SampleBound):
        return task.evaluator.simulation(graph, risk, task.request)
    wanted = max(_USUAL_SAMPLES, _WANTED_TAIL / risk)
    affordable = min(_MOST_SAMPLES, _MOST_DRAWS / len(graph.edges))
    samples = max(_LEAST_SAMPLES, int(min(wanted, affordable)))
    seed = int(task.request.rng(1).integers(2**63))
    return simulate_or_bound(graph, samples, seed)


def lower_and_upper_bounds(
    graph: DegradationGraph, risk: float, sample: Simulation, evaluator: Evaluator | None
) -> tuple[Bound, Bound]:
    """Return certain bounds where they exist and are affordable, and otherwise the sample's."""
    if isinstance(evaluator, PathSimulation) and evaluator.options.rule == "quickest-next":
        # The certain bounds are about the shortest path, so none holds under this rule.
        return _sampled_lower(sample, risk), _sampled_upper(sample, risk, mean=math.inf)

    mean_upper = mean_upper_bound(graph)
    if isinstance(evaluator, DistributionBound):
        grid_evaluator = evaluator
    elif len(graph.edges) <= _MOST_EDGES_ON_GRIDS and not graph.history:
        grid_evaluator = DistributionBound()
    else:
        return _sampled_lower(sample, risk), _sampled_upper(sample, risk, mean_upper)

    if graph.cycle:
        lower = _sampled_lower(sample, risk)
    else:
        lower_grid = grid_evaluator.lower_bound(graph)
        lower = Bound(lower_grid.quantile(risk), lower_grid.mean(), lower_grid.survival, _CERTAIN)
    upper_grid = UpperBound(graph, grid_evaluator.options.points)
    return lower, Bound(upper_grid.quantile(risk), mean_upper, upper_grid.survival, _CERTAIN)


def _sampled_lower(sample: Simulation, risk: float) -> Bound:
    return Bound(
        quantile=sample.quantile_below(risk, _CONFIDENCE),
        mean=sample.mean_below(_CONFIDENCE),
        survival=lambda times: sample.survival_below(times, _CONFIDENCE),
        certainty=f"at {_CONFIDENCE:.0%} confidence each",
    )


def _sampled_upper(sample: Simulation, risk: float, mean: float) -> Bound:
    """No sample can bound a mean from above, so the caller gives that bound."""
    return Bound(
        quantile=sample.quantile_above(risk, _CONFIDENCE),
        mean=mean,
        survival=lambda times: sample.survival_above(times, _CONFIDENCE),
        certainty=f"at {_CONFIDENCE:.0%} confidence each",
    )


def survival_curve(
    sample: Simulation, lower: Bound, upper: Bound, inspection_time: float
) -> SurvivalCurve:
    """Compute the curve, up to the time by which nearly all systems have failed."""
    median = sample.quantile(0.5).value
    last_time = sample.quantile(0.995).value
    # With a long tail, a linear axis would squeeze all of the curve into its first step.
    is_logarithmic = last_time > _LONG_TAIL * median
    if is_logarithmic:
        first_time = sample.quantile(0.01).value
        if 0 < inspection_time < first_time:
            first_time = inspection_time
        times = np.geomspace(first_time, last_time, _CURVE_POINTS)
    else:
        times = np.linspace(0, last_time, _CURVE_POINTS)

    lowest = lower.survival(times)
    highest = upper.survival(times)
    estimate = sample.survival(times).clip(lowest, highest)
    stderr = np.sqrt(estimate * (1 - estimate) / len(sample.times))
    return SurvivalCurve(times, lowest, estimate, stderr, highest, is_logarithmic)
