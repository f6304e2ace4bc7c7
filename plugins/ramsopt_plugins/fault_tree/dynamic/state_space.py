"""State space generation: the Markov chain of a dynamic module, by a breadth-first search.

From each state, each event that is up can fail, and each that is down can be repaired:

    rate = repair rate                        if the event is down,
           failure rate * phases * dormancy   if it is up and waits as a spare,
           failure rate * phases              otherwise.

A failure ends one phase. The machine then says whether that is allowed, and which state follows.
States are numbered in the order of their discovery, and are expanded in batches. `machine`
describes the arrays.
"""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt_plugins.ctbn import Gate, Node, Transition
from ramsopt_plugins.fault_tree.dynamic.clock import Clock
from ramsopt_plugins.fault_tree.dynamic.limits import MOST_TRANSITIONS, ModuleTooLarge
from ramsopt_plugins.fault_tree.dynamic.machine import Machine, States, WireFlags
from ramsopt_plugins.fault_tree.initial_state import controls_of, initial_keywords
from ramsopt_plugins.fault_tree.tree import Event

_Transition: TypeAlias = tuple[int, int, int, float, bool]
"""The source, the target, the slot of the event, the rate, and whether it is a repair."""

_FLAGS_PER_BATCH = 2**22
_MOST_INITIAL_FLAGS = 2**25
"""The initial states are settled in one batch, which may be this large."""


