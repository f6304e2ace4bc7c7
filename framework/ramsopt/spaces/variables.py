"""Named variables: reals, integers and choices, in any mix.

A row holds each number as it is, and the index of each chosen option. Batches have the shape
(count, variables). Numbers vary by Deb's two operators, where eta is a distribution index and u is
uniform between 0 and 1.

Polynomial mutation moves a number up or down by

    step = (1 - u ** (1 / (eta + 1))) * (high - low).

Simulated binary crossover (SBX) of the parents p and q gives one of

    child = (p + q) / 2 +- beta * (q - p) / 2,

where the spread factor beta is u ** (1 / (eta + 1)) or its inverse, with equal probability. Results
are clipped to the bounds, and integers are rounded.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Row, Space
from ramsopt.spaces.labels import Labels, is_number
from ramsopt.spaces.rows import index_dtype

# The larger a distribution index is, the nearer children stay to their parents.
_CROSSOVER_INDEX = 15
_MUTATION_INDEX = 20
_SMALLEST_DRAW = 1e-12
"""Keeps the spread factor finite, as it may be a negative power of the draw."""
_NEIGHBOUR_STEP = 0.01
"""The distance to a real variable's neighbours, as a share of its range."""
_LARGEST_INTEGER = 2**53
"""Rows hold integers as floats, which are exact up to here."""


