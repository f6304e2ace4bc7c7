import math
import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest

from ramsopt import EvaluationError, InputError, Study


@pytest.fixture
def program(write):
    def program(body, more="", command='["python", "sim.py"]'):
        write("in/sim.py", f"import json, os, sys, time\nx = json.load(sys.stdin)['x']\n{body}")
        return write(
            "in/study.toml",
            "[problem]\nname='custom'\nchoices={x=[1, 2, 3]}\nminimize=['y']\n"
            f"[evaluator]\nname='command'\ncommand={command}\n{more}",
        )

    return program


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("print(json.dumps({'y': x / 4, 'more': 'text'}, indent=2))", 0.25),
        ("print(x + 1)", 2),
        ("print('meshing...'); print(json.dumps({'y': 3}))", 3),
        ("print(json.dumps({'y': 'inf'}))", math.inf),
        ("sys.stdout.buffer.write('{\"y\": 4}\\r\\n'.encode('utf-8-sig'))", 4),
        ("sys.stderr.write('x' * 10**6); print('.' * 3 * 10**6); print('{\"y\": 5}')", 5),
        ("print(len(open('sim.py').readlines()))", 3),
    ],
)
def test_answers(program, body, value):
    assert Study.from_file(program(body)).evaluate().metrics == {"y": value}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sys.stderr.write('.' * 9000); 1 / 0", r"(?s)exit code 1.*ZeroDivisionError"),
        ("print('{\"y\": 1}'); sys.exit(4)", "exit code 4"),
        ("print('step'); print(100)", r"must print a JSON object of y, but printed 'step"),
        ("sys.stderr.write('no licence')", "printed nothing. Its stderr ends with: no licence"),
        ("print('{\"Y\": 1}')", "no number for 'y'"),
        ("print('{\"y\": NaN}')", "no number for 'y'"),
        ('print(\'{"y": "1,5"}\')', "no number for 'y'"),
    ],
)
def test_failures_say_why(program, body, message):
    with pytest.raises(EvaluationError, match=message):
        Study.from_file(program(body)).evaluate()


FAMILY = """
import subprocess
sleep = [sys.executable, '-c', 'import time; time.sleep(500)']
children = [subprocess.Popen(sleep, start_new_session=own) for own in (False, True)]
print(os.getpid(), *(child.pid for child in children), file=sys.stderr, flush=True)
time.sleep(500)
"""


def test_a_timeout_ends_the_whole_tree(program, ended):
    with pytest.raises(EvaluationError, match="timed out after 2 s") as raised:
        Study.from_file(program(FAMILY, "timeout=2")).evaluate()
    pids = str(raised.value).partition("with: ")[2].split()
    assert len(pids) == 3
    ended(pids)


def test_retries(program):
    body = "open('tries', 'a').write('.'); assert os.path.getsize('tries') % 3 == 0; print(x)"
    assert Study.from_file(program(body, "retries=2")).run().failed == 0
    with pytest.raises(EvaluationError):
        Study.from_file(program(body, "retries=1")).evaluate()


def test_arguments_reach_no_shell(program):
    command = '["python", "sim.py", "$HOME; echo *"]'
    study = program("print(len(sys.argv[1]))", command=command)
    assert Study.from_file(study).evaluate().metrics == {"y": 13}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ('["python sim.py"]', "no shell"),
        ('["no-such-simulator"]', "no program"),
        ('["sim.py"]', "interpreter first"),
        ('["python", "smi.py"]', "Did you mean 'sim.py'"),
        ('"python sim.py"', "expected a list"),
    ],
)
def test_a_wrong_command_is_refused_before_it_runs(program, command, message):
    with pytest.raises(InputError, match=message):
        Study.from_file(program("", command=command))


def test_the_store_watches_the_script_and_its_data_but_not_its_log(cli, program, write):
    command = '["python", "sim.py", "mesh.txt", "calls.txt"]'
    write("in/mesh.txt", "1")
    study = program("open(sys.argv[2], 'a').write('.'); print(x)", command=command)
    assert cli("check", study).code == 0
    assert not Path("in/calls.txt").exists()
    run = ["run", study, "--out", "out"]
    assert cli(*run).code == cli(*run, "--set", "evaluator.timeout=99").code == 0
    assert Path("in/calls.txt").read_text() == "..."
    write("in/mesh.txt", "2")
    program("print(-x)", command=command)
    refused = cli(*run).err
    assert "mesh.txt has changed" in refused
    assert "sim.py has changed" in refused


def test_a_log_that_was_there_before_is_found_to_be_an_output(cli, program, write):
    calls, mesh = write("in/calls.txt", ""), write("in/mesh.txt", "1")
    write("in/unlisted.txt", "5")
    body = "open(sys.argv[1], 'a').write('.'); print(open('unlisted.txt').read())"
    study = program(body, command='["python", "sim.py", "calls.txt", "--mesh=mesh.txt", ""]')
    sent = pickle.dumps(Study.from_file(study).evaluator)
    run = ["run", study, "--out", "out"]
    assert "calls.txt changed during the first evaluation" in cli(*run).err
    assert (cli(*run).code, calls.read_text()) == (0, "...")
    mesh.write_text("2")
    assert "mesh.txt has changed" in cli(*run).err
    assert cli(*run, "--set", "evaluator.files=[]").code == 0
    # A worker that starts late still works in the study's folder.
    late = Study.from_file(study)
    late.evaluator = pickle.loads(sent)
    assert late.evaluate().metrics == {"y": 5}


def test_a_script_that_changes_during_a_run_stops_it(cli, program):
    body = "x == 2 and open('sim.py', 'a').write('#'); print(x)"
    ran = cli("run", program(body, command='["python", "-m", "sim"]'), "--out", "out")
    assert (ran.code, "sim.py changed during the run" in ran.err) == (2, True)
    assert len(Path("out/evaluations.csv").read_text().splitlines()) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs an executable script")
def test_a_program_travels_to_a_machine_without_its_folder(program, write):
    write("in/run", f"#!{sys.executable}\nprint(open('data/k').read())").chmod(0o755)
    write("in/data/k", "8")
    study = Study.from_file(program("", "files=['data']", '["./run"]'))
    sent = pickle.dumps(study.evaluator)
    shutil.rmtree("in")
    study.evaluator = pickle.loads(sent)
    assert study.evaluate().metrics == {"y": 8}
