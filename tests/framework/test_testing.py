"""Every built-in keeps its contract, and components that break one are told which."""

import threading

import numpy as np
import pytest

import ramsopt
from ramsopt import Measurements, Metric, Prediction, Study
from ramsopt.cli.examples import examples
from ramsopt.testing import ContractError, check_component

REGISTRY = ramsopt.Registry()
BUILT_INS = [entry for entry in REGISTRY.entries if entry.package == "ramsopt"]
NAMES = {entry.name for entry in BUILT_INS}
EXAMPLES = {name: folder for name, folder in examples(REGISTRY).items() if name in NAMES}
PROGRAM = (
    'import sys; n = sum(map(ord, input())); print(\'{"cost": %d, "output": 1, "load": 0}\' % n)'
)
OPTIONS = {
    "function": {"function": lambda one: {"cost": len(str(one)), "output": 1, "load": 0}},
    "command": {"command": ["python", "-S", "-c", PROGRAM]},
    "ctbn-simulation": {"runs": 20},
    "pymoo": {"problem": "bnh"},
}


def problem_of(name):
    return Study.from_file(EXAMPLES[name] / "study.toml").problem


@pytest.mark.parametrize("entry", BUILT_INS, ids=lambda entry: entry.name)
def test_every_built_in(entry):
    if entry.name in EXAMPLES:
        return check_component(problem_of(entry.name))
    component = entry.load()(**OPTIONS.get(entry.name, {}))
    if entry.name == "command":
        return check_component(component, [Base()])
    if entry.name == "cma-es":
        sphere = ramsopt.Registry().create("problem", {"name": "pymoo", "problem": "sphere"})
        return check_component(component, [sphere])
    if entry.name == "serial-first":
        on_rigs = Study.from_file(
            EXAMPLES["reliability-growth"] / "study.toml", {"problem.rigs": 2}
        )
        return check_component(component, [on_rigs.problem])
    try:
        check_component(component)
    except ContractError as error:
        if error.rule:
            raise
        check_component(component, [problem_of(name) for name in EXAMPLES if name != "custom"])


class Base(ramsopt.Problem):
    space = ramsopt.Variables({"x": ramsopt.Integer(0, 50)})
    metrics = (Metric("cost", "min"),)

    def compute(self, batch):
        return {"cost": batch[:, 0]}


class Measures(ramsopt.Evaluator):
    def evaluate(self, problem, batch, request):
        return Measurements(problem.compute(batch))


class Samples(ramsopt.Optimizer):
    def ask(self):
        return self.task.sample_unseen(4)


class Flat(ramsopt.Surrogate):
    def fit(self, space, batch, losses, rng):
        self.level, self.width = losses.mean(), space.width

    def predict(self, batch):
        return Prediction(np.full(len(batch), self.level))


def noise(self, problem, batch, request):
    return Measurements({n: np.full(len(batch), request.rng().random()) for n in request.metrics})


def cheat(self):
    self.task.problem.compute(self.task.space.sample(5, self.task.rng))
    return Samples.ask(self)


def counts(self):
    self.asked = getattr(self, "asked", 0) + 1
    return self.task.sample_unseen(self.asked + 1)[1:]


def trusts(self, feedback):
    self.best = int(feedback.losses.sum())


class Undescribed(ramsopt.Options):
    size: int = 1


