"""Maps of the weight space: which candidate is best where, and how near to it the others come."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ramsopt.chart import Chart
from ramsopt.decision.desirability import efficiencies, winners
from ramsopt.report.drawing import (
    DASHES,
    HEIGHT,
    INK,
    WHITE,
    WIDTH,
    Area,
    Drawing,
    Image,
    Trace,
    Word,
    fitted,
)
from ramsopt.report.saved import Saved
from ramsopt.report.scale import Scale
from ramsopt.spaces import Floats

_APEX = 3**0.5 / 2
_CORNERS = np.array([[0.5, _APEX], [0, 0], [1, 0]])
_CHOSEN, _OTHERS = "#F3B98F", ("#E3E6E9", "#EEF0F2", "#D7DBDF")
_ROBUST = ("#9FC9E4", "#CBE2F1", "#7DB5DA", "#B5D6EB")
_BANDS = {
    "95% or more": (0.95, "#EFF6FB"),
    "90 to 95%": (0.9, "#C9E0F0"),
    "80 to 90%": (0.8, "#97C3E1"),
    "70 to 80%": (0.7, "#5C9FCC"),
    "50 to 70%": (0.5, "#2A74A8"),
    "under 50%": (-1, "#12466D"),
}
_PIXELS = 400
_MOST_CELLS = 6e7


@dataclass(frozen=True)
class WeightMap(Chart):
    """A chart that lays itself out, as layers have no mark for an area of many colours."""

    lay_out: Callable[[], Drawing] = field(kw_only=True, repr=False)


class Slice:
    """The weightings of up to three objectives, with any lighter ones at the study's weights.

    Each has its place, `x` and `y`, on a line or in a triangle.
    """

    def __init__(self, saved: Saved) -> None:
        self._saved, self._combine = saved, saved.preferences.combine
        weights = np.array([saved.document["weights"][name] for name in saved.objectives])
        self.axes = np.sort(np.argsort(-weights, kind="stable")[:3])
        self._total, self._flat = weights[self.axes].sum(), len(self.axes) == 2
        own = weights[self.axes] / self._total
        self._place = np.array([own[0], 0.1]) if self._flat else own @ _CORNERS
        """Of the study's weights."""
        if self._flat:
            self.x, self._inside = np.linspace(0, 1, 2 * _PIXELS), np.ones((1, 2 * _PIXELS), bool)
            self.y, parts = np.full(len(self.x), 0.5), np.column_stack([self.x, 1 - self.x])
        else:
            width = min(_PIXELS, int((2.4 * _MOST_CELLS / len(saved.front)) ** 0.5) + 2)
            x, top = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (width, int(width * _APEX))))
            self._inside = np.abs(x - 0.5) < (1 - top) / 2
            x, top = x[self._inside], top[self._inside]
            self.x, self.y = x, top * _APEX
            parts = np.column_stack([top, 1 - x - top / 2, x - top / 2]).clip(0)
        self._weightings = np.tile(weights, (len(parts), 1))
        self._weightings[:, self.axes] = parts * self._total

    @cached_property
    def _best(self) -> NDArray[np.intp]:
        """The winner at each place. In a triangle, those that win only a speck are passed over."""
        scaled, some = self._saved.scaled, self._weightings[:: 1 if self._flat else 7]
        rivals = np.flatnonzero(np.bincount(winners(scaled, some, self._combine)))
        return rivals[winners(scaled[rivals], self._weightings, self._combine)]

    def efficiency(self, index: int) -> Floats:
        own, best = self._saved.scaled[[index]], self._saved.scaled[self._best]
        return efficiencies(own, self._weightings, best, self._combine)[:, 0]

    def mixture(self) -> Drawing:
        saved, robust = self._saved, sorted(self._saved.document["shortlist"])
        palette = np.resize(_rgba(_OTHERS), (len(saved.front), 4))
        palette[robust] = np.resize(_rgba(_ROBUST), (len(robust), 4))
        palette[saved.ranked[0]] = _rgba([_CHOSEN])
        grid = np.full(self._inside.shape, -1)
        grid[self._inside] = self._best
        across, up = np.diff(grid, axis=1, append=-1), np.diff(grid, axis=0, prepend=grid[:1])
        borders = ((across != 0) | (up != 0)) & np.isin(grid, [*{*robust} - {saved.recommended}])
        colours = palette[self._best]
        colours[borders[self._inside]] = _rgba([WHITE])
        key = {"study's choice": _CHOSEN, "shortlisted": _ROBUST[0], "others": _OTHERS[0]}
        drawing = self._map(colours, key)
        taken: list[tuple[Floats, Floats]] = []
        for index in dict.fromkeys([saved.ranked[0], *saved.document["shortlist"]]):
            if (region := self._best == index).any():
                at = np.array([self.x[region].mean(), self.y[region].mean()])
                if np.hypot(*(at - self._place)) < 0.05:
                    at[1] = self._place[1] + 0.05
                word = Word(fitted(saved.names[index], 16), tuple(at))
                middle, half = drawing.placed(at)[0], word.extent / 2
                if self._flat and WIDTH * region.mean() < 2 * half[0] + 4:
                    word, half = Word(word.text, word.at, turn=90), half[::-1]
                if not any((abs(middle - other) < half + reach).all() for other, reach in taken):
                    drawing.shapes.append(word)
                    taken.append((middle, half))
        return drawing

    def efficiency_map(self, index: int) -> Drawing:
        levels, colours = zip(*_BANDS.values(), strict=True)
        key = dict(zip(_BANDS, colours, strict=True))
        return self._map(_rgba(colours)[np.digitize(self.efficiency(index), levels)], key)

    def _map(self, colours: NDArray[np.uint8], key: dict[str, str]) -> Drawing:
        """A colour for each place, with the axes, the study's weights and its focus."""
        names = [self._saved.objectives[axis] for axis in self.axes]
        drawing = _strip(names) if self._flat else _triangle(names, self._total)
        pixels = np.zeros((*self._inside.shape, 4), np.uint8)
        pixels[self._inside] = colours
        dot = Trace(self._place[None], INK, marker="o", z=6)
        halo = Trace(dot.points, WHITE, marker="o", size=8, z=6)
        drawing.shapes += [Image(pixels, (0, 0), (1, 1 if self._flat else _APEX)), halo, dot]
        drawing.key = {name: [Area([], colour)] for name, colour in key.items()}
        drawing.key["study's weights"] = [dot]
        for corner, name in enumerate(names):
            for end in self._saved.preferences.focus.get(name, {}).values():
                if 0 < (share := end / self._total) < 1:
                    ends = share * _CORNERS[corner] + (1 - share) * np.delete(_CORNERS, corner, 0)
                    upright = np.array([[abs(corner - share), 0], [abs(corner - share), 1]])
                    edge = Trace(upright if self._flat else ends, INK, 1.2, DASHES[1])
                    drawing.shapes.append(edge)
                    drawing.key["edge of the focus"] = [edge]
        return drawing


