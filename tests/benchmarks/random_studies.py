"""Small random studies of each problem, with every candidate's true figures.

The inputs are round numbers with many repeats, as engineers write them, so that ties and limits
that are met exactly are common. The truth shares no code with the product: it comes from fractions,
from decimals of 50 digits, or for `inspection` from a large sample.
"""

import itertools
import json
import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

_DIGITS = 50
_KEPT_DIGITS = 30


@dataclass
class Case:
    study: dict
    """The arguments of a `Study`."""
    truth: dict
    """Each candidate's metrics, under `key_of(candidate)`."""
    slack: float = 0
    """The relative error of the truth itself."""


def key_of(candidate):
    return json.dumps(candidate, sort_keys=True)


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _fraction(value):
    """Without the last digits, so that the errors of 50-digit arithmetic break no tie."""
    if isinstance(value, Decimal):
        return round(Fraction(value), _KEPT_DIGITS)
    return value


def _exactly_met(rng, truth, metric, side):
    """Half of the time, a limit at some candidate's own value, where that is a round number."""
    values = sorted({own[metric] for own in truth.values() if own[metric] * 10**6 % 1 == 0})
    if not values or rng.random() < 0.5:
        return {}
    return {metric: {side: float(_pick(rng, *values))}}


def table(rng):
    """The cells are what a spreadsheet computes, such as 100 * 1.1."""
    rows, truth = [], {}
    for number in range(rng.integers(2, 9)):
        price, factor = _pick(rng, "100", "110", "121", "300"), _pick(rng, "1", "1.1", "1.21", "3")
        losses = [_pick(rng, "0.1", "0.2", "0.3", "1e-12", "2e-12") for _ in range(2)]
        name = f"d{number}"
        cost, loss = float(price) * float(factor), sum(map(float, losses))
        rows.append({"design": name, "cost": cost, "unreliability": loss})
        truth[key_of({"design": name})] = {
            "cost": Fraction(price) * Fraction(factor),
            "unreliability": sum(map(Fraction, losses)),
        }
    problem = {"name": "table", "rows": rows, "key": "design"}
    problem["minimize"] = ["cost", "unreliability"]
    return Case({"problem": problem, "constraints": _exactly_met(rng, truth, "cost", "max")}, truth)


def custom(rng):
    names = ["a", "b", "c"]
    steps = {
        metric: {name: _pick(rng, "0", "0.1", "0.2", "0.3", "0.7") for name in names}
        for metric in ("cost", "output")
    }

    def model(candidate, number=float):
        return {
            metric: sum(number(step) * candidate[name] for name, step in own.items())
            for metric, own in steps.items()
        }

    candidates = [dict(zip(names, x, strict=True)) for x in itertools.product(range(3), repeat=3)]
    truth = {key_of(candidate): model(candidate, Fraction) for candidate in candidates}
    problem = {"name": "custom", "choices": {name: [0, 1, 2] for name in names}}
    problem |= {"minimize": ["cost"], "maximize": ["output"]}
    study = {"problem": problem, "evaluator": {"name": "function", "function": model}}
    study["objectives"] = _pick(rng, ["cost", "output"], ["output"])
    return Case(study | {"constraints": _exactly_met(rng, truth, "cost", "max")}, truth)


def system_design(rng):
    """Parts in series or in parallel, which mostly share one repair time."""
    names = ["pump", "motor", "valve"][: rng.integers(2, 4)]
    repair_times = _pick(rng, ["24"], ["24"], ["8", "24"])
    repair_costs = _pick(rng, ["0"], ["200"], ["200", "500"])
    parts = {
        name: {
            "mtbf": _pick(rng, "2000", "2000", "8000"),
            "mttr": _pick(rng, *repair_times),
            "production_cost": _pick(rng, "100", "4000", "4000"),
            "repair_cost": _pick(rng, *repair_costs),
        }
        for name in names
    }
    options = {name: {"std": ("1", "1")} for name in names}
    for own, label in itertools.product(options.values(), "bc"):
        own[label] = _pick(rng, "0.5", "0.8", "1", "2"), _pick(rng, "0.9", "1", "1.1", "1.3")
    gate = _pick(rng, "any", "any", "all")
    truth = {}
    for labels in itertools.product(*options.values()):
        design = dict(zip(names, labels, strict=True))
        factors = {name: options[name][label] for name, label in design.items()}
        with localcontext(prec=_DIGITS):
            metrics = _system_metrics(parts, factors, gate)
        truth[key_of(design)] = {name: _fraction(value) for name, value in metrics.items()}
    problem = {
        "name": "system-design",
        "components": [{"component": name} | part for name, part in parts.items()],
        "alternatives": [
            {"component": name, "alternative": label, "failure_factor": fails, "cost_factor": costs}
            for name, own in options.items()
            for label, (fails, costs) in own.items()
        ],
        "horizon": 87600,
        "repair_threshold": 48,
        "top": "system",
        "gates": {"system": {gate: names}},
    }
    return Case({"problem": problem, "constraints": _exactly_met(rng, truth, "cost", "max")}, truth)


