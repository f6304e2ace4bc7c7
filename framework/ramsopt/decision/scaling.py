"""The scale on which objectives are compared, and the candidates that contend on it.

Each objective's desirability is (worst - loss) / (worst - best). The ends are the study's `scale`,
or else those of the contenders. Arrays of losses have a row per candidate on the front and a
column per objective, and smaller is better.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.desirability import TIE, desirabilities
from ramsopt.decision.front import is_nondominated, levelled
from ramsopt.decision.gauge import Gauge
from ramsopt.decision.preferences import Preferences
from ramsopt.spaces import Floats

NEGLIGIBLE = 1e-3
"""An objective whose whole range is under this share of its size counts as constant."""


@dataclass(frozen=True)
class Scaling:
    """A front, ready to be weighed."""

    losses: Floats
    """With the values that are equal to the evaluator's accuracy made the same."""
    contenders: NDArray[np.intp]
    """The rows that no other beats once the differences that do not matter are left out."""
    best: Floats
    worst: Floats
    """For each objective, the losses that score 1 and 0. They are the same if it is constant."""
    scaled: Floats
    """Each row's desirabilities. They leave [0, 1] where a value is beyond the study's scale."""
    weights: Floats
    """The study's weights, or those that its prices amount to on this scale."""
    negligible: NDArray[np.bool_]
    """The objectives that vary, but count as constant because their range is so small."""
    tie: float
    """Scores that differ by no more than this are equal, to the evaluator's accuracy."""


def scale_front(losses: Floats, gauges: Sequence[Gauge], preferences: Preferences) -> Scaling:
    """Scale a front that has at least one candidate."""
    given, losses = losses, levelled(losses, gauges)
    # Rows of a front do not beat each other, unless some difference turns out not to count.
    may_be_beaten = bool(preferences.tolerance) or (given != losses).any()
    tolerances = np.array([preferences.tolerance.get(gauge.name, 0.0) for gauge in gauges])
    negligible = np.zeros(len(gauges), bool)
    stand_ins = np.arange(len(losses))
    while True:
        if may_be_beaten or negligible.any():
            stand_ins = _stand_ins(losses, gauges, np.where(negligible, np.inf, tolerances))
        contenders = np.flatnonzero(stand_ins == np.arange(len(losses)))
        # Leaving candidates out narrows the other ranges, so that more may become negligible.
        more = _negligible(losses[contenders], gauges, preferences) & ~negligible
        if not more.any():
            break
        negligible |= more
    if preferences.prices:
        contenders = _finitely_priced(losses, contenders, preferences)

    best, worst = _finite_ends(losses[contenders])
    is_constant = negligible | (_ranges(losses[contenders]) <= tolerances)
    scaled = np.zeros_like(losses)
    scaled[contenders] = desirabilities(losses[contenders])
    for column, gauge in enumerate(gauges):
        if gauge.name in preferences.scale:
            ends = preferences.scale[gauge.name]
            best[column] = gauge.sign * ends["best"]
            worst[column] = gauge.sign * ends["worst"]
            scaled[:, column] = _between(losses[:, column], best[column], worst[column])
        elif is_constant[column]:
            worst[column] = best[column]
            scaled[:, column] = 1
        elif best[column] < worst[column]:
            others = np.setdiff1d(np.arange(len(losses)), contenders)
            beyond = _between(losses[others, column], best[column], worst[column])
            scaled[others, column] = beyond.clip(0, 1)
    # A candidate gets no credit for a lead that does not matter.
    scaled = np.minimum(scaled, scaled[stand_ins])

    half_spans = worst / 2 - best / 2
    weights = _weights(preferences, half_spans)
    tie = _tie(gauges, best, worst, weights)
    return Scaling(losses, contenders, best, worst, scaled, weights, negligible, tie)


