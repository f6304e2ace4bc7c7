"""The problem `reliability-growth`, after Wilson, Henderson and Quigley (2017)."""

from dataclasses import replace

from ramsopt import (
    Basis,
    Batch,
    Evaluator,
    Explanation,
    Floats,
    Measurements,
    Metric,
    Permutation,
    Problem,
    Request,
    Row,
    Task,
)
from ramsopt_plugins.subset_dp import Decomposition
from ramsopt_problems.growth.diagram import Rounding, exact_diagram, grid_diagram
from ramsopt_problems.growth.inputs import read_inputs
from ramsopt_problems.growth.options import GrowthOptions
from ramsopt_problems.growth.programme import Programme, Stopping
from ramsopt_problems.growth.wording import describe_order, warn_of_maxima

__all__ = ["NormalApproximation", "ReliabilityGrowth"]

_FINE_STATES = 2_000_000
"""One order can afford a finer grid than a search can."""


class ReliabilityGrowth(Problem):
    """In which order should development tasks run, to reach a reliability target soonest?

    Each task may find the faults behind some concerns, which are then designed out. Work stops
    once the target is met, so a good order saves money and time.
    """

    name = "reliability-growth"
    objectives = ("utility",)
    Options = GrowthOptions
    options: GrowthOptions
    space: Permutation

    def setup(self) -> None:
        options = self.options
        inputs = read_inputs(self, options)
        self.metrics = (
            Metric("utility", "max"),
            Metric("expected_cost", "min", inputs.currency),
            Metric("expected_duration", "min", inputs.time_unit),
            Metric("target_probability", "max", probability=True),
        )
        self.space = Permutation(inputs.tasks)
        self._programme = programme = Programme(inputs, options)
        self._greedy = programme.greedy()
        self._rate_limit = min(programme.limit / inputs.mission_time, 1e200)
        exact = exact_diagram(programme.rates, self._rate_limit, options.states)
        self._rounded = exact is None
        self._direct = Stopping.by(programme, exact) if exact else self._grid("near")
        self.notes.extend(warn_of_maxima(programme))
        if self._rounded:
            low, high = self._grid("up"), self._grid("down")
            error = (high.met(self._greedy[None]) - low.met(self._greedy[None])).max()
            self.notes.append(
                "The failure rates are too varied for an exact sum, so `direct` rounds them to a "
                f"grid. Along the greedy order, its chances are within ±{error:.2g} of the truth. "
                "Raise problem.states for a finer grid, or round the rates to fewer digits."
            )

    def _grid(self, rounding: Rounding, least_states: int = 0) -> Stopping:
        states = max(self.options.states, least_states)
        diagram = grid_diagram(self._programme.rates, self._rate_limit, states, rounding)
        return Stopping.by(self._programme, diagram)

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return self._direct.metrics(batch)

    def basis(self, metric: str) -> Basis:
        if self._rounded:
            return Basis("approximation", "The failure rates are rounded to a grid.")
        return Basis("exact")

    def bounds(self, row: Row) -> dict[str, tuple[float, float]]:
        """The least and the most that each metric of an order can be, without any rounding."""
        ends = [self._direct] * 2
        if self._rounded:
            ends = [self._grid("up", _FINE_STATES), self._grid("down", _FINE_STATES)]
        one, other = (end.metrics(row[None]) for end in ends)
        pairs = {name: (float(one[name][0]), float(other[name][0])) for name in one}
        return {name: (min(pair), max(pair)) for name, pair in pairs.items()}

    def decompose(self) -> Decomposition:
        steps = self._direct.decompose()
        if self._rounded:
            return replace(steps, optimistic=lambda: self._grid("down").decompose())
        return steps

    def baselines(self) -> dict[str, Row]:
        return {"listed order": self.space.baseline(), "greedy order": self._greedy.copy()}

    def explain(self, row: Row, task: Task) -> Explanation:
        if isinstance(task.evaluator, NormalApproximation):
            return describe_order(Stopping.normal(self._programme), row, self.baselines(), {})
        bounds = self.bounds(row) if self._rounded else {}
        return describe_order(self._direct, row, self.baselines(), bounds)


class NormalApproximation(Evaluator):
    """The paper's way: log reliability is normal, and each stage is a fresh chance to stop."""

    name = "normal-approximation"
    fits = "reliability-growth"
    default_budget = 40_000
    enumerable = 1_000_000

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, ReliabilityGrowth) else "it has no efficacy matrix"

    def _stopping(self, problem: Problem) -> Stopping:
        assert isinstance(problem, ReliabilityGrowth)
        return Stopping.normal(problem._programme)

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        return Measurements(self._stopping(problem).metrics(batch))

    def decompose(self, problem: Problem) -> Decomposition:
        return self._stopping(problem).decompose()

    def basis(self, problem: Problem, metric: str) -> Basis:
        return Basis(
            "approximation", "Log reliability is taken as normal, and stages as independent."
        )

    def explain(self, row: Row, task: Task) -> Explanation:
        assert isinstance(task.problem, ReliabilityGrowth)
        direct = {
            name: float(values[0]) for name, values in task.problem.compute(row[None]).items()
        }
        figures = ", ".join(f"{name} {value:.4g}" for name, value in direct.items())
        note = f"This is the paper's approximation. For this order, `direct` gives {figures}."
        return Explanation("", notes=[note], data={"direct": direct})
