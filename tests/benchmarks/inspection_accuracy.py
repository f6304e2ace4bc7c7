"""The experiment of Chrétien and Corset (2004), who report a mean relative error of 19.86%.

Targets: lp-bound within 16% at 1,000 samples; distribution-bound within 1.5% and never above.
The truth comes from quadrature, as sampling noise would be as large as the smallest gaps.
"""

import time

import networkx as nx
import numpy as np
from scipy import integrate, optimize

from ramsopt_plugins.shortest_path import DegradationGraph, LowerBound, lp_bounds

EDGES = [(1, 2), (1, 3), (1, 4), (2, 3), (3, 4), (3, 5), (4, 5)]
PROBLEMS = 100
SAMPLES = 1000
RISK = 0.05
CELLS = 300


def true_survival(time, weibulls):
    """Given the arrival at state 3 and the time from 4 to 5, the three ways are independent."""

    def lasts(edge, times):
        scale, shape = weibulls[edge]
        return np.exp(-((np.maximum(times, 0) / scale) ** shape))

    def masses(survival):
        return -np.diff(survival, append=0)

    # The last cell holds all that lies beyond `time`.
    starts = np.linspace(0, time, CELLS + 1)
    middles = starts + time / CELLS / 2
    by_two = 1 - (1 - lasts((2, 3), starts[:, None] - middles)) @ masses(lasts((1, 2), starts))
    third = masses(lasts((1, 3), starts) * by_two) * lasts((3, 5), time - middles)
    last = masses(lasts((4, 5), starts)) * lasts((1, 4), time - middles)
    return third @ lasts((3, 4), time - middles[:, None] - middles) @ last


def truth(weibulls):
    curve = np.vectorize(lambda time: true_survival(time, weibulls))
    mean = integrate.fixed_quad(curve, 0, 600, n=40)[0]
    return mean, optimize.brentq(lambda time: 1 - curve(time) - RISK, 0.1, 100, xtol=1e-6)


def main():
    exponential = truth(dict.fromkeys(EDGES, (50, 1)))[0]
    print(f"The quadrature is off by {exponential / (50 * 61 / 54) - 1:.1e} on the known case.")
    rng, errors = np.random.default_rng(2004), {}
    wall, cpu = time.perf_counter(), time.process_time()
    for problem in range(PROBLEMS):
        weibulls = {edge: (rng.normal(50, 10), rng.uniform(1, 2)) for edge in EDGES}
        links = nx.DiGraph((*edge, {"scale": a, "shape": b}) for edge, (a, b) in weibulls.items())
        graph, (mean, quantile) = DegradationGraph(links, 1, 5), truth(weibulls)
        sampled, certain = lp_bounds(graph, SAMPLES, problem), LowerBound(graph)
        for name, ratio in {
            "lp-bound, mean": sampled.mean_below / mean,
            "lp-bound, 5% quantile": sampled.sample.quantile_below(RISK) / quantile,
            "distribution-bound, mean": certain.mean() / mean,
            "distribution-bound, 5% quantile": certain.quantile(RISK) / quantile,
        }.items():
            errors.setdefault(name, []).append(1 - ratio)
    for name, below in errors.items():
        print(
            f"{name:32} off by {np.abs(below).mean():6.2%} on average, {max(below):6.2%} at most; "
            f"above the truth in {sum(gap < 0 for gap in below)} of {PROBLEMS}"
        )
    print(f"{time.perf_counter() - wall:.1f} s wall, {time.process_time() - cpu:.1f} s CPU")


if __name__ == "__main__":
    main()
