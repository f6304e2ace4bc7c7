"""The built-in commands."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ramsopt.cli.streams import Exit, print_json, stdout_to_stderr, warn
from ramsopt.errors import InputError, RamsoptError

if TYPE_CHECKING:
    from ramsopt.registry import Registry
    from ramsopt.result import Result
    from ramsopt.study import Study

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key: optimizer.name=nsga2."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("ramsopt", version("ramsopt"))
        raise typer.Exit


def root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Turn tables into reliability and logistics decisions. Start with: ramsopt demo"""


def demo(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("ramsopt-demo"),
) -> None:
    """Run every example study."""
    from ramsopt.cli.examples import examples
    from ramsopt.cli.summary import show_result
    from ramsopt.cli.terminal import Terminal

    terminal = Terminal()
    for name, folder in examples(context.obj).items():
        terminal.say(f"=== {name} ===", "bold cyan")
        result, saved = _run(folder / "study.toml", None, out / name, context.obj)
        show_result(result, saved)
        terminal.say()
        if result.status == "interrupted":
            raise typer.Exit(Exit.INTERRUPTED)
    terminal.say("To start from one of these with your own data: ramsopt example NAME")


def example(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A problem from `ramsopt list`.")],
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Default: NAME.")] = None,
) -> None:
    """Copy a problem's example study, to edit."""
    from ramsopt.cli.examples import copy_example

    folder = folder or Path(name)
    copied = copy_example(context.obj, name, folder)
    print(f"Copied {', '.join(copied)} to {folder}")
    print(f"Run it with: ramsopt run {folder / 'study.toml'}")


def check(context: typer.Context, study: StudyPath, overrides: Overrides = None) -> None:
    """Validate a study, and say what would run."""
    from ramsopt.cli.overview import show_study

    show_study(_load(study, overrides, context.obj))


def run(
    context: typer.Context,
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the result. Default: under results/.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Run a study, and save its front and recommendation."""
    from ramsopt.cli.summary import show_result

    label = study.resolve().parent.name if study.stem == "study" else study.stem
    result, saved = _run(study, overrides, out or Path("results", label), context.obj)
    if as_json:
        print_json(result.to_dict())
    else:
        show_result(result, saved)
    codes = {"infeasible": Exit.INFEASIBLE, "interrupted": Exit.INTERRUPTED}
    raise typer.Exit(codes.get(result.status, Exit.DONE))


def evaluate(
    context: typer.Context,
    study: StudyPath,
    candidate: Annotated[
        str | None, typer.Option(metavar="JSON", help="JSON, or @file. Default: the baseline.")
    ] = None,
    metric: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Compute only these metrics.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Score one candidate."""
    from ramsopt.cli.summary import show_solution
    from ramsopt.output import FORMAT

    parsed = None if candidate is None else _parse_candidate(candidate)
    loaded = _load(study, overrides, context.obj)
    with stdout_to_stderr():
        solution = loaded.evaluate(parsed, metric or ())
    if as_json:
        names = {"problem": loaded.problem.name, "evaluator": loaded.require_evaluator().name}
        print_json({"format": FORMAT, **names, **solution.to_dict(), "notes": loaded.notes})
    else:
        show_solution(loaded, solution)


def list_(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A component.")] = None,
) -> None:
    """List the components, or show one with its options."""
    from ramsopt.cli.catalogue import show_all, show_one

    if name is None:
        show_all(context.obj)
    else:
        show_one(context.obj, name)


ALL: tuple[Callable[..., None], ...] = (demo, example, check, run, evaluate, list_)


def _load(path: Path, overrides: list[str] | None, registry: Registry) -> Study:
    from ramsopt.study import Study
    from ramsopt.studyfile import parse_override

    with stdout_to_stderr():
        study = Study.from_file(path, dict(map(parse_override, overrides or ())), registry=registry)
        study.require_evaluator()
    return study


def _run(
    path: Path, overrides: list[str] | None, out: Path, registry: Registry
) -> tuple[Result, list[Path]]:
    from ramsopt.output import STANDARD_FILES, claim

    study = _load(path, overrides, registry)
    claim(out, STANDARD_FILES, study.inputs)
    with stdout_to_stderr():
        try:
            result = study.run(progress=True)
        except (KeyboardInterrupt, Exception) as error:
            history = study.task.history
            if len(history) == len(history.errors):
                raise
            result = study.result()
            if not isinstance(error, KeyboardInterrupt):
                warn(f"The run broke off. What it had found is in {_save(result, out)[0].parent}.")
                raise
    return result, _save(result, out)


def _save(result: Result, out: Path) -> list[Path]:
    try:
        return result.save(out)
    except RamsoptError as error:
        # A file that is in the way, or open in a spreadsheet, must not cost the search.
        spare = Path(tempfile.mkdtemp(prefix="result-", dir=out))
        saved = result.save(spare)
        warn(f"Warning: {error} This result is in {spare}.")
        return saved


def _parse_candidate(text: str) -> Any:
    from ramsopt.files import decode_text, read_file

    def refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return dict(pairs)

    if text.startswith("@"):
        text, _ = decode_text(read_file(Path(text[1:])), text[1:], "Save it as UTF-8.")
    try:
        if (parsed := json.loads(text, object_pairs_hook=refuse_repeats)) is None:
            raise ValueError("it is null")
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"--candidate is not a candidate in JSON: {error}. "
            """Write it as '["a", "b"]' or '{"pump": "x"}', or name a file as @plan.json."""
        ) from None
    return parsed
