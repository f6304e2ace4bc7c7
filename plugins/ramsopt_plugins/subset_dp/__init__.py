"""The optimizers `subset-dp` and `subset-beam`, for orders whose metrics decompose over subsets."""

from abc import abstractmethod
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Feedback, Floats, Optimizer, Permutation, Task
from ramsopt_plugins.subset_dp.capability import (
    Decomposition,
    EvaluatesSteps,
    HasSteps,
    Losses,
    find_decomposition,
)
from ramsopt_plugins.subset_dp.paths import (
    Indices,
    OutOfTime,
    best_of_all,
    every_set,
    front_within,
    nondominated,
)
from ramsopt_plugins.subset_dp.search import Search

__all__ = ["Decomposition", "EvaluatesSteps", "HasSteps", "SubsetBeam", "SubsetDP"]

_MOST_ITEMS, _MOST_FRONT_ITEMS, _MOST_BEAM_ITEMS = 25, 18, 1000
_MOST_SECONDS = 300
_FRONT_SECONDS = 1.5e-4
_PATHS_PER_SET = 10_000
_EFFORT = 12
_MISSES = 5
_SPARE = 10
"""With fewer evaluations left, none is spent on an order that cannot be the answer."""


class _Round(NamedTuple):
    orders: Indices
    totals: Floats
    proves: Literal["best if feasible", "none feasible"] | None = None


def _losses(task: Task) -> Losses:
    decomposition = find_decomposition(task)
    assert decomposition, "`mismatch` refuses a task without one"
    return Losses(task, decomposition)


