"""The columns that `components` and `alternatives` share, and the figures in them."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource
from ramsopt_problems.system_design.copies import MOST_COPIES
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.unmodelled import REFUSED, REQUIRED, refuse_redundant_copies

Fault = tuple[int, str, str]
"""A row's index, a column, and what is wrong there."""

MEAN_OF = {"failure_rate": "mtbf", "repair_rate": "mttr"}
_NEVER = dict.fromkeys(["never", "inf", "infinite", "infinity"], math.inf)
UNCHANGED = dict.fromkeys(["same", "unchanged", "-", "–", "—"], math.nan)
"""In a table of changes. There a dash under a cost does not make the part free."""
_OTHER_NAMES = {
    "component": (
        *("component name", "part", "part name", "name", "equipment", "equipment name", "LRU"),
        *("block", "event", "basic event", "item name", "tag", "component id"),
        # Beside another name, "Item" is more often the number of the row.
        *("item", "part number", "part no", "P/N"),
    ),
    "description": ("desc", "component description", "part description", "item description"),
    "failure_rate": (
        *("λ", "lambda", "λp", "FR", "fail rate", "hazard rate", "unit failure rate"),
        *("failure rate λ", "FIT", "FITs", "FIT rate", "FPMH", "annual failure rate"),
        *("AFR", "unit FIT", "unit FPMH", "FIT each", "FPMH each", "failure rate each"),
        *("failures per year", "failures per hour", "failures per million hours"),
    ),
    "repair_rate": ("μ", "µ", "mu", "repair rate μ", "restoration rate"),
    "mtbf": (
        *("MTTF", "mean time between failures", "mean time between failure"),
        *("mean time to failure", "mean life", "MTBF/MTTF", "MTTF/MTBF"),
    ),
    "mttr": (
        *("mean time to repair", "mean time to restore", "mean time to restoration"),
        *("mean time to recovery", "repair time", "mean repair time", "average repair time"),
        *("time to repair", "repair duration", "repair hours", "MDT", "mean down time"),
        *("avg repair time", "TTR", "downtime per failure", "MCT"),
        *("time to restore", "restore time", "outage duration"),
    ),
    "production_cost": (
        *("cost", "unit cost", "price", "unit price", "cost per unit", "cost each", "part cost"),
        *("purchase cost", "purchase price", "acquisition cost", "procurement cost"),
        *("capital cost", "initial cost", "capex"),
    ),
    "repair_cost": (
        *("cost per repair", "cost of repair", "cost to repair", "repair price"),
        *("unit repair cost", "cost per failure", "corrective maintenance cost"),
    ),
    "quantity": (
        *("qty", "count", "copies", "number of units", "no of units", "no off", "number off"),
        *("qty per system", "quantity per system", "qty installed", "installed quantity", "QPA"),
        *("qty.", "qty/system", "number installed", "number of items"),
        *("pcs", "pieces", "number fitted", "no fitted", "qty fitted"),
    ),
    "duty": (
        *("duty cycle", "duty factor", "utilization", "utilisation", "operating ratio"),
        *(f"{word} time (%)" for word in ("operating", "run", "running", "on")),
        *(f"% {word} time" for word in ("operating", "run", "running", "on")),
    ),
    "probability": ("prob", "failure probability", "probability of failure"),
}
_TELLING = {
    "repair_cost": r"(repair|maintenance|replacement|failure).*(cost|price)|cost.*(repair|fail)",
    "production_cost": r"cost|price",
    "mttr": r"mttr|(repair|restor|down|outage|maintenance|fix).*(time|hours|hrs|days|duration)"
    r"|(time|hours|days).*(repair|restor|fix)|^repair(_?[(\[]|$)|turn_?around",
    "mtbf": r"mtbf|mttf",
    "failure_rate": r"failure_?rate|fpmh|(?<![a-z])fit(?![a-z])",
}
"""Words in a header that show what it holds. The first pattern that fits counts."""
_RELATIVE = (
    r"(?<![a-z])(factor|multiplier|delta|change|improvement|reduction|increase|extra|additional"
    r"|savings?|upgrade|premium|surcharge|difference|incremental|adder)(?![a-z])"
)
_NO_FIGURE = r"(?<![a-z])(source|basis|ref|reference|notes?|date|code|cent(er|re)|type)(?![a-z])"
DESCRIPTION = Column(
    "description", "text", required=False, empty="", aliases=_OTHER_NAMES["description"]
)


def name_column(unique: bool) -> Column:
    return Column("component", "text", unique=unique, aliases=_OTHER_NAMES["component"])


