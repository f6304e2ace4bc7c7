"""Hypervolume after 200 evaluations of 59,049 designs, beside nsga2 and Optuna's TPE.

python tests/benchmarks/blackbox_design.py [SYSTEMS]
"""

import sys
import time

import numpy as np
import optuna
from large_design import LABELS, NAMES, OBJECTIVES, hypervolume_share, study_arguments, true_front

from ramsopt import Study

BUDGET = 200


def ours(system, optimizer):
    arguments = study_arguments(system) | {"objectives": OBJECTIVES, "seed": system}
    study = Study(**arguments, optimizer=optimizer, budget={"evaluations": BUDGET})
    study.run()
    return study.task.feedback().losses


def tpe(system):
    """Repeats are free for TPE too, up to three times the budget in trials."""
    model, known = Study(**study_arguments(system)), {}
    sampler = optuna.samplers.TPESampler(seed=system)
    study = optuna.create_study(directions=["minimize"] * 3, sampler=sampler)
    study.enqueue_trial(dict.fromkeys(NAMES, LABELS[0]))
    while len(known) < BUDGET and len(study.trials) < 3 * BUDGET:
        trial = study.ask()
        design = tuple(trial.suggest_categorical(name, LABELS) for name in NAMES)
        if design not in known:
            metrics = model.evaluate(dict(zip(NAMES, design, strict=True))).metrics
            known[design] = np.array([metrics[name] for name in OBJECTIVES]) * [1, -1, -1]
        study.tell(trial, known[design].tolist())
    return np.array(list(known.values()))


def main(systems=5):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    fronts = [true_front(system) for system in range(int(systems))]
    for name in ("surrogate", "nsga2", "TPE"):
        wall, cpu = time.perf_counter(), time.process_time()
        found = [tpe(k) if name == "TPE" else ours(k, name) for k in range(len(fronts))]
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        shares = list(map(hypervolume_share, found, fronts))
        print(
            f"{name}: {np.mean(shares):.1%} of the true hypervolume {np.round(shares, 3)}, "
            f"at least {min(map(len, found))} designs; "
            f"{wall / len(found):.1f} s wall, {cpu / len(found):.1f} s CPU a run",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
