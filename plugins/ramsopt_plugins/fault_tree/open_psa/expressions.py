"""Evaluates Open-PSA's expressions, which say how a basic event fails."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ramsopt_plugins.fault_tree.checks import check_range, clean_name, parse_number
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.arithmetic import (
    MISSION_TIME,
    OPERATORS,
    NoFiniteValue,
    Value,
    Varying,
    apply,
    apply_operator,
)
from ramsopt_plugins.fault_tree.open_psa.definitions import Definition, Namespace
from ramsopt_plugins.fault_tree.open_psa.deviates import DEVIATES, deviate_value
from ramsopt_plugins.fault_tree.open_psa.laws import LAWS, argument_kinds, law_through_time
from ramsopt_plugins.fault_tree.open_psa.markup import MOST_DEPTH, Element
from ramsopt_plugins.fault_tree.open_psa.time_units import (
    RateConverter,
    StatedUnit,
    rate_factor,
    unit_of_formula,
    unit_of_number,
    unit_of_parameter,
)
from ramsopt_plugins.fault_tree.tree import Event

Draw: TypeAlias = Callable[[str], float | None]
"""From a deviate's name to the quantile that it takes, or to None for its mean."""
_Ancestors: TypeAlias = Sequence[Element]
"""The expressions whose evaluation has led to the present one, outermost first."""

_LEAF_TAGS = ("float", "int", "bool", "parameter", "system-mission-time")
_EXPRESSION_TAGS = (*_LEAF_TAGS, *LAWS, *DEVIATES, *OPERATORS)


class _Quantity(NamedTuple):
    """What an expression gives. A number stays in the file's unit until a failure law takes it."""

    value: Value
    unit: StatedUnit = StatedUnit()


