"""Every name, argument, flag and key of commit bc79dee is still there. More may be added."""

import itertools
import json
from pathlib import Path

import pytest

RELEASED = json.loads(Path(__file__).with_name("api.json").read_text())


def by_position(parameters):
    before_star = itertools.takewhile(lambda word: not word.startswith("*"), parameters)
    return [word.rstrip("=") for word in before_star if word != "/"]


def by_keyword(parameters):
    if "/" in parameters:
        parameters = parameters[parameters.index("/") + 1 :]
    return {word.rstrip("=") for word in parameters if not word.startswith("*")}


def required(parameters):
    return {word for word in parameters if word.isidentifier()}


def accepts_old_calls(old, new):
    if new is None:
        return False
    catch_alls = {"*...", "**..."}
    return (
        by_position(new)[: len(by_position(old))] == by_position(old)
        and by_keyword(old) <= by_keyword(new)
        and required(new) <= required(old)
        and catch_alls.intersection(old) <= set(new)
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("a b= * c=", True),
        ("a= b= d= c= * e=", True),
        ("a * c=", False),
        ("b a= * c=", False),
        ("a d= b= * c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a b= * d=", False),
        ("a / b= * c=", False),
        ("a * b= c=", False),
    ],
)
def test_only_additions_count_as_compatible(new, accepted):
    assert accepts_old_calls(["a", "b=", "*", "c="], new.split()) == accepted


def test_python_names_and_their_parameters(describe):
    current = describe.python_names(RELEASED["modules"])
    assert [name for name in RELEASED["python"] if name not in current] == []
    broken = {
        name: (old, current[name])
        for name, old in RELEASED["python"].items()
        if old is not None and not accepts_old_calls(old, current[name])
    }
    assert broken == {}


def test_a_subclass_has_nothing_more_to_write(describe):
    for name, methods in describe.abstract_methods().items():
        assert set(methods) <= set(RELEASED["abstract"][name]), name


def test_hooks(describe):
    current = describe.hooks()
    for name, arguments in RELEASED["hooks"].items():
        assert set(arguments) <= set(current[name]), name


def test_commands_and_flags(describe):
    current = describe.flags(RELEASED["flags"])
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(current[command]), command


def test_study_keys_components_and_options(describe):
    assert set(RELEASED["study"]) - set(describe.study_keys()) == set()


@pytest.mark.parametrize("label", RELEASED["json"])
def test_json_keys(describe, label):
    assert set(RELEASED["json"][label]) - set(describe.printed_keys(label)) == set()
