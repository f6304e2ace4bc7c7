"""A problem's uncertain inputs, and the problem as it would be at other values of them.

A draw is a point in the unit cube, with one coordinate for each uncertain figure and one or more
for each input of the problem's own. The problem at a draw is a copy whose `setup` has run again.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ramsopt._base.formatting import format_number, list_names, percent
from ramsopt._base.names import did_you_mean, suggest
from ramsopt._base.text_files import remembering_files
from ramsopt.core.capabilities import HasGivenValues
from ramsopt.core.component import Component
from ramsopt.core.problem import Problem
from ramsopt.core.setup_record import made_by_setup
from ramsopt.decision.limits import Limit
from ramsopt.errors import InputError, describe_exception
from ramsopt.spaces import Floats, Space
from ramsopt.uncertain.cells import Cell, NamedTable
from ramsopt.uncertain.entries import Entries, Figure, fault, more_specific
from ramsopt.uncertain.inputs import Draw, Survey, UncertainInputs, surveying
from ramsopt.uncertain.numbers import OptionNumbers, OptionPath

MOST_DIMENSIONS = 5000
_TRIAL_POINTS = (0.25, 0.75)
_TRIAL_SPREAD = 0.05
_SAMPLED = 8
_TAIL = 0.01
"""A law is said to be cut off if more than this share of it lies beyond its column's range."""


@dataclass(frozen=True)
class Input:
    """What has one share of the variance: a figure, or a group that the problem offers."""

    name: str
    coordinates: range
    figure: Figure | None = None


def build_problem(create: Callable[[], Problem], entries: Entries) -> tuple[Problem, Survey]:
    """The study's problem, and what a setup under these entries has found."""
    survey = Survey(entries)
    with surveying(survey) as waiting, remembering_files(survey.files):
        problem = create()
    own_inputs = vars(problem).get("_uncertain_inputs")
    if own_inputs is not None and own_inputs._survey is survey:
        if not (entries or survey.is_used):
            # It holds every table that was read.
            del problem._uncertain_inputs
        return problem, survey
    # The problem was built before the study, or has read no table.
    takes_entries = own_inputs is not None and own_inputs._survey.is_used
    if not waiting:
        survey = Survey(entries)
    if entries or takes_entries:
        surveyed = _set_up_again(problem, problem.options, survey)
        if takes_entries:
            return surveyed, survey
    return problem, survey


def _set_up_again(
    problem: Problem, options: Any, survey: Survey, draw: Draw | None = None
) -> Problem:
    """A copy that keeps what came from outside `setup`, and nothing that was cached."""
    problem_class = type(problem)
    has_own_constructor = problem_class.__init__ is not Component.__init__
    again = object.__new__(problem_class)
    for name, value in vars(problem).items():
        is_cached = isinstance(getattr(problem_class, name, None), cached_property)
        if not is_cached and (has_own_constructor or not name.startswith("_")):
            # A setup may add to a container.
            vars(again)[name] = copy.copy(value) if type(value) in (list, dict, set) else value
    again.options = options
    if "study_units" in vars(problem):
        again.study_units = copy.copy(problem.study_units)
        again.study_units.notes = list(problem.study_units.notes)
    again._uncertain_inputs = UncertainInputs(options, survey, draw)
    with remembering_files(survey.files):
        again.setup()
    if "study_units" in vars(again):
        again.notes.extend(again.study_units.notes)
    return again


def _has_same_encoding(drawn: Space, stated: Space) -> bool:
    """The range of a variable may follow from the figures, but a row must keep its meaning."""
    rows = stated.sample(_SAMPLED, np.random.default_rng(0))
    return all(drawn.decode(row) == stated.decode(row) for row in rows[drawn.contains(rows)])


