"""The five public fault trees beside SCRAM and Storm, and larger made-up ones.

python tests/benchmarks/fault_trees.py FOLDER [public] [aralia] [large]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ramsopt import Study

ANSWERS = {
    "chinese.xml": {"unavailability": 1.1705818108e-3},
    "baobab1.xml": {"unavailability": 1.0170807784e-4},
    "das9601.xml": {"unavailability": 4.2344028874e-3},
    "cas.dft": {"unreliability": 0.657900297, "mttf": 0.859736},
    "cps.dft": {"unreliability": 0.001356681, "mttf": float("inf")},
}


def ours(path, metrics):
    study = Study({"name": "system-design", "fault_tree": path, "horizon": 1})
    return list(study.evaluate(metrics=metrics).metrics.values())


def storm(path, metrics):
    import stormpy
    from stormpy import dft

    formulas = {"unreliability": 'Pmax=? [F<=1 "failed"]', "mttf": 'Tmin=? [F "failed"]'}
    asked = stormpy.parse_properties(";".join(formulas[name] for name in metrics))
    return dft.analyze_dft(dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path))), asked)


def scram(path, metrics):
    """It also finds the cut sets, which are cut off here at the first order."""
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])]


def timed(solver, path, metrics):
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    values = solver(path, metrics)
    wall, cpu = time.perf_counter() - wall, sum(os.times()[:4]) - cpu
    figures = ", ".join(f"{value:.10g}" for value in values)
    print(f"{path.name:14}{solver.__name__:10}{wall:7.2f} s wall{cpu:7.2f} s CPU  {figures}")
    return values


def public(folder):
    """Each is read and solved afresh. The first also pays for loading SciPy and networkx."""
    for name, answers in ANSWERS.items():
        values = timed(ours, folder / name, list(answers))
        for value, answer in zip(values, answers.values(), strict=True):
            assert value == answer or abs(value / answer - 1) < 1e-6
        if name.endswith(".dft"):
            timed(storm, folder / name, list(answers))
        elif shutil.which("scram"):
            timed(scram, folder / name, list(answers))


def aralia(folder):
    """The targets are 1 s for edf9202.xml, and twice SCRAM's time for the others."""
    ours(folder / "chinese.xml", ["unavailability"])  # This loads the libraries.
    for path in sorted((folder / "peers/aralia").glob("*.xml")):
        (value,) = timed(ours, path, ["unavailability"])
        (answer,) = timed(scram, path, ["unavailability"])
        assert abs(value / answer - 1) < 1e-5


def large_trees():
    def each(pattern, count):
        return [pattern.format(i=i, rate=0.1 + i / 100) for i in range(count)]

    def names(pattern, count):
        return " ".join(each(pattern, count))

    yield (
        "spares.dft",
        [
            f"T or {names('g{i}', 100)}",
            *each("g{i} wsp a{i} b{i} c{i}", 100),
            *(line for n in "abc" for line in each(n + "{i} lambda=0.1 dorm=0.5", 100)),
        ],
    )
    yield (
        "cascade.dft",
        [
            "T pand a b c d",
            *(f"{n} and {names(n + '{i}', 8)}" for n in "abcd"),
            *(line for n in "abcd" for line in each(n + "{i} lambda=3 dorm=1", 8)),
        ],
    )
    yield (
        "pool.dft",
        [
            f"T vot3 {names('g{i}', 6)}",
            *each("g{i} wsp p{i} s0 s1 s2", 6),
            *each("p{i} lambda={rate} dorm=0", 6),
            *each("s{i} lambda={rate} dorm=0.5", 3),
        ],
    )
    yield (
        "stiff.dft",
        [
            "T pand slow fast",
            f"slow or {names('s{i}', 10)}",
            *each("s{i} lambda={rate}e-3 dorm=1", 10),
            "fast lambda=1 dorm=1",
        ],
    )
    yield (
        "triads.dft",
        [
            f"T or {names('t{i}', 4)}",
            *each("t{i} 2of3 ga{i} gb{i} gc{i}", 4),
            *(line for n in "abc" for line in each(f"g{n}{{i}} wsp {n}{{i}} d{{i}}", 4)),
            *(f"f{n} fdep n{n} {names(n + '{i}', 4)}" for n in "abcd"),
            *(f"n{n} lambda=0.017 dorm=1" for n in "abcd"),
            *(line for n in "abcd" for line in each(n + "{i} lambda={rate} dorm=0.5", 4)),
        ],
    )


def large(_):
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in large_trees():
            path = Path(folder, name)
            path.write_text(";\n".join(["toplevel T", *lines, ""]))
            # The mttf of the stiff tree is infinite. The target is to say so within 1 s.
            metrics = ["mttf" if name == "stiff.dft" else "unreliability"]
            timed(ours, path, metrics)
            if name in ("cascade.dft", "pool.dft", "stiff.dft"):
                timed(storm, path, metrics)


if __name__ == "__main__":
    for part in sys.argv[2:] or ["public", "aralia", "large"]:
        {"public": public, "aralia": aralia, "large": large}[part](Path(sys.argv[1]))
