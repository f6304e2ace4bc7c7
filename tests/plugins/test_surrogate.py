import json

import moocore
import numpy as np
import pytest

import ramsopt
from ramsopt import Study
from ramsopt_plugins.benter import Benter
from ramsopt_plugins.surrogate import SurrogateSearch, selection
from ramsopt_plugins.surrogate.merit import Merit
from ramsopt_plugins.surrogate.models import Forecast

ORDERS = ramsopt.Permutation(range(8))
SQUARE = ramsopt.Variables({"x": ramsopt.Real(-1, 1), "y": ramsopt.Real(-1, 1)})
WORTH = np.array([3, 8, 1, 6, 4, 7, 2, 5])


def waiting(orders):
    return WORTH[orders.astype(int)] @ np.arange(8)


LEAST_WAIT = np.sort(WORTH)[::-1] @ np.arange(8)


def search(problem, budget, surrogate=None, constraints=None, **options):
    study = Study(
        problem,
        optimizer=SurrogateSearch(**options),
        surrogate=surrogate,
        constraints=constraints,
        budget={"evaluations": budget},
    )
    return study, study.run()


def findings(result):
    return json.loads(json.dumps(result.findings["optimizer"].data, allow_nan=False))


class Linear(ramsopt.Surrogate):
    """A stranger's model, with neither uncertainty nor proposals."""

    largest = fits_made = 0

    def fit(self, space, batch, losses, rng):
        self.largest, self.fits_made = max(self.largest, len(batch)), self.fits_made + 1
        self.slopes = np.linalg.lstsq(np.argsort(batch, axis=1), losses, rcond=None)[0]

    def predict(self, batch):
        return ramsopt.Prediction(np.argsort(batch, axis=1) @ self.slopes)


@pytest.mark.parametrize("strategy", ["sequential", "one-shot"])
@pytest.mark.parametrize("surrogate", [None, "benter", Linear()])
def test_finds_the_best_of_40320_orders(formula, strategy, surrogate):
    _, result = search(formula(ORDERS, wait=waiting), 60, surrogate, strategy=strategy)
    assert (result.status, result.evaluations) == ("finished", 60)
    assert result.best.metrics["wait"] == LEAST_WAIT


@pytest.mark.parametrize("strategy", ["sequential", "one-shot"])
@pytest.mark.parametrize("budget", [1, 14])
def test_spends_any_budget_on_any_space(space, formula, strategy, budget):
    problem = formula(space, a=lambda rows: rows[:, 0], b=lambda rows: -rows[:, -1])
    _, result = search(problem, budget, strategy=strategy)
    assert result.evaluations == len(set(problem.seen)) == min(budget, space.size)
    result.to_dict()


def test_one_shot_is_the_papers_method(formula):
    model, problem = Benter(), formula(ORDERS, wait=waiting)
    _, result = search(problem, 50, model, strategy="one-shot")
    training, proposed = problem.seen[:25], problem.seen[25:]
    top = [order for order in map(tuple, model.propose(50).tolist()) if order not in training]
    assert proposed == top[:25]
    data = findings(result)
    figures = data["objectives"]["wait"]
    assert data["training"] == 25
    assert figures["training"] == sorted(waiting(np.array(training)), reverse=True)
    assert figures["proposed"]["observed"] == waiting(np.array(proposed)).tolist()
    assert figures["fit"]["predicted"] == pytest.approx(figures["fit"]["observed"], rel=0.05)
    assert len(figures["model"]["score"]) == 25
    names = {chart.name for chart in result.findings["optimizer"].charts}
    assert names >= {"surrogate-fit", "surrogate-samples", "surrogate-scores"}


def test_one_shot_finds_the_top_of_a_model_that_cannot_propose(formula):
    problem = formula(ORDERS, wait=waiting)
    search(problem, 40, model := Linear(), strategy="one-shot", training=20)
    rest = np.array([order for order in ORDERS.enumerate() if order not in problem.seen[:20]])
    assert waiting(np.array(problem.seen[20:])).tolist() == sorted(waiting(rest))[:20]
    assert model.fits_made == 1


def test_a_larger_budget_extends_a_smaller_one(formula):
    short, long = formula(ORDERS, wait=waiting), formula(ORDERS, wait=waiting)
    optimizer, model = SurrogateSearch(), Benter(starts=1)
    for surrogate in (None, model):
        for problem, budget in [(short, 17), (long, 30)]:
            problem.seen.clear()
            parts = {"optimizer": optimizer, "surrogate": surrogate}
            Study(problem, **parts, budget={"evaluations": budget}).run()
        assert long.seen[:17] == short.seen


def test_hands_out_batches_of_the_size_asked_for(formula):
    study = Study(formula(ORDERS, wait=waiting), optimizer=SurrogateSearch(batch=7, training=12))
    sizes = []
    for _ in range(4):
        sizes.append(len(orders := study.ask()))
        study.tell(orders, [{"wait": wait} for wait in waiting(np.array(orders))])
    assert sizes == [1, 11, 7, 7]
    assert (study.surrogate.name, study.task.allowance) == ("gaussian-process", 200)


