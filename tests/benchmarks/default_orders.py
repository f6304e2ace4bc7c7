"""`auto` on random orders with large budgets, beside nsga2 and local-search.

python tests/benchmarks/default_orders.py [INSTANCES [EVALUATIONS [KIND ...]]]

A tour's gap is to its optimum, which an integer program proves. The other gaps are to the best that
any of the three found.
"""

import sys
import time

import numpy as np
from blackbox_orders import makespan
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from ramsopt import Study

SIZE = 30
OPTIMIZERS = ("auto", "nsga2", "local-search")


def shortest_tour(distances):
    """Dantzig, Fulkerson and Johnson's program, with a cut for each subtour that turns up."""
    first, second = np.triu_indices(SIZE, 1)
    cities = np.arange(SIZE)[:, None]
    rows = [LinearConstraint((first == cities) | (second == cities), 2, 2)]
    while True:
        found = milp(distances[first, second], constraints=rows, integrality=1, bounds=Bounds(0, 1))
        links = np.zeros((SIZE, SIZE))
        links[first, second] = found.x.round()
        count, parts = connected_components(links, directed=False)
        if count == 1:
            return found.fun
        inside = parts == np.arange(count)[:, None]
        rows.append(LinearConstraint(inside[:, first] != inside[:, second], 2))


def instance(kind, seed):
    """The objective, and its optimum where that is known."""
    rng = np.random.default_rng(seed)
    points = rng.random((SIZE, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    weights = rng.exponential(size=(SIZE, SIZE)) ** 2
    times = rng.integers(1, 100, (SIZE, 10))
    if kind == "tour":
        return lambda order: distances[order, np.roll(order, 1)].sum(), shortest_tour(distances)
    if kind == "flow shop":
        return lambda order: makespan(times, order), np.inf
    layout = distances if kind == "assignment" else np.tri(SIZE)
    return lambda order: (layout * weights[np.ix_(order, order)]).sum(), np.inf


def run(objective, optimizer, evaluations, seed):
    study = Study(
        {"name": "custom", "permutation": list(range(SIZE)), "minimize": ["value"]},
        evaluator={"name": "function", "function": objective},
        optimizer=optimizer,
        budget={"evaluations": evaluations},
        seed=seed,
    )
    start = time.process_time()
    return study.run().best.metrics["value"], time.process_time() - start


def main(instances=5, evaluations=10_000, *kinds):
    print("kind | mean gap of", OPTIMIZERS, "| worst gap of auto | its CPU seconds")
    for kind in kinds or ("tour", "assignment", "linear ordering", "flow shop"):
        gaps = []
        for seed in range(int(instances)):
            objective, optimum = instance(kind, seed)
            runs = [run(objective, name, int(evaluations), seed) for name in OPTIMIZERS]
            values, seconds = np.transpose(runs)
            gaps.append(values / min(optimum, values.min()) - 1)
        means = " ".join(f"{gap:.2%}" for gap in np.mean(gaps, axis=0))
        print(f"{kind} | {means} | {np.max(gaps, axis=0)[0]:.2%} | {seconds[0]:.1f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
