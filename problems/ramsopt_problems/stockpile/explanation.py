"""A plan as a stock manager needs it: tables, charts, warnings and the certificate."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import Chart, Explanation, Floats, Layer, Row, Task
from ramsopt_plugins.swap_search import certify
from ramsopt_problems.stockpile import Stockpile
from ramsopt_problems.stockpile.evidence import Evidence
from ramsopt_problems.stockpile.posterior import Posterior

_FAR_BEYOND = 1.25
"""An age at use counts as an extrapolation above this multiple of the oldest age tested."""
_QUANTILES = (0.05, 0.95)
_KNOTS = 65
_AGE_BANDS, _TEST_GROUPS, _MOST_COLOURS = 20, 12, 8


def explain(problem: Stockpile, row: Row, task: Task) -> Explanation:
    sample = problem.posterior.sample()
    plans = {"recommended": row, **problem.baselines()}
    means, deviations = problem.rates.moments(np.array(list(plans.values())))
    rates = dict(zip(plans, means, strict=True))
    del rates["listed order"]
    periods: list[dict[str, Any]] = []
    for index, time in enumerate(problem.options.use_times):
        ages = problem.ages_at_use[index, row == index + 1]
        low, high = _credible_interval(sample, ages)
        periods.append(
            {
                "period": index + 1,
                "time": time,
                "units": len(ages),
                "youngest at use": float(ages.min().round(9)),
                "oldest at use": float(ages.max().round(9)),
                "success rate": float(means[0, index]),
                "posterior sd": float(deviations[0, index]),
                "90% low": low,
                "90% high": high,
            }
        )
    at_use = problem.ages_at_use[row.astype(int) - 1, np.arange(len(row))]
    posterior = problem.posterior
    fit = [
        {f"{posterior.link} curve": name, "posterior mean": centre, "posterior sd": spread}
        for name, centre, spread in zip(
            ("intercept", "slope"), posterior.mean, posterior.sd, strict=True
        )
    ]
    charts = [
        _periods_chart(periods, rates),
        _use_chart(problem, row),
        _curve_chart(sample, problem.evidence, at_use[row > 0].max()),
    ]
    time_unit = problem.study_units.time_unit
    unit = f" ({time_unit})" if time_unit else ""
    certificate = certify(problem.rates, row, task)
    return replace(
        certificate,
        summary=_summary(problem, row),
        details=_details(problem, rates),
        tables={"plan": _plan(problem, row), "periods": periods, "fit": fit},
        units={
            "plan": {"age_at_use": time_unit},
            "periods": dict.fromkeys(["time", "youngest at use", "oldest at use"], time_unit),
        },
        notes=[*_warnings(problem.evidence, at_use[row > 0]), *certificate.notes],
        charts=[replace(chart, x_label=chart.x_label + unit) for chart in charts],
    )


def _plan(problem: Stockpile, row: Row) -> list[dict[str, Any]]:
    """A row for each unit, or for the units of a lot that share a period."""
    stock = problem.stock
    lot_of = np.repeat(np.arange(len(stock.names)), stock.quantities)
    shares = lot_of * (len(problem.space.quotas) + 1) + row.astype(int)
    _, firsts, counts = np.unique(shares, return_index=True, return_counts=True)
    has_lots = len(stock.names) < len(row)
    plan = []
    for unit, count in zip(firsts.tolist(), counts.tolist(), strict=True):
        period = int(row[unit])
        entry: dict[str, Any] = {"unit": stock.names[lot_of[unit]], "period": period}
        if has_lots:
            entry["quantity"] = count
        entry |= {"age_at_use": None, "reliability": None}
        if period:
            entry["age_at_use"] = float(problem.ages_at_use[period - 1, unit].round(9))
            entry["reliability"] = float(problem.rates.values[period - 1, unit, 0])
        plan.append(entry)
    return plan


def _summary(problem: Stockpile, row: Row) -> str:
    """The plan in brief: how many units, and how old those are that go first."""
    quotas = problem.space.quotas
    if sum(quotas) == 1:
        (unit,) = np.flatnonzero(row)
        return f"use the unit {problem.space.units[unit]}."
    first = _ages_now(problem, row == 1)
    if len(quotas) == 1:
        return f"use the {quotas[0]:,} units that plan.csv names, now {first}."
    units = "1 unit" if quotas[0] == 1 else f"{quotas[0]:,} units"
    return (
        f"use {sum(quotas):,} units over {len(quotas):,} periods as plan.csv sets out, "
        f"starting with {units} now {first}."
    )


def _ages_now(problem: Stockpile, chosen: NDArray[np.bool_]) -> str:
    ages = problem.ages[chosen]
    ends = dict.fromkeys(f"{float(f'{age:.3g}'):,.10g}" for age in (ages.min(), ages.max()))
    return f"aged {' to '.join(ends)} {problem.study_units.time_unit}".strip()


def _details(problem: Stockpile, rates: dict[str, Floats]) -> str:
    """How many units will work, beside the rules of thumb, and how steady that is."""
    quotas = problem.rates.quotas
    own = rates["recommended"]
    rules = [f"{name} {mean @ quotas:,.1f}" for name, mean in rates.items() if mean is not own]
    basis = f"{len(problem.posterior.nodes):,} posterior draws"
    if problem.evidence and not problem.options.draws:
        basis = f"{problem.evidence.passed.sum() + problem.evidence.failed.sum():,.0f} past tests"
    spread = f"The periods' success rates run from {own.min():.1%} to {own.max():.1%}."
    if len(own) == 1:
        spread = f"The success rate is {own[0]:.1%}."
    return (
        f"Going by {basis}, about {own @ quotas:,.1f} of the {quotas.sum():,.0f} used will work "
        f"({', '.join(rules)}). {spread}"
    )


def _warnings(evidence: Evidence | None, ages: Floats) -> list[str]:
    if evidence is None:
        return ["With no tests given, the plan's ages cannot be checked against those tested."]
    tested = evidence.ages.max()
    if far := (ages > _FAR_BEYOND * tested).sum():
        return [
            f"The plan uses {far:,} unit{'s' * int(far > 1)} at more than {_FAR_BEYOND:g} times "
            f"the oldest age tested ({tested:,.6g}), where reliability is an extrapolation."
        ]
    return []


def _credible_interval(sample: Posterior, ages: Floats) -> list[float]:
    """For the mean reliability at these ages."""
    knots, counts = np.unique(ages, return_counts=True)
    if len(knots) > _KNOTS:
        # Each unit is split between the two nearest of a few ages.
        knots = np.quantile(knots, np.linspace(0, 1, _KNOTS // 2))
        knots = np.union1d(knots, np.linspace(knots[0], knots[-1], _KNOTS // 2))
        counts = np.array([np.interp(ages, knots, hat).sum() for hat in np.eye(len(knots))])
    return list(np.quantile(counts @ sample.reliability(knots) / len(ages), _QUANTILES).tolist())


def _periods_chart(periods: list[dict[str, Any]], means: dict[str, Floats]) -> Chart:
    times, low, high = (
        [period[key] for period in periods] for key in ("time", "90% low", "90% high")
    )
    layers = [
        Layer("intervals", times, low, "recommended", y2=high),
        Layer("points", times, means["recommended"], "recommended"),
        *(Layer("line", times, mean, name) for name, mean in means.items()),
    ]
    caption = "Whiskers are 90% credible intervals for the recommended plan's success rate."
    return Chart(
        "periods", "Success rate by period", layers, "Time from now", "Success rate", caption
    )


def _use_chart(problem: Stockpile, row: Row) -> Chart:
    edges = np.histogram_bin_edges(problem.ages, _AGE_BANDS)
    middles, count = (edges[1:] + edges[:-1]) / 2, len(problem.space.quotas)
    layers = []
    for group in np.array_split(np.arange(1, count + 1), min(count, _MOST_COLOURS)):
        label = f"periods {group[0]} to {group[-1]}" if len(group) > 1 else f"period {group[0]}"
        heights = np.histogram(problem.ages[np.isin(row, group)], edges)[0]
        layers.append(Layer("bars", middles, heights, label))
    if not row.all():
        heights = np.histogram(problem.ages[row == 0], edges)[0]
        layers.append(Layer("bars", middles, heights, "stays in stock", muted=True))
    caption = "Each bar is the units of about one age, coloured by when the plan uses them."
    return Chart("use", "Use by age", layers, "Age now", "Units", caption, stacked=True)


def _curve_chart(sample: Posterior, evidence: Evidence | None, oldest_used: float) -> Chart:
    ages = np.linspace(0, max(oldest_used, evidence.ages.max() if evidence else 0), _KNOTS)
    chances = sample.reliability(ages)
    low, high = np.quantile(chances, _QUANTILES, axis=1)
    label = "posterior mean and 90% band"
    layers = [Layer("band", ages, low, label, y2=high), Layer("line", ages, chances.mean(1), label)]
    caption = "The chance that a unit works, up to the oldest age at which the plan uses one."
    if evidence:
        tested, groups = evidence.passed + evidence.failed, np.arange(len(evidence.ages))
        if len(groups) > 2 * _TEST_GROUPS:
            groups = np.digitize(
                evidence.ages, np.histogram_bin_edges(evidence.ages, _TEST_GROUPS)[:-1]
            )
        totals, passed, age_sums = (
            np.bincount(groups, part)[np.unique(groups)]
            for part in (tested, evidence.passed, tested * evidence.ages)
        )
        share, size = passed / totals, totals / totals.max()
        layers.append(Layer("points", age_sums / totals, share, "share that passed", weight=size))
        layers.append(Layer("vline", [evidence.ages.max()], label="oldest tested", muted=True))
        caption += " Larger points stand for more tests."
    return Chart("curve", "Reliability by age", layers, "Age at use", "Reliability", caption)
