"""A design in the user's words."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ramsopt_problems.system_design.choice_wording import ChoiceWording
from ramsopt_problems.system_design.figures import Alternative, Figures
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.prose import joined, one_line
from ramsopt_problems.system_design.system import Component, Design

_MOST_CHANGES_NAMED = 6
_MOST_UNCHANGED_NAMED = 3
_ARTICLES = ("the ", "a ", "an ", "no ")
_SHORTEST_LONG_WORD = 4


class _Phrase(NamedTuple):
    """How to name one alternative."""

    words: str
    stands_alone: bool
    """Whether the words are a thing's name, such as "standard transmission"."""
    is_as_listed: bool
    """Whether it is the first alternative, and leaves the component as it is listed."""

    @property
    def in_sentence(self) -> str:
        if self.stands_alone and not self.words.casefold().startswith(_ARTICLES):
            return f"the {self.words}"
        return self.words


class Wording:
    """Names the alternatives and the figures that a design chooses."""

    def __init__(self, network: SystemNetwork) -> None:
        alternatives = network.system.alternatives
        description_counts = Counter(
            alternative.description
            for by_label in alternatives.values()
            for alternative in by_label.values()
        )
        owners = _owners(network)
        self._with_alternatives = list(alternatives)
        self._choices = ChoiceWording(network.system, owners)
        self._phrases: dict[tuple[str, str], _Phrase] = {}
        for name, by_label in alternatives.items():
            component = network.components_by_name.get(name)
            for label in by_label:
                phrase = _phrase(owners[name], label, by_label, component, description_counts)
                self._phrases[name, label] = phrase

    def label(self, design: Design) -> str:
        """What differs from the system as listed, on one line."""
        if not design:
            return "as listed"
        changes = [phrase.words for phrase in self._chosen(design) if not phrase.is_as_listed]
        changes += self._choices.changes(design)
        return ", ".join(changes) or "no change"

    def advice(self, design: Design) -> str:
        """The decision, as a sentence that follows "Recommended: "."""
        if not design:
            return "the system as listed, as it has no alternatives."
        clauses = self._choices.clauses(design)
        if self._with_alternatives:
            clauses.insert(0, self._advice_on_alternatives(design))
        return "; ".join(clauses) + "."

    def _chosen(self, design: Design) -> list[_Phrase]:
        return [self._phrases[name, design[name]] for name in self._with_alternatives]

    def _advice_on_alternatives(self, design: Design) -> str:
        phrases = self._chosen(design)
        changes = [phrase.in_sentence for phrase in phrases if not phrase.is_as_listed]
        unchanged = [phrase.in_sentence for phrase in phrases if phrase.is_as_listed]
        # To count just one more alternative would be no shorter than to name it.
        if len(changes) > _MOST_CHANGES_NAMED + 1:
            omitted = len(changes) - _MOST_CHANGES_NAMED
            more = f"{omitted:,} more alternatives that breakdown.csv lists"
            changes = [*changes[:_MOST_CHANGES_NAMED], more]
        clauses = []
        if changes:
            clauses.append(f"use {joined(changes)}")
        if len(unchanged) > _MOST_UNCHANGED_NAMED:
            which = "every other" if changes else "every"
            clauses.append(f"keep {which} component as it is")
        elif unchanged:
            clauses.append(f"keep {joined(unchanged)}")
        return ", and ".join(clauses)


def _owners(network: SystemNetwork) -> dict[str, str]:
    """What to call each thing with a decision: its description, if that is its alone."""
    components = network.components_by_name
    description_counts = Counter(component.description for component in components.values())
    owners = {}
    system = network.system
    for name in [*system.alternatives, *(choice.owner for choice in system.choices)]:
        description = components[name].description if name in components else ""
        if not description:
            owners[name] = name
        elif description_counts[description] == 1:
            owners[name] = description
        else:
            owners[name] = network.full_name(name)
    return owners


def _phrase(
    owner: str,
    label: str,
    alternatives: Mapping[str, Alternative],
    component: Component | None,
    description_counts: Mapping[str, int],
) -> _Phrase:
    alternative = alternatives[label]
    listed = component.listed if component else Figures()
    is_as_listed = label == next(iter(alternatives)) and alternative.changes_nothing(listed)
    description = alternative.description
    siblings = [sibling.description for sibling in alternatives.values()]
    if not description or siblings.count(description) > 1:
        return _Phrase(f"{label} for {one_line(owner)}", False, is_as_listed)
    if description_counts[description] == 1 and _says_what_it_is(description, owner):
        return _Phrase(one_line(description), True, is_as_listed)
    return _Phrase(f"{one_line(description)} for {one_line(owner)}", False, is_as_listed)


def _says_what_it_is(description: str, owner: str) -> bool:
    """Whether it needs no "for pump": "sealed pump" does not, but "heavy duty" does."""
    words = re.findall(r"\w+", description.casefold())
    owner_words = re.findall(r"\w+", owner.casefold())
    long_words = [word for word in owner_words if len(word) >= _SHORTEST_LONG_WORD]
    # A code such as TR would add nothing to a description of several words.
    is_code = owner.isupper() and not long_words
    if is_code and len(words) > 1:
        return True
    return any(word in words for word in long_words or owner_words)
