"""The stored evaluations that one run can share: the same metrics, seed and kind of row."""

import itertools
import json
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.history import Scores, row_keys
from ramsopt.spaces import Batch, Space

_FLOAT = "<f8"


class Group(NamedTuple):
    """The four blobs of one row of the table `evaluations`."""

    candidates: bytes
    metrics: bytes
    stderr: bytes
    errors: bytes

    def checksum(self) -> int:
        return zlib.crc32(b"".join(self))


class Layout(NamedTuple):
    """What a group's blobs do not say of their arrays."""

    dtype: np.dtype[Any]
    width: int
    metric_count: int

    @staticmethod
    def dtype_of(space: Space, lead: int) -> np.dtype[Any]:
        """Of rows that begin with `lead` whole numbers, such as a draw or a seed."""
        return np.result_type(space.dtype, np.int32) if lead else space.dtype

    def rows(self, group: Group) -> Batch:
        return np.frombuffer(group.candidates, self.dtype.newbyteorder("<")).reshape(-1, self.width)

    def scores(self, group: Group) -> Scores:
        values = np.frombuffer(group.metrics, _FLOAT).reshape(-1, self.metric_count)
        stderr = np.frombuffer(group.stderr, _FLOAT).reshape(values.shape)
        errors = {int(row): message for row, message in json.loads(group.errors).items()}
        return Scores(values, stderr, errors)

    def group(self, batch: Batch, scores: Scores) -> Group:
        return Group(
            candidates=batch.astype(self.dtype.newbyteorder("<")).tobytes(),
            metrics=scores.values.astype(_FLOAT).tobytes(),
            stderr=scores.stderr.astype(_FLOAT).tobytes(),
            errors=json.dumps(scores.errors, default=str).encode(),
        )


class Series:
    """Serves the `groups` from memory. `insert` stores a new one, with its count of successes.

    Attributes
    ----------
    reused_count : int
        How many evaluations `take` has served.
    carried : ndarray of shape (count, width)
        The rows that succeeded under earlier ranges, which the store sets.
    """

    def __init__(
        self,
        layout: Layout,
        groups: Iterable[Group],
        insert: Callable[[Group, int], None],
        retry_failed: bool,
    ) -> None:
        self.reused_count = 0
        self._layout = layout
        self.carried = np.empty((0, layout.width), layout.dtype)
        self._insert = insert
        self._untaken: dict[bytes, int] = {}
        """The row in `_scores` of each candidate that the run has not asked for yet."""
        metric_blobs = []
        stderr_blobs = []
        errors: dict[int, str] = {}
        count = 0
        for group in groups:
            batch = self.decode(group)
            self._untaken.update(zip(row_keys(batch, layout.dtype), itertools.count(count)))
            metric_blobs.append(group.metrics)
            stderr_blobs.append(group.stderr)
            for row, message in json.loads(group.errors).items():
                errors[count + int(row)] = message
            count += len(batch)
        shape = (count, layout.metric_count)
        self._scores = Scores(
            np.frombuffer(b"".join(metric_blobs), _FLOAT).reshape(shape),
            np.frombuffer(b"".join(stderr_blobs), _FLOAT).reshape(shape),
            errors,
        )
        # Where nothing has ever worked, the fault lay with the model and not with the candidates.
        if errors and (retry_failed or len(errors) == count):
            self._untaken = {key: row for key, row in self._untaken.items() if row not in errors}

    @property
    def untaken_count(self) -> int:
        return len(self._untaken)

    def decode(self, group: Group) -> Batch:
        return self._layout.rows(group)

    def take(self, batch: Batch) -> tuple[NDArray[np.intp], Scores]:
        """Which rows of the batch are stored, and their scores. A run asks for each only once."""
        keys = row_keys(batch, self._layout.dtype) if self._untaken else ()
        store_rows = np.array([self._untaken.pop(key, -1) for key in keys], np.intp)
        batch_rows = np.flatnonzero(store_rows >= 0)
        self.reused_count += len(batch_rows)
        return batch_rows, self._scores.at(store_rows[batch_rows])

    def add(self, batch: Batch, scores: Scores) -> None:
        self._insert(self._layout.group(batch, scores), len(batch) - len(scores.errors))
