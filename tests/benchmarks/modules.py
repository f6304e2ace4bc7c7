"""Proofs and gaps of the optimizer `modules` on system designs, with RePyability as the peer.

    python tests/benchmarks/modules.py redundancy FOLDER [EVERY]
    python tests/benchmarks/modules.py cheapest [SYSTEMS]
    python tests/benchmarks/modules.py front

FOLDER holds Fyffe's subsystems as fyffe.csv, and the known answers as optima.csv. EVERY takes only
each so-manyth weight limit. Times are CPU seconds.
"""

import csv
import gc
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from itertools import groupby, pairwise
from pathlib import Path

import moocore
import numpy as np

from ramsopt import Study

HORIZON = 87_600


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def our_allocation(subsystems, cost, weight):
    components = [
        {
            "component": f"s{number}t{kind}",
            "failure_rate": -math.log(reliability),
            "repair_rate": 0,
            "production_cost": price,
            "weight": mass,
            "required": 1,
        }
        for number, kinds in enumerate(subsystems)
        for kind, (reliability, price, mass) in enumerate(kinds)
    ]
    gates = {
        f"s{number}": {"all": [f"s{number}t{kind}" for kind in range(len(kinds))]}
        for number, kinds in enumerate(subsystems)
    }
    problem = {
        "name": "system-design",
        "components": components,
        "gates": gates | {"system": {"any": list(gates)}},
        "top": "system",
        "horizon": 1,
        "totals": ["weight"],
        "choose": {"*.quantity": {"low": 0, "high": 5}},
    }
    limits = {"cost": {"max": cost}, "weight": {"max": weight}}
    result = Study(problem, objectives=["unreliability"], constraints=limits).run()
    assert result.status == "optimal"
    return 1 - result.best.metrics["unreliability"]


def peer_allocation(subsystems, cost, weight):
    from repyability import NonRepairableRBD
    from repyability.rbd.redundancy_allocation import ComponentOption
    from surpyval import FixedEventProbability

    nodes = [f"s{number}" for number in range(len(subsystems))]
    options = {
        node: [
            ComponentOption(f"t{kind}", reliability, {"cost": price, "weight": mass})
            for kind, (reliability, price, mass) in enumerate(kinds)
        ]
        for node, kinds in zip(nodes, subsystems, strict=True)
    }
    models = {node: FixedEventProbability.from_params(0.1) for node in nodes}
    diagram = NonRepairableRBD(list(pairwise(["start", *nodes, "end"])), models)
    budget = {"cost": cost, "weight": weight}
    # The published cases allow eight copies in a subsystem, which is the peer's smaller search.
    return diagram.allocate_redundancy(options, budget=budget, max_units=8).reliability


def redundancy(folder, every=1):
    columns = ("reliability_R", "unit_cost_C", "unit_weight_W")
    by_unit = groupby(read(Path(folder) / "fyffe.csv"), lambda row: row["functional_unit"])
    subsystems = [[[float(row[key]) for key in columns] for row in rows] for _, rows in by_unit]
    cases = [case for case in read(Path(folder) / "optima.csv") if case["mixing"] == "yes"]
    # The first calls import the libraries.
    our_allocation(subsystems, 50, 100)
    peer_allocation(subsystems[:2], 10, 20)
    # Neither side should pay for the garbage collector's walks through the other's libraries.
    gc.collect()
    gc.freeze()
    seconds = []
    for case in cases[:: int(every)]:
        seconds.append([])
        for solve in (our_allocation, peer_allocation):
            gc.collect()
            start = time.process_time()
            found = solve(subsystems, float(case["cost_limit"]), float(case["weight_limit"]))
            seconds[-1].append(time.process_time() - start)
            assert abs(found - float(case["reliability"])) < 1e-8, (solve, case, found)
    ours, peers = np.transpose(seconds)
    print(f"{len(ours)} cases proved, at the known reliability")
    for name, own in (("ours", ours), ("peer", peers)):
        print(f"{name}: {own.min():.2f} to {own.max():.2f} s")
    least, median, most = np.quantile(peers / ours, [0, 0.5, 1])
    print(f"{least:.1f} to {most:.1f} times as fast, with a median of {median:.1f}")


