"""Checks the test results and the times that a diagnosis is asked for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from pydantic import NonNegativeFloat

from ramsopt import InputError, Options, Problem, same_name, suggest

_PLAIN_WORDS = {"pass": "pass", "passed": "pass", "fail": "fail", "failed": "fail"}


class Times(Options):
    at: NonNegativeFloat
    ahead: NonNegativeFloat | None


def parse_results(
    tests: Mapping[str, str | bool], outcomes: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """The result of each test, spelt as in `outcomes`, which has the possible ones of each."""
    if tests and not outcomes:
        raise InputError('The study has no tests. Add d_matrix = "file.csv" under [problem].')
    results: dict[str, str] = {}
    for written_name, outcome in tests.items():
        name = same_name(written_name, outcomes)
        if name not in outcomes:
            raise InputError(f"There is no test {name!r}. {suggest(name, outcomes)}")
        if name in results:
            raise InputError(f"The test {name!r} is given twice. Give each test one result.")
        results[name] = _parse_outcome(name, outcome, outcomes[name])
    return results


def plain_outcome(outcome: str) -> str:
    """The outcome, with "Passed" as "pass" and "Failed" as "fail"."""
    return _PLAIN_WORDS.get(outcome.casefold(), outcome)


def _parse_outcome(name: str, outcome: object, possible: Sequence[str]) -> str:
    word = str(outcome).strip()
    if isinstance(outcome, bool | np.bool_):
        word = "pass" if outcome else "fail"
    word = str(same_name(word, possible))
    if word in possible:
        return word
    for each in possible:
        if plain_outcome(each) == plain_outcome(word):
            return each
    raise InputError(
        f"The result of the test {name!r} must be {' or '.join(possible)}, not {outcome!r}."
    )


def parse_times(problem: Problem, at: float | str, ahead: float | str | None) -> Times:
    times = {"at": at, "ahead": ahead}
    for key, time in times.items():
        if isinstance(time, str):
            times[key] = _parse_time(problem, key, time)
    return Times.parse(times)


def _parse_time(problem: Problem, key: str, text: str) -> float:
    with suppress(ValueError):
        return float(text)
    if not problem.study_units.time_unit:
        raise InputError(
            f"{key}: {text!r} is not a plain number, and the study has no time_unit to convert to."
        )
    return problem.study_units.convert(text, "time", where=key)


def time_ahead(times: Times, horizon: float) -> float:
    """How far the outlook goes. By default, that is what is left of the horizon."""
    if times.ahead is not None:
        return times.ahead
    if times.at >= horizon:
        raise InputError(f"The horizon is {horizon:g}, so say how far ahead to look (--ahead).")
    return horizon - times.at
