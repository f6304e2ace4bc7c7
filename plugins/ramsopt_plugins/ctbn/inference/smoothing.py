"""Smoothing: the probability of a condition at one time, given evidence at any times.

The evidence is split into pieces, each about one group, so that the groups stay independent. Each
group's distribution is then carried forward from one time of evidence to the next. Over an
interval, the chain stops when it leaves the allowed states; at an instant, the other states are
set to 0. For each class c of states that the question tells apart,

    P(c at t | all evidence) is proportional to P(c at t, evidence up to t) P(later evidence | c).

The second factor comes from one more forward pass for each class. Distributions have the shape
(states,). They are normalized as they go, and the evidence's probability is kept as a logarithm.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.markov_chain import Chain
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.transient import Transient
from ramsopt_plugins.ctbn.model.observations import Evidence
from ramsopt_plugins.ctbn.model.signals import Signal, Signals
from ramsopt_plugins.ctbn.model.structure import Group, Structure

_LEAST_SURVIVAL = 1e-25
"""The solvers are not accurate below this. An interval that is less probable is halved."""
_MOST_HALVINGS = 600

_Constraint = tuple[Evidence, NDArray[np.bool_]]
"""A piece of evidence, and the states of a group that it allows."""


def smooth(
    structure: Structure,
    controls: Mapping[str, int],
    signals: Sequence[Signal],
    at: float,
    evidence: Sequence[Evidence],
) -> list[float]:
    """Return the probability of each of `signals` at the time `at`, given all the evidence."""
    pieces = [
        (observation, conjunct)
        for observation in evidence
        for conjunct in _conjuncts(
            structure.signal(observation.condition, "Evidence"), structure.signals
        )
    ]
    together = [conjunct.variables for _, conjunct in pieces]
    variables = frozenset[str]().union(*together, *(signal.variables for signal in signals))
    solver = Solver(structure, controls, at, variables, together, chains_until=at)
    constraints: dict[Group, list[_Constraint]] = {}
    for observation, conjunct in pieces:
        group = solver.group_of(conjunct)
        allowed = solver.holds(solver.transient(group).chain, conjunct)
        constraints.setdefault(group, []).append((observation, allowed))
    last_time = max([at, *(observation.end for observation in evidence)])

    def class_posterior(group: Group, class_of_state: NDArray[np.intp]) -> Floats:
        smoother = _GroupSmoother(group, solver.transient(group).chain, constraints.get(group, []))
        return smoother.class_posterior(class_of_state, at, last_time)

    probabilities = []
    asked_groups = set()
    for signal in signals:
        joint = solver.joint(signal)
        by_group = [
            class_posterior(group, classes.of_state)[None]
            for group, classes in zip(joint.groups, joint.classes, strict=True)
        ]
        probabilities.append(float(joint.layers.probabilities(by_group, 1)[0, TRUE]))
        asked_groups.update(joint.groups)
    # Evidence about the other groups changes no answer, but is refused if it is impossible.
    for group in constraints.keys() - asked_groups:
        class_posterior(group, np.zeros(len(solver.transient(group).chain), np.intp))
    return probabilities


def _conjuncts(root: Signal, signals: Signals) -> Iterator[Signal]:
    """Yield conditions that all hold exactly when `root` does. Each spans fewer groups."""
    stack = [root]
    seen = set()
    while stack:
        signal = stack.pop()
        if signal in seen:
            continue
        seen.add(signal)
        if signal.is_and_gate:
            stack += signal.inputs
        elif signal.kind == "not" and signal.inputs[0].is_or_gate:
            # De Morgan's law: "not any" is "all not".
            stack += [signals.negation(child) for child in signal.inputs[0].inputs]
        else:
            yield signal


class _GroupSmoother:
    """Carries the distribution of one group's chain through the evidence about it."""

    def __init__(self, group: Group, chain: Chain, constraints: Sequence[_Constraint]) -> None:
        self._group = group
        self._chain = chain
        self._constraints = constraints
        self._halvings = 0  # Of the interval that is being crossed.

    def class_posterior(
        self, class_of_state: NDArray[np.intp], at: float, last_time: float
    ) -> Floats:
        """Return the probability of each class at `at`, given the evidence up to `last_time`."""
        filtered, log_earlier = self._advance(self._observe(self._chain.start, 0), 0, at)
        log_later = []
        for label in range(class_of_state.max() + 1):
            _, log_probability = self._advance(filtered * (class_of_state == label), at, last_time)
            log_later.append(log_probability)
        log_joint = log_earlier + np.array(log_later)
        if log_joint.max() == -math.inf:
            conditions = dict.fromkeys(
                repr(observation.condition) for observation, _ in self._constraints
            )
            raise InputError(
                f"The evidence on {', '.join(conditions)} is impossible in this network."
            )
        weights = np.exp(log_joint - log_joint.max())
        return np.asarray(weights / weights.sum())

    def _allowed_at(self, time: float) -> NDArray[np.bool_]:
        allowed = np.ones(len(self._chain), bool)
        for observation, states in self._constraints:
            if observation.at == time or observation.at < time < observation.end:
                allowed &= states
        return allowed

    def _allowed_just_before(self, time: float) -> NDArray[np.bool_]:
        allowed = np.ones(len(self._chain), bool)
        for observation, states in self._constraints:
            if observation.at < time <= observation.end:
                allowed &= states
        return allowed

    def _observe(self, weights: Floats, time: float) -> Floats:
        """Apply the evidence about the instant `time`."""
        allowed = self._allowed_at(time)
        if not (allowed & self._allowed_just_before(time)).any():
            # One interval ends where a contrary one starts. So a move was seen, which has the
            # density of its rate.
            weights = weights @ self._chain.rates
        return np.asarray(weights * allowed)

    def _advance(self, weights: Floats, now: float, end: float) -> tuple[Floats, float]:
        """Return the distribution at `end`, and the log probability of the evidence after `now`.

        The probability includes the sum of `weights`.
        """
        times = {end}
        for observation, _ in self._constraints:
            times.update(time for time in (observation.at, observation.end) if now < time < end)
        log_probability = 0.0
        for time in sorted(times - {now}):
            if not weights.any():
                break
            allowed = self._allowed_just_before(time)
            self._halvings = 0
            survivors, log_survival = self._survive(
                self._chain.restricted(allowed, weights), time - now
            )
            log_probability += log_survival
            weights = np.zeros(len(weights))
            weights[allowed] = survivors
            weights = self._observe(weights, time)
            now = time
        total = weights.sum()
        if not total:
            return weights, -math.inf
        return weights / total, log_probability + math.log(total)

    def _survive(self, chain: Chain, span: float) -> tuple[Floats, float]:
        """Return the distribution after `span` given no stop, and the log probability of none."""
        start_mass = chain.start.sum()
        chain = replace(chain, start=chain.start / start_mass)
        final = Transient(chain, span, self._group.nodes).totals.final[:-1]
        survival = final.sum()
        if survival > _LEAST_SURVIVAL:
            return final / survival, math.log(survival) + math.log(start_mass)

        self._halvings += 1
        if self._halvings > _MOST_HALVINGS:
            raise InputError("An interval of evidence is too improbable to compute with.")
        middle, log_first_half = self._survive(chain, span / 2)
        if np.allclose(middle, chain.start, rtol=1e-11, atol=1e-40):
            # The distribution is quasi-stationary, so the second half repeats the first.
            return middle, 2 * log_first_half + math.log(start_mass)
        final, log_second_half = self._survive(replace(chain, start=middle), span / 2)
        return final, log_first_half + log_second_half + math.log(start_mass)
