"""Scales, conditions and rules, against brute force."""

import itertools
import json

import numpy as np
import pytest

from ramsopt import (
    InputError,
    Integer,
    Mixed,
    Number,
    Permutation,
    Real,
    Study,
    UnitCube,
    Variables,
)


def shares(count, variable):
    names = [f"x{index}" for index in range(count)]
    return names, dict.fromkeys(names, variable)


def simplex(count, variable=Real(0, 1), total=1):  # noqa: B008
    names, variables = shares(count, variable)
    return Mixed(variables, rules=[f"{' + '.join(names)} = {total}"])


def chain(count):
    names, variables = shares(count, Real(0, 1))
    return Mixed(variables, rules=[" < ".join(names)])


SPACES = {
    "scales": lambda: Mixed(
        {
            "rate": Number(1e-9, 0.1, log=True),
            "wall": Number(0.1, 0.75, step=0.1),
            "lot": Number(1, 10000, log=True, integer=True),
        }
    ),
    "conditions": lambda: Mixed(
        {"depth": Real(0, 1), "n": Integer(0, 2), "policy": ["none", "timed", "both"]},
        when={"depth": {"n": [1, 2]}, "n": {"policy": ["timed", "both"]}},
    ),
    "order": lambda: Mixed({"crew": Integer(1, 3)}, order=Permutation(list("abcd"), {"a": ["c"]})),
    "simplex": lambda: simplex(12),
    "stepped simplex": lambda: simplex(4, Number(0, 1, step=0.05)),
    "many integers": lambda: simplex(12, Integer(0, 50), 100),
    "chain": lambda: chain(15),
    "two equalities": lambda: Mixed(
        {"a": Real(0, 1e6), "b": Real(0, 1e6), "c": Real(0, 1e-6), "d": Real(0, 1e-6), "k": [1, 3]},
        rules=["a + 2 * b = 300000 * k", "c = d / 2", "a >= b"],
    ),
    "disc": lambda: Mixed(
        {"x": Real(-9, 9), "y": Real(-9, 9)}, rules=["(x - 3)**2 + (y - 4)**2 <= 0.001"]
    ),
    "choices": lambda: Mixed({"a": [1, 2, 4], "b": [3, 1, 2]}, rules=["a * b = 4"]),
}


@pytest.mark.parametrize("name", SPACES)
def test_every_operator_keeps_to_the_space(name):
    space = SPACES[name]()
    rng = np.random.default_rng(0)
    batch = space.sample(60, rng)
    mutants = space.mutate(batch, rng)
    neighbours = space.neighbours(batch[0])
    children = space.crossover(batch, mutants[::-1], rng)
    cube = UnitCube(space)
    repaired = space.repair(cube.rows(rng.random((60, cube.dimension)), batch), batch)
    for rows in (space.baseline()[None], batch, mutants, neighbours, children, repaired):
        assert space.contains(rows).all()
        for row in rows[:10]:
            assert (space.encode(json.loads(json.dumps(space.decode(row)))) == row).all()
    assert len(np.unique(batch, axis=0)) > min(space.size / 3, 20)
    assert (mutants != batch).any(axis=1).all()
    assert (neighbours != batch[0]).any(axis=1).all()
    assert (space.crossover(batch, batch, rng) == batch).all()
    assert cube.rows(cube.points(batch), batch) == pytest.approx(batch, rel=1e-9, abs=1e-12)
    nothing = space.sample(0, rng)
    assert space.mutate(nothing, rng).shape == space.crossover(nothing, nothing, rng).shape


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("a + b + c = 4", lambda a, b, c: a + b + c == 4),
        ("2*a - 3*b == c", lambda a, b, c: 2 * a - 3 * b == c),
        ("a < b ≤ c", lambda a, b, c: a < b <= c),
        ("a * b > c", lambda a, b, c: a * b > c),
        ("a != c", lambda a, b, c: a != c),
        ("(a > 0) + (b > 0) <= 1", lambda a, b, c: a <= 0 or b <= 0),
        ("a / b >= 1", lambda a, b, c: a > 0 if b == 0 else a / b >= 1),
    ],
)
def test_size_and_enumeration_match_brute_force(rule, holds):
    variables = {"a": Integer(-2, 4), "b": Number(0, 3, step=0.5), "c": [5, 0, 2], "d": ["x", "y"]}
    space = Mixed(variables, rules=[rule])
    grid = itertools.product(range(-2, 5), np.arange(7) / 2, [5, 0, 2], "xy")
    expected = sorted(values for values in grid if holds(*values[:3]))
    listed = [tuple(space.decode(np.array(row)).values()) for row in space.enumerate()]
    assert sorted(listed) == expected
    assert space.size == len(expected)


