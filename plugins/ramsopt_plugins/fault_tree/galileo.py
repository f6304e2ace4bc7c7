"""Reads Galileo's text format for dynamic fault trees."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ramsopt import InputError, suggest
from ramsopt_plugins.fault_tree.tree import (
    SPARES,
    Event,
    Fault,
    Faults,
    FaultTree,
    Formula,
    bottom_up,
    check_gates,
    check_size,
    clean_name,
    listed,
    number,
    within,
)

_TOKEN = re.compile(
    r"""(?P<gap>\s+|//[^\n]*|/\*.*?\*/)|["“](?P<quoted>[^"”\n]*)["”]|(?P<mark>[;=])"""
    r"""|(?P<word>(?:[^\s"“;=/]|/(?![/*]))++)|(?P<unclosed>.)""",
    re.DOTALL,
)
_VOTE = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
_KINDS = {"and": "all", "or": "any", "spare": "wsp"} | {k: k for k in ("pand", "fdep", *SPARES)}
_SUPPORTED = "The gates are: and, or, 2of3 or vot2, pand, csp, wsp, hsp and fdep."
_ATTRIBUTES = {
    "lambda": ("failure_rate", math.inf),
    "prob": ("probability", 1),
    "repair": ("repair_rate", math.inf),
    "dorm": ("dormancy", 1),
}
_DORMANCY = {"csp": 0.0, "wsp": 1.0, "hsp": 1.0}
_NO_SEMICOLON = "Is a semicolon missing before it?"
_MOST_TOKENS = 1_000_000


class Token(NamedTuple):
    text: str
    kind: str
    line: int


def read_galileo(text: str, source: str, notes: list[str]) -> FaultTree:
    faults = Faults(source)
    tops: list[tuple[str, int]] = []
    defined: dict[str, Event | Formula] = {}
    with faults.noted():
        for statement in _statements(text):
            first = statement[0]
            with faults.noted():
                if first.kind == "word" and first.text.lower() == "toplevel":
                    if tops or len(statement) != 2:
                        raise Fault(first.line, 'give one top event, once, as: toplevel "name";')
                    tops.append((_name(statement[1]), first.line))
                elif (name := _name(first)) in defined:
                    earlier = defined[name].line
                    raise Fault(first.line, f"{name!r} is already defined on line {earlier}.")
                else:
                    defined[name] = _definition(name, statement)
    faults.refuse()
    if not tops:
        raise InputError(f'{source} names no top event. Add a line: toplevel "name";')
    events = {name: one for name, one in defined.items() if isinstance(one, Event)}
    gates = {name: one for name, one in defined.items() if isinstance(one, Formula)}
    check_size(len(events), len(gates), source)
    for names, line in [([tops[0][0]], tops[0][1]), *((g.inputs, g.line) for g in gates.values())]:
        for name in names:
            if name not in defined:
                hint = _NO_SEMICOLON if name in _KINDS else suggest(name, defined)
                faults.add(line, f"{name!r} is not defined. {hint}")
    faults.refuse()
    _detach_dependencies(gates, *tops[0], faults, notes)
    _check_primaries(gates, faults)
    check_gates(gates, faults)
    _settle_dormancy(events, gates, faults, notes)
    return FaultTree(source, events, gates, [tops[0][0]], notes)


def _statements(text: str) -> Iterator[list[Token]]:
    line, tokens = 1, []
    for count, match in enumerate(_TOKEN.finditer(text)):
        kind = str(match.lastgroup)
        if count > 2 * _MOST_TOKENS:
            raise Fault(line, f"the file goes past the limit of {_MOST_TOKENS:,} words.")
        if kind == "unclosed":
            raise Fault(line, f"a {'comment' if match[0] == '/' else 'quote'} is not closed.")
        if kind == "gap":
            line += match[0].count("\n")
        elif match[0] != ";":
            tokens.append(Token(match[kind], kind, line))
        elif tokens:
            yield tokens
            tokens = []
    if tokens:
        raise Fault(tokens[0].line, f"{tokens[0].text[:40]!r} has no semicolon at its end.")


def _name(token: Token) -> str:
    if token.kind == "mark":
        raise Fault(token.line, f"expected a name, not '='. {_NO_SEMICOLON}")
    return clean_name(token.text, token.line)


def _definition(name: str, statement: Sequence[Token]) -> Event | Formula:
    first, *rest = statement
    if first[:2] == ("param", "word") and len(rest) == 1:
        raise Fault(first.line, "param is not supported. Write the number where it is used.")
    if not rest:
        return Event(line=first.line)
    if len(rest) > 1 and rest[1].kind == "mark":
        return _event(name, rest, first.line)
    word = rest[0].text.lower()
    if word not in _KINDS and not _VOTE.fullmatch(word):
        given = rest[0].text[:40]
        hint = f"Write {word}=..." if word in _ATTRIBUTES else _SUPPORTED
        raise Fault(rest[0].line, f"the gate type {given!r} of {name!r} is not supported. {hint}")
    inputs = tuple(map(_name, rest[1:]))
    if len(inputs) < (2 if word == "fdep" else 1):
        needs = "a trigger and the events that depend on it" if word == "fdep" else "inputs"
        raise Fault(first.line, f"the gate {name!r} needs {needs}.")
    if not (vote := _VOTE.fullmatch(word)):
        return Formula(_KINDS[word], inputs, first.line)
    if vote[2] and int(vote[2]) != len(inputs):
        raise Fault(first.line, f"the gate {name!r} is {word}, but has {len(inputs)} inputs.")
    return Formula("at_least", inputs, first.line, int(vote[1] or vote[3]))


