"""Kills, signals and full disks, with real processes."""

import json
import os
import random
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest

import ramsopt

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
RUN = ("--out", "out", "--json")

KILLER = """
import os, signal, sys, threading, time
from ramsopt.cli import main
from ramsopt.execution import job

countdown, delay = int(sys.argv[1]), float(sys.argv[2])

def measure(problem, evaluator, batch, request, real=job.measure):
    global countdown
    if problem.space.columns == COLUMNS.setdefault(0, problem.space.columns):
        with open("evaluated.log", "a") as log:
            log.write(" ".join(row.tobytes().hex() for row in batch) + "\\n")
        if 0 < countdown <= len(batch):
            threading.Timer(delay, os.kill, [os.getpid(), signal.SIGKILL]).start()
        countdown -= len(batch)
        time.sleep(0.002)
    return real(problem, evaluator, batch, request)

COLUMNS = {}
job.measure = measure
main(sys.argv[3:])
"""
EXAMPLES = {
    "subset-dp": "growth",
    "subset-beam": "growth",
    "swap-search": "stockpile",
    "two-phase": "stockpile",
}


@pytest.mark.parametrize("optimizer", sorted({*ramsopt.Registry().names("optimizer")} - {"auto"}))
def test_a_run_that_is_killed_again_and_again_ends_the_same(
    cli, python, simulator, example, write, optimizer
):
    study = example(EXAMPLES[optimizer]) if optimizer in EXAMPLES else simulator.study()
    budget = 600 if optimizer == "two-phase" else 50
    run = ["run", study, "--set", f"optimizer.name={optimizer}"]
    run += ["--set", f"budget.evaluations={budget}", "--json", "--out"]
    whole = cli(*run, "whole").json
    killer, rng, kills = write("killer.py", KILLER), random.Random(optimizer), 0
    for _ in range(3):
        moment = rng.randint(1, max(whole["evaluations"] // 4, 1)), rng.uniform(0, 0.004)
        kills += python(killer, *moment, *run, "out").code == -signal.SIGKILL
    assert kills
    assert python(killer, 0, 0, *run, "out").json == whole
    for name in ("evaluations.csv", "front.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()
    seen, repeating_calls = set(), 0
    for call in map(str.split, Path("evaluated.log").read_text().splitlines()):
        repeating_calls += not seen.isdisjoint(call)
        seen.update(call)
    if optimizer not in EXAMPLES:
        assert repeating_calls <= kills


def test_killing_a_run_with_workers_repeats_only_what_was_in_flight(cli, simulator, start, ended):
    study = simulator.study("time.sleep(0.02)", "[execution]\nworkers=2")
    for calls in (7, 19):
        run = start("run", study, *RUN)
        simulator.wait_for_calls(calls)
        workers = psutil.Process(run.pid).children()
        run.kill()
        ended([run.pid, *(worker.pid for worker in workers)])
    resumed = cli("run", study, *RUN).json
    assert len(simulator.calls()) <= 30 + 2 * 2
    assert resumed == cli("run", study, "--json").json


@pytest.mark.parametrize("more", ["", "[execution]\nworkers=2"], ids=["serial", "workers"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_slow_evaluation_and_saves(cli, simulator, start, ended, number, more):
    hang = "time.sleep(500 if LOG.stat().st_size > 8 * 8 and Path('hang').exists() else 0.003)"
    study = simulator.study(hang, more)
    Path("hang").touch()
    run = start("run", study, *RUN)
    simulator.wait_for_calls(10 if more else 9)
    workers = psutil.Process(run.pid).children()
    run.send_signal(number)
    result = json.loads(run.communicate(timeout=90)[0])
    assert (run.returncode, result["status"], result["failed"]) == (130, "interrupted", 0)
    assert 1 <= result["evaluations"] <= 8
    assert json.loads(Path("out/result.json").read_text()) == result
    ended(worker.pid for worker in workers)
    Path("hang").unlink()
    simulator.calls()
    assert cli("run", study, *RUN).json["status"] == "finished"
    assert len(simulator.calls()) <= 30 - result["evaluations"]


def test_a_second_run_on_the_folder_is_refused(cli, simulator, start):
    study = simulator.study("while not Path('go').exists(): time.sleep(0.01)")
    first = start("run", study, *RUN)
    simulator.wait_for_calls(1)
    for more in ([], ["--fresh"]):
        second = cli("run", study, *RUN, *more)
        assert (second.code, "Another run is using" in second.err) == (2, True)
    Path("go").touch()
    assert json.loads(first.communicate(timeout=90)[0])["evaluations"] == 30
    assert max(Counter(simulator.calls()).values()) == 1


LIMITED = """
import resource, sys
from ramsopt.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
main(sys.argv[2:])
"""


@pytest.mark.parametrize("room", [3000, 90_000])
def test_a_full_disk_costs_nothing_that_was_stored(cli, python, simulator, write, room):
    study = simulator.study("time.sleep(0.002)", evaluations=60)
    full = python(write("limited.py", LIMITED), room, "run", study, *RUN)
    assert (full.code, "Traceback" in full.err) == (1, False)
    assert "If the disk is full" in full.json["error"]
    resumed = cli("run", study, *RUN).json
    assert len(simulator.calls()) <= 61
    assert resumed == cli("run", study, "--json").json


UNPRIVILEGED = """
import os, sys
from ramsopt.cli import main
import ramsopt.cli.running

def then_drop_rights(*arguments, real=ramsopt.cli.running.run_into):
    if os.geteuid() == 0:
        os.seteuid(65534)
    return real(*arguments)

ramsopt.cli.running.run_into = then_drop_rights
main(sys.argv[1:])
"""


def test_a_read_only_folder_is_refused_before_any_work(python, example, write):
    Path("out").mkdir(mode=0o555)
    refused = python(write("user.py", UNPRIVILEGED), "run", example("table"), *RUN)
    assert (refused.code, os.listdir("out")) == (2, [])  # noqa: PTH208
    assert "Cannot write to the folder out" in refused.err


def test_replaying_does_not_use_up_a_budget_in_seconds(simulator):
    path = simulator.study()
    ramsopt.Study.from_file(path).run(store="out")

    class Slow:
        @ramsopt.hookimpl
        def batch_evaluated(self):
            time.sleep(0.3)

    again = ramsopt.Study.from_file(path, {"budget.seconds": 0.25}, observers=[Slow()])
    assert again.run(store="out").evaluations == 30
