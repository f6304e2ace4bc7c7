"""Runs a program once, with no shell, and leaves none of its processes behind if it is stopped."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import TIMEOUT_MAX, Event, Timer

from ramsopt import EvaluationError, describe_exit, end_process_tree

_STDOUT_KEPT = 2**20
_STDERR_KEPT = 1500
_STOPPED_FROM_OUTSIDE = {sign for n in (1, 2, 9, 15) for sign in (-n, 128 + n)}
"""The return codes of SIGHUP, SIGINT, SIGKILL and SIGTERM, directly and through a shell."""
_GRACE_SECONDS = 0.3
_ORPHANED = "import ramsopt, sys; ramsopt.end_process_tree(int(sys.argv[1]))"


def run_program(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    given: bytes,
    timeout: float | None,
) -> tuple[str, str]:
    """The ends of its standard output and error. Raises `EvaluationError` unless it succeeds."""
    # Files, as a pipe could fill up, or be held open by a process that the program left running.
    with (
        tempfile.TemporaryFile() as stdin,
        tempfile.TemporaryFile() as stdout,
        tempfile.TemporaryFile() as stderr,
    ):
        stdin.write(given)
        stdin.seek(0)
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise EvaluationError(f"Cannot start {command[0]}: {error.strerror}.") from None
        timed_out = _wait(process, timeout)
        ends = []
        for file, kept in ((stdout, _STDOUT_KEPT), (stderr, _STDERR_KEPT)):
            file.seek(max(0, file.seek(0, os.SEEK_END) - kept))
            ends.append(file.read(kept).decode("utf-8-sig", errors="replace").strip())
    if timed_out:
        raise failure(f"The command timed out after {timeout:g} s.", ends[1])
    if process.returncode in _STOPPED_FROM_OUTSIDE:
        # A shutdown or a job queue stops this process next, and the candidate is not to blame.
        time.sleep(_GRACE_SECONDS)
    if process.returncode:
        raise failure(f"The command ended with {describe_exit(process.returncode)}.", ends[1])
    return ends[0], ends[1]


def failure(cause: str, stderr: str) -> EvaluationError:
    return EvaluationError(f"{cause} Its stderr ends with: {stderr}" if stderr else cause)


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> bool:
    """Whether time ran out. `Popen.wait` with a timeout polls, which slows a quick program."""
    expired = Event()

    def expire() -> None:
        expired.set()
        end_process_tree(process.pid)

    timer = Timer(min(timeout or 0, TIMEOUT_MAX), expire)
    try:
        if timeout:
            timer.start()
        with _guarded(process.pid):
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    # On Windows, Ctrl-C is noticed only between waits.
                    process.wait(0.2 if os.name == "nt" else None)
    finally:
        timer.cancel()
        if process.poll() is None:
            end_process_tree(process.pid)
            process.wait()
        if timer.is_alive():
            timer.join()
    return expired.is_set()


@contextmanager
def _guarded(pid: int) -> Iterator[None]:
    """Should this process be killed, its pipe closes, and a waiting shell ends the program."""
    try:
        guard = subprocess.Popen(
            ["/bin/sh", "-c", 'read _; exec "$0" -P -c "$@"', sys.executable, _ORPHANED, str(pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError:
        guard = None  # As on Windows.
    try:
        yield
    finally:
        if guard:
            guard.kill()
            guard.communicate()
