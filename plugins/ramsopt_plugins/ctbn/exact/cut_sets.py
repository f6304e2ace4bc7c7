"""The minimal cut sets of a condition: the smallest sets of events that make it hold.

An event is a condition on one node. A set's probability is that all its events hold. Its share
is that probability over the sum for all sets. An event's Fussell-Vesely importance is

    P(the condition holds, and so does a minimal cut set that has the event) / P(the condition).

That takes a diagram for each event. Where the sets are too many, the sum of their shares stands in.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ramsopt import InputError
from ramsopt_plugins.ctbn.exact.bdd import build_bdd
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.logic import Gate
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.zdd import MinimalSolutions
from ramsopt_plugins.ctbn.model.cut_sets import CutSet, CutSets
from ramsopt_plugins.ctbn.model.signals import Signal, walk
from ramsopt_plugins.ctbn.model.structure import Structure

_EVEN_ODDS = 0.5
"""With this as every event's probability, the smallest sets come first."""
_MOST_WORK = 50_000
"""For the exact Fussell-Vesely importance: the squares of the sets' sizes, summed."""


def find_cut_sets(solver: Solver, top: Signal, fixed: Mapping[str, bool], most: int) -> CutSets:
    """The solver has the time as its horizon, and the variables of `top`."""
    structure = solver.structure
    names = structure.signal_names()
    logic = _in_failures(solver, top, names, fixed)
    below = walk([logic], _largest_first)
    gates = {each: Gate.of(each, _largest_first(each)) for each in below if each.kind != "state"}
    events, bdd = build_bdd(logic, gates, {each: each for each in below if each.kind == "state"})
    is_coherent = all(gate.kind == "at_least" or not gate.variables for gate in gates)
    solutions = MinimalSolutions(bdd, len(events), is_coherent)
    labels = [names.get(event) or _label(structure, event) for event in events]
    try:
        chances = [_probability(solver, event) for event in events]
    except InputError:
        chances = None  # The sets depend only on the gates.
    weights = [_EVEN_ODDS] * len(events) if chances is None else chances
    listed = list(itertools.islice(solutions.heaviest_first(weights), most))
    count = solutions.count()
    singles = sorted(solutions.singles(), key=lambda event: (-weights[event], labels[event]))
    sets = [CutSet(tuple(sorted(labels[event] for event in each)), None, None) for each in listed]
    groups = [solver.group_of(event) for event in events]
    importance: dict[str, float] = {}
    is_exact = count <= most and sum(len(each) ** 2 for each in listed) <= _MOST_WORK

    if chances is not None:
        members = [[events[event] for event in each] for each in listed]
        products = [math.prod(chances[event] for event in each) for each in listed]
        probabilities = [_joint_probability(solver, each) for each in members]
        total, by_event = solutions.total_weights(chances)
        # Where events influence each other, only the listed sets have their true probability.
        unlisted = 0.0 if count <= most else max(total - math.fsum(products), 0)
        true_total = math.fsum(probabilities) + unlisted
        sets = [
            CutSet(each.events, probability, probability / true_total if true_total else None)
            for each, probability in zip(sets, probabilities, strict=True)
        ]
        if true_total and is_exact:
            by_signal = _fussell_vesely(solver, logic, members, is_coherent)
            importance = {
                label: by_signal.get(event, 0.0)
                for label, event in zip(labels, events, strict=True)
            }
        elif total:
            importance = {label: each / total for label, each in zip(labels, by_event, strict=True)}
    return CutSets(
        count=count,
        listed=sorted(sets, key=_rank),
        single_points=[labels[event] for event in singles],
        fussell_vesely=importance,
        is_importance_exact=is_exact,
        is_coherent=is_coherent,
        is_independent=len(set(groups)) == len(groups),
    )


def _largest_first(gate: Signal) -> list[Signal]:
    return sorted(gate.inputs, key=lambda part: -len(part.variables))


def _in_failures(
    solver: Solver, top: Signal, names: Mapping[Signal, str], fixed: Mapping[str, bool]
) -> Signal:
    """The same condition, with constants for what is settled, and "not down" for "up"."""
    structure = solver.structure
    signals = structure.signals
    constants = {True: signals.all([]), False: signals.any([])}
    replacements = {structure.signal(name, "Query"): constants[fixed[name]] for name in fixed}
    for signal in walk([top]):
        if signal.kind != "state" or signal in replacements:
            continue
        name = signal.variable
        other_states = set(range(len(structure.states[name]))).difference(signal.states)
        opposite = signals.state(name, other_states)
        if name in solver.controls:
            replacements[signal] = constants[solver.controls[name] in signal.states]
        elif names.get(opposite) == name:
            replacements[signal] = signals.negation(replacements.get(opposite, opposite))
    return signals.substituted(top, replacements)


def _label(structure: Structure, event: Signal) -> str:
    states = structure.states[event.variable]
    return f"{event.variable} = {' or '.join(states[number] for number in event.states)}"


def _probability(solver: Solver, *signals: Signal) -> float:
    """That all hold. They must lie within one group."""
    solution = solver.solution(solver.group_of(signals[0]))
    if ("all", *signals) not in solution.memo:
        holds = np.all(solution.chain.holds(*signals), axis=0)
        solution.memo["all", *signals] = solution.final @ holds
    return float(solution.memo["all", *signals])


def _joint_probability(solver: Solver, events: Sequence[Signal]) -> float:
    by_group: dict[object, list[Signal]] = {}
    for event in events:
        by_group.setdefault(solver.group_of(event), []).append(event)
    return math.prod((_probability(solver, *each) for each in by_group.values()), start=1.0)


def _fussell_vesely(
    solver: Solver, top: Signal, cut_sets: Sequence[Sequence[Signal]], is_coherent: bool
) -> dict[Signal, float]:
    signals = solver.structure.signals

    def probability(signal: Signal) -> float:
        joint = solver.joint(signal)
        finals = [classes.final[None] for classes in joint.classes]
        return float(joint.layers.probabilities(finals, 1)[0, TRUE])

    sets_with: dict[Signal, list[Signal]] = {}
    for events in cut_sets:
        for event in events:
            sets_with.setdefault(event, []).append(signals.all(events))
    overall = probability(top)
    importance = {}
    for event, sets in sets_with.items():
        any_set = signals.any(sets)
        with_top = any_set if is_coherent else signals.all([top, any_set])
        importance[event] = min(probability(with_top) / overall, 1) if overall else 0.0
    return importance


def _rank(cut_set: CutSet) -> tuple[float, int, tuple[str, ...]]:
    """To nine digits, so that rounding does not order sets that are equally likely."""
    return -float(f"{cut_set.probability or 0:.9g}"), len(cut_set.events), cut_set.events
