"""Surrogate-assisted search: evaluate a sample, fit a model, and evaluate what it suggests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, InputError, Optimizer, Surrogate, Task
from ramsopt_plugins.gaussian_process import GaussianProcess
from ramsopt_plugins.surrogate.capability import HasCorrelation, HasManyPeaks
from ramsopt_plugins.surrogate.correction import Corrected

if TYPE_CHECKING:
    from ramsopt_plugins.surrogate.selection import Selector

_DEFAULT_BUDGET = 200
_DEFAULT_TRAINING = 10
_DEFAULT_BATCH = 4
_LARGEST_DEFAULT_BATCH = 64
_LARGEST_BATCH = 256

# `auto` takes this optimizer only within the range where it was measured to win.
LARGEST_PREFERRED_BUDGET = 500
_WIDEST_PREFERRED = 100
_SECONDS_PER_EVALUATION = 0.1


class SurrogateSearch(Optimizer):
    """Learns a model from the evaluations so far, and tries what the model finds promising.

    It spends hundredths of a second on each candidate, so it pays where evaluations are costly.

    Notes
    -----
    The study's `surrogate` is the model, and is a Gaussian process by default.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.surrogate import SurrogateSearch
    >>> def waiting(order):
    ...     return sum(place * "abcde".index(item) for place, item in enumerate(order))
    >>> study = Study(
    ...     {"name": "custom", "permutation": list("abcde"), "minimize": ["waiting"]},
    ...     evaluator={"name": "function", "function": waiting},
    ...     optimizer=SurrogateSearch(strategy="one-shot", training=15),
    ...     surrogate="plackett-luce",
    ...     budget={"evaluations": 25},
    ... )
    >>> "".join(study.run().best.candidate)
    'edcba'
    """

    name = "surrogate"
    fits = "any problem that a surrogate fits, with one objective or several"
    uses_surrogate = True

    class Options(ramsopt.Options):
        strategy: Literal["sequential", "one-shot"] = Field(
            "sequential",
            description="sequential fits again after each batch. one-shot fits once, and then "
            "evaluates the model's best candidates.",
        )
        training: int | None = Field(
            None,
            ge=3,
            description="Evaluations before the first fit: the baselines, then random candidates. "
            f"By default {_DEFAULT_TRAINING} for sequential, and half of the budget for one-shot.",
        )
        batch: int | None = Field(
            None,
            ge=1,
            le=_LARGEST_BATCH,
            description="Candidates between two fits, which workers can evaluate at once. By "
            f"default {_DEFAULT_BATCH}, growing to 1% of the evaluations made.",
        )
        cautious: bool = Field(
            False,
            description="Give little benefit of the doubt. With several objectives of real "
            "numbers, this keeps the search out of the corners.",
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            strategy: Literal["sequential", "one-shot"] = ...,
            training: int | None = ...,
            batch: int | None = ...,
            cautious: bool = ...,
        ) -> None: ...

    @classmethod
    def preference(cls, task: Task) -> float | None:
        evaluations = task.budget.evaluations
        if not evaluations or not _DEFAULT_TRAINING < evaluations <= LARGEST_PREFERRED_BUDGET:
            return None
        return 30 if is_worthwhile(task, evaluations) else None

    def resolve(self, task: Task) -> Optimizer:
        training = self.options.training
        budget = task.budget.evaluations
        if training and budget and training >= budget:
            raise InputError(
                f"optimizer.training ({training:,}) leaves none of the {budget:,} evaluations for "
                "the surrogate's candidates. Lower it, or raise budget.evaluations."
            )
        return self

    def default_surrogate(self, task: Task) -> Surrogate:
        if reason := GaussianProcess.mismatch(task.problem):
            raise InputError(f"The default surrogate does not fit this problem: {reason}.")
        return GaussianProcess()

    def default_budget(self, task: Task) -> int:
        return max(_DEFAULT_BUDGET, 2 * (self.options.training or 0))

    def start(self) -> None:
        from ramsopt_plugins.surrogate.selection import Selector

        task = self.task
        self._one_shot = self.options.strategy == "one-shot"
        if self.options.training:
            self._training = self.options.training
        elif self._one_shot:
            budget = min(task.budget.evaluations or self.default_budget(task), task.space.size)
            self._training = max(int(budget) // 2, 1)
        else:
            self._training = _DEFAULT_TRAINING
        surrogate = task.surrogate or self.default_surrogate(task)
        problem = task.problem
        canonical = None
        if isinstance(problem, HasManyPeaks) and problem.has_many_peaks() and not self._one_shot:
            canonical = problem.canonical
            if not (isinstance(surrogate, HasCorrelation) or GaussianProcess.mismatch(problem)):
                surrogate = Corrected(surrogate)
        self._selector: Selector = Selector(task, surrogate, self._training, canonical)
        self._is_fitted = False

    def ask(self) -> Batch:
        task = self.task
        selector = self._selector
        evaluated = len(task.history)
        if evaluated < self._training:
            return task.sample_unseen(self._training - evaluated)
        # Batches grow in a long run, where each fit costs more and changes less.
        default_count = min(max(evaluated // 100, _DEFAULT_BATCH), _LARGEST_DEFAULT_BATCH)
        count = self.options.batch or default_count
        with selector.numerics():
            if not (self._one_shot and self._is_fitted):
                self._is_fitted = selector.fit()
            if not self._is_fitted:
                return task.sample_unseen(count)
            if self._one_shot:
                return selector.best(min(task.remaining, _LARGEST_BATCH))
            return selector.promising(count, self.options.cautious)

    def explain(self) -> Explanation | None:
        from ramsopt_plugins.surrogate.diagnostics import explain

        with self._selector.numerics():
            return explain(self.task, self._selector, self.options.strategy)


def is_worthwhile(task: Task, evaluations: int) -> bool:
    """Whether the model's time is well spent on so many evaluations."""
    seconds = task.budget.seconds
    # An evaluator that takes one candidate at a time is taken to be costly.
    if not task.evaluator or task.evaluator.batch_size != 1:
        return False
    if seconds and seconds < evaluations * _SECONDS_PER_EVALUATION:
        return False
    return task.space.width <= _WIDEST_PREFERRED
