"""Keeps a store's values when only the ranges, the options or the rules of the candidates change.

The series of each earlier set of candidates are renamed, and never change again. A run reads them
through the space that they were written in, and takes the candidates that its own space has too.
"""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ramsopt._base.dotted_keys import split_key
from ramsopt._base.text_files import decode_text
from ramsopt.core.capabilities import HasCandidateOptions
from ramsopt.core.history import Scores
from ramsopt.core.problem import Problem
from ramsopt.core.task import Task
from ramsopt.errors import InputError
from ramsopt.spaces import Batch, Row, Space
from ramsopt.store.fingerprint import Fingerprint, is_built_in, option_as_json, option_parts
from ramsopt.store.series import Group, Layout

if TYPE_CHECKING:
    from ramsopt.store.database import Store

# The names of the store's facts.
RANGES = "ranges"
EARLIER_RANGES = "earlier ranges"


def changeable_keys(task: Task) -> set[str]:
    """The parts of the fingerprint that decide which candidates there are, but no value."""
    # A user's own class may work from the ranges, or from the rows as they are encoded.
    if not (isinstance(task.problem, HasCandidateOptions) and is_built_in(task)):
        return set()
    return {f"problem.{key}" for key in task.problem.candidate_options}


def ranges_of(problem: Problem) -> dict[str, Any]:
    keys = problem.candidate_options if isinstance(problem, HasCandidateOptions) else ()
    return {key: option_as_json(getattr(problem.options, key)) for key in keys}


def stored_ranges(store: Store, task: Task, stored: Fingerprint) -> dict[str, Any] | None:
    """The ranges that gave this fingerprint, if they can be found and name the same variables."""
    with suppress(InputError, ValueError, LookupError, TypeError):
        ranges = json.loads(store.fact(RANGES) or "null") or _from_study_file(store)
        problem = _with_ranges(task.problem, ranges)
        parts = option_parts(problem, task)
        is_same = all(parts.get(key) == stored.get(key) for key in changeable_keys(task))
        if is_same and problem.space.columns == task.space.columns:
            return ranges_of(problem)
    return None


def earlier_spaces(store: Store, task: Task) -> list[Space]:
    earlier = json.loads(store.fact(EARLIER_RANGES) or "[]")
    return [_with_ranges(task.problem, ranges).space for ranges in earlier]


def carried_over(
    groups: Iterable[Group], old: Space, new: Space, layout: Layout
) -> Iterator[tuple[Batch, Scores]]:
    """The evaluations whose candidates the new space has too, in its `layout`."""
    lead = layout.width - new.width  # The column of a draw or a seed, if there is one.
    old_layout = layout._replace(dtype=Layout.dtype_of(old, lead))
    translations: dict[bytes, Row | None] = {}
    for group in groups:
        old_rows = old_layout.rows(group)
        batch = old_rows.astype(layout.dtype)
        kept = []
        for index, old_row in enumerate(old_rows[:, lead:].astype(old.dtype)):
            key = old_row.tobytes()
            if key not in translations:
                translations[key] = _translated(old_row, old, new)
            if translations[key] is not None:
                batch[index, lead:] = translations[key]
                kept.append(index)
        yield batch[kept], layout.scores(group).at(np.array(kept, np.intp))


def _translated(old_row: Row, old: Space, new: Space) -> Row | None:
    candidate = old.decode(old_row)
    with suppress(InputError):
        row = new.encode(candidate)
        # The model must get exactly what it got then: 3 is not 3.0, and no variable may go.
        if repr(new.decode(row)) == repr(candidate):
            return row
    return None


def _with_ranges(problem: Problem, ranges: dict[str, Any]) -> Problem:
    keys = ranges_of(problem).keys()
    others = {key: value for key, value in problem.options if key not in keys}
    return type(problem)(**others, **{key: ranges[key] for key in keys & ranges.keys()})


def _from_study_file(store: Store) -> Any:
    """An earlier version kept its ranges only in its copy of the study file."""
    study = json.loads(store.fact("study") or "null")
    document = tomllib.loads(decode_text(store.fact("file 0") or b"", "the study", fix="")[0])
    for key, value in study["overrides"].items():
        *sections, last = split_key(key)
        table = document
        for section in sections:
            table = table.setdefault(section, {})
        table[last] = value
    return document["problem"]
