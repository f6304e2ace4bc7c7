"""Reads the `[uncertain]` table, and matches its keys with the names of figures."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from ramsopt._base.formatting import format_number
from ramsopt._base.names import fold_name
from ramsopt.errors import InputError
from ramsopt.options.model import Options
from ramsopt.spaces import Floats
from ramsopt.uncertain.spread import Spread

WILDCARD = "*"
_ARROW = re.compile(r"\s*(?:->|→|\.)\s*")
_FORMS = "{ factor = 3 } or { low = 1, high = 2 }"
_LARGEST_FACTOR = 1e6


def _check_end(value: Any) -> float | str:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if is_number and math.isfinite(value):
        return float(value)
    if isinstance(value, str):
        return value
    raise ValueError(f"expected a number, or a figure with its unit in quotes, got {value!r}")


_End = Annotated[
    float | str, PlainValidator(_check_end), WithJsonSchema({"type": ["number", "string"]})
]


# It has no docstring, as pydantic would copy that into the schema of study files.
class Entry(Options):
    factor: float | None = Field(
        None,
        gt=1,
        le=_LARGEST_FACTOR,
        description="Lognormal: the 95% point divided by the median, which is the stated value.",
    )
    low: _End | None = Field(None, description="Uniform: the lowest value.")
    high: _End | None = Field(None, description="Uniform: the highest value.")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if {key for key, value in self if value is not None} not in ({"factor"}, {"low", "high"}):
            raise ValueError(f"give {_FORMS}")
        return self


Entries: TypeAlias = Mapping[str, Entry]


@dataclass(frozen=True)
class Figure:
    """One number of the problem that an entry makes uncertain."""

    name: str
    key: str
    """The entry's key, which may have a wildcard."""
    stated: float
    spread: Spread
    is_whole: bool = False
    minimum: float = -math.inf
    maximum: float = math.inf

    def at(self, probability: Any) -> Floats:
        """Its quantiles, as values that the problem can take."""
        spread = self.spread
        if self.is_whole and spread.low is not None and spread.high is not None:
            # Rounding would give each end only half the chance of the numbers between them.
            values = np.floor(spread.low + probability * (spread.high - spread.low + 1))
        else:
            values = spread.quantile(probability)
        if self.is_whole:
            values = np.round(values)
        return np.asarray(np.clip(values, self.minimum, self.maximum))

    def law_in_words(self) -> str:
        """With all digits. Stores hold this text, so it must not change."""
        spread = self.spread
        if spread.factor is None:
            return f"from {spread.low!r} to {spread.high!r}"
        return f"{float(self.stated)!r} with a factor of {spread.factor!r}"

    def range_in_words(self) -> str:
        if self.spread.factor is None:
            low, high = self.spread._ends
            return f"uniform from {format_number(low)} to {format_number(high)}"
        low, high = self.at(np.array([0.05, 0.95])).tolist()
        return f"lognormal, 90% from {format_number(low, 4)} to {format_number(high, 4)}"


def parse_entries(table: object) -> dict[str, Entry]:
    """The entries by their dotted keys. TOML nests a key that is written without quotes."""
    if not isinstance(table, Mapping):
        raise InputError(f"uncertain: expected a table such as {{ horizon = {_FORMS} }}.")
    merged: dict[str, dict[str, Any]] = {}
    for key, settings in _flattened(table, ""):
        merged.setdefault(key, {}).update(settings)
    return {key: Entry.parse(settings, section_of(key)) for key, settings in merged.items()}


def _flattened(table: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for name, value in table.items():
        key = f"{prefix}{name}"
        if not isinstance(value, Mapping):
            raise fault(key, f"expected {_FORMS}, got {value!r}.")
        if any(isinstance(item, Mapping) for item in value.values()):
            yield from _flattened(value, f"{key}.")
        else:
            yield key, value


def section_of(key: str) -> str:
    return f'uncertain."{key}"'


def fault(key: str, message: str) -> InputError:
    return InputError(f"{section_of(key)}: {message}")


def uniform_spread(key: str, low: float, high: float) -> Spread:
    if not low < high:
        raise fault(key, f"low ({low:g}) must be below high ({high:g}).")
    return Spread(low=low, high=high)


def matches(pattern: str, names: Sequence[str]) -> list[int]:
    """The places of the names that a pattern means. The exact spelling goes before any other."""
    exact = [place for place, name in enumerate(names) if name == pattern]
    if exact:
        return exact
    parts = [re.escape(part) for part in _folded(pattern).split(WILDCARD)]
    expression = re.compile(".*".join(parts), re.DOTALL)
    return [place for place, name in enumerate(names) if expression.fullmatch(_folded(name))]


def _folded(name: str) -> str:
    return fold_name(_ARROW.sub(".", name))


def more_specific(first: Figure | None, second: Figure) -> Figure:
    """Of two entries for one figure, the one that says more of its name."""
    if first is None:
        return second
    if _specificity(first.key) == _specificity(second.key):
        raise fault(second.key, f'it names the same figure as "{first.key}". Give only one.')
    return max(first, second, key=lambda figure: _specificity(figure.key))


def _specificity(key: str) -> tuple[bool, int]:
    # The last part is left out, since one column can have names of several lengths.
    return WILDCARD not in key, len(key.rpartition(".")[0].replace(WILDCARD, ""))
