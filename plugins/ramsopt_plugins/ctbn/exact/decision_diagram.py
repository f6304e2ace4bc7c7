"""A condition on independent groups, as a decision diagram that asks about one group at a time.

An atom is a largest part of the condition that lies within one group. `Diagram` is a binary
decision diagram over the atoms, with each group's atoms next to each other. A group's states fall
into classes that agree on all of its atoms. `Layers` collapses the diagram to one step for each
group g: `table[g][entry, class]` is the entry into the next group.

The groups are independent, so the probability that the condition holds follows backwards from

    value[g][entry] = sum over classes c of P(group g is in c) * value[g + 1][table[g][entry, c]].

Nothing is subtracted, so even the smallest probabilities keep their digits.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.bdd import build_bdd
from ramsopt_plugins.ctbn.exact.limits import MOST_DIAGRAM_NODES, TooLarge
from ramsopt_plugins.ctbn.exact.logic import Gate
from ramsopt_plugins.ctbn.exact.managers import TRUE_NODE
from ramsopt_plugins.ctbn.model.signals import Signal, Signals, walk
from ramsopt_plugins.ctbn.model.structure import Group

_CELLS_AT_ONCE = 2**20
_BEFORE = 0
_AFTER = 1

Table = NDArray[np.intp]


class Diagram:
    """A binary decision diagram over atoms.

    Attributes
    ----------
    atoms : dict of Group to list of Signal
        In the order in which the diagram asks about them.
    is_monotone : bool
        Whether an atom that comes to hold can never make the condition cease.
    """

    def __init__(self, root: Signal, homes: Mapping[str, Group], signals: Signals) -> None:
        self._homes = homes
        self._signals = signals
        self._inputs: dict[Signal, tuple[Signal, ...]] = {}
        home_of_atom = {}
        gates = {}
        for signal in walk([root], self._regrouped_inputs):
            if signal in self._inputs:
                gates[signal] = Gate.of(signal, self._inputs[signal])
            else:
                home_of_atom[signal] = homes[next(iter(signal.variables))]
        self.is_monotone = all(gate.kind == "at_least" for gate in gates)
        atoms, self._bdd = build_bdd(root, gates, home_of_atom)
        self.atoms: dict[Group, list[Signal]] = {}
        for atom in atoms:
            self.atoms.setdefault(home_of_atom[atom], []).append(atom)
        self.nbytes = self._bdd.variables.nbytes + self._bdd.children.nbytes

    def layers(self, patterns: Sequence[NDArray[np.bool_]]) -> "Layers":
        """Collapse the diagram to one step for each group.

        `patterns` has an array of shape (n_classes, n_atoms) for each group: the atoms' values.
        """
        bdd = self._bdd
        tables = []
        entries = np.array([bdd.root])
        variable = 0
        cells = 0
        for pattern in patterns:
            cells += len(entries) * len(pattern)
            if cells > 4 * MOST_DIAGRAM_NODES:
                raise TooLarge.diagram()
            # The node that each entry has reached so far, under each class.
            nodes = np.repeat(entries[:, None], len(pattern), axis=1)
            for atom_values in pattern.T:
                children = bdd.children[nodes, atom_values.astype(np.intp)]
                nodes = np.where(bdd.variables[nodes] == variable, children, nodes)
                variable += 1
            entries, table = np.unique(nodes, return_inverse=True)
            tables.append(table.reshape(nodes.shape))
        return Layers(tables, entries == TRUE_NODE)

    def _home(self, signal: Signal) -> Group | None:
        """The one group that a signal depends on, or None if there are several."""
        homes = map(self._homes.__getitem__, signal.variables)
        first = next(homes, None)
        return first if all(home is first for home in homes) else None

    def _regrouped_inputs(self, signal: Signal) -> tuple[Signal, ...]:
        """A gate's inputs, where those from one group are merged, so that it has few atoms."""
        if self._home(signal):
            return ()
        inputs_by_home: dict[Group | None, list[Signal]] = {}
        for part in signal.inputs:
            inputs_by_home.setdefault(self._home(part), []).append(part)
        inputs = inputs_by_home.pop(None, [])
        for parts in inputs_by_home.values():
            if signal.kind != "at_least":
                inputs.append(self._signals.combine("odd", parts))
            elif signal.is_and_gate:
                inputs.append(self._signals.all(parts))
            else:
                # If k of the parts hold, so do k of "at least 1", "at least 2" and so on.
                counts = range(1, min(signal.least, len(parts)) + 1)
                inputs += [self._signals.combine("at_least", parts, count) for count in counts]
        # Taking the largest first, depth first, keeps the diagrams of fault trees small.
        inputs.sort(key=lambda part: -len(part.variables))
        self._inputs[signal] = tuple(inputs)
        return self._inputs[signal]


