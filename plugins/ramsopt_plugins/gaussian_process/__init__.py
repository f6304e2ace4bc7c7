"""The surrogate `gaussian-process`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ramsopt import Batch, Floats, InputError, Prediction, Problem, Space, Surrogate

if TYPE_CHECKING:
    from ramsopt_plugins.gaussian_process.model import Model

__all__ = ["GaussianProcess"]

_WIDEST = 2000
_MOST_CANDIDATES = 3000
_CELLS_AT_ONCE = 2**19
_FIRST_STEPS, _LATER_STEPS = 60, 6
_NEWS, _MOST_NEWS, _CHEAP_FEATURES = 0.03, 0.25, 2800
"""The share of new candidates at which `refit` tunes again. It rises where tuning is costly."""


class GaussianProcess(Surrogate):
    """Predicts with uncertainty, and learns from the data what makes two candidates alike.

    For orders it blends precedence, position and adjacency by marginal likelihood.
    """

    name = "gaussian-process"
    fits = f"any problem with up to {_WIDEST:,} items or variables"

    _model: Model | None = None

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        if problem.space.width > _WIDEST:
            return f"it has more than {_WIDEST:,} items or variables; nsga2 has no such limit"
        return None

    def fit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        self._model = None
        self.refit(space, batch, losses, rng)

    def refit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        from ramsopt_plugins.gaussian_process.features import Features
        from ramsopt_plugins.gaussian_process.model import Model

        batch, losses = np.asarray(batch), np.asarray(losses, float)
        if not 0 < len(batch) <= _MOST_CANDIDATES:
            raise InputError(
                f"A Gaussian process learns from 1 to {_MOST_CANDIDATES:,} candidates, "
                f"not {len(batch):,}."
            )
        if losses.shape != (len(batch),) or not np.isfinite(losses).all():
            raise InputError("A Gaussian process needs one finite loss for each candidate.")
        keys = {row.tobytes() for row in batch}
        if self._model is None or self._model.features.space is not space:
            self._model, steps = Model(Features(space, batch)), _FIRST_STEPS
        else:
            costliness = max(len(self._model.weights) / _CHEAP_FEATURES, 1) ** 1.5
            due = min(_NEWS * costliness, _MOST_NEWS) * len(keys)
            steps = _LATER_STEPS if len(keys - self._tuned_on) >= due else 0
        if steps:
            self._tuned_on: set[bytes] = keys
        # In halves, so that the range of any two floats is finite.
        self._lowest, above = losses.min(), losses / 2 - losses.min() / 2
        self._half_range = above.max()
        self._model.learn(batch, above / (self._half_range or 1), steps if self._half_range else 0)

    @property
    def _fitted(self) -> Model:
        if self._model is None:
            raise InputError("Fit the Gaussian process before asking it to predict.")
        return self._model

    def predict(self, batch: Batch) -> Prediction:
        model, batch = self._fitted, np.asarray(batch)
        found = np.empty((2, len(batch)))
        step = _CELLS_AT_ONCE // max(len(model.weights), 1000) + 1
        for start in range(0, len(batch), step):
            found[:, start : start + step] = model.predict(batch[start : start + step])
        with np.errstate(over="ignore"):
            mean, stdev = found * self._half_range * 2
            return Prediction(self._lowest + mean, stdev)

    def error_correlation(self, batch: Batch) -> Floats:
        """The correlations between the errors of the predictions for these rows."""
        return self._fitted.correlation(np.asarray(batch))

    def data(self) -> dict[str, Any]:
        """Each kernel's share of the distance between two random candidates."""
        features = self._fitted.features
        parts = np.bincount(features.block_of, self._fitted.weights * features.typical_gaps)
        shares = dict.fromkeys((block.name for block in features.blocks), 0.0)
        for block, part in zip(features.blocks, parts / parts.sum(), strict=True):
            shares[block.name] += float(part)
        return {"kernel_shares": shares}
