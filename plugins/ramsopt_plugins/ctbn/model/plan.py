"""Reduces measures to the few kinds of expectation that the solvers compute."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeAlias, cast, get_args

from ramsopt import InputError, suggest
from ramsopt_plugins.ctbn.model.formula import parse
from ramsopt_plugins.ctbn.model.measures import (
    Activity,
    ActivityKind,
    Combined,
    InState,
    LongRun,
    Measure,
    OnEntry,
    OnTransition,
    PerStay,
    Probability,
    Reached,
    TimeToReach,
    Total,
    Value,
)
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Structure

TermKind: TypeAlias = (
    Literal["time", "exits", "stays", "final", "long run", "reached", "passage"] | ActivityKind
)

_ACTIVITIES = frozenset(get_args(ActivityKind))


class Term(NamedTuple):
    """An expectation that the solvers compute. Every measure is arithmetic on terms.

    Attributes
    ----------
    kind : str
        What is expected of the signal:

        - "time": the time for which it holds, up to the horizon.
        - "exits": how often it ceases to hold.
        - "stays": the number of spells in which it holds.
        - "final": the probability that it holds at the horizon.
        - "long run": the share of the time in which it holds in the long run.
        - "reached": the probability that it has held by the horizon.
        - "passage": the time until it first holds.
        - The kind of an `Activity`: that total, for the `Copies` that the signal is about.
    signal : Signal
        The condition that the term is about.
    target : Signal or None
        For "exits": an exit counts only if this signal holds after it.
    formula : str or None
        A reward in `age` and `duration`, which weights each moment, exit or stay.
    """

    kind: TermKind
    signal: Signal
    target: Signal | None = None
    formula: str | None = None

    @property
    def is_activity(self) -> bool:
        return self.kind in _ACTIVITIES

    @property
    def needs_simulation(self) -> bool:
        return self.formula is not None and "duration" in parse(self.formula).names


_TERM_KINDS: dict[type, TermKind] = {
    InState: "time",
    OnEntry: "exits",
    PerStay: "stays",
    Probability: "final",
    LongRun: "long run",
    Reached: "reached",
    TimeToReach: "passage",
}

TermValues: TypeAlias = Mapping[Term, Any]
"""A number for each term, or for each term an array of the same shape."""
_Step: TypeAlias = Callable[[TermValues, dict[int, Any]], Any]
"""Computes a measure from the terms' values, and from the results of earlier steps."""


