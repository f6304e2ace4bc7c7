"""A fault tree from a file, with what the study's tables add to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, Problem, same_name, suggest
from ramsopt_plugins.ctbn import Gate, Node
from ramsopt_plugins.fault_tree import Event, read_fault_tree, translate
from ramsopt_problems.system_design.options import Stress, SystemDesignOptions
from ramsopt_problems.system_design.system import (
    Alternatives,
    Component,
    control_of,
    factors_on,
    few,
)
from ramsopt_problems.system_design.tables import Listed, read_components


class ImportedTree:
    def __init__(self, problem: Problem, options: SystemDesignOptions) -> None:
        assert options.fault_tree
        if options.gates:
            raise InputError("problem.gates: give either gates or a fault_tree, not both.")
        self._notes = problem.notes
        self._tree = tree = read_fault_tree(options.fault_tree)
        self._notes.extend(tree.notes)
        problem.inputs[options.fault_tree] = f"a fault tree of {len(tree.events):,} basic events"
        if options.top is None and len(tree.tops) > 1:
            raise InputError(
                f"problem.top: {tree.source} has {len(tree.tops):,} top events. "
                f"Choose from: {few(tree.tops)}."
            )
        self.events, self.gates = list(tree.events), list(tree.gates)
        names = self.gates + self.events
        self.top: str = tree.tops[0] if options.top is None else same_name(options.top, names)
        for name in options.nodes:
            if name in tree.events or name in tree.gates:
                raise InputError(f"problem.nodes.{name}: {tree.source} has that name too.")
        if self.top not in names:
            hint = suggest(self.top, names)
            raise InputError(f"problem.top: {tree.source} has no {self.top!r}. {hint}")
        rows = options.components and read_components(problem, options.components, tree.events)
        self._rows = {row.name: row for row in rows or ()}

    def build(
        self, stresses: Sequence[Stress], alternatives: Alternatives, mentioned: Iterable[str]
    ) -> tuple[Sequence[Node | Gate], list[Component]]:
        """Its parts and components. What is `mentioned` elsewhere is sure to be a part."""
        events = {name: self._event(name, stresses, alternatives) for name in self.events}
        tree = replace(self._tree, events=events)
        wanted = [name for name in mentioned if name in events or name in tree.gates]
        wanted += [n for n, row in self._rows.items() if row.repair_cost and events[n].repair_rate]
        found = translate(tree, [self.top, *wanted])
        hidden = [name for name, part in found.events.items() if part is None]
        is_timed = not hidden and any(events[name].repair_rate for name in found.events)
        components = []
        for name, event in events.items():
            row = self._rows.get(name) or Listed(name)
            if name in found.events or row.production_cost is not None:
                part = found.events.get(name)
                rate = (event.repair_rate or 0) if is_timed and part else None
                components.append(Component(name, part, row.production_cost, row.repair_cost, rate))
        self._add_notes(events, found.events, hidden)
        return found.parts, components

    def _event(self, name: str, stresses: Sequence[Stress], alternatives: Alternatives) -> Event:
        event = self._tree.events[name]
        if row := self._rows.get(name):
            if row.failure_rate is not None and event.failure_rate is None:
                event = replace(event, probability=None)
            given = {
                key: getattr(row, key) for key in ("probability", "failure_rate", "repair_rate")
            }
            event = replace(event, **{key: own for key, own in given.items() if own is not None})
        if event.failure_rate is None and any(name in stress.affects for stress in stresses):
            raise InputError(f"problem.stress: {name!r} has no failure rate that could be raised.")
        if event.probability and name in alternatives:
            chances = {
                label: event.probability * alternative.failure_factor
                for label, alternative in alternatives[name].items()
            }
            if (worst := max(chances.values())) > 1:
                raise InputError(
                    f"problem.alternatives: a failure_factor of {name!r} takes its probability "
                    f"from {event.probability:g} to {worst:g}, which is above 1."
                )
            event = replace(event, probability_by=(control_of(name), chances))
        failure, repair = factors_on(name, stresses, alternatives)
        return replace(event, failure_factors=tuple(failure), repair_factors=tuple(repair))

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
