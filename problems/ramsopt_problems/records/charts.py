"""The probability plot of a fit, and its laws beside each other."""

import math

import numpy as np

from ramsopt import Chart, Floats, Layer
from ramsopt_problems.records.estimation.laws import Law
from ramsopt_problems.records.estimation.lifetimes import Lifetimes
from ramsopt_problems.records.estimation.maximum import Maximum, least_log_scale
from ramsopt_problems.records.estimation.nonparametric import failed_shares
from ramsopt_problems.records.result import Fit

_BAND_AGES = 17
_CURVE_AGES = 60
_MOST_POINTS = 250
_MARGIN = 1.3
"""The plot reaches beyond the records' ages by this factor."""
_SHARE_RANGE = (1e-9, 0.9999)
_DEPTH_BELOW_POINTS = 100
_TICK_SHARES = (0.5, 0.1, 0.9, *(10.0**-power for power in range(2, 10)), 0.99, 0.9999)
_FINER_TICK_SHARES = (0.3, 0.03, 0.003, 0.7, 0.2, 0.05, 0.02, 0.005, 0.002, 0.0003)
_MOST_TICKS = 14
"""No two ticks are closer than the axis's length over this."""


def probability_plot(fit: Fit) -> Chart:
    likelihood = fit._likelihood
    law = likelihood.law
    maximum = fit._maximum
    ages = _ages_shown(likelihood.lifetimes, _BAND_AGES)
    layers = []
    caption = f"On this paper each {law.title} law is a straight line."
    if maximum:
        low, high = np.transpose([maximum.score_interval(age) for age in ages])
        label = "fitted law, with its 95% band"
        layers.append(Layer("band", ages, low, label, y2=high))
        layers.append(Layer("line", ages, _scores(maximum, ages), label))
        caption += " The band is the likelihood-ratio interval at each age."
    elif fit._has_lower_limit and fit._prior.known_slope:
        slope = fit._prior.known_slope
        scores = slope * (np.log(ages) - least_log_scale(likelihood, slope))
        layers.append(Layer("line", ages, scores, "at most this, at 95% confidence"))
    if likelihood.lifetimes.failures:
        layers.append(_points(likelihood.lifetimes, law, maximum))
        caption += (
            " The points are estimated with no law, and allow for the units still working. If "
            "they bend away from the line, the records may mix several causes of failure."
        )
    if fit._posterior:
        low, median, high = fit._posterior.score_quantiles(np.log(ages), (0.05, 0.5, 0.95))
        label = "with the prior: median, 5% to 95%"
        layers.append(Layer("band", ages, low, label, y2=high))
        layers.append(Layer("line", ages, median, label))
    title = f"{law.title.capitalize()} probability plot"
    return _on_paper("probability", title, layers, law, fit.time_unit, caption)


def laws_chart(fit: Fit) -> Chart:
    """Every fitted law on the chosen law's paper."""
    paper = fit._likelihood.law
    lifetimes = fit._likelihood.lifetimes
    ages = _ages_shown(lifetimes, _CURVE_AGES, beyond=5)
    layers = []
    for maximum in sorted(fit._maxima.values(), key=lambda one: one.likelihood.law is not paper):
        law = maximum.likelihood.law
        shares = _shares(law, _scores(maximum, ages))
        least, most = _SHARE_RANGE
        shares[(shares < least) | (shares > most)] = np.nan
        layers.append(Layer("line", ages, paper.score(shares), law.title))
    layers.insert(1, _points(lifetimes, paper, fit._maximum))
    layers.append(Layer("vline", [lifetimes.oldest], label="oldest unit", muted=True))
    caption = "Beyond the oldest unit, the share that fails rests on the choice of law alone."
    return _on_paper("laws", "The laws compared", layers, paper, fit.time_unit, caption)


