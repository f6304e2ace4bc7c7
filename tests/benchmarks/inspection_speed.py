"""Sampling beside one SciPy LP per sample, and whole studies of large graphs.

Targets: 100 times as fast as the LP; 1,000 states, 5,000 transitions and 100,000 samples in 30 s
and 500 MB. Each study runs in a process of its own, start-up and the report included.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from ramsopt_plugins.shortest_path import DegradationGraph, incidence_matrix, simulate

FIGURE_1 = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (2, 4), (3, 4)]
SAMPLES = 100_000
RUN = """
import atexit, resource, sys, time
from ramsopt.cli import main
unit = 2**20 if sys.platform == "darwin" else 2**10
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
atexit.register(lambda: print(f"{time.process_time():.1f} s CPU, {peak():.0f} MB", file=sys.stderr))
main(sys.argv[1:])
"""


def random_pairs(states, transitions, reach, cycles=False):
    """A chain, and further transitions that jump up to `reach` states ahead, or also back."""
    rng, pairs = np.random.default_rng(1), list(itertools.pairwise(range(states)))
    while len(pairs) < transitions:
        tail = int(rng.integers(states - 1))
        head = tail + int(rng.integers(-reach if cycles else 1, reach + 1))
        if 0 <= head < states and head != tail:
            pairs.append((tail, head))
    return pairs


def with_weibulls(pairs):
    rng = np.random.default_rng(2)
    return [(*pair, rng.uniform(20, 80), rng.uniform(1, 2)) for pair in pairs]


def seconds(work):
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return np.array([time.perf_counter() - wall, time.process_time() - cpu])


def race(name, pairs, samples, programs):
    links, rng = nx.MultiDiGraph(), np.random.default_rng(3)
    for tail, head, scale, shape in with_weibulls(pairs):
        links.add_edge(tail, head, scale=scale, shape=shape)
    graph = DegradationGraph(links, 0, max(links))
    matrix, flow = incidence_matrix(graph), np.zeros(len(graph.states) + 1)
    flow[[0, -1]] = -1, 1

    def solve():
        for _ in range(programs):
            linprog(np.append(graph.scale * rng.weibull(graph.shape), 0), A_eq=matrix, b_eq=flow)

    simulate(graph, 2)
    peer, own = seconds(solve) / programs, seconds(lambda: simulate(graph, samples)) / samples
    print(
        f"{name}: LP {peer[1] * 1e6:,.0f} µs CPU a sample, sampling {own[1] * 1e6:.3g} µs: "
        f"{peer[1] / own[1]:,.0f} times as fast by CPU, {peer[0] / own[0]:,.0f} by wall"
    )


def study(name, pairs, evaluator, upgrades=0):
    last = max(map(max, pairs))
    lines = ["[problem]", 'name = "inspection"', 'transitions = "edges.csv"', "start = 0"]
    lines += [f"failed = {last}", "[problem.upgrades]"]
    lines += [
        f"u{i} = {{ cost = {1 + i * 7 % 11}, scale_factor = 2, slows = [{list(pair)}] }}"
        for i, pair in enumerate(pairs[len(pairs) - upgrades :])
    ]
    lines += ["[evaluator]", f'name = "{evaluator}"']
    lines += [f"samples = {SAMPLES}"] if evaluator != "distribution-bound" else []
    rows = ["from,to,scale,shape", *(",".join(map(str, row)) for row in with_weibulls(pairs))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "edges.csv").write_text("\n".join(rows))
        Path(folder, "study.toml").write_text("\n".join(lines))
        began = time.perf_counter()
        command = [sys.executable, "-c", RUN, "run", "study.toml"]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    evaluations = done.stdout.split("evaluated ")[1].split()[0]
    wall = time.perf_counter() - began
    print(f"{name}, {evaluator}: {evaluations} evaluated, {wall:.1f} s wall, {done.stderr.strip()}")


def main():
    acyclic, cyclic = random_pairs(1000, 5000, 50), random_pairs(1000, 5000, 50, cycles=True)
    race("Figure 1", FIGURE_1, SAMPLES, 300)
    race("1,000 states", acyclic, 5000, 10)
    for evaluator in ("path-simulation", "lp-bound", "distribution-bound"):
        study("1,000 states", acyclic, evaluator)
    study("1,000 states with cycles", cyclic, "path-simulation")
    for evaluator in ("distribution-bound", "path-simulation"):
        study("12 states, 24 upgrades", random_pairs(12, 30, 4), evaluator, 24)


if __name__ == "__main__":
    main()
