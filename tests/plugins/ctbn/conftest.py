"""Random networks, and a brute-force solver that shares no code with the library."""

import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm

from ramsopt_plugins.ctbn import Control, Gate, Node, Transition


def _random_parts(seed, repair=True):
    rng = np.random.default_rng(seed)
    states = {f"n{i}": ["up", "worn", "down"] if i % 4 == 1 else ["up", "down"] for i in range(5)}

    def pick(options):
        return list(options)[rng.integers(len(options))]

    def condition(names):
        name = pick(names)
        declared = states.get(name, ["a", "b"] if name == "knob" else ["up", "down"])
        return name if name != "knob" and rng.random() < 0.7 else {name: pick(declared)}

    gates = []
    for name in ("g0", "g1", "g2", "top"):
        kind = pick(["any", "any", "all", "at_least"] + ["xor", "not"] * (seed % 2))
        names = [*states, *(gate.name for gate in gates * 2), "knob"]
        inputs = [condition(names) for _ in range(rng.integers(2, 5))]
        gates.append(Gate(name, kind, inputs, 2 if kind == "at_least" else None))
    nodes = []
    for name, declared in states.items():
        moves = [
            Transition(
                declared[i],
                declared[j],
                rng.uniform(0.2, 2),
                when=condition([*states, "knob"]) if rng.random() < 0.08 else None,
                factors=[(condition([*states, "g0", "knob"]), 3)] if rng.random() < 0.2 else [],
            )
            for i, j in itertools.permutations(range(len(declared)), 2)
            if rng.random() < 0.9 and (repair or j > i)
        ]
        initial = {"up": 0.75, "down": 0.25} if rng.random() < 0.3 else None
        nodes.append(Node(name, declared, moves, initial=initial))
    return [*nodes, *gates, Control("knob", ["a", "b"])]


class BruteForce:
    def __init__(self, parts, **controls):
        nodes = [part for part in parts if isinstance(part, Node)]
        self.gates = {part.name: part for part in parts if isinstance(part, Gate)}
        names = [node.name for node in nodes]
        product = list(itertools.product(*(node.states for node in nodes)))
        self.states = [dict(zip(names, state, strict=True)) | controls for state in product]
        self.rates = np.zeros((len(product), len(product)))
        self.start = np.ones(len(product))
        for row, state in enumerate(self.states):
            for place, node in enumerate(nodes):
                self.start[row] *= (node.initial or {"up": 1}).get(state[node.name], 0)
                for move in node.transitions:
                    if move.source == state[node.name] and self.holds(move.when or {}, state):
                        after = (*product[row][:place], move.target, *product[row][place + 1 :])
                        factors = [by for when, by in move.factors if self.holds(when, state)]
                        self.rates[row, product.index(after)] += move.rate * math.prod(factors)
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))

    def holds(self, condition, state):
        if isinstance(condition, str):
            condition = {condition: "down"}
        return all(self.state_of(name, state) == wanted for name, wanted in condition.items())

    def state_of(self, name, state):
        if name in state:
            return state[name]
        gate = self.gates[name]
        count = sum(self.holds(condition, state) for condition in gate.inputs)
        least = {"any": 1, "all": len(gate.inputs)}.get(gate.kind, gate.count)
        down = (
            count % 2 if gate.kind == "xor" else not count if gate.kind == "not" else count >= least
        )
        return "down" if down else "up"

    def mask(self, condition):
        return np.array([self.holds(condition, state) for state in self.states])

    def at(self, time):
        return self.start @ expm(self.generator * time)

    def occupancy(self, time):
        size = len(self.start)
        block = np.block([[self.generator, np.eye(size)], [np.zeros((size, 2 * size))]])
        return self.start @ expm(block * time)[:size, size:]

    def flow(self, source, target):
        return self.mask(source) * (self.rates @ self.mask(target))

    def entries(self, condition):
        return ~self.mask(condition) * (self.rates @ self.mask(condition))

    def reached(self, condition, time, start=None):
        hit = self.mask(condition)
        start = self.start if start is None else start
        return start @ expm(self.generator * ~hit[:, None] * time) @ hit

    def mean_time(self, condition, start=None):
        start = self.start if start is None else start
        if self.reached(condition, 1e4, start) < 1 - 1e-7:
            return math.inf
        hit = self.mask(condition)
        sure = ~hit & (expm(self.generator * ~hit[:, None] * 1e4) @ hit > 1 - 1e-7)
        return start[sure] @ np.linalg.solve(-self.generator[sure][:, sure], np.ones(sure.sum()))


@pytest.fixture
def random_parts():
    return _random_parts


@pytest.fixture
def brute_force():
    return BruteForce


@pytest.fixture(params=["squaring", "stepping"])
def method(request, monkeypatch):
    """Runs a test again with the method for large chains."""
    if request.param == "stepping":
        monkeypatch.setattr("ramsopt_plugins.ctbn.exact.transient._ALWAYS_SQUARED", 0)
        monkeypatch.setattr("ramsopt_plugins.ctbn.exact.transient.MOST_SQUARED", 0)
