"""Reads how each record ended. A code such as 1 is never guessed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import InputError, Table
from ramsopt_problems.records.inputs.columns import Fault
from ramsopt_problems.records.inputs.event_words import WORDS, fold_code
from ramsopt_problems.table_settings import ignore_setting, mapping_setting

NOT_GIVEN = ""
_MOST_CODES = 4
"""A column with more distinct cells does not look like one of events."""
_FLAGS = {"-1", "0", "1", "2", "yes", "no", "y", "n", "true", "false", "x"}


def read_events(table: Table, codes: Mapping[str, str]) -> tuple[NDArray[Any], list[Fault]]:
    """Each row's meaning from `event_words`, or `NOT_GIVEN`; and each unknown code's first row."""
    if "event" not in table:
        if codes:
            raise InputError(
                f"{table.name}: `events` is given, but there is no column 'event'. "
                f"Name yours: {mapping_setting('event', 'your header')}."
            )
        return np.full(len(table), NOT_GIVEN), []
    cells = table["event"].tolist()
    place_by_cell = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    places = np.fromiter(map(place_by_cell.__getitem__, cells), np.intp, len(cells))
    _, first_rows = np.unique(places, return_index=True)
    keys = list(map(fold_code, place_by_cell))
    meanings = {"": NOT_GIVEN, **WORDS}
    if "t" in keys:
        del meanings["f"]  # Beside T, it may stand for false.
    meanings |= {fold_code(code): WORDS[fold_code(word)] for code, word in codes.items()}
    faults = [
        (row, "event", _why_unknown(key))
        for row, key in zip(first_rows.tolist(), keys, strict=True)
        if key not in meanings
    ]
    return np.array([meanings.get(key, NOT_GIVEN) for key in keys])[places], faults


def refuse_unread_events(table: Table) -> None:
    """Without events every unit has failed, so make sure that no other column holds them."""
    for title in table.other_columns:
        cells = set(table.other_cells(title)) - {""}
        keys = set(map(fold_code, cells))
        has_word = any(key in WORDS for key in keys)
        if has_word or (0 < len(keys) <= _MOST_CODES and keys <= _FLAGS):
            raise InputError(
                f"{table.name} has no column 'event', so every record would count as a failure. "
                f"If {title!r} says which units failed: {mapping_setting('event', title)}. "
                f"If all did fail: {ignore_setting(title)}."
            )


def _why_unknown(key: str) -> str:
    if key in ("0", "1"):
        return (
            "is a code, and packages disagree on what it means. If 1 is a failure, say so: "
            '{ path = "...", events = { 1 = "failed", 0 = "working" } }'
        )
    code = key[:40].replace('"', "")
    return (
        "is not a clear word such as Failed or Suspended. Say whether it means failed or "
        f'working: {{ path = "...", events = {{ "{code}" = "failed" }} }}'
    )
