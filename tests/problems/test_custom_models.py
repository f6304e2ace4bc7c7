"""Custom models from end to end: scales, conditions, rules, known results and changed ranges."""

import json
import sqlite3
from contextlib import closing
from math import log10

import pytest

from ramsopt import EvaluationError, Evaluator, InputError, Measurements, Study

UNIT = {"low": 0, "high": 1}


def study(function, problem, evaluations=None, **settings):
    """A study of one objective `y`, and the list of the candidates that its model gets."""
    calls = []

    def model(candidate):
        calls.append(candidate)
        return function(candidate)

    return Study(
        {"name": "custom", "minimize": ["y"], **problem},
        evaluator={"name": "function", "function": model},
        budget={"evaluations": evaluations},
        **settings,
    ), calls


def shares(x):
    return {"y": x["a"] ** 2 + 2 * x["b"] ** 2 + 3 * x["c"] ** 2, "total": sum(x.values())}


SHARES = {"variables": dict.fromkeys("abc", UNIT), "measure": ["total"]}


def test_shares_that_sum_to_one():
    run, calls = study(shares, SHARES | {"rules": ["a + b + c = 1"]}, 2000)
    best = run.run().best
    assert best.metrics["y"] == pytest.approx(6 / 11, rel=1e-4)
    assert list(best.candidate.values()) == pytest.approx([6 / 11, 3 / 11, 2 / 11], abs=0.01)
    assert max(abs(sum(x.values()) - 1) for x in calls) < 1e-12


def test_an_equality_on_a_metric_has_a_stated_tolerance():
    run, _ = study(shares, SHARES, 1000, constraints={"total": {"min": 1, "max": 1}})
    assert run.run().best.metrics["y"] == pytest.approx(6 / 11, rel=1e-3)
    assert "total counts as equal to 1 within 0.0001" in run.notes[0]
    assert run.evaluate({"a": 0.5, "b": 0.3, "c": 0.20009}).limits[1]["met"]
    assert not run.evaluate({"a": 0.5, "b": 0.3, "c": 0.20011}).limits[1]["met"]
    run, _ = study(shares, SHARES, constraints={"total": {"min": 2, "max": 2, "tolerance": 0.5}})
    assert [limit.limit for limit in run.task.goal.limits] == [1.5, 2.5]
    with pytest.raises(InputError, match="tolerance is for an equality"):
        study(shares, SHARES, constraints={"total": {"max": 2, "tolerance": 0.5}})
    counts = {"choices": {"n": [1, 2]}}
    run, _ = study(len, counts, constraints={"y": {"min": 1e6, "max": 1e6}})
    assert [limit.limit for limit in run.task.goal.limits] == [1e6, 1e6]


def test_rates_on_a_log_scale():
    def misfit(x):
        return (log10(x["a"]) + 6) ** 2 + (log10(x["b"]) + 4) ** 2 + (log10(x["c"]) + 7) ** 2

    rate = {"low": 1e-9, "high": 0.1, "log": True}
    run, _ = study(misfit, {"variables": dict.fromkeys("abc", rate)}, 100)
    assert run.run().best.metrics["y"] < 0.02


def test_a_design_without_its_variables_is_evaluated_once():
    def cost(x):
        if x["policy"] == "timed":
            return 5 + abs(x["days"] - 90) / 50
        return 4.5 + 3 * abs(x["level"] - 0.4) if x["policy"] == "monitored" else 4

    problem = {
        "choices": {"policy": ["timed", "monitored", "run to failure"]},
        "variables": {
            "days": {"low": 10, "high": 300, "when": {"policy": "timed"}},
            "level": UNIT | {"when": {"policy": ["monitored"]}},
        },
    }
    run, calls = study(cost, problem, 60)
    assert run.run().best.candidate == {"policy": "run to failure"}
    assert calls.count({"policy": "run to failure"}) == 1
    assert len(calls) == 60


def test_a_rule_is_checked_before_any_call():
    def risk(x):
        dates = list(x.values())
        assert dates == sorted(set(dates))
        return sum((date - (place + 1) / 6) ** 2 for place, date in enumerate(dates))

    names = ["t1", "t2", "t3", "t4", "t5"]
    run, _ = study(
        risk, {"variables": dict.fromkeys(names, UNIT), "rules": [" < ".join(names)]}, 3000
    )
    result = run.run()
    assert result.failed == 0
    assert result.best.metrics["y"] < 1e-4
    with pytest.raises(InputError, match="breaks the rule 't1 < t2"):
        run.evaluate(dict.fromkeys(names, 0.5))


ORDER = {"permutation": list("abc"), "variables": {"crew": {"low": 1, "high": 3, "integer": True}}}


def waiting(x):
    return x["order"].index("c") + x["order"].index("b") / 10 + abs(x["crew"] - 2)


def test_an_order_beside_numbers_and_its_evaluations_as_known_results(tmp_path):
    result = study(waiting, ORDER)[0].run()
    assert (result.status, result.evaluations) == ("optimal", 18)
    assert result.best.candidate == {"crew": 2, "order": ["c", "b", "a"]}
    result.save(tmp_path)
    again, calls = study(waiting, ORDER | {"known": tmp_path / "evaluations.csv"})
    assert again.run().best.candidate == result.best.candidate
    assert not calls


