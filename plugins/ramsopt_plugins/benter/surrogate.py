"""The ranking models as surrogates. A prediction takes three steps, each of which is monotonic.

    order -> score (`model.py`) -> merit (`adjustment.py`) -> loss (`transform.py`)

A score is a log probability. A merit is a transformed observation. For both, higher is better.
"""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import (
    Batch,
    Chart,
    Floats,
    InputError,
    Permutation,
    Prediction,
    Problem,
    Space,
    Surrogate,
)
from ramsopt_plugins.benter.adjustment import Adjustment
from ramsopt_plugins.benter.charts import items_chart, places_chart, scores_chart
from ramsopt_plugins.benter.model import BenterModel
from ramsopt_plugins.benter.top_orders import MOST_ITEMS_FOR_ANY_ALPHA
from ramsopt_plugins.benter.transform import MeritTransform

_MOST_ITEMS = 200

# What `refit` learns from, and how many starting points it uses.
_BEST_PER_ITEM = 4
_LATEST_ORDERS = 12
_REFIT_STARTS = 2


class Benter(Surrogate):
    """Benter's ranking model: a worth for each item, and an importance for each place.

    Its log probability is fitted to correlate with the observations, and a cubic then puts it on
    their scale. It has one peak, and knows order but not adjacency.

    Attributes
    ----------
    model : BenterModel
        After `fit`: `theta` for each item, and `alpha` for each stage.
    correlation : float
        After `fit`: the correlation that it reached on the training orders.

    Notes
    -----
    `fit` and `refit` leave out the orders whose loss is not finite. They raise `InputError` if no
    order is left, or if the space is not a `Permutation`.

    Examples
    --------
    The total waiting time of four jobs is least when the shortest job goes first:

    >>> import numpy as np
    >>> from ramsopt import Permutation
    >>> from ramsopt_plugins.benter import Benter
    >>> space = Permutation(["a", "b", "c", "d"])
    >>> orders = np.array(list(space.enumerate()))
    >>> waiting = np.array([4.0, 2.0, 7.0, 1.0])[orders].cumsum(axis=1).sum(axis=1)
    >>> surrogate = Benter()
    >>> surrogate.fit(space, orders, waiting, np.random.default_rng(1))
    >>> "".join(space.decode(surrogate.propose(1)[0]))
    'dbac'
    """

    name = "benter"
    fits = f"permutations of up to {_MOST_ITEMS} items"
    _fits_alpha: ClassVar[bool] = True
    _direction: ClassVar[int] = 1
    """The step by which the model reads an order: 1 from the first place, or -1 from the last."""

    class Options(ramsopt.Options):
        correlation: Literal["pearson", "spearman", "kendall"] = Field(
            "pearson", description="What the fit maximizes: pearson, spearman or kendall."
        )
        starts: int = Field(5, ge=1, le=1000, description="Starting points of each fit.")
        logit: bool = Field(True, description="Fit the logit where all values lie in (0, 1).")

    options: Options
    model: BenterModel
    correlation: float
    _space: Permutation

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            correlation: Literal["pearson", "spearman", "kendall"] = ...,
            starts: int = ...,
            logit: bool = ...,
        ) -> None: ...

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        if not isinstance(problem.space, Permutation):
            return "its candidates are not orders"
        if problem.space.width > _MOST_ITEMS:
            return f"it has over {_MOST_ITEMS} items"
        return None

    def fit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        self._fit(space, batch, losses, rng, previous=None)

    def refit(self, space: Space, batch: Batch, losses: Floats, rng: np.random.Generator) -> None:
        """Fit the best and the latest orders, starting from the last fit and from one new point.

        A model with one peak cannot fit everywhere, so it is fitted where the search now is.

        Parameters
        ----------
        space : Permutation
        batch : ndarray of shape (count, space.width)
            The orders, with the latest last.
        losses : ndarray of shape (count,)
        rng : numpy.random.Generator
        """
        best_first = np.argsort(losses, kind="stable")
        is_kept = np.zeros(len(losses), bool)
        is_kept[best_first[: _BEST_PER_ITEM * space.width]] = True
        is_kept[-_LATEST_ORDERS:] = True
        # A selection with few distinct losses could not tell the items apart.
        if len(np.unique(losses[is_kept])) > space.width:
            batch = batch[is_kept]
            losses = losses[is_kept]
        is_same_space = space is getattr(self, "_space", None)
        self._fit(space, batch, losses, rng, previous=self.model if is_same_space else None)

    def _fit(
        self,
        space: Space,
        batch: Batch,
        losses: Floats,
        rng: np.random.Generator,
        previous: BenterModel | None,
    ) -> None:
        # These import SciPy.
        from ramsopt_plugins.benter.correlation import correlate
        from ramsopt_plugins.benter.fitting import fit_model

        is_finite = np.isfinite(losses)
        if not isinstance(space, Permutation) or not is_finite.any():
            raise InputError(f"{self.name} needs at least one order with a finite value.")
        orders = batch[is_finite, :: self._direction]
        losses = np.asarray(losses, float)[is_finite]
        self._space = space
        self._transform = MeritTransform(losses, self.options.logit)
        self._merits = self._transform.to_merits(losses)
        kind = self.options.correlation
        starts = min(self.options.starts, _REFIT_STARTS) if previous else self.options.starts
        self.model = fit_model(orders, self._merits, kind, starts, self._fits_alpha, rng, previous)
        self._scores = self.model.score(orders)
        self.correlation = correlate(kind, self._scores, self._merits)
        self._adjustment = Adjustment(self._scores, self._merits)

    def score(self, batch: Batch) -> Floats:
        """Give the log probability of each order under the fitted model.

        Parameters
        ----------
        batch : ndarray of shape (count, space.width)

        Returns
        -------
        ndarray of shape (count,)
            An order with a higher score is predicted to be better.
        """
        return self.model.score(batch[:, :: self._direction])

    def predict(self, batch: Batch) -> Prediction:
        to_losses = self._transform.to_losses
        merits, errors = self._adjustment.predict(self.score(batch))
        if not self._adjustment.degrees_of_freedom:
            return Prediction(to_losses(merits), None)
        stdev = (to_losses(merits - errors) - to_losses(merits + errors)) / 2
        return Prediction(to_losses(merits), stdev)

    def interval(self, batch: Batch, level: float = 0.95) -> tuple[Floats, Floats]:
        """Give a prediction interval for each order's loss. It takes theta and alpha as known.

        Parameters
        ----------
        batch : ndarray of shape (count, space.width)
        level : float, default 0.95
            The chance that an interval holds the loss.

        Returns
        -------
        lower, upper : ndarray of shape (count,)
            They span all possible losses if the fit had too few orders to estimate its error.

        Raises
        ------
        InputError
            If `level` is not between 0 and 1.
        """
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, not {level}.")
        merits, margins = self._adjustment.interval(self.score(batch), level)
        lower = self._transform.to_losses(merits + margins)
        upper = self._transform.to_losses(merits - margins)
        return lower, upper

    def propose(self, count: int) -> Batch:
        precedes = self._space.precedes
        if not precedes.any():
            return self._to_rows(self.model.top(count))
        if self._space.width <= MOST_ITEMS_FOR_ANY_ALPHA:
            is_reversed = self._direction < 0
            return self._to_rows(self.model.top(count, precedes.T if is_reversed else precedes))
        # The best valid orders cannot be listed, so the best of all orders are repaired.
        rows = np.unique(self._to_rows(self.model.top(count)), axis=0)
        return rows[np.argsort(-self.score(rows), kind="stable")]

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        """Draw independent orders from the fitted model, and repair those that break precedence.

        Parameters
        ----------
        count : int
        rng : numpy.random.Generator

        Returns
        -------
        ndarray of shape (count, space.width)
        """
        return self._to_rows(self.model.sample(count, rng))

    def _to_rows(self, orders: Batch) -> Batch:
        return self._space.repair(orders[:, :: self._direction].astype(self._space.dtype))

    def data(self) -> dict[str, Any]:
        """Describe the last fit in plain values.

        Returns
        -------
        dict
            `theta` by item, `alpha` by stage, the `correlation`, the `transform` and the `degree`
            of the adjustment. `observed`, `score` and `adjusted` have a value for each training
            order, where higher is better. They are the data of the paper's Figure 1.
        """
        items = map(str, self._space.items)
        adjusted, _ = self._adjustment.predict(self._scores)
        return {
            "theta": dict(zip(items, self.model.theta.tolist(), strict=True)),
            "alpha": self.model.alpha.tolist(),
            "correlation": {self.options.correlation: self.correlation},
            "transform": "logit" if self._transform.is_logit else "none",
            "degree": self._adjustment.degree,
            "observed": self._transform.for_display(self._merits).tolist(),
            "score": self._scores.tolist(),
            "adjusted": self._transform.for_display(adjusted).tolist(),
        }

    def charts(self) -> list[Chart]:
        """Describe the last fit in pictures.

        Returns
        -------
        list of Chart
            The observations against the scores, each item's theta, and each place's alpha if that
            was fitted.
        """
        charts = [
            scores_chart(
                self._scores,
                self._merits,
                self._adjustment,
                self._transform,
                self.options.correlation,
                self.correlation,
            ),
            items_chart(self._space.items, self.model.theta, is_reversed=self._direction < 0),
        ]
        if self._fits_alpha:
            charts.append(places_chart(self.model.alpha))
        return charts


