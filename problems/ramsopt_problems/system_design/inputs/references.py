"""Checks that the names in a study exist.

The network checks names too, but it cannot say under which key of the study they stand.
"""

from collections.abc import Collection, Iterable, Sequence

from ramsopt import InputError, suggest
from ramsopt_plugins.ctbn import Condition
from ramsopt_problems.system_design.inputs.tables import MOST_FAULTS
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import gate_input_names, gate_inputs, names_in


def check_references(
    options: SystemDesignOptions,
    top: str,
    components: Sequence[str],
    gates: Sequence[str],
    controls: Sequence[str],
) -> None:
    # These dicts are sets that keep their order, which the suggestions follow.
    component_names = dict.fromkeys(components)
    all_names = dict.fromkeys([*components, *gates, *controls])
    faults = _unknown_names("top", [top], [*components, *gates])
    for number, stress in enumerate(options.stress, start=1):
        key = f"stress (item {number})"
        faults += _unknown_names(f"{key}.when", names_in(stress.when), all_names)
        faults += _unknown_names(f"{key}.affects", stress.affects, component_names, "component")
    for name, gate in options.gates.items():
        _refuse_repeated_input(name, gate_inputs(gate))
        faults += _unknown_names(f"gates.{name}", gate_input_names(gate), all_names)
    if faults:
        raise InputError("\n".join(faults[:MOST_FAULTS]))


def _unknown_names(
    key: str, names: Iterable[str], known: Collection[str], kind: str = "component or gate"
) -> list[str]:
    return [
        f"problem.{key}: there is no {kind} {name!r}. {suggest(name, known)}"
        for name in names
        if name not in known
    ]


def _refuse_repeated_input(gate: str, inputs: Sequence[Condition]) -> None:
    # A condition may be a dict, which a set cannot hold.
    distinct = {repr(condition) for condition in inputs}
    if len(distinct) == len(inputs):
        return
    for place, condition in enumerate(inputs):
        if condition in inputs[:place]:
            raise InputError(f"problem.gates.{gate}: {condition!r} is listed twice.")