class Uncertainty:
    """The inputs that vary, in the order of their coordinates.

    Attributes
    ----------
    inputs : list of Input
    dimensions : int
    priors : list of Figure
        Those that the problem has taken, which do not vary by themselves.
    notes : list of str
    """

    def __init__(self, problem: Problem, survey: Survey, limits: Sequence[Limit]) -> None:
        self._problem = problem
        self._survey = survey
        self._limits = limits
        self._numbers = OptionNumbers(problem.options, copy.deepcopy(problem.study_units))
        if isinstance(problem, HasGivenValues):
            # The problem may read its table again, which the survey has to see.
            self._set_up(problem.options, None)
        # Of a table that was read in two ways, the last reading counts.
        self._tables = {table.name: table for table in survey.tables.values() if table.name}
        self._options = self._uncertain_options()
        self._cells = self._uncertain_cells()
        self._figures = [*self._options.values(), *(cells[0].figure for _, cells in self._cells)]

        self.inputs = [
            Input(figure.name, range(place, place + 1), figure)
            for place, figure in enumerate(self._figures)
        ]
        self.dimensions = len(self._figures)
        for name, dimensions in survey.offered.items():
            self.inputs.append(Input(name, range(self.dimensions, self.dimensions + dimensions)))
            self.dimensions += dimensions
        if self.dimensions > MOST_DIMENSIONS:
            raise InputError(
                f"uncertain: {self.dimensions:,} figures are uncertain, and the limit is "
                f"{MOST_DIMENSIONS:,}. Name only the rows that matter most."
            )
        self.priors = [cell.figure for cell in survey.priors.values()]
        self.notes = [*self._notes_on_ranges(), *self._notes_on_constructor()]
        if self.inputs:
            self._try_some_draws()

    def problem_at(self, point: Floats | None) -> Problem:
        """The problem at a point of the unit cube, or set up again at the stated inputs for None.

        Raises an `InputError` if the problem refuses these inputs.
        """
        if point is None:
            return self._set_up(self._problem.options, Draw({}, {}))
        values = iter(
            [float(figure.at(u)) for figure, u in zip(self._figures, point, strict=False)]
        )
        numbers = {
            path: int(value) if figure.is_whole else value
            for (path, figure), value in zip(self._options.items(), values, strict=False)
        }
        cells: dict[NamedTable, list[tuple[Cell, float]]] = {}
        for (table, repeats), value in zip(self._cells, values, strict=True):
            cells.setdefault(table, []).extend((cell, value) for cell in repeats)
        points = {one.name: point[one.coordinates] for one in self.inputs if not one.figure}
        options = self._numbers.with_values(numbers) if numbers else self._problem.options
        problem = self._set_up(options, Draw(cells, points))
        if problem.space.width != self._problem.space.width:
            raise InputError("The drawn inputs change which candidates there are.")
        return problem

    def _set_up(self, options: Any, draw: Draw | None) -> Problem:
        problem = _set_up_again(self._problem, options, self._survey, draw)
        if isinstance(problem, HasGivenValues):
            problem.match_notation_of_limits(self._limits)
        return problem

    def _uncertain_options(self) -> dict[OptionPath, Figure]:
        figures: dict[OptionPath, Figure] = {}
        for key, entry in (self._survey.entries or {}).items():
            if any(table.owns(key) for table in self._tables.values()):
                continue
            named = self._numbers.figures(key, entry)
            if not named:
                raise fault(key, f"the problem has no such figure. {self._advice(key)}")
            for path, figure in named.items():
                figures[path] = more_specific(figures.get(path), figure)
        return figures

    def _advice(self, key: str) -> str:
        table, dot, rest = key.partition(".")
        keys = [key for named in self._tables.values() for key in named.example_keys()]
        known = [*self._numbers.names, *keys]
        if dot and did_you_mean(table, self._tables):
            return suggest(key, [f"{name}.{rest}" for name in self._tables])
        if key in self._tables:
            return f"Name a row and a column too. {suggest(key, keys)}"
        if key in getattr(type(self._problem.options), "model_fields", ()):
            return "Only a figure that is stated as a plain number can be uncertain."
        return suggest(key, known)

    def _uncertain_cells(self) -> list[tuple[NamedTable, list[Cell]]]:
        """The cells of each figure, in the tables' order, so that the entries' changes no draw."""
        cells: dict[tuple[NamedTable, Figure], list[Cell]] = {}
        for table in self._tables.values():
            for identity, cell in sorted(self._survey.cells_of(table).items()):
                if (table.name, *identity) not in self._survey.priors:
                    cells.setdefault((table, cell.figure), []).append(cell)
        return [(table, repeats) for (table, _), repeats in cells.items()]

    def _try_some_draws(self) -> None:
        """Refuse now what would fail in every draw, after the search."""
        faults = []
        for coordinate in _TRIAL_POINTS:
            # Figures that have to agree with each other must not do so by chance.
            point = coordinate + np.linspace(0, _TRIAL_SPREAD, self.dimensions)
            try:
                drawn = self.problem_at(point)
            except Exception as error:
                faults.append(describe_exception(error))
                continue
            if not _has_same_encoding(drawn.space, self._problem.space):
                raise InputError("uncertain: a figure that defines the candidates cannot vary.")
        if len(faults) == len(_TRIAL_POINTS):
            raise InputError(
                "uncertain: the problem cannot be set up with these inputs near their lower "
                f"quartiles, nor near their upper ones. {faults[0]}"
            )

    def _notes_on_ranges(self) -> Iterator[str]:
        cut_off = []
        outside = []
        for figure in self._figures:
            lowest, highest = figure.spread.quantile([_TAIL, 1 - _TAIL]).tolist()
            if lowest < figure.minimum or highest > figure.maximum:
                cut_off.append(figure.name)
            low = -math.inf if figure.spread.low is None else figure.spread.low
            high = math.inf if figure.spread.high is None else figure.spread.high
            if not low <= figure.stated <= high:
                outside.append(f"{figure.name} ({format_number(figure.stated)})")
        if cut_off:
            yield (
                f"Over {percent(_TAIL, 0)} of the draws of {list_names(cut_off)} lie beyond what "
                "the column allows. They are moved to the nearest value that it does allow."
            )
        if outside:
            yield f"The stated value is outside its range under [uncertain]: {list_names(outside)}."

    def _notes_on_constructor(self) -> Iterator[str]:
        is_intact = made_by_setup(self._problem)
        if is_intact is None or not self.inputs:
            return
        problem_class = type(self._problem)
        names = [
            name
            for name in vars(self._problem)
            if name not in is_intact
            if not isinstance(getattr(problem_class, name, None), cached_property)
        ]
        if names:
            yield (
                f"Each draw runs the setup of {problem_class.__name__} again, but not its "
                f"__init__. So these attributes keep their stated values: {list_names(names)}."
            )
