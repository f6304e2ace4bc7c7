"""The study file's keys for `inspection`."""

import unicodedata
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, field_validator

from ramsopt import Options, TableSource, WithUnit


def _as_label(given: Any) -> Any:
    """States may be numbered, as in the paper. The table reader keeps them as text."""
    is_label = isinstance(given, str) or type(given) in (int, float)
    return unicodedata.normalize("NFC", str(given).strip()) if is_label else given


State = Annotated[str, BeforeValidator(_as_label)]


class Upgrade(Options):
    """Multiplies the scale of each transition between the pairs of states in `slows`."""

    cost: Annotated[NonNegativeFloat, WithUnit("money")] = Field(
        description="What the upgrade costs."
    )
    scale_factor: Annotated[PositiveFloat, WithUnit("factor")] = Field(
        description="How many times as long its transitions take."
    )
    slows: tuple[tuple[State, State], ...] = Field(
        min_length=1, description="Its transitions, as [from, to] pairs."
    )

    @field_validator("slows", mode="before")
    @classmethod
    def _require_pairs(cls, given: Any) -> Any:
        pairs = given if isinstance(given, list | tuple) else [None]
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise ValueError(f'expected pairs such as [["new", "worn"]], got {repr(given)[:80]}')
        return given


class InspectionOptions(Options):
    transitions: TableSource = Field(description="A row per transition: from, to, scale, shape.")
    start: State = Field(description="The state that the system has just entered.")
    failed: tuple[State, ...] = Field(description="The failed state, or a list of them.")
    risk: Annotated[float, WithUnit("share")] = Field(
        0.05, description="The accepted chance of failure before the inspection."
    )
    upgrades: dict[str, Upgrade] = Field(
        {},
        description='By name: { cost = 5, scale_factor = 2, slows = [["new", "worn"]] }. '
        "Without any, the study is a plain analysis.",
    )
    time_unit: str = Field("", description="The unit of the scales, such as months.")
    currency: str = Field("", description="The unit of the upgrades' costs, such as kEUR.")

    @field_validator("risk")
    @classmethod
    def _require_a_chance(cls, risk: float) -> float:
        if not 1e-12 <= risk <= 1 - 1e-12:
            raise ValueError(f"expected a chance from 1e-12 to below 1, as 0.05 for 5%, got {risk}")
        return risk

    @field_validator("failed", mode="before")
    @classmethod
    def _allow_one_state(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int | float) else given
