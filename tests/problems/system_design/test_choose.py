"""`problem.choose`: its keys, its values, and the designs that they make."""

import math
import tomllib

import pytest

from ramsopt import InputError, Integer, Real, Study
from ramsopt.testing import check_component

WEAR = {"shape": 2.5, "preventive_time": 4, "preventive_cost": 200}
STOCKED = {"spares": 2, "lead_time": 720, "spare_cost": 4000}
LINE = {
    "name": "system-design",
    "components": {
        "component": ["pump", "valve 1.2", "fan"],
        "mtbf": [2000, 900, 5000],
        "mttr": [40, 8, 2],
        "lead_time": [720, 100, None],
        "spare_cost": [4000, 30, None],
    },
    "gates": {"line": {"any": ["pump", "valve 1.2", "fan"]}},
    "top": "line",
    "horizon": 8760,
}


@pytest.mark.parametrize(
    ("listed", "column", "values"),
    [
        ({"required": 1}, "quantity", [0, 1, 3]),
        ({"quantity": 3}, "required", [1, 2, "all"]),
        ({"quantity": 3, "required": 2}, "dormancy", [0, 0.5]),
        ({"quantity": 3, "required": 2}, "common_cause", [0, 0.1]),
        ({}, "duty", [0.3, 1]),
        ({}, "mtbf", [500, "never"]),
        ({}, "mttr", [5, "never"]),
        ({}, "production_cost", [1, 2]),
        ({}, "shape", [1, 3]),
        ({"mtbf": None, "scale": 900}, "shape", [1, 3]),
        ({"mtbf": None, "scale": 900, "shape": 2}, "scale", [500, 1500]),
        ({}, "repair_spread", [0, 0.5, "exponential"]),
        (WEAR, "replace_at", [1000, "never"]),
        (STOCKED, "spares", [0, 3]),
        (STOCKED, "lead_time", [100, 900]),
    ],
)
def test_a_chosen_value_is_like_a_listed_one(pump_study, listed, column, values):
    options = {"fleet": 2, "repair_threshold": 24}
    study = pump_study(listed, choose={f"pump.{column}": values}, **options)
    for value in values:
        expected = pump_study(listed | {column: value}, **options).evaluate().metrics
        found = study.evaluate({f"pump.{column}": value}).metrics
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_a_chosen_crew_size_is_paid_and_worked(pump_study):
    figures = {"mtbf": 10, "mttr": 2, "quantity": 3, "required": 1, "crew": "fitters"}
    options = {"crews": {"fitters": {"cost": 1e6}}, "choose": {"fitters.size": [1, 3]}}
    study = pump_study(figures | {"repair_cost": 0}, **options)
    for size, availability in ((1, 0.974576), (3, 1 - (2 / 12) ** 3)):
        expected = {"cost": 15000 + size * 1e6, "availability": availability}
        assert study.evaluate({"fitters.size": size}).metrics == pytest.approx(expected, rel=2e-5)


def test_an_alternatives_factor_applies_to_the_chosen_value(pump_study):
    alternatives = [{"component": "pump", "alternative": "sealed", "mtbf_factor": 2}]
    study = pump_study(alternatives=alternatives, choose={"pump.mtbf": [1000, 3000]})
    found = study.evaluate({"pump": "sealed", "pump.mtbf": 1000})
    assert found.metrics["availability"] == pytest.approx(0.980479935)


@pytest.mark.parametrize(
    ("line", "variable", "baseline"),
    [
        ('"pump.spares" = [4, 2, 1]', (4, 2, 1), 2),
        ('"pump.spares" = [4, 1]', (4, 1), 4),
        ("pump.spares = { low = 0, high = 6 }", Integer(0, 6), 2),
        ("Pump.Spares = { low = 0, high = 7, step = 3 }", (0, 3, 6), 0),
        ('"*".spares = 5', (5,), 5),
        ('"pump.lead_time" = { low = "1 day", high = "2 months" }', Real(24, 1460), 720),
        ('"pump.duty" = { low = 0.1, high = "30%", step = 0.1 }', (0.1, 0.2, 0.3), 0.1),
        ('"pump.replace_at" = ["6 months", 500, "Never"]', ("never", 4380, 500), "never"),
        ('"pump.replace_at" = [{ low = 5, high = 9, step = 4 }, inf]', ("never", 5, 9), "never"),
        ('"pump.mttr" = [49, 40]', (49, 40), 40),
    ],
)
def test_the_forms_of_a_key_and_its_baseline(pump_study, line, variable, baseline):
    problem = pump_study(STOCKED, choose=tomllib.loads(line), time_unit="hours").problem
    ((key, found),) = problem.space.variables.items()
    assert key.startswith("pump.")
    assert key.islower()
    assert found == variable
    assert problem.space.decode(problem.baselines()["baseline"]) == {key: baseline}


def test_a_wildcard_covers_what_has_a_lead_time_unless_a_key_names_it():
    choose = {"*.spares": {"low": 0, "high": 2}, "valve 1.2.spares": [5, 9]}
    problem = Study(LINE | {"choose": choose}).problem
    assert problem.space.variables == {"pump.spares": Integer(0, 2), "valve 1.2.spares": (5, 9)}
    assert '"*.spares" covers only what has a lead_time, and so not fan.' in problem.notes
    check_component(problem)


@pytest.mark.parametrize("objectives", [["cost"], ["availability"], ["cost", "availability"]])
def test_never_wins_a_tie(pump_study, objectives):
    figures = {"shape": 1, "preventive_time": 0, "preventive_cost": 0}
    choose = {"pump.replace_at": [100, 1000, "never", 20000]}
    result = pump_study(figures, choose=choose, objectives=objectives).run()
    assert result.best.candidate == {"pump.replace_at": "never"}
    assert result.explanation.summary == "never replace pump before failure."


