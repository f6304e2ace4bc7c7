"""How a dynamic module responds to a failure or a repair, for many of its states at once."""

from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.tree import bottom_up

States: TypeAlias = NDArray[np.uint16]
"""A row for each wire with a memory, and a column for each state."""
Flags: TypeAlias = NDArray[np.bool_]
"""A row for each wire, and a column for each state."""

_MOST_WORK = 4e9
_WORK_PER_CALL = 4000


class TooLarge(Exception):
    """The module has more states, or takes more work, than is allowed."""


class Machine:
    """With `shown`, states are merged where they differ in nothing that bears on those wires."""

    def __init__(
        self, circuit: Circuit, names: Sequence[str], shown: Collection[str] | None = None
    ) -> None:
        self._circuit, self._wires, inside = circuit, circuit.wires, set(names)
        # Of two gates that want one spare at the same instant, the first in the file gets it.
        first = [n for n in circuit.tree.gates if n in inside and self._wires[n].kind == "spare"]
        self.names = bottom_up(
            [*first, *names],
            lambda name: () if self._wires[name].kind == "trigger" else self._wires[name].inputs,
        )
        self.row = {name: row for row, name in enumerate(self.names)}
        self.events = self._of_kind("event")
        stored = [*self.events, *self._of_kind("trigger", "pand", "spare")]
        self.slot = {name: slot for slot, name in enumerate(stored)}
        self._inputs = {n: [self.row[one] for one in self._wires[n].inputs] for n in self.names}
        self._shown, self._work = shown, 0.0
        self._lasting = self._never_repaired()
        self._twins = [] if shown is None else self._find_twins(shown)

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name in self.names if self._wires[name].kind in kinds]

    def _least(self, name: str) -> int:
        """How many inputs must be down for it to be."""
        wire = self._wires[name]
        return len(wire.inputs) if wire.kind in ("all", "pand") else wire.count or 1

    def _spend(self, count: int) -> None:
        self._work += len(self.names) * (count + _WORK_PER_CALL)
        if self._work > _MOST_WORK:
            raise TooLarge

    def read(self, states: States) -> Flags:
        """What is down in states that have settled."""
        return self._pass(states, None)

    def settle(self, states: States, before: Flags | None = None) -> Flags:
        """Update `states` in place after events changed, and return what is down.

        `before` is what was down until then. Without it, this is the start.
        """
        if before is None:
            before = np.zeros((len(self.names), states.shape[1]), bool)
        down = self._respond(states, before)
        if self._shown is not None:
            states[: len(self.events)] |= ~self._matters(states, down)[self._rows(self.events)]
            down = self._respond(states, down)
            for slots in self._twins:
                states[slots] = np.sort(states[slots], axis=0)
        return down

    def _rows(self, names: Collection[str]) -> list[int]:
        return [self.row[name] for name in names]

    def _respond(self, states: States, down: Flags) -> Flags:
        """Gates follow their inputs at once, and dependents follow their triggers a round later."""
        triggers = self._of_kind("trigger")
        slots, rows = [self.slot[n] for n in triggers], [self._inputs[n][0] for n in triggers]
        while True:
            earlier = states.copy()
            down = self._pass(states, down)
            states[slots] = down[rows]
            if np.array_equal(states, earlier):
                return down

    def _pass(self, states: States, before: Flags | None) -> Flags:
        self._spend(states.shape[1])
        down = np.empty((len(self.names), states.shape[1]), bool)
        for row, name in enumerate(self.names):
            wire, inputs = self._wires[name], self._inputs[name]
            if wire.kind in ("event", "trigger"):
                down[row] = states[self.slot[name]]
            elif wire.kind in ("pand", "spare"):
                memory = states[self.slot[name]]
                if before is not None and wire.kind == "pand":
                    _count_in_order(memory, down[inputs], before[inputs])
                elif before is not None:
                    self._claim(name, states, down)
                down[row] = memory == len(inputs)
            elif wire.kind == "called":
                used = states[self.slot[wire.inputs[0]]]
                down[row] = (used == wire.count) | (used > wire.count) & down[inputs[1]]
            else:
                down[row] = down[inputs].sum(axis=0, dtype=np.int32) >= self._least(name)
        return down

    def _claim(self, name: str, states: States, down: Flags) -> None:
        """Use the first input that is up and that no other gate uses."""
        wire, used = self._wires[name], states[self.slot[name]]
        used[:] = len(wire.inputs)
        for place, one in reversed(list(enumerate(wire.inputs))):
            free = ~down[self.row[one]]
            for rival in wire.rivals:
                if one in (theirs := self._wires[rival].inputs):
                    free &= states[self.slot[rival]] != theirs.index(one)
            used[free] = place

    def _never_repaired(self) -> set[str]:
        feeds: dict[str, list[str]] = {name: [] for name in self.names}
        for name in self.names:
            for one in self._wires[name].inputs + self._wires[name].rivals:
                feeds[one].append(name)
        repaired = (name for name in self.events if self._circuit.events[name].repair_rate)
        return set(self.names).difference(bottom_up(repaired, feeds.__getitem__))

    def _matters(self, states: States, down: Flags) -> Flags:
        """Where each wire is still open to change, and may yet change one that is shown."""
        never = np.zeros_like(down)
        for row, name in enumerate(self.names):
            kind, inputs = self._wires[name].kind, self._inputs[name]
            if kind in ("any", "all", "at_least", "pand"):
                never[row] = never[inputs].sum(axis=0) > len(inputs) - self._least(name)
            if kind == "pand" and name in self._lasting:
                never[row] |= down[inputs].sum(axis=0) > states[self.slot[name]]
        is_open = ~never
        is_open[self._rows(self._lasting)] &= ~down[self._rows(self._lasting)]
        matters, count = np.zeros_like(down), -1
        matters[self._rows(self._shown or ())] = True
        while count < (count := int(matters.sum())):
            self._spend(states.shape[1])
            for name in reversed(self.names):
                if needs := self._rows(self._circuit.needs(name)):
                    matters[needs] |= matters[self.row[name]] & is_open[self.row[name]]
        return matters

    def _find_twins(self, shown: Collection[str]) -> list[list[int]]:
        """Events with the same figures and the same gates, so that only their number matters."""
        circuit = self._circuit
        feeds: dict[str, list[str]] = {name: [] for name in self.names}
        for name in self.names:
            for one in circuit.needs(name):
                feeds[one].append(name)
        alike: dict[Any, list[int]] = {}
        for name in self.events:
            kinds = {self._wires[gate].kind for gate in feeds[name]}
            if name not in shown and kinds <= {"any", "all", "at_least"}:
                event = circuit.events[name]
                rates = (event.failure_rate, event.dormancy, repr(event.failure_factors))
                key = (rates, circuit.awake.get(name), *feeds[name])
                alike.setdefault(key, []).append(self.slot[name])
        return [slots for slots in alike.values() if len(slots) > 1]


def _count_in_order(count: States, down: Flags, before: Flags) -> None:
    """A repair takes the count back. Inputs that fail at the same instant are in order."""
    for place, (now, earlier) in enumerate(zip(down, before, strict=True)):
        count[(count > place) & ~now] = place
        count += (count == place) & now & ~earlier
