"""Fits the life of one row of a problem's table to its records, with that row as the prior.

With no prior, the stated life is that of greatest likelihood. With one, it has the posterior
medians of the shape and of the figure that the prior is about. Either way, draws come from the
joint posterior, in which a figure with no prior is flat in its logarithm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ramsopt import InputError, Problem, Spread, Table
from ramsopt_problems.records import figures, wording
from ramsopt_problems.records.estimation.laws import WEIBULL
from ramsopt_problems.records.estimation.lifetimes import Lifetimes
from ramsopt_problems.records.estimation.likelihood import Likelihood
from ramsopt_problems.records.estimation.maximum import (
    Interval,
    Maximum,
    NoFailure,
    NoMaximum,
    OpenShape,
    least_log_scale,
)
from ramsopt_problems.records.estimation.posterior import Posterior
from ramsopt_problems.records.estimation.prior import Belief, Prior

_LIFE_COLUMNS = ("mtbf", "failure_rate", "scale")
_SCALE_RANGE = (1e-20, 1e20)
_NORMAL_975 = 1.96
_CHI_SQUARED_99 = 6.635
"""A study tests many components, so it takes strong evidence to change the law of one."""
_FITTED = "fitted"
_SHOWN = "fitted, as the records rule out 1"
_UNKNOWN = "1, as the records are too few or too alike"
_NOT_SHOWN = "1, as the records do not rule that out"

ShapeRule = Literal["fitted", "if enough failures", "if shown", "constant rate"]
"""When a shape that the table does not give is fitted. Otherwise the failure rate is constant."""


class Subject(NamedTuple):
    """A row of a problem's table that has records."""

    name: str
    table: Table | None
    """None where no table lists it, and so none has a figure for it."""
    row: int
    shape_rule: ShapeRule
    shape_range: Interval
    """The shapes that the problem can model."""
    duty: float = 1
    """The share of calendar time in which it ages."""

    def cell(self, column: str) -> float | None:
        if self.table is None or column not in self.table:
            return None
        value = float(self.table[column][self.row])
        return None if math.isnan(value) else value


class Life(NamedTuple):
    """A Weibull life."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return figures.mean_life(WEIBULL, self.shape, math.log(self.scale))


@dataclass(frozen=True)
class RowFit:
    """It holds no table and no records, as it is sent to workers."""

    name: str
    row: int
    life: Life
    """At the stated inputs."""
    posterior: Posterior | None
    """None while the problem is outside a study, and waits for the entry of its prior."""
    shape_range: Interval
    evidence: str
    priors: Sequence[str] = ()
    """The columns that served as priors."""
    shape_basis: str = ""
    mean_range: Interval = (math.nan, math.nan)
    """The 5% and 95% points of the mean life's posterior."""
    warnings: Sequence[str] = ()
    have_all_failed: bool = False

    def life_at(self, point: Sequence[float]) -> Life:
        """A draw from the posterior, brought within what the problem can model."""
        assert self.posterior is not None
        slope, log_scale = self.posterior.draw(point)
        shape = float(np.clip(slope, *self.shape_range))
        return Life(shape, float(np.clip(figures.to_age(log_scale), *_SCALE_RANGE)))