class Expressions:
    """The expressions of one model. Each is evaluated once, however many others refer to it.

    Attributes
    ----------
    deviate_counts : Counter
        How many random deviates each definition has.
    is_drawn : bool
        Whether any deviate has taken another value than its mean.
    """

    def __init__(self, parameters: Namespace, rates: RateConverter, draw: Draw | None) -> None:
        self.deviate_counts: Counter[str] = Counter()
        self.is_drawn = False
        self._parameters = parameters
        self._rates = rates
        self._draw = draw
        self._cache: dict[Element, _Quantity] = {}

    def probability(self, expression: Element, owner: Definition, subject: str) -> Value:
        """`subject` is what an error calls it. A curve is checked when it is solved."""
        value = self._quantity(expression, owner, ancestors=()).value
        if value is MISSION_TIME:
            raise LineError(expression.line, f"the mission time cannot be {subject}.")
        if isinstance(value, Varying):
            return value
        return self._in_range(value, 1, expression.line, subject)

    def parameter(self, definition: Definition, ancestors: _Ancestors = ()) -> _Quantity:
        definition.element.check_child_count(1)
        value, unit = self._quantity(definition.element.children[0], definition, ancestors)
        return _Quantity(value, unit_of_parameter(definition.element, unit))

    def _in_range(self, value: float, maximum: float, line: int, subject: str) -> float:
        """The tail of a deviate may reach past the range, and is then moved to its end."""
        if self.is_drawn:
            return min(max(value, 0.0), float(maximum))
        check_range(value, maximum, line, subject)
        return value

    def _quantity(self, element: Element, owner: Definition, ancestors: _Ancestors) -> _Quantity:
        if element in self._cache:
            return self._cache[element]
        if element in ancestors:
            references = [ancestor for ancestor in ancestors if ancestor.tag == "parameter"]
            name = references[-1].attributes["name"]
            raise LineError(element.line, f"the parameter {name!r} is part of a cycle.")
        if len(ancestors) > MOST_DEPTH:
            raise LineError(element.line, f"expressions are nested more than {MOST_DEPTH} deep.")
        self._cache[element] = self._evaluate(element, owner, [*ancestors, element])
        return self._cache[element]

    def _evaluate(self, element: Element, owner: Definition, ancestors: _Ancestors) -> _Quantity:
        tag = element.tag
        if tag not in _EXPRESSION_TAGS:
            element.refuse("as an expression", _EXPRESSION_TAGS)
        if tag == "bool":
            return _Quantity(float(element.boolean()))
        if tag in ("float", "int"):
            element.check_leaf(["value"])
            number = parse_number(
                element.attributes["value"], element.line, f"the value of <{tag}>"
            )
            return _Quantity(number, unit_of_number(number))
        if tag == "system-mission-time":
            element.check_leaf(optional=["unit"])
            return _Quantity(MISSION_TIME, unit_of_parameter(element, StatedUnit()))
        if tag == "parameter":
            value, unit = self.parameter(self._find_parameter(element, owner), ancestors)
            return _Quantity(value, unit_of_parameter(element, unit))

        element.check_attributes()
        arguments = self._arguments(element, owner, ancestors)
        if tag in LAWS:
            return _Quantity(self._apply_law(element, arguments))
        if tag in DEVIATES:
            return self._apply_deviate(element, arguments, owner)
        return self._apply_operator(element, arguments)

    def _find_parameter(self, reference: Element, owner: Definition) -> Definition:
        reference.check_leaf(["name"], optional=["unit"])
        name = clean_name(reference.attributes["name"], reference.line)
        definition = self._parameters.find(name, owner.scope, reference.line)
        if definition is None:
            raise self._parameters.undefined_error("parameter", name, reference.line)
        return definition

    def _arguments(
        self, element: Element, owner: Definition, ancestors: _Ancestors
    ) -> list[_Quantity]:
        arguments = []
        for child in _operands(element):
            try:
                arguments.append(self._quantity(child, owner, ancestors))
            except NoFiniteValue:
                is_condition = len(arguments) % 2 == 0 and child is not element.children[-1]
                if element.tag not in ("ite", "switch") or is_condition:
                    raise
                arguments.append(_Quantity(math.nan))
        return arguments

    def _apply_operator(self, element: Element, arguments: Sequence[_Quantity]) -> _Quantity:
        value = apply_operator(element.tag, [each.value for each in arguments], element)
        if element.tag in ("ite", "switch"):
            # The conditions have no bearing on the unit.
            arguments = [*arguments[1::2], arguments[-1]]
        unit = unit_of_formula(element, [argument.unit for argument in arguments])
        uses_time = any(argument.value is MISSION_TIME for argument in arguments)
        if uses_time or (isinstance(value, Varying) and unit.time_base):
            self._rates.check_unconverted(element, unit)
        return _Quantity(value, unit)

    def _apply_deviate(
        self, element: Element, arguments: Sequence[_Quantity], owner: Definition
    ) -> _Quantity:
        self.deviate_counts[owner.name] += 1
        count = self.deviate_counts[owner.name]
        name = owner.name if count == 1 else f"{owner.name} (deviate {count})"
        quantile = self._draw(name) if self._draw else None
        self.is_drawn |= quantile is not None
        value = deviate_value(element, _numbers(element, arguments), quantile)
        return _Quantity(value, unit_of_formula(element, [each.unit for each in arguments]))

    def _apply_law(self, element: Element, arguments: Sequence[_Quantity]) -> Value:
        kinds = argument_kinds(element)
        *constants, (time, time_unit) = arguments
        if not isinstance(time, Varying):
            time = self._in_range(time, math.inf, element.line, f"the time in <{element.tag}>")
            if not time_unit.time_base:
                # A fixed time with no unit is in that of the other arguments.
                time_unit = unit_of_formula(element, [constant.unit for constant in constants])

        def rate(number: float, unit: StatedUnit) -> float:
            if isinstance(time, Varying):
                return self._rates.convert(number, unit, time_unit, element.line)
            return number * rate_factor(unit, time_unit)

        numbers = []
        for kind, number, constant in zip(
            kinds, _numbers(element, constants), constants, strict=True
        ):
            maximum = 1 if kind in ("probability", "flag") else math.inf
            number = self._in_range(number, maximum, element.line, f"a {kind} in <{element.tag}>")
            if kind == "rate":
                number = rate(number, constant.unit)
            elif kind == "time" and number:
                number /= rate(1.0, constant.unit)
            numbers.append(number)

        law = law_through_time(element, numbers)
        if time is MISSION_TIME:
            return law
        if not isinstance(time, Varying):
            return apply(law.curve.function, [np.float64(time)], element, never_falls=False)
        never_falls = law.curve.never_falls and time.curve.never_falls
        return apply(law.curve.function, [time], element, never_falls)


def as_event(probability: Value, line: int) -> Event:
    """The event has rates where those can give the probability, since they say more."""
    if not isinstance(probability, Varying):
        return Event(probability=probability, line=line)
    return replace(probability.event or Event(curve=probability.curve), line=line)


def _operands(element: Element) -> list[Element]:
    """An expression's arguments, with the two of each `<case>` or `<bin>` in its place."""
    if element.tag not in LAWS:
        element.check_child_count(OPERATORS.get(element.tag))
    if element.tag == "switch":
        *cases, default = element.children
        return [*_pairs(cases, "case"), default]
    if element.tag == "histogram":
        lowest, *bins = element.children
        return [lowest, *_pairs(bins, "bin")]
    return element.children


def _pairs(elements: Sequence[Element], tag: str) -> list[Element]:
    for element in elements:
        if element.tag != tag:
            element.refuse("here", [tag])
        element.check_attributes()
        element.check_child_count(2)
    return [child for element in elements for child in element.children]


def _numbers(element: Element, arguments: Sequence[_Quantity]) -> list[float]:
    """The values of arguments that must be constant."""
    numbers = [argument.value for argument in arguments if isinstance(argument.value, float)]
    if len(numbers) < len(arguments):
        raise LineError(
            element.line,
            f"<{element.tag}> of what changes with time is not supported. Only arithmetic, and the "
            "last argument of a failure law, can depend on <system-mission-time>.",
        )
    return numbers
