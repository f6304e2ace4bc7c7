"""The cost of the store beside Optuna, the gain from two workers, and a million evaluations.

Name the parts to run: overhead, workers, million. By default, all.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from ramsopt import Study

VARIABLES = {f"x{i}": {"low": 0, "high": 1} for i in range(10)}
PROBLEM = {"name": "custom", "variables": VARIABLES, "minimize": ["y"]}
STUDY = (
    "[problem]\nname = 'custom'\nminimize = ['y']\n[problem.variables]\n"
    + "".join(f"{name} = {{ low = 0, high = 1 }}\n" for name in VARIABLES)
    + "[evaluator]\nname = 'function'\nfunction = 'model.py:model'\n[optimizer]\nname = 'random'\n"
)


def timed(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def overhead(folder, count=5000):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def ours(optimizer, seed):
        evaluator = {"name": "function", "function": lambda values: sum(values.values())}
        settings = {"optimizer": optimizer, "budget": {"evaluations": count}, "seed": seed}
        study = Study(PROBLEM, evaluator=evaluator, **settings)
        return timed(lambda: study.run(store=folder / f"{optimizer}-{seed}"))

    def theirs(sampler):
        def model(trial):
            return sum(trial.suggest_float(name, 0, 1) for name in VARIABLES)

        study = optuna.create_study(sampler=sampler)
        return timed(lambda: study.optimize(model, n_trials=count))

    print(f"Microseconds per evaluation, over {count:,}; the median of three")
    samplers = {"random": optuna.samplers.RandomSampler, "nsga2": optuna.samplers.NSGAIISampler}
    for name, sampler in samplers.items():
        pairs = [(ours(name, seed), theirs(sampler(seed=seed))) for seed in range(3)]
        own, peer = (statistics.median(times) / count * 1e6 for times in zip(*pairs, strict=True))
        print(f"  {name}: with the store {own:.0f}, Optuna in memory {peer:.0f}, {own / peer:.3f}")


def command(folder, name, body, *settings):
    """The seconds and the peak megabytes of a whole `ramsopt run`."""
    (folder / "study.toml").write_text(STUDY)
    (folder / "model.py").write_text(f"import time\ndef model(values):\n    {body}\n")
    arguments = [sys.executable, "-m", "ramsopt", "run", "study.toml", "--json", "--out", name]
    arguments += [word for setting in settings for word in ("--set", setting)]
    began, peak = time.perf_counter(), 0
    with (folder / "printed.json").open("w") as printed:
        run = subprocess.Popen(arguments, cwd=folder, stdout=printed)
        watched = psutil.Process(run.pid)
        while run.poll() is None:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.02)
    assert json.loads((folder / "printed.json").read_text())["failed"] == 0
    return time.perf_counter() - began, peak / 1e6


def workers(folder, count=600):
    busy = "end = time.process_time() + 0.05\n    while time.process_time() < end: pass"
    print(f"{count:,} evaluations of 50 ms, as whole commands")
    for name, work in [("waiting", "time.sleep(0.05)"), ("computing", busy)]:
        body, budget = f"{work}\n    return values['x0']", f"budget.evaluations={count}"
        serial, _ = command(folder, f"{name}-1", body, budget)
        shared, _ = command(folder, f"{name}-2", body, budget, "execution.workers=2")
        print(f"  {name}: serial {serial:.1f} s, two workers {shared:.1f} s, {serial / shared:.2f}")
    half = [sys.executable, "-c", f"import time\nfor _ in range({count // 2}):\n    {busy}"]
    bare = timed(lambda: [one.wait() for one in [subprocess.Popen(half), subprocess.Popen(half)]])
    print(f"  the same computing in two bare processes: {bare:.1f} s, {count * 0.05 / bare:.2f}")


def million(folder):
    print("Cheap evaluations, as whole commands")
    for name, count in [("a", 250_000), ("b", 500_000), ("c", 1_000_000), ("c", 1_000_000)]:
        again = " resumed" * (folder / name).exists()
        seconds, peak = command(folder, name, "return values['x0']", f"budget.evaluations={count}")
        print(f"  {count:>9,}{again}: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["overhead", "workers", "million"]:
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part](Path(scratch))
