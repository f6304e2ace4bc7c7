"""Reads pass-or-fail test results, in each of the layouts that people keep them in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource
from ramsopt_problems.stockpile.counts import check_unread_counts
from ramsopt_problems.stockpile.options import Outcome

_PASSES = ("pass", "passed", "success", "successful", "ok", "go", "good", "accept", "accepted")
_FAILS = (
    *("fail", "failed", "failure", "unsuccessful", "nok", "not ok", "no go", "no-go", "nogo"),
    *("bad", "reject", "rejected", "dud"),
)
# Below any count, so that a word can be told from the numbers 1 and 0.
_YES = -1
_NO = -2
_FLAGS = {"true": _YES, "yes": _YES, "false": _NO, "no": _NO}
_FEWEST_IN_A_NUMBERING = 6
_ORIGINAL_NAMES = ("age", "result", "passed", "failed", "tested", "count")
_OTHER_NAMES = {
    "age": ("age at test", "test age", "age when tested", "unit age", "time in storage"),
    "result": ("pass/fail", "P/F", "go/no-go", "outcome", "test result", "verdict", "status"),
    "passed": (
        *("pass", "passes", "success", "successes", "number passed", "no passed", "# passed"),
        *("qty passed", "units passed"),
    ),
    "failed": (
        *("fail", "fails", "failures", "number failed", "no failed", "# failed"),
        *("qty failed", "units failed", "number of failures", "no of failures", "duds"),
    ),
    "tested": (
        *("number tested", "no tested", "# tested", "qty tested", "units tested", "tests"),
        *("number of tests", "no of tests", "trials", "sample size", "samples", "rounds fired"),
        *("number fired", "no fired", "qty fired"),
    ),
    "count": ("frequency", "freq", "occurrences"),
    "quantity": ("qty", "n", "number", "number of units", "no of units", "total"),
}


@dataclass(frozen=True)
class Evidence:
    """The numbers that passed and failed at each distinct age."""

    ages: Floats
    passed: Floats
    failed: Floats


def read_evidence(
    problem: Problem, source: TableSource, outcomes: Mapping[str, Outcome]
) -> Evidence:
    table = problem.read_table(source, _columns(outcomes), original_names=_ORIGINAL_NAMES)
    _check_not_numbering(table)
    passed, failed = _counts(table)
    tested = passed + failed > 0
    has_counts = any(name in table for name in ("tested", "count", "quantity"))
    if not has_counts and not ("passed" in table and "failed" in table):
        problem.notes.extend(check_unread_counts(table, "tested", "test"))
    if not tested.any():
        raise InputError(f"{table.name} holds no tests: every count is 0.")
    if table.other_columns:
        problem.notes.append(f"{table.name}: {(passed + failed).sum():,.0f} tests were read.")
    ages, group = np.unique(table["age"][tested], return_inverse=True)
    return Evidence(ages, *(np.bincount(group, n[tested]).astype(float) for n in (passed, failed)))


def _columns(outcomes: Mapping[str, Outcome]) -> list[Column]:
    results = dict.fromkeys(_PASSES, True) | dict.fromkeys(_FAILS, False)
    results |= {code.casefold(): meaning == "pass" for code, meaning in outcomes.items()}
    hint = 'Say what a code means under [problem], as in outcomes = { 1 = "pass", 0 = "fail" }'
    counts = {
        "passed": _FLAGS | {"pass": _YES, "passed": _YES, "fail": _NO, "failed": _NO},
        "failed": _FLAGS,
        "tested": None,
        "count": None,
        "quantity": None,
    }
    return [
        Column("age", minimum=0, dimension="time", aliases=_OTHER_NAMES["age"]),
        Column(
            "result",
            "text",
            required=False,
            words=results,
            hint=hint,
            aliases=_OTHER_NAMES["result"],
        ),
        *(
            Column(
                name,
                "whole",
                required=False,
                minimum=0,
                words=words,
                dimension="count",
                aliases=_OTHER_NAMES[name],
            )
            for name, words in counts.items()
        ),
    ]


def _check_not_numbering(table: Table) -> None:
    """Under a header such as "Number" may stand each test's own number."""
    if "quantity" not in table or len(table) < _FEWEST_IN_A_NUMBERING:
        return
    if (np.diff(table["quantity"]) > 0).all():
        why = (
            "starts a column that only rises, as if it numbered the tests. If it counts them, "
            "name it count or tested. If it does not, name it under the table's key ignore"
        )
        table.refuse([(0, "quantity", why)])


def _counts(table: Table) -> tuple[Floats, Floats]:
    """The numbers that passed and failed in each row."""
    outcomes = [name for name in ("result", "passed", "failed") if name in table]
    totals = [name for name in ("tested", "count", "quantity") if name in table]
    if len(totals) > 1:
        raise _unknown_layout(table)
    if outcomes == ["passed", "failed"] and totals != ["count"]:
        passed = _numbers(table, "passed")
        failed = _numbers(table, "failed")
        for column in totals:
            wrong = np.flatnonzero(passed + failed != table[column])
            table.refuse((row, column, "is not passed plus failed") for row in wrong.tolist())
        return passed, failed
    if len(outcomes) != 1:
        raise _unknown_layout(table)
    (name,) = outcomes
    values = _numbers(table, name)
    total = table[totals[0]] if totals else np.ones(len(table))
    if _is_one_outcome_a_row(table, name):
        fix = "must be 0 or 1. For numbers of units, add a column named tested"
        table.refuse((row, name, fix) for row in np.flatnonzero(values > 1).tolist())
        values = values * total
    else:
        over = np.flatnonzero(values > total)
        table.refuse((row, name, "is more than the number tested") for row in over.tolist())
    if name == "failed":
        return total - values, values
    return values, total - values


def _numbers(table: Table, name: str) -> Floats:
    values = table[name].astype(float)
    return np.select([values == _YES, values == _NO], [1.0, 0.0], values)


def _is_one_outcome_a_row(table: Table, name: str) -> bool:
    """Whether the column says how all of a row's tests ended, rather than how many ended so."""
    if name == "result" or not ("tested" in table or "quantity" in table):
        return True
    values = table[name]
    if (values < 0).all():
        return True
    if "tested" in table or (values > 1).any():
        return False
    unclear = np.flatnonzero((values == 1) & (table["quantity"] > 1)).tolist()
    why = (
        "could mean one of the row's units, or all of them. "
        "For one, name the column of quantities tested. For all, name it count"
    )
    table.refuse((row, name, why) for row in unclear[:1])
    return True


def _unknown_layout(table: Table) -> InputError:
    return InputError(
        f"{table.name} has the columns {', '.join(table.columns + table.other_columns)}. "
        "Beside age it needs one of result (words), passed or failed (0 or 1), each with an "
        "optional count; or else tested and failed. To use your own headers: "
        '{ path = "...", columns = { result = "your header" } }, and likewise for the others.'
    )
