"""A store of a subclass with its own `__init__` outlives a change to its base's internals."""

from pathlib import Path

import numpy as np
import pytest

from ramsopt import InputError, Study
from ramsopt.store import fingerprint
from ramsopt.store.code_digest import earlier_code_digests
from ramsopt_problems.table import TableProblem

ROWS = {"design": ["A", "B"], "cost": [3.0, 2.0]}
REFUSED = "the problem's code has changed"


class Offers(TableProblem):
    def __init__(self, tax=1):
        super().__init__(rows=ROWS, key="design", minimize=["cost"])
        self.tax = tax
        self.notes.append("Prices are from the offers.")

    def compute(self, batch):
        return {"cost": self.tax * super().compute(batch)["cost"]}


class Replacing(TableProblem):
    def __init__(self, tax=1):
        super().__init__(rows=ROWS, key="design", minimize=["cost"])
        setattr(self, "_" + "values".lower(), {"cost": tax * self.compute(ALL_ROWS)["cost"]})


class ChangingInPlace(TableProblem):
    def __init__(self, tax=1):
        super().__init__(rows=ROWS, key="design", minimize=["cost"])
        add_tax(self, tax)


def add_tax(problem, tax):
    problem._values["cost"] *= tax


def changed_by_a_script(tax=1):
    problem = Offers()
    if tax != 1:
        problem._values = {"cost": tax * problem._values["cost"]}
    return problem


ALL_ROWS = np.array([[0], [1]])


def run(problem):
    return Study(problem).run(store="out")


def upgrade_the_built_in(monkeypatch):
    setup = TableProblem.setup

    def new_setup(self):
        setup(self)
        self._lookup = {"made by": "a later version"}
        self._fractions = {"kept": "another way"}
        self.notes.append("A later version has more to say.")

    monkeypatch.setattr(TableProblem, "setup", new_setup)


def test_a_change_to_the_built_ins_internals_is_harmless(monkeypatch):
    run(Offers())
    upgrade_the_built_in(monkeypatch)
    assert run(Offers()).best.metrics == {"cost": 2}


@pytest.mark.parametrize("make", [Offers, Replacing, ChangingInPlace, changed_by_a_script])
def test_what_the_user_sets_replaces_or_changes_is_watched(make):
    run(make())
    run(make())
    with pytest.raises(InputError, match=REFUSED):
        run(make(tax=2))


def store_as_before(monkeypatch, kind):
    with monkeypatch.context() as earlier:
        earlier.setattr(fingerprint, "code_digest", lambda *of: [*earlier_code_digests(*of)][kind])
        run(Offers())


@pytest.mark.parametrize("kind", [0, 1])
def test_a_store_with_an_earlier_digest_resumes_and_is_updated(monkeypatch, kind):
    store_as_before(monkeypatch, kind)
    with pytest.raises(InputError, match=REFUSED):
        run(Offers(tax=2))
    run(Offers())
    upgrade_the_built_in(monkeypatch)
    run(Offers())


def test_an_earlier_store_that_cannot_be_verified_is_untouched_and_reports(monkeypatch, cli):
    store_as_before(monkeypatch, kind=1)
    with monkeypatch.context() as earlier:
        earlier.setattr(fingerprint, "code_digest", lambda *of: [*earlier_code_digests(*of)][1])
        run(Offers()).save("out")
    as_stored = Path("out/run.sqlite").read_bytes()
    upgrade_the_built_in(monkeypatch)
    with pytest.raises(InputError, match=REFUSED):
        run(Offers())
    assert cli("report", "out").code == 0
    assert Path("out/run.sqlite").read_bytes() == as_stored
