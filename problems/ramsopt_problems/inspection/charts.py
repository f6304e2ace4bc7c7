"""The charts of the survival curve, of what each upgrade buys, and of the schedule."""

from collections.abc import Mapping, Sequence
from typing import Any

from ramsopt import Chart, Layer, list_names
from ramsopt_problems.inspection.bounds import SurvivalCurve
from ramsopt_problems.inspection.problem import Inspection
from ramsopt_problems.inspection.schedule import Step

_MOST_BARS = 15
_MOST_STATES_IN_LABEL = 3


def survival_chart(
    problem: Inspection, curve: SurvivalCurve, inspection_time: float, origin: str, caption: str
) -> Chart:
    """Plot the estimated curve between its bounds, and mark the inspection."""
    layers = [
        Layer("band", curve.times, curve.lower, "between the bounds", y2=curve.upper),
        Layer("line", curve.times, curve.estimate, "estimate"),
        Layer("vline", [inspection_time], label="inspection"),
    ]
    return Chart(
        "survival",
        "The chance that the system has not yet failed",
        layers,
        x_label=_with_time_unit(problem, f"time since {origin}"),
        y_label="chance of survival",
        caption=caption,
        log_x=curve.is_logarithmic,
    )


def gains_chart(problem: Inspection, gains: Sequence[Mapping[str, Any]]) -> Chart:
    """Plot the time that each upgrade buys by itself. `gains` has the largest gain first."""
    shown = gains[:_MOST_BARS]
    labels = []
    for gain in shown:
        cost = f"{gain['cost']:,.12g} {problem.study_units.currency}".rstrip()
        labels.append(f"{gain['upgrade']} (cost {cost})")
    caption = "Gains do not add up: slowing one way to failure makes the others matter more."
    if len(shown) < len(gains):
        caption = f"The best {len(shown)} of {len(gains)}. {caption}"
    return Chart(
        "upgrades",
        "What each upgrade buys by itself",
        [Layer("bars", labels, [gain["gain"] for gain in shown])],
        y_label=_with_time_unit(problem, "gain in inspection time"),
        caption=caption,
    )


def schedule_chart(problem: Inspection, now: float, steps: Sequence[Step]) -> Chart:
    """Draw a timeline of the quiet inspections, and below it one for each other finding."""
    quiet = [step for step in steps if not step.finds]
    found = [step for step in steps if step.finds]
    coming = quiet[0].at
    heights = [0] * len(quiet) + [-row for row in range(1, len(found) + 1)]
    ends = [step.at + step.interval for step in steps]
    labels = ["nothing new"]
    labels += [list_names(map(str, step.finds), _MOST_STATES_IN_LABEL) for step in found]
    intervals = [""] * len(quiet) + [f"+{step.interval:g}" for step in found]
    layers = [
        Layer("spans", [now], [0], x2=[coming], muted=True),
        Layer("spans", [step.at for step in steps], heights, x2=ends, muted=True),
        Layer("vline", [coming], label="coming inspection"),
        Layer("points", ends, heights, "later inspection", text=intervals),
        Layer("yticks", y=heights[len(quiet) - 1 :], text=labels),
    ]
    caption = "These are the inspections while nothing new is found."
    if found:
        caption = (
            "The top row has the inspections while nothing new is found. Each other row has the "
            "next interval if the coming inspection finds those states."
        )
    return Chart(
        "schedule",
        "When to inspect after that",
        layers,
        x_label=_with_time_unit(problem, f"time since entering {problem.options.start}"),
        caption=caption,
    )


def _with_time_unit(problem: Inspection, label: str) -> str:
    time_unit = problem.study_units.time_unit
    return f"{label} ({time_unit})" if time_unit else label
