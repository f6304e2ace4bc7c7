import math
import time

import numpy as np
import pytest

import ramsopt
from ramsopt import EvaluationError, InputError, PluginError, Study
from ramsopt_plugins.function import Function
from ramsopt_plugins.nsga2 import NSGA2
from ramsopt_problems.custom import Custom


def digits(function, high=99, **settings):
    problem = Custom(variables={"n": {"low": 0, "high": high, "integer": True}}, minimize=["y"])
    return Study(problem, evaluator=Function(function=lambda c: function(c["n"])), **settings)


class Scripted(ramsopt.Optimizer):
    def __init__(self, *batches):
        self.batches, self.told = iter(batches), []

    def ask(self):
        return next(self.batches, [])

    def tell(self, feedback):
        self.told.append(feedback)


def test_repeats_come_from_the_cache_and_are_told_in_order():
    calls = []
    optimizer = Scripted([[5], [5], [3]], [[3], [0], [7]])
    result = digits(lambda n: calls.append(n) or n * 10, optimizer=optimizer).run()
    assert calls == [0, 5, 3, 7]
    assert result.evaluations == 4
    assert [told.losses.ravel().tolist() for told in optimizer.told] == [[50, 50, 30], [30, 0, 70]]


def test_negative_zero_is_the_same_candidate(formula):
    problem = formula(ramsopt.Variables({"x": ramsopt.Real(-1, 1)}), y=lambda x: x[:, 0])
    assert Study(problem, optimizer=Scripted([[0.0], [-0.0]])).run().evaluations == 2


def test_an_optimizer_that_only_repeats_itself_is_stopped():
    result = digits(float, optimizer=Scripted(*[[[1]]] * 5000)).run()
    assert (result.status, result.evaluations) == ("finished", 2)
    assert "nothing new" in result.notes[0]


@pytest.mark.parametrize(
    ("batch", "message"),
    [([[100]], "outside the space"), ([[0.5]], "outside"), ([1, 2], "shape"), (None, "shape")],
)
def test_an_optimizer_that_breaks_its_contract_is_named(batch, message):
    with pytest.raises(PluginError, match=f"'Scripted'.*{message}"):
        digits(float, optimizer=Scripted(batch)).run()


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_budget_in_seconds_stops_within_a_batch(formula, monkeypatch, vectorized):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def slow(batch):
        clock[0] += np.size(batch)
        return np.ravel(batch) if vectorized else batch

    settings = {"optimizer": "random", "budget": {"seconds": 7.5}}
    space = ramsopt.Choices({"n": range(100)})
    study = Study(formula(space, y=slow), **settings) if vectorized else digits(slow, **settings)
    assert study.run().evaluations == 8


def flaky(n):
    if n == 0:
        raise ZeroDivisionError("no pressure")
    if n == 1:
        raise SystemExit(4)
    return {2: math.nan, 3: None, 4: "12", 5: {"Y": 1}, 6: [1, 2]}.get(n, n)


@pytest.mark.parametrize("optimizer", ["exhaustive", "random", "nsga2"])
def test_failures_are_recorded_and_prove_nothing(optimizer):
    study = digits(flaky, optimizer=optimizer)
    result, history = study.run(), study.task.history
    assert (result.status, result.evaluations, result.failed) == ("finished", 100, 7)
    assert [solution.candidate for solution in result.front] == [{"n": 7}]
    messages = {history.candidates[i, 0]: text for i, text in history.errors.items()}
    words = ["ZeroDivisionError: no pressure", "SystemExit: 4", "NaN", "None", "'12'", "'Y'", "[1,"]
    assert all(word in messages[n] for n, word in enumerate(words))


def test_one_bad_row_does_not_fail_its_batch(formula):
    def picky(x):
        assert 13 not in x, "unlucky"
        return np.where(x[:, 0] == 0, np.nan, x[:, 0])

    result = Study(formula(ramsopt.Choices({"n": range(50)}), y=picky)).run()
    assert (result.failed, result.best.candidate) == (2, {"n": 1})


@pytest.mark.parametrize(("high", "count"), [(999, 20), (2, 3)])
def test_when_all_of_the_first_fail_the_cause_is_shown(high, count):
    calls = []
    with pytest.raises(EvaluationError, match=f"(?s)first {count} .*ZeroDivisionError"):
        digits(lambda n: calls.append(n) or 1 / 0, high).run()
    assert len(calls) == count


def test_a_failing_corner_is_not_a_broken_model():
    result = digits(lambda n: n if n >= 40 else math.nan, optimizer="exhaustive").run()
    assert (result.failed, result.best.candidate) == (40, {"n": 40})


def test_limits_are_inclusive():
    result = digits(float, constraints={"y": {"min": 30, "max": 30}}).run()
    assert (result.status, result.best.metrics) == ("optimal", {"y": 30})


def test_nothing_feasible_gives_the_nearest_misses():
    result = digits(float, constraints={"y": {"min": 120, "max": 200}}).run()
    assert (result.status, result.front, result.best) == ("infeasible", [], None)
    assert [miss.candidate["n"] for miss in result.nearest_misses] == [99, 98, 97, 96, 95]
    limits = [(x["side"], x["met"], x["distance"]) for x in result.nearest_misses[0].limits]
    assert limits == [("min", False, 21), ("max", True, 101)]


