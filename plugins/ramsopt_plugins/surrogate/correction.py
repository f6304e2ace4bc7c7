"""A rigid model, corrected by a Gaussian process of its errors (regression kriging).

A model with one peak cannot lead a search away from a local optimum. Its errors can.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt import Batch, Chart, Floats, Prediction, Space, Surrogate
from ramsopt_plugins.gaussian_process import GaussianProcess
from ramsopt_plugins.surrogate.capability import HasCharts, HasData

_GROWTH_BETWEEN_FITS = 1.25
"""The trend is fitted again once the data have grown by this factor."""


class Corrected(Surrogate):
    def __init__(self, trend: Surrogate) -> None:
        super().__init__()
        self.name = f"{trend.name} + {GaussianProcess.name}"  # type: ignore[misc]
        self._trend = trend
        self._errors = GaussianProcess()
        self._trend_size = 0

    def fit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        self._trend_size = 0
        self._errors = GaussianProcess()
        self.refit(space, batch, losses, rng)

    def refit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        if len(batch) >= _GROWTH_BETWEEN_FITS * self._trend_size:
            # Not `refit`, which may fit only near the best, and leave huge errors elsewhere.
            self._trend.fit(space, batch, losses, rng)
            self._trend_size = len(batch)
        self._errors.refit(space, batch, losses - self._trend.predict(batch).mean, rng)

    def predict(self, batch: Batch) -> Prediction:
        errors = self._errors.predict(batch)
        return Prediction(self._trend.predict(batch).mean + errors.mean, errors.stdev)

    def error_correlation(self, batch: Batch) -> Floats:
        return self._errors.error_correlation(batch)

    def propose(self, count: int) -> Batch | None:
        return self._trend.propose(count)

    def charts(self) -> Sequence[Chart]:
        return self._trend.charts() if isinstance(self._trend, HasCharts) else []

    def data(self) -> Mapping[str, Any]:
        return self._trend.data() if isinstance(self._trend, HasData) else {}
