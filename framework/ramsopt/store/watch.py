"""Keeps a store true to its fingerprint when files change during a run."""

import json
from contextlib import suppress
from pathlib import Path

from ramsopt.errors import InputError
from ramsopt.store.database import Store
from ramsopt.store.digest import file_digest
from ramsopt.store.fingerprint import file_keys, guessed_inputs, holds
from ramsopt.task import Task


class Watch:
    """Called before evaluations are stored. `parts` is the fingerprint as the run began."""

    def __init__(self, store: Store, task: Task, parts: dict[str, str]) -> None:
        self._store, self._parts, self._keys = store, parts, file_keys(task)
        self._stamps: dict[Path, tuple[int, ...]] = {}
        self._live: list[Path] = getattr(task.evaluator, "_live_inputs", [])
        self._on_trial = [] if store.successes() else guessed_inputs(task)

    def __call__(self, any_success: bool) -> None:
        for path in filter(self._has_changed, self._live):
            raise InputError(
                f"{path} changed during the run, so the values since then were not stored. "
                "Undo the change to resume, or add --fresh to start again."
            )
        if outputs := list(filter(self._has_changed, self._on_trial)):
            self._on_trial = [path for path in self._on_trial if path not in outputs]
            stored = json.loads(self._store.fact("fingerprint") or "{}")
            for path in outputs:
                stored.pop(self._keys[path], None)
                self._store.notes.append(
                    f"{path.name} changed during the first evaluation, so it counts as an output, "
                    "which the store does not watch."
                )
            self._store.keep({"fingerprint": json.dumps(stored).encode()})
        if any_success:
            self._on_trial = []

    def _has_changed(self, path: Path) -> bool:
        # A file that is missing leads to failures, and not to wrong values.
        with suppress(OSError):
            status = path.stat()
            stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size
            if stamp != self._stamps.get(path):
                if not holds(self._parts[self._keys[path]], file_digest(path)):
                    return True
                self._stamps[path] = stamp
        return False
