"""Reads the table of alternatives.

A row changes a component's figure by a factor, or replaces it outright. Where a row does both, or
gives two factors for one figure, they must agree.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ramsopt import Column, InputError, Problem, Table, TableSource, same_name, suggest
from ramsopt_problems.system_design.figures import (
    DEFAULTS,
    SCALED_BY,
    SUPPORT_DEFAULTS,
    USAGE_FIGURES,
    Alternative,
    Alternatives,
    Figures,
)
from ramsopt_problems.system_design.inputs import columns, tables
from ramsopt_problems.system_design.inputs.laws import refuse_ambiguous_beta
from ramsopt_problems.system_design.inputs.rows import read_figures
from ramsopt_problems.system_design.inputs.tables import ROUNDING, Context, Fault, Place, Refusal

_ALTERNATIVE_NAMES = ("option", "variant", "choice", "alt", "design", "design option", "candidate")
_LABELS = (
    columns.name_column(unique=False),
    Column("alternative", "text", aliases=_ALTERNATIVE_NAMES),
)
_ORIGINAL_NAMES = ("alternative", "failure_factor", "repair_factor", "cost_factor")
_FACTORS = {
    "failure_factor": ("failure rate", "failure", "λ", "lambda"),
    "repair_factor": ("repair rate", "μ", "mu"),
    "cost_factor": ("cost", "price"),
    "mtbf_factor": ("MTBF", "MTTF", "life"),
    "mttr_factor": ("MTTR", "MDT", "repair time", "downtime"),
    "production_cost_factor": ("production cost", "purchase cost", "unit cost"),
    "repair_cost_factor": ("repair cost",),
}
"""Each factor, with the names of what it multiplies."""
_FACTOR_WORDS = ("factor", "multiplier", "ratio", "(x)", "[x]", "(×)")
_INVERSE_OF = {"mtbf_factor": "failure_factor", "mttr_factor": "repair_factor"}
"""A factor on a mean time divides the rate."""
_ONE_COST = {"production_cost_factor": "production_cost", "repair_cost_factor": "repair_cost"}
"""A factor on only one of the two costs. It is stored as that cost outright."""
_SMALLEST_FACTOR = 1e-300
"""The inverse of a smaller factor could overflow."""
_LEADING_PLUS = re.compile(r"\W?\s*\+")


class Baseline(NamedTuple):
    """The components before any alternative."""

    figures: Mapping[str, Figures]
    nodes: Collection[str]
    """The components with states of their own, which have no one rate to replace."""
    has_probabilities: bool
    """Whether they are basic events, which may have a constant probability."""


def read_alternatives(
    problem: Problem, source: TableSource, baseline: Baseline, context: Context
) -> tuple[Alternatives, dict[tuple[str, str], Place]]:
    """The alternatives, and the place of each by its component and its name."""
    figure_columns = columns.figure_columns(baseline.has_probabilities, columns.UNCHANGED)
    figure_columns += columns.total_columns(context.totals, columns.UNCHANGED)
    support = columns.support_columns(columns.UNCHANGED)
    change_columns = [_factor_column(name) for name in _FACTORS] + figure_columns
    earlier_tables = list(problem.tables)
    wanted = [*_LABELS, *change_columns]
    table = tables.read_table(problem, source, wanted, support, context, _ORIGINAL_NAMES)
    if not any(column.name in table for column in (*change_columns, *support)):
        raise InputError(
            f"{table.name} needs one or more of failure_factor, repair_factor, cost_factor, "
            "or a column of components, such as mtbf."
        )
    names = [same_name(cell, baseline.figures) for cell in table["component"]]
    listed = [baseline.figures.get(name, Figures()) for name in names]
    outright, faults = read_figures(table, context.totals, listed)
    if "shape" in table:
        changed = [before.overridden_by(row) for before, row in zip(listed, outright, strict=True)]
        refuse_ambiguous_beta(table, source, changed)
    for column in (*figure_columns, *support):
        if column.name in table and column.kind != "text":
            faults += _signed_figures(table, column.name)
            faults += _figures_without_unit(problem, table, column, earlier_tables)
    alternatives, row_of, row_faults = _read_rows(table, names, outright, baseline)
    table.refuse(faults + row_faults)
    return alternatives, {key: Place(table, row) for key, row in row_of.items()}


def _read_rows(
    table: Table, names: Sequence[str], outright: Sequence[Figures], baseline: Baseline
) -> tuple[Alternatives, dict[tuple[str, str], int], list[Fault]]:
    descriptions = tables.texts_in(table, "description")
    alternatives: dict[str, dict[str, Alternative]] = {}
    row_of: dict[tuple[str, str], int] = {}
    faults: list[Fault] = []
    for row, label in enumerate(table["alternative"]):
        name = names[row]
        if name not in baseline.figures:
            hint = suggest(name, baseline.figures)
            faults.append((row, "component", f"is not a component. {hint}"))
            continue
        listed = baseline.figures[name]
        by_label = alternatives.setdefault(name, {})
        try:
            if same_name(label, by_label) in by_label:
                raise Refusal("alternative", f"is listed twice for {name!r}")
            if name in baseline.nodes:
                _check_for_node(table, outright[row], name)
            alternative = _alternative(table, row, outright[row], listed)
        except Refusal as refusal:
            faults.append((row, refusal.column, refusal.why))
        else:
            by_label[label] = alternative._replace(description=descriptions[row])
            row_of[name, label] = row
    for name, by_label in alternatives.items():
        for label, figure in _unknown_figures(by_label, baseline.figures[name]):
            column = tables.column_of(table, figure) or "component"
            why = f"is empty, and {name!r} has no such figure of its own. Fill it in"
            faults.append((row_of[name, label], column, why))
    return alternatives, row_of, faults


def _signed_figures(table: Table, name: str) -> list[Fault]:
    why = (
        "looks like a change, but would replace the component's figure. Write the whole figure, "
        "or the change as a factor in a column such as cost_factor"
    )
    cells = tables.written_cells(table, name)
    return [(row, name, why) for row, cell in enumerate(cells) if _LEADING_PLUS.match(cell)]


def _figures_without_unit(
    problem: Problem, table: Table, column: Column, accounts: Sequence[Mapping[str, Any]]
) -> list[Fault]:
    """Beside the components' "MTTR (days)", a bare "MTTR" may or may not be in days."""
    values = table[column.name]
    filled = np.flatnonzero(np.isfinite(values) & (values != 0))
    has_unit = tables.reading_of(table, column.name)["unit"]
    unit = tables.converted_unit(problem, column, accounts)
    if not len(filled) or has_unit or not unit:
        return []
    why = (
        f"has no unit, while the components give theirs in {unit!r}. Give its unit in "
        f'the header, or as {{ path = "...", units = {{ {column.name} = "{unit}" }} }}'
    )
    return [(int(filled[0]), column.name, why)]


