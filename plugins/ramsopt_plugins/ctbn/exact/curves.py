"""A condition's probability through time."""

from collections.abc import Mapping, Sequence

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.first_passage import FirstPassage
from ramsopt_plugins.ctbn.exact.joint import TRUE, JointCondition
from ramsopt_plugins.ctbn.exact.marginal import Marginal
from ramsopt_plugins.ctbn.exact.quadrature import integrate_periods, quadrature_rule
from ramsopt_plugins.ctbn.exact.solvability import check_terms
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.model.plan import Term
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Structure

Case = tuple[Structure, Mapping[str, int], Signal]
"""A condition on a network, under one setting of the controls."""

_PROBES = 8
_TRIAL_EDGES = np.linspace(0, 1, 21)


def condition_curve(
    structure: Structure, controls: Mapping[str, int], signal: Signal, times: Floats, first: bool
) -> Floats:
    """Return the shape (times, 2), with the columns `FALSE` and `TRUE`."""
    horizon = float(times.max())
    if first:
        check_terms(structure, [Term("reached", signal)])
        return FirstPassage(structure, controls, horizon, signal).probabilities(times)
    return np.array(_source(structure, controls, signal, horizon).probabilities(times))


def period_shares(
    structure: Structure, controls: Mapping[str, int], signal: Signal, edges: Floats
) -> Floats:
    """Return the mean probability in each period between `edges`."""
    source = _source(structure, controls, signal, float(edges[-1]))
    times = integrate_periods(
        source.probabilities, edges, source.rate, source.breaks, source.is_rough
    )
    return np.asarray(times[:, TRUE] / times.sum(axis=1))


def shared_curves(cases: Sequence[Case], horizon: float) -> tuple[Floats, Floats]:
    """Return the weights of a rule for the mean over time, and each case's curve at its points."""
    sources = [_source(*case, horizon) for case in cases]
    breaks = np.concatenate([source.breaks for source in sources])
    edges = np.unique(np.append(horizon * _TRIAL_EDGES, breaks[breaks < horizon]))
    middles = (edges[:-1] + edges[1:]) / 2
    sizes = [np.diff(edges) @ source.probabilities(middles) / horizon for source in sources]

    def probes(times: Floats) -> Floats:
        """A few sums of the curves, each on its own scale, stand for all of them."""
        sums = np.zeros((_PROBES, len(times), 2))
        for number, (source, size) in enumerate(zip(sources, sizes, strict=True)):
            sums[number % _PROBES] += source.probabilities(times) / np.maximum(size, 1e-30)
        return np.hstack(list(sums))

    times, weights = quadrature_rule(
        probes,
        horizon,
        sum(source.rate for source in sources),
        breaks,
        any(source.is_rough for source in sources),
    )
    return weights / horizon, np.array([source.probabilities(times) for source in sources])


def _source(
    structure: Structure, controls: Mapping[str, int], signal: Signal, horizon: float
) -> Marginal | JointCondition:
    solver = Solver(structure, controls, horizon, signal.variables)
    # One `Copies` needs no decision diagram.
    marginal = solver.marginal(solver.group_of(signal)) if signal.kind == "state" else None
    return marginal or solver.joint(signal)