BROKEN = [
    (Base, "metrics", {"metrics": (Metric("cost"),)}),
    (Base, "options", {"Options": Undescribed}),
    (Base, "shapes", {"compute": lambda self, batch: {"cost": batch}}),
    (Base, "shapes", {"compute": lambda self, batch: {"price": batch[:, 0]}}),
    (Base, "seeding", {"compute": lambda self, batch: {"cost": np.random.rand(len(batch))}}),
    (Base, "batches", {"compute": lambda self, batch: {"cost": batch[:, 0] / (1 + batch.sum())}}),
    (Base, "valid candidates", {"baselines": lambda self: {"far": np.array([99.0])}}),
    (Base, "pickling", {"setup": lambda self: setattr(self, "lock", threading.Lock())}),
    (Base, "explanation", {"explain": lambda self, row, task: "words"}),
    (Measures, "shapes", {"evaluate": lambda self, problem, batch, request: {}}),
    (Measures, "seeding", {"evaluate": noise}),
    (Samples, "valid candidates", {"ask": lambda self: self.task.sample_unseen(2) + 100}),
    (Samples, "valid candidates", {"ask": lambda self: self.task.space.baseline()[None]}),
    (Samples, "seeding", {"ask": lambda s: s.task.space.sample(4, np.random.default_rng())}),
    (Samples, "seeding", {"ask": counts}),
    (Samples, "budgets", {"ask": cheat}),
    (Samples, "budgets", {"start": lambda self: 1 / (self.task.allowance // 4)}),
    (Samples, "failures", {"tell": trusts}),
    (Samples, "proofs", {"tell": lambda self, _: setattr(self, "proved", True)}),
    (Flat, "shapes", {"predict": lambda self, batch: Prediction(np.zeros(3))}),
    (Flat, "shapes", {"predict": lambda self, b: Prediction(np.zeros(len(b)), -np.ones(len(b)))}),
    (Flat, "seeding", {"predict": lambda self, batch: Prediction(np.random.rand(len(batch)))}),
    (Flat, "valid candidates", {"propose": lambda self, n: np.full((n, self.width), 99)}),
    (Flat, "few data", {"fit": lambda self, s, b, losses, r: setattr(self, "level", losses[5])}),
]


@pytest.mark.parametrize("sound", [Base, Measures, Samples, Flat])
def test_the_sound_ones_pass(sound):
    assert check_component(sound) is None


@pytest.mark.parametrize(("base", "rule", "fault"), BROKEN)
def test_a_broken_rule_is_named(base, rule, fault):
    with pytest.raises(ContractError, match=f"'Broken' breaks the rule '{rule}'"):
        check_component(type("Broken", (base,), fault))


def test_a_method_that_fits_nothing_does_not_pass():
    picky = type("Picky", (Samples,), {"mismatch": classmethod(lambda cls, task: "no")})
    with pytest.raises(ContractError, match="nothing was checked"):
        check_component(picky)


def divide_by_zero(*arguments):
    return 1 / 0


@pytest.mark.parametrize(
    ("base", "method"),
    [(Base, "compute"), (Measures, "evaluate"), (Samples, "ask"), (Flat, "predict")],
)
def test_an_exception_is_the_cause_of_the_broken_rule(base, method):
    with pytest.raises(ContractError) as raised:
        check_component(type("Broken", (base,), {method: divide_by_zero}))
    cause = raised.value.__cause__
    while cause.__cause__:
        cause = cause.__cause__
    assert isinstance(cause, ZeroDivisionError)


FAULTY_PLUGIN = """
import ramsopt

def fail(*arguments):
    raise RuntimeError("a fault in another plugin")

class Eager(ramsopt.Evaluator):
    name = {evaluator!r}
    preference = classmethod(lambda cls, problem: 1e9)
    evaluate = fail

class Faulty(ramsopt.Optimizer):
    name = {optimizer!r}
    mismatch = classmethod(fail)
    ask = fail

@ramsopt.hookimpl
def register_evaluators():
    return [Eager]

@ramsopt.hookimpl
def register_optimizers():
    return [Faulty]

@ramsopt.hookimpl
def run_started(study):
    fail()
"""


@pytest.mark.parametrize(("evaluator", "optimizer"), [("eager", "faulty"), ("direct", "nsga2")])
@pytest.mark.parametrize("sound", [Base, Measures, Samples, Flat])
def test_other_plugins_do_not_decide_a_check(install, sound, evaluator, optimizer):
    install("faulty-plugin", FAULTY_PLUGIN.format(evaluator=evaluator, optimizer=optimizer))
    assert check_component(sound) is None


NOISY_PLUGIN = """
import numpy as np
import ramsopt

class Noisy(ramsopt.Evaluator):
    mismatch = classmethod(lambda cls, problem: None if problem.name == "Bare" else "no")
    preference = classmethod(lambda cls, problem: 1)

    def evaluate(self, problem, batch, request):
        return ramsopt.Measurements({"cost": np.random.rand(len(batch))})

@ramsopt.hookimpl
def register_evaluators():
    return [Noisy]
"""


def test_a_problem_is_checked_with_the_evaluator_that_it_needs_from_another_plugin(install):
    install("noisy-plugin", NOISY_PLUGIN)
    bare = type("Bare", (ramsopt.Problem,), {"space": Base.space, "metrics": Base.metrics})
    with pytest.raises(ContractError, match="'seeding'"):
        check_component(bare)
