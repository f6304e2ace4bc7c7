"""What noisy tests at one time say about a network's state then, and about its future.

By Bayes' rule, the posterior is the prior multiplied by the probability of each test's result.
The prior is a product over independent groups. A test that passed is a product over the groups
too, and so is a failed test that covers only one group. Such tests only reweight each group by
itself. A failed test that covers several groups *ties* them, and `forward_backward` handles it.
So it does with any other likelihood, which is given as a table over some items.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError, list_names, suggest
from ramsopt_plugins.ctbn.exact.first_passage import (
    integrate_survival,
    mean_stopping_time,
    stopping_curve,
    time_scales,
)
from ramsopt_plugins.ctbn.exact.joint import FALSE, TRUE, JointCondition
from ramsopt_plugins.ctbn.exact.markov_chain import Chain
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.transient import Transient
from ramsopt_plugins.ctbn.inference import entropy
from ramsopt_plugins.ctbn.inference.forward_backward import (
    PASS_THROUGH,
    REJECT,
    ForwardBackward,
    GroupPrior,
    Indices,
    ItemTable,
    distinct_rows,
    failure_probability,
)
from ramsopt_plugins.ctbn.inference.prognosis import Prognosis, Stage, class_masses
from ramsopt_plugins.ctbn.model.nodes import Condition, check_amount
from ramsopt_plugins.ctbn.model.observations import NoisyTest
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Group, Structure

_ROUNDING = 1e-15
"""A probability that was computed as 1 - p is only rounding error below this."""
_MISSING_MASS = 1e-12
"""A chain that lacks more than this share of the prior lacks some of its states."""
_MOST_JOINT_ITEMS = 20


class _LocalQuery(NamedTuple):
    """A condition within one group. The arrays have the shape (states,); `holds` has 0 or 1."""

    group: Group
    posterior: Floats
    holds: Floats


class Belief:
    """The network at one time, given the results of tests at that time.

    `Network.observe` makes it, and has an example.

    Attributes
    ----------
    likelihood : float
        The probability that the results had, before they were known.
    """

    def __init__(
        self,
        structure: Structure,
        controls: Mapping[str, int],
        at: float,
        tests: Mapping[str, NoisyTest],
        passed: Mapping[str, bool],
    ) -> None:
        _check_results(tests, passed)
        self._structure = structure
        detections = [
            (name, structure.signal(item, f"Test {name!r}"), probability)
            for name, test in tests.items()
            for item, probability in test.detection.items()
        ]
        # An item may be a gate. Its nodes must be in one group, for the tests to factor.
        together = [signal.variables for _, signal, _ in detections]
        variables = [*structure.nodes, *structure.controls]
        self._now = Solver(structure, controls, at, variables, together, chains_until=at)
        self._future = Solver(structure, controls, math.inf, variables, together, chains_until=at)

        self._false_alarms = {name: test.false_alarm for name, test in tests.items()}
        self._escapes: dict[Group, dict[str, Floats]] = {}  # For all tests, run or not.
        for name, signal, probability in detections:
            self._add_detection(name, signal, probability)
        self._passed = dict(passed)
        self._tables: list[ItemTable] = []  # Their items are named by `_column`.
        self._table_items: list[str] = []
        self._condition_on(passed)

    def given(self, likelihoods: Sequence[tuple[Sequence[str], Floats]]) -> "Belief":
        """Return the belief after further results, of any kind.

        Parameters
        ----------
        likelihoods : sequence of (sequence of str, ndarray)
            For each independent result: some nodes or gates, and the result's probability under
            each of their joint states. The array has an axis for each, with up before down. A gate
            over several groups must be covered by one of the tests, which need not have been run.

        Returns
        -------
        Belief

        Raises
        ------
        InputError
            If an item is unknown, an array does not fit, or the results are impossible or tie too
            many items together.
        """
        belief = copy.copy(self)
        belief._tables = list(self._tables)
        belief._table_items = list(self._table_items)
        for items, table in likelihoods:
            table = np.asarray(table, float)
            if table.shape != (2,) * len(items) or not (table >= 0).all():
                raise InputError(f"The likelihood of {items} needs a probability for each case.")
            belief._tables.append(([*map(_column, items)], table))
            belief._table_items += items
        belief._condition_on(self._passed)
        return belief

    def distribution(self, items: Sequence[str]) -> list[tuple[list[str], Floats]]:
        """Return the joint distribution of some nodes or gates now, as independent parts.

        Parameters
        ----------
        items : sequence of str
            As for `given`.

        Returns
        -------
        list of (list of str, ndarray)
            Some of the items, and the probability of each of their joint states, as for `given`.

        Raises
        ------
        InputError
            If an item is unknown, or more than 20 of them depend on each other.
        """
        items_by_group: dict[Group | None, list[str]] = {}  # The tied groups are under None.
        for item in dict.fromkeys(items):
            group, _ = self._locate(item)
            items_by_group.setdefault(None if group in self._posteriors else group, []).append(item)
        return [
            (names, self._joint_table(names, is_tied=key is None))
            for key, names in items_by_group.items()
        ]

    def _joint_table(self, items: list[str], is_tied: bool) -> Floats:
        if len(items) > _MOST_JOINT_ITEMS:
            raise InputError(
                f"{len(items):,} items depend on each other ({list_names(items, 4)}), but a table "
                f"can have only {_MOST_JOINT_ITEMS}."
            )
        beliefs = {group: self._reweighted[group] for group in self._tied_groups if is_tied}
        self._add_item_columns(beliefs, items)
        ties = (self._tying_tests, self._tying_tables) if is_tied else ({}, [])
        forward_backward = ForwardBackward([*beliefs.values()], *ties, [*map(_column, items)])
        masses = forward_backward.kept_probabilities()
        return np.asarray(masses / masses.sum())

    def probability(self, condition: Condition) -> float:
        """Return the probability that a condition holds now.

        Parameters
        ----------
        condition : Condition
            What is asked about.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If the condition has an unknown name or state.
        """
        signal = self._structure.signal(condition, "Query")
        local = self._local_query(signal)
        if local is not None:
            return min(float(local.posterior @ local.holds), 1.0)
        stages = self._diagram_stages(self._future.joint(signal), accepted_value=True)
        forward_backward, layers = self._pass_over(stages)
        masses = [
            class_masses(weights, stage.class_of_state)
            for stage, weights in zip(stages, forward_backward.weights, strict=False)
        ]
        masses += [class_masses(weights) for weights in forward_backward.weights[len(stages) :]]
        (with_results,) = forward_backward.accepted_probability(masses, layers, 1)
        return min(float(with_results / self._tied_likelihood), 1.0)

    def prognosis(self, condition: Condition, within: float) -> tuple[float, float] | None:
        """Predict when a condition comes to hold, given that it does not hold now.

        Parameters
        ----------
        condition : Condition
            What is asked about.
        within : float
            A length of time from now.

        Returns
        -------
        (float, float) or None
            The probability that the condition comes to hold within that time, and the mean time
            until it does, which may be infinite. None if it surely holds now.

        Raises
        ------
        InputError
            If the condition has an unknown name or state, the time is negative or not finite, or
            a chain is too large to solve.
        """
        check_amount(within, "The time ahead")
        signal = self._structure.signal(condition, "Query")
        times = np.array([0, within, math.inf])
        local = self._local_query(signal)
        if local is not None:
            return self._local_prognosis(local, times)

        by_cause = [self._cause_stages(cause) for cause in self._future.independent_causes(signal)]
        if not all(by_cause):
            return None
        stages = [stage for cause_stages in by_cause for stage in cause_stages]
        forward_backward, layers = self._pass_over(stages)
        prognosis = Prognosis(forward_backward, layers, stages)
        survival_now, survival_within, survival_for_ever = prognosis.survival(times)
        if not survival_now:
            return None
        if survival_for_ever:
            mean_time = math.inf
        else:
            mean_time = (
                integrate_survival(prognosis.survival, *time_scales(prognosis.transients))
                / survival_now
            )
        probability = float(1 - survival_within / survival_now)
        return (probability if probability > _ROUNDING else 0.0), float(mean_time)

    def next_test(self, test: str) -> tuple[float, float]:
        """Say what to expect from running a test now.

        Parameters
        ----------
        test : str
            The name of one of the tests that `Network.observe` was given.

        Returns
        -------
        probability : float
            The probability that the test would fail.
        information : float
            The mutual information of its result and the network's state, in bits.

        Raises
        ------
        InputError
            If there is no such test.
        """
        if test not in self._false_alarms:
            raise InputError(f"There is no test {test!r}. {suggest(test, self._false_alarms)}")
        moments = self._passing_moments(test)
        passing = min(float(moments[0]), 1.0)
        result_entropy = -sum(p * math.log(p) for p in (passing, 1 - passing) if p > 0)
        entropy_given_state = entropy.WEIGHTS @ moments
        bits = float(result_entropy - entropy_given_state) / math.log(2)
        return 1 - passing, max(bits, 0.0)

    def _passing_moments(self, test: str) -> Floats:
        """Return the posterior mean of P(the test passes | state) to each of `entropy.POWERS`."""
        powers = entropy.POWERS
        moments = (1 - self._false_alarms[test]) ** powers
        for group, escapes in self._escapes.items():
            if test in escapes and group not in self._tied_groups:
                values, value_of_state = np.unique(escapes[test], return_inverse=True)
                value_masses = np.bincount(value_of_state, self._group_belief(group).prior)
                moments *= value_masses @ values[:, None] ** powers

        # For the tied groups, each power is one case of the forward-backward pass.
        masses = []
        for group, weights in zip(self._tied_groups, self._forward_backward.weights, strict=True):
            escape = self._escapes[group].get(test, np.ones(weights.shape[0]))
            values, value_of_state = np.unique(escape, return_inverse=True)
            by_outcome = class_masses(weights, value_of_state)[:, 0] @ values[:, None] ** powers
            masses.append(by_outcome[..., None])
        layers = [PASS_THROUGH] * len(masses)
        with_results = self._forward_backward.accepted_probability(masses, layers, len(powers))
        return np.asarray(moments * (with_results / self._tied_likelihood))

    def _add_detection(self, test: str, item: Signal, probability: float) -> None:
        group = self._now.group_of(item)
        detected = probability * self._now.holds(self._now.transient(group).chain, item)
        if not group.nodes:
            # The controls alone decide this item, so it acts as a false alarm does.
            self._false_alarms[test] += (1 - self._false_alarms[test]) * detected[0]
        elif detected.any():
            escapes = self._escapes.setdefault(group, {})
            escapes[test] = escapes.get(test, 1) * (1 - detected)

    def _condition_on(self, passed: Mapping[str, bool]) -> None:
        tested: dict[Group, GroupPrior] = {}
        for group, escapes in self._escapes.items():
            of_tests_run = {test: escape for test, escape in escapes.items() if test in passed}
            if of_tests_run:
                tested[group] = GroupPrior(self._prior(group), of_tests_run)

        likelihoods = []  # Their product is the likelihood of all but the tying tests.
        self._tying_tests: dict[str, float] = {}  # Each with its probability of a false alarm.
        for test, has_passed in passed.items():
            false_alarm = self._false_alarms[test]
            covered = [group for group, belief in tested.items() if test in belief.escapes]
            if has_passed:
                likelihoods.append(1 - false_alarm)
            elif not covered:
                likelihoods.append(false_alarm)
            elif len(covered) > 1:
                self._tying_tests[test] = false_alarm

        self._reweighted: dict[Group, GroupPrior] = {}
        for group, belief in tested.items():
            self._reweighted[group], likelihood = self._reweight(belief, passed)
            likelihoods.append(likelihood)
        self._add_item_columns(self._reweighted, self._table_items)
        self._tying_tables = [(columns, table) for columns, table in self._tables if columns]
        likelihoods += [float(table) for columns, table in self._tables if not columns]

        tied = {group: belief for group, belief in self._reweighted.items() if belief.escapes}
        self._tied_groups = list(tied)
        self._forward_backward = ForwardBackward(
            list(tied.values()), self._tying_tests, self._tying_tables
        )
        self._tied_likelihood, joint_masses = self._forward_backward.joint_probabilities()
        if not all([*likelihoods, self._tied_likelihood]):
            raise InputError(
                "These test results are impossible: no state that the system can be in at that "
                "time gives all of them. Check the results, the time, and any false alarm of 0 or "
                "detection of 1."
            )
        self.likelihood = float(math.prod(likelihoods) * self._tied_likelihood)

        self._posteriors = {
            group: masses / self._tied_likelihood
            for group, masses in zip(tied, joint_masses, strict=True)
        }

    def _add_item_columns(self, beliefs: dict[Group, GroupPrior], items: Iterable[str]) -> None:
        """Give the group of each item a column for it, which is 1 while the item is up."""
        for item in items:
            group, is_down = self._locate(item)
            belief = beliefs.get(group) or self._group_belief(group)
            beliefs[group] = GroupPrior(
                belief.prior, {**belief.escapes, _column(item): 1 - is_down.astype(float)}
            )

    def _locate(self, item: str) -> tuple[Group, NDArray[np.bool_]]:
        """Return an item's group, and whether the item is down in each of that group's states."""
        signal = self._structure.signal(item, "Query")
        group = self._now.group_of(signal)
        if not signal.variables & self._structure.nodes.keys() <= set(group.nodes):
            raise InputError(f"The gate {item!r} spans several groups, so a test must cover it.")
        return group, self._now.holds(self._now.transient(group).chain, signal)

    def _reweight(self, belief: GroupPrior, passed: Mapping[str, bool]) -> tuple[GroupPrior, float]:
        """Condition a group on the tests that do not tie it, and return their likelihood too."""
        weights = belief.prior.copy()
        tying_escapes = {}
        for test, escape in belief.escapes.items():
            if test in self._tying_tests:
                tying_escapes[test] = escape
            elif passed[test]:
                weights *= escape
            else:
                weights *= failure_probability(escape, self._false_alarms[test])
        likelihood = weights.sum()
        return GroupPrior(weights / (likelihood or 1), tying_escapes), likelihood

    def _prior(self, group: Group) -> Floats:
        return self._now.transient(group).totals.final[:-1]

    def _group_belief(self, group: Group) -> GroupPrior:
        """Return the belief about a group, given all results but those of the tying tests."""
        if group in self._reweighted:
            return self._reweighted[group]
        return GroupPrior(self._prior(group), {})

    def _local_query(self, signal: Signal) -> _LocalQuery | None:
        """Return None if the signal's nodes are in several groups."""
        group = self._now.group_of(signal)
        nodes = signal.variables & self._structure.nodes.keys()
        if not nodes <= set(group.nodes):
            return None
        posterior = self._posteriors.get(group, self._group_belief(group).prior)
        holds = self._now.holds(self._now.transient(group).chain, signal)
        return _LocalQuery(group, posterior, holds.astype(float))

    def _local_prognosis(self, local: _LocalQuery, times: Floats) -> tuple[float, float] | None:
        start = local.posterior * (1 - local.holds)
        if not start.any():
            return None
        chain = self._now.transient(local.group).chain
        chain = chain.restricted(local.holds == 0, start / start.sum())
        transient = Transient(chain, math.inf, local.group.nodes)
        _, within, _ = stopping_curve(transient).probabilities(times)[:, TRUE]
        return min(float(within), 1.0), mean_stopping_time(transient)

    def _diagram_stages(self, joint: JointCondition, accepted_value: bool) -> list[Stage]:
        """Return stages that accept where the condition `joint` has the `accepted_value`."""
        layers = list(joint.layers.tables)
        is_accepted = joint.layers.ends[layers[-1]] == accepted_value
        # Entry 0 is the root of the diagram that follows, if one does.
        layers[-1] = np.where(is_accepted, 0, REJECT)
        return [
            Stage(
                [group],
                self._group_belief(group),
                self._future.transient(group),
                classes.of_state,
                layer,
            )
            for group, classes, layer in zip(joint.groups, joint.classes, layers, strict=True)
        ]

    def _cause_stages(self, cause: Signal) -> list[Stage]:
        """Return stages that accept while `cause` has not yet held, or none if it surely holds."""
        future = self._future
        groups = [group for group in future.groups_of(cause) if group.nodes]
        if len(groups) > 1:
            joint = future.joint(cause)
            if joint.is_absorbing:
                return self._diagram_stages(joint, accepted_value=False)

        nodes = [name for group in groups for name in group.nodes]
        merged = self._structure.make_group([*cause.variables, *nodes])
        chain = future.build_chain(merged, stop=cause)
        belief = self._product_belief(chain, groups) if len(chain) else None
        if belief is None or self._lacks_states(belief, cause):
            # Some working states are reached only by way of a failure, so a search that stops at
            # the failure misses them. Build the whole chain, and then remove the failed states.
            chain = future.build_chain(merged)
            chain = chain.restricted(~future.holds(chain, cause), chain.start)
            if not len(chain):
                return []
            belief = self._product_belief(chain, groups)
        transient = Transient(chain, math.inf, merged.nodes)
        return [Stage(groups, belief, transient, np.zeros(len(chain), np.intp), PASS_THROUGH)]

    def _lacks_states(self, belief: GroupPrior, cause: Signal) -> bool:
        """Whether `belief` has less mass than all the states in which `cause` does not hold."""
        joint = self._future.joint(cause)
        by_group = [
            np.bincount(classes.of_state, self._group_belief(group).prior)[None].astype(float)
            for group, classes in zip(joint.groups, joint.classes, strict=True)
        ]
        full_mass = joint.layers.probabilities(by_group, 1)[0, FALSE]
        return bool(belief.prior.sum() < (1 - _MISSING_MASS) * full_mass)

    def _product_belief(self, chain: Chain, groups: Sequence[Group]) -> GroupPrior:
        """Return the beliefs about `groups` as one, over the joint states of `chain`."""
        prior = np.ones(len(chain))
        escapes: dict[str, Floats] = {}
        for group in groups:
            states = _matching_states(chain, self._now.transient(group).chain, group.nodes)
            belief = self._group_belief(group)
            prior *= belief.prior[states]
            for test, escape in belief.escapes.items():
                escapes[test] = escapes.get(test, 1) * escape[states]
        return GroupPrior(prior, escapes)

    def _pass_over(self, stages: Sequence[Stage]) -> tuple[ForwardBackward, list[Indices]]:
        """Return a pass over the stages and then the other tied groups, and a layer for each."""
        staged = {group for stage in stages for group in stage.groups}
        others = [self._reweighted[group] for group in self._tied_groups if group not in staged]
        beliefs = [stage.belief for stage in stages] + others
        layers = [stage.layer for stage in stages] + [PASS_THROUGH] * len(others)
        return ForwardBackward(beliefs, self._tying_tests, self._tying_tables), layers


def _column(item: str) -> str:
    """The key of an item among a group's escapes. No test's name is like it."""
    return f"{item}\0up"


def _check_results(tests: Mapping[str, NoisyTest], passed: Mapping[str, bool]) -> None:
    for name, result in passed.items():
        if name not in tests:
            raise InputError(f"There is no test {name!r}. {suggest(name, tests)}")
        if not isinstance(result, bool | np.bool_):
            raise InputError(f"The test {name!r} passed (True) or failed (False), not {result!r}.")


def _matching_states(joint_chain: Chain, group_chain: Chain, nodes: Sequence[str]) -> Indices:
    """For each state of `joint_chain`, find the state of `group_chain` that agrees on `nodes`."""
    stacked = [
        np.append(group_chain.count_states(name), joint_chain.count_states(name)) for name in nodes
    ]
    _, labels = distinct_rows(np.column_stack(stacked))
    # The group's states are all different, and no others occur. So sorting inverts their labels.
    state_of_label = np.argsort(labels[: len(group_chain)])
    return state_of_label[labels[len(group_chain) :]]
