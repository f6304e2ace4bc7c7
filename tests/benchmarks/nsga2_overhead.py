"""NSGA-II's time per evaluation, beside stock pymoo's. Target: at most half.

Both get 200 variables, a population of 200, and two objectives that cost next to nothing, so the
whole time is overhead. Ours runs from building the study to the finished result.
"""

import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import ramsopt
from ramsopt_plugins.function import Function

WIDTH, POPULATION, EVALUATIONS, SEEDS = 200, 200, 20_000, 5
SLOPES = np.random.default_rng(0).normal(size=(2, WIDTH))


def objectives(batch):
    return np.einsum("ij,kj->ik", batch, SLOPES)


class Ours(ramsopt.Problem):
    metrics = (ramsopt.Metric("a", "min"), ramsopt.Metric("b", "min"))

    def __init__(self, space):
        self.space = space

    def compute(self, batch):
        return dict(zip("ab", objectives(batch).T, strict=True))


class Stock(Problem):
    def _evaluate(self, x, out):
        out["F"] = objectives(x)


def one_at_a_time(candidate):
    total = sum(candidate.values())
    return {"a": total + 9 * candidate["x0"], "b": total - 9 * candidate["x0"]}


class StockOneAtATime(ElementwiseProblem):
    def _evaluate(self, x, out):
        total = x.sum()
        out["F"] = [total + 9 * x[0], total - 9 * x[0]]


def ours(space, evaluator=None):
    settings = {
        "optimizer": {"name": "nsga2", "population": POPULATION},
        "budget": {"evaluations": EVALUATIONS},
        "evaluator": evaluator,
    }
    return lambda seed: ramsopt.Study(Ours(space), seed=seed, **settings).run().evaluations


def stock(kind=Stock, **operators):
    def run(seed):
        problem = kind(n_var=WIDTH, n_obj=2, xl=0, xu=1)
        algorithm = NSGA2(pop_size=POPULATION, **operators)
        result = minimize(problem, algorithm, ("n_eval", EVALUATIONS), seed=seed)
        return result.algorithm.evaluator.n_eval

    return run


def microseconds(run, seed):
    """Per evaluation, by the wall and by the CPU."""
    began = np.array([time.perf_counter(), time.process_time()])
    evaluations = run(seed)
    return ([time.perf_counter(), time.process_time()] - began) / evaluations * 1e6


def main():
    reals = ramsopt.Variables({f"x{i}": ramsopt.Real(0, 1) for i in range(WIDTH)})
    orders = stock(
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    cases = {
        "reals": (ours(reals), stock()),
        "reals, through `function`": (
            ours(reals, Function(function=one_at_a_time)),
            stock(StockOneAtATime),
        ),
        "permutation": (ours(ramsopt.Permutation(range(WIDTH))), orders),
        "assignment": (ours(ramsopt.Assignment(range(WIDTH), [WIDTH // 4] * 4)), orders),
    }
    print(f"{'microseconds each':26} {'ours':>6} {'pymoo':>6} {'ratio':>6}")
    for name, pair in cases.items():
        times = [[microseconds(run, seed) for run in pair] for seed in range(SEEDS)]
        for clock, (mine, peer) in zip(("wall", "CPU"), np.median(times, axis=0).T, strict=True):
            print(f"{name:26} {mine:6.0f} {peer:6.0f} {mine / peer:6.2f}  {clock}")


if __name__ == "__main__":
    main()
