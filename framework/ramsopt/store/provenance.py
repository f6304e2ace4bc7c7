"""What a store's values came from: the fingerprint, and the files that only running showed."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ramsopt.core.task import Task
from ramsopt.store import ranges
from ramsopt.store.digest import file_digest
from ramsopt.store.fingerprint import (
    Fingerprint,
    describe_changes,
    digest_in,
    file_keys,
    fingerprint,
    is_file_key,
    with_current_code_digests,
)

if TYPE_CHECKING:
    from ramsopt.store.database import Store

# The names of the store's facts.
_FINGERPRINT = "fingerprint"
_DISCOVERED_FILES = "found files"
_SUSPECTED_OUTPUTS = "suspected outputs"


def changes_since_stored(store: Store, task: Task) -> list[str]:
    """How the task's problem and evaluator differ from those that the store's values came from.

    Each change is in words, and an empty list means that the task explains the values rightly. It
    is meant for a task made from the store's own copies. The evaluator's files are left out,
    because a copied model has no modules beside it, and is never run.
    """
    stored = json.loads(store.fact(_FINGERPRINT) or "{}")
    if not stored:
        return []
    current = fingerprint(task)
    stored = with_current_code_digests(stored, current, task)
    keys = file_keys(task)
    problem_files = {keys.get(path) for path in task.problem.inputs}

    def without_evaluator_files(parts: Fingerprint) -> Fingerprint:
        return {
            key: part for key, part in parts.items() if key in problem_files or not is_file_key(key)
        }

    return describe_changes(without_evaluator_files(stored), without_evaluator_files(current))


@dataclass(frozen=True)
class _DiscoveredFile:
    """A file that the model used, and that is not among the evaluator's `inputs`.

    The names of these fields are stored.
    """

    path: str
    from_model: str | None
    """Its path relative to the model's folder, which still leads there when the study has moved."""
    sha256: str

    def locate(self, model_folder: Path | None) -> Path:
        """Where the file is now, given where the model is now."""
        if model_folder is None or self.from_model is None:
            return Path(self.path)
        moved_along = _normalized(model_folder / self.from_model)
        if moved_along.exists() or moved_along.is_relative_to(model_folder):
            return moved_along
        return Path(self.path)


