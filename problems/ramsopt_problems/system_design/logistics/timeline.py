"""Availability through time, and the chance that a single year misses the contract.

The horizon is cut into periods, a whole number of which make a year. For each simulated history,
the evaluator gives the share of each period for which the fleet's systems are down: an array of
shape (runs, periods). A year's availability is 1 less the mean of its periods.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ramsopt import Chart, Explanation, Floats, InputError, Layer, Task, Units
from ramsopt_plugins.ctbn import CtbnEvaluator, Model
from ramsopt_problems.system_design.prose import percent
from ramsopt_problems.system_design.system import System

_FEWEST_PERIODS = 40
_MOST_YEARS = 200
"""A longer horizon is no contract, and is taken as a whole."""
_ROUNDING = 1e-9
_RULE_OF_THREE = 3
"""With no event in n trials, its chance is below 3 / n, at 95% confidence."""


class _Calendar(NamedTuple):
    edges: Floats
    """Of the periods, with shape (periods + 1,). The last period may be shorter."""
    years: int
    """How many whole years there are, or 0 if the horizon stands in for a year."""
    periods_in_year: int


def explain_timeline(
    system: System, model: Model, evaluator: CtbnEvaluator, task: Task
) -> Explanation:
    time_unit = system.options.time_unit
    calendar = _calendar(model.horizon, time_unit)
    profile = evaluator.profile(model, system.top, calendar.edges, task.request)
    availability = 1 - profile.means
    columns = {"from": calendar.edges[:-1], "to": calendar.edges[1:], "availability": availability}
    if profile.stderr is not None:
        columns["availability stderr"] = profile.stderr
    rows = [
        dict(zip(columns, cells, strict=True))
        for cells in np.column_stack(list(columns.values())).tolist()
    ]
    limits = [
        limit.limit
        for limit in task.goal.limits
        if limit.metric == "availability" and limit.side == "min"
    ]
    details = ""
    data = {}
    if limits and profile.by_run is not None:
        data["missed_limit"] = _chance_of_a_miss(profile.by_run, calendar, limits[0])
        details = _miss_in_words(data["missed_limit"], len(profile.by_run), system.options.fleet)
    return Explanation(
        "",
        {"availability": rows},
        charts=[_chart(calendar, availability, profile.stderr, limits, time_unit)],
        data=data,
        details=details,
        units={"availability": {"from": time_unit, "to": time_unit}},
    )


def _calendar(horizon: float, time_unit: str) -> _Calendar:
    year = _length_of_year(time_unit)
    years = math.floor(horizon / year + _ROUNDING)
    if not 1 <= years <= _MOST_YEARS:
        return _Calendar(np.linspace(0, horizon, _FEWEST_PERIODS + 1), 0, _FEWEST_PERIODS)
    periods_in_year = math.ceil(_FEWEST_PERIODS / years)
    period = year / periods_in_year
    count = math.ceil(horizon / period - _ROUNDING)
    return _Calendar(np.append(period * np.arange(count), horizon), years, periods_in_year)


def _length_of_year(time_unit: str) -> float:
    """In the study's unit. It is infinite where that is unknown, or is no unit of time."""
    try:
        return Units(time_unit).convert("1 year", "time") if time_unit else math.inf
    except InputError:
        return math.inf


def _chance_of_a_miss(down_by_run: Floats, calendar: _Calendar, limit: float) -> dict[str, Any]:
    runs = len(down_by_run)
    years = max(calendar.years, 1)
    in_whole_years = down_by_run[:, : years * calendar.periods_in_year]
    availability = 1 - in_whole_years.reshape(runs, years, -1).mean(axis=2)
    is_missed = availability < limit - _ROUNDING * (1 - limit)
    # The years of one history are not independent, so the error comes from whole histories.
    stderr = is_missed.mean(axis=1).std(ddof=1) / math.sqrt(runs)
    return {
        "period": "year" if calendar.years else "horizon",
        "limit": limit,
        "probability": float(is_missed.mean()),
        # As elsewhere, two standard errors then reach the 95% bound.
        "stderr": float(stderr) or _RULE_OF_THREE / (2 * runs),
        "by_year": is_missed.mean(axis=0).tolist() if calendar.years else [],
    }


def _miss_in_words(miss: dict[str, Any], runs: int, fleet: int) -> str:
    period = "a single year" if miss["period"] == "year" else "the horizon as a whole"
    whose = "the fleet's availability" if fleet > 1 else "the availability"
    subject = f"{whose} over {period}"
    limit = f"{miss['limit']:.10g}"
    if not miss["probability"]:
        return f"In none of {runs:,} simulated histories was {subject} below {limit}."
    return (
        f"The chance that {subject} is below {limit} is {percent(miss['probability'])}, with a "
        f"standard error of {100 * miss['stderr']:#.2g} percentage points."
    )


def _chart(
    calendar: _Calendar,
    availability: Floats,
    stderr: Floats | None,
    limits: list[float],
    time_unit: str,
) -> Chart:
    middles = (calendar.edges[:-1] + calendar.edges[1:]) / 2
    if calendar.years > 1:
        middles = middles / calendar.edges[calendar.periods_in_year]
        time_unit = "years"
    layers = [Layer("line", middles, availability, "availability")]
    caption = (
        f"Each point is the expected availability over one of {len(middles):,} periods. "
        "Every copy starts new, and every shelf full."
    )
    if stderr is not None:
        low = (availability - 2 * stderr).clip(min=0)
        high = (availability + 2 * stderr).clip(max=1)
        layers.append(Layer("band", middles, low, "availability", y2=high))
        caption += " The band is two standard errors to each side."
    if limits:
        layers.append(Layer("hline", y=limits, label="limit on the mean"))
    x_label = f"time ({time_unit})" if time_unit else "time"
    title = "Availability through time"
    return Chart("availability", title, layers, x_label, "availability", caption)
