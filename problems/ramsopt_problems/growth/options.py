"""The study file's keys for `reliability-growth`."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from ramsopt import Options, TableSource, WithUnit

_SLACK = 1e-6
"""Lets a third be written as 0.3333333."""


class Weights(Options):
    """The trade-off between the utilities of cost and of duration, and their product."""

    cost: NonNegativeFloat
    duration: NonNegativeFloat
    interaction: float = 0

    @model_validator(mode="after")
    def _check_sum_and_monotonicity(self) -> Self:
        total = self.cost + self.duration + self.interaction
        if abs(total - 1) > _SLACK:
            raise ValueError(f"cost, duration and interaction must sum to 1, not {total:.9g}")
        # A plain minus sign would turn a weight of 0 into "-0" in the message.
        least_interaction = 0 - min(self.cost, self.duration)
        if self.interaction < least_interaction - _SLACK:
            raise ValueError(
                f"interaction ({self.interaction:g}) must be at least {least_interaction:g}, or "
                "minus the smaller of the other two. Below that, spending more could raise the "
                "utility"
            )
        return self


class GrowthOptions(Options):
    concerns: TableSource = Field(
        description="Each concern, its probability of being a fault, its failure_rate if so, "
        "and a column per task with the chance that the task finds it."
    )
    tasks: TableSource = Field(
        description="Each task, with its cost, its duration, and any tasks that it comes after."
    )
    mission_time: float | str = Field(
        description='A number in the time unit of the failure rates, or such as "100 hours".'
    )
    target: Annotated[float, Field(gt=0, le=1), WithUnit("share")] = Field(
        description="The reliability to reach over the mission."
    )
    max_cost: Annotated[PositiveFloat, WithUnit("money")] | None = Field(
        None, description="The cost whose utility is 0, as is any above. Default: of all tasks."
    )
    max_duration: Annotated[PositiveFloat, WithUnit("time")] | None = Field(
        None, description="The duration whose utility is 0, as is any above. Default: of all tasks."
    )
    weights: Weights = Field(
        Weights(cost=0.5, duration=0.5),
        description="{ cost = 0.5, duration = 0.5, interaction = 0 }, which must sum to 1.",
    )
    time_unit: str = Field("", description="The unit of the tasks' durations, such as weeks.")
    currency: str = Field("", description="The unit of the tasks' costs, such as kEUR.")
    states: int = Field(
        200_000,
        ge=10_000,
        le=5_000_000,
        description="The most states in the exact sum over faults. Beyond, a grid of as many.",
    )
    done: tuple[str, ...] = Field(
        (), description="The tasks that have ended. The rest are ordered."
    )
    found: tuple[str, ...] = Field((), description="The concerns that those tasks found.")
    elapsed: float | None = Field(
        None,
        ge=0,
        description="The time that they took, in the unit of the durations. By default, their sum.",
    )
    rigs: int = Field(1, ge=1, description="How many tasks can run at the same time.")

    @field_validator("done", "found", mode="before")
    @classmethod
    def _numbers_as_names(cls, names: Any) -> Any:
        """A table's label 7 is the text "7"."""
        if not isinstance(names, list | tuple):
            return names
        if any(type(name) is float for name in names):
            raise ValueError('put a name with a decimal point in quotes, as in "1.10"')
        return [str(name) if type(name) is int else name for name in names]

    @field_validator("mission_time", mode="plain", json_schema_input_type=PositiveFloat | str)
    @classmethod
    def _keep_unit(cls, value: Any) -> float | str:
        """A time with a unit stays text until the unit of the failure rates is known."""
        if isinstance(value, bool):
            raise ValueError("expected a number, not true or false")
        try:
            time = float(value)
        except (TypeError, ValueError, OverflowError):
            if isinstance(value, str):
                return value
            time = math.nan
        if not 0 < time < math.inf:
            raise ValueError(f"should be a number greater than 0, got {repr(value)[:80]}")
        return time
