"""`fit`: its speed beside surpyval, and how often its 95% intervals cover the truth.

python tests/benchmarks/fit.py [speed] [coverage]
"""

import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ramsopt import InputError
from ramsopt_problems.records import Lifetimes, fit

ROWS = 100_000
SAMPLES = 1000
PEER_SCRIPT = """
import sys, pandas, surpyval
frame = pandas.read_csv(sys.argv[1])
print(surpyval.Weibull.fit(frame["time"], c=(frame["event"] == "S").astype(int)))
"""


def timed(work):
    """The least CPU time of three runs, and the result."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def process_seconds(*arguments):
    """The least CPU time of three runs of Python with these arguments."""
    seconds = []
    for _ in range(3):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(seconds)


def speed():
    import pandas as pd
    import surpyval

    rng = np.random.default_rng(0)
    life = 1000 * rng.weibull(1.8, ROWS)
    end = rng.uniform(0, 1500, ROWS)
    age = np.minimum(life, end)
    is_censored = life > end
    print(f"{ROWS:,} rows, {is_censored.mean():.0%} censored. CPU seconds:")

    def ours():
        return fit(Lifetimes(age, np.where(is_censored, np.inf, age)))

    def peer():
        return surpyval.Weibull.fit(age, c=is_censored.astype(int))

    our_seconds, result = timed(ours)
    peer_seconds, model = timed(peer)
    compare("the Weibull estimate, from arrays", our_seconds, peer_seconds)
    print(f"    shape {result.parameters['shape']:.7f}, and by surpyval {model.beta:.7f}")
    print(f"    with its three intervals: {timed(lambda: ours().intervals)[0]:.3f}")
    print(f"    and with the other two laws: {timed(lambda: ours().to_dict())[0]:.3f}")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        frame = pd.DataFrame({"time": age, "event": np.where(is_censored, "S", "F")})
        frame.to_csv(path, index=False)
        our_seconds, _ = timed(lambda: fit(path))
        reading_seconds, _ = timed(lambda: pd.read_csv(path))
        compare("the estimate, from a CSV file", our_seconds, reading_seconds + peer_seconds)
        our_seconds = process_seconds("-m", "ramsopt", "fit", path, "--json")
        compare("the whole command", our_seconds, process_seconds("-c", PEER_SCRIPT, path))


def compare(label, ours, peer):
    print(f"  {label:34} {ours:6.3f}  surpyval {peer:6.3f}  {peer / ours:5.2f} times as fast")


def simulate(rng, kind):
    """Records of 10 to 300 units, of which about 5% to 90% fail; and the true shape."""
    shape = math.exp(rng.uniform(math.log(0.5), math.log(5)))
    size = int(math.exp(rng.uniform(math.log(10), math.log(300))))
    span = rng.uniform(0.05, 2.5) ** (1 / shape)
    entry = rng.uniform(0, 0.5, size) * (kind == "truncated")
    life = (entry**shape + rng.exponential(size=size)) ** (1 / shape)
    end = entry + span * rng.uniform(0.5, 1, size)
    lower = np.minimum(life, end)
    upper = np.where(life < end, life, np.nan)
    if kind == "inspected":
        step = end / 8
        lower = np.where(life < end, np.floor(life / step) * step, end)
        upper = np.where(life < end, lower + step, np.nan)
    return {"lower": lower, "upper": upper, "entry": entry}, shape


def coverage():
    print(f"Coverage of the 95% intervals over {SAMPLES:,} samples with five or more failures:")
    few = []
    for seed, kind in enumerate(["censored", "inspected", "truncated"]):
        rng = np.random.default_rng(seed)
        covers = []
        refused = 0
        while len(covers) < SAMPLES:
            records, shape = simulate(rng, kind)
            failures = np.isfinite(records["upper"]).sum()
            if failures < 5:
                continue
            try:
                intervals = fit(records).intervals
            except InputError:
                refused += 1
                continue
            truth = {"shape": shape, "scale": 1, "b10": (-math.log(0.9)) ** (1 / shape)}
            covers.append([low <= truth[name] <= high for name, (low, high) in intervals.items()])
            if failures < 10:
                few.append(covers[-1])
        show(f"{kind} ({refused} more had no maximum)", covers)
    show(f"of all these, the {len(few)} with 5 to 9 failures", few)


def show(label, covers):
    shape, scale, b10 = np.mean(covers, axis=0)
    error = math.sqrt(0.95 * 0.05 / len(covers))
    print(f"  {label:46} shape {shape:.1%}  scale {scale:.1%}  b10 {b10:.1%}  (± {error:.1%})")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()
