"""Which components are down, what fails next, and which test to run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from pydantic import NonNegativeFloat

from ramsopt import InputError, Options, Problem, Study, same_name
from ramsopt_plugins.ctbn import HasCtbn, NoisyTest, Probability

_OUTCOMES = {"pass": True, "passed": True, "fail": False, "failed": False}
_WORTHLESS = 1e-10
"""Bits. Less is rounding."""
_SURPRISING = 1e-6


@runtime_checkable
class HasTests(HasCtbn, Protocol):
    top: str
    components: Sequence[str]
    d_matrix: Mapping[str, NoisyTest] | None


class _Times(Options):
    at: NonNegativeFloat
    ahead: NonNegativeFloat | None


@dataclass(frozen=True)
class Diagnosis:
    """The state of one design at the time `at`, and its outlook for the time `ahead`."""

    candidate: Any
    at: float
    ahead: float
    results: dict[str, str]
    likelihood: float
    """The probability of the results, before they were known."""
    top: str
    items: dict[str, dict[str, float | None]]
    """`down`, `down_before_tests`, `fails_within` and `mean_time_to_failure`, by name.

    The last two are given that the item is up now, and None if it cannot be.
    """
    suspects: list[str]
    """The components, from the likeliest to be down."""
    next_test: str | None
    remaining_tests: dict[str, dict[str, float]]
    """For each test not yet run, the best first: the chance that it `fails`, and its `bits`."""
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def diagnose(
    study: Study | Problem | str | Path,
    at: float | str,
    tests: Mapping[str, str | bool] | None = None,
    ahead: float | str | None = None,
    candidate: Any = None,
) -> Diagnosis:
    """Condition a design on `tests`, each "pass" (True) or "fail" (False) at the time `at`.

    A time is a number in the study's unit, or a text such as "2 years". By default the design is
    the baseline, and `ahead` is what is left of the horizon.
    """
    if isinstance(study, str | Path):
        study = Study.from_file(study)
    problem = study.problem if isinstance(study, Study) else study
    space, notes = problem.space, list(getattr(problem, "model_notes", problem.notes))
    if not isinstance(problem, HasTests):
        raise InputError(f"Diagnosis needs a system-design study, not {problem.name!r}.")
    passed: dict[str, bool] = {}
    for given, outcome in (tests or {}).items():
        if (name := same_name(given, problem.d_matrix or ())) in passed:
            raise InputError(f"The test {name!r} is given twice. Give each test one result.")
        passed[name] = _passed(name, outcome)
    if passed and not problem.d_matrix:
        raise InputError('The study has no tests. Add d_matrix = "file.csv" under [problem].')
    row = space.baseline() if candidate is None else space.encode(candidate)
    model, known = problem.ctbn(row), problem.d_matrix or {}
    times = _times(problem, at, ahead)
    span = model.horizon - times.at if times.ahead is None else times.ahead
    if times.ahead is None and span <= 0:
        raise InputError(
            f"The horizon is {model.horizon:g}, so say how far ahead to look (--ahead)."
        )
    try:
        model.network.check_size({name: Probability(name) for name in problem.components})
    except InputError as error:
        advice = "Diagnosis needs it solved exactly: leave out the weakest stresses, to split it."
        raise InputError(f"{_without_advice(error)} {advice}") from None
    belief = model.network.observe(times.at, known, passed)
    before = model.network.observe(times.at, known, {})
    items: dict[str, dict[str, float | None]] = {}
    for name in dict.fromkeys([*problem.components, problem.top]):
        try:
            soon, mean = belief.prognosis(name, span) or (None, None)
        except InputError as error:
            soon = mean = None
            notes.append(f"There is no outlook for {name}. {_without_advice(error)}")
        items[name] = {
            "down": belief.probability(name),
            "down_before_tests": before.probability(name),
            "fails_within": soon,
            "mean_time_to_failure": mean,
        }
    rated = {name: belief.next_test(name) for name in known if name not in passed}
    ranked = sorted(rated, key=lambda name: -round(rated[name][1], 10))
    if belief.likelihood < _SURPRISING:
        notes.append(
            f"The model gave these results a probability of only {belief.likelihood:.2g}. "
            "Check them, the time and the D-matrix."
        )
    return Diagnosis(
        candidate=space.decode(row),
        at=times.at,
        ahead=span,
        results={name: "pass" if outcome else "fail" for name, outcome in passed.items()},
        likelihood=belief.likelihood,
        top=problem.top,
        items=items,
        suspects=sorted(problem.components, key=lambda n: -float(f"{items[n]['down']:.10g}")),
        next_test=next((name for name in ranked if rated[name][1] > _WORTHLESS), None),
        remaining_tests={n: {"fails": rated[n][0], "bits": rated[n][1]} for n in ranked},
        notes=notes,
    )


def _times(problem: Problem, at: float | str, ahead: float | str | None) -> _Times:
    times = {"at": at, "ahead": ahead}
    for key, given in times.items():
        if isinstance(given, str):
            times[key] = _time(problem, key, given)
    return _Times.parse(times)


def _time(problem: Problem, key: str, text: str) -> float:
    with suppress(ValueError):
        return float(text)
    if not problem.study_units.time_unit:
        raise InputError(
            f"{key}: {text!r} is not a plain number, and the study has no time_unit to convert to."
        )
    return problem.study_units.convert(text, "time", where=key)


def _without_advice(error: InputError) -> str:
    """The exact solver advises simulation, which cannot diagnose."""
    return str(error).partition(" Use simulation")[0]


def _passed(name: str, outcome: object) -> bool:
    if isinstance(outcome, bool | np.bool_):
        return bool(outcome)
    if (word := str(outcome).strip().casefold()) not in _OUTCOMES:
        raise InputError(f"The result of the test {name!r} must be pass or fail, not {outcome!r}.")
    return _OUTCOMES[word]
