"""Support figures through a study, against reference values and closed forms."""

import csv
import itertools
import math
from pathlib import Path

import pytest
from scipy import stats

from ramsopt import InputError, Study
from ramsopt_problems.diagnosis import diagnose

TWO_OF_THREE = {"quantity": 3, "required": 2}
REPLACED = {"shape": 2.5, "replace_at": 1000, "preventive_time": 4, "preventive_cost": 200}
STOCKED = {"spares": 2, "lead_time": 720, "spare_cost": 4000}
PAIR = {"quantity": 2, "required": 1}
TWENTY = Path(__file__).parents[4] / "shared/cases/twenty-weibull.csv"


# Each value is from a Markov chain or the renewal equation, and was confirmed by plain simulation.
@pytest.mark.parametrize(
    ("figures", "fleet", "availability", "cost"),
    [
        ({}, 1, 0.980479935, 8847.4048),
        (TWO_OF_THREE, 1, 0.998869296, 26542.215),
        (TWO_OF_THREE | {"dormancy": 0.2}, 1, 0.999157923, 23595.913),
        (TWO_OF_THREE | {"common_cause": 0.1}, 1, 0.997384069, 26542.215),
        ({"shape": 2.5}, 1, 0.98227244, 8494.102),
        ({"shape": 0.7}, 1, 0.97810283, 9315.932),
        (REPLACED, 1, 0.99174191, 7436.215),
        (REPLACED | {"repair_spread": 0.8}, 1, 0.99174026, 7436.210),
        (STOCKED, 6, 0.912716662, 59066.284),
        (STOCKED | PAIR, 6, 0.972202504, 106604.17),
    ],
)
def test_exact_reference_values(pump_study, figures, fleet, availability, cost):
    study = pump_study(figures, fleet=fleet)
    assert study.evaluator.name == "ctbn-exact"
    expected = {"availability": availability, "cost": cost}
    assert study.evaluate().metrics == pytest.approx(expected, rel=1e-6)


def test_the_simulated_reference_value(pump_study):
    figures = STOCKED | PAIR | REPLACED | {"spares": 4, "repair_spread": 0.8, "replace_at": 1500}
    study = pump_study(figures | {"crew": "fitter"}, fleet=6, crews={"fitter": {"size": 1}})
    assert study.evaluator.name == "ctbn-simulation"
    found = study.evaluate()
    for name, value, stderr in (("availability", 0.997224, 0.000013), ("cost", 105332, 13)):
        assert abs(found.metrics[name] - value) < 4 * math.hypot(found.stderr[name], stderr)


@pytest.mark.parametrize("shape", [1, 3])
def test_three_in_parallel_with_one_crew_whatever_the_life(pump_study, shape):
    figures = {"mtbf": 10, "mttr": 2, "quantity": 3, "required": 1, "shape": shape, "crew": "one"}
    evaluator = {"name": "ctbn-simulation", "runs": 40} if shape != 1 else None
    found = pump_study(figures, crews={"one": {"size": 1}}, evaluator=evaluator).evaluate()
    allowance = 2e-5 + 4 * found.stderr.get("availability", 0)
    assert found.metrics["availability"] == pytest.approx(0.974576, abs=allowance)


@pytest.mark.parametrize(("shape", "best"), [(2.5, 493), (1, "never")])
def test_age_replacement_finds_the_textbook_age(pump_study, shape, best):
    figures = {"mtbf": None, "scale": 1000, "shape": shape, "mttr": 1, "production_cost": 0}
    figures |= {"repair_cost": 5, "preventive_cost": 1, "preventive_time": 0}
    choose = {"pump.replace_at": [360, 493, 710, "never"]}
    costs = []
    for horizon in (5000, 7000):
        result = pump_study(figures, choose=choose, horizon=horizon, objectives=["cost"]).run()
        assert result.best.candidate == {"pump.replace_at": best}
        costs.append(result.best.metrics["cost"])
    rate = 0.00346204 if shape > 1 else 5 / 1000
    assert (costs[1] - costs[0]) / 2000 == pytest.approx(rate, rel=1e-2)


