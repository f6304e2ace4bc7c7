"""Rules that compare formulas in the variables, such as "a + b = 1" or "t1 < t2 < t3".

Each comparison has a *gap*, which is its smaller side minus its larger side. An inequality holds
where the gap is negative, and an equality where it is zero. A linear comparison has

    gap = values @ coefficients + constant,

where `values` has the shape (count, variables).
"""

import ast
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt._base.formula import Formula
from ramsopt.errors import InputError
from ramsopt.spaces.base import Floats

_SIGNS: dict[type, str] = {
    ast.Eq: "=",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: "<",
    ast.GtE: "<=",
}
# Both are shares of the size of a comparison's terms.
EQUALITY_TOLERANCE = 1e-9
_ROUNDING = 1e-15
_MOST_CHARACTERS = 5000


class Comparison:
    """Two formulas and the sign between them, which is one of = != < <=.

    Attributes
    ----------
    rule : str
        The rule that it is a part of, as the user wrote it.
    columns : list of int
        The variables that it names.
    coefficients : ndarray of shape (variables,), or None
        None unless it is linear.
    """

    def __init__(self, rule: str, sides: Sequence[ast.expr], sign: str, names: Sequence[str]):
        self.rule = rule
        self.sign = sign
        self._left, self._right = map(_formula, sides)
        self._left.check_names(names)
        self._right.check_names(names)
        used = self._left.names | self._right.names
        if not used:
            raise InputError("It compares no variable.")
        self._column_of = {name: column for column, name in enumerate(names) if name in used}
        self.columns = list(self._column_of.values())
        self.coefficients: Floats | None = None
        self.constant = 0.0
        if all(map(_is_linear, sides)):
            # An imaginary step gives each slope with no rounding from the constant.
            left, right = self._sides(1j * np.eye(len(names)))
            self.coefficients = np.imag(left - right)
            self.constant = float(np.real(left - right)[0])
            if not np.isfinite(left - right).all():
                raise InputError("It has no finite value.")

    def gaps(self, values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Each row's gap, and whether the comparison holds. An undefined value breaks it."""
        left, right = self._sides(values)
        with np.errstate(all="ignore"):
            gap = left - right
            size = np.nan_to_num(abs(left) + abs(right), posinf=0)
        if self.coefficients is not None:
            size = abs(values) @ abs(self.coefficients) + abs(self.constant)
        match self.sign:
            case "=":
                return abs(gap), abs(gap) <= EQUALITY_TOLERANCE * size
            case "!=":
                return -abs(gap), abs(gap) > _ROUNDING * size
            case "<":
                return gap, gap < -_ROUNDING * size
        return gap, gap <= _ROUNDING * size

    def may_hold(self, low: Floats, high: Floats) -> NDArray[np.bool_]:
        """For each pair of rows, False only if no values between them can meet the comparison."""
        if self.coefficients is None or self.sign == "!=":
            return np.ones(len(low), bool)
        middle = (low + high) / 2 @ self.coefficients + self.constant
        reach = (high - low) / 2 @ abs(self.coefficients)
        size = (abs(low) + abs(high)) @ abs(self.coefficients) + abs(self.constant)
        gap = abs(middle) if self.sign == "=" else middle
        return np.asarray(gap <= reach + EQUALITY_TOLERANCE * size)

    def _sides(self, values: NDArray[np.inexact]) -> tuple[Floats, Floats]:
        named = {name: values[:, column] for name, column in self._column_of.items()}
        return self._left(named), self._right(named)


def parse_rule(rule: str, names: Sequence[str]) -> list[Comparison]:
    """The comparisons of a rule: two for "a < b < c"."""
    text = " ".join(rule.replace("≤", "<=").replace("≥", ">=").split())
    text = re.sub(r"(?<![<>=!])=(?!=)", "==", text)
    try:
        root = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"The rule {rule!r} cannot be read as arithmetic. Write products with *, powers with "
            "**, numbers with no unit or %, and names with letters, digits and _ only."
        ) from None
    if not isinstance(root, ast.Compare) or not all(type(op) in _SIGNS for op in root.ops):
        raise InputError(
            f"The rule {rule!r} must compare formulas with = != < <= > or >=. "
            "List several rules one by one."
        )
    terms = [root.left, *root.comparators]
    comparisons = []
    for index, op in enumerate(root.ops):
        sides = terms[index : index + 2]
        if isinstance(op, ast.Gt | ast.GtE):
            sides.reverse()
        try:
            comparisons.append(Comparison(rule, sides, _SIGNS[type(op)], names))
        except RecursionError:
            raise InputError(f"The rule {rule[:40]!r}... has too many terms.") from None
        except InputError as error:
            raise InputError(f"The rule {rule!r} is not valid. {error}") from None
    return comparisons


def _formula(node: ast.expr) -> Formula:
    return Formula(ast.unparse(node), _MOST_CHARACTERS)


def _is_linear(node: ast.expr) -> bool:
    match node:
        case ast.Name():
            return True
        case ast.UnaryOp(operand=operand):
            return _is_linear(operand)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return _is_linear(left) and _is_linear(right)
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div(), right=right) if _is_constant(right):
            return _is_linear(left)
        case ast.BinOp(left=left, op=ast.Mult(), right=right) if _is_constant(left):
            return _is_linear(right)
    return _is_constant(node)


def _is_constant(node: ast.expr) -> bool:
    return not _formula(node).names
