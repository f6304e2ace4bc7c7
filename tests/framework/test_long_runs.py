"""Kills, signals and full disks, with real processes."""

import errno
import json
import multiprocessing
import os
import random
import signal
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

import ramsopt
from ramsopt.cli import main, running
from ramsopt.execution import job
from ramsopt.store import lock

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
RUN = ("--out", "out", "--json")


@pytest.fixture
def fork(capfd):
    """Starts `ramsopt` in a process group of its own. A fork has its imports done already."""
    started = []

    def fork(*arguments, first=lambda: None):
        def child():
            os.setsid()
            first()
            main(list(map(str, arguments)))

        capfd.readouterr()
        started.append(multiprocessing.get_context("fork").Process(target=child))
        started[-1].start()
        return started[-1]

    yield fork
    for process in started:
        process.kill()
        process.join()


def exit_code(process):
    process.join(90)
    return process.exitcode


def log_calls(patch, countdown=0, delay=0):
    """Logs the candidates of each call, and is killed `delay` seconds into the chosen one."""

    def measure(problem, evaluator, batch, request, real=job.measure):
        nonlocal countdown
        with Path("evaluated.log").open("a") as log:
            log.write(" ".join(row.tobytes().hex() for row in batch) + "\n")
        if 0 < countdown <= len(batch):
            threading.Timer(delay, os.kill, [os.getpid(), signal.SIGKILL]).start()
        countdown -= len(batch)
        time.sleep(0.002)
        return real(problem, evaluator, batch, request)

    patch.setattr(job, "measure", measure)


ORDERS = "permutation=['a','b','c','d','e','f','g']"
EXAMPLES = {
    "modules": "spares",
    "serial-first": "growth",
    "subset-dp": "growth",
    "subset-beam": "growth",
    "swap-search": "stockpile",
    "two-phase": "stockpile",
}


