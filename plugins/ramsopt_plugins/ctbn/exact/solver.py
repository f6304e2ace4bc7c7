"""Exact values of a network's terms, by decomposition into independent groups.

A term about one group is a dot product with the totals of that group's chain. For example, the
expected number of exits is the sum over the states of (time in the state) * (rate of exit).

A term that spans groups, or has a reward w(t) that depends on the age, is an integral:

    time  = integral of w(t) P(the signal holds at t) dt,
    exits = integral of w(t) (rate at which the signal ceases to hold at t) dt,
    stays = w(0) P(it holds at 0) + integral of w(t) (rate at which it comes to hold at t) dt.

The last entry of a chain's distribution is for having stopped, so `[:-1]` selects its states.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.chain import ChainBuilder
from ramsopt_plugins.ctbn.exact.count_chain import CountChain
from ramsopt_plugins.ctbn.exact.decision_diagram import Diagram
from ramsopt_plugins.ctbn.exact.joint import FALSE, TRUE, JointCondition, Solution, StateClasses
from ramsopt_plugins.ctbn.exact.marginal import (
    IndependentCopies,
    Marginal,
    PooledCopies,
    PrescribedCurve,
    chain_activity,
)
from ramsopt_plugins.ctbn.exact.markov_chain import Chain, Curve
from ramsopt_plugins.ctbn.exact.methods import check_chain, choose_method, constant_speed
from ramsopt_plugins.ctbn.exact.one_copy import solve_one_copy
from ramsopt_plugins.ctbn.exact.quadrature import integrate
from ramsopt_plugins.ctbn.exact.solvability import independent_causes
from ramsopt_plugins.ctbn.exact.transient import Transient
from ramsopt_plugins.ctbn.model.formula import finite_rewards, parse
from ramsopt_plugins.ctbn.model.plan import Term
from ramsopt_plugins.ctbn.model.signals import Signal, truth_values
from ramsopt_plugins.ctbn.model.structure import Group, Structure


class Solver:
    """Solves a part of a network under one setting of the controls.

    The solved chains and the diagrams are cached in the structure, so that other settings of the
    controls reuse them.

    Parameters
    ----------
    structure : Structure
        The network.
    controls : mapping of str to int
        The state number of each control.
    horizon : float
        The latest time that will be asked about. It may be infinite.
    variables : iterable of str
        The nodes and controls that will be asked about.
    together : iterable of frozenset of str
        Sets of variables whose nodes must be in one group, even if they are independent.
    chains_until : float, optional
        Inference gives the time of its evidence here. Every group is then solved as a Markov
        chain, whose states do not depend on the horizon.
    """

    def __init__(
        self,
        structure: Structure,
        controls: Mapping[str, int],
        horizon: float,
        variables: Iterable[str],
        together: Iterable[frozenset[str]] = (),
        chains_until: float | None = None,
    ) -> None:
        self.structure = structure
        self.controls = controls
        self.horizon = horizon
        self._needs_chains = chains_until is not None
        if chains_until is None:
            chains_until = horizon if horizon < math.inf else 0.0
        self._until = chains_until
        self._scope = (frozenset(variables), frozenset(together))
        # A control influences many groups, but belongs only to its own, which has no nodes.
        self._group_by_variable = {
            name: group
            for group in structure.groups(*self._scope)
            for name in group.nodes or group.controls
        }
        # Each solution that has been used, with its key in the structure's cache.
        self._transients: dict[object, tuple[Hashable, Transient]] = {}
        self._marginals: dict[Group, Marginal | None] = {}
        self._times_false_and_true: dict[Signal, Floats] = {}

    def values(self, terms: Sequence[Term]) -> dict[Term, float]:
        """Return the value of each term. The kinds "reached" and "passage" need `FirstPassage`."""
        for term in terms:
            if term.needs_simulation:
                raise InputError(
                    f"The reward {term.formula!r} depends on the duration of a stay, "
                    "so that only simulation can give it."
                )
        values = {}
        local_terms = []
        # A large chain's pass for a curve gives its totals too, so terms with curves go first.
        for term in terms:
            group = self._only_group(term.signal)
            is_marginal = group is not None and self.marginal(group) is not None
            if term.is_activity:
                local_terms.append((term, self.group_of(term.signal)))
            elif group is None or term.formula is not None or is_marginal:
                values[term] = self._value_from_curves(term)
            else:
                local_terms.append((term, group))
        for term, group in local_terms:
            solution = self.solution(group)
            if term not in solution.memo:
                solution.memo[term] = self._value_from_totals(solution, term)
            values[term] = solution.memo[term]
        self.update_cache_sizes()
        return values

    def conditionals(self, signal: Signal, items: Sequence[Signal]) -> list[tuple[float, float]]:
        """Return P(signal | item) and P(signal | not item) at the horizon, for each item."""
        signals = self.structure.signals
        joint = self.joint(signal)
        finals = [classes.final for classes in joint.classes]
        # One pass over the diagram gives the probability of the signal given any group's state.
        given_class = joint.layers.conditionals(finals)
        given_state = {
            classes.transient: probabilities[classes.of_state]
            for classes, probabilities in zip(joint.classes, given_class, strict=True)
        }
        unconditional = joint.layers.probabilities([final[None] for final in finals], 1)[0, TRUE]

        end = np.array([self.horizon])
        results = []
        for item in items:
            # `marginal` is the probability of each side, and `with_signal` that of it and `signal`.
            sides = (item, signals.negation(item))
            group = self._only_group(item)
            if group is not None:
                solution = self.solution(group)
                masses = np.array(solution.chain.holds(*sides)) * solution.final
                with_signal = (masses * given_state.get(solution, unconditional)).sum(axis=1)
                marginal = masses.sum(axis=1)
            else:
                with_signal = [
                    self.joint(signals.all([signal, side])).probabilities(end)[0, TRUE]
                    for side in sides
                ]
                marginal = self.joint(item).probabilities(end)[0, [TRUE, FALSE]]
            with np.errstate(invalid="ignore"):  # An impossible side gives NaN.
                given_item, given_not_item = (with_signal / marginal).tolist()
            results.append((given_item, given_not_item))
        if np.isnan(results).any():
            forced = self._forced_conditionals(signal, items, unconditional)
            results = [forced.get(item, pair) for item, pair in zip(items, results, strict=True)]
        return results

    def _forced_conditionals(
        self, signal: Signal, items: Sequence[Signal], unconditional: float
    ) -> dict[Signal, tuple[float, float]]:
        """The conditionals of independent items, which need not be able to take both values."""
        diagram = self._diagram(signal)
        lone_items = {}
        for item in items:
            group = self._only_group(item)
            if group and len(group.nodes) == 1 and diagram.atoms.get(group, [item]) == [item]:
                lone_items[group] = item
        patterns = []
        finals = []
        for group, atoms in diagram.atoms.items():
            classes = _state_classes(self.solution(group), atoms)
            if group in lone_items:
                patterns.append(np.array([[True], [False]]))
                finals.append((patterns[-1] == classes.patterns.T) @ classes.final)
            else:
                patterns.append(classes.patterns)
                finals.append(classes.final)
        by_group = dict(
            zip(diagram.atoms, diagram.layers(patterns).conditionals(finals), strict=True)
        )
        forced = {}
        for group, item in lone_items.items():
            if_true, if_false = by_group.get(group, (unconditional, unconditional))
            forced[item] = (float(if_true), float(if_false))
        return forced

    def groups_of(self, signal: Signal) -> list[Group]:
        """Return the groups of a signal's variables, each once."""
        groups = (self._group_by_variable[name] for name in sorted(signal.variables))
        return list(dict.fromkeys(groups))

    def group_of(self, signal: Signal) -> Group:
        """Return the first group with nodes of a signal, or the empty group if it has no nodes."""
        for group in self.groups_of(signal):
            if group.nodes:
                return group
        return Group((), ())

    def holds(self, chain: Chain, signal: Signal) -> NDArray[np.bool_]:
        """Like `Chain.holds`, for a signal that may also depend on controls outside the chain."""
        control_columns = {
            name: np.full(len(chain), self.controls[name])
            for name in signal.variables & self.controls.keys()
        }
        return truth_values([signal], chain.columns | control_columns, len(chain))[signal]

    def build_chain(self, group: Group, stop: Signal | None = None) -> Chain:
        return ChainBuilder(self.structure, group, self.controls, stop, self._until).build()

    def independent_causes(self, signal: Signal) -> list[Signal]:
        """Split `signal` into conditions on separate groups, any of which makes it hold."""
        return independent_causes(self.structure, signal, self.structure.groups(*self._scope))

    def solution(self, group: Group) -> Solution:
        """Return the distribution of a group's states through time, by the quickest method."""
        return self.marginal(group) or self.transient(group)

    def transient(self, group: Group, stop: Signal | None = None) -> Transient:
        """Return the solution of a group's chain, which stops when `stop` first holds."""
        entry = self._transients.get((group, stop))
        if entry is not None:
            return entry[1]
        check_chain(self.structure, group)
        key = self._cache_key(group, stop)
        transient = self.structure.chains.get(
            key, lambda: Transient(self.build_chain(group, stop), self.horizon, group.nodes)
        )
        self._transients[group, stop] = (key, transient)
        return transient

    def _cache_key(self, group: Group, variant: Hashable) -> Hashable:
        settings = tuple(self.controls[name] for name in group.controls)
        figures = self.structure.support.figures_among(group.nodes)
        return (group, settings, variant, self.horizon, figures, self._until if figures else None)

    def marginal(self, group: Group) -> Marginal | None:
        """Return the group's solution if it is no Markov chain, or is quicker without one."""
        if self._needs_chains or not (self.structure.support.copies or self.structure.prescribed):
            return None
        if group not in self._marginals:
            method = choose_method(self.structure, group)
            self._marginals[group] = None
            if method != "chain":
                self._marginals[group] = self.structure.chains.get(
                    self._cache_key(group, method), lambda: self._solve_marginal(group, method)
                )
        return self._marginals[group]

    def _solve_marginal(self, group: Group, method: str) -> Marginal:
        (name,) = group.nodes
        if method == "prescribed":
            return PrescribedCurve(self.structure.prescribed[name], self.horizon)
        figures = self.structure.support.figures(name)
        speed = constant_speed(self.structure, name, self.controls)
        if method == "pooled copies":
            transient = Transient(self.build_chain(group), self.horizon, group.nodes)
            return PooledCopies(name, figures, speed, self._count_chain(name), transient)
        # Designs that differ only in their numbers of copies share this solution.
        of_one_copy = figures._replace(quantity=1, required=1)
        copy = self.structure.chains.get(
            (of_one_copy, speed, self.horizon),
            lambda: solve_one_copy(name, of_one_copy, speed, self.horizon),
        )
        return IndependentCopies(name, figures, self.horizon, copy)

    def _count_chain(self, name: str) -> CountChain:
        figures = self.structure.support.figures(name)
        return CountChain(figures, self.structure.ageing_factors(name), self._until)

    def update_cache_sizes(self) -> None:
        """Tell the cache how large the solutions have grown since they were stored."""
        for key, transient in self._transients.values():
            self.structure.chains.put(key, transient)

    def joint(self, signal: Signal) -> JointCondition:
        """Return a signal as a decision diagram over the solved groups."""
        structure = self.structure
        diagram = self._diagram(signal)
        by_group = [
            _state_classes(self.solution(group), atoms) for group, atoms in diagram.atoms.items()
        ]
        layers = structure.diagrams.get(
            (diagram, *(classes.key for classes in by_group)),
            lambda: diagram.layers([classes.patterns for classes in by_group]),
        )
        return JointCondition(list(diagram.atoms), by_group, layers, diagram.is_monotone)

    def _diagram(self, signal: Signal) -> Diagram:
        return self.structure.diagrams.get(
            (signal, self._scope),
            lambda: Diagram(signal, self._group_by_variable, self.structure.signals),
        )

    def _only_group(self, signal: Signal) -> Group | None:
        """Return the group that has all of a signal's variables, if there is one."""
        only_group = None
        for name in signal.variables:
            group = self._group_by_variable[name]
            if only_group is not None and group is not only_group:
                return None
            only_group = group
        return only_group

    def _value_from_totals(self, transient: Solution, term: Term) -> float:
        if isinstance(transient, Marginal):
            return transient.activity(term.kind)
        if term.is_activity:
            name = term.signal.variable
            counts = self._count_chain(name)
            return chain_activity(transient, name, counts, term.kind, counts.is_down.astype(float))
        chain = transient.chain
        totals = transient.totals
        occupancy = totals.occupancy[:-1]
        if term.target is not None:
            return float(occupancy @ chain.crossing_rates(term.signal, term.target))
        (holds,) = chain.holds(term.signal)
        if term.kind == "stays":
            negation = self.structure.signals.negation(term.signal)
            entry_rates = chain.crossing_rates(negation, term.signal)
            return float(chain.start @ holds + occupancy @ entry_rates)
        if term.kind == "final":
            return float(totals.final[:-1] @ holds)
        return float(occupancy @ holds)

    def _value_from_curves(self, term: Term) -> float:
        negation = self.structure.signals.negation
        if term.target is not None and term.target is not negation(term.signal):
            return self._node_transition_value(term, term.target)

        # A signal and its negation share one diagram. The term is about the value `wanted` of it.
        wanted = term.signal.kind != "not"
        signal = term.signal if wanted else negation(term.signal)
        column = TRUE if wanted else FALSE
        joint = self.joint(signal)

        def probability(times: Floats) -> Floats:
            return joint.probabilities(times)[:, column]

        if term.kind == "final":
            return float(probability(np.array([self.horizon]))[0])
        if term.kind == "time" and term.formula is None:
            integrals = self._times_false_and_true
            if signal not in integrals:
                integrals[signal] = integrate(
                    joint.probabilities, self.horizon, joint.rate, joint.breaks, joint.is_rough
                )
            return float(integrals[signal][column])
        if term.kind == "time":
            return self._integral(term, probability, joint)
        if term.kind == "exits":
            return self._integral(term, lambda t: joint.entry_rate(t, not wanted), joint)
        later_stays = self._integral(term, lambda t: joint.entry_rate(t, wanted), joint)
        start = np.zeros(1)
        first_stay = probability(start) * _rewards(term, start)
        return later_stays + float(first_stay[0])

    def _node_transition_value(self, term: Term, target: Signal) -> float:
        """Return the total of a reward, which depends on the age, for a move of one node."""
        if not term.signal.variables:
            return 0.0
        transient = self.transient(self._group_by_variable[min(term.signal.variables)])
        rates = transient.chain.crossing_rates(term.signal, target)
        frequency = transient.curve(np.append(rates, 0)[:, None])
        return self._integral(term, lambda times: frequency(times)[:, 0], transient)

    def _integral(self, term: Term, density: Curve, source: JointCondition | Transient) -> float:
        """Integrate the term's reward times `density`, which is as smooth as its `source`."""
        reward_breaks = parse(term.formula).numbers if term.formula else ()
        (total,) = integrate(
            lambda times: density(times) * _rewards(term, times),
            self.horizon,
            source.rate,
            [*reward_breaks, *source.breaks],
            source.is_rough,
        )
        return float(total)


def _state_classes(transient: Solution, atoms: Sequence[Signal]) -> StateClasses:
    key = ("classes", *atoms)
    if key not in transient.memo:
        transient.memo[key] = StateClasses(transient, atoms)
    return cast(StateClasses, transient.memo[key])


def _rewards(term: Term, ages: Floats) -> Any:
    if term.formula:
        return finite_rewards(parse(term.formula), age=ages)
    return 1.0
