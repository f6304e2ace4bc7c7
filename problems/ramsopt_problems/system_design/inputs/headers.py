"""The headers under which engineers keep each figure, and the refusal of near misses."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from ramsopt import InputError, Table
from ramsopt_problems.table_settings import ignore_setting, mapping_setting

ALIASES = {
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
    "required": (
        *("k", "needed", "min required", "minimum required", "number required", "qty required"),
        *("no required", "no. required", "number needed", "units required", "copies required"),
        *("min operating", "minimum operating", "min running", "min working", "duty units"),
    ),
    "voting": (
        *("redundancy", "redundant", "standby", "k of n", "k out of n", "k/n", "MooN", "KooN"),
    ),
    "dormancy": (
        "dormancy factor",
        "dorm",
        "standby factor",
        "dormant factor",
        "quiescent factor",
        "standby type",
        "standby mode",
    ),
    "common_cause": (
        *("CCF", "beta factor", "β factor", "CCF beta", "CCF β", "common cause factor"),
        *("common cause β", "common cause beta", "CCF factor", "CCF beta factor"),
        *("common cause failure", "common cause fraction", "CCF fraction"),
    ),
    "shape": (
        *("beta", "β", "weibull shape", "weibull beta", "weibull β", "shape factor"),
        *("shape parameter", "weibull slope", "shape β", "shape beta", "weibull shape parameter"),
    ),
    "scale": (
        *("eta", "η", "weibull scale", "weibull eta", "weibull η", "characteristic life"),
        *("scale parameter", "scale η", "scale eta", "weibull scale parameter"),
    ),
    "life_distribution": (
        *("distribution", "law", "dist", "life law", "failure distribution", "failure law"),
        *("distribution type", "life model", "failure model", "life dist", "failure dist"),
    ),
    "repair_distribution": ("repair law", "repair dist", "repair time distribution"),
    "repair_spread": (
        *("repair sigma", "repair σ", "repair log sd", "repair log sigma", "repair log std"),
        *("repair sdlog", "log repair sd", "lognormal sigma", "lognormal σ"),
    ),
    "repair_log_mean": ("repair meanlog", "log repair mean", "repair log mu", "lognormal mu"),
    "replace_at": (
        *("replacement interval", "replacement age", "PM interval", "life limit", "TBO"),
        *("replace after", "replace every", "overhaul interval", "time between overhauls"),
        *("preventive interval", "preventive replacement age", "preventive maintenance interval"),
    ),
    "preventive_time": (
        *("PM time", "PM duration", "PM downtime", "preventive duration", "preventive downtime"),
        *("preventive maintenance time", "preventative time", "overhaul time", "overhaul duration"),
    ),
    "preventive_cost": (
        *("PM cost", "cost per PM", "preventive maintenance cost", "preventative cost"),
        *("preventive replacement cost", "planned replacement cost", "overhaul cost"),
    ),
    "spares": (
        *("spare", "spare parts", "spares qty", "stock level", "spares on hand", "spares stock"),
        *("spares held", "number of spares", "spares in stock", "spare qty", "no of spares"),
        *("spares quantity", "spare quantity"),
    ),
    "lead_time": (
        *("supplier lead time", "spares lead time", "spare lead time", "delivery time"),
        *("procurement lead time", "resupply time", "replenishment time", "order lead time"),
    ),
    "spare_cost": (
        *("spare price", "spares cost", "cost per spare", "spare part cost", "spare unit cost"),
        *("spare part price", "price per spare"),
    ),
    "crew": ("repair crew", "crews", "maintenance crew", "crew name", "repair team"),
}
"""The other headers that each column is read under."""

_KEYWORDS = {
    "repair_cost": r"(repair|maintenance|replacement|failure).*(cost|price)|cost.*(repair|fail)",
    "production_cost": r"cost|price",
    "mttr": r"mttr|(repair|restor|down|outage|maintenance|fix).*(time|hours|hrs|days|duration)"
    r"|(time|hours|days).*(repair|restor|fix)|^repair(_?[(\[]|$)|turn_?around",
    "mtbf": r"mtbf|mttf",
    "failure_rate": r"failure_?rate|fpmh|(?<![a-z])fit(?![a-z])",
}
"""Words in a header that show what it holds. The first pattern that fits counts."""
_SUPPORT_KEYWORDS = {
    "spare_cost": r"spare.*(cost|price)|(cost|price).*spare",
    "preventive_cost": r"(prevent|planned|(?<![a-z])pm(?![a-z])).*(cost|price)",
    "replace_at": r"(replace|prevent|overhaul|(?<![a-z])pm(?![a-z])).*(interval|(?<![a-z])age)",
    "preventive_time": r"(prevent|planned|(?<![a-z])pm(?![a-z])).*(time|hours|duration)",
    "lead_time": r"lead_?time|resupply",
    "spares": r"spares|stock(?![_.]*(no|num|id|keeping|#))",
    "repair_log_mean": r"log.*(mean|mu)|meanlog",
    "repair_spread": r"(repair|mttr).*(sigma|σ|spread|(?<![a-z])(sd|std|stdev)(?![a-z])|deviation)",
    "common_cause": r"ccf|common.?cause|beta|β",
    "dormancy": r"dorman|stand-?by.*(rate|ratio|factor|mtbf)",
    "crew": r"crew|(?<![a-z])(team|trade)(?![a-z])",
}
"""Like `_KEYWORDS`, and tried before them."""
_CHANGE_WORDS = (
    r"(?<![a-z])(factor|multiplier|delta|change|improvement|reduction|increase|extra|additional"
    r"|savings?|upgrade|premium|surcharge|difference|incremental|adder)(?![a-z])"
)
"""Words which show that a column holds a change to a figure, and not the figure."""
_REMARK_WORDS = r"(?<![a-z])(source|basis|ref|reference|notes?|date|code|cent(er|re)|type)(?![a-z])"
"""Words which show that a column is only about a figure, as "MTBF source" is."""
_CHARACTERS_SEARCHED = 100
"""Of a header. The patterns would be slow on a very long one."""
_LEAST_SIMILARITY = 0.75


def refuse_near_misses(table: Table, absent: Sequence[str], takes_factors: bool) -> None:
    """Refuse each unread column that seems to be one of the `absent` optional columns.

    Without its figures the study would run, and its answer would be wrong.
    """
    guesses = {header: _guess_column(header, absent) for header in table.other_columns}
    faults = []
    for header, column in guesses.items():
        is_change = takes_factors and re.search(_CHANGE_WORDS, _searched_text(header))
        if is_change and not column.endswith("_factor"):
            # To map it to a figure would put the change in the figure's place.
            advice = "Write a change as failure_factor, mtbf_factor, mttr_factor or cost_factor."
        elif column.endswith("_cost") and list(guesses.values()).count(column) > 1:
            advice = f"If it is one part of the cost, add up the parts in a column {column!r}."
        elif column:
            mapping = mapping_setting(column, header)
            advice = f"Did you mean {column!r}? Rename it, or map it: {mapping}."
            if column in ("production_cost", "failure_rate"):
                advice += " It must be the figure of one copy."
        else:
            continue
        faults.append(
            f"{table.name}: the column {header!r} is not one that is read. {advice} "
            f"To run without it: {ignore_setting(header)}."
        )
    if faults:
        raise InputError("\n".join(faults))


def _searched_text(header: str) -> str:
    return header[:_CHARACTERS_SEARCHED].casefold()


def _guess_column(header: str, absent: Sequence[str]) -> str:
    """The absent column that a header most likely stands for, or else an empty text."""
    text = _searched_text(header).replace(" ", "_")
    if re.search(_REMARK_WORDS, text):
        return ""
    prefixes = [column for column in absent if text.startswith(column)]
    # One letter would turn "share" into "shape", and "sale" into "scale".
    long_names = [column for column in absent if column not in ("shape", "scale", "crew")]
    similar = get_close_matches(text, long_names, n=1, cutoff=_LEAST_SIMILARITY)
    by_keyword = [column for column, pattern in _KEYWORDS.items() if re.search(pattern, text)]
    by_support_keyword = [
        column for column, pattern in _SUPPORT_KEYWORDS.items() if re.search(pattern, text)
    ]
    for column in [*by_support_keyword[:1], *prefixes, *similar, *by_keyword[:1]]:
        if column in absent:
            return column
    return ""
