"""The vehicle example with all 16 rates uncertain: the time and the error of `meets_limits`.

The peer is plain random sampling of a model written here, which takes the long-run state of each
group of components. Give the number of seeds as an argument.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import norm

EXAMPLE = Path(__file__).parents[2] / "problems/ramsopt_problems/system_design/example"
FACTORS = {"failure_rate": 3, "repair_rate": 1.5}
PEER_DRAWS = 200_000
HORIZON = 87_600
# Each group's components; those that one being down stresses; those that it affects; by how much.
GROUPS = [
    (["WT", "BR", "AX", "SU"], ["WT", "BR", "AX", "SU"], ["WT", "AX", "SU"], 1.5),
    (["EG", "CO"], ["CO"], ["EG"], 4),
    (["EL"], [], [], 1),
    (["TR"], [], [], 1),
]


def rows(name):
    with (EXAMPLE / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def figures_of(design):
    figures = {}
    for row in rows("components.csv"):
        name = row.pop("component")
        figures[name] = {key: float(cell) for key, cell in row.items() if key != "description"}
    for row in rows("alternatives.csv"):
        if design[row["component"]] == row["alternative"]:
            part = figures[row["component"]]
            part["failure_rate"] *= float(row["failure_factor"])
            part["repair_rate"] *= float(row["repair_factor"])
            part["production_cost"] *= float(row["cost_factor"])
            part["repair_cost"] *= float(row["cost_factor"])
    return figures


def peer_metrics(figures, count):
    """Cost, availability and maintainability, where each rate is an array of `count` draws."""
    availability = 1
    repairs = {}
    for members, causes, affected, stress in GROUPS:
        states = range(2 ** len(members))
        flows = np.zeros((count, len(states), len(states)))
        for state in states:
            down = [name for bit, name in enumerate(members) if state >> bit & 1]
            for bit, name in enumerate(members):
                rate = figures[name]["repair_rate" if name in down else "failure_rate"]
                if name not in down and name in affected and set(down) & set(causes):
                    rate = rate * stress
                flows[:, state ^ 1 << bit, state] += rate
                flows[:, state, state] -= rate
        flows[:, 0] = 1
        shares = np.linalg.solve(flows, np.eye(len(states))[:, :1])[..., 0]
        availability = availability * shares[:, 0]
        for bit, name in enumerate(members):
            down_share = shares[:, [state for state in states if state >> bit & 1]].sum(axis=1)
            repairs[name] = HORIZON * down_share * figures[name]["repair_rate"]
    cost = 34_000
    in_time = 0
    for name, part in figures.items():
        cost = cost + part["production_cost"] + part["repair_cost"] * repairs[name]
        in_time = in_time - repairs[name] * np.expm1(-48 * part["repair_rate"])
    return cost, availability, in_time / sum(repairs.values())


def peer_chance(design):
    rng = np.random.default_rng(0)
    count = PEER_DRAWS // 20
    shares = []
    for _ in range(20):
        figures = figures_of(design)
        for part in figures.values():
            for rate, factor in FACTORS.items():
                part[rate] = part[rate] * factor ** (rng.normal(size=count) / norm.ppf(0.95))
        cost, availability, maintainability = peer_metrics(figures, count)
        shares.append(
            ((cost <= 950_000) & (availability >= 0.7) & (maintainability >= 0.65)).mean()
        )
    return np.mean(shares), np.std(shares, ddof=1) / len(shares) ** 0.5


def run(seed, uncertain):
    """The whole command, with start-up, the store and the report."""
    settings = [f"seed={seed}"]
    if uncertain:
        settings += [f'uncertain."components.*.{rate}".factor={f}' for rate, f in FACTORS.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ramsopt", "run", EXAMPLE / "study.toml", "--json"]
        command += ["--out", folder, *(word for one in settings for word in ("--set", one))]
        wall = time.perf_counter()
        cpu = sum(os.times()[:4])
        result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return (
            result,
            f"{time.perf_counter() - wall:.1f} s wall, {sum(os.times()[:4]) - cpu:.1f} s CPU",
        )


def main(seeds):
    result, seconds = run(1, uncertain=False)
    best = result["front"][result["recommended"]]
    print(f"With no uncertain input: {seconds}")
    print("  metrics:", *(f"{value:.6g}" for value in best["metrics"].values()))
    stated = peer_metrics(figures_of(best["candidate"]), 1)
    print("  the peer's:", *(f"{value[0]:.6g}" for value in stated))
    truth, error = peer_chance(best["candidate"])
    print(f"The peer, from {PEER_DRAWS:,} draws: {truth:.4f}, standard error {error:.4f}")
    for seed in range(1, seeds + 1):
        result, seconds = run(seed, uncertain=True)
        chance = result["robustness"]["meets_limits"]
        error = result["robustness"]["stderr"]["meets_limits"]
        miss = chance - truth
        print(f"Seed {seed}: {chance:.4f}, standard error {error:.4f}, off by {miss:+.4f}")
        print(f"  {seconds}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