def _ranges(losses: Floats) -> Floats:
    highest, lowest = losses.max(axis=0), losses.min(axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(highest == lowest, 0, highest - lowest)


def _finite_ends(losses: Floats) -> tuple[Floats, Floats]:
    finite = np.isfinite(losses)
    best = losses.min(axis=0, where=finite, initial=np.inf)
    worst = losses.max(axis=0, where=finite, initial=-np.inf)
    has_any = finite.any(axis=0)
    return np.where(has_any, best, 0), np.where(has_any, worst, 0)


def _between(losses: Floats, best: float, worst: float) -> Floats:
    """The straight line through 1 at `best` and 0 at `worst`. Halves cannot overflow."""
    farthest = 1e100
    with np.errstate(over="ignore"):
        line = (worst / 2 - losses / 2) / (worst / 2 - best / 2)
    return np.asarray(line.clip(-farthest, farthest))


def _negligible(
    losses: Floats, gauges: Sequence[Gauge], preferences: Preferences
) -> NDArray[np.bool_]:
    ranges = _ranges(losses)
    found = np.zeros(len(gauges), bool)
    for column, gauge in enumerate(gauges):
        has_own_measure = preferences.prices or gauge.name in preferences.scale
        if not has_own_measure and 0 < ranges[column] < np.inf:
            size = gauge.fine_sizes(gauge.sign * losses[:, column]).max()
            found[column] = ranges[column] < NEGLIGIBLE * size
    return found


def _stand_ins(losses: Floats, gauges: Sequence[Gauge], tolerances: Floats) -> NDArray[np.intp]:
    """For each row, a contender that beats it, or the row itself if it is a contender.

    One row beats another if it is nowhere worse by more than the tolerance, and somewhere better
    by more. Only a contender can put a row out, so that small steps do not add up to a large one.
    """
    stand_ins = np.arange(len(losses))
    counted = np.flatnonzero(np.isfinite(tolerances))
    if not len(counted):
        return stand_ins
    columns = zip(gauges, losses.T, strict=True)
    margins = np.array([gauge.margins(gauge.sign * own).max() for gauge, own in columns])[counted]
    losses = losses[:, counted]
    tolerances = tolerances[counted]
    # A difference that equals the tolerance must not hang on its last digit.
    allowed = np.where(tolerances > 0, tolerances + margins, 0)
    if not tolerances.any():
        is_kept = is_nondominated(losses)
        kept = np.flatnonzero(is_kept)
        for row in np.flatnonzero(~is_kept):
            stand_ins[row] = kept[(losses[kept] <= losses[row]).all(axis=1).argmax()]
        return stand_ins
    waiting = _strongest_first(losses, tolerances)
    while len(waiting):
        contender, waiting = waiting[0], waiting[1:]
        with np.errstate(invalid="ignore", over="ignore"):
            leads = np.nan_to_num(losses[waiting] - losses[contender], nan=0)
        is_beaten = (leads >= -allowed).all(axis=1) & (leads > allowed).any(axis=1)
        stand_ins[waiting[is_beaten]] = contender
        waiting = waiting[~is_beaten]
    return stand_ins


def _strongest_first(losses: Floats, tolerances: Floats) -> NDArray[np.intp]:
    """An order in which a row tends to precede those that it beats, whatever the order given."""
    is_strict = tolerances == 0
    strict_merit = desirabilities(losses)[:, is_strict].sum(axis=1)
    finite = np.nan_to_num(losses[:, ~is_strict], posinf=1e150, neginf=-1e150)
    with np.errstate(over="ignore"):
        tolerances_lost = ((finite - finite.min(axis=0)) / tolerances[~is_strict]).sum(axis=1)
    return np.lexsort([tolerances_lost, -strict_merit.round(12)])


def _finitely_priced(
    losses: Floats, contenders: NDArray[np.intp], preferences: Preferences
) -> NDArray[np.intp]:
    """At a price, an infinitely bad value outweighs all else, unless every candidate has one."""
    is_priced = np.array(list(preferences.prices.values())) > 0
    is_endless = np.isposinf(losses[contenders][:, is_priced]).any(axis=1)
    return contenders if is_endless.all() else contenders[~is_endless]


def _weights(preferences: Preferences, half_spans: Floats) -> Floats:
    """Weighing by price times range ranks the candidates just as their priced totals do."""
    if preferences.prices:
        prices = np.array(list(preferences.prices.values()))
        worths = prices / prices.max() * half_spans
        if worths.any():
            worths /= worths.max()
            return np.asarray(worths / worths.sum())
    return np.array(list(preferences.weights.values()))


def _tie(gauges: Sequence[Gauge], best: Floats, worst: Floats, weights: Floats) -> float:
    tie = TIE
    for column, gauge in enumerate(gauges):
        if half_span := worst[column] / 2 - best[column] / 2:
            margin = gauge.margins([gauge.sign * best[column], gauge.sign * worst[column]]).max()
            tie += weights[column] * (margin / 2) / half_span
    return float(tie)