class Plan:
    """The terms that some measures need, and the arithmetic from those terms to the measures.

    Attributes
    ----------
    terms : list of Term
        What a solver must compute, each term once.
    """

    def __init__(self, structure: Structure, measures: Mapping[str, Measure]) -> None:
        self._structure = structure
        self._measures = dict(measures)
        self._terms: dict[Term, None] = {}  # An ordered set.
        # Each step is stored under the `id` of its measure, after the steps that it uses.
        self._steps: dict[int, _Step] = {}
        for name, measure in self._measures.items():
            try:
                self._add(measure)
            except InputError as error:
                # The structure was given an empty `where`, which leaves ": " at the start.
                raise InputError(f"{name}: {str(error).removeprefix(': ')}") from None
        self.terms = list(self._terms)
        self._solved: TermValues = {}

    @property
    def variables(self) -> frozenset[str]:
        """The nodes and controls that the terms are about."""
        return frozenset[str]().union(*(term.signal.variables for term in self.terms))

    def with_solved(self, values: TermValues) -> Plan:
        """Return a copy that has these terms' values, and so needs only the other terms."""
        remainder = copy.copy(self)
        remainder.terms = [term for term in self.terms if term not in values]
        remainder._solved = values
        return remainder

    def results(self, values: TermValues) -> dict[str, Any]:
        """Return the value of each measure, from the values of `terms`."""
        if self._solved:
            values = {**self._solved, **values}
        results: dict[int, Any] = {}
        for key, step in self._steps.items():
            results[key] = step(values, results)
        return {name: results[id(measure)] for name, measure in self._measures.items()}

    def _add(self, measure: Measure) -> int:
        """Add the steps for a measure, and return the key of its result."""
        # Measures go by identity, so that one that many others use is computed once.
        if id(measure) not in self._steps:
            self._steps[id(measure)] = self._make_step(measure)
        return id(measure)

    def _make_step(self, measure: Measure) -> _Step:
        if isinstance(measure, Total):
            keys = [self._add(part) for part in measure.parts]
            return lambda _, results: sum((results[key] for key in keys), 0.0)
        if isinstance(measure, Combined):
            formula = parse(measure.formula)
            formula.check_names(measure.parts)
            key_of = {name: self._add(measure.parts[name]) for name in sorted(formula.names)}
            return lambda _, results: formula({name: results[key] for name, key in key_of.items()})
        if isinstance(measure, (int, float)):
            constant = _finite(measure)
            return lambda *_: constant
        term, scale = self._scaled_term(measure)
        if scale == 0:
            return lambda *_: 0.0
        self._terms[term] = None
        return lambda values, _: scale * values[term]

    def _scaled_term(self, measure: Measure) -> tuple[Term, float]:
        """Return a term, and the number that multiplies it to give the measure."""
        if isinstance(measure, Activity):
            return self._activity_term(measure)
        subject: Any
        if isinstance(measure, OnTransition):
            subject = (measure.node, measure.source, measure.target)
        elif type(measure) in _TERM_KINDS:
            subject = cast(InState, measure).condition
        else:
            raise InputError(f"{measure!r} is not a measure.")
        # Each design asks for the same terms with other rewards, so the structure keeps them.
        cached_terms = self._structure.terms
        key = (type(measure), repr(subject))
        if key not in cached_terms:
            cached_terms[key] = self._make_term(type(measure), subject)
        return _apply_reward(cached_terms[key], getattr(measure, "value", 1.0))

    def _activity_term(self, activity: Activity) -> tuple[Term, float]:
        support = self._structure.support
        name = activity.name
        if name not in support.copies:
            raise InputError(f"There are no Copies {name!r}. {suggest(name, support.copies)}")
        if activity.kind not in _ACTIVITIES:
            hint = suggest(activity.kind, get_args(ActivityKind))
            raise InputError(f"There is no activity {activity.kind!r}. {hint}")
        scale = _finite(activity.value)
        # What cannot happen is 0 for certain, with no standard error.
        if not support.figures(name).can_show(activity.kind):
            scale = 0.0
        return Term(activity.kind, self._structure.signal(name, "")), scale

    def _make_term(self, measure_type: type, subject: Any) -> Term:
        structure = self._structure
        if measure_type is OnTransition:
            node, source, target = subject
            sources = structure.state_numbers(node, source, "")
            targets = structure.state_numbers(node, target, "")
            if set(sources) & set(targets):
                raise InputError(f"A transition of {node!r} must lead to another state.")
            before = structure.signal({node: source}, "")
            after = structure.signal({node: target}, "")
            return Term("exits", before, after)
        signal = structure.signal(subject, "")
        if measure_type is OnEntry:
            return Term("exits", structure.signals.negation(signal), signal)
        return Term(_TERM_KINDS[measure_type], signal)


def _apply_reward(term: Term, reward: Value) -> tuple[Term, float]:
    """Return a term and its scale. A constant reward is the scale; any other joins the term."""
    if not isinstance(reward, str):
        return term, _finite(reward)
    formula = parse(reward)
    formula.check_names(("age", "duration"))
    if formula.names:
        return term._replace(formula=reward), 1.0
    return term, _finite(formula({}))


def _finite(value: object) -> float:
    # The test for `float` comes first because it is much quicker than that for `Real`.
    if not isinstance(value, (float, Real)) or not math.isfinite(value):
        raise InputError(f"A value must be a finite number or a formula, not {value!r}.")
    return float(value)
