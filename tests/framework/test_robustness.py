"""`robustness` and `confidence`, against closed forms, and their draws in stores and on workers."""

import itertools
import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pydantic import Field
from scipy.stats import norm

import ramsopt
from ramsopt import InputError, Metric, Study

Z_95 = norm.ppf(0.95)
SIZES = np.arange(1, 41)


class Tank(ramsopt.Problem):
    """The load is the product of the factors, so the logarithm of the `use` is normal."""

    class Options(ramsopt.Options):
        factors: tuple[float, ...] = (10.0, 1.0, 1.0)
        loss: float = Field(0.5, lt=1)

    space = ramsopt.Choices({"size": SIZES.tolist()})
    metrics = (Metric("cost", "min"), Metric("use"), Metric("log_use"))

    def compute(self, batch):
        size = SIZES[batch[:, 0]]
        use = math.prod(self.options.factors) / size
        return {"cost": 1.0 * size, "use": use, "log_use": np.log(use)}


class Counting(ramsopt.Evaluator):
    calls = 0
    stops_at = math.inf

    def evaluate(self, problem, batch, request):
        Counting.calls += len(batch)
        if Counting.calls > Counting.stops_at:
            raise KeyboardInterrupt
        return ramsopt.Measurements(problem.compute(batch))


class Noisy(ramsopt.Evaluator):
    noise_free = False

    def evaluate(self, problem, batch, request):
        values = problem.compute(batch)
        values["log_use"] = values["log_use"] + 0.3 * request.rng().normal()
        return ramsopt.Measurements(values, {"log_use": np.full(len(batch), 0.3)})


FACTORS = {"factors.1": {"factor": 2}, "factors.2": {"factor": 1.5}, "factors.3": {"factor": 1.2}}
SIGMAS = np.log([2, 1.5, 1.2]) / Z_95
SIGMA = math.hypot(*SIGMAS)


def tank(constraint, metric="use", uncertain=FACTORS, **settings):
    return Study(Tank(), constraints={metric: constraint}, uncertain=uncertain, **settings)


def chance(size, most=1):
    return norm.cdf(math.log(most * size / 10) / SIGMA)


def test_the_reference_value():
    parts = [{"component": "pump", "mtbf": 2000, "mttr": 40}]
    problem = {"name": "system-design", "components": parts, "top": "pump", "horizon": 1e7}
    result = Study(
        problem,
        constraints={"availability": {"min": 0.97}},
        uncertain={"components.pump.mtbf": {"factor": 3}},
        budget={"draws": 512},
    ).run()
    assert result.robustness["meets_limits"] == pytest.approx(0.743, abs=0.003)
    assert result.best.metrics["availability"] == pytest.approx(2000 / 2040)
    assert result.status == "optimal"


def test_robustness_agrees_with_the_closed_form():
    robustness = tank({"max": math.log(0.8)}, "log_use").run().robustness
    assert robustness["meets_limits"] == pytest.approx(chance(13, 0.8), abs=0.003)
    points = math.log(10 / 13) + SIGMA * norm.ppf([0.05, 0.5, 0.95])
    assert robustness["metrics"]["log_use"] == pytest.approx(points, abs=0.02)
    assert robustness["metrics"]["cost"] == [13, 13, 13]
    # It is the choice where it is large enough, and the next smaller size is not.
    assert robustness["stays_best"] == pytest.approx(chance(13, 0.8) - chance(12, 0.8), abs=0.03)
    assert [driver["input"] for driver in robustness["drivers"]] == list(FACTORS)
    shares = [driver["share"] for driver in robustness["drivers"]]
    assert shares == pytest.approx(SIGMAS**2 / SIGMA**2, abs=0.01)
    top = robustness["tornado"]["bars"][0]
    assert top["high"] - top["low"] == pytest.approx(2 * math.log(2), abs=0.01)


