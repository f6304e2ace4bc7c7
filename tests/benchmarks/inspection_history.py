"""Unlikely inspection histories, beside plain rejection sampling.

Target: a history with a probability of 1e-6 is answered in 10 s. Each study runs in a process of
its own, start-up, the schedule and the report included. Plain rejection keeps a new system with the
history's probability, so its time for the same sample follows from that of `simulate`.
"""

import itertools
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from inspection_speed import FIGURE_1, RUN, random_pairs, seconds, with_weibulls

from ramsopt import Study
from ramsopt_plugins.shortest_path import simulate
from ramsopt_plugins.shortest_path.arrivals import arrival_sampler

SCALES = (40, 55, 120, 30, 35, 90, 25)
SHAPES = (1.8, 1.4, 2.0, 1.2, 1.6, 1.1, 1.5)


def figure_1(shapes):
    laws = zip(FIGURE_1, SCALES, itertools.cycle(shapes))
    return [(*pair, scale, shape) for pair, scale, shape in laws]


CHAIN = [(state, state + 1, 10, 5) for state in range(11)]
CYCLES = [*figure_1(SHAPES), (2, 1, 20, 0.7), (3, 1, 20, 0.7), (3, 2, 20, 3)]
CASES = {
    "The example, nothing for long": (figure_1(SHAPES), {134: []}),
    "The example, three states early": (figure_1(SHAPES), {2.8: [1, 2, 3]}),
    "The example, worn early and then nothing": (figure_1(SHAPES), {5: [1], 135: [1]}),
    "Shapes of 0.7, three states early": (figure_1([0.7]), {0.035: [1, 2, 3]}),
    "Shapes of 5, three states early": (figure_1([5]), {23: [1, 2, 3]}),
    "Three states early on cycles": (CYCLES, {1.6: [1, 2, 3]}),
    "Ten states in a row, shapes of 5": (CHAIN, {60: range(1, 11)}),
    "7 of 12 states, 30 transitions": (with_weibulls(random_pairs(12, 30, 4)), {13: range(1, 8)}),
    "12 of 50 states, 70 transitions, four inspections": (
        with_weibulls(random_pairs(50, 70, 4)),
        {40: [1, 2], 80: range(1, 6), 120: range(1, 9), 160: range(1, 13)},
    ),
}


def measure(name, rows, history):
    failed = max(head for _, head, _, _ in rows)
    lines = ["[problem]", 'name = "inspection"', 'transitions = "edges.csv"', "start = 0"]
    lines.append(f"failed = {failed}")
    for at, reached in history.items():
        lines += ["[[problem.history]]", f"at = {at}", f"reached = {json.dumps(list(reached))}"]
    table = ["from,to,scale,shape", *(",".join(map(str, row)) for row in rows)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text("\n".join(lines))
        Path(folder, "edges.csv").write_text("\n".join(table))
        began = time.perf_counter()
        command = [sys.executable, "-c", RUN, "run", "study.toml"]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        wall = time.perf_counter() - began
        study = Study.from_file(path)
        new = Study.from_file(path, {"problem.history": []}).problem

    row = new.space.baseline()
    graph = study.problem.degradation_graph(row)
    sampler = arrival_sampler(graph)
    if sampler is None:
        print(f"{name}: worst ages, {wall:.1f} s wall, {done.stderr.strip()}")
        return
    samples = study.evaluator.samples(graph, 0.05)
    probability = math.exp(sampler.log_probability)
    simulate(new.degradation_graph(row), 2)
    _, plain = seconds(lambda: simulate(new.degradation_graph(row), samples))
    print(
        f"{name}: probability {probability:.1g}, {sampler.share_kept:.1%} kept, {samples:,} "
        f"samples, {wall:.1f} s wall, {done.stderr.strip()}; rejection {plain / probability:.1g} s"
    )


if __name__ == "__main__":
    for name, case in CASES.items():
        measure(name, *case)
