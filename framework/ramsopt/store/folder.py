"""Ties a folder's store to one model, and sets an earlier model's run aside."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal

from ramsopt.core.task import Task
from ramsopt.errors import InputError
from ramsopt.results.file_names import RESULT
from ramsopt.results.saving import check_writable
from ramsopt.store.connection import DamagedStore, log_of
from ramsopt.store.database import NAME, Store
from ramsopt.store.fingerprint import file_keys
from ramsopt.store.provenance import Provenance

SetAside = Literal["never", "if changed", "always"]
"""When to move an earlier run into a subfolder. Under "never", a changed model is refused."""


@contextmanager
def open_store(folder: Path, task: Task, set_aside: SetAside = "never") -> Iterator[Store]:
    """A locked store that holds only values of this task's problem and evaluator."""
    notes = []
    if _holds_whole_result(folder) and not (folder / NAME).exists():
        # Nothing says which model it came from, and nothing could bring it back.
        notes.append(f"The earlier result had no store, and is now in {_move_aside(folder, task)}.")
    store, changes = _open_existing(folder, task, start_again=set_aside == "always")
    if store is None:
        reasons = "".join(f"\n  {change}" for change in changes)
        if set_aside == "never":
            raise InputError(
                f"{folder} holds a run whose values no longer apply, because:{reasons}\n"
                "It is untouched. Undo the change to resume it, choose another output folder, or "
                "add --fresh to move it into a subfolder and start again."
            )
        ending = f", because:{reasons}" if changes else "."
        notes.append(f"The earlier run is now in {_move_aside(folder, task)}{ending}")
        store = _open_new(folder, task)
    with closing(store):
        store.notes += notes
        yield store


def _holds_whole_result(folder: Path) -> bool:
    saved_files = check_writable(folder, (), ())
    # A save that was cut short has left a mixture, which was being replaced anyway.
    return RESULT in saved_files and not any(folder.glob(f".{RESULT}.*.tmp"))


def _open_existing(folder: Path, task: Task, start_again: bool) -> tuple[Store | None, list[str]]:
    """The folder's store, or None if it has to be set aside. Also how the model has changed."""
    try:
        with ExitStack() as cleanup:
            store = cleanup.enter_context(closing(Store(folder)))
            if store.is_read_only:
                raise InputError(f"Cannot write to {store.path}: it is read-only.")
            store.provenance = Provenance(store, task)
            changes = store.provenance.changes()
            has_values = store.success_count() > 0
            if has_values and changes and not start_again and store.provenance.adopt_new_ranges():
                changes = []
            if has_values and (changes or start_again):
                return None, changes
            if has_values and store.provenance.is_recorded:
                store.provenance.save_updated_digests()
            else:
                store.provenance.start_afresh()
            cleanup.pop_all()
            return store, changes
    except DamagedStore:
        if not start_again:
            raise
        return None, []


def _open_new(folder: Path, task: Task) -> Store:
    with ExitStack() as cleanup:
        store = cleanup.enter_context(closing(Store(folder)))
        store.provenance = Provenance(store, task)
        store.provenance.start_afresh()
        cleanup.pop_all()
    return store


def _move_aside(folder: Path, task: Task) -> Path:
    """Move the run's files into a new subfolder, and return that."""
    result_files = check_writable(folder, (), {*file_keys(task), *task.problem.inputs})
    # The store goes last, so that a kill on the way leaves no result without its guard.
    names = [*result_files, NAME, log_of(folder / NAME).name]
    subfolders = (folder / f"earlier-{number}" for number in itertools.count(1))
    target = next(subfolder for subfolder in subfolders if not subfolder.exists())
    try:
        target.mkdir()
        for name in names:
            if (folder / name).exists():
                (folder / name).rename(target / name)
    except OSError as error:
        raise InputError(f"Cannot move the earlier run to {target}: {error.strerror}.") from None
    return target
