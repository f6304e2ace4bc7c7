"""Samples histories of a network, and adds up each term over batches of them.

A history is called a *run*. Run i is added to the batch i modulo the number of batches, so memory
does not grow with the runs. A node's random numbers depend only on the seed and on the node's
position in the network. So designs are compared under common random numbers.

The kernel tallies the terms with a constant reward. For a reward that is a formula, it logs each
stay, and the formula is evaluated here.

A run may have all the systems of a fleet. Its totals are then their means.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.model.formula import finite_rewards, parse
from ramsopt_plugins.ctbn.model.plan import Plan, Term
from ramsopt_plugins.ctbn.model.structure import Structure
from ramsopt_plugins.ctbn.simulation import copies_kernel, kernel
from ramsopt_plugins.ctbn.simulation.copies_layout import ACTIVITY_COLUMNS, COUNTS
from ramsopt_plugins.ctbn.simulation.layout import Layout
from ramsopt_plugins.ctbn.simulation.rare_events import Events, largest_reward, rarer_events

_MOST_BATCHES = 1000
_RUNS_AT_ONCE = 1000
_FLEET_NODES_AT_ONCE = 2**21
_EVENTS_AT_ONCE = 2_000_000
"""The kernel returns after about this many events, so that Python can notice Ctrl-C."""
_MOST_EVENTS_IN_A_RUN = 50_000_000
_RUNS_OF_CREDIT = 50
"""The runs so far may use the events that are allowed for this many later runs."""
_FIRST_LOG_ROWS = 2**16
_MOST_LOG_ROWS = 2**22


class Sample(NamedTuple):
    """What a simulation saw.

    Attributes
    ----------
    batch_sizes : ndarray of shape (batches,)
        The number of runs in each batch.
    totals : dict of Term to ndarray of shape (batches,)
        Each term's sum over the runs of each batch.
    rare_events : dict of Term to Events
        The events that each term's total rests on. A time of first passage has no entry.
    events : int
        The number of moves in all runs.
    """

    batch_sizes: NDArray[np.int64]
    totals: dict[Term, Floats]
    rare_events: dict[Term, Events]
    events: int


class Sampler:
    """Simulates `runs` histories up to `horizon`, with at most about `most_events` moves in all.

    With `on_stays`, each run has the whole fleet and is a batch of its own. The function gets the
    rows of the kernel's log as they are written.
    """

    def __init__(
        self,
        structure: Structure,
        controls: Mapping[str, int],
        plan: Plan,
        *,
        horizon: float,
        runs: int,
        seed: int,
        most_events: int,
        on_stays: Callable[[Floats], None] | None = None,
    ) -> None:
        self._structure = structure
        self._controls = controls
        self._terms = plan.terms
        self._horizon = horizon
        self._runs = runs
        self._most_events = most_events
        self._layout = Layout(structure, controls, plan, whole_fleet=on_stays is not None)
        for name in sorted(structure.prescribed.keys() & self._layout.nodes):
            raise InputError(
                f"{name!r} has only a probability at each time, and so cannot be simulated."
            )
        self._copy_rows = {name: row for row, name in enumerate(self._layout.copies)}
        self._on_stays = on_stays
        # The stream 0 is for the formulas.
        stream_of = {name: stream for stream, name in enumerate(structure.nodes, start=1)}
        self._rngs = [np.random.default_rng([seed, stream_of[name]]) for name in self._layout.nodes]

        self._timer_rngs = [
            np.random.default_rng([seed, stream_of[name], timer])
            for timer, name in enumerate(self._layout.timer_owners, start=1)
        ]
        self._batch_count = runs if on_stays else min(runs, _MOST_BATCHES)
        self._tree = _tournament_tree(self._layout.first_states.size)
        self._specials = self._layout.specials(self._batch_count, self._tree)
        self._tallies = np.zeros((self._batch_count, self._layout.tally_rows, kernel.TALLY_COLUMNS))
        self._formula_totals = {
            term: _FormulaTotals(term, self._batch_count, np.random.default_rng([seed, 0]))
            for term in plan.terms
            if term.formula
        }
        self._log = np.empty((_FIRST_LOG_ROWS, kernel.LOG_COLUMNS))
        self._events = 0

    def sample(self) -> Sample:
        """Make all the runs. Call this only once."""
        at_once = _RUNS_AT_ONCE
        if self._layout.systems > 1:
            at_once = min(
                at_once, _FLEET_NODES_AT_ONCE // max(self._layout.first_states.size, 1) + 1
            )
        for first_run in range(0, self._runs, at_once):
            self._simulate(first_run, min(at_once, self._runs - first_run))
        batch_sizes = (self._runs - 1 - np.arange(self._batch_count)) // self._batch_count + 1
        totals = {term: self._totals_of(term, batch_sizes) for term in self._terms}
        return Sample(batch_sizes, totals, self._rare_events(), self._events)

    def _simulate(self, first_run: int, count: int) -> None:
        initial_states, seeds = self._draw_starts(count)
        batches = np.arange(first_run, first_run + count, dtype=np.uint32) % self._batch_count
        done = 0
        while done < count:
            # If the log overflows, these runs are made again with a larger log.
            undone_on_overflow = self._all_tallies() if self._formula_totals else []
            tallies_before = [tallies.copy() for tallies in undone_on_overflow]
            finished_runs, events, logged = kernel.simulate(
                self._layout.tables,
                self._specials,
                self._tree,
                initial_states[done:],
                seeds[done:],
                batches[done:],
                float(self._horizon),
                self._tallies,
                self._log,
                self._events_allowed_in_a_run(first_run + done),
                _EVENTS_AT_ONCE,
            )
            if finished_runs == kernel.TOO_LONG:
                raise self._too_many_events()
            if finished_runs == kernel.NO_SLOT:
                raise InputError(
                    "More copies are down at once than a simulation can follow. Check the "
                    "quantities, and the units of the rates."
                )
            if finished_runs == kernel.LOG_FULL:
                self._enlarge_log()
                for tallies, before in zip(undone_on_overflow, tallies_before, strict=True):
                    tallies[:] = before
                continue
            done += finished_runs
            self._events += events
            stays = self._log[:logged]
            if self._on_stays:
                self._on_stays(stays)
            for term, totals in self._formula_totals.items():
                totals.add(stays[stays[:, kernel.LOG_ROW] == self._layout.tally_row_of[term]])

    def _all_tallies(self) -> list[Floats]:
        if self._specials is None:
            return [self._tallies]
        return [self._tallies, self._specials.upkeep.tallies]

    def _draw_starts(self, count: int) -> tuple[NDArray[np.int64], NDArray[np.uint64]]:
        """Return the initial states and the kernel's seeds, both of shape (count, nodes)."""
        nodes = self._layout.nodes
        first_states = self._layout.first_states
        systems, width = first_states.shape
        histories = count * systems
        initial_states = np.zeros((histories, width), np.int64)
        seeds = np.empty((histories, width), np.uint64)
        states_of: dict[str, Any] = dict(self._controls)
        for column, (name, rng) in enumerate(zip(nodes, self._rngs, strict=True)):
            seeds[:, column] = rng.integers(2**64, size=histories, dtype=np.uint64)
            if name in self._layout.copies:
                continue  # The kernel draws which copies start down.
            # The state is drawn by inverting its distribution, given the parents' states.
            initial = self._structure.initial_distributions[name]
            parent_states = tuple(states_of[parent] for parent in initial.parents)
            cumulative = initial.table[parent_states].cumsum(axis=-1)
            thresholds = rng.random((histories, 1)) * cumulative[..., -1:]
            states_of[name] = (cumulative <= thresholds).sum(axis=1)
            initial_states[:, column] = states_of[name]
        for column, rng in enumerate(self._timer_rngs, start=len(nodes)):
            seeds[:, column] = rng.integers(2**64, size=histories, dtype=np.uint64)
        by_run = (count, first_states.size)
        return initial_states.reshape(by_run) + first_states.ravel(), seeds.reshape(by_run)

    def _events_allowed_in_a_run(self, finished_runs: int) -> int:
        """A run may exceed its share, but not by so much that the limit is sure to be broken."""
        share = min(1, (finished_runs + _RUNS_OF_CREDIT) / self._runs)
        unspent = self._most_events * share - self._events
        return int(min(unspent, _MOST_EVENTS_IN_A_RUN))

    def _enlarge_log(self) -> None:
        if len(self._log) >= _MOST_LOG_ROWS:
            raise InputError(
                f"One run has more than {_MOST_LOG_ROWS // 2:,} stays with a formula as reward. "
                "Use a shorter horizon, or a number as the reward."
            )
        self._log = np.empty((4 * len(self._log), kernel.LOG_COLUMNS))

    def _too_many_events(self) -> InputError:
        message = (
            f"{self._runs:,} runs would take more than max_events ({self._most_events:,}), or one "
            f"run more than {_MOST_EVENTS_IN_A_RUN:,} events. "
        )
        if any(term.kind == "passage" for term in self._terms):
            message += "For a mean time to failure, each run goes on until a failure, if any. "
        message += (
            "Use fewer runs, a shorter horizon, a higher max_events, or the evaluator ctbn-exact."
        )
        return InputError(message)

    def _totals_of(self, term: Term, batch_sizes: NDArray[np.int64]) -> Floats:
        systems = self._layout.systems
        if term.is_activity:
            return self._activity_tallies(term)[:, copies_kernel.TOTAL]
        if term.formula:
            return self._formula_totals[term].by_batch / systems
        row = self._layout.tally_row_of[term]
        totals = self._tallies[:, row, kernel.TALLY_COLUMN_OF_KIND[term.kind]] / systems
        if term in self._layout.complements:
            return np.maximum(self._horizon * batch_sizes - totals, 0)
        return totals

    def _activity_tallies(self, term: Term) -> Floats:
        """Return each batch's total for one system, and the fleet's spells: (batches, 2)."""
        assert self._specials is not None
        name = term.signal.variable
        columns = ACTIVITY_COLUMNS[term.kind]
        if term.kind == "work" and not self._layout.copies[name].repair_rate:
            columns = columns[:1]  # A failed copy lies in the phase of repair, but nobody works.
        row = self._copy_rows[name]
        tallies = self._specials.upkeep.tallies[:-1, row, columns].sum(axis=1)
        if term.kind != "empty shelf":
            tallies[:, copies_kernel.TOTAL] /= self._layout.systems
        return np.asarray(tallies)

    def _rare_events(self) -> dict[Term, Events]:
        tallies = self._tallies.sum(axis=0)
        systems = self._layout.systems
        by_term = {}
        for term in self._terms:
            if term.is_activity:
                total, spells = self._activity_tallies(term).sum(axis=0)
                largest = 1 if term.kind in COUNTS else self._horizon
                sharers = 1 if term.kind == "empty shelf" else systems
                by_term[term] = Events(spells, total, largest / sharers)
                continue
            if term.kind == "passage":
                continue
            if term.formula:
                events = self._formula_totals[term].events(self._horizon)
            else:
                row = self._layout.tally_row_of[term]
                events = rarer_events(term, tallies[row], self._horizon, self._runs * systems)
            if term in self._layout.complements:
                events = events._replace(sign=-events.sign)
            by_term[term] = events._replace(
                total=events.total / systems, largest=events.largest / systems
            )
        return by_term


