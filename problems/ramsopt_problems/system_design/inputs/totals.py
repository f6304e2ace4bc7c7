"""Checks `problem.totals`, the further columns that are summed over a system's copies."""

import re
from collections.abc import Iterable, Mapping, Sequence

from ramsopt import InputError, Table, fold_name
from ramsopt_problems.system_design.inputs.headers import ALIASES
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import Component
from ramsopt_problems.table_settings import mapping_setting

_COLUMNS = {fold_name(name) for name in (*ALIASES, "alternative", "size")}
_OF_A_WHOLE_ROW = re.compile(r"(total|extended|ext|line)\b")


def check_total_names(options: SystemDesignOptions) -> None:
    seen = set()
    for name in options.totals:
        folded = fold_name(name)
        if folded in _COLUMNS or folded == "cost" or folded.endswith(" factor"):
            raise InputError(
                f"problem.totals: the column {name!r} has a meaning of its own. A total is a "
                "further column, such as weight. A function's formula can name a part of the cost."
            )
        if not folded or "." in name:
            raise InputError(f"problem.totals: {name!r} must be a name with no full stop.")
        if folded in seen:
            raise InputError(f"problem.totals: {name!r} is listed twice.")
        seen.add(folded)


def units_of_totals(totals: Iterable[str], tables: Sequence[Table]) -> Mapping[str, str]:
    """The unit of each total, from the first table that gives it one."""
    units = {}
    for name in totals:
        written = [table.units.get(name, "") for table in tables]
        units[name] = next(filter(None, written), "")
    return units


def check_totals_given(options: SystemDesignOptions, components: Sequence[Component]) -> None:
    if not options.totals:
        return
    variants = [figures for component in components for figures in component.variants.values()]
    given = {name for figures in variants for name, _ in figures.totals}
    has_copies = any(component.has_copies for component in components)
    for name in options.totals:
        if has_copies and _OF_A_WHOLE_ROW.match(fold_name(name)):
            raise InputError(
                f"problem.totals: {name!r} would be multiplied by the quantity, but seems to count "
                "all of a row's copies already. Give the figure of one copy, under another name."
            )
        if name not in given:
            raise InputError(
                f"problem.totals: no table has figures under {name!r}. To read it under another "
                f"header: {mapping_setting(name, 'your header')}."
            )
