"""The study file's keys for `stockpile`."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ramsopt import Options, TableSource, WithUnit

Link = Literal["probit", "logit"]
Outcome = Literal["pass", "fail"]
Fitness = Literal["usable", "unusable"]


class Prior(Options):
    """Independent normal priors on the intercept and the slope."""

    mean: tuple[float, float] = (0, 0)
    sd: tuple[PositiveFloat, PositiveFloat]


class StockpileOptions(Options):
    tests: TableSource | None = Field(
        None, description="Past tests: age, and result, passed or failed. Optional with draws."
    )
    draws: TableSource | None = Field(
        None, description="Your own posterior draws, in place of the fit: intercept and slope."
    )
    units: TableSource = Field(
        description="The stock: unit, its age now, and optionally quantity and status."
    )
    use_times: tuple[Annotated[NonNegativeFloat, WithUnit("time")], ...] = Field(
        min_length=1, description='When each period comes, from now, such as 12 or "1 year".'
    )
    quotas: tuple[PositiveInt, ...] = Field(description="How many units each period uses.")
    time_unit: str = Field(
        "", description="The unit that ages and times are converted to, such as months."
    )
    link: Link = Field("probit", description="The shape of the curve: probit or logit.")
    prior: Prior | None = Field(
        None,
        description="A normal prior on intercept and slope: { mean = [0, 0], sd = [5, 0.1] }. "
        "Without it, the prior is flat.",
    )
    outcomes: dict[str, Outcome] = Field(
        {}, description='Your codes in the result column: { 1 = "pass", 0 = "fail" }.'
    )
    statuses: dict[str, Fitness] = Field(
        {}, description='Your codes in the status column: { A = "usable", H = "unusable" }.'
    )

    @model_validator(mode="after")
    def _check_evidence(self) -> Self:
        if self.tests is None and self.draws is None:
            raise ValueError("give tests (past results), or draws (a posterior of your own)")
        if self.draws and self.prior:
            raise ValueError("draws are a posterior already, so prior would go unused. Remove one")
        return self

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if len(self.use_times) != len(self.quotas):
            raise ValueError(
                f"use_times has {len(self.use_times)} periods, but quotas has {len(self.quotas)}"
            )
        if any(later < earlier for earlier, later in pairwise(self.use_times)):
            raise ValueError("use_times must be in rising order")
        return self
