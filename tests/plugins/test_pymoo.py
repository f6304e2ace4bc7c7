"""pymoo's problems here, and its algorithms on our problems."""

import itertools

import moocore
import numpy as np
import pytest
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem

from ramsopt import InputError, Study


def front(problem, optimizer, evaluations, **arguments):
    problem = {"name": "pymoo", "problem": problem, "arguments": arguments}
    result = Study(problem, optimizer=optimizer, budget={"evaluations": evaluations}).run()
    return result, np.array([[one.metrics["f1"], one.metrics["f2"]] for one in result.front])


@pytest.mark.parametrize("optimizer", ["nsga2", "nsga3", "sms-emoa"])
def test_the_front_of_zdt1(optimizer):
    _, found = front("zdt1", optimizer, 8000, n_var=10)
    f1 = np.linspace(0, 1, 200)
    assert moocore.igd(found, np.column_stack([f1, 1 - np.sqrt(f1)])) < 0.02
    assert (found[:, 1] >= 1 - np.sqrt(found[:, 0]) - 1e-12).all()


@pytest.mark.parametrize("optimizer", ["nsga2", "nsga3", "sms-emoa"])
def test_the_front_of_the_constrained_bnh(optimizer):
    result, found = front("bnh", optimizer, 2000)
    x1 = np.linspace(0, 5, 200)
    x2 = np.minimum(x1, 3)
    true = np.column_stack([4 * x1**2 + 4 * x2**2, (x1 - 5) ** 2 + (x2 - 5) ** 2])
    assert moocore.igd(found / [136, 46], true / [136, 46]) < 0.015
    x1, x2 = np.array([list(one.candidate.values()) for one in result.front]).T
    assert ((x1 - 5) ** 2 + x2**2 <= 25).all()
    assert [str(limit) for limit in result.task.goal.limits] == ["g1 at most 0", "g2 at most 0"]


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "on": variable.Binary(),
            "kind": variable.Choice(options=["p", "q"]),
            "n": variable.Integer(bounds=(0, 9)),
        }
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=1, n_eq_constr=1)

    def _evaluate(self, x, out):
        out["F"] = -x["n"] - 20 * x["on"] - (x["kind"] == "q")
        out["G"], out["H"] = x["n"] - 7.5, x["n"] % 3


def test_mixed_variables_and_both_kinds_of_constraint():
    result = Study({"name": "pymoo", "problem": Mixed()}).run()
    assert (result.status, result.best.candidate) == ("optimal", {"on": True, "kind": "q", "n": 6})


def test_ga_finds_the_shortest_tour():
    from pymoo.problems.single.traveling_salesman import TravelingSalesman

    tour = TravelingSalesman(np.random.default_rng(3).random((7, 2)))
    problem = {"name": "pymoo", "problem": tour, "permutation": True}
    optimizer = {"name": "ga", "population": 20}
    result = Study(problem, optimizer=optimizer, budget={"evaluations": 600}).run()
    shortest = min(
        tour.get_route_length((0, *rest)) for rest in itertools.permutations(range(1, 7))
    )
    assert result.best.metrics["f1"] == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": "zdt99"}, "cannot make 'zdt99'"),
        ({"problem": "zdt1", "arguments": {"nvar": 3}}, "no argument 'nvar'"),
        ({"problem": 3}, "give a pymoo Problem"),
    ],
)
def test_bad_problems(options, message):
    with pytest.raises(InputError, match=message):
        Study({"name": "pymoo", **options})
