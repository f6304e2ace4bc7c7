import math

import cloudpickle
import pytest

from ramsopt import InputError, Study
from ramsopt_plugins.ctbn.exact.uniformization import Stepping

PAIR = [
    {"component": "a", "failure_rate": 0.01, "repair_rate": 0.1},
    {"component": "b", "failure_rate": 0.02, "repair_rate": 0.1},
]


def study(components=PAIR, evaluator=None, objectives=None, **options):
    problem = {"name": "system-design", "components": components, "horizon": 100, "top": "a"}
    return Study(problem | options, evaluator=evaluator, objectives=objectives)


def metric(name, **options):
    return study(**options).evaluate(metrics=[name]).metrics[name]


def test_metrics_without_inputs_are_left_out():
    result = study(top="g", gates={"g": {"any": ["a", "b"]}}).run()
    assert list(result.best.metrics) == ["availability"]
    assert [note.split(",")[0] for note in result.notes] == [
        "There is no metric cost",
        "There is no metric maintainability",
    ]


def test_mean_times_may_replace_rates_row_by_row():
    rows = [
        {"component": "a", "mtbf": 100, "failure_rate": None, "MTTR": 10},
        {"component": "b", "mtbf": None, "failure_rate": 0.02, "MTTR": "never"},
    ]
    assert metric("availability", components=rows) == metric("availability")
    assert metric("unavailability", components=rows, top="b") == pytest.approx(1 - math.exp(-2))


def test_no_repair_and_no_failure():
    rows = [{"component": "a", "failure_rate": 0.01}]
    assert metric("availability", components=rows) == pytest.approx(1 - 1 / math.e)
    rows = [{"component": "a", "failure_rate": 0, "repair_rate": 1, "repair_cost": 5}]
    for evaluator in ("ctbn-exact", "ctbn-simulation"):
        evaluation = study(rows, evaluator, repair_threshold=1).evaluate(
            metrics=["cost", "availability", "maintainability", "mttf"]
        )
        assert list(evaluation.metrics.values()) == [0, 1, 1, math.inf]


def test_an_availability_near_one_keeps_three_digits_of_its_complement():
    rows = [{"component": name, "failure_rate": 10**-4.5, "repair_rate": 1} for name in "ab"]
    actual = metric(
        "availability", components=rows, top="g", gates={"g": {"all": ["a", "b"]}}, horizon=1e9
    )
    assert 1 - actual == pytest.approx(1e-9, rel=1e-4)


def test_names_may_be_in_another_case():
    def values(spell):
        rewards = [
            {"node": spell("b"), "source": spell("up"), "target": "down", "on_transition": 1}
        ]
        return study(
            top=spell("g"),
            gates={"g": {"all": [spell("a"), {spell("b"): spell("down")}]}},
            stress=[{"when": spell("a"), "affects": [spell("b")], "failure_factor": 5}],
            alternatives=[{"component": spell("a"), "alternative": "x", "failure_factor": 2}],
            functions={"count": {"rewards": rewards}},
        ).evaluate()

    assert values(str.upper) == values(str)


def test_a_formula_may_spell_names_in_another_case():
    functions = {
        "twice": {"formula": "2 * time_down / Horizon + MTTF"},
        "Time down": {"rewards": [{"when": "a", "per_time": 1}]},
    }
    assert metric("twice", functions=functions) == pytest.approx(102 - 2 * metric("availability"))
    assert "twice" not in study(functions=functions).evaluate().metrics
    with pytest.raises(InputError, match="cycle"):
        study(functions={"f": {"formula": "F + 1"}})


def test_the_summary_names_all_that_tie():
    rows = [PAIR[0], PAIR[0] | {"component": "b"}]
    assert "a, b each have the largest share" in study(rows).run().explanation.details


def test_explaining_a_large_group_solves_it_again_only_for_the_curve(monkeypatch):
    passes = []
    run = Stepping._run
    monkeypatch.setattr(Stepping, "_run", lambda *given: passes.append(run(*given)))
    monkeypatch.setattr("ramsopt_plugins.ctbn.model.cache._MOST_BYTES", 10_000)
    names = [f"c{i}" for i in range(10)]
    result = study(
        [PAIR[0] | {"component": name} for name in names],
        gates={"a": {"at_least": 2, "of": names}},
        stress=[{"when": "a", "affects": names, "failure_factor": 2}],
    ).run()
    assert (len(result.explanation.tables["importance"]), len(passes)) == (10, 2)


