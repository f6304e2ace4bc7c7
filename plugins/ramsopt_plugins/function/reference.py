"""A function in a user's file, which can be checked without running it."""

import ast
import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ramsopt import InputError, suggest
from ramsopt_plugins.model_modules.finder import module_name
from ramsopt_plugins.user_files.paths import belongs_to_user, locate


@dataclass(frozen=True)
class Reference:
    """What "model.py:name" stands for. Run stores hold the names of these fields."""

    path: Path
    name: str

    @staticmethod
    def parse(text: object) -> "Reference":
        # The last colon counts, because a path on Windows has one too.
        file, _, name = str(text).rpartition(":")
        if not (isinstance(text, str) and file and name.isidentifier()):
            raise ValueError(f'expected "model.py:function_name", got {text!r}')
        return Reference(locate(file), name)

    def check(self) -> None:
        """Refuse a missing file, a syntax error, or a name that the file never defines."""
        functions = []
        other_names = []
        syntax_tree, _ = self._compile()
        for node in ast.walk(syntax_tree):
            if isinstance(node, ast.FunctionDef):
                functions.append(node.name)
            elif isinstance(node, ast.alias):
                other_names.append(node.asname or node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                other_names.append(node.id)
        imports_everything = "*" in other_names
        if self.name not in functions + other_names and not imports_everything:
            hint = suggest(self.name, functions)
            raise InputError(f"{self.path.name} has no function {self.name!r}. {hint}")

    def requires_seed(self) -> bool:
        """Whether the file defines the function with a parameter `seed` that has no default."""
        syntax_tree, _ = self._compile()
        for node in syntax_tree.body:
            if isinstance(node, ast.FunctionDef) and node.name == self.name:
                arguments = node.args
                required = arguments.args[1 : len(arguments.args) - len(arguments.defaults)]
                keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
                required += [argument for argument, default in keywords if default is None]
                return any(argument.arg == "seed" for argument in required)
        return False

    def load(self) -> Callable[[Any], Any]:
        """Run the file as a module, which can import the modules beside it."""
        _, code = self._compile()
        module = types.ModuleType(module_name(self.path))
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        folder = str(self.path.parent)
        other_entries = [entry for entry in sys.path if entry != folder]
        sys.path[:] = [folder, *other_entries]
        try:
            exec(code, vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(self._describe_load_failure(error)) from error
        function: Callable[[Any], Any] | None = getattr(module, self.name, None)
        if not callable(function):
            raise InputError(f"{self.name!r} is not a function at the top of {self.path.name}.")
        return function

    def _compile(self) -> tuple[ast.Module, types.CodeType]:
        try:
            syntax_tree = ast.parse(self.path.read_bytes(), str(self.path))
            # Some errors, such as a `return` outside a function, show only in this second step.
            return syntax_tree, compile(syntax_tree, str(self.path), "exec", dont_inherit=True)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except (SyntaxError, ValueError) as error:
            if isinstance(error, SyntaxError) and error.lineno is not None:
                raise InputError(f"{self.path.name}, line {error.lineno}: {error.msg}.") from error
            # Null bytes, as in UTF-16, give an error with no line. Its type depends on the Python.
            raise InputError(f"{self.path.name} is not Python in UTF-8: {error}.") from error

    def _describe_load_failure(self, error: BaseException) -> str:
        """Names the model's line, and the line of the user's module if the error arose in one."""
        frames = traceback.extract_tb(error.__traceback__)
        model_frame = [frame for frame in frames if frame.filename == str(self.path)][-1]
        message = (
            f"{self.path.name}, line {model_frame.lineno}: "
            f"loading it raised {type(error).__name__}: {error}"
        )
        for frame in reversed(frames):
            if frame is model_frame:
                break
            file = Path(frame.filename)
            if file.is_absolute() and belongs_to_user(file):
                return f"{message} ({file.name}, line {frame.lineno})"
        return message
