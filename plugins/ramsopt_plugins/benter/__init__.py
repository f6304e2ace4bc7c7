"""Ranking models as surrogates for orders, after Wilson, Henderson and Quigley (2017)."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import (
    Batch,
    Chart,
    Floats,
    InputError,
    Layer,
    Permutation,
    Prediction,
    Problem,
    Space,
    Surrogate,
)
from ramsopt_plugins.benter.adjustment import Adjustment
from ramsopt_plugins.benter.model import BenterModel
from ramsopt_plugins.benter.propositions import chance_in_top

__all__ = ["Benter", "BenterModel", "PlackettLuce", "ReversePlackettLuce", "chance_in_top"]

_MOST_ITEMS = 200
_BEST_PER_ITEM, _LATEST = 4, 12


class Benter(Surrogate):
    """Benter's ranking model: a worth for each item, and an importance for each place.

    Its log probability is fitted to correlate with the observations, and a cubic then puts it on
    their scale. It has one peak, and knows order but not adjacency.
    """

    name = "benter"
    fits = f"permutations of up to {_MOST_ITEMS} items"
    _staged: ClassVar[bool] = True
    _direction: ClassVar[int] = 1
    _space: Permutation

    class Options(ramsopt.Options):
        correlation: Literal["pearson", "spearman", "kendall"] = Field(
            "pearson", description="What the fit maximizes: pearson, spearman or kendall."
        )
        starts: int = Field(5, ge=1, le=1000, description="Starting points of each fit.")
        logit: bool = Field(True, description="Fit the logit where all values lie in (0, 1).")

    options: Options
    model: BenterModel
    """After `fit`: `theta` for each item, and `alpha` for each stage."""
    correlation: float
    """After `fit`: what it reached on the training points."""

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        if not isinstance(problem.space, Permutation):
            return "its candidates are not orders"
        return f"it has over {_MOST_ITEMS} items" if problem.space.width > _MOST_ITEMS else None

    def fit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        self._fit(space, batch, losses, rng, None)

    def refit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        """Climbs from the last fit and from one fresh start, on the best and the latest orders.

        One peak cannot fit everywhere, so it is made to fit where the search has got to.
        """
        kept = np.zeros(len(losses), bool)
        kept[np.argsort(losses, kind="stable")[: _BEST_PER_ITEM * space.width]] = True
        kept[-_LATEST:] = True
        if len(np.unique(losses[kept])) > space.width:
            batch, losses = batch[kept], losses[kept]
        self._fit(
            space, batch, losses, rng, self.model if space is vars(self).get("_space") else None
        )

    def _fit(
        self,
        space: Space,
        batch: Batch,
        losses: Floats,
        rng: np.random.Generator,
        earlier: BenterModel | None,
    ) -> None:
        from ramsopt_plugins.benter.fitting import correlate, fit_model

        finite = np.isfinite(losses)
        if not isinstance(space, Permutation) or not finite.any():
            raise InputError(f"{self.name} needs at least one order with a finite value.")
        orders, losses = batch[finite, :: self._direction], np.asarray(losses, float)[finite]
        self._space, self._scale = space, float(abs(losses).max()) or 1.0
        # A maximized value in (0, 1) arrives negated. Zero stands for no transform.
        sign = float(np.sign(losses[0])) * self.options.logit
        self._sign = sign if ((sign * losses > 0) & (sign * losses < 1)).all() else 0.0
        self._merits = -losses / self._scale
        if self._sign:
            self._merits = sign * (np.log1p(-sign * losses) - np.log(sign * losses))
        kind = self.options.correlation
        starts = min(self.options.starts, 2) if earlier else self.options.starts
        self.model = fit_model(orders, self._merits, kind, starts, self._staged, rng, earlier)
        self._scores = self.model.score(orders)
        self.correlation = correlate(kind, self._scores, self._merits)
        self._adjustment = Adjustment(self._scores, self._merits)

    def _losses(self, merits: Floats) -> Floats:
        if self._sign:
            return np.asarray(self._sign * np.exp(-np.logaddexp(0, self._sign * merits)))
        return -merits * self._scale

    def score(self, batch: Batch) -> Floats:
        """The fitted log probability of each order, where higher is better."""
        return self.model.score(batch[:, :: self._direction])

    def predict(self, batch: Batch) -> Prediction:
        merit, error = self._adjustment.predict(self.score(batch))
        spread = (self._losses(merit - error) - self._losses(merit + error)) / 2
        return Prediction(self._losses(merit), spread if self._adjustment.freedom else None)

    def interval(self, batch: Batch, level: float = 0.95) -> tuple[Floats, Floats]:
        """The ends of each loss's prediction interval. It takes theta and alpha as known."""
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, not {level}.")
        merit, margin = self._margin(self.score(batch), level)
        return self._losses(merit + margin), self._losses(merit - margin)

    def _margin(self, scores: Floats, level: float) -> tuple[Floats, Floats]:
        from scipy.special import stdtrit

        merit, error = self._adjustment.predict(scores)
        if not self._adjustment.freedom:
            return merit, np.full_like(merit, np.inf)
        return merit, error * stdtrit(self._adjustment.freedom, (1 + level) / 2)

    def propose(self, count: int) -> Batch:
        return self.model.top(count)[:, :: self._direction].astype(self._space.dtype)

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        """Independent draws from the fitted model."""
        return self.model.sample(count, rng)[:, :: self._direction].astype(self._space.dtype)

    def _shown(self, merits: Floats) -> Floats:
        return merits if self._sign else merits * self._scale

    def data(self) -> dict[str, Any]:
        """The last fit as plain values. `observed` against `score` and `adjusted` is Figure 1."""
        return {
            "theta": dict(zip(map(str, self._space.items), self.model.theta.tolist(), strict=True)),
            "alpha": self.model.alpha.tolist(),
            "correlation": {self.options.correlation: self.correlation},
            "transform": "logit" if self._sign else "none",
            "degree": self._adjustment.degree,
            "observed": self._shown(self._merits).tolist(),
            "score": self._scores.tolist(),
            "adjusted": self._shown(self._adjustment.predict(self._scores)[0]).tolist(),
        }

    def charts(self) -> list[Chart]:
        """The last fit: observations against scores, and the parameters."""
        grid = np.linspace(self._scores.min(), self._scores.max(), 100)
        curve, margin = map(self._shown, self._margin(grid, 0.95))
        layers = [
            Layer("line", grid, curve, "adjustment"),
            Layer("points", self._scores, self._shown(self._merits), "evaluated"),
        ]
        if self._adjustment.freedom:
            layers.insert(0, Layer("band", grid, curve - margin, "adjustment", y2=curve + margin))
        ranking = np.argsort(-self.model.theta, kind="stable")
        items = [str(self._space.items[item]) for item in ranking]
        charts = [
            Chart(
                "surrogate-scores",
                "Observations against the ranking model's score",
                layers,
                "score (log probability)",
                f"observed{', as a logit' if self._sign else ''} (higher is better)",
                f"The {self.options.correlation.title()} correlation is {self.correlation:.3f} on "
                "the points that were fitted. The band is the 95% prediction interval.",
            ),
            Chart(
                "surrogate-items",
                "The fitted worth of each item",
                [Layer("bars", items, np.log(self.model.theta[ranking]))],
                "item",
                "log theta",
                f"Items with a higher worth belong {'early' if self._direction > 0 else 'late'}.",
            ),
        ]
        if self._staged:
            places = [Layer("bars", np.arange(1, len(items) + 1), self.model.alpha)]
            title, caption = (
                "The fitted importance of each place",
                "The lowest bars count the least.",
            )
            charts.append(Chart("surrogate-places", title, places, "place", "alpha", caption))
        return charts


class PlackettLuce(Benter):
    """Benter's model with every place equally important."""

    name = "plackett-luce"
    _staged = False


class ReversePlackettLuce(PlackettLuce):
    """The Plackett-Luce model of the reversed order, which picks the last item first."""

    name = "reverse-plackett-luce"
    _direction = -1