@dataclass(frozen=True)
class Real:
    """A variable that takes any number in a range. Use it in `Variables`.

    Parameters
    ----------
    low, high : float
        The ends of the range. Both are included.

    Raises
    ------
    InputError
        If `low` is not below `high`, or the range is not finite.

    Examples
    --------
    >>> from ramsopt import Real, Variables
    >>> Variables({"interval": Real(0.5, 12)}).size
    inf
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"low ({self.low}) must be below high ({self.high}), both finite")


@dataclass(frozen=True)
class Integer:
    """A variable that takes any whole number in a range. Use it in `Variables`.

    Parameters
    ----------
    low, high : int
        The ends of the range. Both are included, and they may be equal.

    Raises
    ------
    InputError
        If `low` is above `high`, or an end is not a whole number between -2**53 and 2**53.

    Examples
    --------
    >>> from ramsopt import Integer, Variables
    >>> Variables({"spares": Integer(0, 4)}).size
    5
    """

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
    """Every combination of values of some named variables.

    A candidate is `{name: value}`. Its row holds each number, and the index of each chosen option.

    Parameters
    ----------
    variables : mapping of str to Real, Integer or sequence
        Each variable by its name. A sequence lists the options of a choice, which have no order.

    Attributes
    ----------
    variables : dict
        A copy of the argument.
    columns : tuple of str
        The names of the variables.
    low, high : ndarray of shape (width,)
        The bounds of each column, both included. For a choice they are 0 and its last index.
    dtype : numpy.dtype
        float64, or a small signed integer type if every variable is a choice.

    Raises
    ------
    InputError
        If there is no variable, or if a choice has no option or a repeated one.

    Examples
    --------
    >>> from ramsopt import Integer, Real, Variables
    >>> space = Variables(
    ...     {"interval": Real(1, 12), "spares": Integer(0, 4), "policy": ["timed", "monitored"]}
    ... )
    >>> row = space.encode({"interval": 7.5, "spares": 2, "policy": "monitored"})
    >>> row.tolist()
    [7.5, 2.0, 1.0]
    >>> space.describe(row)
    'interval = 7.5, spares = 2, policy = monitored'
    """

    def __init__(self, variables: Mapping[str, Real | Integer | Sequence[Any]]) -> None:
        self._names = Labels(variables, "variable")
        self.columns = tuple(variables)
        self.variables = dict(variables)
        self._options: dict[int, Labels] = {}
        """The options of each choice, by its column."""
        bounds: list[tuple[float, float]] = []
        for column, (name, variable) in enumerate(variables.items()):
            if isinstance(variable, Real | Integer):
                bounds.append((variable.low, variable.high))
            else:
                self._options[column] = Labels(variable, f"{name!r} option")
                bounds.append((0, len(variable) - 1))
        self.low, self.high = np.array(bounds, float).T
        self._is_real = np.array([isinstance(variable, Real) for variable in variables.values()])
        self._is_choice = np.isin(np.arange(self.width), list(self._options))
        self._whole = np.flatnonzero(~self._is_real).tolist()
        """The columns that hold whole numbers: the integers and the choices."""
        if self._is_choice.all():
            self.dtype = index_dtype(int(self.high.max()))
        else:
            self.dtype = np.dtype(float)

    @cached_property
    def size(self) -> int | float:
        if self._is_real.any():
            return math.inf
        # By powers: the time for a product of one factor after another grows with their square.
        lengths = Counter(map(len, self._whole_ranges()))
        return math.prod(pow(length, columns) for length, columns in lengths.items())

    def _whole_ranges(self) -> list[range]:
        """The values of each column, in a space with no real variable."""
        bounds = zip(self.low, self.high, strict=True)
        return [range(int(low), int(high) + 1) for low, high in bounds]

    def baseline(self) -> Row:
        return np.array(self.low, self.dtype)

    def encode(self, candidate: Any) -> Row:
        values = self._names.ordered(candidate)
        for column, value in enumerate(values):
            if column in self._options:
                values[column] = self._options[column].position(value)
                continue
            low = self.low[column]
            high = self.high[column]
            is_real = self._is_real[column]
            is_in_range = is_number(value) and low <= value <= high
            if not is_in_range or not (is_real or value % 1 == 0):
                expected = "number" if is_real else "whole number"
                raise InputError(
                    f"{self.columns[column]!r} must be a {expected} "
                    f"from {low:.15g} to {high:.15g}, got {value!r}."
                )
        return np.array(values, self.dtype)

    def decode(self, row: Row) -> dict[str, Any]:
        values = row.tolist()
        for column in self._whole:
            number = int(values[column])
            options = self._options.get(column)
            values[column] = number if options is None else options.values[number]
        # Filling a copy is quicker than growing a new dict.
        candidate: dict[str, Any] = self.variables.copy()
        candidate.update(zip(self.columns, values, strict=True))
        return candidate

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        is_in_range = ((self.low <= batch) & (batch <= self.high)).all(axis=1)
        whole_columns = batch[:, self._whole]
        is_whole = (whole_columns == whole_columns.round()).all(axis=1)
        return np.asarray(is_in_range & is_whole)

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        # A whole number is rounded down from a range that is 1 longer, so `high` is as likely.
        spans = self.high - self.low
        spans[self._whole] += 1
        offsets = rng.random((count, self.width)) * spans
        offsets = np.where(self._is_real, offsets, np.floor(offsets))
        return self._nearest_rows(self.low + offsets)

    def _nearest_rows(self, values: Batch) -> Batch:
        """Make valid rows of any numbers, by clipping and rounding them."""
        values = np.clip(values, self.low, self.high)
        values[:, self._whole] = values[:, self._whole].round()
        return values.astype(self.dtype, copy=False)

    def enumerate(self) -> Iterator[Sequence[float]]:
        if self._is_real.any():
            raise InputError("Real variables cannot be enumerated.")
        return itertools.product(*self._whole_ranges())

    def neighbours(self, row: Row) -> Batch:
        """List every change of one variable: to another option, by 1, or by 1% of a real range."""
        moves: list[tuple[int, float]] = []
        for column, (low, high, current) in enumerate(zip(self.low, self.high, row, strict=True)):
            nearby: Sequence[float]
            if self._is_choice[column]:
                nearby = range(int(high) + 1)
            else:
                step = _NEIGHBOUR_STEP * (high - low) if self._is_real[column] else 1
                nearby = [max(current - step, low), min(current + step, high)]
            moves += [(column, value) for value in nearby if value != current]
        batch = np.tile(row, (len(moves), 1))
        for index, (column, value) in enumerate(moves):
            batch[index, column] = value
        return batch

    def mutate(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """Change at least one variable: by polynomial mutation, or to another option."""
        free_columns = np.flatnonzero(self.low < self.high)
        if not len(free_columns):
            return batch.copy()
        rows, picks = _cells_to_mutate(len(batch), len(free_columns), rng)
        columns = free_columns[picks]

        # From here on, each array has one entry for each cell that changes. Every cell gets both
        # a new number and a new option, and then takes the one that suits its variable.
        current = batch[rows, columns]
        low = self.low[columns]
        high = self.high[columns]
        is_choice = self._is_choice[columns]

        step = (1 - rng.random(len(rows)) ** (1 / (_MUTATION_INDEX + 1))) * (high - low)
        whole_step = np.maximum(np.round(step), 1)
        step = np.where(self._is_real[columns], step, whole_step)
        # A value at a bound always moves away from it, as clipping would undo the other move.
        coin = rng.random(len(rows)) < 0.5
        moves_up = (current == low) | ((current < high) & coin)
        new_number = np.clip(np.where(moves_up, current + step, current - step), low, high)

        # A number has no options. Its count of 2 only keeps the draw valid.
        option_counts = np.where(is_choice, high + 1, 2).astype(int)
        new_option = (current + rng.integers(1, option_counts)) % option_counts

        child = batch.copy()
        child[rows, columns] = np.where(is_choice, new_option, new_number)
        return child

    def crossover(self, first: Batch, second: Batch, rng: np.random.Generator) -> Batch:
        """Cross each variable with probability 1/2, and keep the rest from the first parent.

        A number crosses by simulated binary crossover. A choice takes the second parent's option.
        """
        is_crossed = rng.random(first.shape) < 0.5
        if self._is_choice.all():
            return np.where(is_crossed, second, first)
        cells = np.flatnonzero(is_crossed)
        columns = cells % self.width
        from_first = first.take(cells)
        from_second = second.take(cells)

        # The draw's size is u. Its sign says whether the child lies between or beyond its parents.
        draw = rng.uniform(-1, 1, len(cells))
        exponent = np.sign(draw) / (_CROSSOVER_INDEX + 1)
        spread = np.maximum(abs(draw), _SMALLEST_DRAW) ** exponent
        side = rng.random(len(cells)) - 0.5
        share_of_second = 0.5 + np.copysign(spread, side) / 2
        blend = from_first + (from_second - from_first) * share_of_second

        child = first.copy()
        child.put(cells, np.where(self._is_choice[columns], from_second, blend))
        return self._nearest_rows(child)


def _cells_to_mutate(
    row_count: int, column_count: int, rng: np.random.Generator
) -> tuple[NDArray[np.intp], ...]:
    """The rows and columns of random cells: each with probability 1/columns, at least one a row."""
    is_chosen = rng.random((row_count, column_count)) < 1 / column_count
    empty_rows = np.flatnonzero(~is_chosen.any(axis=1))
    is_chosen[empty_rows, rng.integers(column_count, size=len(empty_rows))] = True
    return np.nonzero(is_chosen)


class Choices(Variables):
    """Every combination of options, one from each list.

    This is `Variables` with no numbers. Its rows are integers, so they can index arrays.

    Parameters
    ----------
    choices : mapping of str to sequence
        The options of each choice, by its name.

    Raises
    ------
    InputError
        If there is no choice, if a choice has no option or a repeated one, or if a variable is a
        `Real` or an `Integer`.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Choices
    >>> space = Choices({"pump": ["basic", "premium"], "spare": [False, True]})
    >>> batch = np.array(list(space.enumerate()))
    >>> pump_prices = np.array([400, 950])
    >>> pump_prices[batch[:, 0]].tolist()
    [400, 400, 950, 950]
    >>> space.decode(batch[-1])
    {'pump': 'premium', 'spare': True}
    """

    def __init__(self, choices: Mapping[str, Sequence[Any]]) -> None:
        super().__init__(choices)
        if not self._is_choice.all():
            raise InputError("Choices takes lists of options only. Use Variables for numbers.")
