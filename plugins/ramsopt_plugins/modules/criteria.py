"""The study's objectives and limits, as criteria that add up over modules.

An option, or a part of a design, is a row of *values*, and smaller is better in every column. Each
criterion owns some columns:

- A sum owns one. A limit on a ratio is a sum too: n / d <= r is n - r d <= 0.
- A product owns one for each point: the logarithm of the probability that multiplies in the node at
  hand, which is "up" in a series and "down" in parallel, with the sign that makes smaller better.
- A ratio that is an objective is two sums, n - low d and high d - n, where every design's ratio
  lies between low and high. A part that is better in both gives a better ratio with any remainder.

A whole design has one *score* for each criterion. It is the sum itself, or for a product
sign * log(sum(weights * exp(sign * values))). A limit is a *cap* on a score.

`values` has the shape (rows, columns), `scores` (rows, criteria), and `losses` (rows, objectives).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ramsopt import Floats, Goal, Limit
from ramsopt_plugins.modules.capability import (
    Cheapest,
    Decomposition,
    Form,
    Least,
    Module,
    Product,
    Ratio,
    Sum,
)
from ramsopt_plugins.modules.logarithms import NEGLIGIBLE, log_mean_exp, log_probability
from ramsopt_plugins.modules.tree import Branch, as_branch, modules_of

_SMALLEST_RANGE = 1e-30
_DINKELBACH_STEPS = 20


@dataclass
class Total:
    """A criterion that is a weighted total of the modules' sums."""

    factors: Mapping[str, float]
    counts_nonzero: bool = False
    """Whether each sum counts as 1 wherever it is not 0."""

    def values(self, options: Module | Cheapest, count: int) -> Floats:
        total = np.zeros(count)
        for key, factor in self.factors.items():
            if key in options.sums:
                sums = np.asarray(options.sums[key], float)
                total += factor * (sums != 0 if self.counts_nonzero else sums)
        return total[:, None]


@dataclass
class Curve:
    """A criterion that is the mean of a product, over the points that have weight."""

    product: Product
    wants_up: bool
    points: Sequence[int] = field(init=False)
    log_weights: Floats = field(init=False)
    total_weight: float = field(init=False)

    def __post_init__(self) -> None:
        weights = np.asarray(self.product.weights, float)
        self.points = np.flatnonzero(weights).tolist()
        self.total_weight = math.fsum(weights)
        self.log_weights = np.log(weights[self.points] / self.total_weight)

    def sign(self, in_series: bool) -> int:
        return -1 if self.wants_up == in_series else 1

    def logs(self, options: Module | Cheapest, count: int, of_up: bool) -> Floats:
        key = self.product.key
        if key not in options.up:
            return np.zeros((count, len(self.points)))
        up = np.asarray(options.up[key], float)[:, self.points]
        down = np.asarray(options.down[key], float)[:, self.points]
        return log_probability(up, down) if of_up else log_probability(down, up)


@dataclass(eq=False)
class Objective:
    form: Form
    sign: int
    criteria: list[int]
    """One, or two for a ratio, or one for each part of a `Least`."""
    ratio_range: tuple[float, float] = (0, 1)


