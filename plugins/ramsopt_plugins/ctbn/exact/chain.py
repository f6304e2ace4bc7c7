"""Builds the Markov chain of a group of nodes (amalgamation), over the states that it can reach.

A joint state is coded as one number in a mixed radix:

    code = sum over the nodes of (state number * stride),

where a node's stride is the product of the numbers of states of the nodes before it. A transition
changes one node, so it adds (target - source) * stride to the code. The reachable codes are found
by a breadth-first search from the initial states, and a state's number in the chain is the
position of its code among them, in ascending order.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.count_chain import CountChain, count_limits
from ramsopt_plugins.ctbn.exact.limits import MOST_STATES, MOST_TRANSITIONS, TooLarge
from ramsopt_plugins.ctbn.exact.markov_chain import (
    Block,
    Chain,
    KroneckerForm,
    SparseMatrix,
    count_column,
)
from ramsopt_plugins.ctbn.model.graphs import reachable
from ramsopt_plugins.ctbn.model.initial import InitialDistribution
from ramsopt_plugins.ctbn.model.signals import Signal, truth_values
from ramsopt_plugins.ctbn.model.structure import Group, Rule, Structure

_CELLS_AT_ONCE = 2**19
_MOST_CODES_IN_A_WORD = 2**62
_MOST_STATES_IN_A_BLOCK = 16
_RATE_LIMIT = 1e300

Codes = NDArray[Any]
"""Codes of joint states: 64-bit integers, or Python's integers where 64 bits are too few."""


class _RuleTable(NamedTuple):
    """A rule's transitions in arrays of shape (the node's states, slots), padded with zeros.

    The row of a state has the rate of each transition from it, and what that adds to the code.
    """

    node: str
    rule: Rule
    rates: Floats
    code_changes: Codes


