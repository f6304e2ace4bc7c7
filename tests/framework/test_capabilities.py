"""Miniature plugins of each kind that the four interfaces have to carry."""

import itertools
from typing import Protocol, runtime_checkable

import numpy as np
import pytest

import ramsopt
from ramsopt import Choices, InputError, Measurements, Metric, Registry, Study


class Jobs(ramsopt.Problem):
    """Total completion time, which shortest first minimizes."""

    metrics = (Metric("wait", "min"),)

    def __init__(self, durations):
        self.times = np.array(durations)
        self.space = ramsopt.Permutation(range(len(durations)))

    def compute(self, batch):
        return {"wait": self.times[batch].cumsum(axis=1).sum(axis=1)}

    def durations(self):
        return self.times


@runtime_checkable
class HasDurations(Protocol):
    def durations(self): ...


class ShortestFirst(ramsopt.Optimizer):
    @classmethod
    def mismatch(cls, task):
        return None if isinstance(task.problem, HasDurations) else "it has no durations"

    @classmethod
    def preference(cls, task):
        return 200

    def ask(self):
        return self.task.problem.durations().argsort()[None]

    def tell(self, feedback):
        self.proved = True


class Upgrades(ramsopt.Problem):
    space = Choices({"coat": [False, True], "damp": [False, True]})
    metrics = (Metric("cost", "min"), Metric("life", "max"), Metric("worst", on_request=True))

    def scale(self, row):
        return 10.0 + row @ [5, 2]


class Simulation(ramsopt.Evaluator):
    noise_free = False

    @classmethod
    def mismatch(cls, problem):
        return None if hasattr(problem, "scale") else "it has no scale"

    @classmethod
    def preference(cls, problem):
        return 50

    def evaluate(self, problem, batch, request):
        lives = np.array([request.rng().exponential(problem.scale(row), 400) for row in batch])
        values = {"cost": batch.sum(axis=1), "life": lives.mean(axis=1)}
        if "worst" in request.metrics:
            values["worst"] = lives.min(axis=1)
        return Measurements(values, {"life": lives.std(axis=1) / 20})


class Positions(ramsopt.Surrogate):
    def fit(self, space, batch, losses, rng):
        self.effects = np.linalg.lstsq(batch.argsort(axis=1), losses)[0]

    def predict(self, batch):
        return ramsopt.Prediction(batch.argsort(axis=1) @ self.effects)


class Screening(ramsopt.Optimizer):
    uses_surrogate = True

    def ask(self):
        task = self.task
        if len(task.history) < 30:
            return task.sample_unseen(30)
        known, pool = task.feedback(), task.sample_unseen(720)
        task.surrogate.fit(task.space, known.candidates, known.losses[:, 0], task.rng)
        return pool[task.surrogate.predict(pool).mean.argsort()[:1]]


class Plugin:
    @ramsopt.hookimpl
    def register_optimizers(self):
        return [ShortestFirst, Screening]

    @ramsopt.hookimpl
    def register_evaluators(self):
        return [Simulation]

    @ramsopt.hookimpl
    def register_surrogates(self):
        return [Positions]


@pytest.fixture
def registry():
    return Registry([Plugin()])


TIMES = [7, 3, 9, 1, 4, 6]
LEAST_WAIT = min(sum(itertools.accumulate(order)) for order in itertools.permutations(TIMES))


@pytest.mark.parametrize("evaluations", [1, 2, 50])
def test_auto_finds_an_exact_method_through_a_capability(registry, evaluations):
    budget = {"evaluations": evaluations}
    result = Study(Jobs(TIMES), optimizer="auto", budget=budget, registry=registry).run()
    assert (result.optimizer, result.status) == ("ShortestFirst", "optimal")
    assert result.best.metrics == {"wait": LEAST_WAIT}
    assert result.evaluations == min(evaluations, 2)


def test_a_mismatch_names_what_would_fit(registry):
    with pytest.raises(InputError, match=r"no durations\. These would fit: auto, exhaustive"):
        Study(Upgrades(), optimizer="ShortestFirst", registry=registry)
    with pytest.raises(InputError, match=r"no `compute`.*would fit: function, command, Simulation"):
        Study(Upgrades(), evaluator="direct", registry=registry)


def test_a_sampled_evaluator_shares_its_random_numbers_and_proves_nothing(registry):
    study = Study(Upgrades(), registry=registry)
    result = study.run()
    assert (result.evaluator, result.status) == ("Simulation", "finished")
    lives = np.array([one.metrics["life"] for one in result.front])
    assert lives / lives[0] == pytest.approx([1, 1.5, 1.7])
    assert abs(lives[0] - 10) < 4 * result.front[0].stderr["life"]
    assert study.evaluate().metrics == result.front[0].chosen_on["metrics"]
    assert study.evaluate().metrics != result.front[0].metrics
    assert Study(Upgrades(), registry=registry, seed=2).evaluate() != study.evaluate()
    assert "life stderr" in result.save("out")[0].read_text()


def test_metrics_on_request(registry):
    plain = Study(Upgrades(), registry=registry)
    assert list(plain.evaluate().metrics) == ["cost", "life"]
    assert list(plain.evaluate(metrics=["worst"]).metrics) == ["worst"]
    limited = Study(Upgrades(), constraints={"worst": {"min": 0}}, registry=registry)
    assert "worst" in limited.run().best.metrics


def test_an_optimizer_reaches_the_surrogate(registry):
    parts = {"optimizer": "Screening", "surrogate": "Positions", "registry": registry}
    result = Study(Jobs(TIMES), budget={"evaluations": 32}, **parts).run()
    assert result.best.metrics == {"wait": LEAST_WAIT}


def test_a_faulty_explanation_does_not_lose_the_result():
    class Mute(Jobs):
        def explain(self, row, task):
            raise KeyError("words")

    result = Study(Mute(TIMES)).run()
    assert result.best.metrics == {"wait": LEAST_WAIT}
    assert "KeyError: 'words'" in result.notes[0]
