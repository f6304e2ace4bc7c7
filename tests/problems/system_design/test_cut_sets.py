"""What a study says of the failures that take its system down."""

import csv
import math

import pytest

from ramsopt import InputError, Study

PARTS = {"component": ["a", "b", "c"], "mtbf": [90, 40, 990], "mttr": [10, 10, 10]}
GATES = {"pair": {"all": ["a", "b"]}, "line": {"any": ["pair", "c"]}}
LINE = {"name": "system-design", "components": PARTS, "gates": GATES, "top": "line"}


def tree_study(path, horizon=1, **more):
    return Study({"name": "system-design", "fault_tree": path, "horizon": horizon, **more})


def test_gates_in_a_study():
    explanation = Study(LINE | {"horizon": 1000}).run().explanation
    top = 1 - 0.98 * 0.99
    assert [(row["cut set"], row["share"]) for row in explanation.tables["cut_sets"]] == [
        ("a & b", pytest.approx(2 / 3)),
        ("c", pytest.approx(1 / 3)),
    ]
    assert "The only single point of failure is c." in explanation.details
    row = next(row for row in explanation.tables["importance"] if row["component"] == "a")
    assert row["fussell_vesely"] == pytest.approx(0.02 / top)
    assert row["criticality"] == pytest.approx(1 - 0.01 / top)
    curve = [row["unavailability"] for row in explanation.tables["top_event"]]
    assert (curve[0], curve[-1]) == pytest.approx((0, top))


@pytest.mark.parametrize("evaluator", ["ctbn-exact", "ctbn-simulation"])
def test_the_long_run_ignores_the_horizon(evaluator):
    study = Study(LINE | {"horizon": 1}, evaluator=evaluator)
    metrics = study.evaluate(metrics=["long_run_unavailability", "availability"]).metrics
    assert metrics["long_run_unavailability"] == pytest.approx(1 - 0.98 * 0.99)


def test_a_dynamic_gate_is_one_event(write):
    text = "toplevel t; t or g c; g pand a b; a lambda=1; b lambda=1; c prob=0.1;"
    explanation = tree_study(write("t.dft", text)).run().explanation
    assert explanation.data["cut_sets"]["listed"] == [["g"], ["c"]]
    assert explanation.tables["cut_sets"][0]["probability"] == pytest.approx(
        math.expm1(-1) ** 2 / 2
    )
    assert explanation.data["cut_sets"]["single_points"] == ["c"]
    assert "The order of failures bears on g" in explanation.summary


def test_included_deviates_feed_robustness_and_house_events_are_constant(write):
    deviate = '<uniform-deviate><float value="0.1"/><float value="0.3"/></uniform-deviate>'
    data = write("data.xml", f'<define-basic-event name="a">{deviate}</define-basic-event>')
    path = write(
        "t.xml",
        """<opsa-mef><include file="data.xml"/>
        <define-gate name="top"><and><event name="a"/><event name="on"/></and></define-gate>
        <define-house-event name="on"><constant value="true"/></define-house-event></opsa-mef>""",
    )
    study = tree_study(path)
    assert data in study.inputs
    result = study.run()
    assert result.explanation.data["cut_sets"]["single_points"] == ["a"]
    assert result.best.metrics["unavailability"] == pytest.approx(0.2)
    points = result.robustness["metrics"]["unavailability"]
    assert points == pytest.approx([0.11, 0.2, 0.29], abs=1e-3)


def test_a_report_finds_the_stored_copy_of_an_included_file(cli, write, tmp_path):
    event = '<define-basic-event name="a"><float value="0.1"/></define-basic-event>'
    data = write("data.xml", event)
    gate = '<define-gate name="top"><event name="a"/></define-gate>'
    write("t.xml", f'<opsa-mef><include file="data.xml"/>{gate}</opsa-mef>')
    study = write("s.toml", '[problem]\nname="system-design"\nfault_tree=["t.xml"]\nhorizon=1')
    cli("run", study, "--out", tmp_path / "out")
    data.unlink()
    result = cli("report", tmp_path / "out", "--set", "decision.weights.availability=2", "--json")
    assert result.json["explanation"]["data"]["cut_sets"]["single_points"] == ["a"]