class Line:
    """Made-up components in series, with three alternatives each, and their closed forms."""

    def __init__(self, count, seed):
        rng = np.random.default_rng(seed)
        base = rng.uniform([2e-5, 0.0125, 3000, 200], [2e-4, 0.05, 14000, 2500], (count, 4))
        factors = np.exp(rng.uniform(-1, 1, (count, 3, 3)))
        factors[..., 2] = factors[..., 1] ** 0.6 / factors[..., 0] * factors[..., 2] ** 0.3
        factors[:, 0] = 1
        self.base = base
        self.factors = factors
        fail = base[:, :1] * factors[..., 0]
        repair = base[:, 1:2] * factors[..., 1]
        both = fail + repair
        downtime = fail / both * (HORIZON + np.expm1(-both * HORIZON) / both)
        self.costs = factors[..., 2] * (base[:, 2:3] + base[:, 3:] * repair * downtime)
        points, weights = np.polynomial.legendre.leggauss(8)
        edges = np.append(0, HORIZON / 2.0 ** np.arange(15, -1, -1))
        times = (edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2).ravel()
        self.weights = (np.diff(edges)[:, None] * weights / 2).ravel() / HORIZON
        self.log_up = np.log1p((fail / both)[..., None] * np.expm1(-both[..., None] * times))

    def reference_front(self):
        """A plain merge by mean log availability, with exact values at the end."""
        costs = np.zeros(1)
        logs = np.zeros((1, len(self.weights)))
        for own_costs, own_logs in zip(self.costs, self.log_up, strict=True):
            costs = (costs[:, None] + own_costs).ravel()
            logs = (logs[:, None] + own_logs).reshape(len(costs), -1)
            kept = moocore.is_nondominated(np.column_stack([costs, -logs @ self.weights]))
            costs = costs[kept]
            logs = logs[kept]
        return moocore.filter_dominated(np.column_stack([costs, -np.exp(logs) @ self.weights]))

    def run(self, goal):
        """The whole of `ramsopt run`, with start-up and files."""
        names = [f"C{number}" for number in range(len(self.base))]
        columns = ["failure_rate", "repair_rate", "production_cost", "repair_cost"]
        factor_names = ["failure_factor", "repair_factor", "cost_factor"]
        components = []
        alternatives = []
        for name, figures, factors in zip(names, self.base, self.factors, strict=True):
            components.append({"component": name} | dict(zip(columns, figures, strict=True)))
            for number, own in enumerate(factors):
                row = {"component": name, "alternative": f"A{number}"}
                alternatives.append(row | dict(zip(factor_names, own, strict=True)))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write(folder / "components.csv", components)
            write(folder / "alternatives.csv", alternatives)
            (folder / "study.toml").write_text(
                f'{goal}\n[problem]\nname = "system-design"\ncomponents = "components.csv"\n'
                f'alternatives = "alternatives.csv"\nhorizon = {HORIZON}\ntop = "system"\n'
                f"gates.system.any = {json.dumps(names)}\n"
            )
            command = [sys.executable, "-m", "ramsopt", "run", "study.toml", "--out", "result"]
            process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
            _, _, usage = os.wait4(process.pid, 0)
            result = json.loads((folder / "result/result.json").read_text())
        seconds = usage.ru_utime + usage.ru_stime
        print(f"{result['status']} in {seconds:.1f} s and {usage.ru_maxrss / 1024:.0f} MB")
        return result


def cheapest(systems=3):
    for seed in range(int(systems)):
        line = Line(30, seed)
        front = line.reference_front()
        limit = round(-front[:, 1].mean(), 4)
        result = line.run(f'objectives = ["cost"]\nconstraints.availability.min = {limit}')
        reference = front[-front[:, 1] >= limit, 0].min()
        print(f"  cost {result['front'][0]['metrics']['cost']:.2f}, plain merge {reference:.2f}")


def front():
    line = Line(100, 0)
    result = line.run('objectives = ["cost", "availability"]')
    metrics = [entry["metrics"] for entry in result["front"]]
    found = np.array([[each["cost"], -each["availability"]] for each in metrics])
    reference = moocore.filter_dominated(np.vstack([line.reference_front(), found]))
    ours, whole = (
        moocore.hypervolume(
            (points - reference.min(axis=0)) / np.ptp(reference, axis=0), ref=[1, 1]
        )
        for points in (found, reference)
    )
    print(f"  {len(found):,} designs, with {ours / whole:.4%} of the hypervolume")
    print(f"  {result['findings']['optimizer']['guarantee']}")


if __name__ == "__main__":
    {"redundancy": redundancy, "cheapest": cheapest, "front": front}[sys.argv[1]](*sys.argv[2:])
