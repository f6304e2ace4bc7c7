import pytest

import ramsopt
from ramsopt import InputError, Registry

OPTIMIZER = """
import ramsopt

class Mine(ramsopt.Optimizer):
    name = {!r}
    def ask(self):
        return self.task.sample_unseen(3)

@ramsopt.hookimpl
def register_optimizers():
    return [Mine]
"""
HOOK = "import ramsopt\n@ramsopt.hookimpl\ndef {}():\n    {}\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed_anywhere", "not_installed_anywhere"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit('no licence')", "no licence"),
        (HOOK.format("register_problems", "raise KeyError('gone')"), "gone"),
        (HOOK.format("register_problems", "return ['text']"), "must return classes"),
        (HOOK.format("register_problem", "return []"), "register_problem"),
        (HOOK.format("register_optimizers", "return [ramsopt.Lazy('x', 'lost:X', '')]"), "lost"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(install, cli, example, source, cause):
    install("bad-plugin", source)
    install("good-plugin", OPTIMIZER.format("mine"))
    ran = cli("run", example("table"), "--json")
    assert (ran.code, ran.json["status"]) == (0, "optimal")
    assert "bad-plugin" in ran.err
    assert cause in ran.err
    listed = cli("list")
    assert listed.code == 0
    assert "good-plugin" in listed.out


def test_two_components_of_one_name(install, cli, example):
    install("first-package", OPTIMIZER.format("twin"))
    install("second-package", OPTIMIZER.format("twin"))
    for failed in (cli("list"), cli("run", example("table"), "--set", "optimizer.name=twin")):
        assert failed.code == 2
        assert "both first-package and second-package" in failed.err
    assert cli("run", example("table")).code == 0


def test_auto_does_not_pick_between_namesakes(install, example):
    install("impostor", OPTIMIZER.format("exhaustive"))
    with pytest.raises(InputError, match="both impostor and ramsopt"):
        ramsopt.Study.from_file(example("table"))


def test_plugins_add_commands_and_a_bad_one_is_left_out(install, cli):
    commands = "def greet(name: str):\n    print('hello', name)\ndef odd(x: int | str): ...\n"
    install("talker", commands + HOOK.format("register_commands", "return [greet, odd]"))
    greeted = cli("greet", "you")
    assert (greeted.code, greeted.out) == (0, "hello you\n")
    assert "'odd' from talker" in greeted.err


def test_built_ins_load_under_their_registered_names():
    registry = Registry()
    assert registry.faults == []
    for entry in registry.entries:
        component = entry.load()
        assert (component.name, entry.package) == (entry.name, "ramsopt")
        assert all(field.description for field in component.Options.model_fields.values())


def test_every_public_name_loads():
    assert all(getattr(ramsopt, name) is not None for name in ramsopt.__all__)
    assert sorted(" ".join(ramsopt._MODULES.values()).split()) == sorted(ramsopt.__all__)