class PlackettLuce(Benter):
    """Benter's model with every place equally important.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Permutation
    >>> from ramsopt_plugins.benter import PlackettLuce
    >>> space = Permutation(["a", "b", "c"])
    >>> orders = np.array(list(space.enumerate()))
    >>> surrogate = PlackettLuce()
    >>> surrogate.fit(space, orders, orders @ [3.0, 2.0, 1.0], np.random.default_rng(1))
    >>> surrogate.model.alpha.tolist()
    [1.0, 1.0, 0.0]
    """

    name = "plackett-luce"
    _fits_alpha = False


class ReversePlackettLuce(PlackettLuce):
    """The Plackett-Luce model of the reversed order, which picks the last item first.

    Examples
    --------
    The item that belongs last gets the highest worth:

    >>> import numpy as np
    >>> from ramsopt import Permutation
    >>> from ramsopt_plugins.benter import ReversePlackettLuce
    >>> space = Permutation(["a", "b", "c"])
    >>> orders = np.array(list(space.enumerate()))
    >>> surrogate = ReversePlackettLuce()
    >>> surrogate.fit(space, orders, orders @ [3.0, 2.0, 1.0], np.random.default_rng(1))
    >>> surrogate.propose(1).tolist()
    [[0, 1, 2]]
    >>> int(surrogate.model.theta.argmax())
    2
    """

    name = "reverse-plackett-luce"
    _direction = -1
