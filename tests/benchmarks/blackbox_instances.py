"""Objectives on orders, from files in the public formats or made at random. All are minimized."""

import numpy as np


def linear_ordering(matrix):
    return len(matrix), lambda order: float(np.tril(matrix[np.ix_(order, order)]).sum())


def quadratic_assignment(first, second):
    return len(first), lambda order: float((first * second[np.ix_(order, order)]).sum())


def flow_shop(times):
    def makespan(order):
        done = np.zeros(len(order))
        for machine in times[order].T:
            busy = machine.cumsum()
            done = busy + np.maximum.accumulate(done - busy + machine)
        return float(done[-1])

    return len(times), makespan


def read(path):
    text = path.read_text()
    if path.suffix == ".txt":
        jobs, machines, *pairs = map(int, text.partition("\n")[2].split())
        return flow_shop(np.reshape(pairs, (jobs, machines, 2))[:, :, 1])
    size, *cells = map(int, text.split())
    matrices = np.reshape(cells, (-1, size, size))
    return quadratic_assignment(*matrices) if len(matrices) == 2 else linear_ordering(*matrices)


def generate(family, size, seed):
    rng, square = np.random.default_rng(seed), (size, size)
    if family == "ordering":
        matrix = np.triu(rng.integers(100, size=square), 1) + np.tril(rng.integers(60, size=square))
        hidden = rng.permutation(size)
        return linear_ordering(np.maximum(matrix - matrix.T, 0)[np.ix_(hidden, hidden)])
    if family == "trade":  # Sparse and heavy-tailed, like the flows between sectors.
        sector = rng.lognormal(0, 0.8, size)
        sales, purchases = sector * rng.lognormal(0, 0.8, (2, size))
        flows = np.outer(sales, purchases) * rng.lognormal(2, 1.7, square)
        return linear_ordering(np.round(flows * (rng.random(square) < 0.45) * (1 - np.eye(size))))
    if family == "flow shop":
        return flow_shop(rng.integers(1, 101, (size, size // 3)))
    spots = rng.random((size, 2))
    distances = np.round(100 * np.linalg.norm(spots[:, None] - spots, axis=2))
    if family == "tour":
        return quadratic_assignment(np.roll(np.eye(size), 1, axis=1), distances)
    flows = np.triu(rng.integers(10, size=square) * (rng.random(square) < 0.4), 1)
    return quadratic_assignment(distances, flows + flows.T)
