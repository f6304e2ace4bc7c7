"""Replications: seeds, standard errors, the budget of calls, and the confirmed winner."""

import sys

import numpy as np
import pytest

from ramsopt import EvaluationError, InputError, Study

SPARES = {
    "name": "custom",
    "minimize": ["cost"],
    "variables": {"spares": {"low": 1, "high": 30, "integer": True}},
}


def true_cost(spares):
    return 10 + (spares - 12) ** 2 / 50


def noisy_cost(x, seed):
    return true_cost(x["spares"]) + np.random.default_rng([seed, x["spares"]]).normal()


def study(function, replications, evaluations, problem=SPARES, **settings):
    evaluator = {"name": "function", "function": function, "replications": replications}
    return Study(problem, evaluator=evaluator, budget={"evaluations": evaluations}, **settings)


def logged(function):
    calls = []

    def model(x, seed):
        calls.append((x["spares"], seed))
        return function(x, seed)

    return model, calls


def test_a_fixed_count_gives_means_with_standard_errors_and_fresh_figures():
    model, calls = logged(noisy_cost)
    result = study(model, 10, 400).run()
    assert result.calls == len(calls) == len(set(calls)) <= 400
    seeds = [seed for _, seed in calls[:10]]
    assert {seed for _, seed in calls[:300]} == set(seeds)
    best = result.best
    fresh_seeds = [seed for spares, seed in calls[300:] if spares == best.candidate["spares"]]
    assert set(fresh_seeds).isdisjoint(seeds)
    for figures, used in [(best.chosen_on, seeds), (best.to_dict(), fresh_seeds)]:
        costs = [noisy_cost(best.candidate, seed) for seed in used]
        assert figures["metrics"]["cost"] == pytest.approx(np.mean(costs))
        assert figures["stderr"]["cost"] == pytest.approx(np.std(costs, ddof=1) / len(costs) ** 0.5)
    assert result.status == "finished"
    evaluated = study(noisy_cost, 10, 400).evaluate(best.candidate)
    assert evaluated.metrics == best.chosen_on["metrics"]


def test_auto_beats_equal_shares_and_its_figures_are_honest():
    regrets = []
    scores = []
    for seed in range(30):
        result = study(noisy_cost, "auto", 1000, seed=seed).run()
        assert 950 < result.calls <= 1000
        truth = true_cost(result.best.candidate["spares"])
        regrets.append(truth - 10)
        scores.append((result.best.metrics["cost"] - truth) / result.best.stderr["cost"])
    # 33 calls for each candidate leave a mean regret of 0.05.
    assert np.mean(regrets) < 0.04
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.3


def test_lucky_common_seeds_do_not_let_a_dropped_candidate_win():
    def cost(x, seed):
        return true_cost(x["spares"]) + np.random.default_rng(seed).normal()

    for seed in range(6):
        assert study(cost, "auto", 500, seed=seed).run().best.candidate == {"spares": 12}


@pytest.mark.parametrize("replications", [1, 3, "auto"])
@pytest.mark.parametrize("evaluations", [7, 40, 600])
def test_the_budget_holds_with_limits_and_several_objectives(replications, evaluations):
    def pumps(x, seed):
        noise = np.random.default_rng([seed, x["spares"]]).normal(size=2)
        return {"cost": x["spares"], "delay": 30 / x["spares"] + noise[0], "load": 9 + noise[1]}

    model, calls = logged(pumps)
    problem = SPARES | {"minimize": ["cost", "delay"], "measure": ["load"]}
    limits = {"load": {"max": 9.2}, "delay": {"max": 6}}
    result = study(model, replications, evaluations, problem, constraints=limits).run()
    assert result.calls == len(calls) <= evaluations


def test_workers_and_an_interruption_change_nothing(tmp_path, monkeypatch):
    def model(x, seed):
        return x["spares"] / 9 + np.random.default_rng([seed, x["spares"]]).normal()

    whole = study(model, "auto", 300).run().to_dict()
    on_workers = study(model, "auto", 300, execution={"workers": 2}).run().to_dict()
    assert on_workers == whole

    default_rng = np.random.default_rng
    calls = []

    def interrupting(seed=None):
        if isinstance(seed, list):
            calls.append(seed)
            # In the search, in the halving, and in the confirmation.
            if len(calls) in (50, 200, 295):
                raise KeyboardInterrupt
        return default_rng(seed)

    monkeypatch.setattr(np.random, "default_rng", interrupting)
    for _ in range(3):
        stopped = study(model, "auto", 300)
        with pytest.raises(KeyboardInterrupt):
            stopped.run(store=tmp_path)
        assert stopped.result().status == "interrupted"
    assert study(model, "auto", 300).run(store=tmp_path).to_dict() == whole
    assert len(calls) == whole["calls"] + 3


def test_a_wider_range_reuses_the_calls(tmp_path):
    study(noisy_cost, 4, 200).run(store=tmp_path)
    wider = SPARES | {"variables": {"spares": {"low": 5, "high": 40, "integer": True}}}
    result = study(noisy_cost, 4, 60, wider).run(store=tmp_path)
    assert (result.task.known, result.evaluations) == (26, 36)


