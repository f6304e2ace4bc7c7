"""Reads the table of alternatives."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ramsopt import Column, InputError, Problem, Table, TableSource, same_name, suggest
from ramsopt_problems.system_design import columns
from ramsopt_problems.system_design.columns import Fault
from ramsopt_problems.system_design.figures import SCALED_BY, Alternative, Alternatives, Figures
from ramsopt_problems.system_design.unmodelled import redundancy

_ALTERNATIVE_NAMES = ("option", "variant", "choice", "alt", "design", "design option", "candidate")
_LABELS = (
    columns.name_column(unique=False),
    Column("alternative", "text", aliases=_ALTERNATIVE_NAMES),
)
_ORIGINAL = ("alternative", "failure_factor", "repair_factor", "cost_factor")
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
_ROUNDING = 0.01
_PLUS = re.compile(r"\W?\s*\+")
_CONVERTED = ("time", "rate", "money")


class _Refusal(Exception):
    def __init__(self, column: str, why: str) -> None:
        self.column = column
        self.why = why


class Choosable(NamedTuple):
    """What may have alternatives."""

    figures: Mapping[str, Figures]
    """Each component's own."""
    nodes: Collection[str]
    """The components with states of their own, which have no one rate to replace."""
    has_probabilities: bool


def read_alternatives(problem: Problem, source: TableSource, known: Choosable) -> Alternatives:
    changes = [_factor_column(name) for name in _FACTORS]
    figures = columns.figure_columns(known.has_probabilities, columns.UNCHANGED)
    changes += figures
    earlier_tables = list(problem.tables)
    table = columns.read(problem, source, [*_LABELS, *changes], _ORIGINAL)
    if not any(column.name in table for column in changes):
        raise InputError(
            f"{table.name} needs one or more of failure_factor, repair_factor, cost_factor, "
            "or a column of components, such as mtbf."
        )
    outright, faults = columns.read_figures(table)
    for column in figures:
        if column.name in table:
            faults += _signed_figures(table, column.name)
            faults += _figures_without_unit(problem, table, column, earlier_tables)
    descriptions = columns.texts_in(table, "description")
    found: dict[str, dict[str, Alternative]] = {}
    rows: dict[tuple[str, str], int] = {}
    for row, label in enumerate(table["alternative"]):
        name = same_name(table["component"][row], known.figures)
        try:
            if name not in known.figures:
                raise _Refusal("component", f"is not a component. {suggest(name, known.figures)}")
            if same_name(label, found.setdefault(name, {})) in found[name]:
                raise _Refusal("alternative", f"is listed twice for {name!r}")
            if name in known.nodes:
                _check_for_node(table, outright[row], name)
            alternative = _alternative(table, row, outright[row], known.figures[name])
            _check_required(table, alternative.applied_to(known.figures[name]))
        except _Refusal as refusal:
            faults.append((row, refusal.column, refusal.why))
        else:
            found[name][label] = alternative._replace(description=descriptions[row])
            rows[name, label] = row
    for name, own in found.items():
        for label, figure in _unknown_figures(own, known.figures[name]):
            why = f"is empty, and {name!r} has no such figure of its own. Fill it in"
            faults.append((rows[name, label], columns.column_of(table, figure) or "component", why))
    table.refuse(faults)
    return found


def _signed_figures(table: Table, name: str) -> list[Fault]:
    why = (
        "looks like a change, but would replace the component's figure. Write the whole figure, "
        "or the change as a factor in a column such as cost_factor"
    )
    cells = table.other_cells(columns.reading_of(table, name)["header"])
    return [(row, name, why) for row, cell in enumerate(cells) if _PLUS.match(cell)]


def _figures_without_unit(
    problem: Problem, table: Table, column: Column, accounts: Sequence[Mapping[str, Any]]
) -> list[Fault]:
    """Beside the components' "MTTR (days)", a bare "MTTR" may or may not be in days."""
    filled = np.flatnonzero(np.isfinite(table[column.name]) & (table[column.name] != 0))
    if not len(filled) or columns.reading_of(table, column.name)["unit"]:
        return []
    for listed in (one for account in accounts for one in account["columns"]):
        unit = listed["unit"].partition(", ")[0]
        if listed["read_as"] != column.name or column.dimension not in _CONVERTED or not unit:
            continue
        if problem.study_units.convert(1, column.dimension, unit) != 1:
            why = (
                f"has no unit, while the components give theirs in {unit!r}. Give its unit in "
                f'the header, or as {{ path = "...", units = {{ {column.name} = "{unit}" }} }}'
            )
            return [(int(filled[0]), column.name, why)]
    return []


