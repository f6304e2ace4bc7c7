"""The exact optimizer `subset-dp`, and the heuristic `subset-beam` for more items."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Floats, Task
from ramsopt_plugins.subset_dp.base import MOST_ITEMS, Claim, Proposal, SubsetOptimizer, losses_of
from ramsopt_plugins.subset_dp.best_path import best_of_all
from ramsopt_plugins.subset_dp.front import front_within, nondominated
from ramsopt_plugins.subset_dp.losses import Losses

_DEFAULT_EFFORT = 12

# The limits of the exact method.
_MOST_EXACT_ITEMS = 25
_MOST_FRONT_ITEMS = 18
_MOST_SECONDS = 300
_PATHS_PER_SET = 10_000

_FRONT_SECONDS_PER_SET = 1.5e-4
_NEAREST_MISSES = 5
"""How many orders are evaluated when none meets the limits."""
_RESERVED_EVALUATIONS = 10
"""With no more than these left, none is spent on an order that cannot be the answer."""


class SubsetBeam(SubsetOptimizer):
    """A beam over subsets, and then local search, for more items than `subset-dp` can take.

    It is never worse than the problem's baselines, and it proves nothing.

    Examples
    --------
    Thirty jobs wait least in total when the shortest go first:

    >>> import numpy as np
    >>> from ramsopt import Metric, Permutation, Problem, Study
    >>> from ramsopt_plugins.subset_dp import Decomposition, SubsetBeam
    >>> hours = np.arange(30.0, 0, -1)
    >>> class Jobs(Problem):
    ...     space = Permutation(range(30))
    ...     metrics = (Metric("waiting", "min"),)
    ...     def compute(self, batch):
    ...         return {"waiting": hours[batch].cumsum(axis=1).sum(axis=1)}
    ...     def decompose(self):
    ...         def steps(done, metrics):
    ...             return ((done @ hours)[:, None] + hours)[None], 1
    ...         return Decomposition({"waiting": 0}, steps)
    >>> result = Study(Jobs(), optimizer=SubsetBeam(effort=0.5)).run()
    >>> list(result.best.candidate[:3])
    [29, 28, 27]
    """

    name = "subset-beam"
    fits = f"orders of up to {MOST_ITEMS:,} items whose metrics decompose over subsets"

    class Options(ramsopt.Options):
        effort: float = Field(
            _DEFAULT_EFFORT,
            gt=0,
            description="The most work to do, in rough seconds. Counted, not timed.",
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, effort: float = ...) -> None: ...

    @classmethod
    def preference(cls, task: Task) -> float:
        return 50

    def _propose(self) -> Iterator[Proposal]:
        return self._search(min(self.options.effort, self.task.budget.seconds or np.inf))


class SubsetDP(SubsetOptimizer):
    """The proven best order, or the whole front, in n * 2^n steps rather than n! evaluations.

    Notes
    -----
    This is Held and Karp's dynamic programming. Where the trade-offs are too many to keep, it goes
    on as `subset-beam` does, and proves nothing. Under precedence it visits only the sets that
    hold the predecessors of their items, so that it can take more items.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Metric, Permutation, Problem, Study
    >>> from ramsopt_plugins.subset_dp import Decomposition, SubsetDP
    >>> hours = np.array([4.0, 2.0, 7.0, 1.0])
    >>> class Jobs(Problem):
    ...     space = Permutation(["a", "b", "c", "d"])
    ...     metrics = (Metric("waiting", "min"),)
    ...     def compute(self, batch):
    ...         return {"waiting": hours[batch].cumsum(axis=1).sum(axis=1)}
    ...     def decompose(self):
    ...         def steps(done, metrics):
    ...             return ((done @ hours)[:, None] + hours)[None], 1
    ...         return Decomposition({"waiting": 0}, steps)
    >>> result = Study(Jobs(), optimizer=SubsetDP()).run()
    >>> result.status, "".join(result.best.candidate)
    ('optimal', 'dbac')
    """

    name = "subset-dp"
    fits = (
        f"orders whose metrics decompose over subsets: up to {_MOST_EXACT_ITEMS} items, "
        f"or {_MOST_FRONT_ITEMS} with several objectives, and more under precedence"
    )

    if TYPE_CHECKING:

        def __init__(self) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if reason := super().mismatch(task):
            return reason
        most = _MOST_EXACT_ITEMS if len(task.goal.objectives) == 1 else _MOST_FRONT_ITEMS
        losses = losses_of(task)
        if losses.lattice.count > 2**most:
            if losses.space.precedes.any():
                return "its precedence leaves too many subsets; use subset-beam"
            return f"it has {task.space.width} items, above the limit of {most}; use subset-beam"
        if _estimated_seconds(losses) > _MOST_SECONDS:
            return f"it would take over {_MOST_SECONDS // 60} minutes; use subset-beam"
        return None

    @classmethod
    def preference(cls, task: Task) -> float | None:
        losses = losses_of(task)
        seconds = _estimated_seconds(losses)
        if 2 * seconds > (task.budget.seconds or np.inf):
            return None
        if losses.decomposition.optimistic and seconds > 2 * _DEFAULT_EFFORT:
            # With rounded values, the wait would not even end in a proof.
            return None
        # Where a metric is pushed both ways no path beats another, so enumeration does better.
        is_pushed_both_ways = len(set(losses.names)) < losses.count
        return 60 if is_pushed_both_ways else 110

    def _propose(self) -> Iterator[Proposal]:
        # Each method is reached only if the one before it has not settled the study.
        if self._losses.objective_count == 1:
            yield from self._best_for_each_loss()
        if self._losses.lattice.count <= 2**_MOST_FRONT_ITEMS:
            yield from self._exact_front()
        self._remarks.append("The trade-offs are too many for a proof, so they were searched.")
        yield from self._search(_DEFAULT_EFFORT)

    def _best_for_each_loss(self) -> Iterator[Proposal]:
        """The best order for each loss alone, which often settles a study with limits too."""
        losses = self._losses
        for loss, weights in enumerate(np.eye(losses.count)):
            is_objective = loss == 0
            order = best_of_all(losses, weights, self.task.deadline)
            orders = order[None]
            totals = losses.totals_of(order)[None]
            # If the best order for a loss misses that loss's limit, then every order does.
            this_loss_only = np.where(weights, totals, -np.inf)
            if losses.violation(this_loss_only).any():
                yield Proposal(orders, totals, Claim.NONE_FEASIBLE)
            if is_objective and losses.decomposition.optimistic:
                # The bound takes a second pass, which the deadline may cut short.
                yield Proposal(orders, totals)
                optimistic = Losses(self.task, losses.decomposition.optimistic())
                self._guarantee = _bound_without_rounding(optimistic, weights, self.task.deadline)
            if is_objective and not losses.violation(totals).any():
                yield Proposal(orders, totals, Claim.BEST_IF_FEASIBLE)
            elif self.task.remaining > _RESERVED_EVALUATIONS:
                yield Proposal(orders, totals)

    def _exact_front(self) -> Iterator[Proposal]:
        """The feasible part of the front of all losses, or else the nearest misses."""
        task = self.task
        losses = self._losses
        layers = losses.lattice.layers()
        orders, totals, is_complete = front_within(losses, layers, _PATHS_PER_SET, task.deadline)
        violation = losses.violation(totals)
        while (violation == 0).any():
            feasible = np.flatnonzero(violation == 0)
            objectives = losses.rounded(totals[feasible, : losses.objective_count])
            best = feasible[nondominated(objectives)]
            claim = Claim.BEST_IF_FEASIBLE if is_complete else Claim.NOTHING
            yield self._front_proposal(orders[best], totals[best], claim)
            # An order right at a limit can round to its wrong side. Then the next best are due.
            evaluated_violation = task.feedback(task.history.find(orders[best])).violation
            if not evaluated_violation.any():
                return
            violation[best[evaluated_violation > 0]] = np.finfo(float).tiny
        misses = np.argsort(violation)[: min(_NEAREST_MISSES, task.remaining)]
        claim = Claim.NONE_FEASIBLE if is_complete else Claim.NOTHING
        yield Proposal(orders[misses], totals[misses], claim)


def _estimated_seconds(losses: Losses) -> float:
    seconds_per_set = losses.seconds_per_set
    if losses.objective_count > 1:
        seconds_per_set += _FRONT_SECONDS_PER_SET
    elif losses.decomposition.optimistic:
        # A second pass finds the bound.
        seconds_per_set *= 2
    return seconds_per_set * losses.lattice.count


def _bound_without_rounding(optimistic: Losses, weights: Floats, deadline: float) -> str:
    """A sentence that bounds the true objective, which is the first loss, for all orders."""
    totals = optimistic.totals_of(best_of_all(optimistic, weights, deadline))
    sign = optimistic.signs[0]
    bound = (totals + optimistic.constants)[0] * sign
    side = "below" if sign > 0 else "above"
    # The bound is rounded outwards, so that the printed figure is still true.
    outwards = ROUND_FLOOR if sign > 0 else ROUND_CEILING
    shown = float(Context(prec=9, rounding=outwards).create_decimal(str(bound)))
    return f"Without rounding, no order's {optimistic.names[0]} is {side} {shown:.9g}."
