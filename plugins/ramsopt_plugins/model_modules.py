"""Gives a user's model file a module name by which any Python process can import it.

A child process that is started by `spawn` or `forkserver` gets a function as its module's name. The
name here spells out the file's path, so that it needs nothing else, and so that two studies'
`model.py` stay apart. Each child imports this module, so it stays light.
"""

import os
import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_loader
from pathlib import Path
from types import CodeType

__path__: list[str] = []
"""Makes this module a package, which Python imports before any name under it."""
PREFIX = f"{__name__}.at_"


def module_name(path: Path) -> str:
    return PREFIX + bytes(path).hex()


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        # Never from cached bytecode, which goes by whole seconds and can miss a quick edit.
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        file = os.fsdecode(bytes.fromhex(name.removeprefix(PREFIX)))
        folder = str(Path(file).parent)
        if folder not in sys.path:
            sys.path.insert(0, folder)
        return spec_from_loader(name, _Loader(name, file), is_package=False)


sys.meta_path.append(_Finder)
