"""`auto` beside nsga2 on choices, integers, limits and noise, as the budget grows. Lower is better.

python tests/benchmarks/default_variables.py [SEEDS]

Each figure is the mean true value of the recommended candidates.
"""

import sys

import numpy as np

from ramsopt import Study

BUDGETS = (600, 2000, 10_000)
RNG = np.random.default_rng(7)
LINKS, CENTRE, WEIGHTS = RNG.random((30, 4, 4)), RNG.uniform(-2, 2, 10), RNG.random(40)
WORTHS = WEIGHTS + 0.3 * RNG.random(40)


def numbers(count, reach, **more):
    return {"variables": {f"x{k}": {"low": -reach, "high": reach, **more} for k in range(count)}}


def choices(count, options):
    return {"choices": {f"c{k}": list(range(options)) for k in range(count)}}


def chain(x):
    return LINKS[np.arange(len(x)), x.astype(int), np.roll(x, 1).astype(int)].sum()


def valley(x):
    return (np.cumsum(x - CENTRE[: len(x)]) ** 2).sum()


# The space, the objective and a limited metric, the limit, and the noise.
CASES = {
    "Chain of 30 choices": (choices(30, 4), lambda x: (chain(x), 0), {}, 0),
    "Knapsack of 40": (choices(40, 2), lambda x: (-WORTHS @ x, WEIGHTS @ x), {"max": 8}, 0),
    "10 integers": (numbers(10, 100, integer=True), lambda x: (valley(x / 30), 0), {}, 0),
    "6 choices, 4 reals": (
        choices(6, 4) | numbers(4, 5),
        lambda x: (chain(x[:6]) + valley(x[6:] - x[:4] / 3), 0),
        {},
        0,
    ),
    "8 reals, an equality": (numbers(8, 2), lambda x: (x.sum(), x @ x), {"min": 2, "max": 2}, 0),
    "6 reals, noise of 1": (numbers(6, 5), lambda x: (valley(x), 0), {}, 1),
}


def run(space, function, limit, noise, optimizer, evaluations, run_seed):
    def truth(candidate):
        return function(np.array(list(candidate.values()), float))

    def model(candidate):
        value, limited = truth(candidate)
        return {"y": value + noise * rng.normal(), "g": limited}

    rng = np.random.default_rng(run_seed)
    result = Study(
        {"name": "custom", "minimize": ["y"], "measure": ["g"], **space},
        evaluator={"name": "function", "function": model, "noisy": bool(noise)},
        optimizer=optimizer,
        constraints={"g": limit} if limit else None,
        budget={"evaluations": evaluations},
        seed=run_seed,
    ).run()
    return truth(result.best.candidate)[0] if result.front else np.inf


def main(seeds=3):
    print(f"case | auto at {BUDGETS} | nsga2")
    for name, case in CASES.items():
        cells = []
        for optimizer in ("auto", "nsga2"):
            runs = [[run(*case, optimizer, n, seed) for n in BUDGETS] for seed in range(int(seeds))]
            cells.append(", ".join(f"{mean:.3g}" for mean in np.mean(runs, axis=0)))
        print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
