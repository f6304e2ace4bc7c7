"""Reads pass-or-fail test results, in each of the layouts that people keep them in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ramsopt import Column, Floats, InputError, Problem, Table, TableSource
from ramsopt_problems.stockpile.options import Outcome

_PASSES = dict.fromkeys(["pass", "passed", "success", "ok"], True)
_FAILS = dict.fromkeys(["fail", "failed", "failure"], False)
_FLAGS = {"true": 1, "yes": 1, "false": 0, "no": 0}


@dataclass(frozen=True)
class Evidence:
    """The numbers that passed and failed at each distinct age."""

    ages: Floats
    passed: Floats
    failed: Floats


def read_evidence(
    problem: Problem, source: TableSource, outcomes: Mapping[str, Outcome]
) -> Evidence:
    words = _PASSES | _FAILS
    words = {word: passed for word, passed in words.items() if word not in map(str.lower, outcomes)}
    words |= {code: meaning == "pass" for code, meaning in outcomes.items()}
    hint = 'Say what a code means under [problem], as in outcomes = { 1 = "pass", 0 = "fail" }'
    table = problem.read_table(
        source,
        [
            Column("age", minimum=0),
            Column("result", "text", required=False, words=words, hint=hint),
            Column("passed", "whole", required=False, minimum=0, words=_FLAGS),
            Column("failed", "whole", required=False, minimum=0, words=_FLAGS),
            Column("tested", "whole", required=False, minimum=0),
            Column("count", "whole", required=False, minimum=0),
        ],
    )
    passed, failed = _counts(table)
    tested = passed + failed > 0
    if not tested.any():
        raise InputError(f"{table.name} holds no tests: every count is 0.")
    if table.other_columns:
        # A count under another name, left out, would silently weigh every row the same.
        problem.notes.append(
            f"{table.name}: {(passed + failed).sum():,.0f} tests were read. "
            f"Columns not used: {', '.join(table.other_columns)}."
        )
    ages, group = np.unique(table["age"][tested], return_inverse=True)
    return Evidence(ages, *(np.bincount(group, n[tested]).astype(float) for n in (passed, failed)))


def _counts(table: Table) -> tuple[Floats, Floats]:
    layout = set(table.columns) - {"age"}
    if layout == {"passed", "failed"}:
        return table["passed"], table["failed"]
    if layout == {"tested", "passed", "failed"}:
        wrong = np.flatnonzero(table["passed"] + table["failed"] != table["tested"])
        table.refuse((row, "tested", "is not passed plus failed") for row in wrong.tolist())
        return table["passed"], table["failed"]
    outcome = layout - {"tested", "count"}
    if len(outcome) != 1 or layout >= {"tested", "count"} or layout == {"tested", "result"}:
        raise InputError(
            f"{table.name} has the columns {', '.join(table.columns + table.other_columns)}. "
            "Beside age it needs one of result (words), passed or failed (0 or 1), each with an "
            "optional count; or else tested and failed. To use your own headers: "
            '{ path = "...", columns = { result = "your header" } }.'
        )
    (name,) = outcome
    values = table[name].astype(float)
    if "tested" in table:
        total, over = table["tested"], np.flatnonzero(values > table["tested"])
        table.refuse((row, name, "is more than the number tested") for row in over.tolist())
    else:
        fix = "must be 0 or 1. For numbers of units, add a column named tested"
        table.refuse((row, name, fix) for row in np.flatnonzero(values > 1).tolist())
        total = table["count"] if "count" in table else np.ones(len(table))
        values = values * total
    return (total - values, values) if name == "failed" else (values, total - values)
