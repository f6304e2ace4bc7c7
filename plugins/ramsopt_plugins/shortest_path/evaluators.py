"""The evaluators `distribution-bound`, `lp-bound` and `path-simulation`."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import cast

from pydantic import Field

import ramsopt
from ramsopt import Basis, Evaluator, Explanation, InputError, Problem, Request, Row, Task
from ramsopt_plugins.shortest_path.distribution import LowerBound, cyclic, grid_points
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.graph_evaluator import (
    MEAN,
    QUANTILE,
    UPPER,
    GraphEvaluator,
    HasDegradationGraph,
    baseline_graph,
    risk_of,
    seed_of,
)
from ramsopt_plugins.shortest_path.linear import basis_frequencies, falling_hazard, lp_bounds
from ramsopt_plugins.shortest_path.recipe import earlier_recipe
from ramsopt_plugins.shortest_path.simulation import Rule, Sample, Simulation, check_rule, simulate
from ramsopt_plugins.shortest_path.trees import MOST_SAMPLES, seconds_to_sample

Figures = Mapping[str, tuple[float, float | None]]
_TAIL = 100
"""The samples wanted beyond the quantile, which then has a standard error of about 10% or less."""
_MOST_DEFAULT_DRAWS = 10**9
_MOST_BASES = 10
_MOST_CHECKING_SECONDS = 1
"""For each candidate. A cross-check that would take longer is left out."""

# A study with one candidate explains what it has just evaluated, and need not work twice.
_last_grids = lru_cache(maxsize=1)(LowerBound)
_last_program = lru_cache(maxsize=1)(lp_bounds)
_last_sample = lru_cache(maxsize=1)(simulate)


class DistributionBound(GraphEvaluator):
    """Certain lower bounds on the time to failure, for any shapes, with no sampling."""

    name = "distribution-bound"
    fits = GraphEvaluator.fits + ", if the graph has no cycle"

    class Options(ramsopt.Options):
        points: int | None = Field(
            None, description="Grid points, raised to a power of 2. By default 2,048 to 32,768."
        )

    options: Options

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        return cyclic(graph)

    @classmethod
    def preference(cls, problem: Problem) -> float:
        recipe = earlier_recipe(baseline_graph(problem))
        # Rounding on so deep a graph could take the bound to 0, and take minutes over it.
        return 80 if 2 * recipe.depth < grid_points(recipe, None) else 20

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        recipe = earlier_recipe(graph)
        points, notes = grid_points(recipe, self.options.points), []
        if (loss := 2 * recipe.depth / points) > 0.02:
            notes.append(
                f"The grid is coarse: on paths of {recipe.depth:,} transitions, its {points:,} "
                f"points can take up to {min(loss, 1):.0%} off the inspection time. The bounds "
                "still hold. Raise the points of 'distribution-bound', or use 'path-simulation'."
            )
        if risk < 1e-9 * recipe.edges:
            notes.append(
                f"The grid may be too coarse for a risk of {risk:g}, which is near its allowance "
                "for rounding errors. The bounds still hold, but may be loose."
            )
        return 3e-4 + len(recipe.steps) * (5e-5 + 5e-8 * points), notes

    def lower_bound(self, graph: DegradationGraph) -> LowerBound:
        """The curve behind the figures for `graph`."""
        return _last_grids(graph, self.options.points)

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        bound = self.lower_bound(graph)
        ways = {QUANTILE: lambda: bound.quantile(risk), MEAN: bound.mean}
        return {name: (way(), None) for name, way in ways.items() if name in request.metrics}

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            return Basis("bound", f"a certain lower bound on {_subject(problem, metric)}", "lower")
        return super().basis(problem, metric)

    def cross_checker(self, problem: Problem) -> Evaluator | None:
        return _affordable_simulation(problem)

    def explain(self, row: Row, task: Task) -> Explanation:
        graph = _graph(row, task)
        samples = max(1000, min(10**5, 10**7 // len(graph.edges)))
        notes = _looseness(row, task, simulate(graph, samples, task.request.seed), 0.05)
        exact = earlier_recipe(graph).exact
        cause = "rounding to its grid" + ("" if exact else ", and paths that share transitions")
        summary = f"The bound falls short of the truth only through {cause}."
        return Explanation(summary, notes=notes)


class _Sampling(GraphEvaluator):
    noise_free = False
    usual_samples: int

    def samples(self, graph: DegradationGraph, risk: float) -> int:
        """As given, or enough for the quantile where that is affordable."""
        wanted = max(self.usual_samples, math.ceil(_TAIL / min(risk, 1 - risk)))
        affordable = min(_MOST_DEFAULT_DRAWS // len(graph.edges), MOST_SAMPLES // 2)
        return self.options.samples or min(wanted, affordable)

    def coarseness(self, graph: DegradationGraph, risk: float, least_tail: float) -> list[str]:
        """Refuse a sample with fewer than `least_tail` expected beyond the quantile."""
        samples, chance = self.samples(graph, risk), min(risk, 1 - risk)
        wanted = math.ceil(_TAIL / chance)
        fixes = [f"set evaluator.samples to {wanted}"] if wanted <= MOST_SAMPLES else []
        fixes += [] if graph.cycle else ["use 'distribution-bound'"]
        message = (
            f"too coarse for a risk of {risk:g}: about {samples * chance:.2g} of its {samples:,} "
            f"times lie beyond the quantile. To mend it, {', or '.join(fixes) or 'raise the risk'}."
        )
        if samples * chance < least_tail:
            raise InputError(f"The sample of {self.name!r} is {message}")
        return [f"The sample is {message}"] if samples * chance < _TAIL / 4 else []


class LpBound(_Sampling):
    """The linear program of Chrétien and Corset (2004), with its lower bound corrected."""

    name = "lp-bound"
    fits = GraphEvaluator.fits + ", if every shape is 1 or more"
    usual_samples = 10_000

    class Options(ramsopt.Options):
        samples: int | None = Field(
            None, ge=2, le=MOST_SAMPLES, description="By default 10,000, or 100 / risk if more."
        )
        confidence: float = Field(
            0.95, ge=0.5, lt=1, description="The chance that each lower bound holds."
        )

    options: Options

    @classmethod
    def unfit(cls, graph: DegradationGraph) -> str | None:
        return falling_hazard(graph)

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        # With fewer, not even the smallest time is below the quantile at the confidence.
        fewest = math.log1p(-self.options.confidence) / math.log1p(-risk)
        notes = self.coarseness(graph, risk, fewest * min(risk, 1 - risk))
        program = 2e-3 + 1e-5 * len(graph.edges)
        return program + 2 * seconds_to_sample(graph, self.samples(graph, risk)), notes

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        confidence = self.options.confidence
        bounds = _last_program(graph, self.samples(graph, risk), seed_of(request), confidence)
        return {
            QUANTILE: (bounds.sample.quantile_below(risk, confidence), None),
            MEAN: (bounds.mean_below, None),
        }

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            level = f"at {100 * self.options.confidence:.10g}% confidence"
            meaning = f"a lower bound on {_subject(problem, metric)}, {level}"
            return Basis("confidence bound", meaning, "lower")
        return super().basis(problem, metric)

    def cross_checker(self, problem: Problem) -> Evaluator | None:
        return _affordable_simulation(problem)

    def explain(self, row: Row, task: Task) -> Explanation:
        graph, seed = _graph(row, task), seed_of(task.request)
        samples = self.samples(graph, risk_of(task.problem))
        bounds = _last_program(graph, samples, seed, self.options.confidence)
        counted = min(samples, max(100, 10**6 // len(graph.states)))
        frequent = list(basis_frequencies(graph, counted, seed).items())[:_MOST_BASES]
        bases = [
            {
                "transitions": [graph.edges[edge] for edge in basis],
                "frequency": share,
                "stderr": math.sqrt(share * (1 - share) / counted),
            }
            for basis, share in frequent
        ]
        notes = _looseness(row, task, bounds.sample, 0.25)
        if task.space.size > 1:
            notes.append("The confidence holds for each candidate alone, not for all at once.")
        theorem, corollary = bounds.theorem, bounds.corollary
        return Explanation(
            f"Before their margins, the corrected theorem bounds the mean by {theorem.value:.4g} ± "
            f"{theorem.stderr:.2g}, and the corollary by {corollary.value:.4g} ± "
            f"{corollary.stderr:.2g}, from {samples:,} samples.",
            notes=notes,
            data={
                "path": [graph.edges[edge] for edge in bounds.route.path],
                "theorem": theorem._asdict(),
                "corollary": corollary._asdict(),
                "bases": bases,
            },
        )


class PathSimulation(_Sampling):
    """Estimates of the time to failure with standard errors, on any directed graph."""

    name = "path-simulation"
    usual_samples = 100_000

    class Options(ramsopt.Options):
        samples: int | None = Field(
            None, ge=2, le=MOST_SAMPLES, description="By default 100,000, or 100 / risk if more."
        )
        rule: Rule = Field(
            "shortest-path",
            description="shortest-path: damage spreads along all transitions at once. "
            "quickest-next: the system is in one state, and takes the quickest way out of it.",
        )

    options: Options

    @classmethod
    def preference(cls, problem: Problem) -> float:
        return 40

    def size_up(self, graph: DegradationGraph, risk: float) -> tuple[float, list[str]]:
        check_rule(graph, self.options.rule)
        notes, samples = self.coarseness(graph, risk, 5), self.samples(graph, risk)
        if (least := graph.shape.min()) < 0.3:
            notes.append(
                f"With a shape of {least:g}, rare long times can dominate the mean. The sample may "
                "be too coarse to show them, so mean_time and its standard error may be too low."
            )
        if self.options.rule == "quickest-next":
            return 1e-3 + 2e-8 * samples * len(graph.edges), notes
        return 3e-4 + seconds_to_sample(graph, samples), notes

    def simulation(self, graph: DegradationGraph, risk: float, request: Request) -> Simulation:
        """The sample behind the figures for `graph`."""
        return _last_sample(graph, self.samples(graph, risk), seed_of(request), self.options.rule)

    def measure(self, graph: DegradationGraph, risk: float, request: Request) -> Figures:
        sample = self.simulation(graph, risk, request)
        return {QUANTILE: sample.quantile(risk), MEAN: sample.mean()}

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        if metric in (QUANTILE, MEAN):
            samples = self.samples(baseline_graph(problem), risk_of(problem))
            return Basis("estimate", f"{_subject(problem, metric)} in {samples:,} samples")
        if metric == UPPER and self.options.rule == "quickest-next":
            return Basis("approximation", "the shortest path of mean times: no bound on this rule")
        return super().basis(problem, metric)


def _affordable_simulation(problem: Problem) -> PathSimulation | None:
    simulation = PathSimulation()
    try:
        seconds, warnings = simulation.size_up(baseline_graph(problem), risk_of(problem))
    except InputError:
        return None
    # A sample that needs a warning is no judge of a bound.
    if warnings or seconds > _MOST_CHECKING_SECONDS:
        return None
    simulation.adapt(problem)
    return simulation


def _graph(row: Row, task: Task) -> DegradationGraph:
    return cast(HasDegradationGraph, task.problem).degradation_graph(row)


def _looseness(row: Row, task: Task, sample: Sample, tolerance: float) -> list[str]:
    """A note where the candidate's bounds fall that share short of what `sample` makes sure of."""
    values = task.history.values[task.history.find(row[None])[0]]
    bounds = dict(zip(task.goal.names, values.tolist(), strict=True))
    supported = sample.quantile_below(risk_of(task.problem), 0.999), sample.mean_below(0.999)
    gaps = " and ".join(
        f"{name} is at least {1 - bounds[name] / least:.0%}"
        for name, least in zip((QUANTILE, MEAN), supported, strict=True)
        if bounds.get(name, math.inf) < (1 - tolerance) * least
    )
    note = f"Sampling is much tighter on this graph: {gaps} below what a sample supports."
    return [f"{note} Use the evaluator 'path-simulation'."] if gaps else []


def _subject(problem: Problem, metric: str) -> str:
    figure = "mean" if metric == MEAN else f"{100 * risk_of(problem):.10g}% quantile of the"
    return f"the {figure} time to failure"