@pytest.mark.skipif(not TWENTY.is_file(), reason="the shared cases are not beside the checkout")
@pytest.mark.parametrize(
    ("size", "availability", "stderr"), [(20, 0.991724, 0), (2, 0.99033, 2e-5), (1, 0.97282, 6e-5)]
)
def test_twenty_weibull_components(write, size, availability, stderr):
    header, *rows = TWENTY.read_text().split()
    table = write("twenty.csv", "\n".join([f"{header},crew", *(f"{row},all" for row in rows)]))
    gates = {f"s{stage}": {"all": [f"c{2 * stage}", f"c{2 * stage + 1}"]} for stage in range(10)}
    problem = {"name": "system-design", "components": table, "top": "plant", "horizon": 8760}
    problem |= {"gates": gates | {"plant": {"any": list(gates)}}, "crews": {"all": {"size": size}}}
    found = Study(problem).evaluate()
    allowance = 1e-6 + 4 * math.hypot(stderr, found.stderr.get("availability", 0))
    assert found.metrics["availability"] == pytest.approx(availability, abs=allowance)


def test_a_fleet_sums_costs_and_rewards_and_pays_for_stock_and_crew_once(pump_study):
    parts = ["fixed", "production", "repair", "preventive", "spare", "crew"]
    functions = {f"of {part}": {"formula": f"{part}_cost"} for part in parts}
    functions["hours down"] = {"rewards": [{"when": "pump", "per_time": 1}]}
    functions["carried"] = {"formula": "fleet * Dry_Weight"}
    options = {"functions": functions, "fixed_cost": 700, "totals": ["dry weight"]}
    figures = REPLACED | PAIR | {"dry weight": 12.5, "crew": "fitters"}
    crews = {"fitters": {"size": 8, "cost": 1000}}
    names = ["cost", "availability", "unavailability", "dry weight", *functions]
    one, four = (
        pump_study(figures, fleet=fleet, crews=crews, **options).evaluate(metrics=names).metrics
        for fleet in (1, 4)
    )
    for name in ("availability", "unavailability", "dry weight", "of crew"):
        assert four[name] == pytest.approx(one[name])
    for name in ("of fixed", "of production", "of repair", "of preventive", "hours down"):
        assert four[name] == pytest.approx(4 * one[name])
    assert (four["of crew"], four["dry weight"], four["carried"]) == (8000, 25, 100)
    assert four["cost"] == pytest.approx(sum(four[f"of {part}"] for part in parts))
    assert one["cost"] == pytest.approx(2 * 7436.215 + 700 + 8000, rel=1e-6)


def test_a_function_keeps_a_name_that_is_now_a_part_of_the_cost(pump_study):
    functions = {"crew_cost": {"formula": "7"}, "all in": {"formula": "cost + crew_cost"}}
    metrics = pump_study(functions=functions).evaluate().metrics
    assert metrics["all in"] == pytest.approx(8847.4048 + 7)


@pytest.mark.parametrize(
    ("spread", "threshold", "share"),
    [
        (None, 24, 1 - math.exp(-24 / 49)),
        (0.8, 24, stats.lognorm(0.8, scale=49 * math.exp(-0.32)).cdf(24)),
        (0, 49, 1),
        (0, 48.9, 0),
    ],
)
def test_maintainability_counts_the_repair_alone(pump_study, spread, threshold, share):
    figures = STOCKED | {"mttr": 49, "repair_spread": spread}
    found = pump_study(figures, repair_threshold=threshold).evaluate()
    assert found.metrics["maintainability"] == pytest.approx(share)


