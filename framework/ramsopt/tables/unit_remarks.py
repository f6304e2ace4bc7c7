"""Refuses a title or a note, such as "All costs in $k", that gives units which go unapplied."""

import re

from ramsopt.tables.body import Body
from ramsopt.tables.column import Column, fold
from ramsopt.tables.conversion import Converted
from ramsopt.tables.titles import is_unit, split_brackets, stem
from ramsopt.units import Units
from ramsopt.units.parsing import Unit, UnitError, parse_unit

_CLAUSE_END = re.compile(r";|[,.]\s|\band\b")
_BEFORE_UNIT = re.compile(r"\b(?:in|are|is)\s|[:=]|(?=\bper\s)", re.IGNORECASE)
_ALL_FIGURES = re.compile(
    r"(?i)\b(all|units?|times|rates?|costs|prices|figures|values|amounts|numbers|data)\b|^\W*in\b"
)
_WORDS_IN_UNIT = 5


def check_unit_remarks(body: Body, converted: dict[str, Converted], units: Units) -> None:
    unitless = [
        column
        for column in body.number_columns
        if column.name in converted.keys() - body.source.units.keys()
        and not converted[column.name].given_unit
    ]
    # A copy, so that a remark never settles the study's unit.
    trial = Units(units.time_unit, units.currency)
    for unused in body.unused[:100]:
        if unused.reason in ("in skip_rows", "hidden") or unused.row in body.source.skip_rows:
            continue
        for clause in _CLAUSE_END.split(unused.text[:500]):
            unit = _unit_in(clause)
            changed = [
                column
                for column in unitless
                if unit and _is_about(body, clause, column) and _changes(unit, column, trial)
            ]
            if unit and changed:
                keys = ", ".join(f'{column.name} = "{unit.text}"' for column in changed)
                body.faults.add(
                    unused.row,
                    f"{body.where(unused.row)}: {clause.strip()[:80]!r} gives a unit, but units "
                    f'are not taken from titles and notes. State it: {{ path = "...", units = '
                    f"{{ {keys} }} }}. If it is about something else, add "
                    f"skip_rows = [{unused.row}]",
                )


def _unit_in(clause: str) -> Unit | None:
    brackets = split_brackets(clause)[1]
    words = re.sub(r"[()\[\]]", " ", clause)
    for text in [*brackets, *(words[mark.end() :] for mark in _BEFORE_UNIT.finditer(words))]:
        parts = text.strip(" .").split()
        for length in range(min(len(parts), _WORDS_IN_UNIT), 0, -1):
            start = " ".join(parts[:length])
            if is_unit(start) and start.casefold() not in ("a", "an", "in a", "in an"):
                return parse_unit(start.removeprefix("in "))
    return None


def _is_about(body: Body, clause: str, column: Column) -> bool:
    def is_named(one: Column) -> bool:
        names = (fold(one.name), stem(body.header.titles[body.places[one.name]]))
        return any(len(name) > 2 and name in fold(clause) for name in names)

    if any(map(is_named, body.number_columns)):
        return is_named(column)
    return bool(_ALL_FIGURES.search(clause) or split_brackets(clause)[1])


def _changes(unit: Unit, column: Column, units: Units) -> bool:
    if column.dimension == "money" and not units.currency:
        return False
    is_multiple = unit.kind == "multiple" and column.dimension in ("money", "rate")
    if column.dimension is None or not (unit.kind == column.dimension or is_multiple):
        return False
    try:
        return units.factor(unit, column.dimension, "a note") != 1
    except UnitError:
        return True
