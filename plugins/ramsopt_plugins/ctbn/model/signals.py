"""Conditions on a network's state, as a Boolean circuit.

A *signal* is one wire of the circuit. Signals are interned (hash-consed): a condition that is
built twice in the same way is one object. So signals are compared and hashed by identity, and a
condition that several gates share is evaluated once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Kind = Literal["state", "at_least", "odd", "not"]


@dataclass(frozen=True, eq=False)
class Signal:
    """A condition that holds or does not hold in each state of the network.

    Attributes
    ----------
    kind : {"state", "at_least", "odd", "not"}
        The signal holds when its one variable is in one of `states`, when at least `least` of
        its inputs hold, when an odd number of them hold, or when its one input does not hold.
    variables : frozenset of str
        The nodes and controls that it depends on.
    states : tuple of int
        The state numbers, for the kind "state".
    inputs : tuple of Signal
        The inputs, for the other kinds.
    least : int
        How many inputs must hold, for the kind "at_least".
    """

    kind: Kind
    variables: frozenset[str]
    states: tuple[int, ...] = ()
    inputs: tuple[Signal, ...] = field(default=(), repr=False)
    least: int = 1

    @property
    def variable(self) -> str:
        """The variable of a signal that depends on only one."""
        (name,) = self.variables
        return name

    @property
    def is_or_gate(self) -> bool:
        return self.kind == "at_least" and self.least == 1

    @property
    def is_and_gate(self) -> bool:
        return self.kind == "at_least" and self.least == len(self.inputs)

    def holds(self, count: Any) -> Any:
        """Whether the signal holds when `count` of its inputs do. The count may be an array."""
        if self.kind == "odd":
            return count % 2 == 1
        if self.kind == "not":
            return count == 0
        return count >= self.least


class Signals:
    """Makes and interns the signals of one network."""

    def __init__(self) -> None:
        self._interned: dict[object, Signal] = {}

    def state(self, variable: str, states: Iterable[int]) -> Signal:
        numbers = tuple(sorted(set(states)))
        key = (variable, numbers)
        if key not in self._interned:
            self._interned[key] = Signal("state", frozenset([variable]), numbers)
        return self._interned[key]

    def combine(self, kind: Kind, inputs: Iterable[Signal], least: int = 1) -> Signal:
        inputs = tuple(inputs)
        if len(inputs) == 1 and kind != "not" and least == 1:
            return inputs[0]
        key = (kind, inputs, least)
        if key not in self._interned:
            variables = frozenset[str]().union(*(signal.variables for signal in inputs))
            self._interned[key] = Signal(kind, variables, (), inputs, least)
        return self._interned[key]

    def all(self, inputs: Iterable[Signal]) -> Signal:
        inputs = tuple(inputs)
        return self.combine("at_least", inputs, len(inputs))

    def any(self, inputs: Iterable[Signal]) -> Signal:
        return self.combine("at_least", inputs)

    def negation(self, signal: Signal) -> Signal:
        if signal.kind == "not":
            return signal.inputs[0]
        return self.combine("not", [signal])

    def substituted(self, root: Signal, replacements: Mapping[Signal, Signal]) -> Signal:
        """The signal that `root` becomes when some signals under it are replaced."""
        new = dict(replacements)
        for signal in walk([root]):
            if signal not in new and signal.inputs:
                inputs = [new.get(each, each) for each in signal.inputs]
                new[signal] = self.combine(signal.kind, inputs, signal.least)
        return new.get(root, root)


def walk(
    roots: Iterable[Signal],
    inputs: Callable[[Signal], Iterable[Signal]] = lambda signal: signal.inputs,
) -> list[Signal]:
    """List each signal under `roots` once, after its inputs (a depth-first post-order)."""
    finished: dict[Signal, None] = {}  # An ordered set.
    # A fault tree can be too deep for recursion. None stands for the parent of the roots.
    stack: list[tuple[Signal | None, Iterator[Signal]]] = [(None, iter(roots))]
    while stack:
        signal, children = stack[-1]
        for child in children:
            if child not in finished:
                stack.append((child, iter(inputs(child))))
                break
        else:
            stack.pop()
            if signal is not None:
                finished[signal] = None
    return list(finished)


def truth_values(
    roots: Iterable[Signal], columns: Mapping[str, NDArray[Any]], size: int
) -> dict[Signal, NDArray[np.bool_]]:
    """Evaluate `roots`, and the signals under them, in `size` states of the network.

    `columns` has each variable's state numbers, of shape (size,). Each result has that shape too.
    """
    values: dict[Signal, NDArray[np.bool_]] = {}
    for signal in walk(roots):
        if signal.kind != "state":
            true_inputs = np.zeros(size, np.int32)
            for child in signal.inputs:
                true_inputs += values[child]
            values[signal] = signal.holds(true_inputs)
        elif len(signal.states) == 1:
            values[signal] = columns[signal.variable] == signal.states[0]
        else:
            values[signal] = np.isin(columns[signal.variable], signal.states)
    return values
