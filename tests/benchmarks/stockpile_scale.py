"""The whole command on large stocks, from start-up to the saved result. Needs Linux or macOS.

Targets: 2,000 units in 30 s; 20,000 units and 10 periods in 5 minutes and 2 GB.
Give a number of units and of periods to run another size.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ramsopt_problems

TESTS = Path(ramsopt_problems.__file__).parent / "stockpile/example/tests.csv"


def measure(units, periods, folder):
    ages = np.random.default_rng(units).uniform(15, 100, units)
    rows = (f"U{index},{age:.4f}\n" for index, age in enumerate(ages))
    (folder / "units.csv").write_text("unit,age\n" + "".join(rows))
    (folder / "study.toml").write_text(
        f"[problem]\nname = 'stockpile'\ntests = '{TESTS}'\nunits = 'units.csv'\n"
        f"use_times = {[48 * (index + 1) / periods for index in range(periods)]}\n"
        f"quotas = {[units // periods] * periods}\n"
    )
    command = [sys.executable, "-m", "ramsopt", "run", "study.toml", "--out", "out"]
    began = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - began
    assert status == 0
    result = json.loads((folder / "out/result.json").read_text())
    gap = result["explanation"].get("data", {}).get("certificate", {}).get("gap", np.nan)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{units:7,} {periods:8} {wall:7.1f} {usage.ru_utime + usage.ru_stime:7.1f} "
        f"{megabytes:7.0f} {len(result['front']):6} {gap:9.2g}",
        flush=True,
    )


if __name__ == "__main__":
    print(
        f"{'units':>7} {'periods':>8} {'wall s':>7} {'CPU s':>7} {'MB':>7} {'front':>6} {'gap':>9}"
    )
    for size in [tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else [(2000, 4), (20_000, 10)]:
        with tempfile.TemporaryDirectory() as folder:
            measure(*size, Path(folder))
