"""The problem `custom`."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

import ramsopt
from ramsopt import Integer, Permutation, Problem, Real, Variables
from ramsopt_problems.metric_lists import MetricLists

__all__ = ["Custom"]


def _check_label(label: object) -> object:
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise ValueError(f"expected text, a number, true or false, got {label!r}")


Label = Annotated[Any, AfterValidator(_check_label)]


class Range(ramsopt.Options):
    low: float
    high: float
    integer: bool = False

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        self.variable()
        return self

    def variable(self) -> Real | Integer:
        if not self.integer:
            return Real(self.low, self.high)
        if self.low % 1 or self.high % 1:
            raise ValueError("an integer variable needs whole numbers for low and high")
        return Integer(int(self.low), int(self.high))


class Custom(Problem):
    """Your own model: declare the candidates and metrics here, and evaluate with `function`."""

    name = "custom"

    class Options(MetricLists):
        permutation: tuple[Label, ...] = Field((), description="Items to put in order.")
        choices: dict[str, tuple[Label, ...]] = Field(
            {}, description='Options to pick from: { pump = ["x", "y"] }.'
        )
        variables: dict[str, Range] = Field(
            {},
            description="Numbers to set: { d = { low = 0, high = 2 } }. "
            "Add integer = true for whole numbers.",
        )

        @model_validator(mode="after")
        def _check_space(self) -> Self:
            if bool(self.permutation) == bool(self.choices or self.variables):
                raise ValueError("give either permutation, or else choices, variables or both")
            if both := sorted(self.choices.keys() & self.variables.keys()):
                raise ValueError(f"{both[0]!r} is under both choices and variables")
            return self

    options: Options

    def setup(self) -> None:
        self.metrics = self.options.metrics()
        if self.options.permutation:
            self.space = Permutation(self.options.permutation)
        else:
            numbers = {name: span.variable() for name, span in self.options.variables.items()}
            self.space = Variables({**self.options.choices, **numbers})