@pytest.mark.parametrize("limit", [{"max": 30}, {"max": 30, "confidence": 0.8}])
def test_uncertain_parameters(limit):
    def cost(x, parameters, seed):
        return parameters["price"] * noisy_cost(x, seed)

    problem = SPARES | {"parameters": {"price": 1}, "known": {"spares": [30], "cost": [16.5]}}
    result = Study(
        problem,
        evaluator={"name": "function", "function": cost, "replications": "auto"},
        uncertain={"parameters.price": {"low": 0.9, "high": 1.1}},
        constraints={"cost": limit},
        budget={"evaluations": 400, "draws": 32},
    ).run()
    assert result.calls <= 400
    assert result.robustness["meets_limits"] == 1
    assert abs(result.best.candidate["spares"] - 12) < 6


def test_a_program_gets_seeds_and_may_give_its_own_standard_error():
    program = """import os; print('{"value": %s, "stderr": 1e12}' % os.environ["RAMSOPT_SEED"])"""
    evaluator = {"name": "command", "command": [sys.executable, "-c", program], "replications": 4}
    solution = Study(SPARES, evaluator=evaluator).evaluate()
    assert solution.metrics == study(lambda x, seed: seed, 4, 99).evaluate().metrics
    assert solution.stderr == {"cost": pytest.approx(5e11)}


def test_seeds_and_standard_errors_without_replications():
    def evaluated(function, noisy):
        evaluator = {"name": "function", "function": function, "noisy": noisy}
        return Study(SPARES, evaluator=evaluator, seed=7).run()

    assert evaluated(lambda x, seed: seed, True).best.metrics["cost"] == 7
    assert evaluated(lambda x, seed=None: seed, False).best.metrics["cost"] == 1
    assert evaluated(lambda x, seed=42: seed, True).best.metrics["cost"] == 42
    result = evaluated(lambda x: {"cost": {"value": 3, "stderr": 0.5}}, False)
    assert (result.status, result.best.stderr) == ("finished", {"cost": 0.5})
    with pytest.raises(EvaluationError, match="stderr of 'cost' must be a number from 0"):
        evaluated(lambda x: {"value": 3, "stderr": -1}, True)


def test_slips_and_failures_are_named():
    for count in (0, 2.5, True, "many"):
        with pytest.raises(InputError, match="whole number from 1 upwards"):
            study(noisy_cost, count, 100)
    with pytest.raises(InputError, match="counts calls, and 15 is too few"):
        study(noisy_cost, 10, 15)
    with pytest.raises(EvaluationError, match=r"With the seed \d+: ZeroDivisionError"):
        study(lambda x, seed: 1 / 0, 3, 1000).run()


def test_calls_with_no_event_do_not_show_that_a_small_chance_is_met():
    def model(x, seed):
        return {"cost": x["spares"], "lost": np.random.default_rng(seed).random() < 1e-3}

    problem = SPARES | {"measure": ["lost"]}
    result = study(model, 4, 200, problem, constraints={"lost": {"max": 1e-4}}).run()
    assert [limit["verdict"] for limit in result.best.limits] == ["undecided"]
    assert result.fallback is None


def test_a_note_says_when_the_model_ignores_its_seed():
    notes = study(lambda x, seed: x["spares"], 3, 60).run().notes
    assert any("the replications tell nothing" in note for note in notes)


def test_a_function_that_needs_a_seed_is_noisy(tmp_path):
    (tmp_path / "model.py").write_text("def cost(x, seed):\n    return x['spares']\n")
    for function in (noisy_cost, f"{tmp_path / 'model.py'}:cost"):
        result = Study(SPARES, evaluator={"name": "function", "function": function}).run()
        assert result.status != "optimal"


def test_auto_does_not_fit_a_few_seeds_in_one_real_variable():
    def newsvendor(x, seed):
        shortfall = np.random.default_rng(seed).normal() - x["stock"]
        return max(3 * shortfall, -shortfall)

    problem = SPARES | {"variables": {"stock": {"low": -3, "high": 3}}}
    runs = [study(newsvendor, "auto", 3000, problem, seed=seed).run() for seed in range(4)]
    # The best stock is the 75% point of the demand.
    assert np.mean([abs(run.best.candidate["stock"] - 0.6745) for run in runs]) < 0.25


def test_a_leader_that_misses_a_noisy_limit_has_near_successors():
    def queue(x, seed):
        return {
            "cost": x["staff"],
            "wait": np.random.default_rng(seed).exponential(10 / x["staff"]),
        }

    problem = SPARES | {"variables": {"staff": {"low": 1, "high": 20}}, "measure": ["wait"]}
    limits = {"wait": {"max": 2}}
    runs = [study(queue, "auto", 5000, problem, seed=seed, constraints=limits) for seed in range(6)]
    assert max(abs(run.run().best.candidate["staff"] - 5) for run in runs) < 1
