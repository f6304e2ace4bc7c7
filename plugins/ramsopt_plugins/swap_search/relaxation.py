"""The least weighted loss when units may be split among periods, found through its dual.

A norm is at least its dot product with any vector of the unit ball. Choosing such vectors makes
the losses linear, and a price for each period then lets each unit go where it costs least. So
every choice of vectors and prices bounds all plans. Newton's method only makes the bound tight.
"""

import math
from dataclasses import dataclass

import numpy as np

from ramsopt import Floats, Row
from ramsopt_plugins.swap_search.aim import Aim
from ramsopt_plugins.swap_search.rates import PeriodRates

MOST_PERIODS = 150
_MOST_VARIABLES = 600
_SMALLEST_LOADING = 1e-4
"""Relative to the first. Leaving loadings out can only lower the bound, so it stays true."""
_STEEPEST = 1e4
"""The highest price on breaking a limit, per span of its metric."""
_COOLING = 6
_MOST_STEPS = 30


@dataclass(frozen=True)
class Relaxed:
    """A bound on the cost of every plan within the limits, and a plan near to it."""

    bound: float
    plan: Row


class Relaxation:
    """Solves for `groups` runs of similar units, and takes the bound over the units themselves."""

    def __init__(self, rates: PeriodRates, groups: int) -> None:
        self.rates, quotas = rates, rates.quotas
        periods, units, _ = rates.values.shape
        sizes = np.linalg.norm(rates.values[..., 1:], axis=(0, 1))
        rank = int((sizes > _SMALLEST_LOADING * sizes.max(initial=0)).sum())
        width = min(2 + rank, _MOST_VARIABLES // periods)
        values = rates.values[:, rates.order, : width - 1]
        centre = values.mean(axis=1)
        # A unit's cost in a period is the dot product of these with the period's coefficients:
        # its price, and what the mean and each loading of its rate cost.
        self.features = np.ones((periods, units, width))
        self.features[..., 1:] = (values - centre[:, None]) / quotas[:, None, None]
        self.offsets = np.column_stack([-quotas, centre])
        starts = np.arange(min(groups, units)) * units // min(groups, units)
        self.sizes = np.diff(starts, append=units)
        self.grouped = np.add.reduceat(self.features, starts, axis=1) / self.sizes[:, None]
        # No loss is this far from 0, so a ceiling beyond it would only risk overflow.
        self.reach = 2 * periods * np.linalg.norm(rates.values, axis=2).max()
        self.stock_cost = 0 if units > quotas.sum() else np.inf

        # The variables are laid out like the coefficients, and end with the three weights.
        places = np.arange(periods * width).reshape(periods, width)
        self.coefficients = np.eye(places.size, places.size + 3)
        centring = (np.eye(periods) - 1 / periods) / math.sqrt(max(periods - 1, 1))
        self.coefficients[np.ix_(places[:, 1], places[:, 1])] = centring
        self.coefficients[places[:, 1], -3] = -quotas / quotas.sum()
        # Each row, times the squared variables, is positive within one ball.
        self.balls = np.zeros((1 + periods, places.size + 3))
        self.balls[0, places[:, 1]], self.balls[0, -2] = -1, 1
        self.balls[np.arange(1, 1 + periods)[:, None], places[:, 2:]], self.balls[1:, -1] = -1, 1

    @property
    def work(self) -> int:
        """About the multiplications in one Newton step."""
        variables = len(self.coefficients)
        return variables**2 * (len(self.sizes) + 4 * variables)

    def solve(self, aim: Aim, tolerance: float) -> Relaxed:
        """Minimize the cost to about `tolerance`. Floors are not convex, and are left out."""
        dual = _Dual(self, aim)
        point, bound = dual.start, -math.inf
        softness = max(float(point[-3:] @ self.rates.spans), tolerance)
        while True:
            point, shares = dual.climb(point, softness, last=softness <= tolerance)
            if softness < 1000 * tolerance:
                bound = max(bound, dual.bound(point))
            if softness <= tolerance:
                return Relaxed(bound, self.rates.lay_out(np.repeat(shares, self.sizes, axis=1)))
            softness = max(softness / _COOLING, tolerance)


class _Dual:
    """The bound as a function of the variables, with a soft minimum and barriers at its edges."""

    def __init__(self, model: Relaxation, aim: Aim) -> None:
        self._model, self._weights, self._logs = model, aim.weights, aim.logs
        reach = model.reach
        self._limited = aim.ceilings < reach
        self._ceilings = np.where(self._limited, np.maximum(aim.ceilings, -reach), 0)
        # A limit's Lagrange multiplier is what it adds to its metric's weight.
        self._most = _STEEPEST / model.rates.spans
        self.start = np.zeros(model.balls.shape[1])
        self.start[-3:] = aim.weights + self._limited / model.rates.spans
        used = model.balls @ self.start > 0
        self._balls = model.balls[used]
        self._free = np.asarray(~model.balls[~used].any(axis=0))
        self._free[-3:] = self._limited
        self._barrier = 0.3 / (len(self._balls) + 1)

    def _costs(self, point: Floats, features: Floats) -> tuple[Floats, float]:
        """What each unit costs in each period, from 0, and the part of the bound that is fixed."""
        model = self._model
        coefficients = (model.coefficients @ point).reshape(model.offsets.shape)
        costs = np.full((len(features) + 1, features.shape[1]), model.stock_cost, float)
        costs[1:] = (features @ coefficients[..., None])[..., 0]
        added = point[-3:] - self._weights
        fixed = np.vdot(coefficients, model.offsets) - added @ self._ceilings
        for log, slope in zip(self._logs, added, strict=True):
            # The tangent of that slope lies below a logarithm's cost.
            fixed += log * (1 + math.log(slope / log)) if log else 0
        return costs, float(fixed)

    def bound(self, point: Floats) -> float:
        costs, fixed = self._costs(point, self._model.features)
        least = costs.min(axis=0)
        rounding = 1e-12 * (abs(least).sum() + abs(fixed) + point[-3:] @ self._model.rates.spans)
        return float(least.sum() + fixed - rounding - 1e-14 * abs(point).sum())

    def _room(self, point: Floats) -> Floats:
        added = (point[-3:] - self._weights)[self._limited]
        return np.concatenate([self._balls @ point**2, added, self._most[self._limited] - added])

    def _value(self, point: Floats, softness: float) -> tuple[float, Floats]:
        """The smoothed bound, and the share of each group that goes to each period."""
        model, room = self._model, self._room(point)
        if not (room > 0).all():
            return -math.inf, room
        costs, fixed = self._costs(point, model.grouped)
        least, heat = costs.min(axis=0), softness / model.features.shape[1]
        # The floor keeps clear of subnormal numbers, which are slow.
        shares = np.exp(np.maximum((least - costs) / heat, -100))
        total = shares.sum(axis=0)
        value = fixed + (least - heat * np.log(total)) @ model.sizes
        return value + softness * self._barrier * np.log(room).sum(), shares / total

    def _derivatives(self, point: Floats, shares: Floats, softness: float) -> tuple[Floats, Floats]:
        """The gradient, and the Hessian with its sign turned."""
        model, barrier = self._model, softness * self._barrier
        periods, width = model.offsets.shape
        held = ((shares[1:] * model.sizes)[:, None] @ model.grouped)[:, 0]
        gradient = (held + model.offsets).ravel() @ model.coefficients
        split = shares.max(axis=0) < 1 - 1e-9
        features = model.grouped[:, split] * np.sqrt(model.sizes[split])[:, None]
        weighted = (features * shares[1:, split, None]).transpose(0, 2, 1)
        flat = weighted.reshape(periods * width, -1)
        hessian, each = -flat @ flat.T, np.arange(periods)
        hessian.reshape(periods, width, periods, width)[each, :, each] += weighted @ features
        hessian = model.coefficients.T @ hessian @ model.coefficients
        hessian *= model.features.shape[1] / softness

        room = self._balls @ point**2
        slopes = 2 * self._balls * point / room[:, None]
        gradient += barrier * slopes.sum(axis=0)
        hessian += barrier * slopes.T @ slopes
        bend = -2 / room @ self._balls
        if self._limited.any():
            added = np.where(self._limited, point[-3:] - self._weights, self._most / 2)
            gradient[-3:] += barrier * (1 / added - 1 / (self._most - added)) - self._ceilings
            gradient[-3:] += self._logs / added
            bend[-3:] += (1 + self._logs / barrier) / added**2 + (self._most - added) ** -2.0
        # Prices keep a little curvature, for a period that shares no unit with another.
        bend[:-3:width] += 1e-6 * (model.features.shape[1] / softness) ** 2
        return gradient, hessian + np.diag(barrier * bend)

    def climb(self, point: Floats, softness: float, last: bool) -> tuple[Floats, Floats]:
        """Damped Newton steps, which never leave the balls."""
        # The shares settle later than the bound does, and the last ones become a plan.
        enough = softness * (0.003 / self._model.features.shape[1] if last else self._barrier / 10)
        value, shares = self._value(point, softness)
        for _ in range(_MOST_STEPS):
            gradient, hessian = self._derivatives(point, shares, softness)
            hessian = hessian[self._free][:, self._free]
            hessian.flat[:: len(hessian) + 1] *= 1 + 1e-13
            step = np.zeros(len(point))
            try:
                step[self._free] = np.linalg.solve(hessian, gradient[self._free])
            except np.linalg.LinAlgError:
                break
            if not (gain := gradient @ step) > enough:
                break
            for length in 0.5 ** np.arange(40):
                trial = self._value(point + length * step, softness)
                if trial[0] > value + 0.1 * length * gain:
                    point, (value, shares) = point + length * step, trial
                    break
            else:
                break
        return point, shares
