"""Events a second on the vehicle and on the 16-component ring, beside pyAgrum's sampler.

python tests/benchmarks/ctbn_simulation.py
"""

import time

import pyagrum
from ctbn_exact import VEHICLE, rings
from pyagrum import ctbn

from ramsopt import Study


def rate(label, work):
    """The best of several tries, as other work on the machine only ever slows one down."""
    wall, cpu, rates = time.perf_counter(), time.process_time(), []
    for _ in range(7):
        began = time.process_time()
        rates.append(work() / (time.process_time() - began))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{label}: {max(rates):,.0f} events a CPU second at best, {min(rates):,.0f} at worst "
        f"({wall:.2f} s wall, {cpu:.2f} s CPU)"
    )
    return max(rates)


def ours(label, problem, runs, horizon):
    model = problem.ctbn(problem.space.baseline())
    wanted = {name: model.measures[name] for name in ("cost", "availability", "maintainability")}
    model.network.simulate(wanted, 1, runs=2)
    return rate(label, lambda: model.network.simulate(wanted, horizon, runs=runs).events)


def theirs(size):
    model = ctbn.CTBN()
    for i in range(size):
        model.add(pyagrum.LabelizedVariable(f"c{i}", "", ["up", "down"]))
    for i in range(size):
        before, repair = f"c{(i - 1) % size}", 0.05 * (1 + i % 3)
        model.addArc(before, f"c{i}")
        for state, factor in (("up", 1), ("down", 3)):
            failure = 0.002 * (1 + i % 4) * factor
            model.CIM(f"c{i}")[{before: state}] = [[-failure, failure], [repair, -repair]]
    sampler = ctbn.ForwardSamplingInference(model)
    return rate("ring, pyAgrum", lambda: sampler.makeSample(sampler._posteriors, 4000, 0))


ours("vehicle, ramsopt", Study.from_file(VEHICLE).problem, 2000, 87_600)
quick = ours("ring, ramsopt", Study(rings(16)).problem, 1000, 20_000)
print(f"{quick / theirs(16):,.0f} times as fast")
