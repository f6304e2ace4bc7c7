"""Every evaluation of a run, in order. It is also the cache."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ramsopt.spaces import Batch, Floats, Space

_LONGEST_KEY = 2048
"""Bytes. A longer row is looked up by its digest, which is slower but saves memory."""
_DIGEST_SIZE = 16

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Scores:
    """The outcomes of some evaluations.

    Attributes
    ----------
    values : ndarray of shape (n_candidates, n_metrics)
        The row of a failed evaluation is NaN.
    stderr : ndarray of shape (n_candidates, n_metrics)
        The standard error of each value, or NaN where it has none.
    errors : dict of int to str
        The message of each failed row.
    causes : dict of int to BaseException
        The exception behind a failed row. Only a run's first few failures have one.
    """

    values: Floats
    stderr: Floats
    errors: dict[int, str]
    causes: dict[int, BaseException] = field(default_factory=dict)

    def at(self, rows: NDArray[np.intp]) -> "Scores":
        """The scores of these rows, which are numbered from zero again."""
        if not self.errors:
            return Scores(self.values[rows], self.stderr[rows], {})
        errors = _renumbered(self.errors, rows)
        causes = _renumbered(self.causes, rows)
        return Scores(self.values[rows], self.stderr[rows], errors, causes)

    def first_columns(self, count: int) -> "Scores":
        """The scores of the first so many metrics."""
        return Scores(self.values[:, :count], self.stderr[:, :count], self.errors, self.causes)

    def mean(self) -> "Scores":
        """The mean of rows that are independent samples of one candidate, as a single row.

        Its standard error is that of their scatter, or that which their own imply if it is larger.
        """
        count = len(self.values)
        with np.errstate(all="ignore"):
            # The mean of equal values could differ from them in the last digit.
            is_constant = (self.values == self.values[0]).all(axis=0)
            mean = np.where(is_constant, self.values[0], self.values.mean(axis=0))
            scatter = np.sqrt(((self.values - mean) ** 2).sum(axis=0) / (count - 1) / count)
            implied = np.hypot.reduce(self.stderr, axis=0) / count
        return Scores(mean[None], np.fmax(scatter, implied)[None], {})

    @staticmethod
    def joined(parts: Sequence["Scores"]) -> "Scores":
        """The rows of all parts, one part after another."""
        errors = {}
        causes = {}
        start = 0
        for part in parts:
            errors.update({start + row: message for row, message in part.errors.items()})
            causes.update({start + row: cause for row, cause in part.causes.items()})
            start += len(part.values)
        values = np.concatenate([part.values for part in parts])
        return Scores(values, np.concatenate([part.stderr for part in parts]), errors, causes)


def row_keys(batch: Batch, dtype: np.dtype[Any]) -> list[bytes]:
    """See `History.keys`."""
    # Adding zero turns -0.0 into 0.0, so that equal rows have equal bytes.
    rows = np.ascontiguousarray(np.asarray(batch, dtype) + 0)
    bytes_per_row = rows.shape[1] * rows.itemsize
    keys: list[bytes] = rows.view(f"V{bytes_per_row}").ravel().tolist()
    if bytes_per_row > _LONGEST_KEY:
        return [blake2b(key, digest_size=_DIGEST_SIZE).digest() for key in keys]
    return keys


def _renumbered(by_row: Mapping[int, _Value], rows: NDArray[np.intp]) -> dict[int, _Value]:
    return {new: by_row[old] for new, old in enumerate(rows.tolist()) if old in by_row}


class History:
    """Every evaluation of a run, in the order in which the search asked for them.

    An optimizer finds it as ``task.history``, and only reads it. No candidate appears twice, so
    ``len(history)`` is how much of ``task.allowance`` has been used. A *position* is a row number
    in `candidates`, `values` and `stderr`.

    Parameters
    ----------
    space : Space
        The space of the candidates.
    metrics : int
        The number of metrics.

    Attributes
    ----------
    errors : dict of int to str
        The message of each failed evaluation, by position.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Study
    >>> pumps = {"low": 1, "high": 9, "integer": True}
    >>> problem = {"name": "custom", "variables": {"pumps": pumps}, "minimize": ["cost"]}
    >>> evaluator = {"name": "function", "function": lambda design: 40.0 * design["pumps"]}
    >>> study = Study(problem, evaluator=evaluator, optimizer="exhaustive")
    >>> history = study.run().task.history
    >>> len(history)
    9
    >>> row = study.task.space.encode({"pumps": 2})
    >>> history.values[history.find(np.array([row]))]
    array([[80.]])
    """

    def __init__(self, space: Space, metrics: int) -> None:
        self.errors: dict[int, str] = {}
        self._dtype = space.dtype
        self._positions: dict[bytes, int] = {}
        # These arrays have spare rows at the end, so that `add` seldom has to copy them.
        self._candidates: NDArray[Any] = np.empty((0, space.width), space.dtype)
        self._values: Floats = np.empty((0, metrics))
        self._stderr: Floats = np.empty((0, metrics))
        self._first_cause: BaseException | None = None
        """The exception behind the earliest failure, for as long as nothing has succeeded."""

    def __len__(self) -> int:
        return len(self._positions)

    @property
    def candidates(self) -> Batch:
        """The encoded candidates, of shape (n_evaluations, space.width)."""
        return self._candidates[: len(self)]

    @property
    def values(self) -> Floats:
        """The metrics, of shape (n_evaluations, n_metrics), in the order of ``task.goal.names``.

        They are as the evaluator gave them, and are not losses. A failed evaluation's row is NaN.
        """
        return self._values[: len(self)]

    @property
    def stderr(self) -> Floats:
        """The standard errors, in the shape of `values`, with NaN where a value has none."""
        return self._stderr[: len(self)]

    def find(self, batch: Batch) -> NDArray[np.intp]:
        """Look candidates up.

        Parameters
        ----------
        batch : ndarray of shape (n_candidates, space.width)
            Encoded candidates.

        Returns
        -------
        ndarray of shape (n_candidates,)
            The position of each, or -1 where it has not been evaluated.
        """
        return np.array([self._positions.get(key, -1) for key in self.keys(batch)], np.intp)

    def unseen(self, batch: Batch) -> Batch:
        """Drop the candidates that have been evaluated, and repeats.

        Parameters
        ----------
        batch : ndarray of shape (n_candidates, space.width)
            Encoded candidates.

        Returns
        -------
        ndarray of shape (n_new, space.width)
            The other rows, in their order.
        """
        row_of_key = {
            key: row for row, key in enumerate(self.keys(batch)) if key not in self._positions
        }
        return batch[list(row_of_key.values())]

    def keys(self, batch: Batch) -> list[bytes]:
        """Make candidates hashable, for use in sets and dicts.

        Parameters
        ----------
        batch : ndarray of shape (n_candidates, space.width)
            Encoded candidates, which need not have been evaluated.

        Returns
        -------
        list of bytes
            One key for each row. Equal rows have equal keys.
        """
        return row_keys(batch, self._dtype)

    def evaluated_keys(self) -> Iterable[bytes]:
        """The `keys` of all evaluated candidates, in order."""
        return self._positions.keys()

    def scores(self, positions: Sequence[int]) -> Scores:
        """Copy out some evaluations.

        Parameters
        ----------
        positions : sequence of int
            Which evaluations to take.

        Returns
        -------
        Scores
            Their `values` and `stderr`, each of shape (len(positions), n_metrics), and `errors`.
        """
        return Scores(self.values, self.stderr, self.errors).at(np.asarray(positions, np.intp))

    def revised(self, positions: NDArray[np.intp], scores: Scores) -> "History":
        """Make a copy in which some evaluations have other figures, such as a fresh sample's.

        Parameters
        ----------
        positions : ndarray of shape (n_revised,)
            Evaluations that succeeded.
        scores : Scores
            Their new figures, with one row for each position.

        Returns
        -------
        History
            The copy. This history stays as it is.
        """
        revision = copy.copy(self)
        revision.errors = dict(self.errors)
        revision._positions = dict(self._positions)
        revision._candidates = self.candidates
        revision._values = self.values.copy()
        revision._stderr = self.stderr.copy()
        revision.values[positions] = scores.values
        revision.stderr[positions] = scores.stderr
        return revision

    def add(self, batch: Batch, scores: Scores) -> None:
        """Append evaluations. The study calls this, and a plugin never does.

        Parameters
        ----------
        batch : ndarray of shape (n_candidates, space.width)
            Distinct candidates that are not in the history yet.
        scores : Scores
            Their outcomes, with one row for each candidate.
        """
        start = len(self)
        stop = start + len(batch)
        self._candidates = _with_rows(self._candidates, start, stop, batch)
        self._values = _with_rows(self._values, start, stop, scores.values)
        self._stderr = _with_rows(self._stderr, start, stop, scores.stderr)
        for row, message in scores.errors.items():
            self.errors[start + row] = message
        if len(self.errors) < stop:
            # The run will not end for lack of a success, and a traceback holds the model's memory.
            self._first_cause = None
        elif self._first_cause is None and scores.causes:
            self._first_cause = scores.causes[min(scores.causes)]
        # Last and in one step, so that Ctrl-C cannot leave half an evaluation behind.
        self._positions.update(zip(self.keys(batch), range(start, stop), strict=True))


def _with_rows(array: NDArray[Any], start: int, stop: int, rows: NDArray[Any]) -> NDArray[Any]:
    """Set `array[start:stop]`, in a larger copy of the array if it is too short."""
    if stop > len(array):
        grown = np.empty((2 * stop, array.shape[1]), array.dtype)
        grown[:start] = array[:start]
        array = grown
    array[start:stop] = rows
    return array