def test_a_design_that_needs_simulation_decides_the_evaluator(pump_study):
    assert pump_study(STOCKED, choose={"pump.spares": [1, 2]}).evaluator.name == "ctbn-exact"
    study = pump_study(STOCKED, choose={"pump.shape": [1, 2]})
    assert study.evaluator.name == "ctbn-simulation"
    alternatives = [
        {"component": "pump", "alternative": label, "shape": shape, "quantity": quantity}
        for label, shape, quantity in (("plain", 1, 1), ("worn", 2, 1), ("many", 1, 5))
    ]
    assert pump_study(STOCKED, alternatives=alternatives).evaluator.name == "ctbn-simulation"


def test_wear_under_stress_is_harder_than_a_standby_that_waits(pump_study):
    blank = dict.fromkeys(["quantity", "required", "dormancy", "shape", *STOCKED])
    standby = {"quantity": 2, "required": 1, "dormancy": 0.5} | STOCKED
    alternatives = [
        {"component": "pump", "alternative": label} | blank | figures
        for label, figures in (("standby", standby), ("worn", {"shape": 2}))
    ]
    stress = [{"when": "pump", "affects": "pump", "failure_factor": 2}]
    assert pump_study(alternatives=alternatives).evaluator.name == "ctbn-exact"
    assert pump_study(alternatives=alternatives, stress=stress).evaluator.name == "ctbn-simulation"


def test_a_huge_space_is_set_up_without_listing_it():
    names = [f"part {number}" for number in range(60)]
    rows = [{"component": name, "mtbf": 900, "mttr": 5, "required": 1} for name in names]
    choose = {"*.quantity": {"low": 1, "high": 9}, "*.mttr": list(range(1, 21))}
    problem = LINE | {"components": rows, "gates": {"line": {"any": names}}, "choose": choose}
    assert math.isclose(Study(problem).problem.space.size, 180**60)


@pytest.mark.parametrize(
    ("figures", "choose", "message"),
    [
        ({}, {"pmup.duty": [1]}, "no component or crew 'pmup'. Did you mean 'pump'"),
        ({}, {"pump": {"dutty": {"low": 0, "high": 1}}}, "Did you mean 'duty'"),
        ({}, {"pump.qty": [1]}, "Did you mean 'quantity'"),
        ({}, {"pump.size": [1]}, "only a crew has a size"),
        ({}, {"pump.crew": ["a"]}, "give it an alternative for each"),
        ({}, {"spares": [1]}, "a key names a component and a column"),
        ({}, {"pump.duty": [1], "pump": {"duty": [0.5]}}, "given twice"),
        ({}, {"pump.mtbf": [5], "pump.failure_rate": [1]}, "chooses the same figure"),
        ({}, {"pump.quantity": [1, 2]}, "needs a figure under required"),
        ({"required": 2}, {"pump.quantity": [1, 2]}, "2 required.*quantity of 1"),
        ({"required": 2}, {"pump.quantity": {"low": 0, "high": 4}}, "2 required.*quantity of 1"),
        ({"quantity": 2}, {"pump.required": [1, 3]}, "3 required.*quantity of 2"),
        ({}, {"pump.spares": [0, 1]}, 'choose."pump.spares".*no lead_time'),
        ({}, {"*.spares": [0, 1]}, "no component has a lead_time"),
        ({}, {"*.size": [1]}, "no crew is listed"),
        (STOCKED, {"pump.lead_time": [0, 5]}, "no lead_time"),
        (STOCKED, {"pump.spares": []}, "the list is empty"),
        (STOCKED, {"pump.spares": [1, 1]}, "1 is listed twice"),
        (STOCKED, {"pump.spares": [1.5]}, "not a whole number"),
        (STOCKED, {"pump.spares": [-1]}, "at least 0"),
        (STOCKED, {"pump.spares": [True]}, "expected a number"),
        (STOCKED, {"pump.spares": ["never"]}, "cannot be 'never'"),
        (STOCKED, {"pump.spares": {"min": 0, "max": 3}}, "no key 'min'"),
        (STOCKED, {"pump.spares": {"low": 3}}, "needs both ends"),
        (STOCKED, {"pump.spares": {"low": 3, "high": 1}}, "is above high"),
        ({}, {"pump.replace_at": [0]}, 'write "never"'),
        ({}, {"pump.replace_at": ["5 kg"]}, "the unit 'kg'"),
        ({}, {"pump.replace_at": {"low": 5, "high": "never"}}, "ends of a range are numbers"),
        ({}, {"pump.replace_at": {"low": 1, "high": 1e9, "step": 1}}, "over 10,000 options"),
        ({}, {"pump.replace_at": {"low": 1, "high": 9, "step": 0}}, "step must be above 0"),
        ({"quantity": 2, "common_cause": 0.1}, {"pump.shape": [1, 2]}, "common_cause and a shape"),
    ],
)
def test_faulty_choices_are_named(pump_study, figures, choose, message):
    with pytest.raises(InputError, match=message):
        pump_study(figures, choose=choose)


def test_a_figure_cannot_be_both_chosen_and_given_by_an_alternative(pump_study):
    alternatives = [{"component": "pump", "alternative": "kit", "spares": 1}]
    with pytest.raises(InputError, match="the alternative 'kit' gives this figure too"):
        pump_study(STOCKED, alternatives=alternatives, choose={"*.spares": [0, 1]})
