"""The recommended candidate in words, tables and charts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Context
from typing import TYPE_CHECKING, Any

import numpy as np

from ramsopt import Chart, Explanation, Floats, Layer, Row, Task
from ramsopt_plugins.shortest_path import (
    DegradationGraph,
    DistributionBound,
    LpBound,
    PathSimulation,
    Simulation,
    UpperBound,
    mean_upper_bound,
    simulate,
)
from ramsopt_problems.inspection.picture import graph_chart

if TYPE_CHECKING:
    from ramsopt_problems.inspection import Inspection

_CONFIDENCE = 0.95
_CURVE_POINTS = 100
_MOST_DRAWS = 5 * 10**7
_LEAST_TAIL = 10
"""With fewer samples beyond the quantile, no estimate of it is shown."""
_MOST_NAMED = 8
_MOST_ON_GRIDS = 1000


@dataclass(frozen=True)
class _Side:
    """Limits on one side of the truth, and how sure they are."""

    quantile: float
    mean: float
    survival: Callable[[Floats], Floats]
    kind: str


def explain(problem: Inspection, row: Row, task: Task) -> Explanation:
    graph, risk, evaluator = problem.degradation_graph(row), problem.risk, task.evaluator
    if isinstance(evaluator, PathSimulation):
        sample = evaluator.simulation(graph, risk, task.request)
    else:
        wanted = min(max(200_000, 100 / risk), 2_000_000, _MOST_DRAWS / len(graph.edges))
        sample = simulate(graph, max(1000, int(wanted)), int(task.request.rng(1).integers(2**63)))
    lower, upper = _sides(graph, risk, sample, task)
    times, strays, notes = _times(risk, sample, lower, upper)
    sure = f"lower bounds are {lower.kind}, and upper bounds {upper.kind}."
    if lower.kind == upper.kind:
        sure = f"the bounds are {lower.kind}."
    evaluated = task.history.values[:, task.goal.names.index("inspection_time")]
    time = float(evaluated[task.history.find(row[None])[0]])
    if upper.kind == "certain":
        # An estimate can fall beyond what is certainly too late.
        time = min(time, upper.quantile)
    curve, curve_chart = _survival(problem, sample, lower, upper, time, sure)
    gains = _gains(problem, row, task)
    details = []
    if len(gains) > 1 and gains[0]["gain"] > 0:
        details.append(f"Of single upgrades, {gains[0]['upgrade']} buys the most time.")
    details.append(f"In the table of times, {sure}")
    if strays:
        details.append(f"The estimate of {strays} fell just beyond a bound, so it is shown there.")
    unit = problem.study_units.time_unit
    return Explanation(
        _advice(problem, row, task, time),
        {"times": times, "critical": _critical(graph, sample), "survival": curve},
        notes,
        [curve_chart, graph_chart(graph, sample), *_gain_charts(problem, gains)],
        {"samples": len(sample.times), "upgrades": gains},
        details=" ".join(details),
        units={
            "times": dict.fromkeys(["lower bound", "estimate", "stderr", "upper bound"], unit),
            "critical": {"scale": unit},
            "survival": {"time": unit},
        },
    )


def _times(
    risk: float, sample: Simulation, lower: _Side, upper: _Side
) -> tuple[list[dict[str, Any]], str, list[str]]:
    """The table, the figures whose estimates strayed and were moved onto a bound, and notes."""
    count, rows, notes, strays = len(sample.times), list[dict[str, Any]](), [], []
    for figure, low, (estimate, stderr), high in (
        ("inspection time", lower.quantile, sample.quantile(risk), upper.quantile),
        ("mean time to failure", lower.mean, sample.mean(), upper.mean),
    ):
        row: dict[str, Any] = {"figure": figure, "lower bound": low}
        row |= {"estimate": min(max(estimate, low), high), "stderr": float(f"{stderr:.2g}")}
        if not rows and count * min(risk, 1 - risk) < _LEAST_TAIL:
            row |= {"estimate": None, "stderr": None}
            notes.append(f"A sample of {count:,} is too coarse to estimate the time at this risk.")
        elif row["estimate"] != estimate:
            strays.append(f"the {figure}")
        rows.append(row | {"upper bound": high if high < math.inf else None})
    return rows, " and ".join(strays), notes


def _sides(graph: DegradationGraph, risk: float, sample: Simulation, task: Task) -> list[_Side]:
    """Certain limits where they exist and are affordable, and otherwise the sample's."""
    evaluator, level = task.evaluator, _CONFIDENCE
    walks = isinstance(evaluator, PathSimulation) and evaluator.options.rule == "quickest-next"
    lower = _Side(
        sample.quantile_below(risk, level),
        sample.mean_below(level),
        lambda times: sample.survival_below(times, level),
        f"at {level:.0%} confidence each",
    )
    upper = _Side(
        sample.quantile_above(risk, level),
        math.inf if walks else mean_upper_bound(graph),
        lambda times: sample.survival_above(times, level),
        lower.kind,
    )
    if not isinstance(evaluator, DistributionBound):
        if walks or len(graph.edges) > _MOST_ON_GRIDS:
            return [lower, upper]
        evaluator = DistributionBound()
    if not graph.cycle:
        early = evaluator.lower_bound(graph)
        lower = _Side(early.quantile(risk), early.mean(), early.survival, "certain")
    late = UpperBound(graph, evaluator.options.points)
    return [lower, _Side(late.quantile(risk), upper.mean, late.survival, "certain")]


