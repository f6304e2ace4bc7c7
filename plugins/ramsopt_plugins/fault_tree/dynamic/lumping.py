"""Exact lumping: merges states of a module that its visible wires can never tell apart.

Each state is replaced by one that stands for its whole class, by two rules:

- Don't-care propagation. An event that can no longer change any visible wire is set to down.
- Symmetry reduction. Of events that are interchangeable, only the number that are down matters. So
  their slots are sorted.

The visible wires then behave exactly as before. `machine` describes the arrays.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.dynamic.machine import Machine, States, WireFlags, threshold
from ramsopt_plugins.fault_tree.graph import users_of
from ramsopt_plugins.fault_tree.tree import PAND_KINDS, POR_KINDS

_SYMMETRIC_KINDS = {"any", "all", "at_least"}
"""The gates for which the order of their inputs makes no difference."""


class LumpingMachine(Machine):
    """A machine from whose states only the wires `visible` can be read."""

    def __init__(self, circuit: Circuit, names: Sequence[str], visible: Collection[str]) -> None:
        super().__init__(circuit, names)
        self._visible = visible
        self._never_repaired = set(self.names) - circuit.repairable
        self._interchangeable_slots = self._find_interchangeable_slots()

    def settle(self, states: States, was_down: WireFlags) -> WireFlags:
        down = super().settle(states, was_down)
        is_relevant = self._relevant_wires(states, down)
        is_forgotten = ~is_relevant[self.rows(self.events)]
        np.copyto(states[: len(self.events)], self.phases, where=is_forgotten)
        down = super().settle(states, down)
        for slots in self._interchangeable_slots:
            states[slots] = np.sort(states[slots], axis=0)
        return down

    def _find_interchangeable_slots(self) -> list[list[int]]:
        """Groups of hidden events that fail alike, and are inputs of the same symmetric gates."""
        circuit = self.circuit
        users = users_of(self.names, circuit.influences)
        slots_by_signature = defaultdict(list)
        for name in self.events:
            user_kinds = {circuit.wires[user].kind for user in users[name]}
            if name in self._visible or not user_kinds <= _SYMMETRIC_KINDS:
                continue
            event = circuit.events[name]
            if event.life:  # Its age is not in its slot.
                continue
            # Repair rates need no comparison, because an event with repairs is always visible.
            signature = (
                event.failure_rate,
                event.phases,
                event.dormancy,
                repr(event.failure_factors),  # The conditions are dicts, which have no hash.
                circuit.activation.get(name),
                *users[name],
            )
            slots_by_signature[signature].append(self.slot[name])
        return [slots for slots in slots_by_signature.values() if len(slots) > 1]

    def _relevant_wires(self, states: States, down: WireFlags) -> WireFlags:
        """Where each wire is visible, or bears on a relevant wire that can still change."""
        can_change = ~self._never_down(states, down)
        never_repaired_rows = self.rows(self._never_repaired)
        can_change[never_repaired_rows] &= ~down[never_repaired_rows]

        is_relevant = np.zeros_like(down)
        is_relevant[self.rows(self._visible)] = True
        # Rivals, triggers and activations can point against the order, so one pass may not do.
        while True:
            previous_count = is_relevant.sum()
            self._count_work(states.shape[1])
            for name in reversed(self.names):
                row = self.row[name]
                influence_rows = self.rows(self.circuit.influences(name))
                if influence_rows:
                    is_relevant[influence_rows] |= is_relevant[row] & can_change[row]
            if is_relevant.sum() == previous_count:
                return is_relevant

    def _never_down(self, states: States, down: WireFlags) -> WireFlags:
        """Where a wire is sure to stay up, because a priority gate has lost its order for good."""
        never_down = np.zeros_like(down)
        for row, name in enumerate(self.names):
            wire = self.circuit.wires[name]
            input_rows = self._input_rows[name]
            if wire.kind in _SYMMETRIC_KINDS or wire.kind in PAND_KINDS:
                inputs_to_spare = len(input_rows) - threshold(wire)
                never_down[row] = never_down[input_rows].sum(axis=0) > inputs_to_spare
            if name not in self._never_repaired:
                continue
            if wire.kind in PAND_KINDS:
                failed_in_order = states[self.slot[name]]
                never_down[row] |= down[input_rows].sum(axis=0) > failed_in_order
            elif wire.kind in POR_KINDS:
                never_down[row] = down[input_rows].any(axis=0) & ~down[row]
        return never_down
