"""The first-passage time T: when a condition first holds.

A condition that is an OR gate is split into *causes* that share no node. They are independent
competing risks, so with S(t) = P(T > t),

    S(t) = product over the causes of S_i(t),      E[T] = integral of S(t) from 0 to infinity.

Each S_i comes from a chain that stops when its cause holds. A cause that can never cease to hold
needs no such chain: S_i(t) is then the probability that it does not hold at t. Nor does
the first outage of `Copies` that are all required, which has a closed form.

E[T] is infinite if each cause may never hold. The chains' graphs tell that, without solving them.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.first_outage import FirstOutage
from ramsopt_plugins.ctbn.exact.joint import FALSE, TRUE, JointCondition
from ramsopt_plugins.ctbn.exact.marginal import PrescribedCurve
from ramsopt_plugins.ctbn.exact.markov_chain import Curve, indicator_matrix
from ramsopt_plugins.ctbn.exact.methods import check_chain, constant_speed, fails_at_first_outage
from ramsopt_plugins.ctbn.exact.quadrature import integrate
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.exact.transient import Transient
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Structure

_LATEST_TIME = 1e307
_NEVER = np.array([math.inf])


@dataclass(frozen=True)
class PassageCurve:
    """The distribution of the time at which one cause first holds.

    Attributes
    ----------
    probabilities : Curve
        It gives the shape (times, 2). The column `TRUE` is the probability that the cause has
        held by each time, and `FALSE` is the probability that it has not.
    may_never_hold : callable
        Says whether the probability of that is above 0.
    transients : sequence of Transient
        The solutions that the curve is computed from.
    outages : sequence of FirstOutage
        One for each `Copies` in the curve that has no chain. It says how fast they fail.
    """

    probabilities: Curve
    may_never_hold: Callable[[], bool]
    transients: Sequence[Transient] = ()
    outages: Sequence[FirstOutage] = ()


class FirstPassage:
    """The distribution, up to `horizon`, of the time at which `signal` first holds."""

    def __init__(
        self, structure: Structure, controls: Mapping[str, int], horizon: float, signal: Signal
    ) -> None:
        solver = Solver(structure, controls, horizon, signal.variables)
        causes = structure.diagrams.get(
            ("causes", signal), lambda: solver.independent_causes(signal)
        )
        self._solver = solver
        self._curves = [_cause_curve(solver, cause) for cause in causes]

    def probabilities(self, times: Floats) -> Floats:
        """Return the shape (times, 2), with the columns of `PassageCurve.probabilities`."""
        survival = np.ones(len(times))
        reached = np.zeros(len(times))
        for curve in self._curves:
            cause = curve.probabilities(times)
            # A sum keeps the digits of a small probability, which 1 - survival would lose.
            reached = reached + survival * cause[:, TRUE]
            survival = survival * cause[:, FALSE]
        self._solver.update_cache_sizes()
        return np.column_stack([survival, np.minimum(reached, 1)])

    def mean(self) -> float:
        """Return the mean time. The horizon must be infinite."""
        transients = [transient for curve in self._curves for transient in curve.transients]
        outages = [outage for curve in self._curves for outage in curve.outages]
        if len(transients) == 1 and not outages:
            return mean_stopping_time(transients[0])
        if all(curve.may_never_hold() for curve in self._curves):
            return math.inf
        settling_time, rate = time_scales(transients)
        for outage in outages:
            settling_time = max(settling_time, outage.settling_time)
            rate += outage.rate
        return integrate_survival(
            lambda times: self.probabilities(times)[:, FALSE],
            settling_time or 1.0,  # Nothing moves, and the condition holds from the start.
            rate,
            [time for outage in outages for time in outage.breaks],
        )


def stopping_curve(transient: Transient) -> PassageCurve:
    """Return the distribution of the time at which a chain stops."""
    if "stopping" not in transient.memo:
        has_stopped = np.append(np.full(len(transient.chain), FALSE), TRUE)
        # A large chain is solved when its curve is made, which an infinite mean does not need.
        make_curve = cache(lambda: transient.curve(indicator_matrix(has_stopped)))
        transient.memo["stopping"] = PassageCurve(
            lambda times: make_curve()(times), lambda: _may_run_for_ever(transient), [transient]
        )
    curve: PassageCurve = transient.memo["stopping"]
    return curve


def mean_stopping_time(transient: Transient) -> float:
    """Return the mean time until a chain stops. Its horizon must be infinite."""
    if _may_run_for_ever(transient):
        return math.inf
    return float(transient.totals.occupancy[:-1].sum())


def _may_run_for_ever(transient: Transient) -> bool:
    if transient.is_solved:
        return bool(transient.final.any())
    return bool(transient.chain.recurrent_states().any())


def _may_end_false(joint: JointCondition) -> bool:
    """Whether a condition that can never cease to hold may never come to hold."""
    masses = []
    for classes in joint.classes:
        solution = classes.transient
        if isinstance(solution, Transient) and not solution.is_solved:
            # Only whether a class has any probability matters here.
            counts = np.bincount(classes.of_state, solution.chain.recurrent_states())
            masses.append(counts[None] / counts.sum())
        else:
            masses.append(classes.probabilities(_NEVER))
    return bool(joint.layers.probabilities(masses, 1)[0, FALSE] > 0)


def time_scales(transients: Sequence[Transient]) -> tuple[float, float]:
    """Return a time by which all the chains have settled, and how fast they change together."""
    settling_time = max((transient.totals.settling_time for transient in transients), default=0)
    return settling_time, sum(transient.rate for transient in transients)


def integrate_survival(
    survival: Curve, settling_time: float, rate: float, breaks: Iterable[float] = ()
) -> float:
    """Integrate a function that has fallen to 0 by the `settling_time`."""
    end = 2.0 ** math.ceil(math.log2(min(settling_time, _LATEST_TIME)))
    return float(integrate(survival, end, rate, breaks)[0])


def _cause_curve(solver: Solver, cause: Signal) -> PassageCurve:
    structure = solver.structure
    name = fails_at_first_outage(structure, cause)
    if name is not None:
        outage = _first_outage(solver, name)
        return PassageCurve(
            outage.probabilities,
            lambda: outage.probabilities(_NEVER)[0, FALSE] > 0,
            outages=[outage],
        )

    groups = solver.groups_of(cause)
    groups_with_nodes = [group for group in groups if group.nodes]
    has_marginal = any(solver.marginal(group) for group in groups_with_nodes)
    if len(groups_with_nodes) > 1 or has_marginal:
        joint = solver.joint(cause)
        if joint.is_absorbing:
            solutions = [classes.transient for classes in joint.classes]
            transients = [solution for solution in solutions if isinstance(solution, Transient)]
            outages = [
                _first_outage(solver, group.nodes[0])
                for group, solution in zip(joint.groups, solutions, strict=True)
                if not isinstance(solution, Transient | PrescribedCurve)
            ]
            return PassageCurve(
                joint.probabilities, lambda: _may_end_false(joint), transients, outages
            )
    for group in groups:
        check_chain(structure, group)
    names = (name for group in groups for name in group.nodes + group.controls)
    return stopping_curve(solver.transient(structure.make_group(names), stop=cause))


def _first_outage(solver: Solver, name: str) -> FirstOutage:
    speed = constant_speed(solver.structure, name, solver.controls)
    return FirstOutage(solver.structure.support.figures(name), speed)
