"""Run folders that commit bc79dee wrote still open, report and resume.

`make_fixtures.py` made them. These tests use only what the manual promises, and no wording.
"""

import csv
import json
import re
import runpy
import shutil
import sqlite3
import sys
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ramsopt import Study

RUNS = Path(__file__).with_name("runs")
EXAMPLES = ["custom", "inspection", "reliability-growth", "stockpile", "system-design", "table"]
FINISHED = [*EXAMPLES, "simulation", "command"]
ALL = [*FINISHED, "interrupted"]


def unpack(name):
    """Put `study/` and `result/` in the working folder, and return the saved result."""
    with zipfile.ZipFile(RUNS / f"{name}.zip") as archive:
        archive.extractall()
    return json.loads(Path("result/result.json").read_text(encoding="utf-8"))


def resume(cli):
    arguments = json.loads(Path("arguments.json").read_text())
    return cli("run", "study/study.toml", "--out", "result", "--json", *arguments)


def query(statement, folder="result"):
    with closing(sqlite3.connect(f"{folder}/run.sqlite")) as database:
        return database.execute(statement).fetchall()


def stored_evaluations():
    """The rows of the search's own series, which is the first."""
    return query(
        "SELECT candidates, metrics, stderr, errors FROM evaluations "
        "WHERE series = (SELECT series FROM evaluations ORDER BY id) ORDER BY id"
    )