class Provenance:
    """Compares a store with a task, and keeps its record up to date while that task runs."""

    def __init__(self, store: Store, task: Task) -> None:
        self._store = store
        self._task = task
        self._current = fingerprint(task)
        self._file_keys = {_normalized(path): key for path, key in file_keys(task).items()}
        as_stored = json.loads(store.fact(_FINGERPRINT) or "{}")
        self._stored = with_current_code_digests(as_stored, self._current, task)
        self._has_updated_digests = self._stored != as_stored

        self._model_folder: Path | None = None
        if task.evaluator and task.evaluator.inputs:
            model_file = next(iter(task.evaluator.inputs))
            self._model_folder = _normalized(model_file).parent

        discovered = store.fact(_DISCOVERED_FILES)
        # An early version of ramsopt did not write this fact.
        self._lists_discovered_files = discovered is not None
        self._discovered: dict[Path, _DiscoveredFile] = {}
        for entry in json.loads(discovered or "[]"):
            file = _DiscoveredFile(**entry)
            self._discovered[file.locate(self._model_folder)] = file

        self._suspects: dict[str, str] = json.loads(store.fact(_SUSPECTED_OUTPUTS) or "{}")
        """By name, the SHA-256 that each suspected output had before it was written."""

    @property
    def is_recorded(self) -> bool:
        return bool(self._stored)

    def changes(self) -> list[str]:
        """Each reason why the stored values no longer apply, in words."""
        return self._changes_from(self._stored)

    def adopt_new_ranges(self) -> bool:
        """Tie the store to the task if only the candidates have changed, and say whether it was."""
        keys = ranges.changeable_keys(self._task)
        adopted = {key: part for key, part in self._stored.items() if key not in keys}
        adopted |= {key: part for key, part in self._current.items() if key in keys}
        if self._changes_from(adopted):
            return False
        old_ranges = ranges.stored_ranges(self._store, self._task, self._stored)
        if old_ranges is None:
            return False
        earlier = json.loads(self._store.fact(ranges.EARLIER_RANGES) or "[]")
        self._stored = adopted
        # The copy of the study file no longer describes the store, until the run saves its own.
        facts = {ranges.EARLIER_RANGES: [*earlier, old_ranges], "study": None}
        self._store.write_facts(self._encoded(facts), retire_as=len(earlier))
        return True

    def _changes_from(self, stored: Fingerprint) -> list[str]:
        reasons = describe_changes(stored, self._current) if stored else []
        for path, file in self._discovered.items():
            try:
                if file_digest(path) != file.sha256:
                    reasons.append(f"the file {path}, which the model used, has changed")
            except OSError:
                reasons.append(f"the file {path}, which the model used, cannot be read")
        return reasons

    def start_afresh(self) -> None:
        """Empty the store, and tie it to the task."""
        self._stored = dict(self._current)
        self._discovered = {}
        self._suspects = {}
        self._lists_discovered_files = True
        self._save(wipe=True)

    def save_updated_digests(self) -> None:
        """Replace the store's digests of earlier kinds, so that it outlives harmless changes."""
        if self._has_updated_digests:
            self._store.write_facts({_FINGERPRINT: json.dumps(self._stored).encode()})

    def digest_of(self, path: Path) -> str | None:
        """The SHA-256 of the version that the values came from, if the file counts as an input."""
        path = _normalized(path)
        if path in self._discovered:
            return self._discovered[path].sha256
        key = self._file_keys.get(path)
        if key is not None and key in self._stored:
            return digest_in(self._stored[key])
        return None

    def namesake_of(self, path: Path, sha256: str) -> Path | None:
        """A different file of the same name that the stored values came from."""
        namesakes = [other for other in self._discovered if other.name == path.name]
        if not namesakes or any(self._discovered[other].sha256 == sha256 for other in namesakes):
            return None
        return namesakes[0]

    def add_input(self, path: Path, sha256: str) -> None:
        path = _normalized(path)
        if path in self._file_keys:
            key = self._file_keys[path]
            self._stored[key] = self._current[key]
        else:
            self._discovered[path] = _DiscoveredFile(str(path), self._from_model(path), sha256)
            if not self._lists_discovered_files:
                self._store.notes.append(
                    f"The version of ramsopt that began this run did not watch {path}. If that "
                    "file has changed since then, add --fresh to start again."
                )
        self._save()

    def remove_input(self, path: Path) -> None:
        path = _normalized(path)
        self._discovered.pop(path, None)
        if path in self._file_keys:
            self._stored.pop(self._file_keys[path], None)
        self._save()

    def add_suspect(self, path: Path, original_sha256: str) -> None:
        """Note a file that has been written, and may be either an output or an edited input."""
        self._suspects[path.name] = original_sha256
        self._save()

    def remove_suspect(self, path: Path) -> None:
        self._suspects.pop(path.name, None)
        self._save()

    def original_of_suspect(self, path: Path) -> str | None:
        """The SHA-256 that `add_suspect` was given, if the file is a suspect."""
        return self._suspects.get(path.name)

    def _from_model(self, path: Path) -> str | None:
        # On Windows, no relative path leads from one drive to another.
        with suppress(ValueError):
            if self._model_folder:
                return Path(os.path.relpath(path, self._model_folder)).as_posix()
        return None

    def _save(self, wipe: bool = False) -> None:
        self._store.write_facts(self._encoded({}), wipe)

    def _encoded(self, further_facts: dict[str, Any]) -> dict[str, bytes]:
        facts = {
            **further_facts,
            ranges.RANGES: ranges.ranges_of(self._task.problem),
            _FINGERPRINT: self._stored,
            _DISCOVERED_FILES: [asdict(file) for file in self._discovered.values()],
            _SUSPECTED_OUTPUTS: self._suspects,
        }
        return {name: json.dumps(fact).encode() for name, fact in facts.items()}


def _normalized(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))