class _OverSubsets(Optimizer):
    """Works on the steps, and has the evaluator confirm only the orders that it finds."""

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if not isinstance(task.space, Permutation):
            return "its candidates are not orders"
        if not (decomposition := find_decomposition(task)):
            return "its values under this evaluator do not decompose over subsets"
        for name in [*task.goal.objectives, *(limit.metric for limit in task.goal.limits)]:
            if name not in decomposition.constants:
                return f"{name!r} does not decompose over subsets"
        if task.space.width > _MOST_BEAM_ITEMS:
            return f"it has more than {_MOST_BEAM_ITEMS:,} items"
        return None

    @abstractmethod
    def _plan(self) -> Iterator[_Round]: ...

    def start(self) -> None:
        self._losses, self._rounds = _losses(self.task), self._plan()
        self._round: _Round | None = None
        self._remarks: list[str] = []
        self._guarantee = ""

    def ask(self) -> Batch:
        history = self.task.history
        try:
            self._round = next(self._rounds, None)
        except OutOfTime:
            self._round = None
            self._remarks.append(f"budget.seconds ran out before {self.name} had finished.")
        except KeyboardInterrupt:
            # That ends a generator, and the user may run the study on.
            self._rounds = self._plan()
            raise
        if self._round:
            return self._round.orders
        return history.candidates[:0] if len(history) else self.task.space.baseline()[None]

    def tell(self, feedback: Feedback) -> None:
        if not self._round or len(feedback.candidates) < len(self._round.orders):
            return
        losses, history = self._losses, self.task.history
        columns = [self.task.goal.names.index(name) for name in losses.names]
        measured = history.values[history.find(feedback.candidates)][:, columns] * losses.signs
        _, totals, proves = self._round
        slack = 1e-9 * (abs(totals) + abs(losses.constants)).max(axis=0) + 1e-14
        if not (abs(totals + losses.constants - measured) <= slack).all():
            self._remarks.append(
                f"The steps that {self.name} adds up differ from the evaluated values, so it "
                "stopped, and proves nothing. Try local-search."
            )
            self._rounds = iter(())
        elif proves == "none feasible" or (proves and not feedback.violation.any()):
            self._rounds = iter(())
            self.proved = not losses.decomposition.optimistic

    def explain(self) -> Explanation | None:
        if not (self._remarks or self._guarantee):
            return None
        return Explanation("", notes=list(self._remarks), guarantee=self._guarantee)

    def _round_of(self, orders: Indices, totals: Floats) -> _Round:
        """With the ends first and the rest shuffled, in case the budget cuts a front short."""
        ends = totals[:, : self._losses.objectives].argmin(axis=0).tolist()
        rows = list(dict.fromkeys([*ends, *self.task.rng.permutation(len(orders)).tolist()]))
        return _Round(orders[rows], totals[rows])

    def _search(self, effort: float) -> Iterator[_Round]:
        task, search = self.task, Search(self._losses, self.task, effort)
        try:
            for _ in search.run():
                best = search.best()
                # Report early, for Ctrl-C's sake, unless that would eat the budget of the end.
                fresh = len(task.history.unseen(search.orders[best]))
                if fresh and task.remaining - fresh > max(task.allowance // 2, 10 * len(best)):
                    yield self._round_of(search.orders[best], search.totals[best])
        except OutOfTime:
            pass
        yield self._round_of(search.orders[search.best()], search.totals[search.best()])


class SubsetBeam(_OverSubsets):
    """A beam over subsets, and then local search, for more items than `subset-dp` can take.

    It is never worse than the problem's baselines, and it proves nothing.
    """

    name = "subset-beam"
    fits = f"orders of up to {_MOST_BEAM_ITEMS:,} items whose metrics decompose over subsets"

    class Options(ramsopt.Options):
        effort: float = Field(
            _EFFORT, gt=0, description="The most work to do, in rough seconds. Counted, not timed."
        )

    options: Options

    @classmethod
    def preference(cls, task: Task) -> float:
        return 50

    def _plan(self) -> Iterator[_Round]:
        return self._search(min(self.options.effort, self.task.budget.seconds or np.inf))


class SubsetDP(_OverSubsets):
    """The proven best order, or the whole front, in n * 2^n steps rather than n! evaluations."""

    name = "subset-dp"
    fits = (
        f"orders whose metrics decompose over subsets: up to {_MOST_ITEMS} items, "
        f"or {_MOST_FRONT_ITEMS} with several objectives"
    )

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if reason := super().mismatch(task):
            return reason
        if task.space.width > (most := cls._most_items(task)):
            return f"it has {task.space.width} items, above the limit of {most}; use subset-beam"
        if cls._seconds(task) > _MOST_SECONDS:
            return f"it would take over {_MOST_SECONDS // 60} minutes; use subset-beam"
        return None

    @staticmethod
    def _most_items(task: Task) -> int:
        return _MOST_ITEMS if len(task.goal.objectives) == 1 else _MOST_FRONT_ITEMS

    @staticmethod
    def _seconds(task: Task) -> float:
        losses = _losses(task)
        passes = 2 if losses.decomposition.optimistic and losses.objectives == 1 else 1
        each = losses.seconds * passes + _FRONT_SECONDS * (losses.objectives > 1)
        return each * (1 << losses.items)

    @classmethod
    def preference(cls, task: Task) -> float | None:
        losses, seconds = _losses(task), cls._seconds(task)
        if 2 * seconds > (task.budget.seconds or np.inf):
            return None
        if losses.decomposition.optimistic and seconds > 2 * _EFFORT:
            return None  # With rounded values, the wait would not even buy a proof.
        # Where a metric is pushed both ways no path beats another, so enumeration does better.
        return 110 if len(set(losses.names)) == losses.count else 60

    def _plan(self) -> Iterator[_Round]:
        if self._losses.objectives == 1:
            yield from self._extremes()
        if self._losses.items <= _MOST_FRONT_ITEMS:
            yield from self._front()
        self._remarks.append("The trade-offs are too many for a proof, so they were searched.")
        yield from self._search(_EFFORT)

    def _extremes(self) -> Iterator[_Round]:
        """The best order for each loss alone, which often settles a study with limits too."""
        losses = self._losses
        for index, weights in enumerate(np.eye(losses.count)):
            order = best_of_all(losses, weights, self.task.deadline)
            found = _Round(order[None], losses.follow(order)[None])
            if losses.excess(np.where(weights, found.totals, -np.inf)).any():
                yield found._replace(proves="none feasible")
            best = index == 0 and not losses.excess(found.totals).any()
            if index == 0 and losses.decomposition.optimistic:
                yield found
                self._bound(Losses(self.task, losses.decomposition.optimistic()), weights)
            if best or self.task.remaining > _SPARE:
                yield found._replace(proves="best if feasible" if best else None)

    def _bound(self, hopeful: Losses, weights: Floats) -> None:
        best = hopeful.follow(best_of_all(hopeful, weights, self.task.deadline))
        bound = (best + hopeful.constants)[0] * hopeful.signs[0]
        side, outward = ("below", ROUND_FLOOR) if hopeful.signs[0] > 0 else ("above", ROUND_CEILING)
        shown = float(Context(9, outward).create_decimal(str(bound)))
        self._guarantee = f"Without rounding, no order's {hopeful.names[0]} is {side} {shown:.9g}."

    def _front(self) -> Iterator[_Round]:
        losses, layers = self._losses, every_set(self._losses.items)
        orders, totals, whole = front_within(losses, layers, _PATHS_PER_SET, self.task.deadline)
        excess = losses.excess(totals)
        while len(open_ := np.flatnonzero(excess == 0)):
            best = open_[nondominated(losses.rounded(totals[open_, : losses.objectives]))]
            found = self._round_of(orders[best], totals[best])
            yield found._replace(proves="best if feasible" if whole else None)
            # An order right at a limit can round to its wrong side. Then the next best are due.
            violation = self.task.feedback(self.task.history.find(orders[best])).violation
            if not violation.any():
                return
            excess[best[violation > 0]] = np.finfo(float).tiny
        misses = np.argsort(excess)[: min(_MISSES, self.task.remaining)]
        yield _Round(orders[misses], totals[misses], "none feasible" if whole else None)
