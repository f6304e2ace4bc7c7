"""What the evaluators `function` and `command` share for a model that draws random numbers."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ramsopt import EvaluationError, Evaluator, Measurements, Request

_STEADY_SEED = 1
_SEEDS = 2**31
"""Many programs hold a seed in a signed 32-bit integer."""


def _check_replications(value: object) -> object:
    if value in (None, "auto") or (type(value) is int and value >= 1):
        return value
    raise ValueError(f'expected a whole number from 1 upwards, or "auto", got {value!r}')


Replications = Annotated[
    int | Literal["auto"] | None,
    BeforeValidator(_check_replications),
    Field(
        description='Calls for each candidate, each with its own seed. "auto" spends them where '
        "they decide most. The budget then counts calls."
    ),
]


def seed_for(evaluator: Evaluator, request: Request) -> int:
    """A store shares a noise-free model's values among studies, so its seed never changes."""
    return _STEADY_SEED if evaluator.noise_free else request.seed % _SEEDS


def for_any_count(fingerprint: dict[str, Any]) -> dict[str, Any]:
    """A store keeps single calls, which hold for any number of replications."""
    if "replications" not in fingerprint:
        return fingerprint
    return fingerprint | {"noisy": True, "replications": True}


def is_estimate(answer: object) -> bool:
    """Whether this is one metric's `{"value": ..., "stderr": ...}`."""
    return isinstance(answer, Mapping) and answer.keys() == {"value", "stderr"}


def as_measurements(answers: Sequence[Mapping[str, Any]], request: Request) -> Measurements:
    """From each candidate's metrics, which may come with standard errors."""
    values: dict[str, list[Any]] = {}
    stderr: dict[str, list[Any]] = {}
    for index, answer in enumerate(answers):
        for name, value in answer.items():
            if not isinstance(value, float) and is_estimate(value) and name in request.metrics:
                error = value["stderr"]
                if not isinstance(error, Real) or float(error) < 0:
                    raise EvaluationError(
                        f"The stderr of {name!r} must be a number from 0 upwards, got {error!r}."
                    )
                stderr.setdefault(name, [math.nan] * len(answers))[index] = error
                value = value["value"]
            values.setdefault(name, []).append(value)
    return Measurements(values, stderr)
