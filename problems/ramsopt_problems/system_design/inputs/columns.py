"""The columns that `components`, `alternatives` and `problem.choose` share."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ramsopt import Column
from ramsopt_problems.system_design.inputs.headers import ALIASES
from ramsopt_problems.system_design.inputs.unmodelled import EXPONENTIAL

MOST_COPIES = 1_000_000
_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)
_NO_AMOUNT = {"none": 0.0, "no": 0.0}
_NOT_GIVEN = dict.fromkeys(["n/a", "na"], math.nan)
UNCHANGED = dict.fromkeys(["same", "unchanged", "-", "–", "—"], math.nan)
"""In a table of changes. There a dash under a cost does not make the part free."""

DESCRIPTION = Column(
    "description", "text", required=False, empty="", aliases=ALIASES["description"]
)
PROBABILITY = Column("probability", dimension="share", minimum=0, maximum=1)
BASIC = (
    Column("failure_rate", dimension="rate", minimum=0),
    Column("repair_rate", dimension="rate", minimum=0),
    Column("mtbf", dimension="time", minimum=0, words=_NEVER, inverse="failure_rate"),
    Column("mttr", dimension="time", minimum=0, words=_NEVER, inverse="repair_rate"),
    Column("production_cost", dimension="money", minimum=0),
    Column("repair_cost", dimension="money", minimum=0),
    Column("quantity", dimension="count", minimum=0, maximum=MOST_COPIES),
    replace(PROBABILITY, name="duty", hint="A duty is a share, such as 0.25 or 25%"),
)
REQUIRED = Column(
    "required",
    dimension="count",
    minimum=0,
    words={"all": math.nan, "yes": math.nan},
    hint="It is the number of copies that must be up",
)
SUPPORT = (
    Column(
        "dormancy",
        dimension="share",
        minimum=0,
        maximum=1,
        words={"cold": 0.0, "hot": 1.0},
        harmless=(1,),
        hint="It is how fast a waiting copy ages, from 0 (cold) to 1 (hot)",
    ),
    Column(
        "common_cause",
        dimension="share",
        minimum=0,
        maximum=1,
        words=_NO_AMOUNT,
        harmless=(0, "no"),
        hint="It is the beta factor, a share such as 0.1 or 10%",
    ),
    Column(
        "shape",
        dimension="factor",
        minimum=0.1,
        maximum=100,
        harmless=(1,),
        hint="It is read as the shape of a Weibull life. A beta factor goes under common_cause",
    ),
    Column("scale", dimension="time", minimum=0, words=_NEVER),
    Column(
        "repair_spread",
        dimension="factor",
        minimum=0,
        maximum=3,
        words={"fixed": 0.0, "exponential": math.inf, "exp": math.inf},
        hint="It is the standard deviation of the logarithm of the repair time, such as 0.8",
    ),
    Column(
        "replace_at",
        dimension="time",
        minimum=0,
        words=_NEVER | dict.fromkeys(["none", "no", "on failure", "run to failure"], math.inf),
        harmless=("never",),
    ),
    Column("preventive_time", dimension="time", minimum=0, words=_NO_AMOUNT, harmless=(0,)),
    Column("preventive_cost", dimension="money", minimum=0, words=_NO_AMOUNT, harmless=(0,)),
    Column(
        "spares", dimension="count", minimum=0, maximum=MOST_COPIES, words=_NO_AMOUNT, harmless=(0,)
    ),
    Column("lead_time", dimension="time", minimum=0, words=_NO_AMOUNT, harmless=(0,)),
    Column("spare_cost", dimension="money", minimum=0, words=_NO_AMOUNT, harmless=(0,)),
)
"""The `harmless` cells of each change nothing."""
_REPAIR_LOG_MEAN = Column("repair_log_mean", dimension="factor", minimum=-100, maximum=100)
_SUPPORT_TEXTS = (
    Column("crew", "text"),
    Column("voting", "text", harmless=("1oo1", "no", "series", 0)),
    Column("life_distribution", "text", harmless=EXPONENTIAL),
    Column("repair_distribution", "text", harmless=EXPONENTIAL),
)
COUNTS = ("quantity", "required", "spares")
ABOVE_ZERO = ("mtbf", "mttr", "scale", "replace_at")
"""The times that cannot be 0."""


def name_column(unique: bool) -> Column:
    return Column("component", "text", unique=unique, aliases=ALIASES["component"])


def figure_columns(with_probability: bool, words: Mapping[str, float]) -> list[Column]:
    """Each is optional, takes `words` beside numbers, and gives NaN for an empty cell."""
    columns = [*BASIC, PROBABILITY] if with_probability else BASIC
    return [_optional(column, words) for column in (*columns, REQUIRED)]


def support_columns(words: Mapping[str, float]) -> list[Column]:
    """Like `figure_columns`. An empty cell in a column of text gives an empty text."""
    numbers = [_optional(column, _NOT_GIVEN | dict(words)) for column in SUPPORT]
    numbers.append(_optional(_REPAIR_LOG_MEAN, words))
    texts = [
        replace(column, required=False, empty="", aliases=ALIASES[column.name])
        for column in _SUPPORT_TEXTS
    ]
    return numbers + texts


def total_columns(units: Mapping[str, str], words: Mapping[str, float]) -> list[Column]:
    """A column for each of the study's `totals`, in the unit that an earlier table gave it."""
    return [
        Column(
            name, required=False, empty=math.nan, words=words or None, dimension="any", unit=unit
        )
        for name, unit in units.items()
    ]


def _optional(column: Column, words: Mapping[str, float]) -> Column:
    all_words = {**(column.words or {}), **words}
    return replace(
        column,
        required=False,
        empty=math.nan,
        aliases=ALIASES[column.name],
        words=all_words or None,
    )