def _ages_shown(lifetimes: Lifetimes, count: int, beyond: float = _MARGIN) -> Floats:
    oldest = lifetimes.oldest or 1
    youngest = min(float(lifetimes.upper.min()), oldest / 2)
    return np.geomspace(youngest / _MARGIN, oldest * beyond, count)


def _scores(maximum: Maximum, ages: Floats) -> Floats:
    return maximum.slope * (np.log(ages) - maximum.log_scale)


def _shares(law: Law, scores: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        cumulative_hazard, _, _ = law.cumulative_hazard(scores)
    return -np.expm1(-cumulative_hazard)


def _points(lifetimes: Lifetimes, law: Law, maximum: Maximum | None) -> Layer:
    ages, shares = failed_shares(lifetimes)
    earliest_entry = lifetimes.entry.min(keepdims=True)
    if maximum and earliest_entry > 0:
        # No unit was seen before this age, so the fitted law stands in for the failures there.
        unseen = _shares(law, _scores(maximum, earliest_entry))
        shares = unseen + (1 - unseen) * shares
    scores = law.score(np.clip(shares, *_SHARE_RANGE))
    if len(ages) > _MOST_POINTS:
        # Even steps of the score keep the tails, where each point matters.
        steps = np.linspace(scores[0], scores[-1], _MOST_POINTS)
        shown = np.unique(np.searchsorted(scores, steps).clip(max=len(ages) - 1))
        return Layer("points", ages[shown], scores[shown], "records (thinned)")
    return Layer("points", ages, scores, "records")


def _on_paper(
    name: str, title: str, layers: list[Layer], law: Law, time_unit: str, caption: str
) -> Chart:
    """A chart of scores, whose axis is labelled with the shares that they stand for."""
    lowest, highest = law.score(np.array(_SHARE_RANGE))
    for layer in layers:
        if layer.mark == "points":
            # A law that dives far below the records would squeeze them into a corner.
            first_share = _shares(law, np.asarray(layer.y))[0]
            lowest = max(lowest, law.score(first_share / _DEPTH_BELOW_POINTS))
    shown = []
    for layer in layers:
        y = np.asarray(layer.y, float)
        if layer.mark == "band":
            y2 = np.clip(layer.y2, lowest, highest)
            layer = Layer("band", layer.x, y.clip(lowest, highest), layer.label, y2=y2)
        elif layer.mark == "line":
            layer = _cut_line(layer, lowest, highest)
        shown.append(layer)
    scores = np.concatenate([np.append(layer.y, layer.y2) for layer in shown])
    shares = _tick_shares(
        law, np.nanmin(scores, initial=highest), np.nanmax(scores, initial=lowest)
    )
    texts = [f"{100 * share:.7f}".rstrip("0").rstrip(".") + "%" for share in shares]
    shown.append(Layer("yticks", y=law.score(np.array(shares)), text=texts))
    x_label = f"age ({time_unit})" if time_unit else "age"
    return Chart(name, title, shown, x_label, "share failed", caption, log_x=True)


def _cut_line(layer: Layer, lowest: float, highest: float) -> Layer:
    """The part of a rising line that lies on the paper."""
    scores = np.asarray(layer.y, float)
    is_finite = np.isfinite(scores)
    if not is_finite.any():
        return layer
    scores = scores[is_finite]
    log_ages = np.log(layer.x)[is_finite]
    cut = scores.clip(lowest, highest)
    if cut[0] == cut[-1]:
        return Layer("line", label=layer.label)
    return Layer("line", np.exp(np.interp(cut, scores, log_ages)), cut, layer.label)


def _tick_shares(law: Law, low: float, high: float) -> list[float]:
    """Round shares between two scores, the roundest first, as far as there is room for them."""
    ticks: dict[float, float] = {}
    for share in (*_TICK_SHARES, *_FINER_TICK_SHARES):
        score = float(law.score(share))
        gap = min((abs(score - other) for other in ticks.values()), default=math.inf)
        if low <= score <= high and gap >= (high - low) / _MOST_TICKS:
            ticks[share] = score
    return sorted(ticks)
