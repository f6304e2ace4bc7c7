"""A chart as markup for the page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ramsopt.chart import Chart
from ramsopt.report.fronts import FrontChart

_USUAL = Bbox.from_bounds(0, 0, 5.6, 3.75)
"""In inches. Long labels make a picture larger, where a layout engine would be slow."""
_AXES = (0.135, 0.125, 0.845, 0.755)
_MOST_VECTORS = 300
_DPI, _CROWDED_DPI, _CROWD = 120, 90, 2000
_CLUTTER = re.compile(r"<style.*?</style>|(?<=<g) id=\"(?!chosen)[^\"]*\"|\n +(?=<)", re.DOTALL)


@contextmanager
def plain_settings() -> Iterator[None]:
    """The same pictures whatever the user's own settings. The browser supplies the letters."""
    usual: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if "backend" not in k}
    with matplotlib.rc_context(usual | {"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def to_svg(chart: Chart, key: str) -> Markup:
    """`key` keeps the ids apart from those of the page's other pictures."""
    matplotlib.rcParams["svg.hashsalt"] = key
    figure = Figure((_USUAL.width, _USUAL.height), dpi=72)
    FigureCanvasSVG(figure)
    ax = figure.add_axes(_AXES)
    replace(chart, title="").plot(ax)
    _rasterize_crowds(ax)
    renderer = RendererSVG(*figure.bbox.size, io.StringIO())  # type: ignore[no-untyped-call]
    needed = figure.get_tightbbox(renderer).padded(0.03)
    box = Bbox.union([_USUAL, Bbox.intersection(needed, _USUAL.padded(3)) or _USUAL])
    follow = _scales(chart, ax, box) if isinstance(chart, FrontChart) else Markup()
    text = io.StringIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    dpi = _CROWDED_DPI if any(np.size(layer.x) > _CROWD for layer in chart.layers) else _DPI
    figure.savefig(text, format="svg", dpi=dpi, bbox_inches=box, metadata=blank, transparent=True)
    view, body = re.findall(r'<svg [^>]*(viewBox="[^"]*")[^>]*>(.*)', text.getvalue(), re.DOTALL)[0]
    body = _CLUTTER.sub("", body).replace('<g id="chosen"', '<g class="chosen"')
    opening = Markup('<svg {} role="img" aria-label="{}"{}>')
    return opening.format(Markup(view), chart.title, follow) + Markup(body)


def _rasterize_crowds(ax: Axes) -> None:
    for line in ax.lines:
        points = len(line.get_xydata())  # type: ignore[arg-type]
        line.set_rasterized(points > _MOST_VECTORS * (10 if line.get_marker() == "" else 1))
    for shapes in ax.collections:
        corners = sum(len(path) for path in shapes.get_paths()) / 10
        shapes.set_rasterized(max(corners, len(shapes.get_offsets())) > _MOST_VECTORS)  # type: ignore[arg-type]


def _scales(chart: FrontChart, ax: Axes, box: Bbox) -> Markup:
    """Where the ends of each axis are in the picture, so that a script can move the highlight."""
    (left, bottom), (right, top) = ax.bbox.get_points() - 72 * box.p0
    height = 72 * box.height
    ends = [*ax.get_xlim(), left, right, *ax.get_ylim(), height - bottom, height - top]
    return Markup(' data-x="{}" data-y="{}" data-scales="{}"').format(
        *chart.metrics, " ".join(repr(float(end)) for end in ends)
    )
