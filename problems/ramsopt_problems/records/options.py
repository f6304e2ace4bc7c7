"""The keys of a table of records, and of an expert's prior."""

import datetime
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ramsopt import Options, TableSource
from ramsopt_problems.records.inputs.event_words import WORDS, fold_code


class RecordSource(TableSource):
    """A table of field records: a path, these keys, or (from Python) a DataFrame or rows."""

    events: dict[str, str] = Field(
        {}, description='What your codes mean: { 1 = "failed", 0 = "working" }.'
    )
    as_of: str | None = Field(
        None, description="The date on which the units with no removal were still working."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year, if the dates do not show it."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_a_plain_source(cls, value: Any) -> Any:
        return dict(value) if isinstance(value, TableSource) else value

    @field_validator("events", mode="before")
    @classmethod
    def _write_codes_as_text(cls, events: Any) -> Any:
        if not isinstance(events, Mapping):
            return events
        return {str(code): meaning for code, meaning in events.items()}

    @field_validator("events")
    @classmethod
    def _require_known_meanings(cls, events: dict[str, str]) -> dict[str, str]:
        meanings: dict[str, str] = {}
        for code, word in events.items():
            if fold_code(word) not in WORDS:
                raise ValueError(
                    f"the code {code!r} must mean failed, working, left or interval, not {word!r}"
                )
            meaning = WORDS[fold_code(word)]
            if meanings.setdefault(fold_code(code), meaning) != meaning:
                raise ValueError(f"the code {code!r} is given two meanings")
        return events

    @field_validator("as_of", mode="before")
    @classmethod
    def _write_date_as_text(cls, given: Any) -> Any:
        return given.isoformat() if isinstance(given, datetime.date) else given


class StudyRecordSource(RecordSource):
    """A study's field records: a path, these keys, or (from Python) a DataFrame or rows."""

    law: Literal["weibull", "exponential"] | None = Field(
        None, description="The law of each row that has records, but no shape in its table."
    )


class Opinion(Options):
    """An expert's word on one figure: lognormal by `median` and `factor`, or else uniform."""

    median: float | str | None = None
    factor: float | None = Field(None, ge=1)
    low: float | str | None = None
    high: float | str | None = None

    @model_validator(mode="before")
    @classmethod
    def _allow_a_known_figure(cls, value: Any) -> Any:
        if isinstance(value, int | float | str):
            return {"median": value, "factor": 1}
        return value

    @model_validator(mode="after")
    def _require_one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given not in ({"median", "factor"}, {"low", "high"}):
            raise ValueError("give a median and a factor, or else low and high")
        return self
