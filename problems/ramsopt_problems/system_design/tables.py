"""Reads the table of components."""

import json
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ramsopt import InputError, Problem, Table, TableSource, same_name, suggest
from ramsopt_problems.system_design import columns
from ramsopt_problems.system_design.assemblies import Logic, find_assemblies
from ramsopt_problems.system_design.columns import Fault
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.system import few
from ramsopt_problems.system_design.unmodelled import redundancy

_NAME = columns.name_column(unique=True)
_ORIGINAL = (
    *("failure_rate", "repair_rate", "mtbf", "mttr"),
    *("production_cost", "repair_cost", "probability"),
)
_MOST_FAULTS = 50


class Listed(NamedTuple):
    """A row of the components table."""

    name: str
    figures: Figures = Figures()
    description: str = ""


class PartsList(NamedTuple):
    rows: Sequence[Listed] = ()
    left_out: Sequence[str] = ()
    """The names of the rows that are headings, or that only sum up others."""


def read_components(problem: Problem, source: TableSource, logic: Logic) -> PartsList:
    wanted = [_NAME, *columns.figure_columns(with_probability=False)]
    table = columns.read(problem, source, wanted, _ORIGINAL)
    _require_one_of(table, ["failure_rate", "mtbf"])
    figures, faults = _checked_figures(table)
    names = list(table["component"])
    _check_name_column(table, logic)
    # Whoever gives keep_rows has said that rows which look like sums are components.
    assemblies, doubts = find_assemblies(names, figures, logic, by_neighbours=not source.keep_rows)
    set_aside = assemblies.union(index for index, _, _ in doubts)
    kept = [index for index in range(len(table)) if index not in set_aside]
    faults = [fault for fault in faults if fault[0] not in assemblies]
    table.refuse([*faults, *doubts, *_empty_cells(table, figures, kept)])
    left_out = [names[index] for index in sorted(assemblies)]
    if left_out:
        problem.notes.append(
            f"{table.name}: left out, as headings or as assemblies whose parts are listed too: "
            f"{few(left_out, 20)}."
        )
    descriptions = columns.texts_in(table, "description")
    rows = [Listed(names[index], figures[index], descriptions[index]) for index in kept]
    return PartsList(rows, left_out)


def read_overrides(
    problem: Problem, source: TableSource, events: Collection[str], gates: Collection[str]
) -> list[Listed]:
    """Rows that add to a fault tree's basic events. Any figure may be empty."""
    optional = columns.figure_columns(with_probability=True, words=columns.UNCHANGED)
    table = columns.read(problem, source, [_NAME, *optional], _ORIGINAL)
    _require_one_of(table, [*(column.name for column in optional), "description"])
    figures, faults = _checked_figures(table)
    names: dict[str, None] = {}
    for row, given in enumerate(table["component"]):
        name = given if given in events else same_name(given, events)
        if name in names:
            faults.append((row, "component", f"is a second row for {name!r}"))
        elif name not in events and same_name(name, gates) in gates:
            why = "is a gate of the fault tree, which follows from its events. Delete the row"
            faults.append((row, "component", why))
        elif name not in events:
            hint = suggest(name, events)
            faults.append((row, "component", f"is not a basic event of the fault tree. {hint}"))
        names[name] = None
        if len(faults) > _MOST_FAULTS:
            break
    table.refuse(faults)
    return list(map(Listed, names, figures, columns.texts_in(table, "description")))


def _check_name_column(table: Table, logic: Logic) -> None:
    """The rows may be numbered, with the names that the gates use in another column."""
    wanted = {name.casefold() for name in logic.named if name not in logic.gates}
    if not wanted.isdisjoint(name.casefold() for name in table["component"]):
        return
    titles = list(table.other_columns)
    if "description" in table:
        titles.append(columns.reading_of(table, "description")["header"])
    for title in titles:
        if wanted and wanted <= {cell.casefold() for cell in table.other_cells(title)}:
            mapping = f"columns = {{ component = {json.dumps(title, ensure_ascii=False)} }}"
            raise InputError(
                f"{table.name}: the study names the components as the column {title!r} does. "
                f'Name them by it: {{ path = "...", {mapping} }}.'
            )


def _checked_figures(table: Table) -> tuple[list[Figures], list[Fault]]:
    figures, faults = columns.read_figures(table)
    reasons = enumerate(map(redundancy, figures))
    return figures, faults + [(row, "required", why) for row, why in reasons if why]


def _require_one_of(table: Table, needed: Sequence[str]) -> None:
    if not any(name in table for name in needed):
        raise InputError(
            f"{table.name} needs a column {' or '.join(needed)}. To use your own header: "
            '{ path = "...", columns = { failure_rate = "your header" } }.'
        )


def _empty_cells(table: Table, figures: Sequence[Figures], rows: Sequence[int]) -> Iterator[Fault]:
    """An empty rate or cost may be 0 or may be unknown, so it is not guessed."""
    for figure in ("failure_rate", "repair_rate", "production_cost", "repair_cost"):
        column = columns.column_of(table, figure)
        if column is None:
            continue
        fix = "Fill it in, or delete the row"
        if figure in columns.MEAN_OF:
            fix = f"For never, write {'0' if column == figure else 'never'}"
        for row in rows:
            if getattr(figures[row], figure) is None:
                yield row, column, f"is empty. {fix}"