def _factor_column(name: str) -> Column:
    titles = [f"{figure} {word}" for figure in _FACTORS[name] for word in _FACTOR_WORDS]
    aliases = tuple(title for title in titles if same_name(title, [name]) != name)
    return Column(
        name, required=False, minimum=0, empty=math.nan, dimension="factor", aliases=aliases
    )


def _alternative(table: Table, row: int, outright: Figures, listed: Figures) -> Alternative:
    given = {name: float(table[name][row]) for name in _FACTORS if name in table}
    factors = {name: value for name, value in given.items() if not math.isnan(value)}
    for on_time, on_rate in _INVERSE_OF.items():
        if on_time in factors:
            inverse = _inverse(on_time, factors.pop(on_time))
            factors[on_rate] = _one_of(inverse, factors.get(on_rate, 1), on_time, on_rate)
    for factor, figure in _ONE_COST.items():
        if factor in factors:
            scaled = _one_of(
                factors.pop(factor), factors.get("cost_factor", 1), factor, "cost_factor"
            )
            cost = getattr(listed, figure)
            if getattr(outright, figure) is not None:
                _check_agreement(table, figure, outright, listed, scaled)
            elif cost is not None:
                outright = outright._replace(**{figure: scaled * cost})
    for figure, factor in SCALED_BY.items():
        if figure in table or columns.MEAN_OF.get(figure, "") in table:
            _check_agreement(table, figure, outright, listed, factors.get(factor, 1))
    return Alternative(
        factors.get("failure_factor", 1),
        factors.get("repair_factor", 1),
        factors.get("cost_factor", 1),
        outright,
    )


def _inverse(column: str, factor: float) -> float:
    if factor < 1e-300:
        raise _Refusal(column, "must be above 0, as it multiplies a mean time")
    return 1 / factor


def _one_of(factor: float, other: float, column: str, other_column: str) -> float:
    """The factor that two columns give for one figure, where at most one of them changes it."""
    if factor == 1:
        return other
    if other != 1 and not math.isclose(factor, other, rel_tol=_ROUNDING):
        raise _Refusal(column, f"does not agree with {other_column}. Keep one of the two")
    return factor


def _check_agreement(
    table: Table, figure: str, outright: Figures, listed: Figures, factor: float
) -> None:
    """A value beside a factor could be before that factor or after it, unless they agree."""
    value = getattr(outright, figure)
    if value is None or factor == 1:
        return
    scaled = factor * (getattr(listed, figure) or 0)
    if not math.isclose(value, scaled, rel_tol=_ROUNDING):
        raise _Refusal(
            columns.column_of(table, figure) or "alternative",
            f"is given outright, but a factor in this row gives another {figure}, {scaled:.6g}. "
            "Keep one of the two",
        )


def _check_required(table: Table, figures: Figures) -> None:
    why = redundancy(figures)
    if why:
        raise _Refusal("required" if "required" in table else "quantity", why)


def _check_for_node(table: Table, outright: Figures, name: str) -> None:
    for figure, value in outright.given().items():
        changes_nothing = figure in ("quantity", "duty", "required") and value == 1
        if not (figure.endswith("_cost") or changes_nothing):
            raise _Refusal(
                columns.column_of(table, figure) or "component",
                f"cannot be given for {name!r}, which has states of its own under problem.nodes. "
                "Use failure_factor or repair_factor",
            )


def _unknown_figures(
    alternatives: Mapping[str, Alternative], listed: Figures
) -> Iterator[tuple[str, str]]:
    """The alternatives that lack a figure which their rivals give. They would seem to have 0."""
    for figure in SCALED_BY:
        lacking = [
            label for label, one in alternatives.items() if getattr(one.outright, figure) is None
        ]
        if getattr(listed, figure) is None and len(lacking) < len(alternatives):
            yield from ((label, figure) for label in lacking)