def _factor_column(name: str) -> Column:
    headers = [f"{figure} {word}" for figure in _FACTORS[name] for word in _FACTOR_WORDS]
    aliases = tuple(header for header in headers if same_name(header, [name]) != name)
    return Column(
        name, required=False, minimum=0, empty=math.nan, dimension="factor", aliases=aliases
    )


def _alternative(table: Table, row: int, outright: Figures, listed: Figures) -> Alternative:
    factors = _factors_in_row(table, row)
    for factor_column, figure in _ONE_COST.items():
        if factor_column not in factors:
            continue
        on_both_costs = factors.get("cost_factor", 1)
        on_cost = _agreed_factor(
            factors[factor_column], on_both_costs, factor_column, "cost_factor"
        )
        cost = getattr(listed, figure)
        if getattr(outright, figure) is not None:
            _check_agreement(table, figure, outright, listed, on_cost)
        elif cost is not None:
            outright = outright._replace(**{figure: on_cost * cost})
    for figure, factor in SCALED_BY.items():
        has_nothing_to_scale = figure in SUPPORT_DEFAULTS and getattr(listed, figure) is None
        if tables.column_of(table, figure) and not has_nothing_to_scale:
            _check_agreement(table, figure, outright, listed, factors.get(factor, 1))
    return Alternative(
        factors.get("failure_factor", 1),
        factors.get("repair_factor", 1),
        factors.get("cost_factor", 1),
        outright,
    )


def _factors_in_row(table: Table, row: int) -> dict[str, float]:
    """The factors that a row fills in, with those on mean times turned into factors on rates."""
    cells = {name: float(table[name][row]) for name in _FACTORS if name in table}
    factors = {name: value for name, value in cells.items() if not math.isnan(value)}
    for on_time, on_rate in _INVERSE_OF.items():
        if on_time in factors:
            inverse = _inverse(on_time, factors.pop(on_time))
            factors[on_rate] = _agreed_factor(inverse, factors.get(on_rate, 1), on_time, on_rate)
    return factors


def _inverse(column: str, factor: float) -> float:
    if factor < _SMALLEST_FACTOR:
        raise Refusal(column, "must be above 0, as it multiplies a mean time")
    return 1 / factor


def _agreed_factor(factor: float, other: float, column: str, other_column: str) -> float:
    """The factor that two columns give for one figure, where at most one of them changes it."""
    if factor == 1:
        return other
    if other != 1 and not math.isclose(factor, other, rel_tol=ROUNDING):
        raise Refusal(column, f"does not agree with {other_column}. Keep one of the two")
    return factor


def _check_agreement(
    table: Table, figure: str, outright: Figures, listed: Figures, factor: float
) -> None:
    """A value beside a factor could be before that factor or after it, unless they agree."""
    value = getattr(outright, figure)
    if value is None or factor == 1:
        return
    scaled = factor * (getattr(listed, figure) or 0)
    if not math.isclose(value, scaled, rel_tol=ROUNDING):
        raise Refusal(
            tables.column_of(table, figure) or "alternative",
            f"is given outright, but a factor in this row gives another {figure}, {scaled:.6g}. "
            "Keep one of the two",
        )


def _check_for_node(table: Table, outright: Figures, name: str) -> None:
    harmless = DEFAULTS | dict.fromkeys(USAGE_FIGURES, 1.0)
    changed = [
        figure for figure, value in outright.stated().items() if value != harmless.get(figure)
    ]
    if outright.crew:
        changed.append("crew")
    for figure in changed:
        if figure not in _ONE_COST.values():
            raise Refusal(
                tables.column_of(table, figure) or "component",
                f"cannot be given for {name!r}, which has states of its own under problem.nodes. "
                "Use failure_factor or repair_factor",
            )


def _unknown_figures(
    alternatives: Mapping[str, Alternative], listed: Figures
) -> Iterator[tuple[str, str]]:
    """The alternatives that lack a figure which their rivals give. They would seem to have 0."""
    for figure in SCALED_BY:
        if figure in SUPPORT_DEFAULTS:
            continue
        lacking = [
            label
            for label, alternative in alternatives.items()
            if getattr(alternative.outright, figure) is None
        ]
        if getattr(listed, figure) is None and len(lacking) < len(alternatives):
            yield from ((label, figure) for label in lacking)
