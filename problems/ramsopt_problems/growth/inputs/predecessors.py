"""Reads the column `after` of the tasks."""

from ramsopt import Column, InputError, Permutation, Table, same_name, suggest

AFTER_COLUMN = Column(
    "after",
    "text",
    required=False,
    empty="",
    aliases=(
        *("predecessor", "predecessors", "prerequisite", "prerequisites", "depends on"),
        *("dependency", "dependencies", "follows", "must follow", "start after", "requires"),
        *("immediate predecessor", "immediate predecessors", "predecessor tasks", "run after"),
    ),
)
_NO_TASK = {"", "-", "–", "—", "0", "n/a", "na", "none"}


def read_predecessors(tasks: Table) -> dict[str, list[str]]:
    """Give each task's direct predecessors. An unknown task and a cycle are refused."""
    names = tasks["task"].tolist()
    if "after" not in tasks:
        return {name: [] for name in names}
    after = {name: _split(cell, names) for name, cell in zip(names, tasks["after"], strict=True)}
    tasks.refuse(
        (
            row,
            "after",
            f"names {earlier!r}, which is no task. {suggest(earlier, names)} "
            "Put semicolons between several",
        )
        for row, name in enumerate(names)
        for earlier in after[name]
        if earlier not in after
    )
    try:
        Permutation(names, after)
    except InputError as error:
        raise InputError(f"{tasks.name}: {error}") from None
    return after


def _split(text: str, names: list[str], separators: str = ";\n,") -> list[str]:
    """The tasks that a cell lists. A name may hold a separator, so it is tried whole first."""
    name = same_name(text.strip(), names)
    if name in names:
        return [name]
    if name.casefold() in _NO_TASK:
        return []
    if not separators:
        return [name]
    parts = text.split(separators[0])
    return [task for part in parts for task in _split(part, names, separators[1:])]
