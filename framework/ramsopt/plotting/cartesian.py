"""Draws the marks that stand on an x axis and a y axis: all but nodes and arrows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ramsopt.core.chart import Chart, Layer
from ramsopt.errors import PluginError
from ramsopt.plotting.point_labels import PointLabel, place_labels
from ramsopt.plotting.style import INK, SMALL_FONT, draw_frame, text_style
from ramsopt.plotting.ticks import set_category_ticks, set_number_ticks
from ramsopt.spaces import Floats

_Style = dict[str, Any]
_MARKERS = "os^DvP"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)))
_LARGEST_DRAWN = 1e300
"""Beyond this size, the range of an axis could overflow."""
_BAR_WIDTH = 0.8
"""As a share of the distance between neighbouring bars."""


@dataclass(frozen=True)
class StyledLayer(Layer):
    """A layer with a look of its own, given as Matplotlib's properties of a line."""

    style: Mapping[str, Any] = field(default_factory=dict)


def drawable(values: Any) -> Floats:
    """The values as floats, with NaN (a gap) for whatever has no place on an axis."""
    array = np.atleast_1d(np.asarray(values, float))
    return np.where(np.abs(array) < _LARGEST_DRAWN, array, np.nan)


class CartesianPlot:
    """Draws one chart. Call `add` for each of its layers, and then `finish`."""

    def __init__(self, chart: Chart, ax: Axes) -> None:
        self._chart = chart
        self._ax = ax
        self._bar_layers = [layer for layer in chart.layers if layer.mark == "bars"]
        names = dict.fromkeys(name for layer in chart.layers for name in _category_names(layer))
        self._category_places = {name: place for place, name in enumerate(names)}
        self._stack_ends: dict[tuple[float, bool], float] = {}
        """Where the stacked bars end so far, by their x and by whether they point down."""
        self._dash_by_series: dict[int, int] = {}
        self._bar_layers_drawn = 0
        self._is_x_whole = True
        self._point_labels: list[PointLabel] = []

    def add(self, layer: Layer, colour: str, series: int) -> Any:
        """Draw a layer, and return its handle for the legend, or None if it has none."""
        x = self._x_of(layer)
        y = drawable(layer.y)
        self._is_x_whole &= bool((x == np.round(x)).all())
        style: _Style = {"color": colour, "zorder": 1.5 if layer.muted else 2}
        if isinstance(layer, StyledLayer):
            style.update(layer.style)
        match layer.mark:
            case "line" | "steps":
                return self._draw_line(layer, x, y, series, style)
            case "points":
                return self._draw_points(layer, x, y, series, style)
            case "band":
                y2 = drawable(layer.y2)
                return self._ax.fill_between(x, y, y2, color=colour, alpha=0.2, linewidth=0)
            case "intervals":
                # On a bar of its own colour, a whisker would not be seen.
                style["color"] = INK if self._bar_layers else colour
                return self._draw_intervals(x, y, drawable(layer.y2), style)
            case "bars":
                return self._draw_bars(layer, x, y, colour)
            case "spans":
                style["zorder"] = 1.2  # Below any rule.
                widths = drawable(layer.x2) - x
                return self._ax.barh(y, widths, _BAR_WIDTH, left=x, linewidth=0, **style)
            case "hline":
                return _draw_rules(self._ax.axhline, y, style)
            case "vline":
                return _draw_rules(self._ax.axvline, x, style)
            case "yticks":
                return None  # `finish` sets them, once the axis has its range.
            case _:
                raise PluginError(f"A chart without nodes cannot have the mark {layer.mark!r}.")

    def finish(self) -> None:
        """Set the scales and the ticks, and then place the labels, which depend on them."""
        ax = self._ax
        chart = self._chart
        # A logarithmic axis needs a value above 0. `minpos` is infinite where there is none.
        log_x = chart.log_x and not self._category_places and np.isfinite(ax.dataLim.minposx)
        log_y = chart.log_y and np.isfinite(ax.dataLim.minposy)
        if log_x:
            ax.set_xscale("log")
        if log_y:
            ax.set_yscale("log")
        has_spans = any(layer.mark == "spans" for layer in chart.layers)
        if has_spans:
            ax.use_sticky_edges = False
        ax.margins(0.05, 0.07)
        ax.autoscale_view()
        draw_frame(ax, chart.x_label, chart.y_label)
        set_number_ticks(ax.xaxis, log=log_x, whole=self._is_x_whole)
        set_number_ticks(ax.yaxis, log=log_y)
        for layer in chart.layers:
            if layer.mark == "yticks":
                ax.set_yticks(drawable(layer.y), layer.text, **text_style(SMALL_FONT))
        if has_spans:
            ax.grid(False, axis="y")
        if self._bar_layers:
            ax.grid(False, axis="x")
        if self._category_places:
            set_category_ticks(ax, list(self._category_places))
        place_labels(ax, self._point_labels)

    def _x_of(self, layer: Layer) -> Floats:
        names = _category_names(layer)
        if names:
            return drawable([self._category_places[name] for name in names])
        return drawable(layer.x)

    def _collect_labels(self, layer: Layer, x: Floats, y: Floats) -> None:
        for text, label_x, label_y in zip(layer.text, x, y, strict=False):
            if text:
                self._point_labels.append(PointLabel(text, label_x, label_y))

    def _draw_line(self, layer: Layer, x: Floats, y: Floats, series: int, style: _Style) -> Any:
        # Dashes tell lines apart where they overlap, and on a black-and-white print.
        dash = 0
        if not layer.muted:
            dash = self._dash_by_series.setdefault(series, len(self._dash_by_series))
        (line,) = self._ax.plot(
            x,
            y,
            drawstyle="steps-post" if layer.mark == "steps" else "default",
            linestyle=_DASHES[dash % len(_DASHES)],
            linewidth=1.2 if layer.muted else 1.8,
            marker="o" if len(x) == 1 else "",
            **style,
        )
        self._collect_labels(layer, x, y)
        return line

    def _draw_points(self, layer: Layer, x: Floats, y: Floats, series: int, style: _Style) -> Any:
        style = {"marker": _MARKERS[series % len(_MARKERS)], **style}
        style["zorder"] += 0.2  # Points lie above lines.
        size = _marker_size(len(x), layer.muted)
        line_style = {"linestyle": "", "ms": size, "mew": 0, **style}
        weights = drawable(layer.weight)
        if len(weights):
            areas = 10 + 110 * weights.clip(0, 1)
            self._ax.scatter(x, y, areas, linewidths=0, alpha=0.75, **style)
            # An empty line gives the legend a marker of the usual size.
            (handle,) = self._ax.plot([], [], **line_style)
        else:
            (handle,) = self._ax.plot(x, y, **line_style)
        self._collect_labels(layer, x, y)
        return handle

    def _draw_intervals(self, x: Floats, low: Floats, high: Floats, style: _Style) -> Any:
        # One line holds all whiskers. A NaN after each whisker lifts the pen.
        gaps = np.full(len(low), np.nan)
        ends = np.column_stack([low, high, gaps]).ravel()
        self._ax.plot(np.repeat(x, 3), ends, marker="_", ms=5, lw=1, **style)
        (handle,) = self._ax.plot([], [], marker="|", ms=9, linestyle="", **style)
        return handle

    def _draw_bars(self, layer: Layer, x: Floats, y: Floats, colour: str) -> Any:
        heights = np.nan_to_num(y)
        left, width = self._bar_slots(x)
        bottom = self._stack(x, heights) if self._chart.stacked else np.zeros(len(x))
        right = left + width
        top = bottom + heights
        self._bar_layers_drawn += 1
        # All bars form one collection, as an artist for each would be ten times slower.
        corners_x = np.column_stack([left, left, right, right])
        corners_y = np.column_stack([bottom, top, top, bottom])
        corners = np.dstack([corners_x, corners_y])
        bars = PolyCollection(list(corners), facecolors=colour, linewidths=0)
        bars.sticky_edges.y.append(0)
        self._ax.add_collection(bars)
        self._ax.update_datalim(corners.reshape(-1, 2))
        self._collect_labels(layer, left, top)
        return bars

    def _bar_slots(self, x: Floats) -> tuple[Floats, float]:
        """The left edges and the width of the next layer of bars."""
        every_x = np.concatenate([self._x_of(layer) for layer in self._bar_layers])
        places = np.unique(every_x)
        spacing = np.nanmin(np.diff(places)) if np.isfinite(places).sum() > 1 else 1
        width = _BAR_WIDTH * spacing
        left = x - width / 2
        is_any_place_shared = len(every_x) > len(places)
        if is_any_place_shared and not self._chart.stacked:
            width /= len(self._bar_layers)
            left += width * self._bar_layers_drawn
        return left, width

    def _stack(self, x: Floats, heights: Floats) -> Floats:
        """Put bars on their stacks, and return where each begins."""
        bottom = np.zeros(len(x))
        for index, (place, height) in enumerate(zip(x.tolist(), heights.tolist(), strict=True)):
            stack = (place, height < 0)
            bottom[index] = self._stack_ends.get(stack, 0)
            self._stack_ends[stack] = bottom[index] + height
        return bottom


def _draw_rules(draw_rule: Any, places: Floats, style: _Style) -> Any:
    """Draw a dashed line across the axes at each place. `draw_rule` is `axhline` or `axvline`."""
    rules = [
        draw_rule(place, linestyle="--", lw=1.2, **style) for place in places[~np.isnan(places)]
    ]
    return rules[0] if rules else None


def _marker_size(count: int, is_muted: bool) -> float:
    """The more points there are, the smaller each is."""
    size = 4.5 if is_muted else 6
    if count <= 100:
        return size
    if count <= 2000:
        return size * 0.55
    return size * 0.35


def _category_names(layer: Layer) -> list[str]:
    """The layer's x values if they are texts, or else an empty list."""
    x = np.atleast_1d(np.asarray(layer.x))
    is_text = len(x) > 0 and isinstance(x[0], str)
    return [str(item) for item in x] if is_text else []
