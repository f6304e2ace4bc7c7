"""Turns a network and its terms into the flat tables that the compiled simulation reads.

Each term is tallied in one of two ways. A *counter* counts some moves of one node, and needs no
signal. A *watch* follows a signal, and serves every term about that signal. In the tallies, the
rows of the watches come first, and then those of the counters. An `Activity` has neither: the
banks tally it themselves.

The kernel's nodes are those of the network, and then a timer for each transition whose time is not
exponential. A fleet is simulated whole only if its systems share a shelf or a crew.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.plan import Plan, Term
from ramsopt_plugins.ctbn.model.signals import Signal, truth_values, walk
from ramsopt_plugins.ctbn.model.structure import RateFactor, Structure, TimedMove
from ramsopt_plugins.ctbn.simulation import fleet, kernel
from ramsopt_plugins.ctbn.simulation.copies_kernel import NONE
from ramsopt_plugins.ctbn.simulation.copies_layout import COUNTS, LawTable, build_upkeep
from ramsopt_plugins.ctbn.simulation.kernel import Specials, Tables, Unsigned


class _Move(NamedTuple):
    """A transition under the present controls. Its states have the kernel's numbers.

    It is listed under the state `listed_under`, which is its source or else its timer's one state.
    """

    node: int
    listed_under: int
    source: int
    target: int
    rate: float
    factors: list[RateFactor]


@dataclass
class _Watch:
    """A row of `Tables.watches`, before the signals are numbered."""

    signal: Signal
    target: Signal
    is_logged: bool = False
    is_awaited: bool = False


class Layout:
    """The kernel's view of the nodes that a plan needs, under one setting of the controls.

    Attributes
    ----------
    nodes : tuple of str
        The nodes that are simulated, in an order in which their initial states can be drawn.
    timer_owners : list of str
        The node that each timer belongs to.
    copies : dict of str to CopyFigures
        The nodes that are `Copies`, in the order of their rows in the banks' tallies.
    systems : int
        How many systems each run has.
    first_states : ndarray of shape (systems, nodes + timers)
        The kernel's number for the first state of each node.
    tables : Tables
        The kernel's arrays.
    tally_rows : int
        The number of watches and counters.
    tally_row_of : dict of Term to int
        The watch or counter of each term.
    complements : set of Term
        The times that are the horizon minus their tally. So one watch serves for up and for down.
    """

    def __init__(
        self, structure: Structure, controls: Mapping[str, int], plan: Plan, whole_fleet: bool
    ) -> None:
        self._structure = structure
        self._controls = controls
        self.nodes = simulated_nodes(structure, plan.variables)
        support = structure.support
        self.copies = {name: support.figures(name) for name in self.nodes if name in support.copies}
        is_shared = any(figures.waits for figures in self.copies.values())
        self.systems = support.fleet if whole_fleet or is_shared else 1
        self._timers = [
            (name, move) for name in self.nodes for move in structure.timed_moves.get(name, ())
        ]
        self.timer_owners = [name for name, _ in self._timers]

        timer_states = [("timing",)] * len(self._timers)
        state_offsets = _offsets([*(structure.states[name] for name in self.nodes), *timer_states])
        self._first_states = state_offsets[:-1]
        self._state_count = int(state_offsets[-1])
        self._first_state_of = dict(zip(self.nodes, self._first_states.tolist(), strict=False))
        first_states = fleet.repeat(self._first_states, self._state_count, self.systems)
        self.first_states = first_states.reshape(self.systems, len(self._first_states))

        terms = [term for term in plan.terms if not term.is_activity]
        self._timed_copies = {
            term.signal.variable
            for term in plan.terms
            if term.is_activity and term.kind not in COUNTS
        }
        self.tally_row_of: dict[Term, int] = {}
        self.complements: set[Term] = set()
        self._watches = self._assign_watches(t for t in terms if not self._is_counter(t))
        self._counters = [term for term in terms if self._is_counter(term)]
        for row, term in enumerate(self._counters, start=len(self._watches)):
            self.tally_row_of[term] = row
        self.tally_rows = len(self._watches) + len(self._counters)

        self._moves = sorted(self._list_moves(), key=lambda move: move.listed_under)
        self._factors = [factor for move in self._moves for factor in move.factors]
        roots = [factor.signal for factor in self._factors]
        for watch in self._watches:
            roots += [watch.signal, watch.target]
        self._signal_numbers = {signal: number for number, signal in enumerate(walk(roots))}
        self._links: list[int] = []
        self.tables = fleet.repeat_tables(
            self._build_tables(), len(self._first_states), self.systems
        )

    def specials(self, batches: int, tree: tuple[Floats, Unsigned]) -> Specials | None:
        """Return the kernel's records of the banks and timers, or None if it needs none."""
        if not self.copies and not self._timers and self.systems == 1:
            return None
        node_count = len(self._first_states)
        node_of = {name: node for node, name in enumerate(self.nodes)}
        bank_nodes = np.array([node_of[name] for name in self.copies], np.intp)
        laws = LawTable()
        roles = np.full((node_count, 4), NONE, np.int32)
        roles[bank_nodes, kernel.ROLE_BANK] = range(len(bank_nodes))
        for timer, (name, move) in enumerate(self._timers, start=len(self.nodes)):
            roles[timer, kernel.ROLE_OWNER] = node_of[name]
            source_signal = self._source_signal(name, move)
            roles[timer, kernel.ROLE_SOURCE_SIGNAL] = self._signal_numbers[source_signal]
            roles[timer, kernel.ROLE_LAW] = laws.number(move.law)
        steps = [len(bank_nodes), node_count, len(self._signal_numbers), 0]
        roles = fleet.repeat(roles, np.where(roles == NONE, 0, steps), self.systems)
        nodes = bank_nodes + node_count * np.arange(self.systems)[:, None]
        upkeep = build_upkeep(self.copies, nodes, self._timed_copies, laws, batches, tree)
        return Specials(roles, upkeep)

    def _source_signal(self, name: str, move: TimedMove) -> Signal:
        return self._structure.signals.state(name, [move.source])

    def _is_counter(self, term: Term) -> bool:
        """Whether the term is a plain count of one node's moves."""
        variables = term.signal.variables
        is_count = term.kind == "exits" and not term.formula
        return is_count and len(variables) == 1 and variables <= self._first_state_of.keys()

    def _assign_watches(self, terms: Iterable[Term]) -> list[_Watch]:
        watches: list[_Watch] = []
        rows: dict[tuple[Signal, Signal], int] = {}
        for term in terms:
            signal = term.signal
            if term.kind == "time" and not term.formula and signal.kind == "not":
                signal = signal.inputs[0]
                self.complements.add(term)
            target = term.target or signal
            if (signal, target) not in rows:
                rows[signal, target] = len(watches)
                watches.append(_Watch(signal, target))
            row = rows[signal, target]
            self.tally_row_of[term] = row
            watches[row].is_logged |= term.formula is not None
            watches[row].is_awaited |= term.kind == "passage"
        return watches

    def _list_moves(self) -> Iterator[_Move]:
        """Yield the nodes' moves, and then the timers'."""
        for node, (name, first_state) in enumerate(self._first_state_of.items()):
            for rule in self._structure.rules[name]:
                rates, varying_factors = self._under_controls(rule.rates, rule.factors)
                sources = (first_state + rule.sources).tolist()
                targets = (first_state + rule.targets).tolist()
                for source, target, rate in zip(sources, targets, rates, strict=True):
                    yield _Move(node, source, source, target, rate, varying_factors)
        for timer, (name, move) in enumerate(self._timers, start=len(self.nodes)):
            in_source = RateFactor(self._source_signal(name, move), 0.0, 1.0)
            (rate,), factors = self._under_controls(np.array([move.rate]), move.factors)
            timer_state = int(self._first_states[timer])
            source = self._first_state_of[name] + move.source
            target = self._first_state_of[name] + move.target
            yield _Move(timer, timer_state, source, target, rate, [in_source, *factors])

    def _under_controls(
        self, rates: Floats, factors: Sequence[RateFactor]
    ) -> tuple[Floats, list[RateFactor]]:
        """Return the rates times the factors that the controls decide, and the other factors."""
        varying_factors = []
        for factor in factors:
            fixed_value = factor.fixed_value(self._controls)
            if fixed_value is None:
                varying_factors.append(factor)
            else:
                rates = rates * fixed_value
        return rates, varying_factors

    def _build_tables(self) -> Tables:
        signals_by_state = self._signals_by_state()
        # These three fill `self._links`.
        states = self._state_table(signals_by_state)
        moves = self._move_table(signals_by_state)
        signals = self._signal_table()
        factor_signals = [self._signal_numbers[factor.signal] for factor in self._factors]
        factor_values = [(factor.if_false, factor.if_true) for factor in self._factors]
        return Tables(
            states=states,
            moves=moves,
            base_rates=np.array([move.rate for move in self._moves], float),
            factor_signals=np.array(factor_signals, np.uint32),
            factor_values=np.array(factor_values, float).reshape(-1, 2),
            signals=signals,
            links=np.array(self._links, np.uint32),
            watches=self._watch_table(),
        )

    def _signals_by_state(self) -> list[set[int]]:
        """Return, for each state, the signals of the kind "state" that hold in it."""
        signals_by_state: list[set[int]] = [set() for _ in range(self._state_count)]
        for signal, number in self._signal_numbers.items():
            if signal.kind == "state" and signal.variable in self._first_state_of:
                for state in self._states_where(signal):
                    signals_by_state[state].add(number)
        return signals_by_state

    def _states_where(self, signal: Signal) -> set[int]:
        """Return the states in which a signal of one node holds."""
        node = signal.variable
        size = len(self._structure.states[node])
        holds = truth_values([signal], {node: np.arange(size)}, size)[signal]
        return set((np.flatnonzero(holds) + self._first_state_of[node]).tolist())

    def _state_table(self, signals_by_state: Sequence[set[int]]) -> Unsigned:
        sources = [move.listed_under for move in self._moves]
        lists = [[sorted(signals)] for signals in signals_by_state]
        table = np.empty((self._state_count + 1, 2), np.uint32)
        table[:, kernel.STATE_MOVES] = np.searchsorted(sources, range(len(table)))
        table[:, kernel.STATE_SIGNALS :] = self._add_links(lists, width=1)
        return table

    def _move_table(self, signals_by_state: Sequence[set[int]]) -> Unsigned:
        # Under each source state: the targets that a counter counts, and the counter's row.
        counters_from: dict[int, list[tuple[set[int], int]]] = {}
        for term in self._counters:
            targets = self._states_where(term.target or term.signal)
            for source in self._states_where(term.signal):
                counters_from.setdefault(source, []).append((targets, self.tally_row_of[term]))

        lists = []
        for move in self._moves:
            flips = sorted(signals_by_state[move.source] ^ signals_by_state[move.target])
            candidates = counters_from.get(move.source, ())
            counters = [row for targets, row in candidates if move.target in targets]
            lists.append([flips, counters])

        table = np.zeros((len(self._moves) + 1, 4), np.uint32)
        table[:-1, kernel.MOVE_TARGET] = [move.target for move in self._moves]
        table[:, kernel.MOVE_FACTORS] = _offsets(move.factors for move in self._moves)
        table[:, kernel.MOVE_FLIPS :] = self._add_links(lists, width=2)
        return table

    def _signal_table(self) -> Unsigned:
        numbers = self._signal_numbers
        lists: list[list[list[int]]] = [[[], [], [], []] for _ in numbers]
        for signal, number in numbers.items():
            lists[number][kernel.SIGNAL_TRUTH] = self._truth_table(signal)
            for child in signal.inputs:
                lists[numbers[child]][kernel.SIGNAL_GATES].append(number)
        dependencies = dict.fromkeys(  # An ordered set.
            (move.node, factor.signal) for move in self._moves for factor in move.factors
        )
        for node, signal in dependencies:
            lists[numbers[signal]][kernel.SIGNAL_NODES].append(node)
        for row, watch in enumerate(self._watches):
            lists[numbers[watch.signal]][kernel.SIGNAL_WATCHES].append(row)
        return self._add_links(lists, width=4)

    def _truth_table(self, signal: Signal) -> list[int]:
        """Return a signal's value for each number of inputs that hold."""
        if signal.kind != "state":
            return [signal.holds(count) for count in range(len(signal.inputs) + 1)]
        if signal.variable in self._first_state_of:
            return [False, True]
        # The signal of a control has no input, and never changes.
        return [self._controls[signal.variable] in signal.states]

    def _watch_table(self) -> Unsigned:
        table = np.empty((len(self._watches), kernel.WATCH_COLUMNS), np.uint32)
        for row, watch in enumerate(self._watches):
            table[row, kernel.WATCH_SIGNAL] = self._signal_numbers[watch.signal]
            table[row, kernel.WATCH_TARGET] = self._signal_numbers[watch.target]
            table[row, kernel.WATCH_IS_LOGGED] = watch.is_logged
            table[row, kernel.WATCH_IS_AWAITED] = watch.is_awaited
            table[row, kernel.WATCH_ROW] = row
        return table

    def _add_links(self, rows: Sequence[Sequence[list[int]]], width: int) -> Unsigned:
        """Append the `width` lists of each row to the links, and return where each list starts.

        The result has the shape (rows + 1, width). Its last row says where the last list ends.
        """
        lists = list(itertools.chain.from_iterable(rows))
        padding: list[list[int]] = [[]] * (width - 1)
        starts = _offsets(lists + padding, first=len(self._links))
        self._links.extend(itertools.chain.from_iterable(lists))
        return starts.reshape(-1, width)


def simulated_nodes(structure: Structure, variables: Iterable[str]) -> tuple[str, ...]:
    """Return `variables` and all nodes that influence them, also by keeping a crew busy."""
    nodes = structure.ancestral_group(variables).nodes
    while not (crew_mates := structure.support.crew_mates(nodes)).issubset(nodes):
        nodes = structure.ancestral_group(crew_mates.union(nodes)).nodes
    return nodes


def _offsets(lists: Iterable[Sized], first: int = 0) -> Unsigned:
    """Return where each list starts if they lie end to end from `first`, and where they end."""
    return np.array(list(itertools.accumulate(map(len, lists), initial=first)), np.uint32)
