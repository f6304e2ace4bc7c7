"""A user's code and data files, which a store watches and which travel to workers."""

import ast
import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ramsopt import InputError

_LARGEST_SHIPMENT = 64 * 2**20


class UserFiles:
    """Unpickled on a machine that lacks them, they are unpacked into a temporary folder."""

    def __init__(self, folder: Path, paths: Iterable[Path]) -> None:
        self.folder = folder
        self.paths = list(dict.fromkeys(_with_imports(paths)))
        self._shipped: dict[str, tuple[bytes, int]] = {}

    def __getstate__(self) -> dict[str, Any]:
        shipped = {}
        for path in self.paths:
            inside = Path(os.path.normpath(path)).is_relative_to(os.path.normpath(self.folder))
            with suppress(FileNotFoundError):
                if inside and (status := path.stat()).st_size <= _LARGEST_SHIPMENT:
                    name = Path(os.path.relpath(path, self.folder)).as_posix()
                    shipped[name] = path.read_bytes(), status.st_mode & 0o777
        return {"folder": str(self.folder), "shipped": shipped}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.folder, self._shipped = Path(state["folder"]), state["shipped"]
        self.paths = [self.folder / name for name in self._shipped]

    def place(self) -> Path:
        """The folder that holds the files on this machine."""
        shipped, self._shipped = self._shipped, {}
        if not self.folder.is_dir() or not all(
            _holds(self.folder / name, content) for name, (content, _) in shipped.items()
        ):
            self.folder = Path(tempfile.mkdtemp(prefix="ramsopt-"))
            atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
            self.paths = [self.folder / name for name in shipped]
            for path, (content, mode) in zip(self.paths, shipped.values(), strict=True):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                path.chmod(mode | 0o600)
        return self.folder


def listed_files(paths: Iterable[Path]) -> list[Path]:
    """The option `files`, with each folder replaced by the files in it."""
    found = []
    for path in paths:
        if not path.exists():
            raise InputError(f"evaluator.files: there is no file or folder {path}.")
        within = sorted(path.rglob("*")) if path.is_dir() else [path]
        found += [file for file in within if file.is_file() and "__pycache__" not in file.parts]
    return found


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _with_imports(paths: Iterable[Path]) -> Iterator[Path]:
    """Each file, and for a Python file all that it imports from its own folder."""
    waiting = [(path, path.parent) for path in paths]
    seen = set()
    for path, root in waiting:
        if path not in seen:
            seen.add(path)
            yield path
            if path.suffix == ".py":
                waiting += [(found, root) for found in _imports(path, root)]


def _imports(path: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        base, names = root, []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[min(node.level, len(path.parents)) - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        for name in names:
            place = base
            for part in filter(None, name.split(".")):
                place /= part
                yield from filter(Path.is_file, [place / "__init__.py", Path(f"{place}.py")])
