"""The inspections after the coming one, for each thing that could be found.

Each row adds a supposed inspection to the history, and bounds the next interval from a sample, as
a new study with that history would. No further upgrade is bought.
"""

import math
from collections import Counter
from collections.abc import Hashable
from decimal import ROUND_FLOOR, Context
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.shortest_path import DegradationGraph
from ramsopt_plugins.shortest_path.arrivals import arrival_sampler
from ramsopt_plugins.shortest_path.graph import FAILURE
from ramsopt_plugins.shortest_path.simulation import simulate_or_bound
from ramsopt_plugins.shortest_path.trees import sample_trees

NewStates: TypeAlias = frozenset[Hashable]
_NOTHING: NewStates = frozenset()

_QUIET_INSPECTIONS = 8
_MOST_FINDINGS = 15
_ADVICE_DIGITS = 4
_IMPLAUSIBLE = 1e-9

# The size of each row's sample.
_USUAL_SAMPLES = 100_000
_LEAST_TAIL = 50
"""The samples wanted below the quantile."""
_USUAL_DRAWS = 10**6
_MOST_DRAWS = 5 * 10**6

# Effort is counted in evaluations of a hard history, and never by a clock, so that runs repeat.
_USUAL_EFFORT_OF_ROW = 0.02
_EFFORT_OF_WORST_AGES = 0.25
_EFFORT_OF_ENVELOPE = 1.5e-3
"""For each state and transition of the past."""
_MOST_EFFORT = 1.5


class Step(NamedTuple):
    """A future inspection, one thing that it could find, and the interval that would follow."""

    number: int
    """The coming inspection is 1. A later one supposes that those before it found nothing new."""
    at: float
    finds: list[Hashable]
    chance: float | None
    """As seen from now. It is None if no sample came to this."""
    stderr: float | None
    interval: float
    has_worst_ages: bool


def round_down(time: float) -> float:
    """Shorten a time for advice, so that the words are as safe as the figure."""
    return float(Context(_ADVICE_DIGITS, ROUND_FLOOR).create_decimal(str(time)))


def last_inspection(graph: DegradationGraph) -> tuple[float, frozenset[Hashable]]:
    """Its time and the states reached. With no history, the moment of entering the start."""
    if graph.history:
        return graph.history[-1].at, graph.history[-1].reached
    return 0.0, frozenset([graph.start])


def is_implausible(graph: DegradationGraph) -> bool:
    """Whether a graph's history is so unlikely that it may hold a slip."""
    sampler = arrival_sampler(graph)
    return sampler is not None and sampler.log_probability < math.log(_IMPLAUSIBLE)


def plan_schedule(
    graph: DegradationGraph, first_interval: float, risk: float, confidence: float, seed: int
) -> list[Step]:
    """List the quiet inspections, and then the coming one's other findings, the likeliest first.

    The list ends early, or is empty, where the samples would take too long.
    """
    now, reached = last_inspection(graph)
    coming = now + round_down(first_interval)
    if coming == now or _LEAST_TAIL / risk * len(graph.edges) > _MOST_DRAWS:
        return []
    counts, quiet_times = _sample_findings(graph, coming - now, risk, seed)

    def step(number: int, after: DegradationGraph, finds: NewStates, count: int) -> Step:
        sample = simulate_or_bound(after, _sample_size(after, risk), seed)
        chance = None
        stderr = None
        if count:
            chance = count / len(quiet_times)
            stderr = math.sqrt(chance * (1 - chance) / len(quiet_times))
        return Step(
            number=number,
            at=after.history[-1].at,
            finds=[state for state in graph.states if state in finds],
            chance=chance,
            stderr=stderr,
            interval=round_down(sample.quantile_below(risk, confidence)),
            has_worst_ages=arrival_sampler(after) is None,
        )

    steps: list[Step] = []
    effort = 0.0
    quiet = graph
    at = coming
    for number in range(1, _QUIET_INSPECTIONS + 1):
        quiet = quiet.inspected(at, reached)
        effort += _effort(quiet, risk)
        # Half of the effort is kept for the findings.
        if effort > _MOST_EFFORT / (2 if steps else 1):
            break
        steps.append(step(number, quiet, _NOTHING, int((quiet_times > at - now).sum())))
        if at + steps[-1].interval == at:
            break
        at += steps[-1].interval
    for finds in _findings(graph, counts):
        after = graph.inspected(coming, reached | finds)
        effort += _effort(after, risk)
        if effort > _MOST_EFFORT:
            break
        steps.append(step(1, after, finds, counts[finds]))
    return steps


def _effort(graph: DegradationGraph, risk: float) -> float:
    sampler = arrival_sampler(graph)
    if sampler is None:
        return _EFFORT_OF_WORST_AGES
    sampling = _sample_size(graph, risk) / sampler.affordable
    return sampling + _EFFORT_OF_ENVELOPE * sampler.layout.steps


def _sample_size(graph: DegradationGraph, risk: float) -> int:
    usual = min(_USUAL_SAMPLES, _USUAL_DRAWS // len(graph.edges))
    if graph.history and (sampler := arrival_sampler(graph)):
        usual = min(usual, int(sampler.affordable * _USUAL_EFFORT_OF_ROW))
    return max(usual, math.ceil(_LEAST_TAIL / risk))


def _sample_findings(
    graph: DegradationGraph, interval: float, risk: float, seed: int
) -> tuple[Counter[NewStates], Floats]:
    """Count what is new after `interval`, short of failure, and sample how long nothing is new."""
    counts: Counter[NewStates] = Counter()
    if graph.history and arrival_sampler(graph) is None:
        return counts, np.empty(0)
    _, reached = last_inspection(graph)
    rows = [row for row, state in enumerate(graph.states) if state not in reached]
    names = [graph.states[row] for row in rows]
    quiet_times = []
    for distance, _ in sample_trees(graph, _sample_size(graph, risk), seed):
        quiet_times.append(distance[[*rows, FAILURE]].min(axis=0))
        is_new = distance[rows][:, distance[FAILURE] > interval] <= interval
        for pattern, count in Counter(map(bytes, is_new.T)).items():
            counts[frozenset(compress(names, pattern))] += count
    return counts, np.concatenate(quiet_times)


def _findings(graph: DegradationGraph, counts: Counter[NewStates]) -> list[NewStates]:
    """List the sampled findings, and then, while there is room, those too rare to be sampled."""
    _, reached = last_inspection(graph)
    findings = dict.fromkeys([_NOTHING, *(finds for finds, _ in counts.most_common())])
    unextended = list(findings)
    while unextended and len(findings) <= _MOST_FINDINGS:
        finds = unextended.pop(0)
        seen = reached | finds
        for tail, head, *_ in graph.edges:
            is_next = tail in seen and head not in seen and head not in graph.failed
            if is_next and finds | {head} not in findings:
                findings[finds | {head}] = None
                unextended.append(finds | {head})
    return list(findings)[1 : _MOST_FINDINGS + 1]
