"""Times the whole of `ramsopt run` on random studies of many parts at 10 bases.

    python tests/benchmarks/spares.py [PARTS ...] [--case NAME ...]

The peer is marginal analysis on METRIC's Poisson shortcut, as in Sherbrooke's book. It gets the
same budget, and its stock is then measured by the exact model.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import pdtrc

BASES = [f"base{number}" for number in range(1, 11)]
CASES = {
    "budget": 'objectives = ["backorders"]\nconstraints.cost.max = {budget}',
    "curve": "constraints.cost.max = {budget}",
    "fill-rate": 'objectives = ["cost"]\nconstraints.fill_rate.min = 0.95',
    "availability": 'objectives = ["availability"]\nconstraints.cost.max = {budget}',
    "each-base": 'objectives = ["cost"]\nconstraints.worst_availability.min = 0.9',
}
TURNAROUND = 0.15
SHIPPING_TIME = 0.015


def random_parts(count):
    """Prices (parts,) and yearly demand rates (parts, bases), which span decades."""
    rng = np.random.default_rng(count)
    prices = rng.lognormal(7, 1.3, count).round(2) + 1
    rates = rng.lognormal(0, 1.2, (count, 1)) * rng.uniform(0.5, 1.5, (count, len(BASES)))
    return prices, rates.round(4)


def write_study(folder, prices, rates, goal):
    with (folder / "parts.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["part", "site", "cost", "demand_rate", "turnaround", "shipping_time"])
        for part, price in enumerate(prices):
            for base, rate in zip(BASES, rates[part], strict=True):
                writer.writerow([f"P{part}", base, price, rate, TURNAROUND, SHIPPING_TIME])
    problem = f'name = "spares"\nparts = "parts.csv"\nsystems = {max(len(prices) // 40, 10)}'
    (folder / "study.toml").write_text(f"{goal}\n[problem]\n{problem}\n")


def metric_stock(prices, rates, budget):
    """The peer: each part's best stock at one price of money, which is bisected to the budget."""

    def backorders(means, stocks):
        return means * np.where(stocks, pdtrc(stocks - 1, means), 1) - stocks * pdtrc(stocks, means)

    tables = []
    for part_rates in rates:
        mean = part_rates.sum() * TURNAROUND
        at_depot = backorders(mean, np.arange(int(mean + 5 * mean**0.5 + 4)))
        means = part_rates * (SHIPPING_TIME + at_depot[:, None] / part_rates.sum())
        most = means.max() + 5 * means.max() ** 0.5 + 5
        tables.append(backorders(means[..., None], np.arange(int(most))))

    def stock_at(rate):
        for price, table in zip(prices, tables, strict=True):
            priced = table + rate * price * np.arange(table.shape[2])
            totals = priced.min(axis=2).sum(axis=1) + rate * price * np.arange(len(table))
            yield [totals.argmin(), *priced[totals.argmin()].argmin(axis=1)]

    low, high = 1e-12, 1.0
    for _ in range(24):
        middle = (low * high) ** 0.5
        if prices @ np.sum(list(stock_at(middle)), axis=1) > budget:
            low = middle
        else:
            high = middle
    return np.ravel(list(stock_at(high)))


def run(folder):
    command = [sys.executable, "-m", "ramsopt", "run", "study.toml", "--out", "result"]
    with (folder / "terminal.txt").open("w") as terminal:
        process = subprocess.Popen(command, cwd=folder, stdout=terminal)
        _, _, usage = os.wait4(process.pid, 0)
    result = json.loads((folder / "result/result.json").read_text())
    sizes = {path.name: path.stat().st_size / 1e6 for path in (folder / "result").iterdir()}
    print(f"  {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB")
    print(f"  report {sizes['report.html']:.2f} MB, all files {sum(sizes.values()):.1f} MB")
    print(f"  {result['status']}, {len(result['front'])} on the front")
    print(f"  {result['front'][-1]['metrics']}")
    print(f"  {result['findings']['optimizer']['guarantee']}")


def run_peer(folder, prices, rates, budget):
    from ramsopt_problems.spares import Spares

    start = time.process_time()
    stock = metric_stock(prices, rates, budget)
    seconds = time.process_time() - start
    values = Spares(parts=folder / "parts.csv").compute(stock[None])
    figures = f"{values['backorders'][0]:.6g} backorders for {values['cost'][0]:,.0f}"
    print(f"  METRIC: {figures}, in {seconds:.1f} s with no files")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", type=int, nargs="*", default=[2000])
    parser.add_argument("--case", nargs="*", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    for count in arguments.parts:
        prices, rates = random_parts(count)
        budget = round(3 * prices @ rates.sum(axis=1) * (TURNAROUND + SHIPPING_TIME))
        for case in arguments.case:
            print(f"{count:,} parts, {case}", flush=True)
            with tempfile.TemporaryDirectory() as name:
                write_study(Path(name), prices, rates, CASES[case].format(budget=budget))
                run(Path(name))
                if case == "budget":
                    run_peer(Path(name), prices, rates, budget)


if __name__ == "__main__":
    main()
