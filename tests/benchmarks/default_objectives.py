"""The hypervolume that `auto` reaches on DTLZ2 and WFG4, beside pymoo's NSGA-II and NSGA-III.

python tests/benchmarks/default_objectives.py [EVALUATIONS [SEED]]

Every evaluation of a method counts, and not only its last population. The objectives are divided by
the true front's range, and the reference point is 1.1 in each.
"""

import sys
import time

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from ramsopt import Metric, Problem, Real, Study, Variables

PARTITIONS = {2: 99, 3: 12, 4: 7, 5: 5, 6: 4, 8: 3}
"""By the number of objectives. They give from 91 to 126 directions."""


class Wrapped(Problem):
    def __init__(self, problem):
        self.problem = problem
        self.space = Variables({f"x{k}": Real(0, high) for k, high in enumerate(problem.xu)})
        self.metrics = tuple(Metric(f"f{k}", "min") for k in range(problem.n_obj))

    def compute(self, batch):
        return {f"f{k}": column for k, column in enumerate(self.problem.evaluate(batch).T)}


def build(name, objectives):
    """The problem, and the range of its front."""
    if name == "dtlz2":
        return get_problem(name, n_var=objectives + 9, n_obj=objectives), 1
    positions = max(2 * (objectives - 1), 4)
    problem = get_problem(name, n_var=positions + 10, n_obj=objectives, k=positions)
    return problem, 2 * np.arange(1, objectives + 1)


def own(problem, evaluations, seed, optimizer="auto"):
    budget = {"evaluations": evaluations}
    study = Study(Wrapped(problem), optimizer=optimizer, budget=budget, seed=seed)
    return study.run().task.history.values


def stock(problem, evaluations, seed, name):
    directions = get_reference_directions(
        "das-dennis", problem.n_obj, n_partitions=PARTITIONS[problem.n_obj]
    )
    values = []
    minimize(
        problem,
        NSGA2() if name == "nsga2" else NSGA3(directions),
        ("n_eval", evaluations),
        seed=seed,
        callback=lambda algorithm: values.append(algorithm.off.get("F")),
    )
    return np.concatenate(values)[:evaluations]


def hypervolume(values):
    points = moocore.filter_dominated(values) / 1.1
    reference = np.ones(points.shape[1])
    if len(reference) <= 4:
        return moocore.hypervolume(points, ref=reference)
    return moocore.hv_approx(points, ref=reference, nsamples=2**14)


def main(evaluations=10_000, seed=1):
    print("problem | objectives | auto | NSGA-II | NSGA-III | to the better | CPU seconds of auto")
    for name in ("dtlz2", "wfg4"):
        for objectives in PARTITIONS:
            problem, scale = build(name, objectives)
            start = time.process_time()
            runs = [own(problem, int(evaluations), int(seed))]
            seconds = time.process_time() - start
            runs += [stock(problem, int(evaluations), int(seed), one) for one in ("nsga2", "nsga3")]
            auto, nsga2, nsga3 = (hypervolume(values / scale) for values in runs)
            print(
                f"{name} | {objectives} | {auto:.3f} | {nsga2:.3f} | {nsga3:.3f} | "
                f"{auto / max(nsga2, nsga3):.1%} | {seconds:.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
