"""A progress bar on standard error, drawn only where that is a terminal or a notebook."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ramsopt.core.task import Task


def progress_bar(task: Task, optimizer: str, wanted: bool) -> AbstractContextManager[None]:
    """Rich's own thread redraws the bar from the history, so the search pays nothing for it."""

    def state(elapsed: float) -> tuple[float, str]:
        evaluated = len(task.history)
        failed = len(task.history.errors)
        share_done = evaluated / min(task.allowance, task.space.size)
        if task.budget.seconds:
            share_done = max(share_done, elapsed / task.budget.seconds)
        text = f"{optimizer}: {evaluated:,} evaluated"
        if failed:
            text += f", {failed:,} failed"
        if share_done > 0:
            seconds_left = elapsed * max(1 / share_done - 1, 0)
            text += f", about {timedelta(seconds=round(seconds_left))} left"
        return share_done, text

    return _live_bar(state, wanted)


def counting_bar(
    title: str, counts: Callable[[], tuple[int, int]], wanted: bool
) -> AbstractContextManager[None]:
    """`counts` gives how many evaluations have ended, and how many are wanted."""

    def state(elapsed: float) -> tuple[float, str]:
        done, total = counts()
        return done / max(total, 1), f"{title}: {done:,} of {total:,} evaluated"

    return _live_bar(state, wanted)


@contextmanager
def _live_bar(state: Callable[[float], tuple[float, str]], wanted: bool) -> Iterator[None]:
    """`state` gives the share that is done and a text, from the seconds that have passed."""
    console = Console(stderr=True)
    began = time.monotonic()

    def draw() -> Table:
        share_done, text = state(time.monotonic() - began)
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(1, share_done, width=25), Text(text))
        return line

    if wanted and (console.is_terminal or console.is_jupyter):
        with Live(console=console, get_renderable=draw, transient=True):
            yield
    else:
        yield
