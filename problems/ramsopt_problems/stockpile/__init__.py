"""The problem `stockpile`, after Chapman, Lu and Anderson-Cook (2018)."""

from typing import Any

import numpy as np

from ramsopt import Assignment, Batch, Column, Explanation, Floats, Metric, Problem, Row, Task
from ramsopt_problems.stockpile.options import StockpileOptions

__all__ = ["Stockpile"]

_FAR_BEYOND = 1.25
"""An age at use counts as an extrapolation above this multiple of the oldest age tested."""


class Stockpile(Problem):
    """In which period should each ageing, single-use unit be used?

    Pass-or-fail tests give a Bayesian curve of reliability against age. A good plan has a high
    success rate, which is steady from period to period, and well known.
    """

    name = "stockpile"
    metrics = (
        Metric("reliability", "max"),
        Metric("inconsistency", "min"),
        Metric("uncertainty", "min"),
    )
    Options = StockpileOptions
    options: StockpileOptions
    space: Assignment

    def setup(self) -> None:
        # These import SciPy, which listing the problem does not need.
        from ramsopt_problems.stockpile.curve import factor_curve
        from ramsopt_problems.stockpile.evidence import read_evidence
        from ramsopt_problems.stockpile.posterior import fit_posterior

        options = self.options
        units = self.read_table(
            options.units, [Column("unit", "text", unique=True), Column("age", minimum=0)]
        )
        self.space = Assignment(units["unit"], options.quotas)
        self.evidence = read_evidence(self, options.tests, options.outcomes)
        self.ages_at_use = np.add.outer(options.use_times, units["age"])
        self.posterior = fit_posterior(self.evidence, options.link, options.prior)
        curve, curve_notes = factor_curve(self.posterior, self.ages_at_use)
        self.notes.extend(self.posterior.notes + curve_notes)
        # On a binary lattice every sum over units is exact, whatever order BLAS adds in.
        # So a plan's metrics do not depend on its batch, and equivalent plans tie.
        lattice = 2.0 ** (len(units).bit_length() - 52)
        self._curve = np.round(curve / lattice) * lattice
        self._quotas = np.array(options.quotas)

    def _period_rates(self, batch: Batch) -> tuple[Floats, Floats]:
        """The posterior mean and standard deviation of each period's success rate."""
        sums = [(batch == period) @ part for period, part in enumerate(self._curve, start=1)]
        rates = np.stack(sums, axis=1) / self._quotas[:, None]
        return rates[..., 0], np.sqrt((rates[..., 1:] ** 2).sum(axis=2))

    def compute(self, batch: Batch) -> dict[str, Floats]:
        mean, deviation = self._period_rates(batch)
        return {
            "reliability": (mean * self._quotas).sum(axis=1) / self._quotas.sum(),
            "inconsistency": mean.std(axis=1, ddof=min(len(self._quotas) - 1, 1)),
            "uncertainty": deviation.sum(axis=1),
        }

    def baselines(self) -> dict[str, Row]:
        listed = self.space.baseline()
        plans = {"listed order": listed}
        for name, sign in (("oldest first", -1), ("youngest first", 1)):
            plans[name] = np.empty_like(listed)
            plans[name][np.argsort(sign * self.ages_at_use[0], kind="stable")] = listed
        return plans

    def explain(self, row: Row, task: Task) -> Explanation:
        (mean,), (deviation,) = self._period_rates(row[None])
        periods: list[dict[str, Any]] = []
        for index, time in enumerate(self.options.use_times):
            ages = self.ages_at_use[index, row == index + 1]
            periods.append(
                {
                    "period": index + 1,
                    "time": time,
                    "units": len(ages),
                    "youngest at use": float(ages.min().round(9)),
                    "oldest at use": float(ages.max().round(9)),
                    "success rate": float(mean[index]),
                    "posterior sd": float(deviation[index]),
                }
            )
        plan = [
            {
                "unit": unit,
                "period": period,
                "age_at_use": float(self.ages_at_use[period - 1, i].round(9)) if period else None,
                "reliability": float(self._curve[period - 1, i, 0]) if period else None,
            }
            for i, (unit, period) in enumerate(self.space.decode(row).items())
        ]
        used = int(self._quotas.sum())
        tests = self.evidence.passed.sum() + self.evidence.failed.sum()
        summary = (
            f"use {used:,} units in the periods that plan.csv gives. "
            f"Going by {tests:,.0f} past tests, about {mean @ self._quotas:,.1f} of them will "
            f"work, and the periods' success rates run from {mean.min():.1%} to {mean.max():.1%}."
        )
        tested = self.evidence.ages.max()
        far = sum((unit["age_at_use"] or 0) > _FAR_BEYOND * tested for unit in plan)
        notes = []
        if far:
            notes.append(
                f"The plan uses {far:,} units at more than {_FAR_BEYOND:g} times the oldest age "
                f"tested ({tested:,.6g}). Their reliability is an extrapolation."
            )
        moments = zip(("intercept", "slope"), self.posterior.mean, self.posterior.sd, strict=True)
        fit = [
            {f"{self.options.link} curve": name, "posterior mean": centre, "posterior sd": spread}
            for name, centre, spread in moments
        ]
        return Explanation(summary, {"plan": plan, "periods": periods, "fit": fit}, notes)