def fit_row(
    problem: Problem, subject: Subject, lifetimes: Lifetimes, law: str | None, file_name: str
) -> RowFit:
    """`law` is the study's choice for the shapes that the table does not give, if it makes one."""
    evidence = wording.evidence(lifetimes)
    prior, prior_columns = _prior_from_table(problem, subject, file_name)
    if prior is None:
        warning = "its records are not used until a study gives the table's figure as a prior."
        waiting = Life(subject.cell("shape") or 1, subject.cell("scale") or 1)
        return RowFit(
            subject.name,
            subject.row,
            waiting,
            None,
            subject.shape_range,
            evidence,
            warnings=[warning],
        )

    likelihood = Likelihood(WEIBULL, lifetimes)
    free = _free_maximum(likelihood)
    shape_basis = "given" if prior.known_slope else _FITTED
    if subject.cell("shape") is None:
        shape_basis = _shape_basis(subject.shape_rule, law, free)
        prior = replace(prior, known_slope=None if shape_basis in (_FITTED, _SHOWN) else 1.0)
    try:
        posterior = Posterior(likelihood, prior)
        life = _stated_life(likelihood, prior, posterior)
        _check_range(life, subject.shape_range)
    except NoMaximum as error:
        advice = _advice(error, likelihood, prior, problem.study_units.time_unit)
        raise InputError(f"{file_name}, the records of {subject.name!r}: {advice}") from None

    low, high = (
        figures.to_age(posterior.log_life_at(point, WEIBULL.log_mean_over_scale))
        for point in (0.05, 0.95)
    )
    return RowFit(
        name=subject.name,
        row=subject.row,
        life=life,
        posterior=posterior,
        shape_range=subject.shape_range,
        evidence=evidence,
        priors=prior_columns,
        shape_basis=shape_basis,
        mean_range=(low, high),
        warnings=_warnings(likelihood, prior, life, free, shape_basis),
        have_all_failed=lifetimes.failures == lifetimes.units,
    )


def _prior_from_table(
    problem: Problem, subject: Subject, file_name: str
) -> tuple[Prior | None, list[str]]:
    """The prior, and the columns that give it. It is None if it must wait for a study."""
    table = subject.table
    if table is None:
        return Prior(), []
    inputs = problem.uncertain_inputs
    filled = [column for column in (*_LIFE_COLUMNS, "shape") if subject.cell(column) is not None]
    taken = {column: inputs.take(table, subject.row, column) for column in filled}
    beliefs = {column: _belief(spread) for column, spread in taken.items() if spread}
    slope = beliefs.get("shape")
    prior = Prior(slope, known_slope=None if slope else subject.cell("shape"))
    columns = ["shape"] if slope else []

    life_columns = [column for column in filled if column != "shape"]
    if not life_columns:
        return prior, columns
    column = next((column for column in life_columns if column in beliefs), None)
    if column is None:
        key = inputs.key(table, subject.row, life_columns[0])
        inputs.refuse(
            f"{subject.name!r} has records in {file_name}, and also its {life_columns[0]} in "
            f"{table.name}. To use the records alone, empty that cell. To use it as an expert's "
            f'prior, say how unsure it is under [uncertain], as in "{key}" = {{ factor = 3 }}.'
        )
        return None, []
    life = beliefs[column].reciprocal() if column == "failure_rate" else beliefs[column]
    return replace(prior, life=life, is_life_the_mean=column != "scale"), [*columns, column]


def _belief(spread: Spread) -> Belief:
    if spread.factor is not None:
        return Belief.lognormal(spread.median, spread.factor)
    low, high = spread.quantile([0, 1]).tolist()
    if math.isclose(spread.median, (low + high) / 2):
        return Belief.uniform(low, high)
    # It is the figure's inverse that is uniform.
    return Belief.uniform(1 / high, 1 / low).reciprocal()


def _free_maximum(likelihood: Likelihood) -> Maximum | None:
    """The Weibull law by the records alone, if they have enough failures to judge a shape by."""
    if likelihood.lifetimes.failures < wording.FEWEST_FAILURES:
        return None
    try:
        return Maximum(likelihood)
    except NoMaximum:
        return None


def _shape_basis(rule: ShapeRule, law: str | None, free: Maximum | None) -> str:
    """Whether a shape that the table leaves open is fitted, or else why it is 1."""
    if law == "exponential" or rule == "constant rate":
        return "1, by the model"
    if law == "weibull" or rule == "fitted":
        return _FITTED
    if free is None:
        return _UNKNOWN
    if rule == "if enough failures":
        return _FITTED
    gain = free.loglik - Maximum(free.likelihood, known_slope=1).loglik
    return _SHOWN if 2 * gain > _CHI_SQUARED_99 else _NOT_SHOWN


