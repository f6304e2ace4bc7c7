"""The age of an event in a module, where its life is not exponential.

The clock of a `Transition` starts again whenever its node moves, but an event must age while the
rest of its module changes. So the event gets a node of its own, which is "running" or "due". That
node runs in the module's states in which the event can fail. Once it is due, the module moves at
once, and the node then starts again.
"""

from collections import defaultdict

from ramsopt_plugins.ctbn import Condition, Node, Transition
from ramsopt_plugins.fault_tree.circuit import Circuit
from ramsopt_plugins.fault_tree.graph import unused_name

_AT_ONCE = 1e150
"""A rate whose delay is lost in rounding. A law is always simulated, so no solver meets it."""


class Clock:
    """The clock of the "event" wire `name`, in the module whose node is `module`."""

    def __init__(self, name: str, circuit: Circuit, module: str) -> None:
        self._name = unused_name(f"{name} (clock)", circuit.wires)
        self._event = circuit.events[name]
        self._module = module
        self._states_by_rate: defaultdict[float, list[str]] = defaultdict(list)

    def failure(self, source: str, target: str, rate: float) -> Transition:
        """The module's move for a failure. In `source`, the event's mean life is 1 / `rate`."""
        self._states_by_rate[rate].append(source)
        return Transition(source, target, _AT_ONCE, when={self._name: "due"})

    def as_node(self) -> Node:
        """Call this after `failure` has been called for each of the event's failures."""
        running = [state for states in self._states_by_rate.values() for state in states]
        can_fail = {self._module: running}
        rates: list[tuple[Condition, float]] = [
            ({self._module: states}, rate) for rate, states in self._states_by_rate.items()
        ]
        factors = [*rates, *self._event.failure_factors]
        transitions = [
            Transition("running", "due", 1, when=can_fail, factors=factors, law=self._event.life),
            Transition("due", "running", _AT_ONCE, factors=[(can_fail, 0)]),
        ]
        return Node(self._name, ("running", "due"), transitions)
