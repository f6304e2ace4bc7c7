"""A system as the rest of the problem sees it, wherever it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ramsopt_plugins.ctbn import Network


class Alternative(NamedTuple):
    failure_factor: float = 1
    repair_factor: float = 1
    cost_factor: float = 1


Alternatives = Mapping[str, Mapping[str, Alternative]]
"""By component, and then by the alternative's name."""


@dataclass(frozen=True)
class Component:
    """A node or gate of the network that can be down, and that may carry costs."""

    name: str
    production_cost: float | None = None
    repair_cost: float | None = None
    repair_rate: float | None = None
    """For a component with two states whose repairs count towards maintainability."""
    repairs: Sequence[tuple[Sequence[str], Sequence[str]]] = ((("down",), ("up",)),)
    """The sources and targets of the moves for which the repair cost is paid."""


@dataclass(frozen=True)
class System:
    network: Network
    top: str
    components: Sequence[Component]
    alternatives: Alternatives

    def chosen(self, design: Mapping[str, str], name: str) -> Alternative:
        return self.alternatives[name][design[name]] if name in self.alternatives else Alternative()


def control_of(component: str) -> str:
    """The name of the control node that chooses among a component's alternatives."""
    return f"{component} alternative"
