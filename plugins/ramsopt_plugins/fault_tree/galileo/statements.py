"""Reads one Galileo statement, such as `G and A B` or `A lambda=0.5 dorm=0`."""

import re
from collections.abc import Sequence

from ramsopt_plugins.fault_tree.checks import check_range, clean_name
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.galileo.events import ATTRIBUTES, parse_event, parse_value
from ramsopt_plugins.fault_tree.galileo.tokens import SEMICOLON_HINT, Token
from ramsopt_plugins.fault_tree.tree import Event, Formula

GATE_KINDS = {
    "and": "all",
    "or": "any",
    **dict.fromkeys(["pand", "pand-incl", "pand-inc", "pand<="], "pand"),
    **dict.fromkeys(["pand-excl", "pand-ex", "pand<"], "pand-excl"),
    **dict.fromkeys(["por", "por-incl", "por-inc", "por<="], "por"),
    **dict.fromkeys(["por-excl", "por-ex", "por<"], "por-excl"),
    "seq": "seq",
    "mutex": "mutex",
    "fdep": "fdep",
    "pdep": "fdep",
    "csp": "csp",
    "wsp": "wsp",
    "hsp": "hsp",
    "spare": "wsp",
}
"""The kind of `Formula` for each of Galileo's gate types, except the voting gates."""

_VOTING_GATE = re.compile(r"(?P<k>[0-9]{1,9})of(?P<n>[0-9]{1,9})|vot(?P<k_alone>[0-9]{1,9})")
_INSPECTION = re.compile(r"[0-9]*insp[-+.e0-9]*")
_GATE_TYPES_HINT = (
    "The gates are: and, or, 2of3 or vot2, pand, pand-excl, por, por-excl, csp, wsp, hsp, fdep, "
    "pdep=0.5, seq and mutex."
)


def parse_name(token: Token) -> str:
    if token.is_equals_sign:
        raise LineError(token.line, f"expected a name, not '='. {SEMICOLON_HINT}")
    return clean_name(token.text, token.line)


def parse_definition(name: str, statement: Sequence[Token]) -> Event | Formula:
    """The first token of the statement is the name."""
    first, *body = statement
    if first.kind == "word" and first.text == "param" and len(body) == 1:
        raise LineError(first.line, "param is not supported. Write the number where it is used.")
    has_attributes = len(body) > 1 and body[1].is_equals_sign
    if not body or (has_attributes and body[0].text.lower() != "pdep"):
        return parse_event(name, body, first.line)
    return _parse_gate(name, body, first.line)


def _parse_gate(name: str, body: Sequence[Token], line: int) -> Formula:
    type_token, *input_tokens = body
    gate_type = type_token.text.lower()
    vote = _VOTING_GATE.fullmatch(gate_type)
    if gate_type not in GATE_KINDS and not vote:
        raise LineError(
            type_token.line,
            f"the gate type {type_token.text[:40]!r} of {name!r} is not supported. "
            f"{_hint_for_unknown(gate_type)}",
        )

    probability = 1.0
    if gate_type == "pdep":
        probability = _parse_probability(name, input_tokens[:2], line)
        input_tokens = input_tokens[2:]
    inputs = tuple(map(parse_name, input_tokens))
    if GATE_KINDS.get(gate_type) == "fdep" and len(inputs) < 2:
        raise LineError(
            line, f"the gate {name!r} needs a trigger and the events that depend on it."
        )
    if not inputs:
        raise LineError(line, f"the gate {name!r} needs inputs.")
    if not vote:
        return Formula(GATE_KINDS[gate_type], inputs, line, probability=probability)
    if vote["n"] and int(vote["n"]) != len(inputs):
        raise LineError(line, f"the gate {name!r} is {gate_type}, but has {len(inputs)} inputs.")
    return Formula("at_least", inputs, line, count=int(vote["k"] or vote["k_alone"]))


def _hint_for_unknown(gate_type: str) -> str:
    if gate_type in ATTRIBUTES:
        return f"Write {gate_type}=..."
    if _INSPECTION.fullmatch(gate_type):
        return "It is an inspection. Leave it out, and give its events a repair rate."
    return _GATE_TYPES_HINT


def _parse_probability(name: str, tokens: Sequence[Token], line: int) -> float:
    """`tokens` are the two that follow `pdep`."""
    if len(tokens) < 2 or not tokens[0].is_equals_sign:
        raise LineError(line, f"the gate {name!r} needs its probability, as in pdep=0.5.")
    subject = f"pdep of {name!r}"
    probability = parse_value(tokens[1], subject)
    check_range(probability, 1, line, subject)
    return probability
