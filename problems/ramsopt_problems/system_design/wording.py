"""A design in the user's words."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ramsopt_problems.system_design.figures import Alternative, Figures
from ramsopt_problems.system_design.system import Component, System

_MOST_CHANGES_NAMED = 6
_MOST_KEPT_NAMED = 3
_ARTICLES = ("the ", "a ", "an ", "no ")
_SHORTEST_TELLING_WORD = 4


class _Option(NamedTuple):
    words: str
    stands_alone: bool
    """Whether the words are a thing's name, such as "standard transmission"."""
    is_today: bool

    @property
    def in_sentence(self) -> str:
        if self.stands_alone and not self.words.casefold().startswith(_ARTICLES):
            return f"the {self.words}"
        return self.words


class Wording:
    """Names the alternatives that a design chooses."""

    def __init__(self, system: System) -> None:
        uses = Counter(
            one.description for own in system.alternatives.values() for one in own.values()
        )
        self._options = {
            (name, label): _option(name, label, own, system.by_name.get(name), uses)
            for name, own in system.alternatives.items()
            for label in own
        }

    def label(self, design: Mapping[str, str]) -> str:
        """What differs from today, on one line."""
        if not design:
            return "as listed"
        options = [self._options[choice] for choice in design.items()]
        changes = [option.words for option in options if not option.is_today]
        return ", ".join(changes) or "no change"

    def advice(self, design: Mapping[str, str]) -> str:
        """The decision, as a sentence that follows "Recommended: "."""
        if not design:
            return "the system as listed, as it has no alternatives."
        options = [self._options[choice] for choice in design.items()]
        changes = [option.in_sentence for option in options if not option.is_today]
        kept = [option.in_sentence for option in options if option.is_today]
        if hidden := changes[_MOST_CHANGES_NAMED + 1 :]:
            more = f"{len(hidden) + 1:,} more alternatives that breakdown.csv lists"
            changes = [*changes[:_MOST_CHANGES_NAMED], more]
        clauses = []
        if changes:
            clauses.append(f"use {_joined(changes)}")
        if len(kept) > _MOST_KEPT_NAMED:
            clauses.append(f"keep every {'other ' * bool(changes)}component as it is")
        elif kept:
            clauses.append(f"keep {_joined(kept)}")
        return ", and ".join(clauses) + "."


def _option(
    name: str,
    label: str,
    alternatives: Mapping[str, Alternative],
    component: Component | None,
    uses: Mapping[str, int],
) -> _Option:
    alternative = alternatives[label]
    listed = component.listed if component else Figures()
    is_today = label == next(iter(alternatives)) and alternative.changes_nothing(listed)
    owner = name
    if component and component.description:
        owner = component.description
    description = alternative.description
    siblings = [one.description for one in alternatives.values()]
    if not description or siblings.count(description) > 1:
        return _Option(f"{label} for {_one_line(owner)}", False, is_today)
    if uses[description] == 1 and _says_what_it_is(description, owner):
        return _Option(_one_line(description), True, is_today)
    return _Option(f"{_one_line(description)} for {_one_line(owner)}", False, is_today)


def _says_what_it_is(description: str, owner: str) -> bool:
    """Whether it needs no "for pump": "sealed pump" does not, but "heavy duty" does."""
    words = re.findall(r"\w+", description.casefold())
    owner_words = re.findall(r"\w+", owner.casefold())
    telling = [word for word in owner_words if len(word) >= _SHORTEST_TELLING_WORD]
    # A code such as TR would add nothing to a description of several words.
    is_code = owner.isupper() and not telling
    return (is_code and len(words) > 1) or any(word in words for word in telling or owner_words)


def _one_line(text: str) -> str:
    return " ".join(text.split()).removesuffix(".")


def _joined(items: Sequence[str]) -> str:
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"
