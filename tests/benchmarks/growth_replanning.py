"""Proofs under precedence, and searches on two rigs against the enumerated optimum.

python tests/benchmarks/growth_replanning.py [CASES [FIRST SEED]]
"""

import sys
import time
from collections import defaultdict

import numpy as np
from growth_cases import random_case

from ramsopt import Study

SEARCHES = {
    "auto": {},
    "auto, 150 evaluations": {"budget": {"evaluations": 150}},
    "auto, 2,000 evaluations": {"budget": {"evaluations": 2000}},
    "benter, 150 evaluations": {
        "optimizer": "surrogate",
        "surrogate": "benter",
        "budget": {"evaluations": 150},
    },
}


def timed(problem, **settings):
    start = time.process_time()
    result = Study(problem, **settings).run()
    return result, time.process_time() - start


def main(cases=100, first_seed=0):
    timed(random_case(0, 4, chain=2))  # Start-up: the imports.
    for tasks, chain in [(40, 8), (60, 10), (90, 30)]:
        result, seconds = timed(random_case(1, tasks, chain=chain))
        print(f"{tasks} tasks in chains of {chain}: {result.status}, {seconds:.2f} s CPU")

    orders = np.array(list(random_case(0, 9).space.enumerate()))
    orders = orders[orders[:, 0] < orders[:, 1]]  # The first two tasks start together.
    outcomes = defaultdict(list)
    for seed in range(first_seed, first_seed + cases):
        problem = random_case(seed, 9, rigs=2)
        optimum = problem.compute(orders)["utility"].max()
        for label, settings in SEARCHES.items():
            result, seconds = timed(problem, seed=seed, **settings)
            outcomes[label].append((optimum - result.best.metrics["utility"], seconds))
    for label, rows in outcomes.items():
        shortfalls, seconds = np.array(rows).T
        print(
            f"9 tasks on 2 rigs, {label}: the optimum in {(shortfalls <= 1e-12).sum()} of {cases}, "
            f"utility at most {shortfalls.max():.1g} short, {seconds.mean():.2f} s CPU each"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
