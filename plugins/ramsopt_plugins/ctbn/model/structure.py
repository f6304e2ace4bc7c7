"""A network's declarations, checked and turned into numbers. The controls are not yet set.

Gates disappear here: each becomes a signal of nodes and controls. A node's transitions become
rules. In the network's state x, a transition of a rule has the rate

    base rate * product over the rule's factors of (if_true if signal(x) else if_false).
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError, suggest
from ramsopt_plugins.ctbn.model.cache import Cache
from ramsopt_plugins.ctbn.model.copies import Copies, Crew, check_count
from ramsopt_plugins.ctbn.model.graphs import connected_components, reachable, topological_order
from ramsopt_plugins.ctbn.model.initial import initial_distributions
from ramsopt_plugins.ctbn.model.laws import Law, checked_law
from ramsopt_plugins.ctbn.model.nodes import Condition, Gate, Node, States, Transition
from ramsopt_plugins.ctbn.model.signals import Signal, Signals, truth_values
from ramsopt_plugins.ctbn.model.support import Support
from ramsopt_plugins.ctbn.model.variables import GATE_STATES, Part, Variables

_MOST_STATES_LISTED = 12
_GATE_DOWN = GATE_STATES.index("down")

Ties = frozenset[frozenset[str]]
"""Sets of variables. The nodes of each set must be in one group."""


class RateFactor(NamedTuple):
    """Multiplies a rate by `if_true` while `signal` holds, and otherwise by `if_false`."""

    signal: Signal
    if_false: float
    if_true: float

    def fixed_value(self, controls: Mapping[str, int]) -> float | None:
        """Return the factor if `controls` decide it, or None if it also depends on a node."""
        variables = self.signal.variables
        if not variables <= controls.keys():
            return None
        columns = {name: np.array([controls[name]]) for name in variables}
        holds = truth_values([self.signal], columns, 1)[self.signal][0]
        return self.if_true if holds else self.if_false


@dataclass(frozen=True)
class Rule:
    """The transitions of one node that share their rate factors.

    Attributes
    ----------
    sources, targets : ndarray of shape (transitions,)
        State numbers, sorted by source.
    rates : ndarray of shape (transitions,)
        The base rates, which are all above 0.
    factors : tuple of RateFactor
        What multiplies each of the rates.
    """

    sources: NDArray[np.intp]
    targets: NDArray[np.intp]
    rates: Floats
    factors: tuple[RateFactor, ...]

    @property
    def variables(self) -> set[str]:
        """The nodes and controls that the rates depend on."""
        return set().union(*(factor.signal.variables for factor in self.factors))


class TimedMove(NamedTuple):
    """A transition whose time is not exponential. Its states are numbers."""

    source: int
    target: int
    rate: float
    factors: tuple[RateFactor, ...]
    law: Law


class Group(NamedTuple):
    """Nodes that are solved as one Markov chain, and the controls that influence them."""

    nodes: tuple[str, ...]
    controls: tuple[str, ...]


class Structure(Variables):
    """All that the solvers know of a network. Every setting of the controls shares it.

    Attributes
    ----------
    signals : Signals
        Makes the network's signals.
    rules : dict of str to list of Rule
        The exponential transitions of each node.
    timed_moves : dict of str to list of TimedMove
        The other transitions, under the nodes that have any.
    support : Support
        The figures of the `Copies`. Only these differ between the structures from `replacing`.
    initial_distributions : dict of str to InitialDistribution
        The initial distribution of each node, after those of its parents.
    parents : dict of str to set of str
        The nodes and controls that each node's rates or initial state depend on.
    chains, diagrams : Cache
        What the exact solver has already built.
    terms : dict
        The term that `Plan` has already made for each measure.
    """

    def __init__(self, parts: Iterable[Part], initial: Any = None, fleet: int = 1) -> None:
        super().__init__(parts)
        self.support = _support_of(self.parts, fleet)
        self._pgmpy_model = initial
        self.signals = Signals()
        # With two caches, a small diagram never displaces a chain that took long to solve.
        self.chains = Cache()
        self.diagrams = Cache()
        self.terms: dict[object, Any] = {}

        self._down_signals: dict[str, Signal] = {}
        self._add_nodes()
        self._add_gates()
        self.timed_moves: dict[str, list[TimedMove]] = {}
        self.rules = {name: self._build_rules(node) for name, node in self.nodes.items()}
        self.initial_distributions = initial_distributions(self, initial)
        self._check_initial_states(initial)
        self.parents: dict[str, set[str]] = {}
        for name, rules in self.rules.items():
            initial_parents = set(self.initial_distributions[name].parents)
            self.parents[name] = initial_parents.union(*(rule.variables for rule in rules))
            for move in self.timed_moves.get(name, ()):
                self.parents[name].update(*(factor.signal.variables for factor in move.factors))

        # A group lists its nodes in this order, in which their initial states can be drawn.
        order = [*self.initial_distributions, *self.controls]
        self._rank = {name: rank for rank, name in enumerate(order)}
        self._groups: dict[tuple[frozenset[str], Ties], tuple[Group, ...]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the declarations go to a worker, or into a run store's digest. The caches stay.
        if self.support.fleet == 1:
            return Structure, (self.current_parts, self._pgmpy_model)
        return Structure, (self.current_parts, self._pgmpy_model, self.support.fleet)

    @property
    def current_parts(self) -> tuple[Part, ...]:
        """The declarations, with what `replacing` has put in their place."""
        support = self.support
        parts: list[Part] = []
        for part in self.parts:
            if isinstance(part, Copies):
                parts.append(support.copies[part.name])
            elif isinstance(part, Crew):
                parts.append(support.crews[part.name])
            else:
                parts.append(part)
        return tuple(parts)

    def replacing(self, parts: Iterable[Copies | Crew]) -> Self:
        """Return a structure that shares everything with this one but these parts' figures."""
        copies = dict(self.support.copies)
        crews = dict(self.support.crews)
        new_copies = []
        for part in parts:
            if not isinstance(part, Copies | Crew):
                raise InputError(f"Only Copies and Crew can be replaced, not {part!r}.")
            same_kind: dict[str, Any] = crews if isinstance(part, Crew) else copies
            if part.name not in same_kind:
                hint = suggest(part.name, same_kind)
                raise InputError(f"There is no {type(part).__name__} {part.name!r}. {hint}")
            if isinstance(part, Copies):
                if list(part.factors) != list(copies[part.name].factors):
                    raise InputError(f"Copies {part.name!r}: a replacement must keep the factors.")
                new_copies.append(part)
            same_kind[part.name] = part

        # Not `copy.copy`, which would go through `__reduce__` and build everything again.
        structure = object.__new__(type(self))
        vars(structure).update(vars(self))
        structure.support = Support(copies, crews, self.support.fleet)
        structure.support.check_crews(new_copies)
        return structure

    def ageing_factors(self, name: str) -> tuple[RateFactor, ...]:
        """Return the factors on the speed at which some `Copies` age."""
        (rule,) = self.rules[name]
        return rule.factors

    def _check_initial_states(self, pgmpy_model: Any) -> None:
        involved = set() if pgmpy_model is None else set(pgmpy_model.nodes)
        for distribution in self.initial_distributions.values():
            involved.update(distribution.parents)
        for name in sorted(involved & self.support.copies.keys()):
            raise InputError(
                f"Copies {name!r} start as `initially_down` says, independently of any node."
            )
        for name in sorted(involved & self.prescribed.keys()):
            raise InputError(f"{name!r} is prescribed, and so independent of any node.")

    def signal(self, condition: Condition, where: str) -> Signal:
        """Return the signal of a user's condition. An error's message starts with `where`."""
        if isinstance(condition, Mapping):
            return self.signals.all(
                self._state_signal(name, states, where) for name, states in condition.items()
            )
        states = self.states_of(condition, where)
        if condition not in self._down_signals:
            raise InputError(
                f"{where}: {condition!r} has no state that counts as down. "
                f"Name the states that are meant, from: {', '.join(states[:_MOST_STATES_LISTED])}."
            )
        return self._down_signals[condition]

    def signal_names(self) -> dict[Signal, str]:
        """Return the name of what is down while each signal holds: a node, or the lowest gate."""
        return {signal: name for name, signal in reversed(self._down_signals.items())}

    def _state_signal(self, name: str, states: States, where: str) -> Signal:
        numbers = self.state_numbers(name, states, where)
        if name not in self.gates and name not in self.support.copies:
            return self.signals.state(name, numbers)
        down = self._down_signals[name]
        return self.signals.any(
            down if number == _GATE_DOWN else self.signals.negation(down) for number in numbers
        )

    def _add_nodes(self) -> None:
        for name, node in self.nodes.items():
            node.check_cases(self.states)
            if name in self.support.copies:
                self._down_signals[name] = self.signals.state(name, [_GATE_DOWN])
            elif node.down is not None or "down" in node.states:
                down = "down" if node.down is None else node.down
                self._down_signals[name] = self._state_signal(name, down, f"Node {name!r}, down")

    def _add_gates(self) -> None:
        input_names = {name: _input_names(gate) for name, gate in self.gates.items()}
        for name in topological_order(input_names, "The gates"):
            if name in self.gates:
                self._down_signals[name] = self._gate_signal(self.gates[name])

    def _gate_signal(self, gate: Gate) -> Signal:
        inputs = [self.signal(condition, f"Gate {gate.name!r}") for condition in gate.inputs]
        if gate.kind == "all":
            return self.signals.all(inputs)
        if gate.kind == "xor":
            return self.signals.combine("odd", inputs)
        if gate.kind == "not":
            return self.signals.negation(self.signals.any(inputs))
        least = int(gate.count or 1)  # The kind "any" has no count.
        return self.signals.combine("at_least", inputs, least)

    def _build_rules(self, node: Node) -> list[Rule]:
        number_of = self._state_numbers[node.name]
        by_factors: dict[tuple[RateFactor, ...], list[tuple[int, int, float]]] = {}
        for move in node.transitions:
            # This checks the conditions, so it is done for a rate of 0 too.
            factors = self._rate_factors(node, move)
            if not move.rate:
                continue
            entry = (number_of[move.source], number_of[move.target], float(move.rate))
            law = checked_law(move.law, node.name)
            if law is None:
                by_factors.setdefault(factors, []).append(entry)
            else:
                self.timed_moves.setdefault(node.name, []).append(TimedMove(*entry, factors, law))
        rules = []
        for factors, entries in by_factors.items():
            sources, targets, rates = zip(*sorted(entries), strict=True)
            rules.append(Rule(np.array(sources), np.array(targets), np.array(rates), factors))
        return rules

    def _rate_factors(self, node: Node, move: Transition) -> tuple[RateFactor, ...]:
        where = f"Node {node.name!r}, transition {move.source!r} to {move.target!r}"
        factors = []
        if move.when is not None:
            factors.append(RateFactor(self.signal(move.when, where), 0.0, 1.0))
        for condition, multiplier in move.factors:
            signal = self.signal(condition, where)
            # A factor of 1 changes nothing, and must not join two nodes into one group.
            if float(multiplier) != 1.0:
                factors.append(RateFactor(signal, 1.0, float(multiplier)))
        return tuple(factors)

    def groups(self, variables: Iterable[str], together: Ties = frozenset()) -> tuple[Group, ...]:
        """Return the independent groups among `variables` and all that influence them.

        A control among `variables` is a group of its own, with no nodes. The nodes of each set
        in `together` are kept in one group.
        """
        key = (frozenset(variables), together)
        if key not in self._groups:
            self._groups[key] = self._find_groups(*key)
        return self._groups[key]

    def _find_groups(self, variables: frozenset[str], together: Ties) -> tuple[Group, ...]:
        nodes = self.nodes.keys()
        links = {name: parents & nodes for name, parents in self.parents.items()}
        for names in together:
            tied_nodes = names & nodes
            for name in tied_nodes:
                links[name] |= tied_nodes
        ancestors = reachable(variables & nodes, links)
        components = connected_components({name: links[name] for name in ancestors})
        groups = [self.make_group(names) for names in components]
        groups += [self.make_group([name]) for name in variables if name not in nodes]
        # The order of a set changes between processes, and results must not.
        groups.sort(key=lambda group: self._rank[(group.nodes or group.controls)[0]])
        return tuple(groups)

    def make_group(self, variables: Iterable[str]) -> Group:
        """Return `variables` as one group. They must include every node that influences them."""
        names = set(variables)
        for name in list(names):
            names.update(self.parents.get(name, ()))
        ranked = sorted(names, key=lambda name: self._rank[name])
        return Group(
            tuple(name for name in ranked if name in self.nodes),
            tuple(name for name in ranked if name not in self.nodes),
        )

    def ancestral_group(self, variables: Iterable[str]) -> Group:
        """Return `variables`, and all that influence them, as one group."""
        groups = self.groups(variables)
        return self.make_group(name for group in groups for name in group.nodes + group.controls)


def _support_of(parts: Iterable[Part], fleet: int) -> Support:
    check_count(fleet, "The fleet", least=1)
    copies = {}
    crews = {}
    for part in parts:
        if isinstance(part, Copies):
            copies[part.name] = part
        elif isinstance(part, Crew):
            if part.name in crews:
                raise InputError(f"There are two crews named {part.name!r}.")
            crews[part.name] = part
    support = Support(copies, crews, int(fleet))
    support.check_crews(copies.values())
    return support


def _input_names(gate: Gate) -> list[str]:
    names: list[str] = []
    for condition in gate.inputs:
        if isinstance(condition, Mapping):
            names.extend(condition)
        else:
            names.append(str(condition))
    return names
