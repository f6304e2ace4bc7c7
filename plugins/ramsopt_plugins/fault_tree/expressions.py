"""Open-PSA's expressions: what they say of how a basic event fails."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from ramsopt_plugins.fault_tree import time_units
from ramsopt_plugins.fault_tree.markup import Element
from ramsopt_plugins.fault_tree.time_units import Rates, Stated
from ramsopt_plugins.fault_tree.tree import Event, Fault, number, within

MOST_DEPTH = 100
Scope: TypeAlias = tuple[str, ...]
"""The containers around a definition, outermost first."""
Value: TypeAlias = float | Event | Literal["mission time"]

_UNARY: dict[str, Callable[[float], float]] = {
    "neg": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
_FOLDED: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "min": min,
    "max": max,
}
_SIZES = {"exponential": 2, "GLM": 4, "pow": 2} | dict.fromkeys(_UNARY, 1)
_SUPPORTED = ("float", "int", "bool", "parameter", "system-mission-time", *(_SIZES | _FOLDED))


class Expressions:
    """`find` gives the definition of the parameter that an element names, and its scope."""

    def __init__(
        self, find: Callable[[Element, Scope], tuple[Element, Scope]], rates: Rates
    ) -> None:
        self._find = find
        self._rates = rates
        self._known: dict[Element, Value] = {}
        self._stated: dict[Element, Stated] = {}
        """Values stay in the unit that the file states, until a law takes them."""

    def event(self, element: Element, scope: Scope, name: str, line: int) -> Event:
        value = self.value(element, scope)
        if isinstance(value, str):
            raise Fault(element.line, f"the mission time is not a probability, for {name!r}.")
        if isinstance(value, Event):
            return replace(value, line=line)
        return Event(within(value, 1, element.line, f"the probability of {name!r}"), line=line)

    def parameter(self, definition: Element, scope: Scope, above: Sequence[Element] = ()) -> Value:
        expression = definition.children[0]
        value = self.value(expression, scope, above)
        inner = self._unit_of(expression)
        self._stated[definition] = time_units.stated_by_parameter(definition, inner)
        return value

    def _unit_of(self, element: Element) -> Stated:
        return self._stated.get(element, Stated())

    def value(self, element: Element, scope: Scope, above: Sequence[Element] = ()) -> Value:
        if element not in self._known:
            if element in above:
                names = [one.attributes["name"] for one in above if one.tag == "parameter"]
                raise Fault(element.line, f"the parameter {names[-1]!r} is part of a cycle.")
            if len(above) > MOST_DEPTH:
                raise Fault(element.line, f"expressions are nested more than {MOST_DEPTH} deep.")
            self._known[element] = self._evaluate(element, scope, [*above, element])
        return self._known[element]

    def _evaluate(self, element: Element, scope: Scope, above: Sequence[Element]) -> Value:
        tag, line = element.tag, element.line
        if tag not in _SUPPORTED:
            element.unsupported("as an expression", _SUPPORTED)
        if tag == "bool":
            return float(element.truth())
        if tag in ("float", "int"):
            element.expect(["value"], size=0)
            value = number(element.attributes["value"], line, f"the value of <{tag}>")
            self._stated[element] = time_units.stated_by_number(value)
            return value
        if tag in ("parameter", "system-mission-time"):
            element.expect(["name"] if tag == "parameter" else [], ["unit"], size=0)
            found: Value = "mission time"
            inner = Stated()
            if tag == "parameter":
                definition, own_scope = self._find(element, scope)
                found = self.parameter(definition, own_scope, above)
                inner = self._stated[definition]
            self._stated[element] = time_units.stated_by_parameter(element, inner)
            return found
        element.expect(size=_SIZES.get(tag, len(element.children) or 1))
        values = [self.value(child, scope, above) for child in element.children]
        time = values.pop() if tag in ("exponential", "GLM") else None
        numbers = [value for value in values if isinstance(value, float)]
        if len(numbers) < len(values) or isinstance(time, Event):
            raise Fault(
                line,
                f"<{tag}> of what changes with time is not supported. <system-mission-time> can "
                "only be the last argument of an event's <exponential> or <GLM>.",
            )
        stated = [self._unit_of(child) for child in element.children]
        if time is not None:
            return self._law(element, numbers, time, stated)
        self._stated[element] = time_units.stated_by_formula(element, stated)
        try:
            result = (
                _UNARY[tag](*numbers) if tag in _UNARY else functools.reduce(_FOLDED[tag], numbers)
            )
        except (ArithmeticError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            raise Fault(line, f"<{tag}> has no finite value.")
        return result

    def _law(
        self,
        element: Element,
        numbers: Sequence[float],
        time: float | str,
        stated: Sequence[Stated],
    ) -> Value:
        """`stated` has the unit of each argument, the time last."""
        tag, line = element.tag, element.line
        if tag == "GLM":
            start, failure, repair = numbers
            _, of_failure, of_repair, of_time = stated
        else:
            start, failure, repair = 0.0, numbers[0], 0.0
            of_failure, of_time = stated
            of_repair = Stated()
        within(start, 1, line, f"the probability in <{tag}>")
        within(min(failure, repair), math.inf, line, f"a rate in <{tag}>")
        if isinstance(time, str):
            failure = self._rates.convert(failure, of_failure, of_time, line)
            repair = self._rates.convert(repair, of_repair, of_time, line)
            return Event(start, failure, repair) if tag == "GLM" else Event(failure_rate=failure)
        within(time, math.inf, line, f"the time in <{tag}>")
        if not of_time.clock:
            of_time = time_units.stated_by_formula(element, [of_failure, of_repair])
        failure *= time_units.per_unit_of(of_time, of_failure)
        repair *= time_units.per_unit_of(of_time, of_repair)
        exposure = (failure + repair) * time
        settled = failure / (failure + repair) if failure else 0.0
        return min(start * math.exp(-exposure) - settled * math.expm1(-exposure), 1.0)
