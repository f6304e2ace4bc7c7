"""The problem of ordering reliability growth tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ramsopt import (
    Basis,
    Batch,
    Evaluator,
    Explanation,
    Floats,
    Metric,
    Permutation,
    Problem,
    Row,
    Task,
)
from ramsopt_plugins.subset_dp import Decomposition
from ramsopt_problems.growth.decision_diagram import Rounding, exact_diagram, grid_diagram
from ramsopt_problems.growth.explanation import explain_order
from ramsopt_problems.growth.inputs import apply_progress, read_inputs
from ramsopt_problems.growth.options import GrowthOptions, Weights
from ramsopt_problems.growth.plausibility import notes_on_maxima, notes_on_progress
from ramsopt_problems.growth.programme import Programme
from ramsopt_problems.growth.stopping import Stopping
from ramsopt_problems.growth.timeline import book_rigs, timeline_of

_FINE_GRID_STATES = 2_000_000
"""One order can afford a finer grid than a search can."""
_LARGEST_RATE_LIMIT = 1e200
"""Keeps the limit finite for a very short mission. It is above any sum of allowed rates."""


class ReliabilityGrowth(Problem):
    """In which order should development tasks run, to reach a reliability target soonest?

    Each task may find the faults behind some concerns, which are then designed out. Work stops
    once the target is met, so a good order saves money and time.

    Attributes
    ----------
    space : Permutation
        The valid orders of the tasks that are not `done`. A candidate is a list of their names.
    metrics : sequence of Metric
        ``utility``, which is the default objective, ``expected_cost``, ``expected_duration``, and
        ``target_probability``, which is the chance of meeting the target after all tasks.

    References
    ----------
    Wilson, Henderson and Quigley (2017), "Emulation of utility functions over a set of
    permutations: sequencing reliability growth tasks".

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_problems.growth import ReliabilityGrowth
    >>> problem = ReliabilityGrowth(
    ...     tasks={"task": ["thermal", "vibration"], "cost": [30, 10], "duration": [4, 2]},
    ...     concerns={
    ...         "concern": ["solder", "seal"],
    ...         "probability": [0.5, 0.2],
    ...         "failure_rate": [0.01, 0.01],
    ...         "thermal": [0.3, 0.9],
    ...         "vibration": [0.8, 0.1],
    ...     },
    ...     mission_time=100,
    ...     target=0.9,
    ... )
    >>> best = Study(problem).run().best
    >>> best.candidate, round(best.metrics["expected_cost"], 2)
    (['vibration', 'thermal'], 17.86)
    """

    name = "reliability-growth"
    objectives: Sequence[str] = ("utility",)
    Options: TypeAlias = GrowthOptions
    options: GrowthOptions
    space: Permutation

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            concerns: Any,
            tasks: Any,
            mission_time: float | str,
            target: float | str,
            max_cost: float | str | None = ...,
            max_duration: float | str | None = ...,
            weights: Weights | Mapping[str, float] = ...,
            time_unit: str = ...,
            currency: str = ...,
            states: int = ...,
            done: Sequence[str | int] = ...,
            found: Sequence[str | int] = ...,
            elapsed: float | None = ...,
            rigs: int = ...,
        ) -> None: ...

    def setup(self) -> None:
        inputs = read_inputs(self, self.options)
        inputs = apply_progress(inputs, self.options.done, self.options.found, self.options.elapsed)
        self.metrics = (
            Metric("utility", "max"),
            Metric("expected_cost", "min", inputs.currency),
            Metric("expected_duration", "min", inputs.time_unit),
            Metric("target_probability", "max", probability=True),
        )
        programme = Programme(inputs, self.options)
        self.space = programme.space
        self._programme = programme
        self._greedy = programme.greedy_order()
        self._rate_limit = min(programme.limit / inputs.mission_time, _LARGEST_RATE_LIMIT)
        self.notes.extend(notes_on_maxima(programme))
        self.notes.extend(notes_on_progress(programme, self.options))
        if self.options.done and programme.has_no_utility_left():
            self.objectives = ("expected_cost", "expected_duration")

        # `_direct` is the stopping rule behind `compute`, and so behind the evaluator `direct`.
        diagram = exact_diagram(programme.rates, self._rate_limit, self.options.states)
        self._rounded = diagram is None
        if diagram is None:
            self._direct = self._stopping_on_grid("near")
            self.notes.append(self._note_on_grid())
        else:
            self._direct = Stopping.from_diagram(programme, diagram)

    def _stopping_on_grid(self, rounding: Rounding, least_states: int = 0) -> Stopping:
        states = max(self.options.states, least_states)
        diagram = grid_diagram(self._programme.rates, self._rate_limit, states, rounding)
        return Stopping.from_diagram(self._programme, diagram)

    def _note_on_grid(self) -> str:
        greedy_batch = timeline_of(self._programme, self._greedy[None]).tasks
        pessimistic = self._stopping_on_grid("up").target_chances(greedy_batch)
        optimistic = self._stopping_on_grid("down").target_chances(greedy_batch)
        error = (optimistic - pessimistic).max()
        return (
            "The failure rates are too varied for an exact sum, so `direct` rounds them to a "
            f"grid. Along the greedy order, its chances are within ±{error:.2g} of the truth. "
            "Raise problem.states for a finer grid, or round the rates to fewer digits."
        )

    def compute(self, batch: Batch) -> dict[str, Floats]:
        """Compute every metric of each order, for the evaluator `direct`.

        Parameters
        ----------
        batch : ndarray of shape (orders, tasks)
            Each row holds the tasks' positions in `space.items`, in the order in which they start.

        Returns
        -------
        dict of str to ndarray of shape (orders,)
            The values of each metric.
        """
        return self._direct.metrics(batch)

    def basis(self, metric: str) -> Basis:
        """Say whether the values of `compute` are exact, or come from rounded failure rates.

        Parameters
        ----------
        metric : str
            A metric's name. The answer is the same for all metrics.

        Returns
        -------
        Basis
        """
        if self._rounded:
            return Basis("approximation", "The failure rates are rounded to a grid.")
        return Basis("exact")

    def bounds(self, row: Row) -> dict[str, tuple[float, float]]:
        """Bound the values that an order would have if no failure rate were rounded.

        Parameters
        ----------
        row : ndarray of shape (tasks,)
            The order, as `space.encode` gives it.

        Returns
        -------
        dict of str to (float, float)
            The least and the most that each metric can be. They are equal if `compute` is exact.
        """
        if self._rounded:
            pessimistic = self._stopping_on_grid("up", _FINE_GRID_STATES).metrics(row[None])
            optimistic = self._stopping_on_grid("down", _FINE_GRID_STATES).metrics(row[None])
        else:
            pessimistic = optimistic = self._direct.metrics(row[None])
        bounds = {}
        for metric in pessimistic:
            ends = [float(pessimistic[metric][0]), float(optimistic[metric][0])]
            bounds[metric] = (min(ends), max(ends))
        return bounds

    def decompose(self) -> Decomposition:
        """Write the metrics as sums of steps over sets of tasks, for the optimizer `subset-dp`.

        Returns
        -------
        Decomposition
            The values of `compute`. If the failure rates are rounded, it also offers an
            optimistic version, from which the optimizer bounds the true optimum. On several rigs,
            no metric decomposes.
        """
        decomposition = self._direct.decompose()
        if not self._rounded:
            return decomposition
        return replace(decomposition, optimistic=lambda: self._stopping_on_grid("down").decompose())

    def has_many_peaks(self) -> bool:
        """Say whether there are several rigs, where one swap can move all later tasks to others.

        Returns
        -------
        bool
        """
        return self._programme.rigs > 1

    def canonical(self, batch: Batch) -> Batch:
        """Sort the tasks that start at once, at the time 0, as their order makes no difference.

        Parameters
        ----------
        batch : ndarray of shape (orders, tasks)

        Returns
        -------
        ndarray of shape (orders, tasks)
        """
        _, starts, ends = book_rigs(self._programme, batch)
        is_later = starts > 0
        # Tasks of no duration go first, while a rig is free. The sort keeps the later tasks' order.
        positions = np.lexsort([np.where(is_later, 0, batch), ends > 0, is_later])
        return self.space.repair(np.take_along_axis(batch, positions, axis=1))

    def baselines(self) -> dict[str, Row]:
        return {"listed order": self.space.baseline(), "greedy order": self._greedy.copy()}

    def explain(self, row: Row, task: Task) -> Explanation:
        stopping = self._stopping_under(task.evaluator)
        bounds = self.bounds(row) if self._rounded and stopping is self._direct else {}
        return explain_order(stopping, row, self.baselines(), bounds)

    def _stopping_under(self, evaluator: Evaluator | None) -> Stopping:
        # The evaluator's module imports this one.
        from ramsopt_problems.growth.evaluator import NormalApproximation

        if isinstance(evaluator, NormalApproximation):
            return Stopping.from_normal_approximation(self._programme)
        return self._direct
