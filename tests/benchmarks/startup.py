"""Start-up time of the command line, beside `python -c "import numpy"`. Target: at most 3 times."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 21


def main():
    ramsopt = shutil.which("ramsopt", path=Path(sys.executable).parent)
    commands = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "ramsopt --help": [ramsopt, "--help"],
        "ramsopt list": [ramsopt, "list"],
    }
    seconds = {name: [] for name in commands}
    for _ in range(ROUNDS):
        for name, command in commands.items():
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds[name].append(time.perf_counter() - began)
    peer = statistics.median(seconds["import numpy"])
    for name, times in seconds.items():
        median = statistics.median(times)
        print(f"{name:16} {median * 1000:5.0f} ms  {median / peer:.2f} x")


if __name__ == "__main__":
    main()
