"""How much of the true front's hypervolume `nsga2` finds among 59,049 designs, in 2,000 tries.

python tests/benchmarks/ctbn_search.py [SYSTEMS]
"""

import sys
import time

import large_design
import numpy as np

from ramsopt import Study

for system in range(int(sys.argv[1]) if len(sys.argv) > 1 else 3):
    losses, front = large_design.all_losses(system)[1], large_design.true_front(system)
    wall, cpu = time.perf_counter(), time.process_time()
    arguments = large_design.study_arguments(system)
    result = Study(**arguments, optimizer="nsga2", budget={"evaluations": 2000}).run()
    found = result.task.feedback()
    closed_form = losses[found.candidates.astype(int) @ 3 ** np.arange(9, -1, -1)]
    print(
        f"system {system}: {large_design.hypervolume_share(found.losses, front):.2%} of the "
        f"hypervolume of {len(front):,} designs; off the closed form by at most "
        f"{abs(found.losses / closed_form - 1).max():.0e}; "
        f"{time.perf_counter() - wall:.1f} s wall, {time.process_time() - cpu:.1f} s CPU"
    )