def figure_columns(
    with_probability: bool, words: Mapping[str, float] | None = None
) -> list[Column]:
    """Each is optional, takes `words` beside numbers, and gives NaN for an empty cell."""
    share = Column("", dimension="share", maximum=1)
    columns = [
        Column("failure_rate", dimension="rate"),
        Column("repair_rate", dimension="rate"),
        Column("mtbf", dimension="time", words=_NEVER),
        Column("mttr", dimension="time", words=_NEVER),
        Column("production_cost", dimension="money"),
        Column("repair_cost", dimension="money"),
        Column("quantity", dimension="count", maximum=MOST_COPIES),
        replace(share, name="duty", hint="A duty is a share, such as 0.25 or 25%"),
    ]
    if with_probability:
        columns.append(replace(share, name="probability"))
    optional = [
        replace(
            one,
            required=False,
            minimum=0,
            empty=math.nan,
            aliases=_OTHER_NAMES[one.name],
            words={**(one.words or {}), **(words or {})} or None,
        )
        for one in columns
    ]
    return [*optional, REQUIRED]


def read_figures(table: Table) -> tuple[list[Figures], list[Fault]]:
    """Each row's figures, with mean times turned into rates; and the faults among them."""
    values = {name: numbers_in(table, name) for name in Figures._fields}
    checks = [(values["quantity"] % 1 > 0, "quantity", "is not a whole number")]
    for rate, mean in MEAN_OF.items():
        given = values[rate]
        with np.errstate(divide="ignore", over="ignore"):
            implied = 1 / numbers_in(table, mean)
        values[rate] = np.where(np.isnan(given), implied, given)
        is_zero = np.isinf(implied)
        checks.append((is_zero, mean, "must be above 0. For what does not happen, write never"))
        disagrees = ~is_zero & (abs(given - implied) > 0.01 * given)
        checks.append((disagrees, mean, f"is not 1 / {rate}. Keep one of the two"))
    faults = [(int(row), name, why) for bad, name, why in checks for row in np.flatnonzero(bad)]
    rows = np.array(list(values.values())).T.tolist()
    figures = [Figures(*(None if math.isnan(value) else value for value in row)) for row in rows]
    return figures, faults


def numbers_in(table: Table, name: str) -> Floats:
    return np.asarray(table[name]) if name in table else np.full(len(table), np.nan)


def texts_in(table: Table, name: str) -> list[str]:
    return list(table[name]) if name in table else [""] * len(table)


def reading_of(table: Table, name: str) -> dict[str, str]:
    """The `header` of a column that was read, and the `unit` that the table gives for it."""
    return next(dict(one) for one in table.account["columns"] if one["read_as"] == name)


def column_of(table: Table, figure: str) -> str | None:
    """The column that gives a figure, which for a rate may be its mean time."""
    names = [figure, MEAN_OF.get(figure, figure)]
    return next((name for name in names if name in table), None)


def read(
    problem: Problem, source: TableSource, columns: Sequence[Column], original: Sequence[str]
) -> Table:
    """`original` are the columns that the first release read, or that change no value."""
    table = problem.read_table(
        source,
        [*columns, DESCRIPTION, *REFUSED],
        original_names=[*original, "component", "description", "required"],
    )
    _refuse_near_misses(table, columns)
    refuse_redundant_copies(table)
    return table


def _refuse_near_misses(table: Table, columns: Sequence[Column]) -> None:
    """Without an optional column that is there under an unknown name, the answer is wrong."""
    absent = [one.name for one in columns if one.name not in table and one is not REQUIRED]
    for pair in MEAN_OF.items():
        if any(name in table for name in pair):
            absent = [name for name in absent if name not in pair]
    has_factors = any(column.dimension == "factor" for column in columns)
    faults = []
    meant = {title: _likely_meant(title, absent) for title in table.other_columns}
    for title, name in meant.items():
        quoted = json.dumps(title, ensure_ascii=False)
        is_relative = has_factors and re.search(_RELATIVE, title[:100].casefold())
        if is_relative and not (name or "").endswith("_factor"):
            # To map it to a figure would put the change in the figure's place.
            advice = "Write a change as failure_factor, mtbf_factor, mttr_factor or cost_factor."
        elif name and name.endswith("_cost") and list(meant.values()).count(name) > 1:
            advice = f"If it is one part of the cost, add up the parts in a column {name!r}."
        elif name:
            advice = (
                f"Did you mean {name!r}? Rename it, or map it: "
                f'{{ path = "...", columns = {{ {name} = {quoted} }} }}.'
            )
            if name in ("production_cost", "failure_rate"):
                advice += " It must be the figure of one copy."
        else:
            continue
        faults.append(
            f"{table.name}: the column {title!r} is not one that is read. {advice} "
            f'To run without it: {{ path = "...", ignore = [{quoted}] }}.'
        )
    if faults:
        raise InputError("\n".join(faults))


def _likely_meant(title: str, absent: Sequence[str]) -> str | None:
    plain = title[:100].casefold().replace(" ", "_")
    if re.search(_NO_FIGURE, plain):
        return None
    longer = [name for name in absent if plain.startswith(name)]
    misspelt = get_close_matches(plain, absent, n=1, cutoff=0.75)
    telling = next((name for name, words in _TELLING.items() if re.search(words, plain)), None)
    return next((name for name in [*longer, *misspelt, telling] if name in absent), None)
