"""Runs a program once, with no shell, and leaves none of its processes behind if it is stopped."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from threading import Event, Timer

from ramsopt import EvaluationError, describe_exit, end_process_tree

_STDOUT_KEPT = 2**20
_STDERR_KEPT = 1500


def run_program(
    command: Sequence[str], folder: Path, given: bytes, timeout: float | None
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

    timer = Timer(timeout or 0, expire)
    try:
        if timeout:
            timer.start()
        process.wait()
    finally:
        timer.cancel()
        if process.poll() is None:
            end_process_tree(process.pid)
            process.wait()
        if timer.is_alive():
            timer.join()
    return expired.is_set()
