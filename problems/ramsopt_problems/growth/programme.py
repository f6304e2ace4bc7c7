"""What a set of tasks costs and finds, and from that the metrics of an order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats, Row
from ramsopt_plugins.subset_dp import Decomposition
from ramsopt_problems.growth.diagram import Diagram
from ramsopt_problems.growth.inputs import Inputs
from ramsopt_problems.growth.options import GrowthOptions

_CELLS_AT_ONCE = 2**18
_EXPECTED = ("utility", "expected_cost", "expected_duration")
_NEVER = 1e-30
"""Stands for a chance of 0 under a logarithm."""


def _on_lattice(values: Floats) -> Floats:
    """Rounded in the last bits, so that any sum down a column is exact in any order.

    A set's figures then depend neither on the order of its tasks nor on the batch.
    """
    step = np.maximum(2 * np.spacing(abs(values).sum(axis=0)), np.finfo(float).tiny)
    return np.asarray(np.round(values / step) * step)


class Programme:
    """The figures that depend only on which tasks are done."""

    def __init__(self, inputs: Inputs, options: GrowthOptions) -> None:
        self.inputs, self.weights = inputs, options.weights
        self.units = {"cost": inputs.currency, "duration": inputs.time_unit}
        self.cost, self.duration = _on_lattice(inputs.cost), _on_lattice(inputs.duration)
        self.max_cost = options.max_cost or float(self.cost.sum()) or 1.0
        self.max_duration = options.max_duration or float(self.duration.sum()) or 1.0
        self.log_missed = _on_lattice(np.log(np.maximum(1 - inputs.efficacy, _NEVER)))
        # The slack lets hazards that sum exactly to the limit meet it, however they round.
        self.limit = -math.log(options.target) * (1 + 1e-12) + 2e-16 * (options.target < 1)
        self.rates = inputs.failure_rate * (inputs.probability > 0)
        with np.errstate(over="ignore"):
            hazards = self.rates * inputs.mission_time
        self.failing = -np.expm1(-hazards)
        """The chance that each concern ends the mission, if it is a fault."""

    def unfound(self, log_missed: Floats) -> Floats:
        return np.asarray(self.inputs.probability * np.exp(log_missed))

    def outcome(self, metric: str, cost: Floats, duration: Floats) -> Floats:
        """What `metric` takes the expectation of, if work stops at these totals."""
        if metric != "utility":
            return cost if metric == "expected_cost" else duration
        money = 1 - (np.minimum(cost, self.max_cost) / self.max_cost) ** 2
        time = 1 - (np.minimum(duration, self.max_duration) / self.max_duration) ** 2
        weights = self.weights
        return np.asarray(
            money * (weights.cost + weights.interaction * time) + weights.duration * time
        )

    def greedy(self) -> Row:
        """Next, always the task that removes the most expected risk for what it spends."""
        half = self.weights.interaction / 2
        burden = (self.weights.cost + half) * self.cost / self.max_cost
        burden += (self.weights.duration + half) * self.duration / self.max_duration
        burden = np.maximum(burden, _NEVER)
        risk, order = self.inputs.probability * self.failing, list[int]()
        for _ in burden:
            ratios = self.inputs.efficacy @ risk / burden
            ratios[order] = -1
            order.append(int(ratios.argmax()))
            risk = risk * (1 - self.inputs.efficacy[order[-1]])
        return np.array(order, np.intp)

    def normal_chance(self, unfound: Floats) -> Floats:
        from scipy.special import ndtr

        if not self.limit:
            # At a target of 1, any trace of risk would halve the chance.
            unfound = np.where(unfound > 2 * _NEVER, unfound, 0)
        room = self.limit - (unfound * self.failing).sum(axis=1)
        spread = np.sqrt((unfound * (1 - unfound) * self.failing**2).sum(axis=1))
        chance: Floats = ndtr(room / np.where(spread > 0, spread, 1))
        return np.where(spread > 0, chance, room >= 0)


@dataclass(frozen=True)
class Stopping:
    """When work stops: `chance` turns the concerns' risks into that of meeting the target."""

    programme: Programme
    chance: Callable[[Floats], Floats]
    seconds: float
    """Roughly what `chance` takes for one set of tasks."""
    independent: bool = False
    """Whether each stage gets a fresh chance, as in the paper, rather than a running one."""

    @classmethod
    def by(cls, programme: Programme, diagram: Diagram) -> Self:
        return cls(programme, diagram.chance, diagram.seconds)

    @classmethod
    def normal(cls, programme: Programme) -> Self:
        return cls(programme, programme.normal_chance, 5e-9 * len(programme.rates), True)

    def met(self, orders: Batch) -> Floats:
        """The chance that the target is met after each task."""
        unfound = self.programme.unfound(self.programme.log_missed[orders].cumsum(axis=1))
        return self.chance(unfound.reshape(orders.size, -1)).reshape(orders.shape)

    def stopped(self, met: Floats) -> Floats:
        """The chance that work has stopped after each task but the last."""
        if not self.independent:
            return met[:, :-1]
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(np.log1p(-met[:, :-1]).cumsum(axis=1)))

    def metrics(self, orders: Batch) -> dict[str, Floats]:
        programme = self.programme
        step = _CELLS_AT_ONCE // programme.log_missed.size + 1
        met = np.concatenate([self.met(orders[i : i + step]) for i in range(0, len(orders), step)])
        spent = programme.cost[orders].cumsum(axis=1), programme.duration[orders].cumsum(axis=1)
        stopped, values = self.stopped(met), {}
        for metric in _EXPECTED:
            outcomes = programme.outcome(metric, *spent)
            values[metric] = outcomes[:, -1] - (stopped * np.diff(outcomes)).sum(axis=1)
        return values | {"target_probability": met[:, -1]}

    def decompose(self) -> Decomposition:
        programme = self.programme
        totals = programme.cost.sum(keepdims=True), programme.duration.sum(keepdims=True)
        constants = {metric: float(programme.outcome(metric, *totals)[0]) for metric in _EXPECTED}
        unfound = programme.unfound(programme.log_missed.sum(axis=0, keepdims=True))
        constants["target_probability"] = float(self.chance(unfound)[0])
        reading = len(programme.rates) * (7e-9 + 5e-11 * len(programme.cost))
        return Decomposition(constants, self._steps, self.seconds + reading)

    def _steps(self, done: NDArray[np.bool_], metrics: Sequence[str]) -> tuple[Floats, Floats]:
        """What each next task adds to each metric, counted from its value if every task runs."""
        programme, members = self.programme, done.astype(float)
        met = self.chance(programme.unfound(members @ programme.log_missed))[:, None]
        met[~done.any(axis=1)] = 0
        cost, duration = members @ programme.cost[:, None], members @ programme.duration[:, None]
        if self.independent:
            then = programme.cost.sum(keepdims=True), programme.duration.sum(keepdims=True)
        else:
            then = cost + programme.cost, duration + programme.duration
        added = np.zeros((len(metrics), *done.shape))
        for gains, metric in zip(added, metrics, strict=True):
            if metric in _EXPECTED:
                now = programme.outcome(metric, cost, duration)
                gains[:] = met * (now - programme.outcome(metric, *then))
        return added, 1 - met[:, 0] * self.independent
