"""A dynamic module as a finite state machine, which is stepped in many states at once.

A state has one number, in a slot, for each wire with a memory:

- an "event" has the number of its phases that have passed, and is down after the last;
- a "trigger", a "held" wire or a "por" has 1 while it is down, and else 0;
- a "pand" has the number of its first inputs that have failed in order;
- a "spare" has the position of the input that it uses, or the number of its inputs if none is left.

The events have the first slots. After one of them changes, the circuit is evaluated again and again
until no slot changes. The state has then settled, and it alone decides which wires are down.

A failure that would break a restriction does not happen. A "held" wire waits instead. Such wires
fail one at a time, each after all else has settled, and the first in the file goes first.

`States` has the shape (n_slots, n_states), and `WireFlags` has the shape (n_wires, n_states).
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt_plugins.fault_tree.circuit import Circuit, Wire
from ramsopt_plugins.fault_tree.dynamic.limits import MOST_WORK, ModuleTooLarge
from ramsopt_plugins.fault_tree.graph import bottom_up
from ramsopt_plugins.fault_tree.tree import PAND_KINDS, POR_KINDS, RESTRICTION_KINDS

States: TypeAlias = NDArray[np.uint16]
WireFlags: TypeAlias = NDArray[np.bool_]

KINDS_WITH_MEMORY = (*PAND_KINDS, *POR_KINDS, "spare", "held")
_CALL_OVERHEAD = 4000
"""Calling NumPy for a wire takes about as long as evaluating the wire in this many states."""


class Machine:
    """The machine of the wires `names`, which must include all that bears on them.

    Attributes
    ----------
    names : list of str
        The wires in the order of their evaluation, which is that of the rows of `WireFlags`.
    events : list of str
        The "event" wires, in the order of their slots.
    phases : ndarray of shape (n_events, 1)
        The value of each event's slot while it is down.
    row, slot : dict of str to int
        Where a wire is in `WireFlags`, and in `States`.
    """

    def __init__(self, circuit: Circuit, names: Sequence[str]) -> None:
        self.circuit = circuit
        self.names = _evaluation_order(circuit, names)
        self.events = self._of_kind("event")
        self.phases = np.array([[circuit.events[name].phases] for name in self.events], np.uint16)
        self.row = {name: row for row, name in enumerate(self.names)}
        with_memory = [*self.events, *self._of_kind("trigger", *KINDS_WITH_MEMORY)]
        self.slot = {name: slot for slot, name in enumerate(with_memory)}
        self._input_rows = {name: self.rows(circuit.wires[name].inputs) for name in self.names}
        triggers = self._of_kind("trigger")
        self._trigger_slots = [self.slot[name] for name in triggers]
        self._trigger_input_rows = [self._input_rows[name][0] for name in triggers]
        self._restrictions = self._of_kind(*RESTRICTION_KINDS)
        held = set(self._of_kind("held"))
        self._held = [name for name in circuit.restrictions if name in held]
        self._work = 0

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name in self.names if self.circuit.wires[name].kind in kinds]

    def rows(self, names: Iterable[str]) -> list[int]:
        return [self.row[name] for name in names]

    def down_wires(self, states: States) -> WireFlags:
        """Which wires are down, in states that have settled."""
        return self._evaluate(states, was_down=None)

    def settle(self, states: States, was_down: WireFlags) -> WireFlags:
        """Update `states` in place after their events have changed, and return what is down.

        `was_down` is what was down before the change.
        """
        down = was_down
        while True:
            previous_states = states.copy()
            down = self._evaluate(states, down)
            # Gates follow their inputs at once, but dependents follow their triggers a round later.
            states[self._trigger_slots] = down[self._trigger_input_rows]
            for name in self._held:
                states[self.slot[name]] &= down[self._input_rows[name][0]]
            if np.array_equal(states, previous_states) and not self._fail_next_held(states, down):
                return down

    def is_allowed(self, states: States, was_down: WireFlags) -> NDArray[np.bool_]:
        """Whether the change that has just led to each of the states keeps all restrictions."""
        is_allowed = np.ones(states.shape[1], bool)
        if not self._restrictions:
            return is_allowed
        down = self._evaluate(states.copy(), was_down)
        for name in self._restrictions:
            wire = self.circuit.wires[name]
            is_down = down[self._input_rows[name]]
            was_already_down = was_down[self._input_rows[name]]
            if wire.kind == "seq":
                may_fail = np.logical_and.accumulate(is_down)
                # A gate may fail together with the inputs before it. A basic event must wait.
                for position, input_name in enumerate(wire.inputs[1:], start=1):
                    if input_name in self.circuit.tree.events:
                        may_fail[position] &= was_already_down[:position].all(axis=0)
            else:
                may_fail = is_down.sum(axis=0) == 1
            is_allowed &= ~(is_down & ~was_already_down & ~may_fail).any(axis=0)
        return is_allowed

    def _fail_next_held(self, states: States, down: WireFlags) -> bool:
        """In each state, fail the first "held" wire that is due and allowed. Say if any was."""
        has_changed = np.zeros(states.shape[1], bool)
        for name in self._held:
            is_due = down[self._input_rows[name][0]] & ~down[self.row[name]]
            columns = np.flatnonzero(is_due & ~has_changed)
            if len(columns) == 0:
                continue
            trial = states[:, columns]
            trial[self.slot[name]] = 1
            columns = columns[self.is_allowed(trial, down[:, columns])]
            states[self.slot[name], columns] = 1
            has_changed[columns] = True
        return bool(has_changed.any())

    def _count_work(self, state_count: int) -> None:
        """Account for one pass over all wires."""
        self._work += len(self.names) * (state_count + _CALL_OVERHEAD)
        if self._work > MOST_WORK:
            raise ModuleTooLarge

    def _evaluate(self, states: States, was_down: WireFlags | None) -> WireFlags:
        """One pass over the wires. With `was_down`, it also updates the memories of the gates."""
        state_count = states.shape[1]
        self._count_work(state_count)
        down = np.empty((len(self.names), state_count), bool)
        for row, name in enumerate(self.names):
            wire = self.circuit.wires[name]
            input_rows = self._input_rows[name]
            if wire.kind == "event":
                down[row] = states[self.slot[name]] == self.circuit.events[name].phases
            elif wire.kind in ("trigger", "held"):
                down[row] = states[self.slot[name]]
            elif wire.kind in RESTRICTION_KINDS:
                down[row] = False
            elif wire.kind in PAND_KINDS or wire.kind in POR_KINDS:
                memory = states[self.slot[name]]
                if was_down is not None:
                    update = _count_in_order if wire.kind in PAND_KINDS else _note_first_failure
                    is_exclusive = wire.kind.endswith("-excl")
                    update(memory, down[input_rows], was_down[input_rows], is_exclusive)
                down[row] = memory == threshold(wire)
            elif wire.kind == "spare":
                if was_down is not None:
                    self._claim_input(name, states, down)
                down[row] = states[self.slot[name]] == len(input_rows)
            elif wire.kind == "called":
                gate, spare = wire.inputs
                position_in_use = states[self.slot[gate]]
                is_passed_and_down = (position_in_use > wire.count) & down[self.row[spare]]
                down[row] = (position_in_use == wire.count) | is_passed_and_down
            else:
                down[row] = down[input_rows].sum(axis=0, dtype=np.int32) >= threshold(wire)
        return down

    def _claim_input(self, gate: str, states: States, down: WireFlags) -> None:
        """Let a spare gate use the first of its inputs that is up, and that no rival uses."""
        wire = self.circuit.wires[gate]
        position_in_use = states[self.slot[gate]]
        position_in_use[:] = len(wire.inputs)
        # The loop goes backwards, so that the first free input is written last.
        for position in reversed(range(len(wire.inputs))):
            unit = wire.inputs[position]
            is_free = ~down[self.row[unit]]
            for rival in wire.rivals:
                rival_inputs = self.circuit.wires[rival].inputs
                if unit in rival_inputs:
                    is_free &= states[self.slot[rival]] != rival_inputs.index(unit)
            position_in_use[is_free] = position


def threshold(wire: Wire) -> int:
    """How many of a gate's inputs must be down before the gate can be."""
    if wire.kind == "all" or wire.kind in PAND_KINDS:
        return len(wire.inputs)
    return wire.count or 1


