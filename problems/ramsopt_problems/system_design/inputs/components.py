"""Reads the table of components."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ramsopt import (
    InputError,
    Problem,
    Table,
    TableSource,
    fold_name,
    list_names,
    same_name,
    suggest,
)
from ramsopt_problems.system_design.figures import MEAN_OF, Figures
from ramsopt_problems.system_design.inputs import columns, tables
from ramsopt_problems.system_design.inputs.assemblies import Structure, find_assemblies
from ramsopt_problems.system_design.inputs.laws import refuse_ambiguous_beta
from ramsopt_problems.system_design.inputs.rows import read_figures
from ramsopt_problems.system_design.inputs.tables import MOST_FAULTS, Context, Fault, Place
from ramsopt_problems.table_settings import mapping_setting

_NAME_COLUMN = columns.name_column(unique=True)
_ORIGINAL_NAMES = (
    *("failure_rate", "repair_rate", "mtbf", "mttr"),
    *("production_cost", "repair_cost", "probability"),
)
_MOST_ASSEMBLIES_NAMED = 20


class ComponentRow(NamedTuple):
    """A row of the components table."""

    name: str
    figures: Figures = Figures()
    description: str = ""
    place: Place | None = None


class PartsList(NamedTuple):
    rows: Sequence[ComponentRow] = ()
    assemblies: Sequence[str] = ()
    """The rows that were left out, as they are headings or only sum up others."""


def read_components(
    problem: Problem, source: TableSource, structure: Structure, context: Context
) -> PartsList:
    wanted = [_NAME_COLUMN, *columns.figure_columns(with_probability=False, words={})]
    wanted += columns.total_columns(context.totals, {})
    support = columns.support_columns({})
    table = tables.read_table(problem, source, wanted, support, context, _ORIGINAL_NAMES)
    if "scale" not in table and not context.has_records:
        _require_one_of(table, ["failure_rate", "mtbf"])
    figures, faults = read_figures(table, context.totals, _stand_ins(table, context))
    refuse_ambiguous_beta(table, source, figures)
    names = list(table["component"])
    _check_name_column(table, structure)
    # Whoever gives keep_rows has said that rows which look like sums are components.
    by_neighbours = not source.keep_rows
    assembly_rows, ambiguities = find_assemblies(names, figures, structure, by_neighbours)
    set_aside = assembly_rows.union(row for row, _, _ in ambiguities)
    component_rows = [row for row in range(len(table)) if row not in set_aside]
    faults = [(row, column, why) for row, column, why in faults if row not in assembly_rows]
    # A fault in a law can leave the row's rate unknown, although its cell is filled.
    faulty_rows = {row for row, _, _ in faults} if tables.has_support_columns(table) else set()
    sound_rows = [row for row in component_rows if row not in faulty_rows]
    table.refuse([*faults, *ambiguities, *_empty_cells(table, figures, sound_rows, context)])
    assemblies = [names[row] for row in sorted(assembly_rows)]
    if assemblies:
        problem.notes.append(
            f"{table.name}: left out, as headings or as assemblies whose parts are listed too: "
            f"{list_names(assemblies, _MOST_ASSEMBLIES_NAMED)}."
        )
    descriptions = tables.texts_in(table, "description")
    rows = [
        ComponentRow(names[row], figures[row], descriptions[row], Place(table, row))
        for row in component_rows
    ]
    return PartsList(rows, assemblies)


def read_overrides(
    problem: Problem,
    source: TableSource,
    events: Collection[str],
    gates: Collection[str],
    context: Context,
) -> list[ComponentRow]:
    """Rows that add to a fault tree's basic events. Any figure may be empty."""
    optional = columns.figure_columns(with_probability=True, words=columns.UNCHANGED)
    optional += columns.total_columns(context.totals, columns.UNCHANGED)
    wanted = [_NAME_COLUMN, *optional]
    support = columns.support_columns(columns.UNCHANGED)
    table = tables.read_table(problem, source, wanted, support, context, _ORIGINAL_NAMES)
    if not tables.has_support_columns(table):
        _require_one_of(table, [*(column.name for column in optional), "description"])
    figures, faults = read_figures(table, context.totals, _stand_ins(table, context))
    refuse_ambiguous_beta(table, source, figures)
    names: dict[str, None] = {}  # A set that keeps its order.
    for row, cell in enumerate(table["component"]):
        name = same_name(cell, events)
        if name in names:
            faults.append((row, "component", f"is a second row for {name!r}"))
        elif name not in events and same_name(name, gates) in gates:
            why = "is a gate of the fault tree, which follows from its events. Delete the row"
            faults.append((row, "component", why))
        elif name not in events:
            hint = suggest(name, events)
            faults.append((row, "component", f"is not a basic event of the fault tree. {hint}"))
        names[name] = None
        if len(faults) > MOST_FAULTS:
            break
    table.refuse(faults)
    descriptions = tables.texts_in(table, "description")
    return [
        ComponentRow(name, figures[row], descriptions[row], Place(table, row))
        for row, name in enumerate(names)
    ]


def _check_name_column(table: Table, structure: Structure) -> None:
    """The rows may be numbered, with the names that the gates use in another column."""
    wanted = [name for name in structure.referenced if name not in structure.gates]
    row_names = {fold_name(name) for name in table["component"]}
    if not wanted or any(fold_name(name) in row_names for name in wanted):
        return
    headers = list(table.other_columns)
    if "description" in table:
        headers.append(tables.reading_of(table, "description")["header"])
    for header in headers:
        # A match refuses the table, so this test is stricter than `fold_name`.
        cells = {cell.casefold() for cell in table.other_cells(header)}
        if all(name.casefold() in cells for name in wanted):
            raise InputError(
                f"{table.name}: the study names the components as the column {header!r} does. "
                f"Name them by it: {mapping_setting('component', header)}."
            )


def _require_one_of(table: Table, needed: Sequence[str]) -> None:
    if not any(name in table for name in needed):
        raise InputError(
            f"{table.name} needs a column {' or '.join(needed)}. To use your own header: "
            f"{mapping_setting('failure_rate', 'your header')}."
        )


def _stand_ins(table: Table, context: Context) -> list[Figures] | None:
    """With records, a life that is called Weibull may lack its shape until it is fitted."""
    return [Figures(shape=1.0)] * len(table) if context.has_records else None


def _empty_cells(
    table: Table, figures: Sequence[Figures], rows: Sequence[int], context: Context
) -> Iterator[Fault]:
    """An empty rate or cost may be 0 or may be unknown, so it is not guessed."""
    for figure in ("failure_rate", "repair_rate", "production_cost", "repair_cost"):
        column = tables.column_of(table, figure)
        if column is None or (figure == "failure_rate" and context.has_records):
            continue
        fix = "Fill it in, or delete the row"
        if figure in MEAN_OF and column != "repair_log_mean":
            is_rate = column == figure
            fix = "For never, write 0" if is_rate else "For never, write never"
        for row in rows:
            if getattr(figures[row], figure) is None:
                yield row, column, f"is empty. {fix}"
