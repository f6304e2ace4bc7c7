"""Fussell-Vesely importance. With Q for the probability of the top, an event's is

    P(the top holds, and so does a minimal cut set that has the event) / Q.

That takes a diagram for each event. Where those are too large, an approximation stands in:

    p (Q1 - Q0) / (Q (1 - Q0)),

where p is the event's probability, and Q1 and Q0 are the top's with and without the event. This
is the criticality over 1 - Q0, and takes the sets with the event as independent of the others.
For independent events with no negations it is a lower bound, by Harris's inequality. An event
that is a set by itself has its exact p Q1 / Q.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ramsopt import InputError
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.zdd import MinimalSolutions
from ramsopt_plugins.ctbn.model.signals import Signal

_MOST_WORK_BY_SETS = 50_000
"""The squares of the sets' sizes, summed."""
_MOST_WORK_BY_NODES = 10_000
"""The events times the nodes of the sets' diagram."""


def fussell_vesely(
    solver: Solver,
    top: Signal,
    events: Sequence[Signal],
    solutions: MinimalSolutions,
    all_sets: Sequence[Sequence[Signal]] | None,
    is_coherent: bool,
) -> tuple[list[float], bool]:
    """Each event's importance at the horizon, or none if that fails, and whether it is exact."""
    signals = solver.structure.signals
    unions = None
    if all_sets and sum(len(each) ** 2 for each in all_sets) <= _MOST_WORK_BY_SETS:
        sets_with: dict[Signal, list[Signal]] = {event: [] for event in events}
        for members in all_sets:
            for event in members:
                sets_with[event].append(signals.all(members))
        unions = {event: signals.any(sets) for event, sets in sets_with.items()}
    elif len(events) * solutions.node_count <= _MOST_WORK_BY_NODES:
        unions = solutions.unions(signals, events)
    with suppress(InputError):
        overall = _probability(solver, top)
        if not overall:
            return [], True
        if unions is None:
            return _approximate(solver, top, events, solutions.singles(), overall), False
        with_top = [each if is_coherent else signals.all([top, each]) for each in unions.values()]
        return [min(_probability(solver, each) / overall, 1) for each in with_top], True
    return [], False


def _probability(solver: Solver, signal: Signal) -> float:
    joint = solver.joint(signal)
    finals = [classes.final[None] for classes in joint.classes]
    return float(joint.layers.probabilities(finals, 1)[0, TRUE])


def _approximate(
    solver: Solver, top: Signal, events: Sequence[Signal], singles: list[int], overall: float
) -> list[float]:
    chances = np.array([_probability(solver, event) for event in events])
    if_down, if_up = np.nan_to_num(solver.conditionals(top, events)).T
    # Given that the event is down, the probability that the rest of a set with it is too.
    rest = np.divide(if_down - if_up, 1 - if_up, out=np.zeros(len(events)), where=if_up < 1)
    rest[singles] = if_down[singles]
    return [float(each) for each in np.clip(chances * rest / overall, 0, 1)]
