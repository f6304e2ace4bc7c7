"""Finds the files that a model really uses, in this process or in a Python that a program starts.

This folder goes on a user's `PYTHONPATH`, so no module in it may have a common name.
"""

import os
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ramsopt_plugins.tracing.ramsopt_trace import (
    EVENTS,
    GENERATED,
    LOG_VARIABLE,
    RAN,
    READ,
    WROTE,
    Trace,
    is_installed,
)

__all__: list[str] = []

_OUR_PACKAGES = ("ramsopt", "ramsopt_plugins", "ramsopt_problems")
_active: list[Trace] = []


@cache
def _our_folders() -> list[str]:
    specs = filter(None, map(find_spec, _OUR_PACKAGES))
    return [folder for spec in specs for folder in spec.submodule_search_locations or ()]


def belongs_to_user(path: Path) -> bool:
    """Whether a file is neither an installed library's nor ramsopt's, which a store outlives."""
    return not is_installed(str(path)) and not any(map(path.is_relative_to, _our_folders()))


@cache
def _listen() -> None:
    """Once only, as an audit hook cannot be removed."""

    def dispatch(event: str, arguments: tuple[Any, ...]) -> None:
        if _active and event in EVENTS:
            for trace in set(_active):
                trace.observe(event, arguments)

    sys.addaudithook(dispatch)


class CodeTrace:
    """Collects the user's files that run in this process while it is entered."""

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.generated: set[Path] = set()
        """Those that ran too, but that the model had written itself."""
        self._trace = Trace(self._add)
        _our_folders()
        _listen()

    def _add(self, action: str, path: str) -> None:
        if action == GENERATED:
            self.generated.add(Path(path))
        elif belongs_to_user(Path(path)):
            self.files.append(Path(path))

    def __enter__(self) -> None:
        self._trace.began = time.time_ns()
        _active.append(self._trace)

    def __exit__(self, *error: object) -> None:
        _active.remove(self._trace)


@dataclass
class ProgramUse:
    """What the Pythons in one run of a program have reported."""

    began: int
    ran: list[Path]
    read: list[Path]
    wrote: list[Path]


@contextmanager
def traced_program(
    data_files: Iterable[Path], report: Callable[[ProgramUse], None]
) -> Iterator[dict[str, str]]:
    """The environment in which to run a program. However that ends, `report` gets its use."""
    descriptor, name = tempfile.mkstemp(prefix="ramsopt-trace-")
    os.close(descriptor)
    began = time.time_ns()
    search_path = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
    variables = {
        "PYTHONPATH": os.pathsep.join(search_path),
        LOG_VARIABLE: "\n".join(map(str, [name, began, *data_files])),
    }
    try:
        yield os.environ | variables
    finally:
        files = defaultdict(list)
        # The program may have cleared the temporary folder.
        with suppress(OSError):
            for entry in Path(name).read_bytes().split(b"\0")[:-1]:
                action, _, path = os.fsdecode(entry).partition(" ")
                files[action].append(Path(path))
            Path(name).unlink()
        ran = list(filter(belongs_to_user, files[RAN]))
        report(ProgramUse(began, ran, files[READ], files[WROTE]))
