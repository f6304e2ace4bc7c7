"""One seed gives one search, also where candidates tie or fail."""

import random
from pkgutil import resolve_name

import numpy as np
import pytest

import ramsopt
from ramsopt import InputError, Permutation, Real, Study, Variables
from ramsopt_plugins.pymoo_algorithms import PymooAlgorithm

NEED_THEIR_OWN_PROBLEM = {
    "modules": "spares",
    "subset-dp": "growth",
    "subset-beam": "growth",
    "serial-first": "growth",
    "swap-search": "stockpile",
    "two-phase": "stockpile",
}
BUILT_IN = [
    entry.name
    for entry in ramsopt.Registry().entries
    if (entry.kind, entry.package) == ("optimizer", "ramsopt")
]
FROM_PYMOO = ["spea2:SPEA2", "nsga2:NSGA2", "unsga3:UNSGA3", "rvea:RVEA", "ctaea:CTAEA"]
SMALL_POPULATIONS = ("nsga3", "sms-emoa", "ga")


class FromPymoo(PymooAlgorithm):
    class Options(PymooAlgorithm.Options):
        target: str

    @classmethod
    def mismatch(cls, task):
        return None if len(task.goal.objectives) == 2 else "it needs two objectives"

    def build(self, **settings):
        if self.options.target.startswith(("unsga3", "rvea", "ctaea")):
            settings["ref_dirs"] = np.array([[0, 1], [0.5, 0.5], [1, 0]])
        return resolve_name(f"pymoo.algorithms.moo.{self.options.target}")(**settings)


def optimizer_called(name):
    if name in FROM_PYMOO:
        return FromPymoo(target=name, population=10)
    return {"name": name, "population": 10} if name in SMALL_POPULATIONS else name


def level(batch, column):
    """0, 1 or 2, so that many candidates tie."""
    return np.floor(batch[:, column]) % 3


HARDSHIPS = {
    "tied violations": {
        "a": lambda x: x[:, 0] + x[:, 2],
        "b": lambda x: x[:, 1] - x[:, 0],
        "broken": lambda x: 1.0 * (level(x, 3) > 0) + (level(x, 4) > 0),
    },
    "tied losses": {
        "a": lambda x: level(x, 0),
        "b": lambda x: 2 - level(x, 0),
        "broken": lambda x: 0 * x[:, 0],
    },
    "failures": {
        "a": lambda x: np.where(level(x, 1) == 1, np.nan, x[:, 0]),
        "b": lambda x: np.where(level(x, 2) == 1, np.nan, x[:, 3] - x[:, 0]),
        "broken": lambda x: 0 * x[:, 0],
    },
}


@pytest.fixture
def stir():
    """Puts the global generators in another state."""
    own = random.getstate()
    legacy = np.random.get_state()

    def stir(state):
        random.seed(state)
        np.random.seed(state)

    yield stir
    random.setstate(own)
    np.random.set_state(legacy)


def assert_seeded(make_study, stir):
    """A run gives the same again, and after it was stopped halfway and resumed."""
    stir(1)
    whole = make_study().run().task.history

    class StopHalfway:
        @ramsopt.hookimpl
        def batch_evaluated(self, study):
            if len(study.task.history) >= len(whole) // 2:
                raise KeyboardInterrupt

    stir(2)
    with pytest.raises(KeyboardInterrupt):
        make_study(observers=[StopHalfway()]).run(store="out")
    stir(3)
    resumed = make_study().run(store="out").task.history
    np.testing.assert_array_equal(resumed.candidates, whole.candidates)
    np.testing.assert_array_equal(resumed.values, whole.values)


@pytest.mark.parametrize("hardship", HARDSHIPS)
@pytest.mark.parametrize(
    "name", [n for n in BUILT_IN + FROM_PYMOO if n not in NEED_THEIR_OWN_PROBLEM]
)
def test_a_general_optimizer_is_seeded(formula, stir, tmp_path, monkeypatch, name, hardship):
    spaces = [Permutation(range(6)), Variables({key: Real(0, 6) for key in "uvwxy"})]
    tried = 0
    for space in spaces:
        for objectives in (["a"], ["a", "b"]):

            def make_study(observers=(), space=space, objectives=objectives):
                return Study(
                    formula(space, **HARDSHIPS[hardship]),
                    optimizer=optimizer_called(name),
                    objectives=objectives,
                    constraints={"broken": {"max": 0}},
                    budget={"evaluations": 16 if name == "surrogate" else 80},
                    observers=observers,
                )

            try:
                make_study()
            except InputError:
                continue  # The optimizer does not fit this space or this many objectives.
            tried += 1
            (tmp_path / str(tried)).mkdir()
            monkeypatch.chdir(tmp_path / str(tried))
            assert_seeded(make_study, stir)
    assert tried


@pytest.mark.parametrize("name", NEED_THEIR_OWN_PROBLEM)
def test_a_special_optimizer_is_seeded(example, stir, monkeypatch, name):
    settings = {"optimizer.name": name, "budget.evaluations": 600 if name == "two-phase" else 60}
    if name == "serial-first":
        settings["problem.rigs"] = 2

    def coarse_and_failing(*arguments, real=ramsopt.Measurements.__init__, **keywords):
        real(*arguments, **keywords)
        measured = arguments[0]
        for metric, values in list(measured.values.items()):
            fails = np.floor(np.asarray(values) * 1e7) % 11 == 3
            measured.values[metric] = np.where(fails, np.nan, np.round(values, 3))

    def make_study(observers=()):
        path = example(NEED_THEIR_OWN_PROBLEM[name])
        return Study.from_file(path, settings, observers=observers)

    if NEED_THEIR_OWN_PROBLEM[name] == "stockpile":
        monkeypatch.setattr(ramsopt.Measurements, "__init__", coarse_and_failing)
    assert_seeded(make_study, stir)
