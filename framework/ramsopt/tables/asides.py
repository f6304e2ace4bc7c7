"""Leaves out the rows that hold no data: notes, headings, repeated headers and hidden rows."""

import re

from ramsopt.tables import numbers
from ramsopt.tables.body import Body, row_text
from ramsopt.tables.column import as_text
from ramsopt.tables.grid import FormattedNumber, UnreadableCell
from ramsopt.tables.titles import is_ignored, is_unit, split_brackets
from ramsopt.units.figures import number_and_unit
from ramsopt.units.parsing import parse_unit

NOTE = "a note"
_NOTE_START = re.compile(
    r"(?:(?:foot)?notes?|remarks?|comments?|sources?|legend|key|assumptions?|ref(?:erence)?s?|n\.?b"
    r"|rev(?:ision)?|version|date|author|units?|anmerkung(?:en)?|quelle|hinweise?)"
    r"\.?\s*\d*\s*(?:[:=\-–]\s|:|$)"
    r"|(?:prepared|checked|approved|compiled|generated|exported|printed|updated|last updated)\b"
    r".*(?:\bby\b|\bon\b|\bfrom\b|:|\d)"
    r"|all .* (?:in|are) |(?:data|figures|values) (?:from|are|in) |page \d+ of \d+|end of "
    r"|[*†‡¹²³]|#\s|//|```|[(\[]\d{1,2}[)\]]\s|\d{1,2}[.)]\s+\S+\s+\S+\s+\S",
    re.IGNORECASE,
)
_SIGN_OFF = re.compile(
    r"(?i)(?:(?:prepared|checked|approved|reviewed|compiled|issued) (?:by|on)"
    r"|date|rev\.?|revision|version|author|source)\s*:?"
)
_WORDS_IN_SENTENCE = 4
_RULES = ("--", "==", "**", "__")


def leave_out_by_request(body: Body) -> None:
    """Apply the keys `skip_rows` and `hidden_rows`."""
    skipped = set(body.source.skip_rows)
    hidden = body.grid.hidden_rows if body.source.hidden_rows == "skip" else set()
    if not (skipped or hidden):
        return
    reasons = {}
    for index, (row, _) in enumerate(body.rows):
        if row in skipped:
            reasons[index] = "in skip_rows"
        elif row in hidden:
            reasons[index] = "hidden"
    body.leave_out(reasons)


def refuse_ignored_rows(body: Body) -> None:
    """The key `ignore` names columns, so under a row's name it would do nothing."""
    titles = body.header.titles
    idle = [name for name in body.source.ignore if not any(is_ignored(t, [name]) for t in titles)]
    if not (idle and body.label_columns):
        return
    for index in range(len(body.rows)):
        if is_ignored(body.label(index), idle) and not body.is_kept(index):
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} is under the key ignore, which does not leave out "
                f"data. Use {body.skip_advice(index)}",
            )


def leave_out_notes(body: Body) -> None:
    """Leave out the notes under the table, and the rows within it that are surely not data."""
    if not body.number_columns or not body.rows:
        return
    start = len(body.rows)
    while start > 1 and (_is_sign_off(body, start - 1) or not _has_figures(body, start - 1)):
        start -= 1
    ends = range(start, len(body.rows))
    first_note = next((i for i in ends if _is_note(body, i) or _is_sentence(body, i)), ends.stop)
    reasons = dict.fromkeys(range(first_note, ends.stop), NOTE)
    for index in _rows_to_examine(body):
        reason = _reason_within(body, index)
        if reason and index not in reasons:
            reasons[index] = reason
    body.leave_out({index: why for index, why in reasons.items() if not body.is_kept(index)})


