"""Paints a chart as markup for the page. Matplotlib would add two seconds to every run."""

import base64
import math
import zlib
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ramsopt.chart import Chart
from ramsopt.report.drawing import (
    FAINT,
    GREY,
    HEIGHT,
    INK,
    LINE_HEIGHT,
    WHITE,
    WIDTH,
    Area,
    Drawing,
    Image,
    Shape,
    Trace,
    Word,
)
from ramsopt.report.fronts import FrontChart
from ramsopt.report.marks import lay_out
from ramsopt.spaces import Floats

_USUAL = ((-54, -34), (WIDTH + 9, HEIGHT + 32))
"""The picture's corners. Long labels move them out."""
_SIDES = {"left": 0, "bottom": 0, "center": 0.5, "right": 1, "top": 1}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_CROWD = 300
# Each marker's corners, for a size of 1, with the plane as complex numbers.
_CORNERS: dict[str, Any] = {
    "s": 0.5 * np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]),
    "^": 0.5 * np.array([1j, -1 - 1j, 1 - 1j]),
    "v": 0.5 * np.array([-1j, -1 + 1j, 1 + 1j]),
    "D": 0.7 * 1j ** np.arange(4),
    "P": np.outer(1j ** np.arange(4), [3 - 1j, 3 + 1j, 1 + 1j]).ravel() / 6,
    "*": np.outer(1j ** (1 + 0.8 * np.arange(5)), [0.5, 0.19 * 1j**0.4]).ravel(),
    "x": 0.5 * np.array([-1 - 1j, 1 + 1j, 0, -1 + 1j, 1 - 1j, 0]),
    "_": np.array([-0.5, 0.5]),
    "|": np.array([-0.5j, 0.5j]),
}


def to_svg(chart: Chart) -> Markup:
    drawing, canvas = lay_out(chart), _Canvas()
    if drawing.framed:
        _frame(canvas, drawing)
    for shape in sorted(drawing.shapes, key=lambda shape: shape.z):
        canvas.paint(_in_points(shape, drawing))
    _legend(canvas, drawing)
    (left, bottom), (right, top) = canvas.corners.min(axis=0), canvas.corners.max(axis=0)
    view = f"{left:.0f} {-top:.0f} {right - left:.0f} {top - bottom:.0f}"
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}"').format(view, chart.title)
    if isinstance(chart, FrontChart):
        # Where the ends of each axis are, so that a script can move the ring.
        ends = drawing.x.low, drawing.x.high, 0, WIDTH, drawing.y.low, drawing.y.high, 0, -HEIGHT
        follow = Markup(' data-x="{}" data-y="{}" data-scales="{}"')
        opening += follow.format(*chart.metrics, " ".join(map(repr, ends)))
    return opening + Markup(f' fill="{INK}">{"".join(canvas.parts)}</svg>')


def _in_points(shape: Shape, drawing: Drawing) -> Shape:
    # On a logarithmic axis, a line or an area that reaches 0 ends at the edge.
    match shape:
        case Trace():
            points = drawing.placed(shape.points)
            return replace(shape, points=points if shape.marker else points.clip(0))
        case Area():
            return replace(shape, polygons=[drawing.placed(p).clip(0) for p in shape.polygons])
        case Word():
            return replace(shape, at=tuple(drawing.placed(shape.at)[0]))
    corners = drawing.placed([shape.origin, shape.corner])
    return replace(shape, origin=tuple(corners[0]), corner=tuple(corners[1]))


