"""What `fit` returns. Beyond the estimate itself, each figure is computed when it is first read."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from ramsopt import Chart
from ramsopt_problems.records import figures, wording
from ramsopt_problems.records.estimation.laws import LAWS, WEIBULL, Law
from ramsopt_problems.records.estimation.likelihood import Likelihood
from ramsopt_problems.records.estimation.maximum import Maximum, NoMaximum
from ramsopt_problems.records.estimation.prior import Prior

if TYPE_CHECKING:
    from ramsopt_problems.records.estimation.posterior import Posterior

_KEYS = (
    *("law", "parameters", "loglik", "b10", "intervals", "posterior", "laws", "wear_out"),
    *("summary", "units", "failures", "time_unit", "notes"),
)


class Fit:
    """A law of life, as `fit` found it. Get one from `fit`, and do not construct it yourself.

    The parameters are `shape` and `scale` for the Weibull law, `sigma` and `median` for the
    lognormal, and `mean` for the exponential.

    Attributes
    ----------
    law : str
    parameters : dict of str to float or None
        The estimates of greatest likelihood, whatever the prior. Where the likelihood has no
        maximum they are None, and so are `loglik` and `b10`.
    loglik : float or None
        The log-likelihood at the estimates.
    b10 : float or None
        The age by which 10% of the units fail.
    units, failures : int
        How many units the records hold, and how many of them failed.
    time_unit : str
        The unit of all ages. It is empty if none is named.
    notes : list of str
        What the user should know about the reading and the fit.

    Examples
    --------
    >>> from ramsopt_problems.records import fit
    >>> result = fit({"time": [500], "event": ["Suspended"], "count": [10]}, shape=2)
    >>> result.parameters
    {'shape': 2.0, 'scale': None}
    >>> round(result.intervals["scale"][0], 1)
    913.5
    """

    def __init__(
        self,
        likelihood: Likelihood,
        prior: Prior,
        time_unit: str,
        notes: list[str],
        account: dict[str, Any] | None,
    ) -> None:
        lifetimes = likelihood.lifetimes
        self.law = likelihood.law.name
        self.units = lifetimes.units
        self.failures = lifetimes.failures
        self.time_unit = time_unit
        self.notes = notes
        self._likelihood = likelihood
        self._prior = prior
        self._account = account
        self._has_lower_limit = bool(prior.known_slope and lifetimes.exposure and not self.failures)
        self._maximum = self._find_maximum()
        self._posterior: Posterior | None = None
        if prior.has_beliefs:
            # This loads SciPy's splines, which a plain fit does not need.
            from ramsopt_problems.records.estimation import posterior

            self._posterior = posterior.Posterior(likelihood, prior)
        estimate = figures.estimate(likelihood.law, self._maximum, prior.known_slope)
        self.parameters: dict[str, float | None] = estimate["parameters"]
        self.loglik: float | None = estimate["loglik"]
        self.b10: float | None = estimate["b10"]

    def __repr__(self) -> str:
        return f"Fit(law={self.law!r}, parameters={self.parameters!r})"

    @cached_property
    def intervals(self) -> dict[str, list[float]]:
        """The 95% likelihood-ratio interval of each parameter and of `b10`, as [low, high].

        An end that the records leave open is 0 or infinity. With no failure and a known shape,
        the lower ends are one-sided 95% limits. Otherwise, with no maximum, there are none.
        """
        if self._maximum:
            return figures.intervals(self._maximum)
        if self._has_lower_limit and self._prior.known_slope:
            return figures.lower_limits(self._likelihood, self._prior.known_slope)
        return {}

    @cached_property
    def posterior(self) -> dict[str, list[float]] | None:
        """With a prior, the 5%, 50% and 95% points of each parameter and of `b10`."""
        if self._posterior is None:
            return None
        return figures.posterior_points(self._likelihood.law, self._posterior)

    @cached_property
    def laws(self) -> list[dict[str, Any]]:
        """For each law: `law`, `parameters`, `loglik`, `aic`, `b10` and `mean`."""
        return [figures.estimate(law, self._maxima.get(name)) for name, law in LAWS.items()]

    @property
    def wear_out(self) -> bool:
        """Whether the whole 95% interval of the Weibull shape is above 1."""
        return self._shape_interval is not None and wording.shows_wear_out(self._shape_interval)

    @property
    def summary(self) -> str:
        """Whether the records show wear-out, in words."""
        return wording.trend(self._shape_interval, self.failures)

    def to_dict(self) -> dict[str, Any]:
        """Give the figures, as `ramsopt fit --json` prints them.

        Returns
        -------
        dict
            It has `posterior` only if there was a prior.
        """
        content = {key: getattr(self, key) for key in _KEYS}
        if self.posterior is None:
            del content["posterior"]
        return content

    def probability_plot(self) -> Chart:
        """Put the records, the law and its 95% band on the law's probability paper.

        Returns
        -------
        Chart
            Its method `plot` draws it with Matplotlib.
        """
        from ramsopt_problems.records.charts import probability_plot

        return probability_plot(self)

    def _find_maximum(self) -> Maximum | None:
        try:
            maximum = Maximum(self._likelihood, self._prior.known_slope)
        except NoMaximum as error:
            if not (self._has_lower_limit or self._prior.has_beliefs):
                raise
            self.notes.append(str(error))
            return None
        if self.failures < wording.FEWEST_FAILURES:
            self.notes.append("With fewer than five failures, the intervals may be too narrow.")
        return maximum

    @cached_property
    def _maxima(self) -> dict[str, Maximum]:
        """By law, for those that have one."""
        maxima = {
            name: self._maximum if name == self.law else self._free_maximum(law)
            for name, law in LAWS.items()
        }
        return {name: maximum for name, maximum in maxima.items() if maximum}

    @cached_property
    def _shape_interval(self) -> list[float] | None:
        """Of the Weibull shape by the records alone, whichever law and shape were asked for."""
        if self.law == WEIBULL.name and self._prior.known_slope is None:
            return self.intervals.get("shape")
        weibull = self._free_maximum(WEIBULL)
        return list(weibull.slope_interval()) if weibull else None

    def _free_maximum(self, law: Law) -> Maximum | None:
        try:
            return Maximum(self._likelihood.under(law), None if law.shape_name else 1)
        except NoMaximum:
            return None
