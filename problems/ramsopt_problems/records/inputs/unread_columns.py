"""Looks among the columns that were not read for the events and the counts of a table."""

import re

from ramsopt import InputError, Table, fold_name
from ramsopt_problems.records.inputs.event_words import WORDS, fold_code
from ramsopt_problems.table_settings import ignore_setting, mapping_setting

_MOST_CODES = 4
"""A column with more distinct cells does not look like one of flags."""
_FLAGS = {"-1", "0", "1", "2", "yes", "no", "y", "n", "true", "false", "x"}
_EVENT_TITLE = re.compile(r"\b(reason|cause|mode|running|working|failed|status)\b")
_COUNT_TITLE = re.compile(r"^(no|nr|num|number|#)\W*of\b|\b(count|population)\b")


def refuse_unread_events(table: Table) -> None:
    """Without events every unit has failed, so make sure that no other column holds them."""
    for title in table.other_columns:
        if _may_hold_events(title, table.other_cells(title)):
            raise InputError(
                f"{table.name} has no column 'event', so every record would count as a failure. "
                f"If {title!r} says which units failed: {mapping_setting('event', title)}. "
                f"If all did fail: {ignore_setting(title)}."
            )


def check_unread_counts(table: Table) -> list[str]:
    """Without counts each row is one unit. Refuses a likely count, and notes a possible one."""
    notes = []
    for title in table.other_columns:
        cells = table.other_cells(title)
        keys = set(map(fold_code, cells))
        if keys == {"1"} or not all(key.isdigit() for key in keys):
            continue
        advice = (
            f"{table.name} has no column 'count', so each row counts as one unit. "
            f"If {title!r} is the number of like units: {mapping_setting('count', title)}."
        )
        if _COUNT_TITLE.search(_words_of(title)):
            raise InputError(f"{advice} If it is not: {ignore_setting(title)}.")
        if _words_of(title).endswith("s"):
            notes.append(advice)
    return notes


def _may_hold_events(title: str, cells: list[str]) -> bool:
    keys = set(map(fold_code, cells)) - {""}
    if not keys:
        return False
    # A lone C or F among other cells is more likely a serial number.
    has_word = any(key in WORDS and len(key) > 1 for key in keys)
    has_few_codes = len(keys) <= _MOST_CODES
    is_coded = has_few_codes and (keys <= _FLAGS or 2 * len(keys & WORDS.keys()) >= len(keys))
    return has_word or is_coded or bool(_EVENT_TITLE.search(_words_of(title)))


def _words_of(title: str) -> str:
    return re.sub(r"[_-]", " ", fold_name(title))
