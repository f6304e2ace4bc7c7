import csv
import json
from pathlib import Path

import pytest

PROBLEMS = [
    "reliability-growth",
    "stockpile",
    "system-design",
    "inspection",
    "spares",
    "table",
    "custom",
]
CUSTOM = """
[problem]
name = "custom"
permutation = ["a", "b", "c", "d", "e"]
minimize = ["y"]
[evaluator]
name = "function"
function = "model.py:score"
"""


@pytest.fixture
def custom(write):
    def custom(body, more=""):
        write("in/model.py", body)
        return write("in/study.toml", CUSTOM + more)

    return custom


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_demo_runs_every_example_and_says_it_briefly(cli):
    ran = cli("demo")
    assert (ran.code, ran.err) == (0, "")
    saved = {path.parent.name for path in Path("ramsopt-demo").glob("*/result.json")}
    assert saved == set(PROBLEMS)
    assert ran.out.count("Recommended: ") == len(PROBLEMS)
    assert len(list(Path("ramsopt-demo").glob("*/report.html"))) == len(PROBLEMS)
    assert ran.out.count("\nStatus: ") == ran.out.count("report.html") == len(PROBLEMS)
    assert all(len(part.splitlines()) < 10 for part in ran.out.split("\n=== "))


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_example_can_be_copied_checked_and_evaluated(cli, name):
    assert cli("example", name).code == 0
    assert "is valid" in cli("check", f"{name}/study.toml").out
    scored = cli("evaluate", f"{name}/study.toml", "--json").json
    Path("one.json").write_text(json.dumps(scored["candidate"]), encoding="utf-16")
    assert (
        cli("evaluate", f"{name}/study.toml", "--candidate", "@one.json", "--json").json == scored
    )
    assert next(iter(scored["metrics"])) in cli("evaluate", f"{name}/study.toml").out
    Path(name, "study.toml").write_text("mine")
    assert cli("example", name).code == 2
    assert Path(name, "study.toml").read_text() == "mine"


def test_run_saves_what_it_prints(cli, example):
    printed = cli("run", example("table"), "--out", "out", "--json").json
    assert printed == json.loads(Path("out/result.json").read_text())
    heading = {"format": 1, "problem": "table", "evaluator": "direct", "optimizer": "exhaustive"}
    heading |= {"seed": 1, "status": "optimal", "evaluations": 24, "failed": 0}
    assert heading.items() <= printed.items()
    front = rows("out/front.csv")
    assert [(row["design"], float(row["cost"])) for row in front] == [
        (one["candidate"]["design"], one["metrics"]["cost"]) for one in printed["front"]
    ]
    assert front[printed["recommended"]]["recommended"] == "yes"
    statuses = [row["status"] for row in rows("out/evaluations.csv")]
    assert [statuses.count(s) for s in ("front", "dominated", "ineligible")] == [8, 5, 11]


