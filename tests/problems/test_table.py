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


PERCENT_ROWS = "design,cost,Availability (%)\nA,100,94\nB,110,96\nC,200,99.5\n"


def percent_study(write, limit):
    write("rows.csv", PERCENT_ROWS)
    return write(
        "study.toml",
        f"objectives = ['cost']\nconstraints = {{ availability = {{ min = {limit} }} }}\n"
        "[problem]\nname = 'table'\nrows = 'rows.csv'\nkey = 'design'\n"
        "minimize = ['cost']\nmaximize = ['availability']\n",
    )


@pytest.mark.parametrize(
    ("limit", "design", "availability"),
    [(95, "B", 96), (0.95, "B", 0.96), (0.5, "A", 0.94), (50, "A", 94), (99, "C", 99.5)],
)
def test_percentages_are_read_in_the_notation_of_their_limit(write, limit, design, availability):
    best = Study.from_file(percent_study(write, limit)).run().best
    assert best.candidate == {"design": design}
    assert best.metrics["availability"] == pytest.approx(availability)


def test_stored_fractions_are_not_served_as_percentages(write, cli):
    assert cli("run", percent_study(write, 0.95), "--out", "result").code == 0
    second = cli("run", percent_study(write, 95), "--out", "result", "--json")
    assert second.code != 0 or second.json["front"][0]["metrics"]["availability"] == 96


def test_a_tolerance_or_a_scale_in_another_notation_gets_a_note(write):
    path = percent_study(write, 0.5)
    both = {"objectives": ["cost", "availability"], "decision.weights.cost": 1}
    both["decision.weights.availability"] = 3
    result = Study.from_file(path, both | {"decision.tolerance.availability": 0.1}).run()
    assert any("in percentage points, write 0.001" in note for note in result.notes)
    assert "Without decision.tolerance, 'C' would be recommended." in result.fragile
    scale = {"decision.scale.availability": {"best": 100, "worst": 90}}
    notes = Study.from_file(path, both | scale).run().notes
    assert any("write best = 1 and worst = 0.9" in note for note in notes)
