"""The evaluator `direct`."""

from collections.abc import Mapping
from typing import Protocol, cast, runtime_checkable

from numpy.typing import ArrayLike

from ramsopt import Basis, Batch, Evaluator, Measurements, Problem, Request

__all__ = ["Direct", "HasFormula"]


@runtime_checkable
class HasFormula(Protocol):
    def compute(self, batch: Batch) -> Mapping[str, ArrayLike]:
        """One value per row under each metric's name, with no sampling noise."""


class Direct(Evaluator):
    """The problem's own formula."""

    name = "direct"
    fits = "any problem with a method `compute(batch)`"
    default_budget = 40_000
    enumerable = 1_000_000

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, HasFormula) else "it has no `compute` method"

    @classmethod
    def preference(cls, problem: Problem) -> float:
        return 100

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        """What the problem's own `basis(metric)` says, where it has one."""
        own = getattr(problem, "basis", None)
        return cast(Basis | None, own(metric)) if callable(own) else None

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        return Measurements(cast(HasFormula, problem).compute(batch))
