"""Reads and writes a store's evaluations and facts. docs/long-runs.md gives the format."""

import itertools
import json
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ramsopt.core.task import Task
from ramsopt.spaces import Batch
from ramsopt.store.connection import connect, damaged, is_read_only, translated_errors
from ramsopt.store.provenance import Provenance
from ramsopt.store.ranges import carried_over, earlier_spaces
from ramsopt.store.series import Group, Layout, Series

NAME = "run.sqlite"
_SYNC_SECONDS = 1.0
_FASTEST_COMPRESSION = 1
_DEFAULTS = "edition of the defaults"
_EDITION = b"2"
_CALLS_FORMAT = 1
_DRAWS_FORMAT = 1
"""Of the rows of a series of draws. A series of another format is passed over, and drawn anew."""


class Store:
    """One folder's evaluations. While it is open, no other run can use the folder.

    A *fact* is anything else that the store keeps, under a name.
    """

    provenance: Provenance
    """Set by `open_store`, which ties the store to a task."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self.is_read_only = is_read_only(self.path)
        self.notes: list[str] = []
        """What the user should be told about the store."""
        self._evaluations: Series | None = None
        self._draws: Series | None = None
        self._last_sync = time.monotonic()
        with ExitStack() as resources:
            self._database = connect(self.path, self.is_read_only, resources)
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    def fact(self, name: str) -> bytes | None:
        with translated_errors(self.path):
            query = "SELECT content FROM facts WHERE name = ?"
            row = self._database.execute(query, (name,)).fetchone()
        if row is None:
            return None
        try:
            return zlib.decompress(row[0])
        except (zlib.error, TypeError):
            raise damaged(self.path, f"its {name} cannot be read") from None

    def write_facts(
        self, facts: dict[str, bytes], wipe: bool = False, retire_as: int | None = None
    ) -> None:
        """Write all of them or none. `wipe` first empties the store.

        `retire_as` first makes the present series those of the earlier ranges with that number.
        """
        if retire_as is not None:
            # A new search begins, which need not repeat an earlier default.
            facts = facts | {_DEFAULTS: _EDITION}
        rows = [(name, zlib.compress(fact, _FASTEST_COMPRESSION)) for name, fact in facts.items()]
        with translated_errors(self.path), self._database:
            self._database.execute("BEGIN")
            if wipe:
                self._database.execute("DELETE FROM facts")
                self._database.execute("DELETE FROM evaluations")
            if retire_as is not None:
                self._database.execute(
                    "UPDATE evaluations SET series = ? || series WHERE series LIKE '{%'",
                    (_prefix(retire_as),),
                )
            self._database.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def success_count(self) -> int:
        with translated_errors(self.path):
            row = self._database.execute("SELECT total(successes) FROM evaluations").fetchone()
        return int(row[0])

    def has_former_defaults(self) -> bool:
        """Whether its run began before the default optimizers changed. An empty store is marked."""
        if not self.success_count():
            self.write_facts({_DEFAULTS: _EDITION})
        return self.fact(_DEFAULTS) is None

    def load(self, task: Task, retry_failed: bool) -> Series:
        """The evaluations at the stated inputs that hold for `task`."""
        layout = Layout(task.space.dtype, task.space.width, len(task.request.metrics))
        self._evaluations = self._series(task, _series_name(task), layout, retry_failed)
        return self._evaluations

    def load_calls(self, task: Task, retry_failed: bool) -> Series:
        """The single calls of a model with replications. A row begins with its seed."""
        name = json.dumps({"metrics": task.request.metrics, "calls": _CALLS_FORMAT})
        dtype = Layout.dtype_of(task.space, lead=1)
        layout = Layout(dtype, task.space.width + 1, len(task.request.metrics))
        self._evaluations = self._series(task, name, layout, retry_failed)
        return self._evaluations

    def load_draws(
        self, task: Task, label: str, dtype: np.dtype[Any], retry_failed: bool
    ) -> Series:
        """The evaluations at the draws that `label` stands for. A row begins with its draw."""
        draws = {"format": _DRAWS_FORMAT, "label": label}
        name = json.dumps(
            {"metrics": task.request.metrics, "seed": task.request.seed, "draws": draws}
        )
        layout = Layout(dtype, task.space.width + 1, len(task.request.metrics))
        self._draws = self._series(task, name, layout, retry_failed)
        return self._draws

    def candidates(self, task: Task, series: Series) -> Batch:
        """All candidates of the series that `load` gave for this task."""
        batches = [series.decode(group) for group in self._groups(_series_name(task))]
        return np.concatenate([task.history.candidates[:0], *batches])

    def _series(self, task: Task, name: str, layout: Layout, retry_failed: bool) -> Series:
        carried = [
            part
            for number, old in enumerate(earlier_spaces(self, task))
            for part in carried_over(self._groups(_prefix(number) + name), old, task.space, layout)
        ]
        groups = itertools.chain(itertools.starmap(layout.group, carried), self._groups(name))
        series = Series(layout, groups, partial(self._insert, name), retry_failed)
        successes = [batch[~np.isnan(scores.values[:, 0])] for batch, scores in carried]
        series.carried = np.concatenate([series.carried, *successes])
        return series

    def _insert(self, series: str, group: Group, successes: int) -> None:
        row = (series, *group, successes, group.checksum())
        # Any commit outlives a killed process. Waiting for the disk also outlives a power cut.
        now = time.monotonic()
        wait_for_disk = now - self._last_sync >= _SYNC_SECONDS
        with translated_errors(self.path):
            self._database.execute(f"PRAGMA synchronous = {'FULL' if wait_for_disk else 'NORMAL'}")
            self._database.execute(
                "INSERT INTO evaluations VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row
            )
        if wait_for_disk:
            self._last_sync = now

    def use_in_words(self) -> str:
        """How much of the store the run has used, or nothing if it was empty."""
        sentences = []
        evaluations = self._evaluations
        if evaluations and evaluations.reused_count:
            sentences.append(
                f"{evaluations.reused_count:,} of the evaluations came from the folder's store."
            )
        if self._draws and self._draws.reused_count:
            sentences.append(f"So did {self._draws.reused_count:,} at drawn inputs.")
        if evaluations and evaluations.untaken_count:
            sentences.append(
                f"The store has {evaluations.untaken_count:,} more from other searches, "
                "not in this result."
            )
        return " ".join(sentences)

    def _groups(self, series: str) -> Iterator[Group]:
        query = (
            "SELECT candidates, metrics, stderr, errors, checksum FROM evaluations "
            "WHERE series = ? ORDER BY id"
        )
        # A cursor that an error left open would keep the file locked.
        with translated_errors(self.path), closing(self._database.cursor()) as cursor:
            for *blobs, checksum in cursor.execute(query, (series,)):
                group = Group(*blobs)
                if set(map(type, blobs)) != {bytes} or group.checksum() != checksum:
                    raise damaged(self.path, "some evaluations fail their checksum")
                yield group


def _prefix(number: int) -> str:
    """Begins the names of the series of some earlier ranges."""
    return f"ranges {number} "


def _series_name(task: Task) -> str:
    """Values can be shared within a series: the same metrics and, if sampled, the same seed."""
    is_noise_free = task.evaluator is not None and task.evaluator.noise_free
    seed = None if is_noise_free else task.request.seed
    return json.dumps({"metrics": task.request.metrics, "seed": seed})
