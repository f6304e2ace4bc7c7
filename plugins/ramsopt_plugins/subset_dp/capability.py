"""What a problem offers to have its orders searched through their subsets."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, Problem, Task
from ramsopt_plugins.direct import Direct

Sets: TypeAlias = NDArray[np.bool_]
"""A row per set, and a column per item."""


@dataclass(frozen=True)
class Decomposition:
    """Metrics of an order as sums of steps, each of which depends only on the set placed before.

    From a set S on, an order that places item j next adds `gain(S, j) + carry(S) * the rest`.
    """

    constants: Mapping[str, float]
    """Each metric that decomposes, with the amount that every order has besides its steps."""
    steps: Callable[[Sets, Sequence[str]], tuple[Floats, Floats | float]]
    """For sets and metrics: gains of shape (metrics, sets, items), and each set's carry, from 0.

    Gains of items that are already placed are ignored.
    """
    seconds: float = 1e-7
    """Roughly what `steps` takes for one set. Limits and effort go by this, not by the clock."""
    optimistic: Callable[[], Decomposition] | None = None
    """Where the metrics are rounded: makes a version that is never worse than the truth."""


@runtime_checkable
class HasSteps(Protocol):
    def decompose(self) -> Decomposition:
        """The values of the problem's `compute`, as steps. It should return at once."""


@runtime_checkable
class EvaluatesSteps(Protocol):
    def decompose(self, problem: Problem) -> Decomposition:
        """The values that this evaluator gives, as steps."""


def find_decomposition(task: Task) -> Decomposition | None:
    evaluator = task.evaluator
    if isinstance(evaluator, EvaluatesSteps):
        return evaluator.decompose(task.problem)
    # The problem's steps say nothing about the values from any other evaluator.
    direct = evaluator is not None and type(evaluator).evaluate is Direct.evaluate
    return task.problem.decompose() if direct and isinstance(task.problem, HasSteps) else None


class Losses:
    """The objectives, and then each other constrained side of a metric, all to be minimized."""

    def __init__(self, task: Task, decomposition: Decomposition) -> None:
        goal = task.goal
        self.decomposition, self.items = decomposition, task.space.width
        sides = {(n, goal.known[n].direction == "min"): np.inf for n in goal.objectives}
        for limit in goal.limits:
            upper = limit.side == "max"
            sides[limit.metric, upper] = limit.loosest if upper else -limit.loosest
        self.objectives, self.count = len(goal.objectives), len(sides)
        self.names = [name for name, _ in sides]
        self.signs = np.array([1.0 if upper else -1.0 for _, upper in sides])
        self.constants = self.signs * [decomposition.constants[name] for name in self.names]
        self.ceilings = np.array(list(sides.values()))
        self.seconds = decomposition.seconds + 4e-8 * self.items * self.count
        """Roughly what a search spends on one set."""
        self.accuracy = goal.accuracy
        names = task.space.decode(task.space.baseline())
        self.by_name = np.array(sorted(range(self.items), key=lambda item: str(names[item])))
        """The items in alphabetical order. Ties go by it, and not by the order of the rows."""

    def steps(self, done: Sets) -> tuple[Floats, Floats]:
        """Gains of shape (losses, sets, items), and carries. Totals leave out the constants."""
        gains, carry = self.decomposition.steps(done, self.names)
        return np.where(done, 0, gains * self.signs[:, None, None]), np.broadcast_to(
            carry, len(done)
        )

    def blend(self, done: Sets, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted sum of the gains, infinite for placed items, and the carries."""
        used = np.flatnonzero(weights)
        gains, carry = self.decomposition.steps(done, [self.names[loss] for loss in used])
        total = sum(gain * w for gain, w in zip(gains, (weights * self.signs)[used], strict=True))
        return np.where(done, np.inf, total), np.broadcast_to(carry, len(done))

    def follow(self, order: NDArray[np.intp]) -> Floats:
        """The totals of one order."""
        stages = np.arange(self.items)
        gains, carry = self.steps(np.argsort(order) < stages[:, None])
        return np.asarray(
            (gains[:, stages, order] * np.append(1, carry[:-1].cumprod())).sum(axis=1)
        )

    def rounded(self, totals: Floats) -> Floats:
        """Totals without the last digits, so that rounding errors cannot tell equal paths apart.

        Each stage of an order may use its share of the evaluator's accuracy.
        """
        bits = math.ceil(math.log2(self.items / max(self.accuracy, 1e-16)))
        mantissas, exponents = np.frexp(totals)
        return np.asarray(np.ldexp(np.rint(mantissas * 2.0**bits), exponents - bits))

    def excess(self, totals: Floats) -> Floats:
        """How far each row is from meeting the limits, beyond what rounding could explain."""
        limited = np.isfinite(self.ceilings)
        ceilings, values = self.ceilings[limited], (totals + self.constants)[:, limited]
        slack = self.accuracy * (abs(ceilings) + abs(self.constants[limited]))
        over = np.maximum(values - ceilings - slack, 0)
        return np.asarray((over / np.where(ceilings, abs(ceilings), 1)).sum(axis=1))
