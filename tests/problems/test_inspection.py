"""The problem `inspection`: its figures, its explanation, and its checks of the input."""

import itertools
import math

import cloudpickle
import numpy as np
import pytest

from ramsopt import InputError, Study
from ramsopt_problems.inspection import Inspection

EVALUATORS = ["distribution-bound", "lp-bound", "path-simulation"]
UPGRADES = ["coating", "hardening", "crack_arrestor", "thicker_wall", "damping"]
CHAIN = [("new", "worn", 1, 1), ("worn", "failed", 1, 1)]


def inspection(rows=CHAIN, **options):
    table = [dict(zip(("from", "to", "scale", "shape"), row, strict=True)) for row in rows]
    return Inspection(**{"transitions": table, "start": "new", "failed": "failed"} | options)


def upgrade(*pairs, cost=1, factor=2):
    return {"cost": cost, "scale_factor": factor, "slows": pairs}


def ladder(length):
    """States with transitions to the next two: long, and far from series-parallel."""
    names = ["new", *range(1, length), "failed"]
    return [
        (a, b, 10 * gap, 1.5) for gap in (1, 2) for a, b in zip(names, names[gap:], strict=False)
    ]


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(("bought", "mean", "time"), [(False, 70.44, 26.25), (True, 143.5, 52.68)])
def test_reference_values(example, evaluator, bought, mean, time):
    study = Study.from_file(example("inspection"), {"evaluator.name": evaluator})
    solution = study.evaluate(dict.fromkeys(UPGRADES, bought))
    assert solution.metrics["upgrade_cost"] == 53 * bought
    assert bought or solution.metrics["mean_time_upper"] == pytest.approx(104.077016)
    for name, truth in (("mean_time", mean), ("inspection_time", time)):
        if evaluator == "path-simulation":
            assert abs(solution.metrics[name] - truth) < 4 * solution.stderr[name]
        else:
            share = 0.8 if evaluator == "lp-bound" else 0.98
            assert share * truth < solution.metrics[name] < truth


def test_the_corrected_theorem_on_the_example(example):
    overrides = {"evaluator": {"name": "lp-bound"}, "constraints.upgrade_cost.max": 0}
    data = Study.from_file(example("inspection"), overrides).run().findings["evaluator"].data
    assert abs(data["theorem"]["value"] - 62.6) < 4 * data["theorem"]["stderr"]
    assert data["path"][0][:2] == ("new", "corroded")
    assert 0.9 < sum(basis["frequency"] for basis in data["bases"]) <= 1 + 1e-9


def test_the_front_under_a_budget_is_that_of_all_sets(example):
    study = Study.from_file(example("inspection"), {"constraints.upgrade_cost.max": 21})
    result = study.run()
    sets = (dict(zip(UPGRADES, x, strict=True)) for x in itertools.product([False, True], repeat=5))
    scores = [study.evaluate(one, ["upgrade_cost", "inspection_time"]).metrics for one in sets]
    best = max(score["inspection_time"] for score in scores if score["upgrade_cost"] <= 21)
    assert (result.status, result.evaluator) == ("optimal", "distribution-bound")
    assert max(one.metrics["inspection_time"] for one in result.front) == best
    assert result.cross_check == "confirmed"


@pytest.mark.parametrize(
    ("evaluator", "kind"),
    list(zip(EVALUATORS, ["bound", "confidence bound", "estimate"], strict=True)),
)
def test_the_result_shows_both_bounds_and_says_what_each_figure_is(example, evaluator, kind):
    study = Study.from_file(example("inspection"), {"evaluator.name": evaluator})
    explanation = study.run().explanation
    for row in [*explanation.tables["times"], *explanation.tables["survival"]]:
        assert row["lower bound"] <= row["estimate"] <= row["upper bound"]
    curve = explanation.tables["survival"]
    area = np.trapezoid([row["estimate"] for row in curve], [row["time"] for row in curve])
    assert area == pytest.approx(explanation.tables["times"][1]["estimate"], rel=0.01)
    into_failure = [row for row in explanation.tables["critical"] if row["to"] == "failed"]
    assert sum(row["share of failures"] for row in into_failure) == pytest.approx(1)
    charts = [chart.name for chart in explanation.charts]
    assert charts == ["survival", "transitions", "upgrades", "schedule"]
    for gain in explanation.data["upgrades"]:
        alone = study.evaluate({name: name == gain["upgrade"] for name in UPGRADES})
        assert gain["inspection time alone"] == pytest.approx(
            alone.metrics["inspection_time"], rel=0 if kind == "bound" else 0.08
        )
    kinds = [
        study.evaluator.basis(study.problem, metric.name).kind for metric in study.problem.metrics
    ]
    assert kinds == ["exact", kind, kind, "bound"]


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_values_depend_on_nothing_but_the_candidate(example, evaluator):
    study = Study.from_file(example("inspection"), {"evaluator.name": evaluator})
    problem, method = cloudpickle.loads(cloudpickle.dumps((study.problem, study.evaluator)))
    batch = problem.space.sample(3, np.random.default_rng(0))
    together = method.evaluate(problem, batch, study.task.request).values
    for name in ("inspection_time", "mean_time"):
        alone = study.evaluate(problem.space.decode(batch[2]), [name])
        assert alone.metrics[name] == together[name][2]


