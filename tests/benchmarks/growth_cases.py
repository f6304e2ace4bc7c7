"""Random reliability growth cases, drawn as in Wilson, Henderson and Quigley (2017)."""

import numpy as np

from ramsopt_problems.growth import ReliabilityGrowth


def random_tables(seed, tasks, concerns=15, unequal=False):
    rng = np.random.default_rng(seed)
    names = [f"T{task + 1}" for task in range(tasks)]
    efficacy = rng.uniform(0, 0.5, (tasks, concerns)) * (rng.random((tasks, concerns)) < 0.5)
    return {
        "tasks": {
            "task": names,
            "cost": rng.uniform(1, 50, tasks),
            "duration": rng.uniform(1, 20, tasks),
        },
        "concerns": {
            "concern": [f"C{concern + 1}" for concern in range(concerns)],
            "probability": rng.uniform(0, 0.5, concerns),
            "failure_rate": rng.uniform(0.005, 0.035, concerns) if unequal else [0.02] * concerns,
            **dict(zip(names, efficacy, strict=True)),
        },
    }


def random_case(seed, tasks, concerns=15, unequal=False, chain=1, **options):
    """With `chain`, the tasks form chains of that length."""
    weights = {"cost": 1 / 3, "duration": 1 / 3, "interaction": 1 / 3}
    settings = {"mission_time": 7, "target": 0.8, "weights": weights} | options
    tables = random_tables(seed, tasks, concerns, unequal)
    tables["tasks"]["after"] = [f"T{task}" if task % chain else "" for task in range(tasks)]
    return ReliabilityGrowth(**tables, **settings)
