"""Writes `runs/*.zip` and `api.json` with a release's own code.

    python tests/release/make_fixtures.py SOURCE

SOURCE is a folder with the release's source, as `git archive bc79dee` gives it. Each archive has
the study in `study/`, its run folder in `result/`, and the run's further arguments;
`script.zip` has a script and its stores. All of the data that is added here is illustrative.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

HERE = Path(__file__).parent
NEUTRAL_FOLDER = "/study"

# For each run: its example, and what is set to keep it small.
EXAMPLE_RUNS = {
    # Breeding real numbers takes powers, whose last digit differs between processors.
    "custom": ("custom", ["budget.evaluations=60", "optimizer.name=random"]),
    "inspection": ("inspection", []),
    "reliability-growth": ("reliability-growth", []),
    "stockpile": ("stockpile", ["budget.evaluations=30"]),
    "system-design": ("system-design", []),
    "table": ("table", []),
    "simulation": ("system-design", ["evaluator.name=ctbn-simulation", "evaluator.runs=20"]),
}

ORDERS = """
[problem]
name = "custom"
permutation = ["a", "b", "c", "d", "e"]
minimize = ["wait", "late"]

[optimizer]
name = "nsga2"

[budget]
evaluations = 40
"""

SCHEDULE = """
def score(order, hours):
    if order[:2] == ["a", "b"]:
        raise SystemExit("b cannot follow a")
    wait = sum(hours[job] * (5 - place) for place, job in enumerate(order))
    return {"wait": wait, "late": order.index("c")}
"""

HOURS = '{"a": 4, "b": 2, "c": 7, "d": 1, "e": 3}'

PROGRAM = """
import json, sys
import schedule

print(json.dumps(schedule.score(json.load(sys.stdin), json.load(open(sys.argv[1])))))
"""

MODEL = f"""
import itertools, os, signal
import schedule

calls = itertools.count(1)

def score(order):
    if str(next(calls)) == os.environ.get("INTERRUPT_AT_CALL"):
        signal.raise_signal(signal.SIGINT)
    return schedule.score(order, {HOURS})
"""

COMMAND = "[evaluator]\nname = 'command'\ncommand = ['python', 'sim.py', 'hours.json']\n"
FUNCTION = "[evaluator]\nname = 'function'\nfunction = 'model.py:score'\n"
OWN_RUNS = {
    "command": {
        "study.toml": ORDERS + COMMAND,
        "sim.py": PROGRAM,
        "schedule.py": SCHEDULE,
        "hours.json": HOURS,
    },
    "interrupted": {"study.toml": ORDERS + FUNCTION, "model.py": MODEL, "schedule.py": SCHEDULE},
    # The release took the last row for a design.
    "misread": {
        "study.toml": "[problem]\nname = 'table'\nrows = 'designs.csv'\nkey = 'design'\n"
        "minimize = ['cost']\nmaximize = ['range']\n",
        "designs.csv": "design,cost,range\nA,10,100\nB,20,350\nC,45,400\nBest,10,400\n",
    },
}

SCRIPT = """
import ramsopt
from ramsopt import Column, Metric

COLUMNS = [Column("make", "text"), Column("cost")]

class Fans(ramsopt.Problem):
    space = ramsopt.Variables({"fans": ramsopt.Integer(1, 3)})
    metrics = [Metric("cost", "min", "EUR")]
    def compute(self, batch):
        return {"cost": 40 * batch[:, 0]}

class Makes(ramsopt.Problem):
    def __init__(self, count):
        super().__init__()
        table = self.read_table({"make": ["a", "b"], "cost": [3, 2]}, COLUMNS)
        self.costs = count * table["cost"]
        self.space = ramsopt.Choices({"make": ["a", "b"]})
        self.metrics = [Metric("cost", "min")]

class Lookup(ramsopt.Evaluator):
    def __init__(self, tax):
        super().__init__()
        self.tax = tax
    def evaluate(self, problem, batch, request):
        return ramsopt.Measurements({"cost": self.tax * problem.costs[batch[:, 0]]})

ramsopt.Study(Fans()).run(store="fans")
ramsopt.Study(Makes(4), evaluator=Lookup(1.5)).run(store="makes")
"""


def released_python(source, folder, *arguments):
    roots = [str(source / root) for root in ("framework", "plugins", "problems")]
    variables = {"PYTHONPATH": os.pathsep.join(roots), "INTERRUPT_AT_CALL": "25"}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    if done.returncode not in (0, 130):
        sys.exit(done.stderr)
    return done.stdout


def write_run(source, name, folder):
    arguments = []
    if name in EXAMPLE_RUNS:
        example, settings = EXAMPLE_RUNS[name]
        released_python(source, folder, "-m", "ramsopt", "example", example, "study")
        for setting in settings:
            arguments += ["--set", setting]
    else:
        (folder / "study").mkdir()
        for file, text in OWN_RUNS[name].items():
            (folder / "study" / file).write_text(text.lstrip())
    (folder / "arguments.json").write_text(json.dumps(arguments))
    run = ["run", "study/study.toml", "--out", "result", *arguments]
    released_python(source, folder, "-m", "ramsopt", *run)
    hide_the_place(folder)


def hide_the_place(folder):
    """Make the store read as if the study had been in a neutral folder."""
    with closing(sqlite3.connect(folder / "result/run.sqlite", isolation_level=None)) as database:
        (packed,) = database.execute("SELECT content FROM facts WHERE name = 'study'").fetchone()
        fact = zlib.decompress(packed).replace(bytes(folder / "study"), NEUTRAL_FOLDER.encode())
        database.execute("UPDATE facts SET content = ? WHERE name = 'study'", [zlib.compress(fact)])
        # The old row would otherwise stay behind in a free page.
        database.execute("VACUUM")


def pack(folder, archive_path):
    """An archive keeps formatters and changes of line endings away from the files."""
    with zipfile.ZipFile(archive_path, "w") as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                undated = zipfile.ZipInfo(path.relative_to(folder).as_posix())
                archive.writestr(undated, path.read_bytes(), zipfile.ZIP_DEFLATED, 9)


def main(source):
    (HERE / "runs").mkdir(exist_ok=True)
    for name in [*EXAMPLE_RUNS, *OWN_RUNS]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch).resolve()
            write_run(source, name, folder)
            pack(folder, HERE / "runs" / f"{name}.zip")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "script.py").write_text(SCRIPT.lstrip())
        (folder / "python.txt").write_text(sys.implementation.cache_tag)
        released_python(source, folder, "script.py")
        pack(folder, HERE / "runs/script.zip")
    with tempfile.TemporaryDirectory() as scratch:
        described = released_python(source, scratch, HERE.absolute() / "describe_api.py")
    (HERE / "api.json").write_text(described)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