@pytest.mark.parametrize(
    ("listed", "change", "twin"),
    [
        ({"shape": 2}, {"failure_factor": 0.5}, {"mtbf": 4000}),
        ({"shape": 2}, {"shape": 1}, {"shape": 1}),
        ({"shape": 2}, {"distribution": "Exponential"}, {"shape": 1}),
        ({"shape": 2}, {"scale": 900}, {"mtbf": None, "scale": 900}),
        ({"mtbf": None, "scale": 900, "shape": 2}, {"mtbf_factor": 2}, {"scale": 1800}),
        ({"mtbf": None, "scale": 900, "shape": 2}, {"shape": 3}, {"shape": 3}),
        ({"mtbf": None, "scale": 900, "shape": 2}, {"mtbf": 700}, {"scale": None, "mtbf": 700}),
        ({"mtbf": None, "scale": 900}, {"mtbf_factor": 2}, {"scale": 1800}),
        ({}, {"scale": 900}, {"mtbf": 900}),
        ({}, PAIR | {"dormancy": 0}, PAIR | {"dormancy": 0}),
        (PAIR, {"quantity": 3, "required": "all"}, {"quantity": 3, "required": 3}),
        ({"required": 1}, {"quantity": 3, "required": "all"}, {"quantity": 3, "required": 3}),
        (PAIR, {"quantity": 3, "voting": "2oo3"}, TWO_OF_THREE),
        (STOCKED, {"spares": 0}, {"spares": 0}),
        ({"spares": 0}, {"lead_time": 100}, {"lead_time": 100}),
        (REPLACED, {"replace_at": "never"}, {"replace_at": None}),
        ({"repair_spread": 0.8}, {"repair_spread": "exponential"}, {"repair_spread": None}),
        (
            STOCKED,
            {"cost_factor": 2},
            {"production_cost": 10000, "repair_cost": 1800, "spare_cost": 8000},
        ),
    ],
)
def test_an_alternative_is_like_a_changed_row(pump_study, listed, change, twin):
    alternatives = [
        {"component": "pump", "alternative": "old"} | dict.fromkeys(change),
        {"component": "pump", "alternative": "new"} | change,
    ]
    study = pump_study(listed, alternatives=alternatives, repair_threshold=24)
    for label, figures in (("old", listed), ("new", listed | twin)):
        expected = pump_study(figures, repair_threshold=24).evaluate().metrics
        assert study.evaluate({"pump": label}).metrics == pytest.approx(expected, rel=1e-6)


def test_duty_slows_ageing_but_not_the_age_of_replacement(pump_study):
    part_time = pump_study(REPLACED | {"mtbf": 500, "duty": 0.25}).evaluate()
    assert part_time.metrics["availability"] == pytest.approx(0.99174191, rel=1e-6)


def test_the_best_mix_of_redundant_types_equals_brute_force():
    types = {"a": (0.9, 1, 3), "b": (0.95, 2, 5), "c": (0.8, 1, 2), "d": (0.99, 4, 4)}
    rows = [
        {"component": name, "failure_rate": -math.log(reliability), "required": 1}
        | {"production_cost": cost, "weight": weight}
        for name, (reliability, cost, weight) in types.items()
    ]
    gates = {"in": {"all": ["a", "b"]}, "out": {"all": ["c", "d"]}, "top": {"any": ["in", "out"]}}
    problem = {"name": "system-design", "components": rows, "gates": gates, "top": "top"}
    problem |= {"horizon": 1, "totals": ["weight"], "choose": {"*.quantity": [0, 1, 2, 3]}}
    limits = {"weight": {"max": 17}, "cost": {"max": 8}}
    study = Study(problem, objectives=["unreliability"], constraints=limits)
    result = study.run()

    def unreliability(counts):
        fails = [(1 - each[0]) ** count for each, count in zip(types.values(), counts, strict=True)]
        return 1 - (1 - fails[0] * fails[1]) * (1 - fails[2] * fails[3])

    def total(counts, column):
        return sum(each[column] * count for each, count in zip(types.values(), counts, strict=True))

    designs = itertools.product(range(4), repeat=4)
    allowed = [each for each in designs if total(each, 1) <= 8 and total(each, 2) <= 17]
    best = min(allowed, key=unreliability)
    assert tuple(result.best.candidate.values()) == best
    fitted = [f"{count} × {name}" for name, count in zip(types, best, strict=True) if count]
    row = study.problem.space.encode(result.best.candidate)
    assert study.problem.describe_candidate(row) == ", ".join(fitted)
    assert result.best.metrics["unreliability"] == pytest.approx(unreliability(best))
    assert result.best.metrics["weight"] == total(best, 2)


