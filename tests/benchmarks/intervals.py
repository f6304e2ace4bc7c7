"""How often the recommended candidate's 95% interval covers the exact value, under simulation.

Target: at least 92% of 200 seeds, with 2 expected system failures in the sample as with 200.
"""

from collections import Counter

from ramsopt import Study

SEEDS = 200
RUNS = 200
METRICS = ("availability", "unreliability", "cost")


def study(events, seed, limit=None, evaluator=None):
    """Nine designs of a redundant pair that are nearly alike, so that luck picks the winner."""
    horizon, mttr = 8760, 12
    mtbf = (2 * mttr * horizon * RUNS / events) ** 0.5
    parts = {"mtbf": mtbf, "mttr": mttr, "production_cost": 1000, "repair_cost": 100}
    factors = {"x0": (1, 1, 1), "x1": (0.7, 0.72, 1.02), "x2": (1.4, 1.38, 0.98)}
    titles = ("failure_factor", "repair_factor", "cost_factor")
    problem = {
        "name": "system-design",
        "components": [{"component": name} | parts for name in "ab"],
        "alternatives": [
            {"component": name, "alternative": label} | dict(zip(titles, own, strict=True))
            for name in "ab"
            for label, own in factors.items()
        ],
        "horizon": horizon,
        "top": "pair",
        "gates": {"pair": {"all": ["a", "b"]}},
    }
    return Study(
        problem,
        evaluator=evaluator or {"name": "ctbn-simulation", "runs": RUNS},
        objectives=["cost" if limit else "availability"],
        constraints={"unreliability": {"max": limit or 2}},
        seed=seed,
    )


def coverage(events, seeds, limit=None):
    """For each metric, the share of seeds that cover; and of seeds that wrongly say "met"."""
    exact = study(events, 1, limit, "ctbn-exact")
    counts, recommended = Counter(), 0
    for seed in seeds:
        best = study(events, seed, limit).run().best
        if best is None:
            continue
        recommended += 1
        truth = exact.evaluate(best.candidate).metrics
        for name in METRICS:
            low, high = best.interval[name]
            counts[name] += low <= truth[name] <= high
        counts["wrongly met"] += best.limits[0]["met"] and truth["unreliability"] > (limit or 2)
    return {name: count / recommended for name, count in counts.items()}


def main():
    for events in (0.2, 2, 20, 200):
        typical = study(events, 1, None, "ctbn-exact").evaluate().metrics["unreliability"]
        for limit in (None, typical):
            shares = coverage(events, range(SEEDS), limit)
            kind = "best availability" if limit is None else "cheapest at a close limit"
            figures = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"{events:>4g} expected events, {kind}: {figures}")


if __name__ == "__main__":
    main()
