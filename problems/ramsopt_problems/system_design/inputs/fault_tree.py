"""Reads a fault tree from its file, and adds the figures that the table of components gives."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ramsopt import InputError, Problem, TableSource, list_names, same_name, suggest
from ramsopt_plugins.ctbn import Lognormal, Weibull
from ramsopt_plugins.fault_tree import Event, FaultTree, read_fault_tree
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.inputs.components import ComponentRow, PartsList, read_overrides
from ramsopt_problems.system_design.inputs.tables import Context
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import MOST_NAMES


def read_tree(
    problem: Problem, paths: Path | Sequence[Path], options: SystemDesignOptions
) -> tuple[FaultTree, str]:
    """The tree, and the name of its event or gate that stands for the whole system."""
    if options.gates:
        raise InputError("problem.gates: give either gates or a fault_tree, not both.")
    tree = read_fault_tree(paths, problem.study_units, partial(_quantile, problem))
    problem.notes.extend(tree.notes)
    first, *others = tree.files
    problem.inputs[first] = f"a fault tree of {len(tree.events):,} basic events"
    for path in others:
        problem.inputs[path] = f"a part of the fault tree of {first.name}"
    if options.top is None and len(tree.tops) > 1:
        raise InputError(
            f"problem.top: {tree.source} has {len(tree.tops):,} top events. "
            f"Choose from: {list_names(tree.tops, MOST_NAMES)}."
        )
    for name in options.nodes:
        if name in tree.events or name in tree.gates:
            raise InputError(f"problem.nodes.{name}: {tree.source} has that name too.")
    names = [*tree.gates, *tree.events]
    top = tree.tops[0] if options.top is None else same_name(options.top, names)
    if top not in names:
        raise InputError(f"problem.top: {tree.source} has no {top!r}. {suggest(top, names)}")
    return tree, top


def _quantile(problem: Problem, deviate: str) -> float | None:
    """Each random deviate is an uncertain input of the study."""
    point = problem.uncertain_inputs.point(deviate, dimensions=1)
    return None if point is None else float(point[0])


def read_basic_events(
    problem: Problem, tree: FaultTree, source: TableSource | None, context: Context
) -> PartsList:
    """A row for each basic event, with the file's figures where the table gives none."""
    rows = {name: ComponentRow(name) for name in tree.events}
    if source:
        overrides = read_overrides(problem, source, tree.events, tree.gates, context)
        rows.update({row.name: row for row in overrides})
    replaced = [
        name
        for name, row in rows.items()
        if tree.events[name].curve
        and (row.figures.failure_rate is not None or row.figures.probability is not None)
    ]
    if replaced:
        problem.notes.append(
            f"The figures in components replace the whole formula that {tree.source} has for "
            f"{list_names(replaced, MOST_NAMES)}, so any periodic test or common-cause share in it "
            "no longer applies. To keep the formula, change its figures in that file."
        )
    return PartsList([_merge(tree.events[name], row) for name, row in rows.items()])


def _merge(event: Event, row: ComponentRow) -> ComponentRow:
    in_file = Figures(event.failure_rate, event.repair_rate, probability=event.probability)
    if isinstance(event.life, Weibull):
        in_file = in_file._replace(shape=event.life.shape)
    elif isinstance(event.life, Lognormal):
        in_file = in_file._replace(life_spread=event.life.sigma)
    if row.figures.failure_rate is not None and event.failure_rate is None:
        # The table's rate takes the place of the file's constant probability.
        in_file = in_file._replace(probability=None)
    return row._replace(figures=in_file.overridden_by(row.figures))
