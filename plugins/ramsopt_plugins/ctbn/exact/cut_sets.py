"""The minimal cut sets of a condition: the smallest sets of events that make it hold.

An event is a condition on one node. A set's probability is that all its events hold. Its share
is that probability over the sum for all sets. Both are for the horizon, or are means up to it.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.bdd import build_bdd
from ramsopt_plugins.ctbn.exact.fussell_vesely import fussell_vesely
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.logic import Gate
from ramsopt_plugins.ctbn.exact.quadrature import quadrature_rule
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.zdd import MinimalSolutions
from ramsopt_plugins.ctbn.model.cut_sets import CutSet, CutSets
from ramsopt_plugins.ctbn.model.signals import Signal, walk
from ramsopt_plugins.ctbn.model.structure import Structure

_EVEN_ODDS = 0.5
"""With this as every event's probability, the smallest sets come first."""
_MOST_CURVE_POINTS = 2**25
"""For means over time: the events times the points in time."""


def find_cut_sets(
    solver: Solver, top: Signal, fixed: Mapping[str, bool], most: int, mean: bool
) -> CutSets:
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
    probability_of: Callable[[Sequence[Signal]], float] = partial(_joint_probability, solver)
    if mean:
        probability_of = _mean_probability(solver, top, len(events))
    try:
        chances = [probability_of([event]) for event in events]
    except InputError:
        chances = None  # The sets depend only on the gates.
    weights = [_EVEN_ODDS] * len(events) if chances is None else chances
    listed = list(itertools.islice(solutions.heaviest_first(weights), most))
    count = solutions.count()
    singles = sorted(solutions.singles(), key=lambda event: (-weights[event], labels[event]))
    sets = [CutSet(tuple(sorted(labels[event] for event in each)), None, None) for each in listed]
    groups = [solver.group_of(event) for event in events]
    importance: dict[str, float] = {}
    is_exact = True

    if chances is not None:
        members = [[events[event] for event in each] for each in listed]
        products = [math.prod(chances[event] for event in each) for each in listed]
        probabilities = [probability_of(each) for each in members]
        total = solutions.total_weight(chances)
        # Where events influence each other, only the listed sets have their true probability.
        unlisted = 0.0 if count <= most else max(total - math.fsum(products), 0)
        true_total = math.fsum(probabilities) + unlisted
        sets = [
            CutSet(each.events, probability, probability / true_total if true_total else None)
            for each, probability in zip(sets, probabilities, strict=True)
        ]
        if true_total:
            all_sets = members if count <= most else None
            values, is_exact = fussell_vesely(
                solver, logic, events, solutions, all_sets, is_coherent
            )
            importance = dict(zip(labels, values, strict=True)) if values else {}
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


def _by_group(solver: Solver, events: Sequence[Signal]) -> list[list[Signal]]:
    by_group: dict[object, list[Signal]] = {}
    for event in events:
        by_group.setdefault(solver.group_of(event), []).append(event)
    return list(by_group.values())


def _joint_probability(solver: Solver, events: Sequence[Signal]) -> float:
    return math.prod((_probability(solver, *each) for each in _by_group(solver, events)), start=1.0)


def _mean_probability(
    solver: Solver, top: Signal, event_count: int
) -> Callable[[Sequence[Signal]], float]:
    """A function for the mean probability that events all hold, by the rule that fits the top."""
    joint = solver.joint(top)
    times, weights = quadrature_rule(
        joint.probabilities, solver.horizon, joint.rate, joint.breaks, joint.is_rough
    )
    if len(times) * event_count > _MOST_CURVE_POINTS:
        raise InputError("The events change too often for the mean of each cut set.")

    @cache
    def curve(*events: Signal) -> Floats:
        solution = solver.joint(solver.structure.signals.all(events))
        return solution.probabilities(times)[:, TRUE].copy()

    def mean(events: Sequence[Signal]) -> float:
        curves = (curve(*each) for each in _by_group(solver, events))
        return float(np.sum(math.prod(curves, start=weights)) / solver.horizon)

    return mean


def _rank(cut_set: CutSet) -> tuple[float, int, tuple[str, ...]]:
    """To nine digits, so that rounding does not order sets that are equally likely."""
    return -float(f"{cut_set.probability or 0:.9g}"), len(cut_set.events), cut_set.events
