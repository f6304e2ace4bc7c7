"""The support columns as engineers write them, and what is refused or noted."""

import math
import re

import pytest

from ramsopt import InputError

PAIR = {"quantity": 2, "required": 1}
STOCKED = {"spares": 2, "lead_time": 720, "spare_cost": 4000}
FITTERS = {"fitters": {"size": 1, "cost": 10}}
MEAN_OVER_SCALE = math.gamma(1.5)


def network_parts(study):
    problem = study.problem
    return problem.ctbn(problem.baselines()["baseline"]).network.parts


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ({"Beta": 2, "Distribution": "Weibull"}, {"shape": 2}),
        ({"β": 0.7, "National stock number": 4320, "Standby power": 3}, {"shape": 0.7}),
        ({"Beta": 0.7, "CCF": 0} | PAIR, {"shape": 0.7} | PAIR),
        ({"mtbf": None, "η (days)": 100, "β": 2}, {"mtbf": 2400 * MEAN_OVER_SCALE, "shape": 2}),
        ({"Characteristic life": 2257, "Weibull shape": 2}, {"shape": 2}),
        ({"Qty": 2, "Redundancy": "1oo2"}, PAIR),
        ({"Qty": 3, "Voting": "N+1"}, {"quantity": 3, "required": 2}),
        ({"Qty": 2, "Min required": 1, "Configuration": "Parallel"}, PAIR),
        (PAIR | {"Dormancy factor": "cold"}, PAIR | {"dormancy": 0}),
        (PAIR | {"Beta factor (%)": 10}, PAIR | {"common_cause": 0.1}),
        ({"Spares held": 2, "Lead time in days": 30, "Spare price ($k)": 4}, STOCKED),
        ({"Spares": "none", "Lead time": "1 month"}, {"spares": 0, "lead_time": 730}),
        (
            {"shape": 2, "PM interval (months)": 2, "PM time (min)": 90, "PM cost": "$50"},
            {"shape": 2, "replace_at": 1460, "preventive_time": 1.5, "preventive_cost": 50},
        ),
        ({"Repair distribution": "Fixed"}, {"repair_spread": 0}),
        (
            {"mttr": None, "repair_log_mean": 3, "repair_log_sd": 0.5},
            {"mttr": math.exp(3.125), "repair_spread": 0.5},
        ),
        (
            {"Repair distribution": "Lognormal", "Repair sigma": 0.5, "Distribution": "exp"},
            {"repair_spread": 0.5},
        ),
        ({"shape": 2, "replace_at": "", "spares": "n/a", "crew": "-"}, {"shape": 2}),
    ],
)
def test_usual_headers_units_and_words_give_the_plain_result(pump_study, written, plain):
    options = {"time_unit": "hours", "repair_threshold": 24}
    expected = pump_study(plain, **options).evaluate().metrics
    assert pump_study(written, **options).evaluate().metrics == pytest.approx(expected, rel=1e-9)


def test_a_crew_is_found_in_any_letter_case(pump_study):
    expected = pump_study(PAIR | {"crew": "fitters"}, crews=FITTERS).evaluate().metrics
    assert (
        pump_study(PAIR | {"Repair crew": "Fitters"}, crews=FITTERS).evaluate().metrics == expected
    )
    assert pump_study(PAIR).evaluate().metrics["availability"] > expected["availability"]


@pytest.mark.parametrize(
    "harmless",
    [
        {"shape": 1, "spares": 0, "Lead time (days)": 0, "Distribution": "Exponential"},
        {"Shape": "round", "Spares": "none", "Redundancy": "series"},
    ],
)
def test_support_columns_that_change_nothing_leave_the_study_as_it_was(pump_study, harmless):
    study = pump_study(harmless)
    assert network_parts(study) == network_parts(pump_study())
    assert set(study.problem.fingerprint()) == {"components", "top", "horizon"}
    assert study.problem.tables[0]["reading"] == 1
    assert not study.problem.time_unit


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"quantity": 2, "required": 3}, "row 1, column 'required'.*3 required.*quantity of 2"),
        ({"quantity": 2, "required": 0}, "at least 1 required"),
        ({"quantity": 2, "required": 1.5}, "'required'.*not a whole number"),
        ({"spares": 2}, "column 'spares'.*has spares, but no lead_time"),
        ({"spares": 2, "lead_time": 0}, "has spares, but no lead_time"),
        ({"lead_time": 100}, "has a lead_time, but no spares"),
        (STOCKED | {"spares": 0.5}, "'spares'.*not a whole number"),
        ({"crew": "fiters"}, "crew 'fiters', which is not in problem.crews. Declare it"),
        (PAIR | {"shape": 2, "common_cause": 0.1}, "common_cause and a shape"),
        (PAIR | {"Beta": 0.7}, "could be the shape of a Weibull life, or the beta factor"),
        ({"Beta": "10%"}, "could be the shape"),
        ({"shape": 2, "Beta": 0.1}, "Did you mean 'common_cause'"),
        ({"shape": 0}, "'shape'.*at least 0.1"),
        ({"shape": 2, "scale": 2000}, "means a life of 1772.45.*Keep one of the two"),
        ({"mtbf": None, "scale": 0}, "'scale'.*above 0"),
        ({"replace_at": 0}, "'replace_at'.*write never"),
        ({"distribution": "Weibull"}, "needs a figure in a column shape"),
        ({"distribution": "Lognormal", "shape": 0.5}, "not a law that a life can have"),
        ({"distribution": "exponential", "shape": 2}, "is not 1, but the life"),
        ({"repair_distribution": "Lognormal"}, "needs a figure in a column repair_spread"),
        ({"repair_distribution": "Weibull"}, "not a law that a repair time can have"),
        ({"mttr": None, "repair_log_mean": 3}, "needs a figure in a column repair_spread"),
        ({"repair_log_mean": 3, "repair_log_sd": 0.5}, "means a repair time of 22.7"),
        ({"repair_spread": 12}, "logarithm"),
        ({"shape": 2, "Repair time SD": 12}, "Did you mean 'repair_spread'"),
        ({"shape": 2, "Stock": 3}, "Did you mean 'spares'"),
        ({"shape": 2, "Gamma": 100}, "free of failures"),
        (PAIR | {"dormancy": 20}, "'dormancy'.*at most 1"),
        ({"Redundancy": "1oo2"}, "does not fit a quantity of 1.*under required"),
        ({"quantity": 2, "Redundancy": "Standby"}, "not like 1oo2.*dormancy"),
        ({"quantity": 3, "required": 1, "Voting": "2oo3"}, "means 2 required"),
    ],
)
def test_figures_that_cannot_be_modelled_are_refused(pump_study, figures, message):
    with pytest.raises(InputError, match=message):
        pump_study(figures)


