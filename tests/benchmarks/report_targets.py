"""The time and size of reports. With --demo, also the whole demo on a first run."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ramsopt import Study
from ramsopt.decision.front import distances_to_front


@contextmanager
def timed(what):
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    yield
    wall, cpu = time.perf_counter() - wall, sum(os.times()[:4]) - cpu
    print(f"{what}: {wall:.1f} s wall, {cpu:.1f} s CPU")


def ramsopt(*arguments, **variables):
    command = [sys.executable, "-m", "ramsopt", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | variables)


def sphere(count, objectives, rng):
    points = np.abs(rng.normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def report(folder):
    with timed(f"ramsopt report, {folder.name}"):
        ramsopt("report", folder)
    print(f"  {(folder / 'report.html').stat().st_size / 1e6:.2f} MB")


def main(scratch):
    rng = np.random.default_rng(1)
    for objectives in (2, 3, 5):
        front = sphere(5000, objectives, rng)
        values = np.vstack([front, front * rng.uniform(0.5, 0.99, (5000, 1))])
        columns = {f"objective {k + 1}": column for k, column in enumerate(values.T)}
        rows = columns | {"id": [f"{n} {'with a long name ' * 9}" for n in range(len(values))]}
        problem = {"name": "table", "rows": {"data": rows}, "key": "id", "maximize": list(columns)}
        result = Study(problem).run()
        folder = scratch / f"{len(result.front)} on the front, {objectives} objectives"
        result.save(folder, report=False)
        report(folder)
    for members in (100, 5000):
        front = -sphere(members, 3, rng)
        losses = front[rng.integers(members, size=10**6)] + rng.random((10**6, 3))
        with timed(f"distances of a million candidates to a front of {members}"):
            distances_to_front(losses, front)
    if "--demo" in sys.argv:
        caches = {name: str(scratch / name) for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
        with timed("ramsopt demo, with empty caches"):
            ramsopt("demo", "--out", scratch / "demo", **caches)
        for folder in sorted((scratch / "demo").iterdir()):
            report(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
