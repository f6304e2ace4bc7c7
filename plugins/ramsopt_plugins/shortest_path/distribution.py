"""Certain bounds on the whole survival curve, from distributions on grids."""

import math
from collections import Counter
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.graph import DegradationGraph, check_risk
from ramsopt_plugins.shortest_path.recipe import Recipe, earlier_recipe, later_recipe
from ramsopt_plugins.shortest_path.trees import shortest_route

LEAST_POINTS, MOST_POINTS = 16, 2**18
MOST_CELLS = 2**25
"""The limit on grid points times transitions, which bounds the memory in use."""
_LEVELS = range(-990, 990)
_FFT_ERROR = 1e-13
"""Times the square root of the points: well above the worst rounding error of one sum."""
_NEGLIGIBLE_TAIL = 1e-4


class _Grids:
    """A recipe's distribution on grids from 0 to 2**level, each of which is a bound by itself."""

    def __init__(self, graph: DegradationGraph, recipe: Recipe, points: int | None, sign: int):
        self.points = grid_points(recipe, points)
        self._graph, self._recipe, self._sign = graph, recipe, sign
        self._top = math.ceil(math.log2(shortest_route(graph).time))
        self._known: dict[int, Floats] = {}

    def _step(self, level: int) -> float:
        return 2.0**level / self.points

    def _cdf(self, level: int) -> Floats:
        """The chance that the time, rounded to the grid, is at most each of its points."""
        if level not in self._known:
            self._known[level] = self._follow_recipe(self._step(level))
        return self._known[level]

    def _follow_recipe(self, step: float) -> Floats:
        recipe, filled = self._recipe, dict[int, _Time]()
        uses = Counter(slot for _, *slots in recipe.steps for slot in slots)
        scales, shapes = self._graph.scale.tolist(), self._graph.shape.tolist()

        def take(slot: int) -> "_Time":
            if slot < recipe.edges:
                make = _kept_weibull if self.points <= _KEPT_POINTS else _weibull
                return make(scales[slot] / step, shapes[slot], self.points, self._sign)
            uses[slot] -= 1
            return filled[slot] if uses[slot] > 0 else filled.pop(slot)

        for slot, (operation, *slots) in enumerate(recipe.steps, start=recipe.edges):
            one, other = map(take, slots)
            if operation == "sum":
                cdf = _sum(one, other, self._sign)
            elif operation == "first":
                cdf = one.cdf + other.cdf * (1 - one.cdf)
            else:
                cdf = np.minimum(one.cdf, other.cdf)
            filled[slot] = _Time(cdf)
        rounding = 1 + self._sign * 1e-15 * (len(recipe.steps) + 4)
        return _rising(take(recipe.result).cdf * rounding, self._sign)

    def _crossings(self, risk: float) -> list[tuple[float, bool]]:
        """Where grids pass `risk`, zooming until one does so in its upper half; and if they do."""
        check_risk(risk)
        found: dict[int, tuple[float, bool]] = {}
        level = self._top
        while level in _LEVELS and level not in found:
            cells = int(np.searchsorted(self._cdf(level), risk, "right"))
            found[level] = (cells * self._step(level), cells < self.points)
            level += math.ceil(math.log2((cells + 1) / self.points))
        return list(found.values())

    def _cdf_at(self, times: ArrayLike) -> Floats:
        """Each time on a grid that is at most four times as long."""
        times = np.asarray(times, float)
        if not np.isfinite(times).all():
            raise InputError("The times must be finite.")
        levels = np.frexp(np.maximum(times, 2.0 ** _LEVELS[0]))[1]
        levels += (levels - self._top) % 2
        chances = np.zeros(times.shape)
        for level in np.unique(levels[times > 0]).tolist():
            here = (levels == level) & (times > 0)
            chances[here] = self._cdf(level)[(times[here] / self._step(level)).astype(int)]
        return chances


