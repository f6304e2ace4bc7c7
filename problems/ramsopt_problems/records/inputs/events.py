"""Reads how each record ended. A code such as 1 is never guessed."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import InputError, Table
from ramsopt_problems.records.inputs.columns import Fault
from ramsopt_problems.records.inputs.event_words import WORDS, fold_code
from ramsopt_problems.table_settings import mapping_setting

NOT_GIVEN = ""
_MOST_CODES_LISTED = 12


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
    unknown_rows = [
        row for row, key in zip(first_rows.tolist(), keys, strict=True) if key not in meanings
    ]
    why = _why_unknown([cells[row] for row in unknown_rows])
    faults = [(row, "event", why) for row in unknown_rows]
    return np.array([meanings.get(key, NOT_GIVEN) for key in keys])[places], faults


def _why_unknown(cells: list[str]) -> str:
    """The advice lists all unknown codes, as a second `events` would replace the first."""
    if set(map(fold_code, cells)) <= {"0", "1"}:
        return (
            "is a code, and packages disagree on what it means. If 1 is a failure, say so: "
            '{ path = "...", events = { 1 = "failed", 0 = "working" } }'
        )
    codes = [json.dumps(cell[:40], ensure_ascii=False) for cell in cells[:_MOST_CODES_LISTED]]
    entries = ", ".join(f'{code} = "?"' for code in codes)
    return (
        "is not a clear word such as Failed or Suspended. Put failed or working in place of each "
        f'question mark: {{ path = "...", events = {{ {entries} }} }}'
    )
