"""Builds a saved run's study again, from the store's copies of its files."""

import os
import tempfile
import weakref
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ramsopt._base.formatting import join_words
from ramsopt.core.task import Task
from ramsopt.errors import InputError, RefusedStudy
from ramsopt.options.paths import paths_relative_to
from ramsopt.registry import Registry
from ramsopt.store import replica
from ramsopt.store.database import NAME, Store
from ramsopt.store.provenance import changes_since_stored
from ramsopt.study.replications.calls import Calls
from ramsopt.study.study_file import read_study
from ramsopt.study.uncertainty.draws import Draws


class _HasTask(Protocol):
    task: Task
    _draws: Draws | None
    _calls: Calls | None


_Study = TypeVar("_Study", bound=_HasTask)


def reopen_study(
    make_study: Callable[..., _Study],
    folder: Path,
    overrides: Mapping[str, Any],
    registry: Registry,
) -> tuple[_Study, str]:
    """The study with its history, and why the stored values are not current, or ""."""
    if not (folder / NAME).is_file():
        raise InputError(f"{folder} has no {NAME}.")
    scratch = tempfile.TemporaryDirectory()
    with closing(Store(folder)) as store:
        origin, copies = replica.unpack(store, Path(scratch.name))
        study_file = copies[os.path.normpath(origin.path)]
        arguments, _ = read_study(study_file, origin.overrides, registry, overrides)
        try:
            with paths_relative_to(origin.path.parent, copies):
                study = make_study(**arguments, registry=registry)
        except InputError as error:
            raise RefusedStudy(str(error)) from error
        replica.restore(store, study.task)
        if study._draws:
            study._draws.restore(store)
        if study._calls:
            study._calls.series = store.load_calls(study.task, retry_failed=False)
        changes = changes_since_stored(store, study.task)
    # The study may read its files later, so the copies last as long as it does.
    weakref.finalize(study, scratch.cleanup)
    if not changes:
        return study, ""
    outdated = (
        f"The values of this run are not current, because {join_words(changes)}. "
        "Run the study again."
    )
    return study, outdated