class LowerBound(_Grids):
    """Figures that are never above the true ones, for any shapes, on an acyclic graph."""

    def __init__(self, graph: DegradationGraph, points: int | None = None) -> None:
        if reason := cyclic(graph):
            raise InputError(f"There is no distribution bound: {reason}.")
        super().__init__(graph, earlier_recipe(graph), points, 1)

    def survival(self, times: ArrayLike) -> Floats:
        """At most the chance of no failure by each of `times`."""
        chances = self._cdf_at(times)
        return np.where(np.asarray(times) > 0, np.nextafter(1 - chances, 0), 1.0)

    def quantile(self, risk: float) -> float:
        """A time by which the chance of failure is at most `risk`."""
        return max(time for time, _ in self._crossings(risk))

    def mean(self) -> float:
        """The area under the survival bound, less whatever lies beyond the longest grid."""
        low = high = self._top
        while True:
            area = self._area(low, high)
            if (1 - self._cdf(high)[-1]) * 2.0**high > _NEGLIGIBLE_TAIL * area:
                high += 2
            elif self._cdf(low)[self.points // 4] * 2.0**low > area / 2 and low - 2 in _LEVELS:
                low -= 2
            else:
                return area * (1 - 1e-12)

    def _area(self, low: int, high: int) -> float:
        """Each grid takes over where the next finer one ends, a quarter of the way along."""
        return sum(
            float((1 - self._cdf(level)[self.points // 4 * (level > low) :]).sum())
            * self._step(level)
            for level in range(low, high + 1, 2)
        )


class UpperBound(_Grids):
    """Figures that are never below the true ones, for any shapes, on any graph."""

    def __init__(self, graph: DegradationGraph, points: int | None = None) -> None:
        super().__init__(graph, later_recipe(graph), points, -1)

    def survival(self, times: ArrayLike) -> Floats:
        """At least the chance of no failure by each of `times`."""
        return np.asarray(np.nextafter(1 - self._cdf_at(times), 1))

    def quantile(self, risk: float) -> float:
        """A time by which the chance of failure is at least `risk`."""
        return min((time for time, passed in self._crossings(risk) if passed), default=math.inf)


def cyclic(graph: DegradationGraph) -> str | None:
    """Why `graph` has no lower bound, or None when it has."""
    if not graph.cycle:
        return None
    states = [*map(repr, graph.cycle[:6]), *["..."] * (len(graph.cycle) > 6), repr(graph.cycle[0])]
    return f"the graph has a cycle ({' to '.join(states)}). Use 'path-simulation'"


def grid_points(recipe: Recipe, wanted: int | None) -> int:
    """A power of two, so that the grid's times are exact. By default, more for deeper graphs."""
    most = min(MOST_POINTS, 2 ** int(math.log2(MOST_CELLS / recipe.edges)))
    if wanted is None:
        affordable = 2 ** int(math.log2(max(MOST_CELLS / 2 / recipe.edges, LEAST_POINTS)))
        wanted = min(max(2048, 128 * recipe.depth), 2**15, affordable)
    if not LEAST_POINTS <= wanted <= most:
        raise InputError(
            f"With {recipe.edges:,} transitions, points must be from {LEAST_POINTS} to {most:,}, "
            f"got {wanted:,}. The evaluator 'path-simulation' needs no grid."
        )
    return 1 << (wanted - 1).bit_length()


class _Time:
    """A distribution function on the grid, with the transforms that sums need of it."""

    def __init__(self, cdf: Floats) -> None:
        self.cdf = cdf

    @cached_property
    def of_cdf(self) -> NDArray[Any]:
        return np.fft.rfft(self.cdf, 2 * len(self.cdf))

    @cached_property
    def of_masses(self) -> NDArray[Any]:
        masses = self.cdf.copy()
        masses[1:] -= self.cdf[:-1]
        return np.fft.rfft(masses, 2 * len(masses))


def _weibull(scale: float, shape: float, points: int, sign: int) -> _Time:
    """A time in steps, rounded down for sign 1 and up for sign -1."""
    with np.errstate(over="ignore", divide="ignore"):
        # The nudge outweighs rounding in the ratio, which a large shape would magnify.
        ends = (np.arange(points) + (sign > 0)) / (
            min(max(scale, 1e-300), 1e308) * (1 - sign * 1e-15)
        )
        return _Time(-np.expm1(-(ends**shape)))


_KEPT_POINTS = 2**13
_kept_weibull = lru_cache(maxsize=256)(_weibull)


def _sum(one: _Time, other: _Time, sign: int) -> Floats:
    points = len(one.cdf)
    cdf = np.fft.irfft(one.of_masses * other.of_cdf)[:points]
    cdf += sign * _FFT_ERROR * math.sqrt(points) * one.cdf[-1] * other.cdf[-1]
    return _rising(cdf, sign)


def _rising(cdf: Floats, sign: int) -> Floats:
    """A distribution function again, changed only towards the safe side."""
    cdf = np.maximum.accumulate(cdf) if sign > 0 else np.minimum.accumulate(cdf[::-1])[::-1]
    return cdf.clip(0, 1)
