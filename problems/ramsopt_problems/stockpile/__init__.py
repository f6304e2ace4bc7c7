"""The problem `stockpile`, after Chapman, Lu and Anderson-Cook (2018)."""

import copy
from collections.abc import Iterable

import numpy as np

from ramsopt import (
    Assignment,
    Batch,
    Explanation,
    Floats,
    Metric,
    Problem,
    Row,
    Task,
)
from ramsopt_plugins.swap_search import PeriodRates
from ramsopt_plugins.two_phase import Miniature
from ramsopt_problems.stockpile.options import StockpileOptions
from ramsopt_problems.stockpile.plausibility import doubts
from ramsopt_problems.stockpile.stock import read_stock

__all__ = ["Stockpile"]

_NAMES = ("reliability", "inconsistency", "uncertainty")
_MOST_UNITS_NAMED = 8


class Stockpile(Problem):
    """In which period should each ageing, single-use unit be used?

    Pass-or-fail tests give a Bayesian curve of reliability against age. A good plan has a high
    success rate, which is steady from period to period, and well known.
    """

    name = "stockpile"
    metrics = (
        Metric("reliability", "max", probability=True),
        Metric("inconsistency", "min", probability=False),
        Metric("uncertainty", "min", probability=False),
    )
    Options = StockpileOptions
    options: StockpileOptions
    space: Assignment

    def setup(self) -> None:
        # These import SciPy, which listing the problem does not need.
        from ramsopt_problems.stockpile.curve import factor_curve
        from ramsopt_problems.stockpile.evidence import read_evidence
        from ramsopt_problems.stockpile.posterior import fit_posterior, read_draws

        options = self.options
        self.stock = read_stock(self, options)
        space = Assignment(self.stock.units, options.quotas)
        ages = self.stock.unit_ages
        self.evidence = None
        if options.tests:
            self.evidence = read_evidence(self, options.tests, options.outcomes)
            self.notes.extend(doubts(ages, options.use_times, self.evidence.ages))
        if options.draws:
            self.posterior = read_draws(self, options.draws, options.link)
        elif self.evidence:
            self.posterior = fit_posterior(self.evidence, options.link, options.prior)
        curve, notes = factor_curve(self.posterior, np.add.outer(options.use_times, ages))
        self.notes.extend(self.posterior.notes + notes)
        # On a binary lattice every sum over units is exact, whatever order BLAS adds in.
        # So a plan's metrics do not depend on its batch, and equivalent plans tie.
        lattice = 2.0 ** (len(ages).bit_length() - 52)
        self._stock(space, ages, np.round(curve / lattice) * lattice)

    def _stock(self, space: Assignment, ages: Floats, curve: Floats) -> None:
        self.space, self.ages = space, ages
        self.ages_at_use = np.add.outer(self.options.use_times, ages)
        self.rates = PeriodRates(space, curve, np.argsort(ages, kind="stable"), _NAMES)

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return dict(zip(_NAMES, self.rates.metrics(batch).T, strict=True))

    def period_rates(self) -> PeriodRates | None:
        """For `swap-search`. A subclass that computes its own figures does not offer them."""
        return self.rates if type(self).compute is Stockpile.compute else None

    def miniature(self, factor: float, rng: np.random.Generator) -> Miniature:
        """For `two-phase`: one unit at random from each run of about `factor` similar ages."""
        counts = np.array([self.space.width - sum(self.space.quotas), *self.space.quotas])
        shrunk = np.maximum(np.round(counts / factor), counts > 0).astype(int)
        edges = np.arange(shrunk.sum() + 1) * self.space.width // shrunk.sum()
        chosen = self.rates.order[rng.integers(edges[:-1], edges[1:])]
        space = Assignment([self.space.units[unit] for unit in chosen], shrunk[1:])
        small = copy.copy(self)
        small._stock(space, self.ages[chosen], self.rates.values[:, chosen])
        periods = np.arange(len(counts))[:, None]

        def project(batch: Iterable[Row]) -> Batch:
            return np.array([self.rates.lay_out(row == periods) for row in batch])

        return Miniature(small, project)

    def baselines(self) -> dict[str, Row]:
        listed = self.space.baseline()
        plans = {"listed order": listed}
        for name, sign in (("oldest first", -1), ("youngest first", 1)):
            plans[name] = np.empty_like(listed)
            plans[name][np.argsort(sign * self.ages, kind="stable")] = listed
        # One fixed shuffle, so that every run of a study is compared with the same plan.
        plans["random order"] = self.space.sample(1, np.random.default_rng(0))[0]
        return plans

    def describe_candidate(self, row: Row) -> str:
        if sum(self.space.quotas) <= _MOST_UNITS_NAMED:
            return self.space.describe(row)
        periods = range(1, len(self.space.quotas) + 1)
        means = ", ".join(f"{self.ages[row == period].mean():.5g}" for period in periods)
        return f"mean age now, by period: {means} {self.study_units.time_unit}".strip()

    def explain(self, row: Row, task: Task) -> Explanation:
        from ramsopt_problems.stockpile.explanation import explain

        return explain(self, row, task)
