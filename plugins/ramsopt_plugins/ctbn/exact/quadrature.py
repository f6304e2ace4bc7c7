"""Adaptive Clenshaw-Curtis quadrature through time, for functions that change on many scales.

The time axis is cut into panels that double in length from 0, since a chain's fast changes die
out early. Each panel is integrated by a rule with 33 points, and by a rule with 17 points that
uses every second one of those. A panel on which the two disagree is halved, and tried again.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.limits import RENEWAL_TOLERANCE, TOLERANCE

_MOST_PANELS = 20_000
_MOST_ROUNDS = 60
_PANEL_TOLERANCE = TOLERANCE / 20
"""The error allowed in one panel, as a share of the integral of the function's absolute value."""
_ROUGH_PANEL_TOLERANCE = RENEWAL_TOLERANCE / 50
_INSET = 1e-7
"""The points for a rough function keep this share of a panel from its ends, where it may jump."""
_NEGLIGIBLE = 1e-280
"""Values of the function that differ by less than this are taken as equal."""


def _clenshaw_curtis(count: int) -> tuple[Floats, Floats]:
    """Return the points and weights of the rule with `count` points on the interval [0, 1]."""
    points = chebyshev.chebpts2(count)
    # The weights must give the mean of each Chebyshev polynomial over [-1, 1].
    means = [0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)]
    weights = np.linalg.solve(chebyshev.chebvander(points, count - 1).T, means)
    return (points + 1) / 2, np.asarray(weights, float)


_POINTS, _FINE_WEIGHTS = _clenshaw_curtis(33)
_, _COARSE_WEIGHTS = _clenshaw_curtis(17)
_ROUGH_POINTS = np.clip(_POINTS, _INSET, 1 - _INSET)


def integrate(
    function: Callable[[Floats], Floats],
    end: float,
    rate: float,
    breaks: Iterable[float] = (),
    is_rough: bool = False,
) -> Floats:
    """Integrate each column of a function from 0 to `end`.

    Parameters
    ----------
    function : callable
        From times of shape (times,) to values of shape (times,) or (times, columns).
    end : float
        The upper limit, which must be finite.
    rate : float
        The fastest rate at which the function changes. It sets the length of the first panel.
    breaks : iterable of float
        Times at which the function may jump.
    is_rough : bool
        Whether the function comes from the renewal equation, and is only as accurate as that.

    Returns
    -------
    ndarray of shape (columns,)
    """
    panels = _accepted_panels(function, _first_edges(end, rate, breaks), is_rough)
    return np.asarray(sum(integrals.sum(axis=0) for _, _, integrals in panels))


def integrate_periods(
    function: Callable[[Floats], Floats],
    edges: Floats,
    rate: float,
    breaks: Iterable[float],
    is_rough: bool,
) -> Floats:
    """Like `integrate`, for each period between rising `edges`: the shape (periods, columns)."""
    first_edges = _first_edges(edges[-1], rate, [*breaks, *edges])
    first_edges = first_edges[first_edges >= edges[0]]
    panels = list(_accepted_panels(function, first_edges, is_rough))
    lefts = np.concatenate([lefts for lefts, _, _ in panels])
    integrals = np.concatenate([integrals for _, _, integrals in panels])
    totals = np.zeros((len(edges) - 1, integrals.shape[1]))
    np.add.at(totals, np.searchsorted(edges, lefts, side="right") - 1, integrals)
    return totals


def quadrature_rule(
    function: Callable[[Floats], Floats],
    end: float,
    rate: float,
    breaks: Iterable[float],
    is_rough: bool,
) -> tuple[Floats, Floats]:
    """Return times and weights that integrate `function`, and others like it, as `integrate` does.

    Each panel gets the coarse rule that it has passed. For a smooth function, the Gauss rule of the
    same degree is as good, with half the points.
    """
    panels = list(_accepted_panels(function, _first_edges(end, rate, breaks), is_rough))
    lefts = np.concatenate([lefts for lefts, _, _ in panels])[:, None]
    widths = np.concatenate([widths for _, widths, _ in panels])[:, None]
    points = _ROUGH_POINTS[::2]
    weights = _COARSE_WEIGHTS
    if not is_rough:
        centred_points, doubled_weights = legendre.leggauss(len(weights) // 2 + 1)
        points = (centred_points + 1) / 2
        weights = doubled_weights / 2
    return (lefts + widths * points).ravel(), (widths * weights).ravel()


def _accepted_panels(
    function: Callable[[Floats], Floats], edges: Floats, is_rough: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield the left ends, widths and integrals of the panels that each round accepts."""
    tolerance = _ROUGH_PANEL_TOLERANCE if is_rough else _PANEL_TOLERANCE
    points = _ROUGH_POINTS if is_rough else _POINTS
    end = edges[-1]
    lefts = edges[:-1]
    widths = np.diff(edges)
    # The integral of the function's absolute value, over the accepted panels.
    total_magnitude = np.zeros(1)
    for _ in range(_MOST_ROUNDS):
        width_column = widths[:, None]
        times = np.minimum(lefts[:, None] + width_column * points, end)
        values = function(times.ravel()).reshape(*times.shape, -1)  # (panels, points, columns)
        fine = _FINE_WEIGHTS @ values * width_column
        coarse = _COARSE_WEIGHTS @ values[:, ::2] * width_column
        magnitudes = _FINE_WEIGHTS @ abs(values) * width_column

        scale = total_magnitude + magnitudes.sum(axis=0)
        allowed_error = tolerance * scale + _NEGLIGIBLE * width_column
        accepted = (abs(fine - coarse) <= allowed_error).all(axis=1)
        yield lefts[accepted], widths[accepted], fine[accepted]
        total_magnitude = total_magnitude + magnitudes[accepted].sum(axis=0)
        if accepted.all():
            return

        halves = widths[~accepted] / 2
        lefts = np.append(lefts[~accepted], lefts[~accepted] + halves)
        widths = np.tile(halves, 2)
        if len(lefts) > _MOST_PANELS:
            break
    raise InputError(
        f"An integral through time does not settle near {lefts[0]:.6g}. "
        "A reward's formula may be unbounded there."
    )


def _first_edges(end: float, rate: float, breaks: Iterable[float]) -> Floats:
    """Return the edges of panels that double in length from at most `1 / rate`."""
    if not end:
        return np.zeros(2)
    octaves = math.log2(end) + math.log2(rate) if rate else 0
    # Rounding up makes similar designs ask for the same times, whose values are then cached.
    halvings = 4 * math.ceil(max(octaves, 0) / 4)
    edges = np.unique([0, *np.ldexp(end, -np.arange(halvings + 1)), *breaks])
    return np.asarray(edges[(edges >= 0) & (edges <= end)])
