"""The share of BBOB's 51 targets, from 1e2 to 1e-8, that `auto` and its peers reach.

python tests/benchmarks/default_bbob.py [INSTANCE [METHOD ...]]

A method is a peer, or any optimizer of ramsopt. Each makes one run on each of the 24 functions, and
is scored along the way, as none of them plans by its budget.
"""

import contextlib
import sys
import time

import cocoex
import numpy as np

from ramsopt import Study

TARGETS = np.logspace(2, -8, 51)
BUDGETS = (100, 500, 2000, 10_000)


class Finished(Exception):
    """The budget is spent, or the last target is reached."""


class Recorder:
    def __init__(self, function, dimension, instance, budget):
        self.problem = cocoex.BareProblem("bbob", function, dimension, instance)
        self.budget = budget
        self.errors = []
        self.is_finished = False

    def __call__(self, x):
        value = self.problem(np.asarray(x, float))
        self.errors.append(value - self.problem.best_value())
        self.is_finished |= len(self.errors) >= self.budget or self.errors[-1] <= TARGETS[-1]
        return value

    def or_stop(self, x):
        if self.is_finished:
            raise Finished
        return self(x)


def pycma(record, dimension, seed):
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "seed": seed, "verbose": -9}
    cma.fmin2(record.or_stop, lambda: rng.uniform(-4, 4, dimension), 2, options, restarts=20)


def scipy_de(record, dimension, seed):
    from scipy.optimize import differential_evolution

    differential_evolution(record.or_stop, [(-5, 5)] * dimension, seed=seed, tol=0)


def optuna(record, dimension, seed):
    import optuna

    def objective(trial):
        return record.or_stop([trial.suggest_float(f"x{k}", -5, 5) for k in range(dimension)])

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective)


def own(record, dimension, seed, optimizer):
    def model(candidate):
        if record.is_finished:
            raise KeyboardInterrupt
        return record(list(candidate.values()))

    variables = {f"x{k}": {"low": -5, "high": 5} for k in range(dimension)}
    Study(
        {"name": "custom", "variables": variables, "minimize": ["f"]},
        evaluator={"name": "function", "function": model},
        optimizer=optimizer,
        budget={"evaluations": record.budget},
        seed=seed,
    ).run()


PEERS = {"pycma": pycma, "scipy-de": scipy_de, "optuna": optuna}


def run(method, function, dimension, instance):
    """The share of the targets at each budget, and the number of evaluations."""
    budgets = BUDGETS[:2] if method == "optuna" else BUDGETS
    record = Recorder(function, dimension, instance, budgets[-1])
    seed = 100 * instance + function
    with contextlib.suppress(Finished, KeyboardInterrupt):
        if method in PEERS:
            PEERS[method](record, dimension, seed)
        else:
            own(record, dimension, seed, method)
    if not record.is_finished and method not in PEERS:
        sys.exit("Interrupted.")
    shares = [np.mean(min(record.errors[:budget]) <= TARGETS) for budget in budgets]
    return shares, len(record.errors)


def main(instance=2, *methods):
    print(f"dimensions | method | at {BUDGETS} | mean | CPU ms an evaluation")
    for method in methods or ("auto", *PEERS):
        for dimension in (5, 10):
            start = time.process_time()
            runs = [run(method, function, dimension, int(instance)) for function in range(1, 25)]
            shares = np.mean([shares for shares, _ in runs], axis=0)
            each = 1000 * (time.process_time() - start) / sum(count for _, count in runs)
            cells = " ".join(f"{share:.1%}" for share in shares)
            print(
                f"{dimension} | {method} | {cells} | {shares.mean():.1%} | {each:.2f}", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
