"""Certain bounds on the whole survival curve, by propagating distributions through the graph.

For the true time to failure z, and at every time t,

    LowerBound.survival(t) ≤ P(z > t) ≤ UpperBound.survival(t).

`reduction` plans a time that is earlier or later than z, and `time_grid` computes its distribution
function, of the shape (points,), with all rounding towards the same side. Nothing is sampled.

One grid cannot resolve both a small quantile and a long tail. So there is a grid for each level,
which runs from 0 to 2**level. Each grid is a bound by itself, and is computed when first needed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.graph import DegradationGraph, check_risk, history_mismatch
from ramsopt_plugins.shortest_path.reduction import Recipe, lower_bound_recipe, upper_bound_recipe
from ramsopt_plugins.shortest_path.time_grid import ROUND_DOWN, ROUND_UP, failure_cdf, grid_points
from ramsopt_plugins.shortest_path.trees import shortest_route

_LEVELS = range(-990, 990)
"""The levels whose steps and ends are ordinary doubles."""
_LEVEL_STRIDE = 2
"""Curves and means use only every second level, so each grid is four times as long as the last."""
_NEGLIGIBLE_TAIL = 1e-4
_SUMMATION_ERROR = 1e-12
_MOST_STATES_NAMED = 6


class _Crossing(NamedTuple):
    """Where a grid's distribution function first exceeds a risk, or else the end of the grid."""

    time: float
    is_on_grid: bool


class _GridBound:
    """A recipe's distribution function, on the grids of all levels."""

    def __init__(
        self, graph: DegradationGraph, recipe: Recipe, points: int | None, sign: int
    ) -> None:
        self.points = grid_points(recipe, points)
        self._graph = graph
        self._recipe = recipe
        self._sign = sign
        # Searches begin at the level whose grid just covers the upper bound on the mean.
        self._top = math.ceil(math.log2(shortest_route(graph).time))
        self._known: dict[int, Floats] = {}  # The distribution function at each level so far.

    def _step(self, level: int) -> float:
        return 2.0**level / self.points

    def _cdf(self, level: int) -> Floats:
        if level not in self._known:
            step = self._step(level)
            self._known[level] = failure_cdf(
                self._graph, self._recipe, self.points, step, self._sign
            )
        return self._known[level]

    def _crossings(self, risk: float) -> list[_Crossing]:
        """Zoom in or out until a grid crosses `risk` in its upper half, and list all crossings."""
        check_risk(risk)
        crossings: dict[int, _Crossing] = {}
        level = self._top
        while level in _LEVELS and level not in crossings:
            steps = int(np.searchsorted(self._cdf(level), risk, "right"))
            crossings[level] = _Crossing(steps * self._step(level), steps < self.points)
            # Go to the shortest grid that holds the crossing, which may be this grid again.
            level += math.ceil(math.log2((steps + 1) / self.points))
        return list(crossings.values())

    def _cdf_at(self, times: ArrayLike) -> Floats:
        """Look up each time on a grid that is at most four times as long as the time."""
        times = np.asarray(times, float)
        if not np.isfinite(times).all():
            raise InputError("The times must be finite.")
        _, levels = np.frexp(np.maximum(times, 2.0**_LEVELS.start))
        levels += (levels - self._top) % _LEVEL_STRIDE
        is_positive = times > 0
        chances = np.zeros(times.shape)
        for level in np.unique(levels[is_positive]).tolist():
            is_on_level = (levels == level) & is_positive
            steps = (times[is_on_level] / self._step(level)).astype(int)
            chances[is_on_level] = self._cdf(level)[steps]
        return chances


