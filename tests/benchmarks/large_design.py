"""A made-up system of ten components with three alternatives each, and its true front.

The front comes from closed forms for independent components, not from the CTBN solver.
"""

import itertools

import moocore
import numpy as np

NAMES = [f"C{i}" for i in range(10)]
LABELS = ["A0", "A1", "A2"]
HORIZON, THRESHOLD = 87_600, 48
OBJECTIVES = ("cost", "availability", "maintainability")


def _draw(seed):
    """Per component: failure rate, repair rate and two costs; per alternative: three factors."""
    rng = np.random.default_rng(seed)
    base = rng.uniform([4e-4, 0.0125, 3000, 200], [2e-3, 0.05, 14000, 2500], (10, 4))
    factors = np.exp(rng.uniform(-1, 1, (10, 3, 3)))
    # Parts that fail less, or are repaired sooner, tend to cost more.
    factors[..., 2] = factors[..., 1] ** 0.6 / factors[..., 0] * factors[..., 2] ** 0.3
    factors[:, 0] = 1
    return base, factors


def study_arguments(seed=0):
    """The keywords of `ramsopt.Study`. `seed` picks the system, not the search."""
    base, factors = _draw(seed)
    columns = ["failure_rate", "repair_rate", "production_cost", "repair_cost"]
    alternatives = {
        "component": np.repeat(NAMES, 3).tolist(),
        "alternative": LABELS * 10,
        "failure_factor": factors[..., 0].ravel(),
        "repair_factor": factors[..., 1].ravel(),
        "cost_factor": factors[..., 2].ravel(),
    }
    problem = {
        "name": "system-design",
        "components": {"component": NAMES} | dict(zip(columns, base.T, strict=True)),
        "alternatives": alternatives,
        "horizon": HORIZON,
        "repair_threshold": THRESHOLD,
        "top": "system",
        "gates": {
            "pair": {"all": NAMES[5:7]},
            "vote": {"at_least": 2, "of": NAMES[7:]},
            "system": {"any": [*NAMES[:5], "pair", "vote"]},
        },
    }
    return {"problem": problem}


def all_losses(seed=0):
    """Every design's row, and its cost, minus availability and minus maintainability."""
    base, factors = _draw(seed)
    rows = np.array(list(itertools.product(range(3), repeat=10)))
    fail, repair = base[:, :1] * factors[..., 0], base[:, 1:2] * factors[..., 1]
    both = fail + repair
    downtime = fail / both * (HORIZON + np.expm1(-both * HORIZON) / both)
    failures = fail * (HORIZON - downtime)
    cost = factors[..., 2] * (base[:, 2:3] + base[:, 3:] * repair * downtime)

    def total(table):
        return table[np.arange(10), rows].sum(axis=1)

    points, weights = np.polynomial.legendre.leggauss(10)
    edges = np.append(0, HORIZON / 2.0 ** np.arange(15, -1, -1))
    times = (edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * weights / 2).ravel() / HORIZON
    down = -(fail / both)[..., None] * np.expm1(-both[..., None] * times)
    series = np.ones((1, len(times)))
    for own in down[:5]:
        series = (series[:, None] * (1 - own)).reshape(-1, len(times))
    p, q, a, b, c = (down[5 + i][rows[:243, 5 + i]] for i in range(5))
    rest = (1 - p * q) * (1 - (a * b + a * c + b * c - 2 * a * b * c))
    availability = ((series * weights) @ rest.T).ravel()
    maintainability = total(failures * -np.expm1(-repair * THRESHOLD)) / total(failures)
    return rows, np.column_stack([total(cost), -availability, -maintainability])


def true_front(seed=0):
    """The losses of the non-dominated designs."""
    return moocore.filter_dominated(all_losses(seed)[1])


def hypervolume_share(losses, front):
    """Of the front's hypervolume, with the reference 10% of its range beyond its worst values."""
    best, worst = front.min(axis=0), front.max(axis=0)
    found, whole = (
        moocore.hypervolume((points - best) / (worst - best), ref=[1.1] * 3)
        for points in (losses, front)
    )
    return found / whole
