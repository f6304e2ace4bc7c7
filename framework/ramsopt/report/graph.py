"""Lays out nodes, and arrows that hide neither each other nor the nodes between their ends."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ramsopt.chart import Layer
from ramsopt.report.drawing import HEIGHT, WHITE, WIDTH, Area, Drawing, Trace, Word, fitted, numbers
from ramsopt.report.scale import Scale
from ramsopt.spaces import Floats

_Point = tuple[float, float]
_MOST_BOXES = 80
"""A larger graph gets dots, as its names could not be read."""
_MOST_WORDS = 60
_BEND = 0.3
_ALONG = np.linspace(0, 1, 241)[:, None]


def lay_out_graph(
    layers: Sequence[Layer], colours: Sequence[str]
) -> tuple[Drawing, list[Trace | Area]]:
    """A drawing in points, and what stands for each layer in its legend."""
    drawing = Drawing(Scale(0, WIDTH), Scale(0, HEIGHT), framed=False)
    nodes = [layer for layer in layers if layer.mark == "nodes"]
    xs, ys = (np.concatenate([numbers(getattr(one, key)) for one in nodes]) for key in "xy")
    view = Drawing(Scale.around(xs, 0.09), Scale.around(ys, 0.14))

    def points(x: Any, y: Any) -> list[_Point]:
        return [(a, b) for a, b in view.placed(np.column_stack([numbers(x), numbers(y)])).tolist()]

    reach: dict[_Point, Floats] = {}
    bundles: dict[tuple[_Point, _Point], list[tuple[bool, str, float, str]]] = defaultdict(list)
    looks: list[Trace | Area] = []
    room, size = max(7, 64 // np.clip(len(np.unique(xs)), 1, 14)), 8.5 if len(xs) <= 16 else 7
    for layer, colour in zip(layers, colours, strict=True):
        look = Trace(np.empty((0, 2)), colour, 1.3, marker="s" if layer.mark == "nodes" else "")
        looks.append(look)
        if layer.mark == "arrows":
            ends = list(zip(points(layer.x, layer.y), points(layer.x2, layer.y2), strict=True))
            weights = np.nan_to_num(numbers(layer.weight)).clip(0, 1).tolist() or [0.2] * len(ends)
            words = list(layer.text) or [""] * len(ends)
            for (a, b), weight, word in zip(ends, weights, words, strict=True):
                bundles[min(a, b), max(a, b)].append((a > b, colour, weight, word))
        elif layer.mark == "nodes" and len(xs) <= _MOST_BOXES and len(layer.text):
            for place, name in zip(points(layer.x, layer.y), layer.text, strict=True):
                drawing.shapes.append(box := Word(fitted(name, room, 3), place, size, box=colour))
                reach[place] = box.extent / 2 + 2
        elif layer.mark == "nodes":
            dots = np.reshape(points(layer.x, layer.y), (-1, 2))
            drawing.shapes.append(Trace(dots, colour, marker="o", size=4, z=3))
    worded = sum(bool(arrow[3]) for bundle in bundles.values() for arrow in bundle) <= _MOST_WORDS
    places = np.reshape(points(xs, ys), (-1, 2))
    for (a, b), bundle in bundles.items():
        # An arrow past other nodes bends around them, so its whole bundle goes to one side.
        first = 0.9 if a != b and _blocked(np.array([a, b]), places) else (1 - len(bundle)) / 2
        for turn, (backwards, colour, weight, word) in enumerate(bundle):
            curve = _arc(np.array([a, b]), (first + turn) * min(_BEND, 1.2 / len(bundle)))
            if a == b:
                angle = 2 * np.pi * _ALONG
                radius = 6 + 4 * turn + reach.get(a, np.zeros(2))[1] / 2
                curve = a + radius * np.hstack([-np.sin(angle), 1 - np.cos(angle)])
            outside = [(abs(curve - end) > reach.get(end, 3)).any(axis=1) for end in (a, b)]
            shown = curve[outside[0] & outside[1]][:: -1 if backwards else 1]
            drawing.shapes += _arrow(shown, colour, weight) if len(shown) > 1 else []
            if word and worded:
                x, y = shown[len(shown) // 2] if len(shown) else curve[len(curve) // 2]
                drawing.shapes.append(Word(fitted(word, 18, 2), (x, y), 7.5, box=WHITE, z=4))
    return drawing, looks


def _arc(ends: Floats, bend: float) -> Floats:
    way = ends[1] - ends[0]
    aside = 2 * bend * np.array([way[1], -way[0]])
    return np.asarray(ends[0] + _ALONG * way + _ALONG * (1 - _ALONG) * aside)


def _arrow(curve: Floats, colour: str, weight: float) -> list[Trace | Area]:
    length, tip, z = 5 + 5 * weight, curve[-1], 2 + weight / 2
    shaft = curve[: max((np.hypot(*(curve - tip).T) > 0.8 * length).sum(), 1)]
    shaft = shaft[np.linspace(0, len(shaft) - 1, 13).astype(int)]
    back = length * (shaft[-1] - tip) / np.hypot(*(shaft[-1] - tip))
    side = back[::-1] * [0.48, -0.48]
    head = np.array([tip, tip + back + side, tip + back - side])
    return [Trace(shaft, colour, 0.8 + 2.8 * weight, z=z), Area([head], colour, z=z)]


def _blocked(ends: Floats, places: Floats) -> bool:
    """Whether a straight line between the ends would pass behind a node."""
    way = ends[1] - ends[0]
    along = (places - ends[0]) @ way / (way @ way)
    aside = np.hypot(*(places - ends[0] - along[:, None] * way).T)
    return bool(((along > 0.02) & (along < 0.98) & (aside < 10)).any())
