"""A fault tree from a file, with what the study's tables add to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, Problem, same_name, suggest
from ramsopt_plugins.ctbn import Gate, Node
from ramsopt_plugins.fault_tree import Event, read_fault_tree, translate
from ramsopt_problems.system_design.figures import Alternative, Alternatives, Figures
from ramsopt_problems.system_design.options import Stress, SystemDesignOptions
from ramsopt_problems.system_design.system import Component, Tally, control_of, few, rates_of
from ramsopt_problems.system_design.tables import Listed, read_overrides


class ImportedTree:
    def __init__(self, problem: Problem, options: SystemDesignOptions) -> None:
        assert options.fault_tree
        if options.gates:
            raise InputError("problem.gates: give either gates or a fault_tree, not both.")
        self._notes = problem.notes
        self._tree = tree = read_fault_tree(options.fault_tree, problem.study_units)
        self._notes.extend(tree.notes)
        problem.inputs[options.fault_tree] = f"a fault tree of {len(tree.events):,} basic events"
        if options.top is None and len(tree.tops) > 1:
            raise InputError(
                f"problem.top: {tree.source} has {len(tree.tops):,} top events. "
                f"Choose from: {few(tree.tops)}."
            )
        self.is_converted = tree.is_converted
        self.gates = list(tree.gates)
        names = [*tree.gates, *tree.events]
        self.top: str = tree.tops[0] if options.top is None else same_name(options.top, names)
        for name in options.nodes:
            if name in tree.events or name in tree.gates:
                raise InputError(f"problem.nodes.{name}: {tree.source} has that name too.")
        if self.top not in names:
            hint = suggest(self.top, names)
            raise InputError(f"problem.top: {tree.source} has no {self.top!r}. {hint}")
        rows = {name: Listed(name) for name in tree.events}
        if options.components:
            overrides = read_overrides(problem, options.components, tree.events, tree.gates)
            rows |= {row.name: row for row in overrides}
        self.rows = [_merged(tree.events[name], row) for name, row in rows.items()]
        """Each basic event, with the file's figures where the table gives none."""

    def build(
        self, stresses: Sequence[Stress], alternatives: Alternatives, mentioned: Iterable[str]
    ) -> tuple[Sequence[Node | Gate], list[Component]]:
        """Its parts and components. What is `mentioned` elsewhere is sure to be a part."""
        everything = {
            row.name: Component(
                row.name, None, None, row.figures, alternatives.get(row.name, {}), row.description
            )
            for row in self.rows
        }
        events = {
            name: _event(self._tree.events[name], component, stresses)
            for name, component in everything.items()
        }
        tree = replace(self._tree, events=events)
        wanted = [name for name in mentioned if name in events or name in tree.gates]
        wanted += [
            name
            for name, component in everything.items()
            if any(one.repair_cost and one.repair_rate for one in component.variants.values())
        ]
        found = translate(tree, [self.top, *wanted])
        hidden = [name for name, part in found.events.items() if part is None]
        is_timed = not hidden and any(events[name].repair_rate for name in found.events)
        plain = {part.name for part in found.parts if isinstance(part, Node)}
        components = []
        for name, component in everything.items():
            part = found.events.get(name)
            if component.has_copies and name in found.events and part not in plain:
                raise InputError(
                    f"{name!r} cannot have a quantity other than 1: in {tree.source} it lies under "
                    "a dynamic gate, where the order of failures matters. Give each copy an event "
                    "of its own."
                )
            is_bought = any(one.production_cost is not None for one in component.variants.values())
            if part:
                components.append(
                    replace(component, part=part, tally=Tally(part), is_timed=is_timed)
                )
            elif name in found.events or is_bought:
                components.append(component)
        self._add_notes(events, found.events, hidden)
        return found.parts, components

    def _add_notes(
        self, events: Mapping[str, Event], used: Iterable[str], hidden: Sequence[str]
    ) -> None:
        used = dict.fromkeys(used)
        if idle := [name for name in events if name not in used]:
            self._notes.append(f"{self.top} does not depend on {few(idle)}.")
        if hidden:
            self._notes.append(
                f"A large dynamic module is solved without telling {few(hidden)} apart. That is "
                "exact, but gives them no importance, breakdown, diagnosis or maintainability."
            )
        if not any(events[name].failure_rate or events[name].repair_rate for name in used):
            self._notes.append(
                "Every event has a constant probability, so that the horizon has no effect, and "
                "mttf is infinite unless the system is sure to be down."
            )


def _merged(event: Event, row: Listed) -> Listed:
    in_file = Figures(event.failure_rate, event.repair_rate, probability=event.probability)
    if row.figures.failure_rate is not None and event.failure_rate is None:
        in_file = in_file._replace(probability=None)
    return row._replace(figures=in_file.overridden(row.figures))


def _event(in_file: Event, component: Component, stresses: Sequence[Stress]) -> Event:
    """One copy of a basic event, under stress and alternatives."""
    name = component.name
    listed = component.listed
    variants = component.variants.values()
    has_rate = any(figures.failure_rate is not None for figures in variants)
    if not has_rate and any(name in stress.affects for stress in stresses):
        raise InputError(f"problem.stress: {name!r} has no failure rate that could be raised.")
    if not has_rate and any(figures.duty not in (None, 1) for figures in variants):
        raise InputError(f"{name!r} has a duty, but no failure rate that it could scale.")
    if has_rate and listed.failure_rate is None and listed.probability:
        raise InputError(
            f"problem.alternatives: {name!r} has a constant probability, so its alternatives "
            "cannot give a failure rate. Give it a failure rate in components too."
        )
    failure, repair = rates_of(name, listed, component.alternatives, stresses)
    event = replace(
        in_file,
        probability=listed.probability,
        failure_rate=failure.value if has_rate else None,
        repair_rate=repair.value,
        failure_factors=tuple(failure.factors),
        repair_factors=tuple(repair.factors),
    )
    outright = any(one.outright.probability is not None for one in component.alternatives.values())
    if component.alternatives and (listed.probability or outright):
        chances = _chances(name, listed, component.alternatives)
        by_choice = (control_of(name), chances)
        event = replace(event, probability=listed.probability or 0, probability_by=by_choice)
    return event


def _chances(
    name: str, listed: Figures, alternatives: Mapping[str, Alternative]
) -> dict[str, float]:
    """The probability of being down at the start, under each alternative."""
    chances = {
        label: alternative.applied_to(listed).probability or 0
        for label, alternative in alternatives.items()
    }
    worst = max(chances.values())
    if worst > 1:
        raise InputError(
            f"problem.alternatives: a failure_factor of {name!r} takes its probability "
            f"from {listed.probability:g} to {worst:g}, which is above 1."
        )
    return chances