def test_a_plain_analysis_with_numbered_states_and_the_papers_names(cli, write):
    write("edges.csv", "From,To,eta,beta\n1,2,10,2\n1,2,10,2\n1,3,10,2\n")
    keys = 'name = "inspection"\ntransitions = "edges.csv"\nstart = 1\nfailed = [2, 3]'
    study = write("study.toml", f"[problem]\n{keys}")
    result = cli("run", study, "--json").json
    (only,) = result["front"]
    truth = 10 * math.sqrt(-math.log(0.95) / 3)
    assert only["candidate"] == {}
    assert 0.999 * truth < only["metrics"]["inspection_time"] <= truth
    assert any("Equal rows" in note for note in result["notes"])
    assert cli("evaluate", study, "--candidate", "{}", "--json").json["metrics"] == only["metrics"]
    assert cli("evaluate", study, "--candidate", '{"a": true}').code == 2


def test_any_state_can_be_the_start(example):
    study = Study.from_file(example("inspection"), {"problem.start": "cracked"})
    time = study.evaluate().metrics["inspection_time"]
    assert time == pytest.approx(25 * (-math.log(0.95)) ** (1 / 1.5), rel=1e-3)
    assert any("moment of entering 'cracked'" in note for note in study.notes)
    assert any("as `history`" in note for note in study.notes)


def test_upgrades_multiply_and_slow_every_parallel_transition():
    pair = ("new", "failed")
    upgrades = {"a": upgrade(pair, pair, cost=0.1), "b": upgrade(pair, cost=0.2, factor=3)}
    problem = inspection([(*pair, 1, 1), (*pair, 1 / 3, 1)], upgrades=upgrades)
    metrics = Study(problem).evaluate({"a": True, "b": True}).metrics
    assert metrics["mean_time"] == pytest.approx(6 / 4, rel=2e-3)
    assert metrics["upgrade_cost"] == 0.3


RESUMED_SUBCLASS = """
from ramsopt import Study
from ramsopt_problems.inspection import Inspection

class Chain(Inspection):
    def __init__(self, length):
        pairs = [(f"s{step}", f"s{step + 1}") for step in range(length)]
        super().__init__(
            transitions=[{"from": a, "to": b, "scale": 1, "shape": 1} for a, b in pairs],
            start="s0",
            failed=f"s{length}",
            upgrades={"all": {"cost": 1, "scale_factor": 2, "slows": pairs}},
        )

result = Study(Chain(8), objectives=["inspection_time"]).run(store="store")
print(round(result.best.metrics["inspection_time"]))
"""


def test_a_subclass_with_its_own_constructor_resumes_in_another_process(python, write):
    script = write("script.py", RESUMED_SUBCLASS)
    for hash_seed in ("1", "2"):
        # The 5% quantile of the sum of 8 exponential times of mean 2 is 7.96.
        assert python(script, PYTHONHASHSEED=hash_seed).out.strip() == "8"


def test_a_cycle_is_simulated_and_the_grid_names_what_copes():
    problem = inspection([*CHAIN, ("worn", "new", 1, 1), ("worn", "worn", 1, 1)])
    result = Study(problem).run()
    assert result.evaluator == "path-simulation"
    assert result.best.metrics["mean_time"] == pytest.approx(2, rel=0.01)
    assert "lower bounds are at 95% confidence" in result.explanation.details
    with pytest.raises(InputError, match=r"has a cycle .* Use 'path-simulation'"):
        Study(problem, evaluator="distribution-bound")


def test_quickest_next_is_explained_by_its_own_sample():
    problem = inspection([*CHAIN, ("worn", "new", 1, 1)])
    result = Study(problem, evaluator={"name": "path-simulation", "rule": "quickest-next"}).run()
    mean = result.explanation.tables["times"][1]
    assert mean["estimate"] == result.best.metrics["mean_time"] == pytest.approx(3, rel=0.02)
    assert mean["upper bound"] is None


def test_a_falling_hazard_is_refused_by_the_program():
    with pytest.raises(InputError, match=r"has 0\.5\. Use 'distribution-bound'"):
        Study(inspection([("new", "failed", 1, 0.5)]), evaluator="lp-bound")


@pytest.mark.parametrize("evaluator", EVALUATORS[1:])
def test_a_small_risk_gets_enough_samples_or_is_called_too_coarse(evaluator):
    problem = inspection([("new", "failed", 1e6, 2)], risk=1e-4)
    time = Study(problem, evaluator=evaluator).evaluate().metrics["inspection_time"]
    assert time == pytest.approx(1e4, rel=0.25)
    with pytest.raises(InputError, match="too coarse"):
        Study(problem, evaluator={"name": evaluator, "samples": 10_000})
    assert "too coarse" in Study(problem, evaluator={"name": evaluator, "samples": 10**5}).notes[0]


