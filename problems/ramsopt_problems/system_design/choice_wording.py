"""The chosen figures of a design in words: what to fit, stock and staff, and when to replace."""

from collections.abc import Mapping

from ramsopt_problems.system_design.choices import Choice, Value
from ramsopt_problems.system_design.inputs.columns import BASIC, SUPPORT
from ramsopt_problems.system_design.prose import amount, counted, joined, one_line
from ramsopt_problems.system_design.system import Design, System

_MOST_NAMED = 6
_MOST_ZEROS_NAMED = 3
_DIMENSIONS = {column.name: column.dimension for column in (*BASIC, *SUPPORT)}
_VERBS = {"quantity": "fit", "spares": "stock", "size": "staff", "replace_at": "replace"}
_OTHER_VERB = "set"
_NEVER_VERB = "never replace"


class ChoiceWording:
    """Names the values that a design gives to the keys of `problem.choose`."""

    def __init__(self, system: System, owners: Mapping[str, str]) -> None:
        self._system = system
        self._owners = owners
        optional = {
            choice.key
            for choice in system.choices
            if choice.column == "quantity" and 0 in choice.landmarks
        }
        # A pick from a catalogue reads best as a list of what is fitted.
        self._catalogue = optional if len(optional) > _MOST_ZEROS_NAMED else set()

    def changes(self, design: Design) -> list[str]:
        """A few words on each figure that is not as listed."""
        return [
            self._short(choice, design[choice.key])
            for choice in self._system.choices
            if self._is_change(choice, design[choice.key])
        ]

    def _is_change(self, choice: Choice, value: Value) -> bool:
        if choice.key in self._catalogue:
            return value != 0
        return not (choice.is_as_listed and value == choice.baseline)

    def clauses(self, design: Design) -> list[str]:
        """An instruction for each kind of decision, such as "stock 2 spares for pump"."""
        verbs = [*_VERBS.values(), _NEVER_VERB, _OTHER_VERB]
        items: dict[str, list[str]] = {verb: [] for verb in verbs}
        left_out: dict[str, list[str]] = {"quantity": [], "spares": []}
        # A long list is cut short, so the changes come first.
        for choice in sorted(
            self._system.choices, key=lambda c: not self._is_change(c, design[c.key])
        ):
            value = design[choice.key]
            owner = one_line(self._owners[choice.owner])
            if choice.column in left_out and value == 0:
                left_out[choice.column].append(owner)
            elif choice.column == "replace_at" and value == "never":
                items[_NEVER_VERB].append(owner)
            else:
                verb = _VERBS.get(choice.column, _OTHER_VERB)
                items[verb].append(self._item(choice, value, owner))
        items = {verb: _shortened(each) for verb, each in items.items()}
        if left_out["quantity"]:
            items["fit"].append(f"no copies of {_any_of(left_out['quantity'], items['fit'])}")
        if left_out["spares"]:
            items["stock"].append(f"no spares for {_any_of(left_out['spares'], items['stock'])}")
        per_system = " in each system" if self._system.options.fleet > 1 else ""
        endings = {"fit": per_system, _NEVER_VERB: " before failure"}
        return [
            f"{verb} {joined(each)}{endings.get(verb, '')}" for verb, each in items.items() if each
        ]

    def _item(self, choice: Choice, value: Value, owner: str) -> str:
        figure = self._figure(choice, value)
        if choice.column == "quantity":
            return f"{figure} × {owner}"
        if choice.column == "spares":
            return f"{counted(float(value), 'spare')} for {owner}"
        if choice.column == "size":
            return f"{owner} with {counted(float(value), 'member')}"
        if choice.column == "replace_at":
            return f"{owner} at an age of {figure}"
        return f"the {choice.column} of {owner} to {figure}"

    def _short(self, choice: Choice, value: Value) -> str:
        owner = one_line(choice.owner)
        figure = self._figure(choice, value)
        if choice.column in ("quantity", "size"):
            return f"{figure} × {owner}"
        if choice.column == "spares":
            return counted(float(value), f"{owner} spare")
        if choice.column == "replace_at":
            return f"{owner} run to failure" if value == "never" else f"new {owner} at {figure}"
        return f"{owner} {choice.column} {figure}"

    def _figure(self, choice: Choice, value: Value) -> str:
        if isinstance(value, str):
            return value
        options = self._system.options
        units = {"time": options.time_unit, "money": options.currency}
        unit = units.get(_DIMENSIONS.get(choice.column) or "", "")
        return amount(value, self._system.totals.get(choice.column, unit))


def _shortened(items: list[str]) -> list[str]:
    # To count just one more would be no shorter than to name it.
    if len(items) <= _MOST_NAMED + 1:
        return items
    return [*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED:,} more that plan.csv lists"]


def _any_of(owners: list[str], named: list[str]) -> str:
    if len(owners) <= _MOST_ZEROS_NAMED:
        return " or ".join(owners)
    return f"{len(owners):,} other components" if named else f"{len(owners):,} components"
