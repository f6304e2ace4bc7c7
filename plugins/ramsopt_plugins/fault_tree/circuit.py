"""A tree as a circuit: plain logic wherever that is enough, and memory where order matters."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from ramsopt import InputError
from ramsopt_plugins.ctbn.model.graphs import reachable
from ramsopt_plugins.fault_tree.graph import bottom_up, top_down, unused_name, users_of
from ramsopt_plugins.fault_tree.tree import (
    KINDS_WITH_NO_OUTPUT,
    RESTRICTION_KINDS,
    SPARE_KINDS,
    Event,
    FaultTree,
    Formula,
)

_Activation: TypeAlias = str | None
"""The wire that is down while a gate or an event is in use. None means that it always is."""


@dataclass(frozen=True)
class Wire:
    """A signal that is down or up. Beside the kinds of CTBN gates, there are these:

    - "event" is a basic event's own failure, a constant, or the draw of a `pdep`.
    - "trigger" follows its one input, an instant later.
    - "held" follows its one input, as soon as the restrictions allow.
    - "pand" and "pand-excl" remember how many of their inputs have failed in order.
    - "por" and "por-excl" remember whether their first input failed before the others.
    - "seq" and "mutex" are restrictions. They are never down, but forbid some failures.
    - "spare" shares spares with the gates in `rivals`, and remembers which input it uses.
    - "called" has a "spare" wire and one of that wire's spares as its inputs, and the position of
      the spare as its `count`. It is down while the gate uses the spare, or has passed over it
      because the spare is down.
    """

    kind: str
    inputs: tuple[str, ...] = ()
    count: int | None = None
    rivals: tuple[str, ...] = ()


class Circuit:
    """A wire for each gate and event of a tree, under the same name, and some helper wires.

    Attributes
    ----------
    tree : FaultTree
    wires : dict of str to Wire
    events : dict of str to Event
        The figures of each "event" wire.
    own_failure : dict of str to str
        For each basic event, its "event" wire. That has another name if a dependency can fail the
        basic event too.
    activation : dict of str to str
        For each "event" wire that can be dormant, the wire that is down while the event is in use.
    restrictions : dict of str to list of str
        For each "event" or "held" wire, the restrictions that can forbid its failure.
    redrawn : dict of str to str
        For the draw of each `pdep` whose trigger can be repaired, that trigger.
    """

    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.wires: dict[str, Wire] = {}
        self.events: dict[str, Event] = {}
        self.own_failure: dict[str, str] = {}
        self.activation: dict[str, str] = {}
        self.restrictions: dict[str, list[str]] = {}
        self._used_names = {*tree.events, *tree.gates}
        self._trigger_of_draw: dict[str, str] = {}
        self._add_events(self._add_dependencies())
        self._add_gates()
        self._add_activation()
        self.redrawn = {
            draw: trigger
            for draw, trigger in self._trigger_of_draw.items()
            if trigger in self.repairable
        }

    @cached_property
    def repairable(self) -> set[str]:
        """The wires that a repair can reach. The others stay down, once they are."""
        wires = self.wires
        users = users_of(wires, lambda name: wires[name].inputs + wires[name].rivals)
        return reachable([name for name, event in self.events.items() if event.repair_rate], users)

    def influences(self, name: str) -> tuple[str, ...]:
        """The wires that bear on this one directly, through its logic or its failure rate."""
        wire = self.wires[name]
        names = (*wire.inputs, *wire.rivals, *self.restrictions.get(name, ()))
        if name in self.activation:
            return (*names, self.activation[name])
        if name in self.redrawn:
            return (*names, self.redrawn[name])
        return names

    def with_all_influences(self, names: Iterable[str]) -> list[str]:
        """These wires, after all that bears on them, directly or not."""
        return bottom_up(names, self.influences)

    def _add_helper(self, name: str, wire: Wire) -> str:
        """Returns the name that the wire was given."""
        name = unused_name(name, self._used_names)
        self._used_names.add(name)
        self.wires[name] = wire
        return name

    def _combine(self, kind: str, inputs: Iterable[_Activation], name: str) -> str:
        """A wire for "any" or "all" of the inputs that are not None."""
        wire_names = tuple(filter(None, inputs))
        if len(wire_names) == 1:
            return wire_names[0]
        return self._add_helper(name, Wire(kind, wire_names))

    def _add_dependencies(self) -> dict[str, list[str]]:
        """Returns the "trigger" wires that fail each dependent."""
        triggers_of = defaultdict(list)
        for name, gate in self.tree.gates.items():
            if gate.kind != "fdep":
                continue
            trigger, *dependents = gate.inputs
            if gate.probability < 1:
                # Whether the trigger will take effect can as well be drawn before it fails.
                draw = self._add_helper(f"{name} (takes effect)", Wire("event"))
                self.events[draw] = Event(probability=gate.probability)
                self._trigger_of_draw[draw] = trigger
                trigger = self._combine("all", [trigger, draw], f"{name} (triggered)")
            self.wires[name] = Wire("trigger", (trigger,))
            for dependent in dependents:
                triggers_of[dependent].append(name)
        return triggers_of

    def _add_events(self, triggers_of: dict[str, list[str]]) -> None:
        restrictions_of = _restrictions_by_name(self.tree)
        for name, event in self.tree.events.items():
            restrictions = restrictions_of.get(name, [])
            triggers = triggers_of.get(name, [])
            # A rate can rest while a restriction forbids the failure. Any other cause must wait.
            starts_held = bool(restrictions and event.can_start_down)
            if starts_held and event.failure_rate:
                raise InputError(
                    f"{self.tree.source}, line {event.line}: {name!r} lies under "
                    f"{restrictions[0]!r}, and so cannot have both a probability and a failure "
                    "rate. Make it an or gate of two events."
                )
            own_failure = name
            if triggers or starts_held:
                own_failure = self._add_helper(f"{name} (itself)", Wire("event"))
                if starts_held:
                    causes = [self._held(name, [own_failure, *triggers], restrictions)]
                elif restrictions:
                    causes = [own_failure, self._held(name, triggers, restrictions)]
                else:
                    causes = [own_failure, *triggers]
                self.wires[name] = Wire("any", tuple(causes))
            if restrictions and not starts_held:
                self.restrictions[own_failure] = restrictions
            self.wires[own_failure] = Wire("event")
            self.own_failure[name] = own_failure
            self.events[own_failure] = event

    def _held(self, name: str, causes: list[str], restrictions: list[str]) -> str:
        """A wire that follows any of the causes of an event, once the restrictions allow."""
        is_due = self._combine("any", causes, f"{name} (due)")
        held = self._add_helper(f"{name} (held)", Wire("held", (is_due,)))
        self.restrictions[held] = restrictions
        return held

    def _add_gates(self) -> None:
        spare_gates_above = defaultdict(list)
        for name, gate in self.tree.gates.items():
            if gate.kind in SPARE_KINDS:
                for input_name in gate.inputs:
                    spare_gates_above[input_name].append(name)
        for name, gate in self.tree.gates.items():
            constant = self._constant_value(gate)
            if constant is not None:
                self.wires[name] = Wire("event")
                self.events[name] = Event(probability=float(constant))
            elif gate.kind in SPARE_KINDS:
                sharers = (other for unit in gate.inputs for other in spare_gates_above[unit])
                rivals = tuple(other for other in dict.fromkeys(sharers) if other != name)
                # A gate that shares nothing is down when all its inputs are, and needs no memory.
                self.wires[name] = Wire("spare" if rivals else "all", gate.inputs, rivals=rivals)
            elif gate.kind != "fdep":
                self.wires[name] = Wire(gate.kind, gate.inputs, gate.count)

    def _constant_value(self, gate: Formula) -> bool | None:
        if gate.kind in ("true", "false"):
            return gate.kind == "true"
        if gate.kind == "not" and len(gate.inputs) == 1:
            # A negated house event would otherwise hide that a tree is coherent.
            negated = self.tree.gates.get(gate.inputs[0])
            if negated and negated.kind in ("true", "false"):
                return negated.kind == "false"
        return None

    def _add_activation(self) -> None:
        """Work out from the top down when each gate and event is in use, and not dormant."""
        gates = {
            name: gate
            for name, gate in self.tree.gates.items()
            if gate.kind not in KINDS_WITH_NO_OUTPUT
        }
        # Each gate above an element gives it one activation. Any of them puts it in use.
        activations_of: dict[str, list[_Activation]] = {top: [None] for top in self.tree.tops}
        for name in top_down(gates):
            gate = gates.get(name)
            is_spare_gate = gate is not None and gate.kind in SPARE_KINDS
            # A gate that only triggers a dependency does not wake the spares that it watches.
            if name not in activations_of and not is_spare_gate:
                continue
            activations = dict.fromkeys(activations_of.get(name, [None]))
            activation = None
            if None not in activations:
                activation = self._combine("any", activations, f"{name} (awake)")

            if gate:
                input_activations = self._activate_inputs(name, gate, activation)
                for input_name, input_activation in zip(
                    gate.inputs, input_activations, strict=True
                ):
                    activations_of.setdefault(input_name, []).append(input_activation)
            elif activation and _can_be_dormant(self.tree.events[name]):
                self.activation[self.own_failure[name]] = activation

    def _activate_inputs(
        self, name: str, gate: Formula, gate_activation: _Activation
    ) -> list[_Activation]:
        """The activation that a gate gives to each of its inputs."""
        if gate.kind not in SPARE_KINDS:
            return [gate_activation] * len(gate.inputs)
        activations = [gate_activation]  # The primary is in use whenever its gate is.
        for position in range(1, len(gate.inputs)):
            spare = gate.inputs[position]
            label = f"{name} (calls {spare})"
            if self.wires[name].kind == "spare":
                called = self._add_helper(label, Wire("called", (name, spare), position))
                conditions = [gate_activation, called]
            else:
                # With no rivals, a spare's turn comes when the input before it is in use and down.
                conditions = [activations[-1], gate.inputs[position - 1]]
            activations.append(self._combine("all", conditions, label))
        return activations


def _restrictions_by_name(tree: FaultTree) -> dict[str, list[str]]:
    """For each gate and event, the restrictions that its failure might break."""

    def inputs_of(name: str) -> tuple[str, ...]:
        return tree.gates[name].inputs if name in tree.gates else ()

    restrictions_of = defaultdict(list)
    for name, gate in tree.gates.items():
        if gate.kind in RESTRICTION_KINDS:
            # The first input of a sequence is always free to fail.
            restricted = gate.inputs[1:] if gate.kind == "seq" else gate.inputs
            for below in bottom_up(restricted, inputs_of):
                restrictions_of[below].append(name)
    return restrictions_of


def _can_be_dormant(event: Event) -> bool:
    """Whether waiting as a spare changes the event's failure rate."""
    return bool(event.failure_rate) and event.dormancy not in (None, 1)
