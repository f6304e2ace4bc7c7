"""The command `ramsopt fit`. Every start imports this, so the work loads on use."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ramsopt import InputError, commandline, same_name, suggest

if TYPE_CHECKING:
    from ramsopt import Explanation
    from ramsopt_problems.records.result import Fit

_FIT_KEYS = ("prior", "shape", "time_unit")
_PAGE = "fit.html"
_STUDY_SETTING = re.compile(r'\{ path = "\.\.\.", (\w+) = (\{[^{}]*\}|[^{}]*?) \}')
"""How the table reader advises a key, in the terms of a study file."""


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The records: CSV or a workbook.")],
    law: Annotated[
        str, typer.Option(metavar="NAME", help="weibull, lognormal or exponential.")
    ] = "weibull",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of the table, such as columns.time=hours or events.1=failed; "
            "or prior, shape, component or time_unit.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the page goes. Default: results/NAME, or none with --json."
        ),
    ] = None,
    as_json: commandline.AsJson = False,
) -> None:
    """Fit a law of life to field records, and say whether they show wear-out."""
    from ramsopt_problems.records.explanation import explain_fit, title_of

    try:
        result = _fit_file(file, law, commandline.parse_settings(settings))
    except InputError as error:
        raise InputError(_STUDY_SETTING.sub(r"--set '\1=\2'", str(error))) from None
    if out is None and not as_json:
        out = Path("results", file.stem)
    explanation = explain_fit(result, with_charts=out is not None)
    if out is not None:
        accounts = [result._account] if result._account else []
        commandline.save_page(out / _PAGE, "Field records", title_of(result), explanation, accounts)
    if as_json:
        commandline.print_json({"format": 1, **result.to_dict()})
    elif out is not None:
        _show(title_of(result), explanation, out / _PAGE)


def _fit_file(file: Path, law: str, settings: dict[str, Any]) -> "Fit":
    from ramsopt_problems.records import analysis
    from ramsopt_problems.records.inputs.columns import OWNER_NAMES
    from ramsopt_problems.records.options import RecordSource

    table_keys = [key for key in RecordSource.model_fields if key not in ("path", "data")]
    known = [*table_keys, *_FIT_KEYS, *OWNER_NAMES]
    source: dict[str, Any] = {"path": file}
    where = {}
    keywords: dict[str, Any] = {}
    for written_key, value in settings.items():
        key = same_name(written_key, known)
        if key not in known:
            hint = "Use --law." if key == "law" else suggest(key, known)
            raise InputError(f"--set: unknown key {key!r}. {hint}")
        if key in OWNER_NAMES:
            where[key] = str(value)
        elif key in _FIT_KEYS:
            keywords[key] = str(value) if key == "time_unit" else value
        else:
            source[key] = str(value) if key == "sheet" else value
    return analysis.fit(source, law, where=where, **keywords)


def _show(title: str, explanation: "Explanation", page: Path) -> None:
    terminal = commandline.terminal()
    terminal.say(f"{title}.")
    terminal.heading(explanation.summary, "bold green")
    terminal.heading(explanation.details, "")
    for name, rows in explanation.tables.items():
        terminal.heading(name[0].upper() + name[1:])
        header = list(rows[0])
        figure_count = len(header) - (2 if "parameters" in header else 1)
        terminal.table(header, [list(row.values()) for row in rows], figure_count)
    terminal.notes([_STUDY_SETTING.sub(r"--set '\1=\2'", note) for note in explanation.notes])
    terminal.say()
    terminal.say(f"The probability plot is in {page}")
