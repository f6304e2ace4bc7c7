"""What the bounding evaluators have to say about the recommended candidate."""

import math
from typing import Any

from ramsopt import Basis, Explanation, Problem, Row, Task
from ramsopt_plugins.shortest_path.capability import (
    MEAN,
    QUANTILE,
    baseline_graph,
    graph_of,
    risk_of,
)
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.linear_program import LpBounds, basis_frequencies
from ramsopt_plugins.shortest_path.reduction import lower_bound_recipe
from ramsopt_plugins.shortest_path.sample import Sample
from ramsopt_plugins.shortest_path.simulation import simulate

# The share by which each kind of bound may fall short of a sample, before a note says so.
_DISTRIBUTION_BOUND_TOLERANCE = 0.05
_LP_BOUND_TOLERANCE = 0.25

# The sample with which a bound is compared.
_CHECK_CONFIDENCE = 0.999
_CHECK_DRAWS = 10**7
_LEAST_CHECK_SAMPLES = 1000
_MOST_CHECK_SAMPLES = 10**5

_MOST_BASES_LISTED = 10
_BASIS_CELLS = 10**6
_LEAST_BASIS_SAMPLES = 100


def describe_metric(problem: Problem, metric: str) -> str:
    """Name the true figure that `inspection_time` or `mean_time` stands for."""
    time = "time to failure"
    if baseline_graph(problem).history:
        time = "time from the last inspection to failure"
    if metric == MEAN:
        return f"the mean {time}"
    return f"the {100 * risk_of(problem):.10g}% quantile of the {time}"


def confidence_basis(problem: Problem, metric: str, confidence: float) -> Basis:
    level = f"at {100 * confidence:.10g}% confidence"
    meaning = f"a lower bound on {describe_metric(problem, metric)}, {level}"
    return Basis("confidence bound", meaning, "lower")


def explain_distribution_bound(row: Row, task: Task) -> Explanation:
    graph = graph_of(task.problem, row)
    affordable = _CHECK_DRAWS // len(graph.edges)
    samples = max(_LEAST_CHECK_SAMPLES, min(_MOST_CHECK_SAMPLES, affordable))
    sample = simulate(graph, samples, task.request.seed)
    causes = "rounding to its grid"
    if not lower_bound_recipe(graph).exact:
        causes += ", and paths that share transitions"
    return Explanation(
        f"The bound falls short of the truth only through {causes}.",
        notes=_notes_on_looseness(row, task, sample, _DISTRIBUTION_BOUND_TOLERANCE),
    )


def explain_lp_bound(
    graph: DegradationGraph, row: Row, task: Task, bounds: LpBounds, seed: int
) -> Explanation:
    samples = len(bounds.sample.times)
    notes = _notes_on_looseness(row, task, bounds.sample, _LP_BOUND_TOLERANCE)
    if task.space.size > 1:
        notes.append("The confidence holds for each candidate alone, not for all at once.")
    theorem = bounds.theorem
    corollary = bounds.corollary
    return Explanation(
        f"Before their margins, the corrected theorem bounds the mean by {theorem.value:.4g} ± "
        f"{theorem.stderr:.2g}, and the corollary by {corollary.value:.4g} ± "
        f"{corollary.stderr:.2g}, from {samples:,} samples.",
        notes=notes,
        data={
            "path": [graph.edges[edge] for edge in bounds.route.path],
            "theorem": theorem._asdict(),
            "corollary": corollary._asdict(),
            "bases": _most_frequent_bases(graph, samples, seed),
        },
    )


def _most_frequent_bases(
    graph: DegradationGraph, most_samples: int, seed: int
) -> list[dict[str, Any]]:
    affordable = max(_LEAST_BASIS_SAMPLES, _BASIS_CELLS // len(graph.states))
    samples = min(most_samples, affordable)
    frequencies = list(basis_frequencies(graph, samples, seed).items())
    return [
        {
            "transitions": [graph.edges[edge] for edge in basis],
            "frequency": share,
            "stderr": math.sqrt(share * (1 - share) / samples),
        }
        for basis, share in frequencies[:_MOST_BASES_LISTED]
    ]


def _notes_on_looseness(row: Row, task: Task, sample: Sample, tolerance: float) -> list[str]:
    """Warn if the candidate's bounds are over `tolerance` below what `sample` makes sure of."""
    position = task.history.find(row[None])[0]
    bounds = dict(zip(task.goal.names, task.history.values[position].tolist(), strict=True))
    sample_bounds = {
        QUANTILE: sample.quantile_below(risk_of(task.problem), _CHECK_CONFIDENCE),
        MEAN: sample.mean_below(_CHECK_CONFIDENCE),
    }
    gaps = [
        f"{metric} is at least {1 - bounds[metric] / sample_bound:.0%}"
        for metric, sample_bound in sample_bounds.items()
        if metric in bounds and bounds[metric] < (1 - tolerance) * sample_bound
    ]
    if not gaps:
        return []
    return [
        f"Sampling is much tighter on this graph: {' and '.join(gaps)} below what a sample "
        "supports. Use the evaluator 'path-simulation'."
    ]
