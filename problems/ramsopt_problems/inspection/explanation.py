"""The recommended upgrades and their inspection time, in words and tables."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ramsopt import Explanation, Row, Task
from ramsopt_plugins.shortest_path import (
    DegradationGraph,
    DistributionBound,
    LpBound,
    PathSimulation,
    SampleBound,
    Simulation,
)
from ramsopt_problems.inspection.bounds import (
    Bound,
    SurvivalCurve,
    lower_and_upper_bounds,
    sample_failures,
    survival_curve,
)
from ramsopt_problems.inspection.charts import gains_chart, schedule_chart, survival_chart
from ramsopt_problems.inspection.graph_chart import graph_chart
from ramsopt_problems.inspection.inputs.history import open_upgrades
from ramsopt_problems.inspection.problem import Inspection
from ramsopt_problems.inspection.schedule import (
    Step,
    is_implausible,
    last_inspection,
    plan_schedule,
    round_down,
)

_LEAST_TAIL = 10
"""With fewer samples expected beyond the quantile, no estimate of it is shown."""
_MOST_UPGRADES_NAMED = 8
_SCHEDULE_CONFIDENCE = 0.95
_BUDGET_PER_GAIN = 4
"""Gains are found only if that takes at most a quarter of the evaluations of a default search."""
_BOUND_COLUMNS = ("lower bound", "estimate", "stderr", "upper bound")


class _TimeFigure(NamedTuple):
    """A row of the table of times. The estimate is None if the sample is too coarse for one."""

    name: str
    lower: float
    estimate: float | None
    stderr: float | None
    upper: float

    @property
    def shown_estimate(self) -> float | None:
        """The estimate, or the bound beyond which it fell."""
        if self.estimate is None:
            return None
        return min(max(self.estimate, self.lower), self.upper)


def explain_inspection(problem: Inspection, row: Row, task: Task) -> Explanation:
    """Explain the set of upgrades `row`, and when to inspect a system that has them."""
    graph = problem.degradation_graph(row)
    sample = sample_failures(graph, problem.risk, task)
    sample_count = len(sample.times)
    lower, upper = lower_and_upper_bounds(graph, problem.risk, sample, task.evaluator)
    certainty = _certainty_in_words(lower, upper)
    if problem.options.records:
        certainty += ", if the lives are as fitted"

    quantile = _TimeFigure(
        "inspection time", lower.quantile, *sample.quantile(problem.risk), upper.quantile
    )
    mean = _TimeFigure("mean time to failure", lower.mean, *sample.mean(), upper.mean)
    notes = []
    if sample_count * min(problem.risk, 1 - problem.risk) < _LEAST_TAIL:
        quantile = quantile._replace(estimate=None, stderr=None)
        notes.append(
            f"A sample of {sample_count:,} is too coarse to estimate the time at this risk."
        )

    inspection_time = _evaluated_inspection_time(row, task)
    if upper.is_certain:
        # An evaluator's estimate can fall beyond what is certainly too late.
        inspection_time = min(inspection_time, upper.quantile)
    curve = survival_curve(sample, lower, upper, inspection_time)
    gains = _single_upgrade_gains(problem, row, task)

    now, _ = last_inspection(graph)
    origin = "the last inspection" if graph.history else f"entering {problem.options.start}"
    steps, schedule_words = _schedule(graph, problem.risk, inspection_time, task)

    curve_caption = f"The estimate is from {sample_count:,} samples; {certainty}."
    charts = [
        survival_chart(problem, curve, inspection_time, origin, curve_caption),
        graph_chart(graph, sample),
    ]
    if gains:
        charts.append(gains_chart(problem, gains))
    tables = {
        "times": _times_table([quantile, mean]),
        "critical": _critical_table(graph, sample),
        "survival": _survival_table(curve),
    }
    sentences = [_details(gains, certainty, [quantile, mean]), schedule_words]
    if graph.history and open_upgrades(problem.options):
        sentences.insert(0, "An upgrade that is bought now slows only what is still to come.")
    if graph.history and is_implausible(graph):
        notes.append(
            "By the table of transitions, this history has a chance below one in a billion. "
            "Check its times and their unit. If they are right, the table does not fit this system."
        )
    if problem.options.records:
        sentences.append(
            "With few records, the true risk can be far higher. To allow for that, plan by the "
            "low end of the range of inspection_time over the uncertain inputs."
        )
    if steps:
        charts.append(schedule_chart(problem, now, steps))
        tables["schedule"] = _schedule_table(steps)

    time_unit = problem.study_units.time_unit
    return Explanation(
        summary=_advice(problem, row, task, inspection_time, now),
        details=" ".join(sentences),
        tables=tables,
        units={
            "times": dict.fromkeys(_BOUND_COLUMNS, time_unit),
            "critical": {"scale": time_unit},
            "survival": {"time": time_unit},
            "schedule": dict.fromkeys(("at", "next interval", "next at"), time_unit),
        },
        notes=notes,
        charts=charts,
        data={"samples": sample_count, "upgrades": gains},
    )


def _evaluated_inspection_time(row: Row, task: Task) -> float:
    position = task.history.find(row[None])[0]
    column = task.goal.names.index("inspection_time")
    return float(task.history.values[position, column])


def _advice(problem: Inspection, row: Row, task: Task, inspection_time: float, now: float) -> str:
    time_unit = problem.study_units.time_unit or "time units"
    origin = f"entering {problem.options.start!r}"
    if now:
        due = now + round_down(inspection_time)
        origin = f"the inspection at {now:,.12g} (that is, by {due:,.12g} {time_unit})"
    condition = ", if the lives are as fitted" if problem.options.records else ""
    advice = (
        f"inspect within {round_down(inspection_time):,.12g} {time_unit} of {origin}, "
        f"by when the chance of failure is {_risk_in_words(problem, task)}{condition}."
    )
    if not open_upgrades(problem.options):
        return advice
    if row.sum() > _MOST_UPGRADES_NAMED:
        return f"buy {row.sum()} upgrades, and {advice}"
    return f"buy {task.space.describe(row)}, and {advice}"


def _risk_in_words(problem: Inspection, task: Task) -> str:
    """State the chance of failure only as firmly as the evaluator's figure allows."""
    evaluator = task.evaluator
    risk = f"{100 * problem.risk:.10g}%"
    if isinstance(evaluator, LpBound | SampleBound):
        return f"at most {risk}, at {100 * evaluator.options.confidence:.10g}% confidence"
    basis = evaluator.basis(problem, "inspection_time") if evaluator else None
    if basis and basis.kind == "bound":
        return f"at most {risk}"
    return f"about {risk}"


