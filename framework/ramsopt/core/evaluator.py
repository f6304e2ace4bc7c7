"""How a candidate's metrics are computed."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ramsopt.core.component import Component
from ramsopt.core.problem import Explanation, Problem
from ramsopt.core.seeds import SeedBranch
from ramsopt.decision.gauge import ROUNDING
from ramsopt.spaces import Batch, Row

if TYPE_CHECKING:
    from ramsopt.core.task import Task

FileRole: TypeAlias = Literal["input", "output", "unknown"]


@dataclass(frozen=True)
class Request:
    """What a study wants of one call to `Evaluator.evaluate`.

    Parameters
    ----------
    metrics : tuple of str
        The metrics to compute.
    seed : int
        The study's seed, or a fresh one when the winner is sampled again.

    Examples
    --------
    >>> from ramsopt import Request
    >>> request = Request(("cost",), seed=1)
    >>> request.rng().random() == request.rng().random()
    True
    """

    metrics: tuple[str, ...]
    seed: int

    def rng(self, *stream: int) -> np.random.Generator:
        """Start a generator afresh, so that all candidates get common random numbers.

        Parameters
        ----------
        *stream : int
            Different numbers give independent generators, such as one for each component.

        Returns
        -------
        numpy.random.Generator
        """
        branch = (int(SeedBranch.EVALUATOR), *stream)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=branch))


@dataclass(frozen=True)
class Measurements:
    """What `Evaluator.evaluate` found for a batch.

    Parameters
    ----------
    values : mapping of str to array_like of shape (n_candidates,)
        The values of each requested metric.
    stderr : mapping of str to array_like of shape (n_candidates,), optional
        The standard errors of the metrics that are sampled.
    errors : mapping of int to str, optional
        For the position of each candidate that failed, the reason.

    Examples
    --------
    >>> from ramsopt import Measurements
    >>> measured = Measurements({"stress": [210.0, float("nan")]}, errors={1: "no convergence"})
    >>> measured.errors[1]
    'no convergence'
    """

    values: Mapping[str, ArrayLike]
    stderr: Mapping[str, ArrayLike] = field(default_factory=dict)
    errors: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Basis:
    """What kind of figure a metric is under an evaluator.

    Parameters
    ----------
    kind : {"exact", "approximation", "estimate", "bound", "confidence bound"}
    meaning : str, optional
        A few words on how far the figure holds.
    side : {"lower", "upper"}, optional
        Of a bound. A lower bound can prove that a minimum is met, but never that it is missed.

    Examples
    --------
    >>> from ramsopt import Basis
    >>> Basis("bound", "if no repair fails", side="lower").side
    'lower'
    """

    kind: Literal["exact", "approximation", "estimate", "bound", "confidence bound"]
    meaning: str = ""
    side: Literal["lower", "upper"] | None = None


class Evaluator(Component):
    """Computes metrics. A candidate's values must not depend on its batch or on earlier calls.

    A study calls the methods in this order:

    1. `mismatch`, `lacks` and `preference`, on the class, to choose an evaluator.
    2. `adapt`, once. `ramsopt check` stops here.
    3. `prepare`, in each process that evaluates, and then `evaluate` for each batch.
    4. `basis`, `cross_checker` and `explain`, for the result.

    Attributes
    ----------
    noise_free : bool
        False when values are sampled. Only a noise-free study can be `optimal`.
    relative_error : float
        Of its arithmetic, not of any sampling. Values that agree this closely count as equal.
    is_default : bool
        Set before `adapt` where the study names no evaluator, and this one was chosen for it.
    batch_size : int
        The most candidates in one call. After a call raises, its candidates are tried singly.
    default_budget : int
        The evaluations that a search gets when the study sets no budget.
    enumerable : int
        The largest space that is worth evaluating whole when the study sets no budget.
    calls_per_candidate : int, "auto" or None
        Have the study average so many calls, each with its own seed. The budget then counts calls.

    Examples
    --------
    >>> from ramsopt import Evaluator, Measurements, Study
    >>> class Parabola(Evaluator):
    ...     def evaluate(self, problem, batch, request):
    ...         return Measurements({"loss": (batch[:, 0] - 3) ** 2})
    >>> variables = {"x": {"low": 0, "high": 10}}
    >>> problem = {"name": "custom", "variables": variables, "minimize": ["loss"]}
    >>> Study(problem, evaluator=Parabola()).evaluate({"x": 5}).metrics
    {'loss': 4.0}
    """

    kind = "evaluator"

    noise_free: bool = True
    relative_error: float = ROUNDING
    is_default: bool = False
    batch_size: int = 1024
    default_budget: int = 10_000
    enumerable: int = 10_000
    calls_per_candidate: int | Literal["auto"] | None = None

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        """Say why this evaluator cannot serve a problem.

        Parameters
        ----------
        problem : Problem

        Returns
        -------
        str or None
            A clause such as "it has no `compute` method", or None if the problem fits.
        """
        return None

    @classmethod
    def preference(cls, problem: Problem) -> float | None:
        """Offer this evaluator for a study that names none.

        Parameters
        ----------
        problem : Problem
            One that fits.

        Returns
        -------
        float or None
            The highest offer is taken. With None, the evaluator runs only when it is named.
        """
        return None

    @classmethod
    def lacks(cls, problem: Problem) -> Mapping[str, str]:
        """Name the metrics that this evaluator cannot compute.

        Parameters
        ----------
        problem : Problem
            One that fits.

        Returns
        -------
        mapping of str to str
            The reason for each such metric.
        """
        return {}

    def adapt(self, problem: Problem) -> None:
        """Set what depends on the problem, such as `default_budget`. Run no user's code here.

        Parameters
        ----------
        problem : Problem
        """

    def prepare(self, problem: Problem) -> None:
        """Load what evaluation needs, such as a user's code. It is called on each worker too.

        Parameters
        ----------
        problem : Problem
        """

    @abstractmethod
    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        """Measure each candidate. An exception fails only the candidates that cause it.

        Parameters
        ----------
        problem : Problem
        batch : ndarray of shape (n_candidates, width)
            The encoded candidates. `problem.space.decode` gives a row in the user's terms.
        request : Request
            The metrics to compute, and the only source of random numbers.

        Returns
        -------
        Measurements
        """

    def watched_files(self) -> Mapping[Path, FileRole]:
        """The files that an evaluation may read, which must stay the same during a run.

        It is called before and after `prepare`, and after each group of evaluations, on workers
        too. So it should be quick and run no user's code, and it may name more files as it learns
        of them. A run store remembers each input's version, and is refused once that has changed.

        Returns
        -------
        dict of Path to str
            The role of each file. A change to an ``"input"`` stops the run. An ``"output"`` is
            written by the model, and is not watched even if it is among `inputs`. An
            ``"unknown"`` counts as an output if the first evaluation and the next both write to
            it, and otherwise as an input.
        """
        return {}

    def basis(self, problem: Problem, metric: str) -> Basis | None:
        """Say what kind of figure a metric is. It must not rely on `prepare`.

        Parameters
        ----------
        problem : Problem
        metric : str

        Returns
        -------
        Basis or None
            None where that is not known.
        """
        return None if self.noise_free else Basis("estimate")

    def cross_checker(self, problem: Problem) -> Evaluator | None:
        """Offer an evaluator that estimates, with standard errors, what this one only bounds.

        The study uses it after the search, to see whether the bounds rank the candidates rightly.

        Parameters
        ----------
        problem : Problem

        Returns
        -------
        Evaluator or None
        """
        return None

    def explain(self, row: Row, task: Task) -> Explanation | None:
        """Add what the method knows of the recommended candidate. It must not rely on `prepare`.

        Parameters
        ----------
        row : ndarray of shape (width,)
            The encoded candidate.
        task : Task

        Returns
        -------
        Explanation or None
        """
        return None
