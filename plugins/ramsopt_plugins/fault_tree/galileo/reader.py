"""Builds a tree from the statements of a Galileo file, and checks it as a whole."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ramsopt import InputError, suggest
from ramsopt_plugins.fault_tree.checks import check_gates, check_size
from ramsopt_plugins.fault_tree.errors import FileErrors, LineError
from ramsopt_plugins.fault_tree.galileo.events import note_laws
from ramsopt_plugins.fault_tree.galileo.spares import check_primaries, fill_in_dormancy
from ramsopt_plugins.fault_tree.galileo.statements import GATE_KINDS, parse_definition, parse_name
from ramsopt_plugins.fault_tree.galileo.tokens import SEMICOLON_HINT, split_statements
from ramsopt_plugins.fault_tree.tree import Event, FaultTree, Formula

_NOUNS = {"fdep": "dependency", "seq": "restriction", "mutex": "restriction"}
"""What a message calls each kind of gate that has no output."""


class _Mention(NamedTuple):
    name: str
    line: int


def read_galileo(text: str, source: str, notes: list[str]) -> FaultTree:
    """`source` is the file's name. The tree gets `notes`, with this reader's own added."""
    errors = FileErrors(source)
    top, definitions = _read_statements(text, errors)
    if top is None:
        raise InputError(f'{source} names no top event. Add a line: toplevel "name";')
    events = {name: event for name, event in definitions.items() if isinstance(event, Event)}
    gates = {name: gate for name, gate in definitions.items() if isinstance(gate, Formula)}

    check_size(len(events), len(gates), source)
    _check_all_defined(top, gates, definitions, errors)
    _check_dependencies(gates, errors)
    notes += _detach_gates_with_no_output(top, gates, errors)
    check_primaries(gates, errors)
    check_gates(gates, errors)
    notes += fill_in_dormancy(events, gates, errors)
    notes += note_laws(events)
    return FaultTree(source, events, gates, [top.name], notes)


def _read_statements(
    text: str, errors: FileErrors
) -> tuple[_Mention | None, dict[str, Event | Formula]]:
    """The top event, if the file names one, and all definitions."""
    top = None
    definitions: dict[str, Event | Formula] = {}
    # An error in the tokens ends the reading. An error in a statement ends only that statement.
    with errors.collecting():
        for statement in split_statements(text):
            first = statement[0]
            with errors.collecting():
                if first.kind == "word" and first.text.lower() == "toplevel":
                    if top is not None or len(statement) != 2:
                        raise LineError(
                            first.line, 'give one top event, once, as: toplevel "name";'
                        )
                    top = _Mention(parse_name(statement[1]), first.line)
                    continue
                name = parse_name(first)
                if name in definitions:
                    earlier = definitions[name].line
                    raise LineError(first.line, f"{name!r} is already defined on line {earlier}.")
                definitions[name] = parse_definition(name, statement)
    errors.raise_if_any()
    return top, definitions


def _check_all_defined(
    top: _Mention,
    gates: Mapping[str, Formula],
    definitions: Mapping[str, Event | Formula],
    errors: FileErrors,
) -> None:
    def check(name: str, line: int) -> None:
        if name not in definitions:
            # With no semicolon, the next statement's words become inputs of this gate.
            hint = SEMICOLON_HINT if name in GATE_KINDS else suggest(name, definitions)
            errors.add(line, f"{name!r} is not defined. {hint}")

    check(top.name, top.line)
    for gate in gates.values():
        for input_name in gate.inputs:
            check(input_name, gate.line)
    errors.raise_if_any()


def _check_dependencies(gates: Mapping[str, Formula], errors: FileErrors) -> None:
    for name, gate in gates.items():
        if gate.kind != "fdep":
            continue
        for dependent in gate.inputs[1:]:
            if dependent in gates:
                errors.add(
                    gate.line, f"{name!r} can fail basic events, not the gate {dependent!r}."
                )


def _detach_gates_with_no_output(
    top: _Mention, gates: dict[str, Formula], errors: FileErrors
) -> list[str]:
    """Remove dependencies and restrictions from the inputs of gates, and return notes on that.

    Galileo hangs each of them under some gate, only to make the tree connected.
    """
    notes = []
    noun_of = {name: _NOUNS[gate.kind] for name, gate in gates.items() if gate.kind in _NOUNS}
    if top.name in noun_of:
        noun = noun_of[top.name]
        errors.add(top.line, f"the top event {top.name!r} is a {noun}, which never fails.")
    for name, gate in gates.items():
        detached = [input_name for input_name in gate.inputs if input_name in noun_of]
        if not detached:
            continue
        noun = noun_of[detached[0]]
        inputs = tuple(input_name for input_name in gate.inputs if input_name not in noun_of)
        if name in noun_of or not (inputs or gate.kind == "any"):
            errors.add(
                gate.line, f"{name!r} rests on the {noun} {detached[0]!r}, which never fails."
            )
        elif gate.kind != "any" or noun == "restriction":
            # Under an `or` gate, a dependency is usual, and makes no difference.
            notes.append(f"A {noun} has no output, so it is not an input of {name}.")
        gates[name] = replace(gate, inputs=inputs, kind=gate.kind if inputs else "false")
    return notes
