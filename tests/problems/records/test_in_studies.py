"""`records` in `inspection` and in `system-design`."""

import math

import numpy as np
import pytest
from scipy import stats

from ramsopt import InputError, Study
from ramsopt_problems.inspection import Inspection
from ramsopt_problems.records import fit

AGES = [12, 19, 23, 30, 34, 41, 45, 45]
LIVES = {"time": AGES, "event": [*"FFFFFFSS"]}


def inspection(transitions, lives=LIVES, uncertain=None, **keys):
    count = len(lives["time"])
    records = {"data": {"from": ["New"] * count, "to": ["failed"] * count, **lives}, **keys}
    problem = Inspection(transitions=transitions, records=records, start="new", failed="failed")
    return Study(problem, evaluator="distribution-bound", uncertain=uncertain)


def one_transition(**figures):
    return [{"from": "new", "to": "failed", **figures}]


def law_of(study):
    graph = study.problem.degradation_graph(study.problem.space.baseline())
    return {"shape": graph.shape[0], "scale": graph.scale[0]}


def test_an_inspection_runs_from_records_alone():
    result = inspection(one_transition()).run()
    shape, scale = fit(LIVES).parameters.values()
    expected = stats.weibull_min(shape, scale=scale).ppf(0.05)
    assert result.best.metrics["inspection_time"] == pytest.approx(expected, rel=0.01)
    assert any("new -> failed" in note and "6 failures among 8" in note for note in result.notes)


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
