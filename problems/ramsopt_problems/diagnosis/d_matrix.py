"""Reads a D-matrix: what each test detects, and how often it fails with no cause.

A Bayesian network may stand in for it.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ramsopt import Column, InputError, Problem, TableSource, suggest
from ramsopt_plugins.ctbn import NoisyTest
from ramsopt_problems.diagnosis.bayesian.model import BayesianTests, match_network
from ramsopt_problems.diagnosis.bayesian.reading import SUFFIXES, read_network

_TEST_COLUMNS = {
    "test": ("test name", "test id", "test point", "check", "symptom", "name"),
    "false_alarm": (
        *("false alarms", "false alarm rate", "false alarm probability", "FA", "FAR", "PFA"),
        *("false positive", "false positive rate"),
    ),
}
"""The columns that are no components, each with its other usual headers."""
_MARKS = {"x": 1.0, "✓": 1.0, "yes": 1.0, "no": 0.0}
_REMARKS = {"", "description", "comment", "comments", "note", "notes", "remark", "remarks"}


def read_tests(
    problem: Problem, source: TableSource, components: Sequence[str], parts: Collection[str]
) -> dict[str, NoisyTest] | BayesianTests:
    """A D-matrix, or a Bayesian network. That may also name the gates among the `parts`."""
    path = source.path
    if path is None or path.suffix.lower() not in SUFFIXES:
        return read_d_matrix(problem, source, components)
    table_keys = sorted(source.model_dump(exclude_defaults=True).keys() - {"path", "encoding"})
    if table_keys:
        raise InputError(f"{path.name} is a Bayesian network, so `{table_keys[0]}` cannot apply.")
    variables, notes = read_network(path, source.encoding)
    tests, matching_notes = match_network(variables, parts, path.name)
    problem.notes.extend([*notes, *matching_notes])
    problem.inputs[path] = f"a Bayesian network of {len(tests.outcomes):,} tests"
    return tests


def read_d_matrix(
    problem: Problem, source: TableSource, components: Sequence[str]
) -> dict[str, NoisyTest]:
    """A component with no column, or with an empty cell, is not detected."""
    names = [name for name in components if name not in _TEST_COLUMNS]
    # A component may be called "check" or "FA", and that header is then the component's.
    taken = {name.casefold() for name in names}
    aliases = {
        column: tuple(header for header in headers if header.casefold() not in taken)
        for column, headers in _TEST_COLUMNS.items()
    }
    chance = Column("", minimum=0, maximum=1, dimension="share")
    table = problem.read_table(
        source,
        [
            Column("test", "text", unique=True, aliases=aliases["test"]),
            replace(chance, name="false_alarm", aliases=aliases["false_alarm"]),
            *(replace(chance, name=name, required=False, empty=0, words=_MARKS) for name in names),
        ],
    )
    absent = [name for name in names if name not in table]
    unknown = [header for header in table.other_columns if header.casefold() not in _REMARKS]
    if unknown and absent:
        # It may be a misspelt component, which the tests would then seem never to detect.
        raise InputError(
            f"{table.name}: the column {unknown[0]!r} is not a component. "
            f"{suggest(unknown[0], absent)}"
        )
    detection = {name: table[name].tolist() for name in names if name in table}
    false_alarms = table["false_alarm"].tolist()
    tests = {}
    for row, test in enumerate(table["test"]):
        detects = {name: column[row] for name, column in detection.items() if column[row]}
        tests[test] = NoisyTest(false_alarms[row], detects)
    return tests