def test_a_long_graph_is_told_to_sample_and_drawn_in_part():
    study = Study(inspection(ladder(40)), evaluator={"name": "distribution-bound", "points": 512})
    result = study.run()
    assert any("Sampling is much tighter" in note for note in result.notes)
    assert any("grid is coarse" in note for note in result.notes)
    chart = result.explanation.charts[1]
    assert sum(len(layer.x) for layer in chart.layers if layer.mark == "nodes") <= 12
    assert "of 79 transitions" in chart.caption


def test_a_graph_too_deep_for_a_grid_is_sampled_by_default():
    assert Study(inspection(ladder(2100))).evaluator.name == "path-simulation"
    assert Study(inspection(ladder(1000))).evaluator.name == "distribution-bound"


def test_the_search_is_sized_by_the_cost_of_a_candidate():
    small, large = (Study(inspection(ladder(length))).evaluator for length in (3, 40))
    assert small.default_budget > 10 * large.default_budget


def test_states_in_another_case_give_the_clean_result():
    rows = [*CHAIN, ("worn", "b", 2, 1), ("b", "failed", 3, 1)]
    clean = inspection(rows, upgrades={"a": upgrade(("new", "worn"))})
    rows = [*CHAIN, ("Worn", "b", 2, 1), ("B", "FAILED", 3, 1)]
    slows = upgrade(("NEW", "Worn"), ("new", "worn"))
    sloppy = inspection(rows, start="New", upgrades={"a": slows})
    assert Study(sloppy).evaluate({"a": True}) == Study(clean).evaluate({"a": True})
    assert "'Worn'" in sloppy.notes[0]


def test_letters_that_differ_in_case_can_be_two_states():
    problem = inspection([("new", "a", 1, 1), ("a", "A", 1, 1)], failed="A")
    assert Study(problem).evaluate().metrics["mean_time_upper"] == pytest.approx(2)


def test_the_advice_is_one_sentence_and_an_estimate_on_a_bound_is_declared(example):
    result = Study.from_file(example("inspection"), {"problem.currency": "EUR"}).run()
    assert result.explanation.summary == (
        "buy coating and crack_arrestor, and inspect within 36.53 months of entering 'new', "
        "by when the chance of failure is at most 5%."
    )
    assert result.task.goal.known["upgrade_cost"].unit == "EUR"
    times = result.explanation.tables["times"]
    assert times[0]["upper bound"] < 1.1 * times[0]["lower bound"]
    on_bound = any(row["estimate"] == row["lower bound"] for row in times)
    assert ("just beyond a bound" in result.explanation.details) == on_bound


def test_too_many_transitions_are_refused(monkeypatch):
    monkeypatch.setattr("ramsopt_problems.inspection.inputs.transitions.MOST_TRANSITIONS", 1)
    with pytest.raises(InputError, match="2 transitions, and the limit is 1"):
        inspection()


def test_a_dead_end_is_ignored_aloud():
    problem = inspection(
        [*CHAIN, ("new", "mode A", 1, 1), ("new", "mode B", 1, 1)], failed="mode A"
    )
    assert "'mode B'" in problem.notes[0]
    assert Study(problem).evaluate().metrics["mean_time_upper"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (CHAIN, {"start": "nwe"}, "start: there is no state 'nwe'. Did you mean 'new'"),
        (CHAIN, {"failed": "faild"}, "Did you mean 'failed'"),
        (CHAIN, {"failed": []}, "at least one state"),
        (CHAIN, {"start": "failed"}, "is a failed state"),
        (CHAIN, {"start": "worn", "failed": "new"}, "No transitions lead from 'worn' to 'new'"),
        (CHAIN, {"risk": 5}, "risk"),
        ([*CHAIN, ("new", "fialed", 1, 1)], {}, "column 'to': 'fialed' .* Did you mean 'failed'"),
        ([*CHAIN, ("wron", "failed", 1, 1)], {}, "column 'from': 'wron' .* Did you mean 'worn'"),
        ([*CHAIN, ("new", "failed", 1e31, 1)], {}, "must be at most 1e"),
        ([*CHAIN, ("new", "failed", 1e-31, 1)], {}, "must be at least 1e-30"),
        ([*CHAIN, ("new", "failed", 1, 0.049)], {}, "must be at least 0.05"),
        (CHAIN, {"risk": 1e-13}, "from 1e-12"),
        ([*CHAIN, ("new", "failed", 0, 1)], {}, "column 'scale': '0' must be positive"),
        ([*CHAIN, ("new", "failed", 1, -2)], {}, "column 'shape': '-2' must be positive"),
        (CHAIN, {"upgrades": {"a": upgrade(("new", "wron"))}}, "a.slows: .* Did you mean 'worn'"),
        (CHAIN, {"upgrades": {"a": upgrade(("worn", "new"))}}, "the other way round"),
        (CHAIN, {"upgrades": {"a": upgrade("new", "worn")}}, "expected pairs"),
        (CHAIN, {"upgrades": {"a": upgrade(("new", "worn"), factor=1e40)}}, "too extreme"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(InputError, match=message):
        inspection(rows, **options)
