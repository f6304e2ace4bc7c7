"""The Bayesian network behind a diagnosis: the system at one age, and its tests.

Items that depend on each other get their tables by the chain rule, each given those before it.
Gates, and the tests of a D-matrix, are their children. A table doubles with each parent, so a long
list of parents is split among hidden variables.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn import Gate, Network, NoisyTest
from ramsopt_problems.diagnosis.bayesian.model import BayesianTests
from ramsopt_problems.diagnosis.bayesian.variables import HIDDEN, ITEM_STATES, MOST_CELLS, Variable

_MOST_PARENTS = 8


def diagnostic_network(
    network: Network,
    at: float,
    items: Sequence[str],
    tests: Mapping[str, NoisyTest] | BayesianTests,
) -> dict[str, Variable]:
    """The variables for the `items` at the age `at`, for all below them, and for the tests."""
    if isinstance(tests, BayesianTests):
        variables = _system_variables(network, at, [*items, *tests.items])
        return variables | dict(tests.variables)
    covered = [item for test in tests.values() for item in test.detection]
    variables = _system_variables(network, at, [*items, *covered])
    for name, test in tests.items():
        parents = _split(variables, name, "any", test.detection)
        passing = (1 - test.false_alarm) * _escape_table(parents)
        table = np.stack([passing, 1 - passing], axis=-1)
        label = f"{name} test" if name in variables else name
        variables[label] = Variable(("pass", "fail"), tuple(parents), table)
    return variables


def _system_variables(network: Network, at: float, items: Sequence[str]) -> dict[str, Variable]:
    # A gate on particular states of a node is taken as a whole, as a node is.
    gates = {
        part.name: part
        for part in network.parts
        if isinstance(part, Gate) and all(isinstance(each, str) for each in part.inputs)
    }
    names = list(dict.fromkeys(items))
    for name in names:  # The list grows during the loop.
        if name in gates:
            names += [each for each in _inputs(gates[name]) if each not in names]
    leaves = [name for name in names if name not in gates]

    variables: dict[str, Variable] = {}
    belief = network.observe(at, {"all": NoisyTest(0, dict.fromkeys(leaves, 1))}, {})
    for group, joint in belief.distribution(leaves):
        for position, name in enumerate(group):
            marginal = joint.sum(axis=tuple(range(position + 1, len(group))))
            totals = marginal.sum(axis=-1, keepdims=True)
            # A case that cannot arise still needs a row.
            table = np.where(totals > 0, marginal, 0.5) / np.where(totals > 0, totals, 1)
            variables[name] = Variable(ITEM_STATES, tuple(group[:position]), table)
    for name in filter(gates.__contains__, names):
        variables[name] = _gate_variable(variables, gates[name])
    return variables


def _inputs(gate: Gate) -> list[str]:
    return list(dict.fromkeys(map(str, gate.inputs)))


def _gate_variable(variables: dict[str, Variable], gate: Gate) -> Variable:
    parents = dict.fromkeys(_inputs(gate), 1.0)
    if gate.kind in ("any", "all", "not"):
        parents = _split(variables, gate.name, "all" if gate.kind == "all" else "any", parents)
    if 2 * 2 ** len(parents) > MOST_CELLS:
        raise InputError(f"The gate {gate.name!r} has too many inputs to be exported as a table.")
    count = np.indices((2,) * len(parents), np.uint8).sum(axis=0)
    if gate.kind == "xor":
        is_down = count % 2 == 1
    elif gate.kind == "not":
        is_down = count == 0
    else:
        is_down = count >= (len(parents) if gate.kind == "all" else gate.count or 1)
    return Variable(ITEM_STATES, tuple(parents), np.stack([~is_down, is_down], -1).astype(float))


def _split(
    variables: dict[str, Variable], name: str, kind: str, detection: Mapping[str, float]
) -> dict[str, float]:
    """Few enough parents for a noisy OR or an AND. Any hidden ones are added to `variables`."""
    parents = dict(detection)
    while len(parents) > _MOST_PARENTS:
        some = {parent: parents.pop(parent) for parent in list(parents)[:_MOST_PARENTS]}
        if kind == "any":
            is_up = _escape_table(some)
        else:
            is_up = np.ones((2,) * len(some))
            is_up.flat[-1] = 0
        hidden = f"{HIDDEN} {name} {len(variables)}"
        variables[hidden] = Variable(ITEM_STATES, tuple(some), np.stack([is_up, 1 - is_up], -1))
        parents[hidden] = 1
    return parents


def _escape_table(detection: Mapping[str, float]) -> Floats:
    """The probability that none of the items is detected, with an axis for each."""
    table = np.ones(())
    for probability in detection.values():
        table = np.multiply.outer(table, [1, 1 - probability])
    return table
