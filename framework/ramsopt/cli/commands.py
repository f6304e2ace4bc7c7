"""The built-in commands."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ramsopt.cli.compare import compare
from ramsopt.cli.report import Verbose, report
from ramsopt.cli.signals import stoppable
from ramsopt.cli.streams import Exit, print_json, stdout_to_stderr
from ramsopt.cli.toolkit import (
    AsJson,
    Candidate,
    Overrides,
    StudyPath,
    default_folder,
    load_study,
    parse_candidate,
)

if TYPE_CHECKING:
    from ramsopt.store.folder import SetAside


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
    """Run each problem's example study."""
    from ramsopt.cli.examples import examples
    from ramsopt.cli.running import run_into
    from ramsopt.cli.summary import show_briefly
    from ramsopt.cli.terminal import Terminal

    terminal = Terminal()
    for name, folder in examples(context.obj).items():
        terminal.say(f"=== {name} ===", "bold cyan")
        study = load_study(context, folder / "study.toml", None)
        result, paths, _ = run_into(study, out / name, "if changed")
        show_briefly(result.saved, paths)
        terminal.say()
        if result.status == "interrupted":
            raise typer.Exit(Exit.INTERRUPTED)
    terminal.say("To start from one of these with your own data: ramsopt example NAME")


def example(
    context: typer.Context,
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="A problem from `ramsopt list`, or a further example from `ramsopt list PROBLEM`.",
        ),
    ],
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Default: NAME.")] = None,
) -> None:
    """Copy a problem's example study, to edit."""
    from ramsopt.cli.examples import copy_example, find_example
    from ramsopt.results.wording.commands import run_command

    folder = folder or Path(name)
    source, others = find_example(context.obj, name)
    copied = copy_example(source, folder)
    print(f"Copied {', '.join(copied)} to {folder}")
    for other in others:
        print(f"This problem has another example: ramsopt example {other}")
    study = folder / "study.toml"
    print(f"Run it with: {run_command(str(study))}")


def check(context: typer.Context, study: StudyPath, overrides: Overrides = None) -> None:
    """Validate a study, and say what would run."""
    from ramsopt.cli.overview import show_study

    show_study(load_study(context, study, overrides))


def run(
    context: typer.Context,
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the result. Default: under results/.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Move an earlier run to a subfolder, and start again.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Evaluate stored failures again.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Run or resume a study, and save its result and report."""
    from ramsopt.cli.running import run_into
    from ramsopt.cli.summary import show_saved
    from ramsopt.cli.terminal import Terminal

    retry = ["execution.retry_failed=true"] if retry_failed else []
    loaded = load_study(context, study, [*(overrides or ()), *retry])
    # A folder that the user named is theirs to clear. The default one is ours to look after.
    set_aside: SetAside = "never" if out else "if changed"
    if fresh:
        set_aside = "always"
    result, paths, reuse = run_into(loaded, out or default_folder(study), set_aside)
    if as_json:
        print_json(result.saved.document)
    else:
        show_saved(result.saved, paths, verbose=verbose)
        if reuse:
            Terminal().paragraph(reuse)
        if result.status == "interrupted":
            Terminal().say("Run the same command again to resume.")
    codes = {"infeasible": Exit.INFEASIBLE, "interrupted": Exit.INTERRUPTED}
    raise typer.Exit(codes.get(result.status, Exit.DONE))


def evaluate(
    context: typer.Context,
    study: StudyPath,
    candidate: Candidate = None,
    metric: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Compute only these metrics.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Score one candidate."""
    from ramsopt.results.file_names import FORMAT
    from ramsopt.study.bases import bases_of

    parsed = parse_candidate(candidate)
    loaded = load_study(context, study, overrides)
    with stoppable(), stdout_to_stderr():
        solution = loaded.evaluate(parsed, metric or ())
    if as_json:
        bases = bases_of(loaded.task, list(solution.metrics))
        print_json(
            {
                "format": FORMAT,
                "problem": loaded.problem.name,
                "evaluator": loaded.require_evaluator().name,
                **solution.to_dict(),
                "basis": {name: asdict(basis) for name, basis in bases.items()},
                "notes": loaded.notes,
            }
        )
    else:
        from ramsopt.cli.solution import show_solution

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


def new(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="problem, evaluator, optimizer or surrogate.")
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its name in study files.")],
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Default: NAME.")] = None,
) -> None:
    """Write a small plugin package, to edit."""
    from ramsopt.scaffold.writer import write_plugin

    folder = folder or Path(name)
    for path in write_plugin(kind, name, folder, context.obj):
        print(f"Wrote {path}")
    print(f'Then, in {folder}: pip install -e ".[test]", and pytest')


def schema(context: typer.Context) -> None:
    """Print a JSON Schema of study files, for editors."""
    from ramsopt.study.schema import study_schema

    with stdout_to_stderr():
        document = study_schema(context.obj)
    print(json.dumps(document, indent=1))


ALL: tuple[Callable[..., None], ...] = (
    demo,
    example,
    check,
    run,
    evaluate,
    report,
    compare,
    list_,
    new,
    schema,
)
