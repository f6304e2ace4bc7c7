"""A figure that the study leaves open, under `problem.choose`."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from ramsopt import Integer, Real
from ramsopt_problems.system_design.figures import MEAN_OF, NUMBERS, Figures, inverse

Value: TypeAlias = int | float | str
"""As a candidate has it: a number in the study's units, or a word such as "never"."""
Variable: TypeAlias = Real | Integer | tuple[Value, ...]

RATE_OF = {mean: rate for rate, mean in MEAN_OF.items()}


def as_number(value: Value) -> float:
    """Each word ("never", "all" and "exponential") is infinity among the `Figures`."""
    return math.inf if isinstance(value, str) else value


@dataclass(frozen=True)
class Choice:
    """One variable of the space: a column of one component, or the size of one crew."""

    owner: str
    column: str
    variable: Variable
    baseline: Value
    """The listed value if that is among the options, or else the first option."""
    is_as_listed: bool
    """Whether the baseline is the listed value."""

    @property
    def key(self) -> str:
        """Its name in a candidate."""
        return f"{self.owner}.{self.column}"

    @property
    def landmarks(self) -> tuple[Value, ...]:
        """Enough options to check them all: a whole list, or the ends of a range."""
        variable = self.variable
        if isinstance(variable, Real):
            return variable.low, variable.high
        if isinstance(variable, Integer):
            # A count of 0 is a case of its own, so the next one is an end too.
            return variable.low, min(variable.low + 1, variable.high), variable.high
        return variable

    def as_figures(self, value: Value) -> Figures:
        """The figures of a row that gives only this value."""
        number = as_number(value)
        fields: dict[str, Any]
        if self.column in RATE_OF:
            fields = {RATE_OF[self.column]: inverse(number)}
        elif self.column in NUMBERS:
            fields = {self.column: number}
        else:
            fields = {"totals": ((self.column, number),)}
        return Figures(**fields)
