"""A continuous time Markov chain, which may stop.

For a first passage, all states in which a condition holds are merged into one absorbing state,
called *stopped*. It is not counted among the chain's states. The solvers add it as the last entry
of a distribution, which so has the shape (states + 1,).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.signals import Signal, truth_values

SparseMatrix: TypeAlias = Any
"""A `scipy.sparse` array. SciPy has no type annotations for these."""
Curve: TypeAlias = Callable[[Floats], Floats]
"""A function from times, of shape (times,), to an array with a row for each time."""


class Block(NamedTuple):
    """The rates among the joint states of a few neighboring nodes, whatever the others' states.

    The block's state number is the digit of a chain's state number that has the weight `stride`.
    """

    stride: int
    rates: Floats


KroneckerForm: TypeAlias = tuple[list[Block], SparseMatrix]
"""A rate matrix, as the Kronecker sum of small dense blocks, plus a sparse remainder."""


class Totals(NamedTuple):
    """What solving a chain up to its horizon gives.

    Attributes
    ----------
    final : ndarray of shape (states + 1,)
        The distribution at the horizon.
    occupancy : ndarray of shape (states + 1,)
        The expected time in each state. Its last entry is not to be used. Under an infinite
        horizon, it is valid only if the chain is sure to stop.
    settling_time : float
        Under an infinite horizon, a time after which the distribution no longer changes.
    """

    final: Floats
    occupancy: Floats
    settling_time: float


@dataclass(frozen=True)
class Chain:
    """The joint states of a group, and the rates between them.

    Attributes
    ----------
    columns : dict of str to ndarray of shape (states,)
        The state number of each node and control in each joint state. For `Copies`, that is up or
        down, and the state of their `CountChain` is under their `count_column`.
    start : ndarray of shape (states,)
        The probability of each state at time 0.
    rates : sparse matrix of shape (states, states)
        The rate from the state of each row to the state of each column. The diagonal is empty.
    stop_rates : ndarray of shape (states,)
        The rate of stopping from each state.
    stopped_at_start : float
        The probability of having stopped at time 0.
    kronecker_form : callable or None
        Builds a form of `rates` that is quicker to multiply by. There is one only if every
        combination of the nodes' states is a state of the chain.
    """

    columns: dict[str, NDArray[Any]]
    start: Floats
    rates: SparseMatrix
    stop_rates: Floats
    stopped_at_start: float
    kronecker_form: Callable[[], KroneckerForm] | None = None

    def __len__(self) -> int:
        return len(self.start)

    def count_states(self, name: str) -> NDArray[Any]:
        """Return a node's column, or for `Copies` the states of their `CountChain`."""
        return self.columns.get(count_column(name), self.columns[name])

    def holds(self, *signals: Signal) -> list[NDArray[np.bool_]]:
        """Return, for each signal, whether it holds in each state."""
        values = truth_values(signals, self.columns, len(self))
        return [values[signal] for signal in signals]

    def restricted(self, allowed: NDArray[np.bool_], start: Floats) -> "Chain":
        """Return the chain that stops when it leaves the `allowed` states.

        Both arguments have the shape (states,), and `start` is the new initial distribution.
        """
        if allowed.all():
            return replace(self, start=start)
        rows = self.rates[allowed]
        columns = {name: column[allowed] for name, column in self.columns.items()}
        stop_rates = rows @ (~allowed).astype(float)
        return Chain(columns, start[allowed], rows[:, allowed], stop_rates, 0.0)

    def recurrent_states(self) -> NDArray[np.bool_]:
        """Return the states that the chain can reach, and then keep coming back to for ever.

        They form the strongly connected components that no move leaves. So they follow from which
        rates are above 0, however far apart those are.
        """
        from scipy.sparse.csgraph import connected_components, dijkstra

        if not self.start.any():
            return np.zeros(len(self), bool)
        moves = sparse.csr_array(self.rates > 0)
        _, component = connected_components(moves, connection="strong")
        sources, targets = moves.nonzero()
        can_leave = self.stop_rates > 0
        can_leave[sources[component[sources] != component[targets]]] = True
        is_closed = np.bincount(component, can_leave)[component] == 0
        if not is_closed.any():
            return np.asarray(is_closed)
        steps = dijkstra(moves, indices=np.flatnonzero(self.start), unweighted=True, min_only=True)
        return np.asarray(is_closed & np.isfinite(steps))

    def crossing_rates(self, source: Signal, target: Signal) -> Floats:
        """Return each state's rate of leaving `source` for `target`. It is 0 outside `source`."""
        in_source, in_target = self.holds(source, target)
        is_destination = in_target & ~in_source
        return np.asarray(in_source * (self.rates @ is_destination.astype(float)))


def count_column(name: str) -> str:
    """The key in `Chain.columns` of the counts of some `Copies`. No user's name is like it."""
    return f"{name}\0counts"


def indicator_matrix(labels: NDArray[np.intp]) -> SparseMatrix:
    """Return the sparse matrix that has, in each row i, a single 1 in the column `labels[i]`.

    Multiplying a distribution by it adds up the probabilities of the states under each label.
    """
    size = len(labels)
    return sparse.csr_array((np.ones(size), labels, np.arange(size + 1)))
