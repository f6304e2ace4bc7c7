"""The study file's keys for `custom`."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from ramsopt import Integer, Number, Options, Real, TableSource
from ramsopt_problems.metric_lists import MetricLists


def _check_label(label: object) -> object:
    """Allow only values that JSON can hold, because candidates are saved as JSON."""
    is_finite_float = isinstance(label, float) and math.isfinite(label)
    if isinstance(label, str | int) or is_finite_float:  # True and false are integers too.
        return label
    raise ValueError(f"expected text, a number, true or false, got {label!r}")


Label = Annotated[Any, AfterValidator(_check_label)]
"""An item of a permutation, or an option of a choice."""


class Range(Options):
    low: float
    high: float
    integer: bool = False
    log: bool = False
    step: float | None = None
    when: dict[str, tuple[Label, ...] | Label] = Field({})

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        # Making the variable checks its ends. Here the error gets the name of the variable's key.
        self.variable()
        return self

    def variable(self) -> Real | Integer | Number:
        """Make the variable that takes the values from `low` to `high`, with both ends."""
        if self.log or self.step is not None:
            return Number(self.low, self.high, self.log, self.step, self.integer)
        if not self.integer:
            return Real(self.low, self.high)
        if self.low % 1 != 0 or self.high % 1 != 0:
            raise ValueError("an integer variable needs whole numbers for low and high")
        return Integer(int(self.low), int(self.high))


class CustomOptions(MetricLists):
    permutation: tuple[Label, ...] = Field((), description="Items to put in order.")
    after: dict[Label, tuple[Label, ...]] = Field(
        {}, description='Items of the permutation that must follow others: { c = ["a", "b"] }.'
    )
    choices: dict[str, tuple[Label, ...]] = Field(
        {}, description='Options to pick from: { pump = ["x", "y"] }.'
    )
    variables: dict[str, Range] = Field(
        {},
        description="Numbers to set: { d = { low = 0, high = 2 } }. "
        'Each may add integer = true, log = true, step = 0.5 or when = { pump = "x" }.',
    )
    rules: tuple[str, ...] = Field(
        (), description='What every candidate must meet: ["a + b = 1", "t1 <= t2"].'
    )
    known: TableSource | None = Field(
        None, description="A table of candidates and their metrics, evaluated elsewhere."
    )
    parameters: dict[str, float] = Field(
        {}, description="Fixed figures for the model, which [uncertain] can vary: { life = 2000 }."
    )

    @model_validator(mode="after")
    def _check_space(self) -> Self:
        if not (self.permutation or self.choices or self.variables):
            raise ValueError("give permutation, choices or variables, or several of them")
        if self.rules and not (self.choices or self.variables):
            raise ValueError("rules need variables; to restrict a permutation, use after")
        if self.after and not self.permutation:
            raise ValueError("after needs a permutation, whose items it names")
        shared_names = self.choices.keys() & self.variables.keys()
        if shared_names:
            raise ValueError(f"{min(shared_names)!r} is under both choices and variables")
        return self
