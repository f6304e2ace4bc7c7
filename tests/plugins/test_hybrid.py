"""The default search, and the methods that it hands over to. Optima are in closed form."""

import math
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import moocore
import numpy as np
import pytest
from scipy.optimize import minimize

from ramsopt import Choices, Integer, Mixed, Number, Permutation, Real, Study, Variables
from ramsopt_plugins.hybrid.quadratic_program import solve_quadratic_program
from ramsopt_plugins.order_search.moves import Moves


def box(count, low=-5, high=5):
    return Variables({f"x{k}": Real(low, high) for k in range(count)})


def best(problem, evaluations, optimizer="auto", **settings):
    budget = {"evaluations": evaluations}
    study = Study(problem, optimizer=optimizer, objectives=["y"], budget=budget, **settings)
    return study.run().best.metrics["y"]


def black_box(function, evaluations, minimize=("y",), noisy=False, **settings):
    problem = {"variables": {name: {"low": 0, "high": 1} for name in "ab"}}
    return Study(
        {"name": "custom", "minimize": minimize, **settings.pop("problem", problem)},
        evaluator={"name": "function", "function": function, "noisy": noisy},
        budget={"evaluations": evaluations},
        **settings,
    )


def bowl(point):
    return (point["a"] - 0.3) ** 2 + 5 * (point["a"] + point["b"] - 1) ** 2


def squares(x):
    return (x**2).sum(axis=1)


@pytest.mark.parametrize("seed", range(5))
def test_the_quadratic_program_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    root, normals = rng.normal(size=(2, 4, 4))
    hessian, gradient, room = root @ root.T + np.eye(4), 5 * rng.normal(size=4), rng.normal(size=4)
    step, multipliers = solve_quadratic_program(hessian, gradient, normals, room)
    peer = minimize(
        lambda d: d @ hessian @ d / 2 + gradient @ d,
        np.zeros(4),
        constraints={"type": "ineq", "fun": lambda d: room - normals @ d},
        tol=1e-12,
    )
    assert step == pytest.approx(peer.x, abs=1e-4)
    assert hessian @ step + gradient + multipliers @ normals == pytest.approx(0, abs=1e-8)
    assert solve_quadratic_program(np.eye(1), np.ones(1), np.c_[[1.0, -1]], -np.ones(2)) is None


@pytest.mark.parametrize("unit", [1e-15, 1, 1e12])
@pytest.mark.parametrize(("optimizer", "evaluations"), [("auto", 400), ("cma-es", 2500)])
def test_a_curved_valley_in_any_unit(formula, unit, optimizer, evaluations):
    def valley(x):
        return unit * (100 * squares(x[:, 1:] - x[:, :-1] ** 2) + squares(1 - x[:, :-1]))

    assert best(formula(box(3, -2, 2), y=valley), evaluations, optimizer) < 1e-7 * unit


def test_a_sum_of_rugged_terms(formula):
    def rugged(x):
        return squares(x - 1.7) + 20 * squares(np.sin(4 * (x - 1.7)))

    assert best(formula(box(8), y=rugged), 1500) < 1e-8


@pytest.mark.parametrize(("optimizer", "evaluations"), [("auto", 300), ("cma-es", 2500)])
@pytest.mark.parametrize("limits", [{"min": 1, "max": 1, "tolerance": 1e-7}, {"max": 1}])
def test_it_follows_a_curved_limit(formula, optimizer, evaluations, limits):
    problem = formula(box(4, -2, 2), y=lambda x: x.sum(axis=1), size=squares)
    assert best(problem, evaluations, optimizer, constraints={"size": limits}) == pytest.approx(-2)


def test_an_equality_beside_a_choice(formula):
    space = Variables({"make": range(5), "a": Real(0, 3), "b": Real(0, 3)})
    problem = formula(
        space,
        y=lambda x: squares(x[:, 1:]),
        flow=lambda x: np.array([1, 1.5, 4, 2, 1.2])[x[:, 0].astype(int)] * (x[:, 1] + x[:, 2]),
    )
    limits = {"flow": {"min": 4, "max": 4}}
    assert best(problem, 300, constraints=limits) == pytest.approx(0.5, rel=1e-3)


def test_a_front_along_an_equality(formula):
    problem = formula(box(4, 0, 1), a=lambda x: -x[:, 0], b=lambda x: -x[:, 1], size=squares)
    study = Study(
        problem,
        objectives=["a", "b"],
        constraints={"size": {"min": 1, "max": 1}},
        budget={"evaluations": 3000},
    )
    points = [[one.metrics["a"], one.metrics["b"]] for one in study.run().front]
    assert moocore.hypervolume(points, ref=[0, 0]) == pytest.approx(math.pi / 4, rel=0.04)


@pytest.mark.parametrize("optimizer", ["auto", "cma-es"])
def test_an_optimum_at_the_edge_of_failures_or_of_a_rule(formula, optimizer):
    def partial(x):
        return np.where(x[:, 0] + x[:, 1] > 1, math.nan, squares(x - 0.6))

    assert best(formula(box(3, 0, 1), y=partial), 1200, optimizer) == pytest.approx(0.02, abs=1e-5)
    space = Mixed({name: Number(0, 1) for name in "abc"}, rules=["a + b <= 1"])
    problem = formula(space, y=lambda x: squares(x - 0.6))
    assert best(problem, 1200, optimizer) == pytest.approx(0.02, abs=1e-5)


