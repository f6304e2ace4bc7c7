"""Open-PSA's operators, on numbers and on functions of the mission time.

A condition is worth 1 or 0, and any number but 0 counts as true.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.markup import Element
from ramsopt_plugins.fault_tree.tree import Curve, Event

_UNARY: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")},
    **{name: getattr(np, name) for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh")},
    **{"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan},
    **{"neg": np.negative, "not": np.logical_not},
}
_BINARY: dict[str, Any] = {
    **{"pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal},
    **{"lt": np.less, "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal},
}
_LEFT_TO_RIGHT: dict[str, Any] = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide},
    **{"min": np.minimum, "max": np.maximum, "and": np.logical_and, "or": np.logical_or},
}
OPERATORS: dict[str, int | None] = {
    **dict.fromkeys([*_LEFT_TO_RIGHT, "mean", "switch"]),
    **dict.fromkeys(_UNARY, 1),
    **dict.fromkeys(_BINARY, 2),
    **{"pi": 0, "ite": 3},
}
"""How many arguments each takes. None stands for one or more."""
_MOST_OPERATIONS = 10_000


class Varying(NamedTuple):
    """An expression that changes with the mission time."""

    curve: Curve
    event: Event | None = None
    """The rates that give the curve, if there are any."""
    operations: int = 1
    """In one evaluation. Parameters that use each other twice would double them at each step."""


Value: TypeAlias = float | Varying
MISSION_TIME = Varying(Curve(np.asarray, never_falls=True))


class NoFiniteValue(LineError):
    """It is no fault in a branch that a condition does not take."""


def apply_operator(tag: str, values: Sequence[Value], element: Element) -> Value:
    """`element` is what an error names. A "switch" has each condition, its value, and a default."""
    # These keep values of 0 or more from falling.
    keeps_order = tag in ("add", "mul", "min", "max", "mean")
    never_falls = keeps_order and all(
        value.curve.never_falls if isinstance(value, Varying) else value >= 0 for value in values
    )
    return apply(functools.partial(_operate, tag), values, element, never_falls)


def apply(
    function: Callable[..., Any], values: Sequence[Value], element: Element, never_falls: bool
) -> Value:
    varying = [value for value in values if isinstance(value, Varying)]
    if not varying:
        with np.errstate(all="ignore"):
            number = float(function(*values))
        if not math.isfinite(number):
            raise NoFiniteValue(element.line, f"<{element.tag}> has no finite value.")
        return number
    operations = 1 + sum(value.operations for value in varying)
    if operations > _MOST_OPERATIONS:
        raise LineError(
            element.line, f"<{element.tag}> needs over {_MOST_OPERATIONS:,} operations on time."
        )
    jumps = tuple(dict.fromkeys(jump for value in varying for jump in value.curve.jumps))
    curve = Curve(functools.partial(_at_times, function, values), never_falls, jumps)
    return Varying(curve, operations=operations)


def _at_times(function: Callable[..., Any], values: Sequence[Value], times: Floats) -> Floats:
    arguments = [
        each.curve.function(times) if isinstance(each, Varying) else each for each in values
    ]
    return np.asarray(function(*arguments), float)


def _operate(tag: str, *arguments: Any) -> Any:
    if tag == "pi":
        return math.pi
    if tag == "mean":
        return sum(arguments) / len(arguments)
    if tag in ("ite", "switch"):
        result = arguments[-1]
        for place in reversed(range(0, len(arguments) - 1, 2)):
            result = np.where(arguments[place], arguments[place + 1], result)
        return result
    if tag in ("and", "or"):
        return functools.reduce(_LEFT_TO_RIGHT[tag], arguments, tag == "and")
    if tag in _LEFT_TO_RIGHT:
        return functools.reduce(_LEFT_TO_RIGHT[tag], arguments)
    return (_UNARY | _BINARY)[tag](*arguments)
