"""A system as the study describes it, wherever it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ramsopt_plugins.ctbn import Condition
from ramsopt_plugins.fault_tree import FaultTree
from ramsopt_problems.system_design.choices import Choice, as_number
from ramsopt_problems.system_design.figures import Alternative, Alternatives, Figures
from ramsopt_problems.system_design.options import GateOptions, SystemDesignOptions

if TYPE_CHECKING:
    from ramsopt_problems.records.study import StudyRecords

Design = Mapping[str, Any]
"""A candidate: the name of an alternative under each component that has any, and a value under the
key of each `Choice`. A component or a crew looks only at its own `keys`."""

MOST_NAMES = 8
"""How many names a note writes out, before it only counts the others."""


@dataclass(frozen=True)
class Component:
    """Something that can be down, and that may carry costs."""

    name: str
    listed: Figures
    """Its figures before any choice or alternative."""
    alternatives: Mapping[str, Alternative]
    description: str
    choices: Mapping[str, Choice]
    """By column."""

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The keys of a design that decide its figures."""
        own_key = [self.name] if self.alternatives else []
        return *own_key, *(choice.key for choice in self.choices.values())

    @cached_property
    def baseline(self) -> dict[str, Any]:
        """Its part of the design that is nearest to the system as listed."""
        design = {choice.key: choice.baseline for choice in self.choices.values()}
        if self.alternatives:
            return {self.name: next(iter(self.alternatives)), **design}
        return design

    def figures(self, design: Design) -> Figures:
        """A chosen value takes the place of the listed one, and then the alternative applies."""
        figures = self.listed
        for choice in self.choices.values():
            figures = figures.overridden_by(choice.as_figures(design[choice.key]))
        if not self.alternatives:
            return figures
        return self.alternatives[design[self.name]].applied_to(figures)

    @cached_property
    def variants(self) -> dict[str | None, Figures]:
        """Its figures under each alternative, or under the one key None. No choice is varied."""
        if not self.alternatives:
            return {None: self.figures(self.baseline)}
        return {
            label: self.figures(self.baseline | {self.name: label}) for label in self.alternatives
        }

    def values_in(self, variant: Figures, name: str) -> list[float]:
        """The values that a figure with a default can take under one alternative."""
        if name in self.choices:
            return [as_number(value) for value in self.choices[name].landmarks]
        return [variant.value(name)]

    def values(self, name: str) -> set[float]:
        """The values that a figure with a default can take. A range gives only its ends."""
        variants = self.variants.values()
        return {value for variant in variants for value in self.values_in(variant, name)}

    @property
    def crews(self) -> list[str]:
        """The crews that it calls on, under any alternative."""
        return list(dict.fromkeys(each.crew for each in self.variants.values() if each.crew))

    @property
    def has_copies(self) -> bool:
        return self.values("quantity") != {1}

    @property
    def is_repairable(self) -> bool:
        """Whether a failed copy is repaired in some design."""
        is_chosen = "mttr" in self.choices or "repair_rate" in self.choices
        return is_chosen or any(figures.repair_rate for figures in self.variants.values())

    @cached_property
    def needs_copies(self) -> bool:
        """Whether it is more than a node with two states can stand for."""
        return self.has_copies or self.has_support

    @cached_property
    def has_support(self) -> bool:
        """Whether it has a support figure, or a choice of more than its prices and totals."""
        chosen = {
            name
            for choice in self.choices.values()
            for name in choice.as_figures(choice.baseline).stated()
        }
        if chosen - {"production_cost", "repair_cost"}:
            return True
        return any(figures.has_support for figures in self.variants.values())


@dataclass(frozen=True)
class RepairCrew:
    """People who serve the whole fleet, each on one job at a time."""

    name: str
    listed_size: int | None
    member_cost: float | None
    choice: Choice | None
    """Of its size. A crew with no listed size has one."""

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of a design that decide its size."""
        return (self.choice.key,) if self.choice else ()

    def size(self, design: Design) -> int:
        return int(design[self.choice.key] if self.choice else self.listed_size or 0)

    def cost(self, design: Design) -> float:
        return self.size(design) * (self.member_cost or 0.0)


@dataclass(frozen=True)
class System:
    """The checked inputs of a study."""

    options: SystemDesignOptions
    """With each name spelt as where it is defined, and with the units that the files settled."""
    top: str
    two_state_components: Sequence[Component]
    """The rows of the table of components, or else the fault tree's basic events."""
    multi_state_components: Sequence[Component]
    """One for each of `options.nodes`, which has their states and transitions."""
    alternatives: Alternatives
    crews: Sequence[RepairCrew]
    choices: Sequence[Choice]
    """Those of the components and of the crews."""
    totals: Mapping[str, str]
    """The unit of each of `options.totals`."""
    fault_tree: FaultTree | None
    """Where there is one, it takes the place of `options.gates`."""
    records: "StudyRecords | None"
    """The lives that were fitted to field records, if the study has any."""
    interpretation: Mapping[str, str]
    """Where the first release read the same files in another way. It joins the fingerprint."""

    @property
    def baseline(self) -> dict[str, Any]:
        """The design that is nearest to the system as listed."""
        design = {name: next(iter(labels)) for name, labels in self.alternatives.items()}
        return design | {choice.key: choice.baseline for choice in self.choices}

    @property
    def has_decisions(self) -> bool:
        return bool(self.alternatives or self.choices)

    @property
    def has_support(self) -> bool:
        """Whether there is more to say than which alternatives to use."""
        if self.options.fleet > 1 or self.crews or self.choices:
            return True
        return any(component.has_support for component in self.two_state_components)


def control_name(component: str) -> str:
    """The name of the control node that chooses among a component's alternatives."""
    return f"{component} alternative"


def names_in(condition: Condition | None) -> list[str]:
    """The components, gates and controls whose states a condition tests."""
    if isinstance(condition, str):
        return [condition]
    return list(condition or ())


def gate_inputs(gate: GateOptions) -> Sequence[Condition]:
    return gate.any or gate.all or gate.of or ()


def gate_input_names(gate: GateOptions) -> list[str]:
    return [name for condition in gate_inputs(gate) for name in names_in(condition)]


def names_in_conditions(options: SystemDesignOptions) -> list[str]:
    """The names whose states a stress, a node's transition or a reward depends on."""
    conditions = [stress.when for stress in options.stress]
    for node in options.nodes.values():
        conditions += [transition.when for transition in node.transitions]
    for function in options.functions.values():
        conditions += [reward.when or reward.node for reward in function.rewards]
    return [name for condition in conditions for name in names_in(condition)]
