"""The problem `custom`: how its candidates and metrics are declared."""

import pytest

from ramsopt import InputError, Study
from ramsopt_plugins.function import Function
from ramsopt_problems.custom import Custom


def test_directions_and_metrics_that_are_only_measured():
    problem = Custom(choices={"n": [1, 2, 3, 4]}, maximize=["gain"], measure=["mass"])
    model = Function(function=lambda c: {"gain": c["n"], "mass": 10 * c["n"]})
    result = Study(problem, evaluator=model, constraints={"mass": {"max": 30}}).run()
    assert result.best.metrics == {"gain": 3, "mass": 30}
    with pytest.raises(InputError, match="'mass' has no direction"):
        Study(problem, evaluator=model, objectives=["mass"])
    with pytest.raises(InputError, match=r"no default evaluator.*would fit: function"):
        Study(problem).run()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give permutation, choices or variables"),
        ({"permutation": ["a"], "choices": {"order": [1]}}, "no variable can be"),
        ({"choices": {"p": [1]}, "variables": {"p": {"low": 0, "high": 1}}}, "under both"),
        ({"variables": {"d": {"low": 2, "high": 1}}}, "variables.d: low .* must be below"),
        ({"variables": {"d": {"low": 0, "high": 1.5, "integer": True}}}, "whole numbers"),
        ({"variables": {"d": {"low": 0, "hihg": 1}}}, "Did you mean 'high'"),
        ({"choices": {"p": []}}, "At least one 'p' option"),
        ({"choices": {"p": [[1]]}}, "expected text"),
        ({"choices": {"p": [1]}, "maximize": ["y"]}, "more than once"),
    ],
)
def test_bad_declarations(options, message):
    with pytest.raises(InputError, match=message):
        Custom(minimize=["y"], **options)