def test_infinity_is_a_value_and_not_a_failure():
    result = digits(lambda n: -math.inf if n == 9 else math.inf, optimizer="nsga2").run()
    assert (result.status, result.failed) == ("optimal", 0)
    assert [one["metrics"] for one in result.to_dict()["front"]] == [{"y": "-inf"}]


def test_a_noisy_function_is_never_optimal():
    problem = Custom(choices={"p": [1, 2]}, minimize=["y"])
    noisy = Function(function=lambda c: c["p"], noisy=True)
    assert Study(problem, evaluator=noisy).run().status == "finished"


def test_ctrl_c_keeps_what_was_evaluated_and_the_run_can_go_on():
    calls = []

    def once(n):
        calls.append(n)
        if len(calls) == 25:
            raise KeyboardInterrupt
        return (n - 400) ** 2

    settings = {"high": 999, "optimizer": "nsga2", "budget": {"evaluations": 80}}
    study = digits(once, **settings)
    with pytest.raises(KeyboardInterrupt):
        study.run()
    assert (study.result().status, study.result().evaluations) == ("interrupted", 24)
    assert study.run() == digits(lambda n: (n - 400) ** 2, **settings).run()
    assert len(calls) == 81


def test_ask_and_tell_follows_the_same_path_as_run():
    def cost(order):
        return {"y": sum(place * item for place, item in enumerate(order))}

    problem = Custom(permutation=range(7), minimize=["y"])
    settings = {"optimizer": "nsga2", "budget": {"evaluations": 90}}
    driven = Study(problem, **settings)
    while candidates := driven.ask(5):
        driven.tell(candidates[::-1], [cost(order) for order in candidates[::-1]])
    ran = Study(problem, evaluator=Function(function=cost), **settings)
    assert driven.result().front == ran.run().front
    assert len(driven.task.history) == 90
    assert (driven.task.history.find(ran.task.history.candidates) >= 0).all()


def test_ask_and_tell_refuses_misuse_and_loses_nothing():
    study = Study(Custom(choices={"p": [1, 2, 3]}, minimize=["y"]))
    with pytest.raises(InputError, match="Nothing has been evaluated"):
        study.result()
    (first,) = study.ask()
    with pytest.raises(InputError, match="already handed out"):
        study.ask()
    with pytest.raises(InputError, match="no other candidates"):
        study.tell([{"p": 3}], [{"y": 0}])
    with pytest.raises(InputError, match="metric 'y'"):
        study.tell([first], [{"z": 0}])
    study.tell([first], [{"y": 4}])
    with pytest.raises(InputError, match="once"):
        study.tell([first], [{"y": 4}])
    study.tell(study.ask(), [RuntimeError("rig broke"), {"y": 1}])
    assert study.ask() == []
    result = study.result()
    assert result.best.candidate == {"p": 3}
    assert result.failures == [{"candidate": {"p": 2}, "message": "RuntimeError: rig broke"}]


def test_an_optimizer_serves_one_study_at_a_time():
    optimizer = NSGA2()
    settings = {"optimizer": optimizer, "budget": {"evaluations": 40}}
    assert digits(float, **settings).run() == digits(float, **settings).run()
    waiting = digits(float, **settings)
    for _ in range(2):
        waiting.tell(asked := waiting.ask(), [{"y": 1}] * len(asked))
    digits(float, **settings).run()
    with pytest.raises(PluginError, match="Another study"):
        waiting.ask()


def test_observers_see_the_whole_run():
    events = []

    class Observer:
        @ramsopt.hookimpl
        def run_started(self, study):
            events.append("start")

        @ramsopt.hookimpl
        def batch_evaluated(self, feedback):
            events.extend(feedback.losses[:, 0])

        @ramsopt.hookimpl
        def run_finished(self, result):
            events.append(result.status)

    study = digits(float, high=9, observers=[Observer()])
    assert study.run() == study.result()
    assert events == ["start", *range(10), "optimal"]


def test_an_interrupted_run_finishes_once():
    statuses = []

    class Observer:
        @ramsopt.hookimpl
        def run_finished(self, result):
            statuses.append(result.status)

    def interrupt(n):
        raise KeyboardInterrupt

    study = digits(interrupt, observers=[Observer()])
    with pytest.raises(KeyboardInterrupt):
        study.run()
    assert study.result() == study.result()
    assert statuses == ["interrupted"]


def test_a_problem_without_a_space_is_told_so():
    class Hollow(ramsopt.Problem):
        metrics = (ramsopt.Metric("y", "min"),)

    with pytest.raises(PluginError, match="'Hollow' does not set `space`"):
        Study(Hollow())


def test_a_default_budget_shrinks_for_wide_candidates(formula):
    problem = formula(ramsopt.Permutation(range(20_000)), y=lambda x: x[:, 0])
    assert Study(problem).task.remaining == 10_000
    assert Study(problem, budget={"evaluations": 50_000}).task.remaining == 50_000


def test_no_library_prints(capfd):
    digits(float, optimizer="nsga2").run()
    assert tuple(capfd.readouterr()) == ("", "")
