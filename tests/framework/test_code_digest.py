"""A store outlives an edit to a plugin's search, and never an edit to what its model uses."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ramsopt
from ramsopt import InputError, Study
from ramsopt.store import fingerprint
from ramsopt.store.code_digest import earlier_code_digests

PHYSICS = """
from dataclasses import dataclass
from functools import cache
RATE = 3.0
LAWS = {}
LAWS["flat"] = lambda x: x * 1.0

def law(function):
    LAWS[function.__name__] = function
    return function

@dataclass
class Bearing:
    _friction = 0.25
    def drag(self): return self._friction

@cache
def offset(): return 7 + Bearing().drag()

def wear(x): return RATE * x + offset() + sum(f(x) for f in LAWS.values())

def unused(): return "spare"
"""
LAWS = """
@law
def cubic(x): return x ** 3
"""
MODEL = """
import numpy as np
import ramsopt
_PRICE = 40

class Limits(ramsopt.Options):
    most: int = 11

class Plant(ramsopt.Problem):
    name = "plant"
    class Options(ramsopt.Options):
        limits: "Limits" = Limits()
    def setup(self):
        self.space = ramsopt.Choices({"n": [0, 1, 2]})
        self.metrics = [ramsopt.Metric("cost", "min")]
        self.report = step = 1
    def cost(self, x):
        LAZY_IMPORT
        return _PRICE * PHYSICS.wear(x) + tax()

def smooth(x): return x + 0.5

class Meter(ramsopt.Evaluator):
    name = "meter"
    def evaluate(self, problem, batch, request):
        return ramsopt.Measurements({"cost": smooth(problem.cost(batch[:, 0]))})
"""
TAX = """
def tax(): return 19
"""
SEARCH = """
import ramsopt
from math import floor
STEP = 2

def step(): return floor(STEP * 1.5)

class Walk(ramsopt.Optimizer):
    name = "walk"
    def ask(self): return self.task.sample_unseen(step() + 100)
    def tell(self, feedback): pass

class Guess(ramsopt.Surrogate):
    name = "guess"
    depth = 5

def report():
    print("the plant's report")

class Logger:
    @ramsopt.hookimpl
    def run_started(self): self.text = "started"

if __name__ == "__main__":
    ramsopt.Study("plant", optimizer=Walk(), seed=31).run()