class Criteria:
    """What one search compares.

    Attributes
    ----------
    root : Branch
    members : list of Total or Curve
    spans : list of slice
        The columns of each member.
    curves : dict of int to Curve
        The members that are products, by position.
    caps : ndarray of shape (criteria,)
        The largest score that meets the limits. It is infinite without a limit.
    is_objective : ndarray of bool, of shape (criteria,)
    """

    def __init__(
        self,
        decomposition: Decomposition,
        goal: Goal,
        edges: Mapping[Limit, float],
        objective: tuple[Form, int] | None = None,
    ) -> None:
        """An `objective` takes the place of the goal's. Its sign is 1 to minimize, or -1."""
        self.root: Branch = as_branch(decomposition.root)
        self.members: list[Total | Curve] = []
        forms = decomposition.metrics
        self._positions: dict[tuple[int, int], int] = {}
        self._caps: dict[int, float] = {}
        wanted = [(forms[name], goal.gauges[name].sign) for name in goal.objectives]
        self.objectives = [
            self._objective(*each) for each in ([objective] if objective else wanted)
        ]
        for limit, edge in edges.items():
            self._add_limit(forms[limit.metric], 1 if limit.side == "max" else -1, edge)

        positions = range(len(self.members))
        self.caps = np.array([self._caps.get(position, np.inf) for position in positions])
        in_objectives = [each for objective in self.objectives for each in objective.criteria]
        self.is_objective = np.isin(positions, in_objectives)
        self.curves = {
            position: member
            for position, member in enumerate(self.members)
            if isinstance(member, Curve)
        }
        widths = [len(self.curves[k].points) if k in self.curves else 1 for k in positions]
        stops = np.cumsum(widths).tolist()
        self.spans = [slice(stop - width, stop) for stop, width in zip(stops, widths, strict=True)]
        self.first_columns = np.array([span.start for span in self.spans])
        self.width: int = stops[-1]
        self.long_curves = {k: curve for k, curve in self.curves.items() if widths[k] > 1}
        """The products that do not split exactly, as they have several points."""

    def __len__(self) -> int:
        return len(self.members)

    def values(self, options: Module | Cheapest, count: int, in_series: bool) -> Floats:
        """The values of some options, as children of a series or of a parallel node."""
        blocks = [
            member.sign(in_series) * member.logs(options, count, in_series)
            if isinstance(member, Curve)
            else member.values(options, count)
            for member in self.members
        ]
        return np.hstack(blocks)

    def scores(self, values: Floats) -> Floats:
        """The scores of whole designs."""
        scores = values[:, self.first_columns]
        for position, curve in self.long_curves.items():
            sign = curve.sign(self.root.is_series)
            logs = sign * values[:, self.spans[position]]
            scores[:, position] = sign * log_mean_exp(logs, curve.log_weights)
        return scores

    def losses(self, scores: Floats) -> Floats:
        """The objectives in their own units, with the signs that make smaller better."""
        return np.column_stack([self._loss(objective, scores) for objective in self.objectives])

    def _loss(self, objective: Objective, scores: Floats) -> Floats:
        metric = objective.form
        if isinstance(metric, Least):
            parts = [
                Objective(part, objective.sign, [position])
                for part, position in zip(metric.parts, objective.criteria, strict=True)
            ]
            values = [objective.sign * self._loss(part, scores) for part in parts]
            least: Floats = np.min(values, axis=0)
            return objective.sign * least
        own = scores[:, objective.criteria]
        if isinstance(metric, Sum):
            return own[:, 0] + objective.sign * metric.constant
        if isinstance(metric, Product):
            return objective.sign * self._product_at(objective.criteria[0], own[:, 0])
        low, high = objective.ratio_range
        above_low = np.maximum(objective.sign * own[:, 0], 0)
        below_high = np.maximum(-objective.sign * own[:, 1], 0)
        whole = above_low + below_high
        share = above_low / np.where(whole > 0, whole, 1)
        return objective.sign * np.where(whole > 0, low + (high - low) * share, 1)

    def _product_at(self, position: int, scores: Floats) -> Floats:
        curve = self.curves[position]
        logs = np.minimum(curve.sign(self.root.is_series) * scores, 0)
        multiplies = curve.product.complement != self.root.is_series
        probability = np.exp(logs) if multiplies else -np.expm1(logs)
        return curve.total_weight * np.where(probability < NEGLIGIBLE, 0, probability)

    def _add(self, member: Total | Curve) -> int:
        self.members.append(member)
        return len(self.members) - 1

    def _position(self, metric: Sum | Product, sign: int) -> int:
        """The criterion that pushes a sum or a product down (1) or up (-1)."""
        key = (id(metric), sign)
        if key not in self._positions:
            member: Total | Curve
            if isinstance(metric, Product):
                member = Curve(metric, wants_up=(sign < 0) != metric.complement)
            else:
                member = Total({metric.key: sign})
            self._positions[key] = self._add(member)
        return self._positions[key]

    def _objective(self, metric: Form, sign: int) -> Objective:
        if isinstance(metric, Least):
            return Objective(metric, sign, [self._position(part, sign) for part in metric.parts])
        if not isinstance(metric, Ratio):
            return Objective(metric, sign, [self._position(metric, sign)])
        ends = self._range_of(metric)
        positions = [self._add(_excess(metric, end, sign)) for end in ends]
        return Objective(metric, sign, positions, ends)

    def _add_limit(self, metric: Form, sign: int, edge: float) -> None:
        if isinstance(metric, Least):
            # A maximum does not split, and is left to the evaluator. Without it, bounds still hold.
            for part in metric.parts if sign < 0 else ():
                self._add_limit(part, sign, edge)
            return
        if isinstance(metric, Ratio):
            self._caps[self._add(_excess(metric, edge, sign))] = 0
            if sign * (1 - edge) > 0 and self._can_be_empty(metric):
                # The ratio 0 / 0 is 1, which misses this limit, so some denominator must count.
                self._caps[self._add(Total({metric.denominator: -1}, counts_nonzero=True))] = -0.5
            return
        position = self._position(metric, sign)
        if isinstance(metric, Sum):
            cap = sign * (edge - metric.constant)
        else:
            curve = self.members[position]
            assert isinstance(curve, Curve)
            cap = self._cap_on_product(curve, edge)
        self._caps[position] = min(cap, self._caps.get(position, math.inf))

    def _cap_on_product(self, curve: Curve, edge: float) -> float:
        sign = curve.sign(self.root.is_series)
        share = edge / curve.total_weight
        multiplies = curve.product.complement != self.root.is_series
        if multiplies:
            log_edge = math.log(share) if share > 0 else -math.inf
        else:
            log_edge = math.log1p(-share) if share < 1 else -math.inf
        return sign * log_edge

    def _can_be_empty(self, ratio: Ratio) -> bool:
        modules = modules_of(self.root)
        return all(np.min(module.sums.get(ratio.denominator, 0)) == 0 for module in modules)

    def _range_of(self, ratio: Ratio) -> tuple[float, float]:
        """Bounds on every design's ratio, by Dinkelbach's iteration from the options' own."""
        modules = [each for each in modules_of(self.root) if ratio.denominator in each.sums]
        if not modules:
            return (0, 1)
        counts = [len(module.options) for module in modules]
        starts = np.cumsum([0, *counts[:-1]])
        numerator = Total({ratio.numerator: 1})
        above = np.concatenate([numerator.values(m, len(m.options))[:, 0] for m in modules])
        below = np.concatenate([module.sums[ratio.denominator] for module in modules])
        ratios = above[below > 0] / below[below > 0]
        if self._can_be_empty(ratio):
            ratios = np.append(ratios, 1)
        low = float(ratios.min())
        high = float(ratios.max())
        padding = 1e-9 * max(abs(low), abs(high), _SMALLEST_RANGE)
        low -= padding
        high += padding
        most_below = np.maximum.reduceat(below, starts).sum()
        for _ in range(_DINKELBACH_STEPS if most_below else 0):
            # n - low d >= least for every design, so its ratio is at least low + least / d.
            least = np.minimum.reduceat(above - low * below, starts).sum()
            low += max(least / most_below - padding, 0)
            least = np.minimum.reduceat(high * below - above, starts).sum()
            high -= max(least / most_below - padding, 0)
        return (low, high)


def _excess(ratio: Ratio, level: float, sign: int) -> Total:
    """sign * (numerator - level * denominator)."""
    factors = {ratio.numerator: float(sign)}
    factors[ratio.denominator] = factors.get(ratio.denominator, 0) - sign * level
    return Total(factors)
