"""The store notices every file that a model has used, between runs and during one."""

import json
import os
import shutil
import sqlite3
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import ramsopt
from ramsopt import InputError, Measurements, Study

PROBLEM = """
[problem]
name = "custom"
choices = { n = [0, 1, 2, 3] }
minimize = ["loss"]
[optimizer]
name = "exhaustive"
"""
CUSTOM = {"name": "custom", "choices": {"n": [0, 1, 2, 3]}, "minimize": ["loss"]}
FUNCTION = "[evaluator]\nname = 'function'\nfunction = 'model.py:f'\n"
RUN = ("run", "in/study.toml", "--out", "out", "--json")
WORKERS = ("--set", "execution.workers=2")
HEAD = """
import importlib.util, json, runpy, sys
from pathlib import Path
LIB = Path(__file__).parent / "lib"
"""
AS_PROGRAM = "\nif __name__ == '__main__': print(f(json.load(sys.stdin)))"
WAYS_TO_IMPORT = {
    "sys.path": "sys.path.insert(0, str(LIB))\nimport physics\nf = lambda c: physics.loss(c['n'])",
    "inside the function": """
def f(c):
    if c["n"] < 2:
        return 99
    sys.path.append(str(LIB))
    from physics import loss
    return loss(c["n"])
""",
    "by name": "f = lambda c: importlib.import_module('lib.phys' + 'ics').loss(c['n'])",
    "by file": """
spec = importlib.util.spec_from_file_location("anything", LIB / "physics.py")
module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
f = lambda c: module.loss(c["n"])
""",
    "runpy": "f = lambda c: runpy.run_path(str(LIB / 'physics.py'))['loss'](c['n'])",
}


def command(*words):
    return f"[evaluator]\nname = 'command'\ncommand = {json.dumps(words)}\n"


def physics(best):
    # Each has another length, as Python's cached bytecode misses an edit within one second.
    return f"def loss(n): return (n - {best}) ** 2" + "\n" * best


def best(ran):
    assert ran.code == 0, ran.err
    return ran.json["front"][0]["candidate"]["n"]


@pytest.fixture(autouse=True)
def _forget_physics():
    yield
    for name in ("physics", "lib", "lib.physics"):
        sys.modules.pop(name, None)


@pytest.fixture
def model(write):
    def model(source, evaluator=FUNCTION):
        write("in/lib/physics.py", physics(2))
        write("in/model.py", HEAD + source + AS_PROGRAM)
        write("in/study.toml", PROBLEM + evaluator)

    return model


def assert_an_edit_is_noticed(cli, write, *more):
    assert best(cli(*RUN, *more)) == 2
    assert best(cli(*RUN, *more)) == 2
    write("in/lib/physics.py", physics(3))
    refused = cli(*RUN, *more)
    assert (refused.code, "physics.py" in refused.err) == (2, True)
    assert best(cli(*RUN, *more, "--fresh")) == 3
    write("in/lib/physics.py", physics(2))
    assert cli(*RUN, *more).code == 2
    assert best(cli(*RUN, *more, "--out", "out/earlier-1")) == 2


@pytest.mark.parametrize("evaluator", [FUNCTION, command("python", "model.py")], ids=["f", "cmd"])
@pytest.mark.parametrize("way", WAYS_TO_IMPORT)
def test_a_module_is_watched_however_it_is_imported(cli, model, write, way, evaluator):
    model(WAYS_TO_IMPORT[way], evaluator)
    assert_an_edit_is_noticed(cli, write)


@pytest.mark.parametrize("evaluator", [FUNCTION, command("python", "model.py")], ids=["f", "cmd"])
def test_a_module_that_only_workers_import(cli, model, write, evaluator):
    model(WAYS_TO_IMPORT["by name"], evaluator)
    assert best(cli(*RUN, *WORKERS)) == 2
    write("in/lib/physics.py", physics(3))
    assert "physics.py" in cli(*RUN, *WORKERS).err


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_a_python_that_a_shell_script_starts(cli, model, write):
    model(WAYS_TO_IMPORT["sys.path"], command("sh", "run.sh"))
    write("in/run.sh", f'cd lib && "{sys.executable}" ../model.py')
    assert_an_edit_is_noticed(cli, write)
    write("in/model.py", "print(1)")
    assert "model.py" in cli(*RUN).err


def test_a_module_that_the_process_had_imported_before(cli, model, write, monkeypatch):
    model("import physics\nf = lambda c: physics.loss(c['n'])")
    monkeypatch.syspath_prepend(Path("in/lib").absolute())
    __import__("physics")
    assert_an_edit_is_noticed(cli, write)


def test_a_second_store_in_one_process_knows_what_the_first_run_imported(cli, model, write):
    model(WAYS_TO_IMPORT["by name"])
    cli(*RUN, "--out", "other")
    assert_an_edit_is_noticed(cli, write)


def test_a_module_in_an_archive(cli, model):
    def pack(number):
        with zipfile.ZipFile("in/all.zip", "w") as archive:
            archive.writestr("physics.py", physics(number))

    model(WAYS_TO_IMPORT["sys.path"].replace("LIB", "LIB.with_name('all.zip')"))
    pack(2)
    assert best(cli(*RUN)) == 2
    pack(3)
    assert "all.zip" in cli(*RUN).err


