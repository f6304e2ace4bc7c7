"""Finds the parameters whose scores correlate best with the observed merits."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.stats import kendalltau, rankdata

from ramsopt import Batch, Floats
from ramsopt_plugins.benter.model import MOST_FREE_ITEMS, BenterModel

Agreement = Callable[[Floats], tuple[float, Floats]]
"""A smooth correlation of standardized scores, and its gradient."""

_MOST_CELLS = 2**24
_CELLS_PER_FIT = 2e9
_MOST_STEPS, _FEWEST_STEPS = 80, 25
_ANCHORS = 200
_SOFTNESS = 0.1
"""In standard deviations of the scores: how far apart two must be to count as ranked."""
_SHRINKAGE = 0.01
"""A slight pull towards equal items and stages, which settles what few points leave open."""


def correlate(kind: str, scores: Floats, merits: Floats) -> float:
    """The named correlation, or 0 where either side is constant."""
    if not (np.ptp(scores) and np.ptp(merits)):
        return 0.0
    if kind == "kendall":
        return float(kendalltau(scores, merits).statistic)
    if kind == "spearman":
        scores, merits = rankdata(scores), rankdata(merits)
    return float(np.clip(_unit(scores)[0] @ _unit(merits)[0], -1, 1))


def fit_model(
    orders: Batch,
    merits: Floats,
    kind: str,
    starts: int,
    staged: bool,
    rng: np.random.Generator,
    earlier: BenterModel | None = None,
) -> BenterModel:
    """The best of several climbs, the first from `earlier`. Without `staged`, every alpha is 1."""
    count, size = orders.shape
    if not np.ptp(merits):
        return BenterModel(np.ones(size), np.ones(size))
    if count > (most := _MOST_CELLS // size**2):
        spread = np.argsort(merits, kind="stable")[np.linspace(0, count - 1, most).astype(int)]
        orders, merits = orders[spread], merits[spread]
    surface = _Surface(orders, staged)
    steps = np.clip(_CELLS_PER_FIT // (starts * surface.left.size), _FEWEST_STEPS, _MOST_STEPS)
    target = _unit(merits if kind == "pearson" else rankdata(merits))[0]
    agreements: list[Agreement] = [partial(_pearson, target)]
    if kind != "pearson":
        # Ranks have no gradient, so a smoothed form is climbed from the fit to the ranks.
        anchors = np.argsort(target, kind="stable")[:: len(target) // _ANCHORS + 1]
        agreements.append(partial(_soft_ranks, kind, target, anchors))
    trend = -target @ np.argsort(orders, axis=1)
    models = []
    for start in range(starts):
        point = np.zeros(len(surface.bounds))
        point[:size] = trend / (trend.std() or 1) * 0.5 + rng.normal(size=size) * (start > 0) * 0.5
        if start and staged:
            point[size:] = rng.random(size - 1) * (4 / size if surface.falling else -1)
        if earlier and not start:
            point = surface.point(earlier)
        for agreement in agreements:
            point = minimize(
                surface.misfit,
                point,
                args=(agreement,),
                jac=True,
                method="L-BFGS-B",
                bounds=surface.bounds,
                options={"maxfun": int(steps), "ftol": 1e-6, "maxcor": 20},
            ).x
            models.append(BenterModel(np.exp(point[:size]), surface.alpha(point)))
    return max(models, key=lambda model: correlate(kind, model.score(orders), merits))


def _unit(values: Floats) -> tuple[Floats, float]:
    """Centred and scaled to length 1, and the length before."""
    centred = values - values.mean()
    length = float(np.sqrt(centred @ centred)) or 1.0
    return centred / length, length


def _pearson(target: Floats, scores: Floats) -> tuple[float, Floats]:
    return float(target @ scores), target


def _soft_ranks(kind: str, target: Floats, anchors: Batch, scores: Floats) -> tuple[float, Floats]:
    sharpness = np.sqrt(len(scores)) / _SOFTNESS
    above = np.tanh(sharpness * (scores[:, None] - scores[anchors]))
    if kind == "kendall":
        weights = np.sign(target[:, None] - target[anchors]) / above.size
        value = float((weights * above).sum())
    else:
        ranks, length = _unit(above.sum(axis=1))
        value = float(target @ ranks)
        weights = ((target - value * ranks) / length)[:, None]
    slopes = weights * (1 - above**2) * sharpness
    gradient = slopes.sum(axis=1)
    gradient[anchors] -= slopes.sum(axis=0)
    return value, gradient


class _Surface:
    """The misfit over log theta, followed by log alpha or else by each stage's fall in it."""

    def __init__(self, orders: Batch, staged: bool) -> None:
        self.size = size = orders.shape[1]
        self.staged, self.falling = staged, size > MOST_FREE_ITEMS
        self.chosen = orders.T[:-1].astype(np.intp)
        places = np.argsort(orders, axis=1)
        self.left = (places >= np.arange(size - 1)[:, None, None]).astype(float)
        # These keep theta ** alpha within the range of a float.
        stage_bounds = (0.0, 5.0) if self.falling else (-10.0, 3.0)
        self.bounds = [(-12.0, 12.0)] * size + [stage_bounds] * (size - 1) * staged

    def point(self, model: BenterModel) -> Floats:
        stages = np.log(np.maximum(model.alpha[:-1], 1e-300))
        stages = -np.diff(stages, prepend=0) if self.falling else stages
        return np.append(np.log(model.theta), stages)[: len(self.bounds)]

    def alpha(self, point: Floats) -> Floats:
        if not self.staged:
            return np.ones(self.size - 1)
        stages = point[self.size :]
        return np.asarray(np.exp(-stages.cumsum() if self.falling else stages))

    def misfit(self, point: Floats, agreement: Agreement) -> tuple[float, Floats]:
        worth, alpha = point[: self.size], self.alpha(point)
        powers = np.exp(alpha[:, None] * worth)
        totals = (self.left @ powers[:, :, None])[:, :, 0]
        chosen = worth[self.chosen]
        scores, length = _unit(alpha @ chosen - np.log(totals).sum(axis=0))
        value, slope = agreement(scores)
        # The logarithm keeps the climb steep as the correlation nears 1.
        gap, weight = 1 + 1e-6 - value, len(scores) / 2
        pull = (slope - slope.mean() - scores * (scores @ slope)) * (-weight / gap / length)
        expected = ((pull / totals)[:, None, :] @ self.left)[:, 0] * powers
        picked = np.bincount(self.chosen.ravel(), (alpha[:, None] * pull).ravel(), self.size)
        gradient = picked - alpha @ expected
        if self.staged:
            stages = alpha * (chosen @ pull - expected @ worth)
            gradient = np.append(gradient, -stages[::-1].cumsum()[::-1] if self.falling else stages)
        misfit = weight * np.log(gap) + _SHRINKAGE * (point @ point) / 2
        return float(misfit), gradient + _SHRINKAGE * point
