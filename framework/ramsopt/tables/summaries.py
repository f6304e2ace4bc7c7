"""Finds the rows that sum up others, such as totals and averages, by their name and figures.

A name alone does not settle it: "Total" is a brand of oil, and "best" may be a design.
"""

import bisect
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt.tables.aggregates import (
    Floats,
    agreeing_columns,
    is_total,
    rough_figures,
    sample_deviation,
)
from ramsopt.tables.body import Body
from ramsopt.tables.column import fold
from ramsopt.tables.titles import stem

TOTAL, AVERAGE, EXTREME = "a total", "an average", "a summary"
_WORDS = {
    TOTAL: r"(?:grand |sub ?)?totals?|sum|summe|zwischensumme|gesamt|sous total|σ|∑|итого",
    AVERAGE: r"(?:weighted )?(?:averages?|avg|mean)|median|st(?:d|andard)? ?dev(?:iation)?"
    r"|mittelwert|moyenne",
    EXTREME: r"min|max|minimum|maximum|best|worst|lowest|highest|ideal|range|count|overall|all",
}
_FRAGMENTS = (
    *("tot", "sum", "gesamt", "σ", "∑", "итого", "av", "mean", "median", "dev", "mittel", "moy"),
    *("min", "max", "best", "worst", "lowest", "highest", "ideal", "range", "count", "all"),
)
_ANY_WORD = re.compile("|".join(_WORDS.values()).replace(" ", "[ -]"))
_PHRASES = {
    kind: re.compile(rf"(?:{words})\b(?P<after>.*)|(?P<before>.*?)\b(?:{words})")
    for kind, words in _WORDS.items()
}
_GENERAL_WORDS = {
    *("of", "for", "all", "each", "the", "per", "value", "values", "system", "overall", "row"),
    *("rows", "column", "above", "cost", "costs", "fleet", "project", "programme", "program"),
}
_GRADES = {"low", "high", "poor", "good", "basic", "premium", "below average", "above average"}
_MOST_EXAMINED = 2000


@dataclass(frozen=True)
class _Suspect:
    kind: str
    is_plain: bool
    """Whether its name says nothing else, as "Mean age" does and "Mean Well supply" does not."""
    is_name: bool
    """Whether the word stands where the row's name does, and not among its remarks."""


def leave_out_summaries(body: Body) -> None:
    """Leave out what is surely a summary, and refuse what may be one."""
    suspects = _suspects(body) if body.number_columns else {}
    if not suspects:
        return
    figures = rough_figures(body)
    plain = sorted(index for index, suspect in suspects.items() if suspect.is_plain)
    is_data = np.ones(len(figures), bool)
    is_data[plain] = False
    reasons = {}
    doubtful = []
    by_likelihood = sorted(suspects, key=lambda index: not suspects[index].is_plain)
    for order, index in enumerate(by_likelihood):
        suspect = suspects[index]
        is_data[index] = False
        is_checked = order < _MOST_EXAMINED * min(1, 10_000 / len(figures))
        blocks = _blocks(index, plain, is_data, figures) if is_checked else []
        if _cannot_be_data(body, index, suspect, figures[index]) or any(
            _sums_up(body, suspect, figures[index], block) for block in blocks
        ):
            reasons[index] = suspect.kind
        elif suspect.is_plain and suspect.is_name:
            doubtful.append(index)
        else:
            is_data[index] = True
    for index in doubtful:
        is_beside_summary = index - 1 in reasons or index + 1 in reasons
        if suspects[index].kind != EXTREME or is_beside_summary:
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} looks like a summary row, but its figures do not "
                f"sum up the others. Leave it out with {body.skip_advice(index)}, or read it as "
                f"data with keep_rows = [{body.rows[index][0]}]",
            )
    body.leave_out(reasons)


def _suspects(body: Body) -> dict[int, _Suspect]:
    names = [body.places[column.name] for column in body.label_columns]
    first_number = min(body.places[column.name] for column in body.number_columns)
    titles = {stem(title) for title in body.header.titles} | set(map(fold, body.places))
    suspects: dict[int, _Suspect] = {}
    for place in dict.fromkeys([*names, first_number, *body.spare_places(), 0]):
        cells = body.cells(place)
        everything = "\n".join([cell for cell in cells if isinstance(cell, str)]).lower()
        if not any(fragment in everything for fragment in _FRAGMENTS):
            continue
        is_graded = not _GRADES.isdisjoint(everything.split("\n"))
        for index, cell in enumerate(cells):
            if not isinstance(cell, str) or not _ANY_WORD.search(cell.lower()):
                continue
            is_name = place in names or place == first_number
            is_name |= bool(names) and all(body.cell(index, name) is None for name in names)
            suspect = _suspect(cell, titles, is_name)
            # Among "low" and "high", "average" is a grade.
            if suspect and not (is_graded and suspect.kind == AVERAGE) and not body.is_kept(index):
                suspects.setdefault(index, suspect)
    return suspects


def _suspect(label: str, titles: set[str], is_name: bool) -> _Suspect | None:
    words = " ".join(re.sub(r"[^\w∑]+|_", " ", label[:200].lower()).split())
    for kind, phrase in _PHRASES.items():
        parts = phrase.fullmatch(words)
        if parts is None:
            continue
        rest = (parts["after"] or parts["before"] or "").split()
        rest = [word for word in rest if word not in _GENERAL_WORDS]
        is_plain = not rest or "".join(rest) in titles or "".join(rest)[:-1] in titles
        is_plain |= bool(re.search(r"sub ?total|.\btotal$|^total (?:for|of) ", words))
        if is_plain and is_name:
            return _Suspect(kind, True, True)
        if kind != EXTREME and (is_plain or is_name):
            return _Suspect(kind, False, is_name)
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


def _blocks(
    index: int, summaries: list[int], is_data: NDArray[np.bool], figures: Floats
) -> list[Floats]:
    """The rows that a summary may be of: all of them, or its group above or below."""
    start = index
    while start > 0 and not is_data[start - 1]:
        start -= 1
    above = bisect.bisect_left(summaries, start)
    below = bisect.bisect_right(summaries, index)
    spans = [
        slice(None),
        slice(summaries[above - 1] if above else 0, index),
        slice(index, summaries[below] if below < len(summaries) else None),
    ]
    return [figures[span][is_data[span]] for span in spans]


def _sums_up(body: Body, suspect: _Suspect, row: Floats, others: Floats) -> bool:
    if len(others) < (1 if suspect.is_plain and suspect.kind == TOTAL else 2):
        return False
    if suspect.kind == TOTAL and suspect.is_plain:
        return is_total(body, row, others)
    statistics: dict[str, list[Callable[[Floats], float]]] = {
        TOTAL: [np.sum],
        AVERAGE: [np.mean, np.median, np.std, sample_deviation],
        EXTREME: [np.min, np.max, np.ptp, np.sum, len],
    }
    # A least or greatest value is a copy, and a design that comes near it is a design.
    tolerance = 0.005 if suspect.is_plain and suspect.kind != EXTREME else 1e-9
    agreements = agreeing_columns(row, others, statistics[suspect.kind], tolerance)
    if suspect.kind == TOTAL:
        return 2 * sum(agreements) >= len(agreements) > 0
    if not suspect.is_plain and (others == others[0]).all():
        return False
    return bool(agreements) and all(agreements)
