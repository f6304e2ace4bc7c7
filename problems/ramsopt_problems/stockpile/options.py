"""The study file's keys for `stockpile`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ramsopt import Options, TableSource

Link = Literal["probit", "logit"]
Outcome = Literal["pass", "fail"]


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
    units: TableSource = Field(description="The stock: unit, and its age now.")
    use_times: tuple[NonNegativeFloat, ...] = Field(
        min_length=1, description="When each period comes, from now, in the unit of age."
    )
    quotas: tuple[PositiveInt, ...] = Field(description="How many units each period uses.")
    time_unit: str = Field(
        "", description="The unit of ages and times, such as months, for charts."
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