def _strip(names: list[str]) -> Drawing:
    label = fitted(f"weight of {names[0]} (%); the rest goes to {names[1]}", 60, 2)
    ticks = {quarter / 4: str(25 * quarter) for quarter in range(5)}
    return Drawing(Scale(0, 1, label, names=ticks, grid=False), Scale(0, 1, names={}))


def _triangle(names: list[str], total: float) -> Drawing:
    y = Scale(-0.02, _APEX + 0.08)
    half = (y.high - y.low) * WIDTH / HEIGHT / 2
    outline = Trace(_CORNERS[[0, 1, 2, 0]], INK, 0.9, z=3)
    drawing = Drawing(Scale(0.5 - half, 0.5 + half), y, [outline], framed=False)
    for at, name in zip(map(tuple, _CORNERS), names, strict=True):
        text = fitted(f"{total:.0%} {name}", 28, 1 if at[1] else 2)
        side = "bottom" if at[1] else "top"
        drawing.shapes.append(Word(text, at, 9, up=side, offset=(0, 3 if at[1] else -4)))  # type: ignore[arg-type]
    return drawing


def _rgba(colours: Iterable[str]) -> NDArray[np.uint8]:
    return np.array([[*bytes.fromhex(colour[1:]), 255] for colour in colours], np.uint8)
