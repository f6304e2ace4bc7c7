"""Turns the options and tables into a network."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ramsopt import InputError, Problem, suggest
from ramsopt_plugins.ctbn import Condition, Control, Gate, Network, Node, Transition
from ramsopt_problems.system_design.imported import ImportedTree
from ramsopt_problems.system_design.options import (
    GateOptions,
    NodeOptions,
    Stress,
    SystemDesignOptions,
)
from ramsopt_problems.system_design.spelling import respelled
from ramsopt_problems.system_design.system import (
    Alternatives,
    Component,
    System,
    control_of,
    factors_on,
    few,
)
from ramsopt_problems.system_design.tables import Listed, read_alternatives, read_components


def build_system(
    problem: Problem, options: SystemDesignOptions
) -> tuple[System, SystemDesignOptions]:
    """The system, and the options with its spelling of each name."""
    tree = ImportedTree(problem, options) if options.fault_tree else None
    rows = [] if tree else _listed(problem, options)
    names = dict.fromkeys([*(tree.events if tree else (row.name for row in rows)), *options.nodes])
    items = [*names, *(tree.gates if tree else options.gates)]
    alternatives: Alternatives = {}
    if options.alternatives:
        alternatives = read_alternatives(problem, options.alternatives, names)
    controls = [Control(control_of(name), list(own)) for name, own in alternatives.items()]
    states: dict[str, Sequence[str]] = dict.fromkeys(items, ("up", "down"))
    states |= {name: node.states for name, node in options.nodes.items()}
    options = respelled(options, states | {control.name: control.states for control in controls})
    if (top := tree.top if tree else options.top) is None:
        raise InputError("problem.top: this key is required")
    pairs = [*map(_two_states, rows), *(_any_states(*named) for named in options.nodes.items())]
    components = [component for _, component in pairs]
    parts: list[Node | Gate] = [_scaled(node, options.stress, alternatives) for node, _ in pairs]
    parts += [_gate(*named) for named in options.gates.items()]
    _check_names(options, top, names, items, [control.name for control in controls])
    if tree:
        imported, events = tree.build(options.stress, alternatives, _mentioned(options))
        parts, components = [*imported, *parts], events + components
    else:
        _note_unused(problem, top, parts)
    return System(Network([*parts, *controls]), top, components, alternatives), options


def _listed(problem: Problem, options: SystemDesignOptions) -> list[Listed]:
    if options.components is None and not options.nodes:
        raise InputError("problem.components: this key is required, unless there is a fault_tree")
    rows = read_components(problem, options.components) if options.components else []
    if rows and rows[0].repair_rate is None:
        problem.notes.append("With no column repair_rate or mttr, nothing listed is ever repaired.")
    return rows


def _mentioned(options: SystemDesignOptions) -> list[str]:
    """The names whose states the study refers to."""
    conditions = [stress.when for stress in options.stress]
    conditions += [move.when for node in options.nodes.values() for move in node.transitions]
    for function in options.functions.values():
        conditions += [reward.when or reward.node for reward in function.rewards]
    return [name for condition in conditions for name in _named(condition)]


def _two_states(row: Listed) -> tuple[Node, Component]:
    moves = [
        Transition("up", "down", row.failure_rate or 0),
        Transition("down", "up", row.repair_rate or 0),
    ]
    component = Component(row.name, row.name, row.production_cost, row.repair_cost, row.repair_rate)
    return Node(row.name, ("up", "down"), moves), component


def _any_states(name: str, given: NodeOptions) -> tuple[Node, Component]:
    states = given.states
    moves = [Transition(m.source, m.target, m.rate, when=m.when) for m in given.transitions]
    if given.intensities is not None:
        moves += Node.from_intensities(name, states, given.intensities).transitions
    down = given.down or ("down" if "down" in states else states[-1])
    repairs = [((state,), states[:rank]) for rank, state in enumerate(states) if rank]
    return (
        Node(name, states, moves, initial=given.initial, down=down),
        Component(name, name, given.production_cost, given.repair_cost, None, repairs),
    )


def _scaled(node: Node, stresses: Sequence[Stress], alternatives: Alternatives) -> Node:
    """Apply stress and alternatives. A move to a later state is a failure, and others repairs."""
    failure, repair = factors_on(node.name, stresses, alternatives)
    rank = {state: place for place, state in enumerate(node.states)}
    moves = [
        replace(m, factors=[*m.factors, *(failure if rank[m.target] > rank[m.source] else repair)])
        for m in node.transitions
    ]
    return replace(node, transitions=moves)


def _gate(name: str, given: GateOptions) -> Gate:
    if given.of is not None:
        return Gate(name, "at_least", given.of, given.at_least)
    return Gate(name, "any", given.any) if given.any else Gate(name, "all", given.all or ())


def _named(condition: Condition | None) -> list[str]:
    return [condition] if isinstance(condition, str) else list(condition or ())


def _check_names(
    options: SystemDesignOptions,
    top: str,
    components: Collection[str],
    items: Sequence[str],
    controls: Sequence[str],
) -> None:
    """The network checks names too, but cannot say under which key they stand."""
    anything = dict.fromkeys([*items, *controls])
    uses: list[tuple[str, Sequence[str], Collection[str]]] = [("top", [top], items)]
    for number, stress in enumerate(options.stress, start=1):
        uses.append((f"stress (item {number}).when", _named(stress.when), anything))
        uses.append((f"stress (item {number}).affects", stress.affects, components))
    for name, gate in options.gates.items():
        inputs = gate.any or gate.all or gate.of or ()
        if len(set(map(repr, inputs))) < len(inputs):
            twice = next(one for place, one in enumerate(inputs) if one in inputs[:place])
            raise InputError(f"problem.gates.{name}: {twice!r} is listed twice.")
        uses.append((f"gates.{name}", [n for one in inputs for n in _named(one)], anything))
    faults = [
        f"problem.{key}: there is no component{'' if known is components else ' or gate'} "
        f"{name!r}. {suggest(name, known)}"
        for key, names, known in uses
        for name in names
        if name not in known
    ]
    if faults:
        raise InputError("\n".join(faults[:50]))


def _note_unused(problem: Problem, top: str, parts: Sequence[Node | Gate]) -> None:
    """A component that was left out of the gates by mistake would flatter the availability."""
    by_name = {part.name: part for part in parts}
    used, waiting = {top}, [top]
    while waiting:
        part = by_name.get(waiting.pop())
        conditions: list[Condition | None] = list(part.inputs) if isinstance(part, Gate) else []
        for move in part.transitions if isinstance(part, Node) else ():
            conditions += [move.when, *(when for when, _ in move.factors)]
        fresh = {name for condition in conditions for name in _named(condition)} - used
        used |= fresh
        waiting += fresh
    if idle := [part.name for part in parts if isinstance(part, Node) and part.name not in used]:
        problem.notes.append(
            f"No gate or stress leads from {few(idle)} to {top}, "
            "whose availability does not depend on them."
        )
