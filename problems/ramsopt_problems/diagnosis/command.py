"""The command `ramsopt diagnose`. Every start imports this, so the work loads on use."""

from typing import TYPE_CHECKING, Annotated

import typer

from ramsopt import InputError, commandline

if TYPE_CHECKING:
    from ramsopt_problems.diagnosis.findings import Diagnosis

_MOST_SUSPECTS = 15
_MOST_TESTS = 5


def diagnose(
    context: typer.Context,
    study: commandline.StudyPath,
    at: Annotated[
        str,
        typer.Option(
            metavar="TIME", help="The system's age when tested, such as 500 or '2 years'."
        ),
    ],
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=pass|fail", help="A test's result. Repeat it for each."),
    ] = None,
    ahead: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How far to look ahead. Default: to the horizon."),
    ] = None,
    candidate: commandline.Candidate = None,
    overrides: commandline.Overrides = None,
    as_json: commandline.AsJson = False,
) -> None:
    """Rank a system's suspects from its tests, and predict what fails next."""
    from ramsopt_problems.diagnosis import findings

    results: dict[str, str] = {}
    for text in test or ():
        name, _, outcome = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f"--test takes NAME=pass or NAME=fail, not {text!r}.")
        if name in results:
            raise InputError(f"--test: {name!r} is given twice. Give each test one result.")
        results[name] = outcome
    design = commandline.parse_candidate(candidate)
    loaded = commandline.load_study(context, study, overrides)
    found = findings.diagnose(loaded, at, results, ahead, design)
    if as_json:
        commandline.print_json({"format": 1, **found.to_dict()})
    else:
        space, unit = loaded.problem.space, getattr(loaded.problem, "time_unit", "")
        label = "" if space.size == 1 else space.describe(space.encode(found.candidate))
        _show(found, label and f", with {label[:200]}", unit and f" ({unit})")


def _chance(probability: float) -> str:
    """Three digits, or as many as it takes not to round up to certainty."""
    for digits in range(3, 17):
        text = f"{probability:.{digits}g}"
        if text != "1":
            return text
    return "1"


def _show(found: "Diagnosis", design: str, unit: str) -> None:
    terminal, items = commandline.terminal(), found.items
    results = ", ".join(f"{name} {outcome}ed" for name, outcome in found.results.items())
    terminal.say(f"At time {found.at:,.12g}{unit}{design}: {results or 'no test was run'}.")
    verdict = f"{found.top} is down with probability {_chance(items[found.top]['down'] or 0)}."
    if found.suspects and (first := found.suspects[0]) != found.top and items[first]["down"]:
        verdict += f" The likeliest suspect is {first}, at {_chance(items[first]['down'] or 0)}."
    terminal.heading(verdict, "bold green")
    terminal.say()
    shown = dict.fromkeys([found.top, *found.suspects[:_MOST_SUSPECTS]])
    terminal.table(
        [
            "",
            "down",
            "before the tests",
            f"fails within {found.ahead:,.12g}",
            f"mean time to failure{unit}",
        ],
        ([name, *items[name].values()] for name in shown),
    )
    terminal.say("  The last two columns are given that the item is up now.", "dim")
    if hidden := len(items) - len(shown):
        terminal.say(f"  {hidden:,} less likely suspects are left out; --json has all.", "dim")
    if found.next_test:
        terminal.heading(f"Run {found.next_test} next: on average it tells the most.")
        best = list(found.remaining_tests.items())[:_MOST_TESTS]
        terminal.table(
            ["test", "would fail", "information (bits)"],
            ([name, one["fails"], float(f"{one['bits']:.3g}")] for name, one in best),
        )
    elif found.remaining_tests:
        terminal.heading("No remaining test would tell anything new.", "")
    terminal.notes(found.notes)
