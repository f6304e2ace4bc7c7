"""`records` in `inspection` and in `system-design`."""

import math

import numpy as np
import pytest
from scipy import stats

from ramsopt import InputError, Study
from ramsopt_problems.inspection import Inspection
from ramsopt_problems.records import fit
from ramsopt_problems.system_design import SystemDesign

AGES = [12, 19, 23, 30, 34, 41, 45, 45]
LIVES = {"time": AGES, "event": [*"FFFFFFSS"]}


def inspection(transitions, lives=LIVES, uncertain=None, risk=0.05, **keys):
    count = len(lives["time"])
    records = {"data": {"from": ["New"] * count, "to": ["failed"] * count, **lives}, **keys}
    problem = Inspection(
        transitions=transitions, records=records, start="new", failed="failed", risk=risk
    )
    return Study(problem, evaluator="distribution-bound", uncertain=uncertain)


def one_transition(**figures):
    return [{"from": "new", "to": "failed", **figures}]


def law_of(study):
    graph = study.problem.degradation_graph(study.problem.space.baseline())
    return {"shape": graph.shape[0], "scale": graph.scale[0]}


def test_an_inspection_runs_from_records_alone():
    study = inspection(one_transition())
    shape, scale = fit(LIVES).parameters.values()
    expected = stats.weibull_min(shape, scale=scale).ppf(0.05)
    assert study.evaluate({}).metrics["inspection_time"] == pytest.approx(expected, rel=0.01)
    assert any("new -> failed" in note and "6 failures among 8" in note for note in study.notes)


def test_a_shape_in_the_table_is_known():
    law = law_of(inspection(one_transition(shape=2, scale=None)))
    assert law == pytest.approx({"shape": 2, "scale": math.sqrt(np.square(AGES).sum() / 6)})
    for study in (
        inspection(one_transition(distribution="exponential")),
        inspection(one_transition(), law="exponential"),
    ):
        assert law_of(study) == pytest.approx({"shape": 1, "scale": sum(AGES) / 6})


def test_the_tables_figures_are_priors():
    uncertain = {"transitions.*.shape": {"factor": 1.5}, "transitions.*.scale": {"factor": 2}}
    prior = {"shape": {"median": 3, "factor": 1.5}, "scale": {"median": 60, "factor": 2}}
    for lives in (LIVES, {"time": [50], "event": ["S"]}):
        law = law_of(inspection(one_transition(shape=3, scale=60), lives, uncertain))
        posterior = fit(lives, prior=prior).posterior
        assert law == pytest.approx({name: posterior[name][1] for name in law})


def test_a_prior_that_the_records_contradict_gets_a_note():
    uncertain = {"transitions.*.scale": {"factor": 2}}
    study = inspection(one_transition(shape=2, scale=4000), uncertain=uncertain)
    assert any("disagree" in note for note in study.notes)


@pytest.mark.parametrize(
    ("transitions", "lives", "message"),
    [
        (one_transition(shape=2, scale=60), LIVES, r'"transitions.new.failed.scale" = \{ factor'),
        (one_transition(shape=2), {"time": [500] * 10, "event": ["S"] * 10}, "at least 913.5"),
        (one_transition(), {"time": [5, 9], "event": ["F", "S"]}, "Give the shape in the table"),
        (one_transition(), {**LIVES, "to": ["faild"] * 8}, "Did you mean 'failed'"),
        (one_transition(), {**LIVES, "to": ["new"] * 8}, "is not reached from 'new'"),
        (one_transition() * 2, LIVES, "several rows"),
        ([*one_transition(), {"from": "new", "to": "worn"}], LIVES, "no scale, and no records"),
    ],
)
def test_faults_of_an_inspection(transitions, lives, message):
    with pytest.raises(InputError, match=message):
        inspection(transitions, lives)


STEADY = {"time": [90, 300, 700, 1500, 2600, 810], "event": [*"FFFFFS"]}
WEARING = {"time": [820, 900, 960, 1010, 1100, 1150], "event": [*"FFFFFS"]}
FEW = {"time": [900, 1000, 1100], "event": [*"FFS"]}


