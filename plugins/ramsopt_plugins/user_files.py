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

    def __init__(self, folder: Path, paths: Iterable[Path], guessed: Iterable[Path] = ()) -> None:
        """The `guessed` among the paths may be outputs, which differ from moment to moment."""
        self.folder = self._study_folder = folder
        self.paths = list(dict.fromkeys(_with_imports(paths, folder)))
        self._guessed = {self._name(path) for path in guessed}
        self._shipped: dict[str, tuple[bytes, int]] = {}

    def _name(self, path: Path) -> str | None:
        return name_within(path, self.folder)

    def __getstate__(self) -> dict[str, Any]:
        shipped = {}
        for path in self.paths:
            with suppress(FileNotFoundError):
                if (name := self._name(path)) and (
                    stat := path.stat()
                ).st_size <= _LARGEST_SHIPMENT:
                    shipped[name] = path.read_bytes(), stat.st_mode & 0o777
        return {"folder": str(self.folder), "shipped": shipped, "guessed": self._guessed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.folder = self._study_folder = Path(state["folder"])
        self._shipped = state["shipped"]
        self.paths = [self.folder / name for name in self._shipped]
        self._guessed = state["guessed"]

    def place(self) -> Path:
        """The folder that holds the files on this machine."""
        shipped, self._shipped = self._shipped, {}
        if not self.folder.is_dir() or not all(
            _holds(self.folder / name, content)
            for name, (content, _) in shipped.items()
            if name not in self._guessed
        ):
            self.folder = Path(tempfile.mkdtemp(prefix="ramsopt-"))
            atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
            self.paths = [self.folder / name for name in shipped]
            for path, (content, mode) in zip(self.paths, shipped.values(), strict=True):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                path.chmod(mode | 0o600)
        return self.folder

    def original(self, path: Path) -> Path:
        """A file's path as the study knows it, even where this machine has unpacked a copy."""
        name = self._name(path) or name_within(path, self.folder.resolve())
        return self._study_folder / name if name else path

    def local(self, path: Path) -> Path:
        """The opposite of `original`."""
        name = name_within(path, self._study_folder)
        return self.folder / name if name else path


def name_within(path: Path, folder: Path) -> str | None:
    """The way from the folder to a path inside it, as any system can read it."""
    with suppress(ValueError):
        return Path(os.path.normpath(path)).relative_to(os.path.normpath(folder)).as_posix()
    return None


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


def _with_imports(paths: Iterable[Path], folder: Path) -> Iterator[Path]:
    """Each file, and for a Python file all that it imports from its own folder or the study's."""
    waiting = [(path, path.parent) for path in paths]
    seen = set()
    for path, root in waiting:
        if path not in seen:
            seen.add(path)
            yield path
            if path.suffix == ".py":
                bases = dict.fromkeys([root, folder])
                waiting += [(found, root) for base in bases for found in _imports(path, base)]


def _imports(path: Path, root: Path) -> Iterator[Path]:
    absolute, relative = imported_names(path)
    for name in absolute:
        yield from module_files(name, root)
    for package, name in relative:
        yield from module_files(name, package)


def imported_names(path: Path) -> tuple[list[str], list[tuple[Path, str]]]:
    """What a file's import statements name. Each relative name comes with its package's folder."""
    absolute: list[str] = []
    relative: list[tuple[Path, str]] = []
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return absolute, relative
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            absolute += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
            if node.level:
                package = path.parents[min(node.level, len(path.parents)) - 1]
                relative += [(package, name) for name in names]
            else:
                absolute += names
    return absolute, relative


def module_files(name: str, folder: Path) -> Iterator[Path]:
    """The files in a folder that importing a dotted name from there would run."""
    place = folder
    for part in filter(None, name.split(".")):
        place /= part
        yield from filter(Path.is_file, [place / "__init__.py", Path(f"{place}.py")])