def _certainty_in_words(lower: Bound, upper: Bound) -> str:
    if lower.certainty == upper.certainty:
        return f"the bounds are {lower.certainty}"
    return f"lower bounds are {lower.certainty}, and upper bounds {upper.certainty}"


def _details(gains: list[dict[str, Any]], certainty: str, figures: list[_TimeFigure]) -> str:
    sentences = []
    if len(gains) > 1 and gains[0]["gain"] > 0:
        sentences.append(f"Of single upgrades, {gains[0]['upgrade']} buys the most time.")
    sentences.append(f"In the table of times, {certainty}.")
    moved = [f"the {figure.name}" for figure in figures if figure.shown_estimate != figure.estimate]
    if moved:
        sentences.append(
            f"The estimate of {' and '.join(moved)} fell just beyond a bound, so it is shown there."
        )
    return " ".join(sentences)


def _times_table(figures: list[_TimeFigure]) -> list[dict[str, Any]]:
    return [
        {
            "figure": figure.name,
            "lower bound": figure.lower,
            "estimate": figure.shown_estimate,
            "stderr": None if figure.stderr is None else _to_digits(figure.stderr, 2),
            "upper bound": figure.upper if figure.upper < math.inf else None,
        }
        for figure in figures
    ]


def _critical_table(graph: DegradationGraph, sample: Simulation) -> list[dict[str, Any]]:
    """List the transitions, first those by which the most sampled failures came."""
    rows = []
    for edge in np.argsort(-sample.critical, kind="stable").tolist():
        tail, head, *_ = graph.edges[edge]
        share = float(sample.critical[edge])
        stderr = math.sqrt(share * (1 - share) / len(sample.times))
        rows.append(
            {
                "from": tail,
                "to": head,
                # Twelve digits hide the rounding error in a product of the upgrades' factors.
                "scale": _to_digits(graph.scale[edge], 12),
                "shape": float(graph.shape[edge]),
                "share of failures": share,
                "stderr": _to_digits(stderr, 2),
            }
        )
    return rows


