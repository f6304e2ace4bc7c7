"""The evaluator `function`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

import ramsopt
from ramsopt import Batch, EvaluationError, Evaluator, Measurements, Problem, Request
from ramsopt_plugins.function.reference import Reference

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
        noisy: bool = Field(
            False, description="The function samples, so that no result is called optimal."
        )

    options: Options

    def setup(self) -> None:
        self.noise_free = not self.options.noisy
        self._function: Callable[[Any], Any] | None = None
        if isinstance(reference := self.options.function, Reference):
            reference.check()
            self.inputs[reference.path] = f"the function {reference.name}"

    def prepare(self, problem: Problem) -> None:
        self._load()

    def _load(self) -> Callable[[Any], Any]:
        if self._function is None:
            given = self.options.function
            self._function = given.load() if isinstance(given, Reference) else given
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
