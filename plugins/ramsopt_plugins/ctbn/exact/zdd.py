"""The minimal solutions of a BDD, as a zero-suppressed decision diagram (ZDD).

A node of a ZDD stands for a family of sets: those of its low child, and those of its high child
with its variable added. With f0 and f1 for the cofactors of a function f in the variable x,

    minimal(f) = minimal(f0) + x * without(minimal(f1), minimal(f0)),

where without(A, B) has the sets of A that contain no set of B (Rauzy's method). These are the
minimal sets whose variables make f true while all others are false. OxiDD has no such operation.
If f is monotone, a set of A can contain one of B only by being equal to it, which is quicker.

A family may have far more sets than nodes. Its counts and sums take one pass over the nodes.
"""

import heapq
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from ramsopt import InputError
from ramsopt_plugins.ctbn.exact.managers import FALSE_NODE, TRUE_NODE, Nodes
from ramsopt_plugins.ctbn.model.signals import Signal, Signals

_MOST_STEPS = 2**22
"""Each is remembered, and so many take about 600 MB."""
_AFTER_ALL_VARIABLES = sys.maxsize


class _Families:
    """`FALSE_NODE` is the family with no set, and `TRUE_NODE` has only the empty set."""

    def __init__(self, is_monotone: bool) -> None:
        self._is_monotone = is_monotone
        # Each node's variable, low child and high child. It follows its children.
        self.nodes = [(_AFTER_ALL_VARIABLES, end, end) for end in (FALSE_NODE, TRUE_NODE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[int, int] = {}

    def minimal(self, bdd: Nodes) -> int:
        upwards = np.argsort(-bdd.variables, kind="stable")[:-2]
        rows = np.column_stack([upwards, bdd.variables[upwards], bdd.children[upwards]])
        minimal = {FALSE_NODE: FALSE_NODE, TRUE_NODE: TRUE_NODE}
        for node, variable, low, high in rows.tolist():
            needs_variable = self._without(minimal[high], minimal[low])
            minimal[node] = self._node(variable, minimal[low], needs_variable)
        return minimal[bdd.root]

    def _node(self, variable: int, low: int, high: int) -> int:
        if high == FALSE_NODE:
            return low
        node = (variable, low, high)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def _without(self, family: int, absorbing: int) -> int:
        """In neither family does one set contain another."""
        variable, low, high = self.nodes[family]
        if family > TRUE_NODE:
            while self.nodes[absorbing][0] < variable:
                absorbing = self.nodes[absorbing][1]
        if absorbing == family or (absorbing == TRUE_NODE and not self._is_monotone):
            return FALSE_NODE
        if absorbing <= TRUE_NODE or family <= TRUE_NODE:
            return family
        key = family << 32 | absorbing  # A pair would take twice the memory.
        if key not in self._known:
            if len(self._known) > _MOST_STEPS:
                raise InputError(f"To find them takes more than {_MOST_STEPS:,} steps.")
            other_variable, _, other_high = self.nodes[absorbing]
            if other_variable == variable:
                high = self._without(high, other_high)
            if not self._is_monotone:
                high = self._without(high, absorbing)
            self._known[key] = self._node(variable, self._without(low, absorbing), high)
        return self._known[key]


class MinimalSolutions:
    """The variables are numbered as in the BDD. A set's weight is the product of its variables'."""

    def __init__(self, bdd: Nodes, variable_count: int, is_monotone: bool) -> None:
        families = _Families(is_monotone)
        usual_depth = sys.getrecursionlimit()
        sys.setrecursionlimit(usual_depth + variable_count)
        try:
            self._root = families.minimal(bdd)
        finally:
            sys.setrecursionlimit(usual_depth)
        self._variable_count = variable_count
        # The inner nodes under the root, each before its children.
        self._nodes: dict[int, tuple[int, int, int]] = {}
        reached = {self._root}
        for node in range(self._root, TRUE_NODE, -1):
            if node in reached:
                self._nodes[node] = families.nodes[node]
                reached.update(families.nodes[node][1:])

    def count(self) -> int:
        """With whole weights, the sum is exact at any size."""
        return int(self._sums([1] * self._variable_count)[self._root])

    def singles(self) -> list[int]:
        """The variables that are a set by themselves."""
        singles = []
        node = self._root
        while node > TRUE_NODE:
            variable, low, high = self._nodes[node]
            if high == TRUE_NODE:
                singles.append(variable)
            node = low
        return singles

    def total_weight(self, weights: Sequence[float]) -> float:
        return self._sums(weights)[self._root]

    @property
    def node_count(self) -> int:
        return len(self._nodes)

    def unions(self, signals: Signals, events: Sequence[Signal]) -> dict[Signal, Signal]:
        """For each event, the condition that a set with it holds. Each variable is an event."""
        never = signals.any([])
        any_set = {FALSE_NODE: never, TRUE_NODE: signals.all([])}

        def either(variable: int, without: Signal, rest: Signal) -> Signal:
            if rest is never:
                return without
            return signals.any([without, signals.all([events[variable], rest])])

        for node, (variable, low, high) in reversed(self._nodes.items()):
            any_set[node] = either(variable, any_set[low], any_set[high])
        unions = {}
        for wanted, event in enumerate(events):
            with_event = dict.fromkeys(any_set, never)
            for node, (variable, low, high) in reversed(self._nodes.items()):
                rest = any_set[high] if variable == wanted else with_event[high]
                with_event[node] = either(variable, with_event[low], rest)
            unions[event] = with_event[self._root]
        return unions

    def heaviest_first(self, weights: Sequence[float]) -> Iterator[list[int]]:
        """Yield each set. A best-first search knows the heaviest set below each node."""
        with np.errstate(divide="ignore"):
            # Logarithms do not underflow. A weight of 0 gets one that is lower than any other.
            costs = np.minimum(-np.log(weights), 1e6).tolist()
        least = {FALSE_NODE: np.inf, TRUE_NODE: 0.0}
        for node, (variable, low, high) in reversed(self._nodes.items()):
            least[node] = min(least[low], costs[variable] + least[high])
        # Each entry has the least cost of its sets, the variables so far, their cost and a node.
        waiting: list[tuple[float, list[int], float, int]] = [(0.0, [], 0.0, self._root)]
        while waiting and self._root != FALSE_NODE:
            _, chosen, cost, node = heapq.heappop(waiting)
            while node != TRUE_NODE:
                variable, low, high = self._nodes[node]
                high_cost = cost + costs[variable]
                ways = [
                    (cost + least[low], chosen, cost, low),
                    (high_cost + least[high], [*chosen, variable], high_cost, high),
                ]
                (_, chosen, cost, node), other_way = sorted(ways)
                if other_way[-1] != FALSE_NODE:
                    heapq.heappush(waiting, other_way)
            yield chosen

    def _sums(self, weights: Sequence[float]) -> dict[int, float]:
        sums: dict[int, float] = {FALSE_NODE: 0, TRUE_NODE: 1}
        for node, (variable, low, high) in reversed(self._nodes.items()):
            sums[node] = sums[low] + weights[variable] * sums[high]
        return sums
