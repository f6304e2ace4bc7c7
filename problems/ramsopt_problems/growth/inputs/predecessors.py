"""Reads the column `after` of the tasks."""

import re
from collections.abc import Mapping

from ramsopt import Column, InputError, Permutation, Table, fold_name, same_name, suggest
from ramsopt_problems.table_settings import ignore_setting, mapping_setting

AFTER_COLUMN = Column(
    "after",
    "text",
    required=False,
    empty="",
    aliases=(
        *("predecessor", "predecessors", "prerequisite", "prerequisites", "depends on"),
        *("dependency", "dependencies", "follows", "must follow", "start after", "requires"),
        *("immediate predecessor", "immediate predecessors", "predecessor tasks", "run after"),
        *("preceded by", "blocked by", "waits for"),
    ),
)
_NO_TASK = {"", "-", "–", "—", "0", "n/a", "na", "none"}
_ID_TITLES = {"id", "task id", "activity id", "no", "no.", "nr", "number", "#"}
_PLAIN_LINK = re.compile(r"(\d+)(?:\.0+|\s*FS)", re.IGNORECASE)
"""A project plan writes "2FS" for finish to start, and a spreadsheet may write 2 as "2.0"."""
_OTHER_LINK = re.compile(r"\d\s*(SS|FF|SF|FS\s*[+-])", re.IGNORECASE)


def read_predecessors(tasks: Table, notes: list[str]) -> dict[str, list[str]]:
    """Give each task's direct predecessors. An unknown task and a cycle are refused."""
    names = tasks["task"].tolist()
    task_by_label = dict(zip(names, names, strict=True))
    if "after" not in tasks:
        _refuse_unread_links(tasks, task_by_label)
        return {name: [] for name in names}
    after = _links(names, tasks["after"].tolist(), task_by_label)
    id_title = next((one for one in tasks.other_columns if fold_name(one) in _ID_TITLES), None)
    if id_title and not _are_known(after):
        ids = tasks.other_cells(id_title)
        if len(set(ids) - {""}) == len(names):
            task_by_label = dict(zip(ids, names, strict=True)) | task_by_label
            after = _links(names, tasks["after"].tolist(), task_by_label)
            notes.append(f"{tasks.name}: the predecessors are looked up under {id_title!r}.")
    tasks.refuse(
        (row, "after", _why_unknown(earlier, names))
        for row, name in enumerate(names)
        for earlier in after[name]
        if earlier not in after
    )
    try:
        Permutation(names, after)
    except InputError as error:
        raise InputError(f"{tasks.name}: {error}") from None
    return after


def _refuse_unread_links(tasks: Table, task_by_label: Mapping[str, str]) -> None:
    """A column that lists other tasks, with no cycle, holds links under some other header."""
    names = list(task_by_label)
    for title in tasks.other_columns:
        after = _links(names, tasks.other_cells(title), task_by_label)
        if not (any(after.values()) and _are_known(after)):
            continue
        try:
            Permutation(names, after)
        except InputError:
            continue
        raise InputError(
            f"{tasks.name}: the column {title!r} names other tasks. If they must have ended first: "
            f"{mapping_setting('after', title)}. If it changes nothing: {ignore_setting(title)}."
        )


def _links(
    names: list[str], cells: list[str], task_by_label: Mapping[str, str]
) -> dict[str, list[str]]:
    return {name: _split(cell, task_by_label) for name, cell in zip(names, cells, strict=True)}


def _are_known(after: Mapping[str, list[str]]) -> bool:
    return all(earlier in after for listed in after.values() for earlier in listed)


def _why_unknown(label: str, names: list[str]) -> str:
    if _OTHER_LINK.search(label):
        return f"has the link {label!r}. Only finish to start, with no lag, can be planned"
    return (
        f"names {label!r}, which is no task. {suggest(label, names)} Put semicolons between several"
    )


def _split(text: str, task_by_label: Mapping[str, str], separators: str = ";\n,") -> list[str]:
    """The tasks that a cell lists. A name may hold a separator, so it is tried whole first."""
    label = same_name(text.strip(), task_by_label)
    if label not in task_by_label and (link := _PLAIN_LINK.fullmatch(label)):
        label = link[1]
    if label in task_by_label:
        return [task_by_label[label]]
    if label.casefold() in _NO_TASK:
        return []
    if not separators:
        return [label]
    parts = text.split(separators[0])
    return [task for part in parts for task in _split(part, task_by_label, separators[1:])]