def test_the_standard_errors_are_honest():
    errors = []
    for seed in range(8):
        result = tank({"max": 0.8}, seed=seed, budget={"draws": 256}).run()
        miss = result.robustness["meets_limits"] - chance(13, 0.8)
        errors.append(miss / result.robustness["stderr"]["meets_limits"])
    assert math.sqrt(np.mean(np.square(errors))) < 1.5


def test_the_shares_of_a_product_are_its_sobol_indices():
    robustness = tank({"max": 1}).run().robustness
    indices = np.expm1(SIGMAS**2) / np.expm1(SIGMA**2)
    assert [driver["share"] for driver in robustness["drivers"]] == pytest.approx(indices, abs=0.02)


@pytest.mark.parametrize("confidence", [0.3, 0.9, "98%"])
def test_confidence_finds_the_cheapest_candidate_that_holds(confidence):
    result = tank({"max": 1, "confidence": confidence}).run()
    wanted = 0.98 if confidence == "98%" else confidence
    size = result.best.candidate["size"]
    assert chance(size - 1) - 0.005 < wanted < chance(size) + 0.005
    assert result.robustness["meets_limits"] >= wanted
    assert result.best.metrics["use"] == 10 / size
    name = f"use with {100 * wanted:g}% confidence"
    quantile = 10 / size * math.exp(SIGMA * norm.ppf(wanted))
    assert abs(result.best.metrics[name] - quantile) < 3 * result.best.stderr[name]
    assert result.status == "finished"
    assert result.to_dict()["certainty"]["level"] == "estimated"


def test_racing_gives_the_front_of_all_draws_for_far_fewer():
    class Two(Tank):
        metrics = (Metric("cost", "min"), Metric("use", "min"), Metric("log_use"))

    limits = {"use": {"max": 1, "confidence": 0.8}, "cost": {"max": 25}}
    study = Study(Two(), constraints=limits, uncertain=FACTORS, evaluator=Counting())
    Counting.calls = 0
    front = [solution.candidate["size"] for solution in study.run().front]
    loads = 10 * np.exp(norm.ppf(study._draws.points) @ SIGMAS)
    assert front == [size for size in range(1, 26) if np.mean(loads <= size) >= 0.8]
    assert Counting.calls < len(SIZES) * len(loads) / 4


def test_a_continuous_search_nears_the_quantile_and_ends_when_its_draws_are_spent(monkeypatch):
    class Continuous(Tank):
        space = ramsopt.Variables({"size": ramsopt.Real(1, 40)})
        metrics = Tank.metrics[:2]

        def compute(self, batch):
            return {"cost": batch[:, 0], "use": math.prod(self.options.factors) / batch[:, 0]}

    monkeypatch.setattr("ramsopt.study.uncertainty.racing._DRAWS_PER_EVALUATION", 1)
    limits = {"use": {"max": 1, "confidence": 0.9}}
    uncertain = {"factors.1": {"factor": 2}}
    study = Study(Continuous(), constraints=limits, uncertain=uncertain, budget={"draws": 64})
    result = study.run()
    size = 10 * math.exp(SIGMAS[0] * norm.ppf(0.9))
    assert result.best.candidate["size"] == pytest.approx(size, rel=0.04)
    assert "set budget.evaluations" in " ".join(result.notes)


def test_both_ends_must_hold_at_once():
    result = tank({"min": 0.3, "max": 1.2, "confidence": 0.8}).run()
    holds = [size for size in SIZES if chance(size, 1.2) - chance(size, 0.3) >= 0.8]
    assert result.best.candidate["size"] == holds[0]
    assert tank({"min": 0.5, "max": 1, "confidence": 0.8}).run().status == "infeasible"


def test_a_close_call_is_undecided_and_has_a_fallback():
    result = tank({"max": 1, "confidence": round(chance(15) - 0.004, 3)}, seed=2).run()
    assert result.best.limits[0]["verdict"] == "undecided"
    assert result.fallback.candidate["size"] == result.best.candidate["size"] + 1


