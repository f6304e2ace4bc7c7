"""Galileo's rules for spare gates."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ramsopt import list_names
from ramsopt_plugins.fault_tree.errors import MOST_NAMES_SHOWN, FileErrors
from ramsopt_plugins.fault_tree.graph import top_down
from ramsopt_plugins.fault_tree.tree import KINDS_WITH_NO_OUTPUT, SPARE_KINDS, Event, Formula

_IMPLIED_DORMANCY = {"csp": 0.0, "wsp": 1.0, "hsp": 1.0}
_WARM_NOTE = "With no dorm, these warm spares fail as fast while they wait as in use"
_CONTRARY_NOTE = "The dorm of these spares is used, though their gate is a csp or an hsp"
_CONSTANT_NOTE = "With prob, these spares are down from the start or never, whatever their dorm"
_UNUSED_NOTE = "The dorm of these events is above 1, but has no effect, as they are not spares"


def check_primaries(gates: Mapping[str, Formula], errors: FileErrors) -> None:
    """Gates may share their spares, but not their primaries."""
    first_gate_of: dict[str, str] = {}
    for name, gate in gates.items():
        if gate.kind not in SPARE_KINDS:
            continue
        primary = gate.inputs[0]
        first_gate = first_gate_of.setdefault(primary, name)
        if first_gate != name:
            errors.add(
                gate.line,
                f"{primary!r} is the primary of both {first_gate!r} and {name!r}. "
                "Only one can use it.",
            )


def fill_in_dormancy(
    events: dict[str, Event], gates: Mapping[str, Formula], errors: FileErrors
) -> list[str]:
    """Give each spare with no `dorm` the dormancy that its gate's type implies.

    Returns notes on the spares that the user, or another tool, may understand differently.
    """
    kinds_above = _spare_kinds_above(gates)
    names_by_note = defaultdict(list)
    for name, event in events.items():
        kinds = kinds_above[name]
        if (event.dormancy or 0) > 1:
            if kinds:
                errors.add(
                    event.line,
                    f"dorm of the spare {name!r} must be from 0 to 1, not {event.dormancy:.12g}.",
                )
            names_by_note[_UNUSED_NOTE].append(name)
        if not kinds:
            continue
        if event.dormancy is None:
            implied = {_IMPLIED_DORMANCY[kind] for kind in kinds}
            if len(implied) > 1:
                errors.add(event.line, f"{name!r} needs dorm: it is a spare of unlike gates.")
            events[name] = replace(event, dormancy=min(implied))
        note = _note_on(event, kinds)
        if note:
            names_by_note[note].append(name)
    errors.raise_if_any()
    return [
        f"{note}: {list_names(names, MOST_NAMES_SHOWN)}." for note, names in names_by_note.items()
    ]


def _spare_kinds_above(gates: Mapping[str, Formula]) -> defaultdict[str, set[str]]:
    """For each gate and event, the kinds of the nearest gates under which it waits as a spare."""
    kinds_above: defaultdict[str, set[str]] = defaultdict(set)
    for name in top_down(gates):
        gate = gates.get(name)
        if gate is None or gate.kind in KINDS_WITH_NO_OUTPUT:
            continue
        for position, input_name in enumerate(gate.inputs):
            is_spare = gate.kind in SPARE_KINDS and position > 0
            kinds_above[input_name] |= {gate.kind} if is_spare else kinds_above[name]
    return kinds_above


def _note_on(spare: Event, gate_kinds: set[str]) -> str | None:
    if spare.probability:
        return _CONSTANT_NOTE
    if spare.dormancy is None:
        return _WARM_NOTE if gate_kinds == {"wsp"} else None
    if any(_IMPLIED_DORMANCY[kind] != spare.dormancy for kind in gate_kinds - {"wsp"}):
        return _CONTRARY_NOTE
    return None