def _stated_life(likelihood: Likelihood, prior: Prior, posterior: Posterior) -> Life:
    if not prior.has_beliefs:
        maximum = Maximum(likelihood, prior.known_slope)
        return Life(maximum.slope, figures.to_age(maximum.log_scale))
    shape = posterior.slope_at(0.5)
    offset = WEIBULL.log_mean_over_scale if prior.is_life_the_mean else np.zeros_like
    log_scale = posterior.log_life_at(0.5, offset) - float(offset(np.array(shape)))
    return Life(shape, figures.to_age(log_scale))


def _check_range(life: Life, shape_range: Interval) -> None:
    if not (_holds(shape_range, life.shape) and _holds(_SCALE_RANGE, life.scale)):
        raise OpenShape(
            f"They give the shape {life.shape:.3g} and the scale {life.scale:.3g}, which this "
            "problem cannot model."
        )


def _advice(error: NoMaximum, likelihood: Likelihood, prior: Prior, time_unit: str) -> str:
    as_prior = "with an entry under [uncertain] that says how unsure it is"
    if isinstance(error, OpenShape):
        return f"{error} Give the shape in the table, either as known or {as_prior}."
    advice = f"{error} Give an expert's figure for the life in the table, {as_prior}."
    if isinstance(error, NoFailure) and likelihood.lifetimes.exposure:
        shape = prior.known_slope or 1
        least = wording.quantity(figures.to_age(least_log_scale(likelihood, shape)), time_unit)
        figure = "mean life" if shape == 1 else "scale"
        advice += f" At the shape {shape:g}, the {figure} is at least {least}, at 95% confidence."
    return advice


def _warnings(
    likelihood: Likelihood, prior: Prior, life: Life, free: Maximum | None, shape_basis: str
) -> list[str]:
    lifetimes = likelihood.lifetimes
    has_few_failures = lifetimes.failures < wording.FEWEST_FAILURES
    warnings = []
    if has_few_failures and prior.known_slope is None and prior.slope is None:
        warnings.append(
            "a shape from fewer than five failures is very unsure, and tends to be too high. "
            "Give it in the table, as known or as a prior."
        )
    if shape_basis == _UNKNOWN:
        warnings.append(
            "a constant failure rate is assumed, as the records are too few or too alike to give "
            "a shape. If the part wears out, its life can be far shorter than this. Give its "
            "shape in the table, as known or as a prior."
        )
    if shape_basis == _SHOWN:
        warnings.append(
            "the records rule out a constant failure rate. To use one anyway, give law = "
            '"exponential" beside the path of the records.'
        )
    if free and not _holds(free.slope_interval(), life.shape):
        warning = (
            f"the shape {life.shape:.3g} is used, but the records alone put it from "
            f"{wording.span(free.slope_interval(), 3)}, at 95% confidence."
        )
        if shape_basis == _NOT_SHOWN:
            warning += ' To fit it, give law = "weibull" beside the path of the records.'
        warnings.append(warning)
    if prior.life is not None and _conflicts(likelihood, prior, life):
        warnings.append(
            "the records and the expert's prior disagree, and the fit lies between them. Check "
            "both, and their units."
        )
    return warnings


def _conflicts(likelihood: Likelihood, prior: Prior, life: Life) -> bool:
    """Whether the 95% ranges of the life by the records and by the prior do not meet."""
    assert prior.life is not None
    offset = float(WEIBULL.log_mean_over_scale(life.shape)) if prior.is_life_the_mean else 0
    prior_low, prior_high = (figures.to_age(end - offset) for end in prior.life.within(_NORMAL_975))
    try:
        low, high = Maximum(likelihood, life.shape).age_interval(0)
    except NoMaximum:
        if likelihood.lifetimes.failures or not likelihood.lifetimes.exposure:
            return False
        return prior_high < figures.to_age(least_log_scale(likelihood, life.shape))
    return prior_high < low or high < prior_low


def _holds(interval: Interval, value: float) -> bool:
    return interval[0] <= value <= interval[1]
