"""The command `report`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from ramsopt.cli.streams import print_json, stdout_to_stderr
from ramsopt.commandline import AsJson
from ramsopt.errors import InputError

Verbose = Annotated[
    bool, typer.Option("--verbose", help="Also show the details, the tables and the front.")
]


def report(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a saved run.")],
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as decision.weights.cost=2."),
    ] = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Rebuild a saved run's report and recommendation, evaluating nothing."""
    from ramsopt.cli.summary import show_saved
    from ramsopt.output import REPORT, RESULT, claim, finish_saving, replace_files, write_report
    from ramsopt.report.again import decide_again, decision_with
    from ramsopt.report.folder import read_result
    from ramsopt.report.page import page
    from ramsopt.study import Study
    from ramsopt.studyfile import parse_override

    def reopen(decision: Any) -> Study:
        return Study.reopen(folder, {"decision": decision}, registry=context.obj)

    changes = dict(map(parse_override, overrides or ()))
    with _locked(folder):
        finish_saving(folder)
        saved, content = read_result(folder)
        written = (folder / RESULT).stat().st_mtime_ns
    claim(folder, [REPORT], ())
    if changes:
        with stdout_to_stderr():
            saved = decide_again(saved, decision_with(saved, changes), reopen)
        content = saved.document
    text = page(saved)
    with _locked(folder):
        # Reopening the study takes the lock itself, so it could not be held throughout.
        if (folder / RESULT).stat().st_mtime_ns != written:
            raise InputError(f"A run has just replaced the result in {folder}. Try again.")
        paths = replace_files(saved, folder) if changes else []
        paths.append(write_report(text, folder))
    if as_json:
        print_json(content)
    else:
        show_saved(saved, paths, verbose=verbose)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep runs out of the folder. A report needs nothing else of the store."""
    from ramsopt.store.database import NAME, DamagedStore, Store

    with ExitStack() as stack:
        with suppress(DamagedStore):
            if (folder / NAME).is_file():
                stack.enter_context(closing(Store(folder)))
        yield