@pytest.mark.parametrize(
    ("constraint", "settings", "message"),
    [
        ({"max": 1, "confidence": 90}, {}, "as 0.9 for 90%"),
        ({"max": 1, "confidense": 0.9}, {}, "Did you mean 'confidence'"),
        ({"confidence": 0.9}, {}, "give min, max or both"),
        ({"max": 1, "confidence": 0.9}, {"uncertain": None}, "no input is uncertain"),
        ({"max": 1, "confidence": 0.999}, {"budget": {"draws": 64}}, "too few"),
    ],
)
def test_a_faulty_confidence_is_refused(constraint, settings, message):
    with pytest.raises(InputError, match=message):
        tank(constraint, **settings)


def test_evaluate_draws_for_a_confidence_and_ask_refuses_it():
    study = tank({"max": 1, "confidence": 0.9})
    assert study.evaluate({"size": 15}).limits[0]["verdict"] == "missed"
    assert study.evaluate({"size": 25}).limits[0]["verdict"] == "met"
    with pytest.raises(InputError, match="use run"):
        study.ask()


def test_an_invalid_draw_counts_as_a_miss_and_is_reported():
    result = tank({"max": 1}, uncertain={"loss": {"factor": 2}}, budget={"draws": 256}).run()
    assert result.robustness["meets_limits"] == pytest.approx(0.95, abs=0.005)
    page = result._repr_html_()
    assert "could not be evaluated" in page
    assert "problem.loss: should be less than 1" in page
    assert "change no metric" in page
    limit = {"max": 1, "confidence": 0.98}
    result = tank(limit, uncertain={"loss": {"factor": 2}}, budget={"draws": 256}).run()
    assert result.status == "infeasible"
    assert "problem.loss: should be less than 1" in " ".join(result.notes)


@pytest.mark.parametrize("confidence", [{}, {"confidence": 0.9}])
def test_the_noise_of_an_evaluator_is_named(confidence):
    result = tank({"max": 0} | confidence, "log_use", evaluator=Noisy()).run()
    assert result.robustness["sampling_share"] == pytest.approx(0.09 / (0.09 + SIGMA**2), abs=0.06)
    assert "own sampling noise" in result._repr_html_()


@pytest.mark.parametrize("optimizer", ["subset-dp", None])
def test_an_exact_optimizer_searches_but_proves_nothing(write, optimizer):
    rng = np.random.default_rng(3)
    tasks = [{"task": f"T{k}", "cost": int(rng.integers(5, 50)), "duration": 1} for k in range(5)]
    concerns = [
        {"concern": f"C{k}", "probability": 0.4, "failure_rate": 0.002}
        | {task["task"]: round(rng.random(), 2) for task in tasks}
        for k in range(4)
    ]
    problem = {"name": "reliability-growth", "tasks": tasks, "concerns": concerns}
    problem |= {"mission_time": 100, "target": 0.93}
    stated = Study(problem, objectives=["expected_duration"]).run()
    limits = {
        "expected_cost": {"max": 1.2 * stated.best.metrics["expected_cost"], "confidence": 0.9}
    }
    settings = {
        "objectives": ["expected_duration"],
        "constraints": limits,
        "uncertain": {"tasks.*.cost": {"factor": 1.5}},
    }
    everything = Study(problem, optimizer="exhaustive", budget={"draws": 64}, **settings).run()
    budget = {"draws": 64, "evaluations": 60}
    result = Study(problem, optimizer=optimizer, budget=budget, **settings).run()
    assert result.optimizer == "subset-dp"
    assert (result.status, result.complete) == ("finished", False)
    assert result.to_dict()["certainty"]["level"] == "best found"
    assert result.robustness["meets_limits"] >= 0.9
    durations = [one.best.metrics["expected_duration"] for one in (result, everything)]
    assert durations[0] == pytest.approx(durations[1], rel=0.1)


CONFIDENT = {"max": 1, "confidence": 0.9}
FEW = {"budget": {"draws": 64}}


