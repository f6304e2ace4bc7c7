"""A function in a user's file, which can be checked without running it."""

import ast
import hashlib
import importlib.util
import os
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ramsopt import FilePath, InputError, suggest

_KEPT_MODULES = ("__main__", "_ramsopt_")
_lock = threading.Lock()
_earlier_sources: dict[Path, bytes] = {}
"""The Python files of the model that this process loaded last."""


def _forget_earlier_imports(files: Iterable[Path]) -> None:
    """A notebook or a Dask worker outlives a run, and would keep its version of each module."""
    sources = {path: path.read_bytes() for path in files if path.suffix == ".py" and path.exists()}
    outdated = not sources.items() >= _earlier_sources.items()
    places = {os.path.normpath(path) for path in _earlier_sources if outdated}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is types.ModuleType else None
        if file and os.path.normpath(file) in places and not name.startswith(_KEPT_MODULES):
            sys.modules.pop(name, None)
            # A folder with no __init__.py has no file, but holds its modules as attributes.
            package = sys.modules.get(top := name.partition(".")[0])
            if package and not getattr(package, "__file__", None):
                del sys.modules[top]
            # Cached bytecode goes by whole seconds, so it can miss a quick edit.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(file))).unlink()
    importlib.invalidate_caches()
    _earlier_sources.clear()
    _earlier_sources.update(sources)


@dataclass(frozen=True)
class Reference:
    path: Path
    name: str

    @staticmethod
    def parse(given: object) -> "Reference":
        file, _, name = str(given).rpartition(":")
        if not (isinstance(given, str) and file and name.isidentifier()):
            raise ValueError(f'expected "model.py:function_name", got {given!r}')
        return Reference(TypeAdapter(FilePath).validate_python(file), name)

    def _compile(self) -> tuple[ast.Module, types.CodeType]:
        try:
            tree = ast.parse(self.path.read_bytes(), str(self.path))
            return tree, compile(tree, str(self.path), "exec", dont_inherit=True)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except SyntaxError as error:
            raise InputError(f"{self.path.name}, line {error.lineno}: {error.msg}.") from None
        except ValueError as error:
            raise InputError(f"{self.path.name} is not Python in UTF-8: {error}.") from None

    def check(self) -> None:
        """Refuse a missing file, a syntax error, or a name that the file never defines."""
        functions, others = [], []
        tree, _ = self._compile()
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                functions.append(node.name)
            elif isinstance(node, ast.alias):
                others.append(node.asname or node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                others.append(node.id)
        if self.name not in functions + others and "*" not in others:
            hint = suggest(self.name, functions)
            raise InputError(f"{self.path.name} has no function {self.name!r}. {hint}")

    def load(self, files: Iterable[Path]) -> Callable[[Any], Any]:
        """Run the file as a module, which can import the modules beside it, among `files`."""
        _, code = self._compile()
        # Named after the path, so that two studies' model.py stay apart.
        module = types.ModuleType(f"_ramsopt_{hashlib.sha256(bytes(self.path)).hexdigest()[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        with _lock:
            _forget_earlier_imports(files)
            folder = str(self.path.parent)
            sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
        try:
            exec(code, vars(module))
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = [frame.lineno for frame in frames if frame.filename == str(self.path)][-1]
            raise InputError(
                f"{self.path.name}, line {line}: loading it raised {type(error).__name__}: {error}"
            ) from error
        function: Callable[[Any], Any] | None = getattr(module, self.name, None)
        if not callable(function):
            raise InputError(f"{self.name!r} is not a function at the top of {self.path.name}.")
        return function