def test_reaches_the_edge_of_a_small_feasible_region(formula):
    problem = formula(SQUARE, sum=lambda r: r.sum(axis=1), off=lambda r: ((r - 0.5) ** 2).sum(1))
    study = Study(
        problem,
        optimizer="surrogate",
        objectives=["sum"],
        constraints={"off": {"max": 0.01}},
        budget={"evaluations": 50},
    )
    assert study.run().best.metrics["sum"] == pytest.approx(1 - 0.1 * 2**0.5, abs=0.003)


def test_covers_a_known_front(formula):
    problem = formula(
        SQUARE, a=lambda r: ((r - [0.5, 0]) ** 2).sum(1), b=lambda r: ((r - [-0.5, 0]) ** 2).sum(1)
    )
    _, result = search(problem, 50)
    front = [list(solution.metrics.values()) for solution in result.front]
    # The true front is sqrt(a) + sqrt(b) = 1, which dominates 5/6 of the unit square.
    assert moocore.hypervolume(front, ref=[1, 1]) > 0.96 * 5 / 6
    assert set(findings(result)["objectives"]) == {"a", "b"}


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_learns_to_avoid_failures(formula, bad):
    def bowl(rows):
        return np.where(rows[:, 0] > 0.2, bad, ((rows - [0.5, 0]) ** 2).sum(axis=1))

    _, result = search(problem := formula(SQUARE, loss=bowl), 70)
    assert result.best.metrics["loss"] < 0.11
    assert (np.array(problem.seen)[10:, 0] > 0.3).mean() < 0.25
    findings(result)


@pytest.mark.parametrize("strategy", ["sequential", "one-shot"])
@pytest.mark.parametrize(
    "loss",
    [
        lambda rows: np.zeros(len(rows)),
        lambda rows: np.full(len(rows), np.inf),
        lambda rows: np.where(rows[:, 0] > 4, -np.inf, rows[:, 1]),
        lambda rows: (rows[:, 0] - 3.5) * 5e307,
        lambda rows: rows[:, 0] * 5e-324,
    ],
)
@pytest.mark.parametrize("surrogate", [None, Benter(starts=1)])
def test_survives_odd_losses(formula, loss, strategy, surrogate):
    _, result = search(formula(ORDERS, loss=loss), 22, surrogate, strategy=strategy)
    assert result.evaluations == 22
    findings(result)


def test_caps_the_training_set(formula, monkeypatch):
    monkeypatch.setattr(selection, "_USUAL_TRAINING", 20)
    _, result = search(formula(ORDERS, wait=waiting), 60, model := Linear())
    assert (model.largest, result.best.metrics["wait"]) == (20, LEAST_WAIT)


def test_merit_is_proportional_to_the_gain_in_hypervolume():
    front = np.array([[0, 1], [0.4, 0.5], [1, 0]])
    points = np.array([[0.1, 0.2], [0.2, 0.6], [0.6, 0.1], [0.3, 0.4], [0.9, 0.9]])
    merit = Merit(front, np.random.default_rng(0))
    sure_to_succeed = np.column_stack([points, np.full(5, -1)])
    found = np.exp(merit(Forecast(points, sure_to_succeed, 0 * sure_to_succeed), 0))
    volumes = [moocore.hypervolume([*front, point], ref=[1.2, 1.2]) for point in points]
    gains = np.array(volumes) - moocore.hypervolume(front, ref=[1.2, 1.2])
    assert found / found.sum() == pytest.approx(gains / gains.sum(), abs=0.04)


@pytest.mark.parametrize(
    ("budget", "chosen"),
    [
        ({"evaluations": 400}, True),
        ({"evaluations": 5000}, False),
        ({"evaluations": 400, "seconds": 1}, False),
        ({}, False),
    ],
)
def test_auto_takes_it_for_a_black_box_with_a_small_budget(formula, budget, chosen):
    problem = {"name": "custom", "permutation": list(range(12)), "minimize": ["y"]}
    study = Study(problem, evaluator={"name": "function", "function": sum}, budget=budget)
    assert (study.optimizer.name == "surrogate") == chosen
    assert Study(formula(ORDERS, wait=waiting), budget=budget).optimizer.name != "surrogate"


def test_names_mistakes(formula):
    class Short(Linear):
        def predict(self, batch):
            return ramsopt.Prediction(np.zeros(1))

    class Outside(Linear):
        def propose(self, count):
            return np.zeros((count, 8))

    problem = formula(ORDERS, wait=waiting)
    with pytest.raises(ramsopt.InputError, match=r"training \(30\) leaves none"):
        search(problem, 30, training=30)
    with pytest.raises(ramsopt.PluginError, match="'Short' must predict one number"):
        search(problem, 30, Short())
    with pytest.raises(ramsopt.PluginError, match="'Outside' proposed a row outside"):
        search(problem, 30, Outside())
