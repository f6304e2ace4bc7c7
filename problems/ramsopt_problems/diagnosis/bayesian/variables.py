"""A discrete Bayesian network, as a dict of variables by name."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ramsopt import Floats

ITEM_STATES = ("up", "down")
HIDDEN = "hidden"
"""A variable whose name starts with this word is no test."""
MOST_CELLS = 2**20
"""The limit on one table."""


class Variable(NamedTuple):
    """`table` has an axis for the states of each parent, and a last axis for its own."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Floats


def with_ancestors(names: Iterable[str], variables: Mapping[str, Variable]) -> list[str]:
    """The names, and all their ancestors. A name that is no variable has no parents."""
    found = list(dict.fromkeys(names))
    seen = set(found)
    # The list grows during the loop.
    for name in found:
        parents = variables[name].parents if name in variables else ()
        found += [parent for parent in parents if parent not in seen]
        seen.update(parents)
    return found
