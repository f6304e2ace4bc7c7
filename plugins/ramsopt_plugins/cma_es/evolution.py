"""One run of pycma's covariance matrix adaptation evolution strategy (CMA-ES).

pycma samples without bounds. Each point is evaluated at the nearest one that the space allows, and

    fitness = loss + augmented Lagrangian of the limits + spread * distance ** 2 / variance,

where `spread` is the generation's interquartile range and `variance` is that of its points. A
failure ranks last. Points have shape (population, dimension).
"""

from typing import Any

import cma
import numpy as np

from ramsopt_plugins.cma_es.lagrangian import AugmentedLagrangian
from ramsopt_plugins.cma_es.landscape import Landscape, is_noisy
from ramsopt_plugins.scripted import Script
from ramsopt_plugins.standing import best_position

_WIDEST_FULL_COVARIANCE = 100
_LEAST_STEPS = 0.2
"""The least standard deviation of an integer, in steps, so that it never freezes."""
_HOPELESS = 1000
"""A run ends when it lags behind the best so far by this many times its range of fitness."""
_NEARNESS = 0.1
_RESOLUTION = 1e-12
_MOST_IDLE_GENERATIONS = 10


def evolve(landscape: Landscape, population: int, step: float) -> Script:
    """Run until the population has converged, or has no hope of beating the best so far."""
    task = landscape.task
    dimension = landscape.cube.dimension
    strategy = _strategy(landscape, population, step)
    lagrangian = AugmentedLagrangian(len(task.goal.limits))
    best = task.feedback(np.array([best_position(task)]))
    loss_to_beat = np.inf if best.violation[0] else best.losses[0, 0]
    means = []
    idle_generations = 0
    while not strategy.stop() and idle_generations < _MOST_IDLE_GENERATIONS:
        asked = strategy.ask()
        points = np.array(asked)[:, :dimension]
        evaluated = len(task.history)
        sample = yield from landscape.evaluate(points)
        idle_generations = 0 if len(task.history) > evaluated else idle_generations + 1
        is_finite = np.isfinite(sample.losses)
        if not is_finite.any():
            return
        fitness = sample.losses.copy()
        if task.goal.limits:
            fitness[is_finite] = lagrangian.rate(fitness[is_finite], sample.excess[is_finite])
        fitness[~is_finite] = fitness[is_finite].max()
        extent = np.ptp(fitness)
        is_level = extent <= _RESOLUTION * abs(fitness).max()
        is_hopeless = sample.losses.min() - loss_to_beat > _HOPELESS * extent
        if (is_level or is_hopeless) and is_finite.sum() > 1 and strategy.countiter > dimension:
            return
        # Rounding to a step is no fault of the point.
        gaps = np.maximum(abs(points - sample.points) - landscape.cube.steps / 2, 0)
        spread = np.ptp(np.percentile(fitness, [25, 75])) or extent or 1
        fitness += spread * (gaps**2).sum(axis=1) / points.var(axis=0).mean()
        fitness[~is_finite] = fitness.max() + spread
        strategy.tell(asked, fitness.tolist())
        if is_noisy(task):
            # The luckiest draw is recommended, so half of all draws stay near the average of the
            # later means, which is far better than the samples that it rests on.
            means.append(strategy.mean[:dimension].copy())
            centre = np.mean(means[len(means) // 2 :], axis=0)
            yield from landscape.evaluate(centre + _NEARNESS * (points - points.mean(axis=0)))


def _strategy(landscape: Landscape, population: int, step: float) -> Any:
    rng = landscape.task.rng
    start = landscape.start
    # pycma needs two dimensions, so a single number gets an idle companion.
    padding = (0, int(len(start) == 1))
    options = {
        "popsize": population,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # Leaves NumPy's global generator alone.
        "CMA_diagonal": len(start) > _WIDEST_FULL_COVARIANCE,
        "CMA_mirrors": 0,
        "verbose": -9,
        "signals_filename": "",
        # These would depend on the unit of the loss.
        "tolfun": 0,
        "tolfunhist": 0,
        "tolx": _RESOLUTION,
    }
    if landscape.cube.steps.any():
        options["minstd"] = np.pad(_LEAST_STEPS * landscape.cube.steps, padding)
    return cma.CMAEvolutionStrategy(np.pad(start, padding), step, options)
