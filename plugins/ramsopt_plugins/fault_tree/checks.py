"""The rules for names, numbers and gates that hold in both file formats."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from ramsopt import InputError, list_names
from ramsopt_plugins.fault_tree.errors import MOST_NAMES_SHOWN, FileErrors, LineError
from ramsopt_plugins.fault_tree.tree import Formula

MOST_EVENTS = 10_000
_MOST_GATES = 50_000
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
"""Stricter than `float`, which also reads "nan", "1_000" and the digits of other scripts."""
_KINDS_THAT_IGNORE_REPEATS = ("any", "all", "not")


def clean_name(text: str, line: int) -> str:
    """Clean a name as the table reader cleans labels, so that a table can name any event."""
    name = unicodedata.normalize("NFC", text.strip())
    if not 0 < len(name) <= 1000:
        raise LineError(line, "a name must have from 1 to 1,000 characters.")
    return name


def parse_number(text: str, line: int, subject: str) -> float:
    """`subject` is what an error message calls the number."""
    text = text.strip()
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise LineError(
            line, f"{subject} must be a number such as 0.002 or 2e-3, not {text[:40]!r}."
        )
    return float(text)


def check_range(value: float, maximum: float, line: int, subject: str) -> None:
    """Refuse a value below 0 or above `maximum`."""
    if not 0 <= value <= maximum:
        allowed = "0 or more" if maximum == math.inf else f"from 0 to {maximum:g}"
        raise LineError(line, f"{subject} must be {allowed}, not {value:.12g}.")


def check_size(event_count: int, gate_count: int, source: str) -> None:
    if event_count > MOST_EVENTS or gate_count > _MOST_GATES:
        raise InputError(
            f"{source} has more than the limit of {MOST_EVENTS:,} basic events or "
            f"{_MOST_GATES:,} gates. Give each independent branch a file of its own."
        )


def check_gates(gates: Mapping[str, Formula], errors: FileErrors) -> None:
    """Refuse repeated inputs, impossible counts and cycles, together with any earlier errors."""
    for name, gate in gates.items():
        repeated = [input_name for input_name, uses in Counter(gate.inputs).items() if uses > 1]
        if repeated and gate.kind not in _KINDS_THAT_IGNORE_REPEATS:
            errors.add(gate.line, f"the gate {name!r} lists {repeated[0]!r} twice.")
        size = len(gate.inputs)
        if gate.count is not None and not 1 <= gate.count <= size:
            errors.add(gate.line, f"the gate {name!r} asks for {gate.count} of its {size} inputs.")
    try:
        TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).prepare()
    except CycleError as error:
        # The error lists the cycle from the bottom up, with the same gate at both ends.
        cycle = error.args[1][1:][::-1]
        names = list_names(cycle, MOST_NAMES_SHOWN)
        errors.add(gates[cycle[0]].line, f"these gates form a cycle: {names}.")
    errors.raise_if_any()