@pytest.fixture
def counting(monkeypatch):
    monkeypatch.setattr(Counting, "calls", 0)
    # The store would take the counters for a change of the model.
    monkeypatch.setattr("ramsopt.store.fingerprint.code_digest", lambda *_: "the same")
    return lambda constraint, **more: tank(constraint, evaluator=Counting(), **FEW, **more)


@pytest.mark.parametrize("constraint", [{"max": 1}, CONFIDENT])
def test_draws_are_stored_and_resume_after_ctrl_c(counting, monkeypatch, constraint):
    whole = counting(constraint).run().to_dict()
    calls = Counting.calls
    for stop in (calls // 2, calls - 20):
        Counting.calls = 0
        monkeypatch.setattr(Counting, "stops_at", stop)
        study = counting(constraint)
        with pytest.raises(KeyboardInterrupt):
            study.run(store=f"out-{stop}")
        assert study.result().status == "interrupted"
        monkeypatch.setattr(Counting, "stops_at", math.inf)
        Counting.calls = 0
        assert counting(constraint).run(store=f"out-{stop}").to_dict() == whole
        assert Counting.calls < calls - len(SIZES)
        assert study.run().to_dict() == whole
    Counting.calls = 0
    counting(constraint).run(store=f"out-{stop}")
    assert Counting.calls == 0


def test_other_entries_or_another_seed_are_drawn_anew_in_the_same_store(counting):
    counting({"max": 1}).run(store="out")
    for change in ({"uncertain": {"factors.1": {"factor": 3}}}, {"seed": 2}):
        expected = counting({"max": 1}, **change).run().robustness
        assert counting({"max": 1}, **change).run(store="out").robustness == expected


def test_draws_of_another_format_are_passed_over(counting, monkeypatch):
    first = counting({"max": 1}).run(store="out").robustness
    draws = Counting.calls - len(SIZES)
    monkeypatch.setattr("ramsopt.store.database._DRAWS_FORMAT", 2)
    Counting.calls = 0
    assert counting({"max": 1}).run(store="out").robustness == first
    assert Counting.calls == draws


OFFERS = "design,cost,life\nA,10,4\nB,14,9\nC,30,11\nD,31,5\n"
STUDY = """
[problem]
name = "table"
rows = "offers.csv"
key = "design"
minimize = ["cost"]
maximize = ["life"]
[constraints]
life = { min = 3 }
[uncertain]
"rows.*.life" = { factor = 1.6 }
[budget]
draws = 64
"""


@pytest.fixture
def offers(write):
    write("offers.csv", OFFERS)
    return write("study.toml", STUDY)


def test_workers_threads_and_dask_change_nothing(offers):
    changes = {"constraints.life.confidence": 0.9}
    expected = Study.from_file(offers, changes).run().robustness
    assert Study.from_file(offers, changes | {"execution.workers": 1}).run().robustness == expected
    with ThreadPoolExecutor(3) as threads:
        assert Study.from_file(offers, changes).run(executor=threads).robustness == expected
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert Study.from_file(offers, changes).run(executor=client).robustness == expected


def test_a_reopened_run_has_its_draws_and_can_run_on(offers):
    first = Study.from_file(offers, {"constraints.life.confidence": 0.9}).run(store="out")
    assert Study.reopen("out").result().robustness == first.robustness
    assert Study.reopen("out").run().front == first.front


@pytest.mark.parametrize("more", [[], ["--set", "constraints.life.confidence=0.7"]])
def test_reweighting_gives_the_new_choices_own_robustness(cli, offers, monkeypatch, more):
    monkeypatch.setattr(
        "ramsopt.report.page.page", lambda _: '<meta name="generator" content="ramsopt">'
    )
    weights = ["--set", "decision.weights={cost = 1, life = 20}"]
    equal = ["--set", "decision.weights={cost = 1, life = 1}"]

    def robustness(*arguments):
        return json.loads(cli(*arguments, "--json").out)["robustness"]

    first = robustness("run", offers, "--out", "out", *more)
    expected = robustness("run", offers, "--out", "other", *weights, *more)
    again = robustness("report", "out", *weights)
    assert again["compared"][0]["label"] == "design = C"
    for key in ("meets_limits", "stays_best", "metrics", "drivers"):
        assert again[key] == expected[key]
    assert robustness("report", "out", *equal) == first

    Path("out/run.sqlite").unlink()
    assert robustness("report", "out", *weights) is None
    assert "no draws of the uncertain inputs" in cli("report", "out").out
    same_choice = robustness("report", "out", "--set", "decision.weights={cost = 1, life = 1.1}")
    assert (same_choice["metrics"], same_choice["stays_best"]) == (first["metrics"], None)
    assert "no draws of the uncertain inputs" not in cli("report", "out").out


def test_the_terminal_the_report_and_the_workbook_give_the_chances(cli, offers, write):
    write("offers.csv", OFFERS.replace("B,", "<b>&$x$,"))
    outcome = cli("run", offers, "--out", "out", "--set", "constraints.life.min=7")
    page = Path("out/report.html").read_text(encoding="utf-8")
    rows = openpyxl.load_workbook("out/result.xlsx")["Summary"].iter_rows(values_only=True)
    sheet = " ".join(map(str, itertools.chain(*rows)))
    for text in (" ".join(outcome.out.split()), page, sheet):
        assert "The chance that it meets its limit is" in text
        assert "The chance that it stays the best choice" in text
        assert "The input most worth measuring is rows." in text
    assert "Which input is most worth measuring?" in page
    assert "could not be drawn" not in page
    assert "<b>&" not in page


class OneAnswer(ramsopt.Optimizer):
    """Like a method that proves its answer, it evaluates nothing else."""

    def ask(self):
        answer = np.array([[10]])
        return answer[self.task.history.find(answer) < 0]

    def tell(self, feedback):
        pass


def test_neighbours_that_the_search_never_met_are_rivals(tmp_path):
    assert Tank.space.size == 40

    def study():
        return Study(
            Tank(),
            optimizer=OneAnswer(),
            constraints={"use": {"max": 0.95}},
            uncertain={"factors.1": {"low": 9.025, "high": 10.925}},
        )

    robustness = study().run(store=tmp_path).robustness
    # The size 11 is the smallest that will do for loads from 9.5 to 10.45.
    assert robustness["stays_best"] == pytest.approx(0.5, abs=0.01)
    assert study().run(store=tmp_path).robustness == robustness


def test_parameters_of_a_users_function_and_program_vary():
    problem = {
        "name": "custom",
        "choices": {"size": [10]},
        "parameters": {"load": 8},
        "minimize": ["use"],
    }
    keys = {
        "constraints": {"use": {"max": 0.9}},
        "uncertain": {"parameters.load": {"low": 6, "high": 10}},
        "budget": {"draws": 16},
    }

    def model(candidate, parameters):
        return parameters["load"] / candidate["size"]

    program = "import json, os; print(json.loads(os.environ['RAMSOPT_PARAMETERS'])['load'] / 10)"
    for evaluator in (
        {"name": "function", "function": model},
        {"name": "command", "command": [sys.executable, "-c", program]},
    ):
        assert Study(problem, evaluator=evaluator, **keys).run().robustness["meets_limits"] == 0.75
    with pytest.raises(InputError, match="does not take them"):
        Study(problem, evaluator={"name": "function", "function": len}).run()


def test_a_heavy_tail_gives_possible_bars_and_one_input_all_the_variance():
    uncertain = {"factors.1": {"factor": 1000}}
    robustness = (
        Study(Tank(), constraints={"use": {"max": 1}}, uncertain=uncertain).run().robustness
    )
    (bar,) = robustness["tornado"]["bars"]
    assert 0 < bar["low"] < 0.01 < 100 < bar["high"]
    assert robustness["drivers"][0]["share"] == 1
    assert robustness["tornado"]["has_heavy_tail"]
