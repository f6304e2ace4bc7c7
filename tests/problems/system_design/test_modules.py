"""The split into independent modules: its figures equal the evaluator's, and its proofs hold."""

import numpy as np
import pytest

from ramsopt import Study
from ramsopt_plugins.modules import Module, Parallel, Product, Ratio, Sum

GATES = [
    {"top": {"any": ["a", "b", "c", "d"]}},
    {"top": {"all": ["a", "b", "c"]}},
    {"top": {"any": ["a", "pair", "d"]}, "pair": {"all": ["b", "c"]}},
    {"top": {"all": ["one", "two"]}, "one": {"any": ["a", "b"]}, "two": {"any": ["c", "d"]}},
    {"top": {"any": ["vote", "d"]}, "vote": {"at_least": 2, "of": ["a", "b", "c"]}},
    {"top": {"any": ["x", "y", "d"]}, "x": {"all": ["a", "b"]}, "y": {"all": ["a", "c"]}},
]
FLAVOURS = ["plain", "stress", "wear", "spares", "unrepaired", "crew"]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    flavour = FLAVOURS[seed // len(GATES) % len(FLAVOURS)]
    rows = [
        {
            "component": name,
            "mtbf": float(rng.choice([500, 1000, 4000])),
            "mttr": "never" if flavour == "unrepaired" else float(rng.choice([8, 24, 100])),
            "production_cost": float(rng.choice([100, 200, 500])),
            "repair_cost": float(rng.choice([0, 50])),
            "weight": float(rng.integers(1, 5)),
            "required": 1,
        }
        for name in "abcd"
    ]
    rows[3]["production_cost"] += 10  # Or it could look like the assembly of the others.
    alternatives = [
        {"component": name, "alternative": label, "failure_factor": failure, "cost_factor": cost}
        for name in "ad"
        for label, failure, cost in [("plain", 1, 1), ("good", rng.choice([0.2, 0.5]), 2)]
    ]
    problem = {
        "name": "system-design",
        "components": rows,
        "alternatives": alternatives,
        "gates": GATES[seed % len(GATES)],
        "top": "top",
        "horizon": 3000,
        "repair_threshold": 24,
        "fixed_cost": 50,
        "totals": ["weight"],
        "choose": {"b.quantity": {"low": 0, "high": 2}, "c.quantity": [1, 2]},
    }
    if flavour == "stress":
        problem["stress"] = [{"when": "a", "affects": ["b"], "failure_factor": 4}]
    if flavour in ("wear", "unrepaired"):
        rows[3]["shape"] = 2.5
    if flavour == "wear":
        rows[3] |= {"preventive_time": 6, "preventive_cost": 10}
        problem["choose"]["d.replace_at"] = [400, "never"]
    if flavour == "spares":
        rows[2] |= {"lead_time": 300, "spare_cost": 150}
        problem |= {"fleet": 3}
        problem["choose"]["c.spares"] = [0, 2]
    if flavour == "crew":
        rows[1]["crew"] = "fitters"
        problem["crews"] = {"fitters": {"size": 1, "cost": 30}}
        problem["choose"]["fitters.size"] = [1, 2]
    metrics = ["cost", "availability", "weight", "maintainability", "unavailability"]
    if flavour in ("plain", "stress", "unrepaired"):
        metrics.append("unreliability")
    return problem, metrics


def add_up(node, row, key):
    if isinstance(node, Module):
        return node.sums[key][option_of(node, row)] if key in node.sums else 0
    return sum(add_up(child, row, key) for child in node.children)


def chance_up(node, row, key):
    if isinstance(node, Module):
        return node.up[key][option_of(node, row)] if key in node.up else 1.0
    result = 1.0
    for child in node.children:
        up = chance_up(child, row, key)
        result = result * (1 - up if isinstance(node, Parallel) else up)
    return 1 - result if isinstance(node, Parallel) else result


def option_of(module, row):
    (option,) = np.flatnonzero((module.options == row[list(module.columns)]).all(axis=1))
    return option


def value_of(form, root, row):
    if isinstance(form, Sum):
        return form.constant + add_up(root, row, form.key)
    if isinstance(form, Ratio):
        return add_up(root, row, form.numerator) / add_up(root, row, form.denominator)
    assert isinstance(form, Product)
    up = chance_up(root, row, form.key)
    return np.dot(form.weights, 1 - up if form.complement else up)


@pytest.mark.parametrize("seed", range(36))
def test_the_modules_give_the_values_of_the_whole_network(seed):
    settings, metrics = random_problem(seed)
    problem = Study(settings).problem
    split = problem.modules(metrics)
    for row in problem.space.sample(4, np.random.default_rng(seed)):
        model = problem.ctbn(row)
        whole = model.network.solve({name: model.measures[name] for name in metrics}, model.horizon)
        for name, expected in whole.items():
            value = value_of(split.metrics[name], split.root, row)
            size = min(expected, 1 - expected) if expected <= 1 else expected
            assert abs(value - expected) <= split.accuracy * size + 1e-14, name


@pytest.mark.parametrize("seed", range(0, 36, 2))
def test_the_proof_equals_enumeration(seed):
    settings, _ = random_problem(seed + seed // 6 % 2)
    goal = {"objectives": ["cost", "availability"], "constraints": {"weight": {"max": 14}}}
    proved, enumerated = (
        Study(settings, optimizer=name, **goal).run() for name in ("modules", "exhaustive")
    )
    assert proved.status == enumerated.status

    def points(result):
        return sorted({(s.metrics["cost"], s.metrics["availability"]) for s in result.front})

    assert points(proved) == pytest.approx(np.array(points(enumerated)), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "metric", "reason"),
    [
        ({}, "mttf", "mttf is no sum or product"),
        ({"choose": {"a.mtbf": {"low": 500, "high": 900}}}, "cost", "a.mtbf is a range"),
        (
            {"stress": [{"when": "top", "affects": list("abcd"), "failure_factor": 0}]},
            "cost",
            "two or more independent parts",
        ),
    ],
)
def test_what_does_not_split_says_why(change, metric, reason):
    settings, _ = random_problem(0)
    assert reason in Study(settings | change).problem.why_not_modular([metric])
