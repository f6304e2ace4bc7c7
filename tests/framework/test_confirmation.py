"""Limits that need evidence, figures from fresh samples, and bounds that are put to the test."""

import numpy as np
import pytest

from ramsopt import Basis, Choices, Evaluator, Measurements, Metric, Problem, Study


class Options(Problem):
    """Option n costs n, and has the true quality `qualities[n]`."""

    metrics = (Metric("cost", "min"), Metric("quality", "max"))

    def __init__(self, qualities):
        super().__init__()
        self.qualities = np.array(qualities, float)
        self.space = Choices({"n": range(len(qualities))})


class Noisy(Evaluator):
    noise_free = False

    def __init__(self, noise=1.0, lucky=None, fails_with_other_seeds=False, stated=None):
        super().__init__()
        self.noise, self.lucky, self.fragile = noise, lucky or {}, fails_with_other_seeds
        self.stderr = stated or noise

    def evaluate(self, problem, batch, request):
        picks, is_search = batch[:, 0].tolist(), request.seed == 1
        if self.fragile and not is_search:
            raise RuntimeError("out of licences")
        luck = [
            request.rng(n).normal(0, self.noise) + is_search * self.lucky.get(n, 0) for n in picks
        ]
        values = {"cost": batch[:, 0] * 1.0, "quality": problem.qualities[picks] + luck}
        return Measurements(values, {"quality": np.full(len(batch), self.stderr)})


def test_the_winners_figures_are_not_its_lucky_ones():
    studies = (
        Study(Options([0] * 30), evaluator=Noisy(), objectives=["quality"], seed=seed)
        for seed in range(100)
    )
    winners = [study.run().best for study in studies]
    assert np.mean([one.chosen_on["metrics"]["quality"] for one in winners]) > 1.8
    assert abs(np.mean([one.metrics["quality"] for one in winners])) < 0.3
    assert sum(low <= 0 <= high for low, high in (one.interval["quality"] for one in winners)) >= 92


def cheapest(qualities, evaluator):
    limits = {"quality": {"min": 10}}
    return Study(Options(qualities), evaluator=evaluator, objectives=["cost"], constraints=limits)


@pytest.mark.parametrize("luck", [7, 30], ids=["close", "far"])
def test_a_candidate_that_met_a_limit_by_luck_gives_way(luck):
    study = cheapest([5, 20, 30], Noisy(lucky={0: luck}))
    result = study.run()
    assert (result.best.candidate, result.best.limits[0]["verdict"]) == ({"n": 1}, "met")
    assert result.to_dataframe("evaluations")["status"][0] == "ineligible"
    assert study.task.history.values[0, 1] > 10
    assert result.to_dict() == study.result().to_dict()


def test_a_limit_too_close_to_call_is_undecided_and_a_safe_choice_is_named():
    result = cheapest([10.3, 20, 30], Noisy(0, stated=1)).run()
    (limit,) = result.best.limits
    assert (result.best.candidate, limit["verdict"], limit["met"]) == ({"n": 0}, "undecided", False)
    assert result.best.stderr["quality"] == pytest.approx(0.5)
    assert result.fallback.candidate == {"n": 1}
    assert "'n = 1' meets every limit beyond the noise" in result.fragile[0]


def test_a_failed_second_sample_costs_only_the_fresh_figures():
    result = cheapest([20, 30], Noisy(fails_with_other_seeds=True)).run()
    assert (result.best.candidate, result.best.chosen_on) == ({"n": 0}, None)
    assert "out of licences" in result.notes[0]
    assert "samples that chose it" in result.fragile[0]


def test_a_noisy_model_with_no_standard_error_never_meets_a_limit():
    calls = []

    def model(candidate):
        calls.append(candidate)
        return {"cost": candidate["n"], "uptime": 0.999}

    problem = {"name": "custom", "choices": {"n": [1, 2]}, "minimize": ["cost"]}
    study = Study(
        problem | {"measure": ["uptime"]},
        evaluator={"name": "function", "function": model, "noisy": True},
        constraints={"uptime": {"min": 0.9}},
    )
    result = study.run()
    assert len(calls) == 2
    assert result.best.undecided == ["uptime at least 0.9"]
    assert "no standard error" in result.fragile[0]
    assert result.fallback is None
    for solution in (result.best, study.evaluate()):
        assert [(one["met"], one["verdict"]) for one in solution.limits] == [(False, "undecided")]