def _system_metrics(parts, factors, gate):
    horizon = Decimal(87600)

    def mean_of_product(curves):
        """Each curve is a constant plus one decaying exponential: (constant, size, rate)."""
        total = Decimal(0)
        for decays in itertools.product([False, True], repeat=len(curves)):
            pairs = list(zip(curves, decays, strict=True))
            size = math.prod(curve[decaying] for curve, decaying in pairs)
            exposure = horizon * sum(curve[2] for curve, decaying in pairs if decaying)
            total += size * (1 - (-exposure).exp()) / exposure if exposure else size
        return total

    ups, downs = [], []
    cost = failures = timely = Decimal(0)
    for name, part in parts.items():
        failure_factor, cost_factor = map(Decimal, factors[name])
        fails, mends = failure_factor / Decimal(part["mtbf"]), 1 / Decimal(part["mttr"])
        down = fails / (fails + mends)
        ups.append((1 - down, down, fails + mends))
        downs.append((down, -down, fails + mends))
        repairs = mends * horizon * mean_of_product(downs[-1:])
        spent = Decimal(part["production_cost"]) + Decimal(part["repair_cost"]) * repairs
        cost += cost_factor * spent
        own_failures = fails * horizon * mean_of_product(ups[-1:])
        failures += own_failures
        timely += own_failures * (1 - (-48 * mends).exp())
    availability = mean_of_product(ups) if gate == "any" else 1 - mean_of_product(downs)
    return {"cost": cost, "availability": availability, "maintainability": timely / failures}


def growth(rng):
    """Four concerns with equal rates, of which the target allows one to be left."""
    names = [f"T{number}" for number in range(rng.integers(3, 6))]
    tasks = {name: (_pick(rng, "1.1", "2.2", "3.3"), _pick(rng, "0.1", "0.2")) for name in names}
    concerns = [
        {"probability": _pick(rng, "0.3", "0.5", "1")}
        | {name: _pick(rng, "0", "0", "0.5", "0.9", "1") for name in names}
        for _ in range(4)
    ]
    spending = {name: np.array(list(map(Fraction, own))) for name, own in tasks.items()}
    everything = sum(spending.values())
    chances = {}

    def chance(done):
        if done not in chances:
            risks = [
                Fraction(one["probability"]) * math.prod(1 - Fraction(one[task]) for task in done)
                for one in concerns
            ]
            clear = [1 - risk for risk in risks]
            one_left = (r * math.prod(clear[:i] + clear[i + 1 :]) for i, r in enumerate(risks))
            chances[done] = math.prod(clear) + sum(one_left)
        return chances[done]

    truth = {}
    for order in itertools.permutations(names):
        stopped = [0, *(chance(frozenset(order[:k])) for k in range(1, len(order))), 1]
        expected = np.zeros(3, object)
        for stage, share in enumerate(np.diff(stopped), start=1):
            spent = sum(spending[task] for task in order[:stage])
            expected += share * np.array([sum(1 - (spent / everything) ** 2) / 2, *spent])
        metrics = ("utility", "expected_cost", "expected_duration")
        truth[key_of(list(order))] = dict(zip(metrics, expected, strict=True))
    problem = {
        "name": "reliability-growth",
        "tasks": [{"task": n, "cost": c, "duration": d} for n, (c, d) in tasks.items()],
        "concerns": [
            {"concern": f"C{number}", "failure_rate": 0.02} | concern
            for number, concern in enumerate(concerns)
        ],
        "mission_time": 7,
        "target": 0.8,
    }
    objectives = _pick(rng, ["utility"], ["expected_cost", "expected_duration"])
    limits = _exactly_met(rng, truth, "expected_duration", "max")
    return Case({"problem": problem, "objectives": objectives, "constraints": limits}, truth)