def _advice(problem: Inspection, row: Row, task: Task, time: float) -> str:
    basis = task.evaluator.basis(problem, "inspection_time") if task.evaluator else None
    chance = f"{100 * problem.risk:.10g}%"
    if isinstance(task.evaluator, LpBound):
        chance = f"at most {chance}, at {100 * task.evaluator.options.confidence:.10g}% confidence"
    else:
        chance = f"{'at most' if basis and basis.kind == 'bound' else 'about'} {chance}"
    advice = (
        f"inspect within {_time_in_words(problem, time)} of entering {problem.options.start!r}, "
        f"by when the chance of failure is {chance}."
    )
    if not problem.options.upgrades:
        return advice
    bought = task.space.describe(row) if row.sum() <= _MOST_NAMED else f"{row.sum()} upgrades"
    return f"buy {bought}, and {advice}"


def _time_in_words(problem: Inspection, time: float) -> str:
    """Rounded down, so that the words are as safe as the figure."""
    shown = float(Context(4, ROUND_FLOOR).create_decimal(str(time)))
    return f"{shown:,.12g} {problem.study_units.time_unit or 'time units'}"


def _critical(graph: DegradationGraph, sample: Simulation) -> list[dict[str, Any]]:
    shares, count = sample.critical.tolist(), len(sample.times)
    return [
        {
            "from": graph.edges[edge][0],
            "to": graph.edges[edge][1],
            "scale": float(f"{graph.scale[edge]:.12g}"),
            "shape": float(graph.shape[edge]),
            "share of failures": shares[edge],
            "stderr": float(f"{math.sqrt(shares[edge] * (1 - shares[edge]) / count):.2g}"),
        }
        for edge in np.argsort(-sample.critical, kind="stable").tolist()
    ]


def _survival(
    problem: Inspection, sample: Simulation, lower: _Side, upper: _Side, time: float, sure: str
) -> tuple[list[dict[str, float]], Chart]:
    early, median, late = (sample.quantile(risk).value for risk in (0.01, 0.5, 0.995))
    # With a long tail, an even axis would squeeze all of the curve into its first step.
    log_x = late > 30 * median
    times = np.linspace(0, late, _CURVE_POINTS + 1)
    if log_x:
        times = np.geomspace(time if 0 < time < early else early, late, _CURVE_POINTS + 1)
    low, high = lower.survival(times), upper.survival(times)
    middle = sample.survival(times).clip(low, high)
    stderr = np.sqrt(middle * (1 - middle) / len(sample.times))
    titles = ("time", "lower bound", "estimate", "stderr", "upper bound")
    rows = np.column_stack([times, low, middle, stderr, high]).tolist()
    chart = Chart(
        "survival",
        "The chance that the system has not yet failed",
        [
            Layer("band", times, low, "between the bounds", y2=high),
            Layer("line", times, middle, "estimate"),
            Layer("vline", [time], label="inspection"),
        ],
        _with_unit(problem, f"time since entering {problem.options.start}"),
        "chance of survival",
        f"The estimate is from {len(sample.times):,} samples; {sure}",
        log_x=log_x,
    )
    return [dict(zip(titles, figures, strict=True)) for figures in rows], chart


def _gains(problem: Inspection, row: Row, task: Task) -> list[dict[str, Any]]:
    """The inspection time with each upgrade alone, where that is quick beside the search."""
    evaluator, upgrades = task.evaluator, problem.options.upgrades
    if not isinstance(evaluator, DistributionBound | LpBound | PathSimulation):
        return []
    if not 0 < len(upgrades) <= evaluator.default_budget // 4:
        return []
    batch = np.eye(len(upgrades) + 1, len(upgrades), -1, dtype=row.dtype)
    measured = evaluator.evaluate(
        problem, batch, replace(task.request, metrics=("inspection_time",))
    )
    without, *times = np.asarray(measured.values["inspection_time"]).tolist()
    errors = np.asarray(measured.stderr.get("inspection_time", [None] * len(batch)))[1:].tolist()
    gains = [
        {
            "upgrade": name,
            "recommended": bool(chosen),
            "cost": upgrade.cost,
            "inspection time alone": time,
            "stderr": error,
            "gain": time - without,
        }
        for (name, upgrade), chosen, time, error in zip(
            upgrades.items(), row, times, errors, strict=True
        )
    ]
    return sorted(gains, key=lambda gain: -gain["gain"])


def _gain_charts(problem: Inspection, gains: list[dict[str, Any]]) -> list[Chart]:
    if not gains:
        return []
    best = gains[:15]
    unit = f" {problem.study_units.currency}".rstrip()
    names = [f"{gain['upgrade']} (cost {gain['cost']:,.12g}{unit})" for gain in best]
    return [
        Chart(
            "upgrades",
            "What each upgrade buys by itself",
            [Layer("bars", names, [gain["gain"] for gain in best])],
            y_label=_with_unit(problem, "gain in inspection time"),
            caption=f"The best {len(best)} of {len(gains)}. " * (len(best) < len(gains))
            + "Gains do not add up: slowing one way to failure makes the others matter more.",
        )
    ]


def _with_unit(problem: Inspection, label: str) -> str:
    return f"{label} ({unit})" if (unit := problem.study_units.time_unit) else label