def _survival_table(curve: SurvivalCurve) -> list[dict[str, float]]:
    titles = ("time", *_BOUND_COLUMNS)
    rows = np.column_stack([curve.times, curve.lower, curve.estimate, curve.stderr, curve.upper])
    return [dict(zip(titles, row, strict=True)) for row in rows.tolist()]


def _schedule(
    graph: DegradationGraph, risk: float, inspection_time: float, task: Task
) -> tuple[list[Step], str]:
    """Plan the later inspections. The words say how far they hold, or why there are none."""
    evaluator = task.evaluator
    if isinstance(evaluator, PathSimulation) and evaluator.options.rule == "quickest-next":
        return [], "There is no schedule, as the rule 'quickest-next' cannot take a history."
    confidence = _SCHEDULE_CONFIDENCE
    if isinstance(evaluator, LpBound | SampleBound):
        confidence = evaluator.options.confidence
    seed = int(task.request.rng(2).integers(2**63))
    steps = plan_schedule(graph, inspection_time, risk, confidence, seed)
    if not steps:
        return [], "There is no schedule, as its intervals are too short, or too slow to sample."
    intervals = 1 + max(step.number for step in steps)
    words = (
        f"In the schedule, each next interval has a risk of at most {100 * risk:.10g}%, at "
        f"{100 * confidence:.10g}% confidence, and the risks of successive intervals add up, "
        f"to as much as {100 * (1 - (1 - risk) ** intervals):.3g}% over {intervals} of them. "
        "Where many findings are possible, only the likeliest are listed. After an inspection, add "
        "what was found and bought to the study's history, and plan again."
    )
    if any(step.has_worst_ages for step in steps):
        words += " Some intervals suppose the worst ages, and may be far shorter than needed."
    return steps, words


def _schedule_table(steps: list[Step]) -> list[dict[str, Any]]:
    return [
        {
            "inspection": step.number,
            "at": _to_digits(step.at, 12),
            "finds": "; ".join(map(str, step.finds)) or "nothing new",
            "chance": step.chance,
            "stderr": None if step.stderr is None else _to_digits(step.stderr, 2),
            "next interval": step.interval,
            "next at": _to_digits(step.at + step.interval, 12),
        }
        for step in steps
    ]


def _single_upgrade_gains(problem: Inspection, row: Row, task: Task) -> list[dict[str, Any]]:
    """Find the inspection time with each upgrade alone, and list the largest gain first."""
    evaluator = task.evaluator
    upgrades = open_upgrades(problem.options)
    # The cost of any other evaluator is unknown.
    if not isinstance(evaluator, DistributionBound | LpBound | PathSimulation | SampleBound):
        return []
    if not upgrades or len(upgrades) > evaluator.default_budget // _BUDGET_PER_GAIN:
        return []

    no_upgrades = np.zeros_like(row)
    single_upgrades = np.eye(len(upgrades), dtype=row.dtype)
    batch = np.vstack([no_upgrades, single_upgrades])
    request = replace(task.request, metrics=("inspection_time",))
    measurements = evaluator.evaluate(problem, batch, request)
    time_without, *times = np.asarray(measurements.values["inspection_time"]).tolist()
    stderrs = [None] * len(upgrades)
    if "inspection_time" in measurements.stderr:
        _, *stderrs = np.asarray(measurements.stderr["inspection_time"]).tolist()

    gains = [
        {
            "upgrade": name,
            "recommended": bool(row[index]),
            "cost": upgrade.cost,
            "inspection time alone": times[index],
            "stderr": stderrs[index],
            "gain": times[index] - time_without,
        }
        for index, (name, upgrade) in enumerate(upgrades.items())
    ]
    return sorted(gains, key=lambda gain: -gain["gain"])


def _to_digits(value: float, digits: int) -> float:
    """Round to a number of significant digits."""
    return float(f"{value:.{digits}g}")