def test_an_import_inside_a_function_that_a_script_gives(write, monkeypatch):
    def loss(candidate):
        import physics

        return physics.loss(candidate["n"])

    def run(folder):
        study = Study(CUSTOM, evaluator={"name": "function", "function": loss})
        return study.run(store=folder).best.candidate["n"]

    monkeypatch.syspath_prepend(write("lib/physics.py", physics(2)).parent)
    assert run("a") == run("b") == 2
    write("lib/physics.py", physics(3))
    with pytest.raises(InputError, match=r"physics\.py"):
        run("b")
    assert run("c") == 3


def test_a_copy_of_the_study_is_judged_by_its_own_modules(cli, model, write):
    model(WAYS_TO_IMPORT["sys.path"])
    cli(*RUN)
    shutil.copytree("in", "copy")
    write("in/lib/physics.py", physics(3))
    assert best(cli("run", "copy/study.toml", "--out", "out", "--json")) == 2
    Path("copy/lib/physics.py").unlink()
    assert cli("run", "copy/study.toml", "--out", "out").code == 2


def test_another_module_of_the_same_name_is_noticed(cli, model, write):
    model(WAYS_TO_IMPORT["sys.path"].replace("LIB", "LIB.with_name(open('which').read())"))
    write("in/new/physics.py", physics(3))
    write("which", "lib")
    assert best(cli(*RUN)) == 2
    write("which", "new")
    del sys.modules["physics"]
    refused = cli(*RUN)
    assert (refused.code, "the stored values came from" in refused.err) == (2, True)


@pytest.mark.parametrize("evaluator", [FUNCTION, command("python", "model.py")], ids=["f", "cmd"])
def test_code_that_the_model_writes_is_no_input(cli, model, evaluator):
    source = """
import os
sys.path.insert(0, str(LIB))
(LIB / "physics.py").write_text(f"TOKEN = {os.urandom(8)}")
import physics

def f(c):
    (LIB / "case.py").write_text(f"loss = ({c['n']} - 1) ** 2")
    return runpy.run_path(str(LIB / "case.py"))["loss"]
"""
    model(source, evaluator)
    assert best(cli(*RUN, "--set", "budget.evaluations=2")) == 1
    assert best(cli(*RUN)) == 1


def test_a_store_that_lists_no_modules_resumes_and_learns_them(cli, model, write):
    model(WAYS_TO_IMPORT["sys.path"])
    cli(*RUN)
    with closing(sqlite3.connect("out/run.sqlite")) as database, database:
        assert database.execute("DELETE FROM facts WHERE name = 'found files'").rowcount == 1
    resumed = cli(*RUN)
    assert (best(resumed), "did not watch" in resumed.err) == (2, True)
    assert cli(*RUN).err == ""
    write("in/lib/physics.py", physics(3))
    assert cli(*RUN).code == 2


def test_the_users_own_startup_file_still_runs(cli, model, write, monkeypatch):
    startup = write("site/sitecustomize.py", "import builtins; builtins.BEST = 3")
    monkeypatch.setenv("PYTHONPATH", str(startup.parent))
    source = "assert 'tracing' not in str(sys.path)\nf = lambda c: abs(c['n'] - BEST)"
    model(source, command("python", "model.py"))
    assert best(cli(*RUN)) == 3


class EditAfter:
    """Replaces a file's text once this many candidates have been evaluated."""

    def __init__(self, count, path, text):
        self.count = count
        self.path = Path(path)
        self.text = text

    @ramsopt.hookimpl
    def batch_evaluated(self, study):
        if len(study.task.history) == self.count:
            self.path.write_text(self.text)


SLOW_PHYSICS = """
import time
def f(c):
    time.sleep(0.002)
    return runpy.run_path(str(LIB / "physics.py"))["loss"](c["n"])
"""


@pytest.mark.parametrize("evaluator", [FUNCTION, command("python", "model.py")], ids=["f", "cmd"])
def test_a_module_that_is_edited_during_a_run_stops_it(model, evaluator):
    model(SLOW_PHYSICS, evaluator)
    study = Study.from_file(
        "in/study.toml", observers=[EditAfter(2, "in/lib/physics.py", physics(3))]
    )
    with pytest.raises(InputError, match=r"physics\.py changed during the run"):
        study.run(store="out")
    assert study.task.history.values[:, 0].tolist() == [4, 1]


def test_a_model_file_that_has_been_loaded_may_be_edited(model, monkeypatch):
    monkeypatch.delitem(sys.modules, "multiprocessing.spawn", raising=False)
    model(SLOW_PHYSICS)
    study = Study.from_file("in/study.toml", observers=[EditAfter(2, "in/model.py", "f = len")])
    assert study.run(store="out").task.history.values[:, 0].tolist() == [4, 1, 0, 1]


PRICED = """
def f(c):
    price = int(open(sys.argv[1]).read())
    {then}
    return price * (10 + (c["n"] - 2) ** 2)
"""


