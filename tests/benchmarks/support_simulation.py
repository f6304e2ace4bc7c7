"""Events a second with wear-out and shared crews, beside RePyability, and a large fleet.

python tests/benchmarks/support_simulation.py

The system is ten parallel pairs in series, over 8,760 hours. Its illustrative lives are Weibull,
and its repair times lognormal. An event is a failure or the end of a repair.
"""

import math
import time

import numpy as np
import surpyval
from repyability import RepairableRBD

from ramsopt import Study

HORIZON = 8760
RUNS = 10_000
SHAPES = [1.5 + 0.1 * (i % 10) for i in range(20)]
SCALES = [500 + 50 * i for i in range(20)]
LOG_MEAN = 3
SIGMA = 0.5
NAMES = [f"c{i}" for i in range(20)]
PAIRS = [NAMES[i : i + 2] for i in range(0, 20, 2)]


def ours(crews):
    mttr = math.exp(LOG_MEAN + SIGMA**2 / 2)
    rows = [
        {
            "component": name,
            "shape": shape,
            "scale": scale,
            "mttr": mttr,
            "repair_spread": SIGMA,
            "crew": "all",
        }
        for name, shape, scale in zip(NAMES, SHAPES, SCALES, strict=True)
    ]
    gates = {f"stage {i}": {"all": pair} for i, pair in enumerate(PAIRS)}
    gates["plant"] = {"any": list(gates)}
    problem = {
        "name": "system-design",
        "components": rows,
        "gates": gates,
        "top": "plant",
        "horizon": HORIZON,
    }
    problem = Study(problem | {"crews": {"all": {"size": crews}}}).problem
    model = problem.ctbn(problem.space.baseline())

    def run(runs):
        measures = {"availability": model.measures["availability"]}
        estimates = model.network.simulate(measures, HORIZON, runs=runs)
        return estimates.values["availability"], estimates.events

    return run


def theirs(crews):
    stages = [["in"], *PAIRS, ["out"]]
    edges = [(a, b) for i in range(len(stages) - 1) for a in stages[i] for b in stages[i + 1]]
    parts = {
        name: {
            "reliability": surpyval.Weibull.from_params([scale, shape]),
            "repairability": surpyval.LogNormal.from_params([LOG_MEAN, SIGMA]),
        }
        for name, shape, scale in zip(NAMES, SHAPES, SCALES, strict=True)
    }
    diagram = RepairableRBD(edges, parts, repair_crews=crews)

    def run(runs):
        result = diagram.availability(
            HORIZON, mc_samples=runs, seed=1, engine="numba", control_variate=False
        )
        return result.system_uptime / runs / HORIZON, None

    return run


def compare(crews):
    """Take turns, and keep each one's best time: other work only ever slows one down."""
    runners = {"ramsopt": ours(crews), "RePyability": theirs(crews)}
    seconds = dict.fromkeys(runners, math.inf)
    outcomes = {}
    for run in runners.values():
        run(100)
    for _ in range(5):
        for name, run in runners.items():
            began = time.process_time()
            outcomes[name] = run(RUNS)
            seconds[name] = min(seconds[name], time.process_time() - began)
    # Both simulate the same process equally often, so they make the same number of events.
    events = outcomes["ramsopt"][1]
    for name, (availability, _) in outcomes.items():
        speed = events / seconds[name] / 1e6
        print(f"{crews} crews, {name}: {availability:.5f}, {speed:.2f} million events a CPU second")
    print(f"{seconds['RePyability'] / seconds['ramsopt']:.2f} times as fast")


def large_fleet():
    rng = np.random.default_rng(1)
    rows = [
        {
            "component": f"part {i}",
            "mtbf": rng.uniform(5000, 50_000),
            "shape": rng.uniform(1, 3),
            "mttr": rng.uniform(4, 24),
            "repair_spread": 0.6,
            "spares": 12,
            "lead_time": 720,
            "crew": f"trade {i % 4}",
            "repair_cost": 100,
        }
        for i in range(200)
    ]
    problem = {
        "name": "system-design",
        "components": rows,
        "gates": {"system": {"any": [row["component"] for row in rows]}},
        "top": "system",
        "horizon": HORIZON,
        "fleet": 100,
        "crews": {f"trade {i}": {"size": 6} for i in range(4)},
    }
    began = time.process_time()
    evaluation = Study(problem, evaluator={"name": "ctbn-simulation", "runs": 300}).evaluate()
    print(
        f"100 systems of 200 parts: availability {evaluation.metrics['availability']:.4f} "
        f"± {evaluation.stderr['availability']:.4f} in {time.process_time() - began:.1f} s of CPU"
    )


compare(2)
compare(20)
large_fleet()
