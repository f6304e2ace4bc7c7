"""The evaluator `function`."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, TypeAdapter

import ramsopt
from ramsopt import Batch, EvaluationError, Evaluator, FilePath, Measurements, Problem, Request
from ramsopt_plugins.function.imports import Imports
from ramsopt_plugins.function.reference import Reference
from ramsopt_plugins.user_files import UserFiles, listed_files, name_within

__all__ = ["Function"]


def _function_or_reference(given: object) -> object:
    return given if callable(given) or isinstance(given, Reference) else Reference.parse(given)


class Function(Evaluator):
    """Your Python function: a candidate in, a dict of metrics out.

    A problem with one metric may return the bare number. The function runs with your rights.
    """

    name = "function"
    fits = "any problem"
    batch_size = 1

    class Options(ramsopt.Options):
        function: Annotated[Any, PlainValidator(_function_or_reference)] = Field(
            description='"model.py:name", or from Python the function itself.'
        )
        files: tuple[FilePath, ...] = Field(
            (),
            description="Data files or folders that it reads, which the store watches and workers "
            "are sent.",
        )
        noisy: bool = Field(
            False, description="The function samples, so that no result is called optimal."
        )

    options: Options

    def setup(self) -> None:
        self.noise_free = not self.options.noisy
        self._function: Callable[[Any], Any] | None = None
        self._files: UserFiles | None = None
        self._imports: Imports | None = None
        self._already_run: set[Path] = set()
        self._originals: dict[Path, Path] = {}
        paths = listed_files(self.options.files)
        if isinstance(reference := self.options.function, Reference):
            reference.check()
            folder = TypeAdapter(FilePath).validate_python(".")
            if not (name := name_within(reference.path, folder)):
                folder, name = reference.path.parent, reference.path.name
            self._files, self._file_name = UserFiles(folder, [reference.path, *paths]), name
            self.inputs[reference.path] = f"the function {reference.name}"
        for path in self._files.paths if self._files else paths:
            self.inputs.setdefault(path, "used by the function")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None, "_imports": None, "_originals": {}}

    def prepare(self, problem: Problem) -> None:
        self._load()

    def _load(self) -> tuple[Callable[[Any], Any], Imports]:
        if self._function is None or self._imports is None:
            given = self.options.function
            if self._files:
                path = self._files.place() / self._file_name
                sources = [file for file in self._files.paths if file.suffix == ".py"]
                self._imports = Imports.of_file(path, sources)
                with self._imports.trace:
                    given = Reference(path, given.name).load()
                ran = map(self._original, self._imports.trace.files)
                self._already_run = self.inputs.keys() & ran
            else:
                self._imports = Imports.of_function(given)
            self._function = given
        return self._function, self._imports

    def _original(self, path: Path) -> Path:
        if path not in self._originals:
            self._originals[path] = self._files.original(path) if self._files else path
        return self._originals[path]

    def watched_files(self) -> Mapping[Path, Literal["input"]]:
        imported = self._imports.files() if self._imports else []
        paths = [*self.inputs, *map(self._original, imported)]
        # Code that has been loaded may be edited, unless child processes load it again.
        if "multiprocessing.spawn" not in sys.modules:
            paths = [path for path in paths if path not in self._already_run]
        return dict.fromkeys(paths, "input")

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        function, imports = self._load()
        values = defaultdict(list)
        for index in range(len(batch)):
            with imports.trace:
                returned = function(problem.space.decode(batch[index]))
            if not isinstance(returned, Mapping):
                if len(problem.metrics) > 1 or returned is None:
                    raise EvaluationError(
                        f"The function must return a dict of {', '.join(request.metrics)}, "
                        f"but gave {repr(returned)[:80]}."
                    )
                returned = {problem.metrics[0].name: returned}
            for name, value in returned.items():
                values[name].append(value)
        return Measurements(values)
