"""Evaluates each candidate by running a user's program."""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

import ramsopt
from ramsopt import Batch, EvaluationError, Evaluator, FilePath, Measurements, Problem, Request
from ramsopt_plugins.command.arguments import (
    check_script_exists,
    files_named_by,
    find_program,
    is_script,
    looks_like_output,
)
from ramsopt_plugins.command.output import read_metrics
from ramsopt_plugins.command.program import run_program
from ramsopt_plugins.command.program_trace import traced_environment
from ramsopt_plugins.command.roles import FileRole, FileRoles
from ramsopt_plugins.user_files.noise import Replications, as_measurements, for_any_count, seed_for
from ramsopt_plugins.user_files.parameters import parameters_of
from ramsopt_plugins.user_files.paths import expand_folders, locate
from ramsopt_plugins.user_files.shipping import UserFiles


class Command(Evaluator):
    """Your program: a candidate as JSON on its standard input, its metrics as JSON on its output.

    It runs once per candidate in the study's folder, with your rights and with no shell. It finds
    a seed in the environment variable `RAMSOPT_SEED`.

    Raises
    ------
    InputError
        If the program, its script or one of `files` does not exist, or the program is not
        executable.

    Examples
    --------
    >>> import sys
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.command import Command
    >>> program = "import json, sys; print(json.load(sys.stdin)['spares'] * 40)"
    >>> evaluator = Command(command=[sys.executable, "-c", program], timeout=60)
    >>> problem = {"name": "custom", "choices": {"spares": [1, 2, 3]}, "minimize": ["cost"]}
    >>> Study(problem, evaluator=evaluator).evaluate({"spares": 2}).metrics
    {'cost': 80.0}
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
        replications: Replications = None

    options: Options

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            command: Sequence[str],
            timeout: float | None = ...,
            retries: int = ...,
            files: Sequence[str | Path] | None = ...,
            noisy: bool = ...,
            replications: int | Literal["auto"] | None = ...,
        ) -> None: ...

    def setup(self) -> None:
        self.noise_free = not (self.options.noisy or self.options.replications)
        if self.options.replications:
            self.calls_per_candidate = self.options.replications
        folder = locate(".")
        argument_files = files_named_by(self.options.command[1:])
        if self.options.files is None:
            data_files = [path for path in argument_files if not looks_like_output(path)]
            code_files = self._code_files(folder, argument_files)
            # An argument may as well name an output. Only the program's behaviour can tell.
            guessed_files = [path for path in data_files if path not in code_files]
            files_to_trace = argument_files
        else:
            data_files = expand_folders(self.options.files)
            code_files = self._code_files(folder, argument_files)
            guessed_files = []
            files_to_trace = []
        # A run store hashes these attributes if a user's class wraps or extends this one. So their
        # names and their order must stay as they are.
        self._files = UserFiles(folder, [*code_files, *data_files], guessed_files)
        self._roles = FileRoles(self._files, guessed_files, files_to_trace)
        self.inputs.update(dict.fromkeys(self._files.paths, "used by the command"))

    def _code_files(self, folder: Path, argument_files: list[Path]) -> list[Path]:
        """The scripts among the arguments, after the program itself if it is the user's."""
        program, *arguments = self.options.command
        check_script_exists(arguments)
        scripts = [path for path in argument_files if is_script(path)]
        executable = Path(find_program(program, folder))
        # The study's folder may hold a virtual environment, whose programs are on the PATH.
        is_users_program = executable.is_relative_to(folder) and (
            str(executable) != shutil.which(program)
        )
        return [executable, *scripts] if is_users_program else scripts

    def fingerprint(self) -> dict[str, Any]:
        # `timeout` and `retries` decide only whether there is a value. The content of `files` is
        # hashed with the other inputs.
        left_out = ("timeout", "retries", "files")
        options = for_any_count(super().fingerprint())
        return {key: value for key, value in options.items() if key not in left_out}

    def watched_files(self) -> Mapping[Path, FileRole]:
        return self._roles.by_file()

    def prepare(self, problem: Problem) -> None:
        # A worker may have the program in another place.
        program, *arguments = self.options.command
        folder = self._files.make_available()
        self._command = [find_program(program, folder), *arguments]

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        candidates = map(problem.space.decode, batch)
        answers = [self._run_with_retries(problem, candidate, request) for candidate in candidates]
        return as_measurements(answers, request)

    def _run_with_retries(
        self, problem: Problem, candidate: Any, request: Request
    ) -> dict[str, Any]:
        candidate_json = json.dumps(candidate).encode() + b"\n"
        for _ in range(self.options.retries):
            with suppress(EvaluationError):
                return self._run_once(problem, candidate_json, request)
        return self._run_once(problem, candidate_json, request)

    def _run_once(
        self, problem: Problem, candidate_json: bytes, request: Request
    ) -> dict[str, Any]:
        with traced_environment(self._roles.files_to_trace(), self._roles.learn) as environment:
            environment["RAMSOPT_PARAMETERS"] = json.dumps(parameters_of(problem))
            environment["RAMSOPT_SEED"] = str(seed_for(self, request))
            output = run_program(
                self._command, self._files.folder, environment, candidate_json, self.options.timeout
            )
        return read_metrics(output, problem, request)
