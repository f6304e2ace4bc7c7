"""What a surrogate may offer beyond its interface, after a fit, and what a problem may tell it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from ramsopt import Batch, Chart, Floats


@runtime_checkable
class HasCorrelation(Protocol):
    """A surrogate that knows which errors go together, so that a batch can be spread out."""

    def error_correlation(self, batch: Batch) -> Floats:
        """Give the correlations between the errors of the predictions for these rows.

        Parameters
        ----------
        batch : ndarray of shape (count, space.width)

        Returns
        -------
        ndarray of shape (count, count)
            A symmetric matrix with ones on its diagonal.
        """


@runtime_checkable
class HasManyPeaks(Protocol):
    """A problem for which a sequential search corrects a rigid surrogate by a Gaussian process."""

    def has_many_peaks(self) -> bool:
        """Say whether the values, with the options given, have many local optima.

        Returns
        -------
        bool
        """

    def canonical(self, batch: Batch) -> Batch:
        """Turn candidates that are sure to have the same values into the same row.

        The search then spends no evaluation on a second of them.

        Parameters
        ----------
        batch : ndarray of shape (count, space.width)

        Returns
        -------
        ndarray of shape (count, space.width)
        """


@runtime_checkable
class HasCharts(Protocol):
    """A surrogate that adds charts to the report."""

    def charts(self) -> Sequence[Chart]:
        """Describe the last fit in pictures.

        Returns
        -------
        sequence of Chart
            With several objectives, the search adds the objective to each name and title.
        """


@runtime_checkable
class HasData(Protocol):
    """A surrogate that adds figures to `result.json`."""

    def data(self) -> Mapping[str, Any]:
        """Describe the last fit in plain values.

        Returns
        -------
        mapping
            Values that JSON can hold. They appear under the key `model` of their objective.
        """
