"""A tree as signals: plain logic wherever that is enough, and memory where order matters."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ramsopt_plugins.fault_tree.tree import SPARES, Event, FaultTree, bottom_up, fresh


@dataclass(frozen=True)
class Wire:
    """A signal that is down or up. Beside the kinds of CTBN gates, there are:

    - `event`: a basic event's own failure, or a constant.
    - `trigger`: its input, an instant later.
    - `pand`: remembers how many of its inputs have failed in order.
    - `spare`: shares spares with `rivals`, and remembers which input it uses.
    - `called`: the `spare` that is its first input has come to its second, in place `count`.
    """

    kind: str
    inputs: tuple[str, ...] = ()
    count: int | None = None
    rivals: tuple[str, ...] = ()


class Circuit:
    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.wires: dict[str, Wire] = {}
        self.events: dict[str, Event] = {}
        """Under each `event` wire's name."""
        self.own: dict[str, str] = {}
        """For each basic event, the wire of its own failure, apart from any trigger's."""
        self.awake: dict[str, str] = {}
        """For each `event` wire that can be dormant, the wire that is down while it is not."""
        self._taken = {*tree.events, *tree.gates}
        self._add_events()
        self._add_gates()
        self._add_activation()

    def needs(self, name: str) -> tuple[str, ...]:
        """The wires that bear on this one directly."""
        wire = self.wires[name]
        return (*wire.inputs, *wire.rivals, *([self.awake[name]] if name in self.awake else ()))

    def behind(self, names: Iterable[str]) -> list[str]:
        return bottom_up(names, self.needs)

    def _add(self, name: str, wire: Wire) -> str:
        self._taken.add(name := fresh(name, self._taken))
        self.wires[name] = wire
        return name

    def _add_events(self) -> None:
        triggers: dict[str, list[str]] = {}
        for name, gate in self.tree.gates.items():
            if gate.kind == "fdep":
                self.wires[name] = Wire("trigger", gate.inputs[:1])
                for dependent in gate.inputs[1:]:
                    triggers.setdefault(dependent, []).append(name)
        for name, event in self.tree.events.items():
            own, self.wires[name] = name, Wire("event")
            if name in triggers:
                own = self._add(f"{name} (itself)", Wire("event"))
                self.wires[name] = Wire("any", (own, *triggers[name]))
            self.own[name], self.events[own] = own, event

    def _add_gates(self) -> None:
        gates = self.tree.gates
        spares = {name: gate for name, gate in gates.items() if gate.kind in SPARES}
        users: dict[str, list[str]] = {}
        for name, gate in spares.items():
            for one in gate.inputs:
                users.setdefault(one, []).append(name)
        for name, gate in gates.items():
            kind, inputs = gate.kind, gate.inputs
            if kind == "not" and len(inputs) == 1 and inputs[0] in gates:
                # A negated house event would otherwise hide that a tree is coherent.
                kind = {"true": "false", "false": "true"}.get(gates[inputs[0]].kind, kind)
            if kind in ("true", "false"):
                self.wires[name], self.events[name] = Wire("event"), Event(float(kind == "true"))
            elif kind in SPARES:
                rivals = Counter(user for one in inputs for user in users[one] if user != name)
                self.wires[name] = Wire("spare" if rivals else "all", inputs, rivals=tuple(rivals))
            elif kind != "fdep":
                self.wires[name] = Wire(kind, inputs, gate.count)

    def _add_activation(self) -> None:
        """From the top down, the wires that wake each element. None stands for always."""
        gates = {name: gate for name, gate in self.tree.gates.items() if gate.kind != "fdep"}
        wakers: dict[str, dict[str | None, None]] = {top: {None: None} for top in self.tree.tops}
        for name in bottom_up(gates, lambda one: gates[one].inputs if one in gates else ())[::-1]:
            gate = gates.get(name)
            # A gate that only triggers a dependency does not wake the spares that it watches.
            if name not in wakers and not (gate and gate.kind in SPARES):
                continue
            own = list(wakers.get(name, [None]))
            awake = None if None in own else self._join("any", own, f"{name} (awake)")
            if not gate:
                event = self.tree.events[name]
                if awake and event.failure_rate and event.dormancy not in (None, 1):
                    self.awake[self.own[name]] = awake
                continue
            called = awake
            for place, one in enumerate(gate.inputs):
                label = f"{name} (calls {one})"
                if self.wires[name].kind == "spare" and place:
                    reached = self._add(label, Wire("called", (name, one), place))
                    called = self._join("all", [awake, reached], label)
                elif gate.kind in SPARES and place:
                    called = self._join("all", [called, gate.inputs[place - 1]], label)
                wakers.setdefault(one, {})[called] = None

    def _join(self, kind: str, inputs: Iterable[str | None], name: str) -> str:
        names = tuple(filter(None, inputs))
        return names[0] if len(names) == 1 else self._add(name, Wire(kind, names))
