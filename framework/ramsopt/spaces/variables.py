"""Named variables: reals, integers and choices, in any mix."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Labels, Row, Space, index_dtype, is_number

# Deb's distribution indices: the larger they are, the nearer children stay to their parents.
_CROSSOVER_INDEX = 15
_MUTATION_INDEX = 20
_REAL_STEP = 0.01
_LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`, both included."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"low ({self.low}) must be below high ({self.high}), both finite")


@dataclass(frozen=True)
class Integer:
    """Any whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        if not all(end % 1 == 0 and abs(end) <= _LARGEST_INTEGER for end in (self.low, self.high)):
            raise InputError(
                f"low ({self.low}) and high ({self.high}) must be whole numbers within ±2^53"
            )
        if self.low > self.high:
            raise InputError(f"low ({self.low}) must not be above high ({self.high})")


class Variables(Space):
    """A row holds each number, or the index of each option; a candidate is `{name: value}`."""

    def __init__(self, variables: Mapping[str, Real | Integer | Sequence[Any]]) -> None:
        self._names = Labels(variables, "variable")
        self.columns = tuple(variables)
        self.variables = dict(variables)
        self._options = {
            column: Labels(variable, f"{name!r} option")
            for column, (name, variable) in enumerate(variables.items())
            if not isinstance(variable, Real | Integer)
        }
        ends = [
            (v.low, v.high) if isinstance(v, Real | Integer) else (0, len(v) - 1)
            for v in variables.values()
        ]
        self.low, self.high = np.array(ends, float).T
        self._is_real = np.array([isinstance(v, Real) for v in variables.values()])
        self._is_choice = np.isin(np.arange(self.width), list(self._options))
        self._whole = np.flatnonzero(~self._is_real).tolist()
        self.dtype = index_dtype(int(self.high.max())) if self._is_choice.all() else np.dtype(float)

    def _ranges(self) -> list[range]:
        return [range(int(a), int(b) + 1) for a, b in zip(self.low, self.high, strict=True)]

    @cached_property
    def size(self) -> int | float:
        return math.inf if self._is_real.any() else math.prod(map(len, self._ranges()))

    def baseline(self) -> Row:
        return np.array(self.low, self.dtype)

    def encode(self, candidate: Any) -> Row:
        values = self._names.ordered(candidate)
        for column, value in enumerate(values):
            low, high, real = self.low[column], self.high[column], self._is_real[column]
            if column in self._options:
                values[column] = self._options[column].position(value)
            elif not (is_number(value) and low <= value <= high and (real or value % 1 == 0)):
                raise InputError(
                    f"{self.columns[column]!r} must be a {'' if real else 'whole '}number "
                    f"from {low:.15g} to {high:.15g}, got {value!r}."
                )
        return np.array(values, self.dtype)

    def decode(self, row: Row) -> dict[str, Any]:
        values = row.tolist()
        for column in self._whole:
            whole, options = int(values[column]), self._options.get(column)
            values[column] = options.values[whole] if options else whole
        # Filling a copy is quicker than growing a new dict.
        candidate: dict[str, Any] = self.variables.copy()
        candidate.update(zip(self.columns, values, strict=True))
        return candidate

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        inside = (self.low <= batch) & (batch <= self.high)
        whole = batch[:, self._whole]
        return np.asarray(inside.all(axis=1) & (whole == whole.round()).all(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        offsets = rng.random((count, self.width)) * (self.high - self.low + ~self._is_real)
        return self._snap(self.low + np.where(self._is_real, offsets, np.floor(offsets)))

    def _snap(self, values: Batch) -> Batch:
        values = np.clip(values, self.low, self.high)
        values[:, self._whole] = values[:, self._whole].round()
        return values.astype(self.dtype, copy=False)

    def enumerate(self) -> Iterator[Sequence[float]]:
        if self._is_real.any():
            raise InputError("Real variables cannot be enumerated.")
        return itertools.product(*self._ranges())

    def neighbours(self, row: Row) -> Batch:
        """One variable changed: to another option, by 1, or by 1% of a real's range."""
        moves: list[tuple[int, float]] = []
        for column, (low, high, now) in enumerate(zip(self.low, self.high, row, strict=True)):
            step = _REAL_STEP * (high - low) if self._is_real[column] else 1
            near = (
                [max(now - step, low), min(now + step, high)] if not self._is_choice[column] else []
            )
            moves += [(column, value) for value in near or range(int(high) + 1) if value != now]
        batch = np.tile(row, (len(moves), 1))
        for index, (column, value) in enumerate(moves):
            batch[index, column] = value
        return batch

    def mutate(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """Change at least one variable: by polynomial mutation, or to another option."""
        free = np.flatnonzero(self.low < self.high)
        if not len(free):
            return batch.copy()
        chosen = rng.random((len(batch), len(free))) < 1 / len(free)
        untouched = np.flatnonzero(~chosen.any(axis=1))
        chosen[untouched, rng.integers(len(free), size=len(untouched))] = True
        rows, columns = np.nonzero(chosen)
        columns = free[columns]
        now, low, high = batch[rows, columns], self.low[columns], self.high[columns]
        step = (1 - rng.random(len(rows)) ** (1 / (_MUTATION_INDEX + 1))) * (high - low)
        step = np.where(self._is_real[columns], step, np.maximum(np.round(step), 1))
        upwards = (now == low) | ((now < high) & (rng.random(len(rows)) < 0.5))
        number = np.clip(np.where(upwards, now + step, now - step), low, high)
        counts = np.where(self._is_choice[columns], high + 1, 2).astype(int)
        option = (now + rng.integers(1, counts)) % counts
        child = batch.copy()
        child[rows, columns] = np.where(self._is_choice[columns], option, number)
        return child

    def crossover(self, first: Batch, second: Batch, rng: np.random.Generator) -> Batch:
        """Half of the variables cross: simulated binary crossover, or the other parent's option."""
        crossed = rng.random(first.shape) < 0.5
        if self._is_choice.all():
            return np.where(crossed, second, first)
        child = first.copy()
        places = np.flatnonzero(crossed)
        columns, own, other = places % self.width, first.take(places), second.take(places)
        draw = rng.uniform(-1, 1, len(places))
        spread = np.maximum(abs(draw), 1e-12) ** (np.sign(draw) / (_CROSSOVER_INDEX + 1))
        blend = own + (other - own) * (0.5 + np.copysign(spread, rng.random(len(places)) - 0.5) / 2)
        child.put(places, np.where(self._is_choice[columns], other, blend))
        return self._snap(child)


class Choices(Variables):
    """Variables that are all lists of options, so that rows can be used as indices."""

    def __init__(self, choices: Mapping[str, Sequence[Any]]) -> None:
        super().__init__(choices)
        if not self._is_choice.all():
            raise InputError("Choices takes lists of options only. Use Variables for numbers.")
