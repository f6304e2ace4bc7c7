"""The evaluator `function`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter

import ramsopt
from ramsopt import Batch, EvaluationError, Evaluator, FilePath, Measurements, Problem, Request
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
        # For the store: code is read only once, but any evaluation may read the data.
        self._live_inputs = [path for path in paths if path.suffix != ".py"]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None}

    def prepare(self, problem: Problem) -> None:
        self._load()

    def _load(self) -> Callable[[Any], Any]:
        if self._function is None:
            given = self.options.function
            if self._files:
                path = self._files.place() / self._file_name
                given = Reference(path, given.name).load(self._files.paths)
            self._function = given
        return self._function

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        function, values = self._load(), defaultdict(list)
        for index in range(len(batch)):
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
