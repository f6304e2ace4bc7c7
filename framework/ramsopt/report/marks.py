"""Lays out a `Chart`'s layers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ramsopt.chart import Chart, Layer
from ramsopt.errors import PluginError
from ramsopt.report.drawing import (
    COLOURS,
    DASHES,
    GREY,
    HEIGHT,
    INK,
    WIDTH,
    Area,
    Drawing,
    Trace,
    Word,
    fitted,
    numbers,
)
from ramsopt.report.graph import lay_out_graph
from ramsopt.report.scale import Scale
from ramsopt.report.weightmap import WeightMap
from ramsopt.spaces import Floats

_MARKERS = "os^DvP"
_MOST_NAMES = 40
_MOST_WORDS = 60


@dataclass(frozen=True)
class Styled(Layer):
    """Points or a rule with a look of their own, as fields of `Trace`."""

    style: Mapping[str, Any] = field(default_factory=dict)


def lay_out(chart: Chart) -> Drawing:
    if isinstance(chart, WeightMap):
        return chart.lay_out()
    labels = list(dict.fromkeys(layer.label for layer in chart.layers if not layer.muted))
    turns = [0 if layer.muted else labels.index(layer.label) for layer in chart.layers]
    colours = [
        GREY if layer.muted else COLOURS[turn % len(COLOURS)]
        for layer, turn in zip(chart.layers, turns, strict=True)
    ]
    if any(layer.mark == "nodes" for layer in chart.layers):
        drawing, looks = lay_out_graph(chart.layers, colours)
    else:
        plot = _Plot(chart)
        looks = list(map(plot.add, chart.layers, colours, turns))
        drawing = plot.finish()
    for layer, look in zip(chart.layers, looks, strict=True):
        if layer.label:
            drawing.key.setdefault(layer.label, []).append(look)
    return drawing


class _Plot:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.bars = [layer for layer in chart.layers if layer.mark == "bars"]
        names = (name for layer in chart.layers for name in _names(layer))
        self.names = {name: place for place, name in enumerate(dict.fromkeys(names))}
        self.piles: dict[tuple[float, bool], float] = {}
        self.dashes: dict[int, int] = {}
        self.bars_drawn = 0
        self.whole_x = True
        self.shapes: list[Trace | Area] = []
        self.rules: list[Trace] = []
        """The coordinate that is to span the plot is NaN."""
        self.words: list[tuple[str, float, float]] = []

    def x(self, layer: Layer) -> Floats:
        return numbers([self.names[name] for name in _names(layer)] or layer.x)

    def add(self, layer: Layer, colour: str, turn: int) -> Trace | Area:
        """Returns what stands for the layer in the legend."""
        x, y = self.x(layer), numbers(layer.y)
        self.whole_x &= bool((x == np.round(x)).all())
        style = layer.style if isinstance(layer, Styled) else {}
        if layer.mark in ("hline", "vline"):
            ends = np.column_stack([y * np.nan, y] if layer.mark == "hline" else [x, x * np.nan])
            self.rules.append(replace(Trace(ends, colour, 1.2, DASHES[1], z=1.6), **style))
            return self.rules[-1]
        if len(x) != len(y):
            raise PluginError(f"A layer of {layer.mark} has {len(x)} x and {len(y)} y.")
        trace = Trace(np.column_stack([x, y]), colour, z=1.5 if layer.muted else 2)
        shape: Trace | Area
        match layer.mark:
            case "line" | "steps":
                # Dashes tell lines apart where they overlap, and on a black-and-white print.
                dash = 0 if layer.muted else self.dashes.setdefault(turn, len(self.dashes))
                stairs = np.column_stack([x.repeat(2)[1:], y.repeat(2)[:-1]])
                shape = replace(
                    trace,
                    points=stairs if layer.mark == "steps" else trace.points,
                    width=1.2 if layer.muted else 1.8,
                    dash=DASHES[dash % len(DASHES)],
                )
                shape = replace(trace, marker="o") if len(x) == 1 else shape
            case "points":
                crowding = 1 if len(x) <= 100 else 0.55 if len(x) <= 2000 else 0.35
                size, marker = (4.5 if layer.muted else 6) * crowding, _MARKERS[turn % 6]
                shape = replace(trace, marker=marker, size=size, z=trace.z + 0.2)
                if len(weight := np.nan_to_num(numbers(layer.weight)).clip(0, 1)):
                    sizes = np.broadcast_to(np.sqrt(10 + 110 * weight), len(x))
                    shape = replace(shape, size=sizes, alpha=0.75)
                shape = replace(shape, **style)
            case "band":
                edges = np.column_stack([x, y, np.broadcast_to(numbers(layer.y2), len(x))])
                gaps = np.isnan(edges).any(axis=1)
                runs = np.split(edges[~gaps], np.flatnonzero(np.diff(gaps.cumsum()[~gaps])) + 1)
                shape = Area([np.vstack([r[:, :2], r[::-1, ::2]]) for r in runs], colour, 0.2)
            case "intervals":
                ends = np.column_stack([y, numbers(layer.y2), y * np.nan]).ravel()
                whiskers = np.column_stack([x.repeat(3), ends])
                shape = replace(
                    trace, points=whiskers, colour=INK if self.bars else colour, width=1
                )
                self.shapes += [shape, replace(shape, marker="_", size=5)]
                return replace(shape, marker="|", size=9)
            case "bars":
                shape, x, y = self._bars(x, y, colour)
            case _:
                raise PluginError(f"A chart without nodes cannot have the mark {layer.mark!r}.")
        self.shapes.append(shape)
        self.words += [(w, a, b) for w, a, b in zip(layer.text, x, y, strict=False) if w]
        return shape

    def _bars(self, x: Floats, y: Floats, colour: str) -> tuple[Area, Floats, Floats]:
        """The bars, and the upper left corner of each."""
        places = np.unique(everywhere := np.concatenate(list(map(self.x, self.bars))))
        width = 0.8 * (np.nanmin(np.diff(places)) if np.isfinite(places).sum() > 1 else 1)
        left, bottom, y = x - width / 2, np.zeros(len(x)), np.nan_to_num(y)
        if self.chart.stacked:
            for i, pile in enumerate(zip(x.tolist(), (y < 0).tolist(), strict=True)):
                bottom[i] = self.piles.get(pile, 0)
                self.piles[pile] = bottom[i] + y[i]
        elif len(everywhere) > len(places):
            width /= len(self.bars)
            left += width * self.bars_drawn
        self.bars_drawn += 1
        across = np.column_stack([left, left, left + width, left + width])
        up = np.column_stack([bottom, bottom + y, bottom + y, bottom])
        return Area(list(np.dstack([across, up])[x == x]), colour), left, bottom + y

    def finish(self) -> Drawing:
        chart, parts = self.chart, [np.empty((0, 2))]
        for shape in [*self.shapes, *self.rules]:
            parts += shape.polygons if isinstance(shape, Area) else [shape.points]
        xs, ys = np.vstack(parts).T
        x = Scale.around(xs, 0.05, chart.log_x and not self.names)
        x = replace(x, label=fitted(chart.x_label, 60, 2), whole=self.whole_x, grid=not self.bars)
        y = replace(Scale.around(ys, 0.07, chart.log_y), label=fitted(chart.y_label, 46, 2))
        if self.bars and not y.log and not (ys < 0).any():
            y = replace(y, low=0, whole=bool((ys == ys.round()).all()))
        drawing = Drawing(self._named(x) if self.names else x, y, [*self.shapes])
        spans = np.array([[x.low, y.low], [x.high, y.high]])
        for rule in self.rules:
            drawing.shapes += [
                replace(rule, points=np.where(np.isnan(at), spans, at))
                for at in rule.points
                if not np.isnan(at).all()
            ]
        drawing.shapes += _beside_their_points(self.words[:_MOST_WORDS], drawing)
        return drawing

    def _named(self, scale: Scale) -> Scale:
        shown = list(self.names)[:: -(-len(self.names) // _MOST_NAMES)]
        room = int(70 / len(shown) - 1.2)
        names: dict[float, str] = {self.names[name]: fitted(name, 24) for name in shown}
        if room > 1 and all(len(word) <= room for name in shown for word in name.split()):
            level: dict[float, str] = {self.names[name]: fitted(name, room, 3) for name in shown}
            if all(Word(text, (0, 0)).extent[0] < WIDTH / len(shown) for text in level.values()):
                return replace(scale, names=level)
        return replace(scale, names=names, slant=35 if len(shown) < 16 else 60)


def _beside_their_points(words: Sequence[tuple[str, float, float]], drawing: Drawing) -> list[Word]:
    """Each at the corner of its point that hides the fewest markers, and never on another word."""
    places = drawing.placed([(x, y) for _, x, y in words])
    markers = [shape for shape in drawing.shapes if isinstance(shape, Trace) and shape.marker]
    centres = np.vstack([places, *(drawing.placed(shape.points) for shape in markers)])
    taken, placed = np.stack([places - 4.5, places + 4.5], axis=1), []
    for (text, x, y), at in zip(words, places, strict=True):
        word, free = Word(fitted(text, 24), (x, y)), []
        for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            low, high = np.sort(at + np.array([[5, 5], 5 + word.extent]) * [right, up], axis=0)
            inside = (low > -8).all() and (high < [WIDTH + 8, HEIGHT + 3]).all()
            if inside and not ((low < taken[:, 1]) & (taken[:, 0] < high)).all(axis=1).any():
                hidden = ((low - 4.9 < centres) & (centres < high + 4.9)).all(axis=1).sum()
                free.append((hidden, right, up, low, high))
        if free:
            _, right, up, low, high = min(free, key=lambda corner: corner[0])
            word = replace(word, across="left" if right > 0 else "right")
            placed.append(
                replace(word, up="bottom" if up > 0 else "top", offset=(5 * right, 5 * up))
            )
            taken = np.append(taken, [[low, high]], axis=0)
    return placed


def _names(layer: Layer) -> list[str]:
    array = np.atleast_1d(np.asarray(layer.x))
    is_text = array.dtype.kind == "U" or any(isinstance(item, str) for item in array[:1])
    return [str(item) for item in array] if is_text else []