def _tournament_tree(nodes: int) -> tuple[Floats, NDArray[np.uint32]]:
    """Return the time and the node at each place, while no clock is running."""
    leaves = 1 << max(nodes - 1, 0).bit_length()
    due_nodes = np.zeros(2 * leaves, np.uint32)
    due_nodes[leaves : leaves + nodes] = np.arange(nodes)
    return np.full(2 * leaves, np.inf), due_nodes


class _FormulaTotals:
    """Adds up a reward that is a formula, over the logged stays."""

    def __init__(self, term: Term, batch_count: int, rng: np.random.Generator) -> None:
        self._term = term
        self._formula = parse(str(term.formula))
        self._rng = rng
        self.by_batch = np.zeros(batch_count)
        self._nonzero_count = 0.0
        self._absolute_total = 0.0

    def add(self, stays: Floats) -> None:
        """Add the rewards of `stays`, which are rows of the kernel's log."""
        rewards = self._rewards(stays)
        batches = stays[:, kernel.LOG_BATCH].astype(int)
        self.by_batch += np.bincount(batches, rewards, minlength=len(self.by_batch))
        self._nonzero_count += int(np.count_nonzero(rewards))
        self._absolute_total += np.abs(rewards).sum()

    def events(self, horizon: float) -> Events:
        largest = largest_reward(self._term, horizon)
        return Events(self._nonzero_count, self._absolute_total, largest)

    def _rewards(self, stays: Floats) -> Floats:
        starts = stays[:, kernel.LOG_START]
        ends = stays[:, kernel.LOG_END]
        durations = ends - starts
        if self._term.kind == "stays":
            return self._evaluate(starts, durations)
        if self._term.kind == "exits":
            is_exit = stays[:, kernel.LOG_IS_EXIT] == 1
            rewards = np.zeros(len(stays))
            rewards[is_exit] = self._evaluate(ends[is_exit], durations[is_exit])
            return rewards
        # A reward per unit of time is integrated over each stay. A random instant and its mirror
        # image (antithetic variates) estimate that integral without bias, for any formula.
        shares = self._rng.random(len(stays))
        elapsed = shares * durations
        mirrored = (1 - shares) * durations
        first_rates = self._evaluate(starts + elapsed, elapsed)
        second_rates = self._evaluate(starts + mirrored, mirrored)
        return durations * (first_rates + second_rates) / 2

    def _evaluate(self, ages: Floats, durations: Floats) -> Floats:
        return np.asarray(finite_rewards(self._formula, age=ages, duration=durations))
