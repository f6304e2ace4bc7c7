"""Arithmetic that a user writes as text. It is interpreted, so it can run no code."""

import ast
import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ramsopt._base.names import suggest
from ramsopt.errors import InputError

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_UNARY_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "abs": np.abs}
_VARIADIC_FUNCTIONS = {"min": np.minimum, "max": np.maximum}

_Expression = Callable[[Mapping[str, Any]], Any]
"""Computes a part of a formula from the values of the names."""


class Formula:
    """Numbers, names, `+ - * / **`, comparisons (worth 1 or 0), and a few functions.

    Call it with a number or an array under each name. A division by zero or an overflow gives
    infinity or NaN, and no warning.

    Parameters
    ----------
    text : str
    most_characters : int, default 500
        A longer text is refused.

    Attributes
    ----------
    text : str
        The formula as it was written.
    names : set of str
        The names that it uses.
    numbers : set of float
        The constants in it. The formula may jump at these, as ``age > 500`` does.

    Examples
    --------
    >>> from ramsopt import Formula
    >>> float(Formula("100 + 2 * max(age - 500, 0)")({"age": 600}))
    300.0
    """

    def __init__(self, text: str, most_characters: int = 500) -> None:
        self.text = text
        self.names: set[str] = set()
        self.numbers: set[float] = set()
        if len(text) > most_characters:
            raise InputError(
                f"A formula may have {most_characters:,} characters, not {len(text):,}."
            )
        one_line = " ".join(text.split())
        try:
            self._root = self._compile(ast.parse(one_line, mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
            raise InputError(f"The formula {text!r} cannot be read as arithmetic.") from None

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._root(values)

    def check_names(self, known: Collection[str]) -> None:
        """Raise an `InputError` if the formula uses a name that is not `known`.

        Parameters
        ----------
        known : collection of str
        """
        unknown = self.names.difference(known)
        if unknown:
            name = min(unknown)
            raise InputError(
                f"The formula {self.text!r} has the unknown name {name!r}. {suggest(name, known)}"
            )

    def _compile(self, node: ast.expr) -> _Expression:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                number = float(value)
                self.numbers.add(number)
                return lambda values: number
            case ast.Name(id=name):
                self.names.add(name)
                return lambda values: values[name]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], node.operand)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], node.left, node.right)
            case ast.Compare(ops=[op], comparators=[right]) if type(op) in _OPERATORS:
                compare = _OPERATORS[type(op)]
                # NumPy adds booleans as a logical "or", so they become numbers first.
                return self._apply(lambda a, b: compare(a, b) * 1.0, node.left, right)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name in _UNARY_FUNCTIONS and len(arguments) == 1:
                    return self._apply(_UNARY_FUNCTIONS[name], *arguments)
                if name in _VARIADIC_FUNCTIONS and len(arguments) >= 2:
                    pairwise = _VARIADIC_FUNCTIONS[name]
                    return self._apply(lambda *args: functools.reduce(pairwise, args), *arguments)
        raise InputError(
            f"The formula {self.text!r} cannot use {ast.unparse(node)!r}. It may have numbers, "
            "names, + - * / **, "
            f"one of < <= > >= at a time, and {', '.join(_UNARY_FUNCTIONS | _VARIADIC_FUNCTIONS)}."
        )

    def _apply(self, function: Any, *arguments: ast.expr) -> _Expression:
        operands = [self._compile(argument) for argument in arguments]
        return lambda values: function(*[operand(values) for operand in operands])
