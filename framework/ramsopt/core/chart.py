"""Pictures as plain data, so that a saved result can draw them again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Mark = Literal[
    "line",
    "steps",
    "points",
    "band",
    "intervals",
    "bars",
    "spans",
    "hline",
    "vline",
    "nodes",
    "arrows",
    "yticks",
]


@dataclass(frozen=True)
class Layer:
    """One kind of mark in a `Chart`.

    Parameters
    ----------
    mark : str
        - "line", "steps" (each y holds until the next x) and "points" take `x` and `y`.
        - "band" shades, and "intervals" draws whiskers, from `y` to `y2` at each `x`.
        - "bars" takes names or numbers as `x`, and heights as `y`.
        - "spans" draws level bars from `x` to `x2` at each `y`, which should be 1 apart.
        - "hline" takes `y`, and "vline" takes `x`.
        - "nodes" writes `text` in boxes at `x`, `y`; "arrows" runs from there to `x2`, `y2`.
        - "yticks" labels the y axis with `text` at `y`, in place of its numbers.
    x, y : array_like of shape (n_marks,), optional
        Where the marks are.
    label : str, optional
        Layers with the same label share a colour and an entry in the legend.
    x2, y2 : array_like of shape (n_marks,), optional
        Where the marks end.
    text : sequence of str, optional
        A word beside each point, node or arrow.
    weight : array_like of shape (n_marks,), optional
        The size of each point or arrow, from 0 to 1.
    muted : bool, default False
        Draw it in grey, as context for the other layers.

    Examples
    --------
    >>> from ramsopt import Layer
    >>> Layer("bars", ["pump", "valve"], [12.5, 3.0], label="hours down").y
    [12.5, 3.0]
    """

    mark: Mark
    x: ArrayLike | Sequence[str] = ()
    y: ArrayLike = ()
    label: str = ""
    x2: ArrayLike = ()
    y2: ArrayLike = ()
    text: Sequence[str] = ()
    weight: ArrayLike = ()
    muted: bool = False


@dataclass(frozen=True)
class Chart:
    """Layers on one pair of axes. All text is drawn literally. A graph hides the axes.

    Parameters
    ----------
    name : str
        Its key in `Result.charts`.
    title : str
    layers : sequence of Layer
    x_label, y_label : str, optional
    caption : str, optional
        How to read the picture, in a sentence or two.
    stacked : bool, default False
        Whether layers of bars pile up, where they would stand side by side.
    log_x, log_y : bool, default False
        Whether an axis is logarithmic.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ramsopt import Chart, Layer
    >>> curve = Layer("line", [0, 5, 10], [1.0, 0.9, 0.6])
    >>> chart = Chart("survival", "The pump wears out", [curve], x_label="years")
    >>> chart.plot(Figure().subplots()).get_xlabel()
    'years'
    """

    name: str
    title: str
    layers: Sequence[Layer]
    x_label: str = ""
    y_label: str = ""
    caption: str = ""
    stacked: bool = False
    log_x: bool = False
    log_y: bool = False

    def plot(self, ax: Axes | None = None) -> Any:
        """Draw the chart with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ramsopt.plotting.marks import draw
        from ramsopt.plotting.style import new_axes, titled

        ax = ax or new_axes()
        draw(self, ax)
        titled(ax, self.title)
        return ax
