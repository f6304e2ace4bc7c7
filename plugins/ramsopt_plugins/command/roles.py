"""Which of a program's files are inputs, by its arguments and by what its Pythons report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeAlias

from ramsopt_plugins.tracing import ProgramUse
from ramsopt_plugins.tracing.ramsopt_trace import was_written_since
from ramsopt_plugins.user_files import UserFiles

Role: TypeAlias = Literal["input", "output", "unknown"]


class FileRoles:
    """Of the `files`, the `guessed` may be outputs. The program's use of `arguments` is traced."""

    def __init__(self, files: UserFiles, guessed: list[Path], arguments: Iterable[Path]) -> None:
        self._files = files
        self._arguments = list(arguments)
        self._roles: dict[Path, Role] = dict.fromkeys(files.paths, "input")
        self._roles.update(dict.fromkeys(guessed, "unknown"))
        self._ever_read: set[Path] = set()
        self._ever_written: set[Path] = set()

    def known(self) -> dict[Path, Role]:
        return dict(self._roles)

    def argument_files(self) -> list[Path]:
        """Where they are on this machine."""
        return [self._files.local(path) for path in self._arguments]

    def learn(self, use: ProgramUse) -> None:
        for path in use.ran:
            self._roles.setdefault(self._files.original(path), "input")
        for path in self._arguments:
            local = self._files.local(path)
            if local in use.read:
                self._ever_read.add(path)
            if local in use.wrote or was_written_since(str(local), use.began):
                self._ever_written.add(path)
            only_written = local in use.wrote and path not in self._ever_read
            only_read = local in use.read and path not in self._ever_written
            if only_written and self._roles.get(path) == "unknown":
                self._roles[path] = "output"
            elif only_read:
                # It may have been taken for an output by its name, such as loads.out.
                self._roles.setdefault(path, "unknown")
