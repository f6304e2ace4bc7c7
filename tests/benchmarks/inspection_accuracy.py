"""The experiment of Chrétien and Corset (2004), who report a mean relative error of 19.86%.

Targets: lp-bound within 16% at 1,000 samples; distribution-bound within 1.5% and never above.
The truth is the least of the five paths in a million samples, drawn in plain NumPy.
"""

import time

import networkx as nx
import numpy as np

from ramsopt_plugins.shortest_path import DegradationGraph, LowerBound, lp_bounds

EDGES = [(1, 2), (1, 3), (1, 4), (2, 3), (3, 4), (3, 5), (4, 5)]
PROBLEMS = 100
SAMPLES = 1000
TRUTH_SAMPLES = 1_000_000
RISK = 0.05


def true_times(scales, shapes, rng):
    c = [
        a * rng.standard_exponential(TRUTH_SAMPLES) ** (1 / b)
        for a, b in zip(scales, shapes, strict=True)
    ]
    third = np.minimum(c[1], c[0] + c[3])
    return np.minimum(third + c[5], np.minimum(c[2], third + c[4]) + c[6])


def main():
    rng, errors = np.random.default_rng(2004), {}
    wall, cpu = time.perf_counter(), time.process_time()
    for problem in range(PROBLEMS):
        scales, shapes = rng.normal(50, 10, len(EDGES)), rng.uniform(1, 2, len(EDGES))
        links = nx.DiGraph()
        for edge, scale, shape in zip(EDGES, scales, shapes, strict=True):
            links.add_edge(*edge, scale=scale, shape=shape)
        graph, times = DegradationGraph(links, 1, 5), true_times(scales, shapes, rng)
        mean, quantile = times.mean(), np.quantile(times, RISK)
        mean_error = times.std() / TRUTH_SAMPLES**0.5
        quantile_error = np.ptp(np.quantile(times, [RISK - 0.002, RISK + 0.002])) / 0.004
        quantile_error *= (RISK * (1 - RISK) / TRUTH_SAMPLES) ** 0.5
        sampled, certain = lp_bounds(graph, SAMPLES, problem), LowerBound(graph)
        for name, bound, truth, error in [
            ("lp-bound, mean", sampled.mean_below, mean, mean_error),
            (
                "lp-bound, 5% quantile",
                sampled.sample.quantile_below(RISK),
                quantile,
                quantile_error,
            ),
            ("distribution-bound, mean", certain.mean(), mean, mean_error),
            ("distribution-bound, 5% quantile", certain.quantile(RISK), quantile, quantile_error),
        ]:
            errors.setdefault(name, []).append((1 - bound / truth, (bound - truth) / error))
    for name, pairs in errors.items():
        below, excess = np.transpose(pairs)
        print(
            f"{name:32} {below.mean():6.2%} below on average, {below.max():6.2%} at most; "
            f"above the sampled truth in {np.sum(excess > 0)}, "
            f"by over 3 standard errors in {np.sum(excess > 3)}"
        )
    print(f"{time.perf_counter() - wall:.1f} s wall, {time.process_time() - cpu:.1f} s CPU")


if __name__ == "__main__":
    main()
