"""`subset-beam` against the optimum at 20 tasks, and against the greedy order at 100."""

import time

from growth_cases import random_case

import ramsopt


def run(problem, optimizer, evaluator="direct"):
    wall, cpu = time.perf_counter(), time.process_time()
    result = ramsopt.Study(problem, optimizer=optimizer, evaluator=evaluator).run()
    times = f"{time.perf_counter() - wall:5.1f} s wall, {time.process_time() - cpu:5.1f} s CPU"
    return (
        result.best.metrics["utility"],
        result.baselines["greedy order"].metrics["utility"],
        times,
    )


print("20 tasks and 15 concerns: the shortfall from the optimum")
for seed in range(10):
    problem = random_case(seed, 20, unequal=seed % 2)
    evaluator = "direct" if seed < 8 else "normal-approximation"
    optimum, _, _ = run(problem, "subset-dp", evaluator)
    found, greedy, times = run(problem, "subset-beam", evaluator)
    gaps = f"beam {1 - found / optimum:.4%}, greedy {1 - greedy / optimum:.4%}"
    print(f"  seed {seed}, {evaluator}: {gaps}; {times}", flush=True)

print("100 tasks and 300 concerns: utility")
for label, evaluator, options in [
    ("equal rates", "direct", {}),
    ("equal rates", "normal-approximation", {}),
    ("unequal rates", "direct", {"unequal": True}),
    ("unequal rates on a grid", "direct", {"unequal": True, "mission_time": 0.5}),
]:
    found, greedy, times = run(random_case(1, 100, 300, **options), "auto", evaluator)
    print(f"  {label}, {evaluator}: auto {found:.6f}, greedy {greedy:.6f}; {times}", flush=True)