@pytest.mark.parametrize("store", ["out", None])
@pytest.mark.parametrize("name", ["price.json", "price.out"])
@pytest.mark.parametrize("count", [1, 3])
def test_an_argument_file_that_is_edited_stops_the_run(model, write, store, name, count):
    model(PRICED.format(then=""), command("python", "model.py", name))
    price = write(f"in/{name}", "100")
    study = Study.from_file("in/study.toml", observers=[EditAfter(count, price, "1")])
    with pytest.raises(InputError, match=f"{name} changed during the run"):
        study.run(store=store)
    assert study.task.history.values[:, 0].tolist() == [1400, 1100, 1000][:count]
    price.write_text("100")
    result = Study.from_file("in/study.toml").run(store=store)
    assert result.task.history.values[:, 0].tolist() == [1400, 1100, 1000, 1100]


@pytest.mark.parametrize("workers", [(), WORKERS], ids=["serial", "workers"])
@pytest.mark.parametrize("moment", [0, 3], ids=["first", "last"])
def test_an_edit_in_the_middle_of_an_evaluation(cli, model, write, workers, moment):
    edit = f"if c['n'] == {moment} and price == 100: Path('new').replace(sys.argv[1])"
    model(PRICED.format(then=edit), command("python", "model.py", "price.json"))
    write("in/price.json", "100")
    write("in/new", "1")
    stopped = cli(*RUN, *workers)
    assert (stopped.code, "price.json changed" in stopped.err) == (2, True)
    assert "counts as an output" not in stopped.err
    fresh = ["--fresh"] * bool(moment)
    assert cli(*RUN, *fresh).json["front"][0]["metrics"] == {"loss": 10}
    assert Study.reopen("out").task.history.values[:, 0].tolist() == [14, 11, 10, 11]


def test_an_edit_in_the_first_evaluation_is_found_after_a_resume(cli, model, write):
    edit = "if price == 100: Path('new').replace(sys.argv[1])"
    model(PRICED.format(then=edit), command("python", "model.py", "price.json"))
    write("in/price.json", "100")
    write("in/new", "1")
    cli(*RUN, "--set", "budget.evaluations=1")
    assert "price.json changed" in cli(*RUN).err
    cli(*RUN)
    assert Study.reopen("out").task.history.values[:, 0].tolist() == [14, 11, 10, 11]


WAYS_TO_WRITE = {
    "each time": "open(sys.argv[1], 'w').write(str(c['n']))",
    "the same at first": "open(sys.argv[1], 'w').write('0' * (c['n'] + 1))",
    "and reads it back": "Path(sys.argv[1]).write_text(Path(sys.argv[1]).read_text() + '.')",
    "now and then": "c['n'] == 2 and open(sys.argv[1], 'a').write('best so far')",
}


@pytest.mark.parametrize(
    ("way", "flags", "workers"),
    [
        *((way, [], ()) for way in WAYS_TO_WRITE),
        # Python ignores PYTHONPATH under -E, so this stands for a program in another language.
        ("each time", ["-E"], ()),
        ("the same at first", ["-E"], ()),
        ("each time", ["-E"], WORKERS),
    ],
)
@pytest.mark.parametrize("there_before", [True, False])
def test_an_output_among_the_arguments_keeps_working(
    cli, model, write, way, flags, workers, there_before
):
    source = f"def f(c):\n    {WAYS_TO_WRITE[way]}\n    return (c['n'] - 2) ** 2"
    model(source, command("python", *flags, "model.py", "state.txt"))
    if there_before or "reads" in way:
        write("in/state.txt", "0")
    assert best(cli(*RUN, *workers, "--set", "budget.evaluations=3")) == 2
    assert best(cli(*RUN)) == 2
    assert best(cli(*RUN)) == 2


def test_a_file_that_is_only_saved_again_changes_nothing(cli, model, write):
    touch = "c['n'] in (0, 2) and __import__('os').utime(sys.argv[1])"
    model(PRICED.format(then=touch), command("python", "model.py", "price.json"))
    write("in/price.json", "100")
    ran = cli(*RUN)
    assert (best(ran), ran.err) == (2, "")
    write("in/price.json", "1")
    assert "price.json has changed" in cli(*RUN).err


def test_another_packages_evaluator_gets_the_same_watch(write):
    class Priced(ramsopt.Evaluator):
        batch_size = 1

        def watched_files(self):
            return {Path("price.txt"): "input"}

        def evaluate(self, problem, batch, request):
            time.sleep(0.002)
            return Measurements({"loss": [float(Path("price.txt").read_text())]})

    price = write("price.txt", "5")
    with pytest.raises(InputError, match=r"price\.txt changed during the run"):
        Study(CUSTOM, evaluator=Priced(), observers=[EditAfter(2, price, "6")]).run(store="out")
    with pytest.raises(InputError, match="no longer apply"):
        Study(CUSTOM, evaluator=Priced()).run(store="out")
    price.write_text("5")
    result = Study(CUSTOM, evaluator=Priced()).run(store="out")
    assert result.task.history.values[:, 0].tolist() == [5] * 4
