"""Builds a tree from the definitions of an Open-PSA file."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ramsopt import InputError, Units, list_names
from ramsopt_plugins.fault_tree.checks import check_gates, check_size, clean_name
from ramsopt_plugins.fault_tree.errors import MOST_NAMES_SHOWN, FileErrors, LineError
from ramsopt_plugins.fault_tree.graph import unused_name
from ramsopt_plugins.fault_tree.open_psa.common_causes import CommonCauseGroup
from ramsopt_plugins.fault_tree.open_psa.connectives import (
    CONNECTIVES,
    connective_gate,
    constant_gate,
)
from ramsopt_plugins.fault_tree.open_psa.definitions import (
    EVENT_KINDS,
    Definition,
    Namespace,
    Scope,
    dotted_path,
    find_definitions,
    remove_event_trees,
)
from ramsopt_plugins.fault_tree.open_psa.expressions import Draw, Expressions, as_event
from ramsopt_plugins.fault_tree.open_psa.includes import ModelFiles
from ramsopt_plugins.fault_tree.open_psa.markup import Element
from ramsopt_plugins.fault_tree.open_psa.time_units import RateConverter
from ramsopt_plugins.fault_tree.tree import Event, FaultTree, Formula

_REFERENCE_TAGS = ("event", *EVENT_KINDS)
_FORMULA_TAGS = (*CONNECTIVES, "constant", *_REFERENCE_TAGS)


def read_open_psa(
    paths: Sequence[Path], texts: Sequence[str], notes: list[str], units: Units, draw: Draw | None
) -> FaultTree:
    """The files form one model, named by the first. The tree gets `notes`, with more added."""
    source = paths[0].name
    errors = FileErrors(source)
    files = ModelFiles(notes)
    definitions = []
    unread = []
    for path, text in zip(paths, texts, strict=True):
        if files.is_read(path):
            continue
        with errors.collecting():
            root = files.parse(path, text)
            unread += remove_event_trees(root)
            definitions += find_definitions(root, errors)
    errors.raise_if_any()

    rates = RateConverter(units, source)
    builder = _TreeBuilder(definitions, errors, rates, draw)
    errors.raise_if_any()
    for definition in definitions:
        with errors.collecting():
            builder.add(definition)
        check_size(len(builder.events), len(builder.gates), source)
    with errors.collecting():
        rates.check_rates_with_no_unit()
    errors.raise_if_any()
    check_gates(builder.gates, errors)

    # The format names no top event. Any gate that is no other gate's input could be it.
    inputs = {name for gate in builder.gates.values() for name in gate.inputs}
    gate_names = [definition.name for definition in definitions if definition.kind == "gate"]
    tops = [name for name in gate_names if name not in inputs]
    unread_names = list_names(unread, MOST_NAMES_SHOWN)
    if not tops:
        reason = f" Event trees are not supported, and it has {unread_names}." if unread else ""
        raise InputError(f"{source} defines no gate.{reason}")
    if unread:
        notes.append(
            f"{source}: event trees are not supported, so only its fault trees are read, with "
            f"each house event as it is defined. Not read: {unread_names}."
        )
    notes += [f"{source}: {note}" for note in builder.notes]
    if deviates := list(builder.expressions.deviate_counts):
        names = list_names(deviates, MOST_NAMES_SHOWN)
        notes.append(f"{source}: the metrics take the mean of each random deviate, in {names}.")
    if rates.has_converted:
        notes.append(f"{source}: its rates are converted to the time_unit, {units.time_unit}.")
    return FaultTree(
        source, builder.events, builder.gates, tops, notes, rates.has_converted, files.paths
    )


class _TreeBuilder:
    """Turns definitions into `events` and `gates`. A nested formula becomes a gate of its own."""

    def __init__(
        self,
        definitions: Sequence[Definition],
        errors: FileErrors,
        rates: RateConverter,
        draw: Draw | None,
    ) -> None:
        self.events: dict[str, Event] = {}
        self.gates: dict[str, Formula] = {}
        self.notes: list[str] = []
        parameters = [definition for definition in definitions if definition.kind == "parameter"]
        events = [definition for definition in definitions if definition.kind in EVENT_KINDS]
        groups = [definition for definition in definitions if definition.kind == "CCF-group"]
        Namespace(groups, errors)  # It refuses a name that is used twice.
        self._groups: dict[Element, CommonCauseGroup] = {}
        for definition in groups:
            with errors.collecting():
                self._groups[definition.element] = CommonCauseGroup(definition)
                events += self._groups[definition.element].members
        self.expressions = Expressions(Namespace(parameters, errors), rates, draw)
        self._namespace = Namespace(events, errors)
        self._by_name = {definition.name: definition for definition in events}
        self._part_counts: Counter[str] = Counter()

    def add(self, definition: Definition) -> None:
        element = definition.element
        name = definition.name
        if definition.kind == "CCF-group":
            self._add_group(self._groups[element])
            return
        if not element.children and definition.kind == "basic-event":
            self.events[name] = Event(line=element.line)
            return
        if not element.children and definition.kind == "house-event":
            self.gates[name] = constant_gate(False, element.line)
            return

        element.check_child_count(1)
        body = element.children[0]
        if definition.kind == "parameter":
            # Even a parameter that nothing uses is checked.
            self.expressions.parameter(definition)
        elif definition.kind == "basic-event":
            value = self.expressions.probability(body, definition, f"the probability of {name!r}")
            self.events[name] = as_event(value, element.line)
        elif definition.kind == "house-event":
            if body.tag != "constant":
                body.refuse("in a house event", ["constant"])
            self.gates[name] = constant_gate(body.boolean(), element.line)
        else:
            # Formulas may be nested too deeply for recursion.
            stack = [(name, body)]
            while stack:
                gate_name, formula = stack.pop()
                stack += self._add_gate(gate_name, formula, definition)

    def _add_group(self, group: CommonCauseGroup) -> None:
        """Each member becomes an "any" gate of the events that fail it, such as "[a b]"."""
        causes: dict[str, list[str]] = {member.name: [] for member in group.members}
        used_names = {*self._by_name, *self.events}
        for members, event in group.events(self.expressions, self.notes).items():
            name = unused_name(f"[{' '.join(members)}]", used_names)
            used_names.add(name)
            self.events[name] = event
            for member in members:
                causes[member].append(name)
        for definition in group.members:
            inputs = tuple(causes[definition.name])
            self.gates[definition.name] = Formula("any", inputs, definition.element.line)

    def _add_gate(
        self, name: str, formula: Element, owner: Definition
    ) -> list[tuple[str, Element]]:
        """Add one gate. Return the formulas that are nested in it, each with its new name."""
        if formula.tag not in _FORMULA_TAGS:
            formula.refuse("as a formula", _FORMULA_TAGS)
        if formula.tag == "constant":
            self.gates[name] = constant_gate(formula.boolean(), formula.line)
            return []
        if formula.tag in _REFERENCE_TAGS:
            self.gates[name] = Formula("any", (self._resolve(formula, owner.scope),), formula.line)
            return []

        inputs = []
        nested_formulas = []
        for child in formula.children:
            if child.tag in _REFERENCE_TAGS:
                inputs.append(self._resolve(child, owner.scope))
            else:
                part_name = self._new_part_name(owner)
                inputs.append(part_name)
                nested_formulas.append((part_name, child))
        self.gates[name] = connective_gate(formula, tuple(inputs), partial(self._add_part, owner))
        return nested_formulas

    def _new_part_name(self, owner: Definition) -> str:
        self._part_counts[owner.name] += 1
        return unused_name(f"{owner.name} (part {self._part_counts[owner.name]})", self._by_name)

    def _add_part(self, owner: Definition, gate: Formula) -> str:
        name = self._new_part_name(owner)
        self.gates[name] = gate
        return name

    def _resolve(self, reference: Element, scope: Scope) -> str:
        """The tree's name for the gate or event that an element refers to."""
        line = reference.line
        reference.check_leaf(["name"], optional=["type"] if reference.tag == "event" else [])
        name = clean_name(reference.attributes["name"], line)
        kind = reference.choice("type", EVENT_KINDS, default=reference.tag)
        definition = self._namespace.find(name, scope, line)
        if definition:
            if kind not in ("event", definition.kind):
                raise LineError(line, f"{name!r} is a {definition.kind}, not a {kind}.")
            return definition.name
        if name in self._by_name:
            path = dotted_path(self._by_name[name].scope, name)
            raise LineError(line, f"{name!r} is private. Refer to it as {path!r}.")
        if kind in ("gate", "house-event"):
            raise self._namespace.undefined_error(kind, name, line)
        # A basic event need not be defined, because a table may give its figures.
        self.events.setdefault(name, Event(line=line))
        return name
