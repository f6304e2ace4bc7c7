"""Reads the options of one key of `problem.choose`: a list, a range or a single value."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real as Number
from typing import Any

from ramsopt import Column, InputError, Integer, Real, Units, read_table, same_name, suggest
from ramsopt_problems.system_design.choices import Value, Variable, as_number
from ramsopt_problems.system_design.inputs.columns import ABOVE_ZERO

_MOST_OPTIONS = 10_000
_RANGE_KEYS = ("low", "high", "step")
_WORD_FOR_INFINITY = {"repair_spread": "exponential", "required": "all"}
_LARGEST = 1e300
_ROUNDING = 1e-9
_DIGITS = 12
"""A conversion or a sum of steps is rounded to these, so that 0.1 + 0.2 is 0.3."""


def read_variable(written: Any, column: Column, units: Units) -> Variable:
    """The options, in the study's units. An `InputError` continues a message about the key."""
    if isinstance(written, Real | Integer):
        written = {"low": written.low, "high": written.high}
    if isinstance(written, Mapping):
        return _read_range(written, column, units)
    is_list = isinstance(written, Iterable) and not isinstance(written, str)
    values: list[Value] = []
    for item in written if is_list else [written]:
        if isinstance(item, Mapping):
            values += _listed(_read_range(item, column, units))
        else:
            values.append(_read_value(item, column, units))
        _check_count(len(values))
    if not values:
        raise InputError("the list is empty. Give at least one value.")
    repeated = [value for value, count in Counter(values).items() if count > 1]
    if repeated:
        raise InputError(f"{repeated[0]!r} is listed twice.")
    # A method that keeps the first of several equal options then keeps "never".
    return tuple(sorted(values, key=lambda value: value != "never"))


def starting_value(variable: Variable, listed: float | None) -> tuple[Value, bool]:
    """The listed value and True if it is among the options, or else the first and False."""
    if isinstance(variable, Real | Integer):
        if listed is not None and variable.low <= listed <= variable.high:
            return _plain(listed), True
        return variable.low, False
    for value in variable:
        if listed is not None and math.isclose(as_number(value), listed, rel_tol=_ROUNDING):
            return value, True
    return variable[0], False


def _read_range(written: Mapping[str, Any], column: Column, units: Units) -> Variable:
    given = {same_name(key, _RANGE_KEYS): value for key, value in written.items()}
    for key in given:
        if key not in _RANGE_KEYS:
            raise InputError(f"a range has no key {key!r}. {suggest(key, _RANGE_KEYS)}")
    if "low" not in given or "high" not in given:
        raise InputError("a range needs both ends, as in { low = 1, high = 6 }.")
    low = _read_value(given["low"], column, units)
    high = _read_value(given["high"], column, units)
    if isinstance(low, str) or isinstance(high, str):
        raise InputError(
            "the ends of a range are numbers. Put a word beside it, as in [{ low = 500, "
            'high = 4000, step = 500 }, "never"].'
        )
    if low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g}).")
    if "step" in given:
        return _steps(low, high, _read_number(given["step"], column, units))
    if column.dimension == "count":
        return Integer(int(low), int(high))
    return Real(low, high) if low < high else (low,)


def _steps(low: float, high: float, step: float) -> tuple[Value, ...]:
    if not 0 < step < math.inf:
        raise InputError(f"the step must be above 0, not {step:g}.")
    intervals = (high - low) / step
    _check_count(intervals)
    count = math.floor(intervals + _ROUNDING) + 1
    return tuple(_plain(low + index * step) for index in range(count))


def _listed(variable: Variable) -> tuple[Value, ...]:
    if isinstance(variable, Real):
        raise InputError("a range inside a list needs a step.")
    if isinstance(variable, Integer):
        return _steps(variable.low, variable.high, 1)
    return variable


def _check_count(count: float) -> None:
    if count > _MOST_OPTIONS:
        raise InputError(f"there are over {_MOST_OPTIONS:,} options. Give a range with no step.")


def _read_value(written: Any, column: Column, units: Units) -> Value:
    words = {word.casefold(): value for word, value in (column.words or {}).items()}
    word = str(written).strip().casefold()
    if word in words:
        number = words[word]
        if not math.isfinite(number):
            return _WORD_FOR_INFINITY.get(column.name, "never")
        return _plain(number)
    if word == "never":
        raise InputError(f"{column.name} cannot be 'never'. Give a number.")
    number = _read_number(written, column, units)
    if number < 1 / _LARGEST and column.name in ABOVE_ZERO:
        raise InputError(f'{written!r} must be above 0. For what does not happen, write "never".')
    if not column.minimum <= number <= column.maximum:
        end = f"least {column.minimum:g}" if number < column.minimum else f"most {column.maximum:g}"
        raise InputError(f"{written!r} must be at {end}.")
    return _plain(number)


def _read_number(written: Any, column: Column, units: Units) -> float:
    if isinstance(written, bool) or not isinstance(written, str | Number):
        raise InputError(f"expected a number, a list or a range, got {written!r}.")
    if not isinstance(written, str):
        # An integer may be too large for a float.
        is_too_large = isinstance(written, int) and abs(written) > _LARGEST
        number = math.inf if is_too_large else float(written)
    elif column.dimension == "any":
        # Only the table reader converts any unit, such as pounds to kilograms.
        number = float(read_table({column.name: [written]}, [column], units=units)[column.name][0])
    else:
        number = units.convert(written, column.dimension or "factor")
    if not math.isfinite(number):
        raise InputError(f"{written!r} is not a finite number.")
    if column.dimension == "count" and number % 1:
        raise InputError(f"{written!r} is not a whole number.")
    return number


def _plain(number: float) -> int | float:
    """A whole number is an integer, so that a candidate has 1000 and not 1000.0."""
    rounded = float(f"{number:.{_DIGITS}g}")
    if not math.isclose(rounded, number, rel_tol=1e-14):
        # The user gave more digits than that.
        rounded = float(number)
    return int(rounded) if rounded.is_integer() and abs(rounded) < 2**53 else rounded
