"""The tornado chart: how far each uncertain input moves the metric that is most at risk."""

from ramsopt._base.formatting import percent, shorten
from ramsopt.core.chart import Chart, Layer
from ramsopt.results.saved import Saved

_LONGEST_NAME = 34


def tornado_charts(saved: Saved) -> list[Chart]:
    """The one chart, or none where no input moves a metric."""
    robustness = saved.document.get("robustness") or {}
    tornado = robustness.get("tornado")
    if not (tornado and tornado["bars"]):
        return []
    metric = robustness["drivers_of"]
    mean = tornado["mean"]
    bars = tornado["bars"]
    # The largest share stands on top.
    heights = [-place for place in range(len(bars))]
    ends_by_label: dict[str, list[tuple[int, float]]] = {}
    for height, bar in zip(heights, bars, strict=True):
        for end in ("low", "high"):
            label = "several figures together" if bar["is_joint"] else f"input {end}"
            ends_by_label.setdefault(label, []).append((height, bar[end]))
    layers = []
    for label, ends in sorted(ends_by_label.items(), key=lambda item: item[0] != "input low"):
        rows, tips = zip(*ends, strict=True)
        layers.append(Layer("spans", [mean] * len(rows), rows, label, x2=tips))

    names = [
        f"{_short_name(bar['input'])}, {percent(driver['share'], 0)}"
        for bar, driver in zip(bars, robustness["drivers"], strict=False)
    ]
    layers.append(Layer("yticks", y=heights, text=names, muted=True))
    values = [bar[end] for bar in bars for end in ("low", "high")]
    reach = max(values) - min(values)
    limits = [
        limit["limit"]
        for limit in robustness["limits"]
        # A limit that is far away would squeeze the bars.
        if limit["metric"] == metric and abs(limit["limit"] - mean) <= 2 * reach
    ]
    if limits:
        layers.append(Layer("vline", limits, label="limit", muted=True))
    caption = (
        f"Each bar runs from the mean of {metric} over all draws to its mean when that one input "
        "is low (at its 5% point) or high (at its 95% point). Beside each name is the input's "
        "share of the variance. Measuring the top one would narrow the outcome most."
    )
    title = "Which input is most worth measuring?"
    return [Chart("tornado", title, layers, x_label=saved.axis(metric), caption=caption)]


def _short_name(name: str) -> str:
    """The name of the table goes first, as it says least."""
    if len(name) > _LONGEST_NAME and name.count(".") > 1:
        name = name.partition(".")[2]
    return shorten(name, _LONGEST_NAME)
