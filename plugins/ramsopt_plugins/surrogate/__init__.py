"""The optimizer `surrogate`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, InputError, Optimizer, Surrogate, Task
from ramsopt_plugins.gaussian_process import GaussianProcess
from ramsopt_plugins.surrogate.capabilities import HasCharts, HasCorrelation, HasData

if TYPE_CHECKING:
    from ramsopt_plugins.surrogate.selection import Selector

__all__ = ["HasCharts", "HasCorrelation", "HasData", "SurrogateSearch"]

_DEFAULT_BUDGET = 200
_TRAINING = 10
_BATCH, _LARGEST_DEFAULT_BATCH, _LARGEST_BATCH = 4, 64, 256
# `auto` takes this optimizer only within the range where it was measured to win.
_SMALL_BUDGET, _WIDEST_PREFERRED = 500, 100
_SECONDS_PER_EVALUATION = 0.1


class SurrogateSearch(Optimizer):
    """Learns a model from the evaluations so far, and tries what the model finds promising.

    It spends hundredths of a second on each candidate, so it pays where evaluations are costly.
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
            f"By default {_TRAINING} for sequential, and half of the budget for one-shot.",
        )
        batch: int | None = Field(
            None,
            ge=1,
            le=_LARGEST_BATCH,
            description="Candidates between two fits, which workers can evaluate at once. By "
            f"default {_BATCH}, growing to 1% of the evaluations made.",
        )

    options: Options

    @classmethod
    def preference(cls, task: Task) -> float | None:
        count, seconds = task.budget.evaluations, task.budget.seconds
        # An evaluator that takes one candidate at a time is taken to be costly.
        costly = task.evaluator and task.evaluator.batch_size == 1
        if not (costly and count and _TRAINING < count <= _SMALL_BUDGET):
            return None
        hurried = seconds and seconds < count * _SECONDS_PER_EVALUATION
        return None if hurried or task.space.width > _WIDEST_PREFERRED else 30

    def resolve(self, task: Task) -> Optimizer:
        training, budget = self.options.training, task.budget.evaluations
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
        budget = min(task.budget.evaluations or self.default_budget(task), task.space.size)
        self._training = self.options.training or (
            int(budget) // 2 if self._one_shot else _TRAINING
        )
        surrogate = task.surrogate or self.default_surrogate(task)
        self._selector: Selector = Selector(task, surrogate, self._training)
        self._ready = False

    def ask(self) -> Batch:
        task, selector, made = self.task, self._selector, len(self.task.history)
        if (missing := max(self._training, 1) - made) > 0:
            return task.sample_unseen(missing)
        count = self.options.batch or min(max(made // 100, _BATCH), _LARGEST_DEFAULT_BATCH)
        with selector.numerics():
            if not (self._one_shot and self._ready):
                self._ready = selector.fit()
            if not self._ready:
                return task.sample_unseen(count)
            if self._one_shot:
                return selector.best(min(task.remaining, _LARGEST_BATCH))
            return selector.promising(count)

    def explain(self) -> Explanation | None:
        from ramsopt_plugins.surrogate.diagnostics import explain

        with self._selector.numerics():
            return explain(self.task, self._selector, self.options.strategy)