def _event(name: str, tokens: Sequence[Token], line: int) -> Event:
    values: dict[str, float] = {}
    for start in range(0, len(tokens), 3):
        key, *rest = tokens[start : start + 3]
        if len(rest) < 2 or rest[0].kind != "mark":
            hint = _NO_SEMICOLON if key.line > line else ""
            raise Fault(key.line, f"expected attribute=value at {key.text[:40]!r}. {hint}")
        if key.text.lower() not in _ATTRIBUTES:
            raise Fault(
                key.line,
                f"the attribute {key.text[:40]!r} of {name!r} is not supported. "
                f"The attributes are: {', '.join(_ATTRIBUTES)}.",
            )
        (field, most), what = _ATTRIBUTES[key.text.lower()], f"{key.text} of {name!r}"
        if field in values:
            raise Fault(key.line, f"{what} is given twice.")
        values[field] = within(number(rest[1].text, key.line, what), most, key.line, what)
    if {"probability", "failure_rate"} <= values.keys():
        raise Fault(
            line,
            f"{name!r} has both prob and lambda, which tools read in different ways. "
            "Make it an or gate of two events.",
        )
    fields = ("probability", "failure_rate", "repair_rate", "dormancy")
    probability, failure_rate, repair_rate, dormancy = map(values.get, fields)
    return Event(probability, failure_rate, repair_rate, dormancy, line)


def _detach_dependencies(
    gates: dict[str, Formula], top: str, top_line: int, faults: Faults, notes: list[str]
) -> None:
    """Galileo hangs each dependency under some gate, only to make the tree connected."""
    dependencies = {name for name, gate in gates.items() if gate.kind == "fdep"}
    if top in dependencies:
        faults.add(top_line, f"the top event {top!r} is a dependency, which never fails.")
    for name, gate in gates.items():
        inputs = tuple(one for one in gate.inputs if one not in dependencies)
        if gate.kind == "fdep":
            for one in gate.inputs[1:]:
                if one in gates:
                    faults.add(gate.line, f"{name!r} can fail basic events, not the gate {one!r}.")
            if gate.inputs[0] in dependencies:
                faults.add(
                    gate.line, f"the trigger of {name!r} is a dependency, which never fails."
                )
        elif inputs != gate.inputs:
            if not inputs and gate.kind != "any":
                faults.add(gate.line, f"the gate {name!r} has only dependencies as inputs.")
            elif gate.kind != "any":
                notes.append(f"A dependency has no output, so it is not an input of {name}.")
            gates[name] = replace(gate, inputs=inputs, kind=gate.kind if inputs else "false")


def _check_primaries(gates: dict[str, Formula], faults: Faults) -> None:
    users: dict[str, str] = {}
    for name, gate in gates.items():
        if gate.kind in SPARES and users.setdefault(primary := gate.inputs[0], name) != name:
            both = f"{users[primary]!r} and {name!r}"
            faults.add(
                gate.line, f"{primary!r} is the primary of both {both}. Only one can use it."
            )


def _settle_dormancy(
    events: dict[str, Event], gates: dict[str, Formula], faults: Faults, notes: list[str]
) -> None:
    """Where a spare gives no dorm, its gate's type does."""
    waits_in: dict[str, set[str]] = {name: set() for name in [*events, *gates]}
    for name in bottom_up(gates, lambda name: gates[name].inputs if name in gates else ())[::-1]:
        if (gate := gates.get(name)) and gate.kind != "fdep":
            for place, one in enumerate(gate.inputs):
                waits_in[one] |= {gate.kind} if place and gate.kind in SPARES else waits_in[name]
    assumed, contrary, constant = [], [], []
    for name, event in events.items():
        if not (kinds := waits_in[name]):
            continue
        if event.dormancy is None:
            if len(implied := {_DORMANCY[kind] for kind in kinds}) > 1:
                faults.add(event.line, f"{name!r} needs dorm: it is a spare of unlike gates.")
            events[name] = replace(event, dormancy=min(implied))
        if event.probability:
            constant.append(name)
        elif event.dormancy is None:
            assumed += [name] * (kinds == {"wsp"})
        elif any(_DORMANCY[kind] != event.dormancy for kind in kinds - {"wsp"}):
            contrary.append(name)
    faults.refuse()
    for names, note in (
        (assumed, "With no dorm, these warm spares fail as fast while they wait as in use"),
        (contrary, "The dorm of these spares is used, though their gate is a csp or an hsp"),
        (constant, "With prob, these spares are down from the start or never, whatever their dorm"),
    ):
        if names:
            notes.append(f"{note}: {listed(names)}.")