@pytest.mark.parametrize(
    ("figures", "options", "message"),
    [
        ({"crew": "fiters"}, {"crews": FITTERS}, "Did you mean 'fitters'"),
        ({}, {"crews": {"fitters": {"cost": 5}}}, "crews.fitters.size: this key is required"),
        ({}, {"crews": {"fitters": {"size": 0}}}, "crews.fitters.size"),
        ({}, {"crews": {"Pump": {"size": 1}}}, "a component or a gate has that name"),
        ({}, {"fleet": 0}, "problem.fleet"),
        ({"mass": 3}, {"totals": ["weight"]}, "no table has figures under 'weight'"),
        ({}, {"totals": ["repair_cost"]}, "a meaning of its own"),
        ({"mttf2": 3}, {"totals": ["mttf2", "MTTF2"]}, "listed twice"),
        ({"availability": 3}, {"totals": ["availability"]}, "the name of a metric"),
    ],
)
def test_faulty_keys_are_named(pump_study, figures, options, message):
    with pytest.raises(InputError, match=message):
        pump_study(figures, **options)


def test_a_fault_that_an_alternative_brings_is_named_in_its_row(pump_study, write):
    table = write("options.csv", "component,alternative,spares\npump,a,\npump,b,2\n")
    with pytest.raises(InputError, match=r"options.csv, row 3, column 'spares'.*no lead_time"):
        pump_study(alternatives=table)


def test_a_total_has_its_unit_in_every_table_and_choice(pump_study):
    alternatives = [
        {"component": "pump", "alternative": "steel", "Weight (g)": None},
        {"component": "pump", "alternative": "alloy", "Weight (g)": 7500},
    ]
    figures = PAIR | {"Weight (kg)": 12}
    study = pump_study(figures, totals=["weight"], alternatives=alternatives)
    assert [study.evaluate({"pump": each}).metrics["weight"] for each in ("steel", "alloy")] == [
        24,
        15,
    ]
    metric = study.problem.metrics[-1]
    assert (metric.name, metric.direction, metric.unit) == ("weight", "min", "kg")
    assert "weight" not in study.problem.objectives
    chosen = pump_study(figures, totals=["weight"], choose={"pump.weight": ["500 g", 12]})
    assert chosen.evaluate({"pump.weight": 0.5}).metrics["weight"] == 1


@pytest.mark.parametrize(
    ("figures", "options", "note"),
    [
        (STOCKED | {"spare_cost": None}, {}, "No spare_cost is given for pump"),
        ({"shape": 2, "replace_at": 900}, {}, "No preventive_time is given for pump"),
        ({"shape": 2, "replace_at": 900}, {}, "No preventive_cost is given for pump"),
        ({"replace_at": 900}, {}, "cannot prevent failures"),
        ({"shape": 2, "replace_at": 6}, {}, "under 1% of the mean life"),
        ({"preventive_cost": 5}, {}, "With no replace_at"),
        ({"dormancy": 0.2}, {}, "The dormancy of pump has no effect"),
        ({"common_cause": 0.2}, {}, "The common_cause of pump has no effect"),
        ({"crew": "fitters"}, {"crews": {"fitters": {"size": 1}}}, "No cost is given for the crew"),
        ({}, {"crews": FITTERS}, "that crew has no work"),
        ({"crew": "fitters"}, {"crews": FITTERS, "fleet": 60}, "cannot keep up.*work for 1.2 "),
        (
            {"crew": "fitters", "mtbf": "never", "replace_at": 100, "preventive_time": 30},
            {"crews": FITTERS, "fleet": 5},
            "cannot keep up.*work for 1.5 ",
        ),
        (
            # With a constant failure rate, replacement leaves the repairs as they are.
            {"crew": "fitters", "replace_at": 500, "preventive_time": 0},
            {"crews": FITTERS, "fleet": 60},
            "cannot keep up.*work for 1.2 ",
        ),
    ],
)
def test_a_missing_idle_or_overloading_figure_gets_a_note(pump_study, figures, options, note):
    assert re.search(note, "\n".join(pump_study(figures, **options).problem.notes))


def test_complete_support_figures_get_no_note(pump_study):
    figures = PAIR | STOCKED | {"shape": 2, "dormancy": 0.5, "crew": "fitters", "replace_at": 900}
    figures |= {"preventive_time": 0, "preventive_cost": 0}
    assert pump_study(figures, crews=FITTERS, fleet=6, repair_threshold=24).problem.notes == []
