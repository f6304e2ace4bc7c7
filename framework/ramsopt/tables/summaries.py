"""Finds the rows that sum up others, such as totals and averages, by their name and figures.

A name alone does not settle it: "Total" is a brand of oil, and "best" may be a design.
"""

import bisect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ramsopt.tables.aggregates import (
    Floats,
    agreeing_columns,
    is_total,
    rough_figures,
    sample_deviation,
    series_life,
)
from ramsopt.tables.body import Body
from ramsopt.tables.column import fold
from ramsopt.tables.line_totals import note_plain_sums
from ramsopt.tables.titles import stem

TOTAL, AVERAGE, EXTREME = "a total", "an average", "a summary"
_WORDS = {
    TOTAL: r"(?:grand |sub ?)?totals?|sum|summe|zwischensumme|gesamt|sous total|σ|∑|итого",
    AVERAGE: r"(?:weighted )?(?:averages?|avg|mean)|median|st(?:d|andard)? ?dev(?:iation)?"
    r"|mittelwert|moyenne",
    EXTREME: r"min|max|minimum|maximum|best|worst|lowest|highest|ideal|range|count|overall|all",
}
_SUMMARY_WORD = re.compile("|".join([*_WORDS.values(), "dev", "deviation"]))
_WHOLES = "system|fleet|stock|stockpile|inventory|plant|programme|program|project|combined|overall"
_WHOLE = re.compile(rf"(?:(?:whole|entire|complete|overall) )?(?:{_WHOLES})|all(?: \w+)?")
"""Such a name is a total only if a figure says so, and even then it may be chance."""
_CRITERIA = "weights?|weighting|importance|requirements?|required|targets?|goal|threshold|limits?"
_DIFFERENCES = "delta|difference|diff|δ"
_CRITERION = re.compile(rf"(?:{_CRITERIA})(?: values?| factors?)?|(?:{_DIFFERENCES}) \w+( vs)? \w+")
"""What a trade study keeps beside its designs."""
_ANY_WORD = re.compile("|".join([_SUMMARY_WORD.pattern, _WHOLES, _CRITERIA, _DIFFERENCES]))
_NOT_LETTERS = re.compile(r"[!-@\[-`{-~–—]+")
_PHRASES = {
    kind: re.compile(rf"(?:{words})\b(?P<after>.*)|(?P<before>.*?)\b(?:{words})")
    for kind, words in _WORDS.items()
}
_GROUP_SUMMARY = re.compile(r"sub ?total|.\btotal$|^(?:total|average|mean) (?:for|of) ")
_EXTREMES: dict[str, list[Callable[[Floats], float]]] = {
    "best|worst|ideal": [np.min, np.max],
    "min|lowest": [np.min],
    "max|highest": [np.max],
    "range": [np.ptp],
    "count": [len],
    "all": [np.sum, np.mean, series_life],
}
_AVERAGES: list[Callable[[Floats], float]] = [np.mean, np.median, np.std, sample_deviation]
_GENERAL_WORDS = {
    *("of", "for", "all", "each", "the", "per", "value", "values", "system", "overall", "row"),
    *("rows", "column", "above", "cost", "costs", "fleet", "project", "programme", "program"),
    *("and", "or"),
}
_GRADES = {"low", "high", "poor", "good", "basic", "premium", "below average", "above average"}
_DISAGREES = "but its figures do not sum up the others"
_MOST_IN_A_ROW = 20
_MOST_ROWS_PASSED = 20_000_000
"""Bounds the time for a long table in which every name sounds like a summary."""


@dataclass(frozen=True)
class _Suspect:
    kind: str
    is_plain: bool
    """Whether its name says nothing else, as "Mean age" does and "Mean Well supply" does not."""
    is_name: bool
    """Whether the word stands where the row's name does, and not among its remarks."""
    words: str = ""
    may_be_grade: bool = False
    """Whether it is an "average" in a column that also has names such as "good"."""


class _Arithmetic:
    """Compares a suspect with the rows around it that are taken for data so far."""

    def __init__(self, body: Body, summaries: list[int]) -> None:
        self.figures = rough_figures(body)
        self._body = body
        self._summaries = sorted(summaries)
        self._is_data = np.ones(len(self.figures), bool)
        self._is_data[summaries] = False
        self._rows_passed = 0

    def mark(self, index: int, is_data: bool) -> None:
        if is_data and not self._is_data[index]:
            self._summaries.remove(index)
        elif self._is_data[index] and not is_data:
            bisect.insort(self._summaries, index)
        self._is_data[index] = is_data

    def agrees(self, index: int, suspect: _Suspect) -> bool:
        for span in _spans(index, self._summaries, len(self.figures)):
            self._rows_passed += len(span)
            if self._rows_passed > _MOST_ROWS_PASSED:
                return False
            rows = np.arange(span.start, span.stop)
            others = self.figures[rows[self._is_data[rows] & (rows != index)]]
            if _sums_up(self._body, suspect, self.figures[index], others):
                return True
        return False

    def totals_several(self, index: int) -> bool:
        """Whether one of a row's figures is the total of all other rows, two at least."""
        is_other = self._is_data & (np.arange(len(self.figures)) != index)
        self._rows_passed += len(self.figures)
        if is_other.sum() < 2 or self._rows_passed > _MOST_ROWS_PASSED:
            return False
        return is_total(self._body, self.figures[index], self.figures[is_other])


