"""A condition's probability through time."""

from collections.abc import Mapping

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.first_passage import FirstPassage
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.quadrature import integrate_periods
from ramsopt_plugins.ctbn.exact.solvability import check_terms
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.model.plan import Term
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Structure


def condition_curve(
    structure: Structure, controls: Mapping[str, int], signal: Signal, times: Floats, first: bool
) -> Floats:
    """Return the shape (times, 2), with the columns `FALSE` and `TRUE`."""
    horizon = float(times.max())
    if first:
        check_terms(structure, [Term("reached", signal)])
        return FirstPassage(structure, controls, horizon, signal).probabilities(times)
    solver = Solver(structure, controls, horizon, signal.variables)
    marginal = solver.marginal(solver.group_of(signal)) if signal.kind == "state" else None
    if marginal is not None:
        return marginal.probabilities(times)  # One part needs no decision diagram.
    probabilities = np.array(solver.joint(signal).probabilities(times))
    solver.update_cache_sizes()
    return probabilities


def period_shares(
    structure: Structure, controls: Mapping[str, int], signal: Signal, edges: Floats
) -> Floats:
    """Return the mean probability in each period between `edges`."""
    solver = Solver(structure, controls, float(edges[-1]), signal.variables)
    joint = solver.joint(signal)
    times = integrate_periods(joint.probabilities, edges, joint.rate, joint.breaks, joint.is_rough)
    solver.update_cache_sizes()
    return np.asarray(times[:, TRUE] / times.sum(axis=1))
