"""Every method on every example: it works, or is refused with the reason.

Run this file to rewrite the manual's table from the registry.
"""

import re
from functools import cache
from pathlib import Path

import pytest

from ramsopt import InputError, Registry, Study
from ramsopt.cli.examples import examples
from ramsopt.registry import KINDS

PAGE = Path(__file__).parents[1] / "docs/what-fits.md"
REGISTRY = Registry()
EXAMPLES = {name: folder / "study.toml" for name, folder in examples(REGISTRY).items()}
METHODS = [(kind, name) for kind in KINDS[1:] for name in REGISTRY.names(kind)]
PROGRAM = "import sys; print('{' + ', '.join('\"%s\": 1' % name for name in sys.argv[1:]) + '}')"


@cache
def plain(problem):
    return Study.from_file(EXAMPLES[problem])


def fits(problem, kind, name):
    study = plain(problem)
    return name in REGISTRY.fitting(kind, study.task if kind == "optimizer" else study.problem)


def options(study, name):
    metrics = list(study.task.goal.names)
    return {
        "function": {"function": lambda _: dict.fromkeys(metrics, 1.0)},
        "command": {"command": ["python", "-S", "-c", PROGRAM, *metrics]},
        "ctbn-simulation": {"runs": 20},
    }.get(name, {})


@pytest.mark.parametrize(("kind", "name"), METHODS)
@pytest.mark.parametrize("problem", EXAMPLES)
def test_a_pair_works_or_is_refused(problem, kind, name):
    base = plain(problem)
    settings = {"evaluator": base.evaluator, "optimizer": "random", "registry": REGISTRY}
    settings |= {"budget": {"evaluations": 4 if kind == "evaluator" else 24}}
    settings |= {kind: {"name": name, **options(base, name)}}
    if kind == "surrogate":
        settings["optimizer"] = "surrogate"
    if not fits(problem, kind, name):
        with pytest.raises(
            InputError, match=rf"'{name}' does not fit the problem .*: \w.*would fit"
        ):
            Study(base.problem, **settings)
        return
    result = Study(base.problem, **settings).run()
    assert (result.failed, result.status in ("optimal", "finished")) == (0, True)
    assert not [note for note in result.notes if "could not" in note]


def table():
    def mark(problem, kind, name):
        default = getattr(plain(problem), kind)
        return "default" if default and default.name == name else "yes" * fits(problem, kind, name)

    rows = [["Kind", "Name", *(f"`{problem}`" for problem in EXAMPLES)]]
    rows += [["---"] * len(rows[0])]
    for kind, name in METHODS:
        rows += [[kind, f"`{name}`", *(mark(problem, kind, name) for problem in EXAMPLES)]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def current_page():
    return re.sub(r"(^\|.*\n)+", table(), PAGE.read_text(encoding="utf-8"), count=1, flags=re.M)


def test_the_manual_shows_what_the_registry_says():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run: python tests/test_fit.py"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