def test_a_formula_in_time_is_replaced_or_kept_but_never_scaled(write):
    law = '<mul><float value="0.1"/><system-mission-time/></mul>'
    path = write(
        "t.xml",
        f"""<opsa-mef><define-gate name="top"><event name="a"/></define-gate>
        <define-basic-event name="a">{law}</define-basic-event></opsa-mef>""",
    )
    assert tree_study(path).run().best.metrics["availability"] == pytest.approx(0.95)
    replaced = tree_study(path, components=[{"component": "a", "probability": 0.3}])
    assert replaced.evaluate().metrics["availability"] == pytest.approx(0.7)
    with pytest.raises(InputError, match="'a' has its probability at each time from a formula"):
        tree_study(path, components=[{"component": "a", "mttr": 3}])


def test_the_answers_of_scram(public_data):
    peers = public_data / "fault-trees/peers"
    for row in csv.DictReader((peers / "answers.csv").read_text().splitlines()):
        path = peers / row["file"]
        if path.suffix == ".xml":
            files = [path, path.with_name(row["also"])] if row["also"] else path
            metrics = tree_study(files, 8760, top=row["top"]).evaluate().metrics
            assert metrics["unavailability"] == pytest.approx(float(row["value"]), rel=1e-5), path


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ("t and g h; g wsp a c; h wsp b c; f fdep d a b c;", ["d"]),
        ("t por a b;", ["a"]),
        ("t pand a b;", []),
        ("t pand a b; f fdep d a b;", ["d"]),
        ("t pand-excl a b; f fdep d a b;", []),
        ("t and a b; f pdep=0.1 d a b;", ["d"]),
        ("t or b c; s seq a b;", ["c"]),
    ],
)
def test_each_event_of_a_dynamic_tree_is_failed_alone(write, gates, expected):
    events = " ".join(f"{name} lambda=1;" for name in "abcd")
    explanation = tree_study(write("t.dft", f"toplevel t; {gates} {events}")).run().explanation
    assert explanation.data["cut_sets"]["single_points"] == expected
    assert ("There is no single point" in explanation.summary) == (not expected)


def test_single_points_that_are_not_determined_are_not_denied(write):
    draws = " ".join(f"f{number} pdep=0.5 d a;" for number in range(9))
    text = f"toplevel t; t and a b; {draws} a lambda=1; b lambda=1; d lambda=1;"
    assert "are not determined" in tree_study(write("t.dft", text)).run().explanation.summary


def test_impossible_and_tied_sets(write):
    text = "toplevel t; t 2of3 a b c; m mutex a b; a lambda=1; b lambda=1; c lambda=1;"
    summary = tree_study(write("t.dft", text)).run().explanation.summary
    assert "2 minimal cut sets, the likeliest are tied, with a share of 50% each" in summary


def test_periodic_tests_rank_sets_by_their_means(write):
    figures = "".join(f'<float value="{value}"/>' for value in (1e-3, 100, 100))
    path = write(
        "t.xml",
        f"""<opsa-mef><define-gate name="top"><or><event name="a"/><event name="b"/></or>
        </define-gate><define-basic-event name="b"><float value="0.01"/></define-basic-event>
        <define-basic-event name="a"><periodic-test>{figures}<system-mission-time/></periodic-test>
        </define-basic-event></opsa-mef>""",
    )
    explanation = tree_study(path, 501).run().explanation
    mean = (501 + 5000 * math.expm1(-0.1) + 1000 * math.expm1(-0.001)) / 501
    means = [row["mean probability"] for row in explanation.tables["cut_sets"]]
    assert means == pytest.approx([mean, 0.01], rel=1e-5)
    assert f"on demand is {0.01 + 0.99 * mean:.3g}." in explanation.summary
    assert "hold only at the time 501" in explanation.summary
    replaced = tree_study(path, components=[{"component": "a", "failure_rate": 1e-3}])
    assert any("replace the whole formula" in note for note in replaced.problem.notes)


def test_a_listed_and_included_file_with_odd_alpha_factors(write):
    factors = "".join(f'<factor><float value="{value}"/></factor>' for value in (0.9, 0.3))
    data = write(
        "data.xml",
        f"""<opsa-mef><define-CCF-group name="g" model="alpha-factor"><members>
        <basic-event name="a"/><basic-event name="b"/></members>
        <distribution><float value="0.1"/></distribution><factors>{factors}</factors>
        </define-CCF-group></opsa-mef>""",
    )
    gate = '<define-gate name="top"><event name="a"/></define-gate>'
    path = write("t.xml", f'<opsa-mef><include file="data.xml"/>{gate}</opsa-mef>')
    for files in ([path, data], [data, path]):
        study = tree_study(files)
        assert study.evaluate().metrics["unavailability"] == pytest.approx(1 - 0.94 * 0.96)
        assert any("sum to 1.2" in note for note in study.problem.notes)