class Layers:
    """The diagram with one step for each group.

    Attributes
    ----------
    tables : list of ndarray of shape (n_entries, n_classes)
        For each group, the entry into the next group.
    ends : ndarray of bool
        For each entry after the last group, whether the condition holds.
    """

    def __init__(self, tables: list[Table], ends: NDArray[np.bool_]) -> None:
        self.tables = tables
        self.ends = ends
        self.nbytes = sum(table.nbytes for table in tables)

    def probabilities(self, chances: Sequence[Floats], count: int) -> Floats:
        """That the condition fails and that it holds, of shape (count, 2). Neither is 1 minus.

        `chances` has an array of shape (count, n_classes) for each group, with a row for each time.
        """
        largest_table = max((table.size for table in self.tables), default=1)
        times_at_once = max(1, _CELLS_AT_ONCE // largest_table)
        probabilities = np.empty((count, 2))
        for first in range(0, count, times_at_once):
            times = slice(first, first + times_at_once)
            # The axes are the entry, the outcome and the time.
            values = np.array([~self.ends, self.ends], float).T[:, :, None]
            for table, chance in zip(self.tables[::-1], chances[::-1], strict=True):
                values = (values[table] * chance[times].T[:, None]).sum(axis=1)
            probabilities[times] = values[0].T
        return probabilities

    def conditionals(self, chances: Sequence[Floats]) -> list[Floats]:
        """For each group and class, the probability that the condition holds given that class.

        `chances` has an array of shape (n_classes,) for each group, for one time.
        """
        # Backwards: the probability that the condition holds, from each entry into each group.
        values = [self.ends.astype(float)]
        for table, chance in zip(self.tables[::-1], chances[::-1], strict=True):
            values.append(values[-1][table] @ chance)
        values.reverse()
        # Forwards: the probability of reaching each entry.
        reach = np.ones(1)
        conditionals = []
        for table, chance, onward in zip(self.tables, chances, values[1:], strict=True):
            conditionals.append(reach @ onward[table])
            reach = np.bincount(table.ravel(), np.outer(reach, chance).ravel()).astype(float)
        return conditionals

    def entry_rate(
        self, chances: Sequence[Floats], moves: Sequence[Table], flows: Sequence[Floats], to: bool
    ) -> Floats:
        """How often the condition turns `to` a value, of shape (n_times,).

        For each group, `chances` has the shape (n_times, n_classes). `moves` has its pairs of
        classes, of shape (n_moves, 2), and `flows` how often each happens: (n_times, n_moves).
        """
        # Follow the diagram for the states before and after a move at once, as a pair of entries.
        # Only one group moves at a time, so a pair whose entries differ has had its move.
        pairs = np.zeros((1, 2), np.intp)
        reach = np.ones((1, len(chances[0])))
        for table, chance, move, flow in zip(self.tables, chances, moves, flows, strict=True):
            n_times, n_classes = chance.shape
            is_unmoved = pairs[:, _BEFORE] == pairs[:, _AFTER]
            if len(pairs) * n_classes + is_unmoved.sum() * len(move) > MOST_DIAGRAM_NODES // 32:
                raise TooLarge.diagram()

            staying = table[pairs].transpose(0, 2, 1).reshape(-1, 2)
            staying_weights = (reach[:, None] * chance.T).reshape(len(staying), n_times)
            moving = table[pairs[is_unmoved, _BEFORE]][:, move].reshape(-1, 2)
            moving_weights = (reach[is_unmoved, None] * flow.T).reshape(len(moving), n_times)
            onward = np.concatenate([staying, moving])
            weights = np.concatenate([staying_weights, moving_weights])

            # A move whose two paths meet again has changed nothing.
            has_moved = np.append(np.repeat(~is_unmoved, n_classes), np.ones(len(moving), bool))
            matters = ~has_moved | (onward[:, _BEFORE] != onward[:, _AFTER])
            pairs, places = np.unique(onward[matters], axis=0, return_inverse=True)
            reach = np.zeros((len(pairs), n_times))
            np.add.at(reach, places.ravel(), weights[matters])
        before, after = self.ends[pairs].T
        return np.asarray(reach[(before != to) & (after == to)].sum(axis=0))
