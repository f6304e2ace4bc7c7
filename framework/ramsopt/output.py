"""Writes a result to a folder as JSON and CSV."""

from __future__ import annotations

import csv
import json
import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ramsopt.errors import InputError, PluginError, RamsoptError

if TYPE_CHECKING:
    from ramsopt.result import Result

FORMAT = 1
STANDARD_FILES = ("front.csv", "evaluations.csv", "result.json")
_ROWS_AT_ONCE = 1024
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"-\d+(\.\d+)?")


def jsonable(value: Any) -> Any:
    """Plain values for strict JSON, where infinity is the text "inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(k): v if type(v) in (int, str) else jsonable(v) for k, v in value.items()}
    return [jsonable(item) for item in value] if isinstance(value, list | tuple) else str(value)


def claim(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> set[str]:
    """Check that these files can be written and harm nothing. Returns an earlier run's files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None
    replaceable = _earlier_files(folder)
    if replaceable:
        read = {path.resolve() for path in inputs}
        replaceable = {name for name in replaceable if (folder / name).resolve() not in read}
    for name in names:
        if (folder / name).exists() and name not in replaceable:
            raise InputError(
                f"Saving would replace {folder / name}, which is an input or is not from an "
                "earlier run. Choose another output folder."
            )
    return replaceable


def _earlier_files(folder: Path) -> set[str]:
    try:
        earlier = json.loads((folder / "result.json").read_bytes())
        tables = (earlier["explanation"] or {}).get("tables", ())
        if earlier["format"] <= FORMAT:
            return {*STANDARD_FILES, *map(_table_file, tables)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, PluginError):
        pass
    return set()


def _table_file(name: str) -> str:
    if not re.fullmatch(r"[\w-]+", name) or f"{name}.csv" in STANDARD_FILES:
        raise PluginError(f"A problem cannot name its table {name!r}.")
    return f"{name}.csv"


def save(result: Result, folder: Path) -> list[Path]:
    tables = result.explanation.tables if result.explanation else {}
    own = {_table_file(name): rows for name, rows in tables.items()}
    names = [*own, *STANDARD_FILES]
    earlier = claim(folder, names, result.inputs)
    with _staged(folder, names) as paths:
        for name, rows in own.items():
            header = list(dict.fromkeys(key for row in rows for key in row))
            _write_csv(
                paths[name], header, ([_text(row.get(key)) for key in header] for row in rows)
            )
        _write_front(result, paths["front.csv"])
        _write_evaluations(result, paths["evaluations.csv"])
        text = json.dumps(result.to_dict(), allow_nan=False, indent=1)
        paths["result.json"].write_text(text + "\n", encoding="utf-8")
    for stale in earlier.difference(names):
        (folder / stale).unlink(missing_ok=True)
    return [folder / name for name in names]


@contextmanager
def _staged(folder: Path, names: Sequence[str]) -> Iterator[dict[str, Path]]:
    """Replace an earlier run's files only once all of the new ones are whole."""
    paths = {name: folder / f".{name}.{os.getpid()}.tmp" for name in names}
    try:
        yield paths
        for name, path in paths.items():
            path.replace(folder / name)
    except OSError as error:
        raise RamsoptError(f"Cannot save the result in {folder}: {error.strerror}.") from error
    finally:
        for path in paths.values():
            path.unlink(missing_ok=True)


def _write_front(result: Result, path: Path) -> None:
    indices = range(len(result.front))
    leading: dict[str, Sequence[Any]] = {
        "index": indices,
        "recommended": ["yes" if index == result.recommended else "" for index in indices],
        "desirability": [solution.desirability for solution in result.front],
        "weight_share": [solution.weight_share for solution in result.front],
    }
    _write_candidates(result, path, result.front_positions, leading)


def _write_evaluations(result: Result, path: Path) -> None:
    history, count = result.task.history, result.evaluations
    violation = result.task.goal.violation(history.values[:count])
    status = np.array(["dominated", "ineligible", "failed", "front"], object)
    kind = (violation > 0).astype(int) + np.isinf(violation)
    kind[result.front_positions] = 3
    leading: dict[str, Sequence[Any]] = {
        "evaluation": range(1, count + 1),
        "status": status[kind].tolist(),
        "error": [_text(history.errors.get(position)) for position in range(count)],
    }
    _write_candidates(result, path, np.arange(count), leading)


def _write_candidates(
    result: Result, path: Path, positions: NDArray[np.intp], leading: Mapping[str, Sequence[Any]]
) -> None:
    history, space, names = result.task.history, result.task.space, result.task.goal.names
    sampled = np.flatnonzero(~np.isnan(history.stderr).all(axis=0))
    header = [*leading, *names, *(f"{names[i]} stderr" for i in sampled), *space.columns]

    def rows() -> Iterator[list[Any]]:
        heads = zip(*leading.values(), strict=True)
        for start in range(0, len(positions), _ROWS_AT_ONCE):
            chunk = positions[start : start + _ROWS_AT_ONCE]
            numbers = np.hstack([history.values[chunk], history.stderr[chunk][:, sampled]])
            figures = np.where(np.isnan(numbers), "", numbers.astype(object)).tolist()
            for values, cells in zip(figures, space.cells(history.candidates[chunk]), strict=True):
                if str in set(map(type, cells)):
                    cells = list(map(_text, cells))
                yield [*next(heads), *values, *cells]

    _write_csv(path, header, rows())


def _text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's label as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    distinct: dict[str, None] = {}
    for name in header:
        while name in distinct:
            name += "_"
        distinct[name] = None
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_text, distinct))
        writer.writerows(rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    if not (content := path.read_bytes()).isascii():
        path.write_bytes(b"\xef\xbb\xbf" + content)
