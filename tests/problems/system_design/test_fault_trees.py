import csv
import itertools
import math
import random
from pathlib import Path

import pytest

from ramsopt import InputError, Study

PUMPS = """toplevel cooling;
cooling or pumps valve;
pumps csp duty standby;
blackout fdep power duty standby;
duty lambda=1; standby lambda=1; power lambda=0.1; valve prob=0.2;
"""
E = math.exp(-1)


def working(valve=0.2, power=0.1):
    return 2 * E * math.exp(-power) * (1 - valve)


@pytest.fixture
def study(write):
    def study(text=PUMPS, evaluator=None, **options):
        problem = {"name": "system-design", "fault_tree": write("tree", text), "horizon": 1}
        return Study(problem | options, **({"evaluator": evaluator} if evaluator else {}))

    return study


@pytest.fixture
def study_file(write):
    return lambda tree, more="": write(
        "in/study.toml", f"[problem]\nname='system-design'\nfault_tree='{tree}'\nhorizon=1\n{more}"
    )


def alternatives(name, *factors):
    return [{"component": name, "alternative": f"x{f}", "failure_factor": f} for f in factors]


@pytest.mark.parametrize(
    ("file", "answers"),
    [
        ("chinese.xml", {"unavailability": 1.1705818108e-3}),
        ("baobab1.xml", {"unavailability": 1.0170807784e-4}),
        ("das9601.xml", {"unavailability": 4.2344028874e-3}),
        ("cas.dft", {"unreliability": 0.657900297, "mttf": 0.859736}),
        ("cps.dft", {"unreliability": 0.001356681, "mttf": "inf"}),
    ],
)
def test_public_trees(cli, public_data, study_file, file, answers):
    path = study_file(public_data / "fault-trees" / file)
    ran = cli("evaluate", path, *(f"--metric={name}" for name in answers), "--json")
    for name, answer in answers.items():
        assert ran.json["metrics"][name] == (answer if answer == "inf" else pytest.approx(answer))


def test_a_tree_and_a_horizon_are_a_whole_study(cli, write, study_file):
    write("in/pumps.dft", PUMPS)
    path = study_file("pumps.dft")
    assert "pumps.dft: a fault tree of 4 basic events" in cli("check", path).out
    metrics = cli("evaluate", path, "--json").json["metrics"]
    assert list(metrics) == ["availability", "unavailability"]
    assert metrics["unavailability"] == pytest.approx(1 - working())
    assert cli("run", path, "--out", "out", "--json").json["front"][0]["metrics"] == metrics
    with Path("out/importance.csv").open(encoding="utf-8-sig") as file:
        rows = {row["component"]: row for row in csv.DictReader(file)}
    assert float(rows["valve"]["birnbaum"]) == pytest.approx(working(valve=0))
    assert cli("evaluate", path, "--metric", "cost").code == 2


def test_an_edited_tree_is_not_answered_from_the_store(cli, write, study_file):
    write("in/pumps.dft", PUMPS)
    cli("run", study_file("pumps.dft"), "--out", "out")
    write("in/pumps.dft", PUMPS.replace("prob=0.2", "prob=0.5"))
    ran = cli("run", study_file("pumps.dft"), "--out", "out", "--json")
    assert ran.code == 2
    assert "pumps.dft" in ran.out + ran.err


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"component": "Power", "mtbf": 2}, working(power=0.5)),
        ({"component": "valve", "probability": 0.4}, working(valve=0.4)),
        ({"component": "valve", "failure_rate": 1}, working(valve=1 - E)),
        ({"component": "valve", "mttr": 1}, working(valve=0.2 * E)),
        ({"component": "valve", "failure_rate": None, "production_cost": 5}, working()),
    ],
)
def test_a_table_overrides_figures(study, row, expected):
    metrics = study(components=[row]).evaluate().metrics
    assert metrics["unavailability"] == pytest.approx(1 - expected)
    assert metrics.get("cost") == row.get("production_cost")


def test_a_table_gives_what_the_file_lacks(study):
    text = (
        '<opsa-mef><define-fault-tree name="t"><define-gate name="one"><event name="a"/>'
        '</define-gate><define-gate name="two"><event name="b"/></define-gate>'
        "</define-fault-tree></opsa-mef>"
    )
    with pytest.raises(InputError, match=r"2 top events\. Choose from: one, two"):
        study(text)
    loaded = study(text, top="one", components=[{"component": "a", "failure_rate": 4}])
    assert loaded.evaluate(metrics=["mttf"]).metrics["mttf"] == pytest.approx(0.25)
    assert "one does not depend on b." in loaded.notes


def test_only_own_repairs_are_paid_for(study):
    text = "toplevel a; f fdep b a; a lambda=1 repair=3; b lambda=5 repair=5;"
    loaded = study(text, components=[{"component": "a", "repair_cost": 10}], repair_threshold=1)
    downtime = (1 - (1 - E**4) / 4) / 4
    failures = (1 - downtime, 5 * (1 - (1 - (1 - E**10) / 10) / 2))
    timely = (failures[0] * (1 - E**3) + failures[1] * (1 - E**5)) / sum(failures)
    metrics = loaded.evaluate().metrics
    assert (metrics["cost"], metrics["maintainability"]) == pytest.approx((30 * downtime, timely))


def test_an_imported_tree_is_optimized(study):
    options = alternatives("valve", 1, 0.5, 2) + alternatives("power", 1, 3)
    for row in options:
        row["cost_factor"] = 1 / row["failure_factor"]
    prices = [{"component": name, "production_cost": 6} for name in ("valve", "power")]
    result = study(components=prices, alternatives=options).run()
    assert result.status == "optimal"
    assert len(result.front) > 2
    for design in result.front:
        valve, power = (float(design.candidate[name][1:]) for name in ("valve", "power"))
        assert design.metrics["cost"] == pytest.approx(6 / valve + 6 / power)
        assert 1 - design.metrics["unavailability"] == pytest.approx(working(valve / 5, power / 10))