class LowerBound(_GridBound):
    """Figures that are never above the true ones, for any shapes, on an acyclic graph.

    The bound is loose only through its grid, and where paths share transitions in a way that is
    not series-parallel.

    Parameters
    ----------
    graph : DegradationGraph
    points : int, optional
        The points of each grid, which are raised to a power of 2. By default there are up to
        32,768, and more for a deeper graph than for a shallow one.

    Attributes
    ----------
    points : int
        The number of points in use.

    Raises
    ------
    InputError
        If the graph has a cycle, or `points` is below 16 or too large for the graph.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, LowerBound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> bound = LowerBound(graph)
    >>> round(bound.quantile(0.05), 1), round(bound.mean())
    (5.0, 48)
    """

    def __init__(self, graph: DegradationGraph, points: int | None = None) -> None:
        if reason := lower_bound_mismatch(graph):
            raise InputError(f"There is no distribution bound: {reason}.")
        super().__init__(graph, lower_bound_recipe(graph), points, ROUND_DOWN)

    def survival(self, times: ArrayLike) -> Floats:
        """Bound the chance of no failure by each of `times` from below.

        Parameters
        ----------
        times : array_like

        Returns
        -------
        ndarray, in the shape of `times`

        Raises
        ------
        InputError
            If a time is not finite.
        """
        rounded_down = np.nextafter(1 - self._cdf_at(times), 0)
        return np.where(np.asarray(times) > 0, rounded_down, 1.0)

    def quantile(self, risk: float) -> float:
        """Find a time by which the chance of failure is at most `risk`.

        Parameters
        ----------
        risk : float
            From 1e-12 to 1 - 1e-12.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If `risk` is out of range.
        """
        return max(crossing.time for crossing in self._crossings(risk))

    def mean(self) -> float:
        """Bound the mean time to failure from below.

        Returns
        -------
        float
            The area under the survival bound, less whatever lies beyond the longest grid.
        """
        finest = self._top
        coarsest = self._top
        while True:
            area = self._area(finest, coarsest)
            survival_at_end = 1 - self._cdf(coarsest)[-1]
            # This is the chance of failure within the span that a finer grid would take over.
            early_failure = self._cdf(finest)[self._handover]
            can_refine = finest - _LEVEL_STRIDE in _LEVELS
            if survival_at_end * 2.0**coarsest > _NEGLIGIBLE_TAIL * area:
                coarsest += _LEVEL_STRIDE
            elif early_failure * 2.0**finest > area / 2 and can_refine:
                finest -= _LEVEL_STRIDE
            else:
                return area * (1 - _SUMMATION_ERROR)

    @property
    def _handover(self) -> int:
        """The point of a grid at which the next finer grid ends."""
        return int(self.points // 2**_LEVEL_STRIDE)

    def _area(self, finest: int, coarsest: int) -> float:
        """Integrate the survival bound. Each grid takes over where the next finer one ends."""
        areas = []
        for level in range(finest, coarsest + 1, _LEVEL_STRIDE):
            first_point = 0 if level == finest else self._handover
            survival = 1 - self._cdf(level)[first_point:]
            areas.append(float(survival.sum()) * self._step(level))
        return sum(areas)


class UpperBound(_GridBound):
    """Figures that are never below the true ones, for any shapes, on any graph.

    The bound is loose only through its grid, and through the paths that it leaves out of a graph
    that is not series-parallel. For the mean, see `mean_upper_bound`.

    Parameters
    ----------
    graph : DegradationGraph
    points : int, optional
        The points of each grid, as for `LowerBound`.

    Attributes
    ----------
    points : int
        The number of points in use.

    Raises
    ------
    InputError
        If `points` is below 16, or too large for the graph.

    Examples
    --------
    >>> import networkx as nx
    >>> from ramsopt_plugins.shortest_path import DegradationGraph, UpperBound
    >>> links = nx.DiGraph()
    >>> links.add_edge("new", "worn", scale=40, shape=1)
    >>> links.add_edge("new", "failed", scale=120, shape=1)
    >>> links.add_edge("worn", "failed", scale=30, shape=1)
    >>> graph = DegradationGraph(links, "new", "failed")
    >>> round(UpperBound(graph).quantile(0.05), 1)
    5.0
    """

    def __init__(self, graph: DegradationGraph, points: int | None = None) -> None:
        super().__init__(graph, upper_bound_recipe(graph), points, ROUND_UP)

    def survival(self, times: ArrayLike) -> Floats:
        """Bound the chance of no failure by each of `times` from above.

        Parameters
        ----------
        times : array_like

        Returns
        -------
        ndarray, in the shape of `times`

        Raises
        ------
        InputError
            If a time is not finite.
        """
        return np.asarray(np.nextafter(1 - self._cdf_at(times), 1))

    def quantile(self, risk: float) -> float:
        """Find a time by which the chance of failure is at least `risk`.

        Parameters
        ----------
        risk : float
            From 1e-12 to 1 - 1e-12.

        Returns
        -------
        float
            The time, or infinity if no grid reaches that chance.

        Raises
        ------
        InputError
            If `risk` is out of range.
        """
        times = [crossing.time for crossing in self._crossings(risk) if crossing.is_on_grid]
        return min(times, default=math.inf)


def lower_bound_mismatch(graph: DegradationGraph) -> str | None:
    """Say why `graph` has no `LowerBound`, or return None if it has one."""
    if reason := history_mismatch(graph):
        return reason
    if not graph.cycle:
        return None
    states = [repr(state) for state in graph.cycle[:_MOST_STATES_NAMED]]
    if len(graph.cycle) > _MOST_STATES_NAMED:
        states.append("...")
    states.append(repr(graph.cycle[0]))
    return f"the graph has a cycle ({' to '.join(states)}). Use 'path-simulation'"
