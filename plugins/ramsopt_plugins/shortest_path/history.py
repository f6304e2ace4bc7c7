"""What a graph's inspections say about its states, and what is left of each transition.

A state that was first seen at one inspection was entered since the one before. A transition is
*running* if its tail has been reached and its head has not. Its *age* is the time since its tail
was entered, in units of its scale. Where an upgrade changed the scale, each stretch of time counts
at the scale that held then (Nelson's cumulative exposure). Its cumulative hazard is age^shape.

Given the times at which the states were entered, the running transitions are independent. With a
standard exponential E, what is left of each is (age^shape + E)^(1 / shape) - age, times its present
scale. That falls with age for a shape above 1, and rises for a shape below 1.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.shortest_path.graph import START, DegradationGraph
from ramsopt_plugins.shortest_path.weibull import mean_residual_time

Edges: TypeAlias = int | NDArray[Any]
"""A position in `DegradationGraph.edges`, or an array of them that broadcasts against the times."""

_LARGEST_HAZARD = 1e100
"""Keeps sums of hazards finite. No history that has it can be told from an impossible one."""


class Past:
    """The time up to a graph's last inspection. It does not depend on the present scales.

    Attributes
    ----------
    now : float
        The time of the last inspection.
    earliest, latest : ndarray of shape (states + 1,)
        The times between which each state was entered. `latest` is infinite if it has not been.
    finished, running : ndarray of int
        The edges into the states that have been reached, and those from there to the others.
    """

    def __init__(self, graph: DegradationGraph) -> None:
        self.tails = graph.tails
        self.shape = graph.shape
        self.earliest = np.zeros(len(graph.states) + 1)
        self.latest = np.full(len(graph.states) + 1, np.inf)
        self.latest[START] = 0
        self.now = 0.0
        periods: list[tuple[float, float, tuple[float, ...]]] = []
        for finding in graph.history:
            is_seen = np.array([state in finding.reached for state in graph.states] + [False])
            self.latest[is_seen & np.isinf(self.latest)] = finding.at
            self.earliest[np.isinf(self.latest)] = finding.at
            begin = self.now
            if periods and periods[-1][2] == finding.scale:
                begin, _, _ = periods.pop()
            periods.append((begin, finding.at, finding.scale))
            self.now = finding.at
        self._periods = [(begin, end, np.array(scale)) for begin, end, scale in periods]

        is_reached = np.isfinite(self.latest)
        self.finished = np.flatnonzero(is_reached[graph.heads])
        self.running = np.flatnonzero(is_reached[graph.tails] & ~is_reached[graph.heads])

    def age(self, edges: Edges, since: Floats | float, until: Floats | float) -> Floats:
        """The age at the time `until` of transitions that began at the time `since`."""
        age: Any = 0
        for begin, end, scale in self._periods:
            overlap = np.minimum(until, end) - np.maximum(since, begin)
            age = age + np.maximum(overlap, 0) / scale[edges]
        return np.asarray(age)

    def hazard(self, edges: Edges, since: Floats | float, until: Floats | float) -> Floats:
        """The cumulative hazard at that age."""
        return _hazard(self.age(edges, since, until), self.shape[edges])

    def end_time(self, edge: int, since: Floats, hazard: Floats) -> Floats:
        """Invert `hazard`. The last scale holds beyond the last inspection too."""
        with np.errstate(over="ignore"):
            age_left = hazard ** (1 / self.shape[edge])
        time = since
        for _, end, scale in self._periods[:-1]:
            age_gained = np.minimum(age_left, np.maximum(end - time, 0) / scale[edge])
            time = time + age_gained * scale[edge]
            age_left = age_left - age_gained
        _, _, last_scale = self._periods[-1]
        return np.asarray(time + age_left * last_scale[edge])

    def extreme_ages(self) -> tuple[Floats, Floats]:
        """The ages that leave the least and the most time, each of the shape (running,)."""
        tails = self.tails[self.running]
        oldest = self.age(self.running, self.earliest[tails], self.now)
        youngest = self.age(self.running, self.latest[tails], self.now)
        wears_out = self.shape[self.running] >= 1
        return np.where(wears_out, oldest, youngest), np.where(wears_out, youngest, oldest)

    def remaining(self, draws: Floats, ages: Floats) -> Floats:
        """Turn the draws of whole transitions, (edges, samples), into what is left of them.

        `ages` has the shape (running, samples) or (running, 1). Finished transitions take no time.
        """
        shape = self.shape[self.running, None]
        hazard = _hazard(ages, shape)
        exponential = draws[self.running] ** shape
        # The first form would cancel at a large hazard, and the second overflows at a small one.
        with np.errstate(all="ignore"):
            when_young = np.maximum((hazard + exponential) ** (1 / shape) - ages, 0)
            when_old = ages * np.expm1(np.log1p(exponential / hazard) / shape)
        remaining = draws.copy()
        remaining[self.running] = np.where(hazard < 1, when_young, when_old)
        remaining[self.finished] = 0
        return remaining


def longest_means(graph: DegradationGraph) -> Floats:
    """Bound the mean time that is left of each transition from above, in the shape (edges,)."""
    past = Past(graph)
    _, best_ages = past.extreme_ages()
    means = graph.means
    means_in_scales = mean_residual_time(best_ages, 1, graph.shape[past.running])
    means[past.running] = graph.scale[past.running] * means_in_scales
    means[past.finished] = 0
    return means


def _hazard(age: Floats, shape: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(age**shape, _LARGEST_HAZARD))