def test_nothing_feasible(cli, example):
    arguments = ["run", example("table"), "--set", "constraints.cost.max=700000"]
    ran = cli(*arguments, "--json")
    assert (ran.code, ran.json["status"], ran.json["recommended"]) == (3, "infeasible", None)
    assert ran.json["nearest_misses"][0]["limits"][0]["distance"] == 752_623 - 700_000
    shown = cli(*arguments).out
    assert "52,623 over" in shown
    assert "Recommended" not in shown


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sead=1", "unknown key 'sead'. Did you mean 'seed'?"),
        ("seed=true", "seed: expected a number"),
        ("seed=-1", "seed: should be greater than or equal to 0"),
        ("seed.x.y=1", "seed"),
        ("format=2", "newer ramsopt"),
        ("problem.name=stokpile", "Did you mean 'stockpile'?"),
        ("problem.quota=[1]", "problem: unknown key 'quota'. Did you mean 'quotas'?"),
        ("problem.quotas=[50, 50, 50, 0]", "problem.quotas (item 4): should be greater than 0"),
        ("problem.tests=test.csv", "Did you mean 'tests.csv'?"),
        ("problem.tests={pth='x'}", "Did you mean 'path'?"),
        ("optimizer.name=nsga", "Did you mean 'nsga2'?"),
        ("optimizer.nme=nsga2", "Did you mean 'name'?"),
        ("optimizer={name='nsga2', populaton=5}", "Did you mean 'population'?"),
        ("optimizer.name=exhaustive", "These would fit: auto, random, nsga2,"),
        ("surrogate.name=none", "Unknown surrogate"),
        ("budget.evaluation=5", "Did you mean 'evaluations'?"),
        ("budget.evaluations=0", "budget.evaluations: should be greater than 0"),
        ("objectives=['reliabilty']", "Did you mean 'reliability'?"),
        ("objectives=[]", "at least one"),
        ("objectives=[reliability]", "needs quotes"),
        ("objectives=reliability", "expected a list"),
        ("constraints.uncertain.max=1", "Did you mean 'uncertainty'?"),
        ("constraints.uncertainty.maks=1", "Choose from: min, max, confidence, tolerance."),
        ("constraints.uncertainty={min=2, max=1}", "min (2) is above max (1)"),
        ("constraints.uncertainty.max=nan", "finite"),
        ("decision.weights={reliability=1}", "none is given for inconsistency, uncertainty"),
        ("decision.weights.reliability=-1", "greater than or equal to 0"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_bad_input_gives_one_error_before_any_work(cli, example, override, message):
    ran = cli("run", example("stockpile"), "--set", override, "--json")
    assert ran.code == 2
    assert message in ran.json["error"]
    assert len(ran.err.splitlines()) == 1
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--candidate", "{design: A}"], "not a candidate in JSON"),
        (["--candidate", '{"design": "A", "design": "B"}'], "given twice"),
        (["--candidate", '{"design": "ZZ"}'], "Unknown 'design' option 'ZZ'"),
        (["--candidate", "@none.json"], "no file"),
        (["--metric", "cots"], "Did you mean 'cost'?"),
    ],
)
def test_bad_evaluate(cli, example, arguments, message):
    ran = cli("evaluate", example("table"), *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_swapping_the_optimizer_drops_only_the_old_options(cli, custom):
    study = custom("def score(order): return 1", "[optimizer]\nname='nsga2'\npopulation=8")
    assert cli("run", study, "--json").json["optimizer"] == "nsga2"
    swapped = cli("run", study, "--set", "optimizer.name=random", "--json").json
    assert swapped["optimizer"] == "random"
    assert "population" in swapped["notes"][0]


def test_options_alone_go_to_the_default_evaluator(cli, example):
    scores = [
        cli("evaluate", example("inspection"), "--json", *more).json
        for more in ([], ["--set", "evaluator.points=64"])
    ]
    assert scores[0]["evaluator"] == scores[1]["evaluator"]
    assert scores[0]["metrics"]["mean_time"] > scores[1]["metrics"]["mean_time"]
    assert "needs a name" in cli("check", example("inspection"), "--set", "evaluator.runs=5").err


def test_a_refused_evaluation_is_bad_input(cli, example):
    sampled = ["--set", "evaluator={name='ctbn-simulation', max_events=10}"]
    assert cli("evaluate", example("system_design"), *sampled).code == 2


def test_a_candidate_in_another_case(cli, example):
    scored = cli("evaluate", example("table"), "--json", "--candidate", '{"Design": "e"}').json
    assert scored["candidate"] == {"design": "E"}
    twice = cli("evaluate", example("table"), "--candidate", '{"Design": "A", "design": "E"}')
    assert "twice" in twice.err


def test_fewer_objectives_than_weights(cli, example):
    overrides = ["--set", "objectives=['uncertainty']", "--set", "budget.evaluations=50"]
    assert cli("run", example("stockpile"), *overrides, "--json").json["weights"] == {
        "uncertainty": 1
    }


def test_a_study_saved_on_windows(cli, write):
    write("data/rows.csv", "id,y\na,2\nb,1")
    text = "[problem]\r\nname='Table'\r\nrows='data\\rows.csv'\r\nkey='id'\r\nminimize=['y']"
    ran = cli("run", write("s.toml", text.encode("utf-8-sig")), "--json")
    assert ran.json["front"][0]["candidate"] == {"id": "b"}


def test_json_stays_clean_whatever_the_model_prints(python, custom):
    study = custom("import os\nprint('hi')\ndef score(o):\n print(o); os.write(1, b'x'); return 1")
    ran = python("-m", "ramsopt", "run", study, "--json")
    assert (ran.code, ran.json["evaluations"]) == (0, 120)
    assert "hi" in ran.err


def test_one_seed_gives_the_same_files_in_separate_processes(python, example):
    for name in "12":
        arguments = ["run", example("stockpile"), "--set", "budget.evaluations=40", "--out", name]
        assert python("-m", "ramsopt", *arguments, PYTHONHASHSEED=name).code == 0
    # The store saves a slow call at once, so how its rows are grouped depends on the clock.
    for path in set(Path("1").iterdir()) - {Path("1", "run.sqlite")}:
        assert path.read_bytes() == Path("2", path.name).read_bytes()


def test_a_broken_model_shows_its_cause(cli, custom):
    ran = cli("run", custom("def score(order): return {}['pump']"))
    assert ran.code == 1
    assert "KeyError: 'pump'" in ran.err
    assert "Traceback" not in ran.err


STOPS_AT_30 = """
import signal
calls = []
def score(order):
    calls.append(order)
    if len(calls) == 30:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.raise_signal(signal.SIGINT)
    return 1
"""


def test_ctrl_c_saves_the_result_so_far(python, custom):
    ran = python("-m", "ramsopt", "run", custom(STOPS_AT_30), "--json", "--out", "out")
    assert (ran.code, ran.json["status"], ran.json["evaluations"]) == (130, "interrupted", 29)
    assert len(rows("out/evaluations.csv")) == 29


def test_a_crash_in_a_plugin_saves_the_result_so_far(cli, install, example):
    install("crasher", "import ramsopt\n@ramsopt.hookimpl\ndef batch_evaluated():\n    1 / 0")
    ran = cli("run", example("table"), "--out", "out")
    assert (ran.code, len(rows("out/evaluations.csv"))) == (1, 1)
    assert "ZeroDivisionError" in ran.err


def test_labels_stay_text(cli, write):
    labels = ["=1+1", "[red]x[/b]", "007", "@now", "\x1b[2J", "насос", "-5"]
    lines = [f"{label},{i},{-i}" for i, label in enumerate(labels)]
    write("rows.csv", "\n".join(["status,=a,b", *lines]))
    text = "[problem]\nname='table'\nrows='rows.csv'\nkey='status'\nminimize=['=a', 'b']"
    shown = cli("run", write("s.toml", text), "--out", "out").out
    assert "[red]x[/b]" in shown
    assert "\x1b" not in shown
    saved = rows("out/evaluations.csv")
    assert [row["status_"] for row in saved] == ["'=1+1", *labels[1:3], "'@now", *labels[4:]]
    assert (saved[1]["'=a"], saved[1]["b"]) == ("1.0", "-1.0")
    assert Path("out/front.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_files_of_the_user_are_never_replaced(cli, write, example):
    mine = write("a/front.csv", "mine")
    assert cli("run", example("table"), "--out", "a").code == 2
    assert cli("run", example("table"), "--out", mine).code == 2
    plan = write("b/plan.csv", "mine")
    ran = cli("run", example("stockpile"), "--set", "budget.evaluations=9", "--out", "b")
    assert (ran.code, len(list(Path("b").glob("*/result.json")))) == (0, 1)
    assert mine.read_text() == plan.read_text() == "mine"
    cli("run", example("table"), "--out", "c")
    reuse = f"problem.rows={Path('c/front.csv').absolute()}"
    assert cli("run", example("table"), "--set", reuse, "--out", "c").code == 2


def test_a_new_result_leaves_no_stale_plan(cli, example):
    arguments = ["run", example("stockpile"), "--set", "budget.evaluations=9", "--out", "out"]
    assert cli(*arguments).code == 0
    assert len(rows("out/plan.csv")) == 200
    assert cli(*arguments, "--set", "constraints.reliability.min=0.99").code == 3
    left = {path.name for path in Path("out").iterdir()}
    assert "plan.csv" not in left
    assert {"result.json", "front.csv", "evaluations.csv"} <= left


def test_list_shows_options_and_fit(cli):
    assert "population" in cli("list", "nsga2").out
    assert "auto, random, nsga2" in cli("list", "stockpile").out
    assert "Did you mean 'stockpile'" in cli("list", "stockpil").err


def test_the_progress_bar_is_drawn_on_a_terminal_only(cli, example, monkeypatch):
    assert cli("run", example("table")).err == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    ran = cli("run", example("table"), "--json")
    assert "exhaustive: 24 evaluated" in ran.err
    assert ran.json["evaluations"] == 24


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(python, argument):
    ran = python("-X", "importtime", "-m", "ramsopt", argument)
    imported = {line.rpartition("|")[2].strip() for line in ran.err.splitlines()}
    assert ran.code == 0
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "scipy", "pymoo"}