class ChainBuilder:
    """Builds the chain of `group` under one setting of the controls.

    If `stop` is given, the chain stops when that signal first holds. Copies that are never
    repaired get states for as many as can fail by the time `until`.
    """

    def __init__(
        self,
        structure: Structure,
        group: Group,
        controls: Mapping[str, int],
        stop: Signal | None = None,
        until: float = 0.0,
    ) -> None:
        self._structure = structure
        self._group = group
        self._stop = stop
        self._controls = {name: controls[name] for name in group.controls}
        self._sizes = {name: len(structure.states[name]) for name in group.nodes}
        self._rules = {name: structure.rules[name] for name in group.nodes}
        self._initial = {name: structure.initial_distributions[name] for name in group.nodes}
        self._is_down: dict[str, NDArray[np.uint8]] = {}
        for name in group.nodes:
            if name in structure.support.copies:
                self._use_counts(name, until)
        self._strides = {}
        self._combinations = 1
        for name, size in self._sizes.items():
            self._strides[name] = self._combinations
            self._combinations *= size
        self._words = self._split_nodes(_MOST_CODES_IN_A_WORD)
        self._dtype = object if len(self._words) > 1 else np.int64
        self._tables = [
            self._tabulate(name, rule) for name in group.nodes for rule in self._rules[name]
        ]
        slots = sum(table.rates.shape[1] for table in self._tables)
        self._states_at_once = max(1, _CELLS_AT_ONCE // max(slots, 1))

    def _use_counts(self, name: str, until: float) -> None:
        """Put the chain on the counts of some `Copies` in place of their two states."""
        figures = self._structure.support.figures(name)
        factors = self._structure.ageing_factors(name)
        self._check_size(count_limits(figures, factors, until).states // 2)
        counts = CountChain(figures, factors, until)
        self._sizes[name] = len(counts)
        self._rules[name] = counts.rules
        self._initial[name] = InitialDistribution((), counts.start)
        self._is_down[name] = counts.is_down.astype(np.uint8)

    def build(self) -> Chain:
        states = self.reachable_states()
        size = len(states)
        rates = self._rate_matrix(states, self._tables)
        stop_rates = np.zeros(size)
        if self._stop is not None:
            stop_rates = rates[:, [size]].toarray().ravel()
            rates = rates[:, :size]
        codes, probabilities = self._initial_states()
        start = np.bincount(self._positions(states, codes), probabilities, size + 1).astype(float)
        has_all_states = size == self._combinations and self._stop is None
        return Chain(
            columns=self._decode(states),
            start=start[:size],
            rates=rates,
            stop_rates=stop_rates,
            stopped_at_start=float(start[size]),
            kronecker_form=self._kronecker_form if has_all_states else None,
        )

    def reachable_states(self) -> Codes:
        """Return the sorted codes of the chain's states, or raise `TooLarge`."""
        if self._stop is None:
            # The bound refuses most large groups, and settles most others, without a search.
            fewest_states = self._state_count_bound()
            self._check_size(fewest_states)
            if fewest_states == self._combinations:
                self._check_size(fewest_states, self._transition_count_bound())
                return np.arange(fewest_states)
        return self._search()

    def _search(self) -> Codes:
        initial_codes, _ = self._initial_states()
        seen = set(initial_codes.tolist())
        frontier = initial_codes[self._is_running(initial_codes)]
        levels = [frontier]
        count = len(frontier)
        while len(frontier):
            next_level: list[int] = []
            for _, targets, _ in self._transitions(frontier, self._tables):
                if self._dtype is not object:  # Sorting Python's integers costs more than it saves.
                    targets = np.unique(targets)
                unseen = set(targets[self._is_running(targets)].tolist()) - seen
                seen |= unseen
                next_level += unseen
                self._check_size(count + len(next_level))
            frontier = np.array(next_level, self._dtype)
            levels.append(frontier)
            count += len(frontier)
        return np.sort(np.concatenate(levels))

    def _state_count_bound(self) -> int:
        """A lower bound on the reachable states, from the transitions that are always open."""
        counts = []
        for name in self._group.nodes:
            successors: dict[int, list[int]] = {}
            for rule in self._rules[name]:
                if self._is_always_open(rule):
                    for source, target in zip(rule.sources, rule.targets, strict=True):
                        successors.setdefault(source, []).append(target)
            initial = self._initial[name]
            if initial.parents:
                # Its parents might start it in any one state, so the worst of these counts.
                origins = [[state] for state in range(self._sizes[name])]
            else:
                origins = [np.flatnonzero(initial.table).tolist()]
            counts.append(min(len(reachable(origin, successors)) for origin in origins))
        return math.prod(counts)

    def _transition_count_bound(self) -> int:
        """A lower bound on the transitions, if every combination of states is reached."""
        return sum(
            self._combinations // self._sizes[table.node] * len(table.rule.rates)
            for table in self._tables
            if self._is_always_open(table.rule)
        )

    def _is_always_open(self, rule: Rule) -> bool:
        """Whether no state of the nodes can make the rule's rates 0."""
        for factor in rule.factors:
            smallest = factor.fixed_value(self._controls)
            if smallest is None:
                smallest = min(factor.if_false, factor.if_true)
            if smallest == 0:
                return False
        return True

    def _check_size(self, states: int, transitions: int = 0) -> None:
        if states > MOST_STATES:
            raise TooLarge.group(self._group.nodes, f"has more than {MOST_STATES:,} states")
        if transitions > MOST_TRANSITIONS:
            raise TooLarge.group(self._group.nodes, f"has more than {MOST_TRANSITIONS:,} moves")

    def _split_nodes(self, most_states: int) -> list[tuple[list[str], int]]:
        """Split the nodes, in order, into runs with up to `most_states` joint states.

        Each run comes with its number of joint states. A node with more is a run by itself.
        """
        runs: list[tuple[list[str], int]] = []
        for name, size in self._sizes.items():
            if runs:
                names, states = runs[-1]
                if states * size <= most_states:
                    runs[-1] = ([*names, name], states * size)
                    continue
            runs.append(([name], size))
        return runs

    def _tabulate(self, node: str, rule: Rule) -> _RuleTable:
        # The sources are sorted, so this numbers the transitions of each source from 0.
        slots = np.arange(len(rule.sources)) - np.searchsorted(rule.sources, rule.sources)
        rates = np.zeros((self._sizes[node], slots.max() + 1))
        rates[rule.sources, slots] = rule.rates
        state_changes = np.zeros(rates.shape, self._dtype)
        state_changes[rule.sources, slots] = rule.targets - rule.sources
        return _RuleTable(node, rule, rates, state_changes * self._strides[node])

    def _decode(self, codes: Codes) -> dict[str, NDArray[Any]]:
        """Return the state numbers of each node and control, of shape (codes,)."""
        columns = {
            name: np.broadcast_to(state, len(codes)) for name, state in self._controls.items()
        }
        for names, codes_in_word in self._words:
            word = codes
            if self._dtype is object:
                # Arithmetic on Python's integers is slow, so they are cut into machine words.
                word = (codes % codes_in_word).astype(np.int64)
                codes = codes // codes_in_word
            for name in names:
                size = self._sizes[name]
                higher_digits = word // size
                columns[name] = (word - higher_digits * size).astype(np.min_scalar_type(size))
                word = higher_digits
        for name, is_down in self._is_down.items():
            columns[count_column(name)] = columns[name]
            columns[name] = is_down[columns[name]]
        return columns

    def _is_running(self, codes: Codes) -> NDArray[np.bool_]:
        """Whether the chain has not stopped in each of these states."""
        if self._stop is None:
            return np.ones(len(codes), bool)
        return ~truth_values([self._stop], self._decode(codes), len(codes))[self._stop]

    def _initial_states(self) -> tuple[Codes, Floats]:
        """Return the codes of the possible states at time 0, and their probabilities."""
        codes = np.zeros(1, self._dtype)
        probabilities = np.ones(1)
        for name in self._group.nodes:
            initial = self._initial[name]
            columns = self._decode(codes) if initial.parents else {}
            table = initial.table[tuple(columns[parent] for parent in initial.parents)]
            table = np.broadcast_to(table, (len(codes), self._sizes[name]))
            self._check_size(int(np.count_nonzero(table)))
            rows, states = np.nonzero(table)
            codes = codes[rows] + states.astype(self._dtype) * self._strides[name]
            probabilities = probabilities[rows] * table[rows, states]
        return codes, probabilities

    def _transitions(
        self, states: Codes, tables: Sequence[_RuleTable]
    ) -> Iterator[tuple[Floats, Codes, NDArray[np.intp]]]:
        """Yield the transitions from `states` that have a rate above 0, a chunk at a time.

        A chunk has their rates, their targets' codes, and how many start from each state.
        """
        signals = [factor.signal for table in tables for factor in table.rule.factors]
        for first in range(0, len(states), self._states_at_once):
            codes = states[first : first + self._states_at_once]
            columns = self._decode(codes)
            holds = truth_values(signals, columns, len(codes))
            # Each entry has the shape (slots, states). The first serves a group with no rules.
            rule_rates = [np.zeros((0, len(codes)))]
            rule_changes = [np.zeros((0, len(codes)), self._dtype)]
            for table in tables:
                node_states = columns.get(count_column(table.node), columns[table.node])
                rates = table.rates.T.take(node_states, axis=1)
                with np.errstate(over="ignore", invalid="ignore"):  # `_rate_matrix` refuses these.
                    for signal, if_false, if_true in table.rule.factors:
                        rates *= np.where(holds[signal], if_true, if_false)
                rule_rates.append(rates)
                rule_changes.append(table.code_changes.T.take(node_states, axis=1))
            all_rates = np.concatenate(rule_rates).T
            is_open = all_rates != 0
            counts = is_open.sum(axis=1)
            targets = np.concatenate(rule_changes).T[is_open] + codes.repeat(counts)
            yield all_rates[is_open], targets, counts

    def _positions(self, states: Codes, codes: Codes) -> NDArray[np.int32]:
        """Find each code in `states`. A code in which the chain has stopped gets `len(states)`."""
        if len(states) == self._combinations:
            return codes.astype(np.int32)
        positions = np.searchsorted(states, codes)
        is_present = np.append(states, -1)[positions] == codes
        return np.where(is_present, positions, len(states)).astype(np.int32)

    def _rate_matrix(self, states: Codes, tables: Sequence[_RuleTable]) -> SparseMatrix:
        """Return the rates between `states`. If the chain can stop, a last column is for that."""
        # The three arrays of the compressed sparse row format, in pieces.
        data = [np.zeros(0)]
        indices = [np.zeros(0, np.int32)]
        row_lengths = [np.zeros(1, np.intp)]
        transitions = 0
        for rates, targets, counts in self._transitions(states, tables):
            transitions += len(rates)
            self._check_size(len(states), transitions)
            if not rates.max(initial=0) < _RATE_LIMIT:  # Written so that NaN is refused too.
                raise TooLarge.group(self._group.nodes, "has a rate beyond 1e300", advise=False)
            data.append(rates)
            indices.append(self._positions(states, targets))
            row_lengths.append(counts)
        row_starts = np.concatenate(row_lengths).cumsum().astype(np.int32)
        width = len(states) if self._stop is None else len(states) + 1
        return sparse.csr_array(
            (np.concatenate(data), np.concatenate(indices), row_starts), (len(states), width)
        )

    def _kronecker_form(self) -> KroneckerForm:
        """Move each rule that depends only on a short run of nodes into that run's dense block."""
        blocks = []
        remaining = self._tables
        for nodes, size in self._split_nodes(_MOST_STATES_IN_A_BLOCK):
            if size > _MOST_STATES_IN_A_BLOCK:
                continue
            local_variables = {*nodes, *self._controls}
            inside = []
            outside = []
            for table in remaining:
                if table.node in nodes and table.rule.variables <= local_variables:
                    inside.append(table)
                else:
                    outside.append(table)
            remaining = outside
            stride = self._strides[nodes[0]]
            rates = self._rate_matrix(np.arange(size) * stride, inside)
            blocks.append(Block(stride, rates.toarray()))
        return blocks, self._rate_matrix(np.arange(self._combinations), remaining)
