"""Sees which files a model runs, reads and writes, through Python's audit events.

A user's own interpreter imports this file too. So it keeps to Python 3.8, and to modules that
Python has loaded when it starts.
"""

# ruff: noqa: PTH100, PTH110, PTH113, PTH116, PTH118, PTH120, PTH206
from __future__ import annotations

import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

RAN = "ran"
GENERATED = "generated"
"""Code that ran, but is no input, because the model itself had just written it."""
READ = "read"
WROTE = "wrote"
LOG_VARIABLE = "RAMSOPT_TRACE"
"""Holds the path of the log, the time at which the program began, and its data files."""
EVENTS = frozenset(["exec", "import", "open", "os.rename"])

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_MODULE = getattr(os, "__file__", None) or os.path.join(sys.base_prefix, "lib", "os.py")
_PYTHON_FOLDERS = (
    os.path.dirname(_STANDARD_MODULE) + os.sep,
    os.path.dirname(sys.executable or _STANDARD_MODULE) + os.sep,
    os.path.join(sys.base_prefix, "DLLs", ""),
)


def is_installed(path: str) -> bool:
    """Whether an absolute path belongs to Python, or to a library that was installed for it."""
    return path.startswith(_PYTHON_FOLDERS) or not _LIBRARY_FOLDERS.isdisjoint(path.split(os.sep))


def was_written_since(path: str, moment: int) -> bool:
    """A time in the future comes from another clock, and says nothing."""
    try:
        status = os.stat(path)
    except OSError:
        return False
    now = time.time_ns()
    return moment <= status.st_mtime_ns <= now or moment <= status.st_ctime_ns <= now


class Trace:
    """Calls `report(action, path)` once for each of a user's files and each kind of use.

    Reading and writing are followed only for `data_files`.
    """

    def __init__(self, report: Callable[[str, str], None], data_files: Iterable[str] = ()) -> None:
        self.began = time.time_ns()
        """When the model was last called."""
        self._report = report
        self._data_files = {os.path.realpath(path): path for path in data_files}
        self._reported: set[tuple[str, str]] = set()
        self._written_code: set[str] = set()

    def observe(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in EVENTS:
            return
        try:
            if event == "exec":
                self._ran(getattr(arguments[0], "co_filename", None))
            elif event == "import":
                self._ran(arguments[1])  # It names a file only for a compiled module.
            elif event == "os.rename":
                self._opened(arguments[1], os.O_WRONLY)
            else:
                self._opened(arguments[0], arguments[2])
        except (OSError, ValueError, TypeError):
            # An exception here would fail the model's own call.
            return

    def _ran(self, filename: str | None) -> None:
        if not filename or filename.startswith("<"):
            return
        path = os.path.abspath(filename)
        if is_installed(path):
            return
        # A module in a zip archive has a path that goes on inside the archive.
        while not os.path.exists(path) and path != os.path.dirname(path):
            path = os.path.dirname(path)
        if not os.path.isfile(path):
            return
        if path in self._written_code or was_written_since(path, self.began):
            self._once(GENERATED, path)
        else:
            self._once(RAN, path)

    def _opened(self, file: Any, flags: int) -> None:
        if isinstance(file, int):
            return
        path = os.fsdecode(file)
        writes = flags & (os.O_WRONLY | os.O_RDWR)
        reads = not flags & (os.O_WRONLY | os.O_TRUNC)
        if writes and path.endswith(".py"):
            self._written_code.add(os.path.abspath(path))
        if self._data_files and os.path.realpath(path) in self._data_files:
            data_file = self._data_files[os.path.realpath(path)]
            if reads:
                self._once(READ, data_file)
            if writes:
                self._once(WROTE, data_file)

    def _once(self, action: str, path: str) -> None:
        if (action, path) not in self._reported:
            self._reported.add((action, path))
            self._report(action, path)


def log_this_process() -> None:
    """Append each use to the log at once, as the process may end in any way."""
    log, began, *data_files = os.environ[LOG_VARIABLE].split("\n")

    def append(action: str, path: str) -> None:
        descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
        try:
            os.write(descriptor, os.fsencode(f"{action} {path}\0"))
        finally:
            os.close(descriptor)

    trace = Trace(append, data_files)
    trace.began = int(began)
    sys.addaudithook(trace.observe)
