"""A million clean rows, beside the reader of commit bc79dee. Target: at most 1.2 times as long.

Give the folder of that commit's source as the argument, or else it is unpacked with git.
"""

import io
import os
import random
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
PEER_COMMIT = "bc79dee"
ROWS = 1_000_000
ROUNDS = 3

# The released Column has no dimension, and the present one is given that extra work.
READ = """
import sys, time, zlib
from ramsopt import Column, read_table

def number(name, dimension, kind="number"):
    known = hasattr(Column(name), "dimension")
    return Column(name, kind, minimum=0, **({"dimension": dimension} if known else {}))

columns = {
    "parts": [Column("part", "text", unique=True), number("mtbf", "time"), number("cost", "money")],
    "tests": [number("age", "time"), Column("result", "text", words={"pass": 1, "fail": 0})],
}[sys.argv[1]]
began = time.process_time()
table = read_table(sys.argv[2], columns)
seconds = time.process_time() - began
print(seconds, zlib.crc32(repr([table[name].tolist() for name in table.columns]).encode()))
"""


def write_tables(folder):
    rng = random.Random(1)
    parts = (
        f"ball valve {row},{rng.randint(500, 90_000)},{rng.uniform(1, 5000):.2f},main supplier"
        for row in range(ROWS)
    )
    tests = (f"{rng.uniform(0, 120):.1f},{rng.choice(['pass', 'fail'])}" for _ in range(ROWS))
    (folder / "parts.csv").write_text("\n".join(["part,mtbf,cost,source", *parts]))
    (folder / "tests.csv").write_text("\n".join(["age,result", *tests]))


def unpack_peer(folder):
    command = ["git", "archive", PEER_COMMIT, "framework"]
    archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def read(source, kind, folder):
    """The CPU seconds, and a checksum of the values."""
    done = subprocess.run(
        [sys.executable, "-c", READ, kind, folder / f"{kind}.csv"],
        env=os.environ | {"PYTHONPATH": str(source / "framework")},
        check=True,
        capture_output=True,
    )
    seconds, checksum = done.stdout.split()
    return float(seconds), checksum


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer = Path(sys.argv[1]) if sys.argv[1:] else unpack_peer(folder)
        write_tables(folder)
        for kind in ("parts", "tests"):
            rounds = [(read(peer, kind, folder), read(ROOT, kind, folder)) for _ in range(ROUNDS)]
            assert len({checksum for pair in rounds for _, checksum in pair}) == 1
            released = min(old[0] for old, _ in rounds)
            present = min(new[0] for _, new in rounds)
            print(f"{kind}: {present:.1f} s, released {released:.1f} s, {present / released:.2f} x")


if __name__ == "__main__":
    main()
