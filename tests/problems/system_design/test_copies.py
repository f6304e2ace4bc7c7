"""Quantity and duty, against closed forms and against the same system copy by copy."""

import math
import time

import numpy as np
import pytest
from scipy import integrate

from ramsopt import InputError, Study
from ramsopt_problems.diagnosis import diagnose

ALL = ["cost", "availability", "maintainability", "unavailability", "unreliability", "mttf"]
PUMP = {"component": "pump", "mtbf": 2000, "mttr": 40, "production_cost": 5000, "repair_cost": 900}
VALVE = {"component": "valve", "mtbf": 900, "mttr": 8, "production_cost": 400, "repair_cost": 100}


def study(components, evaluator=None, **options):
    problem = {"name": "system-design", "components": components, "top": "pump"}
    return Study(problem | {"horizon": 8760, "repair_threshold": 24} | options, evaluator=evaluator)


def values(loaded, candidate=None):
    return loaded.evaluate(candidate, metrics=ALL).metrics


def copy_by_copy(rows, gates, stress=(), **options):
    """The same study, with a row for each copy and a gate under the component's name."""
    copies = {
        row["component"]: [f"{row['component']} {number}" for number in range(row["quantity"])]
        for row in rows
    }
    listed = [
        {key: row[key] for key in ("mttr", "production_cost", "repair_cost")}
        | {"component": name, "mtbf": row["mtbf"] / row.get("duty", 1)}
        for row in rows
        for name in copies[row["component"]]
    ]
    stress = [s | {"affects": [n for name in s["affects"] for n in copies[name]]} for s in stress]
    gates = gates | {name: {"any": inputs} for name, inputs in copies.items()}
    return study(listed, gates=gates, stress=stress, **options)


@pytest.mark.parametrize(
    ("quantity", "duty", "mtbf"),
    [(1, 0.25, 2000), (2, 1, 2000), (3, 0.5, 2000), (500, 1, 1e6), (500, 1, 2000), (10**5, 1, 1e9)],
)
def test_closed_forms(quantity, duty, mtbf):
    failure = duty / mtbf
    total = failure + 1 / 40

    def down(time):
        return failure / total * -math.expm1(-total * time)

    def mean(function):
        return integrate.quad(function, 0, 8760, points=[5, 50, 500], epsrel=1e-12)[0] / 8760

    expected = {
        "cost": quantity * (5000 + 900 * 8760 * mean(down) / 40),
        "availability": mean(lambda time: (1 - down(time)) ** quantity),
        "maintainability": -math.expm1(-24 / 40),
        "unavailability": 1 - (1 - down(8760)) ** quantity,
        "unreliability": -math.expm1(-quantity * failure * 8760),
        "mttf": 1 / (quantity * failure),
    }
    row = PUMP | {"mtbf": mtbf, "quantity": quantity, "duty": duty}
    assert values(study([row])) == pytest.approx(expected, rel=1e-8)