def leave_out_summaries(body: Body) -> None:
    """Leave out what is surely a summary, and refuse what may be one."""
    if not body.number_columns:
        return
    suspects, other_names = _suspects(body)
    _refuse_criteria(body, other_names)
    wholes = [index for index, words in other_names.items() if _WHOLE.fullmatch(words)]
    if not (suspects or wholes):
        return
    arithmetic = _Arithmetic(body, [i for i, suspect in suspects.items() if suspect.is_plain])
    reasons = {}
    # A design named "best" is recognised first, because an average includes it.
    order = sorted(
        suspects, key=lambda i: (not suspects[i].is_plain, suspects[i].kind != EXTREME, i)
    )
    for index in order:
        suspect = suspects[index]
        agrees = arithmetic.agrees(index, suspect)
        # A row with a name of its own is not dropped for a remark, such as a "total" failure.
        is_remark = not suspect.is_name and any(_names(body, index))
        is_sure = suspect.is_plain or (suspect.kind == TOTAL and not is_remark)
        if (agrees and is_sure) or _cannot_be_data(body, index, suspect, arithmetic.figures[index]):
            reasons[index] = suspect.kind
            arithmetic.mark(index, is_data=False)
        elif agrees:
            _refuse(body, index, "by its name and its figures")
        elif suspect.is_plain and suspect.kind != EXTREME and not suspect.may_be_grade:
            _refuse(body, index, _DISAGREES)
        else:
            arithmetic.mark(index, is_data=True)
    for index, suspect in suspects.items():
        is_beside_extreme = EXTREME in (reasons.get(index - 1), reasons.get(index + 1))
        if suspect.is_plain and index not in reasons and is_beside_extreme:
            _refuse(body, index, _DISAGREES)
    for index in wholes:
        if index not in reasons and arithmetic.totals_several(index):
            _refuse(body, index, "by its name and its figures")
    totals = [index for index, kind in reasons.items() if kind == TOTAL]
    if totals:
        parts = np.delete(arithmetic.figures, list(reasons), axis=0)
        note_plain_sums(body, arithmetic.figures[max(totals)], parts)
    body.leave_out(reasons)


def _refuse_criteria(body: Body, names: dict[int, str]) -> None:
    """Only a table of metrics is a trade study. In a list of parts, a weight may be a part."""
    if any(column.dimension != "any" for column in body.number_columns):
        return
    for index, words in names.items():
        if _CRITERION.fullmatch(words):
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} looks like a row of weights, requirements or "
                f"differences. {_ways_out(body, index)}",
            )


def _refuse(body: Body, index: int, finding: str) -> None:
    name = body.label(index)[:60]
    body.refuse_row(
        index, f"{name!r} looks like a summary row, {finding}. {_ways_out(body, index)}"
    )


def _ways_out(body: Body, index: int) -> str:
    return (
        f"Leave it out with {body.skip_advice(index)}, "
        f"or read it as data with keep_rows = [{body.rows[index][0]}]"
    )


def _suspects(body: Body) -> tuple[dict[int, _Suspect], dict[int, str]]:
    """The rows that are named like summaries; and the words of each name that is worth a look."""
    names = [body.places[column.name] for column in body.label_columns]
    first_number = min(body.places[column.name] for column in body.number_columns)
    titles = {stem(title) for title in body.header.titles} | set(map(fold, body.places))
    suspects: dict[int, _Suspect] = {}
    other_names: dict[int, str] = {}
    for place in dict.fromkeys([*names, first_number, *body.spare_places(), 0]):
        cells = body.cells(place)
        texts = {cell for cell in set(cells) if isinstance(cell, str)}
        marked = _with_summary_words(texts)
        if not marked:
            continue
        graded = [index for index, cell in enumerate(cells) if str(cell).lower() in _GRADES]
        for index, cell in enumerate(cells):
            if cell not in marked:
                continue
            is_name = place in names or place == first_number
            is_name |= bool(names) and not any(_names(body, index))
            if place in names and not body.is_kept(index):
                other_names.setdefault(index, _words(cell))
            suspect = _suspect(cell, titles, is_name)
            if suspect is None or body.is_kept(index):
                continue
            if graded and suspect.kind == AVERAGE:
                # Between "low" and "high" it is a grade, even where it is their mean.
                if graded[0] < index < graded[-1]:
                    continue
                suspect = replace(suspect, may_be_grade=True)
            suspects.setdefault(index, suspect)
    # A total often has no name at all.
    unique = [body.cells(body.places[one.name]) for one in body.label_columns if one.unique]
    unnamed = [
        i for cells in unique if None in cells for i, cell in enumerate(cells) if cell is None
    ]
    if not names and body.rows and body.cell(-1, first_number) is None:
        unnamed.append(len(body.rows) - 1)
    for index in unnamed:
        if not body.is_kept(index):
            suspects.setdefault(index, _Suspect(TOTAL, False, False))
    return suspects, other_names


