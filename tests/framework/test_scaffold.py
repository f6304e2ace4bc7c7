"""`ramsopt new`. The real installs are in .ci/run."""

import sys
import tomllib
from pathlib import Path

import pytest

from ramsopt.registry import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_package_registers_runs_and_passes_its_tests(cli, install, monkeypatch, kind):
    assert cli("new", kind, "Pump-spares2").code == 0
    project = tomllib.loads(Path("Pump-spares2/pyproject.toml").read_text())["project"]
    (module,) = project["entry-points"]["ramsopt"].values()
    install(project["name"], f"from {module} import *", "forwards")
    monkeypatch.syspath_prepend("Pump-spares2/src")
    assert f"Pump-spares2: {kind} from {project['name']}" in cli("list", "pump-spares2").out
    (study,) = Path("Pump-spares2").rglob("study.toml")
    assert cli("run", study, "--json").json["front"]
    tests = {}
    exec(Path(f"Pump-spares2/tests/test_{module}.py").read_text(), tests)
    assert len([test() for name, test in tests.items() if name.startswith("test_")]) == 2
    del sys.modules[module], sys.modules[f"{module}.{kind}"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["optimiser", "x"], "Did you mean 'optimizer'?"),
        (["problem", "../x"], "cannot name a package"),
        (["problem", "2x"], "cannot name a package"),
        (["optimizer", "NSGA2"], "already has"),
        (["problem", "taken"], "not empty"),
    ],
)
def test_refusals(cli, write, arguments, message):
    mine = write("taken/README.md", "mine")
    ran = cli("new", *arguments)
    assert (ran.code, mine.read_text()) == (2, "mine")
    assert message in ran.err
