"""Exact, independent samples of when each state was entered, given the inspections.

This is rejection sampling under an envelope that follows the history, so an unlikely history costs
little more than a likely one. Each reached state's window of time is cut into cells. Given the
times of its predecessors, a state is entered in the cell from a to b with the chance

    exp(-Σ A) (1 - exp(-Σ B)),

where A is the hazard of a transition into it up to a, and B its further hazard up to b. Its running
transitions then last until now with the chance exp(-Σ hazard). The envelope has the largest value
that each of these chances can take within the cells. One attempt has three steps:

1. Draw a cell for every state, in proportion to the product of the envelope's tables.
2. Draw each state's transitions, given that none ends before its cell and one ends within it.
3. Keep the attempt with the ratio of each true chance to its envelope.

States on a cycle have no order in which to draw them. For a transition between them, A and B span
all times in the cell of its tail, and an attempt is kept only if each state lands in its cell.

The samples that are kept have the conditional law exactly, with no weights. Coarse cells only
lower their share. Here the reached states are numbered in topological order, with the start as 0.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.elimination import (
    Scope,
    TableProduct,
    affordable_sizes,
    bucket_scopes,
)
from ramsopt_plugins.shortest_path.graph import START, DegradationGraph, as_last_inspected
from ramsopt_plugins.shortest_path.history import Past

_RESOLUTIONS = ((128, 2**17), (128, 2**17), (1024, 2**19), (1024, 2**21))
"""The most cells for a state, and entries in all tables. They are tried until one is good."""
_GOOD_SHARE_KEPT = 0.2
_UNIFORM_SHARE_OF_CELLS = 0.1
_PILOT_BATCH = 2048
_MOST_EDGES = 1000
_MOST_AXES = 30

# Work is counted in steps, of which an attempt takes one for each state and transition.
_STEPS_PER_PILOT = 2**20
_MOST_ATTEMPTS_AT_ONCE = 2**14
_AFFORDABLE_STEPS = 2**25
"""These take about two seconds."""
_LEAST_KEPT_IN_PILOT = 30
_ENOUGH_KEPT_IN_PILOT = 1000
_MOST_ARRIVALS = 2**25


class Arrivals(NamedTuple):
    """When each reached state was entered, and by which edge. Both are (reached, samples)."""

    time: Floats
    via: NDArray[np.int32]


class _Layout:
    """The reached states in order, and the transitions by which each can have been entered."""

    def __init__(self, graph: DegradationGraph) -> None:
        import networkx as nx

        self.past = past = Past(graph)
        links = nx.MultiDiGraph()
        links.add_node(START)
        for edge in past.finished.tolist():
            if past.earliest[graph.tails[edge]] < past.latest[graph.heads[edge]]:
                links.add_edge(int(graph.tails[edge]), int(graph.heads[edge]), edge)
        # A transition back to a state that every way to its tail has passed is never the first.
        dominator = nx.immediate_dominators(links, START)
        for tail, head, edge in list(links.edges):
            passed = tail
            while passed not in (head, START):
                passed = dominator[passed]
            if passed == head:
                links.remove_edge(tail, head, edge)

        components = nx.condensation(links)
        stages = [components.nodes[one]["members"] for one in nx.topological_sort(components)]
        self.states = [state for stage in stages for state in sorted(stage)]
        self.number = {state: number for number, state in enumerate(self.states)}
        self.stages = [sorted(self.number[state] for state in stage) for stage in stages]
        """The states of each cycle, or a single state."""
        self.entries = [
            [(self.number[tail], edge) for tail, _, edge in links.in_edges(state, keys=True)]
            for state in self.states
        ]
        self.exits = [past.running[graph.tails[past.running] == state] for state in self.states]
        self.scopes: list[Scope] = [
            tuple(sorted({state, *(tail for tail, _ in entries)}))
            for state, entries in enumerate(self.entries)
        ]
        edge_count = sum(map(len, [*self.entries, *self.exits[1:]]))
        self.steps = len(self.states) + edge_count


class ArrivalSampler:
    """The envelope for one history, and what a pilot run found out about it.

    Attributes
    ----------
    share_kept : float
        Of the attempts.
    affordable : int
        How many samples take about two seconds. It is 0 if the pilot kept too few to tell.
    most_samples : int
        How many samples fit in memory.
    log_probability : float
        An estimate of the logarithm of the history's chance.
    """

    def __init__(self, layout: _Layout, cell_ends: list[Floats]) -> None:
        self.layout = layout
        self._cell_ends = cell_ends
        # The start is certain to be entered, in its only cell.
        self._entry_tables = {0: np.zeros(1)}
        for stage in layout.stages[1:]:
            self._entry_tables |= {state: self._entry_table(state, stage) for state in stage}
        self._exit_tables = [
            self._log_survival(state, ends[1:]) for state, ends in enumerate(self._cell_ends)
        ]
        tables = [(layout.scopes[state], table) for state, table in self._entry_tables.items()]
        tables += [((state,), table) for state, table in enumerate(self._exit_tables)]
        self._cells = TableProduct(tables, [len(ends) - 1 for ends in cell_ends])

        # The pilot only sizes the work, so it needs no seed from the study.
        rng = np.random.default_rng(0)
        attempts = 0
        kept = 0
        while attempts * layout.steps < _STEPS_PER_PILOT and kept < _ENOUGH_KEPT_IN_PILOT:
            kept += self.attempt(rng, _PILOT_BATCH).time.shape[1]
            attempts += _PILOT_BATCH
        self.share_kept = kept / attempts if kept >= _LEAST_KEPT_IN_PILOT else 0
        self.affordable = int(self.share_kept * _AFFORDABLE_STEPS / layout.steps)
        self.most_samples = _MOST_ARRIVALS // len(layout.states)
        self.log_probability = self._cells.log_total + math.log(max(kept, 1) / attempts)

    def finer_cells(self, sizes: list[int]) -> list[Floats]:
        """Cut each window anew, more finely where this envelope has more of its mass."""
        drawn = self._cells.draw(np.random.default_rng(0), _PILOT_BATCH)
        cell_ends = [self._cell_ends[0]]
        for ends, cells, size in zip(self._cell_ends[1:], drawn[1:], sizes[1:], strict=True):
            widths = np.diff(ends) / (ends[-1] - ends[0])
            shares = np.bincount(cells, minlength=len(widths)) / len(cells)
            # A cell wastes about its mass times its width. The square root makes the sum least.
            wanted = np.sqrt(shares * widths) + _UNIFORM_SHARE_OF_CELLS * widths
            cumulative = np.append(0, wanted.cumsum())
            cell_ends.append(np.interp(np.linspace(0, cumulative[-1], size + 1), cumulative, ends))
        return cell_ends

    def _entry_table(self, state: int, stage: list[int]) -> Floats:
        """Bound the log chance of entering `state` in each cell, for each cell of its tails."""
        past = self.layout.past
        scope = self.layout.scopes[state]
        axes = np.ix_(*(np.arange(len(self._cell_ends[other]) - 1) for other in scope))
        cells = dict(zip(scope, axes, strict=True))
        begin, end = self._span(state, cells)
        before: Any = 0
        within: Any = 0
        for tail, edge in self.layout.entries[state]:
            early, late = self._span(tail, cells)
            least_before = past.hazard(edge, late, begin)
            before = before + least_before
            if tail in stage:
                within = within + (past.hazard(edge, early, end) - least_before)
            else:
                # A falling hazard is at its largest just after the transition has begun.
                since = early if past.shape[edge] >= 1 else np.clip(begin, early, late)
                within = within + (past.hazard(edge, since, end) - past.hazard(edge, since, begin))
        return _log_chance(before, within)

    def _span(self, state: int, cells: Any) -> tuple[Floats, Floats]:
        ends = self._cell_ends[state]
        return ends[cells[state]], ends[cells[state] + 1]

    def _log_survival(self, state: int, since: Floats) -> Floats:
        past = self.layout.past
        hazards = past.hazard(self.layout.exits[state][:, None], since, past.now)
        return np.asarray(-hazards.sum(axis=0))

    def attempt(self, rng: np.random.Generator, count: int) -> Arrivals:
        """Make `count` attempts, and return those that are kept."""
        cells = self._cells.draw(rng, count)
        time = np.full(cells.shape, np.inf)
        time[0] = 0
        via = np.zeros(cells.shape, np.int32)
        log_ratio = np.zeros(count)
        # An attempt whose history has no chance at all gets the ratio NaN, and is not kept.
        with np.errstate(invalid="ignore"):
            for stage in self.layout.stages[1:]:
                log_ratio += self._draw_stage(rng, stage, cells, Arrivals(time, via))
            is_kept = log_ratio > -rng.standard_exponential(count)
        return Arrivals(time[:, is_kept], via[:, is_kept])

    def _draw_stage(
        self, rng: np.random.Generator, stage: list[int], cells: Any, arrivals: Arrivals
    ) -> Floats:
        """Fill in the arrivals of a stage. Return the log ratio of their chance to the envelope."""
        layout = self.layout
        past = layout.past
        time, via = arrivals
        log_ratio = np.zeros(time.shape[1])
        transitions = []
        for state in stage:
            begin, end = self._span(state, cells)
            before = []
            within = []
            for tail, edge in layout.entries[state]:
                early, late = self._span(tail, cells) if tail in stage else (time[tail], time[tail])
                before.append(past.hazard(edge, late, begin))
                within.append(past.hazard(edge, early, end) - before[-1])
            log_ratio += _log_chance(sum(before), sum(within))
            log_ratio -= self._entry_tables[state][tuple(cells[list(layout.scopes[state])])]
            final_hazards = np.add(before, _exponentials_with_a_hit(rng, within))
            for (tail, edge), hazard in zip(layout.entries[state], final_hazards, strict=True):
                transitions.append((tail, state, edge, hazard))

        # This is Bellman-Ford, which needs as many sweeps as the stage has states.
        for tail, head, edge, hazard in transitions * len(stage):
            arrival = past.end_time(edge, time[tail], hazard)
            via[head, arrival < time[head]] = edge
            np.minimum(time[head], arrival, out=time[head])

        for state in stage:
            begin, end = self._span(state, cells)
            log_ratio[(time[state] < begin) | (time[state] > end)] = -np.inf
            log_ratio += self._log_survival(state, time[state])
            log_ratio -= self._exit_tables[state][cells[state]]
        return log_ratio


def _log_chance(hazard_before: Any, hazard_within: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(-np.expm1(-hazard_within)) - hazard_before)


def _exponentials_with_a_hit(rng: np.random.Generator, limits: list[Floats]) -> Floats:
    """Draw a standard exponential for each limit, given that at least one is below its limit.

    With the limits laid end to end, the first point of a Poisson process marks the first hit. Draws
    before that one are only sure to exceed their limits, which is all that matters of them.
    """
    draws = rng.standard_exponential((len(limits), len(limits[0])))
    first_point = -np.log1p(rng.random(len(limits[0])) * np.expm1(-sum(limits)))
    for draw, limit in zip(draws, limits, strict=True):
        np.copyto(draw, first_point, where=first_point >= 0)
        first_point = first_point - limit
    return draws


def arrival_sampler(graph: DegradationGraph) -> ArrivalSampler | None:
    """Return the sampler for a graph's history, or None if it would keep too few attempts."""
    return _cached_sampler(as_last_inspected(graph))


