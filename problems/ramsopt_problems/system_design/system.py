"""A system as the rest of the problem sees it, wherever it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ramsopt_plugins.ctbn import Condition, Measure, Network, OnEntry, OnTransition, Total
from ramsopt_problems.system_design.figures import Alternative, Alternatives, Figures
from ramsopt_problems.system_design.options import Stress

Moves = Sequence[tuple[Sequence[str], Sequence[str]]]
"""Pairs of source states and target states."""


class Tally(NamedTuple):
    """The moves of a node that are a component's repairs, and those that are its failures."""

    node: str
    repairs: Moves = ((("down",), ("up",)),)
    failures: Moves | None = None
    """By default, the moves that take the node down."""

    def per_repair(self, value: float) -> Measure:
        return Total([OnTransition(self.node, *move, value) for move in self.repairs])

    def per_failure(self, value: float = 1.0) -> Measure:
        if self.failures is None:
            return OnEntry(self.node, value)
        return Total([OnTransition(self.node, *move, value) for move in self.failures])


@dataclass(frozen=True)
class Component:
    """Something that can be down, and that may carry costs."""

    name: str
    part: str | None
    """What stands for its own failures in the network, where anything does."""
    tally: Tally | None
    listed: Figures
    """Its figures before any alternative."""
    alternatives: Mapping[str, Alternative] = field(default_factory=dict)
    description: str = ""
    is_timed: bool = False
    """Whether its repairs count towards maintainability."""

    def figures(self, design: Mapping[str, str]) -> Figures:
        if not self.alternatives:
            return self.listed
        return self.alternatives[design[self.name]].applied_to(self.listed)

    @property
    def variants(self) -> dict[str | None, Figures]:
        """Its figures under each alternative. Without alternatives, the one key is None."""
        if not self.alternatives:
            return {None: self.listed}
        return {label: one.applied_to(self.listed) for label, one in self.alternatives.items()}

    @property
    def has_copies(self) -> bool:
        return any(figures.copies != 1 for figures in self.variants.values())


@dataclass(frozen=True)
class System:
    network: Network
    top: str
    components: Sequence[Component]
    alternatives: Alternatives
    reading: Mapping[str, str]
    """Where it differs from what the first release made of the same files, for the fingerprint."""

    @cached_property
    def by_name(self) -> dict[str, Component]:
        return {component.name: component for component in self.components}

    def spelt_out(self, name: str) -> str:
        """A component's name, with its description where it has one."""
        description = self.by_name[name].description
        return f"{name} ({description})" if description else name


class Rate(NamedTuple):
    """A rate, and the factors that multiply it while their conditions hold."""

    value: float
    factors: list[tuple[Condition, float]]


def control_of(component: str) -> str:
    """The name of the control node that chooses among a component's alternatives."""
    return f"{component} alternative"


def factors_on(
    name: str, stresses: Sequence[Stress], alternatives: Mapping[str, Alternative]
) -> tuple[list[tuple[Condition, float]], list[tuple[Condition, float]]]:
    """What scales a component's failure rates, and what scales its repair rates."""
    failure: list[tuple[Condition, float]] = [
        (stress.when, stress.failure_factor) for stress in stresses if name in stress.affects
    ]
    repair: list[tuple[Condition, float]] = []
    for label, alternative in alternatives.items():
        failure.append(({control_of(name): label}, alternative.failure_factor))
        repair.append(({control_of(name): label}, alternative.repair_factor))
    return failure, repair


def rates_of(
    name: str, listed: Figures, alternatives: Mapping[str, Alternative], stresses: Sequence[Stress]
) -> tuple[Rate, Rate]:
    """The failure rate and the repair rate of one copy that is either up or down."""
    failure_rate = listed.ageing
    repair_rate = listed.repair_rate or 0
    outright = {figure for one in alternatives.values() for figure in one.outright.given()}
    variants = {label: one.applied_to(listed) for label, one in alternatives.items()}
    # A rate given outright is a factor on a rate of 1, since no factor could raise a rate of 0.
    if outright & {"failure_rate", "duty"}:
        failure_rate = 1
        alternatives = {
            label: one._replace(failure_factor=variants[label].ageing)
            for label, one in alternatives.items()
        }
    if "repair_rate" in outright:
        repair_rate = 1
        alternatives = {
            label: one._replace(repair_factor=variants[label].repair_rate or 0)
            for label, one in alternatives.items()
        }
    failure_factors, repair_factors = factors_on(name, stresses, alternatives)
    return Rate(failure_rate, failure_factors), Rate(repair_rate, repair_factors)


def few(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
