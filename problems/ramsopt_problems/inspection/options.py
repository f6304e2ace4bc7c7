"""The study file's keys for `inspection`."""

import datetime
import unicodedata
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, field_validator

from ramsopt import Options, TableSource, WithUnit
from ramsopt_problems.records.options import StudyRecordSource


def _as_label(given: Any) -> Any:
    """Write a state's name as the table reader does: as text, also where it is a number."""
    is_number = type(given) in (int, float)  # `isinstance` would also accept true and false.
    if isinstance(given, str) or is_number:
        return unicodedata.normalize("NFC", str(given).strip())
    return given


State = Annotated[str, BeforeValidator(_as_label)]


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | int | float) else given


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 2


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
        if isinstance(given, list | tuple) and all(map(_is_pair, given)):
            return given
        raise ValueError(f'expected pairs such as [["new", "worn"]], got {repr(given)[:80]}')


class PastInspection(Options):
    """What an inspection found, and which upgrades were installed at it."""

    at: Annotated[NonNegativeFloat, WithUnit("time")] = Field(
        description="Its time, counted from entering the start."
    )
    reached: tuple[State, ...] = Field(
        (), description="Every other state that had been reached by then. The rest had not."
    )
    bought: tuple[str, ...] = Field(
        (), description="The upgrades that were installed then. With at = 0, from the start."
    )

    @field_validator("at", mode="before")
    @classmethod
    def _refuse_a_date(cls, given: Any) -> Any:
        if isinstance(given, datetime.date):
            raise ValueError('give the time since entering the start, such as "26 months"')
        return given

    @field_validator("reached", "bought", mode="before")
    @classmethod
    def _allow_one_name(cls, given: Any) -> Any:
        return _as_list(given)


class InspectionOptions(Options):
    transitions: TableSource = Field(description="A row per transition: from, to, scale, shape.")
    records: StudyRecordSource | None = Field(
        None, description="Field records, by from and to, to which those transitions are fitted."
    )
    start: State = Field(description="The state that the system entered at time 0.")
    failed: tuple[State, ...] = Field(description="The failed state, or a list of them.")
    risk: Annotated[float, WithUnit("share")] = Field(
        0.05, description="The accepted chance of failure before the inspection."
    )
    upgrades: dict[str, Upgrade] = Field(
        {},
        description='By name: { cost = 5, scale_factor = 2, slows = [["new", "worn"]] }. '
        "Without any, the study is a plain analysis.",
    )
    history: tuple[PastInspection, ...] = Field(
        (),
        description='The inspections so far: [{ at = 26, reached = ["worn"] }]. '
        "Times then count from the last one.",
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
        return _as_list(given)
