"""What the results e of a Bayesian network's tests say about the states x of the system's items.

Only the results and their ancestors matter. pgmpy fixes the results in those tables, and sums out
the variables h that were not observed:

    P(e | x) = sum over h of the product of the tables.

Tables that share no such variable stay apart, so that this is a product of small likelihoods. The
system's own model has P(x), and applies Bayes' rule. A next test t is not summed out, which gives
P(t | x, e). Its information is

    H(t | e) - sum over x of P(x | e) H(t | x, e).

An array over items has an axis for each, with up before down.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt import Floats, InputError, list_names
from ramsopt_problems.diagnosis.bayesian.model import BayesianTests
from ramsopt_problems.diagnosis.bayesian.variables import with_ancestors

_MOST_ITEMS = 18


def likelihoods(tests: BayesianTests, results: Mapping[str, str]) -> list[tuple[list[str], Floats]]:
    """The factors of P(results | items), for `Belief.given`."""
    clusters = _clusters(tests, results, [*results])
    return [_eliminate(tests, results, cluster) for cluster in clusters]


def rate_test(
    tests: BayesianTests, results: Mapping[str, str], test: str, belief: Any
) -> tuple[Floats, float]:
    """The probability of each outcome of a test, and its information in bits, under a `Belief`."""
    from scipy.special import entr

    (cluster,) = [names for names in _clusters(tests, results, [*results, test]) if test in names]
    items, joint = _eliminate(tests, results, cluster, kept=[test])
    totals = joint.sum(axis=-1, keepdims=True)
    given_items = joint / np.where(totals > 0, totals, 1)

    posterior = np.ones(())
    order: list[str] = []
    for names, table in belief.distribution(items):
        posterior = np.multiply.outer(posterior, table)
        order += names
    posterior = posterior.transpose([order.index(item) for item in items])

    outcomes = np.tensordot(posterior, given_items, len(items))
    nats = entr(outcomes).sum() - (posterior * entr(given_items).sum(axis=-1)).sum()
    return outcomes, max(float(nats) / math.log(2), 0.0)


def _clusters(
    tests: BayesianTests, results: Mapping[str, str], names: Sequence[str]
) -> list[list[str]]:
    """The variables that bear on `names`, in lists whose tables share no unobserved variable."""
    import networkx as nx

    variables = tests.variables
    relevant = [name for name in with_ancestors(names, variables) if name in variables]
    graph = nx.empty_graph(relevant)
    for name in relevant:
        for parent in variables[name].parents:
            if parent in variables and parent not in results:
                graph.add_edge(parent, name)
    return [sorted(cluster) for cluster in nx.connected_components(graph)]


def _eliminate(
    tests: BayesianTests, results: Mapping[str, str], names: list[str], kept: Sequence[str] = ()
) -> tuple[list[str], Floats]:
    """The items that the tables of `names` depend on, and their product over those and `kept`."""
    from pgmpy.factors import factor_sum_product
    from pgmpy.factors.discrete import DiscreteFactor

    variables = tests.variables
    parents = dict.fromkeys(parent for name in names for parent in variables[name].parents)
    items = [parent for parent in parents if parent not in variables]
    if len(items) > _MOST_ITEMS:
        named = [name for name in names if name in results or name in kept]
        raise InputError(
            f"{len(items):,} components bear on {list_names(named, 4)} together, which is more "
            f"than the limit of {_MOST_ITEMS} for a Bayesian network. A D-matrix has no such limit."
        )
    factors = []
    for name in names:
        scope = [*variables[name].parents, name]
        table = variables[name].table
        observed = [
            (each, variables[each].states.index(results[each])) for each in scope if each in results
        ]
        factors.append(DiscreteFactor(scope, table.shape, table).reduce(observed, inplace=False))
    return items, np.asarray(factor_sum_product([*items, *kept], factors).values, float)