def listed_values(metrics):
    """The metrics of every row of evaluations.csv, with NaN for a failure."""
    with Path("result/evaluations.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return np.array([[float(row[name] or "nan") for name in metrics] for row in rows])


def front_values(result):
    return {json.dumps(entry["candidate"]): entry["metrics"] for entry in result["front"]}


@pytest.mark.parametrize("name", ALL)
def test_it_opens_without_its_study(name):
    saved = unpack(name)
    shutil.rmtree("study")
    task = Study.reopen("result").task
    assert len(task.history) == saved["evaluations"]
    assert len(task.history.errors) == saved["failed"]
    np.testing.assert_array_equal(task.history.values, listed_values(task.goal.names))
    for entry in saved["front"]:
        row = task.history.candidates[entry["evaluation"] - 1]
        assert task.space.decode(row) == entry["candidate"]


@pytest.mark.parametrize("name", ALL)
def test_its_report_is_made_again(cli, name):
    saved = unpack(name)
    shutil.rmtree("study")
    Path("result/report.html").unlink()
    assert cli("report", "result").code == 0
    assert saved["objectives"][0] in Path("result/report.html").read_text(encoding="utf-8")
    kept = json.loads(Path("result/result.json").read_text(encoding="utf-8"))
    assert front_values(kept) == front_values(saved)
    assert kept["recommended"] == saved["recommended"]


@pytest.mark.parametrize("name", ALL)
def test_its_report_follows_other_weights(cli, name):
    saved = unpack(name)
    shutil.rmtree("study")
    stored = stored_evaluations()
    *others, favoured = saved["objectives"]
    settings = ["--set", f"decision.weights.{favoured}=1"]
    for objective in others:
        settings += ["--set", f"decision.weights.{objective}=0"]
    ran = cli("report", "result", "--json", *settings)
    assert ran.code == 0, ran.err
    again = ran.json
    assert again["weights"][favoured] == 1
    assert again["explanation"]["tables"].keys() >= saved["explanation"]["tables"].keys()
    assert stored_evaluations() == stored
    if name != "simulation":
        assert front_values(again) == front_values(saved)
        best_of = min if saved["metrics"][favoured]["direction"] == "min" else max
        best = best_of(entry["metrics"][favoured] for entry in saved["front"])
        assert again["front"][again["recommended"]]["metrics"][favoured] == pytest.approx(best)


@pytest.mark.parametrize("name", FINISHED)
def test_it_resumes_with_nothing_evaluated_again(cli, describe, name):
    saved = unpack(name)
    stored = stored_evaluations()
    values = listed_values(saved["metrics"])
    ran = resume(cli)
    assert ran.code == 0, ran.err
    resumed = ran.json
    assert stored_evaluations() == stored
    assert not Path("result/earlier-1").exists()
    assert (resumed["evaluations"], resumed["failed"]) == (saved["evaluations"], saved["failed"])
    np.testing.assert_array_equal(Study.reopen("result").task.history.values, values)
    assert describe.json_keys(saved) - describe.json_keys(resumed) - {"front.undecided"} == set()
    # Which sampled candidates reach the front, and with what figures, rests on further samples.
    if name != "simulation":
        assert front_values(resumed) == front_values(saved)


def test_an_interrupted_run_goes_on_to_the_result_of_an_unbroken_one(cli):
    saved = unpack("interrupted")
    assert (saved["status"], saved["evaluations"]) == ("interrupted", 24)
    stored = stored_evaluations()
    resumed = resume(cli).json
    assert (resumed["status"], resumed["evaluations"]) == ("finished", 40)
    assert stored_evaluations()[: len(stored)] == stored
    bytes_per_evaluation = 8 * len(saved["metrics"])
    assert sum(len(row[1]) for row in stored_evaluations()) == 40 * bytes_per_evaluation
    unbroken = cli("run", "study/study.toml", "--out", "unbroken", "--json").json
    assert front_values(resumed) == front_values(unbroken)


@pytest.mark.parametrize(
    ("name", "file"),
    [("table", "published-designs.csv"), ("command", "hours.json"), ("command", "schedule.py")],
)
def test_it_is_refused_once_an_input_has_changed(cli, name, file):
    unpack(name)
    path = Path("study", file)
    path.write_bytes(path.read_bytes() + b"\n")
    refused = resume(cli)
    assert (refused.code, file in refused.err) == (2, True)


def test_a_run_on_a_misread_table_is_reported_but_not_resumed(cli):
    saved = unpack("misread")
    stored = stored_evaluations()
    refused = resume(cli)
    assert (refused.code, "designs.csv is read differently" in refused.err) == (2, True)
    assert stored_evaluations() == stored
    for settings in ([], ["--set", "decision.weights.cost=9"]):
        assert front_values(cli("report", "result", "--json", *settings).json) == front_values(
            saved
        )
    assert "not current" in cli("report", "result").out
    assert "designs.csv is read differently" in Study.reopen("result").outdated
    for more in (["--fresh"], []):
        ran = cli("run", "study/study.toml", "--out", "result", "--json", *more)
        assert (saved["evaluations"], ran.json["evaluations"]) == (4, 3)


def test_the_stores_of_a_script_with_its_own_classes_resume():
    with zipfile.ZipFile(RUNS / "script.zip") as archive:
        archive.extractall()
    if Path("python.txt").read_text() != sys.implementation.cache_tag:
        pytest.skip("a script is known by its bytecode, which differs between versions of Python")
    runpy.run_path("script.py", run_name="__main__")
    assert query("SELECT total(successes) FROM evaluations", "fans") == [(3,)]
    assert query("SELECT total(successes) FROM evaluations", "makes") == [(2,)]


@pytest.mark.parametrize("name", [*ALL, "misread"])
def test_it_names_no_folder_of_the_machine_that_wrote_it(name):
    unpack(name)
    facts = {key: zlib.decompress(packed) for key, packed in query("SELECT * FROM facts")}
    study = json.loads(facts["study"])
    assert {path.rpartition("/")[0] for path in [study["path"], *study["files"]]} == {"/study"}
    assert query("PRAGMA freelist_count") == [(0,)]
    files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    machine_path = re.compile(rb"/(tmp|home|Users|root|work|var|usr|opt)/|\b[A-Z]:\\\\?\w{3}")
    assert [key for key, content in (facts | files).items() if machine_path.search(content)] == []