def require_sampler(graph: DegradationGraph) -> ArrivalSampler:
    sampler = arrival_sampler(graph)
    if sampler is None:
        raise InputError(
            "The history is too tangled or too extreme to be sampled exactly. The evaluator "
            "'sample-bound' still gives a safe time for it."
        )
    return sampler


def sample_arrivals(graph: DegradationGraph, samples: int, seed: int) -> Arrivals:
    """Draw the past. Graphs that differ only in their present scales share it."""
    return _cached_arrivals(as_last_inspected(graph), samples, seed)


@lru_cache(maxsize=2)
def _cached_sampler(graph: DegradationGraph) -> ArrivalSampler | None:
    if len(Past(graph).finished) > _MOST_EDGES:
        return None
    layout = _Layout(graph)
    buckets = bucket_scopes(layout.scopes, len(layout.states))
    if max(map(len, buckets)) > _MOST_AXES:
        return None
    windows = np.column_stack([layout.past.earliest, layout.past.latest])
    samplers = [ArrivalSampler(layout, list(windows[layout.states]))]
    for cells, entries in _RESOLUTIONS:
        if samplers[-1].share_kept >= _GOOD_SHARE_KEPT:
            break
        sizes = affordable_sizes(buckets, [1] + [cells] * (len(buckets) - 1), entries)
        samplers.append(ArrivalSampler(layout, samplers[-1].finer_cells(sizes)))
    best = max(samplers, key=lambda sampler: sampler.share_kept)
    return best if best.share_kept else None


@lru_cache(maxsize=2)
def _cached_arrivals(graph: DegradationGraph, samples: int, seed: int) -> Arrivals:
    sampler = require_sampler(graph)
    if samples > sampler.most_samples:
        raise InputError(f"With this history, samples must be at most {sampler.most_samples:,}.")
    # The future is drawn from the plain seed, and must be independent of the past.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[1]))
    batches = []
    kept = 0
    while kept < samples:
        attempts = min(math.ceil(samples / sampler.share_kept), _MOST_ATTEMPTS_AT_ONCE)
        batches.append(sampler.attempt(rng, attempts))
        kept += batches[-1].time.shape[1]
    return Arrivals(*(np.hstack(arrays)[:, :samples] for arrays in zip(*batches, strict=True)))
