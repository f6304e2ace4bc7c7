"""Refuses a column that is not read, although its name says that it changes the meaning."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ramsopt.tables import numbers
from ramsopt.tables.body import Body
from ramsopt.tables.column import Column, as_text, fold, shown
from ramsopt.tables.grid import FormattedNumber
from ramsopt.tables.source import TableSource
from ramsopt.tables.titles import Matcher, split_brackets
from ramsopt.units.figures import number_and_unit

_NOTHING = ("-", "–", "—", "n/a", "na", "none")
_YES = ("yes", "y", "true", "x", "✓", 1)
_NO = ("no", "n", "false", 0)
_IN_USE = (
    *("ok", "okay", "active", "serviceable", "in service", "in use", "in stock", "available"),
    *("operational", "installed", "good", "valid", "current", "new", "open", "planned", "proposed"),
    *("candidate", "approved", "released", "qualified", "draft", "final", "baseline", "existing"),
    *("not started", "to do", "pending", "in storage", "stored", "ready", "confirmed", "included"),
    *("preliminary", "estimated", "measured", "verified", "reviewed", "checked", "production"),
)
_OUT_OF_USE = re.compile(
    r"(?i)scrap|withdraw|obsolet|retire|reject|cancel|remove|delet|inactive|exclu|supersede|void"
    r"|unserviceable|condemn|quarantin|expend|consumed|destroy|dispos|discontinu|invalid|no test"
    r"|out of|decommission|closed|done|complete|on hold|^(no|n|false|0)$"
)
_EXPONENTIAL = ("exponential", "exp", "expon", "constant", "constant rate", "constant failure rate")

# Each is a pattern for the words of a title, and what the column is then taken for.
_USUAL = {
    r"(.* )?(qty|qnty|quantity|quantities|qpa|multiplicity|anzahl|menge|stückzahl|quantité)( .*)?"
    r"|count|units|pcs|pieces|n|installed|population|(lot|batch) size|(unit|item|part) count"
    r"|(no|nr|num|number|#) (off|installed|fitted|used|(of )?(units|items|parts|pieces))": Column(
        "quantity", refused="Each row counts once here. Give each item a row", harmless=(1,)
    ),
    r"duty( .*)?|utili[sz]ation( .*)?|usage( factor)?|operating (ratio|fraction|factor)": Column(
        "duty",
        refused="Everything is taken to run all the time here. Put the duty into the figures",
        harmless=(1, "continuous"),
    ),
    r"(.* )?(distribution|dist|distr|law|verteilung)( type| name)?|(life|failure) model": Column(
        "distribution",
        refused="No other law than the model's own can be used",
        harmless=_EXPONENTIAL,
    ),
    r"(weibull )?(shape|beta|β)( parameter| factor| beta| β)?|weibull (slope|k|b)": Column(
        "shape", refused="A Weibull shape cannot be used here", harmless=(1,)
    ),
    r"(weibull )?(gamma|γ)|(location|threshold|shift) param(eter)?|failure free( .*)?": Column(
        "location", refused="A time free of failures cannot be used here", harmless=(0,)
    ),
    r"(.* )?status|active|included?|enabled|in use|in service|use|valid|serviceable": Column(
        "status",
        refused="Every row is used, whatever its status. Leave out those that do not count, "
        "with skip_rows",
        harmless=(*_IN_USE, *_YES),
    ),
    r"excluded?|obsolete|scrapped|withdrawn|retired|deleted|removed|cancell?ed|inactive": Column(
        "status",
        refused="Every row is used. Leave out those that do not count, with skip_rows",
        harmless=_NO,
    ),
    r"(.* )?(predecessors?|successors?|prerequisites?)( .*)?|pred|depends( on)?|dependenc(y|ies)"
    r"|(must )?(follows?|precedes?)|(start |starts |run )?after|precedence|requires": Column(
        "predecessor", refused="The rows are taken to be free of any order", harmless=()
    ),
}
_OF_NUMBERS = {"quantity", "shape", "location"}
"""Under these titles, words are something else: a shape may be round."""
_MAY_BE_LAW = {"model", "type", "fit", "best fit", "pdf", "family", "life type", "model type"}
_LAW = re.compile(r"(?i)weibull|log.?normal|gumbel|gaussian")
_MAY_BE_STATUS = {"state", "condition", "disposition", "lifecycle", "life cycle"}


def refuse_meaningful_columns(
    body: Body, spare: list[int], columns: Sequence[Column], harmless: Collection[str]
) -> None:
    """Refuse those of the `spare` places that `columns` has as refused, or that usually matter."""
    declared = [column for column in columns if column.refused]
    readable = {column.name for column in columns if not column.refused}
    titles = [title if place in spare else "" for place, title in enumerate(body.header.titles)]
    matcher = Matcher(declared, TableSource.model_construct())
    by_name = {column.name: column for column in declared}
    for place in spare:
        usual = _usual_meaning(titles[place], body, place)
        names = [*matcher.match([titles[place]]), *([usual.name] if usual else [])]
        column = by_name.get(names[0], usual) if names else None
        is_exempt = column is usual and column and column.name in {*harmless, *body.places}
        if column is None or is_exempt:
            continue
        index = _first_that_matters(column, titles[place], body.cells(place))
        if index is not None:
            cell = shown(body.cell(index, place))[:40]
            reason = column.refused.rstrip(".")
            if column is usual and column.name in readable:
                mapping = f"columns = {{ {column.name} = {body.header.quoted(place)} }}"
                reason = f'To read it as the {column.name}: {{ path = "...", {mapping} }}'
            body.refuse_column(
                place,
                f"it is not read, but would change the meaning ({cell!r} in "
                f"{body.header.line(body.rows[index][0])}). {reason}. To run "
                f'without it: {{ path = "...", ignore = [{body.header.quoted(place)}] }}',
            )


def _words(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_brackets(title[:200])[0])
    return " ".join(re.sub(r"[^\w#]+|_", " ", spaced.lower()).split())


def _usual_meaning(title: str, body: Body, place: int) -> Column | None:
    words = _words(title)
    if words in _MAY_BE_LAW and any(_LAW.search(str(cell)) for cell in set(body.cells(place))):
        words = "distribution"
    for pattern, column in _USUAL.items():
        if re.fullmatch(pattern, words):
            return column
    if words in _MAY_BE_STATUS:
        status = next(column for column in _USUAL.values() if column.name == "status")
        return replace(status, harmless=("*",))
    return None


def _first_that_matters(column: Column, title: str, cells: list[Any]) -> int | None:
    allowed = {fold(word) for word in (*column.harmless, *_NOTHING) if isinstance(word, str)}
    figures = {figure for figure in column.harmless if not isinstance(figure, str)}
    if 1 in figures and (column.name == "duty" or "%" in title):
        figures.add(100)
    if column.name == "predecessor":
        figures.add(0)
    first_rows: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if cell is not None:
            first_rows.setdefault(as_text(cell), index)
    # One status for all rows does not tell them apart.
    is_uniform = len(first_rows) == 1 and None not in cells and column.harmless != _NO
    takes_any_word = "*" in column.harmless or (column.name == "status" and is_uniform)
    for text, index in first_rows.items():
        readings = _readings(cells[index])
        if fold(text) in allowed or not figures.isdisjoint(readings):
            continue
        if takes_any_word and not _OUT_OF_USE.search(text):
            continue
        if readings or column.name not in _OF_NUMBERS or text.startswith(("#", "=")):
            return index
    return None


def _readings(cell: Any) -> set[float]:
    if isinstance(cell, FormattedNumber):
        return {cell.value}
    readings = numbers.readings(cell)
    parts = number_and_unit(cell) if isinstance(cell, str) and not readings else None
    if parts:
        readings = numbers.readings(parts[0])
    # Of "1,000", the larger reading, which is the one that would matter.
    return {max(readings.values())} if readings and "." not in str(cell) else {*readings.values()}
