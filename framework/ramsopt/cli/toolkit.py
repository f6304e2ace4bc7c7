"""The arguments, study loading and printing that commands share. `commandline` exports them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ramsopt.cli import streams
from ramsopt.errors import InputError

if TYPE_CHECKING:
    from ramsopt.cli.terminal import Terminal
    from ramsopt.core.problem import Explanation
    from ramsopt.study.study import Study

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
"""The type of a command's argument STUDY."""
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key: optimizer.name=nsga2."),
]
"""The type of the option `--set`, for `load_study`."""
Candidate = Annotated[
    str | None, typer.Option(metavar="JSON", help="JSON, or @file. Default: the baseline.")
]
"""The type of the option `--candidate`, for `parse_candidate`."""
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
"""The type of the flag `--json`."""


def load_study(context: typer.Context, path: Path, overrides: Iterable[str] | None) -> Study:
    """Read a study file with its `--set` overrides, as the built-in commands do.

    Parameters
    ----------
    context : typer.Context
        The command's. Its `obj` is the `Registry`.
    path : Path
    overrides : iterable of str, or None
        Each is "KEY=VALUE".

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the study is faulty, or has no evaluator.

    Examples
    --------
    >>> import typer
    >>> from ramsopt import hookimpl
    >>> from ramsopt.commandline import Overrides, StudyPath, load_study, terminal
    >>> def size(context: typer.Context, study: StudyPath, overrides: Overrides = None):
    ...     "Count a study's candidates."
    ...     terminal().say(str(load_study(context, study, overrides).task.space.size))
    >>> @hookimpl
    ... def register_commands():
    ...     return [size]
    """
    from ramsopt.study.overrides import parse_overrides
    from ramsopt.study.study import Study

    with streams.stdout_to_stderr():
        study = Study.from_file(path, parse_overrides(overrides), registry=context.obj)
        study.require_evaluator()
    return study


def parse_candidate(text: str | None) -> Any:
    """Read the value of `--candidate`.

    Parameters
    ----------
    text : str or None
        JSON, or "@" and the name of a file that holds JSON.

    Returns
    -------
    list, dict or None
        None where the option was not given.

    Raises
    ------
    InputError
        If it is not JSON, or repeats a key.

    Examples
    --------
    >>> from ramsopt.commandline import parse_candidate
    >>> parse_candidate('{"pump": "large"}')
    {'pump': 'large'}
    """
    from ramsopt._base.text_files import decode_text, read_file

    if text is None:
        return None
    if text.startswith("@"):
        file_name = text[1:]
        text, _ = decode_text(read_file(Path(file_name)), file_name, "Save it as UTF-8.")
    try:
        candidate = json.loads(text, object_pairs_hook=_refuse_repeated_keys)
        if candidate is None:
            raise ValueError("it is null")
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"--candidate is not a candidate in JSON: {error}. "
            """Write it as '["a", "b"]' or '{"pump": "x"}', or name a file as @plan.json."""
        ) from None
    return candidate


def parse_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    """Read the values of `--set`, for a command that has no study file.

    Parameters
    ----------
    settings : iterable of str, or None
        Each is "KEY=VALUE", where the value is TOML or a bare word.

    Returns
    -------
    dict
        A dotted key makes nested dicts.

    Raises
    ------
    InputError
        If a setting has another form.

    Examples
    --------
    >>> from ramsopt.commandline import parse_settings
    >>> parse_settings(["columns.time=hours", "skip_rows=[7]"])
    {'columns': {'time': 'hours'}, 'skip_rows': [7]}
    """
    from ramsopt.study.overrides import override, parse_overrides

    document: dict[str, Any] = {}
    for key, value in parse_overrides(settings).items():
        override(document, key, value)
    return document


def save_page(
    path: Path,
    kicker: str,
    title: str,
    explanation: Explanation,
    accounts: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Write an explanation as one HTML file, in the style of the report.

    Parameters
    ----------
    path : Path
        The file. Its folder is made if it is missing.
    kicker, title : str
        The kind of page, and its heading.
    explanation : Explanation
        Its summary, details, charts, notes and tables are shown.
    accounts : sequence of mapping, optional
        The `Table.account` of each table that was read.

    Raises
    ------
    InputError
        If the file cannot be written, or exists and is not a page of ramsopt's.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ramsopt import Explanation
    >>> from ramsopt.commandline import save_page
    >>> save_page(Path("fans.html"), "Sizing", "Rack 4", Explanation("Fit 3 fans."))
    >>> "Fit 3 fans." in Path("fans.html").read_text("utf-8")
    True
    """
    from ramsopt.report.explanation_page import explanation_page, write_page

    write_page(explanation_page(kicker, title, explanation, accounts), path)


def print_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON on one line.

    Parameters
    ----------
    content : mapping
        NumPy values are converted, and infinity becomes "inf".

    Examples
    --------
    >>> from ramsopt.commandline import print_json
    >>> print_json({"mttf": float("inf")})
    {"mttf": "inf"}
    """
    from ramsopt._base.json_values import jsonable

    streams.print_json(jsonable(content))


def terminal() -> Terminal:
    """Make a printer that keeps users' text literal.

    Returns
    -------
    Terminal
        It has `say`, `paragraph`, `heading`, `table` and `notes`.

    Examples
    --------
    >>> from ramsopt.commandline import terminal
    >>> terminal().table(["part", "cost"], [["pump", 1200.0]])
      part   cost
      pump  1,200
    """
    from ramsopt.cli.terminal import Terminal

    return Terminal()


def default_folder(study: Path, suffix: str = "") -> Path:
    """Where results go without `--out`. A plain study.toml is known by its folder's name."""
    label = study.resolve().parent.name if study.stem == "study" else study.stem
    return Path("results", label + suffix)


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise ValueError("a key is given twice")
    return table