@pytest.mark.parametrize("optimizer", ["auto", "cma-es"])
@pytest.mark.parametrize("count", [1, 6])
def test_integers_that_interact(formula, optimizer, count):
    space = Variables({f"n{k}": Integer(-2000, 2000) for k in range(count)})
    problem = formula(space, y=lambda x: squares(np.cumsum(x - 37, axis=1)))
    assert best(problem, 2000, optimizer) == 0


def test_noise_gets_no_finite_differences():
    rng = np.random.default_rng(0)
    study = black_box(lambda point: bowl(point) + 0.01 * rng.normal(), None, noisy=True)
    for _ in range(40):
        points = study.ask()
        study.tell(points, [{"y": bowl(point) + 0.01 * rng.normal()} for point in points])
    assert list(study.optimizer.explain().data["evaluations"]) == ["random", "cma-es"]
    assert np.median([bowl(point) for point in points]) < 0.02


def test_six_objectives(formula):
    def sphere(x):
        angles = x[:, :5] * np.pi / 2
        ones = np.ones((len(x), 1))
        directions = np.c_[ones, np.cos(angles).cumprod(axis=1)] * np.c_[np.sin(angles), ones]
        return (1 + squares(x[:, 5:] - 0.5))[:, None] * directions

    metrics = {f"f{k}": lambda x, k=k: sphere(x)[:, k] for k in range(6)}
    study = Study(formula(box(12, 0, 1), **metrics), budget={"evaluations": 3000})
    latest = study.run().task.history.values[-300:]
    assert np.median(np.linalg.norm(latest, axis=1)) < 1.06
    assert (latest.max(axis=0) > 0.9).all()


@pytest.mark.parametrize("width", [2, 3, 9, 33])
def test_every_move_gives_another_order(width):
    orders, _ = Moves(width, np.random.default_rng(0)).draw(np.arange(width), 2000, greed=1)
    assert (np.sort(orders) == np.arange(width)).all()
    assert (orders != np.arange(width)).any(axis=1).all()


def test_the_shortest_tour_of_a_grid(formula):
    cities = np.random.default_rng(0).permutation([x + 1j * y for x in range(4) for y in range(6)])

    def length(orders):
        stops = cities[orders.astype(int)]
        return abs(stops - np.roll(stops, 1, axis=1)).sum(axis=1)

    assert best(formula(Permutation(range(24)), y=length), 2500) == pytest.approx(24)


def test_choices_end_at_a_local_optimum(formula):
    links = np.random.default_rng(0).random((20, 3, 3))

    def chain(x):
        x = x.astype(int)
        return links[np.arange(20), x, np.roll(x, 1, axis=1)].sum(axis=1)

    space = Choices({f"c{k}": range(3) for k in range(20)})
    found = Study(formula(space, y=chain), budget={"evaluations": 1000}).run().best
    assert chain(space.neighbours(space.encode(found.candidate))).min() > found.metrics["y"]


SPACES = {
    "cma-es": box(3),
    "order-search": Permutation(range(9)),
    "hybrid": Variables({"a": Real(0, 1), "b": Integer(0, 9), "c": range(3)}),
    "auto": box(3),
}


@pytest.mark.parametrize("optimizer", SPACES)
def test_a_resumed_run_on_workers_extends_a_shorter_one(formula, tmp_path, optimizer):
    def path(evaluations, **settings):
        problem = formula(SPACES[optimizer], y=lambda x: np.sin(x * np.roll(x, 1, 1)).sum(axis=1))
        study = Study(problem, optimizer=optimizer, budget={"evaluations": evaluations})
        return study.run(**settings).task.history.candidates.tolist()

    unbroken = path(700)
    assert path(333, store=tmp_path) == unbroken[:333]
    with ThreadPoolExecutor(2) as executor:
        assert path(700, store=tmp_path, executor=executor) == unbroken


def test_the_opening_is_the_same_under_any_budget():
    def path(evaluations):
        return black_box(bowl, evaluations).run().task.history.candidates.tolist()

    assert path(40) == path(600)[:40]


def test_the_search_goes_on_after_ctrl_c_in_a_stage(formula, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    study = Study(formula(box(3), y=lambda x: squares(x - 1)), budget={"evaluations": 80})
    with monkeypatch.context() as patch:
        patch.setattr("ramsopt_plugins.hybrid.sqp.solve_quadratic_program", interrupt)
        with pytest.raises(KeyboardInterrupt):
            study.run()
    result = study.run()
    assert (result.evaluations, result.best.metrics["y"] < 1e-10) == (80, True)


@pytest.mark.parametrize(("former", "evaluations"), [("surrogate", 30), ("nsga2", 600)])
def test_a_store_of_the_former_default_is_replayed(tmp_path, former, evaluations):
    old = black_box(bowl, evaluations, optimizer=former).run(store=tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
        database.execute("DELETE FROM facts WHERE name = 'edition of the defaults'")
    for spec in (None, "auto"):
        resumed = black_box(bowl, evaluations + 10, optimizer=spec).run(store=tmp_path)
        assert resumed.optimizer == resumed.source["optimizer"]["name"] == former
        replayed = resumed.task.history.candidates[:evaluations]
        assert (replayed == old.task.history.candidates).all()
    assert black_box(bowl, 30, optimizer="hybrid").run(store=tmp_path).optimizer == "hybrid"
