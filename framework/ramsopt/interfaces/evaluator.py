"""How a candidate's metrics are computed."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ramsopt.interfaces.component import Component
from ramsopt.interfaces.problem import Problem
from ramsopt.spaces import Batch


@dataclass(frozen=True)
class Request:
    """The metrics that are wanted, and the study's seed."""

    metrics: tuple[str, ...]
    seed: int

    def rng(self, *stream: int) -> np.random.Generator:
        """A generator that starts afresh at each call: common random numbers for all candidates."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1, *stream)))


@dataclass(frozen=True)
class Measurements:
    """One value per candidate under each metric's name; `errors` says why a position failed."""

    values: Mapping[str, ArrayLike]
    stderr: Mapping[str, ArrayLike] = field(default_factory=dict)
    errors: Mapping[int, str] = field(default_factory=dict)


class Evaluator(Component):
    """Computes metrics. A candidate's values must not depend on its batch or on earlier calls."""

    kind = "evaluator"

    noise_free: bool = True
    """False when values are sampled. Only a noise-free study can be `optimal`."""
    batch_size: int = 1024
    """The most candidates in one call. After a call raises, its candidates are tried singly."""
    default_budget: int = 10_000
    """The evaluations that a search gets when the study sets no budget."""
    enumerable: int = 10_000
    """The largest space that is worth evaluating whole when the study sets no budget."""

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        """Why this cannot evaluate `problem`, or None when it can."""
        return None

    @classmethod
    def preference(cls, problem: Problem) -> float | None:
        """The fitting evaluator with the highest preference is the default; None never is."""
        return None

    def prepare(self, problem: Problem) -> None:
        """Load what evaluation needs, such as a user's code. An error here ends the run."""

    @abstractmethod
    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        """Measure each row of `batch`."""
