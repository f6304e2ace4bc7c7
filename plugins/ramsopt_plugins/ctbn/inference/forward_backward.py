"""Conditions independent groups on failed noisy-OR tests, by a forward-backward pass over them.

Let e(g, x) be the *escape* probability of a test: that the group g in its state x does not set the
test off. With the false-alarm probability a,

    P(the test fails | all states) = 1 - (1 - a) E = (1 - E) + a E,     E = product of e(g, x).

This does not factor over the groups, but E does. So the pass visits the groups in turn, and
*carries* the product so far for each test. The distinct rows of these products play the part of
the hidden states of a hidden Markov model. After the last group that a test covers, the formula
above is applied, and the test's column is reset to 1, so that rows merge again.

Each group has a few *outcomes*, and each outcome multiplies the carried row by its own row. Either
an outcome is a distinct row of escape probabilities, or, where those would give too many products,
it is the set of tests that the group sets off, as a row of zeros and ones. No sums of opposite sign
arise, so that small probabilities keep their digits.

A likelihood may also be any table over some items. Each item then has a column of its own, as if a
perfect test covered it alone: 1 while it is up, and 0 while it is down. The table is applied after
the last group of its items, and a column is reset once no table needs it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.markov_chain import SparseMatrix

_FEW_TESTS = 6
"""With up to this many failed tests, there are always few enough sets of them."""
_MOST_PRODUCTS = 2**16
_MOST_EDGES = 2**22
_CELLS_AT_ONCE = 2**21
_MOST_ROW_CODES = 2**62

Indices = NDArray[np.intp]

ItemTable: TypeAlias = tuple[Sequence[str], Floats]
"""Some items, and an array with an axis for each. Its index is 0 for up and 1 for down."""

REJECT = -1
"""In a layer of a decision diagram, marks a class that ends the path: it is not counted."""
PASS_THROUGH: Indices = np.zeros((1, 1), np.intp)
"""The layer for a group that the diagram does not ask about."""


@dataclass(frozen=True)
class GroupPrior:
    """What is believed of one group, and how the tests respond to it.

    Attributes
    ----------
    prior : ndarray of shape (states,)
        The probability of each state of the group's chain.
    escapes : mapping of str to ndarray of shape (states,)
        For each test that covers the group, the probability that a state does not set it off.
    """

    prior: Floats
    escapes: Mapping[str, Floats]


class _Step(NamedTuple):
    """The edges across one group. Both arrays have the shape (rows carried in, outcomes).

    `targets` has the row that is carried out. `likelihoods` has the probability that the tests
    which end at this group fail.
    """

    targets: Indices
    likelihoods: Floats


def failure_probability(escape: Floats, false_alarm: float) -> Floats:
    """Return the probability that a test fails, given that of no item setting it off."""
    return 1 - escape + false_alarm * escape


def distinct_rows(rows: Floats) -> tuple[Floats, Indices]:
    """Return the distinct rows in ascending order, and the position among them of each row.

    This is `np.unique` along an axis, but much quicker, because it codes each row as one integer.
    """
    codes = np.zeros(len(rows), np.int64)
    code_range = 1
    for column in rows.T:
        values = np.unique(column)
        if code_range * len(values) > _MOST_ROW_CODES:
            # Numbering the codes from 0 again keeps the next digit from overflowing.
            _, codes = np.unique(codes, return_inverse=True)
            code_range = len(rows)
        codes = codes * len(values) + np.searchsorted(values, column)
        code_range *= len(values)
    _, positions = np.unique(codes, return_inverse=True)
    distinct = np.empty((positions.max() + 1, rows.shape[1]))
    distinct[positions] = rows
    return distinct, positions


class ForwardBackward:
    """The pass over `groups`, for the failed tests whose `false_alarms` are given.

    The items of `tables`, and those in `kept`, are keys of the groups' escapes too.

    Attributes
    ----------
    weights : list of sparse matrix of shape (states, outcomes)
        For each group, the prior probability of each state jointly with each outcome.
    """

    def __init__(
        self,
        groups: Sequence[GroupPrior],
        false_alarms: Mapping[str, float],
        tables: Sequence[ItemTable] = (),
        kept: Sequence[str] = (),
    ) -> None:
        items = [item for names, _ in tables for item in names]
        tests = list(dict.fromkeys([*kept, *false_alarms, *items]))
        escape_classes = [distinct_rows(_escape_matrix(group, tests)) for group in groups]
        products = math.prod(len(rows) for rows, _ in escape_classes)
        carries_sets = len(tests) <= _FEW_TESTS or products > _MOST_PRODUCTS
        last_position = {
            test: position for position, group in enumerate(groups) for test in group.escapes
        }
        table_ends = [max(last_position[item] for item in names) for names, _ in tables]
        for (names, _), end in zip(tables, table_ends, strict=True):
            last_position |= {item: max(last_position[item], end) for item in names}
        last_position |= dict.fromkeys(kept, len(groups))

        self.weights: list[SparseMatrix] = []
        self._steps: list[_Step] = []
        carried = np.ones((1, len(tests)))
        edges = 0
        for position, group in enumerate(groups):
            outcomes, class_of_state = escape_classes[position]
            row_starts = np.arange(len(class_of_state) + 1)
            weights = sparse.csr_array((group.prior, class_of_state, row_starts))
            if carries_sets:
                outcomes, set_probabilities = _triggered_sets(outcomes)
                weights = weights @ sparse.csr_array(set_probabilities)
            self.weights.append(sparse.csc_array(weights))

            shape = (len(carried), len(outcomes))
            new_edges = math.prod(shape)
            edges += new_edges
            if edges > _MOST_EDGES:
                raise _too_many_items() if tables else _too_many_tests(len(tests))
            onward = (carried[:, None] * outcomes).reshape(new_edges, len(tests))
            likelihoods = np.ones(new_edges)
            for (names, table), end in zip(tables, table_ends, strict=True):
                if end == position:
                    likelihoods *= table[_table_index(onward[:, [*map(tests.index, names)]])]
            for column, test in enumerate(tests):
                if last_position[test] == position:
                    if test in false_alarms:
                        likelihoods *= failure_probability(onward[:, column], false_alarms[test])
                    onward[:, column] = 1
            carried, targets = distinct_rows(onward)
            self._steps.append(_Step(targets.reshape(shape), likelihoods.reshape(shape)))
        self._kept_rows = carried[:, : len(kept)]

    def kept_probabilities(self) -> Floats:
        """Return P(each state of the items `kept`, and the tests fail), as in an `ItemTable`."""
        forward = np.ones(1)
        for (targets, likelihoods), weights in zip(self._steps, self.weights, strict=True):
            flows = forward[:, None] * likelihoods * weights.sum(axis=0)
            forward = np.bincount(targets.ravel(), flows.ravel()).astype(float)
        table = np.zeros((2,) * self._kept_rows.shape[1])
        table[_table_index(self._kept_rows)] = forward
        return table

    def joint_probabilities(self) -> tuple[float, list[Floats]]:
        """Return P(the tests fail), and for each group P(each state, and the tests fail)."""
        outcome_masses = [weights.sum(axis=0) for weights in self.weights]
        # For each row carried into the group i, backward[i] is the likelihood of the open tests.
        backward = [np.ones(1)]
        for step, masses in zip(reversed(self._steps), reversed(outcome_masses), strict=True):
            backward.append((backward[-1][step.targets] * step.likelihoods) @ masses)
        backward.reverse()

        by_group = []
        forward = np.ones(1)
        for position, (targets, likelihoods) in enumerate(self._steps):
            given_outcome = forward @ (backward[position + 1][targets] * likelihoods)
            by_group.append(self.weights[position] @ given_outcome)
            flows = forward[:, None] * likelihoods * outcome_masses[position]
            forward = np.bincount(targets.ravel(), flows.ravel()).astype(float)
        return float(backward[0][0]), by_group

    def accepted_probability(
        self, masses: Sequence[Floats], layers: Sequence[Indices], case_count: int
    ) -> Floats:
        """Return the probability that the tests fail and that a decision diagram accepts.

        Parameters
        ----------
        masses : sequence of ndarray of shape (outcomes, cases, classes)
            For each group, the probability of each outcome jointly with each class of its layer.
        layers : sequence of ndarray of shape (entries, classes)
            For each group, the entry of the next layer that a class leads to, or `REJECT`. The
            last layer accepts with 0.
        case_count : int
            How many cases, such as times, are computed together.

        Returns
        -------
        ndarray of shape (cases,)
        """
        stages = list(zip(self._steps, masses, layers, strict=True))
        widest = max((len(step.targets) * layer.size for step, _, layer in stages), default=1)
        cases_at_once = max(1, _CELLS_AT_ONCE // widest)
        probabilities = np.empty(case_count)
        for first in range(0, case_count, cases_at_once):
            cases = slice(first, first + cases_at_once)
            chunk_size = len(probabilities[cases])
            # The shape is (carried rows, entries + 1, cases). `REJECT` selects the last entry,
            # which stays at 0.
            backward = np.zeros((1, 2, chunk_size))
            backward[:, 0] = 1
            for (targets, likelihoods), group_masses, layer in reversed(stages):
                earlier = np.zeros((len(targets), len(layer) + 1, chunk_size))
                for outcome, class_masses in enumerate(group_masses):
                    onward = backward[targets[:, outcome]] * likelihoods[:, outcome, None, None]
                    earlier[:, :-1] += (onward[:, layer] * class_masses[cases].T).sum(axis=2)
                backward = earlier
            probabilities[cases] = backward[0, 0]
        return probabilities


def _table_index(escapes: Floats) -> tuple[Indices, ...]:
    """Return the index into an `ItemTable` for each row of `escapes`, of shape (rows, items)."""
    return tuple((escapes.T == 0).astype(np.intp))


def _escape_matrix(group: GroupPrior, tests: Sequence[str]) -> Floats:
    """Return the escape probabilities in the shape (states, tests)."""
    matrix = np.ones((len(group.prior), len(tests)))
    for column, test in enumerate(tests):
        if test in group.escapes:
            matrix[:, column] = group.escapes[test]
    return matrix


def _triggered_sets(escapes: Floats) -> tuple[Floats, Floats]:
    """List the sets of tests that can be set off, from `escapes` of shape (classes, tests).

    Returns
    -------
    sets : ndarray of shape (sets, tests)
        It has 0 for a test that is set off, and otherwise 1.
    probabilities : ndarray of shape (classes, sets)
        The probability that each class sets off exactly each set.
    """
    class_count, test_count = escapes.shape
    sets = np.ones((1, test_count))
    probabilities = np.ones((class_count, 1))
    for test, escape in enumerate(escapes.T):
        if (escape < 1).any():
            sets_with_test = sets.copy()
            sets_with_test[:, test] = 0
            escaped = probabilities * escape[:, None]
            triggered = probabilities * (1 - escape[:, None])
            probabilities = np.hstack([escaped, triggered])
            is_possible = probabilities.any(axis=0)
            sets = np.vstack([sets, sets_with_test])[is_possible]
            probabilities = probabilities[:, is_possible]
            if probabilities.size > _MOST_EDGES:
                raise _too_many_tests(test_count)
    return sets, probabilities


def _too_many_items() -> InputError:
    return InputError(
        "The results tie too many components together to be combined exactly. "
        "Leave out the results that say least."
    )


def _too_many_tests(count: int) -> InputError:
    return InputError(
        f"{count:,} failed tests overlap on too many components to be combined exactly. "
        "Leave out the failed tests that say least; passed tests cost nothing."
    )
