import time

import numpy as np
import pytest

import ramsopt
from ramsopt import Choices, InputError, Metric, Permutation, Registry, Study
from ramsopt_plugins.two_phase import Miniature, TwoPhase


class Wave(ramsopt.Problem):
    """Follow a wave with levels. Its miniature has one level for each run of positions."""

    metrics = (Metric("error", "min"), Metric("height", "min"))

    def __init__(self, width=40, calls=None):
        self.space = Choices({f"x{i}": range(5) for i in range(width)})
        self.wave = (2 + 2 * np.sin((np.arange(width) + 0.5) / width * 6)).round()
        self.calls = [] if calls is None else calls

    def compute(self, batch):
        self.calls += [batch.shape[1]] * len(batch)
        return {"error": abs(batch - self.wave).mean(axis=1), "height": batch.mean(axis=1)}

    def miniature(self, factor, rng):
        width = round(self.space.width / factor)
        source = np.arange(self.space.width) * width // self.space.width
        return Miniature(Wave(width, self.calls), lambda batch: batch[:, source])


def run(problem, evaluations, seed=1, constraints=None, **options):
    budget, optimizer = {"evaluations": evaluations}, TwoPhase(**options)
    return Study(
        problem, optimizer=optimizer, budget=budget, seed=seed, constraints=constraints
    ).run()


@pytest.mark.parametrize("inner", [{}, "nsga2", "random", "auto", {"runs": 1, "generations": 2}])
@pytest.mark.parametrize("budget", [1, 2, 3, 10, 333])
@pytest.mark.parametrize("second_phase", [True, False])
def test_both_phases_together_keep_the_budget(inner, budget, second_phase):
    problem = Wave(37)
    result = run(problem, budget, inner=inner, second_phase=second_phase)
    counts = result.findings["optimizer"].data if result.findings else {}
    assert len(problem.calls) <= budget
    assert problem.calls.count(37) == result.evaluations > 0
    assert problem.calls.count(7) == counts.get("first_phase_evaluations", 0)
    if not second_phase and budget > 3:
        assert result.evaluations <= 1 + counts["projected"]
    elif second_phase and inner in ("nsga2", "random"):
        assert len(problem.calls) == budget


def test_it_is_ahead_of_one_phase_and_repeats_itself():
    def error(result):
        return min(one.metrics["error"] for one in result.front)

    two = run(Wave(100), 2000, inner="nsga2", factor=10)
    one = Study(Wave(100), optimizer="nsga2", budget={"evaluations": 2000}).run()
    assert error(two) < error(one) / 2
    assert two.front == run(Wave(100), 2000, inner="nsga2", factor=10).front


def test_an_exhaustive_first_phase_proves_nothing_but_a_second_does():
    assert run(Wave(4), None, inner="exhaustive", factor=2, second_phase=False).status == "finished"
    assert run(Wave(4), None, inner="exhaustive", factor=2).status == "optimal"
    assert run(Wave(4), 640, inner="exhaustive", factor=2).status == "finished"


def test_limits_that_the_miniature_cannot_meet_still_give_starting_points():
    limits = {"height": {"min": 2.09, "max": 2.11}}
    result = run(Wave(10), 600, constraints=limits, inner="nsga2")
    assert result.findings["optimizer"].data["projected"] > 0
    assert result.best.metrics["height"] == pytest.approx(2.1)


def test_the_first_phase_leaves_time_for_the_second(monkeypatch):
    problem = Wave()
    monkeypatch.setattr(time, "monotonic", lambda: len(problem.calls) / 1000)
    Study(problem, optimizer=TwoPhase(inner="random"), budget={"seconds": 2}).run()
    assert problem.calls.count(8) == pytest.approx(1000, abs=150)
    assert problem.calls.count(40) == pytest.approx(1000, abs=150)


def test_installed_observers_see_one_run():
    started = []

    class Watcher:
        @ramsopt.hookimpl
        def run_started(self, study):
            started.append(study)

    study = Study(
        Wave(), optimizer="two-phase", budget={"evaluations": 50}, registry=Registry([Watcher()])
    )
    study.run()
    assert started == [study]


def test_what_does_not_fit_is_refused_before_the_run(formula):
    with pytest.raises(InputError, match=r"no `miniature`.*nsga2"):
        Study(formula(Permutation(["a", "b", "c"]), a=lambda x: x[:, 0]), optimizer="two-phase")
    for inner, message in [
        ("exhaustive", "inner: 'exhaustive' does not fit"),
        ("nsga", "Did you mean 'nsga2'"),
        ({"run": 2}, "Did you mean 'runs'"),
        (3, "expected a name"),
    ]:
        with pytest.raises(InputError, match=message):
            Study(Wave(), optimizer=TwoPhase(inner=inner))
