"""Whether a term has an exact form at all, judged from the declarations alone."""

from collections.abc import Iterable, Sequence
from typing import Any

from ramsopt_plugins.ctbn.exact.methods import (
    NeedsSimulation,
    check_chain,
    check_histories,
    choose_method,
    fails_at_first_outage,
)
from ramsopt_plugins.ctbn.model.graphs import connected_components
from ramsopt_plugins.ctbn.model.plan import Term
from ramsopt_plugins.ctbn.model.signals import Signal, walk
from ramsopt_plugins.ctbn.model.structure import Group, Structure


def check_terms(structure: Structure, terms: Iterable[Term]) -> None:
    """Raise `NeedsSimulation` if a term's clocks or queues have no exact form."""
    if not (structure.support.copies or structure.timed_moves or structure.prescribed):
        return
    checked: set[Group] = set()
    for term in terms:
        groups = structure.groups(term.signal.variables)
        if term.kind in ("exits", "stays", "passage"):
            check_histories(structure, term.signal.variables)
        if term.kind in ("reached", "passage"):
            for cause in independent_causes(structure, term.signal, groups):
                _check_cause(structure, cause)
            continue
        for group in groups:
            if group not in checked:
                choose_method(structure, group)
                checked.add(group)
        if term.kind in ("exits", "stays"):
            _check_no_planned_work(structure, term.signal)


def independent_causes(
    structure: Structure, signal: Signal, groups: Sequence[Group]
) -> list[Signal]:
    """Split `signal` into conditions on separate `groups`, any of which makes it hold."""
    group_of = {name: group for group in groups for name in group.nodes}
    under_or_gates = walk([signal], lambda gate: gate.inputs if gate.is_or_gate else ())
    # Inputs that share a group are linked through that group.
    links: dict[Any, list[Any]] = {
        leaf: [group_of[name] for name in leaf.variables if name in group_of]
        for leaf in under_or_gates
        if not leaf.is_or_gate
    }
    return [structure.signals.any(leaves) for leaves in connected_components(links)]


def _check_cause(structure: Structure, cause: Signal) -> None:
    if fails_at_first_outage(structure, cause):
        return
    groups = structure.groups(cause.variables)
    for group in groups:
        choose_method(structure, group)
    is_monotone = all(signal.kind in ("state", "at_least") for signal in walk([cause]))
    nodes = [name for group in groups for name in group.nodes]
    if is_monotone and all(_only_worsens(structure, name) for name in nodes):
        return
    check_histories(structure, nodes)
    try:
        for group in groups:
            check_chain(structure, group)
    except NeedsSimulation as error:
        raise NeedsSimulation(f"{error.reason}, and has redundancy") from None


def _only_worsens(structure: Structure, name: str) -> bool:
    if name in structure.support.copies:
        return structure.support.figures(name).never_returns
    return all((rule.sources < rule.targets).all() for rule in structure.rules[name])


def _check_no_planned_work(structure: Structure, signal: Signal) -> None:
    """Copies of one age go down at the same instant, so outages have no density to integrate."""
    for name in sorted(signal.variables & structure.support.copies.keys()):
        if structure.support.figures(name).is_replaced:
            raise NeedsSimulation(f"it counts outages, and {name!r} is replaced at an age")
