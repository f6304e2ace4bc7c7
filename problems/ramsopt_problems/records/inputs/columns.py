"""The columns of a table of records."""

import math
from collections.abc import Mapping

from ramsopt import Column

Fault = tuple[int, str, str]
"""A row's index, a column, and what is wrong there."""

_OLDEST = 1e30
_NO_END = dict.fromkeys(["inf", "infinity", "infinite", "never", "∞", "*"], math.inf)


def _age(
    name: str, *aliases: str, empty: float = math.nan, words: Mapping[str, float] | None = None
) -> Column:
    return Column(
        name,
        required=False,
        aliases=aliases,
        empty=empty,
        minimum=0,
        maximum=_OLDEST,
        words=words,
        dimension="time",
    )


def _text(name: str, *aliases: str) -> Column:
    return Column(name, "text", required=False, aliases=aliases, empty="")


COLUMNS = (
    _age(
        "time",
        *("age", "life", "lifetime", "time to failure", "time to event", "TTF", "time in service"),
        *("operating time", "running time", "run time", "operating hours", "running hours"),
        *("flight hours", "hours", "days", "weeks", "months", "years", "cycles", "miles", "km"),
        *("time to F or S", "state end time", "exit age"),
    ),
    _text(
        "event",
        *("status", "state", "outcome", "category", "event type", "censoring", "censored"),
        *("failed", "F/S", "F or S", "state F or S"),
    ),
    _age("lower", "lower bound", "lower time", "last inspected", "last seen working"),
    _age("upper", "upper bound", "upper time", "found failed", "first seen failed", words=_NO_END),
    _age("entry", "entry age", "age at entry", "entry time", "left truncation", "tl", empty=0),
    Column(
        "count",
        "whole",
        required=False,
        aliases=(
            *("quantity", "qty", "n", "number of units", "number in state", "frequency", "freq"),
            *("quantity installed", "qty installed"),
        ),
        minimum=0,
    ),
    _text(
        "installed",
        *("install date", "installation date", "date installed", "installed on"),
        *("in service date", "date in service", "start date"),
    ),
    _text("removed", "removal date", "date removed", "removed on", "end date", "failure date"),
    _text("as_of"),
    Column(
        "truncation",
        aliases=("right truncation", "tr", "start", "start age", "start time", "truncated"),
        refused="If it is the age at which observation began, read it as the column entry. "
        "No other truncation can be used",
        harmless=(0,),
    ),
    Column(
        "failures",
        aliases=("number failed", "number of failures", "suspensions", "survivors"),
        refused="A row is one event. Give failed and working units a row each, with their count",
    ),
    Column(
        "weight",
        aliases=("weights", "case weight"),
        refused="If it is the number of like units, read it as the column count",
        harmless=(1,),
    ),
)

OWNER_NAMES = ("component", "from", "to")
OPTIONAL_OWNERS = (
    _text("component", "part", "part name", "part type", "component name"),
    _text("from"),
    _text("to"),
)
"""Outside a study, these only show that a table mixes the records of several things."""