def design(pump, lives=None, uncertain=None, keys=(), **options):
    records = None
    if lives:
        count = len(next(iter(lives.values())))
        records = {"data": {"component": ["Pump"] * count, **lives}, **dict(keys)}
    problem = SystemDesign(
        components=[{"component": "pump", "mttr": 40, **pump}],
        records=records,
        top="pump",
        horizon=3000,
        **options,
    )
    return Study(problem, objectives=["availability"], uncertain=uncertain)


def availability(study, candidate=None):
    space = study.problem.space
    return study.evaluate(candidate or space.decode(space.baseline())).metrics["availability"]


def assert_same(fitted, stated, candidate=None):
    expected = availability(stated, candidate)
    assert availability(fitted, candidate) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("pump", "lives", "keys", "is_weibull"),
    [
        ({}, STEADY, {}, True),
        ({"mtbf": None}, STEADY, {}, True),
        ({}, FEW, {}, False),
        ({"shape": None}, FEW, {}, False),
        ({"shape": 1}, WEARING, {}, False),
        ({"distribution": "exponential"}, WEARING, {}, False),
        ({}, WEARING, {"law": "exponential"}, False),
        ({}, WEARING, {}, True),
        ({"shape": None, "scale": None}, STEADY, {}, True),
        ({"distribution": "Weibull"}, FEW, {}, True),
        ({}, STEADY, {"law": "weibull"}, True),
    ],
)
def test_which_law_a_component_gets(pump, lives, keys, is_weibull):
    stated = {"mtbf": sum(lives["time"]) / lives["event"].count("F")}
    if is_weibull:
        stated = fit(lives).parameters
    assert_same(design(pump, lives, keys=keys), design(stated))


def test_a_shape_that_the_records_contradict_gets_a_note():
    notes = design({"shape": 1}, WEARING).notes
    assert any("the shape 1 is used, but the records alone" in note for note in notes)


@pytest.mark.parametrize("column", ["mtbf", "failure_rate"])
def test_a_mean_life_or_a_rate_is_a_prior(column):
    pump = {column: 2000 if column == "mtbf" else 1 / 2000}
    uncertain = {f"components.pump.{column}": {"factor": 3}}
    means = 2000 * 3 ** (np.linspace(-6, 6, 20001) / stats.norm.ppf(0.95))
    for lives in (FEW, {"time": [9000], "event": ["S"]}):
        likelihood = means ** -lives["event"].count("F") * np.exp(-sum(lives["time"]) / means)
        weights = likelihood * stats.norm.pdf(np.linspace(-6, 6, 20001))
        median = np.interp(0.5, (np.cumsum(weights) - weights / 2) / weights.sum(), means)
        assert_same(design(pump, lives, uncertain), design({"mtbf": median}))


def test_a_uniform_rate_is_a_prior():
    uncertain = {"components.pump.failure_rate": {"low": 1e-4, "high": 1e-3}}
    # With a flat prior, the rate has a gamma law that is cut at the prior's ends.
    law = stats.gamma(3, scale=1 / 3000)
    median = law.ppf(law.cdf([1e-4, 1e-3]).mean())
    assert_same(design({"mtbf": 2000}, FEW, uncertain), design({"failure_rate": median}))


def test_dates_are_calendar_time_and_ages_are_running_time():
    dates = {"installed": ["2021-01-01"] * 2, "removed": ["2021-01-31", "2021-04-01"]}
    by_dates = design({"duty": 0.25}, dates, time_unit="hours")
    assert_same(by_dates, design({"mtbf": 60 * 24}))
    assert_same(design({"duty": 0.25}, FEW), design({"mtbf": 1500 * 4}))
    with pytest.raises(InputError, match="time_unit"):
        design({}, dates)


