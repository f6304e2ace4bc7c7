"""The study file's keys for `nsga2`, and the sizes that follow from them."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ramsopt import Options, Task

_SMALLEST_POPULATION = 16
_LARGEST_POPULATION = 200
_MOST_MEMBERS = 200_000


class Adaptive(Options):
    """The constants of equations 5 and 6 of Chapman, Lu and Anderson-Cook (2018)."""

    a: int | None = Field(None, ge=1, description="Survivors at least; a fifth of population.")
    b: float = Field(1, ge=1, le=1000, description="Survivors per member of the first front.")
    c: int = Field(20, ge=1, description="Children at least.")
    d: float = Field(2, ge=0, le=1000, description="Children per member of the first front.")


class NSGA2Options(Options):
    """The options of `NSGA2`."""

    population: int | None = Field(
        None,
        ge=2,
        le=100_000,
        description="Survivors per generation; with adaptive, the most. By default it grows with "
        f"the evaluations made, from {_SMALLEST_POPULATION} to {_LARGEST_POPULATION}.",
    )
    offspring: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="Children per generation; with adaptive, the most. By default, population.",
    )
    adaptive: Adaptive | None = Field(
        None,
        description="With true, a first front of n has a + b n survivors and c + d n children, and "
        "is never cut. Or give the constants: { a = 40, b = 1, c = 20, d = 2 }.",
    )
    selection: Literal["tournament", "rank"] = Field(
        "tournament", description="Parents win a tournament of two, or have odds of 1 / rank."
    )
    breeding: Literal["rates", "halves"] = Field(
        "rates",
        description="rates follows the two rates below. With halves, half of the children come "
        "from crossover alone, and half from mutation alone.",
    )
    crossover_rate: float = Field(
        0.9, ge=0, le=1, description="The share of children that have two parents."
    )
    mutation_rate: float = Field(
        0.5, ge=0, le=1, description="The share of children that mutate. Copies always do."
    )
    decimals: int | None = Field(
        None,
        ge=-100,
        le=100,
        description="Round the objectives to this many places for ranking. Results stay unrounded.",
    )
    starts: tuple[Any, ...] = Field((), description="Candidates for the first population.")
    runs: int = Field(
        1, ge=1, le=1000, description="Separate populations, which share the budget and the front."
    )
    generations: int | None = Field(
        None, ge=0, description="Stop after this many. By default, only the budget ends the search."
    )
    crowding: Literal["distance", "shifted"] = Field(
        "distance",
        description="How a front is thinned. shifted also drops candidates that lag behind it, "
        "which matters from three objectives on.",
    )

    @field_validator("adaptive", mode="before")
    @classmethod
    def _expand_flag(cls, value: Any) -> Any:
        if value is True:
            return {}  # Every constant takes its default.
        if value is False:
            return None
        return value

    @model_validator(mode="after")
    def _refuse_unused_rates(self) -> Self:
        rates = {"crossover_rate", "mutation_rate"} & self.model_fields_set
        if self.breeding == "halves" and rates:
            raise ValueError(f'{min(rates)} needs breeding = "rates"')
        return self

    @model_validator(mode="after")
    def _limit_members(self) -> Self:
        if self.runs * max(self.population or 0, self.offspring or 0) > _MOST_MEMBERS:
            raise ValueError(
                f"runs times population, or times offspring, may be at most {_MOST_MEMBERS:,}. "
                "For a longer search, raise generations or the budget"
            )
        return self

    def size(self, task: Task) -> int:
        """The size of the population, before any adaptation."""
        if self.population:
            return self.population
        # Independent of the budget, so that a longer run continues a shorter one.
        evaluations_per_run = len(task.history) / self.runs
        size = round(math.sqrt(evaluations_per_run) * min(len(task.goal.objectives), 2))
        return min(max(size, _SMALLEST_POPULATION), _LARGEST_POPULATION)

    def survivors(self, task: Task, front: int) -> int:
        """How many survive a generation whose first front has `front` members."""
        limit = self.size(task)
        if self.adaptive is None:
            return limit
        base = self.adaptive.a or math.ceil(limit / 5)
        count = min(base + math.ceil(self.adaptive.b * front), limit)
        # The first front is never cut, even where it exceeds the limit.
        return max(count, front)

    def children(self, task: Task, front: int) -> int:
        """How many are bred from a generation whose first front has `front` members."""
        limit = self.offspring or self.size(task)
        if self.adaptive is None:
            return limit
        return min(self.adaptive.c + math.ceil(self.adaptive.d * front), limit)

    def most_evaluations(self, generations: int) -> int:
        """An upper bound on the evaluations that all runs make in this many generations."""
        population = self.population or _LARGEST_POPULATION
        per_run = population + generations * (self.offspring or population)
        return len(self.starts) + self.runs * per_run