def stockpile(rng):
    ages = {f"U{number}": _pick(rng, 10, 10, 30, 50, 70) for number in range(rng.integers(3, 7))}
    quotas = _pick(rng, [1, 1], [1, 2], [1, 1, 1]) if len(ages) < 5 else [2, 2]
    times = sorted(_pick(rng, 0, 20, 40) for _ in quotas)
    draws = [
        (_pick(rng, "2.5", "3", "3.5"), _pick(rng, "-0.01", "-0.02", "-0.03")) for _ in range(5)
    ]
    periods = [period for period, quota in enumerate(quotas, start=1) for _ in range(quota)]
    periods += [0] * (len(ages) - len(periods))
    truth = {}
    with localcontext(prec=_DIGITS):
        chances = {
            age: np.array([1 / (1 + (-Decimal(a) - Decimal(b) * age).exp()) for a, b in draws])
            for age in range(10, 130, 20)
        }
        for assignment in set(itertools.permutations(periods)):
            plan = dict(zip(ages, assignment, strict=True))
            rates = [
                sum(chances[ages[unit] + time] for unit in plan if plan[unit] == period) / quota
                for period, (time, quota) in enumerate(zip(times, quotas, strict=True), start=1)
            ]
            means = np.array([sum(rate) / len(draws) for rate in rates])
            metrics = {
                "reliability": sum(means * quotas) / sum(quotas),
                "inconsistency": _deviation(means, len(means) - 1),
                "uncertainty": sum(_deviation(rate, len(draws)) for rate in rates),
            }
            truth[key_of(plan)] = {name: _fraction(value) for name, value in metrics.items()}
    problem = {
        "name": "stockpile",
        "units": [{"unit": unit, "age": age} for unit, age in ages.items()],
        "draws": [{"intercept": intercept, "slope": slope} for intercept, slope in draws],
        "link": "logit",
        "use_times": times,
        "quotas": quotas,
    }
    return Case({"problem": problem}, truth)


def _deviation(values, divisor):
    return (sum((values - sum(values) / len(values)) ** 2) / divisor).sqrt()


def inspection(rng, samples=400_000):
    """A chain with a web in its middle, on which the default bound is loose, and a shortcut."""
    layers = [
        ["new"],
        ["worn"],
        *([f"{row}{k}" for k in range(rng.integers(1, 4))] for row in "ab"),
    ]
    layers += [["leak"], ["failed"]]
    edges = {}
    for sources, targets in itertools.pairwise(layers):
        for edge in itertools.product(sources, targets):
            is_outer = edge in (("new", "worn"), ("leak", "failed"))
            edges[edge] = _pick(rng, 30, 60) if is_outer else 8, _pick(rng, 1.5, 2)
    edges["new", "failed"] = _pick(rng, 100, 200, 400), 2
    slowed = [("new", "worn"), ("new", "failed"), ("leak", "failed")]
    upgrades = {
        name: {"cost": _pick(rng, 5, 10), "scale_factor": _pick(rng, 1.5, 2), "slows": [edge]}
        for name, edge in zip(("coating", "guard", "liner"), slowed, strict=True)
    }
    times = {edge: scale * rng.weibull(shape, samples) for edge, (scale, shape) in edges.items()}
    arrival = {"worn": 0}
    for (source, target), time in times.items():
        if (source, target) not in slowed:
            arrival[target] = np.minimum(arrival.get(target, np.inf), arrival[source] + time)
    truth = {}
    for taken in itertools.product([False, True], repeat=3):
        pairs = list(zip(upgrades.values(), taken, strict=True))
        first, shortcut, last = (
            times[one["slows"][0]] * (one["scale_factor"] if bought else 1) for one, bought in pairs
        )
        truth[key_of(dict(zip(upgrades, taken, strict=True)))] = {
            "upgrade_cost": sum(one["cost"] for one, bought in pairs if bought),
            "inspection_time": np.quantile(
                np.minimum(first + arrival["leak"] + last, shortcut), 0.05
            ),
        }
    problem = {
        "name": "inspection",
        "transitions": [["from", "to", "scale", "shape"], *([*e, *w] for e, w in edges.items())],
        "start": "new",
        "failed": "failed",
        "upgrades": upgrades,
    }
    study = {"problem": problem}
    if rng.random() < 0.5:
        study["objectives"] = ["inspection_time"]
        study["constraints"] = {"upgrade_cost": {"max": _pick(rng, 10, 15)}}
    return Case(study, truth, slack=0.01)


PROBLEMS = {
    "table": table,
    "custom": custom,
    "system-design": system_design,
    "reliability-growth": growth,
    "stockpile": stockpile,
    "inspection": inspection,
}
