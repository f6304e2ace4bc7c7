"""What a surrogate may offer beyond its interface."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from ramsopt import Batch, Chart, Floats


@runtime_checkable
class HasCorrelation(Protocol):
    def error_correlation(self, batch: Batch) -> Floats:
        """The matrix of correlations between the errors of the predictions for these rows."""


@runtime_checkable
class HasCharts(Protocol):
    def charts(self) -> Sequence[Chart]:
        """Pictures of the last fit, for the report."""


@runtime_checkable
class HasData(Protocol):
    def data(self) -> Mapping[str, Any]:
        """The last fit as plain values, for `result.json`."""
