"""A system's network, and where to find each component in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

from ramsopt_plugins.ctbn import (
    Activity,
    Copies,
    Crew,
    Gate,
    Measure,
    Network,
    Node,
    OnEntry,
    OnTransition,
    Prescribed,
    Total,
)
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.network.nodes import Moves, copies_part
from ramsopt_problems.system_design.network.rates import Factors
from ramsopt_problems.system_design.system import Component, Design, System, control_name

SystemPart: TypeAlias = Node | Copies | Prescribed | Gate

_MOST_REMEMBERED = 4096
"""Of one component's variants. A real-valued choice has no end of them."""


class MoveCounter(NamedTuple):
    """Counts a component's repairs and failures, as moves of one node."""

    node: str
    repairs: Moves = ((("down",), ("up",)),)

    def per_repair(self, value: float) -> Measure:
        """`value` times the expected number of repairs within the horizon."""
        return Total([OnTransition(self.node, *move, value) for move in self.repairs])

    def per_failure(self, value: float = 1.0) -> Measure:
        """`value` times the expected number of failures within the horizon."""
        return OnEntry(self.node, value)


class CopiesCounter(NamedTuple):
    """Like `MoveCounter`, for all the copies of a `Copies` part in one system."""

    node: str

    def per_repair(self, value: float) -> Measure:
        return Activity(self.node, "repairs", value)

    def per_failure(self, value: float = 1.0) -> Measure:
        return Activity(self.node, "failures", value)


@dataclass(frozen=True)
class NetworkComponent(Component):
    """A component, with what stands for it in the network.

    A basic event has no `part` and no `counter` if the top does not depend on it, or if a large
    dynamic module does not tell it apart from others. One whose probability is a formula in time
    has no `counter`.

    Each method that takes a design needs only this component's `keys` in it.
    """

    part: str | None
    """The node, copies or gate that is down while the component has itself failed."""
    counter: MoveCounter | CopiesCounter | None
    counts_for_maintainability: bool
    ageing_factors: Factors = field(default_factory=list)
    """For a `Copies` part: the stresses on it."""
    _figures: dict[tuple[Any, ...], Figures] = field(default_factory=dict, init=False, repr=False)
    _parts: dict[Figures, Copies] = field(default_factory=dict, init=False, repr=False)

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

    @property
    def is_copies(self) -> bool:
        """Whether its part is a `Copies`, which a design replaces, and not a node with controls."""
        return isinstance(self.counter, CopiesCounter)

    def figures(self, design: Design) -> Figures:
        values = tuple([design[key] for key in self.keys])
        figures = self._figures.get(values)
        if figures is None:
            if len(self._figures) >= _MOST_REMEMBERED:
                self._figures.clear()
                self._parts.clear()
            figures = self._figures[values] = super().figures(design)
        return figures

    def controls(self, design: Design) -> dict[str, str]:
        """The state of its control, if it has alternatives, for `Network.given`."""
        return {control_name(self.name): design[self.name]} if self.alternatives else {}

    def copies(self, design: Design) -> Copies:
        """Its part under a design, for `Network.replacing`. It has one only if `is_copies`."""
        figures = self.figures(design)
        part = self._parts.get(figures)
        if part is None:
            part = copies_part(self.part or self.name, figures, self.ageing_factors)
            self._parts[figures] = part
        return part


@dataclass(frozen=True)
class SystemNetwork:
    system: System
    ctbn: Network
    """With its controls not yet set, and with the copies and crews of the baseline."""
    components: Sequence[NetworkComponent]
    """All of the system's, except basic events that bear on neither the top nor any total."""

    def for_design(self, design: Design) -> Network:
        controls = {control_name(name): design[name] for name in self.system.alternatives}
        network = self.ctbn.given(controls)
        parts: list[Copies | Crew] = [component.copies(design) for component in self._replaced]
        parts += [Crew(crew.name, crew.size(design)) for crew in self.system.crews if crew.choice]
        return network.replacing(parts) if parts else network

    @cached_property
    def _replaced(self) -> list[NetworkComponent]:
        return [each for each in self.components if each.is_copies and each.keys]

    @cached_property
    def components_by_name(self) -> dict[str, NetworkComponent]:
        return {component.name: component for component in self.components}

    def full_name(self, name: str) -> str:
        """A component's name, with its description where it has one."""
        description = self.components_by_name[name].description
        return f"{name} ({description})" if description else name