@pytest.mark.parametrize("evaluator", ["ctbn-exact", "ctbn-simulation"])
def test_alternatives_and_stress_reach_into_a_module(study, evaluator):
    text = "toplevel t; t pand a b; a prob=0.2; b lambda=0.5;"
    loaded = study(
        text,
        evaluator,
        alternatives=alternatives("a", 1, 3) + alternatives("b", 1, 2),
        stress=[{"when": "a", "affects": "b", "failure_factor": 2}],
    )
    evaluation = loaded.evaluate({"a": "x3", "b": "x2"})
    error = 4 * evaluation.stderr.get("unavailability", 0) + 1e-9
    assert evaluation.metrics["unavailability"] == pytest.approx(0.6 * (1 - E**2), abs=error)


def test_a_large_module_keeps_its_costs_and_what_a_function_names(study):
    names = [f"e{i}" for i in range(30)]
    text = f"toplevel t; t pand g x; g or {' '.join(names)}; x lambda=1;"
    text += "".join(f"{name} lambda=0.1;" for name in names)
    prices = [{"component": name, "production_cost": 2} for name in names]
    functions = {"lost": {"rewards": [{"when": "e7", "on_entry": 1}]}}
    loaded = study(text, components=prices, functions=functions)
    result = loaded.run()
    expected = {"cost": 60, "lost": 1 - E**0.1, "unavailability": 1 - E - (1 - E**4) / 4}
    assert {name: result.front[0].metrics[name] for name in expected} == pytest.approx(expected)
    assert [row["component"] for row in result.explanation.tables["importance"]] == ["e7"]
    assert any("without telling" in note for note in loaded.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gates": {"g": {"any": ["duty"]}}}, "either gates or a fault_tree"),
        ({"top": "pump"}, "problem.top: tree has no 'pump'. Did you mean 'pumps'"),
        ({"top": "blackout"}, "is a dependency"),
        ({"components": [{"component": "dutty", "mtbf": 1}]}, "not a basic event.*mean 'duty'"),
        ({"components": [{"component": n, "mtbf": 1} for n in ("duty", "Duty")]}, "a second row"),
        ({"components": [{"component": "valve", "colour": 1}]}, "needs a column"),
        ({"components": [{"component": "valve", "probabilty": 1}]}, "Did you mean 'probability'"),
        ({"alternatives": alternatives("valve", 1, 6)}, "from 0.2 to 1.2, which is above 1"),
        ({"alternatives": alternatives("pumps", 1)}, "is not a component"),
        (
            {"stress": [{"when": "duty", "affects": "valve", "failure_factor": 2}]},
            "no failure rate",
        ),
        ({"nodes": {"duty": {"states": ["up", "down"]}}}, "has that name too"),
        ({"fault_tree": "nowhere.xml"}, "There is no file"),
    ],
)
def test_refusals(study, options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


@pytest.mark.parametrize("seed", range(5))
def test_importance_agrees_with_its_definitions(seed):
    rng = random.Random(seed)
    rates = {name: rng.uniform(0.01, 1) for name in "abcdef"}
    cuts = [rng.sample("abcde", rng.randint(1, 3)) for _ in range(4)]
    gates = {f"cut{i}": {"all": cut} for i, cut in enumerate(cuts)}
    problem = {
        "name": "system-design",
        "components": [{"component": name, "failure_rate": rate} for name, rate in rates.items()],
        "gates": gates | {"top": {"any": list(gates)}},
        "top": "top",
        "horizon": 1,
    }

    def risk(**forced):
        chances = {name: 1 - math.exp(-rate) for name, rate in rates.items()} | forced
        return sum(
            math.prod(p if name in down else 1 - p for name, p in chances.items())
            for size in range(7)
            for down in itertools.combinations(rates, size)
            if any(set(cut) <= set(down) for cut in cuts)
        )

    rows = Study(problem).run().explanation.tables["importance"]
    assert rows[-1]["birnbaum"] == 0
    for row in rows:
        down, up = (risk(**{row["component"]: state}) for state in (1, 0))
        expected = [down - up, down / risk(), risk() / up if up else math.inf]
        assert [row["birnbaum"], row["raw"], row["rrw"]] == pytest.approx(expected)


def test_an_imported_tree_is_diagnosed(cli, write, study_file):
    write("in/pumps.dft", PUMPS)
    write("in/tests.csv", "test,false_alarm,standby\nspin,0,1\n")
    path = study_file("pumps.dft", "d_matrix='tests.csv'")
    items = cli("diagnose", path, "--at=1", "--test=spin=fail", "--ahead=1", "--json").json["items"]
    assert items["cooling"]["down"] == pytest.approx(1)
    assert items["power"]["down"] == pytest.approx((1 - E**0.1) / (1 - working(valve=0)))
    assert items["valve"]["down"] == pytest.approx(0.2)


def test_an_event_that_cannot_fail_has_an_importance(study):
    rows = study("toplevel t; t or a b; a lambda=1; b lambda=0;").run().explanation.tables
    row = rows["importance"][1]
    assert (row["birnbaum"], row["raw"], row["rrw"]) == pytest.approx((E, 1 / (1 - E), 1))


def test_units_label_the_metrics(study):
    metrics = study(fixed_cost=1, currency="EUR", time_unit="years").problem.metrics
    assert {m.name: m.unit for m in metrics if m.unit} == {"cost": "EUR", "mttf": "years"}
