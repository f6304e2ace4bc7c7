"""Gives the components that have field records the lives that are fitted to them."""

from collections.abc import Iterator, Sequence

from ramsopt import Problem, fold_name, list_names, same_name, suggest
from ramsopt_plugins.fault_tree import FaultTree
from ramsopt_problems.records.options import StudyRecordSource
from ramsopt_problems.records.row_fit import Life, ShapeRule, Subject
from ramsopt_problems.records.study import StudyRecords, UnknownOwner
from ramsopt_problems.system_design.figures import Alternatives
from ramsopt_problems.system_design.inputs.columns import SUPPORT, name_column
from ramsopt_problems.system_design.inputs.components import ComponentRow, PartsList

_SHAPE_RANGE = next(
    (column.minimum, column.maximum) for column in SUPPORT if column.name == "shape"
)


def fit_components(
    problem: Problem, source: StudyRecordSource, parts_list: PartsList, tree: FaultTree | None
) -> tuple[PartsList, StudyRecords]:
    """The parts list with the fitted lives, in which no row then lacks its life."""
    by_name = {row.name: row for row in parts_list.rows}

    def find(names: tuple[str, ...]) -> Subject:
        name = same_name(names[0], by_name)
        if name not in by_name:
            hint = suggest(name, by_name)
            raise UnknownOwner("component", f"is not a component with two states. {hint}")
        row = by_name[name]
        duty = row.figures.value("duty")
        if not duty:
            raise UnknownOwner("component", "has a duty of 0, so it never runs")
        table, index = row.place or (None, 0)
        return Subject(name, table, index, _shape_rule(row), _SHAPE_RANGE, duty)

    records = StudyRecords.read(problem, source, [name_column(unique=False)], find)
    lives = records.lives
    unfitted = [row for row in parts_list.rows if row.name not in lives]
    _refuse_missing_figures(unfitted, records.file_name, needs_life=tree is None)
    if tree:
        problem.notes.append(
            f"The fitted life of {list_names(lives)} replaces the figure in {tree.source}."
        )
    rows = [
        _with_life(row, lives[row.name]) if row.name in lives else row for row in by_name.values()
    ]
    if tree:
        rows = [_without_fixed_chance(row, tree) if row.name in lives else row for row in rows]
    return parts_list._replace(rows=rows), records


def notes_on_alternatives(records: StudyRecords, alternatives: Alternatives) -> Iterator[str]:
    """An alternative that repeats the expert's figure would hide the records without a word."""
    unfitted = [
        f"{label} of {name}"
        for name in records.lives
        for label, alternative in alternatives.get(name, {}).items()
        if alternative.outright.failure_rate is not None
    ]
    if unfitted:
        yield (
            "These alternatives state a life of their own, so they do not use the fitted one: "
            f"{list_names(unfitted)}. For the part that the records are of, leave its life empty."
        )


def _shape_rule(row: ComponentRow) -> ShapeRule:
    # The table's reader has turned a law that is named exponential into the shape 1.
    if row.figures.shape == 1 or row.figures.common_cause:
        return "constant rate"
    if _is_called_weibull(row):
        return "fitted"
    has_shapes = row.place is not None and "shape" in row.place.table
    # An expert's mean life, in a table with no shapes, speaks for a constant rate.
    has_stated_rate = row.figures.failure_rate is not None and not has_shapes
    return "if shown" if has_stated_rate else "if enough failures"


def _is_called_weibull(row: ComponentRow) -> bool:
    if row.place is None or "life_distribution" not in row.place.table:
        return False
    return "weibull" in fold_name(row.place.table["life_distribution"][row.place.row])


def _with_life(row: ComponentRow, life: Life) -> ComponentRow:
    shape = None if life.shape == 1 and row.figures.shape is None else life.shape
    return row._replace(
        figures=row.figures._replace(failure_rate=1 / life.mean, shape=shape, scale=None)
    )


def _without_fixed_chance(row: ComponentRow, tree: FaultTree) -> ComponentRow:
    """As a rate in the table does, a fitted life takes the place of a constant probability."""
    event = tree.events[row.name]
    if event.failure_rate is None and row.figures.probability == event.probability:
        return row._replace(figures=row.figures._replace(probability=None))
    return row


def _refuse_missing_figures(rows: Sequence[ComponentRow], file_name: str, needs_life: bool) -> None:
    """With records in the study, the table's reader has let these gaps pass."""
    faults = []
    for row in rows:
        if row.place is None:
            continue
        if needs_life and row.figures.failure_rate is None:
            why = f"has no mtbf, failure_rate or scale, and no records in {file_name}"
            faults.append((row.place, why))
        elif row.figures.shape is None and _is_called_weibull(row):
            faults.append(
                (row.place, f"has a Weibull life, but no shape and no records in {file_name}")
            )
    if faults:
        table = faults[0][0].table
        table.refuse((place.row, "component", why) for place, why in faults)
