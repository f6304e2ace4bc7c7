"""The exact solver's entry point, which sends each term to the method for its kind."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ramsopt_plugins.ctbn.exact.first_passage import FirstPassage
from ramsopt_plugins.ctbn.exact.joint import TRUE
from ramsopt_plugins.ctbn.exact.solvability import check_terms
from ramsopt_plugins.ctbn.exact.solver import Solver
from ramsopt_plugins.ctbn.model.plan import Term
from ramsopt_plugins.ctbn.model.structure import Structure


def solve_terms(
    structure: Structure, controls: Mapping[str, int], terms: Sequence[Term], horizon: float
) -> dict[Term, float]:
    """Return the exact value of each term, under one setting of the controls."""
    check_terms(structure, terms)
    transient_terms = [
        term for term in terms if term.kind not in ("long run", "reached", "passage")
    ]
    variables = (name for term in transient_terms for name in term.signal.variables)
    values = Solver(structure, controls, horizon, variables).values(transient_terms)
    for term in terms:
        if term.kind == "passage":
            values[term] = FirstPassage(structure, controls, math.inf, term.signal).mean()
        elif term.kind == "long run":
            at_the_end = term._replace(kind="final")
            solver = Solver(structure, controls, math.inf, term.signal.variables)
            values[term] = solver.values([at_the_end])[at_the_end]
        elif term.kind == "reached":
            passage = FirstPassage(structure, controls, horizon, term.signal)
            values[term] = passage.probabilities(np.array([horizon]))[0, TRUE]
    return values
