"""The problem `reliability-growth`, after Wilson, Henderson and Quigley (2017)."""

import numpy as np

from ramsopt import (
    Batch,
    Evaluator,
    Floats,
    Measurements,
    Metric,
    Permutation,
    Problem,
    Request,
    Row,
)
from ramsopt_problems.growth.diagram import exact_diagram, grid_diagram
from ramsopt_problems.growth.inputs import read_inputs
from ramsopt_problems.growth.options import GrowthOptions
from ramsopt_problems.growth.programme import Programme, Stopping

__all__ = ["NormalApproximation", "ReliabilityGrowth"]


class ReliabilityGrowth(Problem):
    """In which order should development tasks run, to reach a reliability target soonest?"""

    name = "reliability-growth"
    metrics = (
        Metric("utility", "max"),
        Metric("expected_cost", "min"),
        Metric("expected_duration", "min"),
        Metric("target_probability", "max"),
    )
    objectives = ("utility",)
    Options = GrowthOptions
    options: GrowthOptions
    space: Permutation

    def setup(self) -> None:
        options = self.options
        inputs = read_inputs(self, options.tasks, options.concerns)
        self.space = Permutation(inputs.tasks)
        self._programme = programme = Programme(inputs, options)
        limit = min(programme.limit / options.mission_time, float(np.finfo(float).max))
        diagram = exact_diagram(programme.rates, limit, options.states) or grid_diagram(
            programme.rates, limit, options.states, "near"
        )
        self._stopping = Stopping(programme, diagram.chance)

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return self._stopping.metrics(batch)

    def baselines(self) -> dict[str, Row]:
        return {"listed order": self.space.baseline(), "greedy order": self._programme.greedy()}


class NormalApproximation(Evaluator):
    """The paper's way: log reliability is normal, and the stages are independent."""

    name = "normal-approximation"
    fits = "reliability-growth"

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, ReliabilityGrowth) else "it has no concerns and tasks"

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        assert isinstance(problem, ReliabilityGrowth)
        programme = problem._programme
        return Measurements(Stopping(programme, programme.normal_chance, True).metrics(batch))
