"""Reads the table `known`: candidates that were evaluated elsewhere, and their metrics."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ramsopt import Batch, Column, InputError, Measurements, Problem, Table, list_names
from ramsopt_problems.custom.options import CustomOptions

_HARMLESS_KINDS = ("quantity", "duty", "distribution", "shape", "location", "predecessor")
"""The reader usually refuses such columns. Here the metrics already take them into account."""
_OWN_STATUSES = ("front", "dominated", "ineligible", "failed")
"""Those of `evaluations.csv`."""
_MOST_REASONS = 3


def read_known(problem: Problem, options: CustomOptions) -> tuple[Batch, Measurements, Table]:
    """The rows that the study can use. A note says why any other is left out."""
    table = problem.read_table(options.known, _columns(options), harmless=_HARMLESS_KINDS)
    metrics = [metric.name for metric in problem.metrics]
    rows = {}
    reasons = []
    for index in range(len(table)):
        lacking = [name for name in metrics if math.isnan(table[name][index])]
        try:
            if lacking:
                raise InputError(f"There is no value of {list_names(lacking)}.")
            rows[index] = problem.space.encode(_candidate(table, index, options))
        except InputError as error:
            reasons.append(f"Data row {index + 1}: {error}")
    examples = " ".join(reasons[:_MOST_REASONS])
    if not rows:
        raise InputError(f"{table.name}: no row is a candidate of this study. {examples}")
    if reasons:
        problem.notes.append(
            f"{table.name}: {len(reasons):,} of {len(table):,} rows are not used. {examples}"
        )
    used = list(rows)
    values = {name: table[name][used] for name in metrics}
    stderr = {name: table[f"{name} stderr"][used] for name in metrics if f"{name} stderr" in table}
    return np.array(list(rows.values())), Measurements(values, stderr), table


def _columns(options: CustomOptions) -> list[Column]:
    columns = []
    for name, choices in options.choices.items():
        are_numbers = all(type(choice) in (int, float) for choice in choices)
        columns.append(Column(name, "number" if are_numbers else "text"))
    for name, limits in options.variables.items():
        may_be_absent = bool(limits.when)
        empty = math.nan if may_be_absent else None
        columns.append(Column(name, required=not may_be_absent, empty=empty))
    if options.permutation:
        columns += [Column(name, "text", required=False) for name in ["order", *_places(options)]]
    for metric in options.metrics():
        figures: dict[str, Any] = {"empty": math.nan, "dimension": "any", "unit": metric.unit}
        figures["words"] = {"n/a": math.nan}
        columns.append(Column(metric.name, **figures))
        columns.append(Column(f"{metric.name} stderr", required=False, minimum=0, **figures))
    names = [column.name.casefold() for column in columns]
    if "status" not in names:
        advice = "Every row is used, whatever its status. Leave out those that do not count"
        columns.append(Column("status", refused=advice, harmless=_OWN_STATUSES))
    return columns


def _places(options: CustomOptions) -> list[str]:
    return [f"position {place + 1}" for place in range(len(options.permutation))]


def _candidate(table: Table, index: int, options: CustomOptions) -> Any:
    candidate = {}
    for name in [*options.choices, *options.variables]:
        value = table[name][index] if name in table else math.nan
        if isinstance(value, str):
            candidate[name] = _number_or_text(value, options.choices[name])
        elif not math.isnan(value):
            candidate[name] = float(value)
    if not options.permutation:
        return candidate
    if all(place in table for place in _places(options)):
        order = [table[place][index] for place in _places(options)]
    elif "order" in table:
        text = table["order"][index]
        order = re.split(r"\s*[,;>]\s*" if re.search("[,;>]", text) else r"\s+", text)
    else:
        raise InputError("The table needs the column 'order', or 'position 1' and so on.")
    order = [_number_or_text(item, options.permutation) for item in order]
    return candidate | {"order": order} if options.choices or options.variables else order


def _number_or_text(text: str, labels: tuple[Any, ...]) -> Any:
    """A table gives the label 2.0 as "2"."""
    if text not in map(str, labels):
        with suppress(ValueError):
            return float(text)
    return text
