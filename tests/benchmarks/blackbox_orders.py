"""`auto` on the public permutation instances, beside the published means of CEGO and FAT-RLS.

python tests/benchmarks/blackbox_orders.py FOLDER [SEEDS]
"""

import sys
import time
from pathlib import Path

import numpy as np

from ramsopt import Study

# Means of ten runs of 400 evaluations, from the results of Santucci and Baioletti (CEC 2022).
PUBLISHED = {
    "rec05.txt": (1276.2, 1270.5),
    "rec19.txt": (2264.5, 2291.2),
    "N-p40-01": (10496.6, 10792.9),
    "N-p50-01": (18197.7, 18550.2),
    "N-t59d11xx": (12692.2, 11694.4),
    "N-sgb75.01": (1893533.2, 1818979.4),
    "kra30a.dat": (113881.0, 110171.0),
    "tai35a.dat": (2720459.4, 2731128.8),
}


def makespan(times, order):
    done = np.zeros(len(order))
    for machine in times[order].T:
        busy = machine.cumsum()
        done = busy + np.maximum.accumulate(done - busy + machine)
    return done[-1]


def read(path):
    """The number of items, and the objective: flow shop, linear ordering or assignment."""
    text = path.read_text()
    if path.suffix == ".txt":
        jobs, machines, *pairs = map(int, text.partition("\n")[2].split())
        times = np.reshape(pairs, (jobs, machines, 2))[:, :, 1]
        return jobs, lambda order: makespan(times, order)
    size, *cells = map(int, text.split())
    matrices = np.reshape(cells, (-1, size, size))
    first = matrices[0] if len(matrices) == 2 else np.tri(size)
    return size, lambda order: (first * matrices[-1][np.ix_(order, order)]).sum()


def run(size, objective, seed, optimizer="auto"):
    study = Study(
        {"name": "custom", "permutation": list(range(size)), "minimize": ["value"]},
        evaluator={"name": "function", "function": objective},
        optimizer=optimizer,
        budget={"evaluations": 400},
        seed=seed,
    )
    wall, cpu = time.perf_counter(), time.process_time()
    value = study.run().best.metrics["value"]
    return value, time.perf_counter() - wall, time.process_time() - cpu


def main(folder, seeds=10):
    print("instance | auto ± s.e. | CEGO | FAT-RLS | to the better | nsga2 | longest wall, CPU")
    for name, peers in PUBLISHED.items():
        instance = read(Path(folder) / name)
        values, wall, cpu = np.array([run(*instance, seed) for seed in range(int(seeds))]).T
        genetic = np.mean([run(*instance, seed, "nsga2")[0] for seed in range(int(seeds))])
        print(
            f"{name} | {values.mean():,.1f} ± {values.std(ddof=1) / len(values) ** 0.5:,.1f} | "
            f"{peers[0]:,} | {peers[1]:,} | {values.mean() / min(peers) - 1:+.1%} | "
            f"{genetic:,.1f} | {wall.max():.1f} s, {cpu.max():.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
