"""A fit in words and tables, for the terminal and the page."""

from typing import Any

from ramsopt import Explanation
from ramsopt_problems.records import wording
from ramsopt_problems.records.estimation.laws import LAWS
from ramsopt_problems.records.figures import B10
from ramsopt_problems.records.result import Fit

_Row = dict[str, Any]
_NO_FIGURE = "none"


def title_of(fit: Fit) -> str:
    name = fit._account["name"] if fit._account else "The records"
    return f"{name}: {wording.evidence(fit._likelihood.lifetimes)}"


def explain_fit(fit: Fit, with_charts: bool) -> Explanation:
    tables = {f"the {LAWS[fit.law].title} law": _figure_rows(fit)}
    if fit._maxima:
        tables["the laws compared"] = [_law_row(fit, law) for law in fit.laws]
    charts = []
    if with_charts:
        from ramsopt_problems.records.charts import laws_chart

        charts.append(fit.probability_plot())
        if len(fit._maxima) > 1:
            charts.append(laws_chart(fit))
    sentences = [
        _life_in_words(fit),
        _posterior_in_words(fit),
        wording.comparison(fit.laws, fit.law),
    ]
    return Explanation(
        fit.summary, tables, fit.notes, charts, details=" ".join(filter(None, sentences))
    )


def _life_in_words(fit: Fit) -> str:
    law = LAWS[fit.law]
    if not fit.intervals:
        return ""
    premise = f"By the {law.title} law"
    if law.shape_name and fit._prior.known_slope:
        premise += f" with the {law.shape_name} given as {fit.parameters[law.shape_name]:g}"
    if fit.b10 is None:
        least = wording.quantity(fit.intervals[law.scale_name][0], fit.time_unit)
        return f"{premise}, the {law.scale_name} is at least {least}, at 95% confidence."
    age = wording.quantity(fit.b10, fit.time_unit)
    sentence = (
        f"{premise}, 10% of the units fail by the age of {age} "
        f"(B10; 95% interval {wording.span(fit.intervals[B10])})."
    )
    oldest = fit._likelihood.lifetimes.oldest
    if fit.b10 > oldest:
        oldest_age = wording.quantity(oldest, fit.time_unit)
        sentence += f" That is an extrapolation, as the oldest unit was seen at {oldest_age}."
    return sentence


def _posterior_in_words(fit: Fit) -> str:
    if fit.posterior is None:
        return ""
    points = fit.posterior[B10]
    return (
        f"With the prior, B10 is {wording.quantity(points[1], fit.time_unit)}, and lies from "
        f"{wording.span(points)} with 90% probability."
    )


def _figure_rows(fit: Fit) -> list[_Row]:
    law = LAWS[fit.law]
    rows = []
    for name, estimate in {**fit.parameters, B10: fit.b10}.items():
        is_shape = name == law.shape_name
        is_given = is_shape and fit._prior.known_slope is not None
        row = {"figure": name if is_shape else _with_unit(fit, name.replace(B10, "B10"))}
        if fit.intervals:
            row["estimate"] = _text(estimate)
            row["95% interval"] = "given" if is_given else wording.span(fit.intervals[name])
        if fit.posterior:
            row["posterior median"] = wording.number(fit.posterior[name][1])
            row["5% to 95%"] = "given" if is_given else wording.span(fit.posterior[name])
        rows.append(row)
    return rows


def _law_row(fit: Fit, law: _Row) -> _Row:
    parameters = [f"{name} {_text(value)}" for name, value in law["parameters"].items()]
    has_maximum = law["loglik"] is not None
    return {
        "law": LAWS[law["law"]].title,
        "parameters": ", ".join(parameters) if has_maximum else "no maximum",
        "log-likelihood": f"{law['loglik']:,.2f}" if has_maximum else _NO_FIGURE,
        "AIC": f"{law['aic']:,.2f}" if has_maximum else _NO_FIGURE,
        _with_unit(fit, "B10"): _text(law["b10"]),
        _with_unit(fit, "mean"): _text(law["mean"]),
    }


def _with_unit(fit: Fit, name: str) -> str:
    return f"{name} ({fit.time_unit})" if fit.time_unit else name


def _text(value: float | None) -> str:
    return _NO_FIGURE if value is None else wording.number(value)
