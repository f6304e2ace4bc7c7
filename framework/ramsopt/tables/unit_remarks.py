"""Refuses a title or a note, such as "All costs in $k", that gives units which go unapplied."""

import json
import re
from collections.abc import Iterator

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
    given_units = {
        column.name: converted[column.name].given_unit
        for column in body.number_columns
        if column.name in converted.keys() - body.source.units.keys()
    }
    columns = [column for column in body.number_columns if column.name in given_units]
    # A copy, so that a remark never settles the study's unit.
    trial = Units(units.time_unit, units.currency)
    for row, text, way_out in _remarks(body):
        for clause in _CLAUSE_END.split(text[:500]):
            unit = _unit_in(clause)
            changed = [
                column
                for column in columns
                if unit
                and _is_about(body, clause, column)
                and _changes(unit, column, given_units[column.name], trial)
            ]
            if unit and changed:
                keys = ", ".join(f'{column.name} = "{unit.text}"' for column in changed)
                body.faults.add(
                    row,
                    f"{body.where(row)}: {clause.strip()[:80]!r} gives a unit, but units "
                    f'are not taken from titles and notes. State it: {{ path = "...", units = '
                    f"{{ {keys} }} }}. If it is about something else, add {way_out}",
                )


def _remarks(body: Body) -> Iterator[tuple[int, str, str]]:
    """The row and the text of each title and note, and the key that silences it."""
    for unused in body.unused[:100]:
        is_skipped = unused.reason == "hidden" or unused.row in body.source.skip_rows
        if not is_skipped:
            yield unused.row, unused.text, f"skip_rows = [{unused.row}]"
    # A remark beside the header looks like the title of an empty column.
    titles = [
        body.header.titles[place]
        for place in body.open_places()
        if not any(body.cells(place)) and _is_remark(body.header.titles[place])
    ]
    if titles:
        way_out = f"ignore = {json.dumps(titles, ensure_ascii=False)}"
        yield body.header.row, ": ".join(titles), way_out


def _is_remark(title: str) -> bool:
    """Any other title over an empty column, such as "Repair cost ($k)", is only about that."""
    return (
        is_unit(title)
        or re.search(r"(?i)\b(?:all|figures|values)\b|\bunits?\s*(?:$|[:=])", title) is not None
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


def _changes(unit: Unit, column: Column, given_unit: str, units: Units) -> bool:
    if given_unit:
        # A header's own unit is an exception to a remark. But "$" may only say that it is money.
        given = parse_unit(given_unit)
        return unit.kind == given.kind == "money" and given.scale == 1 != unit.scale
    if column.dimension == "money" and not units.currency:
        return False
    is_multiple = unit.kind == "multiple" and column.dimension in ("money", "rate")
    if column.dimension is None or not (unit.kind == column.dimension or is_multiple):
        return False
    try:
        return units.factor(unit, column.dimension, "a note") != 1
    except UnitError:
        return True