def _evaluation_order(circuit: Circuit, names: Sequence[str]) -> list[str]:
    def immediate_inputs(name: str) -> tuple[str, ...]:
        # A trigger is read from its slot. This breaks any loop of dependencies.
        wire = circuit.wires[name]
        return () if wire.kind == "trigger" else wire.inputs

    # If two gates want one spare at the same instant, the first in the file gets it.
    spare_gates = {name for name in names if circuit.wires[name].kind == "spare"}
    in_file_order = [name for name in circuit.tree.gates if name in spare_gates]
    return bottom_up([*in_file_order, *names], immediate_inputs)


def _count_in_order(
    count: NDArray[np.uint16], down: WireFlags, was_down: WireFlags, is_exclusive: bool
) -> None:
    """Update the memory of a "pand" in place.

    `count` has the shape (n_states,). `down` and `was_down` have the shape (n_inputs, n_states).
    """
    for position in range(len(down)):
        # A repair takes the count back.
        count[(count > position) & ~down[position]] = position
        is_next = (count == position) & down[position] & ~was_down[position]
        if is_exclusive and position > 0:
            is_next &= was_down[position - 1]
        count += is_next


def _note_first_failure(
    is_down: NDArray[np.uint16], down: WireFlags, was_down: WireFlags, is_exclusive: bool
) -> None:
    """Update the memory of a "por" in place. The shapes are those of `_count_in_order`."""
    failed_earlier = down[1:] if is_exclusive else down[1:] & was_down[1:]
    is_down |= ~was_down[0] & ~failed_earlier.any(axis=0)
    is_down &= down[0]
