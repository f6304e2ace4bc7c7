"""Gathers a result's charts, and selects those that are worth their room in the page."""

import numpy as np

from ramsopt.core.chart import Chart
from ramsopt.report.front_charts import front_charts
from ramsopt.report.search_charts import search_charts
from ramsopt.report.tornado import tornado_charts
from ramsopt.report.weight_charts import weight_charts
from ramsopt.results.explanations import chart_from
from ramsopt.results.saved import Saved

_FEWEST_EVALUATIONS_FOR_PROGRESS = 3


def all_charts(saved: Saved) -> dict[str, Chart]:
    """Every chart by name. If a component's chart has a name that is taken, it gets a prefix."""
    standard = [*front_charts(saved), *weight_charts(saved), *search_charts(saved)]
    standard += tornado_charts(saved)
    charts = {chart.name: chart for chart in standard}
    for kind in saved.explanations:
        for chart in _component_charts(saved, kind):
            name = chart.name
            while name in charts:
                name = f"{kind}-{name}"
            charts[name] = chart
    return charts


def page_charts(saved: Saved) -> dict[str, list[Chart]]:
    """The charts of the page, under the names of its parts and the kind of each component."""
    return {
        "fronts": _informative_front_charts(saved),
        "weights": _informative_weight_charts(saved),
        "search": _informative_search_charts(saved),
        "robustness": tornado_charts(saved),
        **{kind: _component_charts(saved, kind) for kind in saved.explanations},
    }


def _component_charts(saved: Saved, kind: str) -> list[Chart]:
    return [chart_from(data) for data in saved.explanations[kind].get("charts", ())]


def _informative_front_charts(saved: Saved) -> list[Chart]:
    """A chart in which one axis has a single value shows no trade-off."""
    charts = front_charts(saved)
    return [chart for chart in charts if all(_varies(saved, name) for name in chart.metrics)]


def _varies(saved: Saved, name: str) -> bool:
    document = saved.document
    entries = [*saved.front, *document["nearest_misses"], *document["baselines"].values()]
    values = [float(entry["metrics"][name]) for entry in entries]
    for sample in document["search"]["sample"].values():
        values += [float(value) for value in sample[name] if value is not None]
    return bool(values) and not saved.gauges[name].equal(min(values), max(values))


def _informative_weight_charts(saved: Saved) -> list[Chart]:
    if not saved.has_choice:
        return []
    scaling = saved.contest.scaling
    distinct_contenders = np.unique(scaling.scaled[scaling.contenders], axis=0)
    if len(distinct_contenders) <= 2:
        # Between two candidates, the step from one to the other says it all.
        return []
    charts = weight_charts(saved)
    if len(saved.objectives) == 2:
        # The trade-off plot would be the picture of the front over again.
        return [chart for chart in charts if chart.name != "trade-off"]
    return charts


def _informative_search_charts(saved: Saved) -> list[Chart]:
    """Progress shows whether a longer search would help, which a complete search has answered."""
    charts = search_charts(saved)
    document = saved.document
    if document["complete"] or document["evaluations"] < _FEWEST_EVALUATIONS_FOR_PROGRESS:
        return []
    return charts