class LowerBound(Evaluator):
    def __init__(self, gaps, checker):
        super().__init__()
        self.gaps, self.checker = np.array(gaps), checker

    def basis(self, problem, metric):
        return Basis("bound", side="lower") if metric == "quality" else Basis("exact")

    def cross_checker(self, problem):
        return self.checker

    def evaluate(self, problem, batch, request):
        bounds = (problem.qualities - self.gaps)[batch[:, 0]]
        return Measurements({"cost": batch[:, 0] * 1.0, "quality": bounds})


@pytest.mark.parametrize(
    ("qualities", "gaps", "checker", "expected"),
    [
        ([40, 45], [1, 2], Noisy(0.1), (1, "optimal", "confirmed", "bounded")),
        ([40, 45], [1, 9], Noisy(0.1), (1, "finished", "overruled", "estimated")),
        ([40, 40.1], [1, 2], Noisy(1), (0, "finished", "unconfirmed", "bounded")),
        ([40, 45], [1, 9], None, (0, "finished", "unconfirmed", "bounded")),
    ],
)
def test_a_bound_names_the_best_only_if_sampling_agrees(qualities, gaps, checker, expected):
    result = Study(
        Options(qualities), evaluator=LowerBound(gaps, checker), objectives=["quality"]
    ).run()
    level = result.to_dict()["certainty"]["level"]
    assert (result.best.candidate["n"], result.status, result.cross_check, level) == expected
    is_warned = any("ranked by bounds" in text for text in result.fragile)
    assert is_warned == (result.cross_check == "unconfirmed")


def test_a_loose_bound_does_not_hide_a_candidate_that_meets_the_limit():
    result = cheapest([5, 12], LowerBound([1, 4], Noisy(0.1))).run()
    assert (result.best.candidate, result.best.limits[0]["verdict"]) == ({"n": 1}, "met")


def test_a_lower_bound_below_a_minimum_is_no_proof_of_a_miss():
    result = cheapest([10.001, 20], LowerBound([0.01, 0.01], Noisy(0.1))).run()
    assert (result.best.candidate, result.status) == ({"n": 1}, "finished")
    assert "'n = 0' is left out because its bound" in result.notes[0]
    assert result.baselines["baseline"].metrics["quality"] < 10

    document = cheapest([10.001], LowerBound([0.01], None)).run().to_dict()
    assert document["nearest_misses"][0]["limits"][0]["verdict"] == "undecided"
    assert "No candidate is shown to be within" in document["certainty"]["statement"]


def test_a_lower_bound_below_a_maximum_is_no_proof_that_it_is_met():
    limits = {"quality": {"max": 10}}
    evaluator = LowerBound([3], None)
    result = Study(Options([12]), evaluator=evaluator, constraints=limits).run()
    assert result.best.limits[0]["verdict"] == "undecided"
    assert "the figure is a bound" in result.fragile[0]


def test_noise_does_not_overrule_a_loose_bound_that_ranks_rightly():
    outcomes = [
        Study(
            Options([50, 50.1]),
            evaluator=LowerBound([5, 5], Noisy(0.4)),
            objectives=["quality"],
            seed=seed,
        ).run()
        for seed in range(30)
    ]
    assert {result.best.candidate["n"] for result in outcomes} == {1}


def test_a_step_within_the_noise_says_so():
    result = Study(Options([1, 1.1, 30]), evaluator=Noisy(0, stated=1)).run()
    first, second = (step["text"] for step in result.steps)
    assert first == "+1 in cost; on quality, the difference is within the noise"
    assert second == "+1 in cost for about 28.9 more quality"


def test_other_weights_on_a_saved_front_name_a_safe_choice(cli):
    limits = {"quality": {"min": 10}}
    study = Study(
        Options([10.3, 20]),
        evaluator=Noisy(0, stated=1),
        constraints=limits,
        weights={"cost": 1, "quality": 2},
    )
    study.run().save("result")
    again = cli("report", "result", "--json", "--set", "decision.weights.cost=9").json
    assert again["front"][again["recommended"]]["candidate"] == {"n": 0}
    assert again["fallback"]["candidate"] == {"n": 1}
    back = cli("report", "result", "--json", "--set", "decision.weights.cost=1").json
    assert back["fallback"] is None
