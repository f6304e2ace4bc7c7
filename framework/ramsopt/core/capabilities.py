"""What a problem may offer to the framework, beyond its interface."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from ramsopt.core.evaluator import Measurements
from ramsopt.decision.limits import Limit
from ramsopt.spaces import Batch, Floats
from ramsopt.tables import Table


@runtime_checkable
class HasGivenValues(Protocol):
    """A problem whose values are read from a table, and not computed."""

    def values_of_all_candidates(self) -> dict[str, Floats]:
        """Each metric's column, so that limits can be checked against it before a run."""

    def match_notation_of_limits(self, limits: Sequence[Limit]) -> bool:
        """Read percentages as the limits on them are written. Returns whether `metrics` changed."""


@runtime_checkable
class HasCandidateOptions(Protocol):
    """A problem with options that decide which candidates there are, but none of their values."""

    candidate_options: Sequence[str]


@runtime_checkable
class HasKnownResults(Protocol):
    """A problem with a table of candidates that were evaluated elsewhere."""

    def read_known_results(self) -> tuple[Batch, Measurements, Table] | None:
        """The same objects at each call. No stored value depends on the table."""


def known_results_of(problem: object) -> tuple[Batch, Measurements, Table] | None:
    return problem.read_known_results() if isinstance(problem, HasKnownResults) else None