def refuse_rows_without_figures(body: Body) -> None:
    """Such a row may be a heading, or a part whose figures were forgotten."""
    places = [body.places[column.name] for column in body.number_columns]
    if not places or None not in body.cells(places[0]):
        return
    needs_figures = len(places) > 1 and any(c.empty is None for c in body.number_columns)
    for index in range(len(body.rows)):
        if any(body.cell(index, place) is not None for place in places) or body.is_kept(index):
            continue
        if _is_note(body, index) and index + 1 < len(body.rows):
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} looks like a note, but rows with figures follow. "
                f"Name each row that is no data, as in {body.skip_advice(index)}",
            )
        elif needs_figures and any(map(is_unit, split_brackets(body.label(index))[1])):
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} has no figures, and gives a unit. A unit is not taken "
                "from a heading, so give it in each cell or in a column of units. Then leave the "
                f"heading out with {body.skip_advice(index)}",
            )
        elif needs_figures:
            body.refuse_row(
                index,
                f"{body.label(index)[:60]!r} has no figures: its cells are empty. Fill them in. If "
                f"it is a heading or a note, leave it out with {body.skip_advice(index)}",
            )


def refuse_second_header_row(body: Body) -> None:
    if len(body.rows) < 2 or not body.label_columns or _has_figures(body, 0):
        return
    labels = [body.cell(0, body.places[column.name]) for column in body.label_columns]
    titles = [body.header.titles[body.places[column.name]] for column in body.label_columns]
    has_words = any(isinstance(body.cell(0, body.places[c.name]), str) for c in body.number_columns)
    if has_words and (labels == titles or not any(labels)):
        body.refuse_row(
            0,
            f"{row_text(body.rows[0])[:60]!r} looks like the second row of a header, or a row of "
            "units that are not understood. Join the two rows into one, as in 'MTBF (h)'",
        )


def _rows_to_examine(body: Body) -> list[int]:
    """The few rows whose first number is missing, is a title, or is part of a merged cell."""
    place = min(body.places[column.name] for column in body.number_columns)
    title = body.header.titles[place]
    merged = {first for first, _, left, right in body.grid.merged if left <= place <= right}
    cells = body.cells(place)
    if not merged and None not in cells and title not in cells:
        return []
    return [
        index
        for index, cell in enumerate(cells)
        if cell is None or cell == title or body.rows[index][0] in merged
    ]


def _reason_within(body: Body, index: int) -> str:
    cells = [body.cell(index, place) for place in body.places.values()]
    filled = [cell for cell in cells if cell is not None]
    if not filled:
        return "empty in the columns that are read"
    if cells == [body.header.titles[place] for place in body.places.values()]:
        return "the header again"
    if _has_figures(body, index):
        return ""
    if len(filled) > 1 and len(set(map(as_text, filled))) == 1 and body.grid.merged:
        return "a heading"
    text = row_text(body.rows[index])
    if len(filled) == 1 and text.startswith(("# ", "//")):
        return NOTE
    is_heading = text.endswith(":") or (text[:2] == text[-2:] and text[:2] in _RULES)
    # Figures under "Notes:" may be anything, so that row stays to be refused.
    return "a heading" if len(filled) == 1 and is_heading and not _is_note(body, index) else ""


def _has_figures(body: Body, index: int) -> bool:
    for column in body.number_columns:
        cell = body.cell(index, body.places[column.name])
        if numbers.readings(cell) or isinstance(cell, FormattedNumber | UnreadableCell):
            return True
        if isinstance(cell, str):
            parts = number_and_unit(cell)
            if parts and parse_unit(parts[1]).kind != "other":
                return True
            if cell.casefold() in map(str.casefold, column.words or ()):
                return True
    return False


def _is_note(body: Body, index: int) -> bool:
    text = row_text(body.rows[index])[:300]
    return _NOTE_START.match(text) is not None or _is_sign_off(body, index)


def _is_sign_off(body: Body, index: int) -> bool:
    """Whether a row is a word such as "Date" and one value, in a table whose rows have more."""
    filled = [cell for cell in body.rows[index][1] if cell is not None]
    is_pair = len(filled) == 2 and len(body.columns) > 2
    return is_pair and _SIGN_OFF.fullmatch(as_text(filled[0])) is not None


def _is_sentence(body: Body, index: int) -> bool:
    """A long name with no figures is not enough: it must also stand apart or end as prose does."""
    row, cells = body.rows[index]
    text = row_text(body.rows[index])
    stands_apart = row > body.rows[index - 1][0] + 1 or len(cells) == 1
    return len(text.split()) >= _WORDS_IN_SENTENCE and (stands_apart or text.endswith((".", ":")))
