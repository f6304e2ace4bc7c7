"""A continuous time Bayesian network, and what can be asked of it.

The solvers are imported where they are used, because SciPy and Numba take long to import.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError, suggest
from ramsopt_plugins.ctbn.exact.methods import NeedsSimulation, check_chain, may_be_too_large
from ramsopt_plugins.ctbn.exact.solvability import check_terms
from ramsopt_plugins.ctbn.model.copies import Copies, Crew
from ramsopt_plugins.ctbn.model.cut_sets import CutSets
from ramsopt_plugins.ctbn.model.measures import (
    InState,
    Measure,
    OnTransition,
    Probability,
    Reached,
    TimeToReach,
)
from ramsopt_plugins.ctbn.model.nodes import Condition, check_amount
from ramsopt_plugins.ctbn.model.observations import Evidence, NoisyTest
from ramsopt_plugins.ctbn.model.plan import Plan, Term
from ramsopt_plugins.ctbn.model.structure import Group, Structure
from ramsopt_plugins.ctbn.model.variables import Part

if TYPE_CHECKING:
    from ramsopt_plugins.ctbn.inference.belief import Belief

RUNS = 2000
MAX_EVENTS = 1_000_000_000
_TERMS_WITH_NO_REWARD = ("final", "long run", "reached", "passage")


@dataclass(frozen=True)
class Estimates:
    """The values of some measures, with the standard errors of those that were simulated.

    `Network.simulate` returns it, and has an example.

    Attributes
    ----------
    values : dict of str to float
        The value under each measure's name.
    stderr : dict of str to float
        The standard error of each value. A measure that was solved exactly has no entry.
    events : int
        The number of moves in all the simulated histories.
    """

    values: dict[str, float]
    stderr: dict[str, float]
    events: int


class Network:
    """A continuous time Bayesian network: nodes whose rates depend on each other's states.

    Parameters
    ----------
    parts : iterable of Node, Gate, Control, Copies and Crew
        The declarations, in any order. Nodes may influence each other in cycles.
    initial : pgmpy.models.DiscreteBayesianNetwork, optional
        The joint distribution of some of the nodes at time 0, if they are not independent then.
    fleet : int, default 1
        The number of like systems, which share the crews and the shelves. The other parts describe
        one system, and every query is about one system: that is, the mean over the fleet.

    Raises
    ------
    InputError
        If a name is repeated, a condition has an unknown name or state, the gates form a cycle,
        or the probabilities of an initial state do not sum to 1.

    Examples
    --------
    The pump fails twenty times as fast while the fan is down.

    >>> from ramsopt_plugins.ctbn import Gate, Network, Node, Transition
    >>> fan = Node("fan", ["up", "down"], [Transition("up", "down", 0.01)])
    >>> failure = Transition("up", "down", 0.002, factors=[("fan", 20)])
    >>> pump = Node("pump", ["up", "down"], [failure])
    >>> network = Network([fan, pump, Gate("plant", "any", ["fan", "pump"])])
    >>> network.groups()
    [('fan', 'pump')]
    >>> round(network.first_passage("plant", within=50), 4)
    0.4512
    >>> round(network.mean_first_passage("pump"), 4)
    104.1667
    """

    def __init__(self, parts: Iterable[Part], initial: Any = None, *, fleet: int = 1) -> None:
        self._structure = Structure(parts, initial, fleet)
        self._controls = dict.fromkeys(self._structure.controls, 0)
        # Whether the exact solver can give a term at a horizon. The copies from `given` share it.
        self._solvable: dict[tuple[Any, ...], bool] = {}

    @property
    def parts(self) -> tuple[Part, ...]:
        """The declarations, in the order in which they were given."""
        return self._structure.current_parts

    @property
    def fleet(self) -> int:
        """The number of like systems."""
        return self._structure.support.fleet

    def states(self, name: str) -> tuple[str, ...]:
        """Return the states of a node, gate or control.

        Parameters
        ----------
        name : str
            The name of the node, gate or control.

        Returns
        -------
        tuple of str
            The states in their declared order. A gate has "up" and "down".

        Raises
        ------
        InputError
            If the name is unknown.
        """
        return self._structure.states_of(name, "Query")

    def down_states(self, name: str) -> tuple[str, ...]:
        """Return the states in which a node or gate counts as down.

        Parameters
        ----------
        name : str
            The name of the node or gate.

        Returns
        -------
        tuple of str

        Raises
        ------
        InputError
            If the name is unknown, or none of its states counts as down.
        """
        signal = self._structure.signal(name, "Query")
        states = self.states(name)
        if name in self._structure.gates:
            return ("down",)
        return tuple(states[number] for number in signal.states)

    def groups(self) -> list[tuple[str, ...]]:
        """Return the nodes, in groups that do not influence each other.

        Returns
        -------
        list of tuple of str
            The exact solver builds one Markov chain for each of these groups.
        """
        return [group.nodes for group in self._structure.groups(self._structure.nodes)]

    def given(self, controls: Mapping[str, str]) -> Self:
        """Return a copy of the network with some controls set.

        The copies share their solutions. A group is solved again only if its own controls differ.

        Parameters
        ----------
        controls : mapping of str to str
            The state of each control to set. The other controls keep their present states.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a control or its state is unknown.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Control, Network, Node, Transition
        >>> failure = Transition("up", "down", 0.01, factors=[({"make": "sealed"}, 0.25)])
        >>> fan = Node("fan", ["up", "down"], [failure])
        >>> network = Network([fan, Control("make", ["cheap", "sealed"])])
        >>> round(network.given({"make": "sealed"}).mean_first_passage("fan"), 6)
        400.0
        """
        network = copy.copy(self)
        network._controls = dict(self._controls)
        for name, state in controls.items():
            if name not in self._controls:
                raise InputError(f"There is no control {name!r}. {suggest(name, self._controls)}")
            (network._controls[name],) = self._structure.state_numbers(name, [state], "Controls")
        return network

    def replacing(self, parts: Iterable[Copies | Crew]) -> Self:
        """Return a copy of the network in which some `Copies` or crews have other figures.

        The copies share their solutions, as those from `given` do.

        Parameters
        ----------
        parts : iterable of Copies and Crew
            Each takes the place of the part with its name. `Copies` must keep their `factors`.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a name or a crew is unknown, or the factors differ.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Copies, Network
        >>> network = Network([Copies("fans", 0.01)])
        >>> with_spare_fan = network.replacing([Copies("fans", 0.01, quantity=2, required=1)])
        >>> round(with_spare_fan.mean_first_passage("fans"), 6)
        150.0
        """
        network = copy.copy(self)
        network._structure = self._structure.replacing(parts)
        return network

    def solve(self, measures: Mapping[str, Measure], horizon: float) -> dict[str, float]:
        """Compute each measure exactly.

        Parameters
        ----------
        measures : mapping of str to Measure
            What to compute, under any names.
        horizon : float
            The time up to which rewards are earned. It may be infinite if no measure is a reward.

        Returns
        -------
        dict of str to float
            The value under each measure's name.

        Raises
        ------
        InputError
            If the horizon or a measure is not valid, a reward depends on the duration of a stay,
            or the model needs simulation or is too large to solve.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import InState, Network, Node, OnEntry
        >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
        >>> measures = {"downtime": InState("pump"), "failures": OnEntry("pump")}
        >>> values = Network([pump]).solve(measures, horizon=1000)
        >>> round(values["downtime"], 4), round(values["failures"], 4)
        (99.0, 9.01)
        """
        plan = Plan(self._structure, measures)
        has_rewards = any(term.kind not in _TERMS_WITH_NO_REWARD for term in plan.terms)
        if horizon != math.inf or has_rewards:
            check_amount(horizon, "The time")
        values = self._solve_terms(plan.terms, horizon, self._controls)
        return {name: float(value) for name, value in plan.results(values).items()}

    def simulate(
        self,
        measures: Mapping[str, Measure],
        horizon: float,
        *,
        runs: int = RUNS,
        seed: int = 1,
        max_events: int = MAX_EVENTS,
        solve_exactly: bool = False,
    ) -> Estimates:
        """Estimate each measure from simulated histories.

        Parameters
        ----------
        measures : mapping of str to Measure
            What to estimate, under any names.
        horizon : float
            The time up to which rewards are earned. It must be finite.
        runs : int, default 2000
            The number of histories, from 2 up.
        seed : int, default 1
            Under one seed, all settings of the controls use the same random numbers.
        max_events : int, default 1_000_000_000
            The limit on the moves in all histories.
        solve_exactly : bool, default False
            Whether to simulate only what the exact solver cannot give. A measure that needs no
            simulation then has no standard error.

        Returns
        -------
        Estimates

        Raises
        ------
        InputError
            If an argument or a measure is not valid, or the histories would have too many moves.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import InState, Network, Node
        >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
        >>> estimates = Network([pump]).simulate({"downtime": InState("pump")}, horizon=1000)
        >>> abs(estimates.values["downtime"] - 99) < 3 * estimates.stderr["downtime"]
        True
        """
        from ramsopt_plugins.ctbn.simulation.estimation import estimate
        from ramsopt_plugins.ctbn.simulation.sampler import Sampler

        check_amount(horizon, "The time")
        _check_whole_number(runs, "runs", least=2)
        _check_whole_number(seed, "seed", least=0)
        plan = Plan(self._structure, measures)
        solvable = [term for term in plan.terms if term.kind == "long run"]
        try:
            check_terms(self._structure, solvable)
        except NeedsSimulation as error:
            raise InputError(
                f"The long run cannot be simulated, and has no exact form because {error.reason}. "
                "Take the availability over a long horizon."
            ) from None
        if solve_exactly:
            solvable += [term for term in plan.terms if self._can_solve_term(term, horizon)]
        exact_names = []
        if solve_exactly or solvable:
            solved = self._solve_terms(solvable, horizon, self._controls)
            plan = plan.with_solved(solved)
            if not plan.terms:
                values = {name: float(value) for name, value in plan.results({}).items()}
                return Estimates(values, stderr={}, events=0)
            for name, measure in measures.items():
                if solved.keys() >= set(Plan(self._structure, {name: measure}).terms):
                    exact_names.append(name)
        sample = Sampler(
            self._structure,
            self._controls,
            plan,
            horizon=horizon,
            runs=runs,
            seed=seed,
            most_events=max_events,
        ).sample()
        values, stderr = estimate(plan, sample)
        for name in exact_names:
            del stderr[name]
        return Estimates(values, stderr, sample.events)

    def can_solve(self, measure: Measure, horizon: float) -> bool:
        """Say whether `simulate` gives a measure exactly under `solve_exactly`.

        The first call tries to solve the measure, which can take some time.

        Parameters
        ----------
        measure : Measure
            What is asked about.
        horizon : float
            The time up to which rewards are earned.

        Returns
        -------
        bool
            The answer is the same under every setting of the controls.

        Raises
        ------
        InputError
            If the measure is not valid.
        """
        terms = Plan(self._structure, {"Measure": measure}).terms
        return all(self._can_solve_term(term, horizon) for term in terms)

    def needs_simulation(self, measure: Measure, name: str = "Measure") -> bool:
        """Say whether a reward in a measure depends on the duration of a stay.

        Parameters
        ----------
        measure : Measure
            What is asked about.
        name : str, default "Measure"
            What an error calls the measure.

        Returns
        -------
        bool
            If it is True, `solve` refuses the measure.

        Raises
        ------
        InputError
            If the measure is not valid.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Network, Node, PerStay
        >>> network = Network([Node("pump", ["up", "down"])])
        >>> network.needs_simulation(PerStay("pump", "duration > 8"))
        True
        """
        terms = Plan(self._structure, {name: measure}).terms
        return any(term.needs_simulation for term in terms)

    def why_simulated(self, measure: Measure) -> str | None:
        """Say why a measure has no exact form on this network. It solves nothing.

        Parameters
        ----------
        measure : Measure
            What is asked about.

        Returns
        -------
        str or None
            A clause, or None if `solve` can give the measure within its limits of size.

        Raises
        ------
        InputError
            If the measure is not valid.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Copies, InState, Network, Weibull
        >>> pump = Copies("pump", 1 / 2000, 1 / 40, life=Weibull(2.5), spares=1, lead_time=720)
        >>> Network([pump]).why_simulated(InState("pump"))
        "'pump' has a life that is not exponential and may wait for a spare"
        """
        terms = Plan(self._structure, {"Measure": measure}).terms
        if any(term.needs_simulation for term in terms):
            return "a reward that depends on the duration of a stay has no exact form"
        try:
            check_terms(self._structure, terms)
        except NeedsSimulation as error:
            return error.reason
        return None

    def check_size(self, measures: Mapping[str, Measure]) -> None:
        """Check, without solving anything, that no group is too large for `solve`.

        Parameters
        ----------
        measures : mapping of str to Measure
            Only the groups that these measures need are checked.

        Raises
        ------
        InputError
            If a group has too many states or moves, or a measure is not valid.
        """
        variables = Plan(self._structure, measures).variables
        for group in self._structure.groups(variables):
            if self._is_chain(group) and may_be_too_large(self._structure, group):
                from ramsopt_plugins.ctbn.exact.chain import ChainBuilder

                ChainBuilder(self._structure, group, self._controls).reachable_states()

    def probabilities(self, name: str, at: float) -> dict[str, float]:
        """Return the probability of each state of a node or gate at a time.

        Parameters
        ----------
        name : str
            The name of the node or gate.
        at : float
            The time. It may be infinite.

        Returns
        -------
        dict of str to float

        Raises
        ------
        InputError
            If the name is unknown, the time is negative, or the model is too large to solve.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Network, Node
        >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
        >>> round(Network([pump]).probabilities("pump", at=10)["down"], 4)
        0.0632
        """
        return self.solve({state: Probability({name: state}) for state in self.states(name)}, at)

    def curve(self, condition: Condition, times: ArrayLike, *, first: bool = False) -> Floats:
        """Return the probability that a condition does not hold, and that it does, at each time.

        Parameters
        ----------
        condition : Condition
            What is asked about.
        times : array_like of shape (times,)
            Finite times, in any order. Solutions are shared between calls with one latest time.
        first : bool, default False
            Whether to ask if it has held at any time up to each, as `first_passage` does.

        Returns
        -------
        ndarray of shape (times, 2)
            Each column is computed by itself, so that a small probability keeps its digits.

        Raises
        ------
        InputError
            If a name or state is unknown, a time is not valid, or the model needs simulation or
            is too large to solve.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Copies, Network, Weibull
        >>> network = Network([Copies("pump", 1 / 2000, 1 / 40, life=Weibull(2.5))])
        >>> network.curve("pump", [500, 2000, 8000])[:, 1].round(4).tolist()
        [0.004, 0.021, 0.0196]
        """
        from ramsopt_plugins.ctbn.exact.curves import condition_curve

        signal = self._structure.signal(condition, "Query")
        return condition_curve(
            self._structure, self._controls, signal, _checked_times(times), first
        )

    def shares(self, condition: Condition, edges: ArrayLike) -> Floats:
        """Return the expected share of each period in which a condition holds.

        Parameters
        ----------
        condition : Condition
            What is asked about.
        edges : array_like of shape (periods + 1,)
            The rising times at which the periods start and end.

        Returns
        -------
        ndarray of shape (periods,)

        Raises
        ------
        InputError
            In the same cases as `curve`.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Copies, Network, Weibull
        >>> network = Network([Copies("pump", 1 / 2000, 1 / 40, life=Weibull(2.5))])
        >>> network.shares("pump", [0, 1000, 8000]).round(4).tolist()
        [0.0045, 0.0194]
        """
        from ramsopt_plugins.ctbn.exact.curves import period_shares

        signal = self._structure.signal(condition, "Query")
        return period_shares(self._structure, self._controls, signal, _checked_edges(edges))

    @staticmethod
    def shared_curves(
        cases: Sequence[tuple["Network", Condition]], horizon: float
    ) -> tuple[Floats, Floats]:
        """Solve several conditions at the points of one rule for the mean over the horizon.

        The rule also serves for products of the curves, and so for independent parts together.

        Parameters
        ----------
        cases : sequence of (Network, Condition)
            One or more conditions, each on its own network.
        horizon : float
            The end of the time that is averaged over. It must be finite and above 0.

        Returns
        -------
        weights : ndarray of shape (points,)
            They sum to 1.
        curves : ndarray of shape (cases, points, 2)
            Each is as `curve` gives it.

        Raises
        ------
        InputError
            In the same cases as `curve`.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Copies, Network
        >>> pump = Network([Copies("pump", 0.01, 0.09)])
        >>> weights, (curve,) = Network.shared_curves([(pump, "pump")], horizon=1000)
        >>> round(float(weights @ curve[:, 1]), 4)
        0.099
        """
        from ramsopt_plugins.ctbn.exact.curves import shared_curves

        _checked_edges([0, horizon])
        signals = [
            (network._structure, network._controls, network._structure.signal(condition, "Query"))
            for network, condition in cases
        ]
        return shared_curves(signals, float(horizon))

    def sample_shares(
        self,
        condition: Condition,
        edges: ArrayLike,
        *,
        runs: int = RUNS,
        seed: int = 1,
        max_events: int = MAX_EVENTS,
    ) -> Floats:
        """Simulate the share of each period in which a condition holds, history by history.

        Parameters
        ----------
        condition, edges
            As for `shares`.
        runs, seed, max_events
            As for `simulate`.

        Returns
        -------
        ndarray of shape (runs, periods)
            For each history of the whole fleet, the mean over its systems.

        Raises
        ------
        InputError
            If an argument is not valid, or the histories would have too many moves.

        Examples
        --------
        The chance that the pump is down for more than 3% of its second year:

        >>> from ramsopt_plugins.ctbn import Copies, Network
        >>> network = Network([Copies("pump", 1 / 2000, 1 / 40)])
        >>> shares = network.sample_shares("pump", [8760, 17520], runs=20_000)
        >>> round(float((shares > 0.03).mean()), 1)
        0.2
        """
        from ramsopt_plugins.ctbn.simulation.periods import sample_shares

        _check_whole_number(runs, "runs", least=2)
        _check_whole_number(seed, "seed", least=0)
        return sample_shares(
            self._structure,
            self._controls,
            condition,
            _checked_edges(edges),
            runs=runs,
            seed=seed,
            most_events=max_events,
        )

    def steady_state(self, name: str) -> dict[str, float]:
        """Return the probability of each state in the long run, from the initial distribution.

        Parameters
        ----------
        name : str
            The name of a node or gate.

        Returns
        -------
        dict of str to float

        Raises
        ------
        InputError
            If the name is unknown, or the model is too large to solve.
        """
        return self.probabilities(name, math.inf)

    def time_in_states(self, name: str, horizon: float) -> dict[str, float]:
        """Return the expected time that a node or gate spends in each state.

        Parameters
        ----------
        name : str
            The name of the node or gate.
        horizon : float
            The time up to which the stays count.

        Returns
        -------
        dict of str to float

        Raises
        ------
        InputError
            If the name is unknown, the horizon is negative or not finite, or the model is too
            large to solve.
        """
        return self.solve({state: InState({name: state}) for state in self.states(name)}, horizon)

    def transition_counts(self, name: str, horizon: float) -> dict[tuple[str, str], float]:
        """Return the expected number of each move of a node or gate.

        Parameters
        ----------
        name : str
            The name of the node or gate.
        horizon : float
            The time up to which the moves count.

        Returns
        -------
        dict of (str, str) to float
            The number under each (source, target) that has a transition.

        Raises
        ------
        InputError
            If the name is unknown, the horizon is negative or not finite, or the model is too
            large to solve.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Network, Node
        >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
        >>> round(Network([pump]).transition_counts("pump", horizon=1000)["down", "up"], 4)
        8.91
        """
        states = self.states(name)
        if name in self._structure.gates or name in self._structure.support.copies:
            up, down = states
            pairs = [(up, down), (down, up)]
        elif name in self._structure.nodes:
            pairs = [(move.source, move.target) for move in self._structure.nodes[name].transitions]
        else:
            pairs = []  # A control never moves.
        counts = self.solve({str(pair): OnTransition(name, *pair) for pair in pairs}, horizon)
        return {pair: counts[str(pair)] for pair in pairs}

    def first_passage(self, condition: Condition, within: float) -> float:
        """Return the probability that a condition has held at some time up to `within`.

        Parameters
        ----------
        condition : Condition
            What must have held.
        within : float
            The latest time that counts. It may be infinite.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If the condition has an unknown name or state, the time is negative, or the model is
            too large to solve.
        """
        return self.solve({"Query": Reached(condition)}, within)["Query"]

    def mean_first_passage(self, condition: Condition) -> float:
        """Return the mean time until a condition first holds.

        Parameters
        ----------
        condition : Condition
            What must come to hold.

        Returns
        -------
        float
            It is infinite if the condition may never hold.

        Raises
        ------
        InputError
            If the condition has an unknown name or state, or the model is too large to solve.
        """
        return self.solve({"Query": TimeToReach(condition)}, 0)["Query"]

    def conditionals(
        self, condition: Condition, items: Sequence[str], at: float
    ) -> dict[str, tuple[float, float]]:
        """Return the probability of a condition, given that each item is down, and that it is up.

        All the items together cost about as much as one.

        Parameters
        ----------
        condition : Condition
            What is asked about.
        items : sequence of str
            The names of nodes or gates.
        at : float
            The time of both the condition and the items' states. It may be infinite.

        Returns
        -------
        dict of str to (float, float)
            For each item, the probability given that it is down, and given that it is not. A
            probability is NaN if what is given is impossible.

        Raises
        ------
        InputError
            If a name or state is unknown, the time is negative, or the model is too large to solve.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Gate, Network, Node
        >>> start = {"up": 0.75, "down": 0.25}
        >>> nodes = [Node(name, ["up", "down"], initial=start) for name in "ab"]
        >>> Network([*nodes, Gate("plant", "any", ["a", "b"])]).conditionals("plant", ["a"], at=0)
        {'a': (1.0, 0.25)}
        """
        from ramsopt_plugins.ctbn.exact.solver import Solver

        if at != math.inf:
            check_amount(at, "The time")
        signal = self._structure.signal(condition, "Query")
        item_signals = [self._structure.signal(item, "Query") for item in items]
        variables = signal.variables.union(*(item.variables for item in item_signals))
        solver = Solver(self._structure, self._controls, float(at), variables)
        return dict(zip(items, solver.conditionals(signal, item_signals), strict=True))

    def cut_sets(
        self,
        condition: Condition,
        at: float,
        *,
        most: int = 1000,
        fixed: Mapping[str, bool] | None = None,
        mean: bool = False,
    ) -> CutSets:
        """Find the smallest sets of events that make a condition hold.

        An event is a node that is down, or a gate on the states of one node.

        Parameters
        ----------
        condition : Condition
            What must hold.
        at : float
            The time of the probabilities. It may be infinite.
        most : int, default 1000
            How many sets to list. All are counted.
        fixed : mapping of str to bool, optional
            Nodes that count as constants and not as events, each with whether it is down.
        mean : bool, default False
            Whether the sets' probabilities and shares are means from 0 to `at`. Importance is not.

        Returns
        -------
        CutSets

        Raises
        ------
        InputError
            If an argument is not valid, or the sets need too large a decision diagram.
        """
        from ramsopt_plugins.ctbn.exact.cut_sets import find_cut_sets
        from ramsopt_plugins.ctbn.exact.solver import Solver

        if at != math.inf:
            check_amount(at, "The time")
        if mean and not 0 < at < math.inf:
            raise InputError("A mean over time needs a finite time above 0.")
        _check_whole_number(most, "most", least=0)
        signal = self._structure.signal(condition, "Query")
        solver = Solver(self._structure, self._controls, float(at), signal.variables)
        return find_cut_sets(solver, signal, fixed or {}, most, mean)

    def smooth(self, name: str, at: float, evidence: Sequence[Evidence]) -> dict[str, float]:
        """Return the probability of each state at a time, given all evidence, earlier or later.

        Parameters
        ----------
        name : str
            The name of a node or gate.
        at : float
            The time that is asked about.
        evidence : sequence of Evidence
            What was observed.

        Returns
        -------
        dict of str to float

        Raises
        ------
        InputError
            If a name or state is unknown, the time is negative or not finite, the evidence is
            impossible, or the model is too large to solve.

        Examples
        --------
        A pump that is found down at time 100 has more probably failed by time 50.

        >>> from ramsopt_plugins.ctbn import Evidence, Network, Node, Transition
        >>> network = Network([Node("pump", ["up", "down"], [Transition("up", "down", 0.01)])])
        >>> evidence = [Evidence("pump", at=100)]
        >>> round(network.filter("pump", 50, evidence)["down"], 4)
        0.3935
        >>> round(network.smooth("pump", 50, evidence)["down"], 4)
        0.6225
        """
        from ramsopt_plugins.ctbn.inference.smoothing import smooth

        check_amount(at, "The time")
        states = self.states(name)
        signals = [self._structure.signal({name: state}, "Query") for state in states]
        probabilities = smooth(self._structure, self._controls, signals, float(at), list(evidence))
        return dict(zip(states, probabilities, strict=True))

    def filter(self, name: str, at: float, evidence: Sequence[Evidence]) -> dict[str, float]:
        """Return the probability of each state at a time, given the evidence up to that time.

        Parameters
        ----------
        name : str
            The name of a node or gate.
        at : float
            The time that is asked about.
        evidence : sequence of Evidence
            What was observed. Anything after the time `at` is ignored.

        Returns
        -------
        dict of str to float

        Raises
        ------
        InputError
            In the same cases as `smooth`, which has an example.
        """
        check_amount(at, "The time")
        evidence_so_far = [
            replace(observation, until=min(observation.end, at))
            for observation in evidence
            if observation.at <= at
        ]
        return self.smooth(name, at, evidence_so_far)

    def observe(
        self, at: float, tests: Mapping[str, NoisyTest], passed: Mapping[str, bool]
    ) -> "Belief":
        """Condition the network on the results of tests that can be wrong.

        Parameters
        ----------
        at : float
            The time of all the tests.
        tests : mapping of str to NoisyTest
            The tests that were run, and any that could be run next.
        passed : mapping of str to bool
            For each test that was run, True if it passed and False if it failed.

        Returns
        -------
        Belief
            It has the methods `probability`, `prognosis` and `next_test`, and the `likelihood`
            of the results.

        Raises
        ------
        InputError
            If a test or an item is unknown, the time is negative or not finite, the results are
            impossible, or too many failed tests overlap.

        Examples
        --------
        >>> from ramsopt_plugins.ctbn import Network, Node, NoisyTest, Transition
        >>> network = Network([Node("pump", ["up", "down"], [Transition("up", "down", 0.01)])])
        >>> tests = {"noise": NoisyTest(false_alarm=0.02, detection={"pump": 0.9})}
        >>> belief = network.observe(10, tests, passed={"noise": False})
        >>> round(belief.probability("pump"), 4)
        0.8259
        >>> probability, mean_time = belief.prognosis("pump", within=50)
        >>> round(probability, 4), round(mean_time, 4)
        (0.3935, 100.0)
        """
        from ramsopt_plugins.ctbn.inference.belief import Belief

        check_amount(at, "The time")
        return Belief(self._structure, self._controls, float(at), tests, passed)

    def _solve_terms(
        self, terms: Sequence[Term], horizon: float, controls: Mapping[str, int]
    ) -> dict[Term, float]:
        from ramsopt_plugins.ctbn.exact.terms import solve_terms

        return solve_terms(self._structure, controls, terms, float(horizon))

    def _can_solve_term(self, term: Term, horizon: float) -> bool:
        structure = self._structure
        try:
            check_terms(structure, [term])
        except NeedsSimulation:
            return False
        key: tuple[Any, ...] = (term, horizon)
        if structure.support.copies:
            key += structure.support.figures_among(
                structure.ancestral_group(term.signal.variables).nodes
            )
        if key not in self._solvable:
            self._solvable[key] = self._try_solving(term, horizon)
        return self._solvable[key]

    def _is_chain(self, group: Group) -> bool:
        try:
            check_chain(self._structure, group)
        except NeedsSimulation:
            return False
        return True

    def _try_solving(self, term: Term, horizon: float) -> bool:
        if term.needs_simulation:
            return False
        groups = self._structure.groups(term.signal.variables)
        chains = [group for group in groups if self._is_chain(group)]
        if any(may_be_too_large(self._structure, group) for group in chains):
            return False
        # The trial has each control in its first state, so that every design gets the same answer.
        default_controls = dict.fromkeys(self._controls, 0)
        try:
            self._solve_terms([term], horizon, default_controls)
        except InputError:
            # The chain is too large or too stiff, or an integral does not settle. A fault of the
            # model itself is not hidden, because the simulation reports it too.
            return False
        return True


def _checked_times(times: ArrayLike) -> Floats:
    checked = np.asarray(times, float)
    if checked.ndim != 1 or not len(checked) or not (np.isfinite(checked) & (checked >= 0)).all():
        raise InputError("Give a list of one or more finite times of 0 or more.")
    return checked


def _checked_edges(edges: ArrayLike) -> Floats:
    checked = _checked_times(edges)
    if len(checked) < 2 or (np.diff(checked) <= 0).any():
        raise InputError("The edges of the periods must be two or more rising times.")
    return checked


def _check_whole_number(value: int, name: str, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