"""
REGISTER = """
import ramsopt
@ramsopt.hookimpl
def register_problems(): return [Plant]
@ramsopt.hookimpl
def register_evaluators(): return [Meter]
@ramsopt.hookimpl
def register_optimizers(): return [Walk]
@ramsopt.hookimpl
def register_commands(): return [report]
"""
EXPORTS = "from .model import Meter, Plant\nfrom .search import Walk, report\nfrom . import laws\n"


def several_modules(import_of_physics, its_name):
    model = MODEL.replace("LAZY_IMPORT", "from .parts.taxes import tax")
    return {
        "plant/__init__.py": EXPORTS + REGISTER,
        "plant/physics.py": PHYSICS,
        "plant/laws.py": "from plant.physics import law" + LAWS,
        "plant/model.py": import_of_physics + model.replace("PHYSICS.", its_name),
        "plant/parts/taxes.py": TAX,
        "plant/search.py": SEARCH,
    }


ONE_MODEL = MODEL.replace("LAZY_IMPORT", "").replace("PHYSICS.", "")
LAYOUTS = {
    "one module": {"plant.py": PHYSICS + LAWS + ONE_MODEL + TAX + SEARCH + REGISTER},
    "from import": several_modules("from .physics import wear", ""),
    "module import": several_modules("from . import physics", "physics."),
    "package import": several_modules("import plant.physics", "plant.physics."),
    "star import": several_modules("from .physics import *", ""),
}
HARMLESS_EDITS = {
    "step() + 100": "step() + 200",
    "STEP = 2": "STEP = 4",
    "floor(STEP * 1.5)": "floor(STEP * 2.5)",
    "from math import floor": "import os\nfrom math import ceil, floor\ndef more(): return ceil(1)",
    "depth = 5": "depth = 6",
    "the plant's report": "another report",
    '"started"': '"begun"',
    "seed=31": "seed=32",
    "return [Walk]": "return [Walk, ramsopt.Lazy('run', 'plant:Run', '')]",
    '"spare"': '"extra"',
    "_PRICE = 40": "# In euros.\n\n_PRICE = 40",
}
MODEL_EDITS = {
    "RATE = 3.0": ("RATE = 4.0", "problem"),
    "_PRICE = 40": ("_PRICE = 41", "problem"),
    "_friction = 0.25": ("_friction = 0.5", "problem"),
    "return 7 +": ("return 8 +", "problem"),
    "x * 1.0": ("x * 2.0", "problem"),
    "x ** 3": ("x ** 4", "problem"),
    "return 19": ("return 21", "problem"),
    "most: int = 11": ("most: int = 12", "problem"),
    "x + 0.5": ("x + 1.5", "evaluator"),
}


class Plugin:
    """A plugin's files, which are imported afresh for each run."""

    def __init__(self, write, folder):
        self.write = write
        self.folder = folder

    def lay_out(self, files, old="", new=""):
        assert any(old in source for source in files.values())
        shutil.rmtree(self.folder)
        for name, source in files.items():
            self.write(self.folder / name, source.replace(old, new) if old else source)

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "plant"]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def run(self):
        """The reasons for which the store is refused, if it is."""
        self.forget()
        registry = ramsopt.Registry([importlib.import_module("plant")])
        study = Study("plant", evaluator="meter", optimizer="exhaustive", registry=registry)
        try:
            assert study.run(store="out").failed == 0
        except InputError as error:
            return [line.strip() for line in str(error).splitlines()[1:-1]] or [str(error)]
        return []


@pytest.fixture
def plugin(write, monkeypatch, tmp_path):
    folder = tmp_path / "site-packages"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    plugin = Plugin(write, folder)
    yield plugin
    plugin.forget()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_an_edit_that_the_model_can_reach_refuses_the_store(plugin, layout):
    files = LAYOUTS[layout]
    plugin.lay_out(files)
    assert plugin.run() == []
    for old, new in HARMLESS_EDITS.items():
        plugin.lay_out(files, old, new)
        assert plugin.run() == [], old
    for old, (new, kind) in MODEL_EDITS.items():
        plugin.lay_out(files, old, new)
        assert f"the {kind}'s code has changed" in plugin.run(), old


def test_a_new_module_is_harmless_and_a_dropped_side_effect_is_not(plugin):
    files = LAYOUTS["module import"]
    plugin.lay_out(files)
    plugin.run()
    plugin.lay_out(files | {"plant/anneal.py": SEARCH, "plant/draft.py": "def unfinished("})
    assert plugin.run() == []
    plugin.lay_out(files, "from . import laws\n", "")
    assert "the problem's code has changed" in plugin.run()


HIDDEN_USES = {
    "by name": "import importlib; tax = importlib.import_module('plant.parts.' + 'taxes').tax",
    "by an alias": "from importlib import import_module as m; tax = m(TAXES).tax",
    "by getattr": "from .parts import taxes; tax = getattr(taxes, 't' + 'ax')",
    "by the package": "import plant.parts.taxes; tax = vars(plant.parts)['taxes'].tax",
    "by eval": "from .parts import taxes; tax = eval('taxes.tax')",
    "by its file": "tax = run(__file__.replace('model.py', 'parts/taxes.py'))['tax']",
    "by sys.modules": "import sys, plant.parts.taxes; tax = sys.modules[TAXES].tax",
    "by a re-export": "from plant.parts import tax",
    "by a table that a function fills": "from .parts.taxes import fill; fill(); tax = TABLE[0]",
}


