"""A system as the rest of the problem sees it, wherever it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ramsopt_plugins.ctbn import Condition, Network
from ramsopt_problems.system_design.options import Stress


class Alternative(NamedTuple):
    failure_factor: float = 1
    repair_factor: float = 1
    cost_factor: float = 1


Alternatives = Mapping[str, Mapping[str, Alternative]]
"""By component, and then by the alternative's name."""


@dataclass(frozen=True)
class Component:
    """Something that can be down, and that may carry costs."""

    name: str
    part: str | None
    """What stands for its own failures in the network, where anything does."""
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


def factors_on(
    name: str, stresses: Sequence[Stress], alternatives: Alternatives
) -> tuple[list[tuple[Condition, float]], list[tuple[Condition, float]]]:
    """What scales a component's failure rates, and what scales its repair rates."""
    failure: list[tuple[Condition, float]] = [
        (stress.when, stress.failure_factor) for stress in stresses if name in stress.affects
    ]
    repair: list[tuple[Condition, float]] = []
    for label, alternative in alternatives.get(name, {}).items():
        failure.append(({control_of(name): label}, alternative.failure_factor))
        repair.append(({control_of(name): label}, alternative.repair_factor))
    return failure, repair


def few(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
