"""How often 100 evaluations find the best order of nine tasks, seen as a black box.

python tests/benchmarks/blackbox_growth.py [CASES]
"""

import sys
import time

import numpy as np
from growth_cases import random_case

import ramsopt
from ramsopt import Study

MODELS = ("plackett-luce", "reverse-plackett-luce", "benter")
TOPS = (10, 20, 50, 100, 200)


class BlackBox(ramsopt.Problem):
    """The utility alone, without the problem's greedy baseline."""

    metrics = (ramsopt.Metric("utility", "max"),)

    def __init__(self, seed):
        super().__init__()
        self.case = random_case(seed, 9)
        self.space = self.case.space
        self.optimum = Study(self.case, optimizer="subset-dp").run().best.metrics["utility"]

    def compute(self, batch):
        return self.case.compute(batch)


def run(box, seed, surrogate, budget, **options):
    """The evaluations made until the optimum was among them, and the wall and CPU seconds."""
    study = Study(
        box,
        optimizer={"name": "surrogate", **options},
        surrogate=surrogate,
        budget={"evaluations": budget},
        seed=seed,
    )
    wall, cpu = time.perf_counter(), time.process_time()
    study.run()
    hits = np.flatnonzero(study.task.history.values[:, 0] >= box.optimum - 1e-12)
    return (
        hits[0] + 1 if len(hits) else np.inf,
        time.perf_counter() - wall,
        time.process_time() - cpu,
    )


def main(cases=100):
    boxes = list(enumerate(map(BlackBox, range(int(cases)))))
    run(boxes[0][1], 0, "benter", 15)  # Load the libraries.
    needed, wall, cpu = np.array([run(box, seed, "benter", 100) for seed, box in boxes]).T
    print(
        f"sequential benter: {(needed <= 100).sum()} of {cases}, median {np.median(needed):.0f} "
        f"evaluations; longest {wall.max():.2f} s wall, {cpu.max():.2f} s CPU",
        flush=True,
    )
    print(f"one-shot, found among N training orders and the top M = {TOPS}")
    for training in (25, 50):
        for model in MODELS:
            options = {"budget": training + TOPS[-1], "strategy": "one-shot", "training": training}
            needed = np.array([run(box, seed, model, **options)[0] for seed, box in boxes])
            found = [int((needed <= training + top).sum()) for top in TOPS]
            print(f"N = {training}, {model}: {found}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