@pytest.mark.parametrize("way", HIDDEN_USES)
def test_code_that_is_found_in_a_roundabout_way_is_watched(plugin, way):
    files = dict(LAYOUTS["from import"])
    head = "from runpy import run_path as run\nTAXES = 'plant.parts.' + 'taxes'\nTABLE = []\n"
    model = files["plant/model.py"].replace("from .parts.taxes import tax", HIDDEN_USES[way])
    files["plant/model.py"] = head + model
    files["plant/parts/__init__.py"] = "from .taxes import *"
    files["plant/parts/taxes.py"] += "def fill(): from ..model import TABLE; TABLE.append(tax)"
    plugin.lay_out(files)
    assert plugin.run() == []
    assert plugin.run() == []
    plugin.lay_out(files, "return 19", "return 21")
    assert "the problem's code has changed" in plugin.run()


@pytest.mark.parametrize(
    "change",
    [
        "from . import physics\nphysics.RATE = 5.5",
        "from . import physics\nsetattr(physics, 'RATE', 5.5)",
        "from . import physics\ndef tune(): physics.RATE = 5.5",
        "from .physics import LAWS\ndef tune(): LAWS.update(more=lambda x: 5.5)",
    ],
)
def test_another_module_that_changes_the_models_state_is_watched(plugin, change):
    files = LAYOUTS["module import"] | {"plant/tuning.py": change}
    plugin.lay_out(files)
    plugin.run()
    plugin.lay_out(files, "5.5", "6.5")
    assert "the problem's code has changed" in plugin.run()


@pytest.mark.parametrize("layout", ["from import", "module import", "package import"])
@pytest.mark.parametrize(
    "rate",
    [
        "float(open('rate.txt').read())",
        "0\nimport rates\ndef offset(): return rates.RATE",
    ],
    ids=["read on import", "from a module outside the package"],
)
def test_a_value_that_the_package_does_not_hold_is_watched(plugin, write, layout, rate):
    files = dict(LAYOUTS[layout])
    files["plant/physics.py"] += f"RATE = {rate}"
    plugin.lay_out(files)
    sys.path.append(str(Path.cwd()))

    def run(value):
        write("rate.txt", str(value))
        write("rates.py", f"RATE = {value}")
        try:
            return plugin.run()
        finally:
            sys.modules.pop("rates", None)

    assert run(5.5) == []
    assert run(5.5) == []
    assert "the problem's code has changed" in run(6.25)


FANS = """
import ramsopt
HEAD
class Fans(ramsopt.Problem):
    space = ramsopt.Choices({"fans": [0, 1]})
    metrics = [ramsopt.Metric("cost", "max")]
    def compute(self, batch):
        BODY
        return {"cost": price * batch[:, 0]}
"""
RUN = """
try:
    print(ramsopt.Study(Fans()).run(store="out").best.metrics["cost"])
except ramsopt.InputError:
    print("refused")
"""
LATE_IMPORTS = {
    "in a method": ("", "import prices; price = prices.FAN"),
    "in a helper's function": ("from quotes import quote", "price = quote()"),
    "in a helper's class": ("import quotes", "price = quotes.Quote().price()"),
    "by a module that is imported late": ("", "import catalogue; price = catalogue.FAN"),
}
HELPERS = {
    "quotes.py": "def quote():\n    from prices import FAN\n    return FAN\n"
    "class Quote:\n    def price(self):\n        import prices\n        return prices.FAN",
    "catalogue.py": "from prices import FAN",
}


