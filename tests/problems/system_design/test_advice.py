"""The recommendation and the candidates' labels, in the user's words."""

import math

import pytest

from ramsopt import Study


def advice(options, components=("pump",), **descriptions):
    """The summary and the label of the most available design."""
    rows = [
        {"component": name, "mtbf": 900, "mttr": 9, "description": descriptions.get(name)}
        for name in components
    ]
    keys = ("component", "alternative", "description", "failure_factor")
    problem = {
        "name": "system-design",
        "components": rows,
        "alternatives": [dict(zip(keys, option, strict=True)) for option in options],
        "gates": {"line": {"any": list(components)}},
        "top": "line",
        "horizon": 1000,
    }
    study = Study(problem)
    result = study.run()
    row = study.problem.space.encode(result.best.candidate)
    return result.explanation.summary, study.problem.describe_candidate(row)


def test_the_vehicle(example):
    result = Study.from_file(example("system_design")).run()
    assert result.best.candidate == {"TR": "A0", "WT": "A2", "EL": "A2"}
    assert result.explanation.summary == (
        "use the self-inflating tires and the rugged electrical system, "
        "and keep the standard transmission."
    )
    assert "SU (suspension) has the largest share" in result.explanation.details
    assert "Birnbaum" in result.explanation.details
    assert [chart.name for chart in result.explanation.charts] == [
        "shares",
        "importance",
        "cut_sets",
        "top_event",
    ]
    marks = {metric.name: metric.probability for metric in result.task.problem.metrics}
    assert [name for name in marks if not marks[name]] == ["cost", "mttf"]


@pytest.mark.parametrize(
    ("description", "summary", "label"),
    [
        (None, "use B for pump.", "B for pump"),
        ("heavy duty", "use heavy duty for pump.", "heavy duty for pump"),
        ("sealed pump", "use the sealed pump.", "sealed pump"),
        ("a sealed\npump.", "use a sealed pump.", "a sealed pump"),
    ],
)
def test_an_alternative_is_named_with_its_component_once(description, summary, label):
    assert advice([("pump", "A", None, 1), ("pump", "B", description, 0.5)]) == (summary, label)


def test_a_code_gives_way_to_descriptions():
    options = [("TR", "A0", "standard transmission", 1), ("TR", "A1", None, 2)]
    assert advice(options, ["TR"]) == ("keep the standard transmission.", "no change")
    options = [("TR", "A0", None, 1), ("TR", "A1", None, 0.5)]
    assert advice(options, ["TR"], TR="gearbox")[0] == "use A1 for gearbox."


def test_components_with_one_description_are_told_apart():
    options = [("P1", "A", "standard", 1), ("P1", "B", "sealed", 0.5)]
    options += [("P2", "A", "standard", 1), ("P2", "B", "sealed", 2)]
    assert advice(options, ["P1", "P2"], P1="pump", P2="pump") == (
        "use sealed for P1 (pump), and keep standard for P2 (pump).",
        "sealed for P1 (pump)",
    )


def test_a_first_alternative_that_differs_from_the_component_is_not_kept():
    assert advice([("pump", "A", None, 0.5), ("pump", "B", None, 1)])[0] == "use A for pump."


def test_with_many_components_only_the_changes_are_named():
    names = list("abcdef")
    options = [(name, "old", None, 1) for name in names]
    options += [(name, "new", None, 0.5 if name == "c" else 2) for name in names]
    summary = "use new for c, and keep every other component as it is."
    assert advice(options, names) == (summary, "new for c")


def test_a_ratio_that_no_sample_can_move_has_no_standard_error():
    parts = [{"component": name, "mtbf": 500, "mttr": 8} for name in ("P1", "P2")]
    problem = {
        "name": "system-design",
        "components": parts,
        "horizon": 8760,
        "repair_threshold": 24,
    }
    problem |= {"top": "plant", "gates": {"plant": {"any": ["P1", "P2"]}}}
    solution = Study(problem, evaluator="ctbn-simulation").evaluate(metrics=["maintainability"])
    assert solution.metrics["maintainability"] == pytest.approx(1 - math.exp(-3))
    assert solution.stderr["maintainability"] == 0
