"""The minimal solutions of a BDD, as a zero-suppressed decision diagram (ZDD).

A node of a ZDD stands for a family of sets: those of its low child, and those of its high child
with its variable added. For a monotone function f, with the cofactors f0 and f1 in the variable x,

    minimal(f) = minimal(f0) + x * (minimal(f1) - minimal(f0)).

If f is not monotone, it is first replaced by its hull, with the cofactors h0 and (h0 or h1). That
gives the minimal sets whose variables make f true while all the others are false.

A family may have far more sets than nodes. Its counts and sums take one pass over the nodes.
"""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ramsopt import InputError
from ramsopt_plugins.ctbn.exact.limits import MOST_DIAGRAM_NODES
from ramsopt_plugins.ctbn.exact.managers import (
    FALSE_NODE,
    TRUE_NODE,
    Manager,
    Nodes,
    as_arrays,
    with_enough_stack,
)

_SMALL = 2**16
"""This limit is tried first, because a manager for the full one takes milliseconds to set up."""


class MinimalSolutions:
    """The variables are numbered as in the BDD. A set's weight is the product of its variables'."""

    def __init__(self, bdd: Nodes, variable_count: int, is_monotone: bool) -> None:
        from oxidd.bdd import BDDManager
        from oxidd.zbdd import ZBDDManager

        def build() -> Nodes:
            for limit in (_SMALL, MOST_DIAGRAM_NODES):
                with suppress(MemoryError):
                    hull = bdd
                    if not is_monotone:
                        hull = _hull(bdd, Manager(BDDManager, variable_count, limit))
                    return _minimize(hull, Manager(ZBDDManager, variable_count, limit))
            raise InputError(f"They need a decision diagram of more than {limit:,} nodes.")

        zdd = with_enough_stack(build, variable_count)
        self._root = zdd.root
        self._variables: list[int] = zdd.variables.tolist()
        self._children: list[list[int]] = zdd.children.tolist()
        self._nodes = _bottom_up(zdd)

    def count(self) -> int:
        """With whole weights, the sum is exact at any size."""
        return int(self._sums([1] * (max(self._variables) + 1))[self._root])

    def singles(self) -> list[int]:
        """The variables that are a set by themselves."""
        singles = []
        node = self._root
        while node > TRUE_NODE:
            low, high = self._children[node]
            if high == TRUE_NODE:
                singles.append(self._variables[node])
            node = low
        return singles

    def total_weights(self, weights: Sequence[float]) -> tuple[float, list[float]]:
        """The sum over all sets, and for each variable the sum over the sets that have it."""
        below = self._sums(weights)
        above = [0.0] * len(below)
        above[self._root] = 1.0
        by_variable = [0.0] * len(weights)
        for node, variable, low, high in reversed(self._nodes):
            above[low] += above[node]
            above[high] += above[node] * weights[variable]
            by_variable[variable] += above[node] * weights[variable] * below[high]
        return below[self._root], by_variable

    def heaviest_first(self, weights: Sequence[float]) -> Iterator[list[int]]:
        """Yield each set. A best-first search knows the heaviest set below each node."""
        with np.errstate(divide="ignore"):
            # Logarithms do not underflow. A weight of 0 gets one that is lower than any other.
            costs = np.minimum(-np.log(weights), 1e6).tolist()
        least = [np.inf, 0.0, *[0.0] * len(self._nodes)]
        for node, variable, low, high in self._nodes:
            least[node] = min(least[low], costs[variable] + least[high])
        # Each entry has the least cost of its sets, the variables so far, their cost and a node.
        waiting: list[tuple[float, list[int], float, int]] = [(0.0, [], 0.0, self._root)]
        while waiting and self._root != FALSE_NODE:
            _, chosen, cost, node = heapq.heappop(waiting)
            while node != TRUE_NODE:
                low, high = self._children[node]
                variable = self._variables[node]
                high_cost = cost + costs[variable]
                ways = [
                    (cost + least[low], chosen, cost, low),
                    (high_cost + least[high], [*chosen, variable], high_cost, high),
                ]
                (_, chosen, cost, node), other_way = sorted(ways)
                if other_way[-1] != FALSE_NODE:
                    heapq.heappush(waiting, other_way)
            yield chosen

    def _sums(self, weights: Sequence[float]) -> list[float]:
        sums: list[float] = [0, 1, *[0] * len(self._nodes)]
        for node, variable, low, high in self._nodes:
            sums[node] = sums[low] + weights[variable] * sums[high]
        return sums


def _bottom_up(diagram: Nodes) -> list[list[int]]:
    """Each inner node, after its children: its number, its variable, and its low and high child."""
    nodes = np.argsort(-diagram.variables, kind="stable")[:-2]
    rows = np.column_stack([nodes, diagram.variables[nodes], diagram.children[nodes]])
    return list(rows.tolist())


def _hull(bdd: Nodes, manager: Manager) -> Nodes:
    library = manager.library
    hull = {FALSE_NODE: library.false(), TRUE_NODE: library.true()}
    for node, variable, low, high in _bottom_up(bdd):
        hull[node] = library.var(variable).ite(hull[low] | hull[high], hull[low])
        manager.check_size()
    return as_arrays(hull[bdd.root], library.false(), library.true())


def _minimize(bdd: Nodes, manager: Manager) -> Nodes:
    library = manager.library
    minimal = {FALSE_NODE: library.empty(), TRUE_NODE: library.base()}
    for node, variable, low, high in _bottom_up(bdd):
        # `a.imp_strict(b)` is the difference b - a.
        needs_variable = minimal[low].imp_strict(minimal[high])
        minimal[node] = library.singleton(variable).make_node(needs_variable, minimal[low])
        manager.check_size()
    return as_arrays(minimal[bdd.root], library.empty(), library.base())
