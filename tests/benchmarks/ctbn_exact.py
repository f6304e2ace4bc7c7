"""The exact solver: the ring beside Storm, the 20-component ring, 200 components, the vehicle.

python tests/benchmarks/ctbn_exact.py [storm] [ring20] [groups] [vehicle]
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

from ramsopt import Study

VEHICLE = Path(__file__).parents[2] / "problems/ramsopt_problems/system_design/example/study.toml"


def rings(size, count=1):
    """Each component stresses the next in its ring. The system is down when a pair is."""
    names = [f"c{i}" for i in range(size * count)]
    pairs = {f"pair{i}": {"all": names[i : i + 2]} for i in range(0, len(names), 2)}
    return {
        "name": "system-design",
        "components": [
            {
                "component": name,
                "failure_rate": 0.002 * (1 + i % 4) / count,
                "repair_rate": 0.05 * (1 + i % 3),
                "repair_cost": 1,
            }
            for i, name in enumerate(names)
        ],
        "stress": [
            {"when": names[i - i % size + (i - 1) % size], "affects": name, "failure_factor": 3}
            for i, name in enumerate(names)
        ],
        "gates": pairs | {"system": {"any": list(pairs)}},
        "top": "system",
        "horizon": 1000,
        "repair_threshold": 10,
    }


def storm(size):
    import stormpy

    lines = ["ctmc"]
    for i in range(size):
        lines += [
            f"module m{i} x{i} : [0..1] init 0;",
            f"[] x{i}=0 -> {0.002 * (1 + i % 4)} * (1 + 2 * x{(i - 1) % size}) : (x{i}'=1);",
            f"[] x{i}=1 -> {0.05 * (1 + i % 3)} : (x{i}'=0); endmodule",
        ]
    up = " & ".join(f"x{i} + x{i + 1} < 2" for i in range(0, size, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.sm")
        path.write_text("\n".join([*lines, f'rewards "up" {up} : 1; endrewards']))
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    (query,) = stormpy.parse_properties('R{"up"}=? [C<=1000]', program)
    model = stormpy.build_model(program, [query])
    return stormpy.model_checking(model, query).get_value(model.initial_states[0]) / 1000


def availability(problem):
    return Study(problem).evaluate(metrics=["availability"]).metrics["availability"]


def timed(label, work):
    wall, cpu = time.perf_counter(), time.process_time()
    value = work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{label}: {value}; {wall:.2f} s wall, {cpu:.2f} s CPU", flush=True)
    return value, cpu


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["vehicle", "groups", "ring20", "storm"]
    if "vehicle" in wanted:
        timed("vehicle, with its imports", lambda: Study.from_file(VEHICLE).run().status)
        timed("vehicle, read afresh", lambda: Study.from_file(VEHICLE).run().status)
    availability(rings(10))
    if "groups" in wanted:
        timed("200 components in groups of 8", lambda: Study(rings(8, 25)).evaluate().metrics)
    if "ring20" in wanted:
        timed("ring of 20", lambda: Study(rings(20)).evaluate().metrics)
        unit = 2**20 if sys.platform == "darwin" else 2**10
        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit:.0f} MB")
    if "storm" in wanted:
        storm(4)
        theirs, slow = timed("ring of 16, Storm", lambda: storm(16))
        ours, quick = timed("ring of 16, ramsopt", lambda: availability(rings(16)))
        print(f"{slow / quick:.1f} times as fast; they differ by {abs(ours - theirs):.1e}")