class StateSpace:
    """All states that a machine can reach, and which of the wires `visible` are down in each.

    The constructor raises `ModuleTooLarge` if there are more than `most_states`.
    """

    def __init__(self, machine: Machine, visible: Sequence[str], most_states: int) -> None:
        self._machine = machine
        self._visible = visible
        self._most_states = most_states
        self._events = [machine.circuit.events[name] for name in machine.events]
        # A state is stored as the bytes of its slots.
        self._packed_states: list[bytes] = []
        self._number_of: dict[bytes, int] = {}
        self._transitions: list[_Transition] = []

        self._initial_patterns = self._find_initial_patterns()
        self._initial_numbers = self._add_initial_states()
        self._visible_down = self._explore()

    def _find_initial_patterns(self) -> NDArray[np.bool_]:
        """Each set of events that can be down at the start, as (n_patterns, n_events)."""
        values_by_event = [_possible_initial_values(event) for event in self._events]
        pattern_count = math.prod(map(len, values_by_event))
        flag_count = pattern_count * len(self._machine.names)
        if pattern_count > self._most_states or flag_count > _MOST_INITIAL_FLAGS:
            raise ModuleTooLarge
        return np.array(list(itertools.product(*values_by_event)))

    def _add_initial_states(self) -> list[int]:
        """The number of the state that each initial pattern settles into."""
        machine = self._machine
        pattern_count = len(self._initial_patterns)
        states = np.zeros((len(machine.slot), pattern_count), np.uint16)
        states[: len(self._events)] = self._initial_patterns.T * machine.phases
        nothing_down = np.zeros((len(machine.names), pattern_count), bool)
        machine.settle(states, nothing_down)
        return self._add_states(states)

    def _add_states(self, states: States) -> list[int]:
        """Store those of the states that are new, and return the numbers of all."""
        bytes_per_state = len(states) * states.itemsize
        keys = np.ascontiguousarray(states.T).view(f"V{bytes_per_state}").ravel().tolist()
        for key in keys:
            if key not in self._number_of:
                self._number_of[key] = len(self._packed_states)
                self._packed_states.append(key)
        if (
            len(self._packed_states) > self._most_states
            or len(self._transitions) > MOST_TRANSITIONS
        ):
            raise ModuleTooLarge
        return [self._number_of[key] for key in keys]

    def _explore(self) -> NDArray[np.bool_]:
        """Find all transitions. Return which visible wires are down, as (n_visible, n_states)."""
        machine = self._machine
        visible_rows = machine.rows(self._visible)
        # Each state has up to one successor for each event, and each of those a flag for each wire.
        batch_size = max(1, _FLAGS_PER_BATCH // (len(self._events) * len(machine.names)))
        visible_down = []
        first_number = 0
        while first_number < len(self._packed_states):
            keys = self._packed_states[first_number : first_number + batch_size]
            states = np.frombuffer(b"".join(keys), np.uint16).reshape(len(keys), -1).T
            down = machine.down_wires(states)
            self._add_transitions(first_number, states, down)
            visible_down.append(down[visible_rows])
            first_number += len(keys)
        return np.concatenate(visible_down, axis=1)

    def _add_transitions(self, first_number: int, states: States, down: WireFlags) -> None:
        """Add the transitions out of a batch of states with consecutive numbers."""
        machine = self._machine
        is_failed = states[: len(self._events)] == machine.phases
        rates = self._event_rates(is_failed, down)
        slots, sources = np.nonzero(rates)
        # Each transition gets a copy of its source, in which its event moves on.
        targets = np.ascontiguousarray(states[:, sources])
        next_phases = np.where(is_failed[slots, sources], 0, states[slots, sources] + 1)
        targets[slots, np.arange(len(slots))] = next_phases
        was_down = down[:, sources]
        moves = np.flatnonzero(machine.is_allowed(targets, was_down))
        if len(moves) == 0:
            return
        if len(moves) < len(slots):
            targets = targets[:, moves]
            was_down = was_down[:, moves]
        is_repaired = was_down & ~machine.settle(targets, was_down)
        targets, columns, shares = self._redraw(targets, is_repaired)
        slots = slots[moves[columns]]
        sources = sources[moves[columns]]
        self._transitions += zip(
            (first_number + sources).tolist(),
            self._add_states(targets),
            slots.tolist(),
            (rates[slots, sources] * shares).tolist(),
            is_failed[slots, sources].tolist(),
            strict=True,
        )

    def _redraw(
        self, states: States, is_repaired: WireFlags
    ) -> tuple[States, NDArray[np.intp], NDArray[np.float64]]:
        """Split each state in which the trigger of a `pdep` was just repaired, by its next draw.

        Returns the new states, the column that each comes from, and its probability.
        """
        machine = self._machine
        columns = np.arange(states.shape[1])
        shares = np.ones(len(columns))
        for slot, name in enumerate(machine.events):
            trigger = machine.circuit.redrawn.get(name)
            probability = self._events[slot].probability
            if trigger is None or not probability:
                continue
            is_drawn = is_repaired[machine.row[trigger], columns]
            states[slot, is_drawn] = 0
            taking_effect = states[:, is_drawn]
            taking_effect[slot] = 1
            states = np.hstack([states, taking_effect])
            columns = np.append(columns, columns[is_drawn])
            without_effect = np.where(is_drawn, 1 - probability, 1) * shares
            shares = np.append(without_effect, probability * shares[is_drawn])
            if len(columns) > MOST_TRANSITIONS:
                raise ModuleTooLarge
        return states, columns, shares

    def _event_rates(self, is_failed: NDArray[np.bool_], down: WireFlags) -> NDArray[np.float64]:
        """The rate at which each event changes. It and `is_failed` are (n_events, n_states)."""
        machine = self._machine
        rates = np.empty(is_failed.shape)
        for slot, event in enumerate(self._events):
            rates[slot] = (event.failure_rate or 0) * event.phases
            activation = machine.circuit.activation.get(machine.events[slot])
            if activation:
                is_dormant = ~down[machine.row[activation]]
                rates[slot, is_dormant] *= event.dormancy or 0
            rates[slot, is_failed[slot]] = event.repair_rate or 0
        return rates

    def as_parts(self, node_name: str) -> list[Node | Gate]:
        """One node, a gate on its states for each visible wire, and the events' clocks."""
        # The node has an initial distribution for each setting of the controls.
        setting_count = math.prod(map(len, controls_of(self._events).values()))
        if setting_count * len(self._initial_numbers) > MOST_TRANSITIONS:
            raise ModuleTooLarge

        labels = [str(number) for number in range(len(self._packed_states))]
        clocks = {
            slot: Clock(self._machine.events[slot], self._machine.circuit, node_name)
            for slot, event in enumerate(self._events)
            if event.life
        }
        transitions = []
        for source, target, slot, rate, is_repair in self._transitions:
            if slot in clocks and not is_repair:
                transitions.append(clocks[slot].failure(labels[source], labels[target], rate))
                continue
            event = self._events[slot]
            factors = event.repair_factors if is_repair else event.failure_factors
            transitions.append(Transition(labels[source], labels[target], rate, factors=factors))
        initial_labels = [labels[number] for number in self._initial_numbers]
        initial = initial_keywords(self._events, self._initial_patterns, initial_labels)

        parts: list[Node | Gate] = [Node(node_name, labels, transitions, **initial)]
        parts += [clock.as_node() for clock in clocks.values()]
        for wire, is_down in zip(self._visible, self._visible_down, strict=True):
            down_labels = list(itertools.compress(labels, is_down.tolist()))
            parts.append(Gate(wire, "any", [{node_name: down_labels}]))
        return parts


def _possible_initial_values(event: Event) -> tuple[bool, ...]:
    """True stands for down."""
    probability = event.probability or 0
    if event.probability_by or 0 < probability < 1:
        return (False, True)
    return (probability == 1,)
