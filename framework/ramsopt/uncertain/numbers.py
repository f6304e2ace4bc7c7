"""Finds the numbers among a problem's options that a key names, and gives them drawn values.

A *path* leads from the options to a value, through fields, the keys of dicts and places in lists.
"""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pydantic

from ramsopt.errors import InputError
from ramsopt.options.model import Options
from ramsopt.tables import TableSource
from ramsopt.uncertain.entries import Entry, Figure, fault, matches, uniform_spread
from ramsopt.uncertain.spread import Spread
from ramsopt.units import Units
from ramsopt.units.option import converting_to

OptionPath: TypeAlias = tuple[Any, ...]

_NOT_WHOLE = 1e-6
"""Added to a whole number, to see whether its option takes others."""


def leaves(
    value: Any, path: OptionPath = (), name: str = ""
) -> Iterator[tuple[str, OptionPath, Any]]:
    """The dotted name, the path and the value of each option. Lists count from 1."""
    steps: list[tuple[Any, Any, Any]]
    if isinstance(value, pydantic.BaseModel) and not isinstance(value, TableSource):
        steps = [(key, key, item) for key, item in value]
    elif isinstance(value, Mapping):
        steps = [(key, key, item) for key, item in value.items()]
    elif type(value) in (list, tuple):
        steps = [(place + 1, place, item) for place, item in enumerate(value)]
    else:
        yield name, path, value
        return
    for word, step, item in steps:
        yield from leaves(item, (*path, step), f"{name}.{word}" if name else str(word))


def name_of_table(options: Any, source: Any) -> str:
    """The name of the option that holds a table's source, or "" if none does."""
    if not isinstance(options, pydantic.BaseModel):
        return ""
    for name, value in options:
        if value is source:
            return name
    origin = _origin(source)
    tables = [leaf for leaf in leaves(options) if isinstance(leaf[2], TableSource | Path)]
    names = [name for name, _, value in tables if value is source]
    # A problem may read a copy of the source, with other keys.
    names += [name for name, _, value in tables if _origin(value) == origin]
    return names[0] if names else ""


def _origin(source: Any) -> Path | int:
    if isinstance(source, TableSource):
        return source.path or id(source.data)
    return source if isinstance(source, Path) else id(source)


class OptionNumbers:
    """The numbers among a problem's options."""

    def __init__(self, options: Any, units: Units) -> None:
        self._options = options
        self._units = units
        self._numbers = [leaf for leaf in leaves(options) if type(leaf[2]) in (int, float)]
        self.names = [name for name, _, _ in self._numbers]

    def figures(self, key: str, entry: Entry) -> dict[OptionPath, Figure]:
        """The numbers that a key names. It is empty if there are none."""
        named = [
            self._numbers[place] for place in matches(key.removeprefix("problem."), self.names)
        ]
        figures = {}
        for name, path, stated in named:
            if entry.low is not None and entry.high is not None:
                low = self._checked(key, path, entry.low)
                high = self._checked(key, path, entry.high)
                spread = uniform_spread(key, low, high)
            elif 0 < abs(stated) < math.inf:
                spread = Spread(median=stated, factor=entry.factor)
            else:
                continue
            figures[path] = Figure(name, key, stated, spread, self._is_whole(path, stated))
        if named and not figures:
            raise fault(key, "the figure is 0, which no factor changes. Give low and high.")
        return figures

    def with_values(self, values: Mapping[OptionPath, Any]) -> Any:
        """A copy of the options with other numbers. Raises `InputError` if one is not allowed."""
        with converting_to(self._units):
            return _replaced(self._options, values, "problem")

    def _checked(self, key: str, path: OptionPath, end: float | str) -> float:
        """An end of a range as its option reads it, which converts any unit."""
        try:
            options = self.with_values({path: end})
        except InputError as error:
            raise fault(key, f"the range is not allowed. {error}") from None
        value = next(value for _, other, value in leaves(options) if other == path)
        if isinstance(value, str):
            raise fault(key, f"expected a number without quotes, got {end!r}.")
        return float(value)

    def _is_whole(self, path: OptionPath, stated: float) -> bool:
        if not isinstance(stated, int):
            return False
        try:
            self.with_values({path: stated + _NOT_WHOLE})
        except InputError:
            return True
        return False


def _replaced(value: Any, changes: Mapping[OptionPath, Any], section: str) -> Any:
    if () in changes:
        return changes[()]
    changes_by_step: dict[Any, dict[OptionPath, Any]] = {}
    for (step, *rest), number in changes.items():
        changes_by_step.setdefault(step, {})[tuple(rest)] = number
    is_list = isinstance(value, list | tuple)
    items = dict(enumerate(value)) if is_list else dict(value)
    updates = {
        step: _replaced(items[step], inner, f"{section}.{step + 1 if is_list else step}")
        for step, inner in changes_by_step.items()
    }
    if is_list:
        return type(value)((items | updates).values())
    if not isinstance(value, pydantic.BaseModel):
        return items | updates
    if isinstance(value, Options) and updates:
        given = {key: items[key] for key in value.model_fields_set}
        checked = type(value).parse(given | updates, section)
        # Only text is taken as it was parsed. A validator may rescale a number a second time.
        updates = {
            key: getattr(checked, key) if _has_text(changes_by_step[key]) else update
            for key, update in updates.items()
        }
    return value.model_copy(update=updates)


def _has_text(changes: Mapping[OptionPath, Any]) -> bool:
    return any(isinstance(number, str) for number in changes.values())
