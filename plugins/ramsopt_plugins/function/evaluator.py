"""Evaluates each candidate by calling a user's Python function."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PlainValidator

import ramsopt
from ramsopt import Batch, EvaluationError, Evaluator, FilePath, Measurements, Problem, Request
from ramsopt_plugins.function.imports import ModelImports
from ramsopt_plugins.function.reference import Reference
from ramsopt_plugins.user_files.noise import (
    Replications,
    as_measurements,
    for_any_count,
    is_estimate,
    seed_for,
)
from ramsopt_plugins.user_files.parameters import parameters_of
from ramsopt_plugins.user_files.paths import expand_folders, locate, name_within
from ramsopt_plugins.user_files.shipping import UserFiles


def _function_or_reference(value: object) -> object:
    if callable(value) or isinstance(value, Reference):
        return value
    return Reference.parse(value)


class Function(Evaluator):
    """Your Python function: a candidate in, a dict of metrics out.

    A problem with one metric may return the bare number. A metric may also be given as
    ``{"value": ..., "stderr": ...}``. A function with a parameter `seed` gets one. It runs with
    your rights.

    Raises
    ------
    InputError
        If a file is missing, or the model's file has a syntax error or lacks the function. That
        file runs only when evaluation begins. An exception in it then becomes an `InputError` that
        names the file and the line, and has the exception as its `__cause__`.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.function import Function
    >>> def yearly_cost(design):
    ...     return {"cost": 10 * design["spares"] + 90 / design["spares"]}
    >>> problem = {"name": "custom", "choices": {"spares": [1, 2, 3, 4]}, "minimize": ["cost"]}
    >>> Study(problem, evaluator=Function(function=yearly_cost)).run().best.candidate
    {'spares': 3}
    """

    name = "function"
    fits = "any problem"
    batch_size = 1
    _takes_seed = False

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
        replications: Replications = None

    options: Options

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            function: str | Callable[..., Any],
            files: Sequence[str | Path] = ...,
            noisy: bool = ...,
            replications: int | Literal["auto"] | None = ...,
        ) -> None: ...

    def setup(self) -> None:
        # A run store hashes these attributes if a user's class wraps or extends this one. So their
        # names and their order must stay as they are.
        self.noise_free = not (self.options.noisy or self.options.replications)
        if self.options.replications:
            self.calls_per_candidate = self.options.replications
        self._function: Callable[[Any], Any] | None = None
        self._files: UserFiles | None = None
        self._imports: ModelImports | None = None
        self._already_run: set[Path] = set()
        """The inputs that ran as the model was loaded."""
        self._originals: dict[Path, Path] = {}
        """A cache for `_study_path`."""

        data_files = expand_folders(self.options.files)
        if isinstance(self.options.function, Reference):
            self._set_up_model_file(self.options.function, data_files)
        if self.noise_free and _requires_seed(self.options.function):
            self.noise_free = False
            self.notes.append("The function takes a seed, so it counts as noisy.")
        used_files = self._files.paths if self._files else data_files
        for path in used_files:
            self.inputs.setdefault(path, "used by the function")

    def fingerprint(self) -> dict[str, Any]:
        return for_any_count(super().fingerprint())

    def _set_up_model_file(self, reference: Reference, data_files: list[Path]) -> None:
        reference.check()
        folder = locate(".")
        file_name = name_within(reference.path, folder)
        if not file_name:
            # The model lies outside the study's folder, so workers are sent files from its own.
            folder = reference.path.parent
            file_name = reference.path.name
        self._files = UserFiles(folder, [reference.path, *data_files])
        self._file_name = file_name
        self.inputs[reference.path] = f"the function {reference.name}"

    def __getstate__(self) -> dict[str, Any]:
        # Each worker loads the model for itself.
        return vars(self) | {"_function": None, "_imports": None, "_originals": {}}

    def prepare(self, problem: Problem) -> None:
        function, _ = self._load()
        if parameters_of(problem) and "parameters" not in inspect.signature(function).parameters:
            raise ramsopt.InputError(
                "The problem has parameters, but the function does not take them. "
                "Give it a second argument: def model(candidate, parameters)."
            )

    def _load(self) -> tuple[Callable[[Any], Any], ModelImports]:
        if self._function is None or self._imports is None:
            if self._files:
                self._function, self._imports = self._load_model_file(self._files)
            else:
                self._imports = ModelImports.of_function(self.options.function)
                self._function = self.options.function
            if _takes_seed(self._function, bool(self.calls_per_candidate)):
                self._takes_seed = True
        return self._function, self._imports

    def _load_model_file(self, files: UserFiles) -> tuple[Callable[[Any], Any], ModelImports]:
        path = files.make_available() / self._file_name
        sources = [file for file in files.paths if file.suffix == ".py"]
        imports = ModelImports.of_file(path, sources)
        # `watched_files` knows what has run even if the loading fails.
        self._imports = imports
        with imports.trace:
            function = Reference(path, self.options.function.name).load()
        files_that_ran = map(self._study_path, imports.trace.files)
        self._already_run = self.inputs.keys() & files_that_ran
        return function, imports

    def _study_path(self, local_path: Path) -> Path:
        if not self._files:
            return local_path
        if local_path not in self._originals:
            self._originals[local_path] = self._files.study_path(local_path)
        return self._originals[local_path]

    def watched_files(self) -> Mapping[Path, Literal["input"]]:
        imported_files = self._imports.files() if self._imports else []
        paths = [*self.inputs, *map(self._study_path, imported_files)]
        # Code that has been loaded may be edited, unless child processes load it again.
        may_start_children = "multiprocessing.spawn" in sys.modules
        if not may_start_children:
            paths = [path for path in paths if path not in self._already_run]
        return dict.fromkeys(paths, "input")

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        function, imports = self._load()
        answers = []
        for index in range(len(batch)):
            parameters = parameters_of(problem)
            arguments: dict[str, Any] = {"parameters": parameters} if parameters else {}
            if self._takes_seed:
                arguments["seed"] = seed_for(self, request)
            with imports.trace:
                answer = function(problem.space.decode(batch[index]), **arguments)
            answers.append(_as_metrics(answer, problem, request))
        return as_measurements(answers, request)


def _seed_parameter(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return None
    return next((one for one in parameters[1:] if one.name == "seed"), None)


def _takes_seed(function: Callable[..., Any], is_replicated: bool) -> bool:
    """A seed that the function has a default for is replaced only for replications."""
    seed = _seed_parameter(function)
    return seed is not None and (
        is_replicated or seed.default is seed.empty or seed.default is None
    )


def _requires_seed(function: Reference | Callable[..., Any]) -> bool:
    if isinstance(function, Reference):
        return function.requires_seed()
    seed = _seed_parameter(function)
    return seed is not None and seed.default is seed.empty


def _as_metrics(answer: Any, problem: Problem, request: Request) -> Mapping[str, Any]:
    is_bare_estimate = is_estimate(answer) and "value" not in request.metrics
    if isinstance(answer, Mapping) and not is_bare_estimate:
        return answer
    if len(problem.metrics) > 1 or answer is None:
        raise EvaluationError(
            f"The function must return a dict of {', '.join(request.metrics)}, "
            f"but gave {repr(answer)[:80]}."
        )
    return {problem.metrics[0].name: answer}