def test_known_results_are_free_of_the_budget_and_what_is_unused_is_named():
    known = {
        "order": ["c, b, a", "c > b > a", "a b c", "a, b, c", "b, a, c"],
        "Crew": [2, 2, 1, 7, 3],
        "y": [-1, -2, 5, 0, None],
    }
    run, calls = study(waiting, ORDER | {"known": known}, 4)
    result = run.run()
    assert (len(calls), result.evaluations, result.best.metrics["y"]) == (4, 6, -1.5)
    notes = " ".join(result.notes)
    assert "2 of 5 rows are not used. Data row 4: 'crew' must be a number from 1 to 3" in notes
    assert "There is no value of y." in notes
    assert "several rows for 1 candidate" in notes
    asked = Study({"name": "custom", "minimize": ["y"], **ORDER, "known": known}).ask()
    assert {"crew": 1, "order": ["a", "b", "c"]} not in asked


def test_known_results_do_not_hide_a_broken_model():
    problem = {"variables": {"a": UNIT}, "known": {"a": [0.5], "y": [1]}}
    run, _ = study(lambda x: 1 / 0, problem, 500, optimizer="random")
    with pytest.raises(EvaluationError, match="All of the first 20 evaluations failed"):
        run.run()


MODEL = """
import json, pathlib
def score(x):
    with open(pathlib.Path(__file__).with_name("calls.log"), "a") as log:
        print(json.dumps(x), file=log)
    return (x["a"] - 1.2) ** 2 + (x["b"] - 0.4) ** 2 + {"p": 1, "q": 0, "r": 2}[x.get("kind", "q")]
"""
STUDY = """
[problem]
name = "custom"
minimize = ["y"]
variables = { a = { low = 0, high = 1 }, b = { low = 0, high = 1 } }
[evaluator]
name = "function"
function = "model.py:score"
[budget]
evaluations = 20
"""


@pytest.fixture
def rerun(tmp_path):
    """Runs the study above into one store, and gives its result and its new calls."""
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)

    def run(**overrides):
        log = tmp_path / "calls.log"
        log.write_text("")
        overrides = {key.replace("__", "."): value for key, value in overrides.items()}
        result = Study.from_file(tmp_path / "study.toml", overrides).run(store=tmp_path / "out")
        return result, list(map(json.loads, log.read_text().splitlines()))

    return run


@pytest.mark.parametrize("is_from_an_earlier_version", [False, True])
def test_a_wider_range_keeps_and_uses_the_store(rerun, tmp_path, is_from_an_earlier_version):
    first, _ = rerun(problem__variables__b__high=0.9)
    if is_from_an_earlier_version:
        with closing(sqlite3.connect(tmp_path / "out/run.sqlite")) as database, database:
            database.execute("DELETE FROM facts WHERE name IN ('ranges', 'history 1')")
    wider, calls = rerun(problem__variables__a__high=2)
    assert (len(calls), wider.evaluations) == (20, 40)
    assert (wider.task.history.values[:20] == first.task.history.values).all()
    assert wider.best.candidate == pytest.approx({"a": 1.2, "b": 0.4}, abs=0.03)
    resumed, calls = rerun(problem__variables__a__high=2)
    assert not calls
    assert resumed.to_dict() == wider.to_dict()
    assert Study.reopen(tmp_path / "out").result().best == wider.best


def test_changed_options_keep_their_meaning_and_a_narrow_range_loses_nothing(rerun):
    grid = {"low": 0, "high": 1, "step": 0.5}
    settings = {"problem__variables": {"a": grid, "b": grid}, "budget__evaluations": 99}
    assert len(rerun(problem__choices={"kind": ["p", "q"]}, **settings)[1]) == 18
    result, calls = rerun(
        problem__choices={"kind": ["q", "r"]}, problem__rules=["a < 1"], **settings
    )
    assert [x["kind"] for x in calls] == ["r"] * 6
    assert result.best.candidate == {"kind": "q", "a": 0.5, "b": 0.5}
    result, calls = rerun(problem__choices={"kind": ["r", "q", "p"]}, **settings)
    assert len(calls) == 3
    assert result.best.candidate == {"kind": "q", "a": 1, "b": 0.5}


def test_an_edited_table_of_known_results_keeps_the_store(rerun, tmp_path):
    rerun(optimizer__name="random")
    (tmp_path / "known.csv").write_text("A;B;Y\n0,25;0,5;-3\n")
    result, calls = rerun(optimizer__name="random", problem__known="known.csv")
    assert not calls
    assert result.best.metrics["y"] == -3
    assert Study.reopen(tmp_path / "out").result().best == result.best


def test_other_changes_are_still_refused(rerun, tmp_path):
    rerun(optimizer__name="random")
    with pytest.raises(InputError, match="no longer apply"):
        rerun(problem__variables__c=UNIT)
    with pytest.raises(InputError, match="no longer apply"):
        rerun(problem__variables__a__high=2, evaluator__noisy=True)

    class ByIndex(Evaluator):
        def evaluate(self, problem, batch, request):
            return Measurements({"y": batch[:, 0]})

    problem = {"name": "custom", "minimize": ["y"], "choices": {"kind": ["p", "q"]}}
    Study(problem, evaluator=ByIndex()).run(store=tmp_path / "own")
    problem["choices"] = {"kind": ["q", "p"]}
    with pytest.raises(InputError, match="no longer apply"):
        Study(problem, evaluator=ByIndex()).run(store=tmp_path / "own")


def test_a_note_says_that_a_rule_lapses_with_an_absent_variable():
    count = {"low": 0, "high": 10, "integer": True}
    problem = {
        "name": "custom",
        "maximize": ["output"],
        "choices": {"shift": ["day", "night"]},
        "variables": {"n": count, "s": count | {"when": {"shift": "night"}}},
        "rules": ["n + s <= 6"],
    }
    assert any("does not apply where s is absent" in note for note in Study(problem).notes)
