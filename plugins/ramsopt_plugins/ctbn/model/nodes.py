"""What a network is declared from: nodes, gates and controls."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError, suggest
from ramsopt_plugins.ctbn.model.laws import Law, checked_law

States: TypeAlias = str | Sequence[str]
"""One state, or any of several."""
Condition: TypeAlias = str | Mapping[str, States]
"""A statement about a network's state.

A name means that this node or gate is down. ``{name: state or states}`` means that each of the
names is in one of its listed states.
"""

_GATE_KINDS = ("any", "all", "at_least", "xor", "not")
_ROW_SUM_TOLERANCE = 1e-9
"""How far from 0 a row of an intensity matrix may sum, as a share of its exit rate."""


@dataclass(frozen=True)
class Transition:
    """A move of a node from one state to another, after a random time.

    Attributes
    ----------
    source, target : str
        The states before and after the move.
    rate : float
        The number of moves per unit of time in `source`. It must be finite, and 0 or more.
    when : Condition, optional
        The move can happen only while this condition holds.
    factors : sequence of (Condition, float)
        Each factor multiplies the rate while its condition holds.
    law : Law, optional
        How the time is spread, if not exponentially. Its mean is then 1 / `rate`. Its clock starts
        when the node enters `source`, runs faster under a factor, and rests while `when` does not
        hold. A node with such a transition is always simulated.

    Examples
    --------
    This failure is four times as frequent while the node "fan" is down, and happens only while
    the control "mode" is "running".

    >>> from ramsopt_plugins.ctbn import Transition
    >>> failure = Transition("up", "down", 0.01, when={"mode": "running"}, factors=[("fan", 4)])
    """

    source: str
    target: str
    rate: float
    _: KW_ONLY
    when: Condition | None = None
    factors: Sequence[tuple[Condition, float]] = ()
    law: Law | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Run stores hold digests of users' transitions from before there was a law.
        state = dict(vars(self))
        if self.law is None:
            state.pop("law", None)
        return state


@dataclass(frozen=True)
class Node:
    """A variable that moves between its states at random.

    Attributes
    ----------
    name : str
        The name by which conditions refer to the node.
    states : sequence of str
        The names of its states.
    transitions : sequence of Transition
        Its moves. The rates of transitions between the same states add up.
    initial : str or mapping, optional
        The state at time 0, or the probability of each state. By default, the first state.
    initial_given : sequence of str
        Controls or nodes that the initial state depends on. With them, `initial` has an entry
        under each tuple of their states.
    down : str or sequence of str, optional
        The states in which the node counts as down. By default, the state named "down".

    Raises
    ------
    InputError
        If a state is repeated, a transition has an unknown state or leads nowhere, or a rate or
        factor is negative or not finite.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, Transition
    >>> moves = [Transition("good", "worn", 0.01), Transition("worn", "down", 0.04)]
    >>> pump = Node("pump", ["good", "worn", "down"], moves)
    >>> round(Network([pump]).mean_first_passage("pump"), 6)
    125.0
    """

    name: str
    states: Sequence[str]
    transitions: Sequence[Transition] = ()
    _: KW_ONLY
    initial: str | Mapping[Any, Any] | None = None
    initial_given: Sequence[str] = ()
    down: States | None = None

    def __post_init__(self) -> None:
        check_states(self.states, f"Node {self.name!r}")
        declared = set(self.states)
        for move in self.transitions:
            where = f"Node {self.name!r}, transition {move.source!r} to {move.target!r}"
            for state in (move.source, move.target):
                if state not in declared:
                    hint = suggest(state, self.states)
                    raise InputError(f"{where}: there is no state {state!r}. {hint}")
            if move.source == move.target:
                raise InputError(f"{where}: a transition must lead to another state.")
            check_amount(move.rate, f"{where}: the rate")
            checked_law(move.law, f"{where}: the law")
            for _, factor in move.factors:
                check_amount(factor, f"{where}: a factor")

    @classmethod
    def from_intensities(
        cls,
        name: str,
        states: Sequence[str],
        intensities: ArrayLike | Mapping[Any, ArrayLike],
        parents: Sequence[str] = (),
        **keywords: Any,
    ) -> Self:
        """Make a node from its conditional intensity matrices.

        Parameters
        ----------
        name : str
            The node's name.
        states : sequence of str
            The node's states, in the order of the rows and columns.
        intensities : array_like of shape (states, states), or a mapping of them
            Entry (i, j) is the rate from state i to state j, and each row sums to 0. With
            `parents`, give one matrix under each tuple of their states. For one parent, the key
            may be its state alone.
        parents : sequence of str
            The nodes, gates or controls whose states select the matrix.
        **keywords
            The node's `initial`, `initial_given` and `down`.

        Returns
        -------
        Node

        Raises
        ------
        InputError
            If a matrix has the wrong shape, a negative rate or a row that does not sum to 0, or
            if a key does not have one state for each parent.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Node
        >>> fan = Node.from_intensities("fan", ["up", "down"], [[-0.02, 0.02], [0.5, -0.5]])
        >>> [(move.source, move.target, move.rate) for move in fan.transitions]
        [('up', 'down', 0.02), ('down', 'up', 0.5)]
        """
        check_states(states, f"Node {name!r}")
        parents = (parents,) if isinstance(parents, str) else tuple(parents)
        if name in parents or len(set(parents)) < len(parents):
            raise InputError(f"Node {name!r}: list each parent once, and not the node itself.")
        matrices = intensities if isinstance(intensities, Mapping) else {(): intensities}
        moves = []
        cases = []
        for key, matrix in matrices.items():
            case = key if isinstance(key, tuple) else (key,)
            if len(case) != len(parents):
                raise InputError(
                    f"Node {name!r}: each matrix goes under one state of each of its parents "
                    f"{parents}, but one is under {key!r}."
                )
            when = dict(zip(parents, case, strict=True))
            where = f"Node {name!r}, intensity matrix"
            if when:
                where += f" for {when}"
            rates = _checked_intensities(matrix, states, where)
            for source, target in np.argwhere(rates > 0):
                rate = float(rates[source, target])
                moves.append(Transition(states[source], states[target], rate, when=when or None))
            cases.append(case)
        node = cls(name, states, moves, **keywords)
        # Only the network knows the parents' states, so it checks that no matrix is missing.
        object.__setattr__(node, "_cases", (parents, cases))
        return node

    def check_cases(self, states: Mapping[str, Sequence[str]]) -> None:
        """Check that there is exactly one intensity matrix for each tuple of parent states.

        `Network` calls this. A node that was not made by `from_intensities` always passes.

        Parameters
        ----------
        states : mapping of str to sequence of str
            The states of each node, gate and control in the network.

        Raises
        ------
        InputError
            If a parent or its state is unknown, or a matrix is missing or repeated.
        """
        parents, cases = getattr(self, "_cases", ((), [()]))
        where = f"Node {self.name!r}"
        for position, parent in enumerate(parents):
            if parent not in states:
                raise InputError(f"{where}: unknown parent {parent!r}. {suggest(parent, states)}")
            for case in cases:
                state = case[position]
                if state not in states[parent]:
                    hint = suggest(state, states[parent])
                    raise InputError(f"{where}: {parent!r} has no state {state!r}. {hint}")
        covered = set(cases)
        if len(covered) < len(cases):
            raise InputError(f"{where}: two intensity matrices are for the same states.")
        for case in itertools.product(*(states[parent] for parent in parents)):
            if case not in covered:
                missing = dict(zip(parents, case, strict=True))
                raise InputError(f"{where}: there is no intensity matrix for {missing}.")


@dataclass(frozen=True)
class Gate:
    """A variable that is "down" or "up" as a logical function of its inputs, with no delay.

    Attributes
    ----------
    name : str
        The name by which conditions refer to the gate.
    kind : {"any", "all", "at_least", "xor", "not"}
        The gate is down when any input holds, when all hold, when at least `count` hold, when an
        odd number hold, or when none holds.
    inputs : sequence of Condition
        Gates may share inputs, and may be inputs of other gates, but must not form a cycle.
    count : int, optional
        How many inputs must hold. Only the kind "at_least" has a count.

    Raises
    ------
    InputError
        If the kind is unknown, there is no list of inputs, or the count does not fit.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Gate, Network, Node
    >>> nodes = [Node(name, ["up", "down"], initial={"up": 0.9, "down": 0.1}) for name in "abc"]
    >>> vote = Gate("vote", "at_least", ["a", "b", "c"], count=2)
    >>> round(Network([*nodes, vote]).probabilities("vote", at=0)["down"], 6)
    0.028
    """

    name: str
    kind: Literal["any", "all", "at_least", "xor", "not"]
    inputs: Sequence[Condition]
    count: int | None = None

    def __post_init__(self) -> None:
        where = f"Gate {self.name!r}"
        if self.kind not in _GATE_KINDS:
            hint = suggest(self.kind, _GATE_KINDS)
            raise InputError(f"{where}: unknown kind {self.kind!r}. {hint}")
        if isinstance(self.inputs, str | Mapping) or not len(self.inputs):
            raise InputError(f"{where}: give a list of one or more inputs.")
        if self.kind != "at_least" and self.count is not None:
            raise InputError(f"{where}: only at_least takes a count.")
        if self.kind == "at_least" and self.count not in range(1, len(self.inputs) + 1):
            raise InputError(
                f"{where}: at_least needs a count from 1 to its {len(self.inputs)} inputs, "
                f"not {self.count!r}."
            )


@dataclass(frozen=True)
class Control:
    """A decision variable, which keeps the state that `Network.given` sets.

    Attributes
    ----------
    name : str
        The name by which conditions refer to the control.
    states : sequence of str
        The alternatives. The first is the default.

    Raises
    ------
    InputError
        If `states` is not a list of different names.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Control, Network
    >>> network = Network([Control("make", ["cheap", "sealed"])])
    >>> network.given({"make": "sealed"}).probabilities("make", at=0)
    {'cheap': 0.0, 'sealed': 1.0}
    """

    name: str
    states: Sequence[str]

    def __post_init__(self) -> None:
        check_states(self.states, f"Control {self.name!r}")


def check_states(states: Sequence[str], where: str) -> None:
    """Raise an `InputError` unless `states` is a list of different names."""
    is_list = not isinstance(states, str) and len(states) > 0
    if not is_list or not all(isinstance(state, str) for state in states):
        raise InputError(f"{where}: give a list of one or more states, each named by text.")
    if len(set(states)) < len(states):
        repeated = next(state for i, state in enumerate(states) if state in states[:i])
        raise InputError(f"{where}: the state {repeated!r} is listed twice.")


def check_amount(value: object, subject: str) -> None:
    """Raise an `InputError` about `subject` unless `value` is a finite number of 0 or more."""
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{subject} must be a finite number of 0 or more, not {value!r}.")


def _checked_intensities(intensities: ArrayLike, states: Sequence[str], where: str) -> Floats:
    size = len(states)
    try:
        matrix = np.array(intensities, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)  # The check of the shape refuses it.
    if matrix.shape != (size, size):
        raise InputError(f"{where}: it must be {size} rows of {size} numbers, one for each state.")
    for i, state in enumerate(states):
        row = matrix[i]
        rates = np.delete(row, i)
        if not np.isfinite(row).all() or (rates < 0).any():
            raise InputError(
                f"{where}, row {state!r}: each rate off the diagonal must be a finite number of "
                f"0 or more, but the row is {row.tolist()}."
            )
        if abs(row.sum()) > _ROW_SUM_TOLERANCE * rates.sum():
            diagonal = 0 - rates.sum()  # A minus sign alone would print zero as "-0".
            raise InputError(
                f"{where}, row {state!r}: a row must sum to 0, so its diagonal entry must be "
                f"{diagonal:.12g}, not {row[i]:.12g}."
            )
    return matrix
