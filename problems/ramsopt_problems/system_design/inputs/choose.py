"""Reads `problem.choose`: whose figures are left open, and which."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ramsopt import Column, InputError, Problem, list_names, same_name, suggest
from ramsopt_problems.system_design.choices import RATE_OF, Choice, Variable
from ramsopt_problems.system_design.figures import DEFAULTS, Figures, inverse
from ramsopt_problems.system_design.inputs import columns
from ramsopt_problems.system_design.inputs.choice_values import read_variable, starting_value
from ramsopt_problems.system_design.inputs.headers import ALIASES
from ramsopt_problems.system_design.inputs.tables import MOST_FAULTS, converted_unit
from ramsopt_problems.system_design.options import MOST_MEMBERS, SystemDesignOptions
from ramsopt_problems.system_design.system import MOST_NAMES, Component

_EVERY = "*"
_SIZE = Column("size", dimension="count", minimum=1, maximum=MOST_MEMBERS)
_PRICES = ("production_cost", "repair_cost")
_OF_THE_LIFE = ("shape", "replace_at", "duty")
_FIGURE_OF = {**RATE_OF, "scale": "failure_rate"}


def read_choices(
    problem: Problem,
    options: SystemDesignOptions,
    components: Mapping[str, Component],
    totals: Mapping[str, str],
) -> list[Choice]:
    """The choices in the order of their keys, with each wildcard expanded where it stands."""
    reader = _KeyReader(options, components, totals)
    variables: dict[tuple[str, str], Variable] = {}
    faults = []
    for key, written in reader.flattened(options.choose):
        try:
            owner, column = reader.split(key)
            if (owner, column.name) in variables:
                raise InputError("this key is given twice.")
            variables[owner, column.name] = read_variable(written, column, problem.study_units)
            _check_unit_is_clear(problem, written, column)
        except InputError as error:
            faults.append(fault_in_choice(key, str(error)))
    if faults:
        raise InputError("\n".join(faults[:MOST_FAULTS]))

    choices = []
    for (owner, name), variable in variables.items():
        owners = reader.covered(name, variables, problem.notes) if owner == _EVERY else [owner]
        for each in owners:
            baseline, is_as_listed = starting_value(variable, reader.listed_value(each, name))
            choices.append(Choice(each, name, variable, baseline, is_as_listed))
    _refuse_rivals(choices, components)
    return choices


def _check_unit_is_clear(problem: Problem, written: Any, column: Column) -> None:
    """Beside a column "Lead time (days)", a bare 30 may or may not be in days."""
    unit = converted_unit(problem, column, problem.tables)
    if unit and _has_bare_number(written):
        raise InputError(
            f"a number has no unit, while the table gives {column.name} in {unit!r}. Write each "
            f'with its unit, as in "30 {unit}".'
        )


def _has_bare_number(written: Any) -> bool:
    if isinstance(written, str):
        return False
    if isinstance(written, Iterable):
        items = written.values() if isinstance(written, Mapping) else written
        return any(map(_has_bare_number, items))
    return bool(written)


def fault_in_choice(key: str, why: str) -> str:
    return f'problem.choose."{key}": {why}'


class _KeyReader:
    """Knows what can be chosen, and for whom."""

    def __init__(
        self,
        options: SystemDesignOptions,
        components: Mapping[str, Component],
        totals: Mapping[str, str],
    ) -> None:
        self._options = options
        self._components = components
        self._totals = totals
        self._owners = dict.fromkeys([*components, *options.crews, _EVERY])
        choosable = [*columns.BASIC, replace(columns.REQUIRED, minimum=1), *columns.SUPPORT, _SIZE]
        if options.fault_tree:
            choosable.append(columns.PROBABILITY)
        choosable += columns.total_columns(totals, {})
        self._columns = {column.name: column for column in choosable}

    def flattened(self, table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        """TOML makes nested tables of a key with dots and no quotes."""
        for name, value in table.items():
            key = f"{prefix}{name}"
            owner, _, column = key.rpartition(".")
            is_whole_key = bool(owner) and same_name(column, self._columns) in self._columns
            is_table = isinstance(value, Mapping) and value and not {"low", "high"} & set(value)
            if is_table and not is_whole_key:
                yield from self.flattened(value, f"{key}.")
            else:
                yield key, value

    def split(self, key: str) -> tuple[str, Column]:
        """The component, crew or wildcard that a key names, and the column."""
        written_owner, dot, written_column = key.rpartition(".")
        if not dot:
            raise InputError(
                'a key names a component and a column, as "pump.spares" does, or is like '
                '"*.spares" or "fitters.size".'
            )
        owner = same_name(written_owner.strip(), self._owners)
        name = same_name(written_column.strip(), self._columns)
        if owner not in self._owners:
            hint = suggest(owner, self._owners)
            raise InputError(f"there is no component or crew {owner!r}. {hint}")
        if owner in self._options.crews and name != "size":
            raise InputError(f"{owner!r} is a crew, of which only the size can be chosen.")
        if name not in self._columns:
            raise InputError(f"{name!r} is not a figure that can be chosen. {self._hint(name)}")
        if owner in self._components and name == "size":
            raise InputError(f"only a crew has a size. Did you mean '{owner}.quantity'?")
        if owner in self._options.nodes and name not in (*_PRICES, *self._totals):
            raise InputError(
                f"{owner!r} has states of its own under problem.nodes, so only its prices and "
                "totals can be chosen."
            )
        return owner, self._columns[name]

    def _hint(self, name: str) -> str:
        if name.casefold() == "crew":
            return "To compare crews for a component, give it an alternative for each."
        for column, aliases in ALIASES.items():
            if column in self._columns and same_name(name, aliases) in aliases:
                return f"Did you mean {column!r}?"
        return suggest(name, self._columns)

    def covered(
        self, name: str, variables: Mapping[tuple[str, str], Variable], notes: list[str]
    ) -> list[str]:
        """Those whom a wildcard stands for. A key of their own takes its place."""
        key = f"{_EVERY}.{name}"
        owners = [owner for owner in self._components if owner not in self._options.nodes]
        if name == "size":
            owners = list(self._options.crews)
        able = owners
        lack = "is listed"
        if name == "spares":
            able = [owner for owner in owners if self._has_lead_time(owner, variables)]
            lack = "has a lead_time"
        elif name in _OF_THE_LIFE:
            able = [owner for owner in owners if self._has_life(owner)]
            lack = "has a failure rate"
        if not able:
            kind = "crew" if name == "size" else "component"
            raise InputError(fault_in_choice(key, f"no {kind} {lack}."))
        left_out = [owner for owner in owners if owner not in set(able)]
        if left_out:
            notes.append(
                f'"{key}" covers only what {lack}, and so not {list_names(left_out, MOST_NAMES)}.'
            )
        return [owner for owner in able if (owner, name) not in variables]

    def _has_lead_time(self, owner: str, variables: Mapping[tuple[str, str], Variable]) -> bool:
        is_chosen = (owner, "lead_time") in variables or (_EVERY, "lead_time") in variables
        return is_chosen or any(self._components[owner].values("lead_time"))

    def _has_life(self, owner: str) -> bool:
        variants = self._components[owner].variants.values()
        return any(figures.failure_rate is not None for figures in variants)

    def listed_value(self, owner: str, name: str) -> float | None:
        if owner in self._options.crews:
            return self._options.crews[owner].size
        listed = self._components[owner].listed
        if name in RATE_OF:
            return inverse(getattr(listed, RATE_OF[name]) or 0)
        if name == "required":
            return listed.needed
        return (DEFAULTS | listed.stated() | dict(listed.totals)).get(name)


def _refuse_rivals(choices: Sequence[Choice], components: Mapping[str, Component]) -> None:
    """One figure has one source, so that no value is dropped in silence."""
    key_by_figure: dict[tuple[str, str], str] = {}
    faults = []
    for choice in choices:
        figure = _FIGURE_OF.get(choice.column, choice.column)
        rival = key_by_figure.setdefault((choice.owner, figure), choice.key)
        if rival != choice.key:
            faults.append(fault_in_choice(choice.key, f'"{rival}" chooses the same figure.'))
        if choice.key in components:
            faults.append(fault_in_choice(choice.key, "a component has this name. Rename it."))
        alternatives = components[choice.owner].alternatives if choice.owner in components else {}
        labels = [label for label, each in alternatives.items() if _gives(each.outright, figure)]
        if labels:
            why = f"the alternative {labels[0]!r} gives this figure too. Keep one of the two."
            faults.append(fault_in_choice(choice.key, why))
    if faults:
        raise InputError("\n".join(faults[:MOST_FAULTS]))


def _gives(figures: Figures, name: str) -> bool:
    return name in figures.stated() or name in dict(figures.totals)