def test_stress_factors_multiply():
    rows = [{"component": name, "failure_rate": 1e9} for name in "xy"]
    stress = [
        {"when": when, "affects": ["a"], "failure_factor": by} for when, by in (("x", 2), ("y", 5))
    ]
    rows.append({"component": "a", "failure_rate": 0.01})
    assert metric("mttf", components=rows, stress=stress) == pytest.approx(10)


def test_a_group_too_large_to_solve_is_simulated():
    names = [f"c{i}" for i in range(24)]
    options = {
        "components": [{"component": n, "failure_rate": 0.01, "repair_rate": 1} for n in names],
        "gates": {"a": {"at_least": 2, "of": names}},
        "stress": [{"when": "a", "affects": names, "failure_factor": 2}],
    }
    result = study(**options).run()
    assert (result.evaluator, result.status) == ("ctbn-simulation", "finished")
    assert result.explanation.tables["breakdown"][0]["downtime stderr"] > 0
    with pytest.raises(InputError, match="ctbn-simulation"):
        study(evaluator="ctbn-exact", **options).run()


def test_it_survives_pickling_and_does_not_depend_on_earlier_designs(example):
    used, fresh = (Study.from_file(example("system_design")) for _ in range(2))
    best = used.run().best
    assert fresh.evaluate(best.candidate).metrics == best.metrics
    copy = cloudpickle.loads(cloudpickle.dumps(used.problem))
    assert Study(copy).evaluate(best.candidate).metrics == best.metrics


ALTERNATIVE = {"component": "a", "alternative": "x", "cost_factor": 2}
CYCLE = {"g": {"any": ["a", "h"]}, "h": {"all": ["g", "b"]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": [PAIR[0] | {"failure_rate": -1}]}, "column 'failure_rate'.*at least 0"),
        ({"components": [PAIR[0], PAIR[0]]}, "also in row"),
        ({"components": [PAIR[0] | {"mtbf": 5}]}, "'mtbf'.*is not 1 / failure_rate"),
        ({"components": [{"component": "a", "mtbf": 5, "mttr": 0}]}, "'mttr'.*above 0"),
        ({"components": [PAIR[0], PAIR[1] | {"repair_rate": None}]}, "'repair_rate'.*is empty"),
        ({"components": [{"component": "a", "repair_rate": 1}]}, "failure_rate or mtbf"),
        ({"components": [PAIR[0] | {"repiar cost": 1}]}, "Did you mean 'repair_cost'"),
        ({"components": [{"component": "a", "mtbf": 5, "Hours to fix": 1}]}, "Did you mean 'mttr'"),
        ({"components": None}, "problem.components"),
        ({"alternatives": [ALTERNATIVE | {"component": "aa"}]}, "Did you mean 'a'"),
        ({"alternatives": [ALTERNATIVE, ALTERNATIVE]}, "listed twice for 'a'"),
        ({"alternatives": [ALTERNATIVE | {"repair_fator": 2}]}, "Did you mean 'repair_factor'"),
        ({"top": "aa"}, "problem.top: .* Did you mean 'a'"),
        ({"gates": CYCLE}, "cycle: g -> h -> g"),
        ({"gates": {"g": {"any": ["a", "c"]}}}, "problem.gates.g: .*'c'"),
        ({"gates": {"g": {"any": ["a", "A"]}}}, "problem.gates.g: 'a' is listed twice"),
        ({"gates": {"g": {"all": []}}}, "Gate 'g'.*one or more inputs"),
        ({"gates": {"g": {"any": ["a"], "all": ["b"]}}}, "problem.gates.g: give one of"),
        ({"gates": {"g": {"at_least": 3, "of": ["a", "b"]}}}, "Gate 'g'.*from 1 to its 2"),
        ({"gates": {"b": {"any": ["a"]}}}, "'b' is also a gate"),
        ({"stress": [{"when": "a", "affects": ["z"], "failure_factor": 2}]}, r"item 1\).affects"),
        ({"stress": [{"when": "a", "affects": ["b"], "failure_factor": -2}]}, "failure_factor"),
        ({"d_matrix": [{"test": "t", "false_alarm": 0, "a": 1, "bb": 1}]}, "Did you mean 'b'"),
        ({"d_matrix": [{"test": "t", "false_alarm": 0, "a": 95}]}, "at most 1"),
        ({"horizon": 0}, "problem.horizon"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        study(**options)
