"""Diagnosis of 200 components in coupled groups of 8, after 30 tests of which 4 failed.

python tests/benchmarks/ctbn_diagnosis.py
"""

import numpy as np
from ctbn_exact import rings, timed

from ramsopt import Study
from ramsopt_problems.diagnosis import diagnose

rng = np.random.default_rng(1)
detection = (rng.random((200, 40)) < 0.1) * rng.uniform(0.5, 1, (200, 40))
tests = {"test": [f"t{i}" for i in range(40)], "false_alarm": [0.01] * 40}
tests |= {f"c{i}": column for i, column in enumerate(detection)}
study = Study(rings(8, 25) | {"d_matrix": tests})
results = {f"t{i}": i >= 4 for i in range(30)}
timed("200 components", lambda: diagnose(study, 500, results, 100).items["system"])
