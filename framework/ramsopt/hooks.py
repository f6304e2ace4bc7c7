"""The pluggy hooks. Importing this stays cheap, because every command does it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import pluggy

if TYPE_CHECKING:
    from ramsopt.interfaces.evaluator import Evaluator
    from ramsopt.interfaces.optimizer import Feedback, Optimizer
    from ramsopt.interfaces.problem import Problem
    from ramsopt.interfaces.surrogate import Surrogate
    from ramsopt.result import Result
    from ramsopt.study import Study

GROUP = "ramsopt"
hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


class Lazy(NamedTuple):
    """A component that is imported only when it is used. `target` is "module:Class"."""

    name: str
    target: str
    summary: str


class Hooks:
    @_hookspec
    def register_problems(self) -> Iterable[type[Problem] | Lazy] | None:
        """Return the problems that the plugin offers."""

    @_hookspec
    def register_evaluators(self) -> Iterable[type[Evaluator] | Lazy] | None:
        """Return the evaluators that the plugin offers."""

    @_hookspec
    def register_optimizers(self) -> Iterable[type[Optimizer] | Lazy] | None:
        """Return the optimizers that the plugin offers."""

    @_hookspec
    def register_surrogates(self) -> Iterable[type[Surrogate] | Lazy] | None:
        """Return the surrogates that the plugin offers."""

    @_hookspec
    def register_commands(self) -> Iterable[Callable[..., None]] | None:
        """Return functions that Typer turns into `ramsopt` commands of the same names."""

    @_hookspec
    def run_started(self, study: Study) -> None:
        """Called before the first candidate is evaluated."""

    @_hookspec
    def batch_evaluated(self, study: Study, feedback: Feedback) -> None:
        """Called with each group of newly evaluated candidates."""

    @_hookspec
    def run_finished(self, study: Study, result: Result) -> None:
        """Called with the result of a run."""
