"""The modules that a model has imported in this process."""

import dis
import importlib.util
import os
import sys
import threading
import types
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ramsopt_plugins.model_modules import PREFIX
from ramsopt_plugins.tracing import CodeTrace, belongs_to_user
from ramsopt_plugins.user_files import imported_names, module_files

_KEPT_MODULES = ("__main__", PREFIX)
_lock = threading.RLock()


class Imports:
    """Enter `trace` around each call of the model, and `files` lists what it has used.

    The trace misses a module that the process had imported before. So the import statements of
    each file are followed too, along `sys.path` as the model has left it.
    """

    def __init__(self) -> None:
        self.trace = CodeTrace()
        self._sources: list[Path] = []
        self._contents: dict[Path, bytes | None] = {}
        self._followed: set[Path] = set()
        self._traced_so_far = 0

    @staticmethod
    def of_file(path: Path, sources: list[Path]) -> "Imports":
        """For a model file that is about to be loaded, whose known Python files are `sources`."""
        with _lock:
            for other in [key for key in _models if isinstance(key, Path) and key != path]:
                # Two studies may each have a module of one name.
                earlier = _models.pop(other)
                _forget([*earlier._sources, *earlier.trace.files])
            imports = _current(path)
            imports._sources = sources
            for source in sources:
                imports._contents.setdefault(source, _content(source))
            return imports

    @staticmethod
    def of_function(function: object) -> "Imports":
        """For a function that was given from Python. Those of one script share their imports."""
        code = getattr(getattr(function, "func", function), "__code__", None)
        with _lock:
            if not isinstance(code, types.CodeType):
                return _current(type(function).__qualname__)
            imports = _current(code.co_filename)
            steps = dis.get_instructions(code)
            names = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
            imports._follow(_on_search_path(names))
            return imports

    def is_outdated(self) -> bool:
        return any(_content(path) != self._contents[path] for path in self.files())

    def files(self) -> list[Path]:
        with _lock:
            newly_run = self.trace.files[self._traced_so_far :]
            self._traced_so_far += len(newly_run)
            self._follow(newly_run)
            return list(self._contents)

    def _follow(self, paths: list[Path]) -> None:
        waiting = list(paths)
        while waiting:
            path = waiting.pop()
            if path in self._followed or path in self.trace.generated:
                continue
            self._followed.add(path)
            self._contents.setdefault(path, _content(path))
            absolute, relative = imported_names(path)
            waiting += _on_search_path(absolute)
            for package, name in relative:
                waiting += module_files(name, package)


_models: dict[Path | str, Imports] = {}


def _current(model: Path | str) -> Imports:
    """A notebook or a Dask worker outlives a run, and would keep its version of each module."""
    for outdated in [key for key, imports in _models.items() if imports.is_outdated()]:
        _forget(_models.pop(outdated).files())
    importlib.invalidate_caches()
    return _models.setdefault(model, Imports())


def _on_search_path(names: Iterable[str]) -> list[Path]:
    """The user's files that importing these names would run."""
    found: list[Path] = []
    for name in names:
        top = name.partition(".")[0]
        # This finds a top-level module, or takes it from `sys.modules`, and runs nothing.
        with suppress(ImportError, ValueError, AttributeError):
            spec = None if top == "__main__" else importlib.util.find_spec(top)
            places = list(spec.submodule_search_locations or [spec.origin or ""]) if spec else []
            for place in map(Path, places):
                if place.is_absolute() and belongs_to_user(place):
                    found += module_files(name, place.parent)
    return found


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _forget(files: Iterable[Path]) -> None:
    places = {os.path.normpath(path) for path in files if path.suffix == ".py"}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is types.ModuleType else None
        if file and os.path.normpath(file) in places and not name.startswith(_KEPT_MODULES):
            sys.modules.pop(name, None)
            # A folder with no __init__.py has no file, but holds its modules as attributes.
            top = name.partition(".")[0]
            if top in sys.modules and not getattr(sys.modules[top], "__file__", None):
                del sys.modules[top]
            # Cached bytecode goes by whole seconds, so it can miss a quick edit.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(file))).unlink()
