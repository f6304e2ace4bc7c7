"""The problem `pymoo`."""

from typing import Any

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import (
    Batch,
    Floats,
    InputError,
    Integer,
    Metric,
    Permutation,
    Problem,
    Real,
    Variables,
)

__all__ = ["PymooProblem"]


class PymooProblem(Problem):
    """A problem of pymoo's: one of its test problems by name, or from Python any instance.

    Its objectives become f1, f2, ..., and its constraints g1, ... and h1, ..., already limited.
    """

    name = "pymoo"

    class Options(ramsopt.Options):
        problem: Any = Field(description='A name such as "zdt1", or from Python a pymoo Problem.')
        arguments: dict[str, Any] = Field({}, description="For a named problem: { n_var = 10 }.")
        permutation: bool = Field(False, description="Its variables are an order of 0 to n - 1.")
        tolerance: float = Field(1e-4, ge=0, description="How near to 0 an equality must come.")

    options: Options

    def setup(self) -> None:
        self._problem = inner = _build(self.options.problem, self.options.arguments)
        self._mixed = bool(getattr(inner, "vars", None))
        if self.options.permutation:
            self.space = Permutation(range(inner.n_var))
        else:
            self.space = Variables(_mixed(inner.vars) if self._mixed else _bounded(inner))
        counts = {"F": inner.n_obj, "G": inner.n_ieq_constr, "H": inner.n_eq_constr}
        self._names = {
            part: [f"{part.lower()}{number + 1}" for number in range(count)]
            for part, count in counts.items()
            if count
        }
        self.metrics = [
            Metric(name, "min" if part == "F" else None)
            for part, names in self._names.items()
            for name in names
        ]
        near_zero = {"min": -self.options.tolerance, "max": self.options.tolerance}
        self.default_constraints = {name: {"max": 0.0} for name in self._names.get("G", ())}
        self.default_constraints |= dict.fromkeys(self._names.get("H", ()), near_zero)

    def compute(self, batch: Batch) -> dict[str, Floats]:
        if self._mixed:
            given = np.array([self.space.decode(row) for row in batch], object)
        else:
            whole = self.options.permutation or self._problem.vtype is int
            given = batch.astype(bool if self._problem.vtype is bool else int if whole else float)
        found = self._problem.evaluate(given, return_as_dictionary=True)
        return {
            name: found[part][:, column]
            for part, names in self._names.items()
            for column, name in enumerate(names)
        }


def _build(given: object, arguments: dict[str, Any]) -> Any:
    from pymoo.core.problem import Problem
    from pymoo.problems import get_problem

    if isinstance(given, Problem) and not arguments:
        return given
    if not isinstance(given, str):
        raise InputError("problem.problem: give a pymoo Problem, or a name with its arguments.")
    try:
        found = get_problem(given, **arguments)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name.
        raise InputError(f"problem.problem: pymoo cannot make {given!r}: {error}") from None
    if swallowed := [key for key in arguments if key in found.data]:
        raise InputError(f"problem.arguments: {given!r} takes no argument {swallowed[0]!r}.")
    return found


def _bounded(problem: Any) -> dict[str, Any]:
    names = [f"x{number + 1}" for number in range(problem.n_var)]
    if problem.vtype is bool:
        return {name: [False, True] for name in names}
    if not problem.has_bounds():
        raise InputError("The pymoo problem needs the bounds xl and xu on its variables.")
    ends = zip(names, problem.xl.tolist(), problem.xu.tolist(), strict=True)
    return {name: _number(name, low, high, problem.vtype is int) for name, low, high in ends}


def _mixed(variables: dict[str, Any]) -> dict[str, Any]:
    from pymoo.core import variable

    found: dict[str, Any] = {}
    for name, one in variables.items():
        if isinstance(one, variable.Choice | variable.Binary):
            found[name] = list(getattr(one, "options", [False, True]))
        else:
            low, high = one.bounds
            found[name] = _number(name, low, high, isinstance(one, variable.Integer))
    return found


def _number(name: str, low: Any, high: Any, whole: bool) -> Real | Integer:
    try:
        # Equal ends fix a variable, which a range of reals cannot do.
        if whole or (low == high and low % 1 == 0):
            return Integer(int(np.ceil(low)), int(np.floor(high)))
        return Real(low, max(high, float(np.nextafter(low, np.inf))) if low == high else high)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"The variable {name} needs finite bounds, not {low}, {high}.") from None