@pytest.mark.parametrize("is_script", [True, False], ids=["script", "module"])
@pytest.mark.parametrize("way", LATE_IMPORTS)
def test_a_module_that_is_imported_as_the_model_runs_is_watched(write, tmp_path, way, is_script):
    head, body = LATE_IMPORTS[way]
    model = FANS.replace("HEAD", head).replace("BODY", body)
    for name, source in HELPERS.items():
        write(name, source)
    write("fans.py", model)
    write("main.py", (model if is_script else "import ramsopt\nfrom fans import Fans") + RUN)

    def run(price):
        write("prices.py", f"FAN = {price}")
        command = [sys.executable, "-B", "main.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    assert run(40) == "40.0"
    write("unrelated.py", "FAN = 1")
    assert run(40) == "40.0"
    assert run(900) == "refused"


@pytest.mark.parametrize(
    ("decorator", "is_watched"),
    [("solver.register", True), ("solver.register('fast')", True), ("functools.cache", False)],
)
def test_a_function_that_is_registered_with_a_library_is_watched(plugin, decorator, is_watched):
    law = f"import functools, solver\n@{decorator}\ndef law(): return 5.5"
    files = LAYOUTS["module import"] | {"plant/tuning.py": law}
    plugin.lay_out(files)
    plugin.run()
    plugin.lay_out(files, "5.5", "6.5")
    assert bool(plugin.run()) == is_watched


def test_what_a_function_among_the_options_imports_is_watched(plugin):
    files = LAYOUTS["from import"] | {
        "plant/extra.py": "def fee():\n    from .fees import FEE\n    return FEE",
        "plant/fees.py": "FEE = 5.5",
    }
    files["plant/model.py"] = files["plant/model.py"].replace(
        "= Limits()", "= Limits()\n        fee: object = None"
    )

    def run():
        plugin.forget()
        plant = importlib.import_module("plant")
        problem = plant.Plant(fee=importlib.import_module("plant.extra").fee)
        Study(problem, evaluator=plant.Meter()).run(store="out")

    plugin.lay_out(files)
    run()
    plugin.lay_out(files, "5.5", "6.5")
    with pytest.raises(InputError, match="the problem's code has changed"):
        run()


@pytest.mark.parametrize("layout", ["one module", "module import"])
def test_a_store_with_the_whole_package_digest_resumes_and_is_updated(plugin, monkeypatch, layout):
    files = LAYOUTS[layout]
    plugin.lay_out(files)
    with monkeypatch.context() as release:
        release.setattr(fingerprint, "code_digest", lambda *of: next(earlier_code_digests(*of)))
        plugin.run()
    as_released = Path("out/run.sqlite").read_bytes()
    # That digest cannot show that the edit was harmless.
    plugin.lay_out(files, "STEP = 2", "STEP = 4")
    assert plugin.run() != []
    assert Path("out/run.sqlite").read_bytes() == as_released
    plugin.lay_out(files)
    assert plugin.run() == []
    plugin.lay_out(files, "STEP = 2", "STEP = 4")
    assert plugin.run() == []
    plugin.lay_out(files, "RATE = 3.0", "RATE = 4.0")
    assert plugin.run() != []


def test_the_digest_is_the_same_in_another_process(plugin, python, write):
    plugin.lay_out(LAYOUTS["star import"])
    plugin.run()
    script = (
        "import sys; sys.path.append('site-packages'); import plant, ramsopt\n"
        "ramsopt.Study(plant.Plant(), evaluator=plant.Meter()).run(store='out')"
    )
    ran = python("-c", script, PYTHONHASHSEED="7")
    assert ran.code == 0, ran.err


def test_an_optimizer_beside_a_model_file_may_be_edited(simulator, write, monkeypatch):
    path = simulator.study("import plant_rates")
    write("in/plant_rates.py", "")
    monkeypatch.syspath_prepend(path.parent)
    for step in (2, 40):
        write("in/plant_search.py", SEARCH.replace("STEP = 2", f"STEP = {step}"))
        monkeypatch.delitem(sys.modules, "plant_search", raising=False)
        importlib.invalidate_caches()

        class Plugin:
            @ramsopt.hookimpl
            def register_optimizers(self):
                return [ramsopt.Lazy("walk", "plant_search:Walk", "A walk.")]

        registry = ramsopt.Registry([Plugin()])
        study = Study.from_file(path, {"optimizer.name": "walk"}, registry=registry)
        assert study.run(store="out").evaluations == 30
    del sys.modules["plant_search"]