def _names(body: Body, index: int) -> list[bool]:
    """For each column of names, whether the row has one there."""
    return [body.cell(index, body.places[one.name]) is not None for one in body.label_columns]


def _with_summary_words(texts: set[str]) -> set[str]:
    # Many names have few words between them, and looking at each word once is far quicker.
    words = set(_NOT_LETTERS.sub(" ", " ".join(texts).lower()).split())
    found = [word for word in words if _ANY_WORD.fullmatch(word)]
    if not found:
        return set()
    return {text for text in texts if any(word in text.lower() for word in found)}


def _words(label: str) -> str:
    return " ".join(re.sub(r"[^\w∑]+|_", " ", label[:200].lower()).split())


def _suspect(label: str, titles: set[str], is_name: bool) -> _Suspect | None:
    words = _words(label)
    for kind, phrase in _PHRASES.items():
        parts = phrase.fullmatch(words)
        if parts is None:
            continue
        rest = (parts["after"] or parts["before"] or "").split()
        # One row may hold several summaries, as "Total / average" does.
        rest = [w for w in rest if w not in _GENERAL_WORDS and not _SUMMARY_WORD.fullmatch(w)]
        is_plain = not rest or "".join(rest) in titles or "".join(rest)[:-1] in titles
        is_plain |= _GROUP_SUMMARY.search(words) is not None
        if is_plain and is_name:
            return _Suspect(kind, True, True, words)
        # A "Max flow valve" may well have the greatest figures, and a "Mean time" is a remark.
        if kind == EXTREME and not (is_name and re.match(r"(best|worst|ideal) ", words)):
            continue
        if is_name or (kind == TOTAL and is_plain):
            return _Suspect(kind, False, is_name, words)
    return None


def _cannot_be_data(body: Body, index: int, suspect: _Suspect, figures: Floats) -> bool:
    """Whether a row that is named like a summary also lacks what every row of data has."""
    if not suspect.is_name:
        return False
    needed = [body.places[column.name] for column in body.label_columns if column.empty is None]
    lacks_name = any(body.cell(index, place) is None for place in needed)
    if not suspect.is_plain:
        return lacks_name and len(needed) == 1
    lacks_figure = any(
        np.isnan(figure) and column.empty is None and not column.words
        for figure, column in zip(figures, body.number_columns, strict=True)
    )
    return lacks_name or (lacks_figure and (suspect.kind != EXTREME or not needed))


def _spans(index: int, summaries: list[int], row_count: int) -> list[range]:
    """The rows that a summary may be of: its group above or below, or all of them."""
    above = bisect.bisect_left(summaries, index)
    below = bisect.bisect_right(summaries, index)
    # Several summaries of one group may follow each other.
    end = index
    while above and summaries[above - 1] == end - 1 and index - end < _MOST_IN_A_ROW:
        above -= 1
        end -= 1
    start = summaries[above - 1] if above else 0
    stop = summaries[below] if below < len(summaries) else row_count
    return [range(start, end), range(index, stop), range(row_count)]


def _sums_up(body: Body, suspect: _Suspect, row: Floats, others: Floats) -> bool:
    if len(others) < (1 if suspect.is_plain and suspect.kind == TOTAL else 2):
        return False
    if suspect.kind == TOTAL and suspect.is_plain:
        return is_total(body, row, others)
    if suspect.kind == TOTAL:
        agreements = agreeing_columns(row, others, [np.sum, series_life])
        return 2 * sum(agreements) > len(agreements) or sum(agreements) > 1
    if not suspect.is_plain and (others == row).all(axis=1).any():
        return False
    if suspect.kind == EXTREME:
        # A least or greatest value is a copy, and a design that only comes near it is a design.
        meant = [own for word, own in _EXTREMES.items() if re.search(word, suspect.words)]
        agreements = agreeing_columns(row, others, [one for own in meant for one in own], 1e-9)
    elif suspect.is_plain:
        agreements = agreeing_columns(row, others, _AVERAGES, may_be_rounded=True)
    else:
        agreements = agreeing_columns(row, others, [np.mean])
    return bool(agreements) and all(agreements)
