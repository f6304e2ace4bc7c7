"""Table III of Perreault, Thornton and Sheppard (2016)."""

import pytest

from ramsopt import Study


def designs(result):
    return "".join(sorted(one.candidate["design"] for one in result.front))


@pytest.mark.parametrize(
    ("objectives", "front"),
    [
        (["cost", "availability", "maintainability"], "ACEGHIQW"),
        (["cost", "availability"], "ACEHIQ"),
        (["cost"], "C"),
    ],
)
def test_published_fronts(example, objectives, front):
    result = Study.from_file(example("table"), {"objectives": objectives}).run()
    assert (result.status, designs(result)) == ("optimal", front)


def test_recommendation_and_shares(example):
    result = Study.from_file(example("table")).run()
    assert result.best.candidate == {"design": "E"}
    assert result.best.desirability == pytest.approx(0.6060, abs=5e-5)
    shares = {one.candidate["design"]: one.weight_share for one in result.front}
    expected = {"E": 0.496, "C": 0.217, "G": 0.105, "A": 0.082, "W": 0.073, "I": 0.027}
    assert shares == pytest.approx(expected | {"H": 0, "Q": 0}, abs=0.001)


def test_weights_move_the_recommendation(example):
    weights = {"cost": 9, "availability": 1, "maintainability": 0}
    result = Study.from_file(example("table"), {"decision.weights": weights}).run()
    assert result.best.candidate == {"design": "C"}