def test_copies_that_are_never_repaired():
    result = study([{"component": "pump", "mtbf": 1e5, "quantity": 300}]).run()
    assert result.best.metrics["availability"] == pytest.approx(-math.expm1(-26.28) / 26.28)
    (row,) = result.explanation.tables["breakdown"]
    assert row["failures"] == pytest.approx(300 * -math.expm1(-0.0876), rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_random_systems_match_their_copy_by_copy_twins(seed):
    rng = np.random.default_rng(seed)
    names = ["a", "b", "c"]
    rows = [
        {
            "component": name,
            "mtbf": rng.uniform(50, 900),
            "mttr": rng.uniform(5, 60),
            "production_cost": rng.uniform(1, 99),
            "repair_cost": rng.uniform(1, 99),
            "quantity": int(rng.integers(1, 4)),
            "duty": rng.uniform(0.2, 1),
        }
        for name in names
    ]
    options = {
        "top": "line",
        "horizon": 500,
        "gates": {"line": {"at_least": int(rng.integers(1, 4)), "of": names}},
        "stress": [
            {"when": str(rng.choice([*names, "line"])), "affects": [name], "failure_factor": factor}
            for name, factor in zip(names, rng.choice([0, 0.5, 4], 2).tolist(), strict=False)
        ],
        "functions": {"stops": {"rewards": [{"when": {"a": "down"}, "on_entry": 1}]}},
    }
    metrics = [*ALL, "stops"]
    actual = study(rows, **options).evaluate(metrics=metrics).metrics
    expected = copy_by_copy(rows, **options).evaluate(metrics=metrics).metrics
    assert actual == pytest.approx(expected, rel=1e-8)


STRESSED = {
    "top": "line",
    "gates": {"line": {"any": ["pump", "valve"]}},
    "stress": [{"when": "line", "affects": ["valve", "pump"], "failure_factor": 3}],
}


def test_simulation_agrees_with_the_exact_solver():
    rows = [PUMP | {"quantity": 2}, VALVE | {"quantity": 20}]
    exact = values(study(rows, **STRESSED))
    estimate = study(rows, {"name": "ctbn-simulation", "runs": 500}, **STRESSED).evaluate()
    for name in ALL[:3]:
        assert abs(estimate.metrics[name] - exact[name]) < 4 * estimate.stderr[name]


def test_large_quantities_under_stress_make_small_chains():
    rows = [PUMP | {"quantity": 20}, VALVE | {"mtbf": 1e6, "quantity": 500}]
    loaded = study(rows, **STRESSED)
    start = time.process_time()
    assert loaded.run().evaluator == "ctbn-exact"
    assert time.process_time() - start < 20
    network = loaded.problem.ctbn(loaded.problem.space.baseline()).network
    assert math.prod(len(network.states(node)) for node in network.groups()[0]) < 400


def test_the_breakdown_counts_every_copy_and_importance_the_whole():
    rows = [PUMP | {"quantity": 1}, VALVE | {"quantity": 3}]
    tables = study(rows, **STRESSED).run().explanation.tables
    twin = copy_by_copy(rows, **STRESSED).run().explanation.tables
    valve = tables["breakdown"][1]
    assert valve["quantity"] == 3
    for key in ("failures", "cost"):
        assert valve[key] == pytest.approx(sum(row[key] for row in twin["breakdown"][1:]))
    alone = values(study(rows, **STRESSED | {"top": "valve"}))
    assert valve["downtime"] == pytest.approx(8760 * (1 - alone["availability"]))
    overall = values(study(rows, **STRESSED))["unavailability"]
    assert [row["raw"] for row in tables["importance"]] == pytest.approx([1 / overall] * 2)


@pytest.mark.parametrize("evaluator", ["ctbn-exact", "ctbn-simulation"])
def test_no_copies_are_always_down_and_cost_nothing(evaluator):
    metrics = values(study([PUMP | {"quantity": 0}], evaluator))
    assert list(metrics.values()) == [0, 0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    "change",
    [
        {"quantity": 0},
        {"quantity": 5},
        {"duty": 0.3, "quantity": 1},
        {"mtbf": 300, "mttr": 2},
        {"production_cost": 1, "repair_cost": 2},
    ],
)
@pytest.mark.parametrize("listed", [{}, {"mtbf": "never"}, {"duty": 0.5}])
def test_an_outright_alternative_is_like_a_changed_row(listed, change):
    pump = PUMP | {"quantity": 1, "duty": 1}
    valve = VALVE | {"quantity": 2, "duty": 1} | listed
    alternatives = [
        {"component": "valve", "alternative": "old"} | dict.fromkeys(change),
        {"component": "valve", "alternative": "new"} | change,
    ]
    options = STRESSED | {"gates": {"line": {"all": ["pump", "valve"]}}}
    chosen = study([pump, valve], alternatives=alternatives, **options)
    for label, row in (("old", valve), ("new", valve | change)):
        expected = values(study([pump, row], **options))
        assert values(chosen, {"valve": label}) == pytest.approx(expected, rel=1e-9)


def test_diagnosis_sees_a_component_as_down_while_any_copy_is():
    d_matrix = [{"test": "leak", "false_alarm": 0.01, "pump": 0.9}]
    diagnosis = diagnose(
        study([PUMP | {"quantity": 4}], d_matrix=d_matrix), 500, {"leak": "fail"}, 100
    )
    before = 1 - (1 - (1 - math.exp(-500 * 0.0255)) * 0.0005 / 0.0255) ** 4
    caught = before * (1 - 0.99 * 0.1)
    expected = [caught / (caught + 0.01 * (1 - before)), before, 1 - math.exp(-0.2), 500]
    assert list(diagnosis.items["pump"].values()) == pytest.approx(expected)


def tree_study(tmp_path, text, components, **options):
    (tmp_path / "t.dft").write_text(text)
    return study(components, fault_tree=tmp_path / "t.dft", top=None, horizon=100, **options)


def test_fault_tree_events_take_a_quantity_and_a_duty(tmp_path):
    text = "toplevel T; T and a b; a lambda=0.01; b prob=0.1;"
    rows = [{"component": "a", "quantity": 3, "duty": 0.5}, {"component": "b", "quantity": 4}]
    alternatives = [
        {"component": "b", "alternative": "plain", "probability": None, "quantity": None},
        {"component": "b", "alternative": "few", "probability": 0.2, "quantity": 2},
    ]
    loaded = tree_study(tmp_path, text, rows, alternatives=alternatives)
    for label, down in (("plain", 1 - 0.9**4), ("few", 1 - 0.8**2)):
        unavailability = loaded.evaluate({"b": label}).metrics["unavailability"]
        assert unavailability == pytest.approx(down * -math.expm1(-1.5))


def test_a_dormant_spare_of_several_copies(tmp_path):
    text = "toplevel T; T wsp a b; a lambda=0.01; b lambda={} dorm=0.2;"
    evaluation = tree_study(
        tmp_path, text.format(0.002), [{"component": "b", "quantity": 3}]
    ).evaluate()
    expected = tree_study(tmp_path, text.format(0.006), None).evaluate()
    assert evaluation.metrics == pytest.approx(expected.metrics)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"component": "a", "quantity": 2}, "'a' cannot have a quantity.*dynamic gate"),
        ({"component": "c", "duty": 0.5}, "'c' has a duty, but no failure rate"),
        ({"component": "P", "mtbf": 5}, "'P' is a gate of the fault tree"),
    ],
)
def test_what_a_fault_tree_cannot_take_is_named(tmp_path, row, message):
    text = "toplevel T; T or P c; P pand a b; a lambda=0.01; b lambda=0.01; c prob=0.1;"
    with pytest.raises(InputError, match=message):
        tree_study(tmp_path, text, [row])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantity": 2.5}, "'quantity'.*not a whole number"),
        ({"quantity": -1}, "'quantity'.*at least 0"),
        ({"quantity": 10**7}, "'quantity'.*at most"),
        ({"duty": 25}, "'duty'.*at most 1"),
    ],
)
def test_bad_copies_are_named(change, message):
    with pytest.raises(InputError, match=message):
        study([PUMP | change])
