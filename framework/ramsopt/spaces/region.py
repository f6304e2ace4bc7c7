"""Which values of some named variables are valid: their scales, their conditions and the rules.

`values` has the shape (count, variables). It holds each number as it is, and the index of each
chosen option. A variable that is absent holds its lowest value, so that a candidate has one row.
*Figures* are the same, but with the chosen number in place of its index, as the rules need it.
"""

import graphlib
from collections.abc import Mapping, Sequence
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from ramsopt._base.formatting import list_names
from ramsopt.errors import InputError
from ramsopt.spaces.base import Floats
from ramsopt.spaces.equalities import Equalities, Mask
from ramsopt.spaces.labels import Labels, is_number
from ramsopt.spaces.rules import Comparison, parse_rule
from ramsopt.spaces.scales import Number, Scales
from ramsopt.spaces.variables import Integer, Real

_LEAST_VIOLATION = 1e-12
"""That of a strict inequality whose sides are equal."""
_PROBES = 64


class Region:
    """The valid values of the variables of a `Mixed` space.

    Attributes
    ----------
    options : dict of int to Labels
        The options of each choice, by its column.
    conditions : dict of int to dict of int to list of float
        For each column, the columns that it depends on, and the values that each must have. A
        column comes after those that it depends on.
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        when: Mapping[str, Mapping[str, Any]],
        rules: Sequence[str],
    ) -> None:
        self.names = Labels(variables, "variable")
        self.options: dict[int, Labels] = {}
        self.numbers: list[Number] = []
        for column, (name, variable) in enumerate(variables.items()):
            if isinstance(variable, Real | Integer):
                variable = Number(variable.low, variable.high, integer=type(variable) is Integer)
            elif not isinstance(variable, Number):
                self.options[column] = Labels(variable, f"{name!r} option")
                variable = Number(0, len(variable) - 1, integer=True)
            self.numbers.append(variable)
        self.scales = Scales(self.numbers)
        self.is_number = ~np.isin(np.arange(len(variables)), list(self.options))
        self.conditions = self._read_conditions(when)
        self.comparisons = [part for rule in rules for part in parse_rule(rule, list(variables))]
        for comparison in self.comparisons:
            self._check(comparison)
        self._ruled_choices = {
            column: np.array(self.options[column].values, float)
            for comparison in self.comparisons
            for column in self.options.keys() & comparison.columns
        }
        linear = [part for part in self.comparisons if part.coefficients is not None]
        equalities = [part for part in linear if part.sign == "="]
        self.equalities = Equalities(equalities, self.scales, self.is_number)
        self._typical_gaps = self._measure_typical_gaps()

    def encode(self, column: int, value: Any) -> float:
        """What a row holds for this value of a variable."""
        if column in self.options:
            return self.options[column].position(value)
        low = self.scales.low[column]
        high = self.scales.high[column]
        step = self.scales.step[column]
        slack = 1e-9 * step
        if is_number(value) and low - slack <= value <= high + slack:
            nearest = float(self.scales.nearest(np.full(len(self.numbers), float(value)))[column])
            if abs(nearest - value) <= slack:
                return nearest
        steps = f" in steps of {step:.15g}" if step else ""
        raise InputError(
            f"{self.names.values[column]!r} must be a number from {low:.15g} to {high:.15g}"
            f"{steps}, got {value!r}."
        )

    def decode(self, column: int, value: float) -> Any:
        if column in self.options:
            return self.options[column].values[int(value)]
        return int(value) if self.numbers[column].integer else value

    def is_present(self, values: Floats) -> Mask:
        is_present = np.ones(values.shape, bool)
        for column, condition in self.conditions.items():
            for parent, allowed in condition.items():
                is_allowed = (values[:, parent, None] == allowed).any(axis=1)
                is_present[:, column] &= is_present[:, parent] & is_allowed
        return is_present

    def settled(self, values: Floats, goes_first: Mask | None = None) -> Floats:
        """Values in range, moved onto the linear equalities, and with the absent ones reset."""
        if self.equalities.is_involved.any():
            moved = self.equalities.meet(self.figures(values), self.is_present(values), goes_first)
            values = np.where(self.is_number, moved, values)
        return np.where(self.is_present(values), values, self.scales.low)

    def figures(self, values: Floats) -> Floats:
        figures = np.array(values, float)
        for column, options in self._ruled_choices.items():
            figures[:, column] = options[values[:, column].astype(int)]
        return figures

    def gaps(self, values: Floats) -> tuple[Floats, Mask]:
        """Scaled gaps, and which comparisons are broken, both of shape (count, comparisons).

        A comparison that names an absent variable does not apply.
        """
        figures = self.figures(values)
        is_present = self.is_present(values)
        gaps = np.empty((len(values), len(self.comparisons)))
        is_broken = np.empty(gaps.shape, bool)
        for index, comparison in enumerate(self.comparisons):
            gap, holds = comparison.gaps(figures)
            applies = is_present[:, comparison.columns].all(axis=1)
            gaps[:, index] = np.where(applies, gap, 0)
            is_broken[:, index] = applies & ~holds
        return np.nan_to_num(gaps / self._typical_gaps, nan=1e6, posinf=1e6, neginf=-1e6), is_broken

    def violation(self, values: Floats) -> Floats:
        gaps, is_broken = self.gaps(values)
        return np.asarray((np.maximum(gaps, _LEAST_VIOLATION) * is_broken).sum(axis=1))

    def random_values(self, count: int, rng: np.random.Generator) -> Floats:
        """Values that are uniform on their scales, and take no notice of conditions or rules."""
        return self.scales.values(rng.random((count, len(self.numbers))))

    def _measure_typical_gaps(self) -> Floats:
        """The size of each gap among random values, which makes rules in any units comparable."""
        figures = self.figures(self.random_values(_PROBES, np.random.default_rng(0)))
        sizes = []
        for comparison in self.comparisons:
            gaps = abs(comparison.gaps(figures)[0])
            gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
            sizes.append(np.median(gaps) if len(gaps) else 1.0)
        return np.array(sizes)

    def _read_conditions(
        self, when: Mapping[str, Mapping[str, Any]]
    ) -> dict[int, dict[int, list[float]]]:
        conditions: dict[int, dict[int, list[float]]] = {}
        for name, condition in when.items():
            try:
                parts = [self._read_condition(*part) for part in condition.items()]
            except InputError as error:
                raise InputError(f"The `when` of {name!r} is not valid. {error}") from None
            conditions[self.names.position(name)] = dict(parts)
        try:
            ordered = list(graphlib.TopologicalSorter(conditions).static_order())
        except graphlib.CycleError as error:
            names = list_names(self.names.values[column] for column in error.args[1][1:])
            raise InputError(f"The `when` of a variable leads back to itself: {names}.") from None
        return {column: conditions[column] for column in ordered if column in conditions}

    def _read_condition(self, name: str, allowed: Any) -> tuple[int, list[float]]:
        column = self.names.position(name)
        if not self.scales.is_grid[column]:
            raise InputError(f"{name!r} must be a choice, an integer or a number with a step.")
        allowed = allowed if isinstance(allowed, list | tuple) else [allowed]
        if not allowed:
            raise InputError(f"It lists no value of {name!r}.")
        return column, [self.encode(column, value) for value in allowed]

    def _check(self, comparison: Comparison) -> None:
        rule = f"The rule {comparison.rule!r}"
        columns = comparison.columns
        for column in self.options.keys() & columns:
            if not all(isinstance(option, RealNumber) for option in self.options[column].values):
                raise InputError(
                    f"{rule} names {self.names.values[column]!r}, whose options are not numbers. "
                    "To tie a variable to an option, give it a `when`."
                )
        if comparison.sign != "=":
            return
        if comparison.coefficients is None and not self.scales.is_grid[columns].all():
            raise InputError(
                f"{rule} is an equality that is not linear, so real numbers would almost never "
                "meet it. Solve it for one variable in your model, or let the model return it as "
                "a metric, and constrain that with min and max."
            )
        conditions = [self.conditions.get(column, {}) for column in columns]
        if any(condition != conditions[0] for condition in conditions):
            raise InputError(
                f"{rule} has no clear meaning when only some of its variables are absent. "
                "Give all of them the same `when`."
            )
