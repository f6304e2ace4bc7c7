"""Paints a chart on Matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ramsopt.chart import Chart
from ramsopt.report.drawing import (
    FAINT,
    GREY,
    INK,
    WHITE,
    Area,
    Drawing,
    Image,
    Shape,
    Trace,
    Word,
    fitted,
)
from ramsopt.report.marks import lay_out


def plot(chart: Chart, ax: Axes | None) -> Axes:
    drawing = lay_out(chart)
    if ax is None:
        # Through pyplot, so that a notebook shows the figure and `pyplot.show` finds it.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    for shape in drawing.shapes:
        _paint(ax, shape)
    _frame(ax, drawing)
    title, bold = fitted(chart.title, 64, 2), _literal(10.5, weight="bold")
    if not drawing.key:
        ax.set_title(title, loc="left", **bold)
        return ax
    labels, looks = zip(*drawing.legend, strict=True)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    key = ax.legend(
        [tuple(map(_swatch, some)) for some in looks],
        ["."] * len(labels),  # Matplotlib would drop a label that starts with "_".
        title=title,
        alignment="left",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(1, min(6, 80 // (longest + 6))),
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.2,
        columnspacing=1.2,
    )
    key.get_title().update(bold)
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.update(_literal(8.5, text=label))
    return ax


def _literal(size: float, **more: Any) -> dict[str, Any]:
    """The settings for text in which `$` is a dollar."""
    return {"parse_math": False, "usetex": False, "color": INK, "fontsize": size, **more}


def _paint(ax: Axes, shape: Shape) -> None:
    match shape:
        case Trace(size=np.ndarray()):
            look = {"color": shape.colour, "alpha": shape.alpha, "lw": 0, "zorder": shape.z}
            ax.scatter(*shape.points.T, np.square(shape.size), marker=shape.marker, **look)  # type: ignore[arg-type, misc]
        case Trace():
            ax.add_line(_line(shape))
        case Area():
            look = {"facecolors": shape.colour, "alpha": shape.alpha, "lw": 0, "zorder": shape.z}
            ax.add_collection(PolyCollection(shape.polygons, **look))  # type: ignore[arg-type]
        case Word():
            style = _literal(shape.size, ha=shape.across, va=shape.up, rotation=shape.turn)
            if shape.box:
                pad = 0.1 if shape.box == WHITE else 0.35
                style["bbox"] = {"boxstyle": f"round,pad={pad}", "fc": WHITE, "ec": shape.box}
            style |= {"textcoords": "offset points", "annotation_clip": False, "zorder": shape.z}
            ax.annotate(shape.text, shape.at, shape.offset, **style)
        case Image():
            (left, bottom), (right, top) = shape.origin, shape.corner
            ax.imshow(
                shape.pixels, origin="lower", extent=(left, right, bottom, top), aspect="auto"
            )


def _line(trace: Trace) -> Line2D:
    style: dict[str, Any] = {"lw": trace.width, "ls": (0, trace.dash) if trace.dash else "-"}
    if trace.marker:
        style = {"ls": "", "marker": trace.marker, "ms": np.max(trace.size), "mew": trace.width}
        style["mfc"] = "none" if trace.width else trace.colour
    x, y = trace.points.T
    return Line2D(x, y, color=trace.colour, alpha=trace.alpha, zorder=trace.z, **style)


def _swatch(look: Trace | Area) -> Line2D | Patch:
    if isinstance(look, Trace):
        return _line(look)
    return Patch(facecolor=look.colour, alpha=look.alpha)


def _frame(ax: Axes, drawing: Drawing) -> None:
    x, y = drawing.x, drawing.y
    ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    # Not fixed limits, so that the view grows with whatever else is drawn here.
    ax.update_datalim([(x.low, y.low), (x.high, y.high)])
    ax.margins(0)
    ax.autoscale()
    if not drawing.framed:
        ax.set_axis_off()
        return
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(length=0, pad=4, labelsize=8.5, labelcolor=INK)
    ax.set_axisbelow(True)
    for axis, scale in ((ax.xaxis, x), (ax.yaxis, y)):
        axis.set_label_text(scale.label, **_literal(9))
        axis.grid(color=FAINT, linewidth=0.7 * scale.grid)
        if scale.names is not None:
            slant = {"rotation": scale.slant, "ha": "right", "rotation_mode": "anchor"}
            style = _literal(scale.font_size, **(slant if scale.slant else {}))
            axis.set_ticks(list(scale.names), list(scale.names.values()), **style)
        elif not scale.log:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=scale.whole))
            axis.set_major_formatter(ScalarFormatter(useOffset=False))
