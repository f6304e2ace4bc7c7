"""The probability through time of a condition that spans several independent groups.

An *atom* is a part of the condition that lies within one group. Only the atoms' values matter, so
each group's states are sorted into *classes* that give the atoms the same values. Since the groups
are independent,

    P(condition at t) = sum of p1(c1, t) ... pn(cn, t) over the classes c1 ... cn where it holds,

and the decision diagram forms this sum one group at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.decision_diagram import Layers
from ramsopt_plugins.ctbn.exact.marginal import Marginal
from ramsopt_plugins.ctbn.exact.markov_chain import Curve, SparseMatrix
from ramsopt_plugins.ctbn.exact.transient import Transient
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Group

# The columns of a condition's probabilities. Each is computed, since 1 - p would lose digits.
FALSE = 0
TRUE = 1

_TIMES_AT_ONCE = 66
"""Two panels of the quadrature."""


Solution: TypeAlias = Transient | Marginal
"""The distribution of a group's states through time."""


class _Crossings(NamedTuple):
    """The transitions of a chain from one class to another.

    `moves` has the shape (moves, 2), and lists each pair of classes once. The other arrays have an
    entry for each transition: its state, its row of `moves`, and its rate.
    """

    moves: NDArray[np.intp]
    states: NDArray[np.intp]
    move_numbers: NDArray[np.intp]
    rates: Floats


class StateClasses:
    """The states of a group's chain, sorted by the values that they give to some atoms.

    Attributes
    ----------
    transient : Solution
        The solution of the group.
    of_state : ndarray of shape (states,)
        The class of each state.
    patterns : ndarray of shape (classes, atoms)
        The value of each atom in each class.
    key : hashable
        It is equal where the patterns are equal.
    """

    def __init__(self, transient: Solution, atoms: Sequence[Signal]) -> None:
        self.transient = transient
        atom_values = np.array(transient.chain.holds(*atoms))
        self.of_state = np.zeros(len(transient.chain), np.intp)
        for values in atom_values:
            # Each atom splits every class in two. Those that are not empty are numbered again.
            halves = 2 * self.of_state + values
            new_numbers = np.cumsum(np.bincount(halves) > 0) - 1
            self.of_state = new_numbers[halves]
        self.patterns = np.empty((self.of_state.max() + 1, len(atoms)), bool)
        self.patterns[self.of_state] = atom_values.T
        self.key = (self.patterns.shape, self.patterns.tobytes())

    @cached_property
    def probabilities(self) -> Curve:
        """The probability of each class through time, in the shape (times, classes)."""
        if not self.transient.rate:
            # Most events of a fault tree never move, and a sparse product costs far more than this.
            constant = self.final
            return lambda times: np.tile(constant, (len(times), 1))
        size = len(self.of_state)
        weights = self._weights(np.arange(size), self.of_state, np.ones(size), len(self.patterns))
        return self.transient.curve(weights)

    @property
    def final(self) -> Floats:
        """The probability of each class at the horizon. It costs a large chain no further pass."""
        return np.bincount(self.of_state, self.transient.final).astype(float)

    @property
    def moves(self) -> NDArray[np.intp]:
        """The pairs of classes between which the chain can move, in the shape (moves, 2)."""
        return self._crossings.moves

    @cached_property
    def flows(self) -> Curve:
        """How often each of the `moves` happens per unit of time, in the shape (times, moves)."""
        crossings = self._crossings
        weights = self._weights(
            crossings.states, crossings.move_numbers, crossings.rates, len(crossings.moves)
        )
        return self.transient.flow_curve(weights)

    @cached_property
    def _crossings(self) -> _Crossings:
        class_count = len(self.patterns)
        # The matrix's own arrays, as SciPy's products cost far more than a small chain's sums.
        rates = self.transient.chain.rates.tocsr()
        of_state = self.of_state.astype(np.min_scalar_type(class_count))
        targets = of_state[rates.indices]
        is_crossing = np.repeat(of_state, np.diff(rates.indptr)) != targets
        entries = np.flatnonzero(is_crossing & (rates.data != 0))
        states = np.searchsorted(rates.indptr, entries, side="right") - 1
        pair_codes = self.of_state[states] * class_count + targets[entries]
        distinct_codes, move_numbers = np.unique(pair_codes, return_inverse=True)
        moves = np.column_stack(np.divmod(distinct_codes, class_count))
        return _Crossings(moves, states, move_numbers, rates.data[entries])

    def _weights(
        self, states: NDArray[np.intp], columns: NDArray[np.intp], weights: Floats, width: int
    ) -> SparseMatrix:
        """`states` is in rising order."""
        shape = (len(self.transient.chain) + 1, width)
        row_starts = np.searchsorted(states, np.arange(shape[0] + 1))
        matrix = sparse.csr_array((weights, columns, row_starts), shape=shape, copy=True)
        matrix.sum_duplicates()
        return matrix


@dataclass(frozen=True)
class JointCondition:
    """A condition on independent groups, with the solutions of their chains.

    Attributes
    ----------
    groups : list of Group
        The groups, in the order of the diagram's layers.
    classes : list of StateClasses
        The classes of each group.
    layers : Layers
        The decision diagram over those classes.
    is_monotone : bool
        Whether an atom that comes to hold can never make the condition cease to hold.
    """

    groups: list[Group]
    classes: list[StateClasses]
    layers: Layers
    is_monotone: bool

    @property
    def rate(self) -> float:
        """A bound on the rate at which the groups' joint state changes."""
        return sum(classes.transient.rate for classes in self.classes)

    @property
    def breaks(self) -> Floats:
        """The times at which the probabilities may jump."""
        return np.concatenate([[], *(classes.transient.breaks for classes in self.classes)])

    @property
    def is_rough(self) -> bool:
        return any(classes.transient.is_rough for classes in self.classes)

    def probabilities(self, times: Floats) -> Floats:
        """Return the shape (times, 2), with the columns `FALSE` and `TRUE`."""
        # If nothing moves, one time serves for all.
        needed_times = times if self.rate else times[:1]
        by_group = [classes.probabilities(needed_times) for classes in self.classes]
        probabilities = self.layers.probabilities(by_group, len(needed_times))
        return np.broadcast_to(probabilities, (len(times), 2))

    def entry_rate(self, times: Floats, to: bool) -> Floats:
        """Return how often per unit of time the condition takes the value `to`, at each time."""
        if not self.rate:
            return np.zeros(len(times))
        probabilities = [classes.probabilities(times) for classes in self.classes]
        flows = [classes.flows(times) for classes in self.classes]
        moves = [classes.moves for classes in self.classes]
        rates = []
        for first in range(0, len(times), _TIMES_AT_ONCE):
            chunk = slice(first, first + _TIMES_AT_ONCE)
            chunk_probabilities = [array[chunk] for array in probabilities]
            chunk_flows = [array[chunk] for array in flows]
            rates.append(self.layers.entry_rate(chunk_probabilities, moves, chunk_flows, to))
        return np.concatenate(rates)

    @property
    def is_absorbing(self) -> bool:
        """Whether the condition is sure to hold for ever, once it holds."""
        if not self.is_monotone:
            return all(len(classes.moves) == 0 for classes in self.classes)
        for classes in self.classes:
            before = classes.patterns[classes.moves[:, 0]]
            after = classes.patterns[classes.moves[:, 1]]
            if (before & ~after).any():
                return False
        return True
