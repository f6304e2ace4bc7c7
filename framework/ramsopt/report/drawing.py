"""A chart laid out as four kinds of shape, which `svg` and `axes` then paint.

Places are in the axes' units. Sizes are in points, for a plot of `WIDTH` by `HEIGHT`.
"""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.report.scale import Scale
from ramsopt.spaces import Floats

WIDTH, HEIGHT = 340, 204
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#B8A900")
GREY, INK, FAINT, WHITE = "#A5ADB5", "#26323C", "#E6E9EC", "#FFFFFF"
DASHES = ((), (3.7, 1.6), (6.4, 1.6, 1, 1.6), (1, 1.65), (5, 1))
LINE_HEIGHT = 1.2
_MOST_KEYS = 16
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Trace:
    """A line through `points`, or a marker at each. NaN leaves a gap."""

    points: Floats
    colour: str
    width: float = 0
    """Of the line, or of a hollow marker's outline."""
    dash: tuple[float, ...] = ()
    marker: str = ""
    """As Matplotlib names it."""
    size: float | Floats = 6
    alpha: float = 1
    z: float = 2
    chosen: bool = False
    """The ring that the page's sliders move."""


@dataclass(frozen=True)
class Area:
    polygons: Sequence[Floats]
    colour: str
    alpha: float = 1
    z: float = 1


@dataclass(frozen=True)
class Word:
    text: str
    at: tuple[float, float]
    size: float = 8
    across: Literal["left", "center", "right"] = "center"
    up: Literal["bottom", "center", "top"] = "center"
    """With `across`, the side of the text that is at the place."""
    offset: tuple[float, float] = (0, 0)
    turn: float = 0
    box: str = ""
    """The colour of the edge of a white box behind it."""
    z: float = 5

    @property
    def extent(self) -> Floats:
        """Its width and height, with the box."""
        lines = self.text.split("\n")
        padding = 0 if not self.box else 0.2 if self.box == WHITE else 0.7
        ems = max(map(_ems, lines)), LINE_HEIGHT * len(lines)
        return np.array([self.size * (side + padding) for side in ems])


@dataclass(frozen=True)
class Image:
    """RGBA bytes from the bottom row up, which reach from `origin` to `corner`."""

    pixels: NDArray[np.uint8]
    origin: tuple[float, float]
    corner: tuple[float, float]
    z: float = 0


Shape = Trace | Area | Word | Image


@dataclass
class Drawing:
    x: Scale
    y: Scale
    shapes: list[Shape] = field(default_factory=list)
    key: dict[str, list[Trace | Area]] = field(default_factory=dict)
    """For each label in the legend, the shapes whose look it shows."""
    framed: bool = True
    """Whether the axes show."""

    @property
    def legend(self) -> list[tuple[str, list[Trace | Area]]]:
        return [(fitted(name, 34, 2), looks) for name, looks in self.key.items()][:_MOST_KEYS]

    def placed(self, points: Any) -> Floats:
        """In points from the plot's lower left corner."""
        x, y = np.reshape(points, (-1, 2)).T
        return np.column_stack([WIDTH * self.x.share(x), HEIGHT * self.y.share(y)])


def numbers(values: Any) -> Floats:
    """Floats, with a gap for whatever has no place on an axis."""
    array = np.atleast_1d(np.asarray(values, float))
    return np.where(np.abs(array) < 1e300, array, np.nan)


def fitted(text: object, width: int, lines: int = 1) -> str:
    """Text on at most `lines` lines. A cut keeps the end, where long names tend to differ."""
    plain = _UNPRINTABLE.sub(" ", str(text))
    wrapped = [part for line in plain[:2000].split("\n") for part in textwrap.wrap(line, width)]
    if len(wrapped) > lines:
        kept = wrapped[lines - 1][: width * 2 // 3 - 1]
        wrapped[lines - 1 :] = [f"{kept}…{plain[-(width // 3) :]}".replace("\n", " ")]
    return "\n".join(wrapped)


def _ems(line: str) -> float:
    """A generous guess at a line's width, as the reader's browser chooses the font."""
    wide = sum(c in "mwMW%@…" or unicodedata.east_asian_width(c) in "WF" for c in line)
    narrow = sum(c in " fijlrtI.,:;!'|()/-" for c in line)
    return 0.63 * len(line) + 0.37 * wide - 0.29 * narrow
