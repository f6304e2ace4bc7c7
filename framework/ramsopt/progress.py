"""A progress bar on standard error, drawn only where that is a terminal or a notebook."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from ramsopt.hooks import hookimpl

if TYPE_CHECKING:
    from ramsopt.study import Study


class ProgressBar:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not (console.is_terminal or console.is_jupyter),
        )
        self._bar = self._progress.add_task("Starting", total=1)
        self._began = time.monotonic()
        self._progress.start()

    @hookimpl
    def batch_evaluated(self, study: Study) -> None:
        done, failed = len(study.task.history), len(study.task.history.errors)
        share = done / (done + study.task.remaining)
        if study.budget.seconds:
            share = max(share, (time.monotonic() - self._began) / study.budget.seconds)
        text = f"{study.optimizer.name}: {done:,} evaluated" + f", {failed:,} failed" * (failed > 0)
        self._progress.update(self._bar, completed=share, description=text)

    def close(self) -> None:
        if not self._progress.disable:
            self._progress.stop()
