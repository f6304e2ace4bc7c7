"""The metrics of an order of tasks, as expectations over the stage at which work stops.

The first task always runs. Work stops once the target is met, and after the last of the J tasks
in any case. Let F[k] be the chance that the target is met after the first k tasks, and u[k] the
outcome (utility, cost or duration) of stopping there. Summation by parts gives

    E[u] = u[J] - Σ over k < J of G[k] · (u[k + 1] - u[k]),

where G[k] is the chance that work has stopped after k tasks. A target that is met stays met, so
G[k] = F[k]. The paper of Wilson, Henderson and Quigley (2017) takes the stages as independent
instead, which gives G[k] = 1 - Π over m ≤ k of (1 - F[m]).

On one rig, F and u depend only on the set of tasks that are done. So the best order is a longest
path through the subsets, which `Stopping.decompose` offers to the optimizers. On several rigs, k
counts the tasks as they end, and u depends on the whole `timeline`.

A batch of orders has the shape (orders, tasks), and holds positions in the table of tasks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats
from ramsopt_plugins.subset_dp import Decomposition
from ramsopt_problems.growth.decision_diagram import Diagram
from ramsopt_problems.growth.programme import Programme
from ramsopt_problems.growth.timeline import Timeline, timeline_of

_CELLS_AT_ONCE = 2**18
"""The most orders times tasks times concerns, or times tasks again, in one array, roughly."""
_EXPECTATIONS = ("utility", "expected_cost", "expected_duration")

# Rough times for one set of tasks. Optimizers size their effort by these, and not by a clock.
_NORMAL_SECONDS_PER_CONCERN = 5e-9
_STEP_SECONDS_PER_CONCERN = 7e-9
_STEP_SECONDS_PER_EFFICACY = 5e-11


@dataclass(frozen=True)
class Stopping:
    """A rule for when work stops.

    Attributes
    ----------
    programme : Programme
    chance : callable
        Computes F. It takes each concern's chance of being an unfound fault, in the shape
        (sets, concerns), and returns the shape (sets,).
    seconds : float
        Roughly what `chance` takes for one set of tasks.
    independent : bool
        Whether the stages count as independent, as in the paper.
    """

    programme: Programme
    chance: Callable[[Floats], Floats]
    seconds: float
    independent: bool = False

    @classmethod
    def from_diagram(cls, programme: Programme, diagram: Diagram) -> Self:
        return cls(programme, diagram.chance, diagram.seconds)

    @classmethod
    def from_normal_approximation(cls, programme: Programme) -> Self:
        seconds = _NORMAL_SECONDS_PER_CONCERN * len(programme.rates)
        return cls(programme, programme.normal_chance, seconds, independent=True)

    def target_chances(self, orders: Batch) -> Floats:
        """Compute F after each task, for tasks that end in these orders."""
        log_missed = self.programme.log_missed[orders].cumsum(axis=1)
        unfound = self.programme.unfound_chances(log_missed)
        return self.chance(unfound.reshape(orders.size, -1)).reshape(orders.shape)

    def stopped_chances(self, timeline: Timeline, target_chances: Floats) -> Floats:
        """Compute G from F. The last task is left out, so the shape is (orders, tasks - 1)."""
        before_last = target_chances[:, :-1]
        if not self.independent:
            return before_last
        before_last = before_last * timeline.is_checked[:, :-1]
        with np.errstate(divide="ignore"):
            log_still_running = np.log1p(-before_last).cumsum(axis=1)
        return np.asarray(-np.expm1(log_still_running))

    def metrics(self, orders: Batch) -> dict[str, Floats]:
        """Compute every metric, each in the shape (orders,)."""
        shape = self.programme.log_missed.shape
        size = _CELLS_AT_ONCE // (shape[0] * max(shape)) + 1
        parts = [
            self._metrics(orders[start : start + size]) for start in range(0, len(orders), size)
        ]
        return {metric: np.concatenate([part[metric] for part in parts]) for metric in parts[0]}

    def _metrics(self, orders: Batch) -> dict[str, Floats]:
        timeline = timeline_of(self.programme, orders)
        target_chances = self.target_chances(timeline.tasks)
        stopped = self.stopped_chances(timeline, target_chances)
        values = {}
        for metric in _EXPECTATIONS:
            outcomes = self.programme.outcome(metric, timeline.cost, timeline.duration)
            values[metric] = outcomes[:, -1] - (stopped * np.diff(outcomes)).sum(axis=1)
        values["target_probability"] = target_chances[:, -1]
        return values

    def decompose(self) -> Decomposition:
        """Write each metric as its value if every task runs, plus a step for each task."""
        programme = self.programme
        if programme.rigs > 1:
            # What runs beside a task depends on the order of the earlier ones: nothing decomposes.
            return Decomposition({}, self._steps)
        total_cost = programme.cost.sum(keepdims=True)
        total_duration = programme.duration.sum(keepdims=True)
        constants = {
            metric: float(programme.outcome(metric, total_cost, total_duration)[0])
            for metric in _EXPECTATIONS
        }
        unfound = programme.unfound_chances(programme.log_missed.sum(axis=0, keepdims=True))
        constants["target_probability"] = float(self.chance(unfound)[0])

        task_count, concern_count = programme.log_missed.shape
        seconds_per_concern = _STEP_SECONDS_PER_CONCERN + _STEP_SECONDS_PER_EFFICACY * task_count
        seconds = self.seconds + concern_count * seconds_per_concern
        return Decomposition(constants, self._steps, seconds)

    def _steps(self, done: NDArray[np.bool_], metrics: Sequence[str]) -> tuple[Floats, Floats]:
        """Compute what each next task adds to each metric, after each set of tasks.

        `done` has the shape (sets, tasks). The gains have the shape (metrics, sets, tasks). The
        carry, by which all later gains are multiplied, has the shape (sets,).
        """
        programme = self.programme
        membership = done.astype(float)
        unfound = programme.unfound_chances(membership @ programme.log_missed)
        target_chance = self.chance(unfound)[:, None]
        target_chance[~done.any(axis=1)] = 0  # The first task always runs.
        cost = membership @ programme.cost[:, None]
        duration = membership @ programme.duration[:, None]

        if self.independent:
            # Stopping here saves all later tasks. Later stages count only if work goes on.
            later_cost = programme.cost.sum(keepdims=True)
            later_duration = programme.duration.sum(keepdims=True)
            carry = 1 - target_chance[:, 0]
        else:
            # Having stopped by now saves the next task.
            later_cost = cost + programme.cost
            later_duration = duration + programme.duration
            carry = np.ones(len(done))

        gains = np.zeros((len(metrics), *done.shape))
        for index, metric in enumerate(metrics):
            if metric in _EXPECTATIONS:
                outcome_now = programme.outcome(metric, cost, duration)
                outcome_later = programme.outcome(metric, later_cost, later_duration)
                gains[index] = target_chance * (outcome_now - outcome_later)
        return gains, carry
