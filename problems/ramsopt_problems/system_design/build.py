"""Turns the options and tables into a network."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, Problem, suggest
from ramsopt_plugins.ctbn import Condition, Control, Gate, Network, Node, Transition
from ramsopt_problems.system_design.alternatives import Choosable, read_alternatives
from ramsopt_problems.system_design.assemblies import Logic
from ramsopt_problems.system_design.copies import with_copies
from ramsopt_problems.system_design.figures import Alternative, Alternatives, Figures
from ramsopt_problems.system_design.imported import ImportedTree
from ramsopt_problems.system_design.options import (
    GateOptions,
    NodeOptions,
    Stress,
    SystemDesignOptions,
)
from ramsopt_problems.system_design.spelling import respelled
from ramsopt_problems.system_design.system import (
    Component,
    System,
    Tally,
    control_of,
    factors_on,
    few,
    rates_of,
)
from ramsopt_problems.system_design.tables import Listed, PartsList, read_components


def build_system(
    problem: Problem, options: SystemDesignOptions
) -> tuple[System, SystemDesignOptions]:
    """The system, and the options with its spelling of each name."""
    tree = ImportedTree(problem, options) if options.fault_tree else None
    rows, left_out = PartsList(tree.rows) if tree else _listed(problem, options)
    figures = {row.name: row.figures for row in rows}
    figures |= {name: _costs_of(node) for name, node in options.nodes.items()}
    items = [*figures, *(tree.gates if tree else options.gates)]
    alternatives: Alternatives = {}
    if options.alternatives:
        choosable = Choosable(figures, options.nodes, has_probabilities=tree is not None)
        alternatives = read_alternatives(problem, options.alternatives, choosable)
    controls = [Control(control_of(name), list(own)) for name, own in alternatives.items()]
    states: dict[str, Sequence[str]] = dict.fromkeys(items, ("up", "down"))
    states |= {name: node.states for name, node in options.nodes.items()}
    options = respelled(options, states | {control.name: control.states for control in controls})
    top = tree.top if tree else options.top
    if top is None:
        raise InputError("problem.top: this key is required")
    pairs = [] if tree else _two_state_nodes(problem, rows, alternatives, options.stress)
    for name, node in options.nodes.items():
        pairs.append(_any_states(name, node, alternatives.get(name, {}), options.stress))
    components = [component for _, component in pairs]
    parts: list[Node | Gate] = [node for node, _ in pairs]
    parts += [_gate(*named) for named in options.gates.items()]
    _check_names(options, top, figures, items, [control.name for control in controls])
    if tree:
        imported, events = tree.build(options.stress, alternatives, _mentioned(options))
        parts = [*imported, *parts]
        components = events + components
    else:
        _note_unused(problem, top, parts)
    parts, components = _with_quantities(parts, components, options)
    reading = {}
    if left_out:
        reading["assemblies left out"] = ", ".join(left_out)
    if tree and tree.is_converted:
        reading["fault tree converted to"] = problem.study_units.time_unit
    network = Network([*parts, *controls])
    return System(network, top, components, alternatives, reading), options


def _listed(problem: Problem, options: SystemDesignOptions) -> PartsList:
    if options.components is None and not options.nodes:
        raise InputError("problem.components: this key is required, unless there is a fault_tree")
    if options.components is None:
        return PartsList()
    gates = {name: _inputs(gate) for name, gate in options.gates.items()}
    named = {options.top or "", *_mentioned(options)}
    named.update(*gates.values(), *(stress.affects for stress in options.stress))
    return read_components(problem, options.components, Logic(gates, named))


def _mentioned(options: SystemDesignOptions) -> list[str]:
    """The names whose states the study refers to."""
    conditions = [stress.when for stress in options.stress]
    conditions += [move.when for node in options.nodes.values() for move in node.transitions]
    for function in options.functions.values():
        conditions += [reward.when or reward.node for reward in function.rewards]
    return [name for condition in conditions for name in _named(condition)]


def _two_state_nodes(
    problem: Problem, rows: Sequence[Listed], alternatives: Alternatives, stresses: Sequence[Stress]
) -> list[tuple[Node, Component]]:
    """For each row, the node of one copy, and the component."""
    pairs = []
    for name, figures, description in rows:
        own = alternatives.get(name, {})
        failure, repair = rates_of(name, figures, own, stresses)
        moves = [
            Transition("up", "down", failure.value, factors=failure.factors),
            Transition("down", "up", repair.value, factors=repair.factors),
        ]
        component = Component(name, name, Tally(name), figures, own, description)
        pairs.append((Node(name, ("up", "down"), moves), component))
    repaired = [
        component.name
        for _, component in pairs
        if any(figures.repair_rate is not None for figures in component.variants.values())
    ]
    if len(repaired) < len(pairs):
        but = f" but {few(repaired)}" if repaired else ""
        problem.notes.append(
            f"With no column repair_rate or mttr, nothing listed{but} is ever repaired."
        )
    return [(node, replace(component, is_timed=bool(repaired))) for node, component in pairs]


def _costs_of(node: NodeOptions) -> Figures:
    return Figures(production_cost=node.production_cost, repair_cost=node.repair_cost)


def _any_states(
    name: str,
    given: NodeOptions,
    alternatives: Mapping[str, Alternative],
    stresses: Sequence[Stress],
) -> tuple[Node, Component]:
    """A move to a later state is a failure, and a move to an earlier one is a repair."""
    states = given.states
    moves = [Transition(m.source, m.target, m.rate, when=m.when) for m in given.transitions]
    if given.intensities is not None:
        moves += Node.from_intensities(name, states, given.intensities).transitions
    down = given.down or ("down" if "down" in states else states[-1])
    node = Node(name, states, moves, initial=given.initial, down=down)
    failure, repair = factors_on(name, stresses, alternatives)
    rank = {state: place for place, state in enumerate(states)}
    scaled = [
        replace(move, factors=failure if rank[move.target] > rank[move.source] else repair)
        for move in moves
    ]
    repairs = [((state,), states[:place]) for state, place in rank.items() if place]
    component = Component(name, name, Tally(name, repairs), _costs_of(given), alternatives)
    return replace(node, transitions=scaled), component


def _with_quantities(
    parts: Sequence[Node | Gate], components: Sequence[Component], options: SystemDesignOptions
) -> tuple[list[Node | Gate], list[Component]]:
    """The same, with a count of copies in place of each node that stands for several."""
    by_name = {component.name: component for component in components}
    several = {c.part: c for c in components if c.has_copies}
    counted: list[Node | Gate] = []
    for part in parts:
        if isinstance(part, Node) and part.name in several:
            own, component = with_copies(part, several[part.name], options.stress, options.horizon)
            by_name[component.name] = component
            counted += own
        else:
            counted.append(part)
    return counted, list(by_name.values())


def _gate(name: str, given: GateOptions) -> Gate:
    if given.of is not None:
        return Gate(name, "at_least", given.of, given.at_least)
    return Gate(name, "any", given.any) if given.any else Gate(name, "all", given.all or ())


def _inputs(gate: GateOptions) -> list[str]:
    return [name for one in gate.any or gate.all or gate.of or () for name in _named(one)]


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
        uses.append((f"gates.{name}", _inputs(gate), anything))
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
            "whose availability does not depend on them. Any costs of theirs still count."
        )
