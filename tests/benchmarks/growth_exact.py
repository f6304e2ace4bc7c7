"""Time and memory to the proven best order. Arguments: numbers of tasks (default 15 20 24)."""

import resource
import sys
import time

from growth_cases import random_case

import ramsopt


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


print("tasks  rates    evaluator             status    wall s   CPU s  peak MB so far")
ramsopt.Study(random_case(0, 3), evaluator="normal-approximation").run()  # Start-up: the imports.
for tasks in map(int, sys.argv[1:] or [15, 20, 24]):
    for unequal, evaluator in [
        (False, "direct"),
        (True, "direct"),
        (False, "normal-approximation"),
    ]:
        wall, cpu = time.perf_counter(), time.process_time()
        result = ramsopt.Study(random_case(1, tasks, unequal=unequal), evaluator=evaluator).run()
        print(
            f"{tasks:5}  {'unequal' if unequal else 'equal':7}  {evaluator:20}  {result.status:8}"
            f"{time.perf_counter() - wall:8.2f}{time.process_time() - cpu:8.2f}"
            f"{peak_megabytes():9.0f}",
            flush=True,
        )
