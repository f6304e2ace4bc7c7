"""Reads a D-matrix: what each test detects, and how often it fails with no cause."""

from collections.abc import Sequence
from dataclasses import replace

from ramsopt import Column, InputError, Problem, TableSource, suggest
from ramsopt_plugins.ctbn import NoisyTest

_OWN_COLUMNS = {
    "test": ("test name", "test id", "test point", "check", "symptom", "name"),
    "false_alarm": (
        *("false alarms", "false alarm rate", "false alarm probability", "FA", "FAR", "PFA"),
        *("false positive", "false positive rate"),
    ),
}
"""Each with its other usual names."""
_MARKS = {"x": 1.0, "✓": 1.0, "yes": 1.0, "no": 0.0}
_REMARKS = {"", "description", "comment", "comments", "note", "notes", "remark", "remarks"}


def read_d_matrix(
    problem: Problem, source: TableSource, components: Sequence[str]
) -> dict[str, NoisyTest]:
    """A component with no column, or with an empty cell, is not detected."""
    names = [name for name in components if name not in _OWN_COLUMNS]
    taken = {name.casefold() for name in names}
    labels = {
        column: tuple(title for title in titles if title.casefold() not in taken)
        for column, titles in _OWN_COLUMNS.items()
    }
    chance = Column("", minimum=0, maximum=1, dimension="share")
    table = problem.read_table(
        source,
        [
            Column("test", "text", unique=True, aliases=labels["test"]),
            replace(chance, name="false_alarm", aliases=labels["false_alarm"]),
            *(replace(chance, name=name, required=False, empty=0, words=_MARKS) for name in names),
        ],
    )
    absent = [name for name in names if name not in table]
    strange = [title for title in table.other_columns if title.casefold() not in _REMARKS]
    if strange and absent:
        # It may be a misspelt component, which the tests would then seem never to detect.
        raise InputError(
            f"{table.name}: the column {strange[0]!r} is not a component. "
            f"{suggest(strange[0], absent)}"
        )
    columns = {name: table[name].tolist() for name in names if name in table}
    return {
        test: NoisyTest(alarm, {name: own[row] for name, own in columns.items() if own[row]})
        for row, (test, alarm) in enumerate(
            zip(table["test"], table["false_alarm"].tolist(), strict=True)
        )
    }
