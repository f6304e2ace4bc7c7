"""A system's network, and where to find each component in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from ramsopt_plugins.ctbn import Measure, Network, OnEntry, OnTransition, Total
from ramsopt_problems.system_design.system import Component, Design, System, control_name

Moves = Sequence[tuple[Sequence[str], Sequence[str]]]
"""Each pair stands for every move from one of its source states to one of its target states."""


class MoveCounter(NamedTuple):
    """Counts a component's repairs and failures, as moves of one node."""

    node: str
    repairs: Moves = ((("down",), ("up",)),)
    failures: Moves | None = None
    """By default, the moves that take the node down."""

    def per_repair(self, value: float) -> Measure:
        """`value` times the expected number of repairs within the horizon."""
        return Total([OnTransition(self.node, *move, value) for move in self.repairs])

    def per_failure(self, value: float = 1.0) -> Measure:
        """`value` times the expected number of failures within the horizon."""
        if self.failures is None:
            return OnEntry(self.node, value)
        return Total([OnTransition(self.node, *move, value) for move in self.failures])


@dataclass(frozen=True)
class NetworkComponent(Component):
    """A component, with what stands for it in the network.

    A basic event has no `part` and no `counter` if the top does not depend on it, or if a large
    dynamic module does not tell it apart from others.
    """

    part: str | None
    """The node or gate that is down while the component has itself failed."""
    counter: MoveCounter | None
    counts_for_maintainability: bool

    @classmethod
    def of(
        cls,
        component: Component,
        part: str | None = None,
        counter: MoveCounter | None = None,
        counts_for_maintainability: bool = False,
    ) -> Self:
        return cls(
            component.name,
            component.listed,
            component.alternatives,
            component.description,
            component.choices,
            part,
            counter,
            counts_for_maintainability,
        )


@dataclass(frozen=True)
class SystemNetwork:
    system: System
    ctbn: Network
    """With its controls not yet set."""
    components: Sequence[NetworkComponent]
    """All of the system's, except basic events that bear on neither the top nor the cost."""

    def for_design(self, design: Design) -> Network:
        return self.ctbn.given({control_name(name): label for name, label in design.items()})

    @cached_property
    def components_by_name(self) -> dict[str, NetworkComponent]:
        return {component.name: component for component in self.components}

    def full_name(self, name: str) -> str:
        """A component's name, with its description where it has one."""
        description = self.components_by_name[name].description
        return f"{name} ({description})" if description else name
