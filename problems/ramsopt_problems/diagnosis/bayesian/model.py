"""Matches the variables of a network file to a system's items, and tells which are its tests."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ramsopt import InputError, fold_name, list_names, same_name, suggest
from ramsopt_problems.diagnosis.bayesian.variables import HIDDEN, Variable, with_ancestors

_UP_WORDS = ("up", "ok", "good", "working", "operational", "healthy", "normal")
_DOWN_WORDS = ("down", "failed", "faulty", "fault", "broken", "bad")
_MOST_NAMES = 8


@dataclass(frozen=True)
class BayesianTests:
    """Tests, and how they depend on each other and on the system.

    Attributes
    ----------
    variables : mapping of str to Variable
        The tests, and the hidden variables that bear on them. Any other parent is an item.
    outcomes : mapping of str to tuple of str
        The states of each test.
    items : list of str
        The system's components and gates that are parents. Their axes have up before down.
    """

    variables: Mapping[str, Variable]
    outcomes: Mapping[str, tuple[str, ...]]
    items: list[str]


def match_network(
    variables: Mapping[str, Variable], parts: Collection[str], source: str
) -> tuple[BayesianTests, list[str]]:
    """The tests of a file, for a system with these `parts`, and notes on how it was read."""
    item_of = {name: same_name(name, parts) for name in variables}
    item_of = {name: item for name, item in item_of.items() if item in parts}
    if len(set(item_of.values())) < len(item_of):
        raise InputError(f"{source}: two variables stand for the same component. Keep one.")
    others = {name: variable for name, variable in variables.items() if name not in item_of}
    # The system's model gives the items' probabilities, so what leads to them is not needed.
    causes_of_items = set(with_ancestors(item_of, variables))
    outcomes = {
        name: variable.states
        for name, variable in others.items()
        if variable.parents and name not in causes_of_items and not _is_hidden(name)
    }
    used = with_ancestors(outcomes, others)
    roots = [name for name in used if name in others and not others[name].parents]
    _check_spelling(roots, [part for part in parts if part not in item_of.values()], source)
    items = [name for name in used if name in item_of]
    if not items:
        raise InputError(
            f"{source}: no test depends on a component. Name its variables as the components are, "
            f"and make them parents of the tests. They are: {list_names([*parts], _MOST_NAMES)}."
        )

    orders = {name: _up_and_down(name, variables[name].states, source) for name in items}
    matched = {}
    for name in filter(others.__contains__, used):
        states, parents, table = others[name]
        for axis, parent in enumerate(parents):
            if parent in orders:
                table = np.take(table, orders[parent], axis)
        matched[name] = Variable(states, tuple(item_of.get(each, each) for each in parents), table)
    tests = BayesianTests(matched, outcomes, [item_of[name] for name in items])
    unused = [name for name in others if name not in matched]
    return tests, _notes(source, roots, unused)


def _is_hidden(name: str) -> bool:
    return fold_name(name).split(" ")[0] == HIDDEN


def _check_spelling(roots: Sequence[str], absent_parts: Sequence[str], source: str) -> None:
    """A misspelt component would keep the file's probability, and never become a suspect."""
    for name in roots:
        hint = suggest(name, absent_parts)
        if hint.startswith("Did you mean") and not _is_hidden(name):
            raise InputError(
                f"{source}: {name!r} is not a component. {hint} If it is some other cause, call it "
                f"'{HIDDEN}_{name}'."
            )


def _up_and_down(name: str, states: Sequence[str], source: str) -> list[int]:
    """The positions of an item's two states."""
    first, *others = map(fold_name, states)
    if len(others) == 1 and first in _UP_WORDS and others[0] in _DOWN_WORDS:
        return [0, 1]
    if len(others) == 1 and first in _DOWN_WORDS and others[0] in _UP_WORDS:
        return [1, 0]
    raise InputError(
        f"{source}: {name!r} is part of the system, so it needs two states that say which is the "
        "failure, such as up and down, or ok and failed. "
        f"It has: {list_names(states, _MOST_NAMES)}."
    )


def _notes(source: str, roots: Sequence[str], unused: Sequence[str]) -> list[str]:
    notes = [f"The components' probabilities come from the system's model, and not from {source}."]
    if roots:
        notes.append(
            f"These causes in {source} are no components, and keep the file's probabilities: "
            f"{list_names(roots, _MOST_NAMES)}."
        )
    if unused:
        notes.append(f"No test in {source} depends on {list_names(unused, _MOST_NAMES)}.")
    return notes