def test_published_redundancy_designs_have_their_reliability(public_data):
    types = list(csv.DictReader((public_data / "redundancy/fyffe.csv").read_text().splitlines()))
    optima = csv.DictReader((public_data / "redundancy/optima.csv").read_text().splitlines())
    rows = []
    gates = {}
    for each in types:
        name = f"{each['functional_unit']}/{each['design_alternative']}"
        gates.setdefault(f"unit {each['functional_unit']}", {"all": []})["all"].append(name)
        rows.append(
            {"component": name, "failure_rate": -math.log(float(each["reliability_R"]))}
            | {"required": 1, "cost": each["unit_cost_C"], "weight": each["unit_weight_W"]}
        )
    problem = {"name": "system-design", "components": rows, "top": "all", "horizon": 1}
    problem |= {"gates": gates | {"all": {"any": list(gates)}}, "totals": ["weight"]}
    study = Study(problem | {"choose": {"*.quantity": {"low": 0, "high": 5}}})
    for optimum in itertools.islice(optima, 0, None, 8):
        design = dict.fromkeys(study.problem.space.columns, 0)
        for unit, kinds in enumerate(optimum["design"].split(), start=1):
            for kind in kinds:
                design[f"{unit}/{kind}.quantity"] += 1
        found = study.evaluate(design, metrics=["unreliability", "cost", "weight"]).metrics
        assert 1 - found["unreliability"] == pytest.approx(float(optimum["reliability"]), abs=1e-8)
        assert (found["cost"], found["weight"]) == (int(optimum["cost"]), int(optimum["weight"]))


def tree_study(write, text, components, **options):
    problem = {"name": "system-design", "fault_tree": write("t.dft", text), "horizon": 100}
    return Study(problem | {"components": components} | options)


def test_a_fault_trees_events_take_support_figures(write):
    rows = [
        {"component": "a", "quantity": 2, "required": 1, "shape": 2, "scale": 300},
        {"component": "b", "quantity": 3, "required": 2, "shape": None, "scale": None},
    ]
    text = "toplevel T; T or a b; a lambda=0.01; b prob=0.5;"
    study = tree_study(write, text, rows, choose={"b.probability": [0.1, 0.2]})
    a_down = (1 - math.exp(-1 / 9)) ** 2
    for chance in (0.1, 0.2):
        found = study.evaluate({"b.probability": chance}).metrics["unavailability"]
        assert found == pytest.approx(1 - (1 - a_down) * stats.binom.cdf(1, 3, chance), rel=1e-6)


@pytest.mark.parametrize(
    ("row", "choose"), [({"shape": 2}, {}), ({"description": "x"}, {"a.mtbf": [50, 90]})]
)
def test_support_under_a_dynamic_gate_is_refused(write, row, choose):
    text = "toplevel T; T pand a b; a lambda=0.01; b lambda=0.01;"
    with pytest.raises(InputError, match=r"'a' cannot have wear-out.*dynamic gate"):
        tree_study(write, text, [{"component": "a"} | row], choose=choose)


D_MATRIX = [{"test": "leak", "false_alarm": 0.01, "pump": 0.9}]


@pytest.mark.parametrize("figures", [{"shape": 2}, STOCKED, STOCKED | REPLACED])
def test_diagnosis_says_what_it_cannot_take(pump_study, figures):
    with pytest.raises(InputError, match=r"cannot be diagnosed, because 'pump' .* constant rates"):
        diagnose(pump_study(figures, d_matrix=D_MATRIX, fleet=2), 500, {"leak": "fail"}, 100)


def test_diagnosis_takes_the_listed_design_with_its_redundancy(pump_study):
    study = pump_study(TWO_OF_THREE, d_matrix=D_MATRIX, choose={"pump.quantity": [2, 3]})
    diagnosis = diagnose(study, 500, {"leak": "fail"}, 100)
    one_down = (1 - math.exp(-500 * 0.0255)) * 0.0005 / 0.0255
    assert diagnosis.candidate == {"pump.quantity": 3}
    assert diagnosis.items["pump"]["down_before_tests"] == pytest.approx(
        stats.binom.sf(1, 3, one_down)
    )