class _Canvas:
    """Takes shapes in points from the plot's lower left corner. SVG's y runs down."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self.corners = np.array(_USUAL, float)

    def paint(self, shape: Shape) -> None:
        match shape:
            case Trace(marker=""):
                dashes = " ".join(f"{shape.width * part:.3g}" for part in shape.dash)
                self._stroke(_path(shape.points), shape, dashes and f' stroke-dasharray="{dashes}"')
            case Trace():
                self._markers(shape)
            case Area():
                self._fill("".join(map(_path, shape.polygons)), shape)
            case Word() if math.isfinite(sum(shape.at)):
                self.write(shape)
            case Image():
                (left, bottom), (right, top) = shape.origin, shape.corner
                self.parts.append(
                    f'<image x="{left:.1f}" y="{-top:.1f}" width="{right - left:.1f}" '
                    f'height="{top - bottom:.1f}" preserveAspectRatio="none" '
                    f'href="data:image/png;base64,{_png(shape.pixels[::-1])}"/>'
                )

    def _stroke(self, path: str, trace: Trace, more: str = "", tag: str = "") -> None:
        tag = tag or f'path d="{path}"'
        self.parts.append(
            f'<{tag} fill="none" stroke="{trace.colour}" stroke-width="{trace.width:.3g}"'
            f"{_opacity(trace)}{more}/>"
        )

    def _fill(self, path: str, shape: Trace | Area) -> None:
        self.parts.append(f'<path d="{path}" fill="{shape.colour}"{_opacity(shape)}/>')

    def _markers(self, trace: Trace) -> None:
        if trace.marker == "o" and trace.width:
            for x, y in np.nan_to_num(trace.points, nan=-1000).tolist():
                ring = f'circle cx="{x:.2f}" cy="{-y:.2f}" r="{trace.size / 2}"'
                self._stroke("", trace, ' class="chosen"' * trace.chosen, ring)
            return
        rows = np.column_stack([trace.points, np.broadcast_to(trace.size, len(trace.points))])
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) > _CROWD:
            # One of those that cover each other will do.
            rows = rows[np.unique(rows.round() @ [1, 1e3, 1e6], return_index=True)[1]]
        for size in set((sizes := rows[:, 2].round(1)).tolist()):
            places = rows[sizes == size, :2].tolist()
            if trace.marker == "o":
                dots = "".join(f"M{x:.1f} {-y:.1f}h.01" for x, y in places)
                self._stroke(dots, replace(trace, width=size), ' stroke-linecap="round"')
                continue
            steps = np.diff(size * _CORNERS[trace.marker], prepend=0).round(1)
            outline = " ".join(f"{step.real:g} {-step.imag:g}" for step in steps)
            path = "".join(f"M{x:.1f} {-y:.1f}m{outline}z" for x, y in places)
            (self._stroke if trace.width else self._fill)(path, trace)

    def write(self, word: Word) -> Floats:
        """Returns the corners of what it covers."""
        (width, height), at = word.extent, complex(*word.at) + complex(*word.offset)
        left, bottom = -width * _SIDES[word.across], -height * _SIDES[word.up]
        box = np.add.outer([left, left + width], [1j * bottom, 1j * (bottom + height)]).ravel()
        box = at + box * 1j ** (word.turn / 90)
        covered = np.column_stack([box.real, box.imag])
        self.corners = np.vstack([self.corners, covered - 2, covered + 2])
        place = f"translate({at.real:.1f} {-at.imag:.1f})"
        place += f"rotate({-word.turn})" if word.turn else ""
        if word.box:
            self.parts.append(
                f'<rect transform="{place}" x="{left:.1f}" y="{-bottom - height:.1f}" rx="3" '
                f'width="{width:.1f}" height="{height:.1f}" fill="{WHITE}" stroke="{word.box}" '
                f'stroke-width="{1.3 * (word.box != WHITE)}"/>'
            )
        lines = word.text.split("\n")
        for number, line in enumerate(lines):
            down = word.size * (LINE_HEIGHT * (number - (len(lines) - 1) / 2) + 0.35)
            self.parts.append(
                f'<text transform="{place}" y="{down - bottom - height / 2:.1f}" font-size='
                f'"{word.size}" text-anchor="{_ANCHORS[word.across]}">{escape(line)}</text>'
            )
        return covered


def _frame(canvas: _Canvas, drawing: Drawing) -> None:
    def rule(colour: str, *ends: tuple[float, float]) -> None:
        canvas.paint(Trace(np.array(ends, float), colour, 0.7))

    x, y, left, bottom = drawing.x, drawing.y, 0.0, 0.0
    for at, text in _ticks(drawing, 0):
        if x.grid:
            rule(FAINT, (at, 0), (at, HEIGHT))
        word = Word(text, (at, -4), x.font_size, up="top")
        word = replace(word, across="right", turn=x.slant) if x.slant else word
        bottom = min(bottom, canvas.write(word)[:, 1].min())
    for at, text in _ticks(drawing, 1):
        rule(FAINT, (0, at), (WIDTH, at))
        left = min(left, canvas.write(Word(text, (-4, at), y.font_size, "right"))[:, 0].min())
    rule(GREY, (0, HEIGHT), (0, 0), (WIDTH, 0))
    canvas.write(Word(x.label, (WIDTH / 2, bottom - 4), 9, up="top"))
    canvas.write(Word(y.label, (left - 4, HEIGHT / 2), 9, up="bottom", turn=90))


def _ticks(drawing: Drawing, axis: int) -> list[tuple[float, str]]:
    """Every other one is left out for as long as numbers would touch."""
    scale, length = (drawing.x, WIDTH) if axis == 0 else (drawing.y, HEIGHT)
    texts = scale.ticks()
    ticks = list(zip(length * scale.share(np.array([*texts], float)), texts.values(), strict=True))
    if scale.names is not None or len(ticks) < 2:
        return ticks
    needed = max(Word(text, (0, 0), scale.font_size).extent[axis] for _, text in ticks) + 3
    return ticks[:: math.ceil(needed / (ticks[1][0] - ticks[0][0]))]


def _legend(canvas: _Canvas, drawing: Drawing) -> None:
    """Rows above the plot, where they hide nothing."""
    rows: list[list[tuple[float, Word, list[Trace | Area]]]] = []
    x = math.inf
    for label, looks in drawing.legend:
        word = Word(label, (0, 0), 8.5, "left")
        if x + 17 + word.extent[0] > WIDTH + 7:
            rows, x = [*rows, []], 0
        rows[-1].append((x, word, looks))
        x += word.extent[0] + 27
    y = HEIGHT + 2.0
    for row in reversed(rows):
        half = max(word.extent[1] for _, word, _ in row) / 2 + 1.5
        for x, word, looks in row:
            middle = np.array([[x + 6.5, y + half]])
            for look in looks:
                if isinstance(look, Area):
                    swatch = middle + np.array([[-6.5, -3], [-6.5, 3], [6.5, 3], [6.5, -3]])
                    canvas.paint(replace(look, polygons=[swatch]))
                else:
                    points = middle if look.marker else middle + np.array([[-6.5, 0], [6.5, 0]])
                    size = float(np.clip(np.max(look.size), 4, 11))
                    canvas.paint(replace(look, points=points, size=size, chosen=False))
            canvas.write(replace(word, at=(x + 17, y + half)))
        y += 2 * half


def _opacity(shape: Trace | Area) -> str:
    return f' opacity="{shape.alpha}"' if shape.alpha < 1 else ""


def _path(points: Floats) -> str:
    steps, last = [], ""
    for x, y in points.tolist():
        here = f"{x:.1f} {-y:.1f}" if math.isfinite(x + y) else ""
        if here and here != last:
            steps.append(("L" if last else "M") + here)
        last = here
    return "".join(steps)


def _png(pixels: NDArray[np.uint8]) -> str:
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # Each opens with "no filter".
    chunks = (
        b"IHDR" + width.to_bytes(4) + height.to_bytes(4) + bytes([8, 6, 0, 0, 0]),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    )
    body = b"".join((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()