def test_an_alternatives_factor_applies_to_the_fitted_life():
    alternatives = [
        {"component": "pump", "alternative": "plain", "failure_factor": 1},
        {"component": "pump", "alternative": "sealed", "failure_factor": 0.5},
        {"component": "pump", "alternative": "other", "mtbf": 5000},
    ]
    fitted = design({}, WEARING, alternatives=alternatives)
    stated = design(fit(WEARING).parameters, alternatives=alternatives)
    assert_same(fitted, stated, {"pump": "sealed"})
    assert any("do not use the fitted one: other of pump" in note for note in fitted.notes)


def test_a_basic_event_of_a_fault_tree(write):
    tree = write("tree.dft", 'toplevel "top"; "top" or "a" "b"; "a" lambda=0.1; "b" lambda=1e-4;')
    records = {"component": ["a"] * 3, **FEW}
    problem = SystemDesign(fault_tree=tree, records=records, horizon=1000)
    study = Study(problem, objectives=["unreliability"])
    unreliability = study.evaluate({"design": "as listed"}).metrics["unreliability"]
    assert unreliability == pytest.approx(1 - math.exp(-1000 / 1500 - 0.1))


@pytest.mark.parametrize(
    ("pump", "lives", "message"),
    [
        ({"mtbf": 2000}, FEW, r'"components.pump.mtbf" = \{ factor = 3 \}'),
        ({}, {**FEW, "component": ["pump", "pupm", "pump"]}, "row 2.*Did you mean 'pump'"),
        ({}, {"time": [3000], "event": ["S"]}, "the mean life is at least 1,001"),
        ({"duty": 0}, FEW, "never runs"),
    ],
)
def test_faults_of_a_design(pump, lives, message):
    with pytest.raises(InputError, match=message):
        design(pump, lives)


def test_a_component_needs_a_life_or_records():
    with pytest.raises(
        InputError, match="'fan' has no mtbf, failure_rate or scale, and no records"
    ):
        SystemDesign(
            components={"component": ["pump", "fan"], "mttr": [40, 5]},
            records={"component": ["pump"] * 3, **FEW},
            gates={"line": {"any": ["pump", "fan"]}},
            top="line",
            horizon=3000,
        )


def test_records_alone_give_the_chance_of_meeting_a_limit():
    problem = SystemDesign(
        components=[{"component": "pump", "mttr": 40}],
        records={"component": ["pump"] * 3, **FEW},
        top="pump",
        horizon=1e7,
    )
    limits = {"availability": {"min": 0.96}}
    robustness = Study(problem, objectives=["availability"], constraints=limits).run().robustness
    # Two failures in 3,000 hours give the rate a gamma law, and the limit needs an MTBF of 960.
    expected = stats.gamma(2, scale=1 / 3000).cdf(1 / 960)
    assert robustness["meets_limits"] == pytest.approx(expected, abs=0.01)
    assert [driver["input"] for driver in robustness["drivers"]] == ["records.pump"]


def test_the_draws_of_a_transition_follow_its_joint_posterior():
    uncertain = {"transitions.*.shape": {"factor": 1.5}, "transitions.*.scale": {"factor": 2}}
    study = inspection(one_transition(shape=3, scale=60), uncertain=uncertain, risk=0.1)
    points = study.run().robustness["metrics"]["inspection_time"]
    prior = {"shape": {"median": 3, "factor": 1.5}, "scale": {"median": 60, "factor": 2}}
    assert points == pytest.approx(fit(LIVES, prior=prior).posterior["b10"], rel=0.02)


def test_a_note_says_when_an_alternatives_own_life_does_not_vary():
    problem = {
        "name": "system-design",
        "components": [{"component": "pump", "mtbf": 8000, "mttr": 48}],
        "alternatives": [{"component": "pump", "alternative": "heavy", "mtbf": 16000}],
        "top": "pump",
        "horizon": 8760,
    }
    entries = {"components.*.mtbf": {"factor": 2}}
    assert any("heavy of pump" in note for note in Study(problem, uncertain=entries).notes)
    entries["alternatives.*.mtbf"] = {"factor": 2}
    assert not any("heavy of pump" in note for note in Study(problem, uncertain=entries).notes)
