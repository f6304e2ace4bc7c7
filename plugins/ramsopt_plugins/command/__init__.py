"""The evaluator `command`."""

import itertools
import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import Field, TypeAdapter

import ramsopt
from ramsopt import (
    Batch,
    EvaluationError,
    Evaluator,
    FilePath,
    InputError,
    Measurements,
    Problem,
    Request,
    suggest,
)
from ramsopt_plugins.command.program import failure, run_program
from ramsopt_plugins.command.roles import FileRoles, Role
from ramsopt_plugins.tracing import traced_program
from ramsopt_plugins.user_files import UserFiles, listed_files

__all__ = ["Command"]

_SCRIPTS = {".py", ".r", ".m", ".jl", ".sh", ".js", ".jar", ".pl", ".rb", ".ps1", ".bat"}
_OUTPUTS = {".log", ".out", ".err"}


class Command(Evaluator):
    """Your program: a candidate as JSON on its standard input, its metrics as JSON on its output.

    It runs once per candidate in the study's folder, with your rights and with no shell.
    """

    name = "command"
    fits = "any problem"
    batch_size = 1
    default_budget = 1000
    enumerable = 1000

    class Options(ramsopt.Options):
        command: tuple[str, ...] = Field(
            min_length=1, description='The program and its arguments: ["python", "sim.py"].'
        )
        timeout: float | None = Field(
            None, gt=0, le=1e8, description="Seconds, after which it and all it started are killed."
        )
        retries: int = Field(0, ge=0, description="Further tries for a candidate that fails.")
        files: tuple[FilePath, ...] | None = Field(
            None,
            description="Data files or folders that it reads, which the store watches and workers "
            "are sent. By default, those that its arguments name.",
        )
        noisy: bool = Field(
            False, description="The program samples, so that no result is called optimal."
        )

    options: Options

    def setup(self) -> None:
        self.noise_free = not self.options.noisy
        locate = TypeAdapter(FilePath).validate_python
        folder, (program, *arguments) = locate("."), self.options.command
        named = [path for path in map(locate, _file_names(arguments)) if os.path.isfile(path)]  # noqa: PTH113
        code = [path for path in named if path.suffix.lower() in _SCRIPTS]
        if self.options.files is None:
            data = [path for path in named if path.suffix.lower() not in _OUTPUTS]
        else:
            data = listed_files(self.options.files)
        if arguments and Path(arguments[0]).suffix.lower() in _SCRIPTS and arguments[0][0] != "-":
            _require_script(locate(arguments[0]))
        found = Path(self._find_program(folder))
        if found.is_relative_to(folder) and str(found) != shutil.which(program):
            code.insert(0, found)
        guessed = [path for path in data if self.options.files is None and path not in code]
        self._files = UserFiles(folder, [*code, *data], guessed)
        arguments_to_follow = named if self.options.files is None else []
        self._roles = FileRoles(self._files, guessed, arguments_to_follow)
        self.inputs.update(dict.fromkeys(self._files.paths, "used by the command"))

    def _find_program(self, folder: Path) -> str:
        program = self.options.command[0]
        local = folder / Path(program).expanduser()
        found = (Path(program).name == program and shutil.which(program)) or shutil.which(
            str(local)
        )
        if found or program in ("python", "python3"):
            return str(found or sys.executable)
        if os.path.isfile(local):  # noqa: PTH113
            fix = f'Put its interpreter first, as in ["python", "{program}"].'
            raise InputError(f"evaluator.command: {local} is not executable. {fix}")
        fix = " There is no shell, so give each argument as an item of the list." * (" " in program)
        raise InputError(
            f"evaluator.command: there is no program {program!r} on the PATH or in {folder}.{fix}"
        )

    def fingerprint(self) -> dict[str, Any]:
        # How long and how often to try decides only whether there is a value.
        patience = ("timeout", "retries", "files")
        return {key: value for key, value in super().fingerprint().items() if key not in patience}

    def watched_files(self) -> Mapping[Path, Role]:
        return self._roles.known()

    def prepare(self, problem: Problem) -> None:
        self._command = [self._find_program(self._files.place()), *self.options.command[1:]]

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        rows = [self._with_retries(problem, problem.space.decode(row), request) for row in batch]
        return Measurements({name: [row[name] for row in rows] for name in request.metrics})

    def _with_retries(self, problem: Problem, candidate: Any, request: Request) -> dict[str, float]:
        given = json.dumps(candidate).encode() + b"\n"
        for _ in range(self.options.retries):
            with suppress(EvaluationError):
                return self._run(problem, given, request)
        return self._run(problem, given, request)

    def _run(self, problem: Problem, given: bytes, request: Request) -> dict[str, float]:
        with traced_program(self._roles.argument_files(), self._roles.learn) as environment:
            stdout, stderr = run_program(
                self._command, self._files.folder, environment, given, self.options.timeout
            )
        answer = _parse(stdout)
        if type(answer) in (int, float) and len(problem.metrics) == 1:
            answer = {problem.metrics[0].name: answer}
        if not isinstance(answer, dict):
            printed = repr(stdout[-200:]) if stdout else "nothing"
            wanted = ", ".join(request.metrics)
            cause = f"The command must print a JSON object of {wanted}, but printed {printed}."
            raise failure(cause, stderr)
        values = {}
        for name in request.metrics:
            value = answer.get(name)
            if value not in ("inf", "-inf") and (
                not isinstance(value, int | float) or value != value
            ):
                gave = json.dumps(answer)[:200]
                raise failure(f"The command gave no number for {name!r}, in {gave}.", stderr)
            values[name] = float(value)
        return values


def _file_names(arguments: list[str]) -> Iterator[str]:
    """Whatever could name a file, as in `mesh.dat`, `--mesh=mesh.dat` and Python's `-m sim`."""
    for before, word in itertools.pairwise(["", *arguments]):
        yield from (word, word.partition("=")[2])
        if before == "-m":
            module = word.replace(".", "/")
            yield from (f"{module}.py", f"{module}/__init__.py", f"{module}/__main__.py")


def _require_script(path: Path) -> None:
    if not path.is_file():
        hint = suggest(path.name, (other.name for other in path.parent.glob(f"*{path.suffix}")))
        raise InputError(f"evaluator.command: there is no file {path}. {hint}")


def _parse(stdout: str) -> Any:
    """The whole output, or else an object on its last line, after whatever the program logged."""
    with suppress(ValueError, RecursionError):
        return json.loads(stdout)
    with suppress(ValueError, RecursionError):
        if isinstance(last := json.loads(stdout.rpartition("\n")[2]), dict):
            return last
    return None
