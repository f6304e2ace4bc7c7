"""Copies of a study's files, from which a folder's last run can be opened anywhere.

The store keeps these facts for it: ``study`` (the study file's path, its overrides, and the paths
of all copied files), ``file 0``, ``file 1`` and so on, and ``order`` (a short digest of each
candidate in the run's history). Under a limit with a `confidence`, it also keeps the metrics that
the study added. A history with known results or means of calls is kept whole, as ``history 1``.
"""

import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ramsopt._base.text_files import LARGEST_FILE
from ramsopt.core.budget import Budget
from ramsopt.core.component import Component
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.errors import InputError, RamsoptError
from ramsopt.store.database import Store
from ramsopt.store.fingerprint import file_digests, option_as_json
from ramsopt.tables import TableSource

_DIGEST_SIZE = 16
_ADDED_METRICS = "added metrics 1"
"""The number is the version of its format."""
_HISTORY = "history 1"


@dataclass(frozen=True)
class Origin:
    """The study file that a study came from."""

    path: Path
    overrides: Mapping[str, Any]


def source(
    origin: Origin | None, components: Iterable[Component], budget: Budget
) -> dict[str, Any]:
    """The result's `source`. Nothing in it depends on where, or in how many goes, the study ran."""
    description: dict[str, Any] = {"version": version("ramsopt")}
    if origin:
        overrides = {
            key: value
            for key, value in origin.overrides.items()
            if key.partition(".")[0] != "execution"
        }
        description["study"] = origin.path.name
        description["overrides"] = option_as_json(overrides)
    input_paths: list[Path] = []
    for component in components:
        options = {key: _abridged(value) for key, value in component.options if value is not None}
        description[component.kind] = {"name": component.name, **options}
        input_paths += component.inputs
    digests = file_digests(path for path in input_paths if path.is_file())
    description["budget"] = option_as_json(budget)
    description["inputs"] = [{"name": name, "sha256": sha256} for name, sha256 in digests.items()]
    return description


@contextmanager
def snapshot_inputs(
    store: Store, task: Task, origin: Origin | None, inputs: Iterable[Path]
) -> Iterator[None]:
    """Surrounds a run. However the run ends, it stores what `unpack` and `restore` need."""
    # The files are read before the run, so that later edits stay out.
    facts = _read_files(origin, inputs)

    def save() -> None:
        history = task.history
        if len(history) > len(history.errors):
            order = b"".join(map(_short_digest, history.evaluated_keys()))
            if task.goal.confidence_limits:
                facts[_ADDED_METRICS] = _added_metrics(task)
            is_replicated = task.evaluator and task.evaluator.calls_per_candidate
            facts[_HISTORY] = _whole_history(task) if task.known or is_replicated else b""
            store.write_facts({**facts, "order": order})

    try:
        yield
    except BaseException:
        # On a full disk this fails too, and the first error is the one to show.
        with suppress(RamsoptError):
            save()
        raise
    save()


def unpack(store: Store, scratch: Path) -> tuple[Origin, dict[str, Path]]:
    """Write the copies into `scratch`. Returns the run's origin, and each file's copy by path."""
    study = json.loads(store.fact("study") or "null")
    if not study:
        raise InputError(f"{store.path} holds no run that came from a study file.")
    copies = {}
    for number, original in enumerate(study["files"]):
        # The copies lie as the files did, since one may include another or have its name.
        parts = [part.strip("/\\").replace(":", "") for part in Path(original).parts[:-1]]
        folder = scratch.joinpath(*(part for part in parts if part != ".."))
        folder.mkdir(parents=True, exist_ok=True)
        copy = folder / Path(original).name
        copy.write_bytes(store.fact(f"file {number}") or b"")
        copies[original] = copy
    return Origin(Path(study["path"]), study["overrides"]), copies


def restore(store: Store, task: Task) -> None:
    """Fill an empty history as the last run left it."""
    if whole := store.fact(_HISTORY):
        _restore_whole(store, task, whole)
        return
    series = store.load(task, retry_failed=False)
    candidates = store.candidates(task, series)
    keys = task.history.keys(candidates)
    row_of_digest = {_short_digest(key): row for row, key in enumerate(keys)}
    order = np.frombuffer(store.fact("order") or b"", f"V{_DIGEST_SIZE}").tolist()
    batch = candidates[[row_of_digest[digest] for digest in order if digest in row_of_digest]]
    stored_rows, scores = series.take(batch)
    if not order or len(stored_rows) < len(order):
        raise InputError(f"{store.path} lacks some of its last run's evaluations.")
    if task.goal.confidence_limits:
        scores = _with_added_metrics(store, task, scores)
    task.history.add(batch, scores)


def _whole_history(task: Task) -> bytes:
    history = task.history
    file = io.BytesIO()
    np.savez(
        file,
        candidates=history.candidates,
        values=history.values,
        stderr=history.stderr,
        errors=json.dumps(list(history.errors.items())),
        names=json.dumps(task.goal.names),
        known=task.known,
    )
    return file.getvalue()


def _restore_whole(store: Store, task: Task, whole: bytes) -> None:
    with np.load(io.BytesIO(whole), allow_pickle=False) as saved:
        batch = saved["candidates"]
        is_same = tuple(json.loads(str(saved["names"]))) == task.goal.names
        if not (is_same and batch.shape[1] == task.space.width):
            raise InputError(f"{store.path} lacks some of its last run's evaluations.")
        errors = dict(json.loads(str(saved["errors"])))
        task.history.add(batch, Scores(saved["values"], saved["stderr"], errors))
        task.known = int(saved["known"])
        task.allowance += task.known


def _added_metrics(task: Task) -> bytes:
    """They depend on how many draws each candidate got, which the evaluations do not say."""
    first = len(task.request.metrics)
    history = task.history
    return np.stack([history.values[:, first:], history.stderr[:, first:]]).astype("<f8").tobytes()


def _with_added_metrics(store: Store, task: Task, scores: Scores) -> Scores:
    shape = (2, len(scores.values), len(task.goal.confidence_limits))
    added = np.frombuffer(store.fact(_ADDED_METRICS) or b"", "<f8")
    if added.size != math.prod(shape):
        raise InputError(f"{store.path} lacks its last run's figures for a confidence.")
    values, stderr = added.reshape(shape)
    return Scores(
        np.hstack([scores.values, values]), np.hstack([scores.stderr, stderr]), scores.errors
    )


def _abridged(option: Any) -> Any:
    """A table that was given from Python is too long to repeat."""
    if isinstance(option, TableSource) and option.path is None:
        return "<table>"
    return option_as_json(option)


def _read_files(origin: Origin | None, inputs: Iterable[Path]) -> dict[str, bytes]:
    if origin is None:
        return {"study": b"null"}
    paths = [
        path
        for path in (origin.path, *inputs)
        if path.is_file() and path.stat().st_size <= LARGEST_FILE
    ]
    facts = {f"file {number}": path.read_bytes() for number, path in enumerate(paths)}
    study = {
        "path": str(origin.path),
        "overrides": origin.overrides,
        "files": [os.path.normpath(path) for path in paths],
    }
    facts["study"] = json.dumps(study, default=str).encode()
    return facts


def _short_digest(key: bytes) -> bytes:
    return blake2b(key, digest_size=_DIGEST_SIZE).digest()
