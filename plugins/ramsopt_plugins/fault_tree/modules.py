"""Turns a dynamic module into one node, with a state for each that the module can reach."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt_plugins.ctbn import Gate, Node, Transition
from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.machine import Machine, States, TooLarge
from ramsopt_plugins.fault_tree.tree import Event

MOST_FULL_STATES = 2**13
MOST_STATES = 2**17
MOST_MOVES = 2**20
_CELLS_AT_ONCE = 2**22


def starts(
    events: Sequence[Event], failed: NDArray[np.bool_], labels: Sequence[str]
) -> dict[str, Any]:
    """A node's keywords for how it starts, from a row of `failed` events for each of `labels`."""
    chosen = dict(event.probability_by for event in events if event.probability_by)
    if math.prod(map(len, chosen.values())) * len(labels) > MOST_MOVES:
        raise TooLarge
    found: dict[tuple[str, ...], dict[str, float]] = {}
    for case in itertools.product(*chosen.values()):
        setting = dict(zip(chosen, case, strict=True))
        chances = np.array(
            [
                by[1][setting[by[0]]] if (by := event.probability_by) else event.probability or 0
                for event in events
            ]
        )
        own = found[case] = dict.fromkeys(labels, 0.0)
        weights = np.where(failed, chances, 1 - chances).prod(axis=1)
        for label, weight in zip(labels, weights.tolist(), strict=True):
            own[label] += weight
    return {"initial": found, "initial_given": tuple(chosen)} if chosen else {"initial": found[()]}


class Module:
    """Explores the wires `names`. With `shown`, only those wires can be read from its states."""

    def __init__(
        self, circuit: Circuit, names: Sequence[str], shown: Collection[str] | None, most: int
    ) -> None:
        self._circuit, self._most = circuit, most
        self._machine = machine = Machine(circuit, names, shown)
        self._shown = [name for name in names if shown is None or name in shown]
        self._events = [circuit.events[name] for name in machine.events]
        self._numbers: dict[bytes, int] = {}
        self._waiting: list[bytes] = []
        self._moves: list[tuple[int, int, int, float, bool]] = []
        self._failed, self._first = self._start()
        self._down = np.concatenate(list(self._explore()), axis=1)

    def _number(self, states: States) -> list[int]:
        keys = np.ascontiguousarray(states.T).view(f"V{2 * len(states)}").ravel().tolist()
        for key in keys:
            if key not in self._numbers:
                self._numbers[key] = len(self._numbers)
                self._waiting.append(key)
        if len(self._numbers) > self._most or len(self._moves) > MOST_MOVES:
            raise TooLarge
        return [self._numbers[key] for key in keys]

    def _start(self) -> tuple[NDArray[np.bool_], list[int]]:
        """Each set of events that can be down at the start, and the state that it gives."""
        cases = [
            (False, True) if event.probability_by or 0 < chance < 1 else (chance == 1,)
            for event in self._events
            for chance in [event.probability or 0]
        ]
        count = math.prod(map(len, cases))
        if count > self._most or count * len(self._machine.names) > 8 * _CELLS_AT_ONCE:
            raise TooLarge
        failed = np.array(list(itertools.product(*cases)))
        states = np.zeros((len(self._machine.slot), count), np.uint16)
        states[: len(cases)] = failed.T
        self._machine.settle(states)
        return failed, self._number(states)

    def _explore(self) -> Iterator[NDArray[np.bool_]]:
        """Find the moves out of each state in turn, and yield which shown wires are down in it."""
        machine, events, done = self._machine, self._events, 0
        shown = [machine.row[name] for name in self._shown]
        at_once = max(1, _CELLS_AT_ONCE // (len(events) * len(machine.names)))
        while keys := self._waiting[done : done + at_once]:
            states = np.frombuffer(b"".join(keys), np.uint16).reshape(len(keys), -1).T
            down = machine.read(states)
            failed = states[: len(events)] == 1
            rates = np.empty(failed.shape)
            for slot, (name, event) in enumerate(zip(machine.events, events, strict=True)):
                rates[slot] = event.failure_rate or 0
                if awake := self._circuit.awake.get(name):
                    rates[slot, ~down[machine.row[awake]]] *= event.dormancy or 0
                rates[slot, failed[slot]] = event.repair_rate or 0
            slots, sources = np.nonzero(rates)
            if len(slots):
                after = np.ascontiguousarray(states[:, sources])
                after[slots, np.arange(len(slots))] ^= 1
                machine.settle(after, down[:, sources])
                columns = (slots, rates[slots, sources], failed[slots, sources])
                self._moves += zip(
                    (sources + done).tolist(),
                    self._number(after),
                    *(column.tolist() for column in columns),
                    strict=True,
                )
            done += len(keys)
            yield down[shown]

    def parts(self, name: str) -> list[Node | Gate]:
        """The node, and a gate on its states for each wire that is shown."""
        labels = [str(number) for number in range(len(self._numbers))]
        factors = [(event.failure_factors, event.repair_factors) for event in self._events]
        moves = [
            Transition(labels[source], labels[target], rate, factors=factors[slot][is_repair])
            for source, target, slot, rate, is_repair in self._moves
        ]
        start = starts(self._events, self._failed, [labels[first] for first in self._first])
        gates = [
            Gate(wire, "any", [{name: list(itertools.compress(labels, down.tolist()))}])
            for wire, down in zip(self._shown, self._down, strict=True)
        ]
        return [Node(name, labels, moves, **start), *gates]