@pytest.mark.parametrize("optimizer", sorted({*ramsopt.Registry().names("optimizer")} - {"auto"}))
def test_a_run_that_is_killed_again_and_again_ends_the_same(
    cli, fork, monkeypatch, simulator, example, optimizer
):
    several = optimizer in ("nsga3", "sms-emoa")
    study = simulator.study("return {'y': order.index('a'), 'z': ord(order[0])}" * several)
    study = example(EXAMPLES[optimizer]) if optimizer in EXAMPLES else study
    budget = {"two-phase": 600, "surrogate": 20}.get(optimizer, 150)
    run = ["run", study, "--set", f"optimizer.name={optimizer}"]
    run += ["--set", "problem.minimize=['y', 'z']"] * several
    run += ["--set", "problem.rigs=2"] * (optimizer == "serial-first")
    if optimizer == "cma-es":
        text = study.read_text().replace(ORDERS, "variables={x={low=0,high=1},u={low=0,high=1}}")
        study.write_text(text.replace("model.py:score", "bowl.py:score"))
        study.with_name("bowl.py").write_text("def score(p): return abs(p['x'] - p['u'] / 3)")
    run += ["--set", f"budget.evaluations={budget}", "--json", "--out"]
    whole = cli(*run, "whole").json
    rng, kills = random.Random(optimizer), 0
    for _ in range(3):
        moment = rng.randint(1, max(whole["evaluations"] // 3, 1)), rng.uniform(0, 0.004)
        killed = fork(*run, "out", first=lambda m=moment: log_calls(monkeypatch, *m))
        kills += exit_code(killed) == -signal.SIGKILL
    assert kills
    log_calls(monkeypatch)
    assert cli(*run, "out").json == whole
    for name in ("evaluations.csv", "front.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()
    seen, repeating_calls = set(), 0
    for call in map(str.split, Path("evaluated.log").read_text().splitlines()):
        repeating_calls += not seen.isdisjoint(call)
        seen.update(call)
    if optimizer not in EXAMPLES:
        assert repeating_calls <= kills


def test_a_kill_at_any_step_of_opening_or_saving_does_no_harm(cli, fork, simulator):
    def die_at(step):
        def count(frame, event, called):
            nonlocal step
            names = ("execute", "executescript", "executemany", "close", "replace", "rename")
            owner = type(getattr(called, "__self__", None)).__name__
            on_disk = owner == "Connection" or getattr(called, "__module__", "") == "posix"
            if event == "c_return" and on_disk and called.__name__ in names:
                step -= 1
            if step == 0:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.setprofile(count)

    run = ["run", simulator.study(evaluations=2, optimizer="random"), "--json", "--out"]
    whole = cli(*run, "whole").json
    for step in range(1, 200, 4):
        if not exit_code(fork(*run, step, first=lambda step=step: die_at(step))):
            break
        assert cli(*run, step).json == whole, step
    assert 15 < step < 190


def test_killing_a_run_with_workers_repeats_only_what_was_in_flight(cli, simulator, fork, ended):
    study = simulator.study("time.sleep(0.02)")
    for calls in (7, 19):
        run = fork("run", study, *RUN, "--set", "execution.workers=2")
        simulator.wait_for_calls(calls)
        workers = psutil.Process(run.pid).children()
        os.killpg(run.pid, signal.SIGKILL)
        ended([run.pid, *(worker.pid for worker in workers)])
    resumed = cli("run", study, *RUN).json
    assert len(simulator.calls()) <= 30 + 2 * 2
    assert resumed == cli("run", study, "--json").json


HANG = "time.sleep(500 if LOG.stat().st_size > 8 * 8 and Path('hang').exists() else 0.003)"
SWALLOW = f"try: {HANG}\n    except BaseException: return -1"
DISGUISE = f"try: {HANG}\n    except BaseException: raise SystemError"


@pytest.mark.parametrize(
    ("name", "body", "workers"),
    [
        ("SIGINT", HANG, 0),
        ("SIGINT", HANG, 2),
        ("SIGTERM", HANG, 0),
        ("SIGTERM", HANG, 1),
        ("SIGHUP", HANG, 0),
        ("SIGINT", SWALLOW, 0),
        ("SIGTERM", DISGUISE, 0),
    ],
    ids=lambda part: {HANG: "slow", SWALLOW: "swallowed", DISGUISE: "disguised"}.get(part),
)
def test_a_signal_stops_a_slow_evaluation_and_saves(
    cli, capfd, simulator, fork, ended, name, body, workers
):
    study, more = simulator.study(body), ["--set", f"execution.workers={workers}"] * bool(workers)
    Path("hang").touch()
    run = fork(
        "run", study, *RUN, *more, first=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    )
    simulator.wait_for_calls(8 + max(workers, 1))
    family = psutil.Process(run.pid).children()
    time.sleep(0.1)
    # Twice, as `timeout` sends it.
    os.kill(run.pid, signal.Signals[name])
    os.killpg(run.pid, signal.Signals[name])
    code, result = exit_code(run), json.loads(capfd.readouterr().out)
    assert (code, result["status"], result["failed"]) == (130, "interrupted", 0)
    assert 1 <= result["evaluations"] <= 8
    assert json.loads(Path("out/result.json").read_text()) == result
    ended(member.pid for member in family)
    Path("hang").unlink()
    simulator.calls()
    assert cli("run", study, *RUN).json["status"] == "finished"
    assert len(simulator.calls()) <= 30 - result["evaluations"]


@pytest.mark.parametrize("victims", ["the run", "everything"])
def test_a_kill_leaves_no_program_running_and_blames_no_candidate(
    cli, fork, simulator, write, ended, victims
):
    write("in/sim.sh", 'if [ -f hang ]; then sleep 500 & echo $$ $! >> "$CALLS"; wait; fi; echo 1')
    problem = "[problem]\nname='custom'\nchoices={x=[1, 2, 3]}\nminimize=['y']\n"
    study = write("in/s.toml", f"{problem}[evaluator]\nname='command'\ncommand=['sh', 'sim.sh']")
    cli("run", study, *RUN, "--set", "budget.evaluations=1", "--set", "optimizer.name=exhaustive")
    hang = write("in/hang", "")
    run = fork("run", study, *RUN)
    simulator.wait_for_calls(2)
    family = list(map(int, simulator.calls()))
    if victims == "everything":
        with suppress(ProcessLookupError):
            os.killpg(family[0], signal.SIGKILL)
    time.sleep(0.05)
    run.kill()
    ended([run.pid, *family])
    hang.unlink()
    assert cli("run", study, *RUN).json["failed"] == 0


WAIT = "while LOG.stat().st_size > 8 and not Path('go').exists(): time.sleep(0.01)"
COPY = "import shutil; shutil.copytree('out', 'copy', dirs_exist_ok=True); os.listdir('out')"


def unsupported(descriptor):
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize(
    ("body", "missing"),
    [
        (f"{COPY}\n    {WAIT}", []),
        (f"{COPY}\n    {WAIT}", ["_lock_sqlite_bytes"]),
        (WAIT, ["_lock_sqlite_bytes", "_lock_whole"]),
    ],
    ids=["copied", "copied, with the lock of macOS", "with SQLite's lock alone"],
)
def test_a_second_run_on_the_folder_is_refused(cli, simulator, fork, monkeypatch, body, missing):
    for kind_of_lock in missing:
        monkeypatch.setattr(lock, kind_of_lock, unsupported)
    study = simulator.study(body, optimizer="random")
    first = fork("run", study, *RUN)
    simulator.wait_for_calls(2)
    for command in (["run", study, *RUN], ["run", study, *RUN, "--fresh"], ["report", "out"]):
        second = cli(*command)
        assert (second.code, "Another run is using" in second.err) == (2, True)
    Path("go").touch()
    assert exit_code(first) == 0
    assert json.loads(Path("out/result.json").read_text())["evaluations"] == 30
    assert cli("run", study, *RUN).json["evaluations"] == 30
    assert max(Counter(simulator.calls()).values()) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere only ramsopt is kept out")
def test_another_program_cannot_open_a_store_that_the_model_has_copied(simulator, fork):
    fork("run", simulator.study(f"{COPY}\n    {WAIT}"), *RUN)
    simulator.wait_for_calls(2)
    with (
        closing(sqlite3.connect("out/run.sqlite", timeout=0)) as database,
        pytest.raises(sqlite3.OperationalError, match="locked"),
    ):
        database.execute("SELECT * FROM facts")


def test_a_child_that_outlives_a_killed_run_does_not_keep_the_lock(cli, simulator, fork, ended):
    body = "if not Path('go').exists() and not os.fork(): LOG.write_text('1 2'); time.sleep(500)"
    study = simulator.study(f"{body}\n    while not Path('go').exists(): time.sleep(0.01)")
    run = fork("run", study, *RUN)
    simulator.wait_for_calls(2)
    (child,) = psutil.Process(run.pid).children()
    try:
        run.kill()
        ended([run.pid])
        Path("go").touch()
        assert cli("run", study, *RUN).code == 0
    finally:
        child.kill()


def test_the_name_of_the_folder_is_taken_literally(cli, simulator):
    folder = "a b?mode=ro#é%41"
    assert cli("run", simulator.study(), "--out", folder).code == 0
    assert len(ramsopt.Study.reopen(folder).task.history) == 30


@pytest.mark.parametrize("room", [3000, 90_000])
def test_a_full_disk_costs_nothing_that_was_stored(cli, capfd, fork, simulator, room):
    import resource

    study = simulator.study("time.sleep(0.002)", evaluations=60)
    full = fork(
        "run", study, *RUN, first=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    code, said = exit_code(full), capfd.readouterr()
    assert (code, "Traceback" in said.err) == (1, False)
    assert "If the disk is full" in said.err
    resumed = cli("run", study, *RUN).json
    assert len(simulator.calls()) <= 61
    assert resumed == cli("run", study, "--json").json


@pytest.mark.parametrize("locked", ["out", "out/run.sqlite"])
def test_a_read_only_folder_or_store_is_refused_before_any_work(cli, capfd, fork, write, locked):
    def without_rights(*arguments, real=running.run_into):
        if os.geteuid() == 0:
            os.seteuid(65534)
        return real(*arguments)

    # With no tables, which the other user might not be allowed to read.
    study = write("s.toml", "[problem]\nname='pymoo'\nproblem='bnh'\n[budget]\nevaluations=5")
    run = ["run", study, *RUN]
    cli(*run)
    Path().chmod(0o755)
    Path("out").chmod(0o777)
    Path(locked).chmod(0o555)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    refused = fork(*run, first=lambda: setattr(running, "run_into", without_rights))
    assert exit_code(refused) == 2
    assert "Cannot write to" in capfd.readouterr().err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_read_only_run_can_be_reopened(cli, write):
    study = write("s.toml", "[problem]\nname='pymoo'\nproblem='bnh'\n[budget]\nevaluations=5")
    registry = ramsopt.Registry()
    user = os.geteuid()
    # Not in pytest's folder, which another user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        cli("run", study, "--out", folder)
        Path(folder, "run.sqlite").chmod(0o444)
        Path(folder).chmod(0o555)
        os.seteuid(user or 65534)
        try:
            assert len(ramsopt.Study.reopen(folder, registry=registry).task.history) == 5
        finally:
            os.seteuid(user)


def test_replaying_does_not_use_up_a_budget_in_seconds(simulator):
    path = simulator.study()
    ramsopt.Study.from_file(path).run(store="out")

    class Slow:
        @ramsopt.hookimpl
        def batch_evaluated(self):
            time.sleep(0.3)

    again = ramsopt.Study.from_file(path, {"budget.seconds": 0.25}, observers=[Slow()])
    assert again.run(store="out").evaluations == 30
