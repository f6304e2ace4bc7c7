"""Reads a D-matrix: what each test detects, and how often it fails with no cause."""

from collections.abc import Sequence

from ramsopt import Column, InputError, Problem, TableSource, suggest
from ramsopt_plugins.ctbn import NoisyTest

_OWN_COLUMNS = ("test", "false_alarm")
_REMARKS = {"", "description", "comment", "comments", "note", "notes", "remark", "remarks"}


def read_d_matrix(
    problem: Problem, source: TableSource, components: Sequence[str]
) -> dict[str, NoisyTest]:
    """A component with no column, or with an empty cell, is not detected."""
    names = [name for name in components if name not in _OWN_COLUMNS]
    table = problem.read_table(
        source,
        [
            Column("test", "text", unique=True),
            Column("false_alarm", minimum=0, maximum=1),
            *(Column(name, required=False, minimum=0, maximum=1, empty=0) for name in names),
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
    if strange:
        problem.notes.append(f"{table.name}: columns not used: {', '.join(strange)}.")
    columns = {name: table[name].tolist() for name in names if name in table}
    return {
        test: NoisyTest(alarm, {name: own[row] for name, own in columns.items() if own[row]})
        for row, (test, alarm) in enumerate(
            zip(table["test"], table["false_alarm"].tolist(), strict=True)
        )
    }
