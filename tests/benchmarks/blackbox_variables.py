"""Median results on numbers and choices with 150 evaluations, beside nsga2 and local-search.

python tests/benchmarks/blackbox_variables.py [SEEDS]
"""

import sys
import time

import moocore
import numpy as np

from ramsopt import InputError, Study

RNG = np.random.default_rng(0)
LINKS, CENTRE = RNG.random((20, 4, 4)), RNG.uniform(-2, 2, 30)


def box(count, low, high, integer=False):
    span = {"low": low, "high": high, "integer": integer}
    return {"variables": {f"x{k}": span for k in range(count)}}


def zdt1(x):
    height = 1 + 9 * x[1:].mean()
    return x[0], height - np.sqrt(x[0] * height)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()


CASES = {
    "Rosenbrock, 5 reals": (
        box(5, -2, 3),
        lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
    ),
    "Ellipsoid, 30 reals": (box(30, -5, 5), lambda x: np.arange(1, 31) @ (x - CENTRE) ** 2),
    "Rastrigin, 6 reals": (box(6, -5, 5), lambda x: rastrigin(x - CENTRE[:6])),
    "Absolute, 6 integers": (
        box(6, -100, 100, integer=True),
        lambda x: abs(x - np.round(30 * CENTRE[:6])).sum(),
    ),
    "Chain, 20 choices": (
        {"choices": {f"x{k}": [0, 1, 2, 3] for k in range(20)}},
        lambda x: LINKS[np.arange(20), x, np.roll(x, 1)].sum(),
    ),
    "ZDT1, 8 reals (hypervolume short of 2/3)": (box(8, 0, 1), zdt1),
}


def run(space, function, optimizer, seed):
    names = ["a", "b"] if function is zdt1 else ["a"]

    def model(candidate):
        values = np.atleast_1d(function(np.array(list(candidate.values()))))
        return dict(zip(names, values, strict=True))

    study = Study(
        {"name": "custom", "minimize": names, **space},
        evaluator={"name": "function", "function": model},
        optimizer=optimizer,
        budget={"evaluations": 150},
        seed=seed,
    )
    study.run()
    values = study.task.history.values
    return 2 / 3 - moocore.hypervolume(values, ref=[1, 1]) if function is zdt1 else values.min()


def main(seeds=5):
    for name, case in CASES.items():
        for optimizer in ("surrogate", "nsga2", "local-search"):
            wall, cpu = time.perf_counter(), time.process_time()
            try:
                median = np.median([run(*case, optimizer, seed) for seed in range(int(seeds))])
            except InputError:  # local-search takes no reals.
                continue
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{name}, {optimizer}: {median:.3g} ({wall:.1f} s wall, {cpu:.1f} s CPU)")


if __name__ == "__main__":
    main(*sys.argv[1:])