def test_sizes_count_distinct_candidates():
    assert simplex(8, Integer(0, 10), 10).size == 19448  # 17 choose 7
    assert simplex(3, Number(0, 1, step=0.1)).size == 66
    assert SPACES["order"]().size == 3 * 12
    space = Mixed({"on": [False, True], "days": Integer(1, 10**9)}, when={"days": {"on": True}})
    assert space.size == 10**9 + 1


def test_steps_give_round_values_and_a_log_scale_gives_each_decade_its_share():
    space = SPACES["scales"]()
    batch = space.sample(8000, np.random.default_rng(0))
    assert set(batch[:, 1]) == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert np.histogram(np.log10(batch[:, 0]), range(-9, 0))[0] == pytest.approx(1000, rel=0.1)


def test_the_cube_has_the_free_numbers():
    assert UnitCube(simplex(5)).dimension == 4
    assert UnitCube(Permutation([1, 2, 3])).dimension == 0
    cube = UnitCube(Variables({"k": ["x", "y"], "n": Integer(1, 4), "x": Real(2, 4)}))
    assert cube.steps.tolist() == [0.25, 0]
    assert cube.rows(np.array([[0.3, 0.5], [-1, 2]])).tolist() == [[0, 2, 3], [0, 1, 4]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rules": ["a + b"]}, "must compare"),
        ({"rules": ["2a < b"]}, "cannot be read"),
        ({"rules": ["a < bb"]}, "unknown name 'bb'"),
        ({"rules": ["a.real < 1"]}, "cannot use"),
        ({"rules": ["a * b = 0.5"]}, "not linear"),
        ({"rules": ["a + b = 3"]}, "No candidate was found"),
        ({"rules": ["n > 3"]}, "No candidate meets"),
        ({"rules": ["kind > 1"]}, "not numbers"),
        ({"rules": ["a + b = 1"], "when": {"a": {"kind": "x"}}}, "same `when`"),
        ({"when": {"a": {"kind": "z"}}}, "Unknown 'kind' option 'z'"),
        ({"when": {"a": {"b": 1}}}, "must be a choice"),
        ({"when": {"n": {"kind": "x"}, "kind": {"n": 1}}}, "back to itself"),
    ],
)
def test_slips_are_named(settings, message):
    variables = {"a": Real(0, 1), "b": Real(0, 1), "n": Integer(0, 3), "kind": ["x", "y"]}
    with pytest.raises(InputError, match=message):
        Mixed(variables, **settings).baseline()


@pytest.mark.parametrize("optimizer", ["random", "nsga2", "sms-emoa", "surrogate"])
def test_no_optimizer_evaluates_an_invalid_candidate(optimizer):
    share = {"low": 0, "high": 1}
    problem = {
        "name": "custom",
        "minimize": ["loss", "wait"],
        "permutation": ["p", "q", "r"],
        "after": {"p": ["r"]},
        "choices": {"policy": ["none", "timed"]},
        "variables": {
            "rate": {"low": 1e-9, "high": 0.1, "log": True},
            "days": {"low": 10, "high": 300, "step": 10, "when": {"policy": "timed"}},
            **dict.fromkeys("abc", share),
        },
        "rules": ["a + b + c = 1", "a < b"],
    }

    def model(x):
        assert x["a"] + x["b"] + x["c"] == pytest.approx(1, abs=1e-12)
        assert x["a"] < x["b"]
        assert ("days" in x) == (x["policy"] == "timed")
        assert x.get("days", 0) % 10 == 0
        assert x["order"].index("r") < x["order"].index("p")
        return {"loss": x["c"] + x["rate"], "wait": x["order"].index("q") - x["c"]}

    evaluator = {"name": "function", "function": model}
    count = 40 if optimizer == "surrogate" else 250
    study = Study(problem, evaluator=evaluator, optimizer=optimizer, budget={"evaluations": count})
    history = study.run().task.history
    assert len(history) == count
    assert not history.errors
